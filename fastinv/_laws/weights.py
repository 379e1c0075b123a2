"""The check of an array of weights, shared by `choice` and every distribution that takes one.

`zero_weight` is the value that rules a category out: 0 for weights, and -inf for logits.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._compiler.functions import Floats, Words
from .._compiler.routines import Routine
from .._tables.cumulative import MAX_STEPS


@Routine
def _find_ends(weights: Floats, zero_weight: float, ends: Words, rows: int, count: int) -> None:
    """Write each row's pair of indices for `positive_ends`, scanning inwards from both ends.

    A `Routine` is compiled, and sees its arrays as flat pointers: `Words` points to int64s.
    """
    for row in range(rows):
        first, last = 0, count - 1
        while last >= 0 and not weights[row * count + last] > zero_weight:
            last -= 1
        while first < last and not weights[row * count + first] > zero_weight:
            first += 1
        ends[2 * row], ends[2 * row + 1] = min(first, last), last


def positive_ends(weights: np.ndarray, zero_weight: float = 0) -> np.ndarray:
    """Return each row's first and last index with a weight above `zero_weight`.

    The result has shape `(*weights.shape[:-1], 2)`. Both indices are -1 if the row has no such
    weight.
    """
    ends, count = np.empty((*weights.shape[:-1], 2), np.int64), weights.shape[-1]
    rows = ends.size // 2
    _find_ends.call_without_gil(
        np.ascontiguousarray(weights, float), zero_weight, ends, rows, count
    )
    return ends


def checked_weights(
    name: str,
    weights: ArrayLike,
    allowed: checks.Range = checks.NON_NEGATIVE,
    zero_weight: float = 0,
) -> np.ndarray:
    """Return the weights as an array with categories along its last axis, or raise.

    Every weight must be in the range `allowed`, and every row must have one above `zero_weight`.
    `name` is the argument's name in error messages.
    """
    array = checks.real_array(name, weights)
    if array.ndim == 0 or array.size == 0:
        raise ValueError(
            f"{name} must be a list or array of one or more numbers, "
            f"got {checks.short_repr(weights)}"
        )
    if array.shape[-1] > MAX_STEPS:
        raise ValueError(f"{name} must have under 2**30 categories, got {array.shape[-1]}")
    empty = positive_ends(checks.within(name, array, allowed), zero_weight)[..., 0] < 0
    if empty.any():
        where = f" in row {', '.join(map(str, np.argwhere(empty)[0]))}" if empty.ndim else ""
        zero = "zero" if zero_weight == 0 else zero_weight
        raise ValueError(f"{name} must not be all {zero}{where}")
    return array
