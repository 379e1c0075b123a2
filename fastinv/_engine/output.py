"""The array that a call fills, as decided by the arguments `size`, `dtype` and `out`.

The general path of a sampling call uses `resolve_shape`, `resolve_dtype` and `allocate`, fills the
array, and passes it through `returned`. The errors for those three arguments are worded here.
"""

import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from .._aliases import DType, Out, Size
from .._checks import short_repr

Shape = tuple[int, ...]
_AS_PYTHON = {np.dtype(np.float64), np.dtype(np.int64)}
_UNCHECKED_BYTES = 2**30  # An output up to this size is not worth a query of the system's memory.


class _TooLargeError(ValueError, MemoryError):
    """An output that cannot fit in memory. Callers may expect either of its base classes."""


def shape_of(size: Any) -> Shape:
    """Return the shape that `size` means, which must be an integer or a sequence of them."""
    if type(size) is int and size >= 0:
        return (size,)
    if type(size) is tuple and all(type(length) is int and length >= 0 for length in size):
        return size
    try:
        lengths = list(size) if np.iterable(size) else [size]
        if any(isinstance(length, bool | np.bool_) for length in lengths):
            raise TypeError
        # `range` takes only integers, and gives each back as a Python int.
        shape = tuple(range(length).stop for length in lengths)
    except TypeError:
        message = f"size must be None, an integer or a tuple of integers, got {short_repr(size)}"
        raise TypeError(message) from None
    if any(length < 0 for length in shape):
        raise ValueError(f"size must not be negative, got {short_repr(size)}")
    return shape


def resolve_shape(size: Size, out: Out, batch: Shape = (), event: Shape = ()) -> Shape:
    """Return the output's shape, from `out`, else from `size`, else from the parameters.

    `batch` is the parameters' common shape, which must broadcast to the result. `event` is the
    shape of one draw of a multivariate law. It forms the last axes, and `size` does not include it.
    """
    name, shape = "size", batch + event if size is None else shape_of(size) + event
    if out is not None:
        if not isinstance(out, np.ndarray):
            raise TypeError(f"out must be a NumPy array, got {short_repr(out)}")
        if not out.flags.writeable:
            raise ValueError("out must be writable, got a read-only array")
        if size is not None and shape != out.shape:
            raise ValueError(f"out must have shape {shape} for size={size}, got {out.shape}")
        if event and out.shape[-len(event) :] != event:
            raise ValueError(f"out must have a shape that ends in {event}, got {out.shape}")
        name, shape = "out", out.shape
    if not batch:
        return shape
    pairs = zip(reversed(batch), reversed(shape), strict=False)
    if len(batch) > len(shape) or any(length not in (1, wanted) for length, wanted in pairs):
        raise ValueError(
            f"{name} must be a shape that the parameters' shape {batch} broadcasts to, got {shape}"
        )
    return shape


def resolve_dtype(
    dtype: Any,
    out: Any,
    natural: np.dtype,
    unrepresentable: Callable[[np.dtype], Any] | None = None,
) -> np.dtype:
    """Return the output's dtype, from `dtype`, else from `out`, else the law's `natural` one.

    Floats may be float64 or float32. Integers may have any integer dtype that holds every possible
    draw: `unrepresentable(dtype)` returns a draw that does not fit, or None. Other values, such as
    strings, need a dtype of their own kind that loses nothing, or `object`.
    """
    if dtype is None and out is None:
        return natural
    try:
        chosen = out.dtype if dtype is None else np.dtype(dtype)
    except TypeError:
        raise TypeError(f"dtype must be a NumPy dtype, got {short_repr(dtype)}") from None
    # The two may differ in byte order, since writing to `out` converts that.
    if out is not None and chosen.newbyteorder("=") != out.dtype.newbyteorder("="):
        raise TypeError(f"out must have the requested dtype {chosen}, got {out.dtype}")
    name = "dtype" if out is None else "out's dtype"
    if chosen == natural:
        return chosen
    if natural.kind == "f":
        if chosen.kind != "f" or chosen.itemsize not in (4, 8):
            raise TypeError(f"{name} must be float64 or float32, got {chosen}")
    elif natural.kind in "iu":
        if chosen.kind not in "iu":
            raise TypeError(f"{name} must be an integer type, got {chosen}")
        beyond = unrepresentable(chosen) if unrepresentable else None
        if beyond is not None:
            raise ValueError(
                f"{name} must hold every possible draw, such as {beyond}; got {chosen}"
            )
    elif chosen.kind not in (natural.kind, "O") or not np.can_cast(natural, chosen):
        raise TypeError(f"{name} must hold values of dtype {natural}, got {chosen}")
    elif chosen.itemsize == 0:  # A plain `str` has no length, so the values' own is kept.
        return natural
    return chosen


def ends_of(dtype: np.dtype) -> tuple[int, int]:
    """Return the least and the greatest value of an integer or boolean dtype."""
    return (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)


def outside(dtype: np.dtype, low: Any, high: Any) -> int | None:
    """Return `low` or `high` if the integer dtype cannot hold it, and otherwise None."""
    least, most = ends_of(dtype)
    return next((end for end in (int(low), int(high)) if not least <= end <= most), None)


def allocate(shape: Shape, dtype: np.dtype, out: Out = None) -> np.ndarray:
    """Return `out` as a plain array if it is given, and otherwise a new, empty array."""
    if out is not None:
        return np.asarray(out)
    nbytes = math.prod(shape) * dtype.itemsize
    try:
        # Some systems grant any amount, and kill the process once it is used.
        if nbytes > _UNCHECKED_BYTES and nbytes > _physical_memory():
            raise MemoryError
        return np.empty(shape, dtype)
    except (MemoryError, ValueError):
        raise _TooLargeError(
            f"size must fit in memory, got {short_repr(shape)}, "
            f"which takes {short_repr(nbytes)} bytes; draw in parts, or into a memory-mapped out"
        ) from None


def _physical_memory() -> float:
    """Return the machine's memory in bytes, or infinity if the system does not tell."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return math.inf


def is_python_scalar(result: np.dtype, asked: DType) -> bool:
    """Return whether a single draw becomes a Python `int` or `float`, not a NumPy scalar.

    `asked` is the caller's `dtype` argument, as it was given.
    """
    return result in _AS_PYTHON and (asked is None or asked is int or asked is float)


def returned(array: np.ndarray, size: Size, out: Out, asked: DType = None) -> Any:
    """Return what the caller gets: `out` itself, a scalar for a single draw, or else `array`."""
    if out is not None:
        return out
    if size is not None or array.ndim:
        return array
    return array.item() if is_python_scalar(array.dtype, asked) else array[()]
