from __future__ import annotations

import math
import warnings
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._core.distribution import NO_MASS, Distribution, refuse_bounds
from .._core.immutable import call_text
from .._engine.lanewise import lanewise
from .._engine.law import Kernel, LawFormula, Quantile
from .._engine.plan import FLOAT64, INT64, Column, Plan
from .._simd.elementary import exp
from .._simd.memory import Address
from .._tables.cumulative import cumulative, negated_survival
from .._tables.guide import build_guide
from .category_laws import (
    Categories,
    CategoryLaw,
    CategoryLawFromAbove,
    FewCategoriesLaw,
)
from .ordering import Numbers, count_labels_before, exact_values, refuse_nan, scale_of
from .times import Times
from .weights import checked_weights

_LOGIT = checks.Range(-math.inf, checks.LARGEST, "finite or -inf")
_MANY = 2**16  # categories; from here on the tables miss the cache


def _checked_values(values: ArrayLike | None, count: int) -> np.ndarray | None:
    if values is None:
        return None
    array = exact_values("values", values)
    if array.shape != (count,):
        raise ValueError(f"values must have shape ({count},), one a weight, got {array.shape}")
    return checks.frozen(array, array.dtype.newbyteorder("=") if not array.dtype.isnative else None)


def _look_swapped(weights: np.ndarray, values: np.ndarray | None) -> bool:
    def are_probabilities(array: np.ndarray) -> bool:
        return bool(array.min() >= 0 and array.max() <= 1 and abs(array.sum() - 1) < 1e-3)

    if values is None or values.dtype.kind != "f" or weights.ndim != 1:
        return False
    has_fractions = bool(((values > 0) & (values < 1)).any())  # 0.0 and 1.0 are usual outcomes
    return has_fractions and are_probabilities(values) and not are_probabilities(weights)


class Discrete(Distribution):
    """Indices, or `values` of any dtype, with probabilities proportional to `weights`.

    Two-dimensional weights are one distribution a row. Numbers and times are put in ascending
    order, so that `ppf` rises; other values keep the order in which they are given.

    Parameters
    ----------
    weights : array_like
        Finite and at least 0, and not all 0.
    values : array_like, optional
        One a category; by default the indices.

    Examples
    --------
    >>> fi.Discrete([0.2, 0.3, 0.5], [10, 20, 30]).ppf([0.1, 0.4, 0.9])
    array([10, 20, 30])
    """

    _values: np.ndarray | None
    _weights: np.ndarray
    _table: np.ndarray
    _index_ends: np.ndarray
    _scale: Numbers | Times | None = None  # the values, if they have an order of their own
    _order: np.ndarray | slice = slice(None)  # puts the given values in that order
    # False from a pickle that does not say so: its draws rest on time objects being mere labels.
    _sorts_times = True

    def __init__(self, weights: ArrayLike, values: ArrayLike | None = None) -> None:
        self._set_up("weights", checked_weights("weights", weights), values)
        if _look_swapped(self._arguments["weights"], self._arguments["values"]):
            warnings.warn(
                f"Discrete takes weights first, but values={checks.shown(values)} look like "
                f"probabilities and weights={checks.shown(weights)} do not; swap them, or if this "
                "is meant, divide the weights by their sum",
                stacklevel=3,  # past the wrapper of every constructor
            )

    @classmethod
    def from_logits(cls, logits: ArrayLike, values: ArrayLike | None = None) -> Discrete:
        """Probabilities proportional to `exp(logits)`; -inf rules a category out.

        Parameters
        ----------
        logits : array_like
            Finite or -inf, and not all -inf.
        values : array_like, optional
            One a category; by default the indices.

        Examples
        --------
        >>> fi.Discrete.from_logits([0, -np.inf, 0]).cdf([0, 1, 2]).round(3)
        array([0.5, 0.5, 1. ])
        """
        distribution = Discrete.__new__(Discrete)
        distribution._set_up("logits", checked_weights("logits", logits, _LOGIT, -math.inf), values)
        return distribution

    @classmethod
    def _for_draws(cls, weights: np.ndarray, draws: int) -> Discrete:
        """From checked weights, with no more of a guide than so many draws repay."""
        distribution = cls.__new__(cls)
        distribution._build(weights, None, draws)
        return distribution

    def _set_up(self, name: str, given: np.ndarray, values: ArrayLike | None) -> None:
        if given.ndim > 2:
            raise ValueError(f"{name} must have one or two dimensions, got shape {given.shape}")
        weights = given = checks.frozen(given, float)
        values = _checked_values(values, given.shape[-1])
        if values is not None:
            refuse_nan("values", values, self._sorts_times)
        self._arguments = {name: given, "values": values}
        if name == "logits":
            with np.errstate(over="ignore"):
                weights = lanewise(exp, given - given.max(axis=-1, keepdims=True))
        scale = self._scale_of(values)
        if values is not None and scale and (scale.ticks[1:] < scale.ticks[:-1]).any():
            order = self._order = np.argsort(scale.ticks, kind="stable")
            weights, values = weights[..., order], values[order]
            scale = scale._replace(ticks=scale.ticks[order])
        self._scale = scale
        self._build(weights, values)

    def _scale_of(self, values: np.ndarray | None) -> Numbers | Times | None:
        scale = scale_of(values)
        are_time_objects = isinstance(scale, Times) and scale.ticks.dtype == object
        return None if are_time_objects and not self._sorts_times else scale

    def _build(
        self, weights: np.ndarray, values: np.ndarray | None, draws: float = math.inf
    ) -> None:
        table, batch, count = cumulative(weights), weights.shape[:-1], weights.shape[-1]
        positive = weights > 0
        ends = np.stack([positive.argmax(-1), count - 1 - positive[..., ::-1].argmax(-1)], -1)
        # Kernels fetch values that an int64 or a float64 holds; NumPy fetches the others.
        held = None
        if values is not None and values.dtype.kind in "biuf":
            wide = FLOAT64 if values.dtype.kind == "f" else INT64
            held = values.astype(wide, copy=False) if np.can_cast(values.dtype, wide) else None
        law = CategoryLaw(held is None or held.dtype == INT64, held is not None, bool(batch))
        params = Categories(
            *build_guide(table, draws),
            Address(table),
            count,
            Address(ends.astype(np.int64)),
            0 if held is None else Address(held),
            Column(np.arange(batch[0]), INT64) if batch else 0,
        )
        self._weights = weights
        self._values = values
        self._table = table
        self._index_ends = ends
        self._batch = batch
        self._exact = Kernel(law, tuple(params))
        self._finish = values.take if values is not None and held is None else None

    def __repr__(self) -> str:
        name = "Discrete.from_logits" if "logits" in self._arguments else type(self).__name__
        return call_text(name, self._arguments)

    def _state(self) -> dict[str, Any]:
        has_time_objects = isinstance(self._scale, Times) and self._dtype.kind == "O"
        return super()._state() | ({"sorts_times": True} if has_time_objects else {})

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        distribution, arguments = cls.__new__(cls), dict(state)
        distribution._sorts_times = arguments.pop("sorts_times", False)
        if "logits" in arguments:
            distribution._set_up("logits", arguments["logits"], arguments["values"])
        elif "weights" in arguments:  # not by the constructor, which would warn again
            weights = checked_weights("weights", arguments["weights"])
            distribution._set_up("weights", weights, arguments["values"])
        else:
            cls.__init__(distribution, **arguments)
        return distribution

    @property
    def _dtype(self) -> np.dtype:
        return INT64 if self._values is None else self._values.dtype

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        ends = self._index_ends if self._values is None else self._values[self._index_ends]
        return ends[..., 0], ends[..., 1]

    def _plan(self, formula: LawFormula, params: Any, dtype: np.dtype = FLOAT64) -> Plan:
        cost = formula.law.cost * (1 if self._table.size < _MANY else 10)
        return Plan(formula, params, cost, self._finish)

    def _kernel(self, count: float) -> Kernel:
        law, params = self._exact
        if self._batch or count == math.inf:  # users' compiled code gets one type for all sizes
            return self._exact
        if self._table.size <= FewCategoriesLaw.MOST:
            return Kernel(FewCategoriesLaw(**vars(law)), params)
        return Kernel(CategoryLaw(**vars(law) | {"is_large": self._table.size >= _MANY}), params)

    @cached_property
    def _negated_survival(self) -> np.ndarray:
        return negated_survival(self._weights)

    def _inverter(self, count: float, from_above: bool, dtype: np.dtype) -> Plan:
        if not from_above:
            return super()._inverter(count, from_above, dtype)
        law = CategoryLawFromAbove(**vars(self._exact.law))
        params = Categories(*self._exact.params)._replace(table=Address(self._negated_survival))
        return self._plan(Quantile(law, from_above), tuple(params))

    def _rank(self, name: str, x: Any, inclusive: bool) -> np.ndarray:
        """How many categories come before `x`, or before and at it."""
        if self._scale:
            return self._scale.count_before(name, x, inclusive)
        if self._values is not None:
            return count_labels_before(self._values, name, x, inclusive)
        x, count = self._checked_points(name, x), self._table.shape[-1]
        whole = checks.floor_to_int64(x) if inclusive else checks.ceil_to_int64(x)
        return np.clip(np.clip(whole, -1, count) + inclusive, 0, count)

    def _tail(self, given: ArrayLike, upper: bool) -> Any:
        rank = self._rank("x", given, inclusive=True)
        checks.common_shape(x=np.shape(rank), distribution=self._batch)
        table = self._negated_survival if upper else self._table
        shares = table[(*map(np.arange, self._batch), rank - 1)]
        return np.where(rank > 0, abs(shares), float(upper))[()]

    def truncate(self, low: Any = -math.inf, high: Any = math.inf) -> Distribution:
        """This distribution given `low <= X <= high`. Array bounds make one row each.

        Parameters
        ----------
        low, high : array_like
            Bounds that enclose some probability.

        Examples
        --------
        >>> fi.Discrete([1, 1, 2]).truncate(1).support
        (1, 2)
        """
        start, stop = (
            self._rank("low", low, inclusive=False),
            self._rank("high", high, inclusive=True),
        )
        shape = checks.common_shape(low=start.shape, high=stop.shape, distribution=self._batch)
        if len(shape) > 1 or 0 in shape:
            raise ValueError(f"low and high must be scalars or one a row, got shape {shape}")
        ranks = np.arange(self._table.shape[-1])
        inside = (ranks >= start[..., None]) & (ranks < stop[..., None])
        logits = self._arguments.get("logits")
        if logits is None:
            name, kept, nothing = "weights", self._weights, 0.0
        else:  # weights that underflowed may be all that is left
            name, kept, nothing = "logits", logits[..., self._order], -math.inf
        kept = np.where(inside, kept, nothing)
        refuse_bounds(kept.max(axis=-1) > nothing, NO_MASS, np.asarray(low), np.asarray(high))
        state = {name: kept, "values": self._values, "sorts_times": self._sorts_times}
        return Discrete._from_state(state)
