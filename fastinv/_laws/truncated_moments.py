"""The mean and variance of truncated families, by numerical integration.

`Truncated` imports this module when a moment is first asked for. The rules themselves are in
`base/integration.py`. Counts are summed. A continuous law is integrated through its quantile, which
copes with poles and heavy tails. An interval with little of its tail has an inaccurate quantile but
usually a smooth density, so there the density is tried first.

*Counts* are the values of an integer law. An interval's *tail* is the smaller of `P(X <= high)` and
`P(X >= low)`. An `ArrayOperand` is an array with the dtype in which a kernel reads it, and `plain`
takes the array out of one. `Moments` holds a mean, and a variance as `spread * unit**2`.
"""

import math
from typing import Any

import numpy as np

from .._engine.law import BoundLaw, LogDensity, Moments, Quantile
from .._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from .base.distribution import plain
from .base.integration import clenshaw_curtis, integrated, summed

# The laws are taken in groups of this many, which bounds the memory for their nodes.
_LAWS_AT_ONCE = 256
# A density counts as smooth if a rule and the one on half its nodes agree to this relative error.
# The finer rule, which is the one used, is then far more accurate than that.
_RULES_AGREE = 1e-11
# Each tail is integrated down to a probability of 2**-1020, just above the subnormal numbers.
_TAIL_DEPTHS = (1020, 1020)


class _ChosenLaws:
    """The laws at the flat indices `chosen` of an array of laws, whose shape is `batch`.

    Each `by_` method returns the fields of `Moments` as an array of shape `(3, count)`. An argument
    `laws` holds indices into the chosen laws, and broadcasts against the points.
    """

    def __init__(self, bound: BoundLaw, batch: tuple[int, ...], chosen: np.ndarray) -> None:
        def picked(param: Any) -> Any:
            if not isinstance(param, ArrayOperand):
                return param
            return ArrayOperand(np.broadcast_to(plain(param), batch).flat[chosen], param.dtype)

        self.law, self.count = bound.law, len(chosen)
        self.params = [*map(picked, bound.params)]
        self.ends = self._for_each_side(self.law.support(*map(plain, self.params)))

    def _for_each_side(self, values: Any) -> np.ndarray:
        """Return a pair of values, for the lower and the upper side, with shape `(2, count)`."""
        return np.array([np.broadcast_to(value, self.count) for value in values])

    def _evaluate(self, formula: Any, laws: np.ndarray, x: ArrayOperand) -> np.ndarray:
        params = [
            ArrayOperand(p.array[laws], p.dtype) if type(p) is ArrayOperand else p
            for p in self.params
        ]
        return Plan(formula, tuple(params), self.law.cost).evaluate(x)

    def quantiles(self, laws: np.ndarray, q: np.ndarray, from_above: bool) -> np.ndarray:
        return self._evaluate(Quantile(self.law, from_above), laws, ArrayOperand(q, FLOAT64))

    def log_densities(self, laws: np.ndarray, x: np.ndarray) -> np.ndarray:
        column = ArrayOperand(x, INT64 if self.law.integer else FLOAT64)
        return self._evaluate(LogDensity(self.law), laws, column)

    @property
    def tail_indices(self) -> np.ndarray:
        """For each side, the order from which the tail's moments diverge."""
        # A table's law needs its addresses and sizes as they are, and any other computes in floats.
        params = [
            plain(p) if self.law.is_table else np.asarray(plain(p), float) for p in self.params
        ]
        index = self.law.tail_index(*params)
        return self._for_each_side(index if type(index) is tuple else [index, index])

    def by_sums(self) -> np.ndarray:
        """Sum the masses of counts outward from the median."""
        every = np.arange(self.count)[:, None]
        median = self.quantiles(every, np.full(every.shape, 0.5), from_above=False)[:, 0]
        # Only a law with no upper bound has a power tail that goes on beyond int64.
        index = np.where(self.ends[1] == np.iinfo(np.int64).max, self.tail_indices[1], math.inf)
        return np.array(summed(self.log_densities, median, self.ends, index))

    def by_quantiles(self) -> np.ndarray:
        """Integrate the quantile over each tail."""
        return np.array(
            integrated(self.quantiles, self.tail_indices, self.ends, deepest=_TAIL_DEPTHS)
        )

    @np.errstate(all="ignore")
    def by_density(self) -> np.ndarray:
        """Integrate the density by one Clenshaw-Curtis rule, giving NaN where that is too coarse.

        The moments are taken in `t`, which runs from 0 to 1 over the interval, so that the variance
        does not cancel against the interval's distance from 0.
        """
        (low, high), (t, fine, coarse) = self.ends, clenshaw_curtis()
        # An unbounded interval gets a width of 0, and so a result of NaN.
        width = np.where(high - low < math.inf, high - low, 0.0)
        x = np.where(width > 0, low, 0.0)[:, None] + width[:, None] * t
        x = np.minimum(x, high[:, None])
        logs = self.log_densities(np.arange(self.count)[:, None], x)
        heights = np.exp(logs + np.log(width)[:, None])
        total = heights @ fine
        middle = heights @ (fine * t) / total
        spread = (heights * (t - middle[:, None]) ** 2) @ fine / total
        is_smooth = abs(heights @ coarse / total - 1) < _RULES_AGREE
        return np.where(is_smooth, [low + width * middle, spread, width], math.nan)


def _fill_in(bound: BoundLaw, chosen: np.ndarray, method: Any, moments: np.ndarray) -> None:
    """Store in `moments` what a method of `_ChosenLaws` gives for the laws in the mask `chosen`."""
    flat, rows = np.flatnonzero(chosen), moments.reshape(len(moments), -1)
    # Equal laws are common, as with ages in whole years, and each is integrated only once. The
    # comparison is of bits, since the sign of a zero tail matters.
    keys = [
        np.broadcast_to(plain(p), chosen.shape).flat[flat].astype(p.dtype).view(INT64)
        for p in bound.params
        if isinstance(p, ArrayOperand)
    ]
    _, first, inverse = np.unique(keys or [flat], axis=1, return_index=True, return_inverse=True)
    for start in range(0, first.size, _LAWS_AT_ONCE):
        part = flat[first[start : start + _LAWS_AT_ONCE]]
        rows[:, part] = method(_ChosenLaws(bound, chosen.shape, part))
    rows[:, flat] = rows[:, flat[first[inverse.ravel()]]]


def truncated_moments(bound: BoundLaw, needs_quadrature: np.ndarray) -> Moments:
    """Return the moments of each law.

    `needs_quadrature` has the shape of the array of laws, and marks those whose interval holds
    little of its tail.
    """
    moments = np.full((len(Moments._fields), *needs_quadrature.shape), math.nan)
    if not bound.law.integer:
        _fill_in(bound, needs_quadrature, _ChosenLaws.by_density, moments)
    method = _ChosenLaws.by_sums if bound.law.integer else _ChosenLaws.by_quantiles
    # NaN marks the laws that are still to do.
    _fill_in(bound, np.asarray(np.isnan(moments[-1])), method, moments)
    return Moments(*moments)
