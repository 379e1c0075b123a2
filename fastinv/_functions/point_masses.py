"""Telling a point's own mass from that of a pole, which rounding piles on the nearest double."""

from collections.abc import Callable

import numpy as np

_NEARBY = 2**10  # doubles


@np.errstate(over="ignore", invalid="ignore")
def stand_alone(cdf: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """Whether each point has far more mass than its neighbours together."""
    reach = np.nan_to_num(_NEARBY * abs(np.spacing(x)))
    start, before, at, stop = cdf(np.array([x - reach, np.nextafter(x, -np.inf), x, x + reach]))
    return (stop - at) + (before - start) < 1e-3 * (at - before)
