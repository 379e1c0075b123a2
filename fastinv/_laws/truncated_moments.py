"""The moments of truncated families."""

import math
from typing import Any

import numpy as np

from .._compiler.memory import Address
from .._engine.law import BoundLaw, LogDensity, Moments, Quantile
from .._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from .base.distribution import plain
from .base.integration import clenshaw_curtis, integrated, summed

_AT_ONCE = 256  # laws, which bounds the memory
_SMOOTH = 1e-11  # two rules that agree so well are both far nearer than that


class _ChosenLaws:
    """Some of an array of laws, by their flat indices."""

    def __init__(self, bound: BoundLaw, batch: tuple[int, ...], chosen: np.ndarray) -> None:
        def picked(param: Any) -> Any:
            if not isinstance(param, ArrayOperand):
                return param
            return ArrayOperand(np.broadcast_to(plain(param), batch).flat[chosen], param.dtype)

        self.law, self.count = bound.law, len(chosen)
        self.params = [*map(picked, bound.params)]
        self.ends = self._for_each_side(self.law.support(*map(plain, self.params)))

    def _for_each_side(self, values: Any) -> np.ndarray:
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
        """For each side, the power that its tail falls as."""
        params = (p if type(p) is Address else np.asarray(plain(p), float) for p in self.params)
        index = self.law.tail_index(*params)
        return self._for_each_side(index if type(index) is tuple else [index, index])

    def by_sums(self) -> np.ndarray:
        every = np.arange(self.count)[:, None]
        median = self.quantiles(every, np.full(every.shape, 0.5), False)[:, 0]
        index = np.where(self.ends[1] == np.iinfo(np.int64).max, self.tail_indices[1], math.inf)
        return np.array(summed(self.log_densities, median, self.ends, index))

    def by_quantiles(self) -> np.ndarray:
        return np.array(integrated(self.quantiles, self.tail_indices, self.ends, (1020, 1020)))

    @np.errstate(all="ignore")
    def by_density(self) -> np.ndarray:
        """NaN where the interval is not narrow enough for one rule."""
        (low, high), (t, fine, coarse) = self.ends, clenshaw_curtis()
        width = np.where(high - low < math.inf, high - low, 0.0)
        x = np.where(width > 0, low, 0.0)[:, None] + width[:, None] * t
        x = np.minimum(x, high[:, None])
        logs = self.log_densities(np.arange(self.count)[:, None], x)
        heights = np.exp(logs + np.log(width)[:, None])
        total = heights @ fine
        middle = heights @ (fine * t) / total
        spread = (heights * (t - middle[:, None]) ** 2) @ fine / total
        is_smooth = abs(heights @ coarse / total - 1) < _SMOOTH
        return np.where(is_smooth, [low + width * middle, spread, width], math.nan)


def _fill_in(bound: BoundLaw, chosen: np.ndarray, way: Any, found: np.ndarray) -> None:
    """Fills in the fields of `Moments` for the laws that are chosen."""
    flat = np.flatnonzero(chosen)
    for start in range(0, flat.size, _AT_ONCE):
        part = flat[start : start + _AT_ONCE]
        found.reshape(len(found), -1)[:, part] = way(_ChosenLaws(bound, chosen.shape, part))


def truncated_moments(bound: BoundLaw, is_narrow: np.ndarray) -> Moments:
    found = np.full((len(Moments._fields), *is_narrow.shape), math.nan)
    if not bound.law.integer:
        _fill_in(bound, is_narrow, _ChosenLaws.by_density, found)
    way = _ChosenLaws.by_sums if bound.law.integer else _ChosenLaws.by_quantiles
    _fill_in(bound, np.asarray(np.isnan(found[-1])), way, found)
    return Moments(*found)
