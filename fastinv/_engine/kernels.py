"""Kernels: the compiled loops that apply a `Formula` to contiguous memory.

`run` is the entry point. It is compiled once for each `Kernel`, and every caller reaches it by its
address: a `Plan` through `run_each`, a fast call through `run_at`, and other compiled code through
`fill_at`, `fill_next` and `evaluate`. Any function here that takes `Lanes` or `Memory` is traced,
which means that it runs at compile time and emits instructions.

A kernel works on one *tile* of up to 512 elements at a time, which stays in the L1 cache. For each
tile it generates the random words, if it draws. It then applies `Formula.quick` to one *group* of
`Formula.width` lanes after another, and last redoes the flagged elements singly with
`Formula.exact`. The vector loop thus has no branch for the rare, slow cases. `Formula.single` does
both steps for one element.

An *operand* is an input that the caller supplies: each parameter, and before them `x` unless the
kernel draws. When it draws, `x` is a `Slot`: a position in the stream, with its random word from
each *domain*, an independent sequence of words (`_stream/bits.py`). A *window* is the 64
precomputed values behind single draws (`_stream/windows.py`). `Lanes` are SIMD vector values, and
`Memory` is a pointer, of which `a.unless(condition, b)` selects `b` if the condition holds.
"""

import functools
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._compiler import loading
from .._compiler.control import Variable, branches, for_each_set, for_range, when_any, while_any
from .._compiler.functions import Static, Words, lowering, traced
from .._compiler.lanes import (
    F64,
    I64,
    Lanes,
    as_lanes,
    constant,
    fp_barrier,
    kind_of,
    minimum,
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

# An `At` calls a function with the current offset in the tile. It is a callback, not a value, since
# a formula that is split into several loops has to repeat the load in each loop that needs it.
At = Callable[[Callable[[Lanes], Lanes]], Lanes]
# A `Reader` takes an `At` and a number of lanes, and loads that many elements of an operand.
Reader = Callable[[At, int], Lanes | Slot]
_CACHE_LINE = 8  # doubles in a cache line


class Varying(NamedTuple):
    """An operand that may be an array or a scalar, which is known only at run time.

    `values` points to one value an element if `is_array`, and otherwise to a single value.
    """

    values: Memory
    is_array: Lanes

    def at(self, element: Lanes) -> Lanes:
        """Load the value for one element."""
        return self.values.load(where(self.is_array, element, 0))

    def reader(self, first: Lanes, count: Lanes, width: int) -> Reader:
        """Return a `Reader` of the `count` elements from `first` on.

        A vector load would overrun a scalar, or an array's last, partial group. Those are read from
        `spare`, a full group on the stack that is padded by repeating the last value.
        """
        # `width` is a power of two, so the mask rounds `count` down to whole groups.
        whole, spare = count & -width, Memory.on_stack(self.values.kind, width)
        with when_any(~self.is_array | (whole < count), likely=None), for_range(width) as lane:
            spare.store(lane, self.at(first + minimum(whole + lane, count - 1)))
        direct = where(self.is_array, whole, 0)

        def group(index: Lanes) -> Lanes:
            return (self.values + (first + index)).unless(index >= direct, spare).load(0, width)

        return lambda at, lanes: at(group if lanes > 1 else lambda index: self.at(first + index))


class _FallbackList:
    """The elements of a tile that need the fallback, recorded without a branch.

    An entry stands for a group. It has the group's offset in the tile in its low 16 bits, and the
    mask of its flagged lanes above them.
    """

    def __init__(self, width: int) -> None:
        self._groups, self._count = Memory.on_stack(I64, TILE // width + 1), Variable(0)

    def add(self, start: Lanes, lanes: Lanes) -> None:
        """Record the group at offset `start`, whose flagged lanes are the set bits of `lanes`."""
        # The entry is always written, but the next one overwrites it unless a lane is flagged.
        self._groups.store(self._count.get(), (lanes << 16) | start)
        self._count.set(self._count.get() + (lanes != 0).to(I64))

    def elements(self, limit: Lanes) -> tuple[Memory, Lanes]:
        """Return the offsets of the flagged elements below `limit`, and their number."""
        offsets, count = Memory.on_stack(I64, TILE + 1), Variable(0)
        with for_range(self._count.get()) as entry:
            group = self._groups.load(entry)
            with for_each_set(group >> 16) as lane:
                element = (group & 0xFFFF) + lane
                offsets.store(count.get(), element)
                count.set(count.get() + (element < limit).to(I64))
        return offsets, count.get()


def apply_to_tile(
    formula: Formula,
    operands: Sequence[Lanes | Varying | Reader],
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Compute `out[first : first + count]`, where `count` is at most `TILE`.

    `operands` are the formula's arguments in order. Each is `Lanes` if it is the same for every
    element, a `Varying` that is indexed like `out`, or a `Reader` of offsets in this tile.
    """
    width = formula.width
    readers = [x.reader(first, count, width) if isinstance(x, Varying) else x for x in operands]

    def read(at: At, lanes: int) -> list[Lanes | Slot]:
        return [x if isinstance(x, Lanes) else x(at, lanes) for x in readers]

    def operands_at(element: Lanes) -> list[Lanes | Slot]:
        return read(lambda load: load(element), 1)

    if width == 1:
        with for_range(count) as element:
            out.store(first + element, formula.single(*operands_at(element)))
        return

    fallbacks, whole, spare = _FallbackList(width), count & -width, Memory.on_stack(out.kind, width)
    # This loops over the groups, and `offset()` is the current one's start in the tile. The
    # compiler may split the loop into several passes (`_compiler/passes.py`).
    with in_passes(count, width):
        # A last, partial group is stored in `spare`, so that nothing is written past the end.
        value, needs_fallback = formula.quick(*read(each_pass, width))
        (out + (first + offset())).unless(offset() >= whole, spare).store(0, value.broadcast(width))
        # Prefetch the elements of array operands that the next tile will read.
        for array in (x.values for x in operands if isinstance(x, Varying)):
            for line in range(0, width, _CACHE_LINE):
                array.prefetch(first + offset() + (TILE + line))
        if needs_fallback is not None:
            fallbacks.add(offset(), needs_fallback.broadcast(width).mask_bits())
    with for_range(count - whole) as lane:
        out.store(first + whole + lane, spare.load(lane))
    if needs_fallback is None:
        return

    # All prefetches come before the first exact step, so that their cache misses overlap.
    elements, left = fallbacks.elements(count)
    with for_range(left) as entry:
        formula.prefetch(*operands_at(elements.load(entry)))
    with for_range(left) as entry:
        out.store(first + elements.load(entry), formula.exact(*operands_at(elements.load(entry))))


Operand: TypeAlias = Lanes | Memory | float  # a scalar, or an array with one value an element


@dataclass(frozen=True)
class Kernel:
    """A formula and the types of its operands, which together fix one compiled loop.

    `kinds` has a letter for each operand: "f" or "i" for a float64 or int64 scalar, and "F" or "I"
    for one that may be a scalar or an array. Unless the kernel `draws`, the first operand is the
    formula's `x`.
    """

    formula: Formula
    kinds: str
    draws: bool

    @property
    def address(self) -> int:
        """The address of `run` for this kernel, which is compiled or loaded at the first use."""
        return _address_of(self)

    @staticmethod
    def of(formula: Formula, given: str, draws: bool, has_tables: bool = False) -> "Kernel":
        """Return the kernel for operands of the kinds `given`, in which a capital is an array.

        To keep kernels few, `x` may always be an array, and if any parameter is an array then all
        may be. The exception is a formula that `has_tables`, since a table's address must remain a
        scalar.
        """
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
    """Read the operands that `OperandPacker` or `packed` wrote. `kinds` is as in `Kernel`."""
    operands: list[Lanes | Varying] = []
    for index, letter in enumerate(kinds):
        word = Memory((words + (1 + index)).pointer, F64 if letter in "fF" else I64)
        if letter.islower():
            operands.append(word.load(0))
        else:
            is_array = (words.load(0) & (1 << index)) != 0
            values = Memory.at(words.load(1 + index), word.kind).unless(~is_array, word)
            operands.append(Varying(values, is_array))
    return operands


def _draw_tiles(
    formula: Formula,
    stream_state: Memory,
    position: Lanes,
    params: list[Lanes | Varying],
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Fill `out[first : first + count]` with the draws from `position` on, a tile at a time.

    The stream comes in blocks of 4096 positions, each with its own seeded xoshiro lanes, and a
    cursor in `stream_state` remembers how far into a block they have been stepped. `cursor.read`
    puts a tile's words in a buffer, one buffer for each of the formula's domains. A light formula
    with scalar parameters takes whole blocks straight from the lanes instead.
    """
    done, key = Variable(0), cursor.key_of(stream_state)
    are_scalars = all(isinstance(param, Lanes) for param in params)

    def draw_block(here: Lanes) -> None:
        (domain,) = formula.domains
        block = here >> 12  # `cursor.BLOCK` is 2**12.
        xoshiro = cursor.generators_of_block(stream_state, domain, block)
        with for_range(cursor.BLOCK, cursor.LANES) as start:
            index = first + done.get() + start
            out.prefetch(index + TILE // 2)  # The distance is a heuristic.
            out.store(index, formula.exact(Slot({domain: xoshiro.next()}, here, key), *params))
        done.set(done.get() + cursor.BLOCK)

    def at_a_whole_block() -> Lanes:
        starts_one = ((position + done.get()) & (cursor.BLOCK - 1)) == 0
        # The strict inequality leaves at least one element for the tile that always follows.
        return starts_one & (count - done.get() > cursor.BLOCK)

    with while_any(lambda: done.get() < count):
        if formula.is_light and are_scalars:
            with while_any(at_a_whole_block):
                draw_block(position + done.get())
        here = position + done.get()
        # The buffer starts at a multiple of GRAIN, and a tile may not cross the end of a block.
        # The second term is `BLOCK - here % BLOCK`.
        room = minimum(TILE - (here & (cursor.GRAIN - 1)), (~here & (cursor.BLOCK - 1)) + 1)
        taken = minimum(count - done.get(), room)
        # `cursor.read` only prefetches this, the place of the tile's results.
        target = Memory((out + (first + done.get())).pointer, I64)
        tiles = {}
        for domain in formula.domains:
            buffer = Memory.on_stack(I64, TILE + formula.width)  # The last group may overhang.
            source = state.cursor_of(stream_state, domain)
            is_read = formula.reads(domain, *params) if are_scalars else constant(True)
            with when_any(is_read, likely=True):
                cursor.read(stream_state, domain, source, here, taken, buffer, target)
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
    stream_state: Memory,
    position: Lanes,
    given: Memory,
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Compute `out[first : first + count]`, from the packed operands `given`.

    When drawing, element `first` gets the draw at `position`, and the caller must have taken those
    positions: this moves the cursors in `stream_state`, but not its position. A single draw with
    scalar parameters reads the generator's window of precomputed values.
    """
    formula, operands = kernel.formula, unpacked(kernel.kinds, given)
    out = Memory(out.pointer, kind_of(formula.dtype))
    if not kernel.draws:
        with for_range(count, TILE) as done:
            apply_to_tile(formula, operands, out, first + done, minimum(count - done, TILE))
    elif kernel.kinds != kernel.kinds.lower():
        _draw_tiles(formula, stream_state, position, operands, out, first, count)
    else:
        with branches(count == 1) as (one, several):
            with one:
                slot = WindowSlot(stream_state, position, formula.domains)
                out.store(first, formula.single(slot, *operands))
            with several:
                _draw_tiles(formula, stream_state, position, operands, out, first, count)


_ARGUMENTS = (Words, int, Words, Words, int, int)  # the types of `run`'s arguments after `kernel`


@functools.cache
def _address_of(kernel: Kernel) -> int:
    return loading.address_of(run, (Static(kernel), *_ARGUMENTS))


def run_at(address: Lanes, *arguments: Lanes | Memory | int) -> Any:
    """Call the `run` at this address with all its arguments but `kernel`; return numba's status."""
    status, _ = lowering.call_at(address, None, _ARGUMENTS, *arguments)  # `run` returns None.
    return status


@traced()
def _run_each(
    address: Lanes, key: Memory, starts: Memory, runs: Lanes, given: Memory, out: Memory, n: Lanes
) -> None:
    """Emit the body of `run_each`, with a private stream state on the stack."""
    stream_state = state.private_copy(key)
    with for_range(runs) as index:
        propagate(run_at(address, stream_state, starts.load(index), given, out, index * n, n))


@Routine
def run_each(
    address: int, key: Words, starts: Words, runs: int, given: Words, out: Words, n: int
) -> None:
    """Run the kernel at `address` for `n` elements from each of the `runs` positions in `starts`.

    The results follow one another in `out`. `key` is a stream state of which only the key is read,
    so threads can share it.
    """
    _run_each(address, key, starts, runs, given, out, n)


def _pack_and_run(
    formula: Formula,
    stream_state: Memory | None,
    position: Lanes | int,
    operands: tuple[Operand, ...],
    out: Memory,
    count: Lanes,
) -> None:
    """Emit a call of the formula's kernel, which draws unless `stream_state` is None."""
    packer, kinds = OperandPacker(len(operands)), ""
    for index, operand in enumerate(operands):
        if isinstance(operand, Memory):
            kinds += "F" if operand.kind == F64 else "I"
            packer.mark_as_array(index)
            packer.store(index, operand.address)
        else:
            (value,) = as_lanes(operand)
            kinds += "f" if value.kind == F64 else "i"
            packer.store(index, value.view(I64))
    kernel, given = Kernel.of(formula, kinds, draws=stream_state is not None), packer.words
    # A kernel that does not draw never reads its state, so any pointer will do. The 0 is `first`.
    call(run, kernel, stream_state or given, position, given, Memory(out.pointer, I64), 0, count)


def fill_at(
    formula: Formula,
    stream_state: Memory,
    position: Lanes,
    params: tuple[Operand, ...],
    out: Memory,
    count: Lanes,
) -> None:
    """In compiled code, fill `out` with `count` draws from `position` on, taking no positions."""
    _pack_and_run(formula, stream_state, position, params, out, count)


def fill_next(
    formula: Formula, stream_state: Memory, params: tuple[Operand, ...], out: Memory, count: Lanes
) -> None:
    """In compiled code, fill `out` with the generator's next `count` draws."""
    with when_any(count > 0, likely=True):
        fill_at(formula, stream_state, state.take(stream_state, count), params, out, count)


def evaluate(
    formula: Formula, x: Memory, params: tuple[Operand, ...], out: Memory, count: Lanes
) -> None:
    """In compiled code, fill `out` with the formula at each of the `count` elements of `x`."""
    _pack_and_run(
        formula, stream_state=None, position=0, operands=(x, *params), out=out, count=count
    )


def next_one(formula: Formula, stream_state: Memory, params: tuple[Lanes, ...]) -> Lanes:
    """Return the generator's next draw, computed inline in the caller's code with no kernel.

    The barrier stops the caller's floating-point optimizations from changing the draw's bits.
    """
    slot = WindowSlot(stream_state, state.take_one(stream_state), formula.domains)
    return fp_barrier(formula.single(slot, *params))
