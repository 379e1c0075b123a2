"""Formulas that lose all their digits far from their mass, against ones that keep them."""

import numpy as np
import pytest
from helpers import HALF_LINE, LINE, assert_within, bell, rows
from numpy import exp, log, log1p
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import betaln, gammaln, ndtr

import fastinv as fi

RNG = np.random.default_rng(1)
COUNTS = RNG.negative_binomial(3, 0.3, (20, 1))
HEADS = RNG.binomial(30, RNG.beta(3, 3, (15, 1)))
SQUARES = RNG.standard_t(3, (200, 1)) ** 2


def rising(a, n):
    """The logarithm of `a (a + 1) ... (a + n - 1)`, summed over `n`."""
    steps = np.arange(np.max(n))[:, None]
    return np.sum((steps < np.ravel(n)).sum(axis=1)[:, None] * log(a + steps), axis=0)


def clusters(a):
    return 10 * log(a) + gammaln(a) - gammaln(a + 200)


# Each is a likelihood of `a > 0` as people write it, and then with nothing that cancels.
LIKELIHOODS = {
    "clusters": (clusters, lambda a: 10 * log(a) - rising(a, 200)),
    "few clusters": (
        lambda a: 3 * log(a) + gammaln(a) - gammaln(a + 12),
        lambda a: 3 * log(a) - rising(a, 12),
    ),
    "negative binomial": (
        lambda a: np.sum(
            gammaln(COUNTS + a) - gammaln(a) + a * log(a / (a + 7)) - COUNTS * log(a + 7), axis=0
        ),
        lambda a: rising(a, COUNTS) - 20 * a * log1p(7 / a) - COUNTS.sum() * log(a + 7),
    ),
    "beta-binomial": (
        lambda a: np.sum(betaln(HEADS + a, 30 - HEADS + a) - betaln(a, a), axis=0),
        lambda a: rising(a, HEADS) + rising(a, 30 - HEADS) - 15 * rising(2 * a, 30),
    ),
    "student": (
        lambda a: (
            200 * (gammaln((a + 1) / 2) - gammaln(a / 2) - log(a) / 2)
            - (a + 1) / 2 * np.sum(log(1 + SQUARES / a), axis=0)
        ),
        lambda a: (
            -200 * (betaln(a / 2, 0.5) + log(a) / 2)
            - (a + 1) / 2 * np.sum(log1p(SQUARES / a), axis=0)
        ),
    ),
}
POSTERIORS = {
    "log": (lambda f, v: f(exp(v)) - v * v / 8, LINE, (-20, 20)),
    "minus log": (lambda f, v: f(exp(-v)) - v * v / 18, LINE, (-25, 25)),
    "plain": (lambda f, a: f(a) - 2 * log1p(a * a), HALF_LINE, (0, 1e7)),
    "inverse": (lambda f, a: f(1 / a) + log(a) - a, HALF_LINE, (1e-9, 99)),
}


@pytest.mark.parametrize("scale", POSTERIORS)
@rows(LIKELIHOODS)
def test_a_posterior_is_fitted_where_its_mass_is(row, scale):
    posterior, support, with_mass = POSTERIORS[scale]
    exact = fi.from_logpdf(lambda x: posterior(row[1], np.ravel(x)), with_mass, tol=2e-12)
    top = posterior(row[0], exact.ppf([0.5]))

    def logpdf(x):
        return (posterior(row[0], np.ravel(x)) - top).reshape(np.shape(x))

    for dist in fi.from_logpdf(logpdf, support), fi.from_pdf(lambda x: exp(logpdf(x)), support):
        assert_within(dist, exact.cdf)


@pytest.mark.parametrize("center", [None, 0.7])
def test_nothing_is_taken_from_beyond_a_breakdown(center):
    dist = fi.from_logpdf(lambda v: clusters(exp(v)) - v * v / 8, center=center)
    assert dist.median() == pytest.approx(0.66928082883, abs=1e-10)
    assert dist.pdf([42.3, 50]).tolist() == [0, 0]
    assert_allclose(dist.truncate(dist.median()).median(), dist.ppf(0.75), rtol=1e-9)
    assert 10 < dist.truncate(10).median() < 10.01
    for low in 30, 45:
        with pytest.raises(ValueError, match="loses all its digits beyond x=2"):
            dist.truncate(low)


def test_mass_that_reaches_a_breakdown_is_refused():
    def logpdf(v):
        return clusters(exp(v)) + 190 * v - (v - 20) ** 2 / 50

    with pytest.raises(ValueError, match="loses all its digits"):
        fi.from_logpdf(logpdf)


@rows({
    "underflow": (lambda x: bell(x - 2) + bell(x - 100), 50, 0.5),
    "underflow, then a box": (lambda x: stats.norm.pdf(x) + (abs(x - 60) < 0.5), 50, 0.5),
    "cancels, then a box": (lambda x: ndtr(x) - ndtr(x - 1) + (abs(x - 20) < 0.5), 15, 0.5),
    "noisy feet": (lambda x: ndtr(x) - ndtr(x - 1) + ndtr(31 - x) - ndtr(30 - x), 15, 0.5),
    "steps": (lambda x: (abs(x - 5) < 4) * np.where(abs(x - 5) < 3, 1e-30, 1), 5, 0.5),
    "ripples": (lambda x: exp(30 * np.cos(2 * np.pi * x)) * (abs(x - 25) < 24.5), 25, 0.5),
})  # fmt: skip
def test_a_real_mode_past_a_valley_is_kept(row):
    pdf, valley, share = row
    for dist in fi.from_pdf(pdf), fi.from_logpdf(lambda x: log(pdf(x))):
        assert dist.sf(valley) == pytest.approx(share, abs=1e-9)
