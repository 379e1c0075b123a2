"""Probabilities of intervals and points, from whichever tail keeps their digits.

Telling a point's own mass from that of a pole, which rounding piles on the nearest double.
"""

import math
from collections.abc import Callable

import numpy as np

from .. import _checks as checks
from .base.distribution import Distribution


def preceding(x: np.ndarray, integer: bool) -> np.ndarray:
    """The greatest int64 or double under `x`, or else the least there is."""
    if integer:
        return np.asarray(np.maximum(checks.ceil_to_int64(x), checks.INT64_MIN + 1) - 1)
    return np.asarray(np.nextafter(x.astype(float), -math.inf))


def mass_between(dist: Distribution, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """`P(start < X <= stop)`."""
    below = dist.cdf(stop)
    mass = np.where(below <= 0.5, below - dist.cdf(start), dist.sf(start) - dist.sf(stop))
    return np.maximum(mass, 0.0)


_NEARBY = 2**10  # doubles


@np.errstate(over="ignore", invalid="ignore")
def stand_alone(cdf: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Whether each point has far more mass than its neighbours together."""
    reach = np.nan_to_num(_NEARBY * abs(np.spacing(x)))
    start, before, at, stop = cdf(np.array([x - reach, np.nextafter(x, -np.inf), x, x + reach]))
    return (stop - at) + (before - start) < 1e-3 * (at - before)
