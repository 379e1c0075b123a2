"""`from_ppf`: a distribution that calls the user's own quantile function for each draw.

Nothing is fitted. An `@njit` function is *fused*: compiled into the kernel. For any other function
the kernel produces u, and Python applies `ppf` to it in chunks. A truncation narrows the range of
u.

Everything else is derived from `ppf` numerically: the CDF by bisection, atoms from its flat parts,
the density by finite differences, and the moments by quadrature (`base.integration`, which defines
a tail's depth and index). The first half of this file has those methods, and the second has the
laws and the distribution. The thresholds are heuristics, and none of them changes a draw.

An *atom* is a value of positive probability. A law's methods are traced: they run at compile time
on *lanes*, which are SIMD vector values (see `_engine/law.py`). `p.between(a, b)` is the point at
the fraction `u` of the way from `a` to `b`.
"""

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
from .._compiler.cache import NEVER_CACHED
from .._compiler.errors import raise_if
from .._compiler.functions import lowering
from .._compiler.lanes import F64, Lanes, clamp
from .._engine.lanewise import rounded_inside
from .._engine.law import BoundLaw, Law, LawFormula, Moments
from .._engine.plan import FLOAT64, Plan
from .._fitting.callables import Vectorized, retried_if_array_calls_fail
from .._lazy import cached_property
from .._math.simd.probability import Probability
from .base.distribution import NO_MASS, U_MIN, Distribution
from .base.integration import integrated, tail_index
from .base.location_scale import Ends, Operand
from .base.piecewise import scalar_bounds
from .intervals import are_atoms

Function = Callable[[np.ndarray], np.ndarray]

_PROBES = 2**12  # Atoms are sought at this many values of u, so a lighter one can be missed.
# A tail's index is read from four quantiles, `_HALVINGS` apart in depth, that end at one of the
# depths `_DEEPEST`. The second is for tails where u is near 1, and has 13 bits of the tail left.
_HALVINGS = 4
_DEEPEST = 120, 40
_STENCIL = np.array([-2.0, -1, 1, 2])  # the points of the finite difference, in steps from u


def _has_flats_and_slopes(
    ppf: Function, cdf: Function, start: float, stop: float
) -> tuple[bool, bool]:
    """Return whether `ppf` is flat anywhere (an atom), and whether it rises steadily anywhere.

    It is probed at evenly spaced u from `start` to `stop`.
    """
    # Each probe is three points, a twentieth of the probes' spacing apart.
    fractions = (np.arange(_PROBES) + np.array([[0.45], [0.5], [0.55]])) / _PROBES
    x = ppf(start + (stop - start) * fractions)
    is_flat, rises = np.diff(x, axis=0) == 0, np.diff(x, axis=0) > 0
    # A staircase of many small steps rises between the probes, but not over so short a distance.
    close = ppf(start + (stop - start) * (fractions[1] + np.array([[-1e-8], [1e-8]])))
    flats = np.unique(x[1, is_flat.all(axis=0)])
    has_slopes = bool((rises.all(axis=0) & (close[0] < close[1])).any())
    # Rounding also flattens `ppf` at a pole of the density. `are_atoms` tells an atom from that.
    return bool(are_atoms(cdf, flats).any() if has_slopes else flats.size), has_slopes


def _clear_of_ends(ppf: Function, u: np.ndarray) -> np.ndarray:
    """Return `u`, moved away from 0 and 1 where rounding of x would hide the slope of `ppf`.

    It moves until x varies by 2**24 doubles around it, but by no more than 2**-16.
    """
    # These limits keep the stencil's step a normal double, and its last point under 1.
    u = np.clip(u, 1e-300, 1 - 2.0**-51)
    for margin in 2.0 ** np.arange(-48, -15, 4):
        tail = np.minimum(u, 1 - u)
        if (tail < margin).any():
            left, right = ppf(np.array([u - tail / 2, u + tail / 2]))
            is_unresolved = right - left < 2**24 * abs(np.spacing(right))
            u = np.where(is_unresolved, np.clip(u, margin, 1 - margin), u)
    return u


@np.errstate(all="ignore")
def _log_slope(ppf: Function, u: np.ndarray) -> np.ndarray:
    """Return the logarithm of the derivative of `ppf`, or `inf` at a jump.

    This is the central difference of fourth order. Its step is about 2**-10 of the tail, which
    balances the truncation error (step**4) against rounding (2**-53 / step).
    """
    u = _clear_of_ends(ppf, u)
    step = np.maximum(2.0 ** np.floor(np.log2(np.minimum(u, 1 - u)) - 10), np.spacing(u))
    far_left, left, right, far_right = ppf(u + np.multiply.outer(_STENCIL, step))
    near, far = right - left, far_right - far_left
    # If the two widths disagree, a kink or jump is near, and the narrow difference is safer.
    # For a smooth `ppf`, `far` is twice `near` to far better than the tenth allowed.
    rise = np.where(abs(far - 2 * near) < 0.1 * near, (8 * near - far) / 6, near)
    before, after = ppf(np.array([u, np.nextafter(u, 1)]))
    # At a jump, one ulp of u makes nearly all of the rise, which is well above the rounding of x.
    is_jump = (after - before > 0.9 * near) & (near > 64 * abs(np.spacing(after)))
    return np.where(is_jump | ~(rise < math.inf), math.inf, np.log(abs(rise)) - np.log(2 * step))


class _PowerTail:
    """One tail of `ppf`, continued as a power beyond the last u that can be trusted.

    The model is `x = origin + scale * (last_tail / tail)**(1 / index)`. `index` is `inf` if no such
    continuation applies or is needed, and the object must then not be called. `is_reached` is false
    if a truncation excludes the far tail. `has_coarse_u` tells that the tail is resolved only to
    multiples of 2**-53, as it is when u is near 1.
    """

    def __init__(self, ppf: Function, is_upper: bool, is_reached: bool) -> None:
        """Estimate the index from four far quantiles, and pass the model through the last two."""
        self._ppf, self._is_upper, self.index = ppf, is_upper, math.inf
        self.has_coarse_u = False
        if not is_reached:
            return
        # A formula that computes `1 - u` is constant or infinite at the greater depth, even in the
        # lower tail, and then the lesser depth is used. The upper tail always uses that one.
        for depth in _DEEPEST[is_upper:]:
            x = self._at(2.0 ** (_HALVINGS * np.arange(3, -1, -1) - depth))
            if np.isfinite(x).all() and np.diff(x).all():
                break
        index = tail_index(x, _HALVINGS)
        self.has_coarse_u = depth < 53  # that is, the lesser depth was used
        # From an index of 4 on, the variance beyond a depth of 120 is below rounding: its share
        # is about 2**(-120 * (1 - 2 / index)), or at most 2**-60.
        if math.isfinite(index) and (index < 4 or self.has_coarse_u):
            self.index, self._last_tail = index, 2.0**-depth
            self._scale = (x[-1] - x[-2]) / -math.expm1(-_HALVINGS * math.log(2) / index)
            self._origin = x[-1] - self._scale if np.isfinite(x[-1]) else 0.0

    def _at(self, tail: np.ndarray) -> np.ndarray:
        return self._ppf(np.clip(1 - tail if self._is_upper else tail, math.ulp(0), 1 - 2.0**-53))

    def __call__(self, tail: np.ndarray) -> np.ndarray:
        """Return the quantile at `tail`, scaled from the nearest tail that `ppf` takes exactly."""
        exact = np.maximum(tail, self._last_tail)
        exact = 1 - (1 - exact) if self.has_coarse_u else exact
        x = self._at(exact)
        return x + (x - self._origin) * np.expm1(np.log(exact / tail) / self.index)

    def beyond(self, bound: float, rounded: float) -> float:
        """Return the probability beyond `bound`.

        `rounded` is that probability as bisection found it. Past the last tail it has few digits or
        none, so the model is used there.
        """
        if math.isinf(self.index) or rounded > self._last_tail or not math.isfinite(self._scale):
            return rounded
        return self._last_tail * abs(self._scale / (bound - self._origin)) ** self.index


@np.errstate(all="ignore")
def _moments(ppf: Function, u_range: tuple[float, float], bounds: tuple[float, float]) -> Moments:
    """Return the moments of `ppf(u)` for u uniform over `u_range`.

    `bounds` are the truncation's and not `ppf(0)` and `ppf(1)`, since rounding can give a finite
    end to a tail that is really an unbounded power.
    """
    excluded, width = (u_range[0], 1 - u_range[1]), u_range[1] - u_range[0]
    # A truncation that removes 2**-16 or more of a side is taken to exclude its far tail.
    tails = [
        _PowerTail(ppf, is_upper=bool(side), is_reached=excluded[side] < 2.0**-16)
        for side in (0, 1)
    ]
    beyond = [*map(_PowerTail.beyond, tails, bounds, excluded)]

    def quantiles(_: np.ndarray, q: np.ndarray, from_above: bool) -> np.ndarray:
        if math.isinf(tails[from_above].index):
            u = u_range[1] - width * q if from_above else u_range[0] + width * q
            return np.clip(ppf(np.clip(u, math.ulp(0), 1 - 2.0**-53)), *bounds)
        return np.clip(tails[from_above](beyond[from_above] + width * q), *bounds)

    # Without a power to continue it, a tail with coarse u can be integrated only to depth 53.
    # Any other goes to 980, which leaves some room above the subnormal numbers at 1022.
    lower, upper = (
        53.0 if math.isinf(tail.index) and (tail.has_coarse_u or side) else 980.0
        for side, tail in enumerate(tails)
    )
    indices, ends = np.array([[[tail.index] for tail in tails], [[end] for end in bounds]])
    mean, spread, unit = integrated(quantiles, indices, ends, deepest=(lower, upper))
    return Moments(mean[0], spread[0], unit[0])


_NEVER_NAN = "ppf must not return NaN for any u"
# A truncation's range of u must be this wide, relative to its upper end. That leaves it some
# millions of distinct doubles.
_LEAST_WIDTH = 1e-9
# A range of u that ends below this is refused, since it is about to lose digits to underflow.
_LEAST_STOP = 1e-300
# `ppf` may fall by this fraction of its value, which is taken for noise.
_NOISE = 1e-9
# This rough time for one element of a Python function only decides the size of chunks.
_PYTHON_NANOSECONDS = 200


class _ProbabilityLaw(Law):
    """The law of the u that Python passes to `ppf`: from `start` to `stop`, and never 0 or 1.

    `low` and `high` bound x, and only `_FusedLaw` uses them.
    """

    def quantile(self, p: Probability, start: Lanes, stop: Lanes, low: Lanes, high: Lanes) -> Lanes:
        return clamp(p.between(start, stop), math.ulp(0), 1 - U_MIN)

    def support(self, start: Operand, stop: Operand, low: Operand, high: Operand) -> Ends:
        return 0.0, 1.0


@dataclass(frozen=True)
class _FusedLaw(_ProbabilityLaw):
    """The law that calls the user's `@njit` function inside the kernel.

    The function is left out of the repr. The unique `name` stands for it, and keeps its kernels out
    of the disk cache, which could not tell when the function has changed.
    """

    function: Any = field(repr=False)
    name: str = field(default_factory=lambda: f"{NEVER_CACHED} {uuid.uuid4()}")
    scalar_only = True
    cost = 10.0

    def quantile(self, p: Probability, start: Lanes, stop: Lanes, low: Lanes, high: Lanes) -> Lanes:
        u = super().quantile(p, start, stop, low, high)
        x = lowering.call_users_function(self.function, u).to(F64)
        raise_if(~(x == x), _NEVER_NAN, u)
        return clamp(x, low, high)

    def support(self, start: Operand, stop: Operand, low: Operand, high: Operand) -> Ends:
        return low, high


_fused_law = functools.cache(_FusedLaw)  # Each function gets one law, so it compiles once.


class FromPpf(Distribution):
    """The distribution of `ppf(u)`, truncated to `[low, high]`.

    `_u_range` is the range of u that the truncation keeps, and `_bounds` is the resulting support.
    `_finish` is the step that Python applies to the kernel's output, or None if `ppf` is fused.
    """

    _kind = "Inverse"  # the name under which pickles know it
    _call: Callable[[np.ndarray], np.ndarray]
    _u_range: tuple[float, float]
    _bounds: tuple[float, float]

    def __init__(
        self, ppf: Callable[[Any], Any], low: float = -math.inf, high: float = math.inf
    ) -> None:
        """Check `ppf`, find the range of u that the bounds keep, and bind the law."""
        self._arguments = {"ppf": ppf, "low": low, "high": high}
        self._call = function = Vectorized(ppf, "ppf", masked=math.nan)
        retried_if_array_calls_fail(self._check_rising, [function])
        function.trusted = True  # Further comparisons with scalar calls would slow every sample.
        least, most = self._end(u=0.0, unbounded=-math.inf), self._end(u=1.0, unbounded=math.inf)
        start = float(self._probability_below(np.asarray(low), np.less)) if low > least else 0.0
        stop = (
            float(self._probability_below(np.asarray(high), np.less_equal)) if high < most else 1.0
        )
        if not stop - start > _LEAST_WIDTH * stop or stop < _LEAST_STOP:
            raise ValueError(f"{NO_MASS} that ppf can resolve, got {low=} and {high=}")
        bounds = max(low, least), min(high, most)
        # `ppf` can be an `@njit` function only if numba is already imported.
        is_fused = "numba" in sys.modules and lowering.gives_a_number_for_a_float(ppf)
        self._u_range = (start, stop)
        self._bounds = bounds
        self._exact = BoundLaw(
            _fused_law(ppf) if is_fused else _ProbabilityLaw(), (start, stop, *bounds)
        )
        self._finish = None if is_fused else self._inside

    def __repr__(self) -> str:
        ppf, low, high = self._arguments.values()
        truncation = "" if (low, high) == (-math.inf, math.inf) else f".truncate({low=}, {high=})"
        return f"from_ppf({ppf=}){truncation}"

    @property
    def _label(self) -> str:
        return "from_ppf"

    def _values(self, u: np.ndarray) -> np.ndarray:
        """Return `ppf(u)` in the shape of `u`, and raise if any is NaN."""
        x = self._call(u.reshape(-1)).reshape(u.shape)
        if np.isnan(x).any():
            raise ValueError(f"{_NEVER_NAN}, got {u[np.isnan(x)][0]}")
        return x

    def _inside(self, u: np.ndarray) -> np.ndarray:
        """Return `ppf(u)` clipped to the support, without calling `ppf` at 0 or 1."""
        x = np.where(u == 0, *self._bounds)
        interior = (u > 0) & (u < 1)
        if interior.any():
            x[interior] = np.clip(self._values(u[interior]), *self._bounds)
        return x

    def _check_rising(self) -> None:
        """Raise if `ppf` falls by more than noise, on a grid that reaches into both tails."""
        # The grid has steps of 2**-10, and then halves each tail down to the least uniform.
        tail = 2.0 ** np.arange(-53, -10)
        u = np.r_[tail, np.arange(1, 1024) / 1024, 1 - tail[::-1]]
        x = self._values(u)
        slack = _NOISE * np.minimum(np.abs(x[:-1]), checks.LARGEST)
        for i in np.flatnonzero(x[1:] < x[:-1] - slack)[:1]:
            falling = f"ppf({u[i]}) = {x[i]} and ppf({u[i + 1]}) = {x[i + 1]}"
            raise ValueError(f"ppf must not decrease, got {falling}")

    def _end(self, u: float, unbounded: float) -> float:
        """Return the end of the support at u = 0 or 1.

        Formulas often fail at exactly those points, and `unbounded` is returned then.
        """
        try:
            end, near = self._values(np.array([u, abs(u - U_MIN)]))
        except (ArithmeticError, ValueError):
            return unbounded
        return float(end) if (end <= near if u == 0 else end >= near) else unbounded

    def _probability_below(self, x: np.ndarray, is_below: np.ufunc) -> np.ndarray:
        """Return the greatest u for which `is_below(ppf(u), x)`, ignoring any truncation.

        Positive doubles are ordered as their bits are, so bisection of the bits is exact in 62
        steps. The result is 0 if there is no such u, and 1 if the last double under 1 is one.
        """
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
        # A Python function must run on one thread.
        return Plan(formula, params, _PYTHON_NANOSECONDS, finish, serial=True)

    def _inside_as_float32(self, u: np.ndarray) -> np.ndarray:
        return rounded_inside(self._inside(u), *self._bounds)

    def _tail(self, given: ArrayLike, upper: bool) -> np.ndarray:
        """Return `sf` if `upper`, and otherwise `cdf`."""
        x = checks.within("x", given, checks.NOT_NAN).astype(float)
        (start, stop), (low, high) = self._u_range, self._bounds
        u = np.clip(self._probability_below(x, np.less_equal), start, stop)
        u = np.where(x >= high, stop, np.where(x < low, start, u))
        return ((stop - u if upper else u - start) / (stop - start))[()]

    @property
    def _given(self) -> dict[str, Any]:
        return {k: v for k, v in self._arguments.items() if k == "ppf" or math.isfinite(v)}

    @cached_property
    def _flats_and_slopes(self) -> tuple[bool, bool]:
        return _has_flats_and_slopes(self._values, self.cdf, *self._u_range)

    @property
    def _has_atoms(self) -> bool:
        has_flats, _ = self._flats_and_slopes
        return has_flats

    @property
    def _has_density(self) -> bool:
        has_flats, has_slopes = self._flats_and_slopes
        return has_slopes or not has_flats

    @np.errstate(divide="ignore")
    def _log_density(self, x: np.ndarray) -> np.ndarray:
        (start, stop), (low, high), x = self._u_range, self._bounds, x.astype(float)
        u = self._probability_below(x, np.less_equal)
        if self._has_atoms:
            result = np.log(u - self._probability_below(x, np.less))
        else:
            is_reached = ((u > 0) | (x == low)) & ((u < 1) | math.isfinite(high)) & np.isfinite(x)
            result = np.where(is_reached, -_log_slope(self._values, u), -math.inf)
        return np.where((x >= low) & (x <= high), result - math.log(stop - start), -math.inf)

    @cached_property
    def _integrated(self) -> Moments:
        return _moments(
            self._values, self._u_range, (self._arguments["low"], self._arguments["high"])
        )

    def _scaled_moments(self) -> Moments:
        return self._integrated

    def _truncated(self, lows: np.ndarray, highs: np.ndarray) -> Self:
        (low, high), (ppf, least, most) = scalar_bounds(lows, highs), self._arguments.values()
        return type(self)(ppf, max(low, least), min(high, most))


def from_ppf(ppf: Callable[[Any], Any]) -> Distribution[float, np.float64]:
    """Return the distribution that has a quantile function of your own.

    A draw is ``ppf(u)`` for one uniform `u`. Nothing is fitted, so it is as accurate as your
    function.

    Parameters
    ----------
    ppf : callable
        ``ppf(u)`` is the inverse of the CDF. On (0, 1) it must never decrease or return NaN. A
        numba ``@njit`` function of one float is compiled into the sampling loop. Any other function
        is called on one thread, with arrays of `u` if it takes them.

    Returns
    -------
    Distribution
        A distribution of float64 draws, with every method of `Distribution`. It keeps `ppf`, so it
        can be pickled only if `ppf` can, and used in compiled code only if `ppf` is an ``@njit``
        function. Its `truncate` takes only scalar bounds.

    Raises
    ------
    ValueError
        If `ppf` decreases or returns NaN at one of about a thousand points that are checked. A NaN
        elsewhere raises when it is drawn, but a decrease elsewhere goes unnoticed.
    TypeError
        If `ppf` is not callable, or does not return real numbers.

    See Also
    --------
    from_cdf : For a CDF with no known inverse.
    from_pdf : For a density.

    Notes
    -----
    The other methods are derived from `ppf` numerically: the CDF by bisection, the density by
    finite differences, and the moments by quadrature. Values that have a positive probability are
    looked for at 4,096 values of `u`, so a lighter one can be missed. Since `u` cannot come closer
    to 1 than about 1e-16, `sf` and `isf` cannot resolve a smaller upper tail. See
    :doc:`/your-own-distribution`, and :doc:`/methods` for the accuracy of each.

    Examples
    --------
    This is Kumaraswamy's distribution, whose CDF is :math:`1 - (1 - x^2)^5`:

    >>> kumaraswamy = fi.from_ppf(lambda u: (1 - (1 - u) ** 0.2) ** 0.5)
    >>> kumaraswamy.sample(4, rng=1).round(3)
    array([0.249, 0.523, 0.211, 0.237])
    >>> float(kumaraswamy.cdf(0.5).round(4))
    0.7627
    """
    return FromPpf(ppf)
