"""Fit the tables that ship in `fastinv/_tables/data`. Run it as `python tools/shape_tables.py`.

`_tables/shape_quantiles.py` declares each table and defines the function that it holds. The
functions of the same names here compute those from the exact scalar quantiles.
`_tables/polynomial_grid.py` describes the layout, and the local coordinate `t`.

The first variable is interpolated at Chebyshev points that include its cell's ends. So neighbouring
cells meet, and a quantile does not step back where `u` crosses from one to the next. The later
variables are fitted by least squares on a grid of Chebyshev points. Each table's largest absolute
error at random points is written to `errors.txt`.
"""

import functools
import itertools
import math
from pathlib import Path

import mpmath
import numpy as np
from numba import vectorize

from fastinv._math.scalar.beta import beta_quantile, beta_tail
from fastinv._math.scalar.gamma import gamma_quantile, gamma_tail
from fastinv._math.scalar.student import student_quantile
from fastinv._math.scalar.tails import from_lower
from fastinv._tables import shape_quantiles
from fastinv._tables.polynomial_grid import ROW

FOLDER = Path(shape_quantiles.__file__).parent
NEARLY_ZERO = 1e-30  # stands for the limit at 0


@vectorize
def gamma(tail, spread):
    a = 1 / spread**2
    x = gamma_quantile(tail, math.log(tail), spread > 0, a)
    excess = math.expm1(math.log1p((x - a) / a) / 3) if x > a / 2 else np.cbrt(x / a) - 1
    return excess / abs(spread)


@vectorize
def small_gamma(v, a):
    tail, log_tail, is_upper, _ = from_lower(-a * v, 1.0)
    return math.log(gamma_quantile(tail, log_tail, is_upper, a)) + v


@vectorize
def student(tail, inverse_df):
    tail = min(tail, 0.5 - 2.0**-30)
    return math.log(student_quantile(tail, math.log(tail), True, 1 / inverse_df) / (1 - 2 * tail))


@vectorize
def beta(y, mean, inverse_sum):
    y, a, b = max(y, NEARLY_ZERO), mean / inverse_sum, (1 - mean) / inverse_sum
    tail, log_tail, is_upper = gamma_tail(y * (b + (a - 1) / 2), a)
    if y < 0.7:
        return -math.log1p(-beta_quantile(tail, log_tail, is_upper, a, b)) / y
    return -math.log(beta_quantile(tail, log_tail, not is_upper, b, a)) / y


@vectorize
def beta_half(a, b):
    a = max(a, NEARLY_ZERO)
    tail, _, is_upper = beta_tail(0.5, a, b)
    return (tail if is_upper else 1 - tail) * (a + b) / a


@vectorize
def small_beta(r, a, b):
    r = max(r, NEARLY_ZERO)
    tail, log_tail, is_upper = beta_tail(0.5, a, b)
    log_half = math.log1p(-tail) if is_upper else log_tail
    tail, log_tail, is_upper, _ = from_lower(log_half + a * math.log(r), 1.0)
    return r / beta_quantile(tail, log_tail, is_upper, a, b)


@np.vectorize
@functools.cache
def zeta(a):
    with mpmath.workdps(60):
        a = a + mpmath.mpf(NEARLY_ZERO)
        return float(mpmath.zeta(a) - 1 / (a - 1))


TABLES = {
    shape_quantiles.ZETA: lambda a, unused: zeta(a) + 0 * unused,
    shape_quantiles.GAMMA: gamma,
    shape_quantiles.SMALL_GAMMA: small_gamma,
    shape_quantiles.STUDENT: student,
    shape_quantiles.BETA: beta,
    shape_quantiles.LARGE_BETA: beta,
    shape_quantiles.BETA_HALF: beta_half,
    shape_quantiles.SMALL_BETA: small_beta,
}


def values(table, first, later):
    """Return the table's exact function at the same local coordinates in every cell.

    `first` lists values of the first variable's `t`, and `later` has a row of the other variables'
    `t` for each point. The result's axes are the grid's in reverse order, then `later`, then
    `first`.
    """
    count, variables = len(table.axes), []
    for index, (axis, ts) in enumerate(zip(table.axes, [first, *later.T], strict=True)):
        edges, shape = axis.edges(), [1] * (count + 2)
        shape[count - 1 - index] = -1
        ts = ts[:, None] if index else ts
        variables.append(edges[:-1].reshape(shape) + np.diff(edges).reshape(shape) * (ts + 0.5))
    with np.errstate(all="ignore"):
        return TABLES[table](*variables)


def monomials(table, later):
    """Return the design matrix of the points `later`, in powers of `2 * t`.

    Doubling `t` to fill [-1, 1] keeps the least-squares problem well conditioned.
    """
    return np.stack([np.prod((2 * later) ** powers, axis=1) for powers in table.powers()], axis=1)


def fit(table):
    """Return the coefficients of every cell, and the largest error at 480 random points in each."""
    first = -np.cos(np.linspace(0, np.pi, ROW)) / 2
    nodes = np.polynomial.chebyshev.chebpts1(table.degree + 4) / 2
    later = np.array(list(itertools.product(nodes, repeat=len(table.axes) - 1)))
    found = values(table, first, later)
    # Subtracting a central value makes the rounding errors scale with the variation in the cell.
    middle = found[..., len(later) // 2, ROW // 2]
    in_first = (found - middle[..., None, None]) @ np.linalg.inv(np.vander(first, ROW, True)).T
    rows = np.linalg.pinv(monomials(table, later)) @ in_first
    rows[..., 0, 0] += middle

    ts = np.random.default_rng(0).uniform(-0.499, 0.499, (40, len(table.axes)))
    fitted = monomials(table, ts[:, 1:]) @ rows @ np.vander(ts[:12, 0], ROW, True).T
    error = np.abs(fitted - values(table, ts[:12, 0], ts[:, 1:])).max()
    return rows * 2.0 ** np.sum(table.powers(), axis=1)[:, None], error


if __name__ == "__main__":
    lines = ["Written by tools/shape_tables.py: each table's axes, degree and largest error.", ""]
    for table in TABLES:
        rows, error = fit(table)
        np.save(FOLDER / table.file, rows.astype("<f8"))
        lines.append(
            f"{table.name}: {', '.join(map(str, table.axes))}; {table.degree}; {error:.1e}"
        )
    (FOLDER / "data" / "errors.txt").write_text("\n".join(lines) + "\n")
