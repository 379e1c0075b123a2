"""Tables and fitted laws with a bound for each draw, in Python and in compiled code."""

import functools
import pickle

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi
from fastinv._laws.truncated_moments import _ChosenLaws

TRIANGLE, WEIBULL = stats.triang(0.25, 0, 4), stats.weibull_min(1.5, scale=2)
STEPS = stats.rv_histogram(([1, 0, 3], [0, 1.5, 2, 4]), density=False)
LAWS = {
    "linear": (lambda: fi.Tabulated([0, 1, 4], [0, 2, 0]), TRIANGLE),
    "log-linear": (
        lambda: fi.Tabulated([0, 1, 4], np.exp([0, -1, -4]), interpolation="log-linear"),
        stats.truncexpon(4),
    ),
    "a row": (lambda: fi.Tabulated([0, 1, 4], [[1, 1, 1], [0, 2, 0]])[1], TRIANGLE),
    "a blend": (
        lambda: fi.family_from_table([0, 1, 4], [[0, 1, 0], [0, 5, 0]], [0, 1])(0.3),
        TRIANGLE,
    ),
    "histogram": (lambda: fi.Histogram([1, 0, 3], [0, 1.5, 2, 4]), STEPS),
    "from_cdf": (lambda: fi.from_cdf(WEIBULL.cdf, (0, np.inf)), WEIBULL),
    "shifted": (lambda: fi.Tabulated([1, 2, 5], [0, 2, 0]) - 1, TRIANGLE),
}
LOW = fi.default_rng(1).uniform(-0.5, 3, 400)
HIGH = np.where(np.arange(400) % 3, LOW + 0.8, np.inf)


@functools.cache
def law(name):
    return LAWS[name][0]()


@pytest.mark.parametrize("name", LAWS)
def test_against_scipy(name):
    dist, exact, u = law(name).truncate(LOW, HIGH), LAWS[name][1], fi.default_rng(2).random(400)
    x, mass = dist.sample(rng=2), exact.cdf(HIGH) - exact.cdf(LOW)
    assert_allclose((exact.cdf(x) - exact.cdf(LOW)) / mass, u, atol=1e-8)
    assert_allclose(dist.cdf(x), u, atol=1e-8)
    assert_allclose(dist.pdf(x), exact.pdf(x) / mass, rtol=1e-5)
    ends = np.clip([LOW[:4], HIGH[:4]], *exact.support()).T
    means = [exact.expect(lb=a, ub=b, conditional=True) for a, b in ends]
    assert_allclose(dist[:4].mean(), means, rtol=1e-6)
    assert_array_equal(pickle.loads(pickle.dumps(dist)).sample(rng=2), x)


@njit
def singly(rng, dist, low, high):
    return np.array([rng.draw(dist.truncate(a, b)) for a, b in np.column_stack((low, high))])


@pytest.mark.parametrize("name", [name for name in LAWS if name != "shifted"])
def test_compiled_code_has_the_bits_of_an_array(name):
    expected = law(name).truncate(LOW, HIGH).sample(rng=2)
    assert_array_equal(singly(fi.default_rng(2), law(name), LOW, HIGH), expected)
    returned = njit(lambda dist: dist.truncate(1.0, 3.0).truncate(0.0, 2.5))(law(name))
    assert_allclose(returned.ppf([0, 0.3, 1]), law(name).truncate(1, 2.5).ppf([0, 0.3, 1]))


def test_rows_take_scalar_bounds_and_keep_their_number_in_compiled_code():
    rows = fi.Tabulated([0, 1], [[1, 1], [0, 1]])
    assert_allclose(rows.truncate(0.5).median(), [0.75, 0.625**0.5])
    assert_allclose(njit(lambda d: d[1].truncate(0.5))(rows).median(), 0.625**0.5)
    assert_allclose(
        njit(lambda d: d[1].truncate(0.0, 2.0))(rows.truncate(0.5)).median(), 0.625**0.5
    )


def test_an_atom_on_a_bound_is_kept():
    dist = fi.from_cdf(lambda x: x / 4 + 0.5 * (x >= 1), (0, 2)).truncate([1, 0, 1], [2, 1, 1])
    assert_allclose(dist.cdf(1), [2 / 3, 1, 1], atol=1e-9)
    assert_allclose(
        (dist.sample((2**14, 3), rng=1, scheme="stratified") == 1).mean(axis=0),
        [2 / 3, 2 / 3, 1],
        atol=1e-3,
    )
    with pytest.raises(TypeError, match="atoms"):
        dist.pdf(1)


def test_fitted_counts():
    dist, low = fi.from_pmf(lambda k: 0.5**k), np.array([0, 2.5, 7])
    assert_array_equal(dist.truncate(low).ppf([[0.4], [0.8]]), [[0, 3, 7], [2, 5, 9]])
    assert_allclose(dist.truncate(low).mean(), [1, 4, 8])
    expected = dist.truncate(low).sample(rng=2)
    assert_array_equal(singly(fi.default_rng(2), dist, low, low + np.inf), expected)


def test_a_heavy_tail_keeps_its_infinite_mean():
    assert_array_equal(fi.from_pdf(lambda x: 1 / (1 + x * x)).truncate([0, 5]).mean(), np.inf)


@pytest.mark.parametrize(
    ("name", "low", "high", "message"),
    [
        ("from_cdf", 20, np.inf, "more probability, for a table with this u_error"),
        ("histogram", 1.7, 1.7 + 1e-9, "some probability"),  # This gap must not pass for flat.
        ("linear", 5, 6, "some probability"),
        ("linear", 2, 2, "some probability"),
        ("a row", 2, 2 + 1e-12, "float64 can resolve"),
    ],
)
def test_what_would_be_inaccurate_is_refused_by_its_index(name, low, high, message):
    with pytest.raises(ValueError, match=f"{message}.* at index 1"):
        law(name).truncate([0, low], [3, high])
    with pytest.raises(ValueError, match=message):
        singly(fi.default_rng(1), law(name), np.array([low], float), np.array([high], float))


@pytest.mark.parametrize("base", [fi.Weibull([[2], [8]], 85), fi.Poisson([[60], [70]])], ids=repr)
def test_equal_laws_share_one_quadrature(base, monkeypatch):
    ages, picks = np.array([70, 0, 50]), np.random.default_rng(1).integers(3, size=5000)
    distinct, counts, set_up = base.truncate(ages), [], _ChosenLaws.__init__
    expected = distinct.mean()[:, picks], distinct.var()[:, picks]

    def counting(self, bound, batch, chosen):
        counts.append(len(chosen))
        set_up(self, bound, batch, chosen)

    monkeypatch.setattr(_ChosenLaws, "__init__", counting)
    repeated = base.truncate(ages[picks])
    assert_allclose([repeated.mean(), repeated.var()], expected, rtol=1e-12)
    assert sum(counts) == 6
