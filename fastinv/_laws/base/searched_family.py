"""The base of the gamma, chi-square, beta, t and F, whose quantiles have no closed form.

Their fast quantiles are the shipped polynomials of `_tables/shape_quantiles.py`. What those do not
cover, such as the far tails, goes to a scalar root search of the CDF; hence *searched*. Both keep
the u-error within `1e-10 * min(u, 1 - u)`, where doubles are dense enough.

A family's `_law` is its *standard* law, which takes only the shapes, and `Shifted` adds any `loc`
and `scale`. A standard value `z` may be out of float64's range where `scale * z` is not: a gamma of
small shape underflows, and a t of small `df` overflows. At such a `z` the tail is a power of `z`,
and `Shifted` continues it as one, in logarithms.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A *fast quantile* also returns `needs_fallback`, the mask of lanes that the
exact one must redo. `where_rare` is a `where` that computes its last argument only if some lane
needs it. The *u-error* is `|F(ppf(u)) - u|`.
"""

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
    """A tail that is proportional to `abs(z) ** power` past `edge`, near an end of float64."""

    is_past: Lanes  # the lanes where `z` is past `edge`, and the scale may bring it back
    edge: Any  # the last `z` at which the standard law is evaluated
    power: Lanes
    is_upper: Lanes  # whether this is the upper tail

    def log_beyond(self, p: Probability) -> Lanes:
        """Return `log(1 - u)` of `p` if this is the upper tail, and otherwise `log(u)`."""
        return p.log_of_side(self.is_upper)


class SearchedLaw(ExactLaw):
    """A standard continuous law whose `fast_quantile` comes from `_tables/shape_quantiles.py`."""

    cost = 5.0  # This is a rough time for a draw, in nanoseconds.

    def power_tail(self, z: Lanes, scale: Lanes, shape: Lanes) -> PowerTail:
        """Return the tail that `z` may be in. Only a family with a `scale` needs this."""
        raise NotImplementedError


class _ShiftedParams(NamedTuple):
    shape: Any
    loc: Any
    scale: Any


@dataclass(frozen=True)
class Shifted(Wrapper):
    """The law of `loc + scale * Z`, for a searched law Z of one shape.

    Unlike other wrappers it has its own parameters last, in the family's order: the shape, `loc` if
    `has_loc`, and `scale`.
    """

    inner: SearchedLaw
    has_loc: bool

    def _named(self, params: Params) -> _ShiftedParams:
        if self.has_loc:
            return _ShiftedParams(*params)
        shape, scale = params
        return _ShiftedParams(shape, 0.0, scale)

    def _shifted_and_scaled(self, x: Any, loc: Any, scale: Any) -> Any:
        """Return `loc + scale * x`, on lanes or arrays."""
        x = where(scale == 0, 0.0, x)  # An infinite `x` times 0 would be NaN.
        return fma(x, scale, loc) if isinstance(x, Lanes) else x * scale + loc

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        """Return the scaled standard quantile, or past the edge the inverse of the power tail."""
        shape, loc, scale = self._named(params)
        z = self.inner.quantile(p, shape)
        far = self.inner.power_tail(z, scale, shape)

        def from_the_edge() -> Lanes:
            at_edge = self.inner.probability(far.edge, shape)
            log_ratio_to_edge = (far.log_beyond(p) - far.log_beyond(at_edge)) / far.power
            distance = scaled_exp(log(abs(far.edge)) + log_ratio_to_edge, scale)
            return loc + where(z < 0, -distance, distance)

        return where_rare(self._shifted_and_scaled(z, loc, scale), far.is_past, from_the_edge)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        shape, loc, scale = self._named(params)
        x, needs_fallback = self.inner.fast_quantile(p, shape)
        # A standard quantile that underflowed may need the power tail, which `quantile` has.
        needs_fallback = where_rare(
            needs_fallback,
            abs(x) < SMALLEST_NORMAL,
            lambda: self.inner.power_tail(x, scale, shape).is_past | needs_fallback,
        )
        return fma(x, scale, loc), needs_fallback

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        """Return the standard law's CDF, or past the edge its value there continued as a power."""
        shape, loc, scale = self._named(params)
        z = standardized(x, loc, scale)
        far = self.inner.power_tail(z, scale, shape)
        near = self.inner.probability(where(far.is_past, far.edge, z), shape)

        def beyond() -> Probability:
            log_ratio_to_edge = log(abs(x - loc)) - log(scale) - log(abs(far.edge))
            # This is the probability whose upper tail is the power tail, whichever side it is on.
            # `from_hazard(h)` has the upper tail `exp(-h)`.
            return from_hazard(-fma(far.power, log_ratio_to_edge, far.log_beyond(near)))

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
        return self._shifted_and_scaled(low, loc, scale), self._shifted_and_scaled(high, loc, scale)


_shifted = functools.cache(Shifted)


class SearchedFamily(Family):
    """A family whose `_law` is a `SearchedLaw`. Any `loc` and `scale` follow its shapes."""

    @classmethod
    def _bound_law(cls, *params: Any) -> BoundLaw:
        law = _shifted(cls._law, "loc" in cls._ranges) if "scale" in cls._ranges else cls._law
        return BoundLaw(law, params)

    def _state(self) -> State:
        # "pieces" is a table of polynomials that only old pickles hold, and that loading ignores.
        return {"arguments": super()._state(), "pieces": None}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        return cls(**state["arguments"])
