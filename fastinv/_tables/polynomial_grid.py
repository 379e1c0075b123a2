"""Smooth functions of two or three variables, as a polynomial on each patch of a grid.

A patch is rows of eight coefficients, one for each power of the first variable. So a draw costs
one load and one FMA a row, whatever its neighbours' parameters, and the same steps in the same
order serve a single lane. `tools/patches.py` fits the tables, and states each one's error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.cache import package_folder
from .._compiler.control import Variable, for_range, when_any
from .._compiler.lanes import F64, I64, Lanes, constant, emitter, fma, where
from .._compiler.linking import linked
from .._compiler.memory import Memory
from .._compiler.passes import offset, split_loop
from .._lazy import cached_forever
from .._math.simd.elementary import MANTISSA, ROUNDER, bits_of, shallow_polynomial

ROW = 8
_BINADE_BITS = 3
_Patch = tuple[Lanes, list[Lanes]]


class Even(NamedTuple):
    """Equal cells from `low` to `high`."""

    low: float
    high: float
    cells: int

    def locate(self, x: Lanes) -> tuple[Lanes, Lanes]:
        """The cell of an `x` on the axis, and the place in it from -1/2 to 1/2."""
        rate = self.cells / (self.high - self.low) * (1 - 2.0**-49)  # keeps both ends inside
        scaled = fma(x, rate, (self.cells - 1 - (self.low + self.high) * rate) / 2)
        rounded = scaled + ROUNDER
        return rounded.view(I64) - bits_of(ROUNDER), scaled - (rounded - ROUNDER)

    def edges(self) -> NDArray[np.float64]:
        return np.linspace(self.low, self.high, self.cells + 1)


class Binades(NamedTuple):
    """Eight cells to each doubling, which the bits of a double number. `low` is left out."""

    low: float
    high: float

    @property
    def cells(self) -> int:
        return (bits_of(self.high) - bits_of(self.low)) >> (52 - _BINADE_BITS)

    def locate(self, x: Lanes) -> tuple[Lanes, Lanes]:
        bits = x.view(I64) - (bits_of(self.low) + 1)
        place = (((bits << _BINADE_BITS) & MANTISSA) | bits_of(1.0)).view(F64) - 1.5
        return bits >> (52 - _BINADE_BITS), place

    def edges(self) -> NDArray[np.float64]:
        steps = np.arange(self.cells + 1) << (52 - _BINADE_BITS)
        return (steps + bits_of(self.low)).view(np.float64)


def aligned(size: int) -> NDArray[np.float64]:
    """With each row in one cache line."""
    spare = np.empty(size + ROW)
    return spare[-spare.ctypes.data % 64 // 8 :][:size]


def polynomial_at(place: Lanes, rows: Memory, starts: Lanes) -> Lanes:
    """Each lane's polynomial, whose row starts there, at its place."""
    return shallow_polynomial(place, rows.gather_rows(starts, ROW))


@cached_forever
def _loaded(name: str) -> NDArray[np.float64]:
    with package_folder().joinpath("_tables", name).open("rb") as file:
        stored = np.load(file).ravel()
    table = aligned(stored.size)
    table[:] = stored
    return table


def _address_of(name: str) -> int:
    return _loaded(name).ctypes.data


class PolynomialGrid(NamedTuple):
    """`degree` is the total degree in the variables after the first."""

    name: str
    axes: tuple[Even | Binades, ...]
    degree: int

    @property
    def file(self) -> str:
        return f"data/{self.name}.npy"

    def powers(self) -> list[tuple[int, ...]]:
        """Of the later variables, in each row."""
        every = np.ndindex(*[self.degree + 1] * (len(self.axes) - 1))
        return [powers for powers in every if sum(powers) <= self.degree]

    def _collapsed(self, patch: Memory, places: list[Lanes], known: tuple[int, ...] = ()) -> Lanes:
        """The coefficients in the first variable, as eight lanes."""
        if len(known) == len(places):
            return patch.load(ROW * self.powers().index(known), ROW)
        powers = range(self.degree + 1 - sum(known))
        terms = [self._collapsed(patch, places, (*known, power)) for power in powers]
        return shallow_polynomial(places[len(known)], terms)

    def _patch(self, cell: Lanes, later: Sequence[Lanes]) -> _Patch:
        """Where it starts in the table, and the places in it of the later variables."""
        stride = ROW * len(self.powers())
        start, stride = cell * stride, stride * self.axes[0].cells
        places: list[Lanes] = []
        for axis, x in zip(self.axes[1:], later, strict=True):
            cell, place = axis.locate(x)
            start, stride, places = start + cell * stride, stride * axis.cells, [*places, place]
        return where(start.below(stride), start, 0), places

    def at(
        self, first: Lanes, *later: Lanes, but: tuple[Lanes, Sequence[Lanes]] | None = None
    ) -> Lanes:
        """The function. `but` is a mask, and other later variables for the lanes in it.

        It is harmless nonsense in a lane where a variable is off its axis.
        """
        table, cells = Memory.at(linked(_address_of, self.file), F64), self.axes[0].cells
        is_other, others = but or (None, ())
        cell, place = self.axes[0].locate(first)
        width = max(x.width for x in (first, *later))

        def patch_at(cell: Lanes, both: Sequence[Lanes], is_other: Lanes | None) -> _Patch:
            if is_other is not None:
                both = [
                    where(is_other, *pair) for pair in zip(both[len(later) :], both, strict=False)
                ]
            return self._patch(cell, both)

        if width == 1:
            start, places = patch_at(cell, [*later, *others], is_other)
            row = self._collapsed(table + start, places)
            terms = [Lanes.of_scalar(row.scalar(power)) for power in range(ROW)]
            return shallow_polynomial(place, terms)

        # A row for each cell and case, which serves while the later variables stay the same, and
        # then rows for single lanes. With scalars those last for a tile, which is a short one.
        kept = cells * (2 if but else 1)
        repeats = _Repeats([*later, *others], width, kept)
        spare = kept + offset() if repeats.are_certain else constant(kept)
        rows = Memory.on_stack(F64, ROW * (kept * (1 + repeats.are_certain) + width))
        with when_any(repeats.are_now_enough), for_range(kept) as index:
            start, places = patch_at(index % cells, repeats.values, index >= cells if but else None)
            rows.store(ROW * index, self._collapsed(table + start, places))
        own = cell if is_other is None else cell + where(is_other, cells, 0)
        chosen = Variable(where(cell.below(cells), own, 0), width)
        with when_any(~repeats.are_enough, likely=None):
            start, places = patch_at(cell, [*later, *others], is_other)
            starts, *held = (Memory.holding(x.spread(width)) for x in (start, *places))
            with for_range(width) as lane:
                row = self._collapsed(table + starts.load(lane), [x.load(lane) for x in held])
                rows.store(ROW * (spare + lane), row)
            chosen.set(spare + constant(list(range(width))))
        found = chosen.get() * ROW
        if not repeats.are_certain:
            return polynomial_at(place, rows, found)
        return split_loop(polynomial_at(place, rows, split_loop(found)))


class _Repeats:
    """Tells when all the lanes have had the same values for `enough` elements, or are about to."""

    def __init__(self, variables: Sequence[Lanes], width: int, enough: int) -> None:
        count, *last = (Variable(zero, is_set_here=False) for zero in (0, *[0.0] * len(variables)))
        self.values = [Lanes.of_scalar(x.scalar()) for x in variables]
        are_alike, step = constant(True), constant(width)
        for x, value, before in zip(variables, self.values, last, strict=True):
            count.set(where(value.view(I64) == before.get().view(I64), count.get(), 0))
            are_alike = are_alike & ~(x.view(I64) != value.view(I64)).any()
            before.set(value)
        self.are_certain = bool(emitter.current_pass) and all(x.width == 1 for x in variables)
        if self.are_certain:
            step = where(emitter.current_pass.count >= enough, enough, 0)
        so_far = count.get()
        count.set(so_far + where(are_alike, step, 0))
        self.are_enough = are_alike & (count.get() >= enough)
        self.are_now_enough = self.are_enough & (so_far < enough)
