"""The loop that applies a formula to a tile: on full lanes, then singly where those were unsure."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._compiler.control import Variable, counting, when_any, while_any
from .._compiler.lanes import I64, Lanes, minimum, trailing_zeros, where
from .._compiler.memory import Memory
from .._compiler.passes import TILE, each_pass, in_passes, offset
from .._stream.bits import Slot
from .formula import Formula

At = Callable[[Callable[[Lanes], Lanes]], Lanes]  # applies a function to the offset in the tile
Reader = Callable[[At, int], Lanes | Slot]  # gives so many lanes of an operand
_LINE = 8  # doubles in a cache line


class Varying(NamedTuple):
    """An operand that is one value an element if `is_array`, and otherwise one for all."""

    values: Memory
    is_array: Lanes

    def at(self, element: Lanes) -> Lanes:
        return self.values.load(where(self.is_array, element, 0))

    def reader(self, first: Lanes, count: Lanes, width: int) -> Reader:
        """A scalar, and the last lanes of an array, are read from a full copy on the stack."""
        whole, spare = count & -width, Memory.on_stack(self.values.kind, width)
        with when_any(~self.is_array | (whole < count), likely=None), counting(width) as lane:
            spare.store(lane, self.at(first + minimum(whole + lane, count - 1)))
        direct = where(self.is_array, whole, 0)

        def group(index: Lanes) -> Lanes:
            return (self.values + (first + index)).unless(index >= direct, spare).load(0, width)

        return lambda at, lanes: at(group if lanes > 1 else lambda index: self.at(first + index))


class _Notes:
    """Groups with lanes that are unsettled, noted without a branch."""

    def __init__(self, width: int) -> None:
        self._groups, self._count = Memory.on_stack(I64, TILE // width + 1), Variable(0)

    def add(self, start: Lanes, lanes: Lanes) -> None:
        self._groups.store(self._count.get(), (lanes << 16) | start)
        self._count.set(self._count.get() + (lanes != 0).to(I64))

    def elements(self, limit: Lanes) -> tuple[Memory, Lanes]:
        """The offset of each lane noted that is under `limit`, and their number."""
        offsets, count = Memory.on_stack(I64, TILE + 1), Variable(0)
        with counting(self._count.get()) as entry:
            group = self._groups.load(entry)
            start, lanes = group & 0xFFFF, Variable(group >> 16)
            with while_any(lambda: lanes.get() != 0):
                element = start + trailing_zeros(lanes.get())
                offsets.store(count.get(), element)
                count.set(count.get() + (element < limit).to(I64))
                lanes.set(lanes.get() & (lanes.get() - 1))
        return offsets, count.get()


def apply_to_tile(
    formula: Formula,
    operands: Sequence[Lanes | Varying | Reader],
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Compute `count <= TILE` elements from `first` on."""
    width = formula.width
    readers = [x.reader(first, count, width) if isinstance(x, Varying) else x for x in operands]

    def read(at: At, lanes: int) -> list[Lanes | Slot]:
        return [x if isinstance(x, Lanes) else x(at, lanes) for x in readers]

    def of(element: Lanes) -> list[Lanes | Slot]:
        return read(lambda load: load(element), 1)

    if width == 1:
        with counting(count) as element:
            out.store(first + element, formula.single(*of(element)))
        return

    notes, whole, spare = _Notes(width), count & -width, Memory.on_stack(out.kind, width)
    with in_passes(count, width):
        value, unsettled = formula.quick(*read(each_pass, width))
        (out + (first + offset())).unless(offset() >= whole, spare).store(0, value.spread(width))
        for column in (x.values for x in operands if isinstance(x, Varying)):
            for line in range(0, width, _LINE):
                column.prefetch(first + offset() + (TILE + line))
        if unsettled is not None:
            notes.add(offset(), unsettled.spread(width).mask_bits())
    with counting(count - whole) as lane:
        out.store(first + whole + lane, spare.load(lane))
    if unsettled is None:
        return

    elements, left = notes.elements(count)
    with counting(left) as entry:
        formula.prefetch(*of(elements.load(entry)))
    with counting(left) as entry:
        out.store(first + elements.load(entry), formula.exact(*of(elements.load(entry))))
