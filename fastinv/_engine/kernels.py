"""The kernel: the compiled loop over a formula, which every caller reaches by its address.

The loop that applies a formula to a tile: on full lanes, then singly where those were unsure.
"""

import functools
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._compiler import loading
from .._compiler.control import Variable, branches, for_range, when_any, while_any
from .._compiler.functions import Static, Words, lowering, traced
from .._compiler.lanes import (
    F64,
    I64,
    Lanes,
    align,
    constant,
    fp_barrier,
    kind_of,
    minimum,
    trailing_zeros,
    where,
)
from .._compiler.linking import call, propagate
from .._compiler.memory import Memory
from .._compiler.passes import TILE, each_pass, in_passes, offset
from .._compiler.routines import Routine
from .._stream import cursor, state
from .._stream.bits import Slot
from .._stream.windows import WindowSlot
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
        with when_any(~self.is_array | (whole < count), likely=None), for_range(width) as lane:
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
        with for_range(self._count.get()) as entry:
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
        with for_range(count) as element:
            out.store(first + element, formula.single(*of(element)))
        return

    notes, whole, spare = _Notes(width), count & -width, Memory.on_stack(out.kind, width)
    with in_passes(count, width):
        value, needs_fallback = formula.quick(*read(each_pass, width))
        (out + (first + offset())).unless(offset() >= whole, spare).store(0, value.spread(width))
        for column in (x.values for x in operands if isinstance(x, Varying)):
            for line in range(0, width, _LINE):
                column.prefetch(first + offset() + (TILE + line))
        if needs_fallback is not None:
            notes.add(offset(), needs_fallback.spread(width).mask_bits())
    with for_range(count - whole) as lane:
        out.store(first + whole + lane, spare.load(lane))
    if needs_fallback is None:
        return

    elements, left = notes.elements(count)
    with for_range(left) as entry:
        formula.prefetch(*of(elements.load(entry)))
    with for_range(left) as entry:
        out.store(first + elements.load(entry), formula.exact(*of(elements.load(entry))))


Operand: TypeAlias = Lanes | Memory | float  # a scalar, or an array with one value an element


@dataclass(frozen=True)
class Kernel:
    """A formula for certain operands. Unless it `draws`, the first is the formula's `x`.

    `kinds` has a letter an operand: "f" or "i" for a scalar, and "F" or "I" for what may be an
    array. The operands come as words: first a bit for each that is an array, and then each one's
    value or address.
    """

    formula: Formula
    kinds: str
    draws: bool

    @property
    def address(self) -> int:
        return _address_of(self)

    @staticmethod
    def of(formula: Formula, given: str, draws: bool, has_tables: bool = False) -> "Kernel":
        """One kernel serves every mixture of scalars and arrays, but a table must stay put."""
        x, params = ("", given) if draws else (given[0].upper(), given[1:])
        is_mixed = params != params.lower() and not has_tables
        return Kernel(formula, x + (params.upper() if is_mixed else params), draws)


class OperandPacker:
    """Writes a kernel's packed operands on the stack, in compiled code.

    Word 0 is a mask in which bit `i` is set if operand `i` is an array. Word `1 + i` is that
    array's address, or else the scalar's bits. `packed` writes the same words from Python, and
    `unpacked` reads them.
    """

    def __init__(self, capacity: int) -> None:
        self.words = Memory.on_stack(I64, 1 + capacity)
        self.words.store(0, constant(0))

    @property
    def array_mask(self) -> Lanes:
        return self.words.load(0)

    def mark_as_array(self, index: Lanes | int) -> None:
        self.words.store(0, self.array_mask | (1 << index))

    def store(self, index: Lanes | int, word: Lanes) -> None:
        self.words.store(1 + index, word)


def packed(operands: Sequence[Any]) -> np.ndarray:
    """Pack Python's numbers and contiguous arrays. The caller must keep the arrays alive."""
    mask, codes, values = 0, "q", []
    for index, operand in enumerate(operands):
        is_array = isinstance(operand, np.ndarray)
        mask |= is_array << index
        codes += "d" if isinstance(operand, float) else "q"
        values.append(operand.ctypes.data if is_array else operand)
    return np.frombuffer(struct.pack(codes, mask, *values), np.int64)


def unpacked(kinds: str, words: Memory) -> list[Lanes | Varying]:
    operands: list[Lanes | Varying] = []
    for index, letter in enumerate(kinds):
        own = Memory((words + (1 + index)).pointer, F64 if letter in "fF" else I64)
        if letter.islower():
            operands.append(own.load(0))
        else:
            is_array = (words.load(0) & (1 << index)) != 0
            values = Memory.at(words.load(1 + index), own.kind).unless(~is_array, own)
            operands.append(Varying(values, is_array))
    return operands


def _draw_tiles(
    formula: Formula,
    words: Memory,
    position: Lanes,
    params: list[Lanes | Varying],
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    done, key = Variable(0), cursor.key_of(words)
    are_scalars = all(isinstance(param, Lanes) for param in params)

    def draw_block(here: Lanes) -> None:
        (domain,) = formula.domains
        lanes = cursor.lanes_of_block(words, domain, here >> 12)
        with for_range(cursor.BLOCK, cursor.LANES) as start:
            index = first + done.get() + start
            out.prefetch(index + TILE // 2)
            out.store(index, formula.exact(Slot({domain: lanes.next()}, here, key), *params))
        done.set(done.get() + cursor.BLOCK)

    def at_a_whole_block() -> Lanes:
        starts_one = ((position + done.get()) & (cursor.BLOCK - 1)) == 0
        return starts_one & (count - done.get() > cursor.BLOCK)

    with while_any(lambda: done.get() < count):
        if formula.is_light and are_scalars:
            with while_any(at_a_whole_block):
                draw_block(position + done.get())
        here = position + done.get()
        room = minimum(TILE - (here & (cursor.GRAIN - 1)), (~here & (cursor.BLOCK - 1)) + 1)
        taken = minimum(count - done.get(), room)
        target = Memory((out + (first + done.get())).pointer, I64)
        tiles = {}
        for domain in formula.domains:
            buffer = Memory.on_stack(I64, TILE + formula.width)  # the last lanes may overhang
            source = state.cursor_of(words, domain)
            is_read = formula.reads(domain, *params) if are_scalars else constant(True)
            with when_any(is_read, likely=True):
                cursor.read(words, domain, source, here, taken, buffer, target)
            tiles[domain] = buffer + (here & (cursor.GRAIN - 1))

        def read(at: At, width: int) -> Slot:
            positions = at(lambda offset: here + offset + constant(list(range(width))))
            found = {d: at(functools.partial(tile.load, width=width)) for d, tile in tiles.items()}
            return Slot(found, positions, key)

        apply_to_tile(formula, [read, *params], out, first + done.get(), taken)
        done.set(done.get() + taken)


@traced()
def run(
    kernel: Kernel,
    words: Memory,
    position: Lanes,
    given: Memory,
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Compute `out[first : first + count]`. It moves the cursors in `words`, not the position."""
    formula, operands = kernel.formula, unpacked(kernel.kinds, given)
    out = Memory(out.pointer, kind_of(formula.dtype))
    if not kernel.draws:
        with for_range(count, TILE) as done:
            apply_to_tile(formula, operands, out, first + done, minimum(count - done, TILE))
    elif kernel.kinds != kernel.kinds.lower():
        _draw_tiles(formula, words, position, operands, out, first, count)
    else:
        with branches(count == 1) as (one, several):
            with one:
                slot = WindowSlot(words, position, formula.domains)
                out.store(first, formula.single(slot, *operands))
            with several:
                _draw_tiles(formula, words, position, operands, out, first, count)


_ARGUMENTS = (Words, int, Words, Words, int, int)


@functools.cache
def _address_of(kernel: Kernel) -> int:
    return loading.address_of(run, (Static(kernel), *_ARGUMENTS))


def run_at(address: Lanes, *arguments: Lanes | Memory | int) -> Any:
    """Call the `run` that is at this address, and give numba's status."""
    return lowering.call_at(address, None, _ARGUMENTS, *arguments)[0]


@traced()
def _run_each(
    address: Lanes, key: Memory, starts: Memory, runs: Lanes, given: Memory, out: Memory, n: Lanes
) -> None:
    words = state.private_copy(key)
    with for_range(runs) as index:
        propagate(run_at(address, words, starts.load(index), given, out, index * n, n))


@Routine
def run_each(
    address: int, key: Words, starts: Words, runs: int, given: Words, out: Words, n: int
) -> None:
    """`n` elements from each position in `starts`. Reads the key alone, so threads can share it."""
    _run_each(address, key, starts, runs, given, out, n)


def _run_here(
    formula: Formula,
    words: Memory | None,
    position: Lanes | int,
    operands: tuple[Operand, ...],
    out: Memory,
    count: Lanes,
) -> None:
    packer, kinds = OperandPacker(len(operands)), ""
    for index, operand in enumerate(operands):
        if isinstance(operand, Memory):
            kinds += "F" if operand.kind == F64 else "I"
            packer.mark_as_array(index)
            packer.store(index, operand.address)
        else:
            (value,) = align(operand)
            kinds += "f" if value.kind == F64 else "i"
            packer.store(index, value.view(I64))
    kernel, given = Kernel.of(formula, kinds, words is not None), packer.words
    call(run, kernel, words or given, position, given, Memory(out.pointer, I64), 0, count)


def fill_at(
    formula: Formula,
    words: Memory,
    position: Lanes,
    params: tuple[Operand, ...],
    out: Memory,
    count: Lanes,
) -> None:
    """For compiled callers, as are those below: the draws from `position` on."""
    _run_here(formula, words, position, params, out, count)


def fill_next(
    formula: Formula, words: Memory, params: tuple[Operand, ...], out: Memory, count: Lanes
) -> None:
    with when_any(count > 0, likely=True):
        fill_at(formula, words, state.take(words, count), params, out, count)


def evaluate(
    formula: Formula, x: Memory, params: tuple[Operand, ...], out: Memory, count: Lanes
) -> None:
    _run_here(formula, None, 0, (x, *params), out, count)


def next_one(formula: Formula, words: Memory, params: tuple[Lanes, ...]) -> Lanes:
    """The generator's next draw, in the caller's own code."""
    slot = WindowSlot(words, state.take_one(words), formula.domains)
    return fp_barrier(formula.single(slot, *params))
