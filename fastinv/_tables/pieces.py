"""A quantile function as a run of monotone polynomial pieces.

The moments of a table of polynomial pieces.

The table of polynomial pieces as kernels read it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler import passes
from .._compiler.control import where_rare
from .._compiler.lanes import F64, I64, Lanes, clamp, constant, fma, maximum, minimum, where
from .._compiler.memory import Address, Memory
from .._math.simd.elementary import bits_of, log, polynomial
from .._math.simd.probability import Probability, Split
from .cumulative import Guide, build_guide, cumulative, first_at_least, last_true, negated_survival
from .polynomial_grid import aligned

DEGREE = 5


class Pieces(NamedTuple):
    """Piece `i` spreads `mass[i]` over `[low[i], high[i]]`; pieces are in order of x.

    The point with a share `t` of the piece's mass to its left is `low + (high - low) * g(t)`,
    where `g(t) = sum(shape[i, j] * t ** (j + 1))` rises from 0 to 1. An atom has `low == high`,
    and a gap is `high[i] < low[i + 1]`. Masses are positive and need not sum to 1.
    """

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    mass: NDArray[np.float64]
    shape: NDArray[np.float64]  # (pieces, DEGREE)


def straight(count: int) -> NDArray[np.float64]:
    """The shapes of pieces with constant density."""
    shape = np.zeros((count, DEGREE))
    shape[:, 0] = 1
    return shape


def piece_moments(pieces: Pieces, origin: float, unit: float, lattice: bool) -> np.ndarray:
    """Each piece's part of the moments 0, 1 and 2 of `(X - origin) / unit`."""
    low, high, mass, shape = pieces
    nodes, weights = np.polynomial.legendre.leggauss(DEGREE + 1)  # exact for a squared piece
    powers = np.arange(1, DEGREE + 1)
    is_floored = lattice & (low < high)
    start, width = low / unit - origin / unit - is_floored / (2 * unit), (high - low) / unit
    y = start[:, None] + width[:, None] * (shape @ ((nodes + 1) / 2) ** powers[:, None])
    first, second = y @ weights / 2, (y * y) @ weights / 2
    if lattice:  # by Euler and Maclaurin's formula, from the mass of a count at each end
        slopes = np.array([shape[:, 0], shape @ powers]) * (high - low)
        at_low, at_high = is_floored / np.maximum(slopes, 1.0) / (12 * unit)
        first -= at_high - at_low
        second += is_floored / (12 * unit**2) - 2 * (at_high * (start + width) - at_low * start)
    return np.array([mass, mass * first, mass * second])


# A row is one cache line: origin, rate, then the polynomial in t = (u - origin) * |rate|. Pieces
# above the median have a negative rate, and measure from u - 1 instead, which keeps their digits.
ROW = 3 + DEGREE
_FAR_UPPER = 2.0**-20  # beyond this the cumulative table runs short of digits


def aligned_rows(count: int) -> np.ndarray:
    return aligned(count * ROW).reshape(count, ROW)


@np.errstate(all="ignore")
def overflowing(pieces: Pieces) -> np.ndarray:
    """The pieces whose polynomial is missing, or too large to evaluate."""
    return ~np.isfinite(np.abs(pieces.shape).sum(axis=1) * (pieces.high - pieces.low))


@np.errstate(invalid="ignore", over="ignore")  # a piece with no polynomial may reach infinity
def table_parameters(pieces: Pieces) -> tuple[int, ...]:
    """The fields of `PieceTable`."""
    below, above = cumulative(pieces.mass), negated_survival(pieces.mass)
    lower_start, upper_start = np.append(0, below[:-1]), np.append(-1, above[:-1])
    is_upper = lower_start >= 0.5
    relative = pieces.mass / pieces.mass.max()
    share = np.maximum(relative / relative.sum(), 1e-300)

    # Rounding must not carry a draw past its piece, into a gap or out of the support.
    width = pieces.high - pieces.low
    width = np.where(pieces.low + width > pieces.high, np.nextafter(width, 0), width)
    width *= np.where(pieces.shape[:, 1:].any(axis=1), 1 - 2.0**-46, 1)

    unusable = overflowing(pieces)
    rows = aligned_rows(len(share) + 1)  # a guess may point one past the end
    rows[:-1, 0] = np.where(is_upper, upper_start, lower_start)
    rows[:-1, 1] = np.where(is_upper, -1, 1) / share
    rows[:-1, 2] = pieces.low
    rows[:-1, 3:] = pieces.shape * np.where(unusable, np.nan, width)[:, None]
    rows[-1] = rows[-2]
    tables = rows, below, above, np.append(pieces.high, math.inf)
    return (*build_guide(below, avoided=unusable), len(share), *map(Address, tables))


def _share_within(offset: Lanes, terms: list[Lanes]) -> Lanes:
    """The `t` at which a piece has risen by `offset`."""

    def is_within(bits: Lanes) -> Lanes:
        t = bits.view(F64)
        return t * polynomial(t, terms) <= offset

    # Bisection runs over the bits of t, so that a tiny t keeps its digits.
    return last_true(is_within, 0, bits_of(1.0) - 1).view(F64)


class PieceTable(NamedTuple):
    guide: Lanes
    shift: Lanes
    length: Lanes
    rows: Lanes
    cumulative: Lanes
    negated_survival: Lanes
    highs: Lanes

    def _row(self, index: Lanes) -> list[Lanes]:
        return Memory.at(self.rows, F64).gather_rows(passes.split_loop(index * ROW), ROW)

    def _evaluate(self, p: Probability, index: Lanes) -> tuple[Lanes, Lanes]:
        origin, rate, *terms = self._row(index)
        t = (where(rate.view(I64) < 0, -p.upper, p.lower) - origin) * abs(rate)
        return polynomial(clamp(t, 0.0, 1.0), terms), t

    def guess(self, p: Probability) -> tuple[Lanes, Lanes]:
        index, needs_fallback = Guide(self.guide, self.shift).guess(p)
        return self._evaluate(p, index)[0], needs_fallback

    def quantile(self, p: Probability) -> tuple[Lanes, Lanes, Lanes]:
        """The quantile, NaN in a piece that has no polynomial, and the ends of its piece."""
        below, above = (Memory.at(table, F64) for table in (self.cumulative, self.negated_survival))
        first, last = Guide(self.guide, self.shift).bracket(p, self.length)
        far = p.upper < _FAR_UPPER
        index = where_rare(
            first_at_least(below, p.lower, first, last),
            far,
            lambda: first_at_least(above, -p.upper, first, self.length - 1),
        )
        x, t = self._evaluate(p, index)
        low, high = self._row(index)[2], Memory.at(self.highs, F64).load(index)
        at_end = (t >= 1) | (~far & (p.lower == below.load(index)))
        return where((x == x) & at_end, high, minimum(high, x)), low, high

    def probability(self, x: Lanes) -> Probability:
        """`P(X <= x)`, by bisection inside the piece."""
        highs = Memory.at(self.highs, F64)
        index = first_at_least(highs, x, 0, self.length - 1)
        # Step over pieces that end at x, such as an atom there.
        index = where_rare(index, highs.load(index) == x, lambda: self._last_ending_at(x, index))
        _, rate, low, *terms = self._row(index)
        past = x >= highs.load(index)
        t = where(past, 1.0, where(x <= low, 0.0, _share_within(x - low, terms)))
        below = Memory.at(self.cumulative, F64)
        before = where(index > 0, below.load(clamp(index - 1, 0, self.length)), 0.0)
        after = 0 - Memory.at(self.negated_survival, F64).load(index)
        lower = where(past, below.load(index), minimum(before + t / abs(rate), below.load(index)))
        return Split(lower, minimum(after + (1 - t) / abs(rate), 1.0))

    def log_density(self, x: Lanes, lattice: bool) -> Lanes:
        """At an atom, or on a lattice, of the mass. Where two pieces meet, the later one counts."""
        highs = Memory.at(self.highs, F64)
        ended = self._last_ending_at(x, constant(0))
        following = minimum(ended + 1, self.length - 1)
        index = where(self._row(following)[2] <= x, following, maximum(ended, 0))
        _, rate, low, *terms = self._row(index)
        high = highs.load(index)
        is_inside = (x >= low) & (x < high)
        if lattice:
            start, stop = (_share_within(x - low + step, terms) for step in (0, 1))
        else:
            start = stop = _share_within(x - low, terms)
            is_inside = is_inside | ((x == high) & (index == self.length - 1))
        # The slope of the chord from `start` to `stop`, in which nothing cancels.
        slope = rest = terms[-1]
        for term in reversed(terms[:-1]):
            rest = fma(rest, start, term)
            slope = fma(slope, stop, rest)
        within = where(is_inside, -log(maximum(slope, 0.0)), -math.inf)
        return where((x == low) & (x == high), 0.0, within) - log(abs(rate))

    def _last_ending_at(self, x: Lanes, index: Lanes) -> Lanes:
        highs = Memory.at(self.highs, F64)
        return last_true(lambda i: highs.load(i) <= x, index - 1, self.length - 1)


def _share_left_of(pieces: Pieces, x: float) -> np.ndarray:
    """Each piece's `t` at `x`; an atom at `x` counts as left of it."""
    shares = (pieces.high <= x).astype(float)
    for index in np.flatnonzero((pieces.low < x) & (x < pieces.high)):
        target = (x - pieces.low[index]) / (pieces.high[index] - pieces.low[index])
        curve = np.polynomial.Polynomial(np.r_[0, pieces.shape[index]])
        start, stop = 0.0, 1.0
        while start < (middle := (start + stop) / 2) < stop:
            start, stop = (middle, stop) if curve(middle) <= target else (start, middle)
        shares[index] = start
    return shares


def truncate_pieces(pieces: Pieces, low: float, high: float, *, keep_high: bool = True) -> Pieces:
    """The part from `low` to `high`, with its masses as they were."""
    atom = pieces.low == pieces.high
    start = np.where(atom, pieces.low < low, _share_left_of(pieces, low))
    stop = _share_left_of(pieces, high)
    if not keep_high:
        stop = np.where(atom, pieces.low < high, stop)
    shapes: np.ndarray = pieces.shape.copy()
    for index in np.flatnonzero((stop > start) & (stop - start < 1)):
        curve = np.polynomial.Polynomial(np.r_[0, shapes[index]])
        stretch = np.polynomial.Polynomial([start[index], stop[index] - start[index]])
        terms = curve(stretch).coef[1:].astype(float)
        shapes[index] = np.pad(terms, (0, DEGREE - len(terms))) / math.fsum(terms)
    mass = pieces.mass * (stop - start)
    kept = mass > 0
    lows, highs = (np.clip(ends[kept], low, high) for ends in (pieces.low, pieces.high))
    return Pieces(lows, highs, mass[kept], shapes[kept])
