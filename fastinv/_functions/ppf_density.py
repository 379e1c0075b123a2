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


def moments(ppf: Function, isf: Function, is_whole: tuple[bool, bool]) -> Moments:
    """A tail that is not truncated may be a power, even if rounding gives it an end."""
    indices, deepest = np.full((2, 1), math.inf), [1020.0, 53.0]
    for side, quantile in enumerate((ppf, isf)):
        if is_whole[side]:
            # Some formulas take `u` from 1, and so give out early in the lower tail too.
            for depth in _DEEPEST[side:]:
                x = quantile(2.0 ** (_HALVINGS * np.arange(3, -1, -1) - depth))
                if np.isfinite(x).all() and np.diff(x).all():
                    break
            indices[side] = tail_index(x, _HALVINGS)
            if indices[side, 0] < 4:
                deepest[side] = depth
            elif depth < 53:
                deepest[side] = 53
    mean, spread, unit = integrated(
        lambda _, q, from_above: (isf if from_above else ppf)(q),
        indices,
        np.array([[-math.inf], [math.inf]]),
        (deepest[0], deepest[1]),
    )
    return Moments(mean[0], spread[0], unit[0])
