"""The quantile of a one-parameter family, as a table over the parameter and the tail probability.

`_fitting/family` fits the table and returns `Columns`. `laid_out` packs those into one array, and
the law in `_laws/family_from_pdf.py` reads that through `Column`. Every lane may have its own
parameter, which this module calls the *value*.

The value's range is divided into *columns*. Within a column, each binade of either tail is divided
into equal *cells*. A cell holds a polynomial with 8 by 8 coefficients in two local coordinates,
each called `t`, which run from -1/2 to 1/2 across the column and across the cell.

The polynomial gives a *level* that rises with x. The level is either x itself, or the logarithm of
x's distance from an *anchor* (0 or an end of the support), negated if that distance falls as x
rises. The logarithm suits heavy tails and poles, where x varies over many orders of magnitude.

A column whose quantile is too rough for such cells has its CDF in `rough_table.py` instead.

A look-up needs no search in the usual case: the leading bits of the value index a guide to the
columns, the tail's exponent gives the binade, and a multiplication gives the cell.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A *tail* is the smaller of `u` and `1 - u`, and a *binade* runs from a power
of two to the next. `ROW` is 8, the number of coefficients in each coordinate. An `Address` is an
array's address as an int, which keeps the array alive. `where_rare` is a `where` that computes its
last argument only if some lane needs it. `split_loop` is a hint for loop fission, and returns its
argument. `unsplit` turns such hints off.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._compiler.control import (
    Variable,
    for_each_set,
    for_range,
    unsplit,
    wanted_lanes,
    when_any,
    where_rare,
    while_any,
)
from .._compiler.lanes import (
    F64,
    I32,
    I64,
    Lanes,
    as_lanes,
    clamp,
    constant,
    emitter,
    maximum,
    minimum,
    sqrt,
    where,
)
from .._compiler.memory import Address, Memory
from .._compiler.passes import split_loop
from .._math.simd.elementary import bits_of, estrin_polynomial, exp, log, log_regular, polynomial
from .._math.simd.probability import Probability, Tail
from .polynomial_grid import ROW, aligned, spread

Floats = NDArray[np.float64]
T = TypeVar("T", Lanes, Floats)

# The bits of a cell's kind say how its level gives x. With none set, the level is x.
LOGARITHM = 1  # x = anchor + exp(level)
FALLING = 2  # with LOGARITHM, x = anchor - exp(-level) instead
FROM_END = 4  # the anchor is an end of the support (the upper one if FALLING), and not 0
FAR = 8  # the level is linear in log(tail), which extrapolates beyond the fitted tails

BINADES = 64  # binade j has the tails from 2**-(j + 2) to twice that, and the last has the rest
DEPTH = 40  # tails are fitted down to at least 2**-DEPTH, or about 1e-12
MOST_SPLITS = 10  # a binade has at most 2**MOST_SPLITS cells
END_TERMS = 16  # the coefficients of one end of the support; see `end_at`

# The table is one array of 64-bit words: a header, the guide, a block for each column, and then the
# cells' coefficients. These are the offsets in the header.
_LEAST_KEPT = 0  # the least probability that a member of the family may be truncated to
_LEAST = 1  # smaller values of `abs(value)` share the guide's first slot
_SHIFT = 2  # the number of low bits of `abs(value)` that the guide ignores
_FIRST_SLOT = 3  # the remaining bits, for the first slot
_SLOTS = 4  # the length of the guide
_NEEDS_WALK = 5  # whether a slot may span several columns
_SUPPORT_MOVES = 6  # 0 if the support is fixed, 1 if its ends are lines in the value, and else 2
_LOW, _HIGH = 7, 8  # the ends of the support, if it is fixed
_APPENDICES, _MOST_APPENDICES = 9, 3  # the offsets of other arrays that follow the cells
_GUIDE = _APPENDICES + _MOST_APPENDICES

# These are the offsets in a column's block. `_STOP` holds the column's upper edge, and `_ENDS` the
# terms of both ends of the support. `_CELLS` holds a `_Cell.word` for each binade and side.
# `_TAG` holds a word of the caller's.
_CENTER, _RATE, _STOP, _TAG, _ENDS = range(5)
_CELLS = _ENDS + 2 * END_TERMS
_COLUMN = _CELLS + 2 * BINADES  # the length of a block

# The guide stops being refined at about this length (32 KiB, a heuristic), and look-ups walk.
_MOST_SLOTS = 2**12
# Tails are clamped to the normal doubles under 1/2, so that their exponent names a binade.
_LEAST_TAIL, _MOST_TAIL = 2.0**-1022, 0.5 - 2.0**-54


class Columns(NamedTuple):
    """The result of a fit. Its fields are part of the pickle format.

    `halvings`, `kinds` and `origins` are indexed by column, binade and side (lower or upper tail).
    """

    edges: Floats  # of the columns, as values of the parameter
    ends: Floats  # of the support, by column, side and term
    halvings: NDArray[np.uint8]  # cell i has the tails from i to i + 1, times 2**-halvings
    kinds: NDArray[np.uint8]
    origins: NDArray[np.int32]  # cell i has the coefficients `patches[origin + i]`
    patches: Floats  # by cell, power of the parameter's t, and power of the tail's t

    @staticmethod
    def of_ends(low: float, terms: Floats) -> "Columns":
        """Return one column from `low`, with the `terms` of its support and a placeholder cell."""
        zeros = np.zeros((1, BINADES, 2), np.uint8)
        cell = np.zeros((1, ROW, ROW))
        return Columns(np.array([low]), terms[None], zeros, zeros, zeros.astype(np.int32), cell)

    @staticmethod
    def joined(columns: "Sequence[Columns]", high: float) -> "Columns":
        """Return the table of single columns, each of which has only its lower edge."""
        firsts = np.cumsum([0, *(len(column.patches) for column in columns)]).tolist()
        moved = (c._replace(origins=c.origins + i) for c, i in zip(columns, firsts, strict=False))
        whole = Columns._make(map(np.concatenate, zip(*moved, strict=True)))
        return whole._replace(edges=np.append(whole.edges, high))


def centers_and_rates(edges: Floats) -> tuple[Floats, Floats]:
    """Return each column's center and rate, such that `t = (value - center) * rate`."""
    return edges[:-1] / 2 + edges[1:] / 2, 1 / np.diff(edges)


def end_at(terms: list[T], value: T, t: T) -> T:
    """Return an end of the support: a line in the value, plus a polynomial in the column's `t`.

    `terms` are the line's intercept and slope, and then the polynomial's coefficients. There is no
    FMA, so that NumPy arrays and lanes give the same bits.
    """
    curve = terms[-1]
    for term in terms[-2:1:-1]:
        curve = curve * t + term
    return terms[0] + terms[1] * value + curve


def opened(value: T, low: Any, high: Any, at_low: Any, at_high: Any) -> T:
    """Return a rising function of the value, in which square roots at its ends are smooth.

    `low` and `high` are the ends of the range, and `at_low` and `at_high` are 1 where a root is
    wanted and otherwise 0.
    """
    root: Any = sqrt if isinstance(value, Lanes) else np.sqrt
    return at_low * root(abs(value - low)) - at_high * root(abs(high - value))


def _guide(edges: Floats, has_jumps: bool) -> tuple[list[int], NDArray[np.intp]]:
    """Return the header's words from `_LEAST` to `_NEEDS_WALK`, and each slot's first column.

    A value's slot is given by the exponent and leading mantissa bits of its magnitude, and then by
    its sign. Bits are added until every edge between columns is on a slot's boundary, or until
    there are too many slots. In that case a look-up walks on from the slot's first column.

    A value on an edge may get either column, unless the law `has_jumps` there. Look-ups then always
    walk, which gives it the lower column.
    """
    inner = abs(edges[1:-1][edges[1:-1] != 0]).view(np.int64)
    most = bits_of(abs(edges).max())
    least, shift = int(inner.min(initial=most)) - 1, 52  # At first no mantissa bit counts.
    while (inner % 2**shift).any() and (most - least) >> shift < _MOST_SLOTS // 2:
        shift -= 1
    magnitudes = (np.arange(least >> shift, (most >> shift) + 2) << shift).view(np.float64)
    starts = np.column_stack([magnitudes[:-1], -magnitudes[1:]]).ravel()
    needs_walk = has_jumps or bool((inner % 2**shift).any())
    starts[0] = 0 if has_jumps else starts[0]
    header = [least, shift, least >> shift, starts.size, needs_walk]
    return header, np.searchsorted(edges[1:-1], starts, side="left" if has_jumps else "right")


def laid_out(
    columns: Columns,
    least_kept: float,
    has_jumps: bool,
    tags: ArrayLike = 0,
    appendices: Sequence[np.ndarray] = (),
) -> tuple[Address, Columns]:
    """Pack the columns into one table, and return its address and equivalent `Columns`.

    The returned columns' coefficients are a view of the table, so that memory holds them only once.
    `tags` has an integer for each column, and `appendices` are arrays of 64-bit words that the
    table carries along, for `appendix` to find.
    """
    edges, ends, halvings, kinds, origins, patches = columns
    header, guide = _guide(edges, has_jumps)
    first_column, count = _GUIDE + guide.size, len(ends)
    # Rounding up to a multiple of `ROW` starts each row of coefficients on a cache line.
    first_cell = -(-(first_column + count * _COLUMN) // ROW) * ROW
    sizes = [-(-part.size // ROW) * ROW for part in appendices]
    offsets = np.cumsum([first_cell + patches.size, *sizes])
    table = aligned(offsets[-1])
    words = table.view(np.int64)
    for index, part in enumerate(appendices):
        words[_APPENDICES + index] = offsets[index]
        words[offsets[index] :][: part.size] = part.view(np.int64)
    support_moves = 2 if ends[..., 2:].any() else ends[..., 1].any() or (ends != ends[0]).any()
    table[_LEAST_KEPT], words[_LEAST:_LOW] = least_kept, [*header, support_moves]
    table[_LOW:_APPENDICES] = ends[0, :, 0]
    words[_GUIDE:first_column] = first_column + _COLUMN * guide
    blocks = table[first_column:][: count * _COLUMN].reshape(count, _COLUMN)
    blocks[:, _CENTER], blocks[:, _RATE] = centers_and_rates(edges)
    blocks[:, _STOP] = np.append(edges[1:-1], math.inf)
    blocks[:, _ENDS:_CELLS] = ends.reshape(count, -1)
    # These pack each `_Cell.word`. An origin may be negative, so its offset is masked to 32 bits,
    # and 1023 is a double's exponent bias.
    starts = (first_cell + ROW * ROW * origins.astype(np.int64)) & (2**32 - 1)
    cells = (halvings.astype(np.int64) + 1023) << 52 | kinds.astype(np.int64) << 32 | starts
    blocks.view(np.int64)[:, _CELLS:] = cells.reshape(count, -1)
    blocks.view(np.int64)[:, _TAG] = tags
    held = table[first_cell : offsets[0]].reshape(patches.shape)
    held[...] = patches
    return Address(table), columns._replace(patches=held)


def appendix(table: T, index: int) -> T:
    """Return where an appendix starts: an address in a kernel, or a view of a NumPy table."""
    if isinstance(table, Lanes):
        return table + 8 * Memory.at(table, I64).load(_APPENDICES + index)
    return table[table.view(np.int64)[_APPENDICES + index] :]


def least_kept(address: Lanes) -> Lanes:
    """Return the least probability that a member of the family may be truncated to."""
    return Memory.at(address, F64).load(_LEAST_KEPT)


def support_of(table: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Return the ends of the support at each value. This is `Column.support` for NumPy arrays."""
    words = table.view(np.int64)
    if not words[_SUPPORT_MOVES]:
        return table[_LOW], table[_HIGH]
    magnitude = np.maximum(abs(value).view(np.int64), words[_LEAST])
    slot = (magnitude >> words[_SHIFT]) - words[_FIRST_SLOT]
    column = words[_GUIDE + 2 * slot + np.signbit(value)]
    while (is_past := value > table[column + _STOP]).any():
        column = column + _COLUMN * is_past
    t = (value - table[column + _CENTER]) * table[column + _RATE]
    low, high = (
        end_at([table[column + first + i] for i in range(END_TERMS)], value, t)
        for first in (_ENDS, _ENDS + END_TERMS)
    )
    return low, high


class _Cell(NamedTuple):
    """A cell of the table, with the parameter's value already substituted in its polynomial."""

    # Bits 52 and up of `word` are those of the double 2**halvings. The kind starts at bit 32, and
    # the low 32 bits are the offset that the coefficients of cell number 0 would have.
    word: Lanes
    number: Lanes  # floor(tail * 2**halvings)
    terms: list[Lanes]  # the coefficients of the level, in powers of the tail's t

    def has(self, kind: int) -> Lanes:
        """Return a mask of the lanes whose cell has this bit in its kind."""
        return (self.word & (kind << 32)) != 0

    @property
    def sign(self) -> Lanes:
        return where(self.has(FALLING), -1.0, 1.0)

    def t(self, tail: Lanes) -> Lanes:
        """Return the polynomial's variable: the cell's `t`, or a logarithm if it is FAR."""
        scaled = tail * _rate(self.word)
        t = scaled - self.number.to(F64) - 0.5
        return where_rare(t, self.has(FAR), lambda: log_regular(scaled))

    def level(self, tail: Lanes) -> Lanes:
        return estrin_polynomial(self.t(tail), self.terms)


def _rate(word: Lanes) -> Lanes:
    """Return `2**halvings`, the reciprocal of a cell's width, from its word."""
    return (word & -(2**52)).view(F64)


def collapsed(floats: Memory, start: Lanes, value_t: Lanes) -> list[Lanes]:
    """Return the coefficients of the 8 by 8 cells at offsets `start`, at the value's `t`.

    Each lane's 8 rows are summed as vectors, with the powers of its value's `t` as weights. The
    results are then transposed, so that each coefficient is a vector over the lanes.
    """

    def row_at(start: Lanes, t: Lanes) -> Lanes:
        rows = floats + start.widen(I64)
        return estrin_polynomial(t, [rows.load(ROW * i, ROW) for i in range(ROW)])

    if (width := start.width) == 1:
        row = row_at(start, value_t)
        return [Lanes.of_scalar(row.scalar(power)) for power in range(ROW)]
    starts, ts = Memory.holding(start), Memory.holding(value_t.broadcast(width))
    rows = Memory.on_stack(F64, ROW * width)
    loop = for_range(width)
    if emitter.wanted is not None:  # Lanes that `by_cases` will discard get zeros.
        rows.store(0, constant(0.0, width=ROW * width))
        loop = for_each_set(wanted_lanes(width).mask_bits())
    with loop as lane:
        rows.store(ROW * lane, row_at(starts.load(lane), spread(ts.load(lane))))
    return rows.gather_rows(constant(list(range(0, ROW * width, ROW))), ROW)


class Column:
    """The table at one value of the parameter in each lane, as kernels read it.

    Any value or tail reads inside the table, so the unused lanes of a vector may hold anything.
    """

    def __init__(self, address: Lanes, value: Lanes) -> None:
        """Find each lane's column in the table at `address`, and the value's `t` in it."""
        self._words = words = Memory.at(address, I64)
        self._floats = floats = Memory.at(address, F64)
        magnitude = maximum(abs(value), floats.load(_LEAST)).view(I64)
        magnitude_slot = (magnitude >> words.load(_SHIFT)) - words.load(_FIRST_SLOT)
        slot = (magnitude_slot << 1) | (value.view(I64) >> 63)
        # `below` compares as unsigned, so any slot outside the guide is replaced by 0.
        start = Variable((words + _GUIDE).gather(where(slot.below(words.load(_SLOTS)), slot, 0)))

        def is_past() -> Lanes:
            return value > (floats + _STOP).gather(start.get())

        with when_any(words.load(_NEEDS_WALK) != 0), while_any(is_past):
            start.set(start.get() + where(is_past(), _COLUMN, 0))
        self._start, self._value = start.get(), value
        center, rate = floats.gather_rows(self._start, 2)
        self.t = (value - center) * rate

    def support(self) -> tuple[Lanes, Lanes]:
        ends = [Variable(self._floats.load(end), self._value.width) for end in (_LOW, _HIGH)]
        for motion, count in (1, 2), (2, END_TERMS):
            with when_any(self._words.load(_SUPPORT_MOVES) == motion):
                for end, first in zip(ends, (_ENDS, _ENDS + END_TERMS), strict=True):
                    terms = (self._floats + first).gather_rows(self._start, count)
                    # A line's polynomial is 0.
                    end.set(end_at(terms + [constant(0.0)] * (count == 2), self._value, self.t))
        return ends[0].get(), ends[1].get()

    @property
    def tag(self) -> Lanes:
        return (self._words + _TAG).gather(self._start)

    def _cell(self, tail: Lanes, is_upper: Lanes) -> _Cell:
        """Return the cell that holds each lane's tail."""
        # Binade 0 starts at 1/4, whose biased exponent is 1021.
        binade = minimum(1021 - (tail.view(I64) >> 52), BINADES - 1)
        word = (self._words + _CELLS).gather(self._start + (binade << 1) + is_upper.to(I64))
        number = (tail * _rate(word)).to(I32)
        start = split_loop(word.to(I32) + number * (ROW * ROW))
        return _Cell(word, number, collapsed(self._floats, start, self.t))

    def quantile(self, p: Probability) -> Lanes:
        tail = clamp(p.tail, _LEAST_TAIL, _MOST_TAIL)
        cell = self._cell(tail, p.is_upper)
        level, ends = cell.level(tail), self.support()

        def from_logarithm() -> Lanes:
            return _anchor(cell, *ends) + cell.sign * exp(cell.sign * level)

        return clamp(where_rare(level, cell.has(LOGARITHM), from_logarithm), *ends)

    def _invert(self, x: Lanes) -> tuple[Lanes, Lanes, _Cell, Lanes]:
        """Return the tail at `x`, whether it is the upper one, its cell, and the level of `x`.

        The tail is found by bisection on its bits, from the highest down. The exponent and the
        first `MOST_SPLITS` bits of the mantissa determine the cell, so the later steps need no
        look-up.
        """
        ends = self.support()
        x, half, _ = as_lanes(x, _MOST_TAIL, self._value)

        def level_of_x(cell: _Cell) -> Lanes:
            def logarithm() -> Lanes:
                distance = cell.sign * (x - _anchor(cell, *ends))
                return cell.sign * log(maximum(distance, math.ulp(0)))

            return where_rare(x, cell.has(LOGARITHM), logarithm)

        middle = self._cell(half, is_upper=half < 0)  # The mask is all false.
        is_upper = level_of_x(middle) > middle.level(half)
        bits, cell_bits = Variable(0, x.width), 52 - MOST_SPLITS

        def tail_of(bits: Lanes) -> Lanes:
            return clamp(bits.view(F64), _LEAST_TAIL, _MOST_TAIL)

        def keep(tried: Lanes, cell: _Cell, wanted: Lanes) -> None:
            level = cell.level(tail_of(tried))
            is_below = where(is_upper, level >= wanted, level <= wanted) & (tried < bits_of(0.5))
            bits.set(where(is_below, tried, bits.get()))

        # A double under 2 has its top two bits clear, so the search starts at bit 61.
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
            tail, is_upper, _, _ = self._invert(x)
        return Tail(tail, is_upper)

    def log_density(self, x: Lanes) -> Lanes:
        """Return the logarithm of the density, `d(tail)/dt * dt/d(level) * d(level)/dx`."""
        with unsplit():
            tail, _, cell, level = self._invert(x)
        slopes = [power * term for power, term in enumerate(cell.terms) if power]
        slope = abs(polynomial(cell.t(maximum(tail, _LEAST_TAIL)), slopes))
        # In a FAR cell the tail is `exp(t) / rate`. Solving the line for t reaches tails that
        # underflow.
        far_t = where(slope > 0, minimum((level - cell.terms[0]) / cell.terms[1], 0.0), -math.inf)
        log_density = where(cell.has(FAR), far_t, 0.0) - log(_rate(cell.word))
        log_density = log_density - log(maximum(slope, math.ulp(0)))
        return log_density - where(cell.has(LOGARITHM), cell.sign * level, 0.0)


def _anchor(cell: _Cell, low: Lanes, high: Lanes) -> Lanes:
    """Return the point from which a LOGARITHM cell measures its distance."""
    return where(cell.has(FROM_END), where(cell.has(FALLING), high, low), 0.0)
