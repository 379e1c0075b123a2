"""The steps of `fastinv compile`, which fill the disk cache by making each usual kind of call.

Methods and routines list themselves as they are defined, so a new one needs no entry here.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastinv

from .._compiler import loading
from .._compiler.routines import Routine
from .._generator import choice, shuffling, vector_draws  # noqa: F401 (they define routines)
from .._generator.method import FamilyMethod, Method

_MANY = 2**19  # A call this large makes any law build its table.


def _use(dist: fastinv.Distribution) -> None:
    """Make the calls that compile a distribution's kernels."""
    rng = fastinv.default_rng(1)
    for size in (None, 2, _MANY):
        dist.sample(size, rng=rng)
        dist.ppf(rng.random(size))
    dist.isf(0.5)
    dist.sf(1)
    rng.draw(dist)


def _method(method: Method) -> None:
    """Compile a method of `Generator` for scalar and array parameters, and its public family."""
    for dtype in (None, np.float32, np.int32):  # `learn` skips a dtype that does not apply.
        for is_array in (False, True):
            method.learn(dtype, algorithm=None, arrays=[is_array] * len(method.ranges))
    if isinstance(method, FamilyMethod) and method.family.__name__ in fastinv.__all__:
        _use(method.family._example())


def _tables() -> None:
    """Compile the laws that no method of `Generator` reaches."""
    # `Discrete` has different kernels for few weights and for many.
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
    for family in (fastinv.Bernoulli, fastinv.Exponential, fastinv.Pareto):
        _use(family(1))


def steps() -> dict[str, Callable[[], object]]:
    """Return the steps in order, by the names that the progress bar shows."""
    for name in fastinv.__all__:  # Importing every module defines all methods and routines.
        getattr(fastinv, name)
    found: dict[str, Callable[[], object]] = {m.name: partial(_method, m) for m in Method.every}
    found |= {"tables": _tables, "BitGenerator": partial(fastinv.BitGenerator, 1)}
    found |= {each.__qualname__: partial(getattr, each, "call") for each in Routine.every}
    return found | {"rare paths": loading.load_callees}
