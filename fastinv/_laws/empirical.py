"""`Empirical`: a `Discrete` over the distinct values of a sample, weighted by their counts."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._stored import State
from .discrete import Discrete
from .ordering import exact_values, refuse_nan
from .weights import checked_weights


class Empirical(Discrete):
    """The inverse of the empirical CDF: each of the observations in `data` is equally likely.

    With `weights`, each is as likely as its weight.

    Parameters
    ----------
    data : array_like
        One-dimensional and not empty; finite numbers, or other values that sort.
    weights : array_like, optional
        One an observation; finite and at least 0, and not all 0.

    Examples
    --------
    >>> fi.Empirical([3, 1, 3, 7]).cdf([1, 3, 7]).round(3)
    array([0.25, 0.75, 1.  ])
    """

    def __init__(self, data: ArrayLike, weights: ArrayLike | None = None) -> None:
        array = exact_values("data", data)
        if array.ndim != 1 or array.size == 0:
            raise ValueError(f"data must be one-dimensional and not empty, got shape {array.shape}")
        if array.dtype.kind == "f":
            checks.within("data", array, checks.FINITE)
        refuse_nan("data", array, self._sorts_times)
        if weights is not None:
            weights = checks.frozen(checked_weights("weights", weights), float)
            if weights.shape != array.shape:
                raise ValueError(
                    f"weights must have shape {array.shape}, as data has, got {weights.shape}"
                )
        keys = array
        try:
            # Numbers and times held as objects are sorted by exact keys; see `ordering`.
            if array.dtype == object and (scale := self._scale_of(array)):
                keys = scale.ticks
                _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
                values = array[firsts]
            else:
                values, counts = np.unique(array, return_counts=True)
        except TypeError:
            raise TypeError(
                f"data must be values that sort, got {checks.short_repr(data)}"
            ) from None
        if weights is not None:
            # Fewer than 2**30 weights under 2**960 have a finite sum. Larger ones are scaled by a
            # power of two, which keeps their ratios.
            scaled = weights * (2.0**-64 if weights.max() > 2.0**960 else 1.0)
            # The weights of equal observations are adjacent once sorted, and each run is summed.
            counts = np.add.reduceat(
                scaled[np.argsort(keys, kind="stable")], counts.cumsum() - counts
            )
        self._set_up("weights", counts, values)
        self._arguments = {"data": checks.frozen(array), "weights": weights}

    def _state(self) -> State:
        return {name: value for name, value in super()._state().items() if value is not None}
