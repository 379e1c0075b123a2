"""Cumulative tables of weights, and their search by a guide table and by bisection.

Inverting a discrete distribution means finding the first index `i` with `F[i] >= u`, where the
*steps* `F` are the cumulative probabilities. `Discrete` does this to find a category, `Tabulated`
to find a segment, and `pieces` to find a polynomial piece.

A *guide table* divides [0, 1) into equal cells, and records where in `F` each cell starts. The
method is that of Chen and Asau (1974), "On generating random variates from an empirical
distribution", AIIE Transactions 6, 163-166. See also Devroye (1986), "Non-Uniform Random Variate
Generation", section III.2.4.

Here a cell's 32-bit entry also holds the comparison, so that most draws never read `F`. Let `m =
floor(u * 2**30)`, so that the cell is `m >> shift`, and let `i` be the number of steps in earlier
cells. The entry is chosen so that the answer is `(entry + m) >> shift`:

- With no step in the cell, the entry is `(i - cell) << shift`, which gives `i`.
- With one step, `s = floor(F[i] * 2**30)`, it is `((i + 1) << shift) - s`. That gives `i + 1` if
  `m > s`, and `i` if `m < s`. If `m == s`, 30 bits cannot decide, and the sum's low bits are zero.
- With several steps, it is as with none, but the sign bit is set.

A draw whose sum is negative, or has `shift` low bits of zero, falls back to a bisection of `F`
between the starts of its cell and the next. So the result is always that of an exact search.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A `Probability` `p` offers `u` as `lower`, `1 - u` as `upper`, and the
smaller as `tail`. An `Address` is an array's address as an int, which keeps the array alive.
`split_loop` is a hint for loop fission, and returns its argument. In compiled routines, `HalfWords`
points to 32-bit integers and `Flags` to booleans.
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
    """Add `term` to a double-double number, the unevaluated sum `high + low` (Knuth's two-sum)."""
    high, low = total
    rounded = high + term
    taken = rounded - high
    low = low + ((high - (rounded - taken)) + (term - taken))
    return rounded, low


@traced(float)
def _divide(part: _Sum, whole: _Sum, inverse: Lanes) -> Lanes:
    """Return `part / whole` by one step of residual correction. `inverse` is about `1 / whole`."""
    fraction = part[0] * inverse
    residual = fma(-fraction, whole[0], part[0]) + fma(-fraction, whole[1], part[1])
    return fma(residual, inverse, fraction)


@traced(float)
def _scale_for(largest: Lanes) -> Lanes:
    """Return the power of two that brings `largest` into [1/2, 1), kept within `2**+-1000`.

    Scaling by it is exact, and keeps the sums of huge or tiny weights in range.
    """
    # For a biased exponent e, the scale is `2**(1022 - e)`, whose own is `2045 - e`. The limits are
    # the bias, 1023, less and plus 1000.
    return (clamp(2045 - (largest.view(I64) >> 52), 23, 2023) << 52).view(F64)


@Routine
def accumulate(weights: Floats, table: Floats, rows: int, count: int, from_above: int) -> None:
    """Fill `table` with the cumulative probabilities of `rows` rows of `count` weights.

    Entry `i` is `P(index <= i)`, or `-P(index > i)` if `from_above`. Sums are in double-double
    arithmetic and rounded once, so an entry is correctly rounded except very near a tie. Entries
    never fall, and a weight of zero repeats its neighbour's entry, so that it is never drawn. The
    last positive weight brings the sum to exactly 1.
    """
    for start in range(0, rows * count, count):
        first, step = (start + count - 1, -1) if from_above else (start, 1)
        scale = _scale_for(greatest(offset_pointer(weights, start), count))
        whole = part = (0.0, 0.0)
        for index in range(count):
            whole = _add(whole, weights[first + index * step] * scale)
        fraction, inverse = 0.0, 1 / (whole[0] + whole[1]) if whole[0] else 0.0
        for index in range(count):
            before, target = fraction, first + index * step
            part = _add(part, weights[target] * scale)
            is_last = (part[0] == whole[0]) & (part[1] == whole[1])
            fraction = max(fraction, 1.0 if is_last else min(_divide(part, whole, inverse), 1.0))
            table[target] = -before if from_above else fraction


def _accumulated(weights: NDArray[np.number], from_above: bool) -> NDArray[np.float64]:
    table, count = np.empty(weights.shape), weights.shape[-1]
    accumulate.call_without_gil(
        np.ascontiguousarray(weights, float), table, table.size // count, count, from_above
    )
    return table


def cumulative(weights: np.ndarray) -> np.ndarray:
    """Return `P(index <= i)` for weights along the last axis."""
    return _accumulated(weights, from_above=False)


def negated_survival(weights: np.ndarray) -> np.ndarray:
    """Return `-P(index > i)` for weights along the last axis.

    Unlike `1 - cumulative(weights)`, it keeps its digits where it is tiny. It is negated so that it
    rises, as the searches need.
    """
    return _accumulated(weights, from_above=True)


MAX_STEPS = 2**LEADING_BITS - 1  # a guide needs more cells than steps, and has at most 2**30
_NEEDS_SEARCH = 2**31  # the sign bit of a guide's entry
_NOTHING_AVOIDED = np.zeros(0, bool)


@Routine
def _fill_guide(
    cumulative: Floats,
    rows: int,
    count: int,
    shift: int,
    guide: HalfWords,
    avoided: Flags,
    avoided_size: int,
) -> None:
    """Write the guide's entries for each row of `count` steps, as the module docstring says.

    A row has two spare cells: one for the steps at exactly 1, and one that ends that cell's
    bracket.
    """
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
                avoided_size > 0
                and (avoided[min(first, count - 1)] | avoided[min(index, count - 1)]) > 0
            )
            if index == first + 1 and not avoid:
                entries[cell] = (index << shift) - step
            else:
                entries[cell] = ((first - cell) << shift) + (index > first or avoid) * _NEEDS_SEARCH


def _cell_bits(count: int, rows: int) -> int:
    """Return log2 of the number of cells in the guide to each row of `count` steps.

    More cells send fewer draws to the search, but take more cache and more time to fill. The sizes
    are heuristics. The encoding only needs more cells than steps, so that `index << shift` fits 30
    bits.
    """
    least = count.bit_length()
    # Many rows share the cache, so each gets only 2 to 4 cells a step.
    if rows > 16:
        return min(least + 1, LEADING_BITS)
    # Take at least 32 KiB, then 16 to 32 cells a step up to 256 KiB, then 4 to 8 up to 16 MiB.
    best = max(13, min(least + 4, 16), min(least + 2, 22))
    return max(least, best)


def build_guide(
    cumulative: np.ndarray, avoided: np.ndarray = _NOTHING_AVOIDED
) -> tuple[Address, int]:
    """Return the address of a guide to each row of `cumulative`, and the guide's `shift`.

    `avoided` is an optional mask over the indices of a single row. Draws that land on those indices
    are marked as needing the search, which lets the caller treat them specially.
    """
    rows = np.ascontiguousarray(cumulative, float).reshape(-1, cumulative.shape[-1])
    bits = _cell_bits(rows.shape[1], len(rows))
    guide = np.empty((len(rows), 2**bits + 2), np.int32)
    _fill_guide.call_without_gil(
        rows, *rows.shape, LEADING_BITS - bits, guide, avoided, avoided.size
    )
    return Address(guide), LEADING_BITS - bits


def empty_guide() -> tuple[Address, int]:
    """Return the address and `shift` of a guide that sends every draw to the fallback."""
    # The guide has one cell and the two spare ones, each with only its sign bit set.
    return Address(np.full(3, -_NEEDS_SEARCH, np.int32)), LEADING_BITS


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
    """A guide table as kernels read it.

    `address` and `shift` come from `build_guide`. `row` picks each lane's row, if there are
    several. `is_large` says that the guide is likely to miss the cache, so that its entries are
    prefetched.
    """

    def __init__(
        self, address: Lanes, shift: Lanes, row: Lanes | None = None, is_large: bool = False
    ) -> None:
        self._is_large = is_large
        self._entries, self._shift, self._row = Memory.at(address, I32), shift.to(I32), row

    def _offset(self, cell: Lanes) -> Lanes:
        """Return where a cell's entry is."""
        if self._row is None:
            return cell
        row_length = ((2**LEADING_BITS >> self._shift) + 2).to(I64)
        return self._row * row_length + cell.to(I64)

    def guess(self, p: Probability) -> tuple[Lanes, Lanes]:
        """Return 32-bit indices from one look-up, and a mask of the lanes that need `search`.

        An index may equal the table's length, so what it indexes needs a spare entry or a clamp.
        """
        # This is the module docstring's `m`.
        leading = p.leading_bits
        cell = leading >> self._shift
        if self._is_large and cell.width > 1:
            self._entries.prefetch_each(cell)
        total = self._entries.gather(self._offset(split_loop(cell))) + leading
        # Keeping the sign bit and the low bits lets one comparison test for both reasons.
        needs_fallback = (total & (((1 << self._shift) - 1) | _NEEDS_SEARCH)) <= 0
        return (total & (_NEEDS_SEARCH - 1)) >> self._shift, needs_fallback

    def bracket(self, p: Probability, count: Lanes) -> tuple[Lanes, Lanes]:
        """Return the least and the greatest index that the answer can be, of `count` steps."""

        def start_of(cell: Lanes, entry: Lanes) -> Lanes:
            total = entry + (cell << self._shift)
            return ((total & (_NEEDS_SEARCH - 1)) >> self._shift).to(I64)

        cell = p.leading_bits >> self._shift
        own, following = self._entries.gather_rows(self._offset(cell), 2)
        # `start_of` is one too high if a cell's only step is at its very start, hence the `- 1`.
        first, last = start_of(cell, own) - 1, start_of(cell + 1, following)
        return clamp(first, 0, count - 1), clamp(last, 0, count - 1)

    def search(self, p: Probability, cumulative: Memory, count: Lanes) -> Lanes:
        """Return the first index whose step reaches `p`, exactly and on one lane."""
        return first_at_least(cumulative, p.lower, *self.bracket(p, count))
