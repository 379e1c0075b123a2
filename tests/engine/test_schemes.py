"""Variance reduction."""

import numpy as np
import pytest
from helpers import ROWS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

SCHEMES = ["antithetic", "stratified", "sobol"]
UNIT = fi.Uniform()


def estimates(scheme, points, repeats):
    rng = fi.default_rng(1)
    samples = (UNIT.sample((points, 3), rng=rng, scheme=scheme) for _ in range(repeats))
    return np.array([np.exp(u.sum(axis=1)).mean() for u in samples])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("points", [3, 256])
def test_unbiased(scheme, points):
    assert stats.ttest_1samp(estimates(scheme, points, 600), (np.e - 1) ** 3).pvalue > 1e-3


@pytest.mark.parametrize(
    ("scheme", "gain"), [("antithetic", 1.7), ("stratified", 2.8), ("sobol", 20)]
)
def test_cuts_the_error_of_a_smooth_integral(scheme, gain):
    assert estimates(scheme, 256, 300).std() * gain < estimates("iid", 256, 300).std()


def test_antithetic_rows_come_in_pairs():
    u, plain = UNIT.sample((50_001, 3), rng=1, scheme="antithetic"), UNIT.sample((50_001, 3), rng=1)
    assert_array_equal(u[::2], plain[::2])
    assert_array_equal(u[1::2], 1 - u[:-1:2])


@pytest.mark.parametrize("points", [1, 2, 5, 17, 100_003])
def test_a_latin_hypercube_has_one_point_a_stratum_in_every_coordinate(points):
    u = UNIT.sample((points, 2, 2), rng=1, scheme="stratified").reshape(points, 4)
    assert_array_equal(np.sort((u * points).astype(int), axis=0).T, [np.arange(points)] * 4)


@pytest.mark.parametrize("points", [1000, 20_011])
def test_a_stratum_tells_nothing_of_another_coordinate_the_row_or_the_next_point(points):
    def p_values(seed):
        first, second = UNIT.sample((points, 2), rng=seed, scheme="stratified").T
        others = second, np.arange(points), np.roll(first, 1)
        return [stats.chi2_contingency(np.histogram2d(first, x, 8)[0]).pvalue for x in others]

    for column in np.transpose([p_values(seed) for seed in range(300)]):
        assert stats.kstest(column, "uniform").pvalue > 1e-3


def test_sobol_points_are_balanced_across_stretches_and_never_on_an_edge():
    u = UNIT.sample((2**17, 2), rng=1, scheme="sobol")
    assert np.all(np.histogram2d(*u.T, [2**9, 2**8], [(0, 1)] * 2)[0] == 1)
    assert np.all(u * 2**53 % 2 == 1)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_distribution_inverts_the_schemes_uniforms(scheme):
    u = UNIT.sample((70, 2), rng=1, scheme=scheme)
    for dist in [row.dist for row in ROWS] + [fi.Normal([0, 5]), fi.Discrete([1, 2], ["a", "b"])]:
        assert_array_equal(dist.sample((70, 2), rng=1, scheme=scheme), dist.ppf(u))
    ball = fi.UniformBall(2)
    assert_array_equal(ball.sample(70, rng=1, scheme=scheme), ball.transform(u))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_positions_threads_and_out(scheme):
    rng, out = fi.default_rng(1, threads=3), np.empty((3, 200_000), np.float32).T
    fi.Normal().sample(rng=rng, out=out, scheme=scheme)
    assert rng.position == out.size
    expected = fi.Normal().sample(out.shape, rng=fi.default_rng(1, threads=1), scheme=scheme)
    assert_allclose(out, expected, 1e-7)
    assert isinstance(UNIT.sample(rng=rng, scheme=scheme), float)
    assert UNIT.sample((0, 3), scheme=scheme).shape == (0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scheme": "halton"}, "scheme must be"),
        ({"scheme": "sobol", "method": "box-muller"}, "method must be 'inversion'"),
        ({"scheme": "sobol", "size": (2, 30_000)}, "at most 21201"),
    ],
)
def test_bad_arguments(arguments, message):
    rng = fi.default_rng(1)
    with pytest.raises(ValueError, match=message):
        fi.Normal().sample(rng=rng, **arguments)
    assert rng.position == 0
