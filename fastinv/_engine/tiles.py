"""The loop that applies a formula to a tile: on full lanes, then singly where those left off."""

from collections.abc import Callable
from typing import Any

from .._simd.control import Variable, counting, while_any
from .._simd.lanes import I64, Lanes, trailing_zeros
from .._simd.memory import Memory
from .._simd.passes import TILE, each_pass, in_passes, offset
from .formula import Formula

At = Callable[[Callable[[Lanes], Lanes]], Lanes]  # applies a function to the offset in the tile
_LINE = 8  # doubles in a cache line


class _Notes:
    """Groups with lanes that are left over or unsettled, noted without a branch."""

    def __init__(self, width: int) -> None:
        self._groups, self._count = Memory.on_stack(I64, TILE // width + 1), Variable(0)

    def add(self, start: Lanes, lanes: Lanes) -> None:
        self._groups.store(self._count.get(), (lanes << 16) | start)
        self._count.set(self._count.get() + (lanes != 0).to(I64))

    def elements(self) -> tuple[Memory, Lanes]:
        """The offset of each lane noted, and their number."""
        offsets, count = Memory.on_stack(I64, TILE), Variable(0)
        with counting(self._count.get()) as entry:
            group = self._groups.load(entry)
            start, lanes = group & 0xFFFF, Variable(group >> 16)
            with while_any(lambda: lanes.get() != 0):
                offsets.store(count.get(), start + trailing_zeros(lanes.get()))
                count.set(count.get() + 1)
                lanes.set(lanes.get() & (lanes.get() - 1))
        return offsets, count.get()


def apply_to_tile(
    formula: Formula,
    x: Memory | Callable[[At, int], Any],
    params: tuple[Lanes | Memory, ...],
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Compute `count <= TILE` elements from `first` on. `x` is a column, or `x(at, width)`."""

    def operands(at: At, width: int) -> list[Any]:
        def read(operand: Any) -> Any:
            if isinstance(operand, Memory):
                return at(lambda index: operand.load(first + index, width))
            return operand(at, width) if callable(operand) else operand

        return [read(operand) for operand in (x, *params)]

    def operands_of(element: Lanes) -> list[Any]:
        return operands(lambda load: load(element), 1)

    def do_singly(element: Lanes) -> None:
        out.store(first + element, formula.single(*operands_of(element)))

    width = formula.width
    if width == 1:
        with counting(count) as element:
            do_singly(element)
        return

    notes, whole = _Notes(width), count & -width
    with in_passes(whole, width):
        value, unsettled = formula.quick(*operands(each_pass, width))
        out.store(first + offset(), value.spread(width))
        for column in (operand for operand in (x, *params) if isinstance(operand, Memory)):
            for line in range(0, width, _LINE):
                column.prefetch(first + offset() + (TILE + line))
        if unsettled is not None:
            notes.add(offset(), unsettled.spread(width).mask_bits())
    notes.add(whole, (1 << (count - whole)) - 1)

    elements, left = notes.elements()
    with counting(left) as entry:
        formula.prefetch(*operands_of(elements.load(entry)))
    with counting(left) as entry:
        do_singly(elements.load(entry))
