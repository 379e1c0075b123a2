"""One curve's segments (`interpolations.py`), laid out so that a draw reads one cache line.

A guide table (`cumulative.py`) finds the segment that holds `u`, and the interpolation's formula
finds `x` inside it. Below the median a segment's *anchor* is its left end, and probability is
measured by `u`. Above it the anchor is the right end, and probability is measured by `1 - u`. So
both tails keep their digits.

*Lanes* are SIMD vector values, in code that is traced at compile time (`_compiler/lanes.py`). A
`Probability` `p` gives `u` as `p.lower` and `1 - u` as `p.upper`. `split_loop(x)` returns `x`, and
is a hint for loop fission. An `Address` is a table's address as an integer that keeps it alive.
"""

import math
from typing import NamedTuple

import numpy as np

from .._compiler.control import where_rare
from .._compiler.lanes import F64, I64, Lanes, clamp, maximum, minimum, where
from .._compiler.memory import Address, Memory
from .._compiler.passes import split_loop
from .._math.simd.elementary import SMALLEST_NORMAL, log
from .._math.simd.probability import Probability, Split
from .cumulative import Guide, build_guide, cumulative, first_at_least, first_true, negated_survival
from .interpolations import Floats, Interpolation, Segments
from .pieces import PIECE_DOUBLES, aligned_rows

_BLOCK = 2**13  # rows filled at once (512 KiB), so that they stay in cache for all their columns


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

    def log_density(self, x: Lanes) -> Lanes:
        """Return the logarithm of the density. Where two segments meet, the later one counts."""
        highs = Memory.at(self.highs, F64)
        index = first_true(lambda i: highs.load(i) > x, low=0, high=self.length - 1)
        _, rate, anchor, far, *terms = self._row(index)
        inside = self.interpolation.log_slope(x, anchor, far, *terms) - log(abs(rate))
        return where(x < minimum(anchor, far), -math.inf, inside)
