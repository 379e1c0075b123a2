"""The laws of counts: every path gives the exact search's count."""

import numpy as np
import pytest
from helpers import cell_edges, count_in_cells, fit_p_value
from numpy.testing import assert_array_equal
from scipy import stats

import fastinv as fi

COUNT = 150_000


def _spread(low, high, seed):
    return 10.0 ** np.random.default_rng(seed).uniform(low, high, COUNT)


def _chances(seed):
    p = _spread(-4, 0, seed)
    return np.where(np.arange(COUNT) % 2, p, 1 - p)


def _hypergeometric(decades):
    good, bad = (_spread(0, decades, seed).astype(int) for seed in (4, 5))
    return fi.Hypergeometric(good, bad, np.random.default_rng(6).integers(0, good + bad + 1))


@pytest.mark.parametrize(
    "build",
    [
        lambda: fi.Poisson(_spread(-3, 3, 1)),
        lambda: fi.Poisson(_spread(1.8, 18, 1)),
        lambda: fi.Binomial(_spread(0, 4, 1).astype(int), np.random.default_rng(2).random(COUNT)),
        lambda: fi.Binomial(_spread(2, 18.9, 1).astype(int), _chances(2)),
        lambda: fi.NegativeBinomial(_spread(-2, 4, 1), _chances(2)),
        lambda: fi.NegativeBinomial(_spread(3, 14, 1), _chances(2)),
        lambda: fi.LogSeries(np.minimum(_chances(1), 0.9999)),
        lambda: fi.LogSeries(1 - _spread(-8, -1, 1)),
        lambda: fi.Zipf(2.2 + _spread(-2, 2, 1)),
        lambda: _hypergeometric(3),
        lambda: _hypergeometric(5),
    ],
)
def test_lanes_agree_with_the_cdf_even_beside_a_step(build):
    dist, tail = build(), _spread(-10, -0.3, 3)
    u = np.where(np.arange(COUNT) % 3, tail, 1 - tail)
    k = dist.ppf(u)
    below, step = dist.cdf(k - 1), dist.cdf(k)
    assert np.all((below < u) & (u <= step))
    # An error bound that is too hopeful shows just inside the steps.
    for share in (0, 1e-6, 1e-4, 3e-3):
        for near in (
            step - share * (step - below),
            np.nextafter(below + share * (step - below), 1),
        ):
            inside = (near > below) & (near <= step) & (near < 1) & (near > 1e-280)
            assert_array_equal(dist.ppf(np.where(inside, near, u)), k)


@pytest.mark.parametrize("lam", [0.1, 30, 5000.5, 3e7])
def test_the_table_changes_no_draw(lam):
    tabulated = fi.Poisson(lam)
    draws = tabulated.sample(5_000_000, rng=1)
    assert tabulated._fastest(0) is not tabulated._exact
    assert_array_equal(fi.Poisson([lam]).sample(len(draws), rng=1), draws)


def test_a_small_call_builds_no_table():
    dist = fi.Poisson(1e6)
    dist.sample(1000)
    assert dist._fastest(0) is dist._exact


@pytest.mark.parametrize("lam", [0.3, 4, 40, 512, 744, 746, 5000])
def test_knuth(lam):
    peer, draws = stats.poisson(lam), fi.default_rng(1).poisson(lam, 100_000, method="knuth")
    edges = cell_edges(peer, 1e-3)
    assert fit_p_value(count_in_cells(draws, edges), peer, edges) > 1e-3
    assert abs(draws.mean() - lam) < 4 * np.sqrt(lam / len(draws))


def test_knuth_with_mixed_rates_and_at_its_limit():
    lam = np.resize([0, 4, 1000, 2500], 64)
    mixed = fi.default_rng(1).poisson(lam, method="knuth")
    for index, rate in enumerate(lam[:4]):
        assert_array_equal(
            mixed[index::4], fi.default_rng(1).poisson(rate, 64, method="knuth")[index::4]
        )
    assert abs(fi.default_rng(1).poisson(1e6, 100, method="knuth").mean() - 1e6) < 400
    with pytest.raises(ValueError, match="lam must be between 0 and 1e6"):
        fi.default_rng(1).poisson(1.1e6, method="knuth")


@pytest.mark.parametrize(
    ("dist", "mean", "variance"),
    [
        (fi.Poisson(1e16), 10**16, 1e16),
        (fi.Poisson(1e18), 10**18, 1e18),
        (fi.Binomial(1e10, 0.2), 2 * 10**9, 1.6e9),
        (fi.Binomial(2**63 - 1, 0.5), 2**62, 2.0**61),
    ],
    ids=repr,
)
def test_huge_parameters(dist, mean, variance):
    draws = dist.sample(10**6, rng=1)
    assert stats.kstest((draws - mean) / np.sqrt(variance), "norm").pvalue > 1e-3
    assert stats.chisquare(np.bincount(draws % 256)).pvalue > 1e-3


def test_known_values():
    assert fi.Binomial(5e10, 5e-17).sf(0) == pytest.approx(-np.expm1(-2.5e-6), rel=1e-12)
    assert fi.Binomial(4, 0.5).ppf([0, 0.3125, 1]).tolist() == [0, 1, 4]
    assert fi.Binomial(5, 0.5).ppf(0.5) == 2
    assert fi.Geometric(0.5).ppf(1 - 0.5 ** np.arange(1, 50)).tolist() == list(range(1, 50))


def test_binomial_approximation_keeps_its_bound():
    k = np.arange(200)
    for lam, n in [(0.5, 3), (4, 100), (30, 1000)]:
        binomial = fi.Poisson(lam).binomial_approximation(n)
        assert repr(binomial) == repr(fi.Binomial(n, lam / n))
        distance = abs(binomial.cdf(k) - binomial.cdf(k - 1) - stats.poisson.pmf(k, lam)).sum() / 2
        assert distance <= min(1, lam) * lam / n
    with pytest.raises(ValueError, match="n must be at least lam"):
        fi.Poisson(4).binomial_approximation(3)
