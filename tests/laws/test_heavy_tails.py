"""The means and variances of truncated heavy tails, against closed forms."""

import mpmath as mp
import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose

import fastinv as fi

INDICES = [0.5, 1, 1.001, 1.05, 1.3, 2, 2.001, 2.05, 3]


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(40):
        yield


def mean_and_variance(moment):
    mean, square = moment(1) / moment(0), moment(2) / moment(0)
    return float(mean), float(square - mean**2) if square < inf else inf


def pareto(index, low, high):
    index, low, high = map(mp.mpf, (index, low, high))
    return mean_and_variance(
        lambda k: (
            (high ** (k - index) - low ** (k - index)) / (k - index)
            if k != index
            else mp.log(high / low)
        )
    )


def beta_prime(a, b, power, scale, low, high):
    """Of `scale * y**power`, where `y` has the density `y**(a - 1) * (1 + y)**(-a - b)`."""
    ends = [1 / (1 + (mp.mpf(x) / scale) ** (1 / mp.mpf(power))) for x in (high, low)]

    def moment(k):
        first = mp.mpf(b) - k * mp.mpf(power)
        if high == inf and first <= 0:
            return mp.inf
        return scale**k * mp.betainc(first, a + k * mp.mpf(power), *ends)

    return mean_and_variance(moment)


def assert_moments(dist, exact, rtol=1e-11):
    assert_allclose([dist.mean(), dist.var()], np.transpose(exact), rtol=rtol)


@pytest.mark.parametrize(
    ("scale", "low", "high"),
    [
        (1, 2, inf),
        (1, 1e100, inf),
        (1, 2, 1e30),
        (1, 2, 1e200),
        (1, 2, 1e305),
        (1e-200, 2e-200, 1e10),
        (1e300, 2e300, inf),
    ],
)
def test_pareto(scale, low, high):
    dist = fi.Pareto(INDICES, scale).truncate(low, high)
    assert_moments(dist, [pareto(index, low, high) for index in INDICES])


def test_a_median_beyond_the_doubles():
    assert_moments(fi.Pareto(0.01, 1e300).truncate(2e300), [inf, inf])


@pytest.mark.parametrize(("low", "high"), [(2, inf), (1e50, inf), (2, 1e100), (2, 1e300)])
@pytest.mark.parametrize("index", [1.001, 1.05, 2.001, 2.05])
def test_student_and_fisher(index, low, high):
    mean, variance = beta_prime(0.5, index / 2, 0.5, mp.sqrt(index), low, high)
    assert_moments(fi.StudentT(index).truncate(low, high), [mean, variance])
    assert_moments(fi.StudentT(index).truncate(-high, -low), [-mean, variance])
    exact = beta_prime(1.5, index, 1, 2 * mp.mpf(index) / 3, low, high)
    assert_moments(fi.F(3, 2 * index).truncate(low, high), exact)


@pytest.mark.parametrize("high", [1e20, 1e200, 1e308])
def test_cauchy(high):
    angle = mp.atan(high)
    moments = angle, mp.log1p(mp.mpf(high) ** 2) / 2, high - angle
    assert_moments(fi.Cauchy().truncate(0, high), mean_and_variance(moments.__getitem__))


@pytest.mark.parametrize("a", [2.001, 2.05, 3.001, 3.05])
def test_zipf(a):
    exact = mean_and_variance(lambda k: mp.zeta(mp.mpf(a) - k, 2) if a - k > 1 else mp.inf)
    assert_moments(fi.Zipf(a).truncate([2, 10**18]), [exact, pareto(mp.mpf(a) - 1, 1e18, inf)])


def test_a_bound_whose_tail_underflows():
    assert_moments(fi.Pareto(2).truncate(1e100, 1e200), pareto(2, 1e100, 1e200))


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize(("low", "high"), [(2, inf), (100, inf), (2, 1e6), (2, 1e13), (2, 1e100)])
def test_from_ppf(index, low, high):
    mean, variance = pareto(index, low, high)
    rising = fi.from_ppf(lambda u: (1 - u) ** (-1 / index))
    assert_moments(rising.truncate(low, high), [mean, variance], rtol=1e-5)
    mirrored = fi.from_ppf(lambda u: -(u ** (-1 / index)))
    assert_moments(mirrored.truncate(-high, -low), [-mean, variance])
