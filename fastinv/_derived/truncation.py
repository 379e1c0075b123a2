"""Truncation of a family: squeeze `u` into the interval's share, from whichever tail is small.

Probabilities are held in units of the larger tail at the bounds, together with the logarithm of
that unit, so they keep their digits where the tail itself underflows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _checks as checks
from .._compiler.control import patch
from .._compiler.lanes import Lanes, clamp, fma, maximum, minimum, where
from .._core.distribution import NO_MASS, Distribution, as_parameter, plain, refuse_bounds
from .._core.immutable import call_text
from .._core.supports import Ends, Operand
from .._core.table_laws import CountTables, fit_pieces, loaded_pieces, stored_pieces, with_pieces
from .._core.wrapper import Wrapper
from .._engine.law import SEARCH_NANOSECONDS, BoundLaw, Law, Moments, Quantile, Tails
from .._engine.plan import FLOAT64, INT64, Column, Plan
from .._lazy import cached_property
from .._simd.elementary import SMALLEST_NORMAL, exp, log
from .._simd.probability import UNDERFLOWING, Probability, Split, Tail
from .._stored import State
from .._tables.pieces import Pieces
from .truncated_moments import log_totals, truncated_moments

# With less mass than this, in units of the tail, a difference of two CDF values has fewer digits
# than taking the density as constant does.
_NARROW = 2.0**-26
_FARTHEST_LOG = -1 / _NARROW  # beyond it, the logarithms of neighbouring counts lose as many
_BLURRED = 1e-3  # with less mass, summing the density beats a difference of tails
_UNRESOLVED = f"{NO_MASS} that float64 can resolve"


class _Window(NamedTuple):
    """`below`, `mass` and `above` are in units of `unit`. A mass of 0 marks a narrow interval."""

    below: Lanes
    mass: Lanes
    above: Lanes
    unit: Lanes
    log_unit: Lanes


def _in_units(p: Probability, unit: Lanes, log_unit: Lanes) -> Lanes:
    return where(unit < UNDERFLOWING, exp(p.log_tail - log_unit), p.tail / unit)


def _mass_between(start: Probability, stop: Probability, unit: Lanes, log_unit: Lanes) -> Lanes:
    first, last = _in_units(start, unit, log_unit), _in_units(stop, unit, log_unit)
    across = (0.5 - start.tail + (0.5 - stop.tail)) / unit
    return maximum(
        where(start.is_upper, first - last, where(stop.is_upper, across, last - first)), 0.0
    )


def _probabilities_at(
    law: Law, low: Lanes, high: Lanes, params: Sequence[Lanes]
) -> list[Probability]:
    before = low - 1 if law.integer else low
    return [law.probability_anywhere(x, *params) for x in (before, high)]


class _MeasureWindow(Tails):
    """The field of `_Window` that the first parameter picks; `x` is the lower bound."""

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        field, high, *rest = params
        start, stop = _probabilities_at(self.law, x, high, rest)
        unit = where(start.is_upper, start.tail, where(stop.is_upper, 1.0, stop.tail))
        log_unit = where(start.is_upper, start.log_tail, where(stop.is_upper, 0.0, stop.log_tail))
        window = _Window(
            where(start.is_upper, start.lower / unit, _in_units(start, unit, log_unit)),
            _mass_between(start, stop, unit, log_unit),
            where(stop.is_upper, _in_units(stop, unit, log_unit), stop.upper / unit),
            unit,
            log_unit,
        )
        result = window[0]
        for index, value in enumerate(window):
            result = where(field == index, value, result)
        return result


class _TruncatedLaw(Wrapper):
    own = 2 + len(_Window._fields)
    is_light = False

    @property
    def has_shortcut(self) -> bool:  # type: ignore[override]
        """A narrow interval needs more digits than a continuous law's shortcut has."""
        return self.inner.has_shortcut and self.inner.integer

    @property
    def cost(self) -> float:  # type: ignore[override]
        is_searched = self.inner.scalar_only and not self.has_shortcut
        return SEARCH_NANOSECONDS if is_searched else self.inner.cost + 2

    def _squeezed(
        self, invert: Callable[..., Any], p: Probability, params: tuple[Lanes, ...]
    ) -> Any:
        window = _Window(*params[2 : self.own])
        lower, upper = (
            fma(p.lower, window.mass, window.below),
            fma(p.upper, window.mass, window.above),
        )
        tail = minimum(upper, lower)
        outer = Tail(
            minimum(tail * window.unit, 0.5), upper < lower, lambda: window.log_unit + log(tail)
        )
        return invert(outer, *params[self.own :])

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        low, high, _, mass = params[:4]
        x = self._squeezed(self.inner.quantile, p, params)
        if not self.integer:
            x = patch(x, mass == 0, lambda: p.between(low, high))
        return clamp(x, low, high)

    def shortcut(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        x, unsettled = self._squeezed(self.inner.shortcut, p, params)
        return clamp(x, *params[:2]), unsettled

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        low, high, _, mass, _, *units = params[: self.own]
        start, stop = _probabilities_at(self.inner, low, high, params[self.own :])
        here = self.inner.probability_anywhere(x, *params[self.own :])
        lower, upper = _mass_between(start, here, *units), _mass_between(here, stop, *units)
        if not self.integer:
            lower, upper = where(mass == 0, x - low, lower), where(mass == 0, high - x, upper)
        return Split(lower / (lower + upper), upper / (lower + upper))

    def log_density(self, x: Lanes, *params: Lanes) -> Lanes:
        low, high, _, mass, _, _, log_unit = params[: self.own]
        result = self.inner.log_density(x, *params[self.own :]) - log_unit - log(mass)
        return result if self.integer else where(mass == 0, -log(high - low), result)

    def support(self, *params: Operand) -> Ends:
        return params[0], params[1]


class Truncated(Distribution):
    def __init__(self, base: Distribution, low: np.ndarray, high: np.ndarray) -> None:
        law, params = base._exact
        batch = checks.common_shape(low=low.shape, high=high.shape, distribution=base._batch)
        dtype = INT64 if law.integer else FLOAT64
        least, most = base._ends()
        if law.integer:
            start, stop = checks.ceil_to_int64(low), checks.floor_to_int64(high)
        else:
            start, stop = low.astype(float), high.astype(float)
        start, stop = np.asarray(np.maximum(start, least)), np.asarray(np.minimum(stop, most))
        has_atoms = law.integer or least == most
        refuse_bounds((start < stop) | (has_atoms & (start == stop)), NO_MASS, low, high)
        start, stop = (np.broadcast_to(end, batch) for end in (start, stop))

        cost = SEARCH_NANOSECONDS if law.scalar_only else 20

        def measure(field: int) -> np.ndarray:
            plan = Plan(_MeasureWindow(law), (field, as_parameter(stop, dtype), *params), cost)
            return plan.evaluate(Column(start, dtype))

        below, mass, above, unit, log_unit = map(measure, range(len(_Window._fields)))
        with np.errstate(all="ignore"):
            noisy = ~(mass >= _NARROW)
            if law.integer:  # one count needs no mass; it is the constant
                has_digits = (mass >= 2.0**-36) & (log_unit > _FARTHEST_LOG)
                is_single = (start == stop) & (log_unit > -math.inf)
                resolved = (has_digits | is_single) & (start < checks.INT64_MAX)
            else:  # next to an end of the support the density is not constant on any scale
                room = np.minimum(start - least, most - stop)
                flat = (stop - start < 1e-5 * room) & (log_unit > -math.inf)
                resolved = ~noisy | flat | (start == stop)
                mass = np.where(noisy | (start == stop), 0.0, mass)
        refuse_bounds(resolved, _UNRESOLVED, low, high)

        own = [as_parameter(end, dtype) for end in (start, stop)]
        own += map(as_parameter, (below, mass, above, unit, log_unit))
        self._base = base
        self._arguments = {"low": low, "high": high}
        self._batch = batch
        self._exact = BoundLaw(_TruncatedLaw(law), (*own, *params))
        is_subnormal = (unit > 0) & (unit < SMALLEST_NORMAL)
        if not law.integer and is_subnormal.any():  # not every law can work from a logarithm
            refuse_bounds(~is_subnormal | self._inverts_its_cdf(), _UNRESOLVED, low, high)

    def _inverts_its_cdf(self) -> np.ndarray:
        u = np.reshape([0.01, 0.3, 0.7], (3,) + (1,) * len(self._batch))
        law, params = self._exact
        x = self._plan(Quantile(law), params).evaluate(Column(u, FLOAT64))
        below, above = (self.cdf(x + side * 1e-14 * abs(x)) for side in (-1, 1))
        return np.all((below <= u + _NARROW) & (above >= u - _NARROW), axis=0)

    def __repr__(self) -> str:
        return f"{self._base!r}.{call_text('truncate', self._arguments)}"

    _base: Distribution

    @property
    def _label(self) -> str:
        return f"{self._base._label}.truncate"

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

    @property
    def _is_blurred(self) -> np.ndarray:
        window = _Window(*self._exact.params[2 : _TruncatedLaw.own])
        return np.broadcast_to(plain(window.mass) < _BLURRED, self._batch)

    @cached_property
    def _log_total(self) -> np.ndarray:
        return log_totals(self._exact, self._is_blurred)

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(super()._log_density(x) - self._log_total)

    @cached_property
    def _integrated(self) -> Moments:
        return truncated_moments(self._exact, self._is_blurred)

    def _scaled_moments(self) -> Moments:
        return self._integrated

    @cached_property
    def _count_tables(self) -> CountTables | None:
        law = self._exact.law
        is_searched = law.integer and law.scalar_only and not self._batch
        return CountTables(self._exact) if is_searched else None

    @cached_property
    def _pieces(self) -> Pieces | None:
        law = self._exact.law
        return (
            fit_pieces(self._exact)
            if law.scalar_only and not (law.integer or self._batch)
            else None
        )

    @cached_property
    def _tabulated(self) -> BoundLaw:
        return with_pieces(self._exact, self._pieces)

    @property
    def _is_settled(self) -> bool:
        return not self._count_tables or self._count_tables.is_settled

    def _fastest(self, count: float) -> BoundLaw:
        return self._count_tables.fastest(count) if self._count_tables else self._tabulated

    def _state(self) -> State:
        return {"base": self._base, **self._arguments, "pieces": stored_pieces(self._pieces)}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        distribution = cls(state["base"], state["low"], state["high"])
        distribution._pieces = loaded_pieces(state["pieces"])
        return distribution
