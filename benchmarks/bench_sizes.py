"""Exponential draws at every size, and what a second thread gains. The largest takes 4 GB."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import peers
from jobs import Job, timing

import fastinv as fi

ONE, TWO = (fi.default_rng(1, threads=threads) for threads in (1, 2))
SFC64 = peers.NUMPY["NumPy SFC64"]
SWEEP = "Exponential draws by size, ns a draw"
THREADS = "2^24 draws into `out`, ns a draw"


def into(method, size, *args):
    return lambda: partial(method, *args, out=np.empty(size))


def sweep(power):
    size = 10**power
    contenders = {
        "1 thread": lambda: partial(ONE.standard_exponential, size),
        "2 threads": lambda: partial(TWO.standard_exponential, size),
        "1 thread, `out=`": into(ONE.standard_exponential, size),
        "2 threads, `out=`": into(TWO.standard_exponential, size),
        "NumPy SFC64": lambda: partial(SFC64.standard_exponential, size),
        "NumPy, `out=`": into(SFC64.standard_exponential, size),
    }
    return Job(SWEEP, f"10^{power}", contenders, size, seconds=0.1)


def scaling(method, *args):
    two, one = (into(getattr(rng, method), 2**24, *args) for rng in (TWO, ONE))
    return Job(THREADS, f"`{method}`", {"1 thread": one, "2 threads": two}, 2**24)


def filling():
    """What the memory allows."""

    def on(threads):
        parts, pool = np.split(np.empty(2**24), threads), ThreadPoolExecutor(threads)
        return lambda: list(pool.map(lambda part: part.fill(0.5), parts))

    contenders = {
        f"{threads} thread{'s'[: threads - 1]}": partial(on, threads) for threads in (1, 2)
    }
    return Job(THREADS, "`out.fill`", contenders, 2**24)


METHODS = [("random",), ("exponential",), ("weibull", 1.5), ("normal",), ("standard_gamma", 2.5)]
test_threads = timing([*(scaling(*method) for method in METHODS), filling()])
test_sweep = timing([sweep(power) for power in range(3, 9)])
