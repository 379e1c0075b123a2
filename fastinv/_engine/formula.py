"""What a kernel computes for each element, and the loop that applies it on lanes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numba import types

from .._simd.control import Variable, counting, patch, while_any
from .._simd.lanes import I64, Lanes, trailing_zeros
from .._simd.memory import Memory
from .._stream.bits import Domain

TILE = 512  # elements; the words and the results of a tile stay in L1


@dataclass(frozen=True)
class Formula:
    """One element from `x` and the parameters; `x` is a `Slot` when drawing.

    Kernels are specialized on formulas and cached under their `repr`.
    """

    @property
    def width(self) -> int:
        return 16

    @property
    def result(self) -> Any:
        return types.float64

    @property
    def domain(self) -> Domain:
        return Domain.INVERSION

    def quick(self, x: Any, *params: Any) -> tuple[Lanes, Lanes | None]:
        """The result on full lanes, and a mask of those (if any) that `exact` must redo."""
        return self.exact(x, *params), None

    def exact(self, x: Any, *params: Any) -> Lanes:
        raise NotImplementedError

    def single(self, x: Any, *params: Lanes) -> Lanes:
        """The result on one lane."""
        value, unsettled = self.quick(x, *params)
        if unsettled is None:
            return value
        return patch(value, unsettled, lambda: self.exact(x, *params))


def apply_to_tile(
    formula: Formula,
    read: Callable[[Lanes, int], Any],
    params: tuple[Lanes | Memory, ...],
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Compute `count <= TILE` elements from `first` on; `read(offset, width)` gives their `x`."""

    def operands(offset: Lanes, width: int) -> list[Any]:
        index = first + offset
        loaded = [p.load(index, width) if isinstance(p, Memory) else p for p in params]
        return [read(offset, width), *loaded]

    width = formula.width
    if width == 1:
        with counting(count) as offset:
            out.store(first + offset, formula.single(*operands(offset, 1)))
        return

    # Lanes left over or unsettled are noted without a branch, and done singly afterwards.
    notes, noted = Memory.on_stack(I64, TILE // width + 1), Variable(0)

    def note(offset: Lanes, lanes: Lanes) -> None:
        notes.store(noted.get(), (lanes << 16) | offset)
        noted.set(noted.get() + (lanes != 0).to(I64))

    whole = count & -width
    with counting(whole, width) as offset:
        value, unsettled = formula.quick(*operands(offset, width))
        out.store(first + offset, value.spread(width))
        if unsettled is not None:
            note(offset, unsettled.spread(width).mask_bits())
    note(whole, (1 << (count - whole)) - 1)

    with counting(noted.get()) as entry:
        offset, lanes = notes.load(entry) & 0xFFFF, Variable(notes.load(entry) >> 16)
        with while_any(lambda: lanes.get() != 0):
            element = offset + trailing_zeros(lanes.get())
            out.store(first + element, formula.single(*operands(element, 1)))
            lanes.set(lanes.get() & (lanes.get() - 1))
