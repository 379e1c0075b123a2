"""`Law`, a distribution's mathematics, and the formulas that put a law to each use.

Each distribution in `_laws` subclasses `Law`. `Distribution` wraps that law in one of the formulas
here, and runs it with a `Plan`: `Inversion` to draw, `Quantile` for `ppf` and `isf`, `Tails` for
`cdf` and `sf`, and `LogDensity` for densities and masses. The formulas deal with the ends of the
support and what lies outside it, so that a law need only be right inside.

A `Probability` `p` (`_math/simd/probability.py`) has `p.lower`, which is P(X <= x), and `p.upper`,
which is 1 minus that. `p.tail` is the smaller of the two, and `p.is_upper` tells which.
`where_rare(value, mask, f)` is `value`, or `f()` where the mask is set, and runs `f` only if it is
needed. A `Slot` is a position in the stream with its random words, and a *domain* is one
independent sequence of such words (`_stream/bits.py`).
"""

import os
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._compiler.cache import NEVER_CACHED
from .._compiler.control import where_rare
from .._compiler.errors import raise_if
from .._compiler.lanes import F32, F64, I32, I64, Lanes, as_lanes, clamp, constant, minimum, where
from .._math.simd.elementary import SMALLEST_NORMAL
from .._math.simd.probability import Lower, Probability, Tail
from .._stream.bits import Domain, Slot
from .formula import FLOAT64, INT64, Formula

# This is a rough time for one exact search for a quantile, for use as a `cost`.
SEARCH_NANOSECONDS = 700.0


class Moments(NamedTuple):
    """A mean and a variance, which is stored as `spread * unit**2`.

    With the scale kept apart in `unit`, `std` stays finite and nonzero where `var` overflows or
    underflows.
    """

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
    """A distribution's mathematics, with no parameter values.

    Each method takes the parameters after its own argument. Unless it says otherwise, it is traced:
    it runs at compile time on `Lanes` (SIMD vector values) and emits instructions. Probabilities
    are passed as `Probability` objects, which give the lower tail, the upper tail or their
    logarithms, so that neither tail loses its digits to `1 - p`.

    A subclass defines at least `quantile`, `probability` and `support`. Kernels are cached under a
    law's `repr`, so whatever changes the compiled code must be a field of the dataclass.
    """

    integer = False  # Draws are int64 rather than float64.
    scalar_only = False  # `quantile` and `probability` take only one lane at a time.
    has_fast_quantile = False  # `fast_quantile` is defined.
    is_light = False  # Drawing may skip the tile; see `Formula.is_light`.
    open_above = False  # A float32 draw must stay strictly below the support's upper end.
    # The law is a table, so it may have gaps and atoms, and any fast quantile is as exact as it.
    is_table = False
    unbounded = False  # An end of int64 in an integer law's support stands for infinity.
    exact_steps = False  # An integer law's quantile compares tail probabilities, not a rounded CDF.
    cost = 2.0  # A draw takes roughly this many nanoseconds, which sizes chunks and threads.
    width = 16  # This many lanes are computed at once; see `Formula.width`.
    # A table of an integer law covers at most this many values. The limit is a heuristic that
    # bounds the time to build one, which is an exact tail probability for each value.
    most_tabulated = 2**18

    def __init_subclass__(cls) -> None:
        # The disk cache would not notice edits to a law outside this package. Kernels are cached
        # under a `repr`, so such a law gets a unique name, with a mark that keeps it off the disk.
        if not cls.__module__.startswith("fastinv."):
            cls.__qualname__ += f" {NEVER_CACHED} {os.urandom(16).hex()}"

    def quantile(self, p: Probability, *params: Any) -> Lanes:
        """Return `inf{x : F(x) >= p}`, for 0 < p < 1."""
        raise NotImplementedError

    def fast_quantile(self, p: Probability, *params: Any) -> tuple[Lanes, Lanes]:
        """Return the quantile on all lanes, and the mask of those that `quantile` must redo."""
        raise NotImplementedError

    def prefetch(self, p: Probability, *params: Lanes) -> None:
        """Prefetch the memory that `quantile` is about to read for this one lane."""

    def quickest(self, p: Probability, *params: Lanes) -> Lanes:
        """Return the quantile on one lane, from `fast_quantile` unless that needs the fallback."""
        if not self.has_fast_quantile:
            return self.quantile(p, *params)
        return where_rare(*self.fast_quantile(p, *params), lambda: self.quantile(p, *params))

    def probability(self, x: Lanes, *params: Any) -> Probability:
        """Return `P(X <= x)`, for `x` inside the support."""
        raise NotImplementedError

    def log_density(self, x: Lanes, *params: Any) -> Lanes:
        """Return the log density, or an integer law's log mass, at a finite `x` in the support.

        The support includes its ends. The result is normalized once `log_total` is subtracted.
        """
        raise NotImplementedError

    def log_total(self, *params: Lanes) -> Lanes:
        """Return the logarithm of the normalizing constant that `log_density` leaves out.

        It is separate because it may be costly, as for a truncation, and is the same for every `x`.
        It takes one lane.
        """
        return constant(0.0)

    def moments(self, *params: Any) -> Moments:
        """Return the mean and the variance. The parameters are float64 arrays, not lanes.

        The result is ignored for parameters that make the support a single point.
        """
        raise NotImplementedError

    def tail_index(self, *params: Any) -> Any:
        """Return the order from which the moments of an unbounded tail diverge.

        The result is a pair if the two tails differ. The parameters are arrays, as for `moments`.
        """
        return np.inf

    def least_kept(self, *params: Any) -> Lanes | None:
        """Return the least probability that a truncation may keep, or None if there is no limit.

        A law that comes from a table has a limit, since truncation magnifies the table's error.
        """
        return None

    def support(self, *params: Any) -> tuple[Any, Any]:
        """Return the least and the greatest value.

        This is called on both lanes and NumPy arrays, so it may use only operators and `where`.
        """
        raise NotImplementedError

    def may_start_with_atom(self) -> bool:
        """Tell whether the support's lower end can have a probability of its own."""
        return self.integer

    def probability_below(self, x: Lanes, *params: Lanes) -> Probability:
        """Return `P(X < x)` for any `x`. A law of reals that has atoms overrides this."""
        return self.probability_anywhere(x - 1 if self.integer else x, *params)

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        """Return `P(X <= x)` for any `x`, inside the support or not."""
        low, high = self.support(*params)
        above = x >= high
        outside = above | ((x < low) if self.may_start_with_atom() else (x <= low))
        inside = self.probability(clamp(x, low, high), *params)
        return Tail(
            tail=where(outside, 0.0, inside.tail),
            is_upper=where(outside, above, inside.is_upper),
            log_tail=lambda: where(outside, -np.inf, inside.log_tail),
        )


class BoundLaw(NamedTuple):
    """A law with values for its parameters."""

    law: Law
    params: tuple[Any, ...]


@dataclass(frozen=True)
class LawFormula(Formula):
    """A formula that is computed from a law, and takes the law's parameters."""

    law: Law

    @property
    def width(self) -> int:
        return 1 if self.law.scalar_only and not self.law.has_fast_quantile else self.law.width

    @property
    def dtype(self) -> np.dtype:
        return INT64 if self.law.integer else FLOAT64

    def _quick_quantile(self, p: Probability, params: tuple[Lanes, ...]) -> tuple[Lanes, Any]:
        """Return what `Formula.quick` must, from the fast quantile if the law has one."""
        if self.law.has_fast_quantile:
            return self.law.fast_quantile(p, *params)
        return self.law.quantile(p, *params), None


class Inversion(LawFormula):
    """The formula that draws: the law's quantile at the stream's uniform."""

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
    """The formula for `ppf`, or for `isf` if `from_above`. It raises unless 0 <= x <= 1.

    An `x` is *regular* if it is a normal float strictly between 0 and 1. The vector code assumes
    that, and leaves 0, 1, subnormal numbers and bad values to `exact`.
    """

    from_above: bool = False

    def _probability(self, u: Lanes, *, regular: bool) -> Probability:
        p = Lower(u, regular=regular)
        return p.complement if self.from_above else p

    def quick(self, x: Lanes, *params: Lanes) -> tuple[Lanes, Lanes | None]:
        if self.width == 1:
            return self.exact(x, *params), None
        irregular = ~((x >= SMALLEST_NORMAL) & (x < 1))
        # A fast quantile may index a table by its argument, so it must never get a bad one.
        safe = where(irregular, 0.5, x) if self.law.has_fast_quantile else x
        value, needs_fallback = self._quick_quantile(self._probability(safe, regular=True), params)
        return value, irregular if needs_fallback is None else irregular | needs_fallback

    def refuse_unless_probability(self, x: Lanes) -> None:
        name = "q" if self.from_above else "u"
        raise_if(~((x >= 0) & (x <= 1)), f"{name} must be between 0 and 1", x)

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        self.refuse_unless_probability(x)
        # The constant gives the result's type to ends that are both Python numbers.
        low, high, _ = as_lanes(
            *self.law.support(*params), constant(0, I64 if self.law.integer else F64)
        )
        end = where(x == (0 if self.from_above else 1), high, low)
        p = self._probability(x, regular=False)
        inside = (x > 0) & (x < 1) & (low != high)
        # The quantile must not run at 0 or 1. Its branch is the usual one, which `likely` tells
        # LLVM.
        return where_rare(end, inside, lambda: self.law.quantile(p, *params), likely=True)


class Tails(LawFormula):
    """The formula for `cdf` and `sf`, which share one kernel.

    It takes one parameter before the law's own, which is 0 for `cdf` and 1 for `sf`.
    """

    @property
    def width(self) -> int:
        return 1 if self.law.scalar_only else 4  # The 4 is a heuristic, and changes no result.

    @property
    def dtype(self) -> np.dtype:
        return FLOAT64

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        wants_upper, *rest = params
        p = self.law.probability_anywhere(x, *rest)
        lower = p.lower
        if self.law.exact_steps:
            # Round `1 - tail` down, by one ulp of [0.5, 1), so that `cdf(k) >= u` holds just when
            # F(k) >= u does. A value that has rounded to 1 is left there.
            too_high = p.is_upper & (1 - lower < p.tail) & (lower < 1)
            lower = where(too_high, lower - 2.0**-53, lower)
        return where(wants_upper != 0, p.upper, lower)


class LogDensity(Tails):
    """The formula for `Law.log_density` at any `x`, which is -inf outside the support.

    If the support is a single point, the result there is 0, the logarithm of its mass. This takes
    only the law's parameters, and inherits only its width and dtype from `Tails`.
    """

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        # `as_lanes` turns ends that are Python numbers into lanes as wide as `x`.
        low, high, _ = as_lanes(*self.law.support(*params), x)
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
        low, high = as_lanes(*law.support(*params))
        return to_float32(value, low, high, law.open_above)


def to_float32(value: Lanes, low: Lanes, high: Lanes, open_above: bool = False) -> Lanes:
    """Round `value` to the nearest finite float32 in `[low, high]`.

    Plain rounding could step outside the interval, or overflow. With `open_above`, `high` itself is
    excluded.
    """
    least, most = -_float32_below(-low, strictly=False), _float32_below(high, strictly=open_above)
    largest = float(np.finfo(np.float32).max)
    no_room = least > most  # If no float32 lies inside, the nearest is taken.
    return clamp(value.to(F32), where(no_room, -largest, least), where(no_room, largest, most))


def _float32_below(bound: Lanes, strictly: bool) -> Lanes:
    """Return the greatest float32 that is at most `bound`, or with `strictly` is less than it."""
    # A finite bound makes float32's infinity count as too high. Any cap beyond its range would do.
    bound = minimum(bound, 1e300)
    rounded = bound.to(F32)
    too_high = rounded.to(F64) >= bound if strictly else rounded.to(F64) > bound
    # The next float down has the bits of a positive one less 1, or of a negative one plus 1. Zero
    # counts as negative, since the float below it is.
    bits = where(rounded == 0, -0.0, rounded).view(I32)
    return where(too_high, where(bits < 0, bits + 1, bits - 1).view(F32), rounded)
