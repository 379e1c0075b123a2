"""A quantile as a function of the tail and of one parameter, as kernels read it.

The parameter's range is cut into columns. In a column, each binade of either tail is cut into equal
cells, and each cell has a patch: a row of eight for each power of the parameter, as in `patches`.
A patch gives a level `z` that rises with x. It is x itself, or else the logarithm of x's distance
from 0 or from an end of the support, negated where that distance falls.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._compiler.control import Variable, for_range, unsplit, when_any, where_rare, while_any
from .._compiler.lanes import F64, I32, I64, Lanes, align, clamp, constant, maximum, minimum, where
from .._compiler.memory import Address, Memory
from .._compiler.passes import split_loop
from .._math.simd.elementary import bits_of, exp, log, log_regular, polynomial, shallow_polynomial
from .._math.simd.probability import Probability, Tail
from .polynomial_grid import ROW, aligned

Floats = NDArray[np.float64]
T = TypeVar("T", Lanes, Floats)

# The bits of a cell's kind. A FAR cell is a line in the logarithm of the tail, and is the last.
LOGARITHM, FALLING, FROM_END, FAR = 1, 2, 4, 8
BINADES = 64  # binade j has the tails from 2**-(j + 2) to twice that, and the last has the rest
DEPTH = 40  # tails are fitted down to 2**-DEPTH, at least
MOST_SPLITS = 10  # halvings of a binade
END_TERMS = 16  # an intercept and a slope in the value, and then a polynomial in its place

# The table's words: a header, the guide to the columns, the columns and the patches.
_LEAST_KEPT, _LEAST, _SHIFT, _FIRST_SLOT, _SLOTS, _WALKS, _MOVES, _LOW, _HIGH, _GUIDE = range(10)
_CENTER, _RATE, _STOP, _ENDS = range(4)
_CELLS = _ENDS + 2 * END_TERMS
_COLUMN = _CELLS + 2 * BINADES
_MOST_SLOTS = 2**12
_LEAST_TAIL, _MOST_TAIL = 2.0**-1022, 0.5 - 2.0**-54


class Columns(NamedTuple):
    """What a fit gives and a pickle holds. Three arrays go by column, binade and side."""

    edges: Floats
    ends: Floats  # of the support, by column, side and term
    halvings: NDArray[np.uint8]  # cell i has the tails from i to i + 1, over 2**halvings
    kinds: NDArray[np.uint8]
    origins: NDArray[np.int32]  # cell i has the patch origin + i
    patches: Floats


def centers_and_rates(edges: Floats) -> tuple[Floats, Floats]:
    """`(value - center) * rate` is the place in a column, from -1/2 to 1/2."""
    return edges[:-1] / 2 + edges[1:] / 2, 1 / np.diff(edges)


def end_at(terms: list[T], value: T, place: T) -> T:
    """With no FMA, so that NumPy and lanes give the same bits."""
    curve = terms[-1]
    for term in terms[-2:1:-1]:
        curve = curve * place + term
    return terms[0] + terms[1] * value + curve


def _guide(edges: Floats) -> tuple[list[int], NDArray[np.intp]]:
    """Slots go by the leading bits of a value's size, and then by its sign."""
    inner = abs(edges[1:-1][edges[1:-1] != 0]).view(np.int64)
    most = bits_of(abs(edges).max())
    least, shift = int(inner.min(initial=most)) - 1, 52
    while (inner % 2**shift).any() and (most - least) >> shift < _MOST_SLOTS // 2:
        shift -= 1
    sizes = (np.arange(least >> shift, (most >> shift) + 2) << shift).view(np.float64)
    starts = np.column_stack([sizes[:-1], -sizes[1:]]).ravel()
    walks = bool((inner % 2**shift).any())
    header = [least, shift, least >> shift, starts.size, walks]
    return header, np.searchsorted(edges[1:-1], starts, side="right")


def laid_out(columns: Columns, least_kept: float) -> tuple[Address, Columns]:
    """The table, and the columns with their patches in it, so that those are held once."""
    edges, ends, halvings, kinds, origins, patches = columns
    header, guide = _guide(edges)
    first_column, count = _GUIDE + guide.size, len(ends)
    first_patch = -(-(first_column + count * _COLUMN) // ROW) * ROW
    table = aligned(first_patch + patches.size)
    words = table.view(np.int64)
    moves = ends[..., 1:].any() or (ends != ends[0]).any()
    table[_LEAST_KEPT], words[_LEAST:_LOW] = least_kept, [*header, moves]
    table[_LOW:_GUIDE] = ends[0, :, 0]
    words[_GUIDE:first_column] = first_column + _COLUMN * guide
    blocks = table[first_column:][: count * _COLUMN].reshape(count, _COLUMN)
    blocks[:, _CENTER], blocks[:, _RATE] = centers_and_rates(edges)
    blocks[:, _STOP] = np.append(edges[1:-1], math.inf)
    blocks[:, _ENDS:_CELLS] = ends.reshape(count, -1)
    starts = (first_patch + ROW * ROW * origins.astype(np.int64)) & (2**32 - 1)
    cells = (halvings.astype(np.int64) + 1023) << 52 | kinds.astype(np.int64) << 32 | starts
    blocks.view(np.int64)[:, _CELLS:] = cells.reshape(count, -1)
    table[first_patch:] = patches.ravel()
    return Address(table), columns._replace(patches=table[first_patch:].reshape(patches.shape))


def least_kept(address: Lanes) -> Lanes:
    return Memory.at(address, F64).load(_LEAST_KEPT)


def support_of(table: Floats, value: Floats) -> tuple[Floats, Floats]:
    """`Column.support`, on arrays."""
    words = table.view(np.int64)
    if not words[_MOVES]:
        return table[_LOW], table[_HIGH]
    slot = (np.maximum(abs(value).view(np.int64), words[_LEAST]) >> words[_SHIFT]) - words[
        _FIRST_SLOT
    ]
    column = words[_GUIDE + 2 * slot + np.signbit(value)]
    while (is_past := value > table[column + _STOP]).any():
        column = column + _COLUMN * is_past
    place = (value - table[column + _CENTER]) * table[column + _RATE]
    low, high = (
        end_at([table[column + first + i] for i in range(END_TERMS)], value, place)
        for first in (_ENDS, _ENDS + END_TERMS)
    )
    return low, high


class _Cell(NamedTuple):
    word: Lanes  # the exponent of its rate, its kind, and where the patch of cell 0 would start
    number: Lanes
    terms: list[Lanes]  # of the level, in the place of the tail

    def has(self, kind: int) -> Lanes:
        return (self.word & (kind << 32)) != 0

    @property
    def sign(self) -> Lanes:
        return where(self.has(FALLING), -1.0, 1.0)

    def place(self, tail: Lanes) -> Lanes:
        scaled = tail * _rate(self.word)
        place = scaled - self.number.to(F64) - 0.5
        return where_rare(place, self.has(FAR), lambda: log_regular(scaled))

    def level(self, tail: Lanes) -> Lanes:
        return shallow_polynomial(self.place(tail), self.terms)


def _rate(word: Lanes) -> Lanes:
    return (word & -(2**52)).view(F64)


class Column:
    """The table at one value a lane. Any value or tail, such as a spare lane's, reads inside it."""

    def __init__(self, address: Lanes, value: Lanes) -> None:
        self._stream_state, self._floats = words, floats = (
            Memory.at(address, I64),
            Memory.at(address, F64),
        )
        size = maximum(abs(value), floats.load(_LEAST)).view(I64)
        slot = (((size >> words.load(_SHIFT)) - words.load(_FIRST_SLOT)) << 1) | value.view(
            I64
        ) >> 63
        start = Variable((words + _GUIDE).gather(where(slot.below(words.load(_SLOTS)), slot, 0)))

        def is_past() -> Lanes:
            return value > (floats + _STOP).gather(start.get())

        with when_any(words.load(_WALKS) != 0), while_any(is_past):
            start.set(start.get() + where(is_past(), _COLUMN, 0))
        self._start, self._value = start.get(), value
        center, rate = floats.gather_rows(self._start, 2)
        self._place = (value - center) * rate

    def support(self) -> tuple[Lanes, Lanes]:
        ends = [Variable(self._floats.load(end), self._value.width) for end in (_LOW, _HIGH)]
        with when_any(self._stream_state.load(_MOVES) != 0):
            for end, first in zip(ends, (_ENDS, _ENDS + END_TERMS), strict=True):
                terms = (self._floats + first).gather_rows(self._start, END_TERMS)
                end.set(end_at(terms, self._value, self._place))
        return ends[0].get(), ends[1].get()

    def _cell(self, tail: Lanes, is_upper: Lanes) -> _Cell:
        binade = minimum(1021 - (tail.view(I64) >> 52), BINADES - 1)
        word = (self._stream_state + _CELLS).gather(self._start + (binade << 1) + is_upper.to(I64))
        number = (tail * _rate(word)).to(I32)
        return _Cell(word, number, self._collapsed(split_loop(word.to(I32) + number * (ROW * ROW))))

    def _collapsed(self, start: Lanes) -> list[Lanes]:
        def row_at(start: Lanes, place: Lanes) -> Lanes:
            rows = self._floats + start.widen(I64)
            return shallow_polynomial(place, [rows.load(ROW * i, ROW) for i in range(ROW)])

        if (width := start.width) == 1:
            row = row_at(start, self._place)
            return [Lanes.of_scalar(row.scalar(power)) for power in range(ROW)]
        starts, places = Memory.holding(start), Memory.holding(self._place.spread(width))
        rows = Memory.on_stack(F64, ROW * width)
        with for_range(width) as lane:
            rows.store(ROW * lane, row_at(starts.load(lane), places.load(lane)))
        return rows.gather_rows(constant(list(range(0, ROW * width, ROW))), ROW)

    def quantile(self, p: Probability) -> Lanes:
        tail = clamp(p.tail, _LEAST_TAIL, _MOST_TAIL)
        cell = self._cell(tail, p.is_upper)
        level, ends = cell.level(tail), self.support()

        def from_logarithm() -> Lanes:
            return _anchor(cell, *ends) + cell.sign * exp(cell.sign * level)

        return clamp(where_rare(level, cell.has(LOGARITHM), from_logarithm), *ends)

    def _searched(self, x: Lanes) -> tuple[Lanes, Lanes, _Cell, Lanes]:
        """The tail at `x`, its side, its cell and the level of `x`, by bisection of its bits."""
        ends = self.support()
        x, half, _ = align(x, _MOST_TAIL, self._value)

        def level_of_x(cell: _Cell) -> Lanes:
            def logarithm() -> Lanes:
                distance = cell.sign * (x - _anchor(cell, *ends))
                return cell.sign * log(maximum(distance, math.ulp(0)))

            return where_rare(x, cell.has(LOGARITHM), logarithm)

        middle = self._cell(half, half < 0)
        is_upper = level_of_x(middle) > middle.level(half)
        bits, cell_bits = Variable(0, x.width), 52 - MOST_SPLITS

        def tail_of(bits: Lanes) -> Lanes:
            return clamp(bits.view(F64), _LEAST_TAIL, _MOST_TAIL)

        def keep(tried: Lanes, cell: _Cell, wanted: Lanes) -> None:
            level = cell.level(tail_of(tried))
            is_short = where(is_upper, level >= wanted, level <= wanted) & (tried < bits_of(0.5))
            bits.set(where(is_short, tried, bits.get()))

        with for_range(62 - cell_bits) as step:
            tried = bits.get() | (2**61 >> step)
            cell = self._cell(tail_of(tried), is_upper)
            keep(tried, cell, level_of_x(cell))
        cell = self._cell(tail_of(bits.get()), is_upper)
        wanted = level_of_x(cell)
        with for_range(cell_bits) as step:
            keep(bits.get() | (2 ** (cell_bits - 1) >> step), cell, wanted)
        return bits.get().view(F64), is_upper, cell, wanted

    def probability(self, x: Lanes) -> Probability:
        with unsplit():
            tail, is_upper, _, _ = self._searched(x)
        return Tail(tail, is_upper)

    def log_density(self, x: Lanes) -> Lanes:
        with unsplit():
            tail, _, cell, level = self._searched(x)
        slopes = [power * term for power, term in enumerate(cell.terms) if power]
        slope = abs(polynomial(cell.place(maximum(tail, _LEAST_TAIL)), slopes))
        far_place = where(
            slope > 0, minimum((level - cell.terms[0]) / cell.terms[1], 0.0), -math.inf
        )
        in_level = where(cell.has(FAR), far_place, 0.0) - log(_rate(cell.word))
        in_level = in_level - log(maximum(slope, math.ulp(0)))
        return in_level - where(cell.has(LOGARITHM), cell.sign * level, 0.0)


def _anchor(cell: _Cell, low: Lanes, high: Lanes) -> Lanes:
    return where(cell.has(FROM_END), where(cell.has(FALLING), high, low), 0.0)
