"""Memory for the arrays that a distribution keeps, which is used again once that is gone.

A loop that builds a law of arrays, draws from it and drops it would have malloc give the memory
back to the system each time. Faulting it in again takes longer than the draws do.
"""

import collections
import contextlib
import math
import weakref

import numpy as np

_LEAST_BYTES, _MOST_BYTES = 2**16, 2**22  # malloc keeps less, and NumPy gets huge pages for more
_spare: collections.deque[bytearray] = collections.deque(maxlen=3)


def recycled(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """`np.empty(shape, dtype)`."""
    size = math.prod(shape) * dtype.itemsize
    if not _LEAST_BYTES <= size < _MOST_BYTES or dtype.hasobject:
        return np.empty(shape, dtype)
    memory = _taken(size) or bytearray(size)
    array = np.ndarray(shape, dtype, memory)
    weakref.finalize(array, _spare.append, memory).atexit = False  # its views keep `array` alive
    return array


def _taken(size: int) -> bytearray | None:
    with contextlib.suppress(IndexError):  # another thread took the last
        for _ in range(len(_spare)):
            if len(memory := _spare.popleft()) == size:
                return memory
            _spare.append(memory)
    return None
