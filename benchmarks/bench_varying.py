"""A law that changes at every draw, against the compiled loop that a user would write for it."""

from functools import cache, partial

import numpy as np
from jobs import OURS, Job, timing
from numba import njit

import fastinv as fi

N = 200_000
RNG, PCG64 = fi.default_rng(1, threads=1), np.random.default_rng(1)
ENERGIES = np.exp(PCG64.uniform(-4, 3, N))  # in units of the electron's rest energy
MEANS = PCG64.normal(0, 1.5, N)
TRANSITIONS = PCG64.dirichlet(np.ones(100), 100)
STATES = PCG64.integers(0, 100, N)


@cache
def compton():
    def klein_nishina(cosine, energy):
        loss = 1 + energy * (1 - cosine)
        return (loss + 1 / loss + cosine**2 - 1) / loss**2

    return fi.family_from_pdf(klein_nishina, (0.01, 21), (-1, 1))


@njit
def cosine_by_kahn(rng, energy):
    while True:
        is_first_track = rng.random() * (2 * energy + 9) <= 2 * energy + 1
        loss = 1 + 2 * energy * rng.random()
        if not is_first_track:
            loss = (2 * energy + 1) / loss
        cosine = 1 - (loss - 1) / energy
        chance = 4 * (loss - 1) / loss**2 if is_first_track else (cosine**2 + 1 / loss) / 2
        if rng.random() <= chance:
            return cosine


@njit
def positive_by_robert(rng, mean):
    """Robert (1995): plain normals while enough are positive, and otherwise an exponential tail."""
    if mean > -0.3:
        x = 0.0
        while x <= 0:
            x = mean + rng.standard_normal()
        return x
    rate = (np.sqrt(mean * mean + 4) - mean) / 2
    while True:
        x = rng.standard_exponential() / rate
        if rng.random() < np.exp(-0.5 * (x - mean - rate) ** 2):
            return x


@njit
def positive_by_truncation(rng, mean):
    return rng.draw(fi.Normal(mean).truncate(0))


def summing(draw):
    @njit
    def total(rng, values):
        result = 0.0
        for value in values:
            result += draw(rng, value)
        return result

    return total


@njit
def total_from_family(rng, family, values):
    result = 0.0
    for value in values:
        result += rng.draw(family(value))
    return result


@njit
def chain_by_rows(rng, rows):
    state = 0
    for _ in range(N):
        state = rng.draw(rows[state])
    return state


@njit
def chain_by_search(rng, cumulative):
    state = 0
    for _ in range(N):
        state = np.searchsorted(cumulative[state], rng.random())
    return state


@njit
def steps_by_search(rng, cumulative, states):
    return np.array([np.searchsorted(cumulative[state], rng.random()) for state in states])


ROWS, CUMULATIVE = fi.Discrete(TRANSITIONS), TRANSITIONS.cumsum(axis=1)
CUMULATIVE[:, -1] = 1
KAHN = partial(summing(cosine_by_kahn), PCG64, ENERGIES)
ROBERT = partial(summing(positive_by_robert), PCG64, MEANS)


def job(row, column, ours, peer):
    contenders = {OURS: lambda: ours, "a loop in `@njit`": lambda: peer}
    return Job("A new law at every draw, ns a draw", (row, column), contenders, N)


ANGLE = "Compton angle, against Kahn's rejection"
STEP = "Markov step among 100 states, against `searchsorted`"
POSITIVE = "positive normal, against Robert's rejection"
ARRAY, SINGLY = "an array", "singly in `@njit`"

COMPTON_FIT = Job(
    "Set-up of `family_from_pdf`, s", "Compton", {"set-up": lambda: compton.__wrapped__}, 1e9
)
test_set_up = timing([COMPTON_FIT])
test_varying = timing(
    [
        job(ANGLE, ARRAY, lambda: compton()(ENERGIES).sample(rng=RNG), KAHN),
        job(ANGLE, SINGLY, lambda: total_from_family(RNG, compton(), ENERGIES), KAHN),
        job(
            STEP,
            ARRAY,
            lambda: ROWS[STATES].sample(rng=RNG),
            partial(steps_by_search, PCG64, CUMULATIVE, STATES),
        ),
        job(
            STEP,
            SINGLY,
            partial(chain_by_rows, RNG, ROWS),
            partial(chain_by_search, PCG64, CUMULATIVE),
        ),
        job(POSITIVE, ARRAY, lambda: fi.Normal(MEANS).truncate(0).sample(rng=RNG), ROBERT),
        job(POSITIVE, SINGLY, partial(summing(positive_by_truncation), RNG, MEANS), ROBERT),
    ]
)
