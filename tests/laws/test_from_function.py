"""The public face of numerical inversion; tests/fitting tests the tables themselves."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from helpers import U_MAX, U_MIN, cube, jitted_cube
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import fastinv as fi

U = np.r_[U_MIN, 1e-9, fi.default_rng(1).random(5000), 1 - 1e-9, U_MAX]


def test_scale_of_a_density_does_not_matter():
    for pdf in (stats.norm.pdf, lambda x: 1e-4 * math.exp(-x * x / 2)):
        dist = fi.from_pdf(pdf)
        assert abs(stats.norm.cdf(dist.ppf(U)) - U).max() <= 1e-10
        assert 0 < dist.u_error <= 1e-10


def test_nothing_falls_in_a_gap():
    dist = fi.from_pdf(lambda x: 1.0 * ((abs(x - 0.5) <= 0.5) | (abs(x - 2.5) <= 0.5)), (0, 3))
    x = dist.ppf(np.r_[U, 0.5 + np.arange(-99, 99) * 2.0**-53])
    assert not np.any((x > 1) & (x < 2))
    assert dist.cdf([1, 1.5, 2]) == pytest.approx([0.5] * 3, abs=1e-10)


def test_a_loss_with_an_atom_at_zero():
    dist = fi.from_cdf(lambda x: np.where(x < 0, 0, 1 - 0.7 * np.exp(-abs(x))), (0, np.inf))
    assert_array_equal(dist.ppf(U) == 0, U <= 0.3)
    assert dist.cdf([-1e-300, 0]) == pytest.approx([0, 0.3], abs=1e-10)
    for law in (dist, pickle.loads(pickle.dumps(dist))):
        assert law.truncate(0, 1).cdf(0) == pytest.approx(0.3 / (1 - 0.7 / np.e), abs=1e-9)


def test_zipf_and_a_sum_that_levels_off():
    zipf = fi.from_pmf(lambda k: k**-2.0, (1, np.inf))
    k = zipf.ppf(U)
    survival = special.zeta(2, [k + 0.0, k + 1.0]) / special.zeta(2)
    assert np.all((survival[0] >= 1 - U - 1e-10) & (survival[1] <= 1 - U + 1e-10))
    assert_allclose(zipf.sf(k), survival[1], atol=1e-10)
    assert 0 <= fi.from_pmf(lambda k: (1 - 1e-9) * stats.poisson.pmf(k, 3)).ppf(U_MAX) < 40


def test_truncation_refits_and_after_pickling_cuts():
    dist = fi.from_pdf(lambda x: np.exp(-x * x / 2))
    assert dist.truncate(10, 11).ppf(0.5) == pytest.approx(10.068409369547619, abs=1e-10)
    assert fi.from_scipy(stats.norm()).truncate(100, 101).ppf(0.5) == pytest.approx(100.0069305387)
    loaded = pickle.loads(pickle.dumps(dist))
    cut = loaded.truncate(-1, 2)
    assert abs(stats.truncnorm.cdf(cut.ppf(U), -1, 2) - U).max() <= cut.u_error
    with pytest.raises(ValueError, match="truncate before pickling"):
        loaded.truncate(6)
    counts = pickle.loads(pickle.dumps(fi.from_scipy(stats.poisson(4)))).truncate(1.5, 6)
    assert counts.support == (2, 6)
    assert_array_equal(counts.ppf(U), fi.Poisson(4).truncate(2, 6).ppf(U))


@pytest.mark.parametrize("shape", [0.01, 0.3, 1, 37.5, 1e4, 1e6])
@pytest.mark.parametrize("tabulated", [True, False])
def test_gamma_beta_and_t_keep_their_bound(shape, tabulated):
    def gamma_below(x):
        leading = mp.exp(shape * mp.log(x) - x - mp.loggamma(shape + 1))
        return leading * mp.hyp1f1(1, shape + 1, x, maxterms=10**6)

    def gamma_above(x):
        if shape < 1e5:
            return special.gammaincc(shape, float(x))
        return mp.gammainc(shape, x, regularized=True)

    def beta_3_below(x):
        return x**shape * (1 + shape * (1 - x) * (1 + (shape + 1) * (1 - x) / 2))

    def t_above(x):
        if shape > 100:
            return special.stdtr(shape, -float(x))
        return mp.betainc(shape / 2, 0.5, 0, shape / (shape + x * x), regularized=True) / 2

    given = shape if tabulated else [shape]
    tails = np.r_[1e-300, 1e-40, np.geomspace(U_MIN, 0.5, 60)]
    for side, dist, tail_at in [
        ("ppf", fi.Gamma(given), gamma_below),
        ("isf", fi.Gamma(given), gamma_above),
        ("ppf", fi.Beta(given, 3), beta_3_below),
        ("isf", fi.Beta(1, given), lambda x: (1 - x) ** shape),
        ("isf", fi.StudentT(given), t_above),
    ]:
        low, high = map(np.min, dist.support)
        for u, x in zip(tails, getattr(dist, side)(tails), strict=True):
            near = np.clip(np.nextafter(x, [-np.inf, np.inf]), low, high)
            with mp.workdps(40):
                ends = sorted(tail_at(mp.mpf(value)) for value in near)
            assert ends[0] - 1e-10 * u <= u <= ends[1] + 1e-10 * u, (dist, side, u)


def test_from_ppf():
    for function in (cube, jitted_cube, lambda u: math.pow(u, 3)):
        assert_allclose(
            fi.from_ppf(function).sample(999, rng=1), fi.default_rng(1).random(999) ** 3
        )
    assert fi.from_ppf(lambda u: -math.log(1 - u)).support == (0, np.inf)
    for wrong, message in [
        (lambda u: -u, "not decrease"),
        (lambda u: np.log(u - 0.5), "NaN"),
        (3, "function"),
    ]:
        with pytest.raises((TypeError, ValueError), match=f"ppf must .*{message}"):
            fi.from_ppf(wrong)


def test_truncation_keeps_the_law_though_the_function_has_changed():
    mean = [0]
    dists = [
        fi.from_pdf(lambda x: stats.norm.pdf(x, mean[0])),
        fi.from_cdf(lambda x: stats.norm.cdf(x, mean[0])),
        fi.from_pmf(lambda k: stats.norm.pdf(k, mean[0]), (-50, 50)),
    ]
    dists += [dist.truncate(-20, 20) for dist in dists]
    mean[0] = 5
    assert [dist.truncate(-9, 9).ppf(0.5) for dist in dists] == pytest.approx([0] * 6, abs=1e-8)


def test_a_pmf_that_wraps_on_int64_is_given_pythons_integers():
    weights = np.ones(101)
    dist = fi.from_pmf(lambda k: weights[k] * 16**k / special.factorial(k), (0, 100))
    assert_array_equal(dist.ppf(U[2:-2]), stats.poisson(16).ppf(U[2:-2]))
