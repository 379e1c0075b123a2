"""`Generator.shuffle`, `permutation` and `permuted`, by the Fisher-Yates shuffle.

Item `i` of `n` swaps with item `integers(i, n)`, at one position for each item. Every container
gets the same order from the same positions. Arrays and lists are swapped in compiled code, as raw
bytes. Anything else goes through a list or an array of indices.

A large shuffle is limited by cache misses. So the swaps' distances are drawn a tile at a time, and
their targets are prefetched. A *run* is a stretch of consecutive items that is shuffled on its own.
A *tile* is `TILE` (512) elements, and `words_on_stack` gives that many int64 until the routine
returns. `swap_distances_at` writes how far ahead each item's partner in its swap lies.
"""

from __future__ import annotations

import copy
import operator
import os
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks as checks
from .._aliases import Out
from .._compiler.control import Variable, branches, for_range, while_any
from .._compiler.functions import Words, traced
from .._compiler.lanes import I8, Lanes, minimum
from .._compiler.memory import Memory
from .._compiler.passes import TILE
from .._compiler.pointers import words_at, words_on_stack
from .._compiler.routines import Routine
from .._engine import output, routines
from .._engine.plan import INT64
from .._stream.state import take_positions
from .integers import swap_distances_at

# A swap's target is prefetched this many swaps early. The value is a heuristic, on the order of the
# number of cache misses that a core can have outstanding.
_PREFETCH_DISTANCE = 48
# Up to this size a shuffle is too short to be worth releasing the GIL for. It is a heuristic.
_MAX_BYTES_WITH_GIL = 2**17
# Above this length (512 MiB of int64) an index array is first checked to fit in memory.
_MAX_UNCHECKED_LENGTH = 2**26
# Generators share this many locks. A prime spreads their aligned addresses evenly.
_LOCK_COUNT = 61
# In a CPython list, the length and then the address of the items follow the object header.
_OBJECT_HEADER_BYTES = object.__basicsize__
_INTEGERS = (int, np.integer)
_PLAIN_ARRAYS = (np.ndarray, np.memmap)


def _swap(here: Memory, there: Memory, item_bytes: int) -> None:
    """Emit code that swaps `item_bytes` bytes, a number that is known at compile time."""
    first, second = here.load(0, item_bytes), there.load(0, item_bytes)
    here.store(0, second)
    there.store(0, first)


def _swap_any_size(here: Memory, there: Memory, item_bytes: Lanes) -> None:
    """Emit code that swaps `item_bytes` bytes, a number that is known only at run time."""
    done = Variable(0)
    for step in (32, 4, 1):  # These are bytes: vectors first, and then what is left.
        with while_any(lambda: done.get() + step <= item_bytes):  # noqa: B023
            _swap(here + done.get(), there + done.get(), step)
            done.set(done.get() + step)


@traced()
def _swap_items(
    data: Memory, stride: Lanes, item_bytes: Lanes, first: Lanes, distances: Memory, count: Lanes
) -> None:
    """Swap item `first + i` with the one `distances[i]` further on, for each `i` below `count`.

    Items have `item_bytes` bytes and are `stride` bytes apart.
    """
    start = Memory(data.pointer, I8) + first * stride

    def target(step: Lanes) -> Memory:
        return start + (step + distances.load(step)) * stride

    with for_range(minimum(count, _PREFETCH_DISTANCE)) as step:
        target(step).prefetch(0)
    with branches(item_bytes == 8) as arms:  # The commonest size gets a loop of its own.
        for arm, is_word in zip(arms, (True, False), strict=True):
            with arm, for_range(count) as step:
                target(minimum(step + _PREFETCH_DISTANCE, count - 1)).prefetch(0)
                if is_word:
                    _swap(start + step * stride, target(step), 8)
                else:
                    _swap_any_size(start + step * stride, target(step), item_bytes)


@Routine
def shuffle_items(
    stream_state: Words, data: Words, count: int, length: int, stride: int, item_bytes: int
) -> None:
    """Shuffle each run of `length` among `count` items, which are `stride` bytes apart."""
    position, distances = take_positions(stream_state, count), words_on_stack()
    for done in range(0, count, TILE):
        taken = min(TILE, count - done)
        swap_distances_at(stream_state, position, done, length, distances, taken)
        _swap_items(data, stride, item_bytes, done, distances, taken)


@Routine
def shuffle_list(stream_state: Words, address: int) -> None:
    """Shuffle the Python list at this address by swapping its pointers.

    The caller must hold the GIL. No reference count changes.
    """
    fields, distances = words_at(address + _OBJECT_HEADER_BYTES), words_on_stack()
    count = fields[0]
    position = take_positions(stream_state, count) if count else 0
    for done in range(0, count, TILE):
        taken = min(TILE, count - done)
        swap_distances_at(stream_state, position, done, count, distances, taken)
        # Loading that kernel lets other threads run, and one of them may have shortened the list.
        if fields[0] >= count:
            # `fields[1]` points to the items, which are pointers: stride and size are 8 bytes.
            _swap_items(words_at(fields[1]), 8, 8, done, distances, taken)


def _renew_locks() -> None:
    """Make new locks. A forked child needs them, since another thread may have held one."""
    _LOCKS[:] = [threading.RLock() for _ in range(_LOCK_COUNT)]


# Threads that shuffle one array with one generator take turns, as they do in NumPy.
_LOCKS: list[threading.RLock] = []
_renew_locks()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_locks)


def _lock_of(stream_state: np.ndarray) -> threading.RLock:
    """Return this generator's lock for shuffles that do not hold the GIL throughout."""
    return _LOCKS[id(stream_state) % len(_LOCKS)]


def _shuffle_runs(
    stream_state: np.ndarray, array: np.ndarray, length: int, item_bytes: int
) -> None:
    """Shuffle each run of `length` items along the array's first axis."""
    count, stride = len(array), array.strides[0]
    # Other threads must not see an array of objects in the middle of a swap, so it keeps the GIL.
    if count * item_bytes > _MAX_BYTES_WITH_GIL and not array.dtype.hasobject:
        cost = 3 + item_bytes / 8  # This is a rough time for one swap, in nanoseconds.
        with _lock_of(stream_state):
            routines.run(
                shuffle_items, stream_state, count, cost, array, count, length, stride, item_bytes
            )
    elif count:
        shuffle_items.call(stream_state, array, count, length, stride, item_bytes)


def _shuffled_range(stream_state: np.ndarray, length: int) -> np.ndarray:
    """Return `arange(length)` in a random order."""
    if length > _MAX_UNCHECKED_LENGTH:
        output.allocate((length,), INT64)  # This raises if the indices exceed memory.
    order = np.arange(length, dtype=INT64)
    _shuffle_runs(stream_state, order, length, 8)  # An int64 has 8 bytes.
    return order


def _checked_axis(axis: int, ndim: int) -> int:
    index = operator.index(axis)
    if not -ndim <= index < ndim:
        raise np.exceptions.AxisError(index, ndim)
    return index % ndim


def shuffle(stream_state: np.ndarray, x: Any, axis: int) -> None:
    """Shuffle an array along `axis`, or any other mutable sequence, in place."""
    if type(x) is list and axis == 0:
        shuffle_list.call(stream_state, id(x))
    elif isinstance(x, np.ndarray) and x.ndim:
        _shuffle_array(stream_state, x, axis and _checked_axis(axis, x.ndim))
    else:
        _shuffle_by_index(stream_state, x, len(x), axis)


def _shuffle_by_index(stream_state: np.ndarray, x: Any, length: int, axis: int) -> None:
    """Shuffle any container by reading its items into a list and assigning them back."""
    if axis != 0:
        raise NotImplementedError(
            f"axis must be 0 unless x is an array, got {checks.short_repr(axis)}"
        )
    if length > 1 and not hasattr(x, "__setitem__"):
        raise TypeError(f"x must be an array or a mutable sequence, got {checks.short_repr(x)}")
    items = list(x) if isinstance(x, Sequence) else _items_by_index(x, length)
    if length > 1:
        x[0] = items[0]  # If `x` is read-only, this raises before a position is taken.
    shuffle(stream_state, items, axis=0)
    if length > 1:
        for index, item in enumerate(items):
            x[index] = item


def _items_by_index(x: Any, length: int) -> list[object]:
    """Return the items of a container that is not a `Sequence`, with a warning as in NumPy.

    An item that is a view is copied. It is recognized by being a new object each time that it is
    read.
    """
    checks.warn_caller(
        f"you are shuffling a '{type(x).__name__}' object which is not a subclass of 'Sequence'; "
        "its items are read and written as x[0], x[1] and so on",
    )
    # A row of a table or of a tensor may be a fresh view, which the first writes would change.
    items = ((x[index], x[index]) for index in range(length))
    return [
        copy.deepcopy(item) if hasattr(item, "__array__") and item is not again else item
        for item, again in items
    ]


def _shuffle_array(stream_state: np.ndarray, x: np.ndarray, axis: int) -> None:
    """Shuffle an array in place: by swapping bytes if its items are contiguous, or by indexing."""
    if not x.flags.writeable:
        raise ValueError("x must be writable, got a read-only array")
    items, dtype = x.swapaxes(0, axis) if axis else x, x.dtype
    # Moving bytes is not enough for a subclass, which may have a mask, or for a dtype other than
    # `object` that holds references.
    is_only_bytes = type(x) in _PLAIN_ARRAYS and (dtype.kind == "O" or not dtype.hasobject)
    if is_only_bytes and x.ndim == 1:
        _shuffle_runs(stream_state, x, len(x), dtype.itemsize)
    elif is_only_bytes and (first := items[:1]).flags.c_contiguous:
        _shuffle_runs(stream_state, items, len(items), first.nbytes)
    else:
        if _has_masked_items(x):
            _require_soft_mask("x", x)
        with _lock_of(stream_state):
            items[...] = items[_shuffled_range(stream_state, len(items))]


def _has_masked_items(x: object) -> bool:
    """Return whether `x` has masked items, whose mask must move with them."""
    is_subclass = type(x) is not np.ndarray and isinstance(x, np.ndarray)
    return is_subclass and hasattr(x, "mask") and np.ma.is_masked(x)


def _require_soft_mask(name: str, out: Out) -> None:
    """Raise unless `out` is None or a masked array whose mask an assignment can change."""
    if out is not None and not (np.ma.isMaskedArray(out) and not out.hardmask):  # type: ignore[attr-defined]
        raise TypeError(
            f"{name} must have a soft mask to take masked items, got {checks.short_repr(out)}"
        )


def permutation(stream_state: np.ndarray, x: Any, axis: int) -> np.ndarray:
    """Return a copy of `x` shuffled along `axis`, or a shuffled `arange(x)` for an integer."""
    if isinstance(x, _INTEGERS):
        return _shuffled_range(stream_state, int(x))
    array = x if type(x) is np.ndarray or _has_masked_items(x) else np.asarray(x)
    axis = _checked_axis(axis, array.ndim)
    if array.ndim > 1 or type(array) is not np.ndarray:
        return array.take(_shuffled_range(stream_state, array.shape[axis]), axis)
    array = array.copy()
    _shuffle_array(stream_state, array, 0)  # Its only axis is 0.
    return array


def permuted(stream_state: np.ndarray, x: Any, axis: int | None, out: Out) -> np.ndarray:
    """Shuffle each slice along `axis` on its own (all elements for None), into a copy or `out`."""
    array = np.asarray(x)
    if out is not None:
        if (shape := output.resolve_shape(None, out)) != array.shape:
            raise ValueError(f"out must have x's shape {array.shape}, got {shape}")
        if not np.can_cast(array.dtype, out.dtype):
            raise TypeError(f"Cannot cast x from {array.dtype} to out's dtype, got {out.dtype}")
    if _has_masked_items(x):
        _require_soft_mask("out", out)
        order = permuted(stream_state, np.arange(x.size).reshape(x.shape), axis, out=None)
        return _into_out(x.ravel()[order], out)
    # In a copy with `axis` last, each slice is one run of consecutive elements.
    last = -1 if axis is None else _checked_axis(axis, array.ndim)
    is_last = axis is None or last == array.ndim - 1
    runs = (array if is_last else array.swapaxes(last, -1)).copy()
    flat, length = runs.ravel(), runs.size if axis is None else runs.shape[-1]
    if array.dtype.hasobject:
        order = np.arange(flat.size, dtype=INT64)
        _shuffle_runs(stream_state, order, length, order.itemsize)
        flat[:] = flat[order]
    else:
        _shuffle_runs(stream_state, flat, length, flat.itemsize)
    result = runs if is_last else runs.swapaxes(last, -1)
    return _into_out(result if is_last or out is not None else result.copy(), out)


def _into_out(result: np.ndarray, out: Out) -> np.ndarray:
    if out is None:
        return result
    out[...] = result
    return out
