"""SciPy's generic `rvs` under the patch, against the same call without it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

COUNT = 500


class Tilted(stats.rv_continuous):
    """It counts its root searches, and has an attribute that its constructor does not know."""

    sign, searches = 1, 0

    def _pdf(self, x, k):
        return (1 + self.sign * k * x) / 2

    def _cdf(self, x, k):
        return (x + 1) / 2 + self.sign * k * (x * x - 1) / 4

    def _ppf_to_solve(self, *arguments):
        self.searches += 1
        return super()._ppf_to_solve(*arguments)


class Planck(stats.rv_continuous):
    def _pdf(self, x):
        return 15 / np.pi**4 * x**3 * np.exp(-x) / -np.expm1(-x)


@pytest.mark.parametrize(
    "make", [int, np.random.RandomState, fi.default_rng, fi.random.RandomState]
)
def test_values_are_scipys_with_no_root_search(make):
    law, arguments = Tilted(a=-1, b=1), {"loc": [0, 9], "scale": 2, "size": (COUNT // 2, 2)}
    for law.sign in (1, -1):
        with fi.patch():
            law.searches = 0
            found = law.rvs(0.5, random_state=make(1), **arguments)
        assert law.searches == 0
        assert_allclose(found, law.rvs(0.5, random_state=make(1), **arguments), rtol=0, atol=1e-9)
        assert law.searches > COUNT


def test_a_density_alone_is_inverted_at_the_global_streams_uniforms():
    with fi.patch():
        np.random.seed(1)
        draws, following = Planck(a=0)().rvs(10**4), np.random.random()
    uniforms = fi.default_rng(1).random(10**4 + 1)
    assert_allclose(Planck(a=0).cdf(draws[:50]), uniforms[:50], rtol=0, atol=1e-9)
    assert following == uniforms[-1]


class Unnormalized(stats.rv_continuous):
    def _pdf(self, x):
        return 2 + 0 * x


class OwnQuantile(Tilted):
    def _ppf(self, q, k):
        return q


@pytest.mark.parametrize(
    ("law", "shapes", "size"),
    [
        (Tilted(a=-1, b=1), [0.5], COUNT - 1),
        (Tilted(a=-1, b=1), [0.5], None),
        (Tilted(a=-1, b=1), [np.linspace(0.1, 0.9, COUNT)], None),
        (Unnormalized(a=0, b=1), [], COUNT),
        (OwnQuantile(a=-1, b=1), [0.5], COUNT),
    ],
    ids=["small", "single", "array of shapes", "fit refused", "own quantile"],
)
def test_other_calls_are_left_to_scipy(law, shapes, size):
    with fi.patch():
        found = law.rvs(*shapes, size=size, random_state=1)
    assert_array_equal(found, law.rvs(*shapes, size=size, random_state=1))


def test_scipy_may_be_imported_under_the_patch_or_after_it(run_python):
    program = """
        import os, fastinv

        with fastinv.patch():
            if os.environ["EARLY"] == "True":
                from scipy import stats
                print("_rvs" in vars(stats.rv_continuous))
        from scipy import stats
        print("_rvs" in vars(stats.rv_continuous))
    """
    assert run_python(program, EARLY=True).split() == ["True", "False"]
    assert run_python(program, EARLY=False).split() == ["False"]
