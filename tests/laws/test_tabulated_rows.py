"""Rows of `Tabulated`, log-linear segments and `family_from_table`, against mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

X = np.array([0.5, 1, 1, 2, 3.5, 4, 7, 7.25, 9])
Y = np.array(
    [
        [1, 2, 0.5, 3, 1, 1, 4, 2, 0.1],
        [0, 0, 0, 1, 1e-9, 0, 0, 5, 1e-30],
        [1e-200, 1, 1, 1, 1, 1, 2, 0, 0],
        [3e300, 1e300, 2e300, 1e290, 1e280, 1e270, 1e260, 1e250, 1e240],
    ]
)
OVER = np.array([-1, 0.5, 0.5, 30])
KINDS = "linear", "log-linear", "log-log"
U = np.r_[fi.default_rng(1).random(12), 1e-9, 1e-25]


class Curve:
    """The exact law of a blend of rows, each normalized."""

    def __init__(self, kind, *shares):
        self.kind, self.shares = kind, [(Y[row], mp.mpf(weight)) for row, weight in shares]

    def part(self, y, i, x):
        """The height at x in segment i, and the area from the segment's start to there."""
        x0, x1, y0, y1, x = map(mp.mpf, (X[i], X[i + 1], y[i], y[i + 1], x))
        if x0 == x1 or (self.kind != "linear" and not y0 * y1):
            return 0, 0
        if self.kind == "linear" or y0 == y1:
            height = y0 + (y1 - y0) * (x - x0) / (x1 - x0)
            return height, (y0 + height) / 2 * (x - x0)
        if self.kind == "log-linear":
            rate = mp.log(y1 / y0) / (x1 - x0)
            return y0 * mp.exp(rate * (x - x0)), y0 * mp.expm1(rate * (x - x0)) / rate
        power = mp.log(y1 / y0) / mp.log(x1 / x0)
        return y0 * (x / x0) ** power, y0 * x0 * ((x / x0) ** (power + 1) - 1) / (power + 1)

    def area(self, y, x):
        return sum(self.part(y, i, min(x, X[i + 1]))[1] for i in range(len(X) - 1) if x > X[i])

    def cdf(self, x):
        return sum(weight * self.area(y, x) / self.area(y, X[-1]) for y, weight in self.shares)

    def pdf(self, x):
        i = np.searchsorted(X[1:-1], float(x), side="right")
        return sum(w * self.part(y, i, x)[0] / self.area(y, X[-1]) for y, w in self.shares)


def check(dist, exact):
    with mp.workdps(400):
        for u in U:
            for x, level in (dist.ppf(u), mp.mpf(u)), (dist.isf(u), 1 - mp.mpf(u)):
                below, above = (exact.cdf(x * (1 + way * 4e-15)) for way in (-1, 1))
                assert below - 1e-14 * u <= level <= above + 1e-14 * u
        x = np.linspace(0.51, 8.99, 23)
        assert_allclose(dist.cdf(x), [float(exact.cdf(v)) for v in x], rtol=1e-12)
        assert_allclose(dist.sf(x), [float(1 - exact.cdf(v)) for v in x], rtol=1e-12, atol=1e-300)
        assert_allclose(dist.pdf(x), [float(exact.pdf(v)) for v in x], rtol=1e-12)
    with mp.workdps(15):
        edges = np.unique(np.r_[X, 0.5 + 0.5 * (1 - 0.5 ** np.arange(10))])
        mean, square = (mp.quad(lambda x, k=k: x**k * exact.pdf(x), edges) for k in (1, 2))
    assert_allclose([dist.mean(), dist.var()], [float(mean), float(square - mean**2)], rtol=1e-9)


@pytest.mark.parametrize("row", range(len(Y)))
@pytest.mark.parametrize("kind", KINDS)
def test_a_row_is_exact(kind, row):
    rows, alone = (
        fi.Tabulated(X, Y, interpolation=kind),
        fi.Tabulated(X, Y[row], interpolation=kind),
    )
    check(rows[row], Curve(kind, (row, 1)))
    assert rows[row].support == alone.support == tuple(end[row] for end in rows.support)


@pytest.mark.parametrize("row", range(len(Y)))
def test_one_log_linear_curve_is_exact(row):
    check(fi.Tabulated(X, Y[row], interpolation="log-linear"), Curve("log-linear", (row, 1)))


def test_log_linear_takes_any_x_and_any_steepness():
    x, u = np.array([-800.0, 0, 700]), np.array([1e-300, 0.2, 0.5, 0.9])
    laplace = fi.Tabulated(x, 1e100 * np.exp(-abs(x) / 2) ** 2, interpolation="log-linear")
    steep = fi.Tabulated(
        [-800, 0], [1e300 * np.exp(-400) * np.exp(-400), 1e300], interpolation="log-linear"
    )
    assert_allclose(steep.ppf(u), np.log(u), rtol=1e-13)
    assert laplace.support == (0, 700)  # The first height underflows to 0.
    assert_allclose(laplace.truncate(1, 3).mean(), stats.truncexpon(2, 1).mean(), rtol=1e-13)


@pytest.mark.parametrize(
    ("value", "shares"),
    [
        (-1, [(0, 1)]),
        (0.125, [(0, 0.25), (1, 0.75)]),
        (0.5, [(2, 1)]),  # At a repeated value the later row counts.
        (15.25, [(2, 0.5), (3, 0.5)]),
        (30, [(3, 1)]),
    ],
)
def test_a_blend_is_exact(value, shares):
    check(fi.family_from_table(X, Y, OVER)(value), Curve("linear", *shares))


def test_the_support_is_that_of_the_rows_with_weight():
    low, high = fi.family_from_table(X, Y, [0, 1, 2, 2])([0.5, 1, 1.5, 2 - 1e-9, 2]).support
    assert (low.tolist(), high.tolist()) == ([0.5, 1, 0.5, 0.5, 0.5], [9] * 5)
    assert fi.family_from_table(X, Y[2:], [0, 1])(0).support == (0.5, 7.25)


@given(st.integers(2, 40), st.integers(2, 60), st.integers(0, 2**32))
def test_the_cdf_undoes_the_quantile_of_any_table(rows, points, seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.exponential(size=points))
    y = rng.exponential(size=(rows, points)) ** 4 * (rng.random((rows, points)) < 0.6)
    y[np.arange(rows), rng.integers(0, points, rows)] = 1
    family = fi.family_from_table(-x, y, np.cumsum(rng.exponential(size=rows)))
    dist, u = family(rng.uniform(*family.over, (7, 1))), np.sort(rng.random(70))
    draws = dist.ppf(u)
    assert_allclose(dist.cdf(draws), np.broadcast_to(u, draws.shape), atol=1e-9)
    assert (np.diff(draws) >= 0).all()
    assert (dist.pdf(draws) > 0).all()


@njit
def singly(rng, family, values):
    return np.array([rng.draw(family(value)) for value in values])


@njit
def by_row(rng, dist, rows):
    return np.array([rng.draw(dist[row]) for row in rows])


def test_every_path_and_a_pickle_give_the_same_bits():
    family, dist = fi.family_from_table(X, Y, OVER), fi.Tabulated(X, Y, interpolation="log-linear")
    values, rows = fi.default_rng(2).uniform(-1, 3, 3000), fi.default_rng(2).integers(4, size=3000)
    for array, loop in (
        (family(values), singly(fi.default_rng(1), family, values)),
        (dist[rows], by_row(fi.default_rng(1), dist, rows)),
    ):
        assert_array_equal(array.sample(rng=1), loop)
        assert_array_equal(array.ppf(fi.default_rng(1).random(3000)), loop)
        assert_array_equal(pickle.loads(pickle.dumps(array)).sample(rng=1), loop)
        assert array[0].sample(rng=1) == loop[0]
    assert njit(lambda f: f(0.25).pdf(3.0))(family) == family(0.25).pdf(3)
    assert njit(lambda d: d[1].pdf(3.0))(dist) == dist[1].pdf(3)


def test_rows_may_have_several_axes():
    dist = fi.Tabulated(X, Y.reshape(2, 2, -1))
    assert dist.sample((5, 2, 2), rng=1).shape == (5, 2, 2)
    assert_array_equal(dist[1].mean(), fi.Tabulated(X, Y).mean()[2:])
    assert repr(dist[1, 0]).endswith("[1, 0]")


def test_memory_is_in_proportion_to_the_table():
    y = fi.default_rng(1).random((500, 1000))
    assert (
        fi.family_from_table(np.arange(1000), y, np.arange(500))._table.table.nbytes < 4 * y.nbytes
    )


@pytest.mark.parametrize(
    ("x", "y", "over", "message"),
    [
        (
            [0, 1],
            [[1, 1], [0, 0], [1, 1]],
            [0, 1, 2],
            "enclose some area, unlike the one at index 1",
        ),
        ([0, 1], [[1, 1], [1, -2]], [0, 1], r"y must be .* got -2 at index \(1, 1\)"),
        ([0, 1], [[1, np.nan], [1, 1]], [0, 1], r"y must be .* got nan at index \(0, 1\)"),
        ([0, 1], [[1, 1], [1, 1]], [1, 0], "over must rise .* got 0.0 after 1.0 at index 1"),
        ([0, 1], [[1, 1], [1, 1]], [1, 1], "over must have two different values"),
        ([0, 1], [[1, 1], [1, 1]], [0, np.inf], "over must be finite"),
        ([0, 1], [[1, 1], [1, 1]], [0, 1, 2], "over must have a value for each of 2 rows"),
        ([0, 1], [1, 1], [0, 1], "y must have a row for each value"),
        ([0, 1, 2], [[1, 1], [1, 1]], [0, 1], r"row of y, whose shape is \(2, 2\), .* 3 and 2"),
        ([0, 1], np.ones((0, 2)), [], "y must have a row"),
        ([0, 1], np.broadcast_to(1.0, (2**30, 2)), [0, 1], r"at most 2\*\*27 points"),
    ],
)
def test_bad_tables_are_refused(x, y, over, message):
    with pytest.raises(ValueError, match=message):
        fi.family_from_table(x, y, over)
