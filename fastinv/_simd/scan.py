"""A range check that reads a large array once, where its minimum and maximum would twice."""

from typing import Any

import numpy as np
from numba import types

from .bridge import FLOATS, entry_point, traced
from .compiler import jit
from .control import Variable, counting
from .lanes import I64, Lanes, minimum
from .memory import Memory

WIDTH = 16


@traced(types.boolean)
def _scan(values: Memory, count: Lanes, low: Lanes, high: Lanes) -> Lanes:
    inside = Variable(-1, WIDTH)
    with counting(count, WIDTH) as start:
        x = values.load(minimum(start, count - WIDTH), WIDTH)  # the last load overlaps
        inside.set(inside.get() & -((x >= low) & (x <= high)).to(I64))
    return ~(inside.get() == 0).any()


@jit
def _all_between(values: Any, count: int, low: float, high: float) -> bool:
    return _scan(values, count, low, high)


def all_between(array: np.ndarray, low: float, high: float) -> bool:
    """For a contiguous float64 array of at least `WIDTH` elements."""
    kernel = entry_point(_all_between, FLOATS, types.int64, types.float64, types.float64)
    return kernel(array, array.size, low, high)
