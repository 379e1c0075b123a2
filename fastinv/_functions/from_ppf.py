"""A distribution from the user's own quantile function."""

from __future__ import annotations

import functools
import math
import sys
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._compiler.errors import refuse
from .._compiler.functions import lowering
from .._compiler.lanes import F64, Lanes, clamp
from .._compiler.stamp import NEVER_CACHED
from .._core.distribution import NO_MASS, U_MIN, Distribution
from .._core.piecewise import scalar_bounds
from .._core.supports import Ends, Operand
from .._engine.lanewise import rounded_inside
from .._engine.law import BoundLaw, Law, LawFormula, Moments
from .._engine.plan import FLOAT64, Plan
from .._fitting.callables import Vectorized, retried_if_array_calls_fail
from .._lazy import cached_property
from .._simd.probability import Probability
from . import ppf_density

_NEVER_NAN = "ppf must not return NaN for any u"
_LEAST_SHARE = 1e-9  # of a truncation, relative to its upper u; below it few distinct u are left


class _ShareLaw(Law):
    """The `u` to hand to the user's function: from `start` to `stop`, and never 0 or 1."""

    def quantile(self, p: Probability, start: Lanes, stop: Lanes, *ends: Lanes) -> Lanes:
        return clamp(p.between(start, stop), math.ulp(0), 1 - U_MIN)

    def support(self, *params: Operand) -> Ends:
        return 0.0, 1.0


@dataclass(frozen=True)
class _FusedLaw(_ShareLaw):
    function: Any = field(repr=False)
    name: str = field(default_factory=lambda: f"{NEVER_CACHED} {uuid.uuid4()}")
    scalar_only = True
    cost = 10.0

    def quantile(self, p: Probability, start: Lanes, stop: Lanes, *ends: Lanes) -> Lanes:
        u = super().quantile(p, start, stop)
        x = lowering.call_users_function(self.function, u).to(F64)
        refuse(~(x == x), _NEVER_NAN, u)
        return clamp(x, *ends)

    def support(self, *params: Operand) -> Ends:
        return params[2], params[3]


_fused_law = functools.cache(_FusedLaw)  # one law a function, so that it compiles once


class FromPpf(Distribution):
    """`ppf` over the share of `u` from `start` to `stop`, within the bounds `low` and `high`."""

    _kind = "Inverse"
    _call: Callable[[np.ndarray], np.ndarray]
    _share: tuple[float, float]
    _bounds: tuple[float, float]

    def __init__(
        self, ppf: Callable[[Any], Any], low: float = -math.inf, high: float = math.inf
    ) -> None:
        self._arguments = {"ppf": ppf, "low": low, "high": high}
        self._call = function = Vectorized(ppf, "ppf", masked=math.nan)
        retried_if_array_calls_fail(self._check_rising, [function])
        function.trusted = True  # single calls would slow down every sample
        least, most = self._end(0.0, -math.inf), self._end(1.0, math.inf)
        start = float(self._share_below(np.asarray(low), np.less)) if low > least else 0.0
        stop = float(self._share_below(np.asarray(high), np.less_equal)) if high < most else 1.0
        if not stop - start > _LEAST_SHARE * stop or stop < 1e-300:
            raise ValueError(f"{NO_MASS} that ppf can resolve, got {low=} and {high=}")
        bounds = max(low, least), min(high, most)
        is_fused = "numba" in sys.modules and lowering.gives_a_number_for_a_float(ppf)
        self._share = (start, stop)
        self._bounds = bounds
        self._exact = BoundLaw(_fused_law(ppf) if is_fused else _ShareLaw(), (start, stop, *bounds))
        self._finish = None if is_fused else self._inside

    def __repr__(self) -> str:
        ppf, low, high = self._arguments.values()
        cut = "" if (low, high) == (-math.inf, math.inf) else f".truncate({low=}, {high=})"
        return f"from_ppf({ppf=}){cut}"

    @property
    def _label(self) -> str:
        return "from_ppf"

    def _values(self, u: np.ndarray) -> np.ndarray:
        x = self._call(u.reshape(-1)).reshape(u.shape)
        if np.isnan(x).any():
            raise ValueError(f"{_NEVER_NAN}, got {u[np.isnan(x)][0]}")
        return x

    def _inside(self, u: np.ndarray) -> np.ndarray:
        x = np.where(u == 0, *self._bounds)
        interior = (u > 0) & (u < 1)
        if interior.any():
            x[interior] = np.clip(self._values(u[interior]), *self._bounds)
        return x

    def _check_rising(self) -> None:
        tail = 2.0 ** np.arange(-53, -10)
        u = np.r_[tail, np.arange(1, 1024) / 1024, 1 - tail[::-1]]
        x = self._values(u)
        slack = 1e-9 * np.minimum(np.abs(x[:-1]), checks.LARGEST)
        for i in np.flatnonzero(x[1:] < x[:-1] - slack)[:1]:
            falling = f"ppf({u[i]}) = {x[i]} and ppf({u[i + 1]}) = {x[i + 1]}"
            raise ValueError(f"ppf must not decrease, got {falling}")

    def _end(self, u: float, unbounded: float) -> float:
        """Formulas often fail at 0 or 1 exactly; the support is then taken as unbounded."""
        try:
            end, near = self._values(np.array([u, abs(u - U_MIN)]))
        except (ArithmeticError, ValueError):
            return unbounded
        return float(end) if (end <= near if u == 0 else end >= near) else unbounded

    def _share_below(self, x: np.ndarray, is_below: np.ufunc) -> np.ndarray:
        """The greatest `u` with `is_below(ppf(u), x)`, by bisection over the bits of `u`."""
        one = np.float64(1).view(np.int64)
        start, stop = np.zeros(x.shape, np.int64), np.full(x.shape, one)
        for _ in range(int(one).bit_length()):
            middle = np.asarray(np.maximum((start + stop) >> 1, 1))
            below = is_below(self._call(middle.view(float).reshape(-1)).reshape(x.shape), x)
            start, stop = np.where(below, middle, start), np.where(below, stop, middle)
        return np.where(start == one - 1, 1.0, start.view(float))

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        return np.asarray(self._bounds[0]), np.asarray(self._bounds[1])

    def _plan(self, formula: LawFormula, params: Any, dtype: np.dtype = FLOAT64) -> Plan:
        if self._finish is None:
            return super()._plan(formula, params, dtype)
        finish = self._inside_as_float32 if dtype.itemsize == 4 else self._inside
        return Plan(formula, params, 200, finish, serial=True)

    def _inside_as_float32(self, u: np.ndarray) -> np.ndarray:
        return rounded_inside(self._inside(u), *self._bounds)

    def _tail(self, given: ArrayLike, upper: bool) -> np.ndarray:
        x = checks.within("x", given, checks.NOT_NAN).astype(float)
        (start, stop), (low, high) = self._share, self._bounds
        u = np.clip(self._share_below(x, np.less_equal), start, stop)
        u = np.where(x >= high, stop, np.where(x < low, start, u))
        return ((stop - u if upper else u - start) / (stop - start))[()]

    @property
    def _given(self) -> dict[str, Any]:
        return {k: v for k, v in self._arguments.items() if k == "ppf" or math.isfinite(v)}

    @cached_property
    def _kinds(self) -> tuple[bool, bool]:
        return ppf_density.has_flats_and_slopes(self._values, self.cdf, *self._share)

    @property
    def _has_atoms(self) -> bool:
        return self._kinds[0]

    @property
    def _has_density(self) -> bool:
        return self._kinds[1] or not self._kinds[0]

    @np.errstate(divide="ignore")
    def _log_density(self, x: np.ndarray) -> np.ndarray:
        (start, stop), (low, high), x = self._share, self._bounds, x.astype(float)
        u = self._share_below(x, np.less_equal)
        if self._has_atoms:
            result = np.log(u - self._share_below(x, np.less))
        else:
            is_reached = ((u > 0) | (x == low)) & ((u < 1) | math.isfinite(high)) & np.isfinite(x)
            result = np.where(is_reached, -ppf_density.log_slope(self._values, u), -math.inf)
        return np.where((x >= low) & (x <= high), result - math.log(stop - start), -math.inf)

    @cached_property
    def _integrated(self) -> Moments:
        return ppf_density.moments(
            self._values, self._share, (self._arguments["low"], self._arguments["high"])
        )

    def _scaled_moments(self) -> Moments:
        return self._integrated

    def _truncated(self, lows: np.ndarray, highs: np.ndarray) -> Self:
        (low, high), (ppf, least, most) = scalar_bounds(lows, highs), self._arguments.values()
        return type(self)(ppf, max(low, least), min(high, most))


def from_ppf(ppf: Callable[[Any], Any]) -> Distribution[float, np.float64]:
    """The distribution whose quantile function is `ppf`.

    An `@njit` function of one float is compiled into the sampling loop. Any other function is
    called on chunks of `u`, on one thread.

    Parameters
    ----------
    ppf : callable
        Never decreases on (0, 1), and never returns NaN.

    Examples
    --------
    >>> fi.from_ppf(np.sqrt).ppf([0.25, 0.81]).round(3)
    array([0.5, 0.9])
    """
    return FromPpf(ppf)
