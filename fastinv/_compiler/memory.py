"""Pointers for traced formulas: loads, stores, and table look-ups with an index for each lane.

Nothing here checks bounds. Python code checks sizes before it passes a pointer, and a formula must
keep its indices in range in every lane, even in lanes whose results it discards.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). A *kind* is the type of one lane. To *spill* lanes is to store
them on the stack, as `passes.py` does between its loops.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from llvmlite import ir

from .lanes import F64, I8, I32, I64, Lanes, as_lanes, declared, emitter, shuffle


class Address(int):
    """An array's address as an `int`, so that a kernel can take a table as a parameter.

    It holds a reference to the array, so the address is valid while this object lives. A plain
    `int` made from it holds none.
    """

    table: np.ndarray

    def __new__(cls, table: np.ndarray) -> Address:
        assert table.flags.c_contiguous
        address = super().__new__(cls, table.ctypes.data)
        address.table = table
        return address

    def __reduce__(self) -> Any:
        return Address, (self.table,)


class Memory:
    """A pointer to elements of one kind. Indices and `+` count elements, as in C."""

    def __init__(self, pointer: Any, kind: Any) -> None:
        self.pointer = emitter.builder.bitcast(pointer, kind.as_pointer())
        self.kind = kind

    @staticmethod
    def at(address: Lanes, kind: Any) -> Memory:
        """Return a pointer to the address that a single integer lane holds."""
        return Memory(emitter.builder.inttoptr(address.scalar(), kind.as_pointer()), kind)

    @staticmethod
    def on_stack(kind: Any, count: int) -> Memory:
        """Reserve `count` uninitialized elements until the compiled function returns."""
        # Space reserved at the function's start is reserved once, even if this is inside a loop.
        with emitter.builder.goto_entry_block():
            pointer = emitter.builder.alloca(ir.ArrayType(kind, count))
            # This is the size of a cache line, and of the widest vector register.
            pointer.align = 64
            return Memory(pointer, kind)

    @staticmethod
    def of_constants(name: str, numbers: list[float]) -> Memory:
        """Return a pointer to a read-only table of float64 that is part of the machine code."""
        module = emitter.builder.module
        table = ir.GlobalVariable(
            module, ir.ArrayType(F64, len(numbers)), module.get_unique_name(name)
        )
        # `unnamed_addr` lets LLVM merge equal tables.
        table.linkage, table.global_constant, table.unnamed_addr = "internal", True, True
        table.initializer = ir.Constant(table.value_type, numbers)
        return Memory(table, F64)

    @staticmethod
    def holding(lanes: Lanes) -> Memory:
        """Return a pointer to the lanes on the stack.

        Loading them one by one from there is faster than extracting them from a register.
        """
        if (pointer := lanes.spill_pointer()) is not None:
            return Memory(pointer, lanes.kind)
        spill = Memory.on_stack(lanes.kind, lanes.width)
        spill.store(0, lanes)
        # Empty inline assembly that may touch the memory stops LLVM from turning the loads back
        # into extractions.
        opaque = ir.FunctionType(ir.VoidType(), [spill.pointer.type])
        emitter.builder.asm(opaque, "", "r,~{memory}", [spill.pointer], side_effect=True)
        return spill

    @property
    def address(self) -> Lanes:
        return Lanes.of_scalar(emitter.builder.ptrtoint(self.pointer, I64))

    def unless(self, condition: Lanes, other: Memory) -> Memory:
        """Return this pointer, or `other` if the single lane `condition` is set."""
        chosen = emitter.builder.select(condition.scalar(), other.pointer, self.pointer)
        return Memory(chosen, self.kind)

    def exchange(self, index: Any, expected: Lanes, new: Lanes) -> Lanes:
        """Atomically store `new` if `expected` is there, and return what was there.

        It does not order other loads and stores.
        """
        pointer, builder = (self + index).pointer, emitter.builder
        pair = builder.cmpxchg(pointer, expected.scalar(), new.scalar(), "monotonic")
        return Lanes.of_scalar(builder.extract_value(pair, 0))

    def __add__(self, index: Any) -> Memory:
        return Memory(emitter.builder.gep(self.pointer, [as_lanes(index)[0].scalar()]), self.kind)

    def _vector_pointer(self, index: Any, width: int) -> Any:
        vector = ir.VectorType(self.kind, width)
        return emitter.builder.bitcast((self + index).pointer, vector.as_pointer())

    def load(self, index: Any, width: int = 1) -> Lanes:
        """Return `width` consecutive elements from `index` on, which need no alignment."""
        if width == 1:
            return Lanes.of_scalar(emitter.builder.load((self + index).pointer, align=1))
        return Lanes(emitter.builder.load(self._vector_pointer(index, width), align=1))

    def store(self, index: Any, lanes: Lanes) -> None:
        """Write the lanes to consecutive elements from `index` on."""
        if lanes.width == 1:
            emitter.builder.store(lanes.scalar(), (self + index).pointer, align=1)
        else:
            emitter.builder.store(lanes.value, self._vector_pointer(index, lanes.width), align=1)

    def prefetch(self, index: Any) -> None:
        """Ask the CPU to start loading an element into its cache. Any address is harmless."""
        pointer = emitter.builder.bitcast((self + index).pointer, I8.as_pointer())
        function = declared("llvm.prefetch.p0", ir.VoidType(), pointer.type, I32, I32, I32)
        # The flags mean: for reading, into every level of cache, and as data.
        emitter.builder.call(function, [pointer, I32(0), I32(3), I32(1)])

    def prefetch_each(self, indices: Lanes) -> None:
        for index in each_lane(indices):
            self.prefetch(index)

    def gather(self, indices: Lanes) -> Lanes:
        """Return `self[index]` for the non-negative index in each lane, by one load for each."""
        result = ir.Constant(ir.VectorType(self.kind, indices.width), ir.Undefined)
        for lane, index in enumerate(each_lane(indices)):
            result = emitter.builder.insert_element(result, self.load(index).scalar(), I32(lane))
        return Lanes(result)

    def gather_rows(self, starts: Lanes, length: int, *, low_halves: bool = False) -> list[Lanes]:
        """Return `[self.gather(starts + i) for i in range(length)]`, with fewer loads.

        Each lane's row is read by vector loads, and the rows are then transposed by shuffles. For
        more than one lane the width must be a power of two. Columns are then read in pairs, so an
        odd `length` reads and returns one more. With `low_halves`, the upper 32 bits of the
        int64 `starts` are ignored.
        """
        rows = [self + start for start in each_lane(starts, low_halves)]
        if starts.width == 1:
            return [rows[0].load(column) for column in range(length)]
        # `_transposed` works on blocks of 8 by 8.
        if length == 8 and starts.width % 8 == 0:
            return _transposed([row.load(0, 8) for row in rows])
        columns = []
        for column in range(0, length, 2):
            pairs = [row.load(column, 2) for row in rows]
            even, odd = concatenated(pairs[0::2]), concatenated(pairs[1::2])
            columns += [unpack(even, odd, parity=0), unpack(even, odd, parity=1)]
        return columns


def unpack(a: Lanes, b: Lanes, parity: int) -> Lanes:
    """Interleave the even lanes of `a` and `b`, or the odd lanes if `parity` is 1.

    For parity 0 this is `a[0], b[0], a[2], b[2], ...`, which takes one instruction for each
    register.
    """
    return shuffle(a, b, [i + side for i in range(parity, a.width, 2) for side in (0, a.width)])


def exchange_runs(a: Lanes, b: Lanes, step: int) -> list[Lanes]:
    """Exchange the odd runs of `step` lanes in `a` with the even runs in `b`. Both have 8 lanes.

    This is one round of a transposition: it swaps the choice between `a` and `b` with the bit
    `step` of the lane's index.
    """
    # In a shuffle of two vectors, the indices from 8 up pick from the second.
    picks = [lane + 8 - step if lane & step else lane for lane in range(8)]
    return [shuffle(a, b, picks), shuffle(a, b, [lane + step for lane in picks])]


def _transposed(rows: list[Lanes]) -> list[Lanes]:
    """Return the eight columns of a matrix with rows of eight lanes, and 8, 16, 32, ... rows."""
    blocks = [rows[first : first + 8] for first in range(0, len(rows), 8)]
    for block, step in itertools.product(blocks, (1, 2, 4)):
        for row in (row for row in range(8) if not row & step):
            block[row], block[row + step] = exchange_runs(block[row], block[row + step], step)
    return [concatenated(list(parts)) for parts in zip(*blocks, strict=True)]


def concatenated(parts: list[Lanes]) -> Lanes:
    """Join vectors of equal width end to end. Their number must be a power of two."""
    while len(parts) > 1:
        pairs = zip(parts[0::2], parts[1::2], strict=True)
        parts = [shuffle(a, b, range(2 * a.width)) for a, b in pairs]
    return parts[0]


def each_lane(indices: Lanes, low_halves: bool = False) -> list[Lanes]:
    """Return each of the non-negative indices, or its low 32 bits, as a single int64 lane."""
    lanes = [indices]
    if indices.width > 1:
        spill = Memory.holding(indices)
        lanes = [spill.load(lane) for lane in range(indices.width)]
    return [(index.to(I32) if low_halves else index).widen(I64) for index in lanes]
