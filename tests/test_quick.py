"""One law of each kind, through Python and `@njit`, against SciPy."""

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

pytestmark = pytest.mark.quick

KINDS = {
    "closed form": (lambda: fi.Weibull(1.5, 2), stats.weibull_min(1.5, scale=2)),
    "searched": (lambda: fi.Gamma(2.5), stats.gamma(2.5)),
    "counts": (lambda: fi.Poisson(7), stats.poisson(7)),
    "weights": (lambda: fi.Discrete([1, 3, 3, 1]), stats.binom(3, 0.5)),
    "curve": (lambda: fi.Tabulated([0, 1, 4], [0, 1, 0]), stats.triang(0.25, scale=4)),
    "fitted": (lambda: fi.from_pdf(lambda x: x * (1 - x), (0, 1)), stats.beta(2, 2)),
    "truncated": (lambda: fi.Normal().truncate(1, 3), stats.truncnorm(1, 3)),
    "shifted": (lambda: 1 + 2 * fi.Exponential(), stats.expon(1, 2)),
    "mixture": (lambda: fi.Mixture([fi.Uniform(0, 1), fi.Uniform(1, 2)]), stats.uniform(0, 2)),
    "fitted family": (
        lambda: fi.family_from_pdf(lambda x, k: np.exp(-k * x), (1, 3), (0, 1))(2.0),
        stats.truncexpon(2, scale=0.5),
    ),
}


@njit
def one_at_a_time(rng, dist, out):
    for i in range(len(out)):
        out[i] = rng.draw(dist)
    return out


@pytest.mark.parametrize("kind", KINDS)
def test_draws_are_scipys_quantiles_of_the_uniforms(kind):
    build, peer = KINDS[kind]
    dist = build()
    draws = dist.sample(1000, rng=1)
    assert_allclose(draws, peer.ppf(fi.default_rng(1).random(1000)), rtol=1e-7)
    assert_array_equal(one_at_a_time(fi.default_rng(1), dist, np.empty_like(draws)), draws)


def test_a_law_of_vectors():
    def draw(rng):
        return rng.dirichlet(np.array([2.0, 3.0]), 5000)

    draws = draw(fi.default_rng(1))
    assert stats.kstest(draws[:, 0], stats.beta(2, 3).cdf).pvalue > 1e-3
    assert_array_equal(njit(draw)(fi.default_rng(1)), draws)
