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
from .wrapper import Wrapper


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


@dataclass(frozen=True)
class Shifted(Wrapper):
    """`loc + scale * X`, for a searched law of one shape, with or without its table."""

    inner: SearchedLaw
    has_loc: bool

    def _parted(self, params: tuple[Any, ...]) -> tuple[Any, ...]:
        """The inner law's parameters, and the `loc` and `scale` that follow them."""
        return (params[:-2], *params[-2:]) if self.has_loc else (params[:-1], 0.0, params[-1])

    def _moved(self, x: Any, loc: Any, scale: Any) -> Any:
        x = where(scale == 0, 0.0, x)  # it may be infinite
        return fma(x, scale, loc) if isinstance(x, Lanes) else x * scale + loc

    def quantile(self, p: Probability, *given: Lanes) -> Lanes:
        params, loc, scale = self._parted(given)
        z, shape = self.inner.quantile(p, *params), params[-1]
        far = self.inner.power_tail(z, scale, shape)

        def from_the_edge() -> Lanes:
            at_edge = self.inner.probability(far.edge, shape)
            further = (far.log_beyond(p) - far.log_beyond(at_edge)) / far.power
            distance = scaled_exp(log(abs(far.edge)) + further, scale)
            return loc + where(z < 0, -distance, distance)

        return where_rare(self._moved(z, loc, scale), far.is_past, from_the_edge)

    def fast_quantile(self, p: Probability, *given: Lanes) -> tuple[Lanes, Lanes]:
        params, loc, scale = self._parted(given)
        x, needs_fallback = self.inner.fast_quantile(p, *params)
        needs_fallback = where_rare(
            needs_fallback,
            abs(x) < SMALLEST_NORMAL,
            lambda: self.inner.power_tail(x, scale, params[-1]).is_past | needs_fallback,
        )
        return fma(x, scale, loc), needs_fallback

    def probability(self, x: Lanes, *given: Lanes) -> Probability:
        params, loc, scale = self._parted(given)
        z = standardized(x, loc, scale)
        far = self.inner.power_tail(z, scale, params[-1])
        near = self.inner.probability(where(far.is_past, far.edge, z), *params)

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

    def log_density(self, x: Lanes, *given: Lanes) -> Lanes:
        params, loc, scale = self._parted(given)
        z = standardized(x, loc, scale)
        far = self.inner.power_tail(z, scale, params[-1])
        near = self.inner.log_density(where(far.is_past, far.edge, z), *params) - log(scale)

        def beyond() -> Lanes:
            return near + log_power(log_distance(x, loc, scale) - log(abs(far.edge)), far.power - 1)

        return where_rare(near, far.is_past, beyond)

    def moments(self, *given: Any) -> Moments:
        params, loc, scale = self._parted(given)
        mean, spread, unit = self.inner.moments(*params)
        return Moments(loc + scale * mean, spread, unit * scale)

    def tail_index(self, *given: Any) -> Any:
        return self.inner.tail_index(*self._parted(given)[0])

    def support(self, *given: Operand) -> Ends:
        params, loc, scale = self._parted(given)
        low, high = self.inner.support(*params)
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
