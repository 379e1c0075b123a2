"""Unchecked memory access for formulas. The engine checks sizes before it passes a pointer."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from llvmlite import ir

from .lanes import F64, I8, I32, I64, Lanes, align, declared, emitter, shuffle


class Address(int):
    """The address of a table, as a kernel parameter that keeps the table alive."""

    table: np.ndarray

    def __new__(cls, table: np.ndarray) -> Address:
        assert table.flags.c_contiguous
        address = super().__new__(cls, table.ctypes.data)
        address.table = table
        return address

    def __reduce__(self) -> Any:
        return Address, (self.table,)


class Memory:
    """A typed pointer."""

    def __init__(self, pointer: Any, kind: Any) -> None:
        self.pointer = emitter.builder.bitcast(pointer, kind.as_pointer())
        self.kind = kind

    @staticmethod
    def at(address: Lanes, kind: Any) -> Memory:
        return Memory(emitter.builder.inttoptr(address.scalar(), kind.as_pointer()), kind)

    @staticmethod
    def on_stack(kind: Any, count: int) -> Memory:
        """Uninitialized, and alive until the calling `@njit` function returns."""
        with emitter.builder.goto_entry_block():
            pointer = emitter.builder.alloca(ir.ArrayType(kind, count))
            pointer.align = 64
            return Memory(pointer, kind)

    @staticmethod
    def of_constants(name: str, numbers: list[float]) -> Memory:
        module = emitter.builder.module
        table = ir.GlobalVariable(
            module, ir.ArrayType(F64, len(numbers)), module.get_unique_name(name)
        )
        table.linkage, table.global_constant = "internal", True
        table.initializer = ir.Constant(table.value_type, numbers)
        return Memory(table, F64)

    @staticmethod
    def holding(lanes: Lanes) -> Memory:
        """The lanes on the stack, from where they load faster than they can be extracted."""
        if (pointer := lanes.spill_pointer()) is not None:
            return Memory(pointer, lanes.kind)
        spill = Memory.on_stack(lanes.kind, lanes.width)
        spill.store(0, lanes)
        # An empty statement that takes the pointer stops LLVM from going back to extracts.
        opaque = ir.FunctionType(ir.VoidType(), [spill.pointer.type])
        emitter.builder.asm(opaque, "", "r,~{memory}", [spill.pointer], side_effect=True)
        return spill

    @property
    def address(self) -> Lanes:
        return Lanes.of_scalar(emitter.builder.ptrtoint(self.pointer, I64))

    def unless(self, condition: Lanes, other: Memory) -> Memory:
        chosen = emitter.builder.select(condition.scalar(), other.pointer, self.pointer)
        return Memory(chosen, self.kind)

    def exchange(self, index: Any, expected: Lanes, new: Lanes) -> Lanes:
        """Atomically store `new` if `expected` is there, and give what was there."""
        pointer, builder = (self + index).pointer, emitter.builder
        pair = builder.cmpxchg(pointer, expected.scalar(), new.scalar(), "monotonic")
        return Lanes.of_scalar(builder.extract_value(pair, 0))

    def __add__(self, index: Any) -> Memory:
        return Memory(emitter.builder.gep(self.pointer, [align(index)[0].scalar()]), self.kind)

    def _vector_pointer(self, index: Any, width: int) -> Any:
        vector = ir.VectorType(self.kind, width)
        return emitter.builder.bitcast((self + index).pointer, vector.as_pointer())

    def load(self, index: Any, width: int = 1) -> Lanes:
        if width == 1:
            return Lanes.of_scalar(emitter.builder.load((self + index).pointer, align=1))
        return Lanes(emitter.builder.load(self._vector_pointer(index, width), align=1))

    def store(self, index: Any, lanes: Lanes) -> None:
        if lanes.width == 1:
            emitter.builder.store(lanes.scalar(), (self + index).pointer, align=1)
        else:
            emitter.builder.store(lanes.value, self._vector_pointer(index, lanes.width), align=1)

    def prefetch(self, index: Any) -> None:
        """Ask for a cache line. Any address is harmless."""
        pointer = emitter.builder.bitcast((self + index).pointer, I8.as_pointer())
        function = declared("llvm.prefetch.p0", ir.VoidType(), pointer.type, I32, I32, I32)
        emitter.builder.call(function, [pointer, I32(0), I32(3), I32(1)])

    def prefetch_each(self, indices: Lanes) -> None:
        for index in _each_lane(indices):
            self.prefetch(index)

    def gather(self, indices: Lanes) -> Lanes:
        """`self[index]` in each lane."""
        result = ir.Constant(ir.VectorType(self.kind, indices.width), ir.Undefined)
        for lane, index in enumerate(_each_lane(indices)):
            result = emitter.builder.insert_element(result, self.load(index).scalar(), I32(lane))
        return Lanes(result)

    def gather_rows(self, starts: Lanes, length: int) -> list[Lanes]:
        """`[self.gather(starts + i) for i in range(length)]`, by wide loads and shuffles."""
        if starts.width == 1:
            return [self.load(starts + column) for column in range(length)]
        rows = [self + start for start in _each_lane(starts)]
        if length == 8 and starts.width % 8 == 0:
            return _transposed([row.load(0, 8) for row in rows])
        columns = []
        for column in range(0, length, 2):
            pairs = [row.load(column, 2) for row in rows]
            even, odd = _concatenated(pairs[0::2]), _concatenated(pairs[1::2])
            columns += [unpack(even, odd, 0), unpack(even, odd, 1)]
        return columns


def unpack(a: Lanes, b: Lanes, parity: int) -> Lanes:
    """Alternate the even (or odd) lanes of `a` and `b`: one instruction a register."""
    return shuffle(a, b, [i + side for i in range(parity, a.width, 2) for side in (0, a.width)])


def _transposed(rows: list[Lanes]) -> list[Lanes]:
    """The eight columns of rows of eight lanes, of which there are a multiple of eight."""
    blocks = [rows[first : first + 8] for first in range(0, len(rows), 8)]
    for block, step in itertools.product(blocks, (1, 2, 4)):
        evens = [lane + 8 - step if lane & step else lane for lane in range(8)]
        for row in (row for row in range(8) if not row & step):
            pair = block[row], block[row + step]
            block[row] = shuffle(*pair, evens)
            block[row + step] = shuffle(*pair, [lane + step for lane in evens])
    return [_concatenated(list(parts)) for parts in zip(*blocks, strict=True)]


def _concatenated(parts: list[Lanes]) -> Lanes:
    while len(parts) > 1:
        pairs = zip(parts[0::2], parts[1::2], strict=True)
        parts = [shuffle(a, b, range(2 * a.width)) for a, b in pairs]
    return parts[0]


def _each_lane(indices: Lanes) -> list[Lanes]:
    """Non-negative indices as scalars."""
    if indices.width == 1:
        return [indices.widen(I64)]
    spill = Memory.holding(indices)
    return [spill.load(lane).widen(I64) for lane in range(indices.width)]
