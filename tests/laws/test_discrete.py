"""Tables of weights, data and histograms."""

from decimal import Decimal

import numpy as np
import pytest
from helpers import DIE, U_MAX, U_MIN
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastinv as fi
from fastinv._engine.plan import ArrayOperand


def test_textbook_die():
    die = fi.Discrete(DIE, range(1, 7))
    assert die.ppf([0.18, 0.63, 0.92]).tolist() == [2, 4, 6]
    assert die.ppf([0.10, 0.25, 0.45, 0.70, 0.90, 1]).tolist() == [1, 2, 3, 4, 5, 6]


def test_bernoulli_steps():
    assert fi.Bernoulli(0.3).ppf([0, 0.7, np.nextafter(0.7, 1)]).tolist() == [0, 0, 1]
    assert fi.Bernoulli(0.1).ppf(0.9) == 0
    assert fi.Bernoulli(1e-20).isf([1e-19, 1e-21]).tolist() == [0, 1]


def test_awkward_weights():
    assert_allclose(fi.Discrete(np.float32([0.2, 0.3, 0.5])).cdf([0, 1]), [0.2, 0.5], 1e-7)
    assert_array_equal(fi.Discrete(np.full(1533, 0.1)).cdf(range(1533)), np.arange(1, 1534) / 1533)
    assert fi.Discrete([1e308, 1e308]).cdf(0) == fi.Discrete([5e-324, 5e-324]).cdf(0) == 0.5
    halves = fi.Discrete(np.repeat(np.float32([2, 1]), 2**23))
    assert halves.sf(2**23 - 1) == 1 / 3
    assert np.mean(halves.sample(10**6, rng=1) >= 2**23) == pytest.approx(1 / 3, abs=2e-3)


def test_fifty_million_categories():
    count = 50_000_000
    draws = fi.Discrete(np.ones(count, np.uint8)).sample(10**5, rng=1)
    assert_array_equal(draws, np.ceil(fi.default_rng(1).random(10**5) * count) - 1)


@given(
    st.lists(
        st.sampled_from([0, 0, 1, 2, 0.33, 1e-9, 1e-20, 1e5]), min_size=1, max_size=300
    ).filter(any)
)
def test_ppf_is_the_generalized_inverse_and_skips_zero_weights(weights):
    dist = fi.Discrete(weights)
    steps = dist.cdf(np.arange(len(weights)))
    around = np.r_[steps, np.nextafter(steps, 0), np.nextafter(steps, 1)]
    u = np.r_[around, U_MIN, U_MAX, fi.default_rng(1).random(300)]
    u = u[(u > 0) & (u < 1)]
    assert_array_equal(dist.ppf(u), np.searchsorted(steps, u))
    for side in (dist.ppf, dist.isf):
        assert np.all(np.take(weights, side(np.r_[0, 1e-300, u, 1])) > 0)


def test_rare_last_categories_keep_their_digits():
    dist = fi.Discrete([1, 1e-30, 1e-60])
    assert_allclose(dist.sf([0, 1, 2]), [1e-30, 1e-60, 0])
    assert dist.isf([1e-20, 1e-40, 1e-70]).tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, np.nan, -1], "nan at index 1"),
        ([1, 2, np.inf], "inf at index 2"),
        ([[1, 2], [1, -2]], r"-2 at index \(1, 1\)"),
        ([0, 0], "all zero"),
        ([[1, 2], [0, 0]], "all zero in row 1"),
        ([], "one or more"),
        (3, "list or array"),
        (np.arange(8).reshape(2, 2, 2) < 6, "in row 1, 1"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(ValueError, match=f"weights .*{message}"):
        fi.Discrete(weights)


@pytest.mark.parametrize(
    "values",
    [
        np.array(["rain", "hail", "sun"]),
        np.array([None, {}, "x"]),
        np.array([1j, 2, 3]),
        np.array(["2020-01", "2020-02", "2021-01"], "M8[M]"),
        np.array([1, 2, 2**64 - 1], np.uint64),
        np.array([-1, 0, 9], np.int8),
        np.array([0.1, 0.2, np.inf], np.float32),
        np.array([False, True, True]),
        np.array([(1, 2.0), (0, 1.0), (3, 0.5)], "i4,f8"),
    ],
    ids=lambda values: str(values.dtype),
)
def test_values_of_any_dtype(values):
    indices = fi.Discrete([1, 2, 3]).sample(999, rng=1)
    dist = fi.Discrete([1, 2, 3], values)
    assert_array_equal(dist.sample(999, rng=1), values[indices], strict=True)
    assert dist.sample(rng=1) == fi.default_rng(1).draw(dist) == values[indices[0]]


def test_labels_keep_their_order_and_numbers_are_sorted():
    weather = fi.Discrete([1, 1, 2], ["rain", "hail", "sun"])
    assert weather.support == ("rain", "sun")
    assert weather.cdf(["rain", "hail"]).tolist() == [0.25, 0.5]
    assert set(weather.truncate(low="hail").sample(99, rng=1)) == {"hail", "sun"}
    assert fi.Discrete([2, 1, 1], [30, 10, 20]).ppf([0.2, 0.5, 0.6]).tolist() == [10, 20, 30]


def test_rows_are_distributions():
    weights = np.random.default_rng(1).random((40, 9)) ** 8
    weights[::3, ::2] = 0
    dist, u = fi.Discrete(weights), fi.default_rng(2).random((500, 40))
    for side in ("ppf", "isf"):
        expected = np.transpose(
            [getattr(fi.Discrete(w), side)(c) for w, c in zip(weights, u.T, strict=True)]
        )
        assert_array_equal(getattr(dist, side)(u), expected)
    assert_array_equal(dist.sample((500, 40), rng=2), dist.ppf(u))
    assert_allclose(dist.cdf(3), weights[:, :4].sum(1) / weights.sum(1))
    assert_array_equal(dist.ppf(0), dist.support[0])
    assert_array_equal(
        dist.truncate(high=np.arange(40) % 8 + 1).support[1] <= np.arange(40) % 8 + 1, True
    )


def test_logits_far_apart_survive_truncation():
    dist = fi.Discrete.from_logits([-2000, 0, -np.inf, -2000 + np.log(3)], [2, 1, 3, 4])
    assert dist.truncate(low=2).cdf([2, 3, 4]) == pytest.approx([0.25, 0.25, 1])


def test_later_edits_to_the_arguments_do_not_reach_the_distribution():
    weights, values, loc = np.array([1.0, 0]), np.array([5, 6]), np.zeros(2)
    table, normal = fi.Discrete(weights, values), fi.Normal(loc, 0)
    weights[:], values[:], loc[:] = [0, 1], 9, 9
    assert (table.sample(), normal.sample().tolist()) == (5, [0, 0])


def test_empirical_is_numpys_inverted_cdf():
    data, u = np.random.default_rng(1).normal(size=501).round(1), fi.default_rng(1).random(999)
    assert_array_equal(fi.Empirical(data).ppf(u), np.quantile(data, u, method="inverted_cdf"))
    with pytest.raises(ValueError, match=r"data .* nan at index 1"):
        fi.Empirical([1, np.nan])


def test_histograms():
    assert fi.Histogram([1, 1], [0, 1, 1001]).ppf(0.5) == 1
    data, edges = np.random.default_rng(1).exponential(size=999), [0, 0.1, 1, 4, 20]
    counts, heights = np.histogram(data, edges), np.histogram(data, edges, density=True)
    u = np.linspace(0, 1, 50)
    assert_allclose(fi.Histogram(*heights, density=True).ppf(u), fi.Histogram(*counts).ppf(u))
    for wrong in ([0, 1], [0, 1, 1], [0, 1, np.inf]):
        with pytest.raises(ValueError, match="edges must"):
            fi.Histogram([1, 1], wrong)


def test_numbers_in_an_object_array_are_still_numbers():
    dist = fi.Discrete([1, 1, 2], np.array([3, 10**30, Decimal("1.5")], object))
    assert dist.ppf([0.4, 0.6, 0.9]).tolist() == [1.5, 3, 10**30]
    assert dist.cdf([2, 10**30 - 1]).tolist() == [0.5, 0.75]
    with pytest.raises(ValueError, match="data must not be NaN, got one at index 1"):
        fi.Empirical(np.array([1, np.nan, 3], object))


def test_float32_draws_of_huge_values_stay_finite():
    for dist in (fi.Empirical([1e300]), fi.UniformSphere(1, 1e300)):
        assert np.all(abs(dist.sample(3, rng=1, dtype=np.float32)) == np.finfo(np.float32).max)


@pytest.mark.parametrize("length", [1, 10, 33])
def test_any_batch_axes_give_the_same_draws_by_scan_search_and_guide(length):
    weights = np.random.default_rng(1).integers(0, 4, (2, 3, 4, length)) * 2.0**1020
    weights[..., -1] += 2.0**1020
    shares = (weights / 2.0**1020).round().cumsum(-1)
    shares /= shares[..., -1:]
    for rows in (1, 20, 2000):
        u = fi.default_rng(1).random((rows, 2, 3, 4))
        expected = (shares < u[..., None]).sum(-1)
        assert_array_equal(fi.Discrete(weights).sample(u.shape, rng=1), expected)
    dist = fi.Discrete(weights)
    assert_array_equal(dist.cdf(0), shares[..., 0])
    assert dist.truncate(low=length - 1).sample(rng=1).shape == (2, 3, 4)


def test_a_scan_settles_a_step_as_the_table_does():
    weights = np.random.default_rng(1).random((500, 12))
    steps = fi.Discrete(weights).cdf(5)
    for u, index in [(steps, 5), (np.nextafter(steps, 1), 6)]:
        assert np.all(
            fi.Discrete(weights)._inverter(1, False, None).evaluate(ArrayOperand(u, u.dtype))
            == index
        )
