"""Smooth functions of two or three variables, as a polynomial on each cell of a fixed grid.

`shape_quantiles` declares the grids that ship in `data/`, and `tools/shape_tables.py` fits them.
The *first* variable comes from `u`, and changes with every draw. The *later* variables come from a
distribution's shapes, and often stay the same. Each variable has a local coordinate `t`, which runs
from -1/2 to 1/2 across a cell.

A cell is a block of *rows*, one for each monomial in the later variables. A row holds 8
coefficients, one for each power of the first variable. Evaluation first *collapses* the block to
one row by substituting the later variables, at about one vector load and one FMA a row. It then
evaluates that row at the first variable. While the later variables stay the same, the collapsed
rows are cached. Every path takes the same steps in the same order, and so gives the same bits.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A *tile* is the 512 elements or fewer that a kernel handles at once, and
`offset()` is the current vector's place in it. `split_loop` is a hint for loop fission, and returns
its argument. A *binade* runs from a power of two to the next.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler import avx512
from .._compiler.cache import package_folder
from .._compiler.control import Variable, for_each_set, for_range, wanted_lanes, when_any
from .._compiler.lanes import (
    F64,
    I64,
    Lanes,
    constant,
    emitter,
    fma,
    fp_barrier,
    shuffle,
    trailing_zeros,
    where,
)
from .._compiler.linking import linked
from .._compiler.memory import Memory, concatenated, each_lane, exchange_runs
from .._compiler.passes import long_chain, offset, split_loop
from .._lazy import cached_forever
from .._math.simd.elementary import MANTISSA, ROUNDER, bits_of, estrin_polynomial

ROW = 8  # the coefficients in a row: one cache line of doubles, and a polynomial of degree 7
_BINADE_BITS = 3  # the mantissa bits that number the cells of a binade
_Location = tuple[Lanes, list[Lanes]]  # a cell's offset, and the later variables' t


class Even(NamedTuple):
    """An axis of equal cells from `low` to `high`."""

    low: float
    high: float
    cells: int

    def locate(self, x: Lanes) -> tuple[Lanes, Lanes]:
        """Return the cell of each `x`, and its `t` in that cell."""
        # Shrinking the rate by 16 rounding errors keeps both ends inside the outer cells.
        rate = self.cells / (self.high - self.low) * (1 - 2.0**-49)
        scaled = fma(x, rate, (self.cells - 1 - (self.low + self.high) * rate) / 2)
        # Adding `ROUNDER` rounds to an integer, and leaves that integer in the low bits.
        rounded = scaled + ROUNDER
        return rounded.view(I64) - bits_of(ROUNDER), scaled - (rounded - ROUNDER)

    def edges(self) -> NDArray[np.float64]:
        return np.linspace(self.low, self.high, self.cells + 1)


class Binades(NamedTuple):
    """An axis of eight equal cells in each binade, which covers `low < x <= high`.

    A double's exponent and first three mantissa bits number its cell, so no logarithm is needed.
    """

    low: float
    high: float

    @property
    def cells(self) -> int:
        return (bits_of(self.high) - bits_of(self.low)) >> (52 - _BINADE_BITS)

    def locate(self, x: Lanes) -> tuple[Lanes, Lanes]:
        """Return the cell of each `x`, and its `t` in that cell."""
        bits = x.view(I64) - (bits_of(self.low) + 1)
        # The bits after the cell's number become the mantissa of a double from 1 to 2.
        t = (((bits << _BINADE_BITS) & MANTISSA) | bits_of(1.0)).view(F64) - 1.5
        return bits >> (52 - _BINADE_BITS), t

    def edges(self) -> NDArray[np.float64]:
        steps = np.arange(self.cells + 1) << (52 - _BINADE_BITS)
        return (steps + bits_of(self.low)).view(np.float64)


def aligned(size: int) -> NDArray[np.float64]:
    """Return an uninitialized array aligned to 64 bytes, so that each row is one cache line."""
    spare = np.empty(size + ROW)
    return spare[-spare.ctypes.data % 64 // 8 :][:size]


def polynomial_at(t: Lanes, rows: Memory, starts: Lanes) -> Lanes:
    """Return each lane's polynomial at its `t`. `starts` are the offsets of the lanes' rows.

    This is Estrin's scheme, whose three rounds each combine pairs of terms. Each follows one round
    of the rows' transposition and halves the vectors, so eight rows take 14 shuffles and not 24.
    """
    if starts.width % ROW:
        return estrin_polynomial(t, rows.gather_rows(starts, ROW))
    vectors, ts = [rows.load(start, ROW) for start in each_lane(starts)], Memory.holding(t)
    for done, step in enumerate((1, 2, 4)):
        halved = []
        for pair, first in enumerate(range(0, t.width, 2 * step)):
            # This pair of vectors holds the terms of `2 * step` lanes, interleaved.
            own = ts.load(first, 2 * step)
            power = shuffle(own, own, [lane % own.width for lane in range(ROW)])
            for _ in range(done):
                power = power * power
            low, high = exchange_runs(vectors[2 * pair], vectors[2 * pair + 1], step)
            halved.append(fma(high, power, low))
        vectors = halved
    return concatenated(vectors)


def _polynomial_by_permutation(t: Lanes, rows: Memory, chosen: Lanes, is_stale: Lanes) -> Lanes:
    """Do `polynomial_at` on AVX-512, where `chosen` numbers one of only 16 rows.

    The rows are kept transposed, so that one permutation gives a coefficient for every lane.
    `is_stale` tells that they have changed.
    """
    length = avx512.TABLE_LENGTH
    columns = Memory.on_stack(F64, ROW * length)
    with when_any(is_stale):
        starts = constant(list(range(0, ROW * length, ROW)))
        for power, column in enumerate(rows.gather_rows(starts, ROW)):
            columns.store(length * power, column)
    terms = [avx512.permuted(columns.load(length * i, length), chosen) for i in range(ROW)]
    return long_chain(estrin_polynomial(t, terms))


def spread(x: Lanes) -> Lanes:
    """Broadcast a single lane to a row. The barrier stops LLVM from taking its powers first."""
    return fp_barrier(x.broadcast(ROW))


@cached_forever
def _loaded(name: str) -> NDArray[np.float64]:
    """Return the shipped table in the file `name`, which is read once and kept."""
    with package_folder().joinpath("_tables", name).open("rb") as file:
        stored = np.load(file).ravel()
    table = aligned(stored.size)
    table[:] = stored
    return table


def _address_of(name: str) -> int:
    return _loaded(name).ctypes.data


class PolynomialGrid(NamedTuple):
    """A function that is tabulated in `data/<name>.npy`.

    `axes` has one axis for each variable. `degree` is the total degree in the later variables. The
    degree in the first is always 7.
    """

    name: str
    axes: tuple[Even | Binades, ...]
    degree: int

    @property
    def file(self) -> str:
        return f"data/{self.name}.npy"

    def powers(self) -> list[tuple[int, ...]]:
        """Return the exponents of the later variables for each row of a cell, in stored order."""
        every = np.ndindex(*[self.degree + 1] * (len(self.axes) - 1))
        return [powers for powers in every if sum(powers) <= self.degree]

    def _collapsed(self, block: Memory, ts: list[Lanes], known: tuple[int, ...] = ()) -> Lanes:
        """Substitute the later variables' `ts` in a cell, and return the row as eight lanes.

        The recursion takes one variable at a time. `known` holds the exponents of those before it.
        """
        if len(known) == len(ts):
            return block.load(ROW * self.powers().index(known), ROW)
        powers = range(self.degree + 1 - sum(known))
        terms = [self._collapsed(block, ts, (*known, power)) for power in powers]
        return estrin_polynomial(ts[len(known)], terms)

    def _locate(self, cell: Lanes, later: Sequence[Lanes]) -> _Location:
        """Return a cell's offset in the table, and the `t` of each later variable.

        `cell` is the index on the first axis. An offset outside the table is replaced by 0.
        """
        stride = ROW * len(self.powers())
        start, stride = cell * stride, stride * self.axes[0].cells
        ts: list[Lanes] = []
        for axis, x in zip(self.axes[1:], later, strict=True):
            cell, t = axis.locate(x)
            start, stride, ts = start + cell * stride, stride * axis.cells, [*ts, t]
        # `stride` is now the table's size. `below` compares as unsigned, so negative offsets fail.
        return where(start.below(stride), start, 0), ts

    def at(
        self, first: Lanes, *later: Lanes, alternative: tuple[Lanes, Sequence[Lanes]] | None = None
    ) -> Lanes:
        """Return the function's value in each lane.

        `alternative` is a mask, and other values of the later variables for the lanes in that mask.
        It is faster than choosing between the two sets beforehand, since the rows of both can be
        cached.

        A lane in which a variable is off its axis gets a meaningless value, but reads inside the
        table.
        """
        # `linked` has the compiled code ask Python for the table's address once, at first use.
        table, cells = Memory.at(linked(_address_of, self.file), F64), self.axes[0].cells
        is_other, others = alternative or (None, ())
        cell, t = self.axes[0].locate(first)
        width = max(x.width for x in (first, *later))

        def locate(cell: Lanes, both: Sequence[Lanes], is_other: Lanes | None) -> _Location:
            if is_other is not None:
                both = [
                    where(is_other, *pair) for pair in zip(both[len(later) :], both, strict=False)
                ]
            return self._locate(cell, both)

        if width == 1:
            start, ts = locate(cell, [*later, *others], is_other)
            row = self._collapsed(table + start, ts)
            terms = [Lanes.of_scalar(row.scalar(power)) for power in range(ROW)]
            return estrin_polynomial(t, terms)

        # `rows` starts with the cache: a collapsed row for each cell of the first axis and each set
        # of later variables. After it come rows for single lanes, used when the cache is not. With
        # scalars the loop is split below, so those rows must last for the whole tile. They then go
        # where the cache would, since a tile that does not use it has fewer than `cached` elements.
        cached = cells * (2 if alternative else 1)
        repeats = _Repeats([*later, *others], width, cached)
        lane_rows = offset() if repeats.are_scalars else constant(cached)
        rows = Memory.on_stack(F64, ROW * (cached + width))
        with when_any(repeats.are_now_enough), for_range(cached) as index:
            start, ts = locate(
                index % cells, repeats.values, index >= cells if alternative else None
            )
            rows.store(ROW * index, self._collapsed(table + start, ts))
        cached_row = cell if is_other is None else cell + where(is_other, cells, 0)
        chosen = Variable(where(cell.below(cells), cached_row, 0), width)
        with when_any(~repeats.are_enough, likely=None):
            start, ts = locate(cell, [*later, *others], is_other)
            starts, *held = (Memory.holding(x.broadcast(width)) for x in (start, *ts))
            wanted = wanted_lanes(width)
            with for_each_set(wanted.mask_bits()) as lane:
                ts = [spread(x.load(lane)) for x in held]
                rows.store(ROW * (lane_rows + lane), self._collapsed(table + starts.load(lane), ts))
            # A lane whose result will be discarded borrows a row, so that it reads real numbers.
            borrowed = trailing_zeros(wanted.mask_bits())
            chosen.set(lane_rows + where(wanted, constant(list(range(width))), borrowed))
        if repeats.are_scalars and cached <= width == avx512.TABLE_LENGTH and avx512.is_usable(t):
            is_stale = repeats.are_now_enough | ~repeats.are_enough
            return _polynomial_by_permutation(t, rows, chosen.get(), is_stale)
        found = chosen.get() * ROW
        if not repeats.are_scalars:
            return polynomial_at(t, rows, found)
        return split_loop(polynomial_at(t, rows, split_loop(found)))


class _Repeats:
    """Tracks whether the later variables have stayed the same long enough to cache their rows.

    Filling the cache collapses `enough` cells, and an element without it collapses one. So the
    cache is filled once all lanes have had the same values for `enough` elements. The count is kept
    from one vector to the next, in variables of the kernel.

    - `values`: the variables in lane 0.
    - `are_scalars`: whether they are known at compile time to be the same for a whole tile. The
      cache is then filled at once if the tile is long enough.
    - `are_enough`: whether the cached rows apply to this vector.
    - `are_now_enough`: whether that has just become true, so that the cache must be filled.
    """

    def __init__(self, variables: Sequence[Lanes], width: int, enough: int) -> None:
        # These variables start at 0, and keep their values from one vector to the next.
        count, *last = (Variable(zero, is_set_here=False) for zero in (0, *[0.0] * len(variables)))
        self.values = [Lanes.of_scalar(x.scalar()) for x in variables]
        are_alike, step = constant(True), constant(width)
        for x, value, before in zip(variables, self.values, last, strict=True):
            count.set(where(value.view(I64) == before.get().view(I64), count.get(), 0))
            are_alike = are_alike & ~(x.view(I64) != value.view(I64)).any()
            before.set(value)
        self.are_scalars = bool(emitter.current_pass) and all(x.width == 1 for x in variables)
        if self.are_scalars:
            step = where(emitter.current_pass.count >= enough, enough, 0)
        so_far = count.get()
        count.set(so_far + where(are_alike, step, 0))
        self.are_enough = are_alike & (count.get() >= enough)
        self.are_now_enough = self.are_enough & (so_far < enough)
