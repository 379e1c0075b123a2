"""Every method against NumPy's: by size, by the kind of its parameters, and inside `@njit`."""

import itertools
from functools import cache, partial

import numpy as np
from jobs import OURS, Job, timing
from numba import njit
from report import COMPILED, LAWS, SEQUENCES

import fastinv as fi

SOURCE = np.random.default_rng(0)
GENERATORS = {OURS: fi.default_rng(1, threads=1), "NumPy": np.random.default_rng(1)}
SIZES = (None, 10, 100, 1000, 5000, 100_000)
PLACE, SPREAD = (-1.0, 1.0), (1.0, 2.0)

# The range of each parameter; one that starts with an int is of integers.
RANGES = {
    "random": [],
    "standard_normal": [],
    "standard_cauchy": [],
    "uniform": [PLACE, (2.0, 3.0)],
    "integers": [(0, 5), (10, 1000)],
    **{name: [PLACE, SPREAD] for name in ("normal", "lognormal", "logistic", "laplace", "gumbel")},
    **{name: [SPREAD] for name in ("exponential", "rayleigh")},
    **{name: [(0.5, 4)] for name in ("weibull", "pareto", "power")},
    "triangular": [PLACE, SPREAD, (3.0, 4)],
    "gamma": [(0.3, 30), SPREAD],
    "beta": [(0.5, 30), (0.5, 60)],
    "chisquare": [(1.0, 40)],
    "standard_t": [(2.0, 30)],
    "f": [(2.0, 20), (5.0, 40)],
    "noncentral_chisquare": [(1.0, 8), (0.1, 50)],
    "noncentral_f": [(2.0, 20), (5.0, 40), (0.1, 10)],
    "wald": [SPREAD, (0.5, 4)],
    "vonmises": [PLACE, (0.1, 10)],
    "poisson": [(0.1, 200)],
    "binomial": [(1, 500), (0.01, 0.99)],
    "geometric": [(0.01, 0.9)],
    "negative_binomial": [(0.5, 20), (0.1, 0.9)],
    "hypergeometric": [(30, 500), (30, 500), (1, 50)],
    "zipf": [(1.5, 4)],
    "logseries": [(0.1, 0.95)],
}
NOT_IN_NUMBA = {"gumbel", "vonmises", "hypergeometric"}  # for NumPy's generator


def columns(name, count):
    return [
        (SOURCE.integers if isinstance(low, int) else SOURCE.uniform)(low, high, count)
        for low, high in RANGES[name]
    ]


def repeats(size):
    return max(1, min(200, 24_000 // (size or 1)))


def cell(table, row, column, contender):
    contenders = {side: partial(contender, rng) for side, rng in GENERATORS.items()}
    return Job(table, (row, column), contenders, seconds=0.02)


def calling(name, batches):
    """Each round calls the method with every tuple of arguments in the next batch."""

    def contender(rng):
        method, coming = getattr(rng, name), itertools.cycle(batches())

        def run():
            for arguments in next(coming):
                method(*arguments)

        return run

    return contender


def law_cell(name, kind, size):
    count = repeats(size)

    @cache
    def batches():
        if kind == "changing":  # more sets than any cache of tables holds
            sets = [
                zip(*(c.tolist() for c in columns(name, count)), strict=True) for _ in range(40)
            ]
            return [[(*values, size) for values in batch] for batch in sets]
        if kind == "fixed":
            return [[(*(np.sort(c)[4].item() for c in columns(name, 9)), size)] * count]
        return [[(*columns(name, size), size)] * count]

    return cell(LAWS, name, f"{kind} {size}", calling(name, batches))


def shares(count):
    return SOURCE.dirichlet(np.ones(count))


def correlated(dim):
    return np.zeros(dim), 0.3 + 0.7 * np.eye(dim)


# For a length n: the method and its arguments.
CALLS = {
    "choice, one item": lambda n: ("choice", SOURCE.random(n)),
    "choice, n items": lambda n: ("choice", SOURCE.random(n), n),
    "choice by p, one": lambda n: ("choice", n, None, True, shares(n)),
    "choice by p, n": lambda n: ("choice", n, n, True, shares(n)),
    "choice, distinct": lambda n: ("choice", 10 * n, n, False),
    "choice by p, distinct": lambda n: ("choice", 2 * n, n, False, shares(2 * n)),
    "permutation": lambda n: ("permutation", n),
    "shuffle": lambda n: ("shuffle", SOURCE.random(n)),
    "shuffle, a list": lambda n: ("shuffle", list(range(n))),
    "shuffle, rows": lambda n: ("shuffle", SOURCE.random((n, 8))),
    "permuted": lambda n: ("permuted", SOURCE.random(n)),
    "bytes": lambda n: ("bytes", 8 * n),
    "multinomial, n categories": lambda n: ("multinomial", 10 * n, shares(n)),
    "multinomial, n rows": lambda n: ("multinomial", 100, shares(6), n),
    "dirichlet, n categories": lambda n: ("dirichlet", SOURCE.uniform(0.3, 9, n)),
    "dirichlet, n rows": lambda n: ("dirichlet", SOURCE.uniform(0.3, 9, 6), n),
    "multivariate_hypergeometric": lambda n: ("multivariate_hypergeometric", [90, 40, 70], 50, n),
    "multivariate_normal, 3": lambda n: ("multivariate_normal", *correlated(3), n),
    "multivariate_normal, 50": lambda n: ("multivariate_normal", *correlated(50), n),
    "parameter: a list": lambda n: ("exponential", SOURCE.random(n).tolist()),
    "parameter: integers": lambda n: ("poisson", SOURCE.integers(0, 99, n)),
    "parameter: float32": lambda n: ("normal", SOURCE.random(n, "f4"), 2),
    "parameter: strided": lambda n: ("normal", SOURCE.random((n, 2))[:, 0], 2),
    "parameter: a row": lambda n: ("normal", SOURCE.random(3), 2, (n, 3)),
    "parameter: a column": lambda n: ("gamma", SOURCE.uniform(1, 9, (n, 1)), 2, (n, 4)),
    "dtype: float32": lambda n: ("standard_normal", n, np.float32),
    "dtype: int32": lambda n: ("integers", 0, 99, n, np.int32),
}


def sequence_cell(label, length):
    name, *arguments = CALLS[label](length)
    return cell(
        SEQUENCES, label, f"n {length}", calling(name, lambda: [[arguments] * repeats(length)])
    )


def compiled_cell(name, size):
    arguments = [f"given[{k}][i & 1023]" for k in range(len(RANGES[name]))]
    draw = f"rng.{name}({', '.join([*arguments, f'size={size}'])}){'[0]' * bool(size)}"
    scope, given = {}, columns(name, 1024)
    exec(f"def loop(rng, n, *given):\n s = 0.0\n for i in range(n): s += {draw}\n return s", scope)
    loop = njit(scope["loop"])
    return cell(
        COMPILED,
        name,
        f"@njit {size}",
        lambda rng: partial(loop, rng, 10**5 // (size or 1), *given),
    )


test_laws = timing(
    [
        law_cell(name, kind, size)
        for name, ranges in RANGES.items()
        for kind in (("fixed", "changing", "array") if ranges else ("fixed",))
        for size in SIZES
        if size or kind != "array"
    ]
)
test_sequences = timing([sequence_cell(label, length) for label in CALLS for length in SIZES[1:]])
test_compiled = timing(
    [compiled_cell(name, n) for name in RANGES if name not in NOT_IN_NUMBA for n in (None, 100)]
)
