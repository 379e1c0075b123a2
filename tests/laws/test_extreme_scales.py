"""A result in range is right even when the standard variable is not in range."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import fastinv as fi


def student_tail(z, df):
    return mp.betainc(df / 2, 0.5, 0, df / (df + z * z), regularized=True) / 2


# The family, its shapes, its scale, whether the tail is the upper, and that tail at x / scale.
CASES = {
    "weibull": (fi.Weibull, [0.001], False, lambda z: -mp.expm1(-(z ** mp.mpf(0.001)))),
    "pareto": (fi.Pareto, [0.01], True, lambda z: z ** mp.mpf(-0.01)),
    "cauchy": (fi.Cauchy, [0], True, lambda z: mp.acot(z) / mp.pi),
    "gamma": (fi.Gamma, [0.001], False, lambda z: mp.gammainc(0.001, 0, z, regularized=True)),
    "t": (fi.StudentT, [0.002, 0], True, lambda z: student_tail(z, mp.mpf(0.002))),
}


@pytest.mark.parametrize(
    ("name", "scale", "x"),
    [
        ("weibull", 1e-10, 9.22615233134e302),
        ("weibull", 1e-320, 1e305),
        ("weibull", 1e300, 1e-200),
        ("weibull", 1e300, 1e-20),
        ("pareto", 1e-200, 1e200),
        ("cauchy", 1e-300, 1e10),
        ("gamma", 1e300, 1e-200),
        ("gamma", 1e300, 1e-20),
        ("gamma", 1e10, 1e-300),
        ("t", 1e-200, 1e200),
        ("t", 1e-10, 1e300),
    ],
)
def test_against_mpmath(name, scale, x):
    family, shapes, is_upper, exact = CASES[name]
    with mp.workdps(40):
        tail = float(exact(mp.mpf(x) / scale))
    dist = family(*shapes, scale)
    probability, quantile = (dist.sf, dist.isf) if is_upper else (dist.cdf, dist.ppf)
    np.testing.assert_allclose(probability(x), tail, rtol=1e-12)
    np.testing.assert_allclose(quantile([tail] * 40), x, rtol=1e-10)
    if name in ("cauchy", "t"):
        np.testing.assert_allclose([dist.cdf(-x), dist.ppf(tail)], [tail, -x], rtol=1e-10)


@pytest.mark.parametrize(
    "dist",
    [fi.Weibull(0.001, 1e-100), fi.Gamma(0.001, 1e300), fi.StudentT(0.002, 0, 1e-300)],
    ids=repr,
)
def test_draws(dist):
    x, u = dist.sample(2000, rng=1), fi.default_rng(1).random(2000)
    assert np.array_equal(x, dist.ppf(u))
    edges = np.array([-1e300, -1e100, 1e-300, 1e-100, 1e100, 1e300])
    assert np.array_equal(x[:, None] <= edges, u[:, None] <= dist.cdf(edges))


def test_a_difference_that_overflows():
    np.testing.assert_allclose(fi.Normal(-1e308, 1e308).cdf(1e308), float(mp.ncdf(2)), rtol=1e-14)


def test_a_square_that_underflows():
    np.testing.assert_allclose(fi.Triangular(0, 1, 1e100).ppf(1e-300), 1e-100, rtol=1e-14)


def test_parameters_as_extreme_as_numpy_takes():
    rng, count = fi.default_rng(1), 20_000
    assert rng.exponential([0, np.inf]).tolist() == [0, np.inf]
    assert np.all(rng.geometric([1e-30, 5e-324], (9, 2)) == 2**63 - 1)
    for x, mean in [(rng.gamma(1e20, 1, count), 1e20), (rng.poisson(9.2e18, count), 9.2e18)]:
        assert stats.kstest((x - mean) / np.sqrt(mean), "norm").pvalue > 1e-3
    assert stats.kstest((rng.beta(1e20, 1e20, count) - 0.5) * np.sqrt(8e20), "norm").pvalue > 1e-3
    for a, b in [(1e-310, 3e-310), (5e-324, 1.5e-323), (1e-250, 3e-250)]:
        x = rng.beta(a, b, count)
        assert set(x) == {0, 1}
        assert stats.binomtest(int(x.sum()), count, 0.25).pvalue > 1e-3
    assert np.isinf(rng.standard_t([1e-300, 5e-324], (9, 2))).all()


@pytest.mark.parametrize("family", [fi.Gamma, fi.ChiSquare, fi.StudentT, fi.Beta, fi.F])
def test_any_shapes_give_ordered_quantiles_that_the_cdf_brackets(family):
    shapes = np.array([5e-324, 1e-310, 1e-300, 1e-30, 1e-4, 1, 1e16, 1e40, 1e300, 1.7e308])
    shapes = np.minimum(shapes[2:], 1e200) if family is fi.F else shapes
    both = (shapes[:, None, None], shapes[:, None])
    dist, u = family(*both[: 1 + (family in (fi.Beta, fi.F))]), np.array([1e-9, 0.01, 0.3, 0.8])
    x = dist.ppf(u)
    assert np.all(x[..., :-1] <= x[..., 1:])
    with np.errstate(over="ignore"):
        reach = np.nan_to_num(8 * np.spacing(np.abs(x)), posinf=0)
        below, above = np.nextafter(x - reach, -np.inf), np.nextafter(x + reach, np.inf)
    assert np.all((dist.cdf(below) <= u * (1 + 1e-9)) & (dist.cdf(above) >= u * (1 - 1e-9)))
