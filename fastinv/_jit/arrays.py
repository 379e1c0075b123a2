"""numba's arrays as memory for formulas and routines."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _data(array: Any, element: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return types.CPointer(element)(array), codegen


@intrinsic
def data_of(typing_context: Any, array: Any) -> Any:
    return _data(array, types.int64 if array.dtype == types.uint64 else array.dtype)


@intrinsic
def words_of(typing_context: Any, array: Any) -> Any:
    """The data of an array of any dtype, for a routine that moves bytes."""
    return _data(array, types.int64)


@intrinsic
def keep_alive(typing_context: Any, array: Any) -> Any:
    """A use of an array, which stops numba from freeing it while only its pointer is in use."""
    return types.none(array), lambda context, *_: context.get_dummy_value()
