"""The mean wait in many queues with one server each, on every core, compiled at every run."""

import numpy as np
from numba import njit, prange


@njit(parallel=True)
def mean_wait(queues, customers):
    total = 0.0
    for _queue in prange(queues):
        wait = 0.0
        for _ in range(customers):
            wait = max(0.0, wait + np.random.gamma(2.0, 0.4) - np.random.exponential(1.0))
            total += wait
    return total / (queues * customers)


print(mean_wait(1000, 15_000))
