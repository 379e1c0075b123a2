"""`dist[index]`, and mixtures of what it gives."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

A, B = np.array([[1.5], [4.0]]), np.array([1.0, 2, 3])
WEIGHTS = np.random.default_rng(1).random((2, 3, 12)) ** 3
BUILDERS = {
    "normal": lambda pick: fi.Normal(pick(A), pick(B)),
    "gamma": lambda pick: fi.Gamma(2.5, pick(A * B)),
    "rate": lambda pick: fi.Exponential(rate=pick(A * B)),
    "binomial": lambda pick: fi.Binomial(pick(10 * B), pick(1 / A)),
    "truncated": lambda pick: fi.Normal(pick(A)).truncate(pick(B)),
    "bounds": lambda pick: fi.Poisson(3).truncate(pick(B), pick(4 * A)),
    "scaled": lambda pick: 1 - 2 * fi.Normal(pick(A), pick(B)),
    "rows": lambda pick: fi.Discrete(pick(WEIGHTS)),
    "logits": lambda pick: fi.Discrete.from_logits(pick(WEIGHTS), np.arange(12.0)[::-1] // 2),
}
INDICES = [(1, 2), 0, (-1, slice(1, None)), ([1, 0, 1], [0, 0, 2]), A * B > 3, (..., None, 1)]


@pytest.mark.parametrize("name", BUILDERS)
def test_an_index_gives_the_law_of_those_parameters(name):
    whole = BUILDERS[name](lambda x: x)
    for index in INDICES:
        flat = np.arange(6).reshape(2, 3)[index]

        def pick(x, flat=flat):
            return (x.reshape(6, -1) if x.ndim > 2 else np.broadcast_to(x, (2, 3)).ravel())[flat]

        found, expected = whole[index], BUILDERS[name](pick)
        for dist in (found, pickle.loads(pickle.dumps(found))):
            assert_array_equal(dist.sample(rng=1), expected.sample(rng=1))
            assert_array_equal(dist.isf(0.01), expected.isf(0.01))
            assert_array_equal(dist.cdf(3), expected.cdf(3))
            assert_array_equal(dist.support, expected.support)
            assert_allclose(dist.mean(), expected.mean(), 1e-13)
    assert repr(whole[1][2]) == repr(whole[1, 2])


def test_many_chains_step_without_a_copy_of_the_table():
    matrix = np.random.default_rng(1).dirichlet(np.ones(500), 500)
    rows, states = fi.Discrete(matrix), np.random.default_rng(2).integers(0, 500, 200_000)
    found, u = rows[states].sample(rng=1), fi.default_rng(1).random(states.size)
    assert_array_equal(found[:2000], (matrix.cumsum(1)[states[:2000]] < u[:2000, None]).sum(1))
    tracemalloc.start()
    rows[states[:1000]].sample(rng=1), rows[states[:1000]].cdf(3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.nbytes / 10
    assert_allclose(rows[states[:9]].pmf(found[:9]), matrix[states[:9], found[:9]], 1e-14)


@pytest.mark.parametrize("dist", [fi.Normal([0, 1]), fi.Discrete(np.eye(2)), fi.Normal()])
@pytest.mark.parametrize("index", [2, -3, [0, 2], (0, 0), 0.5])
def test_an_index_out_of_range_raises(dist, index):
    with pytest.raises(IndexError):
        dist[index]


def test_a_distribution_is_not_taken_for_a_sequence():
    assert not np.iterable(fi.Normal([0, 1]))
    assert np.array([fi.Normal([0, 1]), fi.Normal([0, 1])]).shape == (2,)


def test_a_mixture_takes_an_array_of_parameters_or_scipys_laws():
    means, deviations, weights = [-2, 0, 3], [0.5, 1, 2], [1, 2, 3]
    listed = fi.Mixture(list(map(fi.Normal, means, deviations)), weights)
    whole = fi.Mixture(fi.Normal(means, deviations), weights)
    assert_array_equal(whole.sample(99, rng=1), listed.sample(99, rng=1))
    mixed = fi.Mixture([stats.norm(-2, 0.5), fi.Normal(), stats.Normal(mu=3, sigma=2)], weights)
    u = np.linspace(0.01, 0.99, 50)
    assert_allclose(listed.cdf(mixed.ppf(u)), u, rtol=0, atol=2e-10)
    with pytest.raises(TypeError, match="1-D array"):
        fi.Mixture(fi.Normal(np.eye(2)))


def test_a_selection_of_no_rows_is_a_law_like_any_other():
    none = fi.Discrete([[1, 2], [3, 4]], values=[0.5, 2])[np.zeros((0, 3), int)]
    for dist in (none.truncate(0, 1), pickle.loads(pickle.dumps(none))):
        draws = dist.sample(rng=1)
        assert (draws.shape, draws.dtype) == ((0, 3), float)
