"""The probabilities of intervals and of single points, from a distribution's `cdf` and `sf`.

These NumPy helpers serve mixtures, shifted or scaled laws, laws from users' functions, and plots.
"""

import math
from collections.abc import Callable

import numpy as np

from .. import _checks as checks
from .base.distribution import Distribution

# A point is an atom if the `_NEARBY` doubles on each side of it together hold less than
# `_NEARBY_FRACTION` of its own mass. Both numbers are heuristics.
_NEARBY = 2**10
_NEARBY_FRACTION = 1e-3


def preceding(x: np.ndarray, integer: bool) -> np.ndarray:
    """Return the greatest int64 or double under `x`, or else the least there is.

    The CDF there is `P(X < x)`.
    """
    if integer:
        return np.asarray(np.maximum(checks.ceil_to_int64(x), checks.INT64_MIN + 1) - 1)
    return np.asarray(np.nextafter(x.astype(float), -math.inf))


def mass_between(dist: Distribution, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Return `P(start < X <= stop)`, as a difference in whichever tail keeps its digits."""
    below = dist.cdf(stop)
    mass = np.where(below <= 0.5, below - dist.cdf(start), dist.sf(start) - dist.sf(stop))
    return np.maximum(mass, 0.0)


@np.errstate(over="ignore", invalid="ignore")
def are_atoms(cdf: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Return whether each point is a true atom, with far more mass than its neighbours together.

    Rounding piles the mass near a pole of a density on the nearest double, which then looks like an
    atom. But the doubles around a pole are heavy too, and those around a true atom are not.
    """
    # The spacing at an infinite point is NaN, which becomes 0.
    radius = np.nan_to_num(_NEARBY * abs(np.spacing(x)))
    start, before, at, stop = cdf(np.array([x - radius, np.nextafter(x, -np.inf), x, x + radius]))
    return (stop - at) + (before - start) < _NEARBY_FRACTION * (at - before)
