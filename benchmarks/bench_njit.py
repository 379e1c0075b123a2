"""What a compiled loop can do with fastinv that has no twin in NumPy."""

from functools import partial

import numpy as np
import peers
from jobs import OURS, Job, timing
from numba import njit

import fastinv as fi

N = 2**20
WEIGHTS = np.random.default_rng(3).random(1000)
RNG, SFC64 = fi.default_rng(1), peers.NUMPY["NumPy SFC64"]


@njit
def draws(rng, table):
    total = 0
    for _ in range(N):
        total += rng.draw(table)
    return total


@njit
def searches(rng, cumulative):
    total = 0
    for _ in range(N):
        total += np.searchsorted(cumulative, rng.random())
    return total


@njit
def substreams(rng, count):
    total = 0.0
    for i in range(count):
        total += rng.substream(i).random()
    return total


def spawned(rng, count):
    """numba cannot make a NumPy generator, so this is the nearest that NumPy offers."""
    return sum(child.random() for child in rng.spawn(count))


def job(name, ours, numpys, units=N):
    contenders = {OURS: lambda: ours, "NumPy SFC64": lambda: numpys}
    return Job("Inside `@njit`, ns a draw", name, contenders, units)


test_njit = timing(
    [
        job(
            "`rng.draw(table)`, 1000 weights",
            partial(draws, RNG, fi.Discrete(WEIGHTS)),
            partial(searches, SFC64, np.cumsum(WEIGHTS) / WEIGHTS.sum()),
        ),
        job(
            "`rng.substream(i).random()`",
            partial(substreams, RNG, 1000),
            partial(spawned, SFC64, 1000),
            1000,
        ),
    ]
)
