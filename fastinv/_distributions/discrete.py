from __future__ import annotations

import math
import numbers
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._engine.lanewise import lanewise
from .._engine.law import Kernel, LawFormula, Quantile
from .._engine.plan import FLOAT64, INT64, Column, Plan
from .._simd.elementary import exp
from .._simd.memory import Address
from .._tables.cumulative import cumulative, negated_survival
from .._tables.guide import build_guide
from .base import NO_MASS, Distribution, call_text, refuse_bounds
from .categories import (
    Categories,
    CategoryLaw,
    CategoryLawFromAbove,
    FewCategoriesLaw,
    checked_weights,
)

_LOGIT = checks.Range(-math.inf, checks.LARGEST, "finite or -inf")
_MANY = 2**16  # categories; from here on the tables miss the cache


def _are_numbers(values: np.ndarray) -> bool:
    if values.dtype == object:
        return all(isinstance(value, numbers.Real | Decimal) for value in values.flat)
    return values.dtype.kind in "biuf"


def _are_ordered(values: np.ndarray | None) -> bool:
    return values is not None and (values.dtype.kind in "mM" or _are_numbers(values))


def _refuse_nan(name: str, values: np.ndarray) -> None:
    if values.dtype.kind in "fmMO":
        is_nan = (
            np.vectorize(_is_nan, [bool])(values) if values.dtype == object else np.isnan(values)
        )
        if is_nan.any():
            raise ValueError(f"{name} must not be NaN, got one at index {is_nan.argmax()}")


def _is_nan(value: Any) -> bool:
    return isinstance(value, numbers.Real | Decimal) and value != value


def _checked_values(values: Any, count: int) -> np.ndarray | None:
    if values is None:
        return None
    array = checks.as_array("values", values)
    if array.shape != (count,):
        raise ValueError(f"values must have shape ({count},), one a weight, got {array.shape}")
    _refuse_nan("values", array)
    return checks.frozen(array, array.dtype.newbyteorder("=") if not array.dtype.isnative else None)


class Discrete(Distribution):
    """Indices, or `values` of any dtype, with probabilities proportional to `weights`.

    Two-dimensional weights are one distribution a row. Numbers and times are put in ascending
    order, so that `ppf` rises; other values keep the order in which they are given.
    """

    _values: np.ndarray | None
    _weights: np.ndarray
    _table: np.ndarray
    _index_ends: np.ndarray

    def __init__(self, weights: ArrayLike, values: ArrayLike | None = None) -> None:
        self._set_up("weights", checked_weights("weights", weights), values)

    @classmethod
    def from_logits(cls, logits: ArrayLike, values: ArrayLike | None = None) -> Discrete:
        """Probabilities proportional to `exp(logits)`; -inf rules a category out."""
        distribution = Discrete.__new__(Discrete)
        distribution._set_up("logits", checked_weights("logits", logits, _LOGIT, -math.inf), values)
        return distribution

    @classmethod
    def _for_draws(cls, weights: np.ndarray, draws: int) -> Discrete:
        """From checked weights, with no more of a guide than so many draws repay."""
        distribution = cls.__new__(cls)
        distribution._build(weights, None, draws)
        return distribution

    def _set_up(self, name: str, given: np.ndarray, values: Any) -> None:
        if given.ndim > 2:
            raise ValueError(f"{name} must have one or two dimensions, got shape {given.shape}")
        weights = given = checks.frozen(given, float)
        values = _checked_values(values, given.shape[-1])
        vars(self)["_arguments"] = {name: given, "values": values}
        if name == "logits":
            with np.errstate(over="ignore"):
                weights = lanewise(exp, given - given.max(axis=-1, keepdims=True))
        if _are_ordered(values) and (values[1:] < values[:-1]).any():
            order = np.argsort(values, kind="stable")
            weights, values = weights[..., order], values[order]
        self._build(weights, values)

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
        vars(self).update(
            _weights=weights,
            _values=values,
            _table=table,
            _index_ends=ends,
            _batch=batch,
            _exact=Kernel(law, tuple(params)),
            _finish=values.take if values is not None and held is None else None,
        )

    def __repr__(self) -> str:
        name = "Discrete.from_logits" if "logits" in self._arguments else type(self).__name__
        return call_text(name, self._arguments)

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Any:
        return cls.from_logits(**state) if "logits" in state else cls(**state)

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
        values, count = self._values, self._table.shape[-1]
        side: Any = "right" if inclusive else "left"
        if values is None:
            x = checks.within(name, x, checks.NOT_NAN)
            whole = checks.floor_to_int64(x) if inclusive else checks.ceil_to_int64(x)
            return np.clip(np.clip(whole, -1, count) + inclusive, 0, count)
        if _are_numbers(values):
            checked = checks.within(name, x, checks.NOT_NAN)
            exact = np.asarray(x, object) if values.dtype == object else checked
            return np.asarray(np.searchsorted(values, exact, side))
        if isinstance(x, float) and math.isinf(x):
            return np.asarray(count if x > 0 else 0)
        if values.dtype.kind in "mM":
            times = np.asarray(x, values.dtype.kind + "8")
            if np.isnat(times).any():
                raise ValueError(f"{name} must not be NaT, got {checks.shown(x)}")
            return np.asarray(np.searchsorted(values, times, side))

        def rank(label: Any) -> int:
            matches = np.flatnonzero(values == label)
            if matches.size == 0:
                raise ValueError(f"{name} must be one of the values, got {checks.shown(label)}")
            return matches[-1] + 1 if inclusive else matches[0]

        return np.vectorize(rank, otypes=[np.int64])(x)

    def _tail(self, given: ArrayLike, upper: bool) -> Any:
        rank = self._rank("x", given, inclusive=True)
        checks.common_shape(x=np.shape(rank), distribution=self._batch)
        table = self._negated_survival if upper else self._table
        shares = table[(*map(np.arange, self._batch), rank - 1)]
        return np.where(rank > 0, abs(shares), float(upper))[()]

    def truncate(self, low: Any = -math.inf, high: Any = math.inf) -> Distribution:
        """This distribution given `low <= X <= high`. Array bounds make one row each."""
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
            kept, nothing, build = self._weights, 0.0, Discrete
        else:  # weights that underflowed may be all that is left
            given = self._arguments["values"]
            kept = logits[..., np.argsort(given, kind="stable")] if _are_ordered(given) else logits
            nothing, build = -math.inf, Discrete.from_logits  # type: ignore[assignment]
        kept = np.where(inside, kept, nothing)
        refuse_bounds(kept.max(axis=-1) > nothing, NO_MASS, np.asarray(low), np.asarray(high))
        return build(kept, self._values)


class Empirical(Discrete):
    """The inverse of the empirical CDF: each of the observations in `data` is equally likely."""

    def __init__(self, data: ArrayLike) -> None:
        array = checks.as_array("data", data)
        if array.ndim != 1 or array.size == 0:
            raise ValueError(f"data must be one-dimensional and not empty, got shape {array.shape}")
        if array.dtype.kind == "f":
            checks.within("data", array, checks.FINITE)
        _refuse_nan("data", array)
        try:
            values, counts = np.unique(array, return_counts=True)
        except TypeError:
            raise TypeError(f"data must be values that sort, got {checks.shown(data)}") from None
        self._set_up("weights", counts, values)
        vars(self)["_arguments"] = {"data": checks.frozen(array)}
