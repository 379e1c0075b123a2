import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

U = np.array([1e-6, 0.1, 0.5, 0.9, 1 - 1e-9])


@pytest.mark.parametrize(
    ("low", "high", "median"),
    [
        (10, 11, 10.068409369547619),
        (38, np.inf, 38.018223745586278),
        (100, 101, 100.00693053875243),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_normal_far_out(low, high, median, sign):
    dist = fi.Normal().truncate(*sorted((sign * low, sign * high)))
    assert dist.ppf(0.5) == pytest.approx(sign * median, rel=2e-15)
    assert dist.cdf(sign * median) == pytest.approx(0.5, rel=1e-11)
    draws = sign * dist.sample(10_000, rng=1)
    assert len(set(draws)) == len(draws)
    assert np.all((draws >= low) & (draws < min(high, 200)))


def test_known_values():
    assert fi.Normal(0.1, 0.01).truncate(0, 1).ppf(1) == 1
    assert fi.Poisson(0.1).truncate(0, 10).cdf(0) == pytest.approx(0.904837, abs=1e-6)
    assert fi.Poisson(3).truncate(0.5, 4.5).support == (1, 4)
    assert fi.Poisson(3).truncate(low=1).support == (1, np.inf)
    assert fi.Poisson(3).truncate(900, 900).sample(3).tolist() == [900] * 3
    assert fi.Normal(2, 0).truncate(0, 5).sample() == 2
    assert fi.Normal().truncate(0, 3).truncate(-1, 2).support == (0, 2)


@pytest.mark.parametrize(
    ("dist", "low", "log_sf"),
    [
        (fi.Exponential(), 1e4, lambda x: -x),
        (fi.Weibull(2), 50, lambda x: -(x**2)),
        (fi.Rayleigh(), 50, lambda x: -(x**2) / 2),
        (fi.Laplace(), 900, lambda x: -x),
        (fi.Logistic(), 900, lambda x: -x),
        (fi.Gumbel(), 900, lambda x: -x),
        (fi.Pareto(50), 1e10, lambda x: -50 * mp.log(x)),
        (fi.Cauchy(), 1e100, lambda x: -mp.log(x)),
        (fi.LogNormal(), 1e20, lambda x: mp.log(mp.ncdf(-mp.log(x)))),
        (fi.Normal(), 3000, lambda x: mp.log(mp.ncdf(-x))),
        (fi.Gamma(2.5), 2000, lambda x: mp.log(mp.gammainc(2.5, x))),
        (fi.StudentT(30), 1e20, lambda x: -30 * mp.log(x)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_upper_tails_whose_mass_underflows(dist, low, log_sf):
    with mp.workdps(40):
        found = [
            -mp.expm1(log_sf(mp.mpf(x)) - log_sf(mp.mpf(low))) for x in dist.truncate(low).ppf(U)
        ]
    assert_allclose(np.array(found, float), U, rtol=0, atol=2e-9 if low == 3000 else 1e-10)


def test_lower_tails_whose_mass_underflows():
    assert_allclose(fi.Weibull(1000).truncate(high=0.3).ppf(U), 0.3 * U**0.001, 1e-13)
    assert_allclose(fi.Beta(500, 1).truncate(high=0.1).ppf(U), 0.1 * U**0.002, 1e-12)
    assert_array_equal(fi.Geometric(0.5).truncate(5001).ppf(U), 5000 + fi.Geometric(0.5).ppf(U))
    draws = fi.Binomial(10_000, 0.5).truncate(high=1000).sample(10**5, rng=1)
    assert np.mean(draws == 1000) == pytest.approx(1 - 1 / 9, abs=4e-3)


@pytest.mark.parametrize(
    ("low", "high"), [(0, 1e-12), (1e-20, 2e-20), (3, 3 + 1e-10), (-1e-7, 1e-7)]
)
def test_narrow_intervals_are_nearly_uniform(low, high):
    assert_allclose((fi.Normal().truncate(low, high).ppf(U) - low) / (high - low), U, atol=1e-5)


def test_array_bounds():
    low, loc = np.array([[-np.inf], [0], [50]]), np.array([0.0, 1])
    draws = fi.Normal(loc).truncate(low, 60).sample((100, 3, 2), rng=1)
    u = fi.default_rng(1).random(draws.shape)
    assert_allclose(draws, stats.truncnorm.ppf(u, low - loc, 60 - loc, loc), 1e-10)


@pytest.mark.parametrize(
    ("dist", "low", "high"),
    [
        (fi.Normal(), 1, 1),
        (fi.Normal(), 2, 1),
        (fi.Normal(), np.nan, 1),
        (fi.Normal(), 1e200, np.inf),
        (fi.Normal(), [0, 2], 1),
        (fi.Normal(2, 0), 3, 4),
        (fi.Exponential(), -2, 0),
        (fi.Poisson(3), 1.2, 1.8),
        (fi.Poisson(3), np.inf, np.inf),
        (fi.Poisson(0), 1, 5),
        (fi.Discrete([1, 0, 1]), 1, 1),
        (fi.Histogram([1, 0, 1], [0, 1, 2, 3]), 1, 2),
    ],
    ids=repr,
)
def test_intervals_with_no_mass(dist, low, high):
    with pytest.raises(ValueError, match="low"):
        dist.truncate(low, high)


@pytest.mark.parametrize(
    ("dist", "low", "high"),
    [
        (fi.Geometric(0.5), 10**15, np.inf),
        (fi.Poisson(3), 10**17, np.inf),
        (fi.Rayleigh(), 0, 1e-161),
        (fi.Triangular(0, 1, 2), 0, 1e-161),
    ],
)
def test_a_tail_with_too_few_digits_is_refused(dist, low, high):
    with pytest.raises(ValueError, match="that float64 can resolve"):
        dist.truncate(low, high)


def test_a_subnormal_tail_is_fine_where_the_law_knows_its_logarithm():
    assert fi.Weibull(2).truncate(0, 1e-161).ppf(0.25) == pytest.approx(5e-162, rel=1e-12, abs=0)


def test_a_second_truncation_speaks_of_the_bounds_that_were_passed():
    with pytest.raises(ValueError, match="got low=2 and high=3"):
        fi.Normal().truncate(0, 1).truncate(2, 3)
    assert repr(fi.Poisson(3).truncate(1).truncate(2)).endswith("truncate(low=2, high=inf)")


SEARCHED = [
    (fi.Gamma(2.5), stats.gamma(2.5), [(1, 4), (0, 0.3), (30, np.inf), (2, 2.01), (0, 1e-5)]),
    (fi.Gamma(0.05), stats.gamma(0.05), [(1e-3, 1), (0, 1e-50)]),
    (fi.Beta(9, 2), stats.beta(9, 2), [(0.5, 0.9), (0, 0.2)]),
    (fi.StudentT(3), stats.t(3), [(0, np.inf), (-np.inf, -50)]),
]


@pytest.mark.parametrize(
    ("dist", "peer", "low", "high"), [(*laws, *ends) for *laws, each in SEARCHED for ends in each]
)
def test_a_searched_law_is_accurate_whatever_was_drawn_before(dist, peer, low, high):
    u = np.sort(fi.default_rng(1).random(3000) ** 2)
    x = (whole := dist.truncate(low, high)).ppf(u)
    tail = peer.sf if peer.cdf(low) > 0.5 else peer.cdf
    assert_allclose((tail(x) - tail(low)) / (tail(high) - tail(low)), u, rtol=1e-10, atol=2e-12)
    assert_array_equal([dist.truncate(low, high).ppf(each) for each in u[::100]], x[::100])
    assert_array_equal(pickle.loads(pickle.dumps(whole)).ppf(u), x)
    assert_allclose(dist.truncate([low], high).ppf(u), x, rtol=1e-9)


@pytest.mark.parametrize("dist", [fi.Normal(), fi.Weibull(2), fi.Poisson(3), fi.Geometric(0.5)])
def test_arrays_of_bounds_give_the_bits_of_scalars(dist):
    low, high = np.array([-np.inf, 1, 2, 38, 200, 1200]), np.array([[np.inf], [1201]])
    found = dist.truncate(low, high).ppf(U[:, None, None])
    for (row, column), _ in np.ndenumerate(found[0]):
        assert_array_equal(found[:, row, column], dist.truncate(low[column], high[row, 0]).ppf(U))
