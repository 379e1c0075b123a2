"""The NumPy-named methods, and the arguments that they share."""

import inspect
import tracemalloc
from fractions import Fraction

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from helpers import CALLS, VECTOR_CALLS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

IN_NUMPY = [name for name in CALLS if hasattr(np.random.Generator, name)]


@pytest.mark.parametrize("name", IN_NUMPY)
def test_means_what_numpy_means(name):
    ours = getattr(fi.default_rng(1), name)(*CALLS[name], size=300_000)
    theirs = getattr(np.random.default_rng(1), name)(*CALLS[name], size=300_000)
    assert ours.dtype == theirs.dtype
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-3


@pytest.mark.parametrize("name", [*IN_NUMPY, "choice", "multivariate_normal", *VECTOR_CALLS])
def test_takes_numpys_parameters(name):
    ours = inspect.signature(getattr(fi.Generator, name)).parameters
    assert {"dtype", "out"} <= set(ours)
    try:
        theirs = inspect.signature(getattr(np.random.default_rng(), name)).parameters
    except ValueError:
        pytest.skip("this NumPy publishes no signatures")
    assert list(ours)[1 : len(theirs) + 1] == list(theirs)
    assert all(ours[key].default == theirs[key].default for key in theirs if key != "dtype")


@pytest.mark.parametrize("name", CALLS)
def test_scalar_small_and_large_calls_agree(name):
    def draws(*sizes):
        method = getattr(fi.default_rng(2), name)
        return [method(*CALLS[name], size=size) for size in sizes]

    one, few, some = draws(None, (3, 3), 190)
    assert type(one) in (int, float)
    (many,) = draws(100_000)
    is_tabulated = name in ("gamma", "standard_gamma", "beta", "chisquare", "standard_t")
    assert_array_equal(np.r_[one, few.ravel(), some], draws(200)[0])
    assert_allclose(draws(200)[0], many[:200], rtol=1e-8 * is_tabulated)


def test_every_element_of_an_array_parameter_gets_its_own_draw():
    assert len(set(fi.default_rng(1).normal(loc=np.zeros(1000)))) == 1000


def _read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda x: range(1, 41),
        lambda x: x.astype(np.uint8),
        lambda x: x.astype(np.float16),
        lambda x: x.astype(np.float32),
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.longdouble),
        lambda x: x.astype(object),
        lambda x: [Fraction(v) for v in x],
        lambda x: np.repeat(x, 3)[::3],
        lambda x: np.frombuffer(b"\0" + x.tobytes(), float, offset=1),
        lambda x: _read_only(x.copy()),
        lambda x: np.ma.array(x),
        lambda x: pd.Series(x, index=x[::-1]),
        lambda x: pd.Series(x).astype("Int64"),
    ],
)
def test_arrays_as_people_pass_them(convert):
    plain = np.arange(1.0, 41)
    for use in (
        lambda x: fi.default_rng(1).weibull(x),
        lambda x: fi.default_rng(1).binomial(x, 0.4),
        lambda x: fi.default_rng(1).integers(x, 100),
        lambda x: fi.default_rng(1).uniform(x, 100, (3, 40)),
        lambda x: fi.Discrete(x).sample(50, rng=1),
        lambda x: fi.Normal(20, 9).cdf(x),
        lambda x: fi.Poisson(20).cdf(x),
        lambda x: fi.Exponential().truncate(x).sample(rng=1),
    ):
        assert_array_equal(use(convert(plain)), use(plain), strict=True)


@pytest.mark.parametrize("kind", [int, np.int8, np.uint64, np.float32, np.array, Fraction])
def test_scalars_as_people_pass_them(kind):
    assert fi.default_rng(1).exponential(kind(2)) == fi.default_rng(1).exponential(2.0)
    assert fi.default_rng(1).uniform(kind(2), 5) == fi.default_rng(1).uniform(2.0, 5)


@pytest.mark.parametrize(
    "size", [0, (), (2, 0), [2, 3], np.int32(4), np.array([2, 3]), np.array(4)]
)
def test_sizes_give_numpys_shapes(size):
    rng = fi.default_rng(1)
    draws = rng.normal(size=size)
    assert draws.shape == np.random.default_rng().normal(size=size).shape
    assert rng.position == draws.size


def test_degenerate_parameters_give_the_constant():
    rng = fi.default_rng(1)
    for size in (3, 50_000):
        for constant, draws in [
            (2, rng.normal(2, 0, size)),
            (2, rng.uniform(2, 2, size)),
            (1, rng.lognormal(0, 0, size)),
            (0, rng.exponential(0, size)),
            (0, rng.weibull(0, size)),
            (0, rng.gamma(0, 1, size)),
            (0, rng.gamma(2, 0, size)),
            (0, rng.poisson(0, size)),
            (0, rng.poisson(0, size, method="knuth")),
            (50, rng.binomial(50, 1, size)),
            (0, rng.binomial(0, 0.3, size)),
            (0, rng.negative_binomial(2, 1, size)),
            (1, rng.geometric(1, size)),
        ]:
            assert np.all(draws == constant)
    point = fi.Normal(2, 0)
    assert point.ppf([0, 0.3, 1]).tolist() == [2, 2, 2]
    assert point.cdf([1.9, 2]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("message", "arguments"),
    [
        ("scale must .* got -1 at index 1", {"scale": [1, -1, 1]}),
        ("scale must .* masked", {"scale": np.ma.array([1, 2, 3], mask=[0, 1, 0])}),
        ("scale must be a rectangular", {"scale": [[1], [1, 2]]}),
        ("scale must fit", {"scale": 10**400}),
        ("loc has shape .* scale has shape", {"loc": [1, 2], "scale": [1, 2, 3]}),
        ("out must be a shape", {"loc": [1, 2]}),
        ("out must have shape", {"size": 4}),
        ("out must have the requested dtype", {"dtype": np.float32}),
        ("out must be a NumPy array", {"out": [0.0] * 3}),
        ("out must be writable", {"out": _read_only(np.zeros(3))}),
        ("out's dtype must be float64 or float32", {"out": np.zeros(3, int)}),
        ("dtype must be", {"dtype": "nonsense"}),
        ("method must be .* got 'polar'", {"method": "polar"}),
        ("size must not be negative", {"size": -1, "out": None}),
        ("size must be .* got 1000000.0", {"size": 1e6, "out": None}),
        ("size must be .* got True", {"size": True, "out": None}),
        ("size must fit in memory", {"size": 10**14, "out": None}),
        ("size must fit in memory", {"size": (10**10, 10**20), "out": None}),
    ],
)
def test_a_refused_call_changes_nothing(message, arguments):
    rng, out = fi.default_rng(1), np.zeros(3)
    with pytest.raises((TypeError, ValueError), match=message):
        rng.normal(**{"out": out} | arguments)
    assert rng.position == 0
    assert not out.any()


def test_errors_use_numpys_names():
    with pytest.raises(ValueError, match=r"^a must .* got -1"):
        fi.default_rng().weibull(-1)


def test_integer_dtypes_must_hold_every_possible_draw():
    assert fi.default_rng(1).poisson(3, 5, dtype=np.uint8).dtype == np.uint8
    with pytest.raises(ValueError, match="dtype must hold"):
        fi.default_rng(1).poisson([3, 100], dtype=np.int8)
    with pytest.raises(TypeError, match="integer"):
        fi.default_rng(1).poisson(3, dtype=float)


def test_float32_stays_inside_the_support():
    rng = fi.default_rng(1)
    draws = rng.uniform(1 + 1e-9, 1 + 2.0**-21, 1000, dtype=np.float32).astype(float)
    assert set((draws - 1) * 2**23) == {1, 2, 3}
    draws = rng.random(2**26, np.float32)
    assert draws.min() > 0
    assert draws.max() == np.float32(1 - 2.0**-24)
    assert np.isfinite(rng.pareto(0.01, 1000, dtype=np.float32)).all()


def test_out_may_be_a_parameter_or_memory_mapped(tmp_path):
    loc = np.arange(100_000.0)
    expected = fi.default_rng(1).normal(loc[::-1].copy())
    assert_array_equal(fi.default_rng(1).normal(loc[::-1], out=loc), expected)
    mapped = np.lib.format.open_memmap(tmp_path / "x.npy", "w+", float, (5000,))
    assert fi.default_rng(1).random(out=mapped) is mapped
    assert_array_equal(np.load(tmp_path / "x.npy"), fi.default_rng(1).random(5000))


def test_more_than_two_to_the_31_elements():
    rng = fi.default_rng(1)
    draws = fi.Bernoulli(0.5).sample(2**31 + 1000, rng=rng, dtype=np.int8)
    rng.position -= 2000
    assert_array_equal(draws[-2000:], fi.Bernoulli(0.5).sample(2000, rng=rng))


def test_a_parameter_may_be_the_output():
    lam = np.random.default_rng(1).integers(1, 300, 200_000)
    expected = fi.default_rng(1).poisson(lam)
    assert_array_equal(fi.default_rng(1).poisson(lam, out=lam), expected)


def test_a_narrow_dtype_is_judged_by_each_pair_of_parameters():
    rng = fi.default_rng(1)
    assert rng.binomial([10**6, 5], [1e-6, 0.9], dtype=np.int8).dtype == np.int8
    with pytest.raises(ValueError, match="dtype must hold every possible draw"):
        rng.binomial([10**6, 5], [0.9, 1e-6], dtype=np.int8)


def test_extreme_numpy_integers_as_real_parameters():
    low, high = np.int64(-(2**63)), np.int64(2**63 - 1)
    assert fi.default_rng(1).uniform(low, high) == fi.default_rng(1).uniform(-(2.0**63), 2.0**63)


@pytest.mark.parametrize("a", [0.5, 3, 1e12])
def test_pareto_keeps_its_digits_near_zero(a):
    u = fi.default_rng(1).random(20_000)
    extremes = np.argsort(u)[[*range(20), *range(-20, 0)]]
    with mp.workdps(50):
        exact = [float((1 - mp.mpf(p)) ** (-1 / mp.mpf(a)) - 1) for p in u[extremes]]
    assert_allclose(fi.default_rng(1).pareto(a, u.size)[extremes], exact, rtol=1e-13)


def test_a_legacy_random_state_gives_a_key():
    first, again, other = (fi.default_rng(np.random.RandomState(s)).random() for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("threads", [1, 32])
def test_memory_beyond_the_output_is_bounded(threads):
    rng, out = fi.default_rng(1, threads=threads), np.empty((2000, 6000), np.float32)
    full, column = np.ones(out.shape, np.float32), np.zeros((2000, 1))
    for call in (
        lambda: rng.normal(column, full, out=out),
        lambda: rng.triangular(column, full, 3, out=out),
        lambda: rng.exponential(out=out.T),
        lambda: rng.integers(9, out=out.view(np.int32)),
        lambda: rng.integers(full, out=out.view(np.int32)),
        lambda: rng.poisson(full, out=out.view(np.int32)),
        lambda: rng.geometric(full, out=out.view(np.int32)),
        lambda: rng.choice(full[:5, :2], out=out.reshape(-1, 2)),
        lambda: rng.normal(out, 1, out=out),
        lambda: fi.Normal().sample(rng=rng, out=out, scheme="antithetic"),
    ):
        call()
        tracemalloc.start()
        call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 16e6


def test_no_method_is_left_to_numpy():
    names = [name for name in dir(np.random.Generator) if not name.startswith("_")]
    assert [n for n in names if getattr(fi.Generator, n) is getattr(np.random.Generator, n)] == []
