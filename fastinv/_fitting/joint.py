"""Split a density in two dimensions into its marginal in x and its conditional family in y.

There is no fitter here. `family` fits the conditional law over x, and integrates over y at each of
its nodes to do so. Those integrals are samples of the marginal density. `_Marginal` interpolates
them, and `density.fit_pdf` fits the result. Drawing x and then y given x is the inverse Rosenblatt
transform, as in Olver and Townsend (2013), "Fast inverse transform sampling in one and two
dimensions".

The conditional law does not exist where the marginal is 0, so a coarse `_Scan` first finds the
*stretches* of x that have mass. Between two stretches, the family repeats the nearer one's last
law.

A *column* is an interval of x with 15 *nodes*, and `t` runs from -1/2 to 1/2 across it.
"""

import functools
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
from .callables import Vectorized
from .density import fit_pdf
from .doubles import Floats, Interval
from .family.column import TooRough
from .family.edges import is_narrow
from .family.fit import fit_family
from .family.source import FamilyError, closes
from .refinement import TAIL_ACCURACY
from .result import Fit

# A stretch ends where the marginal density times its distance from the bulk falls below this
# fraction of the total. That is a hundredth of the stream's least tail.
_NEGLIGIBLE = 1e-18
# The marginal's interpolation may err by this fraction of tol relative to a column's mass, or by
# the second fraction of tol in any one column.
_RELATIVE_BUDGET, _COLUMN_BUDGET = 0.1, 1e-3
# The rest are heuristics. The scan probes at these distances from 0 and from each finite end: eight
# to a binade for ordinary sizes, and one to two binades beyond. A finite range gets even steps too.
_DISTANCES = 2.0 ** np.r_[-100:-20:2, -20:20:0.125, 20:101:2]
_EVEN_STEPS = 256
_LEAST_RELATIVE_DISTANCE = 2.0**-40  # Nearer to an end, a support that closes has lost its digits.
# The scan zooms in on this many peaks, until each is within a factor of 2 of its neighbours.
_PEAKS, _ZOOM_ROUNDS, _ZOOM_STEPS = 4, 12, np.arange(1, 16)[:, None] / 16
_NEAR_END = 1e-3  # A stretch that ends within this fraction of it from the support's is extended.


def _probes(low: float, high: float) -> Floats:
    """Return the points at which the scan first looks, strictly inside the interval."""
    origins = np.array([end for end in (low, 0.0, high) if math.isfinite(end)])[:, None]
    width = high / 2 - low / 2
    distances = np.append(_DISTANCES, -_DISTANCES) * min(width, 1.0)
    points = (origins + distances)[abs(distances) > _LEAST_RELATIVE_DISTANCE * abs(origins)]
    even = np.linspace(low, high, _EVEN_STEPS + 1) if math.isfinite(width) else np.empty(0)
    points = np.unique(np.r_[points, even, 0.0])
    return points[(points > low) & (points < high)]


def _zoomed(function: Callable[[Floats], Floats], points: Floats) -> tuple[Floats, Floats]:
    """Return the points, with more around the function's heaviest peaks, and its values there."""
    values = function(points)
    for _ in range(_ZOOM_ROUNDS):
        before, here, after = values[:-2], values[1:-1], values[2:]
        is_sharp = (here > before) & (here >= after) & (here > 2 * np.minimum(before, after))
        masses = np.where(is_sharp, here * (points[2:] - points[:-2]), 0)
        peaks = np.argsort(masses)[-_PEAKS:]
        peaks = peaks[masses[peaks] > 0]
        more = points[peaks] + (points[peaks + 2] - points[peaks]) * _ZOOM_STEPS
        if not (more := np.setdiff1d(more, points)).size:
            break
        order = np.argsort(points := np.append(points, more))
        points, values = points[order], np.append(values, function(more))[order]
    return points, values


class _Scan:
    """A rough marginal density, by the trapezoidal rule over probes in y."""

    def __init__(self, pdf: Callable[[Any, Any], Any], y_support: Callable[[float], Any]) -> None:
        self._x, self._y_support = math.nan, y_support
        self._function = Vectorized(lambda y: pdf(self._x, y), "pdf")
        self._probes = functools.lru_cache(maxsize=1)(_probes)

    def _values(self, y: Floats) -> Floats:
        # The fit judges bad values where they matter. Far out, a formula often overflows.
        found = self._function(y)
        return np.where((found > 0) & (found < np.inf), found, 0)

    def marginal(self, x: float) -> float:
        self._x, ends = x, self._y_support(x)
        if closes(ends):
            return 0.0
        y = self._probes(*arguments.checked_interval(f"support[1]({x!r})", ends))
        y, values = _zoomed(self._values, y)
        self._function.trusted |= bool(values.any())
        return float(np.trapezoid(values, y))

    def stretches(self, support: Interval) -> tuple[Floats, float]:
        """Return the stretches with mass, as rows `(low, high)`, and roughly the total mass."""
        x, heights = _zoomed(
            lambda x: np.array([*map(self.marginal, x.tolist())]), _probes(*support)
        )
        running = np.cumsum(heights * np.gradient(x))
        if not 0 < (total := running[-1]) < math.inf:
            raise ValueError(
                f"pdf has no finite, positive mass that could be found for x in {support}: pass a "
                "finite support close around its mass, and scale it to be near 1 there. For a "
                "logarithm, pass exp(logpdf - its largest value)"
            )
        first, median, last = x[np.searchsorted(running, total * np.array([0.1, 0.5, 0.9]))]

        def weight(x: Any, height: Any) -> Any:
            """Return the mass around x, in units of what is negligible."""
            return height / total * np.maximum(abs(x - median), last - first) / _NEGLIGIBLE

        def boundary(inside: int, outside: int) -> float:
            """Return where a stretch ends, between the numbers of two probes."""
            near, end = float(x[inside]), support[outside > inside]
            if not 0 <= outside < x.size:
                if math.isinf(end):
                    raise ValueError(
                        f"pdf is not integrable towards x={end}, or its tail there reaches past "
                        f"{near:.0e}: pass a finite support"
                    )
                return end
            is_positive_beyond = (
                heights[outside:] if outside > inside else heights[: outside + 1]
            ).all()
            if is_positive_beyond and abs(end - near) < _NEAR_END * (last - first):
                return end
            far, found = float(x[outside]), weight(near, heights[inside])
            # Within ten times the limit is near enough. At a jump, this ends on adjacent doubles.
            while found > 10 and (middle := near / 2 + far / 2) not in (near, far):
                if (here := weight(middle, self.marginal(middle))) > 1:
                    near, found = middle, here
                else:
                    far = middle
            return near

        changes = np.diff(np.r_[0, weight(x, heights) > 1, 0])
        starts, stops = np.flatnonzero(changes > 0).tolist(), np.flatnonzero(changes < 0).tolist()
        ends = [
            (boundary(i, i - 1), boundary(j - 1, j)) for i, j in zip(starts, stops, strict=True)
        ]
        return np.array(ends), float(total)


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
        in_tail = np.clip(TAIL_ACCURACY * mass, _NEGLIGIBLE, _COLUMN_BUDGET * self._tol)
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
        scan = _Scan(pdf, y_support if callable(y_support) else lambda x: y_support)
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
            f"{reason}: pdf must be at least 0, scaled to be near 1 at its peak, and smooth but "
            "for jumps and corners at fixed y. Give an edge that moves with x by a function in "
            "support, or pass a larger tol"
        ) from None
    return marginal.fitted(family, x_support), family
