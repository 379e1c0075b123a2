"""Range checks, maxima and sums of float64 arrays, written on lanes (SIMD vector values).

LLVM would not vectorize these loops by itself, since it may not reorder a floating-point reduction.
Compiled code uses them on parameters and weights, and `_checks.py` calls `all_between`.

A `@traced` function emits its instructions into the compiled code that calls it, and gets an array
as `Memory`, a bare pointer. A `@Routine` is compiled code that Python runs by `.call`. `branches`,
`for_range` and `Variable` (`_compiler/control.py`) emit a run-time `if`, loop and variable.
"""

import operator
from collections.abc import Callable

import numpy as np

from ..._compiler.control import Variable, branches, for_range
from ..._compiler.functions import Floats, traced
from ..._compiler.lanes import I64, Lanes, maximum, minimum, shuffle
from ..._compiler.memory import Memory
from ..._compiler.routines import Routine

# This many doubles fill several vector registers, whose operations then overlap.
WIDTH = 16


@traced(bool)
def scan(values: Memory, count: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Return whether the first `count` values are all from `low` to `high`. NaN is not."""
    result = Variable(True)
    # The first arm loads whole vectors. The second, for a short array, loads single values.
    with branches(count >= WIDTH) as arms:
        for arm, width in zip(arms, (WIDTH, 1), strict=True):
            with arm:
                # A lane keeps all its bits set (-1) until it meets a value outside the range.
                inside = Variable(-1, width)
                with for_range(count, width) as start:
                    # The last load overlaps the one before, so no loop is needed for a remainder.
                    x = values.load(minimum(start, count - width), width)
                    inside.set(inside.get() & -((x >= low) & (x <= high)).to(I64))
                result.set(~(inside.get() == 0).any())
    return result.get()


def _reduced(values: Memory, count: Lanes, combine: Callable[[Lanes, Lanes], Lanes]) -> Lanes:
    """Combine 0 and the first `count` values into one, in no particular order."""
    # `whole` is `count` rounded down to a multiple of `WIDTH`, which is a power of two.
    wide, whole = Variable(0.0, width=WIDTH), count & -WIDTH
    with for_range(whole, WIDTH) as start:
        wide.set(combine(values.load(start, WIDTH), wide.get()))
    lanes = wide.get()
    # Each round combines the vector's two halves, until one lane is left.
    while (half := lanes.width // 2) > 0:
        lanes = combine(*(shuffle(lanes, lanes, range(i, i + half)) for i in (0, half)))
    result = Variable(lanes)
    with for_range(count - whole) as index:
        result.set(combine(values.load(whole + index), result.get()))
    return result.get()


@traced(float)
def greatest(values: Memory, count: Lanes) -> Lanes:
    """Return the largest of `count` numbers that are not negative, or 0 if there are none."""
    return _reduced(values, count, maximum)


@traced(float)
def rough_sum(values: Memory, count: Lanes) -> Lanes:
    """Return the sum of `count` values, with no compensation for rounding."""
    return _reduced(values, count, operator.add)


@Routine
def _all_between(values: Floats, count: int, low: float, high: float) -> bool:
    return scan(values, count, low, high)


def all_between(array: np.ndarray, low: float, high: float) -> bool:
    """Return whether all of a contiguous float64 array is from `low` to `high`. NaN is not."""
    return _all_between.call(array, array.size, low, high)
