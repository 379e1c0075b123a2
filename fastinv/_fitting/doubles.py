"""Working on the grid of doubles."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Function = Callable[[Floats], Floats]
UserFunction = Callable[..., object]  # of a number or an array; what it returns is checked
Interval = tuple[float, float]

EVERYWHERE = (-np.inf, np.inf)
NOWHERE: Floats = np.empty(0)
ROUNDING = 2.0**-53


def spacing(low: Floats, high: Floats) -> Floats:
    """The widest distance between neighbouring doubles in each interval."""
    return np.maximum(np.nextafter(low, high) - low, high - np.nextafter(high, low))


def _mirror_negatives(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Between the bits of a double and its rank among all doubles, either way."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)


def crossing(function: Function, left: Floats, right: Floats, level: Floats) -> Floats:
    """Two rows of neighbouring doubles between which `function > level` changes its truth."""
    # A call costs as much as hundreds of points, so a few brackets get more probes each.
    sections = int(np.clip(1024 // left.size, 2, 16))
    steps = np.arange(sections + 1)[:, None]
    starts_above = function(left) > level
    ranks = _mirror_negatives(np.stack([left, right]).view(np.int64))
    while (wide := np.flatnonzero(ranks[0] + 1 < ranks[1])).size:
        first, last = ranks[:, wide]
        stride = np.maximum(last // sections - first // sections - 1, 1)
        probes = np.minimum(first + stride * steps, last)
        probes[-1] = last
        values = function(_mirror_negatives(probes[1:-1]).view(np.float64))
        unchanged = (values > level[wide]) == starts_above[wide]
        before = np.logical_and.accumulate(unchanged).sum(axis=0)
        ranks[:, wide] = np.take_along_axis(probes, np.stack([before, before + 1]), axis=0)
    return _mirror_negatives(ranks).view(np.float64)


def subdivide(low: Floats, high: Floats, parts: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """The ends of `parts[i]` equal parts of each interval."""
    owner = np.repeat(np.arange(low.size), parts)
    index = np.arange(owner.size) - (np.cumsum(parts) - parts)[owner]
    start, width, count = low[owner], (high - low)[owner], parts[owner]
    ends = np.where(index + 1 == count, high[owner], start + width * ((index + 1) / count))
    return start + width * (index / count), ends
