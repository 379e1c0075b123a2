"""Probabilities of intervals and points, from whichever tail keeps their digits."""

import math

import numpy as np

from .. import _checks as checks
from .._core.distribution import Distribution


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
