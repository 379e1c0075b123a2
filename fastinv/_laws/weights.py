"""The check of weights, wherever they are given."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._compiler.functions import Floats, Words
from .._compiler.routines import Routine
from .._tables.cumulative import MAX_STEPS


@Routine
def _find_ends(weights: Floats, nothing: float, ends: Words, rows: int, count: int) -> None:
    for row in range(rows):
        first, last = 0, count - 1
        while last >= 0 and not weights[row * count + last] > nothing:
            last -= 1
        while first < last and not weights[row * count + first] > nothing:
            first += 1
        ends[2 * row], ends[2 * row + 1] = min(first, last), last


def positive_ends(weights: np.ndarray, nothing: float = 0) -> np.ndarray:
    """Each row's first and last index with a weight above `nothing`, or -1."""
    ends, count = np.empty((*weights.shape[:-1], 2), np.int64), weights.shape[-1]
    _find_ends.call_without_gil(
        np.ascontiguousarray(weights, float), nothing, ends, ends.size // 2, count
    )
    return ends


def checked_weights(
    name: str, weights: ArrayLike, allowed: checks.Range = checks.NON_NEGATIVE, nothing: float = 0
) -> np.ndarray:
    """Weights along the last axis, of which every row has one above `nothing`."""
    array = checks.real_array(name, weights)
    if array.ndim == 0 or array.size == 0:
        raise ValueError(
            f"{name} must be a list or array of one or more numbers, got {checks.short_repr(weights)}"
        )
    if array.shape[-1] > MAX_STEPS:
        raise ValueError(f"{name} must have under 2**30 categories, got {array.shape[-1]}")
    empty = positive_ends(checks.within(name, array, allowed), nothing)[..., 0] < 0
    if empty.any():
        where = f" in row {', '.join(map(str, np.argwhere(empty)[0]))}" if empty.ndim else ""
        raise ValueError(f"{name} must not be all {'zero' if nothing == 0 else nothing}{where}")
    return array
