"""A distribution that is shifted and scaled.

The map that shifts and scales build up.

The law of `(scale * X + shift) / divisor`.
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
from .base.distribution import NO_MASS, U_MIN, Distribution, Pick, as_parameter, refuse_bounds
from .base.family import Family
from .base.location_scale import Ends, Operand, standardized
from .base.statistics import as_counts
from .base.wrapper import Wrapper, split_params
from .bisection import first_value, of_rank, rank_of
from .discrete import Discrete
from .from_ppf import FromPpf
from .intervals import mass_between, preceding
from .truncated import Truncated


class AffineMap(NamedTuple):
    """`(scale * x + shift) / divisor`. The division is kept so that `3 / 10` stays `0.3`."""

    scale: float = 1
    shift: float = 0
    divisor: float = 1

    def then(self, outer: AffineMap) -> AffineMap:
        """`outer` after this, in exact arithmetic and then rounded."""
        (a, b, d), (outer_a, outer_b, outer_d) = map(Fraction, self), map(Fraction, outer)
        a, b, d = a * outer_a, b * outer_a + d * outer_b, d * outer_d
        if d < 0:
            a, b, d = -a, -b, -d
        is_extreme = max(abs(a), abs(b), d, 1 / abs(a), 1 / d) > 2**64
        if is_extreme or (_is_exact(a / d) and _is_exact(b / d)):
            a, b, d = a / d, b / d, Fraction(1)
        if max(abs(a), abs(b)) > checks.LARGEST or float(a) == 0:
            raise ValueError(
                f"scale and shift must fit a float64, got {outer.text(self.text('X'))}"
            )
        # As in NumPy, a float stays one even if it is whole, and then makes counts floats.
        return AffineMap(
            _like(a, self.scale, outer.scale, *((self.divisor, outer.divisor) if d == 1 else ())),
            _like(b, self.shift, outer.shift),
            _rounded(d),
        )

    @property
    def is_whole(self) -> bool:
        return self.divisor == 1 and type(self.scale) is type(self.shift) is int

    def text(self, operand: str) -> str:
        """An expression that builds this very line."""
        scale, shift, divisor = self
        term = {"1": operand, "-1": f"-{operand}"}.get(repr(scale), f"{scale!r} * {operand}")
        if divisor == 1:
            return _plus(term, shift)
        if _is_exact(after := Fraction(shift) / Fraction(divisor)):
            return _plus(f"{term} / {divisor!r}", _rounded(after))
        return f"({_plus(term, shift)}) / {divisor!r}"


def _plus(term: str, shift: float) -> str:
    return f"{term} {'-' if shift < 0 else '+'} {abs(shift)!r}" if repr(shift) != "0" else term


def _rounded(number: Fraction) -> float:
    return int(number) if number.denominator == 1 and abs(number) <= 2**64 else float(number)


def _like(number: Fraction, *sources: float) -> float:
    return float(number) if float in map(type, sources) else _rounded(number)


def _is_exact(number: Fraction) -> bool:
    return abs(number) <= checks.LARGEST and _rounded(number) == number


class JustAbove(Split):
    """Above `p` by `slack` of its tail and an ulp, to pass a step of the CDF that `p` is on."""

    def __init__(self, p: Probability, slack: float) -> None:
        self.start = p
        lower = of_rank(rank_of(p.lower + p.tail * slack) + 1, False)
        upper = of_rank(rank_of(p.upper - p.tail * slack) - 1, False)
        super().__init__(minimum(lower, 1.0), maximum(upper, math.ulp(0)))

    @property
    def log_upper(self) -> Lanes:
        return self.start.log_upper * (1 + 2.0**-49)  # clear of the rounding of a logarithm


class Coefficients(NamedTuple):
    scale: Any
    shift: Any
    divisor: Any
    least: Any  # of the counts whose image an int64 holds
    most: Any
    low: Any  # of the support
    high: Any


@dataclass(frozen=True)
class AffineLaw(Wrapper):
    integer: bool = False
    flips: bool = False
    divides: bool = False
    has_atoms: bool = False
    has_steps: bool = False  # atoms or gaps, where it matters which way a tie goes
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

    def image(self, x: Any, line: Coefficients) -> Any:
        """On lanes or arrays. It rounds as the same expression does in NumPy."""
        if self.integer:
            below, above = (INT64_MAX, INT64_MIN) if self.flips else (INT64_MIN, INT64_MAX)
            y = x * line.scale + line.shift
            return where(x < line.least, below, where(x > line.most, above, y))
        y = (x.to(F64) if isinstance(x, Lanes) else x) * line.scale + line.shift
        return y / line.divisor if self.divides else y

    def _inside(self, x: Lanes, line: Coefficients) -> Lanes:
        y = self.image(x, line)
        return y if self.integer else clamp(y, line.low, line.high)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        line, inner_params = split_params(Coefficients, params)
        if self.flips:  # the least y of a tie is the greatest x
            p = JustAbove(p.complement, self.slack) if self.has_steps else p.complement
        return self._inside(self.inner.quantile(p, *inner_params), line)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        line, inner_params = split_params(Coefficients, params)
        x, needs_fallback = self.inner.fast_quantile(
            p.complement if self.flips else p, *inner_params
        )
        return self._inside(x, line), needs_fallback

    def preimage(self, y: Lanes, line: Coefficients) -> Lanes:
        """`Y <= y` just when `X <= x`, or `X > x` if the law flips."""
        if not self.has_atoms:
            return standardized(y * line.divisor, line.shift, line.scale)
        counts = self.inner.integer
        least, most = (INT64_MIN, INT64_MAX) if counts else (-math.inf, math.inf)

        def is_last(x: Lanes) -> Lanes:
            following = self.image(of_rank(rank_of(x) + 1, counts), line)
            return following <= y if self.flips else following > y

        kind = I64 if counts else F64
        return first_value(is_last, constant(least, kind, y.width), constant(most, kind, y.width))

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        line, inner_params = split_params(Coefficients, params)
        p = self.inner.probability_anywhere(self.preimage(x, line), *inner_params)
        return p.complement if self.flips else p

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        if self.has_atoms:  # one may be at the lower end
            return self.probability(x, *params)
        return Law.probability_anywhere(self, x, *params)

    def support(self, *params: Operand) -> Ends:
        line, _ = split_params(Coefficients, params)
        return line.low, line.high


class Preimage(LawFormula):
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
    has_gaps = not isinstance(base, Family | Truncated)
    return AffineLaw(
        base._exact.law,
        integer=base._dtype.kind != "f" and line.is_whole,
        flips=line.scale < 0,
        divides=line.divisor != 1,
        has_atoms=base._has_atoms,
        has_steps=base._has_atoms or has_gaps,
        slack=2.0**-44 if isinstance(base, Truncated) else 0.0,
    )


def coefficients(law: AffineLaw, line: AffineMap, reach: tuple[int, ...] = ()) -> Coefficients:
    """With no support yet. An integer law's must take the counts in `reach` to an int64."""
    if not law.integer:
        return Coefficients(*map(float, line), 0, 0, -math.inf, math.inf)  # type: ignore[call-arg]
    scale, shift = int(line.scale), int(line.shift)
    # The ends of int64 stand for infinity where the support is unbounded.
    floor, ceiling = checks.INT64_MIN + law.unbounded, checks.INT64_MAX - law.unbounded
    first, last = sorted(Fraction(end - shift, scale) for end in (floor, ceiling))
    least, most = max(math.ceil(first), floor), min(math.floor(last), ceiling)
    for count in reach:
        if not least <= min(max(count, floor), ceiling) <= most:
            raise ValueError(
                f"{line.text('X')} must fit an int64, but X can be {count}; "
                "a float for the scale gives floats"
            )
    scale, shift = ((n + 2**63) % 2**64 - 2**63 for n in (scale, shift))  # as products wrap
    return Coefficients(scale, shift, 1, least, most, checks.INT64_MIN, checks.INT64_MAX)


class Affine(Distribution):
    """`line(X)`. `bounds` are those of a truncation of `base`, which rounding must not cross."""

    def __init__(self, base: Distribution, line: AffineMap, bounds: _Bounds = _NO_BOUNDS) -> None:
        self._base, self._line, self._bounds = base, line, bounds
        self._arguments = {"base": base, **line._asdict()}
        self._batch = base._batch
        self._law = law = self._chosen_law()
        self._coefficients = coefficients(law, line, self._reach() if law.integer else ())
        ends = [self._image(np.asarray(end)) for end in self._base_ends()]
        ends = ends[::-1] if law.flips else ends
        if not law.integer:
            ends = [np.clip(end, *bounds) for end in ends]
        low, high = (
            as_parameter(np.asarray(end), INT64 if law.integer else FLOAT64) for end in ends
        )
        self._coefficients = self._coefficients._replace(low=low, high=high)
        self._exact = self._around(base._exact)

    def _chosen_law(self) -> AffineLaw:
        return law_of(self._base, self._line)

    def _base_ends(self) -> tuple[Any, Any]:
        return self._base._ends() if self._law.integer else self._base.support

    def _reach(self) -> tuple[int, ...]:
        """The least and the greatest count that can be drawn."""
        if math.prod(self._batch) == 0:
            return ()
        low, high = self._base._ends()
        if not self._law.unbounded:
            return int(low.min()), int(high.max())
        plan = self._base._inverter(2, False, INT64)
        extremes = (np.min, U_MIN), (np.max, 1 - U_MIN)
        return tuple(int(plan.reduce(pick, u, self._batch)) for pick, u in extremes)

    @np.errstate(over="ignore", under="ignore")
    def _image(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(self._law.image(x, self._coefficients))

    def _preimage(self, y: np.ndarray) -> np.ndarray:
        y = checks.floor_to_int64(y) if self._law.integer else y.astype(float)
        line = self._coefficients._replace(low=0, high=0)
        plan = Plan(Preimage(self._law), tuple(line), 100)
        return plan.evaluate(ArrayOperand(np.asarray(y), self._dtype))

    def _preimages(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`low <= Y <= high` just when `start < X <= stop`."""
        before = preceding(low, self._law.integer) if self._law.has_atoms else low
        start, stop = self._preimage(before), self._preimage(high)
        return (stop, start) if self._law.flips else (start, stop)

    def _around(self, inner: BoundLaw) -> BoundLaw:
        return BoundLaw(replace(self._law, inner=inner.law), (*self._coefficients, *inner.params))

    def _fastest(self, count: float) -> BoundLaw:
        return self._around(self._base._fastest(count))

    @property
    def _is_settled(self) -> bool:
        return self._base._is_settled

    @property
    def _label(self) -> str:
        return f"scaled {self._base._label}"

    def __repr__(self) -> str:
        return self._line.text(repr(self._base))

    def _picked(self, pick: Pick) -> Distribution:
        low, high = (pick(np.asarray(end)) if np.ndim(end) else end for end in self._bounds)
        return type(self)(self._base._picked(pick), self._line, (low, high))

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        start, stop = self._preimages(low, high)
        if self._law.has_atoms:
            refuse_bounds(start < stop, NO_MASS, low, high)
            if start.dtype == INT64:
                start = np.where(start == checks.INT64_MIN, start, start + 1)
            else:
                start = np.where(np.isinf(start), start, np.nextafter(start, math.inf))
        ends = [_open_ended(end) for end in (start, stop)]
        try:
            base = self._base.truncate(*ends)
        except ValueError as error:
            raise ValueError(
                f"{error}, which {self._line.text('X')} takes to {low} and {high}"
            ) from None
        if self._law.has_atoms:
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
        low, high = self._ends()
        start, stop = self._preimages(x, x)
        if not self._has_atoms:
            stretch = math.log(abs(self._line.scale)) - math.log(self._line.divisor)
            inner = self._base._log_density(np.asarray(np.clip(stop, *self._base._ends())))
            return np.where(
                (x >= low) & (x <= high) & (abs(x) < math.inf), inner - stretch, -np.inf
            )
        is_possible = (start < stop) & (as_counts(x)[1] if self._law.integer else abs(x) < math.inf)
        is_single = start >= preceding(stop, start.dtype == INT64)
        result = self._base._log_density(stop) if start.dtype == INT64 else -math.inf
        if start.dtype != INT64 or (is_possible & ~is_single).any():  # several round to one value
            with np.errstate(divide="ignore"):
                summed = np.log(mass_between(self._base, start, stop))
            result = np.where(is_single & (start.dtype == INT64), result, summed)
        return np.where(is_possible, result, -math.inf)

    @np.errstate(over="ignore", under="ignore")
    def _scaled_moments(self) -> Moments:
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
        return cls(state["base"], AffineMap(*state["line"]), state["bounds"])


def _open_ended(bound: np.ndarray) -> np.ndarray:
    """Infinite where it is so in all but name, for the sake of `repr`."""
    limits = (
        (checks.INT64_MIN, checks.INT64_MAX)
        if bound.dtype == INT64
        else (-checks.LARGEST, checks.LARGEST)
    )
    if np.all(bound <= limits[0]) or np.all(bound >= limits[1]):
        return np.copysign(math.inf, bound)
    return bound


def transformed(dist: Distribution, line: AffineMap) -> Distribution:
    """The law of `line(X)`."""
    if isinstance(dist, Affine):
        return _folded(dist, line)
    if isinstance(dist, Discrete | FromPpf):
        return imported("_laws.affine_values").with_values_moved(dist, line)
    line = AffineMap().then(line)
    return dist if line == AffineMap() and line.is_whole else Affine(dist, line)


def _folded(dist: Affine, line: AffineMap) -> Distribution:
    folded, (scale, shift, divisor) = dist._line.then(line), map(float, line)
    if np.isinf(dist._bounds[0]).all() and np.isinf(dist._bounds[1]).all():
        return transformed(dist._base, folded)
    with np.errstate(over="ignore", under="ignore"):
        first, last = ((np.asarray(bound) * scale + shift) / divisor for bound in dist._bounds)
    return type(dist)(dist._base, folded, (np.minimum(first, last), np.maximum(first, last)))
