"""Divide the range of a family's parameter into columns, and fit each of them.

`family_from_pdf` calls `fit_family`. The package's docstring has the terms and the error budget.
Columns are fitted from the low end up, and one that is too wide is halved. For each column,
`_column` fits the ends of the support as functions of the value, integrates the density (`nodes`),
and interpolates the quantile (`column`).

Searching a density for its mass is costly. So the full search of `from_pdf` normally runs only at a
column's two edges, and the meshes of the nodes between are interpolated from what it finds.

Here a *value* is one of the parameter, a *column* is an interval of values, and its *nodes* are the
15 values at which it is integrated. `t` runs from -1/2 to 1/2 across a column. A *mesh* is the
edges in x from which the integration at a node starts.
"""

import functools
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from ..._checks import short_repr
from ..._tables.family_table import END_TERMS, Columns, centers_and_rates, end_at
from ..._tables.pieces import Pieces
from .. import arguments
from ..callables import Vectorized, retried_if_array_calls_fail
from ..density import OVERFLOW_STARTS, fit_pdf
from ..doubles import Floats, Interval, UserFunction
from ..probes import FARTHEST
from .column import POINTS, TooRough, fit_column, powers_from_series
from .nodes import Nodes

Support = ArrayLike | Callable[[float], ArrayLike]

# These heuristic limits turn a hopeless fit into an error, before it exhausts time or memory.
MAX_CELLS = 2**16  # At 64 coefficients a cell, the table then takes 32 MiB.
MAX_COLUMNS_TRIED = 2**12
MAX_POINTS = 2**27  # This counts the evaluations of the density for integrals.

# A column of this relative width spans a thousand doubles or so, and is not halved again.
_NARROWEST = 2.0**-42
_TINY = 1e-280  # This least width of a range keeps the reciprocal of a column's width finite.
_FEWEST_COLUMNS, _MOST_BINADES = 4, 64  # These bound the first division of the range.
# The integrals may use this fraction of tol. As much again is charged for a tail that may overflow.
_INTEGRAL_BUDGET = 0.25
_QUIET_SECONDS = 2.0  # A shorter set-up shows no progress bar.
# A first mesh has edges at these tails, from beyond the table's depth in to the quartiles.
_MESH_TAILS = 0.5 ** np.array([57, 47, 38, 30, 23, 17, 12, 8, 5, 3, 2])
# The ends of the support are sampled at these t, four for each coefficient, so that a misfit shows.
_END_POINTS = -np.cos(np.linspace(0, np.pi, 4 * END_TERMS)) / 2


class _UserFamily:
    """The user's density and support, with checks on what they return.

    `fit(value)` returns the pieces that `from_pdf` fits at one value. It is cached, since
    neighbouring columns share an edge. `points` counts the density's evaluations for integrals.
    """

    def __init__(self, pdf: UserFunction, support: Support, tol: float) -> None:
        if not callable(pdf):
            raise TypeError(f"pdf must be a function of x and a value, got {short_repr(pdf)}")
        if isinstance(pdf, np.vectorize) and not (pdf.otypes or pdf.signature):
            pdf = np.vectorize(pdf.pyfunc, otypes=[np.float64])
        self._pdf, self.tol, self._value = pdf, tol, math.nan
        self._support: Callable[[float], ArrayLike] | Interval = (
            support if callable(support) else arguments.checked_interval("support", support)
        )
        self.function = Vectorized(lambda x: pdf(x, self._value), "pdf")
        self.points = 0
        self.fit = functools.lru_cache(maxsize=2**7)(self._fit)

    def supports(self, values: Floats) -> Floats:
        """Return the checked support at each value, as a row `(low, high)`."""
        if not callable(self._support):
            return np.tile(self._support, (values.size, 1))
        ends = np.array(
            [
                arguments.checked_interval(f"support({v!r})", self._support(v))
                for v in values.tolist()
            ]
        )
        if (changes := (np.isinf(ends) != np.isinf(ends[0])).any(axis=1)).any():
            raise ValueError(
                "an end of support must be finite at every value or at none, but differs between "
                f"value={float(values[0])!r} and value={float(values[changes][0])!r}"
            )
        return ends

    def _density(self, x: Floats, value: float) -> Floats:
        self._value, self.points = float(value), self.points + x.size
        with _naming_value(self._value):
            result = self.function(x)
        # Once a large array call has been compared with scalar calls, the comparison is skipped
        # until `nodes` starts again. The size that counts as large is a heuristic.
        self.function.trusted |= x.size > 100
        return result

    def _fit(self, value: float) -> Pieces:
        (support,) = self.supports(np.array([value]))
        with _naming_value(value):
            return fit_pdf(lambda x: self._pdf(x, value), support, tol=self.tol).pieces

    def nodes(self, values: Floats) -> tuple[Nodes, float]:
        """Return the density integrated at a column's `values`, and the error of its tails.

        The quick attempt interpolates each node's mesh between the fits at the column's edges. If
        its error is too large or it meets bad values, every node gets a fit of its own to start
        from.
        """
        supports, allowed = self.supports(values), _INTEGRAL_BUDGET * self.tol
        outer = {row: self.fit(float(values[row])) for row in (0, values.size - 1)}
        first, last = map(_rough_quantiles, outer.values())
        meshes = [_widened(first * (0.5 - t) + last * (0.5 + t)) for t in POINTS]
        for is_quick in (True, False):
            self.function.trusted = False
            nodes = Nodes(self._density, values, supports, meshes, self.tol)
            error_estimate = nodes.error_estimate.copy()
            # The fits have errors of their own, so half of tol in disagreement is not charged.
            for row, pieces in outer.items():
                error_estimate[row] += max(_disagreement(nodes, row, pieces) - self.tol / 2, 0)
            if error_estimate.max() <= allowed and not (is_quick and nodes.has_bad_values):
                farthest = max(abs(first).max(), abs(last).max())
                return nodes, error_estimate.max() + allowed * (farthest > OVERFLOW_STARTS)
            if is_quick:  # A full fit finds the mass that was missed, or raises a precise error.
                fits = map(self.fit, values.tolist())
                meshes = [_widened(np.append(_rough_quantiles(fit), fit.low[::2])) for fit in fits]
        worst = np.nan_to_num(error_estimate, nan=np.inf).argmax()
        raise ValueError(
            f"pdf cannot be integrated to tol={self.tol:g} at value={float(values[worst])!r}, "
            f"where the error is {error_estimate[worst]:.1e}: it may have a pole inside the "
            "support, or lose its digits next to an end. Rewrite it, or pass a larger tol"
        )


@contextmanager
def _naming_value(value: float) -> Iterator[None]:
    """Add the parameter's value to any `ValueError` that is raised in the block."""
    try:
        yield
    except ValueError as error:
        if hasattr(error, "__notes__"):  # `Vectorized` adds a note to the user's own errors.
            error.add_note(f"at {value=}")
            raise
        raise ValueError(f"at {value=}, as from_pdf finds, {error}") from None


def _rough_quantiles(pieces: Pieces) -> Floats:
    """Return the quantiles at `_MESH_TAILS` and the median, taking each piece as uniform."""
    x = np.column_stack([pieces.low, pieces.high]).ravel()

    def from_one_end(x: Floats, mass: Floats, tails: Floats) -> Floats:
        return np.interp(tails, np.repeat(np.append(0, np.cumsum(mass)), 2)[1:-1], x)

    lower = from_one_end(x, pieces.mass, np.append(_MESH_TAILS, 0.5))
    return np.append(lower, from_one_end(x[::-1], pieces.mass[::-1], _MESH_TAILS)[::-1])


def _widened(mesh: Floats) -> Floats:
    """Return the mesh with three more edges beyond each end, for mass that lies further out."""
    # The distances, in units of the mesh's span, are heuristics.
    beyond = (mesh.max() - mesh.min()) * np.array([0.25, 2, 16])
    return np.clip(np.r_[mesh.min() - beyond, mesh, mesh.max() + beyond], -FARTHEST, FARTHEST)


def _disagreement(nodes: Nodes, row: int, pieces: Pieces) -> float:
    """Return the largest difference between the CDF of node `row` and that of `pieces`."""
    found = nodes.tails(np.array([row]), pieces.high[None], is_upper=np.array(False))
    return float(abs(found - np.cumsum(pieces.mass)).max())


def _end_terms(values: Floats, t: Floats, end: Floats, inwards: int) -> tuple[Floats, float]:
    """Fit one end of the support over a column, and return its coefficients and a margin.

    `end` is sampled at `values`, whose local coordinates are `t`. The coefficients are those of
    `family_table.end_at`: an intercept and a slope in the value, and then a polynomial in t. A line
    is used if it reproduces every sample exactly, and the margin is then 0. Otherwise a
    least-squares polynomial is moved by the margin in the direction `inwards` (1 or -1), so that
    draws stay inside the true support.
    """
    terms = np.zeros(END_TERMS)
    # Rounding to 9 digits recovers the constants that a user wrote, as in `0.1 * value + 3`.
    slope = 0.0 if end[0] == end[-1] else float(f"{(end[-1] - end[0]) / np.ptp(values):.9g}")
    intercept = end[0] - slope * values[0]
    for terms[0] in (intercept, float(f"{intercept:.9g}")):
        if (terms[0] + slope * values == end).all():
            terms[1] = slope
            return terms, 0.0
    terms[0] = end[end.size // 2]
    # The line takes two of the terms, so the polynomial has the degree `END_TERMS - 3`.
    series = chebyshev.chebfit(2 * t, end - terms[0], deg=END_TERMS - 3)
    terms[2:] = powers_from_series(END_TERMS - 2) @ series
    error = abs(end_at(list(terms[:, None]), values, t) - end).max()
    # The heuristic 1.5 allows for a larger error between the samples.
    margin = 1.5 * error + np.spacing(abs(end).max())
    terms[2] += inwards * margin
    return terms, margin


def _column(family: _UserFamily, low: float, high: float) -> tuple[Columns, float]:
    """Return the table of the column `[low, high]` and its u-error, or raise `TooRough`."""
    (center,), (rate,) = centers_and_rates(np.array([low, high]))

    def values_at(t: Floats) -> tuple[Floats, Floats]:
        """Return the values nearest to `t`, and their own t as the kernel computes it."""
        values = np.r_[low, center + t[1:-1] * (high - low), high]
        return values, (values - center) * rate

    values, t = values_at(_END_POINTS)
    supports, terms = family.supports(values), np.empty((2, END_TERMS))
    for side, end in enumerate(supports.T):
        terms[side], margin = _end_terms(values, t, end, inwards=1 - 2 * side)
        magnitude = abs(supports[np.isfinite(supports)]).max(initial=abs(center))
        # An end that no polynomial follows closely, such as one with a corner, needs a narrower
        # column. The heuristic 1e-10 keeps the ends sharp even if `tol` is loose.
        if margin > min(family.tol, 1e-10) * magnitude:
            raise TooRough(u=side, x=float(end[0]), is_across=True)
    values, t = values_at(POINTS)
    nodes, error_estimate = family.nodes(values)
    ends = np.array([end_at(list(own), values, t) for own in terms])
    column, error = fit_column(nodes, t, ends, terms, family.tol)
    return column, error + error_estimate


def _round_middle(low: float, high: float) -> float:
    """Return a number with few binary digits, within a fifth of the width from the middle.

    With such edges, the kernel can find a value's column from the value's leading bits.
    """
    middle, step = low / 2 + high / 2, 2.0 ** math.floor(math.log2(high - low))
    while abs((found := round(middle / step) * step) - middle) > (high - low) / 5:
        step /= 2
    return found


def _is_narrow(low: float, high: float) -> bool:
    # A range of the least width, `_TINY`, may still be halved about ten times.
    return high - low < max(_NARROWEST * max(-low, high), _TINY / 2**10)


def _first_edges(low: float, high: float) -> list[float]:
    """Return the edges of the first columns: the ends of the range, 0 and powers of two.

    A law tends to change evenly with the logarithm of its parameter, so each binade gets a column.
    The small binades around 0 share one, and an edge that would leave a sliver at an end is
    dropped.
    """
    top = math.frexp(max(-low, high))[1] - 1
    # The heuristic 2**-900, or 1e-271, keeps the columns wider than `_TINY`.
    least = min(top - 1, 0) if low <= 0 <= high else -900
    magnitudes = [2.0**power for power in range(max(least, top - _MOST_BINADES), top + 1)]
    marks = [*(-power_of_two for power_of_two in magnitudes[::-1]), 0.0, *magnitudes]
    # A sliver is narrower than an eighth of the edge's magnitude, which is a heuristic.
    edges = [low, *(x for x in marks if min(x - low, high - x) > max(abs(x) / 8, _TINY)), high]
    while len(edges) <= _FEWEST_COLUMNS:
        widest = int(np.diff(edges).argmax())
        edges.insert(widest + 1, _round_middle(*edges[widest : widest + 2]))
    return edges


@contextmanager
def _progress() -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done, and shows a bar if set-up is slow.

    The bar appears only on a terminal.
    """
    began, bar = time.monotonic(), None

    def show(fraction: float) -> None:
        nonlocal bar
        is_long = time.monotonic() - began > _QUIET_SECONDS
        if bar is None and is_long and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "family_from_pdf: {percentage:3.0f}%|{bar}| {elapsed}"
            bar = stack.enter_context(tqdm(total=1.0, leave=False, bar_format=layout))
        if bar is not None:
            bar.update(fraction - bar.n)

    with ExitStack() as stack:
        yield show


def _fit_columns(
    family: _UserFamily, over: Interval, show: Callable[[float], None]
) -> tuple[Columns, float]:
    """Return the joined columns and their largest u-error, halving any that is too wide."""
    first_edges = _first_edges(*over)
    # `stops` is a stack of the upper edges that remain, with the nearest on top.
    low, stops = over[0], first_edges[:0:-1]
    columns: list[Columns] = []
    u_error, count = 0.0, 0
    for _ in range(MAX_COLUMNS_TRIED):
        if count > MAX_CELLS or family.points > MAX_POINTS:
            break
        show(float(np.interp(low, first_edges, np.linspace(0, 1, len(first_edges)))))
        try:
            column, error = _column(family, low, stops[-1])
        except TooRough as rough:
            if not rough.is_across or _is_narrow(low, stops[-1]):
                raise ValueError(
                    f"pdf's quantile is too rough to tabulate to tol={family.tol:g} near "
                    f"value={low / 2 + stops[-1] / 2:.9g}, u={rough.u:.6g} and x={rough.x:.6g}, as "
                    "at a gap or a deep valley between modes, a corner or a jump: pass a larger "
                    "tol or a range that stays away from there, or use from_pdf for each value"
                ) from None
            stops.append(_round_middle(low, stops[-1]))
            continue
        # `origins` index the cells, whose polynomials are the rows of `patches`.
        columns.append(column._replace(origins=column.origins + count))
        low, u_error, count = stops.pop(), max(u_error, error), count + len(column.patches)
        if not stops:
            joined = Columns._make(map(np.concatenate, zip(*columns, strict=True)))
            return joined._replace(edges=np.append(joined.edges, over[1])), u_error
    raise ValueError(
        f"pdf takes too much work for tol={family.tol:g} and {over=}: {count} cells and "
        f"{family.points} points reach only value={low!r}. Pass a larger tol or a narrower range"
    )


def fit_family(
    pdf: UserFunction, over: ArrayLike, support: Support, tol: float
) -> tuple[Columns, float]:
    """Return the table of the densities proportional to `pdf(x, value)`, and its u-error."""
    family = _UserFamily(pdf, support, arguments.checked_tol(tol))
    low, high = arguments.checked_interval("over", over)
    # A relative width of 1e-11 is about 44 times `_NARROWEST`, which leaves room to divide it.
    if max(-low, high) > FARTHEST or high - low < max(1e-11 * abs(low), _TINY):
        raise ValueError(
            f"over must be finite, with ends that differ within 11 digits, got {short_repr(over)}"
        )
    with np.errstate(all="ignore"), _progress() as show:
        for end in (high, low):  # A bad range usually fails at an end, so this fails early.
            family.fit(end)
        return retried_if_array_calls_fail(
            lambda: _fit_columns(family, (low, high), show), [family.function]
        )
