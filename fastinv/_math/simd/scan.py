"""Passes over an array on lanes, which LLVM would not vectorize by itself."""

import operator
from collections.abc import Callable

import numpy as np

from ..._compiler.control import Variable, branches, for_range
from ..._compiler.functions import Floats, traced
from ..._compiler.lanes import I64, Lanes, maximum, minimum, shuffle
from ..._compiler.memory import Memory
from ..._compiler.routines import Routine

WIDTH = 16


@traced(bool)
def scan(values: Memory, count: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Whether all the values are from `low` to `high`."""
    result = Variable(True)
    with branches(count >= WIDTH) as arms:
        for arm, width in zip(arms, (WIDTH, 1), strict=True):
            with arm:
                inside = Variable(-1, width)
                with for_range(count, width) as start:
                    x = values.load(minimum(start, count - width), width)  # the last overlaps
                    inside.set(inside.get() & -((x >= low) & (x <= high)).to(I64))
                result.set(~(inside.get() == 0).any())
    return result.get()


def _folded(values: Memory, count: Lanes, combine: Callable[[Lanes, Lanes], Lanes]) -> Lanes:
    """From 0, in no particular order."""
    wide, whole = Variable(0.0, WIDTH), count & -WIDTH
    with for_range(whole, WIDTH) as start:
        wide.set(combine(values.load(start, WIDTH), wide.get()))
    lanes = wide.get()
    while (half := lanes.width // 2) > 0:
        lanes = combine(*(shuffle(lanes, lanes, range(i, i + half)) for i in (0, half)))
    result = Variable(lanes)
    with for_range(count - whole) as index:
        result.set(combine(values.load(whole + index), result.get()))
    return result.get()


@traced(float)
def greatest(values: Memory, count: Lanes) -> Lanes:
    """Of numbers that are not negative."""
    return _folded(values, count, maximum)


@traced(float)
def rough_sum(values: Memory, count: Lanes) -> Lanes:
    return _folded(values, count, operator.add)


@Routine
def _all_between(values: Floats, count: int, low: float, high: float) -> bool:
    return scan(values, count, low, high)


def all_between(array: np.ndarray, low: float, high: float) -> bool:
    """For a contiguous float64 array."""
    return _all_between.call(array, array.size, low, high)
