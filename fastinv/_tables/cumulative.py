"""Search of a cumulative table: one look-up in a guide, and now and then a binary search.

The guide splits the leading 30 bits `m` of `u` into a cell and `shift` further bits. A cell's
32-bit entry is made so that `entry + m` has the answer above those bits, carry included: where the
cell holds one step of the table, the addition itself compares `m` with that step. The sum's low
bits are zero when `m` ties with the step, and it is negative when the cell holds several steps.
Only those draws go on to a binary search, which the neighbouring entries bracket.

Running shares of a total, each correctly rounded but for the rarest ties.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._compiler.control import Variable, while_any
from .._compiler.functions import Flags, Floats, HalfWords, traced
from .._compiler.lanes import F64, I32, I64, Lanes, clamp, fma, where
from .._compiler.memory import Address, Memory
from .._compiler.passes import split_loop
from .._compiler.pointers import offset_pointer
from .._compiler.routines import Routine
from .._math.simd.probability import LEADING_BITS, Probability
from .._math.simd.scan import greatest

_Sum = tuple[Lanes, Lanes]


@traced((float, float))
def _add(total: _Sum, term: Lanes) -> _Sum:
    """Add to an unevaluated sum of two doubles (Knuth's two-sum)."""
    high, low = total
    rounded = high + term
    taken = rounded - high
    low = low + ((high - (rounded - taken)) + (term - taken))
    return rounded, low


@traced(float)
def _divide(part: _Sum, whole: _Sum, inverse: Lanes) -> Lanes:
    share = part[0] * inverse
    rest = fma(-share, whole[0], part[0]) + fma(-share, whole[1], part[1])
    return fma(rest, inverse, share)


@traced(float)
def _scale_for(largest: Lanes) -> Lanes:
    """A power of two that keeps sums of huge or tiny weights in range, and rounds nothing."""
    return (clamp(2045 - (largest.view(I64) >> 52), 23, 2023) << 52).view(F64)


@Routine
def accumulate(weights: Floats, shares: Floats, rows: int, count: int, from_above: int) -> None:
    for start in range(0, rows * count, count):
        first, step = (start + count - 1, -1) if from_above else (start, 1)
        scale = _scale_for(greatest(offset_pointer(weights, start), count))
        whole = part = (0.0, 0.0)
        for index in range(count):
            whole = _add(whole, weights[first + index * step] * scale)
        share, inverse = 0.0, 1 / (whole[0] + whole[1]) if whole[0] else 0.0
        for index in range(count):
            before, place = share, first + index * step
            part = _add(part, weights[place] * scale)
            is_last = (part[0] == whole[0]) & (part[1] == whole[1])
            share = max(share, 1.0 if is_last else min(_divide(part, whole, inverse), 1.0))
            shares[place] = -before if from_above else share


def _shares(weights: NDArray[np.number], from_above: bool) -> NDArray[np.float64]:
    shares, count = np.empty(weights.shape), weights.shape[-1]
    accumulate.call_without_gil(
        np.ascontiguousarray(weights, float), shares, shares.size // count, count, from_above
    )
    return shares


def cumulative(weights: np.ndarray) -> np.ndarray:
    """`P(index <= i)` along the last axis."""
    return _shares(weights, False)


def negated_survival(weights: np.ndarray) -> np.ndarray:
    """`-P(index > i)`: accurate where it is tiny, and rising, as searches need."""
    return _shares(weights, True)


MAX_STEPS = 2**LEADING_BITS - 1
_CROWDED = 2**31
_NONE = np.zeros(0, bool)


@Routine
def _fill(
    cumulative: Floats,
    rows: int,
    count: int,
    shift: int,
    guide: HalfWords,
    avoided: Flags,
    avoids: int,
) -> None:
    cells = (2**LEADING_BITS >> shift) + 2
    for row in range(rows):
        index, steps, entries = (
            0,
            offset_pointer(cumulative, row * count),
            offset_pointer(guide, row * cells),
        )
        for cell in range(cells):
            first, step = index, 0
            while index < count and int(steps[index] * 2**LEADING_BITS) >> shift == cell:
                step = int(steps[index] * 2**LEADING_BITS)
                index += 1
            avoid = (
                avoids > 0 and (avoided[min(first, count - 1)] | avoided[min(index, count - 1)]) > 0
            )
            if index == first + 1 and not avoid:
                entries[cell] = (index << shift) - step
            else:
                entries[cell] = ((first - cell) << shift) + (index > first or avoid) * _CROWDED


def _cell_bits(count: int, rows: int) -> int:
    """Enough cells that few are crowded, while the guide stays in cache."""
    least = count.bit_length()
    if rows > 16:
        return min(least + 1, LEADING_BITS)
    best = max(13, min(least + 4, 16), min(least + 2, 22))
    return max(least, best)


def build_guide(cumulative: np.ndarray, avoided: np.ndarray = _NONE) -> tuple[Address, int]:
    """The guide to each row of `cumulative`, and its `shift`. It never settles on `avoided`."""
    rows = np.ascontiguousarray(cumulative, float).reshape(-1, cumulative.shape[-1])
    bits = _cell_bits(rows.shape[1], len(rows))
    guide = np.empty((len(rows), 2**bits + 2), np.int32)
    _fill.call_without_gil(rows, *rows.shape, LEADING_BITS - bits, guide, avoided, avoided.size)
    return Address(guide), LEADING_BITS - bits


def empty_guide() -> tuple[Address, int]:
    """A guide that leaves every draw unsettled."""
    return Address(np.full(3, -_CROWDED, np.int32)), LEADING_BITS


def first_true(
    holds: Callable[[Lanes], Lanes], low: Lanes | int, high: Lanes | int, unrolled: int = 0
) -> Lanes:
    """Return the least int64 from `low` to `high` at which `holds` is true, or else `high`.

    This is bisection, so `holds` must be false up to some point and true from there on. The last
    `unrolled` steps run with no loop test, whether they are needed or not. With none of those, and
    on one lane, `holds(high)` is never evaluated.
    """
    first, last = Variable(low), Variable(high)

    def halve() -> None:
        middle = first.get() + ((last.get() - first.get()) >> 1)
        reached = holds(middle)
        first.set(where(reached | (middle == last.get()), first.get(), middle + 1))
        last.set(where(reached, middle, last.get()))

    with while_any(lambda: first.get() < last.get() - (2**unrolled - 1)):
        halve()
    for _ in range(unrolled):
        halve()
    return last.get()


def last_true(holds: Callable[[Lanes], Lanes], low: Lanes | int, high: Lanes | int) -> Lanes:
    """Return the greatest int64 from `low` to `high` at which `holds` is true, or else `low`.

    This mirrors `first_true`, so on one lane `holds(low)` is never evaluated.
    """
    return -first_true(lambda negated: holds(-negated), -high, -low)


def first_at_least(table: Memory, target: Lanes, low: Lanes | int, high: Lanes | int) -> Lanes:
    """Return the first index from `low` to `high` whose entry reaches `target`, or else `high`."""
    # A guide's bracket is usually short, and a spare step costs less than a mispredicted loop exit.
    return first_true(lambda index: table.load(index) >= target, low, high, unrolled=3)


class Guide:
    """A guide as kernels read it."""

    def __init__(
        self, address: Lanes, shift: Lanes, row: Lanes | None = None, is_large: bool = False
    ) -> None:
        self._is_large = is_large
        self._entries, self._shift, self._row = Memory.at(address, I32), shift.to(I32), row

    def _entry(self, cell: Lanes) -> Lanes:
        if self._row is None:
            return self._entries.gather(cell)
        row_length = ((2**LEADING_BITS >> self._shift) + 2).to(I64)
        return self._entries.gather(self._row * row_length + cell.to(I64))

    def guess(self, p: Probability) -> tuple[Lanes, Lanes]:
        """32-bit indices, at most the table's length, and a mask of those that need `search`."""
        leading = p.leading_bits
        cell = leading >> self._shift
        if self._is_large and cell.width > 1:
            self._entries.prefetch_each(cell)
        total = self._entry(split_loop(cell)) + leading
        needs_fallback = (total & (((1 << self._shift) - 1) | _CROWDED)) <= 0
        return (total & (_CROWDED - 1)) >> self._shift, needs_fallback

    def bracket(self, p: Probability, count: Lanes) -> tuple[Lanes, Lanes]:
        """Indices that the answer lies between."""

        def start_of(cell: Lanes) -> Lanes:
            total = self._entry(cell) + (cell << self._shift)
            return ((total & (_CROWDED - 1)) >> self._shift).to(I64)

        cell = p.leading_bits >> self._shift
        return clamp(start_of(cell) - 1, 0, count - 1), clamp(start_of(cell + 1), 0, count - 1)

    def search(self, p: Probability, cumulative: Memory, count: Lanes) -> Lanes:
        return first_at_least(cumulative, p.lower, *self.bracket(p, count))
