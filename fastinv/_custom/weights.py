"""The check of weights, wherever they are given."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._tables.guide import MAX_STEPS


def checked_weights(
    name: str, weights: ArrayLike, allowed: checks.Range = checks.NON_NEGATIVE, nothing: float = 0
) -> np.ndarray:
    """Weights along the last axis, of which every row has one above `nothing`."""
    array = checks.real_array(name, weights)
    if array.ndim == 0 or array.size == 0:
        raise ValueError(
            f"{name} must be a list or array of one or more numbers, got {checks.shown(weights)}"
        )
    if array.shape[-1] > MAX_STEPS:
        raise ValueError(f"{name} must have under 2**30 categories, got {array.shape[-1]}")
    empty = ~(checks.within(name, array, allowed).max(axis=-1) > nothing)
    if empty.any():
        where = f" in row {empty.argmax()}" if empty.ndim else ""
        raise ValueError(f"{name} must not be all {'zero' if nothing == 0 else nothing}{where}")
    return array
