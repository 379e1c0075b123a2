from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .discrete import Discrete
from .ordering import exact_values, refuse_nan


class Empirical(Discrete):
    """The inverse of the empirical CDF: each of the observations in `data` is equally likely.

    Parameters
    ----------
    data : array_like
        One-dimensional and not empty; finite numbers, or other values that sort.

    Examples
    --------
    >>> fi.Empirical([3, 1, 3, 7]).cdf([1, 3, 7]).round(3)
    array([0.25, 0.75, 1.  ])
    """

    def __init__(self, data: ArrayLike) -> None:
        array = exact_values("data", data)
        if array.ndim != 1 or array.size == 0:
            raise ValueError(f"data must be one-dimensional and not empty, got shape {array.shape}")
        if array.dtype.kind == "f":
            checks.within("data", array, checks.FINITE)
        refuse_nan("data", array, self._sorts_times)
        try:
            if array.dtype == object and (scale := self._scale_of(array)):
                _, firsts, counts = np.unique(scale.ticks, return_index=True, return_counts=True)
                values = array[firsts]
            else:
                values, counts = np.unique(array, return_counts=True)
        except TypeError:
            raise TypeError(f"data must be values that sort, got {checks.shown(data)}") from None
        self._set_up("weights", counts, values)
        self._arguments = {"data": checks.frozen(array)}
