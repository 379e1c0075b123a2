"""numba's arrays as memory for formulas."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from .bridge import FLOATS, WORDS, Pointer, traced
from .lanes import F64, I64, Lanes
from .memory import Memory
from .passes import TILE


@intrinsic
def data_of(typing_context: Any, array: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return Pointer(types.int64 if array.dtype == types.uint64 else array.dtype)(array), codegen


@intrinsic
def keep_alive(typing_context: Any, array: Any) -> Any:
    """A use of an array, which stops numba from freeing it while only its pointer is in use."""
    return types.none(array), lambda context, *_: context.get_dummy_value()


@traced(lambda pointer, _: pointer)
def past(pointer: Memory, count: Lanes) -> Memory:
    """The pointer, `count` elements on."""
    return pointer + count


@intrinsic
def words_of(typing_context: Any, array: Any) -> Any:
    """The data of an array of any dtype, for a routine that moves bytes."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(WORDS))

    return WORDS(array), codegen


@traced(WORDS)
def tile_on_stack() -> Memory:
    return Memory.on_stack(I64, TILE)


@traced(lambda number: Pointer(types.unliteral(number)))
def held(number: Lanes) -> Memory:
    """An int64 or a float64 on the stack, for a routine that takes a pointer."""
    place = Memory.on_stack(number.kind, 1)
    place.store(0, number)
    return place


@traced(FLOATS)
def reals_on_stack() -> Memory:
    return Memory.on_stack(F64, TILE)
