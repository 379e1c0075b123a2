"""The Dirichlet, the multinomial and the multivariate hypergeometric."""

import itertools
from collections import Counter

import numpy as np
import pytest
from helpers import VECTOR_CALLS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi


@pytest.mark.parametrize("name", VECTOR_CALLS)
def test_a_row_takes_a_position_an_element_for_any_split_and_threads(name):
    def draws(rng, size, **keywords):
        return getattr(rng, name)(*VECTOR_CALLS[name], size, **keywords)

    whole, rng = draws(fi.default_rng(1, threads=1), 60_000), fi.default_rng(1, threads=3)
    parts = [draws(rng, size).reshape(-1, 5) for size in (None, 0, (2, 3), 993, 59_000)]
    assert_array_equal(np.concatenate(parts), whole, strict=True)
    assert rng.position == whole.size
    theirs = draws(np.random.default_rng(1), 60_000)
    assert (whole.shape, whole.dtype) == (theirs.shape, theirs.dtype)
    assert min(stats.ks_2samp(whole, theirs).pvalue) > 1e-4
    assert_allclose(whole.sum(axis=1), theirs.sum(axis=1), rtol=1e-15)
    out = np.empty((5, 7), np.float32 if name == "dirichlet" else np.int16).T
    assert draws(fi.default_rng(1), None, out=out) is out
    assert_array_equal(out, whole[:7].astype(out.dtype))


@pytest.mark.parametrize("width", [2, 3, 4, 5])
@pytest.mark.parametrize("replace", [True, False])
def test_every_outcome_has_its_probability(width, replace):
    colors, rng = np.array([3, 1, 4, 2, 5][:width]), fi.default_rng(2)
    if replace:
        draws = rng.multinomial(3, colors / colors.sum(), 300_000)
        peer = stats.multinomial(3, colors / colors.sum())
    else:
        draws = rng.multivariate_hypergeometric(colors, 3, 300_000)
        peer = stats.multivariate_hypergeom(colors, 3)
    outcomes = [x for x in itertools.product(range(4), repeat=width) if sum(x) == 3 and peer.pmf(x)]
    seen = Counter(map(tuple, draws.tolist()))
    assert (
        stats.chisquare([seen[x] for x in outcomes], peer.pmf(outcomes) * len(draws)).pvalue > 1e-3
    )


def test_multinomial_broadcasts_as_numpy_does():
    n, p = np.array([[5], [10**6]]), np.array([[1, 0, 0], [0, 0.5, 0.5], [0, 0, 1]])
    for size in (None, (4, 2, 3)):
        x = fi.default_rng(1).multinomial(n, p, size)
        assert x.shape == np.random.default_rng().multinomial(n, p, size).shape
        assert np.all(x.sum(axis=-1) == n) and not x[..., p == 0].any()


def test_multinomial_with_zero_or_rounded_probabilities_and_a_huge_n():
    rng, n = fi.default_rng(1), 2**63 - 1
    for p in ([0.1] * 10 + [0], np.float32([1 / 3] * 3 + [0]), [0.7, 0.2, 0.1 + 1e-13, 0]):
        x = rng.multinomial(n, p, 1000)
        assert np.all(x.sum(axis=1) == n) and not x[:, -1].any()
    rare = rng.multinomial(10**18, [1e-18, 1, 2e-18], 100_000)[:, ::2]
    assert_allclose([rare.mean(axis=0), rare.var(axis=0)], [[1, 2], [1, 2]], rtol=0.02)
    assert rng.multinomial(10**6, [0.25, 0])[1] == pytest.approx(750_000, rel=0.01)
    assert rng.multinomial(0, [0.5, 0.5]).tolist() == [0, 0]
    assert rng.multinomial(4, [0.2]).tolist() == [4]


@pytest.mark.parametrize("scale", [1e-3, 1e-20, 1e-300, 5e-324])
def test_dirichlet_with_a_tiny_alpha(scale):
    x = fi.default_rng(1).dirichlet(np.array([1, 0, 3]) * scale, 200_000)
    assert_allclose(x.sum(axis=1), 1, rtol=1e-15)
    assert not x[:, 1].any()
    for point in (1e-200, 0.5):
        expected = stats.beta.cdf(point, *np.array([1, 3]) * max(scale, 1e-100))
        assert stats.binomtest(int((x[:, 0] <= point).sum()), len(x), expected).pvalue > 1e-4


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("alpha must .* got -1.0 at index 1", lambda rng: rng.dirichlet([1.0, -1])),
        ("alpha must .* got nan", lambda rng: rng.dirichlet([np.nan])),
        ("alpha must be one-dimensional", lambda rng: rng.dirichlet([[1, 2]])),
        ("pvals must .* got nan at index 2", lambda rng: rng.multinomial(1, [0.5, 0.5, np.nan])),
        ("got 1.2 at index 1", lambda rng: rng.multinomial(1, [[0.1] * 3, [0.6, 0.6, 0]])),
        ("pvals must have a last axis", lambda rng: rng.multinomial(1, [])),
        ("n must .* got -1", lambda rng: rng.multinomial(-1, [1])),
        ("size must be a shape", lambda rng: rng.multinomial([1, 2], [1], 3)),
        ("such as 300", lambda rng: rng.multinomial(300, [1], dtype=np.uint8)),
        ("nsample must be .* got 4", lambda rng: rng.multivariate_hypergeometric([1, 2], 4)),
        ("colors must .* got 1.5", lambda rng: rng.multivariate_hypergeometric([1.5], 1)),
        ("less than 10", lambda rng: rng.multivariate_hypergeometric([9 * 10**8] * 2, 1)),
    ],
)
def test_bad_arguments_take_no_position(message, call):
    rng = fi.default_rng(1)
    with pytest.raises(ValueError, match=message):
        call(rng)
    assert rng.position == 0


def test_dirichlet_with_an_alpha_of_zeros_or_beyond_any_sum():
    assert fi.default_rng(1).dirichlet([0, 0]).tolist() == [0, 0]
    assert_allclose(fi.default_rng(1).dirichlet([1.5e308, 0.5e308]), [0.75, 0.25], rtol=1e-12)


@pytest.mark.parametrize("alpha", [[0.5, 2, 9], [1e-4, 0, 1e-3], np.linspace(0.3, 9, 20)])
def test_many_dirichlet_rows_equal_few_at_a_time(alpha):
    rng = fi.default_rng(1)
    parts = [rng.dirichlet(alpha, 500) for _ in range(30)]
    assert (fi.default_rng(1).dirichlet(alpha, 15_000) == np.concatenate(parts)).all()


@pytest.mark.parametrize("n", [0, 1, 1000])
@pytest.mark.parametrize("p", [[0, 0.62, 0, 0, 0.3, 0, 0.08, 0, 0, 0], [0, 0, 1], [1, 0, 0, 0, 0]])
def test_a_sparse_multinomial_is_the_same_singly_and_in_bulk(n, p):
    rng = fi.default_rng(1)
    singly = [rng.multinomial(n, p) for _ in range(300)]
    np.testing.assert_array_equal(singly, fi.default_rng(1).multinomial(n, p, 300))
