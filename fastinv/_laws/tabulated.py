"""`Tabulated`: the distribution whose density passes through given points.

Nothing is fitted, since each *segment* between two points has a closed-form inverse CDF
(`_tables/interpolations.py`). One curve gets the fastest table (`_tables/segments.py`). Rows of
curves get a smaller one (`_tables/rows.py`), and indexing them gives a `TabulatedRows`.

A law's methods are traced: they run at compile time on *lanes*, which are SIMD vector values (see
`_engine/law.py`). An `Address` is a table's address as an integer that keeps the table alive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._compiler.lanes import Lanes
from .._engine.law import BoundLaw, Law, Moments
from .._engine.plan import INT64
from .._lazy import cached_property, imported
from .._math.simd.probability import Probability
from .._tables.cumulative import MAX_STEPS
from .._tables.interpolations import INTERPOLATIONS, Floats, Segments, pooled_moments, scaled_masses
from .._tables.rows import MOST_POINTS, Curve, RowTable, Share, row_moments, row_table
from .._tables.segments import SegmentTable, segment_parameters
from .base.distribution import NO_MASS, Distribution, Pick, RealValued, as_parameter
from .base.immutable import value_text
from .base.location_scale import Ends, Operand
from .base.piecewise import scalar_bounds


@dataclass(frozen=True)
class _TabulatedLaw(Law):
    """The law of one curve. Its parameters are the ends of the support, and then the table."""

    interpolation: str
    has_fast_quantile = scalar_only = is_table = True

    def _table(self, params: tuple[Lanes, ...]) -> SegmentTable:
        _low, _high, *table = params
        return SegmentTable(INTERPOLATIONS[self.interpolation], *table)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        return self._table(params).guess(p)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        return self._table(params).quantile(p)

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        return self._table(params).probability(x)

    def log_density(self, x: Lanes, *params: Lanes) -> Lanes:
        return self._table(params).log_density(x)

    def support(self, *params: Operand) -> Ends:
        low, high, *_table = params
        return low, high


@dataclass(frozen=True)
class RowLaw(Law):
    """The law of rows of curves. Its parameters are the table's address and a row's number."""

    interpolation: str
    is_table, cost = True, 8.0
    width = 32  # The search is a long chain of dependent steps, which more lanes overlap.

    def _shares(self, table: RowTable, row: Any) -> list[Share]:
        return [Share(row, weight=1.0)]

    def _curve(self, address: Lanes, which: Lanes) -> Curve:
        table = RowTable(address)
        return Curve(table, INTERPOLATIONS[self.interpolation], self._shares(table, which))

    def quantile(self, p: Probability, address: Lanes, which: Lanes) -> Lanes:
        return self._curve(address, which).quantile(p)

    def probability(self, x: Lanes, address: Lanes, which: Lanes) -> Probability:
        return self._curve(address, which).probability(x)

    def log_density(self, x: Lanes, address: Lanes, which: Lanes) -> Lanes:
        return self._curve(address, which).log_density(x)

    def support(self, address: Any, which: Any) -> Ends:
        table = RowTable(address)
        return table.support(self._shares(table, which))


class Tabulated(RealValued):
    r"""The distribution whose density passes through given points, such as a measured spectrum.

    The density is 0 outside the points. Between :math:`(x_i, y_i)` and :math:`(x_{i+1}, y_{i+1})`,
    with the default linear interpolation, it is

    .. math:: f(x) = [(1 - t) y_i + t y_{i+1}] / A, \quad t = (x - x_i) / (x_{i+1} - x_i),

    where :math:`A` is the area under the whole curve. "log-linear" interpolates :math:`\ln y` in
    the same way, which gives an exponential. "log-log" interpolates :math:`\ln y` against
    :math:`\ln x`, which gives a power law.

    ========  =====================================================================
    support   the range of `x`, without any stretch at either end that has no mass
    moments   sums of closed forms over the segments
    NumPy     ``np.interp(points, x, y) / A`` is the linear density, if `x` rises
    ========  =====================================================================

    Parameters
    ----------
    x : array_like
        At least two finite numbers that rise or fall throughout. A repeated number makes a jump.
    y : array_like
        The density at each `x`, up to a constant; finite and at least 0. The last axis runs along
        `x`. Any axes before it make an array of distributions, from which ``dist[i]`` picks.
    interpolation : {"linear", "log-linear", "log-log"}
        The curve between neighbouring points. "log-log" needs ``x > 0``. The two logarithmic kinds
        give no mass to a segment that has ``y = 0`` at either end.

    Raises
    ------
    ValueError
        If `x` or `y` is out of range, `x` is out of order, their lengths differ, a curve encloses
        no area, or `interpolation` is unknown.
    TypeError
        If `x` or `y` is not real.

    See Also
    --------
    family_from_table : Interpolate between rows by a continuous parameter.
    Histogram : A density that is constant within bins.
    from_pdf : A density that a function gives.

    Notes
    -----
    One uniform picks the segment, whose CDF is then inverted in closed form. Nothing is fitted, so
    noise in `y` and the number of points do not affect the accuracy. The quantiles, probabilities,
    density and moments are those of the interpolated curve, exact but for rounding. See
    :doc:`/your-own-distribution`.

    Examples
    --------
    >>> triangle = fi.Tabulated([0, 1, 3], [0, 2, 0])
    >>> triangle.sample(4, rng=1).round(3)
    array([0.906, 1.897, 0.781, 0.867])
    >>> triangle.ppf([1 / 12, 5 / 6]).round(3)
    array([0.5, 2. ])

    Two points are enough for a power law, here :math:`1/x`:

    >>> fi.Tabulated([1, 100], [1, 0.01], interpolation="log-log").ppf([0.5]).round(3)
    array([10.])

    Each row of `y` is a distribution of its own:

    >>> fi.Tabulated([0, 1], [[1, 1], [0, 1]]).ppf(0.25).round(3)
    array([0.25, 0.5 ])
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, *, interpolation: str = "linear") -> None:
        checks.one_of("interpolation", interpolation, INTERPOLATIONS)
        x, y = checked_points(
            x, y, checks.POSITIVE if interpolation == "log-log" else checks.FINITE
        )
        self._arguments = {"x": x, "y": y, "interpolation": interpolation}
        self._interpolation = INTERPOLATIONS[interpolation]
        self._points = x, y = rising(x, y)
        if y.ndim > 1:
            self._batch, address = y.shape[:-1], row_table(x, y, self._interpolation, over=None)
            self._rows = np.arange(math.prod(self._batch)).reshape(self._batch)
            self._exact = BoundLaw(
                RowLaw(interpolation), (address, as_parameter(self._rows, INT64))
            )
            return
        segments = Segments(x[:-1], x[1:], y[:-1], y[1:])
        kept = (segments.x0 < segments.x1) & self._interpolation.has_mass(segments)
        if not kept.any():
            raise ValueError(
                f"x and y must enclose some area with {interpolation=}, "
                f"got x={checks.short_repr(x.tolist())} and y={checks.short_repr(y.tolist())}"
            )
        self._segments = segments = segments if kept.all() else segments.take(kept)
        with np.errstate(under="ignore"):
            self._mass, exponent = scaled_masses(segments, self._interpolation)
            table = segment_parameters(segments, self._mass, self._interpolation)
        self._area = float(self._mass.sum()), int(exponent)  # a factor and a power of two
        ends = float(segments.x0[0]), float(segments.x1[-1])
        self._exact = BoundLaw(_TabulatedLaw(interpolation), (*ends, *table))

    @np.errstate(all="ignore")
    def _density(self, x: np.ndarray) -> np.ndarray:
        if self._batch:
            return super()._density(x)
        return np.asarray(np.ldexp(*self._split_density(x)))

    @np.errstate(all="ignore")
    def _log_density(self, x: np.ndarray) -> np.ndarray:
        if self._batch:
            return super()._log_density(x)
        mantissa, exponent = self._split_density(x)
        return np.asarray(np.log(mantissa) + exponent * math.log(2))

    def _split_density(self, x: np.ndarray) -> tuple[Floats, np.ndarray]:
        """Return the density as a factor and a power of two, since it may be out of range."""
        points = np.ravel(x).astype(float)
        index = np.searchsorted(self._segments.x0, points, side="right") - 1
        segments = self._segments.take(index.clip(min=0))
        inside = (points >= segments.x0) & (points <= segments.x1)
        height = np.where(inside, self._interpolation.height(segments, points), 0.0)
        mantissa, exponent = np.frexp(height.reshape(np.shape(x)))
        area, area_exponent = self._area
        return mantissa / area, exponent - area_exponent

    @cached_property
    def _row_moments(self) -> Floats:
        x, y = self._points
        return row_moments(x, y.reshape(-1, x.size), self._interpolation)

    @np.errstate(over="ignore", under="ignore")
    def _scaled_moments(self) -> Moments:
        if self._batch:
            return Moments(*self._row_moments[:, self._rows])
        return Moments(*pooled_moments(self._mass, *self._interpolation.moments(self._segments)))

    def _picked(self, pick: Pick) -> Distribution:
        return TabulatedRows(self, pick(self._rows))

    @classmethod
    def _rebuilt(cls, source: Any, params: tuple[float, ...]) -> Distribution:
        """Return the law that compiled code truncated, given the object that it came from."""
        source = getattr(source, "_base", source)
        whole = getattr(source, "_whole", source)
        return TabulatedRows(whole, np.array(params[-1])) if whole._batch else whole

    @np.errstate(under="ignore")
    def _truncated(self, lows: np.ndarray, highs: np.ndarray) -> Distribution:
        if self._batch or lows.ndim or highs.ndim:
            return imported("_laws.truncated").Truncated(self, lows, highs)
        low, high = scalar_bounds(lows, highs)
        segments = self._segments.take((self._segments.x1 > low) & (self._segments.x0 < high))
        if low == high or not segments.x0.size:
            raise ValueError(f"{NO_MASS}, got {low=} and {high=}")
        ends = np.array([max(low, segments.x0[0]), min(high, segments.x1[-1])])
        heights = self._interpolation.height(segments.take(np.array([0, -1])), ends)
        segments.x0[0], segments.x1[-1] = ends
        segments.y0[0], segments.y1[-1] = heights
        return Tabulated(*_points_of(segments), interpolation=self._arguments["interpolation"])


class TabulatedRows(RealValued):
    """The rows of a `Tabulated` that an index picked, by flat number. They share its table."""

    def __init__(self, whole: Tabulated, rows: np.ndarray) -> None:
        law, (table, _) = whole._exact
        # A pickle is the only other source of `rows`, and a wrong one must not reach a kernel.
        rows = whole._rows.ravel()[rows, ...]
        self._whole, self._rows, self._batch = whole, rows, rows.shape
        self._arguments = {"whole": whole, "rows": rows}
        self._exact = BoundLaw(law, (table, as_parameter(rows, INT64)))

    def __repr__(self) -> str:
        index = np.unravel_index(self._rows, self._whole._batch)
        return f"{self._whole!r}[{', '.join(map(value_text, map(np.asarray, index)))}]"

    _rebuilt = Tabulated._rebuilt

    def _scaled_moments(self) -> Moments:
        return Moments(*self._whole._row_moments[:, self._rows])

    def _picked(self, pick: Pick) -> Distribution:
        return TabulatedRows(self._whole, pick(self._rows))

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        return imported("_laws.truncated").Truncated(self, low, high)


def checked_points(x: ArrayLike, y: ArrayLike, allowed_x: checks.Range) -> tuple[Floats, Floats]:
    """Return read-only copies of `x` and of `y`, which has one curve or rows of them."""
    x, y = checks.real_array("x", x), checks.real_array("y", y)
    for name, array in ("x", x), ("y", y):
        if (
            array.ndim < 1
            or (name == "x" and array.ndim > 1)
            or not 2 <= array.shape[-1] < MAX_STEPS
        ):
            form = "be one-dimensional," if name == "x" else "have a last axis"
            raise ValueError(
                f"{name} must {form} with at least 2 points and under 2**30, "
                f"got shape {array.shape}"
            )
    if x.size != y.shape[-1]:
        what = "y" if y.ndim == 1 else f"each row of y, whose shape is {y.shape},"
        raise ValueError(f"x and {what} must have the same length, got {x.size} and {y.shape[-1]}")
    if y.ndim > 1 and not 0 < y.size <= MOST_POINTS:
        raise ValueError(f"y must have a row, and at most 2**27 points in all, got shape {y.shape}")
    x, y = checks.within("x", x, allowed_x), checks.within("y", y, checks.NON_NEGATIVE)
    return checks.frozen(x, float), checks.frozen(y, float)


def rising(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the points in the order in which `x` rises."""
    return (x[::-1], y[..., ::-1]) if _falls(x) else (x, y)


@np.errstate(over="ignore")
def _falls(x: Floats) -> bool:
    """Return whether `x` falls, or raise if it goes both ways or takes an infinite step.

    The majority of the steps sets the direction, and the error points at the first one against it.
    """
    steps = np.diff(x)
    falls = bool(np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0))
    wrong = (steps > 0 if falls else steps < 0) | np.isinf(steps)
    if wrong.any():
        index = int(wrong.argmax()) + 1
        raise ValueError(
            f"x must rise or fall throughout, in finite steps, got {x[index]} after "
            f"{x[index - 1]}{checks.at((index,))}"
        )
    return falls


def _points_of(segments: Segments) -> tuple[Floats, Floats]:
    """Return the `x` and `y` of a curve with these segments, and zeros in the gaps between them."""
    x0, x1, y0, y1 = segments
    zeros, always = np.zeros(x0.size), np.ones(x0.size, bool)
    gap_before = np.append(False, x0[1:] > x1[:-1])
    starts_anew = gap_before | np.append(True, y0[1:] != y1[:-1])
    # Each segment offers four points: a zero before it, its two ends, and a zero after it.
    kept = np.transpose([gap_before, starts_anew, always, np.roll(gap_before, -1)])
    return np.transpose([x0, x0, x1, x1])[kept], np.transpose([zeros, y0, y1, zeros])[kept]
