"""Smooth functions of two or three variables, as a polynomial on each patch of a grid.

A patch is rows of eight coefficients, one for each power of the first variable. So a draw costs
one load and one FMA a row, whatever its neighbours' parameters, and the same steps in the same
order serve a single lane. `tools/patches.py` fits the tables, and states each one's error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.control import counting
from .._compiler.lanes import F64, I64, Lanes, align, constant, fma, where
from .._compiler.linking import linked
from .._compiler.memory import Memory, transposed
from .._compiler.stamp import package_folder
from .._lazy import cached_forever
from .._simd.elementary import MANTISSA, ROUNDER, bits_of, shallow_polynomial

ROW = 8
_BINADE_BITS = 3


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


@cached_forever
def _loaded(name: str) -> NDArray[np.float64]:
    """With each row in one cache line."""
    with package_folder().joinpath("_tables", name).open("rb") as file:
        stored = np.load(file).ravel()
    spare = np.empty(stored.size + ROW)
    table = spare[-spare.ctypes.data % 64 // 8 :][: stored.size]
    table[:] = stored
    return table


def _address_of(name: str) -> int:
    return _loaded(name).ctypes.data


class Patches(NamedTuple):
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

    def at(self, *variables: Lanes) -> Lanes:
        """The function; harmless nonsense in a lane where a variable is off its axis."""
        located = [axis.locate(x) for axis, x in zip(self.axes, variables, strict=True)]
        start, stride = constant(0), ROW * len(self.powers())
        for axis, (cell, _) in zip(self.axes, located, strict=True):
            start, stride = start + cell * stride, stride * axis.cells
        start = where(start.below(stride), start, 0)
        first, *later = align(*(place for _, place in located))
        table, width = Memory.at(linked(_address_of, self.file), F64), first.width
        if width == 1:
            row = self._collapsed(table + start, later)
            return shallow_polynomial(
                first, [Lanes.of_scalar(row.scalar(power)) for power in range(ROW)]
            )
        starts, *places = (Memory.holding(lanes) for lanes in (start, *later))
        rows = Memory.on_stack(F64, ROW * width)
        with counting(width) as lane:
            patch = table + starts.load(lane)
            rows.store(ROW * lane, self._collapsed(patch, [place.load(lane) for place in places]))
        columns = transposed([rows.load(ROW * lane, ROW) for lane in range(width)])
        return shallow_polynomial(first, columns)
