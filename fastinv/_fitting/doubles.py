"""The types that the fitting modules share, and searches and splits on the grid of doubles."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Function = Callable[[Floats], Floats]
UserFunction = Callable[..., object]  # It takes a number or an array, and may return anything.
Interval = tuple[float, float]

EVERYWHERE = (-np.inf, np.inf)
NOWHERE: Floats = np.empty(0)  # This is an empty set of points, and not an interval.
ROUNDING = 2.0**-53  # This is the unit roundoff, the largest relative error of one rounding.

# A call costs as much as hundreds of points, so `crossing` probes about this many in each.
_PROBES_PER_CALL = 1024


def spacing(low: Floats, high: Floats) -> Floats:
    """Return the widest distance between neighbouring doubles in each interval."""
    return np.maximum(np.nextafter(low, high) - low, high - np.nextafter(high, low))


def _mirror_negatives(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Convert the bits of doubles to their ranks among all doubles, or back again."""
    # A negative double's bits are int64's minimum plus its magnitude's, so this negates the latter.
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)


def crossing(function: Function, left: Floats, right: Floats, level: Floats) -> Floats:
    """Return two rows of neighbouring doubles between which `function` crosses each `level`.

    In each bracket `left < right`, `function > level` must hold at one end and not at the other.
    This is bisection on the doubles' ranks, so it takes about 64 steps at most at any scale. When
    the brackets are few, each is divided into up to 16 sections at a step, to save calls.
    """
    sections = int(np.clip(_PROBES_PER_CALL // left.size, 2, 16))
    steps = np.arange(sections + 1)[:, None]
    starts_above = function(left) > level
    ranks = _mirror_negatives(np.stack([left, right]).view(np.int64))
    while (wide := np.flatnonzero(ranks[0] + 1 < ranks[1])).size:
        first, last = ranks[:, wide]
        # Dividing before subtracting keeps the difference of two ranks from overflowing.
        stride = np.maximum(last // sections - first // sections - 1, 1)
        probes = np.minimum(first + stride * steps, last)
        probes[-1] = last
        values = function(_mirror_negatives(probes[1:-1]).view(np.float64))
        unchanged = (values > level[wide]) == starts_above[wide]
        before = np.logical_and.accumulate(unchanged).sum(axis=0)
        ranks[:, wide] = np.take_along_axis(probes, np.stack([before, before + 1]), axis=0)
    return _mirror_negatives(ranks).view(np.float64)


def subdivide(low: Floats, high: Floats, parts: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Return the low and high ends of `parts[i]` equal parts of each interval `i`."""
    owner = np.repeat(np.arange(low.size), parts)
    index = np.arange(owner.size) - (np.cumsum(parts) - parts)[owner]
    start, width, count = low[owner], (high - low)[owner], parts[owner]
    ends = np.where(index + 1 == count, high[owner], start + width * ((index + 1) / count))
    return start + width * (index / count), ends
