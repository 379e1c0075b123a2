"""What `fastinv compile` compiles. It finds the methods and the routines by itself."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastinv

from .._compiler import loading
from .._compiler.routines import Routine
from .._generator import choice, shuffling, vector_draws  # noqa: F401 (they define routines)
from .._generator.method import FamilyMethod, Method

_MANY = 2**19  # draws, for which any table is built


def _use(dist: fastinv.Distribution) -> None:
    rng = fastinv.default_rng(1)
    for size in (None, 2, _MANY):
        dist.sample(size, rng=rng)
        dist.ppf(rng.random(size))
    dist.isf(0.5)
    dist.sf(1)
    rng.draw(dist)


def _method(method: Method) -> None:
    for dtype in (None, np.float32, np.int32):  # it learns those that it can serve
        for is_array in (False, True):
            method.learn(dtype, None, [is_array] * len(method.ranges))
    if isinstance(method, FamilyMethod) and method.family.__name__ in fastinv.__all__:
        _use(method.family._example())


def _tables() -> None:
    weights = np.ones(10_000)
    for dist in (fastinv.Discrete(weights[:3]), fastinv.Discrete(weights)):
        _use(dist)
    _use(fastinv.Histogram([1, 2], [0, 1, 2]))
    for interpolation in ("linear", "log-log"):
        _use(fastinv.Tabulated([1, 2], [1, 2], interpolation=interpolation))
    for component in (fastinv.Normal, fastinv.Poisson):
        _use(fastinv.Mixture([component(0), component(5)]))
    fastinv.Discrete(weights.reshape(-1, 10)).sample(rng=1)
    fastinv.default_rng(1).normal([0.0, 1.0])
    for family in (fastinv.Bernoulli, fastinv.Exponential, fastinv.Pareto):  # of no method
        _use(family(1))


def steps() -> dict[str, Callable[[], object]]:
    for name in fastinv.__all__:
        getattr(fastinv, name)
    found: dict[str, Callable[[], object]] = {m.name: partial(_method, m) for m in Method.every}
    found |= {"tables": _tables, "BitGenerator": partial(fastinv.BitGenerator, 1)}
    found |= {each.__qualname__: partial(getattr, each, "call") for each in Routine.every}
    return found | {"rare paths": loading.load_callees}
