"""A range check that reads a large array once, where its minimum and maximum would twice."""

import numpy as np
from numba import types

from .bridge import FLOATS, Pointer, entry_point, traced
from .compiler import jit
from .control import Variable, branches, counting
from .lanes import I64, Lanes, minimum
from .memory import Memory

WIDTH = 16


@traced(types.boolean)
def scan(values: Memory, count: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Whether all the values are from `low` to `high`."""
    result = Variable(True)
    with branches(count >= WIDTH) as arms:
        for arm, width in zip(arms, (WIDTH, 1), strict=True):
            with arm:
                inside = Variable(-1, width)
                with counting(count, width) as start:
                    x = values.load(minimum(start, count - width), width)  # the last overlaps
                    inside.set(inside.get() & -((x >= low) & (x <= high)).to(I64))
                result.set(~(inside.get() == 0).any())
    return result.get()


@jit
def _all_between(values: Pointer, count: int, low: float, high: float) -> bool:
    return scan(values, count, low, high)


def all_between(array: np.ndarray, low: float, high: float) -> bool:
    """For a contiguous float64 array."""
    kernel = entry_point(_all_between, FLOATS, types.int64, types.float64, types.float64)
    return kernel(array, array.size, low, high)
