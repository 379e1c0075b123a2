"""From a new process to its first draw."""

import os
import subprocess
import sys
import tempfile

from jobs import OURS, Job, timing

FIRST_DRAW = "import fastinv; fastinv.default_rng(1).exponential()"
TRIVIAL = "import numba; numba.njit(lambda x: x + 1)(1)"


def run(script, **environment):
    subprocess.run([sys.executable, "-c", script], env=os.environ | environment, check=True)


def with_an_empty_cache():
    with tempfile.TemporaryDirectory() as folder:
        run(FIRST_DRAW, NUMBA_CACHE_DIR=folder)


def job(name, ours):
    contenders = {OURS: lambda: ours, "one trivial `@njit` function": lambda: lambda: run(TRIVIAL)}
    return Job("New process to first draw, ms", name, contenders, units=1e6, rounds=7)


test_startup = timing(
    [job("warm cache", lambda: run(FIRST_DRAW)), job("empty cache", with_an_empty_cache)]
)
