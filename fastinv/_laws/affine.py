"""Shifted and scaled distributions: `Y = (scale * X + shift) / divisor`.

The operators in `base/arithmetic.py` call `transformed`. An `AffineMap`, called `line` throughout,
holds the three numbers, and successive operations fold into one map. `AffineLaw` applies it in
kernels, and `Affine` is the distribution. `Discrete` and `from_ppf` need more than a law around
theirs, and are in `affine_values.py`.

The *image* of `x` is the map's value as floating point rounds it, and a *preimage* goes back. Most
of the care here is for *atoms*, which are values of positive probability. Undoing the map by
division could land just beside an atom and lose its mass, so their preimages are found by bisection
on the image itself. A negative scale *flips* the law, which swaps its tails and the side on which
its CDF is continuous.

*Counts* are the values of an integer law. A law's methods are traced: they run at compile time on
*lanes*, which are SIMD vector values (see `_engine/law.py`). A `Probability` `p` gives `u` as
`p.lower`, `1 - u` as `p.upper`, and the smaller as `p.tail`. The *rank* of a double is its position
among all doubles (`bisection.py`).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._checks import INT64_MAX, INT64_MIN
from .._compiler.lanes import F64, I64, Lanes, clamp, constant, maximum, minimum, where
from .._engine.law import BoundLaw, Law, LawFormula, Moments
from .._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from .._lazy import imported
from .._math.simd.probability import Probability, Split
from .._stored import State
from .base.distribution import NO_MASS, U_MIN, Distribution, Pick, as_parameter, require_bounds
from .base.family import Family
from .base.location_scale import Ends, Operand, standardized
from .base.statistics import as_counts
from .base.wrapper import Wrapper, split_params
from .bisection import first_value, of_rank, rank_of
from .discrete import Discrete
from .from_ppf import FromPpf
from .intervals import mass_between, preceding
from .truncated import Truncated

# Beyond this size a coefficient is no longer kept as an int, and a divisor is divided out, so that
# repeated maps cannot overflow where their quotient would not. It covers every 64-bit integer.
_LARGEST_KEPT = 2**64
# A truncation squeezes `u` into its interval, which would round away a nudge of one ulp past a
# step. It is nudged by this fraction of its tail, 256 ulps, as well. The size is a heuristic.
_TRUNCATED_SLACK = 2.0**-44
# This rough time for an element of `Preimage` only decides how a call is split into chunks.
_PREIMAGE_NANOSECONDS = 100


class AffineMap(NamedTuple):
    """The map `(scale * x + shift) / divisor`.

    The division is kept apart, so that `3 / 10` is `0.3`, which `3 * 0.1` is not. A coefficient's
    type matters too: ints keep counts as integers, and a float makes them floats.
    """

    scale: float = 1
    shift: float = 0
    divisor: float = 1

    def then(self, outer: AffineMap) -> AffineMap:
        """Return the map that applies this one and then `outer`, composed exactly and then rounded.

        The divisor comes out positive, and is 1 if dividing it out is exact.
        """
        (a, b, d), (outer_a, outer_b, outer_d) = map(Fraction, self), map(Fraction, outer)
        a, b, d = a * outer_a, b * outer_a + d * outer_b, d * outer_d
        if d < 0:
            a, b, d = -a, -b, -d
        is_extreme = max(abs(a), abs(b), d, 1 / abs(a), 1 / d) > _LARGEST_KEPT
        if is_extreme or (_is_exact(a / d) and _is_exact(b / d)):
            a, b, d = a / d, b / d, Fraction(1)
        if max(abs(a), abs(b)) > checks.LARGEST or float(a) == 0:
            raise ValueError(
                f"scale and shift must fit a float64, got {outer.text(self.text('X'))}"
            )
        # As in NumPy, a float stays one even if it is whole, and then makes counts floats.
        return AffineMap(
            _rounded_like(
                a, self.scale, outer.scale, *((self.divisor, outer.divisor) if d == 1 else ())
            ),
            _rounded_like(b, self.shift, outer.shift),
            _rounded(d),
        )

    @property
    def is_whole(self) -> bool:
        """Whether the map takes integers to integers."""
        return self.divisor == 1 and type(self.scale) is type(self.shift) is int

    def text(self, operand: str) -> str:
        """Return a Python expression in `operand` that builds exactly this map."""
        scale, shift, divisor = self
        term = f"{scale!r} * {operand}"
        if type(scale) is int and abs(scale) == 1:  # A float 1.0 is shown, as it changes the dtype.
            term = operand if scale == 1 else f"-{operand}"
        if divisor == 1:
            return _plus(term, shift)
        if _is_exact(after := Fraction(shift) / Fraction(divisor)):
            return _plus(f"{term} / {divisor!r}", _rounded(after))
        return f"({_plus(term, shift)}) / {divisor!r}"


def _plus(term: str, shift: float) -> str:
    """Return the text of `term + shift`, leaving out an integer 0."""
    if type(shift) is int and shift == 0:
        return term
    return f"{term} {'-' if shift < 0 else '+'} {abs(shift)!r}"


def _rounded(number: Fraction) -> float:
    """Return an int if the number is whole and not huge, and otherwise the nearest float."""
    return (
        int(number) if number.denominator == 1 and abs(number) <= _LARGEST_KEPT else float(number)
    )


def _rounded_like(number: Fraction, *sources: float) -> float:
    """Return a float if any of `sources` is one, and otherwise `_rounded(number)`."""
    return float(number) if float in map(type, sources) else _rounded(number)


def _is_exact(number: Fraction) -> bool:
    """Return whether `_rounded` keeps the number's value."""
    return abs(number) <= checks.LARGEST and _rounded(number) == number


class JustAbove(Split):
    """A probability that exceeds `p` by one ulp and the fraction `slack` of its tail.

    A quantile is the least `x` with `F(x) >= p`. At this probability it is the least with `F(x) >
    p`, which a flipped law needs, and so does a search past a step of the CDF.
    """

    def __init__(self, p: Probability, slack: float) -> None:
        self.start = p
        lower = of_rank(rank_of(p.lower + p.tail * slack) + 1, integer=False)
        upper = of_rank(rank_of(p.upper - p.tail * slack) - 1, integer=False)
        super().__init__(minimum(lower, 1.0), maximum(upper, math.ulp(0)))

    @property
    def log_upper(self) -> Lanes:
        # A nudge of eight ulps is more than the rounding of a logarithm.
        return self.start.log_upper * (1 + 2.0**-49)


class Coefficients(NamedTuple):
    """The own parameters of an `AffineLaw`: lanes in a kernel, and numbers or arrays in Python."""

    scale: Any
    shift: Any
    divisor: Any
    least: Any  # the least count whose image an int64 holds; 0 unless Y is an integer
    most: Any  # the greatest such count
    low: Any  # the lower end of Y's support
    high: Any  # the upper end


@dataclass(frozen=True)
class AffineLaw(Wrapper):
    """The law of the image of `inner`. Its fields are the choices that a kernel is compiled for."""

    integer: bool = False
    flips: bool = False  # whether the scale is negative
    divides: bool = False  # whether the divisor is other than 1
    has_atoms: bool = False  # whether X has values of positive probability
    has_steps: bool = False  # whether X may have atoms or gaps, where ties in `u` matter
    slack: float = 0.0  # how far rounding may move a step, relative to its tail
    own = len(Coefficients._fields)

    @property
    def unbounded(self) -> bool:  # type: ignore[override]
        return self.integer and self.inner.unbounded

    @property
    def open_above(self) -> bool:  # type: ignore[override]
        return self.inner.open_above and not self.flips

    @property
    def exact_steps(self) -> bool:  # type: ignore[override]
        return self.inner.exact_steps or (self.flips and self.has_atoms)

    def image(self, x: Any, coeffs: Coefficients) -> Any:
        """Return the map at `x`, on lanes or arrays, rounded as NumPy rounds the same expression.

        An integer result that would overflow becomes the end of int64, which stands for infinity.
        """
        if self.integer:
            below, above = (INT64_MAX, INT64_MIN) if self.flips else (INT64_MIN, INT64_MAX)
            y = x * coeffs.scale + coeffs.shift
            return where(x < coeffs.least, below, where(x > coeffs.most, above, y))
        y = (x.to(F64) if isinstance(x, Lanes) else x) * coeffs.scale + coeffs.shift
        return y / coeffs.divisor if self.divides else y

    def _clamped_image(self, x: Lanes, coeffs: Coefficients) -> Lanes:
        """Return the image, kept inside bounds of a truncation that rounding might cross."""
        y = self.image(x, coeffs)
        return y if self.integer else clamp(y, coeffs.low, coeffs.high)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        coeffs, inner_params = split_params(Coefficients, params)
        if self.flips:  # Where the CDF is level at `p`, the least y comes from the greatest x.
            p = JustAbove(p.complement, self.slack) if self.has_steps else p.complement
        return self._clamped_image(self.inner.quantile(p, *inner_params), coeffs)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        coeffs, inner_params = split_params(Coefficients, params)
        x, needs_fallback = self.inner.fast_quantile(
            p.complement if self.flips else p, *inner_params
        )
        return self._clamped_image(x, coeffs), needs_fallback

    def preimage(self, y: Lanes, coeffs: Coefficients) -> Lanes:
        """Return the `x` for which `Y <= y` just when `X <= x`, or `X > x` if the law flips.

        With atoms this is exact, by bisection over every int64 or double. Without them it is the
        inverse map, rounded.
        """
        if not self.has_atoms:
            return standardized(y * coeffs.divisor, coeffs.shift, coeffs.scale)
        integer = self.inner.integer
        least, most = (INT64_MIN, INT64_MAX) if integer else (-math.inf, math.inf)

        def is_last(x: Lanes) -> Lanes:
            following = self.image(of_rank(rank_of(x) + 1, integer), coeffs)
            return following <= y if self.flips else following > y

        kind = I64 if integer else F64
        return first_value(is_last, constant(least, kind, y.width), constant(most, kind, y.width))

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        coeffs, inner_params = split_params(Coefficients, params)
        p = self.inner.probability_anywhere(self.preimage(x, coeffs), *inner_params)
        return p.complement if self.flips else p

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        if self.has_atoms:  # The default would drop an atom at the lower end of the support.
            return self.probability(x, *params)
        return Law.probability_anywhere(self, x, *params)

    def support(self, *params: Operand) -> Ends:
        coeffs, _ = split_params(Coefficients, params)
        return coeffs.low, coeffs.high


class Preimage(LawFormula):
    """`AffineLaw.preimage` as a formula, whose parameters are the `Coefficients` alone."""

    law: AffineLaw

    @property
    def width(self) -> int:
        return 1

    @property
    def dtype(self) -> np.dtype:
        return LawFormula(self.law.inner).dtype

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        return self.law.preimage(x, Coefficients(*params))


_Bounds = tuple[ArrayLike, ArrayLike]
_NO_BOUNDS = (-math.inf, math.inf)


def law_of(base: Distribution, line: AffineMap) -> AffineLaw:
    """Return the law of `line(X)`, where X is `base`."""
    # A gap is an interval of no mass inside the support. Only families are known to have none.
    has_gaps = not isinstance(base, Family | Truncated)
    return AffineLaw(
        base._exact.law,
        integer=base._dtype.kind != "f" and line.is_whole,
        flips=line.scale < 0,
        divides=line.divisor != 1,
        has_atoms=base._has_atoms,
        has_steps=base._has_atoms or has_gaps,
        slack=_TRUNCATED_SLACK if isinstance(base, Truncated) else 0.0,
    )


def coefficients(
    law: AffineLaw, line: AffineMap, extreme_counts: tuple[int, ...] = ()
) -> Coefficients:
    """Return the law's parameters for `line`, with the widest support, which the caller narrows.

    For an integer law, raise a ValueError unless the image of each of `extreme_counts` fits an
    int64.
    """
    if not law.integer:
        scale, shift, divisor = map(float, line)
        return Coefficients(scale, shift, divisor, least=0, most=0, low=-math.inf, high=math.inf)
    scale, shift = int(line.scale), int(line.shift)
    # The ends of int64 stand for infinity where the support is unbounded.
    floor, ceiling = checks.INT64_MIN + law.unbounded, checks.INT64_MAX - law.unbounded
    first, last = sorted(Fraction(end - shift, scale) for end in (floor, ceiling))
    least, most = max(math.ceil(first), floor), min(math.floor(last), ceiling)
    for count in extreme_counts:
        if not least <= min(max(count, floor), ceiling) <= most:
            raise ValueError(
                f"{line.text('X')} must fit an int64, but X can be {count}; "
                "a float for the scale gives floats"
            )
    # Kernels compute modulo 2**64, which is exact whenever the result fits an int64.
    scale, shift = ((n + 2**63) % 2**64 - 2**63 for n in (scale, shift))
    return Coefficients(
        scale, shift, divisor=1, least=least, most=most, low=INT64_MIN, high=INT64_MAX
    )


class Affine(Distribution):
    """The distribution of `line(X)`, where X is `base`.

    A truncation is passed on to `base`. `bounds` then keeps the bounds that were asked for in Y,
    since the image of their rounded preimages may lie just outside them.
    """

    def __init__(self, base: Distribution, line: AffineMap, bounds: _Bounds = _NO_BOUNDS) -> None:
        self._base, self._line, self._bounds = base, line, bounds
        self._arguments = {"base": base, **line._asdict()}
        self._batch = base._batch
        self._law = law = self._chosen_law()
        self._coefficients = coefficients(law, line, self._extreme_counts() if law.integer else ())
        ends = [self._image(np.asarray(end)) for end in self._base_ends()]
        ends = ends[::-1] if law.flips else ends
        if not law.integer:
            ends = [np.clip(end, *bounds) for end in ends]
        low, high = (
            as_parameter(np.asarray(end), INT64 if law.integer else FLOAT64) for end in ends
        )
        self._coefficients = self._coefficients._replace(low=low, high=high)
        self._exact = self._wrapped(base._exact)

    def _chosen_law(self) -> AffineLaw:
        """Return the law. A subclass may adjust it."""
        return law_of(self._base, self._line)

    def _base_ends(self) -> tuple[Any, Any]:
        return self._base._ends() if self._law.integer else self._base.support

    def _extreme_counts(self) -> tuple[int, ...]:
        """Return the least and the greatest count that can be drawn from the base."""
        if math.prod(self._batch) == 0:
            return ()
        low, high = self._base._ends()
        if not self._law.unbounded:
            return int(low.min()), int(high.max())
        plan = self._base._inverter(count=2, from_above=False, dtype=INT64)
        # No draw lies beyond the quantiles of the stream's least and greatest uniform.
        extremes = (np.min, U_MIN), (np.max, 1 - U_MIN)
        return tuple(int(plan.reduce(pick, u, self._batch)) for pick, u in extremes)

    @np.errstate(over="ignore", under="ignore")
    def _image(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._law.image(x, self._coefficients))

    def _preimage(self, y: np.ndarray) -> np.ndarray:
        y = checks.floor_to_int64(y) if self._law.integer else y.astype(float)
        coeffs = self._coefficients._replace(low=0, high=0)  # These may be arrays, and are unused.
        plan = Plan(Preimage(self._law), tuple(coeffs), cost=_PREIMAGE_NANOSECONDS)
        return plan.evaluate(ArrayOperand(np.asarray(y), self._dtype))

    def _preimages(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `start` and `stop` such that `low <= Y <= high` just when `start < X <= stop`."""
        before = preceding(low, self._law.integer) if self._law.has_atoms else low
        start, stop = self._preimage(before), self._preimage(high)
        return (stop, start) if self._law.flips else (start, stop)

    def _wrapped(self, inner: BoundLaw) -> BoundLaw:
        """Return this map around one of the base's laws, such as its exact or its fastest one."""
        return BoundLaw(replace(self._law, inner=inner.law), (*self._coefficients, *inner.params))

    def _fastest(self, count: float) -> BoundLaw:
        return self._wrapped(self._base._fastest(count))

    @property
    def _is_settled(self) -> bool:
        return self._base._is_settled

    @property
    def _label(self) -> str:
        return f"scaled {self._base._label}"

    def __repr__(self) -> str:
        return self._line.text(repr(self._base))

    def _picked(self, pick: Pick) -> Distribution:
        """Return the law for `dist[index]`, where `pick` broadcasts an array and indexes it."""
        low, high = (pick(np.asarray(end)) if np.ndim(end) else end for end in self._bounds)
        return type(self)(self._base._picked(pick), self._line, (low, high))

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        """Truncate the base to the preimage of the interval, and apply the map to that."""
        start, stop = self._preimages(low, high)
        if self._law.has_atoms:
            require_bounds(start < stop, NO_MASS, low, high)
            # `start` is excluded, but `truncate` includes its bounds.
            if start.dtype == INT64:
                start = np.where(start == checks.INT64_MIN, start, start + 1)
            else:
                start = np.where(np.isinf(start), start, np.nextafter(start, math.inf))
        ends = [_with_infinite_ends(end) for end in (start, stop)]
        try:
            base = self._base.truncate(*ends)
        except ValueError as error:
            raise ValueError(
                f"{error}, which {self._line.text('X')} takes to {low} and {high}"
            ) from None
        if self._law.has_atoms:  # The preimages are then exact, so no bounds need to be kept.
            return transformed(base, self._line)
        bounds = np.maximum(low, self._bounds[0]), np.minimum(high, self._bounds[1])
        return type(self)(base, self._line, (bounds[0].astype(float), bounds[1].astype(float)))

    @property
    def _has_atoms(self) -> bool:
        return self._base._has_atoms

    @property
    def _has_density(self) -> bool:
        return self._base._has_density

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        """Return the log of the base's density rescaled or, with atoms, of the preimage's mass."""
        low, high = self._ends()
        start, stop = self._preimages(x, x)
        if not self._has_atoms:
            stretch = math.log(abs(self._line.scale)) - math.log(self._line.divisor)
            inner = self._base._log_density(np.asarray(np.clip(stop, *self._base._ends())))
            return np.where(
                (x >= low) & (x <= high) & (abs(x) < math.inf), inner - stretch, -np.inf
            )
        # The second result of `as_counts` marks the whole numbers.
        is_possible = (start < stop) & (as_counts(x)[1] if self._law.integer else abs(x) < math.inf)
        is_single = start >= preceding(stop, start.dtype == INT64)
        result = self._base._log_density(stop) if start.dtype == INT64 else -math.inf
        # Rounding may take several atoms of X to one value, whose mass is then their sum.
        if start.dtype != INT64 or (is_possible & ~is_single).any():
            with np.errstate(divide="ignore"):
                summed = np.log(mass_between(self._base, start, stop))
            result = np.where(is_single & (start.dtype == INT64), result, summed)
        return np.where(is_possible, result, -math.inf)

    @np.errstate(over="ignore", under="ignore")
    def _scaled_moments(self) -> Moments:
        # The variance is `spread * unit**2`, so only the unit is scaled.
        mean, spread, unit = self._base._scaled_moments()
        scale, shift, divisor = map(float, self._line)
        return Moments(
            (np.multiply(mean, scale) + shift) / divisor,
            spread,
            np.multiply(unit, abs(scale) / divisor),
        )

    def _state(self) -> State:
        return {"base": self._base, "line": tuple(self._line), "bounds": self._bounds}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        return cls(state["base"], AffineMap(*state["line"]), state["bounds"])


def _with_infinite_ends(bound: np.ndarray) -> np.ndarray:
    """Return infinities if all of `bound` is at one end of its dtype's range, and else `bound`.

    They mean the same to `truncate`, and read better in a repr.
    """
    limits = (
        (checks.INT64_MIN, checks.INT64_MAX)
        if bound.dtype == INT64
        else (-checks.LARGEST, checks.LARGEST)
    )
    if np.all(bound <= limits[0]) or np.all(bound >= limits[1]):
        return np.copysign(math.inf, bound)
    return bound


def transformed(dist: Distribution, line: AffineMap) -> Distribution:
    """Return the distribution of `line(X)`, where X is `dist`."""
    if isinstance(dist, Affine):
        return _folded(dist, line)
    if isinstance(dist, Discrete | FromPpf):
        return imported("_laws.affine_values").with_values_moved(dist, line)
    # Composing with the identity puts the map in the normal form that `then` describes.
    line = AffineMap().then(line)
    return dist if line == AffineMap() and line.is_whole else Affine(dist, line)


def _folded(dist: Affine, line: AffineMap) -> Distribution:
    """Return `line` of a distribution that is already mapped, as one map of the same base."""
    folded, (scale, shift, divisor) = dist._line.then(line), map(float, line)
    if np.isinf(dist._bounds[0]).all() and np.isinf(dist._bounds[1]).all():
        return transformed(dist._base, folded)
    with np.errstate(over="ignore", under="ignore"):
        first, last = ((np.asarray(bound) * scale + shift) / divisor for bound in dist._bounds)
    return type(dist)(dist._base, folded, (np.minimum(first, last), np.maximum(first, last)))
