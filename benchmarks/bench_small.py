"""Calls so small that overhead is all that counts."""

from functools import partial

import peers
from jobs import OURS, Job, timing

import fastinv as fi

GENERATORS = {OURS: fi.default_rng(1), **peers.NUMPY}
CALLS = {
    "random": (),
    "exponential": (2.0,),
    "weibull": (1.5,),
    "normal": (0.0, 2.0),
    "integers": (0, 100),
    "poisson": (30.0,),
    "binomial": (100, 0.3),
    "gamma": (2.5, 1.0),
}


def small(method, size):
    def contender(rng):
        return lambda: partial(getattr(rng, method), *CALLS[method], size)

    contenders = {name: contender(rng) for name, rng in GENERATORS.items()}
    return Job("Small calls, ns a call", f"`{method}`, `size={size}`", contenders)


test_small = timing([small(method, size) for method in CALLS for size in (None, 10)])
