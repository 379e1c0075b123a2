"""`integers` and `choice`."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import fastinv as fi


@given(st.integers(-(2**63), 2**63 - 1), st.integers(-(2**63), 2**63 - 1))
def test_integers_invert_the_positions_word(a, b):
    low, high = sorted((a, b))
    draws = fi.default_rng(1).integers(low, high, 50, endpoint=True).tolist()
    for draw, word in zip(draws, fi.default_rng(1).random_raw(50).tolist(), strict=True):
        span = high - low + 1
        assert word * span >> 64 <= draw - low <= (word + 1) * span - 1 >> 64


def test_integers_have_no_bias_where_one_word_would_give_some():
    # From one word, every third of 3 * 2**62 values would be twice as likely as the others.
    draws = fi.default_rng(1).integers(3 * 2**62, size=300_000, dtype=np.uint64)
    assert stats.chisquare(np.bincount((draws % 3).astype(int))).pvalue > 1e-3


def test_integers_over_whole_dtypes_and_arrays():
    rng = fi.default_rng(1)
    assert_array_equal(
        rng.integers(2**64, size=9, dtype=np.uint64), fi.default_rng(1).random_raw(9)
    )
    assert set(rng.integers(-128, 128, 9999, np.int8).tolist()) == set(range(-128, 128))
    assert set(rng.integers(2, size=99, dtype=bool).tolist()) == {False, True}
    draws = rng.integers([0, 2**63], [1e3, 2**64], (99, 2), np.uint64)
    assert np.all((draws[:, 0] < 1000) & (draws[:, 1] >= 2**63))


@pytest.mark.parametrize(
    "arguments",
    [
        (0,),
        (5, 5),
        ([1, 7], 5),
        (0.5, 3),
        (0, np.nan),
        (0, 2**63 + 1),
        (0, 2**70),
        (0, 257, 1, "u1"),
    ],
)
def test_bad_bounds(arguments):
    with pytest.raises(ValueError, match=r"low|high|dtype"):
        fi.default_rng().integers(*arguments)


@pytest.mark.parametrize("size", [None, (), 0, 3, (2, 2)])
@pytest.mark.parametrize("replace", [True, False])
@pytest.mark.parametrize(
    ("a", "axis"), [(5, 0), (list("abcde"), 0), (np.ones((5, 2)), 0), (np.ones((2, 5, 3)), 1)]
)
def test_choice_has_numpys_shapes(a, axis, size, replace):
    for p in (None, [0.2] * 5):
        rng = fi.default_rng(1)
        ours = np.asarray(rng.choice(a, size, replace, p, axis))
        theirs = np.asarray(np.random.default_rng(1).choice(a, size, replace, p, axis))
        assert (ours.shape, ours.dtype.kind) == (theirs.shape, theirs.dtype.kind)
        assert rng.position == np.prod(1 if size is None else size)


def test_weighted_choice_is_inversion_in_the_given_order():
    p = np.random.default_rng(1).dirichlet(np.ones(300))
    items = np.arange(300)[::-1]
    for size in (5, 100_000):
        expected = items[np.searchsorted(p.cumsum(), fi.default_rng(2).random(size))]
        assert_array_equal(fi.default_rng(2).choice(items, size, p=p), expected)


@pytest.mark.parametrize("p", [None, [0.1, 0.4, 0.2, 0.05, 0.25]])
def test_without_replacement_every_order_has_its_probability(p):
    rng, weights = fi.default_rng(3), np.array(p or [0.2] * 5)
    seen = Counter(tuple(rng.choice(5, 3, False, p)) for _ in range(12_000))
    orders = list(itertools.permutations(range(5), 3))
    chances = [np.prod(w / (1 - w.cumsum() + w)) for w in weights[orders]]
    counts = [seen[order] for order in orders]
    assert stats.chisquare(counts, 12_000 * np.array(chances)).pvalue > 1e-3


def test_without_replacement_at_scale():
    rng, count = fi.default_rng(4), 200_000
    assert_array_equal(np.sort(rng.choice(count, count, replace=False)), np.arange(count))
    assert len(set(rng.choice(10**15, count, replace=False))) == count
    assert len(set(rng.choice(5 * count, count, replace=False))) == count
    p = np.r_[0, 1, 1e-300, 0, 1e-30]
    assert rng.choice(5, 3, False, p).tolist() == [1, 4, 2]


@pytest.mark.parametrize(
    ("message", "arguments"),
    [
        ("p must sum to 1", (2, 1, True, [0.5, 0.5001])),
        ("p must .* got -0.5 at index 1", (2, 1, True, [1.5, -0.5])),
        ("p must have shape", (3, 1, True, [0.5, 0.5])),
        ("size must be at most 1", (2, 2, False, [1, 0])),
        ("size must be at most 2", (2, 3, False)),
        ("a must not be empty", ([], 1)),
        ("a must be an integer", (2.5,)),
        ("axis must", ([1, 2], 1, True, None, 1)),
    ],
)
def test_bad_choices(message, arguments):
    with pytest.raises((TypeError, ValueError), match=message):
        fi.default_rng().choice(*arguments)


def test_float32_probabilities_get_numpys_wider_tolerance():
    assert fi.default_rng(1).choice(3, p=np.float32([0.2, 0.3, 0.5001])) in range(3)


@pytest.mark.parametrize("second", [1, 2])
def test_subnormal_weights_keep_their_shares_without_replacement(second):
    rng, p = fi.default_rng(1), [1, 5e-324, second * 5e-324]
    picks = np.array([rng.choice(3, 2, replace=False, p=p)[1] for _ in range(500)])
    u = fi.default_rng(1).random((500, 2))[:, 1]
    assert np.array_equal(picks == 1, u <= 1 / (1 + second))
