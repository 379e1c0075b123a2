"""`fastinv.random`'s functions against `numpy.random`'s, from Python and inside `@njit`."""

from functools import partial

import numpy as np
from jobs import OURS, Job, timing
from numba import njit

import fastinv.random

MODULES = {OURS: fastinv.random, "NumPy": np.random}
ITEMS = np.arange(50.0)
# Each call, but for its size.
CALLS = [
    *("random(", "rand(", "randn(", "standard_normal(", "randint(0, 100, ", "uniform(0.0, 2.0, "),
    *("normal(1.0, 2.0, ", "exponential(2.0, ", "lognormal(0.0, 0.5, ", "weibull(1.5, "),
    *("poisson(12.0, ", "binomial(40, 0.3, ", "gamma(2.5, 1.0, ", "beta(2.0, 5.0, "),
    "choice(items, ",
]
LOOP = """
def loop(count, items):
    total = 0.0
    for _ in range(count):
        total += random.{call}{size}){first}
    return total
"""


def cell(table, call, size, draws, prepare):
    count = max(1, draws // (size or 1))

    def contender(module):
        scope = {"random": module}
        exec(LOOP.format(call=call, size=size or "", first="[0]" * bool(size)), scope)
        return partial(prepare(scope["loop"]), count, ITEMS)

    contenders = {side: partial(contender, module) for side, module in MODULES.items()}
    name = f"`{call.partition('(')[0]}`", f"size={size}"
    return Job(table, name, contenders, units=count * (size or 1), seconds=0.02)


test_from_python = timing(
    cell("`fastinv.random` from Python, ns a draw", call, size, 20_000, lambda loop: loop)
    for call in CALLS
    for size in (None, 10, 100, 1000, 5000, 100_000)
)
test_in_njit = timing(
    cell("`fastinv.random` inside `@njit`, ns a draw", call, size, 200_000, njit)
    for call in CALLS
    for size in (None, 100)
)
