"""Continuous families with no closed-form quantile, which the shipped patches serve."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ..._compiler.control import where_rare
from ..._compiler.lanes import Lanes, fma, where
from ..._engine.law import BoundLaw, Law, Moments
from ..._lazy import cached_property
from ..._math.simd.elementary import SMALLEST_NORMAL, log
from ..._math.simd.probability import Probability, Tail, from_hazard
from ..._stored import State
from .exact_law import ExactLaw
from .family import Family
from .location_scale import Ends, Operand, log_distance, log_power, scaled_exp, standardized
from .table_laws import with_pieces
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

    has_loc: bool

    def _parted(self, params: tuple[Any, ...]) -> tuple[Any, ...]:
        """The inner law's parameters, and the `loc` and `scale` that follow them."""
        return (params[:-2], *params[-2:]) if self.has_loc else (params[:-1], 0.0, params[-1])

    @property
    def _searched(self) -> Any:
        return self.inner.inner if isinstance(self.inner, Wrapper) else self.inner

    def _moved(self, x: Any, loc: Any, scale: Any) -> Any:
        x = where(scale == 0, 0.0, x)  # it may be infinite
        return fma(x, scale, loc) if isinstance(x, Lanes) else x * scale + loc

    def quantile(self, p: Probability, *given: Lanes) -> Lanes:
        params, loc, scale = self._parted(given)
        z, shape = self.inner.quantile(p, *params), params[-1]
        far = self._searched.power_tail(z, scale, shape)

        def from_the_edge() -> Lanes:
            at_edge = self._searched.probability(far.edge, shape)
            further = (far.log_beyond(p) - far.log_beyond(at_edge)) / far.power
            distance = scaled_exp(log(abs(far.edge)) + further, scale)
            return loc + where(z < 0, -distance, distance)

        return where_rare(self._moved(z, loc, scale), far.is_past, from_the_edge)

    def fast_quantile(self, p: Probability, *given: Lanes) -> tuple[Lanes, Lanes]:
        params, loc, scale = self._parted(given)
        x, needs_fallback = self.inner.fast_quantile(p, *params)
        if isinstance(self.inner, SearchedLaw):  # which, unlike a table, lets `x` underflow
            far = partial(self.inner.power_tail, x, scale, params[-1])
            needs_fallback = where_rare(
                needs_fallback, abs(x) < SMALLEST_NORMAL, lambda: far().is_past | needs_fallback
            )
        return fma(x, scale, loc), needs_fallback

    def probability(self, x: Lanes, *given: Lanes) -> Probability:
        params, loc, scale = self._parted(given)
        z = standardized(x, loc, scale)
        far = self._searched.power_tail(z, scale, params[-1])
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
        far = self._searched.power_tail(z, scale, params[-1])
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

    _pieces: dict[str, np.ndarray] | None = None  # the table of a pickle that has one

    @classmethod
    def _around(cls, standard: Law) -> Law:
        return _shifted(standard, "loc" in cls._ranges) if "scale" in cls._ranges else standard

    @classmethod
    def _bound_law(cls, *params: Any) -> BoundLaw:
        return BoundLaw(cls._around(cls._law), params)

    @cached_property
    def _tabulated(self) -> BoundLaw:
        count = len(self._ranges.keys() - {"loc", "scale"})
        law, params = with_pieces(BoundLaw(self._law, self._params[:count]), self._pieces)
        return BoundLaw(self._around(law), (*params, *self._params[count:]))

    def _fastest(self, count: float) -> BoundLaw:
        return self._exact if self._pieces is None else self._tabulated

    def _state(self) -> State:
        return {"arguments": super()._state(), "pieces": self._pieces}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        distribution = cls(**state["arguments"])
        distribution._pieces = state["pieces"]
        return distribution
