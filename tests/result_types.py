"""What a user's type checker sees. mypy checks this file; nothing runs it."""

from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray

import fastinv as fi

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def generator(rng: fi.Generator, out: NDArray[np.float32]) -> None:
    assert_type(rng.normal(), float)
    assert_type(rng.normal(size=3), Floats)
    assert_type(rng.normal(0, 1, (2, 3)), Floats)
    assert_type(rng.normal([0.0, 1.0]), Floats)
    assert_type(rng.normal(out=out), NDArray[np.float32])
    assert_type(rng.random(3, dtype=np.float32), NDArray[np.float32])
    assert_type(rng.poisson(2.0), int)
    assert_type(rng.integers(0, 6, 3), Integers)
    assert_type(rng.draw(fi.Poisson(2)), int)
    assert_type(rng.fill(fi.Normal(), out), NDArray[np.float32])
    assert_type(rng.random_raw(), int)


def distributions(some: fi.Distribution, u: Floats, out: NDArray[np.float32]) -> None:
    assert_type(fi.Gamma(2).sample(), float)
    assert_type(fi.Gamma(2).sample(3, rng=1), Floats)
    assert_type(fi.Gamma(2).sample(out=out), NDArray[np.float32])
    assert_type(fi.Gamma(2).sample(3, dtype=np.float32), NDArray[np.float32])
    assert_type(fi.Normal().truncate(0).ppf(0.5), float)
    assert_type(fi.Normal().isf(u), Floats)
    assert_type(fi.Poisson(2).sample(), int)
    assert_type(fi.Poisson(2).ppf([0.1, 0.9]), Integers)
    assert_type(fi.Poisson(2).cdf(1), float)
    assert_type(fi.Poisson(2).pmf(1), float)
    assert_type(fi.Poisson(2).median(), int)
    assert_type(fi.Normal().logpdf(u), Floats)
    assert_type(fi.Normal().mean(), float)
    assert_type(some.sf(u), Floats)
    assert_type(some.sample(3), NDArray[Any])
    assert_type(fi.UniformBall(3).sample(out=out), NDArray[np.float32])


assert_type(fi.random.normal(0, 1), float)
assert_type(fi.random.default_rng(1), np.random.Generator)
