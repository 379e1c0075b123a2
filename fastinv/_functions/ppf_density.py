"""What a quantile function's values tell of its atoms, its density and its moments."""

import math
from collections.abc import Callable

import numpy as np

from .._core.integration import integrated, tail_index
from .._engine.law import Moments
from .point_masses import stand_alone

Function = Callable[[np.ndarray], np.ndarray]

_PROBES = 2**12
_HALVINGS = 4
_DEEPEST = 120, 40  # halvings of each tail; `u` has few digits left of an upper one
_STEPS = np.array([-2.0, -1, 1, 2])


def has_flats_and_slopes(
    ppf: Function, cdf: Function, start: float, stop: float
) -> tuple[bool, bool]:
    """At evenly spread `u`, so a lighter atom may fall between two of them."""
    shares = (np.arange(_PROBES) + np.array([[0.45], [0.5], [0.55]])) / _PROBES
    x = ppf(start + (stop - start) * shares)
    is_flat, rises = np.diff(x, axis=0) == 0, np.diff(x, axis=0) > 0
    close = ppf(start + (stop - start) * (shares[1] + np.array([[-1e-8], [1e-8]])))
    flats = np.unique(x[1, is_flat.all(axis=0)])
    has_slopes = bool((rises.all(axis=0) & (close[0] < close[1])).any())
    return bool(stand_alone(cdf, flats).any() if has_slopes else flats.size), has_slopes


def _clear_of_ends(ppf: Function, u: np.ndarray) -> np.ndarray:
    """Moved inwards, by 2**-16 at most, where `ppf` is too near an end's value to show a slope."""
    u = np.clip(u, 1e-300, 1 - 2.0**-51)
    for margin in 2.0 ** np.arange(-48, -15, 4):
        tail = np.minimum(u, 1 - u)
        if (tail < margin).any():
            left, right = ppf(np.array([u - tail / 2, u + tail / 2]))
            is_blurred = right - left < 2**24 * abs(np.spacing(right))
            u = np.where(is_blurred, np.clip(u, margin, 1 - margin), u)
    return u


@np.errstate(all="ignore")
def log_slope(ppf: Function, u: np.ndarray) -> np.ndarray:
    """The logarithm of `ppf`'s derivative, by differences of fourth order; `inf` at a jump."""
    u = _clear_of_ends(ppf, u)
    step = np.maximum(2.0 ** np.floor(np.log2(np.minimum(u, 1 - u)) - 10), np.spacing(u))
    far_left, left, right, far_right = ppf(u + np.multiply.outer(_STEPS, step))
    near, far = right - left, far_right - far_left
    rise = np.where(abs(far - 2 * near) < 0.1 * near, (8 * near - far) / 6, near)
    before, after = ppf(np.array([u, np.nextafter(u, 1)]))
    is_jump = (after - before > 0.9 * near) & (near > 64 * abs(np.spacing(after)))
    return np.where(is_jump | ~(rise < math.inf), math.inf, np.log(abs(rise)) - np.log(2 * step))


class _Tail:
    """The quantile by the probability beyond it. A steady power goes on past the last `u`."""

    def __init__(self, ppf: Function, is_upper: bool, is_reached: bool) -> None:
        self._ppf, self._is_upper, self.index = ppf, is_upper, math.inf
        self.gives_out = False
        if not is_reached:
            return
        # Some formulas take `u` from 1, and so give out early in the lower tail too.
        for depth in _DEEPEST[is_upper:]:
            x = self._at(2.0 ** (_HALVINGS * np.arange(3, -1, -1) - depth))
            if np.isfinite(x).all() and np.diff(x).all():
                break
        index = tail_index(x, _HALVINGS)
        self.gives_out = depth < 53
        if math.isfinite(index) and (index < 4 or self.gives_out):
            self.index, self._last = index, 2.0**-depth
            self._reach = (x[-1] - x[-2]) / -math.expm1(-_HALVINGS * math.log(2) / index)
            self._origin = x[-1] - self._reach if np.isfinite(x[-1]) else 0.0

    def _at(self, tail: np.ndarray) -> np.ndarray:
        return self._ppf(np.clip(1 - tail if self._is_upper else tail, math.ulp(0), 1 - 2.0**-53))

    def __call__(self, tail: np.ndarray) -> np.ndarray:
        exact = np.maximum(tail, self._last)
        exact = 1 - (1 - exact) if self.gives_out else exact
        x = self._at(exact)
        return x + (x - self._origin) * np.expm1(np.log(exact / tail) / self.index)

    def beyond(self, bound: float, rounded: float) -> float:
        """The probability past a bound, of which `rounded` has few digits or none."""
        if math.isinf(self.index) or rounded > self._last or not math.isfinite(self._reach):
            return rounded
        return self._last * abs(self._reach / (bound - self._origin)) ** self.index


@np.errstate(all="ignore")
def moments(ppf: Function, share: tuple[float, float], bounds: tuple[float, float]) -> Moments:
    """Over a share of `u`. A tail may be a power, even if rounding gives it an end."""
    cut_off, width = (share[0], 1 - share[1]), share[1] - share[0]
    tails = [_Tail(ppf, bool(side), cut_off[side] < 2.0**-16) for side in (0, 1)]
    beyond = [*map(_Tail.beyond, tails, bounds, cut_off)]

    def quantiles(_: np.ndarray, q: np.ndarray, from_above: bool) -> np.ndarray:
        if math.isinf(tails[from_above].index):
            u = share[1] - width * q if from_above else share[0] + width * q
            return np.clip(ppf(np.clip(u, math.ulp(0), 1 - 2.0**-53)), *bounds)
        return np.clip(tails[from_above](beyond[from_above] + width * q), *bounds)

    lower, upper = (
        53.0 if math.isinf(tail.index) and (tail.gives_out or side) else 980.0
        for side, tail in enumerate(tails)
    )
    indices, ends = np.array([[[tail.index] for tail in tails], [[end] for end in bounds]])
    mean, spread, unit = integrated(quantiles, indices, ends, (lower, upper))
    return Moments(mean[0], spread[0], unit[0])
