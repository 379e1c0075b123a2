"""The Ising model by Metropolis steps, compiled at every run."""

import numpy as np
from numba import njit


@njit
def magnetization(side, coupling, steps):
    np.random.seed(1)
    spins = np.ones((side, side))
    for _ in range(steps):
        i, j = np.random.randint(side), np.random.randint(side)
        field = spins[i - 1, j] + spins[i + 1 - side, j] + spins[i, j - 1] + spins[i, j + 1 - side]
        if np.random.exponential() > 2 * coupling * spins[i, j] * field:
            spins[i, j] *= -1
    return spins.mean()


print(magnetization(50, 0.5, 20_000_000))
