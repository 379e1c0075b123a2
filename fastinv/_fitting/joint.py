"""Split a density in two dimensions into its marginal in x and its conditional family in y.

There is no fitter here. `family` fits the conditional law over x, and integrates over y at each of
its nodes to do so. Those integrals are samples of the marginal density. `_Marginal` interpolates
them, and `density.fit_pdf` fits the result. Drawing x and then y given x is the inverse Rosenblatt
transform, as in Olver and Townsend (2013), "Fast inverse transform sampling in one and two
dimensions".

The conditional law does not exist where the marginal is 0, so `joint_scan` first finds the
*stretches* of x that have mass. Between two stretches, the family repeats the nearer one's last
law.

A *column* is an interval of x with 15 *nodes*, and `t` runs from -1/2 to 1/2 across it.
"""

import itertools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._checks import short_repr
from .._tables.family_fit import FamilyFit
from .._tables.family_table import centers_and_rates, opened
from . import arguments
from .density import fit_pdf
from .doubles import Floats, Interval
from .family.column import TooRough
from .family.edges import is_narrow
from .family.fit import fit_family
from .family.source import FamilyError
from .joint_scan import NEGLIGIBLE, Scan
from .refinement import TAIL_ACCURACY
from .result import Fit

# The marginal's interpolation may err by this fraction of tol relative to a column's mass, or by
# the second fraction of tol in any one column.
_RELATIVE_BUDGET, _COLUMN_BUDGET = 0.1, 1e-3


class _Interpolant(NamedTuple):
    series: Floats  # in Chebyshev polynomials of 2t
    is_log: bool  # whether it gives the logarithm
    error: float  # in the column's mass


class _Marginal:
    """The marginal density over about its total, interpolated in each column of the family."""

    def __init__(self, stretches: Floats, total: float, tol: float) -> None:
        self._stretches, self._log_total, self._tol = stretches, math.log(total), tol
        self._by_edges: dict[tuple[float, ...], _Interpolant] = {}

    def check(self, edges: Floats, x: Floats, t: Floats, log_totals: Floats) -> None:
        """Interpolate a column's totals, or raise `TooRough`. `x` is where its `edges` lie."""
        logs = log_totals - self._log_total
        heights, matrix = np.exp(logs), chebyshev.chebvander(2 * t, t.size - 1)
        plain, logarithmic = np.linalg.solve(matrix, np.transpose([heights, logs])).T
        # The last terms estimate a series' error. A logarithm suits a tail, and not a zero.
        width, mass = x[1] - x[0], heights.mean() * (x[1] - x[0])
        errors = abs(plain[-2:]).sum() * width, abs(logarithmic[-2:]).sum() * mass
        is_log, error = bool(errors[1] < errors[0]), min(errors)
        in_tail = np.clip(TAIL_ACCURACY * mass, NEGLIGIBLE, _COLUMN_BUDGET * self._tol)
        if not error <= max(_RELATIVE_BUDGET * self._tol * mass, in_tail) and not is_narrow(*edges):
            raise TooRough(u=0.5, x=math.nan, is_across=True)
        self._by_edges[tuple(edges)] = _Interpolant(logarithmic if is_log else plain, is_log, error)

    def fitted(self, family: FamilyFit, support: Interval) -> Fit:
        """Return the fit of the marginal, once the family has settled on its columns."""
        edges = family.columns.edges
        parts = [self._by_edges[pair] for pair in itertools.pairwise(edges)]
        series, is_log, errors = map(np.array, zip(*parts, strict=True))
        (centers, rates), ends = centers_and_rates(edges), self._stretches.ravel()

        def density(x: Any) -> Any:
            variable = x if family.roots is None else opened(x, *family.roots)
            column = np.searchsorted(edges[1:-1], variable)
            t = np.clip((variable - centers[column]) * rates[column], -0.5, 0.5)
            found = chebyshev.chebval(2 * t, series[column].T, tensor=False)
            found = np.where(is_log[column], np.exp(found), np.maximum(found, 0))
            return np.where(np.searchsorted(ends, x) % 2, found, 0.0)

        # Short columns show where the marginal has detail, so their edges are points that it has
        # seen.
        seen = edges if family.roots is None else ends
        fit = fit_pdf(
            density,
            support,
            breakpoints=ends,
            tol=max(self._tol / 2, arguments.TOLERANCE.low),
            seen=seen,
        )
        return fit._replace(u_error=fit.u_error + errors.sum() / fit.total)


def fit_joint(
    pdf: Callable[[Any, Any], Any], support: Any, tol: float, show: Callable[[float], None]
) -> tuple[Fit, FamilyFit]:
    """Return the fits of the marginal of x, and of the family of y given x."""
    if not callable(pdf):
        raise TypeError(f"pdf must be a function of x and y, got {short_repr(pdf)}")
    if isinstance(pdf, np.vectorize) and not (pdf.otypes or pdf.signature):
        pdf = np.vectorize(pdf.pyfunc, otypes=[np.float64])
    if not (np.iterable(support) and len(support := tuple(support)) == 2):
        raise ValueError(
            "support must be a pair for x, and then a pair for y or a function from x to one, "
            f"got {short_repr(support)}"
        )
    x_support, tol = (
        arguments.checked_interval("support[0]", support[0]),
        arguments.checked_tol(tol),
    )
    y_support = (
        support[1] if callable(support[1]) else arguments.checked_interval("support[1]", support[1])
    )
    with np.errstate(all="ignore"):
        scan = Scan(pdf, y_support if callable(y_support) else lambda x: y_support, tol)
        stretches, total = scan.stretches(x_support)
    gaps = stretches.ravel()[1:-1].reshape(-1, 2)

    def with_mass(x: float) -> float:
        """Return x, or if it is in a gap, the nearer end of that."""
        for low, high in gaps.tolist():
            if low < x < high:
                return low if x <= low / 2 + high / 2 else high
        return x

    marginal = _Marginal(stretches, total, tol)
    over = np.sort(np.append(stretches, gaps[:, 0] / 2 + gaps[:, 1] / 2))
    # A gap of a few doubles has no room for columns of its own.
    over = over[np.append(True, np.diff(over) > np.maximum(1e-10 * abs(over[1:]), 1e-270))]
    try:
        family = fit_family(
            lambda y, x: pdf(with_mass(x), y),
            over,
            (lambda x: y_support(with_mass(x))) if callable(y_support) else y_support,
            breakpoints=(),
            tol=tol,
            is_log=False,
            show=show,
            open_ends=frozenset(x_support) & frozenset(over[[0, -1]].tolist()),
            check=marginal.check,
        )
    except FamilyError as error:
        # The family calls y its variable x, and x its parameter.
        reason = re.sub(r"\bx\b", "y", error.reason).replace("parameter=", "x=")
        reason = reason.removesuffix(", u=0.5 and y=nan")  # The marginal's check has no such place.
        raise ValueError(
            f"{reason}: pdf must be integrable, near 1 at its peak, and smooth but for jumps and "
            "corners at fixed y. Give an edge that moves smoothly with x by a function in support"
        ) from None
    return marginal.fitted(family, x_support), family
