"""From a new process to its first draw, and the first call of a method with nothing cached."""

import os
import subprocess
import sys
import tempfile

import pytest
from jobs import TIMES

FIRST_CALL = """
import time
began = time.perf_counter()
import numpy as np, fastinv
rng = fastinv.default_rng(1)
imported = time.perf_counter()
rng.{}
print(imported - began, time.perf_counter() - imported)
"""
CALLS = ["exponential()", "normal(size=10**6)", "poisson([3, 30])", "gamma(2.5)", "beta(2, 5, 100)"]
CALLS += [
    "gamma(2.5, size=10**6)",
    "beta(2, 5, 10**6)",
    "choice(9, p=[1 / 9] * 9)",
    "permutation(9)",
]
CALLS += ["multinomial(9, [0.5, 0.5])", "noncentral_f(3, 9, 2)", "multivariate_normal([0], [[1]])"]


@pytest.mark.parametrize("call", CALLS)
def test_first_call(call):
    def run(folder):
        command = [sys.executable, "-c", FIRST_CALL.format(call)]
        printed = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": folder})
        return [float(seconds) for seconds in printed.split()]

    times = []
    for _ in range(2):
        with tempfile.TemporaryDirectory() as folder:
            (_, empty), (importing, filled) = run(folder), run(folder)
            times.append((importing, empty, filled))
    least = dict(zip(("import", "empty cache", "filled cache"), map(min, *times), strict=True))
    TIMES.setdefault("A process's first call, s", {})[f"`{call}`"] = least
