"""Reuse of the memory of the arrays that a distribution keeps, such as its parameters.

A program may build a distribution with array parameters, draw from it and drop it, over and over.
malloc would return the arrays' memory to the system each time, and the page faults to get it back
can take longer than the draws. So a few freed buffers are kept here. `_checks.frozen` and
truncation allocate through `recycled`.
"""

import collections
import contextlib
import math
import weakref

import numpy as np

# malloc itself reuses smaller blocks. NumPy asks for huge pages for larger ones, which fault less.
_LEAST_BYTES, _MOST_BYTES = 2**16, 2**22
# Keeping three buffers is a heuristic, which holds back less than 12 MiB.
_spare: collections.deque[bytearray] = collections.deque(maxlen=3)


def recycled(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return `np.empty(shape, dtype)`, in a freed buffer if one has the right size."""
    nbytes = math.prod(shape) * dtype.itemsize
    if not _LEAST_BYTES <= nbytes < _MOST_BYTES or dtype.hasobject:
        return np.empty(shape, dtype)
    memory = _take_spare(nbytes) or bytearray(nbytes)
    array = np.ndarray(shape, dtype, memory)
    # Views of `array` keep it alive, so its memory is not reused while any of them exists.
    weakref.finalize(array, _spare.append, memory).atexit = False
    return array


def _take_spare(nbytes: int) -> bytearray | None:
    """Remove and return a spare buffer of exactly `nbytes` bytes, or return None."""
    with contextlib.suppress(IndexError):  # Another thread may take the last buffer.
        for _ in range(len(_spare)):
            if len(memory := _spare.popleft()) == nbytes:
                return memory
            _spare.append(memory)
    return None
