"""The price of a call that is void once the stock falls to a barrier, on every core, cached."""

import numpy as np
from numba import njit, prange


@njit(parallel=True, cache=True)
def price(paths, steps):
    total = 0.0
    for _path in prange(paths):
        level = lowest = 0.0
        for _ in range(steps):
            level += np.random.normal(-0.02 / steps, 0.2 / steps**0.5)
            lowest = min(lowest, level)
        total += max(100 * np.exp(level) - 100, 0) * (lowest > np.log(0.85))
    return total / paths


print(price(300_000, 252))
