"""A truncated family, and the measuring of its interval."""

from __future__ import annotations

import math
import struct
from typing import Any, Self

import numpy as np

from .. import _checks as checks
from .._compiler.lanes import I64, Lanes, align, where
from .._compiler.memory import Address
from .._engine.fast_call import DECLINED, front_of
from .._engine.law import SEARCH_NANOSECONDS, BoundLaw, Moments, Tails
from .._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from .._lazy import cached_property, imported
from .._recycling import recycled
from .._stored import State
from .._tables import lazy_rows
from .base.distribution import NO_MASS, Distribution, Pick, as_parameter, refuse_bounds
from .base.immutable import call_text
from .base.table_laws import CountTables
from .base.wrapper import split_params
from .truncated_law import (
    BLURRED,
    RULES,
    WIDE,
    Bounds,
    TruncatedLaw,
    TruncatedSearchedLaw,
    Window,
    clipped,
    fault_of,
    is_subnormal,
    measured,
    of_signed_tail,
    probability_at,
    signed_tail,
    truncated_law,
    window_of,
)

_FIELDS = np.arange(len(Window._fields) + 1)
# The words of `_Measure` are int64 or float64 bounds, five float64 fields and the fault.
_MEASURED_COUNTS, _MEASURED_REALS = struct.Struct("2q5dq"), struct.Struct("2d5dq")


class _Measure(Tails):
    """The bits of the field of the window that `x` picks, or after the last of those its fault."""

    width, dtype = len(_FIELDS), INT64

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        low, high, *inner_params = params
        window, result = measured(self.law, low, high, tuple(inner_params))
        for index, field in enumerate(window):
            result = where(x == index, field.view(I64), result)
        return result


class _FaultOf(_Measure):
    width = 1

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        high, *inner_params = params
        _, fault = measured(self.law, x, high, tuple(inner_params))
        return fault


class _TailAtHigh(Tails):
    @property
    def width(self) -> int:
        return 1 if self.law.scalar_only else self.law.width

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        high = align(clipped(self.law, x, x, params)[1], x)[0]
        return signed_tail(probability_at(self.law, high, False, params))


class _TailAtLow(_TailAtHigh):
    """NaN where the interval may have a fault."""

    def exact(self, x: Lanes, *given: Lanes) -> Lanes:
        high, tail_at_high, *inner_params = given
        law, params = self.law, tuple(inner_params)
        low, high, _ = align(*clipped(law, x, high, params), x)
        start = probability_at(law, low, True, params)
        stop = of_signed_tail(
            tail_at_high, lambda: probability_at(law, high, False, params).log_tail
        )
        window = window_of(law, low, high, start, stop)
        is_suspect = (fault_of(law, window, params) != 0) | is_subnormal(window)
        return where(is_suspect, math.nan, signed_tail(start))


class _UncheckedTailAtLow(_TailAtHigh):
    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        low = align(clipped(self.law, x, x, params)[0], x)[0]
        return signed_tail(probability_at(self.law, low, True, params))


class _IsSharp(Tails):
    law: TruncatedLaw

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        window, _ = self.law.split(params)
        return where(window.holds_over(BLURRED), 1.0, 0.0)


class _LogTotal(Tails):
    width = 1

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        return self.law.log_total(*params)


def _refuse(fault: Any, low: np.ndarray, high: np.ndarray) -> None:
    for kind, rule in RULES.items():
        refuse_bounds(fault != kind, rule, low, high)


class Truncated(Distribution):
    _base: Distribution

    def __init__(self, base: Distribution, low: np.ndarray, high: np.ndarray) -> None:
        self._base, self._arguments = base, {"low": low, "high": high}
        self._batch = checks.common_shape(low=low.shape, high=high.shape, distribution=base._batch)
        law, params = base._exact
        if law.integer:
            bounds = checks.ceil_to_int64(low), checks.floor_to_int64(high)
        else:
            bounds = low, high
        ends = [as_parameter(np.asarray(end), INT64 if law.integer else FLOAT64) for end in bounds]
        if self._batch:
            own = Bounds(*ends, *self._tails_at(*ends))
            self._exact = BoundLaw(truncated_law(law, True), (*own, *params))
            return
        front, given, _ = front_of(Plan(_Measure(law), (*ends, *params)), checks.INT64)
        words: Any = front.call(None, None, None, None, None, _FIELDS, *given)
        *fields, fault = (_MEASURED_COUNTS if law.integer else _MEASURED_REALS).unpack(words)
        if fault:
            _refuse(fault, low, high)
        self._hold(Window(*fields))

    def _hold(self, window: Any, rows: np.ndarray | None = None) -> None:
        inner, inner_params = self._base._exact
        law, address = truncated_law(inner, False), 0
        if isinstance(law, TruncatedSearchedLaw):
            self._rows = None if window.mass * window.unit >= WIDE else lazy_rows.empty_rows()
            if self._rows is not None:
                address = Address(self._rows)
                if rows is not None:
                    self._rows[:] = rows
        self._exact = BoundLaw(law, law.joined(window, address, inner_params))

    def _tails_at(self, low: Any, high: Any) -> tuple[Any, Any]:
        law, params = self._base._exact

        def evaluated(formula: type[Tails], x: Any, *own: Any) -> np.ndarray:
            cost = SEARCH_NANOSECONDS if law.scalar_only else 4
            column = (
                x if isinstance(x, ArrayOperand) else ArrayOperand(np.asarray(x), np.dtype(type(x)))
            )
            plan = Plan(formula(law), (*own, *params), cost)
            front, given, _ = front_of(plan, checks.INT64 if law.integer else checks.NOT_NAN)
            out = recycled(np.broadcast(column.array, *given).shape, FLOAT64)
            if front.call(None, None, None, out, None, column.array, *given) is DECLINED:
                plan.evaluate(column, out)
            return out

        is_open = not isinstance(high, ArrayOperand) and high == math.inf
        last = -0.0 if is_open else as_parameter(evaluated(_TailAtHigh, high))
        first = evaluated(_TailAtLow, low, high, last)
        if np.isnan(first.sum()):
            _refuse(evaluated(_FaultOf, low, high), *self._arguments.values())
            first = evaluated(_UncheckedTailAtLow, low)
        return as_parameter(first), last

    def __repr__(self) -> str:
        return f"{self._base!r}.{call_text('truncate', self._arguments)}"

    @property
    def _label(self) -> str:
        return f"{self._base._label}.truncate"

    def _picked(self, pick: Pick) -> Distribution:
        base = self._base._picked(pick) if self._base._batch else self._base
        return Truncated(
            base, *(pick(end) if end.ndim else end for end in self._arguments.values())
        )

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        # Rounding to whole numbers first keeps large integer bounds exact beside infinite ones.
        lows, highs = [low, self._arguments["low"]], [high, self._arguments["high"]]
        if self._exact.law.integer:
            lows, highs = [*map(checks.ceil_to_int64, lows)], [*map(checks.floor_to_int64, highs)]
        start, stop = np.asarray(np.maximum(*lows)), np.asarray(np.minimum(*highs))
        refuse_bounds(start <= stop, NO_MASS, low, high)
        if self._exact.law.integer:
            start = np.asarray(-math.inf) if np.all(start == checks.INT64_MIN) else start
            stop = np.asarray(math.inf) if np.all(stop == checks.INT64_MAX) else stop
        return Truncated(self._base, start, stop)

    @property
    def _given(self) -> dict[str, Any]:
        return {"base": self._base} | {name: end[()] for name, end in self._arguments.items()}

    @cached_property
    def _is_blurred(self) -> np.ndarray:
        law, params = self._exact
        if not self._batch:
            window, _ = split_params(Window, params)
            return np.asarray(not window.holds_over(BLURRED))
        return (
            Plan(_IsSharp(law), params, 100).evaluate(ArrayOperand(np.zeros(self._batch), FLOAT64))
            == 0
        )

    @cached_property
    def _log_total(self) -> np.ndarray:
        zeros, (law, params) = np.zeros(self._batch), self._exact
        if not self._is_blurred.any():
            return zeros
        return Plan(_LogTotal(law), params, SEARCH_NANOSECONDS).evaluate(
            ArrayOperand(zeros, FLOAT64)
        )

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(super()._log_density(x) - self._log_total)

    @cached_property
    def _integrated(self) -> Moments:
        moments = imported("_laws.truncated_moments")
        return moments.truncated_moments(self._exact, self._is_blurred)

    def _scaled_moments(self) -> Moments:
        return self._integrated

    @cached_property
    def _count_tables(self) -> CountTables | None:
        law = self._exact.law
        is_searched = law.integer and law.scalar_only and not self._batch
        return CountTables(self._exact) if is_searched else None

    @property
    def _is_settled(self) -> bool:
        return not self._count_tables or self._count_tables.is_settled

    def _fastest(self, count: float) -> BoundLaw:
        return self._count_tables.fastest(count) if self._count_tables else self._exact

    def _state(self) -> State:
        """What the search found travels too, since its last bits depend on the C library."""
        state = {"base": self._base, **self._arguments, "pieces": None}
        law, params = self._exact
        if not isinstance(law, TruncatedSearchedLaw):
            return state
        if self._rows is not None:
            self.ppf(lazy_rows.tail_in_each_cell()), self.isf(lazy_rows.tail_in_each_cell())
        window, _ = law.split(params)
        return state | {"window": tuple(window), "rows": self._rows}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        distribution = cls(state["base"], state["low"], state["high"])
        if "window" in state:
            distribution._hold(Window(*state["window"]), state["rows"])
        return distribution
