"""The table of a curve's segments as kernels read it.

A row is one cache line: origin, rate, anchor, far, then the interpolation's terms. Rows below the
median are anchored at their left end and measure from `u`. Those above it are anchored at their
right end, measure from `1 - u` and have a negative rate. So each tail keeps its digits. The segment
that holds the median has a row of each kind.
"""

from typing import NamedTuple

import numpy as np

from .._compiler import passes
from .._compiler.control import patch
from .._compiler.lanes import F64, I64, Lanes, clamp, maximum, minimum, where
from .._compiler.memory import Address, Memory
from .._simd.elementary import SMALLEST_NORMAL
from .._simd.probability import Probability, Split
from .._tables.cumulative import cumulative, negated_survival
from .._tables.guide import Guide, build_guide, first_at_least
from .._tables.piece_table import ROW, aligned_rows
from .segments import Floats, Interpolation, Segments

_BLOCK = 2**13  # rows filled at once, which stay in cache while each column is written


def segment_parameters(
    segments: Segments, mass: Floats, interpolation: Interpolation
) -> tuple[int, ...]:
    """The fields of `SegmentTable` that follow its interpolation."""
    below, above = cumulative(mass), negated_survival(mass)
    middle = int(np.searchsorted(below, 0.5))
    rate = 1 / np.maximum(mass / mass.sum(), SMALLEST_NORMAL)
    lower, upper = slice(middle + 1), slice(middle, None)
    rows = aligned_rows(mass.size + 2)  # a guess may point one past the end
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
    interpolation: Interpolation
    guide: Lanes
    shift: Lanes
    length: Lanes
    middle: Lanes  # the last row below the median
    rows: Lanes
    levels: Lanes  # where each row ends: `u` below the median, and `u - 1` above it
    highs: Lanes

    def _row(self, index: Lanes) -> list[Lanes]:
        rows = Memory.at(self.rows, F64)
        return rows.gather_rows(passes.cut(index * ROW), 4 + self.interpolation.term_count)

    def _evaluate(self, p: Probability, index: Lanes) -> Lanes:
        origin, rate, anchor, far, *terms = self._row(index)
        share = (where(rate.view(I64) < 0, p.upper, p.lower) - origin) * abs(rate)
        x = self.interpolation.point(clamp(share, 0.0, 1.0), anchor, far, *terms)
        return clamp(x, minimum(anchor, far), maximum(anchor, far))

    def guess(self, p: Probability) -> tuple[Lanes, Lanes]:
        index, unsettled = Guide(self.guide, self.shift).guess(p)
        return self._evaluate(p, index), unsettled

    def quantile(self, p: Probability) -> Lanes:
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
        """The probability on the anchor's side of `x`."""
        origin, rate, anchor, far, *terms = self._row(index)
        x = clamp(x, minimum(anchor, far), maximum(anchor, far))
        tail = origin + self.interpolation.share(x, anchor, far, *terms) / abs(rate)
        # The next row inwards starts from the exact sum, which holds all across a gap.
        has_next = (index < self.middle) | (index > self.middle + 1)
        most = abs(Memory.at(self.levels, F64).load(where(rate < 0, index - 1, index)))
        return where(has_next & ((x == far) | (tail > most)), most, minimum(tail, 1.0))

    def probability(self, x: Lanes) -> Probability:
        index = first_at_least(Memory.at(self.highs, F64), x, 0, self.length - 1)
        tail = self._tail(x, index)
        past_median = (index == self.middle) & (tail > 0.5)
        tail = patch(tail, past_median, lambda: minimum(self._tail(x, index + 1), 0.5))
        is_upper = past_median | (index > self.middle)
        return Split(where(is_upper, 1 - tail, tail), where(is_upper, tail, 1 - tail))
