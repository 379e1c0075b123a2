"""Stretches of an array's logical C order as contiguous buffers, whatever its layout."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np


def is_plain(array: np.ndarray, dtype: np.dtype) -> bool:
    """Whether a kernel can use the array's own memory."""
    return array.dtype == dtype and array.flags.c_contiguous


def _boxes(array: np.ndarray, start: int, stop: int) -> Iterator[np.ndarray]:
    """A few views that together are elements `start` to `stop`."""
    if array.ndim <= 1:
        yield np.atleast_1d(array)[start:stop]
        return
    row = math.prod(array.shape[1:])
    while start < stop:
        index, inside = divmod(start, row)
        rows = 0 if inside else (stop - start) // row
        if rows:
            yield array[index : index + rows]
            start += rows * row
        else:
            length = min(row - inside, stop - start)
            yield from _boxes(array[index], inside, inside + length)
            start += length


def _paired(array: np.ndarray, start: int, buffer: np.ndarray) -> Iterator[tuple[Any, Any]]:
    offset = 0
    for box in _boxes(array, start, start + buffer.size):
        yield box, buffer[offset : offset + box.size].reshape(box.shape)
        offset += box.size


def read(array: np.ndarray, start: int, stop: int, dtype: np.dtype) -> np.ndarray:
    if is_plain(array, dtype):
        return array.reshape(-1)[start:stop]
    buffer = np.empty(stop - start, dtype)
    for box, part in _paired(array, start, buffer):
        part[...] = box
    return buffer


def write(array: np.ndarray, start: int, buffer: np.ndarray) -> None:
    if array.dtype.kind == buffer.dtype.kind == "f" and array.itemsize < buffer.itemsize:
        largest = float(np.finfo(array.dtype).max)  # a finite draw stays finite
        buffer = np.where(np.isinf(buffer), buffer, np.clip(buffer, -largest, largest))
    for box, part in _paired(array, start, buffer):
        box[...] = part
