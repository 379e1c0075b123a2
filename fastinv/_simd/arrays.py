"""numba's arrays as memory for formulas."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from .bridge import Pointer, traced
from .lanes import Lanes
from .memory import Memory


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
