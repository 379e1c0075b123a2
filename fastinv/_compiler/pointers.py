"""Pointer arithmetic and scratch memory for `@jit` and `@Routine` code.

Such code cannot make arrays, which need numba's runtime. It calls these formulas instead, and
indexes the pointers that they return, with no bounds check. Stack memory lasts until the calling
function returns.

Under `@traced(result type)` a number is a single lane and a pointer a `Memory` (see
`functions.py`). `TILE` is 512, so each buffer on the stack takes 4 KiB.
"""

from llvmlite import ir

from .errors import raise_if
from .functions import Floats, Words, lowering, traced
from .lanes import F64, I8, I64, Lanes, constant, declared, emitter, maximum
from .memory import Memory
from .passes import TILE

_FLOAT_BYTES = 8


@traced(lambda pointer, _: pointer)
def offset_pointer(pointer: Memory, count: Lanes) -> Memory:
    """Return the pointer advanced by `count` elements."""
    return pointer + count


@traced(Words)
def as_words(pointer: Memory) -> Memory:
    """Return the same address as a pointer to int64. Nothing is copied or converted."""
    return pointer


@traced(Words)
def words_at(address: Lanes) -> Memory:
    """Return an integer address as a pointer to int64."""
    return Memory.at(address, I64)


@traced(Words)
def words_on_stack() -> Memory:
    """Return `TILE` uninitialized int64 on the stack."""
    return Memory.on_stack(I64, TILE)


@traced(Floats)
def floats_on_stack() -> Memory:
    """Return `TILE` uninitialized float64 on the stack."""
    return Memory.on_stack(F64, TILE)


@traced(lambda number: Floats if number == lowering.numba_type(float) else Words)
def held(number: Lanes) -> Memory:
    """Return a pointer to a copy of an int64 or a float64 on the stack."""
    slot = Memory.on_stack(number.kind, 1)
    slot.store(0, number)
    return slot


def _from_heap(name: str, *arguments: Lanes) -> Memory:
    """Call the C library's allocator of this name, and raise `MemoryError` if it fails."""
    allocate = declared(name, I8.as_pointer(), *[I64] * len(arguments))
    memory = Memory(emitter.builder.call(allocate, [x.scalar() for x in arguments]), F64)
    raise_if(memory.address == 0, "there is no memory left for the call's work", error=MemoryError)
    return memory


@traced(Floats)
def floats_on_heap(count: Lanes) -> Memory:
    """Return `count` uninitialized float64, which the caller must `free`."""
    # A request for 0 bytes may give a null pointer, which would look like a failure.
    return _from_heap("malloc", _FLOAT_BYTES * maximum(count, 1))


@traced(Floats)
def zeros_on_heap(count: Lanes) -> Memory:
    """Return `count` float64 zeros, which the caller must `free`."""
    return _from_heap("calloc", maximum(count, 1), constant(_FLOAT_BYTES))


@traced()
def free(memory: Memory) -> None:
    """Release memory from `floats_on_heap` or `zeros_on_heap`."""
    pointer = Memory(memory.pointer, I8).pointer
    emitter.builder.call(declared("free", ir.VoidType(), pointer.type), [pointer])
