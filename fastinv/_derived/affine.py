"""A distribution that is shifted and scaled."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._core.distribution import NO_MASS, U_MIN, Distribution, Pick, as_parameter, refuse_bounds
from .._core.family import Family
from .._core.statistics import as_counts
from .._data.discrete import Discrete
from .._engine.law import BoundLaw, Moments
from .._engine.plan import FLOAT64, INT64, Column, Plan
from .._functions.from_ppf import FromPpf
from .._lazy import imported
from .._stored import State
from .affine_law import AffineLaw, Coefficients, Preimage
from .intervals import mass_between, preceding
from .line import Line
from .truncation import Truncated

_Bounds = tuple[ArrayLike, ArrayLike]
_NO_BOUNDS = (-math.inf, math.inf)


def law_of(base: Distribution, line: Line) -> AffineLaw:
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


def coefficients(law: AffineLaw, line: Line, reach: tuple[int, ...] = ()) -> Coefficients:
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

    def __init__(self, base: Distribution, line: Line, bounds: _Bounds = _NO_BOUNDS) -> None:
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
        return plan.evaluate(Column(np.asarray(y), self._dtype))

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
        return cls(state["base"], Line(*state["line"]), state["bounds"])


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


def transformed(dist: Distribution, line: Line) -> Distribution:
    """The law of `line(X)`."""
    if isinstance(dist, Affine):
        return _folded(dist, line)
    if isinstance(dist, Discrete | FromPpf):
        return imported("_derived.affine_values").with_values_moved(dist, line)
    line = Line().then(line)
    return dist if line == Line() and line.is_whole else Affine(dist, line)


def _folded(dist: Affine, line: Line) -> Distribution:
    folded, (scale, shift, divisor) = dist._line.then(line), map(float, line)
    if np.isinf(dist._bounds[0]).all() and np.isinf(dist._bounds[1]).all():
        return transformed(dist._base, folded)
    with np.errstate(over="ignore", under="ignore"):
        first, last = ((np.asarray(bound) * scale + shift) / divisor for bound in dist._bounds)
    return type(dist)(dist._base, folded, (np.minimum(first, last), np.maximum(first, last)))
