"""The distribution under a measured curve."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._compiler.lanes import Lanes
from .._core.distribution import NO_MASS, Distribution, RealValued
from .._core.piecewise import scalar_bounds
from .._core.supports import Ends, Operand
from .._engine.law import BoundLaw, Law, Moments
from .._simd.probability import Probability
from .._tables.guide import MAX_STEPS
from .segment_table import SegmentTable, segment_parameters
from .segments import INTERPOLATIONS, Floats, Segments, scaled_masses


@dataclass(frozen=True)
class _TabulatedLaw(Law):
    """Parameters: the ends of the support, then the table."""

    interpolation: str
    has_shortcut = scalar_only = True

    def _table(self, params: tuple[Lanes, ...]) -> SegmentTable:
        return SegmentTable(INTERPOLATIONS[self.interpolation], *params[2:])

    def shortcut(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        return self._table(params).guess(p)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        return self._table(params).quantile(p)

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        return self._table(params).probability(x)

    def support(self, *params: Operand) -> Ends:
        return params[0], params[1]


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
                f"got x={checks.shown(x.tolist())} and y={checks.shown(y.tolist())}"
            )
        self._segments = segments = segments if kept.all() else segments.take(kept)
        with np.errstate(under="ignore"):
            self._mass, exponent = scaled_masses(segments, self._interpolation)
            table = segment_parameters(segments, self._mass, self._interpolation)
        self._area = float(self._mass.sum()), exponent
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
        """As a factor and a power of two, since it may be out of a double's range."""
        points = np.ravel(x).astype(float)
        index = np.searchsorted(self._segments.x0, points, side="right") - 1
        segments = self._segments.take(index.clip(min=0))
        inside = (points >= segments.x0) & (points <= segments.x1)
        height = np.where(inside, self._interpolation.height(segments, points), 0.0)
        mantissa, exponent = np.frexp(height.reshape(np.shape(x)))
        return mantissa / self._area[0], exponent - self._area[1]

    @np.errstate(over="ignore", under="ignore")
    def _scaled_moments(self) -> Moments:
        shares = self._mass / self._mass.sum()
        points, offsets, deviations = self._interpolation.moments(self._segments)
        # From a rough mean, so that a narrow curve far from 0 keeps its digits; and in halves,
        # so that no distance overflows.
        rough = shares @ (points + offsets)
        halves = (points / 2 - rough / 2) + offsets / 2
        correction = shares @ halves
        spreads = np.sqrt(shares) * np.hypot(deviations / 2, halves - correction)
        unit = spreads.max() or 1.0
        return Moments(rough + 2 * correction, 4 * np.sum((spreads / unit) ** 2), unit)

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
    array = checks.real_array(name, values)
    if array.ndim != 1 or not 2 <= array.size < MAX_STEPS:
        raise ValueError(
            f"{name} must be one-dimensional, with at least 2 points and under 2**30, "
            f"got shape {array.shape}"
        )
    return checks.frozen(checks.within(name, array, allowed), float)


@np.errstate(over="ignore")
def _falls(x: Floats) -> bool:
    """Refuses an `x` that goes both ways, at the first step against the most."""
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
    """A curve with these segments, and zeros in the gaps between them."""
    x0, x1, y0, y1 = segments
    zeros, always = np.zeros(x0.size), np.ones(x0.size, bool)
    gap_before = np.append(False, x0[1:] > x1[:-1])
    starts_anew = gap_before | np.append(True, y0[1:] != y1[:-1])
    kept = np.transpose([gap_before, starts_anew, always, np.roll(gap_before, -1)])
    return np.transpose([x0, x0, x1, x1])[kept], np.transpose([zeros, y0, y1, zeros])[kept]
