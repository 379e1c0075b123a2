"""Memory for `@jit` code, which has no arrays: those would need numba's runtime."""

from llvmlite import ir

from .errors import raise_if
from .functions import Floats, Words, lowering, traced
from .lanes import F64, I8, I64, Lanes, declared, emitter, maximum
from .memory import Memory
from .passes import TILE


@traced(lambda pointer, _: pointer)
def offset_pointer(pointer: Memory, count: Lanes) -> Memory:
    """The pointer, `count` elements on."""
    return pointer + count


@traced(Words)
def as_words(pointer: Memory) -> Memory:
    return pointer


@traced(Words)
def words_at(address: Lanes) -> Memory:
    return Memory.at(address, I64)


@traced(Words)
def words_on_stack() -> Memory:
    """A tile of them."""
    return Memory.on_stack(I64, TILE)


@traced(Floats)
def floats_on_stack() -> Memory:
    return Memory.on_stack(F64, TILE)


@traced(lambda number: Floats if number == lowering.numba_type(float) else Words)
def held(number: Lanes) -> Memory:
    """An int64 or a float64 on the stack, for a routine that takes a pointer."""
    slot = Memory.on_stack(number.kind, 1)
    slot.store(0, number)
    return slot


def _from_heap(name: str, *arguments: Lanes) -> Memory:
    allocate = declared(name, I8.as_pointer(), *[I64] * len(arguments))
    memory = Memory(emitter.builder.call(allocate, [x.scalar() for x in arguments]), F64)
    raise_if(memory.address == 0, "there is no memory left for the call's work", error=MemoryError)
    return memory


@traced(Floats)
def floats_on_heap(count: Lanes) -> Memory:
    """For the caller to `free`."""
    return _from_heap("malloc", 8 * maximum(count, 1))


@traced(Floats)
def zeros_on_heap(count: Lanes) -> Memory:
    return _from_heap("calloc", maximum(count, 1), 0 * count + 8)


@traced()
def free(memory: Memory) -> None:
    pointer = Memory(memory.pointer, I8).pointer
    emitter.builder.call(declared("free", ir.VoidType(), pointer.type), [pointer])
