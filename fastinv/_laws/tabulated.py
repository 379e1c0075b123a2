"""`Tabulated`: the distribution whose density passes through given points.

A *segment* is the curve between two neighbouring points. Its CDF has a closed-form inverse, so
nothing is fitted: a guide table (see `_tables/cumulative.py`) finds the segment that holds `u`, and
a formula finds `x` inside it.

`Linear` and `LogLog` hold the formulas of the two interpolations, under the same method names.
`segment_parameters` lays the segments out in rows, and `SegmentTable` reads those in kernels.

Each segment is measured from one end, its *anchor*, towards its *far* end. Below the median the
anchor is the left end and probability is measured by `u`. Above it the anchor is the right end and
probability is measured by `1 - u`. So both tails keep their digits.

A pickle holds only the points, and the table is built again when it is loaded. So whatever a draw
depends on uses the package's own `log` and `exp`, through `lanewise`. NumPy's differ between CPUs.

A law's methods are traced: they run at compile time on *lanes*, which are SIMD vector values (see
`_engine/law.py`). A `Probability` `p` gives `u` as `p.lower`, `1 - u` as `p.upper`, and the smaller
as `p.tail`. `split_loop(x)` returns `x`, and only tells the compiler to finish the work so far for
many elements before it goes on. An `Address` is a table's address as an integer that keeps the
table alive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks as checks
from .._compiler.control import where_rare
from .._compiler.lanes import F64, I64, Lanes, clamp, fma, maximum, minimum, sqrt, where
from .._compiler.memory import Address, Memory
from .._compiler.passes import split_loop
from .._engine.lanewise import lanewise
from .._engine.law import BoundLaw, Law, Moments
from .._math.simd.elementary import SMALLEST_NORMAL, exp, expm1, log, log1p, log1p_regular
from .._math.simd.probability import Probability, Split
from .._tables.cumulative import (
    MAX_STEPS,
    Guide,
    build_guide,
    cumulative,
    first_at_least,
    negated_survival,
)
from .._tables.pieces import PIECE_DOUBLES, aligned_rows
from .base.distribution import NO_MASS, Distribution, RealValued
from .base.location_scale import Ends, Operand
from .base.piecewise import scalar_bounds

Floats = NDArray[np.float64]

_LARGE_EXPONENT = 690.0  # `exp` of it is still in the range of `log1p_regular`
# A density like 1 / x has a growth of 0, where the formulas are 0 / 0. This value stands in for
# it, and is far too small to change a result.
_LEAST_GROWTH = 1e-30
# Quadrature stops once the density has fallen by exp(-60), or 1e-26, and adds nothing to a moment.
_NEGLIGIBLE_DECAY = 60.0
_GAUSS_NODES = 24  # must resolve that much decay; `test_tabulated.py` checks the moments
_BLOCK = 2**13  # rows filled at once (512 KiB), so that they stay in cache for all their columns


class Segments(NamedTuple):
    """Arrays with one entry a segment, whose density goes from `y0` at `x0` to `y1` at `x1`."""

    x0: Floats
    x1: Floats
    y0: Floats
    y1: Floats

    def take(self, index: np.ndarray | slice) -> Segments:
        return Segments(*(field[index] for field in self))

    @property
    def reversed(self) -> Segments:
        """The same segments, each with its two ends swapped."""
        return Segments(self.x1, self.x0, self.y1, self.y0)


class Linear:
    """Linear interpolation. `point` and `fraction` work on lanes, and the rest on arrays.

    Let `t` run from 0 at the anchor to 1 at the far end, and let `a` and `b` be the heights there,
    scaled so that `a + b = 1`. The fraction of the mass up to `t` is `t * (a * (2 - t) + b * t)`.
    """

    term_count = 2

    @staticmethod
    def has_mass(segments: Segments) -> np.ndarray:
        return (segments.y0 > 0) | (segments.y1 > 0)

    @staticmethod
    def mass_factors(segments: Segments) -> list[Floats]:
        """Return factors whose product is each segment's area. That may overflow; they do not."""
        x0, x1, y0, y1 = segments
        peak = np.maximum(y0, y1)
        return [x1 - x0, peak, 0.5 + 0.5 * (np.minimum(y0, y1) / peak)]

    @staticmethod
    def terms(segments: Segments) -> list[Floats]:
        """Return the numbers that a row stores for the formulas on lanes: `a` and `b`."""
        peak = np.maximum(segments.y0, segments.y1)
        near, far = segments.y0 / peak, segments.y1 / peak
        return [near / (near + far), far / (near + far)]

    @staticmethod
    def height(segments: Segments, x: Floats) -> Floats:
        """Return the curve at `x`, measured from the lower end so that nothing cancels."""
        x0, x1, y0, y1 = segments
        from_lower_end = np.where(y0 < y1, x - x0, x1 - x) / (x1 - x0)
        return np.minimum(y0, y1) + np.abs(y1 - y0) * from_lower_end

    @classmethod
    def moments(cls, segments: Segments) -> tuple[Floats, Floats, Floats]:
        """Return a point of each segment, the mean's offset from it, and the standard deviation."""
        near, far = cls.terms(segments)
        width = segments.x1 - segments.x0
        return segments.x0, width * ((1 + far) / 3), width * np.sqrt((1 + 2 * near * far) / 18)

    @staticmethod
    def point(fraction: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """Return the x that has this fraction of the segment's mass between it and the anchor.

        The quadratic's root is written in the form that adds only positive numbers.
        """
        a, b = terms
        root = sqrt(split_loop(fma(a * a, 1 - fraction, b * b * fraction)))
        # The floor avoids 0 / 0 at an anchor of height 0.
        return fma(fraction / maximum(a + root, SMALLEST_NORMAL), far - anchor, anchor)

    @staticmethod
    def fraction(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """Return the fraction of the segment's mass between the anchor and `x`."""
        a, b = terms
        t = abs(x - anchor) / abs(far - anchor)
        return t * fma(a, 2 - t, b * t)


class LogLog:
    """Interpolation by a power law. Its methods mean the same as those of `Linear`.

    Let `span = log(far / anchor)` and `t = log(x / anchor) / span`. The density of `t` is
    proportional to `x * y`, and so to `exp(growth * t)`, where `growth` is the change of `log(x *
    y)` across the segment. The fraction of the mass up to `t` is `expm1(growth * t) /
    expm1(growth)`.

    A row's terms are `span`, `growth`, `expm1(growth)` and `span / growth`.
    """

    term_count = 4

    @staticmethod
    def has_mass(segments: Segments) -> np.ndarray:
        """Return which segments have mass. A power law that is 0 at one end is 0 inside too."""
        return (segments.y0 > 0) & (segments.y1 > 0)

    @staticmethod
    def _span_and_growth(segments: Segments) -> tuple[Floats, Floats]:
        span = _log_ratio(segments.x1, segments.x0)
        return span, _nonzero(span + _log_ratio(segments.y1, segments.y0))

    @classmethod
    def mass_factors(cls, segments: Segments) -> list[Floats]:
        x0, x1, y0, y1 = segments
        span, growth = cls._span_and_growth(segments)
        grows = growth > 0
        return [np.where(grows, x1, x0), np.where(grows, y1, y0), span * _mean_decay(growth)]

    @classmethod
    def terms(cls, segments: Segments) -> list[Floats]:
        span, growth = cls._span_and_growth(segments)
        return [span, growth, lanewise(expm1, np.minimum(growth, _LARGE_EXPONENT)), span / growth]

    @staticmethod
    def height(segments: Segments, x: Floats) -> Floats:
        """Return the curve at `x`, from the nearer end and in two factors that do not overflow."""
        x0, x1, y0, y1 = segments
        power = _log_ratio(y1, y0) / _log_ratio(x1, x0)
        left, right = _log_ratio(x, x0), _log_ratio(x, x1)
        half = lanewise(exp, power * np.where(left < -right, left, right) / 2)
        return np.where(left < -right, y0, y1) * half * half

    @classmethod
    def moments(cls, segments: Segments) -> tuple[Floats, Floats, Floats]:
        span, growth = cls._span_and_growth(segments)
        anchor = np.where(growth > 0, segments.x1, segments.x0)  # the heavy end
        span, growth = np.where(growth > 0, -span, span), -np.abs(growth)
        offset, deviation = np.empty((2, span.size))
        # The spread of log(x) is of the order of `abs(span) / max(1, -growth)`. The limits are
        # heuristics.
        wide = np.abs(span) > np.maximum(1, -growth / 8)
        for part, moments in ((wide, _wide_moments), (~wide, _narrow_moments)):
            offset[part], deviation[part] = moments(anchor[part], span[part], growth[part])
        return anchor, offset, deviation

    @staticmethod
    def point(fraction: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """Return `anchor * exp(step)`, where `step = log1p(fraction * gain) * span / growth`.

        The two rare branches are the same formula, rearranged for when an exponential would
        overflow.
        """
        span, growth, gain, inverse_power = terms
        # `gain` is `expm1(growth)`. The floor, one ulp above -1, keeps the logarithm finite.
        step = log1p_regular(maximum(fraction * gain, 2.0**-53 - 1)) * inverse_power
        step = where_rare(
            step,
            growth > _LARGE_EXPONENT,
            lambda: fma(log(fraction + exp(-growth)), inverse_power, span),
        )
        return where_rare(
            anchor * exp(step),
            abs(step) > _LARGE_EXPONENT,
            lambda: anchor * exp(step * 0.5) * exp(step * 0.5),
        )

    @staticmethod
    def fraction(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """Return the fraction of the mass up to `x`, in a form with no positive exponent."""
        span, growth, _, _ = terms
        ratio = x / anchor
        in_range = (ratio >= SMALLEST_NORMAL) & (ratio < math.inf)
        step = where(in_range, log(ratio), log(x) - log(anchor))
        # Near the anchor `log1p` keeps the digits that the ratio loses. Within a factor of 2, which
        # 0.5 ensures, `x - anchor` is exact.
        t = where(abs(step) < 0.5, log1p((x - anchor) / anchor), step) / span
        decay = -abs(growth)
        return exp(maximum(growth, 0.0) * (t - 1)) * abs(expm1(decay * t) / expm1(decay))


Interpolation = type[Linear] | type[LogLog]
INTERPOLATIONS: dict[str, Interpolation] = {"linear": Linear, "log-log": LogLog}


@np.errstate(all="ignore")
def _log_ratio(a: Floats, b: Floats) -> Floats:
    """Return `log(a / b)`, with all its digits however close or far apart they are."""
    magnitude = lanewise(log1p, np.abs(a - b) / np.minimum(a, b))
    if (overflowed := np.isinf(magnitude)).any():
        magnitude[overflowed] = np.abs(lanewise(log, a[overflowed]) - lanewise(log, b[overflowed]))
    return np.copysign(magnitude, a - b)


def _nonzero(growth: Floats) -> Floats:
    return np.where(np.abs(growth) < _LEAST_GROWTH, _LEAST_GROWTH, growth)


def _mean_decay(growth: Floats) -> Floats:
    """Return the mean of `exp(-abs(growth) * t)` for `t` from 0 to 1."""
    decay = -np.abs(_nonzero(growth))
    return lanewise(expm1, decay) / decay


def _wide_moments(anchor: Floats, span: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """Return the mean's offset from `anchor` and the standard deviation, in closed form.

    Moment `k` of `x / anchor` is the integral of `exp((growth + k * span) * t)`, over that for `k =
    0`. It is computed as a logarithm, since it may overflow.
    """
    growths = growth + np.arange(3)[:, None] * span
    mass, first, second = np.maximum(growths, 0) + np.log(_mean_decay(growths))
    mean, rms = (
        anchor * np.exp(z / 2) * np.exp(z / 2) for z in (first - mass, (second - mass) / 2)
    )
    return mean - anchor, rms * np.sqrt(-np.expm1(2 * first - mass - second))


def _narrow_moments(anchor: Floats, span: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """Return the same as `_wide_moments`, by Gauss-Legendre quadrature over `t`.

    Where the spread is small beside the mean, the closed form of the variance would cancel.
    """
    last_t = np.minimum(1, _NEGLIGIBLE_DECAY / -growth)
    mass, first, second = np.zeros((3, span.size))
    for node, weight in zip(*np.polynomial.legendre.leggauss(_GAUSS_NODES), strict=True):
        t = last_t * ((node + 1) / 2)
        density, distance = weight * np.exp(growth * t), np.expm1(span * t)
        mass += density
        first += density * distance
        second += density * distance**2
    return anchor * (first / mass), anchor * np.sqrt(second / mass - (first / mass) ** 2)


def scaled_masses(segments: Segments, interpolation: Interpolation) -> tuple[Floats, int]:
    """Return the segments' areas over `2**exponent`, which keeps them in range, and `exponent`."""
    mantissas, exponents = zip(*map(np.frexp, interpolation.mass_factors(segments)), strict=True)
    exponent = np.sum(exponents, axis=0, dtype=np.int32)
    largest = int(exponent.max())
    return np.ldexp(math.prod(mantissas), exponent - largest), largest


def segment_parameters(
    segments: Segments, mass: Floats, interpolation: Interpolation
) -> tuple[int, ...]:
    """Lay the segments out, and return the fields of `SegmentTable` after `interpolation`.

    A row is one cache line: `origin`, `rate`, the anchor, the far end, and the interpolation's
    terms. `origin` is the tail probability at the anchor, and `abs(rate)` is one over the segment's
    probability. A negative rate marks a row above the median. The segment that holds the median has
    two rows, one anchored at each end.
    """
    below, above = cumulative(mass), negated_survival(mass)
    middle = int(np.searchsorted(below, 0.5))
    rate = 1 / np.maximum(mass / mass.sum(), SMALLEST_NORMAL)
    lower, upper = slice(middle + 1), slice(middle, None)
    rows = aligned_rows(mass.size + 2)  # a guess may point one past the end
    # `above` holds negated tails. `0 - above` restores them with +0.0 for either zero.
    halves = [
        (rows[lower], np.append(0, below[:middle]), rate[lower], segments.take(lower)),
        (rows[middle + 1 : -1], 0 - above[upper], -rate[upper], segments.take(upper).reversed),
    ]
    for half, origins, rates, oriented in halves:
        for start in range(0, len(half), _BLOCK):
            block = slice(start, start + _BLOCK)
            part = oriented.take(block)
            columns = origins[block], rates[block], part.x0, part.x1, *interpolation.terms(part)
            half[block, : len(columns)] = np.transpose(columns)
    rows[-1] = rows[-2]
    guide = build_guide(np.r_[below[:middle], 0.5, np.maximum(1 + above[upper], 0.5)])
    levels = np.r_[below[:middle], 0.5, above[upper]]
    highs = np.r_[segments.x1[lower], segments.x1[upper]]
    return (*guide, len(levels), middle, *map(Address, (rows, levels, highs)))


class SegmentTable(NamedTuple):
    """The table of segments as kernels read it. Only `guess` takes more than one lane."""

    interpolation: Interpolation
    guide: Lanes
    shift: Lanes
    length: Lanes
    middle: Lanes  # the last row below the median
    rows: Lanes
    levels: Lanes  # where each row ends: `u` below the median, and `u - 1` above it
    highs: Lanes  # the right end of each row's segment

    def _row(self, index: Lanes) -> list[Lanes]:
        rows = Memory.at(self.rows, F64)
        # A row is `PIECE_DOUBLES` doubles. Its first four are `origin`, `rate`, the anchor and the
        # far end.
        return rows.gather_rows(
            split_loop(index * PIECE_DOUBLES), 4 + self.interpolation.term_count
        )

    def _evaluate(self, p: Probability, index: Lanes) -> Lanes:
        """Return the quantile of `p` by the formula of row `index`."""
        origin, rate, anchor, far, *terms = self._row(index)
        fraction = (where(rate.view(I64) < 0, p.upper, p.lower) - origin) * abs(rate)
        x = self.interpolation.point(clamp(fraction, 0.0, 1.0), anchor, far, *terms)
        return clamp(x, minimum(anchor, far), maximum(anchor, far))

    def guess(self, p: Probability) -> tuple[Lanes, Lanes]:
        """Return the quantile from one look-up, and a mask of the lanes that need `quantile`."""
        index, needs_fallback = Guide(self.guide, self.shift).guess(p)
        return self._evaluate(p, index), needs_fallback

    def quantile(self, p: Probability) -> Lanes:
        """Return the quantile by an exact search. On a step it is the earlier segment's end."""
        levels, is_upper = Memory.at(self.levels, F64), p.upper < p.lower
        first, last = (
            where(is_upper, maximum(end, self.middle + 1), minimum(end, self.middle))
            for end in Guide(self.guide, self.shift).bracket(p, self.length)
        )
        level = where(is_upper, -p.upper, p.lower)
        index = first_at_least(levels, level, first, last)
        at_end = (level == levels.load(index)) & (index != self.middle)
        return where(at_end, Memory.at(self.highs, F64).load(index), self._evaluate(p, index))

    def _tail(self, x: Lanes, index: Lanes) -> Lanes:
        """Return the probability of all that lies on the anchor's side of `x`, by row `index`."""
        origin, rate, anchor, far, *terms = self._row(index)
        x = clamp(x, minimum(anchor, far), maximum(anchor, far))
        tail = origin + self.interpolation.fraction(x, anchor, far, *terms) / abs(rate)
        # At the far end, use the exact sum that the next row inwards starts from. The CDF is then
        # constant across a gap, and never steps back.
        has_next = (index < self.middle) | (index > self.middle + 1)
        most = abs(Memory.at(self.levels, F64).load(where(rate < 0, index - 1, index)))
        return where(has_next & ((x == far) | (tail > most)), most, minimum(tail, 1.0))

    def probability(self, x: Lanes) -> Probability:
        """Return `P(X <= x)`, computed in the smaller tail."""
        index = first_at_least(Memory.at(self.highs, F64), x, low=0, high=self.length - 1)
        tail = self._tail(x, index)
        past_median = (index == self.middle) & (tail > 0.5)
        tail = where_rare(tail, past_median, lambda: minimum(self._tail(x, index + 1), 0.5))
        is_upper = past_median | (index > self.middle)
        return Split(where(is_upper, 1 - tail, tail), where(is_upper, tail, 1 - tail))


@dataclass(frozen=True)
class _TabulatedLaw(Law):
    """The law of `Tabulated`. Its parameters are the ends of the support, and then the table."""

    interpolation: str
    has_fast_quantile = scalar_only = True

    def _table(self, params: tuple[Lanes, ...]) -> SegmentTable:
        _low, _high, *table = params
        return SegmentTable(INTERPOLATIONS[self.interpolation], *table)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        return self._table(params).guess(p)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        return self._table(params).quantile(p)

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        return self._table(params).probability(x)

    def support(self, *params: Operand) -> Ends:
        low, high, *_table = params
        return low, high


class Tabulated(RealValued):
    """The density through the points `(x, y)`, up to a constant, and 0 outside them.

    Each segment is inverted exactly, with no fitting.

    Parameters
    ----------
    x : array_like
        Finite, and rising or falling. A repeated value is a jump.
    y : array_like
        Finite and at least 0, one for each `x`.
    interpolation : str
        "linear", or "log-log" for a power law between neighbours. That needs `x > 0`, and gives
        no mass to a segment with `y = 0` at either end.

    Examples
    --------
    >>> fi.Tabulated([0, 1, 3], [0, 2, 0]).ppf([1 / 12, 5 / 6]).round(3)
    array([0.5, 2. ])
    >>> fi.Tabulated([1, 100], [1, 0.01], interpolation="log-log").ppf([0.5]).round(3)
    array([10.])
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, *, interpolation: str = "linear") -> None:
        checks.one_of("interpolation", interpolation, INTERPOLATIONS)
        x = _checked_column("x", x, checks.FINITE if interpolation == "linear" else checks.POSITIVE)
        y = _checked_column("y", y, checks.NON_NEGATIVE)
        if x.size != y.size:
            raise ValueError(f"x and y must have the same length, got {x.size} and {y.size}")
        self._arguments = {"x": x, "y": y, "interpolation": interpolation}
        self._interpolation = INTERPOLATIONS[interpolation]
        if _falls(x):
            x, y = x[::-1], y[::-1]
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
        self._area = float(self._mass.sum()), exponent  # a factor and a power of two
        ends = float(segments.x0[0]), float(segments.x1[-1])
        self._exact = BoundLaw(_TabulatedLaw(interpolation), (*ends, *table))

    @np.errstate(all="ignore")
    def _density(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(np.ldexp(*self._split_density(x)))

    @np.errstate(all="ignore")
    def _log_density(self, x: np.ndarray) -> np.ndarray:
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

    @np.errstate(over="ignore", under="ignore")
    def _scaled_moments(self) -> Moments:
        probabilities = self._mass / self._mass.sum()
        points, offsets, deviations = self._interpolation.moments(self._segments)
        # Distances are measured from a rough mean, so that a narrow curve far from 0 keeps its
        # digits. They are halved, so that none overflows.
        rough_mean = probabilities @ (points + offsets)
        halves = (points / 2 - rough_mean / 2) + offsets / 2
        # This is half of the rough mean's rounding error.
        correction = probabilities @ halves
        spreads = np.sqrt(probabilities) * np.hypot(deviations / 2, halves - correction)
        unit = spreads.max() or 1.0
        return Moments(rough_mean + 2 * correction, 4 * np.sum((spreads / unit) ** 2), unit)

    @np.errstate(under="ignore")
    def _truncated(self, lows: np.ndarray, highs: np.ndarray) -> Distribution:
        low, high = scalar_bounds(lows, highs)
        segments = self._segments.take((self._segments.x1 > low) & (self._segments.x0 < high))
        if low == high or not segments.x0.size:
            raise ValueError(f"{NO_MASS}, got {low=} and {high=}")
        ends = np.array([max(low, segments.x0[0]), min(high, segments.x1[-1])])
        heights = self._interpolation.height(segments.take(np.array([0, -1])), ends)
        segments.x0[0], segments.x1[-1] = ends
        segments.y0[0], segments.y1[-1] = heights
        return Tabulated(*_points_of(segments), interpolation=self._arguments["interpolation"])


def _checked_column(name: str, values: ArrayLike, allowed: checks.Range) -> Floats:
    """Return `x` or `y` as a read-only 1-D array of doubles in the range `allowed`."""
    array = checks.real_array(name, values)
    if array.ndim != 1 or not 2 <= array.size < MAX_STEPS:
        raise ValueError(
            f"{name} must be one-dimensional, with at least 2 points and under 2**30, "
            f"got shape {array.shape}"
        )
    return checks.frozen(checks.within(name, array, allowed), float)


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
