"""The functions on lanes, against mpmath."""

import mpmath as mp
import numpy as np
import pytest
from helpers import normal_quantile

import fastinv as fi
from fastinv._engine.lanewise import lanewise
from fastinv._math.simd import elementary
from fastinv._math.simd.probability import Tail

rng = np.random.default_rng(1)
UNIT = rng.random(3000)
NEAR_ZERO = rng.choice([-1, 1], 1500) * 2.0 ** rng.uniform(-70, -0.1, 1500)
WIDE = np.r_[2.0 ** rng.uniform(-1074, 1023, 1500), 2 * UNIT, 1 + NEAR_ZERO]
# The logarithm's errors are largest in the table's cells next to 1, and where its value is just
# under a power of two.
POWERS = np.outer([-1, 1], 2.0 ** np.arange(-6, 10)).ravel()
HARD_LOGS = np.r_[(POWERS + rng.uniform(-0.03, 0.03, (150, 32))).ravel(), 0.2 * UNIT - 0.1]
WIDE = np.r_[WIDE, np.exp(HARD_LOGS)]
NEAR_POWERS = np.expm1(HARD_LOGS[HARD_LOGS > -30])


def sine(turns):
    return elementary.sincos_turns(turns)[0]


def cosine(turns):
    return elementary.sincos_turns(turns)[1]


def cotpi(x):
    p = Tail(x, is_upper=x >= 0)
    return elementary.tan_quarter_turns(p.centered, p.scaled_product)


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(50):
        yield


def ulps(found, exact):
    pairs = zip(found.tolist(), exact, strict=True)
    return max(float(abs(x - y) / np.spacing(abs(float(y)))) for x, y in pairs)


@pytest.mark.parametrize(
    ("function", "exact", "points", "bound"),
    [
        (elementary.log, mp.log, WIDE, 1.5),
        (elementary.log1p, mp.log1p, np.r_[WIDE, NEAR_ZERO, -UNIT, NEAR_POWERS], 1.5),
        (elementary.exp, mp.exp, np.r_[rng.uniform(-745, 709.7, 3000), NEAR_ZERO, UNIT], 1.5),
        (
            elementary.expm1,
            mp.expm1,
            np.r_[rng.uniform(-60, 709.7, 1500), NEAR_ZERO, 2 * UNIT],
            2.5,
        ),
        (sine, lambda t: mp.sinpi(2 * t), np.r_[UNIT, 0.5 + NEAR_ZERO / 4], 2),
        (cosine, lambda t: mp.cospi(2 * t), np.r_[UNIT, 0.25 + NEAR_ZERO / 4], 2),
        (cotpi, lambda x: mp.cospi(x) / mp.sinpi(x), np.r_[UNIT, abs(NEAR_ZERO)] / 2, 3),
        (elementary.acotpi, lambda x: mp.acot(x) / mp.pi, WIDE[WIDE < 1e300], 6),
    ],
    ids=["log", "log1p", "exp", "expm1", "sin", "cos", "cotpi", "acotpi"],
)
def test_error_in_ulps(function, exact, points, bound):
    found = lanewise(function, points)
    assert ulps(found, [exact(mp.mpf(x)) for x in points.tolist()]) <= bound
    np.testing.assert_array_equal(lanewise(function, points, width=1), found)


def test_limits():
    assert lanewise(elementary.log, [0, 1, np.inf]).tolist() == [-np.inf, 0, np.inf]
    assert lanewise(elementary.log1p, [-1, 0, np.inf]).tolist() == [-np.inf, 0, np.inf]
    extremes = [-np.inf, -746, 0, 710, np.inf]
    assert lanewise(elementary.exp, extremes).tolist() == [0, 0, 1, np.inf, np.inf]
    assert lanewise(elementary.expm1, extremes).tolist() == [-1, -1, 0, np.inf, np.inf]


def test_exponential_is_within_four_ulps():
    u = np.r_[UNIT, 10.0 ** rng.uniform(-300, 0, 1000), 1 - abs(NEAR_ZERO[abs(NEAR_ZERO) > 1e-15])]
    found = fi.Exponential(rate=3).ppf(u)
    assert ulps(found, [-mp.log1p(-mp.mpf(x)) / 3 for x in u.tolist()]) <= 4


def test_normal_quantile_and_tail_across_every_branch():
    u = np.r_[10.0 ** -np.geomspace(0.302, 299, 500), 0.5 - 2.0 ** -np.arange(2, 54), 5e-324]
    z = fi.Normal().ppf(u)
    np.testing.assert_allclose(z, [float(normal_quantile(mp.mpf(x))) for x in u], rtol=3e-15)
    exact = [float(mp.ncdf(x)) for x in z[:-1]]
    np.testing.assert_allclose(fi.Normal().cdf(z[:-1]), exact, rtol=2e-15)
