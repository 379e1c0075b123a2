"""The laws that are drawn from several uniforms a position, and others at their extremes."""

import mpmath as mp
import numpy as np
import pytest
from helpers import COMPOSED, cell_edges, count_in_cells, fit_p_value
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi
from fastinv._stream import state
from fastinv._stream.bits import Domain

every = pytest.mark.parametrize("row", COMPOSED, ids=str)


@every
def test_goodness_of_fit(row):
    edges = cell_edges(row.peer, 2e-5)
    counts = count_in_cells(row.draw(fi.default_rng(11), 2_000_000), edges)
    assert fit_p_value(counts, row.peer, edges) > 1e-4


@every
def test_any_split_threads_or_array_parameters_give_the_same_draws(row):
    whole = row.draw(fi.default_rng(4, threads=1), 300_000)
    assert_array_equal(row.draw(fi.default_rng(4, threads=3), len(whole)), whole)
    rng = fi.default_rng(4)
    sizes = [None, 1, 0, 7, 64, 65, 3, 4096, *[None] * 200, 513]
    parts = np.concatenate([np.atleast_1d(row.draw(rng, size)) for size in sizes])
    assert_array_equal(parts, whole[: rng.position], strict=True)
    method = getattr(fi.default_rng(4), row.method)
    assert_array_equal(method(*(np.full(5000, value) for value in row.args)), whole[:5000])


def test_mixed_degrees_of_freedom_each_get_their_own_way():
    df, nonc = np.resize([0.3, 1, 1.001, 7], 4000), np.resize([0, 3, 900], 4000)
    single = fi.default_rng(1).noncentral_chisquare
    expected = [single(*pair) for pair in zip(df, nonc, strict=True)]
    assert_array_equal(fi.default_rng(1).noncentral_chisquare(df, nonc), expected)


def is_standard_normal(x):
    return stats.kstest(x, "norm").pvalue > 1e-3


@pytest.mark.parametrize("kappa", [1e6, 1e15, 1e300])
def test_von_mises_narrows_to_a_normal(kappa):
    assert is_standard_normal(fi.default_rng(1).vonmises(0, kappa, 500_000) * np.sqrt(kappa))


@pytest.mark.parametrize("mu", [0, np.pi, -np.pi, 4, -100.5, 1e18])
def test_von_mises_wraps_into_one_turn(mu):
    for kappa in (0, 5e-324, 3):
        x = fi.default_rng(1).vonmises(mu, kappa, 100_000)
        assert np.abs(x).max() <= np.pi
        about_mu = (x - np.fmod(mu, 2 * np.pi) + np.pi) % (2 * np.pi) - np.pi
        assert stats.kstest(about_mu, stats.vonmises(max(kappa, 1e-12)).cdf).pvalue > 1e-3


@pytest.mark.parametrize("ratio", [1e-8, 1e-3, 1e3, 1e8, 1e200])
def test_wald_at_any_ratio_of_mean_to_scale(ratio):
    x = fi.default_rng(1).wald(ratio, 1, 300_000)
    assert np.all((x > 0) & np.isfinite(x))
    root = np.sqrt(x)
    reflected = np.exp(2 / ratio + stats.norm.logcdf(-root / ratio - 1 / root))
    u = stats.norm.cdf(root / ratio - 1 / root) + reflected
    assert stats.kstest(u, "uniform").pvalue > 1e-3


def test_huge_noncentrality_and_tiny_degrees_of_freedom():
    rng = fi.default_rng(1)
    for df in (0.5, 3):
        assert is_standard_normal((rng.noncentral_chisquare(df, 1e18, 100_000) - 1e18) / 2e9)
    for x in (rng.f(1e-3, 3e-3, 400_000), rng.noncentral_f(1e-3, 3e-3, 0, 400_000)):
        assert not np.isnan(x).any()
        for point in (1e-250, 1.0, 1e250):
            with mp.workdps(300):
                at = mp.mpf(point) / (mp.mpf(point) + 3)
                expected = float(mp.betainc(5e-4, 1.5e-3, 0, at, regularized=True))
            assert stats.binomtest(int((x <= point).sum()), len(x), expected).pvalue > 1e-4
            assert fi.F(1e-3, 3e-3).cdf(point) == pytest.approx(expected, rel=1e-11)


def test_f_inverts_its_far_tails():
    dist, u = fi.F([0.3, 4, 900], [[0.7], [50]]), np.geomspace(1e-40, 0.4, 30)[:, None, None]
    assert_allclose(dist.cdf(dist.ppf(u)) / u, 1, rtol=1e-10)
    assert_allclose(dist.sf(dist.isf(u)) / u, 1, rtol=1e-10)


def zipf_sf(k, a):
    beyond = mp.zeta(a, 2**63)
    return (mp.zeta(a, k + 1) - beyond) / (mp.zeta(a) - beyond)


@pytest.mark.parametrize("a", [1 + 2.0**-52, 1 + 1e-9, 1.001, 1.1, 2, 7.5, 40, 200])
def test_zipf_against_mpmath(a):
    dist, q = fi.Zipf(a), np.r_[np.linspace(0.01, 0.99, 25), 1e-4, 1e-9, 1e-14]
    with mp.workdps(60):
        for level, k in zip(q, dist.isf(q).tolist(), strict=True):
            before, at = (float(zipf_sf(mp.mpf(k) - step, mp.mpf(a))) for step in (1, 0))
            slack = 1e-15 if k > 2**32 else 0
            assert at * (1 - 1e-12) - slack <= level <= before * (1 + 1e-12) + slack
            assert dist.sf(k) == pytest.approx(at, rel=1e-12, abs=slack)


@pytest.mark.parametrize("p", [1e-300, 1e-12, 0.3, 0.98, 0.9999, 1 - 1e-12])
def test_log_series_against_mpmath(p):
    dist = fi.LogSeries(p)
    with mp.workdps(40):
        for k in dist.isf([0.9, 0.5, 0.1, 1e-3, 1e-12]).tolist():
            rate = -mp.log(p)
            beyond = mp.quad(
                lambda t, k=k, rate=rate: mp.exp(-t) / -mp.expm1(-rate - t / (k + 1)),
                [0, *np.geomspace(1e-14, 100, 17)],
            )
            expected = beyond * mp.exp(-rate * (k + 1)) / (k + 1) / -mp.log1p(-mp.mpf(p))
            assert dist.sf(k) == pytest.approx(float(expected), rel=1e-11, abs=0)


def test_hypergeometric_at_the_limits():
    rng, most = fi.default_rng(1), 10**9 - 1
    x = rng.hypergeometric(most, most, most, 300_000)
    assert is_standard_normal((x + rng.random(len(x)) - 0.5 - most / 2) / np.sqrt(most / 8))
    constants = rng.hypergeometric([0, 5, 5, 0, 5], [0, 0, 7, 7, 7], [0, 3, 12, 4, 0], (99, 5))
    assert np.all(constants == [0, 3, 5, 0, 0])
    exact = mp.binomial(most, 700) / mp.binomial(most + 3000, 700)
    assert fi.Hypergeometric(3000, most, 700).cdf(0) == pytest.approx(float(exact), rel=1e-13)
    assert fi.Hypergeometric(500, 500, 500).sf(499) == pytest.approx(
        float(1 / mp.binomial(1000, 500)), rel=1e-12, abs=0
    )


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("df", "used"), [(3, Domain.BOX_MULLER), (0.5, Domain.SECOND)])
def test_a_noncentral_chi_square_makes_only_the_words_that_it_uses(df, used, dtype):
    rng = fi.default_rng(1)
    before = rng._stream_state.copy()
    rng.noncentral_chisquare(df, 2, size=1000, dtype=dtype)
    cursors = {domain: state.cursor_of(0, domain) for domain in (Domain.BOX_MULLER, Domain.SECOND)}
    moved = [
        domain
        for domain, start in cursors.items()
        if (rng._stream_state != before)[start : start + state.cursor.SIZE].any()
    ]
    assert moved == [used]
