"""`Truncated`, the distribution that `truncate` makes of a family.

The mathematics is in `truncated_law.py`, which defines the terms. This module runs its set-up from
Python: it measures the interval, raises an error for a faulty one, and binds the result to the law.
A table uses this for arrays of bounds. For scalar ones it makes a new table, and mixtures and other
distributions truncate themselves in their own ways too.

A law's formulas exist only as compiled code, so each step of the set-up is a small formula that a
kernel evaluates, with one number out for each element. Scalar bounds take one call of `_Measure`.
Arrays take `_TailAtHigh` and then `_TailAtLow`, which run on full lanes; the slower `_FaultOf` and
`_UncheckedTailAtLow` follow only if an interval is in doubt. In each formula the inner law's
parameters come last. The formulas derive from `Tails` only for its width and dtype.

A formula is traced: it runs at compile time on *lanes*, which are SIMD vector values. `as_lanes`
gives its operands one number of lanes. A *signed tail* is the smaller of `P(X <= x)` and `P(X >
x)`, negated if it is the latter. *Counts* are the values of an integer law. A *fast call* runs a
kernel with no checks in Python (`_engine/fast_call.py`).
"""

from __future__ import annotations

import math
import struct
from typing import Any, Self

import numpy as np

from .. import _checks as checks
from .._compiler.lanes import I64, Lanes, as_lanes, where
from .._compiler.memory import Address
from .._engine.fast_call import NEEDS_GENERAL_PATH, fast_call_of
from .._engine.law import SEARCH_NANOSECONDS, BoundLaw, Moments, Tails
from .._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from .._lazy import cached_property, imported
from .._recycling import recycled
from .._stored import State
from .._tables import lazy_rows
from .base.distribution import NO_MASS, Distribution, Pick, as_parameter, require_bounds
from .base.immutable import call_text
from .base.table_laws import CountTables
from .base.wrapper import split_params
from .truncated_law import (
    FAULT_MESSAGES,
    QUADRATURE_FRACTION,
    WIDE_PROBABILITY,
    BoundsAndTails,
    Interval,
    TruncatedLaw,
    TruncatedSearchedLaw,
    clipped,
    fault_of,
    interval_of,
    is_subnormal,
    measured,
    of_signed_tail,
    probability_at,
    signed_tail,
    truncated_law,
)

_FIELD_NUMBERS = np.arange(len(Interval._fields) + 1)
# `_Measure` gives these words: two bounds (int64 for counts), five float64 fields and the fault.
_MEASURED_COUNTS, _MEASURED_REALS = struct.Struct("2q5dq"), struct.Struct("2d5dq")
# These rough times for one element only decide how a call is split into chunks and threads.
_TAIL_NANOSECONDS, _INTERVAL_NANOSECONDS = 4, 100


class _Measure(Tails):
    """The bits of field number `x` of the `Interval`, or its `Fault` for the number after them.

    The parameters begin with `low` and `high`. Each field takes a lane, so that one call with
    `_FIELD_NUMBERS` returns them all while the interval is measured once.
    """

    width, dtype = len(_FIELD_NUMBERS), INT64

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        low, high, *inner_params = params
        # `result` starts as the fault, which stays in the lane that matches no field.
        interval, result = measured(self.law, low, high, tuple(inner_params))
        for index, field in enumerate(interval):
            result = where(x == index, field.view(I64), result)
        return result


class _FaultOf(_Measure):
    """The `Fault` of the interval from `x` to the first parameter."""

    width = 1

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        high, *inner_params = params
        _, fault = measured(self.law, x, high, tuple(inner_params))
        return fault


class _TailAtHigh(Tails):
    """The signed tail at the upper bound `x`."""

    @property
    def width(self) -> int:
        return 1 if self.law.scalar_only else self.law.width

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        _, high = clipped(self.law, x, x, params)
        high, _ = as_lanes(high, x)
        return signed_tail(probability_at(self.law, high, is_low=False, params=params))


class _TailAtLow(_TailAtHigh):
    """The signed tail at the lower bound `x`, or NaN if the interval may have a fault.

    The parameters begin with the upper bound and the signed tail there.
    """

    def exact(self, x: Lanes, *given: Lanes) -> Lanes:
        high, tail_at_high, *inner_params = given
        law, params = self.law, tuple(inner_params)
        low, high, _ = as_lanes(*clipped(law, x, high, params), x)
        start = probability_at(law, low, is_low=True, params=params)
        stop = of_signed_tail(
            tail_at_high, lambda: probability_at(law, high, is_low=False, params=params).log_tail
        )
        interval = interval_of(law, low, high, start, stop)
        is_suspect = (fault_of(law, interval, params) != 0) | is_subnormal(interval)
        return where(is_suspect, math.nan, signed_tail(start))


class _UncheckedTailAtLow(_TailAtHigh):
    """The signed tail at the lower bound `x`, for an interval that is known to have no fault."""

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        low, _ = clipped(self.law, x, x, params)
        low, _ = as_lanes(low, x)
        return signed_tail(probability_at(self.law, low, is_low=True, params=params))


class _HasAccurateMass(Tails):
    """1 where a truncated law's density needs no quadrature, and otherwise 0. It ignores `x`."""

    law: TruncatedLaw

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        interval, _ = self.law.split(params)
        return where(interval.exceeds_fraction(QUADRATURE_FRACTION), 1.0, 0.0)


class _LogTotal(Tails):
    """A truncated law's `log_total`. It ignores `x`."""

    width = 1

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        return self.law.log_total(*params)


def _raise_faults(fault: Any, low: np.ndarray, high: np.ndarray) -> None:
    """Raise a ValueError that names the bounds if any element of `fault` is a fault."""
    for kind, rule in FAULT_MESSAGES.items():
        require_bounds(fault != kind, rule, low, high)


class Truncated(Distribution):
    """A family or a table conditioned on `low <= X <= high`. The bounds may be arrays."""

    _base: Distribution
    _rows: np.ndarray | None  # the table of a `TruncatedSearchedLaw`; other laws leave it unset

    def __init__(self, base: Distribution, low: np.ndarray, high: np.ndarray) -> None:
        """Measure the interval, and raise a ValueError if it has no mass that can be resolved."""
        self._base, self._arguments = base, {"low": low, "high": high}
        self._batch = checks.common_shape(low=low.shape, high=high.shape, distribution=base._batch)
        law, params = base._exact
        if law.integer:
            bounds = checks.ceil_to_int64(low), checks.floor_to_int64(high)
        else:
            bounds = low, high
        dtype = INT64 if law.integer else FLOAT64
        start, stop = [as_parameter(np.asarray(end), dtype) for end in bounds]
        if self._batch:
            own = BoundsAndTails(start, stop, *self._tails_at(start, stop))
            self._exact = BoundLaw(truncated_law(law, for_arrays=True), (*own, *params))
            return
        fast_call, given, _ = fast_call_of(
            Plan(_Measure(law), (start, stop, *params)), x=checks.INT64
        )
        words: Any = fast_call.evaluate(_FIELD_NUMBERS, *given)
        *fields, fault = (_MEASURED_COUNTS if law.integer else _MEASURED_REALS).unpack(words)
        if fault:
            _raise_faults(fault, low, high)
        self._bind(Interval(*fields))

    def _bind(self, interval: Any, rows: np.ndarray | None = None) -> None:
        """Set `_exact` from a scalar `Interval`. `rows` are the fitted rows of a pickle."""
        inner, inner_params = self._base._exact
        law, address = truncated_law(inner, for_arrays=False), 0
        if isinstance(law, TruncatedSearchedLaw):
            is_wide = interval.mass * interval.unit >= WIDE_PROBABILITY
            self._rows = None if is_wide else lazy_rows.empty_rows()
            if self._rows is not None:
                address = Address(self._rows)  # an integer that keeps the rows alive
                if rows is not None:
                    self._rows[:] = rows
        # `joined` puts the parameters in the law's order, with the address only if it takes one.
        self._exact = BoundLaw(law, law.joined(interval, address, inner_params))

    def _tails_at(self, low: Any, high: Any) -> tuple[Any, Any]:
        """Return the signed tails at both bounds for an array of laws, or raise for a fault."""
        law, params = self._base._exact

        def evaluate(formula: type[Tails], x: Any, *own: Any) -> np.ndarray:
            """Return the formula at `x`, with the parameters `own` ahead of the base's."""
            cost = SEARCH_NANOSECONDS if law.scalar_only else _TAIL_NANOSECONDS
            column = (
                x if isinstance(x, ArrayOperand) else ArrayOperand(np.asarray(x), np.dtype(type(x)))
            )
            plan = Plan(formula(law), (*own, *params), cost)
            fast_call, given, _ = fast_call_of(
                plan, x=checks.INT64 if law.integer else checks.NOT_NAN
            )
            # `recycled` is `np.empty` in a reused buffer. The call's arguments are `stream_state`,
            # `size`, `dtype`, `out` and `algorithm`, and then the operands.
            out = recycled(np.broadcast(column.array, *given).shape, FLOAT64)
            if (
                fast_call.call(None, None, None, out, None, column.array, *given)
                is NEEDS_GENERAL_PATH
            ):
                plan.evaluate(column, out)
            return out

        is_open = not isinstance(high, ArrayOperand) and high == math.inf
        # The signed tail at infinity is an upper tail of 0.
        tail_at_high = -0.0 if is_open else as_parameter(evaluate(_TailAtHigh, high))
        tail_at_low = evaluate(_TailAtLow, low, high, tail_at_high)
        # If any interval is in doubt, they all get the full scalar test.
        if np.isnan(tail_at_low.sum()):
            _raise_faults(evaluate(_FaultOf, low, high), *self._arguments.values())
            tail_at_low = evaluate(_UncheckedTailAtLow, low)
        return as_parameter(tail_at_low), tail_at_high

    def __repr__(self) -> str:
        return f"{self._base!r}.{call_text('truncate', self._arguments)}"

    @property
    def _label(self) -> str:
        return f"{self._base._label}.truncate"

    @property
    def _has_atoms(self) -> bool:
        return super()._has_atoms or (self._exact.law.is_table and self._base._has_atoms)

    @property
    def _has_density(self) -> bool:
        return super()._has_density and (not self._exact.law.is_table or self._base._has_density)

    def _picked(self, pick: Pick) -> Distribution:
        """Return the law for `dist[index]`, where `pick` broadcasts an array and indexes it."""
        base = self._base._picked(pick) if self._base._batch else self._base
        return Truncated(
            base, *(pick(end) if end.ndim else end for end in self._arguments.values())
        )

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        """Truncate the base to the intersection of the two intervals."""
        # Rounding to whole numbers first keeps large integer bounds exact beside infinite ones.
        lows, highs = [low, self._arguments["low"]], [high, self._arguments["high"]]
        if self._exact.law.integer:
            lows, highs = [*map(checks.ceil_to_int64, lows)], [*map(checks.floor_to_int64, highs)]
        start, stop = np.asarray(np.maximum(*lows)), np.asarray(np.minimum(*highs))
        require_bounds(start <= stop, NO_MASS, low, high)
        if self._exact.law.integer:
            # Rounding made infinite bounds the ends of int64. They go back, for the repr to show.
            start = np.asarray(-math.inf) if np.all(start == checks.INT64_MIN) else start
            stop = np.asarray(math.inf) if np.all(stop == checks.INT64_MAX) else stop
        return Truncated(self._base, start, stop)

    @property
    def _given(self) -> dict[str, Any]:
        return {"base": self._base} | {name: end[()] for name, end in self._arguments.items()}

    @cached_property
    def _needs_quadrature(self) -> np.ndarray:
        """For each law, whether cancellation has cost its mass too many digits for the density."""
        law, params = self._exact
        if not self._batch:
            interval, _ = split_params(Interval, params)
            return np.asarray(not interval.exceeds_fraction(QUADRATURE_FRACTION))
        plan = Plan(_HasAccurateMass(law), params, _INTERVAL_NANOSECONDS)
        return plan.evaluate(ArrayOperand(np.zeros(self._batch), FLOAT64)) == 0

    @cached_property
    def _log_total(self) -> np.ndarray:
        """For each law, the correction to its log density, which is worked out only once."""
        zeros, (law, params) = np.zeros(self._batch), self._exact
        if not self._needs_quadrature.any():
            return zeros
        return Plan(_LogTotal(law), params, SEARCH_NANOSECONDS).evaluate(
            ArrayOperand(zeros, FLOAT64)
        )

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(super()._log_density(x) - self._log_total)

    @cached_property
    def _moments_by_quadrature(self) -> Moments:
        moments = imported("_laws.truncated_moments")
        return moments.truncated_moments(self._exact, self._needs_quadrature)

    def _scaled_moments(self) -> Moments:
        return self._moments_by_quadrature

    @cached_property
    def _count_tables(self) -> CountTables | None:
        """The builder of a table, for a scalar law of counts whose quantile is a search."""
        law = self._exact.law
        is_searched = law.integer and law.scalar_only and not (self._batch or law.is_table)
        return CountTables(self._exact) if is_searched else None

    @property
    def _is_settled(self) -> bool:
        return not self._count_tables or self._count_tables.is_settled

    def _fastest(self, count: float) -> BoundLaw:
        return self._count_tables.fastest(count) if self._count_tables else self._exact

    def _state(self) -> State:
        """Return the state to pickle.

        A searched law also stores its interval, under "window", and its rows. Their last bits
        depend on the C math library, and the draws must be the same wherever the pickle is loaded.
        """
        # "pieces" is a table of polynomials that only old pickles hold, and that loading ignores.
        state = {"base": self._base, **self._arguments, "pieces": None}
        law, params = self._exact
        if not isinstance(law, TruncatedSearchedLaw):
            return state
        if self._rows is not None:
            # One quantile in each cell of each tail fits every row.
            self.ppf(lazy_rows.tail_in_each_cell()), self.isf(lazy_rows.tail_in_each_cell())
        interval, _ = law.split(params)
        return state | {"window": tuple(interval), "rows": self._rows}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        distribution = cls(state["base"], state["low"], state["high"])
        if "window" in state:
            distribution._bind(Interval(*state["window"]), state["rows"])
        return distribution
