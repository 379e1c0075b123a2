"""A law is a distribution's mathematics on lanes; formulas put it to each use."""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._compiler.cache import NEVER_CACHED
from .._compiler.control import where_rare
from .._compiler.errors import raise_if
from .._compiler.lanes import F32, F64, I32, I64, Lanes, align, clamp, constant, minimum, where
from .._math.simd.elementary import SMALLEST_NORMAL
from .._math.simd.probability import Lower, Probability, Tail
from .._stream.bits import Domain, Slot
from .formula import FLOAT64, INT64, Formula

SEARCH_NANOSECONDS = 700.0  # a rough time for one exact search of a quantile


class Moments(NamedTuple):
    """`spread` is the variance in units of `unit**2`, so that `std` outlasts its overflow."""

    mean: Any
    spread: Any
    unit: Any = 1.0

    @property
    def var(self) -> Any:
        with np.errstate(over="ignore", under="ignore"):
            return np.multiply(self.spread, self.unit) * self.unit

    @property
    def std(self) -> Any:
        with np.errstate(over="ignore", under="ignore"):
            return np.sqrt(self.spread) * self.unit


@dataclass(frozen=True)
class Law:
    """Every method takes the parameters after its own argument."""

    integer = False  # draws are int64
    scalar_only = False  # `quantile` and `probability` take one lane at a time
    has_fast_quantile = False
    is_light = False  # as for `Formula`
    open_above = False  # a float32 draw stays below the support's upper end
    unbounded = False  # an integer law's INT64_MAX stands for infinity
    exact_steps = False  # an integer law's quantile compares tails, not a rounded CDF
    cost = 2.0  # rough nanoseconds a draw
    width = 16
    most_tabulated = 2**18  # counts; a table takes one exact tail for each

    def __init_subclass__(cls) -> None:
        if not cls.__module__.startswith("fastinv."):  # the cache would not notice edits to it
            cls.__qualname__ += f" {NEVER_CACHED} {os.urandom(16).hex()}"

    def quantile(self, p: Probability, *params: Any) -> Lanes:
        """`inf{x : F(x) >= p}` for 0 < p < 1."""
        raise NotImplementedError

    def fast_quantile(self, p: Probability, *params: Any) -> tuple[Lanes, Lanes]:
        """The quantile on full lanes, and a mask of those left to `quantile`."""
        raise NotImplementedError

    def prefetch(self, p: Probability, *params: Lanes) -> None:
        """Ask for the memory that `quantile` is about to read for this one lane."""

    def quickest(self, p: Probability, *params: Lanes) -> Lanes:
        """`quantile` on one lane, by the shortcut if that settles it."""
        if not self.has_fast_quantile:
            return self.quantile(p, *params)
        return where_rare(*self.fast_quantile(p, *params), lambda: self.quantile(p, *params))

    def probability(self, x: Lanes, *params: Any) -> Probability:
        """`P(X <= x)` for `x` inside the support."""
        raise NotImplementedError

    def log_density(self, x: Lanes, *params: Any) -> Lanes:
        """Of the density, or an integer law's mass, for a finite `x` in the closed support."""
        raise NotImplementedError

    def log_total(self, *params: Lanes) -> Lanes:
        """What normalizes `log_density` when subtracted. On one lane, and for every `x`."""
        return constant(0.0)

    def moments(self, *params: Any) -> Moments:
        """On float64 arrays, not lanes. A law that is a single point need not be right."""
        raise NotImplementedError

    def tail_index(self, *params: Any) -> Any:
        """The order from which an unbounded tail's moments diverge; on arrays, like `moments`.

        It is a pair if the two tails differ.
        """
        return np.inf

    def least_kept(self, *params: Any) -> Lanes | None:
        """The least probability that a law from a table can be truncated to."""
        return None

    def support(self, *params: Any) -> tuple[Any, Any]:
        """Both ends. Written with operators and `where`, it runs on NumPy arrays as well."""
        raise NotImplementedError

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        low, high = self.support(*params)
        above = x >= high
        outside = above | ((x < low) if self.integer else (x <= low))
        inside = self.probability(clamp(x, low, high), *params)
        return Tail(
            where(outside, 0.0, inside.tail),
            where(outside, above, inside.is_upper),
            lambda: where(outside, -np.inf, inside.log_tail),
        )


class BoundLaw(NamedTuple):
    """A law with values for its parameters."""

    law: Law
    params: tuple[Any, ...]


@dataclass(frozen=True)
class LawFormula(Formula):
    law: Law

    @property
    def width(self) -> int:
        return 1 if self.law.scalar_only and not self.law.has_fast_quantile else self.law.width

    @property
    def dtype(self) -> np.dtype:
        return INT64 if self.law.integer else FLOAT64

    def _quick_quantile(self, p: Probability, params: tuple[Lanes, ...]) -> tuple[Lanes, Any]:
        if self.law.has_fast_quantile:
            return self.law.fast_quantile(p, *params)
        return self.law.quantile(p, *params), None


class Inversion(LawFormula):
    """By inversion of the stream's uniform."""

    @property
    def is_light(self) -> bool:
        return self.law.is_light

    def quick(self, x: Slot, *params: Lanes) -> tuple[Lanes, Lanes | None]:
        return self._quick_quantile(x.uniform, params)

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return self.law.quantile(x.uniform, *params)

    def prefetch(self, x: Slot, *params: Lanes) -> None:
        self.law.prefetch(x.uniform, *params)


@dataclass(frozen=True)
class Quantile(LawFormula):
    """`ppf`, or `isf` when `from_above`."""

    from_above: bool = False

    def _probability(self, u: Lanes, *, regular: bool) -> Probability:
        p = Lower(u, regular=regular)
        return p.complement if self.from_above else p

    def quick(self, x: Lanes, *params: Lanes) -> tuple[Lanes, Lanes | None]:
        if self.width == 1:
            return self.exact(x, *params), None
        irregular = ~((x >= SMALLEST_NORMAL) & (x < 1))
        safe = where(irregular, 0.5, x) if self.law.has_fast_quantile else x  # these index tables
        value, needs_fallback = self._quick_quantile(self._probability(safe, regular=True), params)
        return value, irregular if needs_fallback is None else irregular | needs_fallback

    def refuse_unless_probability(self, x: Lanes) -> None:
        name = "q" if self.from_above else "u"
        raise_if(~((x >= 0) & (x <= 1)), f"{name} must be between 0 and 1", x)

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        self.refuse_unless_probability(x)
        low, high, _ = align(
            *self.law.support(*params), constant(0, I64 if self.law.integer else F64)
        )
        end = where(x == (0 if self.from_above else 1), high, low)
        p = self._probability(x, regular=False)
        inside = (x > 0) & (x < 1) & (low != high)
        return where_rare(end, inside, lambda: self.law.quantile(p, *params), likely=True)


class Tails(LawFormula):
    """`sf` if the first parameter is 1, and `cdf` if it is 0."""

    @property
    def width(self) -> int:
        return 1 if self.law.scalar_only else 4

    @property
    def dtype(self) -> np.dtype:
        return FLOAT64

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        wants_upper, *rest = params
        p = self.law.probability_anywhere(x, *rest)
        lower = p.lower
        if self.law.exact_steps:  # rounded down, `cdf(k) >= u` holds just when F(k) >= u does
            too_high = p.is_upper & (1 - lower < p.tail) & (lower < 1)
            lower = where(too_high, lower - 2.0**-53, lower)
        return where(wants_upper != 0, p.upper, lower)


class LogDensity(Tails):
    """`log_density` anywhere. A law that is a single point has its mass there."""

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        low, high, _ = align(*self.law.support(*params), x)
        inside = (x >= low) & (x <= high)
        if not self.law.integer:
            inside = inside & (abs(x) < np.inf)
        return where_rare(
            where(inside, 0.0, -np.inf),
            inside & (low != high),
            lambda: self.law.log_density(clamp(x, low, high), *params),
            likely=True,
        )


@dataclass(frozen=True)
class ToFloat32(Formula):
    """Another formula's result, rounded to the nearest finite float32 inside the support."""

    inner: LawFormula

    @property
    def width(self) -> int:
        return self.inner.width

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.float32)

    @property
    def domains(self) -> tuple[Domain, ...]:
        return self.inner.domains

    def reads(self, domain: Domain, *params: Lanes) -> Lanes:
        return self.inner.reads(domain, *params)

    def prefetch(self, x: Any, *params: Lanes) -> None:
        self.inner.prefetch(x, *params)

    def quick(self, x: Any, *params: Lanes) -> tuple[Lanes, Lanes | None]:
        value, needs_fallback = self.inner.quick(x, *params)
        return self._rounded(value, params), needs_fallback

    def exact(self, x: Any, *params: Lanes) -> Lanes:
        return self._rounded(self.inner.exact(x, *params), params)

    def _rounded(self, value: Lanes, params: tuple[Lanes, ...]) -> Lanes:
        law = self.inner.law
        low, high = align(*law.support(*params))
        return to_float32(value, low, high, law.open_above)


def to_float32(value: Lanes, low: Lanes, high: Lanes, open_above: bool = False) -> Lanes:
    least, most = -_float32_below(-low, False), _float32_below(high, open_above)
    largest = float(np.finfo(np.float32).max)
    no_room = least > most  # no float32 lies inside, so take the nearest
    return clamp(value.to(F32), where(no_room, -largest, least), where(no_room, largest, most))


def _float32_below(bound: Lanes, strictly: bool) -> Lanes:
    bound = minimum(bound, 1e300)
    rounded = bound.to(F32)
    too_high = rounded.to(F64) >= bound if strictly else rounded.to(F64) > bound
    bits = where(rounded == 0, -0.0, rounded).view(I32)
    return where(too_high, where(bits < 0, bits + 1, bits - 1).view(F32), rounded)
