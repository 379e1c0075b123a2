import pickle

import numpy as np
import pytest
from helpers import cube, jitted_cube
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("2 * X + 1", "2 * X + 1"),
        ("np.float32(2.5) * X - np.int8(1)", "2.5 * X - 1"),
        ("np.float64(3) - X", "-X + 3.0"),
        ("X / 3 + 1", "X / 3 + 1"),
        ("(X - 4) / -10", "(-X + 4) / 10"),
        ("-(3 * (X + 1) - 2) * 2", "-6 * X - 2"),
        ("-(-X)", "X"),
    ],
)
def test_folds_and_prints_as_an_expression(expression, text):
    base, u = fi.Exponential(2), np.array([0.125, 0.5, 0.75])
    dist = eval(expression, {"np": np, "X": base})
    assert repr(dist) == text.replace("X", repr(base))
    assert repr(eval(repr(dist), vars(fi))) == repr(dist)
    expected = eval(expression, {"np": np, "X": base.ppf(np.r_[u, 1 - u])})
    assert_allclose(np.sort(dist.ppf(np.r_[u, 1 - u])), np.sort(expected), rtol=1e-14)


def test_each_tail_keeps_its_digits_when_the_sign_flips():
    dist, q = -2 * fi.Exponential(), np.geomspace(1e-300, 0.1, 30)
    assert_allclose(dist.ppf(q), 2 * np.log(q), rtol=1e-14)
    assert_allclose(dist.isf(q), 2 * np.log1p(-q), rtol=1e-14)
    assert_allclose(dist.cdf(2 * np.log(q)), q, rtol=1e-12)
    assert_allclose(dist.sf(2 * np.log1p(-q)), q, rtol=1e-14)
    assert_allclose(dist.pdf([-3, 0, 1]), stats.expon.pdf([3, 0, -1], scale=2))
    assert (dist.mean(), dist.std(), dist.support) == (-2, 2, (-np.inf, 0))


@pytest.mark.parametrize(
    "base",
    [
        fi.Bernoulli(0.3),
        fi.Geometric(0.5),
        fi.Binomial(6, 0.5),
        fi.Poisson(4),
        fi.Discrete([1, 2, 0, 1], [0, 1, 2, 5]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("scale", [-3, -0.1, 0.1])
def test_atoms_stay_right_continuous(base, scale):
    dist, k = scale * base + 7, np.unique(base.sample(200, rng=1))
    y = scale * k + 7
    assert dist.sample(3, rng=1).dtype == y.dtype
    assert_allclose(dist.cdf(y), base.sf(k - 1) if scale < 0 else base.cdf(k), rtol=1e-15)
    assert_allclose(dist.sf(y), base.cdf(k - 1) if scale < 0 else base.sf(k), rtol=1e-15)
    assert_allclose(dist.pmf(y), base.pmf(k), rtol=1e-14)
    assert not dist.pmf(y + 0.01).any()
    inner = dist.cdf(y) < 1
    assert_array_equal(dist.ppf(dist.cdf(y[inner])), y[inner])
    assert np.all(dist.ppf(dist.cdf(y[inner]) + 1e-13) > y[inner])
    assert dist.truncate(y[1], y[1]).support == (y[1], y[1])
    assert_array_equal(pickle.loads(pickle.dumps(dist)).sample(9, rng=1), dist.sample(9, rng=1))


def test_a_flipped_truncation_keeps_its_ties():
    dist, k = -fi.Geometric(0.5).truncate(2), np.arange(2, 30)
    assert_array_equal(dist.ppf(0.5 ** (k - 2)), -k)


def test_a_flipped_gap_gives_its_lower_end():
    assert (-fi.Histogram([1, 0, 3], [0, 1, 2, 4])).ppf(0.75) == pytest.approx(-2)


def test_counts():
    assert (fi.Poisson(4) / 10).pmf(0.3) == pytest.approx(stats.poisson.pmf(3, 4))
    assert (5 - fi.Poisson(4)).support == (-np.inf, 5)
    assert (fi.Bernoulli(0.5) + (2**62 + 1)).ppf(0.9) == 2**62 + 2
    for base in (fi.Poisson(4), fi.Binomial(6, 0.5), fi.Discrete([1, 1, 1])):
        with pytest.raises(ValueError, match="must fit an int64"):
            base * 2**62


def test_truncation_holds_to_the_very_bounds():
    dist = (0.7 - fi.Normal() / 3).truncate(0.1, 0.9)
    assert_allclose(dist.support, (0.1, 0.9), rtol=1e-15)
    assert 0.1 <= dist.ppf(1e-300) <= dist.isf(1e-300) <= 0.9
    assert dist.ppf(0.3) == pytest.approx(stats.truncnorm.ppf(0.3, -1.8, 0.6, 0.7, 1 / 3))
    assert_allclose((-dist).support, (-0.9, -0.1), rtol=1e-15)


def test_array_parameters_and_compiled_code():
    dist = 1 - 2 * fi.Exponential([1, 2])
    assert_allclose(dist.ppf(0.25), 1 - 2 * stats.expon.isf(0.25, scale=[1, 2]))
    dist = 1 - 2 * fi.Exponential()
    assert njit(lambda dist: dist.ppf(0.25))(dist) == dist.ppf(0.25)


@pytest.mark.parametrize("ppf", [cube, jitted_cube])
def test_a_users_quantile_function(ppf):
    dist = 1 - 2 * fi.from_ppf(ppf)
    assert_allclose(dist.ppf([0, 0.5, 0.9, 1]), [-1, 0.75, 0.998, 1])
    assert dist.cdf(0.75) == pytest.approx(0.5)
    assert_array_equal(dist.sample(50, rng=1), dist.ppf(fi.default_rng(1).random(50)))
    assert dist.truncate(0.75).ppf(0.5) == pytest.approx(1 - 2 / 64)


@pytest.mark.parametrize(
    ("expression", "error", "message"),
    [
        ("X + X", TypeError, "two distributions cannot"),
        ("X * X", TypeError, "two distributions cannot"),
        ("0 * X", ValueError, "scale must not be 0"),
        ("X / 0", ValueError, "divisor must not be 0"),
        ("X + np.nan", ValueError, "shift must be finite"),
        ("X * 1j", TypeError, "scale must be a real"),
        ("np.ones(2) * X", TypeError, "single real number"),
        ("X * 1e200 * 1e200", ValueError, "must fit a float64"),
        ("1 / X", TypeError, "unsupported"),
        ("-fi.Discrete([1], ['a'])", TypeError, "int64 or a float64"),
    ],
)
def test_bad_operands(expression, error, message):
    with pytest.raises(error, match=message):
        eval(expression, {"np": np, "fi": fi, "X": fi.Normal()})


@pytest.mark.parametrize("text", ["6.02e23 * X", "2.0 * X", "1.0 * X", "X + 0.0", "X / 0.5"])
def test_a_whole_float_makes_counts_floats_as_in_numpy(text):
    base = fi.Zipf(1.8)
    dist, expected = eval(text, {"X": base}), eval(text, {"X": base.sample(99, rng=1)})
    for same in (dist, eval(repr(dist), vars(fi))):
        np.testing.assert_array_equal(same.sample(99, rng=1), expected, strict=True)
