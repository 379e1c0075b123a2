"""What `fastinv compile` compiles. It finds the families and the routines by itself."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import fastinv

from .._core.family import Family
from .._core.method import Method
from .._engine.routines import Routine
from .._generator.integers import Integers

_MANY = 2**19  # draws, for which any table is built


def _families(base: type[Family] = Family) -> Iterator[type[Family]]:
    for family in base.__subclasses__():
        if "_ranges" in vars(family) and family.__module__.startswith("fastinv."):
            yield family
        yield from _families(family)


def _method(method: Method, dtypes: list[type | None]) -> None:
    for dtype in dtypes:
        for is_array in (False, True):
            method.learn(dtype, None, [is_array] * len(method.ranges))


def _use(dist: fastinv.Distribution) -> None:
    rng = fastinv.default_rng(1)
    for size in (None, 2, _MANY):
        dist.sample(size, rng=rng)
        dist.ppf(rng.random(size))
    dist.isf(0.5)
    dist.sf(1)
    rng.draw(dist)


def _family(family: type[Family]) -> None:
    example = family._example()
    is_real = example._dtype.kind == "f"
    _method(family._method, [None, np.float32] if is_real else [None])
    example._exact.law.compile_searches(*example._exact.params)
    if family.__name__ in fastinv.__all__:
        _use(example)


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
    fastinv.default_rng(1).bytes(1)


def steps() -> dict[str, Callable[[], object]]:
    found: dict[str, Callable[[], object]] = {f.__name__: partial(_family, f) for f in _families()}
    found |= {"integers": partial(_method, Integers._method, [None, np.int32]), "tables": _tables}
    found["BitGenerator"] = partial(fastinv.BitGenerator, 1)
    return found | {routine.name: routine.compile for routine in Routine.every}
