"""The laws that mkl_random is fastest at, 2**20 draws on one thread.

To hold both sides to AVX2, start pytest with these in its environment:

    NUMBA_CPU_NAME=skylake NUMBA_CPU_FEATURES= MKL_ENABLE_INSTRUCTIONS=AVX2
"""

from functools import partial

import peers
from jobs import OURS, Job, timing

import fastinv as fi

N = 2**20
RNG = fi.default_rng(1, threads=1)
CALLS = {
    "exponential": ("standard_exponential",),
    "normal": ("standard_normal",),
    "lognormal (0.1, 0.5)": ("lognormal", 0.1, 0.5),
    "Weibull 1.5": ("weibull", 1.5),
    "Gumbel": ("gumbel", 0, 1),
    "Laplace": ("laplace", 0, 1),
    "Rayleigh": ("rayleigh", 1),
    "Cauchy": ("standard_cauchy",),
    "Pareto 3": ("pareto", 3),
    "gamma 2.5": ("standard_gamma", 2.5),
    "beta (2.5, 4)": ("beta", 2.5, 4),
    "t 5": ("standard_t", 5),
}


def job(name, method, *args):
    def contender(get):
        return lambda: partial(getattr(get(), method), *args, size=N)

    contenders = {OURS: contender(lambda: RNG), "mkl_random": contender(peers.mkl)}
    contenders["NumPy SFC64"] = contender(lambda: peers.NUMPY["NumPy SFC64"])
    return Job("Against mkl_random, ns a draw", name, contenders, N)


test_mkl = timing([job(name, *call) for name, call in CALLS.items()])
