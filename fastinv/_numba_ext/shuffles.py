"""`shuffle`, `permutation`, `permuted` and `bytes` inside `@njit`.

Every permutation comes from `_generator/shuffling.py`'s routine, which Python calls too. A
one-dimensional array is shuffled in place. Rows and lists are rearranged from a copy, by a shuffled
array of indices. `calling.py` explains the `resolve_*` functions.

`@jit_linked` (`functions.py`) compiles a function that may allocate into the user's code.
`data_pointer` gives a bare pointer to an array's data, and `keep_alive` stops numba from freeing
the array before that line. `refusal(message)` makes a function of `(is_wrong, value)` that raises
`ValueError` and reports the value.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .._compiler.errors import refusal
from .._generator import shuffling
from .._generator.items import ItemMethods
from .arguments import SEQUENCE, data_pointer, keep_alive, require, require_none, untyped_pointer
from .calling import Call, RuntimeArg, compiled_method
from .functions import jit_linked
from .generator_type import GeneratorType

_raise_if_bad_axis = refusal("axis must be one of x's")
_raise_if_bad_length = refusal("length must not be negative")
_BYTES = types.Bytes(types.uint8, ndim=1, layout="C", readonly=True)
_IGNORED_AXIS = 0  # See `_random_order`.


@jit_linked
def _shuffle_runs(rng: GeneratorType, flat: np.ndarray, length: int) -> None:
    """Shuffle each run of `length` consecutive elements of a one-dimensional array, in place."""
    if len(flat):
        stream_state = data_pointer(rng._stream_state)
        shuffling.shuffle_items(
            stream_state, untyped_pointer(flat), len(flat), length, flat.strides[0], flat.itemsize
        )
    keep_alive(flat)


@jit_linked
def _checked_axis(axis: int, ndim: int) -> int:
    """Return the axis counted from 0, and raise `ValueError` if there is no such axis."""
    _raise_if_bad_axis(not -ndim <= axis < ndim, axis)
    return axis % ndim


@jit_linked
def _random_order(rng: GeneratorType, length: int, axis: int) -> np.ndarray:
    """Return a random permutation of `range(length)`.

    `axis` is ignored. It lets `resolve_permutation` pass the same arguments as to `_shuffled_copy`.
    """
    order = np.arange(np.int64(length))
    _shuffle_runs(rng, order, len(order))
    return order


@jit_linked
def _shuffle_flat(rng: GeneratorType, x: np.ndarray, axis: int) -> None:
    _checked_axis(axis, x.ndim)
    _shuffle_runs(rng, x, len(x))


@jit_linked
def _shuffle_rows(rng: GeneratorType, x: np.ndarray, axis: int) -> None:
    """Shuffle the slices of `x` along an axis, in place, keeping each slice intact."""
    rows = np.swapaxes(x, 0, _checked_axis(axis, x.ndim))
    before = rows.copy()
    for row, index in enumerate(_random_order(rng, len(rows), _IGNORED_AXIS)):
        for target in np.ndindex(rows.shape[1:]):
            rows[row][target] = before[index][target]


@jit_linked
def _shuffle_list(rng: GeneratorType, x: list[Any], axis: int) -> None:
    _checked_axis(axis, 1)  # A list has one axis.
    before = x.copy()
    for row, index in enumerate(_random_order(rng, len(x), _IGNORED_AXIS)):
        x[row] = before[index]


@compiled_method(GeneratorType, ItemMethods.shuffle)
def resolve_shuffle(rng: RuntimeArg, x: RuntimeArg, axis: RuntimeArg) -> Call:
    require("x", x, types.Array | types.List | types.ListType, "an array or a list")
    require("axis", axis, types.Integer, "an integer")
    if not isinstance(x.typ, types.Array):
        return _shuffle_list, rng, x, axis
    if not x.typ.mutable or not x.typ.ndim:
        raise TypeError(f"x must be writable and have an axis, got {x.typ}")
    return _shuffle_flat if x.typ.ndim == 1 else _shuffle_rows, rng, x, axis


@jit_linked
def _shuffled_copy(rng: GeneratorType, x: Any, axis: int) -> np.ndarray:
    copy = np.asarray(x).copy()
    rng.shuffle(copy, axis)
    return copy


@compiled_method(GeneratorType, ItemMethods.permutation)
def resolve_permutation(rng: RuntimeArg, x: RuntimeArg, axis: RuntimeArg) -> Call:
    require("x", x, types.Integer | SEQUENCE, "an integer, an array, a list or a tuple")
    return _random_order if isinstance(x.typ, types.Integer) else _shuffled_copy, rng, x, axis


@jit_linked
def _permuted_whole(rng: GeneratorType, x: Any) -> np.ndarray:
    """Return a copy of `x` with all its elements shuffled together."""
    copy = np.asarray(x).copy()
    _shuffle_runs(rng, copy.reshape(-1), copy.size)
    return copy


@jit_linked
def _permuted_along(rng: GeneratorType, x: Any, axis: int) -> np.ndarray:
    """Return a copy of `x` in which each line along the axis is shuffled independently."""
    array = np.asarray(x)
    chosen, last = _checked_axis(axis, array.ndim), array.ndim - 1
    runs = np.swapaxes(array, chosen, last).copy()
    _shuffle_runs(rng, runs.reshape(-1), runs.shape[-1])
    return np.swapaxes(runs, chosen, last).copy()


@compiled_method(GeneratorType, ItemMethods.permuted)
def _resolve_permuted(
    rng: RuntimeArg, x: RuntimeArg, axis: RuntimeArg | None, out: RuntimeArg | None
) -> Call:
    require("x", x, SEQUENCE, "an array, a list or a tuple")
    require("axis", axis, types.Integer | types.NoneType, "None or an integer")
    require_none(out=out)
    return (_permuted_whole, rng, x) if axis is None else (_permuted_along, rng, x, axis)


@intrinsic
def _as_bytes(typing_context: Any, array: Any) -> Any:
    """Return a contiguous uint8 array as `bytes`, for which numba has the same struct."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # The result holds a reference of its own to the memory.
        context.nrt.incref(builder, array, values[0])
        return values[0]

    return _BYTES(array), codegen


@jit_linked
def _bytes(rng: GeneratorType, length: int) -> bytes:
    """Return the first `length` bytes of the next words, and discard the rest of the last word."""
    _raise_if_bad_length(length < 0, length)
    word_count = (np.int64(length) + 7) // 8  # A word has 8 bytes, and this rounds up.
    return _as_bytes(rng.random_raw(word_count).view(np.uint8)[:length])


@compiled_method(GeneratorType, ItemMethods.bytes)
def _resolve_bytes(rng: RuntimeArg, length: RuntimeArg) -> Call:
    require("length", length, types.Integer, "an integer")
    return _bytes, rng, length
