import mpmath as mp
import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

LEVELS = np.r_[np.geomspace(1e-200, 1e-7, 40), np.geomspace(1e-7, 0.5, 3000)]


def normals(locs, scales, weights):
    dist = fi.Mixture([fi.Normal(*pair) for pair in zip(locs, scales, strict=True)], weights)
    shares, peer = np.divide(weights, np.sum(weights)), stats.norm(locs, scales)
    return dist, lambda side, x: getattr(peer, side)(np.asarray(x)[..., None]) @ shares


def searched_share(dist):
    pieces = dist._pieces
    return pieces.mass[np.isnan(pieces.shape[:, 0])].sum()


@pytest.mark.parametrize(
    "case",
    [
        ([-2, 0, 3], [0.5, 1, 2], [3, 5, 2]),
        ([-100, 0, 1000], [1, 0.01, 5], [3, 5, 2]),
        ([0, 1e6], [1, 1e-6], [1, 1]),
        (np.arange(40) * 9.0, np.ones(40), np.arange(1, 41)),
    ],
    ids=["close", "apart", "narrow", "forty"],
)
def test_quantiles_invert_the_summed_cdf(case):
    dist, summed = normals(*case)
    for inverse, side, sign in (("ppf", "cdf", 1), ("isf", "sf", -1)):
        x = getattr(dist, inverse)(LEVELS)
        assert np.all(sign * np.diff(x) >= 0)
        assert np.all(summed(side, np.nextafter(x, -sign * np.inf)) <= LEVELS * (1 + 1e-10))
        assert np.all(summed(side, np.nextafter(x, sign * np.inf)) >= LEVELS * (1 - 1e-10))
        assert_allclose(getattr(dist, side)(x), summed(side, x), rtol=1e-12)
    assert searched_share(dist) < 2e-5


def test_a_light_narrow_far_component_keeps_its_share():
    dist = fi.Mixture([fi.Normal(), fi.Normal(1e6, 1e-6)], [1 - 1e-9, 1e-9])
    assert dist.sf(1e5) == pytest.approx(1e-9, rel=1e-15, abs=0)
    q = np.array([0.001, 0.5, 0.999])
    assert_allclose(dist.isf(q * 1e-9), stats.norm.isf(q, 1e6, 1e-6), rtol=0, atol=3e-10)
    assert dist.isf(1.000001e-9) < 9
    between = fi.Mixture([fi.Normal(), fi.Normal(1e6, 1e-6), fi.Normal(2e6)], [1, 2e-9, 1])
    assert_allclose(between.ppf([0.5 - 4e-10, 0.5 + 4e-10]), 1e6 + 1.2816e-6 * np.r_[-1, 1], 1e-15)


def test_ties_at_atoms_and_gaps():
    gap = fi.Mixture([fi.Uniform(0, 1), fi.Uniform(2, 3)], [0.8, 0.2])
    assert gap.cdf(1.5) == 0.8
    assert_allclose(gap.ppf([0.8, np.nextafter(0.8, 1)]), [1, 2], rtol=1e-14)
    assert_allclose((-gap).ppf([0.2, 0.2 + 1e-16]), [-2, -1], rtol=1e-14)
    mixed = fi.Mixture([fi.Normal(0, 0), fi.Exponential(), fi.Discrete([1, 1], [0.5, 2.5])])
    for atom in (0, 0.5, 2.5):
        before, top = mixed.cdf([np.nextafter(atom, -1), atom])
        assert_array_equal(mixed.ppf([np.nextafter(before, 1), before + 0.1, top]), atom)
        assert mixed.ppf(top + 1e-12) > atom
        u = np.clip(np.r_[before, top][:, None] + np.arange(-300, 300) * 1e-16, 0, 1)
        assert np.all(np.diff(mixed.ppf(u.ravel())) >= 0)
    with pytest.raises(TypeError, match="both atoms"):
        mixed.pdf(1)


def test_the_bound_holds_beside_an_atom_in_a_far_tail():
    dist = fi.Mixture([fi.Normal(-50, 0), fi.Normal()], [1e-5, 1 - 1e-5])
    u = 1e-5 + np.geomspace(1e-16, 1e-4, 3000)
    assert_allclose(1e-5 + (1 - 1e-5) * stats.norm.cdf(dist.ppf(u)), u, rtol=1e-10)


@pytest.mark.parametrize("other", [fi.Poisson(4), fi.Poisson(1e9), fi.Geometric(1e-7)], ids=repr)
def test_counts_are_exact_at_every_step(other):
    dist = fi.Mixture([fi.Poisson(0), other, fi.Normal()], [0.3, 0.7, 0])
    k = np.unique(dist.sample(300, rng=1))
    assert k.dtype == np.int64
    assert_array_equal(dist.ppf(dist.cdf(k)), k)
    assert_array_equal(dist.isf(dist.sf(k)), k)
    assert np.all(dist.ppf(np.nextafter(dist.cdf(k), 1)) > k)
    assert_array_equal((-dist).ppf((-dist).cdf(-k)), -k)
    assert_allclose(dist.pmf(k), 0.3 * (k == 0) + 0.7 * other.pmf(k), rtol=1e-13)
    assert dist.support == (0, np.inf)


def test_components_of_every_kind():
    parts = [
        fi.Normal().truncate(0, 1),
        fi.Histogram([1, 0, 3], [0, 1, 2, 4]),
        fi.from_cdf(lambda x: 0.3 + 0.7 * x * x, (0, 1)),
        3 - 2 * fi.Exponential(),
        fi.Poisson(4) / 10,
        fi.Empirical([1, 1, 5]),
        fi.Mixture([fi.Normal(3, 0), fi.Uniform(7, 8)]),
    ]
    dist, u = fi.Mixture(parts), fi.default_rng(1).random(5000)
    x = dist.sample(5000, rng=1)
    assert_array_equal(x, dist.ppf(u))
    assert np.all(np.mean([part.cdf(x) for part in parts], axis=0) >= u - 1e-10)
    assert np.all(np.mean([part.cdf(np.nextafter(x, -99)) for part in parts], axis=0) <= u + 1e-10)
    assert searched_share(dist) < 1e-4


def test_density_and_moments():
    dist, summed = normals([-2, 0, 3], [0.5, 1, 2], [3, 5, 2])
    x = np.linspace(-9, 9, 19)
    assert_allclose(dist.pdf(x), summed("pdf", x), rtol=1e-13)
    assert dist.logpdf(500) == pytest.approx(np.log(0.2) + stats.norm.logpdf(500, 3, 2))
    assert (dist.mean(), dist.var()) == pytest.approx((0, 0.3 * 4.25 + 0.5 + 0.2 * 13))
    assert fi.Mixture([fi.Normal(1e9), fi.Normal(1e9 + 2)]).var() == pytest.approx(2)
    assert fi.Mixture([fi.Normal(), fi.Pareto(1)]).var() == np.inf
    assert np.isnan(fi.Mixture([fi.Pareto(1), -fi.Pareto(1)]).mean())


def test_truncation_keeps_an_atom_at_the_bound_and_reaches_far_tails():
    dist = fi.Mixture([fi.Normal(0, 0), fi.Normal()]).truncate(0)
    assert dist.cdf(0) == pytest.approx(2 / 3)
    far = fi.Mixture([fi.Normal(), fi.Normal(0.01)]).truncate(100)

    def tail(x):
        return mp.ncdf(-mp.mpf(x)) + mp.ncdf(0.01 - mp.mpf(x))

    assert far.sf(100.02) == pytest.approx(float(tail(100.02) / tail(100)), rel=1e-9)
    with pytest.raises(ValueError, match="enclose some probability"):
        fi.Mixture([fi.Uniform(0, 1), fi.Uniform(2, 3)]).truncate(1.2, 1.8)


def test_in_compiled_code_and_dask():
    import fastinv.dask

    dist = normals([-2, 0, 3], [0.5, 1, 2], [3, 5, 2])[0]
    assert njit(lambda dist, u: dist.ppf(u))(dist, 1e-30) == dist.ppf(1e-30)
    assert_array_equal(fastinv.dask.sample(dist, 99, chunks=40, rng=1), dist.sample(99, rng=1))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((fi.Normal(),), TypeError, "a list of distributions"),
        (([],), ValueError, "not be empty"),
        (([fi.Normal(), 3],), TypeError, "got 3 at index 1"),
        (([fi.Normal([0, 1])],), TypeError, "scalar parameters"),
        (([fi.Discrete([1], ["a"])],), TypeError, r"components\[0\]"),
        (([fi.from_ppf(np.round)],), TypeError, "must be continuous"),
        (([fi.Normal()], [1, 2]), ValueError, "one a component"),
        (([fi.Normal()], [0]), ValueError, "all zero"),
        (([fi.Normal()], [np.nan]), ValueError, "weights must"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        fi.Mixture(*arguments)


def test_a_component_may_be_a_users_quantile():
    heavy = -2 * fi.from_ppf(lambda u: np.tan(np.pi * (u - 0.5)))
    mixture, u = fi.Mixture([heavy, fi.Normal(5)]), np.linspace(1e-6, 1 - 1e-6, 1001)
    x = mixture.ppf(u)
    assert np.abs((stats.cauchy.cdf(x, scale=2) + stats.norm.cdf(x, 5)) / 2 - u).max() < 1e-10
    assert np.isnan(mixture.mean())
    assert mixture.truncate(high=-50).ppf(0.5) == pytest.approx(
        stats.cauchy.ppf(stats.cauchy.cdf(-25) / 2, scale=2)
    )


@pytest.mark.parametrize("scale", [1, 0.5])
def test_truncation_does_not_drop_a_component_that_has_no_digits_left(scale):
    blind = fi.from_cdf(stats.expon.cdf, (0, np.inf)) * scale
    for first in (blind, fi.Mixture([blind, fi.Uniform()])):
        with pytest.raises(ValueError, match="a component may matter"):
            fi.Mixture([first, fi.Normal()]).truncate(40)
        assert fi.Mixture([first, fi.Normal(50)]).truncate(28).mean() == pytest.approx(50)


def test_a_kernel_density_estimate_has_a_small_table():
    centers, u = np.random.default_rng(0).normal(size=300), np.linspace(1e-4, 1 - 1e-4, 999)
    estimate = fi.Mixture([fi.Normal(center, 0.1) for center in centers])
    found = stats.norm.cdf(estimate.ppf(u)[:, None], centers, 0.1).mean(axis=1)
    assert (abs(found - u) <= 1e-10 * np.minimum(u, 1 - u)).all()
    assert estimate._pieces.mass.size < 5000
