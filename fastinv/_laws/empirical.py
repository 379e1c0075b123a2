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
    r"""The empirical distribution of observations, which resamples them with replacement.

    With `data` :math:`x_i`, and `weights` :math:`w_i` that are scaled to sum to 1, the mass
    function is

    .. math:: P(X = x) = \sum_{i : x_i = x} w_i.

    ========  ====================================================
    support   the observations that have a positive weight
    mean      :math:`μ = \sum_i w_i x_i`
    variance  :math:`\sum_i w_i (x_i - μ)^2`
    NumPy     ``rng.choice(data, p=w)``
    SciPy     ``stats.ecdf(data).cdf`` is the unweighted CDF
    ========  ====================================================

    Parameters
    ----------
    data : array_like
        One-dimensional and not empty. It holds finite numbers, or other values that can be sorted.
    weights : array_like, optional
        One for each observation; finite and at least 0, and not all 0. By default they are equal.

    Raises
    ------
    ValueError
        If `data` is empty, is not one-dimensional or has a number that is not finite, or if
        `weights` is out of range or has another shape.
    TypeError
        If `data` cannot be sorted, or the weights are not real numbers.

    See Also
    --------
    Discrete : The same from distinct values and their weights.
    Histogram : A continuous distribution from binned observations.

    Notes
    -----
    This is a `Discrete` over the sorted, distinct observations, and it is drawn in the same way and
    as exactly. Only observed values are drawn: nothing is smoothed or interpolated. The quantile is
    that of ``np.quantile(data, u, method="inverted_cdf")``, and the variance has no Bessel
    correction. See :doc:`/your-own-distribution`.

    Examples
    --------
    >>> observed = fi.Empirical([3, 1, 3, 7])
    >>> observed.sample(6, rng=1)
    array([3, 7, 1, 3, 3, 1])
    >>> observed.cdf([1, 3, 7]).round(3)
    array([0.25, 0.75, 1.  ])

    The means of 10,000 bootstrap samples give the standard error of the mean:

    >>> float(observed.sample((10_000, 4), rng=1).mean(axis=1).std().round(1))
    1.1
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
