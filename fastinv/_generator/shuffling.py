"""Fisher and Yates's shuffle, at one position an item.

The places to swap with are drawn on lanes a tile ahead, so their memory can be asked for early.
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

_AHEAD = 48  # swaps, which is about what the memory can have on its way
_HEADER = object.__basicsize__  # a list's length, and the address of its items, follow it
_INTEGERS = (int, np.integer)
_PLAIN = (np.ndarray, np.memmap)
_MOST_WITH_GIL = 2**17  # bytes


def _swap(here: Memory, there: Memory, size: int) -> None:
    first, second = here.load(0, size), there.load(0, size)
    here.store(0, second)
    there.store(0, first)


def _swap_any(here: Memory, there: Memory, size: Lanes) -> None:
    done = Variable(0)
    for step in (32, 4, 1):
        with while_any(lambda: done.get() + step <= size):  # noqa: B023
            _swap(here + done.get(), there + done.get(), step)
            done.set(done.get() + step)


@traced()
def _swap_items(
    data: Memory, stride: Lanes, size: Lanes, first: Lanes, distances: Memory, count: Lanes
) -> None:
    start = Memory(data.pointer, I8) + first * stride

    def target(step: Lanes) -> Memory:
        return start + (step + distances.load(step)) * stride

    with for_range(minimum(count, _AHEAD)) as step:
        target(step).prefetch(0)
    with branches(size == 8) as arms:
        for arm, is_word in zip(arms, (True, False), strict=True):
            with arm, for_range(count) as step:
                target(minimum(step + _AHEAD, count - 1)).prefetch(0)
                if is_word:
                    _swap(start + step * stride, target(step), 8)
                else:
                    _swap_any(start + step * stride, target(step), size)


@Routine
def shuffle_items(
    words: Words, data: Words, count: int, length: int, stride: int, size: int
) -> None:
    """Shuffle each run of `length` among `count` items of `size` bytes, `stride` bytes apart."""
    position, distances = take_positions(words, count), words_on_stack()
    for done in range(0, count, TILE):
        taken = min(TILE, count - done)
        swap_distances_at(words, position, done, length, distances, taken)
        _swap_items(data, stride, size, done, distances, taken)


@Routine
def shuffle_list(words: Words, address: int) -> None:
    """With the GIL held. No reference count changes."""
    fields, distances = words_at(address + _HEADER), words_on_stack()
    count = fields[0]
    position = take_positions(words, count) if count else 0
    for done in range(0, count, TILE):
        taken = min(TILE, count - done)
        swap_distances_at(words, position, done, count, distances, taken)
        if fields[0] >= count:  # other threads run if that had to load its kernel
            _swap_items(words_at(fields[1]), 8, 8, done, distances, taken)


def _renew_locks() -> None:
    _LOCKS[:] = [threading.RLock() for _ in range(61)]


# Threads that shuffle one array with one generator take turns, as they do in NumPy.
_LOCKS: list[threading.RLock] = []
_renew_locks()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_locks)


def _lock_of(words: np.ndarray) -> threading.RLock:
    """For a shuffle that does not hold the GIL throughout."""
    return _LOCKS[id(words) % len(_LOCKS)]


def _shuffle_runs(words: np.ndarray, array: np.ndarray, length: int, size: int) -> None:
    count, stride = len(array), array.strides[0]
    if count * size > _MOST_WITH_GIL and not array.dtype.hasobject:
        with _lock_of(words):
            routines.run(
                shuffle_items, words, count, 3 + size / 8, array, count, length, stride, size
            )
    elif count:
        shuffle_items.call(words, array, count, length, stride, size)


def order_of(words: np.ndarray, length: int) -> np.ndarray:
    if length > 2**26:
        output.allocate((length,), INT64)  # for its error, if they do not fit in memory
    order = np.arange(length, dtype=INT64)
    _shuffle_runs(words, order, length, 8)
    return order


def _checked_axis(axis: int, ndim: int) -> int:
    index = operator.index(axis)
    if not -ndim <= index < ndim:
        raise np.exceptions.AxisError(index, ndim)
    return index % ndim


def shuffle(words: np.ndarray, x: Any, axis: int) -> None:
    if type(x) is list and axis == 0:
        shuffle_list.call(words, id(x))
    elif isinstance(x, np.ndarray) and x.ndim:
        _shuffle_array(words, x, axis and _checked_axis(axis, x.ndim))
    else:
        _shuffle_by_index(words, x, len(x), axis)


def _shuffle_by_index(words: np.ndarray, x: Any, length: int, axis: int) -> None:
    if axis != 0:
        raise NotImplementedError(
            f"axis must be 0 unless x is an array, got {checks.short_repr(axis)}"
        )
    if length > 1 and not hasattr(x, "__setitem__"):
        raise TypeError(f"x must be an array or a mutable sequence, got {checks.short_repr(x)}")
    items = list(x) if isinstance(x, Sequence) else _items_by_index(x, length)
    if length > 1:
        x[0] = items[0]  # if it is read-only after all, no position is taken
    shuffle(words, items, 0)
    if length > 1:
        for place, item in enumerate(items):
            x[place] = item


def _items_by_index(x: Any, length: int) -> list[object]:
    checks.warn_caller(
        f"you are shuffling a '{type(x).__name__}' object which is not a subclass of 'Sequence'; "
        "its items are read and written as x[0], x[1] and so on",
    )
    # A row of a table or of a tensor may be a fresh view, which the first writes would change.
    items = ((x[place], x[place]) for place in range(length))
    return [
        copy.deepcopy(item) if hasattr(item, "__array__") and item is not again else item
        for item, again in items
    ]


def _shuffle_array(words: np.ndarray, x: np.ndarray, axis: int) -> None:
    if not x.flags.writeable:
        raise ValueError("x must be writable, got a read-only array")
    items, dtype = x.swapaxes(0, axis) if axis else x, x.dtype
    is_only_bytes = type(x) in _PLAIN and (dtype.kind == "O" or not dtype.hasobject)  # no mask, say
    if is_only_bytes and x.ndim == 1:
        _shuffle_runs(words, x, len(x), dtype.itemsize)
    elif is_only_bytes and (first := items[:1]).flags.c_contiguous:
        _shuffle_runs(words, items, len(items), first.nbytes)
    else:
        if _has_masked_items(x):
            _require_soft_mask("x", x)
        with _lock_of(words):
            items[...] = items[order_of(words, len(items))]


def _has_masked_items(x: object) -> bool:
    """Their mask then moves with them."""
    is_subclass = type(x) is not np.ndarray and isinstance(x, np.ndarray)
    return is_subclass and hasattr(x, "mask") and np.ma.is_masked(x)


def _require_soft_mask(name: str, out: Out) -> None:
    if out is not None and not (np.ma.isMaskedArray(out) and not out.hardmask):  # type: ignore[attr-defined]
        raise TypeError(
            f"{name} must have a soft mask to take masked items, got {checks.short_repr(out)}"
        )


def permutation(words: np.ndarray, x: Any, axis: int) -> np.ndarray:
    if isinstance(x, _INTEGERS):
        return order_of(words, int(x))
    array = x if type(x) is np.ndarray or _has_masked_items(x) else np.asarray(x)
    axis = _checked_axis(axis, array.ndim)
    if array.ndim > 1 or type(array) is not np.ndarray:
        return array.take(order_of(words, array.shape[axis]), axis)
    array = array.copy()
    _shuffle_array(words, array, 0)
    return array


def permuted(words: np.ndarray, x: Any, axis: int | None, out: Out) -> np.ndarray:
    array = np.asarray(x)
    if out is not None:
        output.resolve_shape(array.shape, out)
        if not np.can_cast(array.dtype, out.dtype):
            raise TypeError(f"Cannot cast x from {array.dtype} to out's dtype, got {out.dtype}")
    if _has_masked_items(x):
        _require_soft_mask("out", out)
        order = permuted(words, np.arange(x.size).reshape(x.shape), axis, None)
        return _delivered(x.ravel()[order], out)
    last = -1 if axis is None else _checked_axis(axis, array.ndim)
    is_last = axis is None or last == array.ndim - 1
    runs = (array if is_last else array.swapaxes(last, -1)).copy()
    flat, length = runs.ravel(), runs.size if axis is None else runs.shape[-1]
    if array.dtype.hasobject:
        order = np.arange(flat.size, dtype=INT64)
        _shuffle_runs(words, order, length, order.itemsize)
        flat[:] = flat[order]
    else:
        _shuffle_runs(words, flat, length, flat.itemsize)
    result = runs if is_last else runs.swapaxes(last, -1)
    return _delivered(result if is_last or out is not None else result.copy(), out)


def _delivered(result: np.ndarray, out: Out) -> np.ndarray:
    if out is None:
        return result
    out[...] = result
    return out
