"""Continuous families with no closed-form quantile, which the shipped patches serve."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ..._compiler.control import where_rare
from ..._compiler.lanes import Lanes, fma, where
from ..._engine.law import BoundLaw, Moments
from ..._math.simd.elementary import SMALLEST_NORMAL, log
from ..._math.simd.probability import Probability, Tail, from_hazard
from ..._stored import State
from .exact_law import ExactLaw
from .family import Family
from .location_scale import Ends, Operand, log_distance, log_power, scaled_exp, standardized
from .wrapper import Params, Wrapper


class PowerTail(NamedTuple):
    """Past `edge`, near the end of float64, the tail beyond `z` goes as `abs(z) ** power`."""

    is_past: Lanes
    edge: Any
    power: Lanes
    is_upper: Lanes

    def log_beyond(self, p: Probability) -> Lanes:
        return p.log_of_side(self.is_upper)


class SearchedLaw(ExactLaw):
    """Its `fast_quantile` is one of `_tables.quantiles`."""

    cost = 5.0

    def power_tail(self, z: Lanes, scale: Lanes, shape: Lanes) -> PowerTail:
        """For a law with a scale, which may bring a `z` that is out of range back into it."""
        raise NotImplementedError


class _ShiftedParams(NamedTuple):
    shape: Any
    loc: Any
    scale: Any


@dataclass(frozen=True)
class Shifted(Wrapper):
    """`loc + scale * X`, for a searched law of one shape, with or without its table."""

    inner: SearchedLaw
    has_loc: bool

    def _named(self, params: Params) -> _ShiftedParams:
        if self.has_loc:
            return _ShiftedParams(*params)
        shape, scale = params
        return _ShiftedParams(shape, 0.0, scale)

    def _moved(self, x: Any, loc: Any, scale: Any) -> Any:
        x = where(scale == 0, 0.0, x)  # it may be infinite
        return fma(x, scale, loc) if isinstance(x, Lanes) else x * scale + loc

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        shape, loc, scale = self._named(params)
        z = self.inner.quantile(p, shape)
        far = self.inner.power_tail(z, scale, shape)

        def from_the_edge() -> Lanes:
            at_edge = self.inner.probability(far.edge, shape)
            further = (far.log_beyond(p) - far.log_beyond(at_edge)) / far.power
            distance = scaled_exp(log(abs(far.edge)) + further, scale)
            return loc + where(z < 0, -distance, distance)

        return where_rare(self._moved(z, loc, scale), far.is_past, from_the_edge)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        shape, loc, scale = self._named(params)
        x, needs_fallback = self.inner.fast_quantile(p, shape)
        needs_fallback = where_rare(
            needs_fallback,
            abs(x) < SMALLEST_NORMAL,
            lambda: self.inner.power_tail(x, scale, shape).is_past | needs_fallback,
        )
        return fma(x, scale, loc), needs_fallback

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        shape, loc, scale = self._named(params)
        z = standardized(x, loc, scale)
        far = self.inner.power_tail(z, scale, shape)
        near = self.inner.probability(where(far.is_past, far.edge, z), shape)

        def beyond() -> Probability:
            further = log(abs(x - loc)) - log(scale) - log(abs(far.edge))
            return from_hazard(-fma(far.power, further, far.log_beyond(near)))

        return Tail(
            where_rare(near.tail, far.is_past, lambda: beyond().tail),
            where_rare(
                near.is_upper,
                far.is_past,
                lambda: where(far.is_upper, beyond().is_upper, ~beyond().is_upper),
            ),
            lambda: where_rare(near.log_tail, far.is_past, lambda: beyond().log_tail),
        )

    def log_density(self, x: Lanes, *params: Lanes) -> Lanes:
        shape, loc, scale = self._named(params)
        z = standardized(x, loc, scale)
        far = self.inner.power_tail(z, scale, shape)
        near = self.inner.log_density(where(far.is_past, far.edge, z), shape) - log(scale)

        def beyond() -> Lanes:
            return near + log_power(log_distance(x, loc, scale) - log(abs(far.edge)), far.power - 1)

        return where_rare(near, far.is_past, beyond)

    def moments(self, *params: Any) -> Moments:
        shape, loc, scale = self._named(params)
        mean, spread, unit = self.inner.moments(shape)
        return Moments(loc + scale * mean, spread, unit * scale)

    def tail_index(self, *params: Any) -> Any:
        return self.inner.tail_index(self._named(params).shape)

    def support(self, *params: Operand) -> Ends:
        shape, loc, scale = self._named(params)
        low, high = self.inner.support(shape)
        return self._moved(low, loc, scale), self._moved(high, loc, scale)


_shifted = functools.cache(Shifted)


class SearchedFamily(Family):
    """`_law` is the standard law, and takes only the shapes. Any `loc` and `scale` follow."""

    @classmethod
    def _bound_law(cls, *params: Any) -> BoundLaw:
        law = _shifted(cls._law, "loc" in cls._ranges) if "scale" in cls._ranges else cls._law
        return BoundLaw(law, params)

    def _state(self) -> State:
        # The format has a place for a table of polynomials. Old pickles fill it; loading ignores it.
        return {"arguments": super()._state(), "pieces": None}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(**state["arguments"])
