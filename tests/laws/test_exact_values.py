"""Integers and times are never rounded or wrapped on their way in."""

import datetime as dt
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import fastinv as fi

BIG = 2**60


def boxed(*items):
    return np.array(items, object)


@pytest.mark.parametrize(
    "low",
    [
        boxed(2**63 + 1000),
        boxed(np.uint64(2**63 + 1000), 5),
        [np.uint64(2**63 + 1000), np.int64(5)],
        [2**63 + 1000, 5.0],
        [Decimal(2**63 + 1000), Fraction(BIG + 1)],
        [2.0**63, BIG + 1],
        np.array([2**64 - 1], np.uint64),
        np.array([2.0**63]),
    ],
    ids=repr,
)
def test_bounds_of_integers(low):
    exact = [int(x) for x in low]
    rng = fi.default_rng(1)
    assert rng.integers(low, boxed(*(x + 1 for x in exact)), dtype=np.uint64).tolist() == exact
    assert rng.integers(low, low, dtype=np.uint64, endpoint=True).tolist() == exact


@pytest.mark.parametrize(
    "bad", [[BIG + 1, 0.5], Fraction(2 * BIG + 1, 2), boxed(2**64 + 1), [BIG + 1, np.nan], 10**400]
)
def test_what_a_float_would_hide_is_refused(bad):
    with pytest.raises(ValueError, match="high must be an integer"):
        fi.default_rng(1).integers(0, bad, dtype=np.uint64)
    with pytest.raises(ValueError, match="n must be an integer"):
        fi.Binomial(bad, 0.5)


def test_counts():
    for n in ([BIG + 1, 2.0], boxed(np.int64(BIG + 1), 2), [np.uint64(BIG + 1), 2]):
        assert fi.Binomial(n, 1).support[1].tolist() == [BIG + 1, 2]
    sure = fi.Binomial(BIG + 1, 1)
    assert sure.cdf([BIG + 1, 0.5, Fraction(2 * BIG + 1, 2), 10**400]).tolist() == [1, 0, 0, 1]
    cut = fi.Binomial(2 * BIG, 0.5).truncate([BIG + 1, 0.5], [np.inf, BIG + 3])
    assert np.array(cut.support).tolist() == [[BIG + 1, 1], [2 * BIG, BIG + 3]]


@pytest.mark.parametrize(
    "values",
    [
        [BIG + 2, BIG + 1, BIG],
        [2**63 + 2, 2**63 + 1, -1],
        [BIG + 2, BIG + 1, 0.5],
        [2.0**61, 2.0**60, 0.5],
        np.array([BIG + 2, BIG + 1, 3], np.uint64),
        boxed(np.int64(BIG + 1), 2.0**60, 1),
    ],
    ids=repr,
)
def test_large_values(values):
    exact = [x.item() if isinstance(x, np.generic) else x for x in values]
    points = [BIG - 1, 2.0**60, BIG + 1, 2**63 + 1, 2.0**63, -1, 10**30]
    shares = [sum(value <= x for value in exact) / 3 for x in points]
    for dist in (fi.Discrete([1, 1, 1], values), fi.Empirical(values)):
        assert dist.ppf([0.2, 0.5, 0.9]).tolist() == sorted(exact)
        assert [dist.cdf(x) for x in points] == dist.cdf(points).tolist() == shares
        assert dist.truncate(exact[1], exact[1]).support == (exact[1], exact[1])
    assert set(fi.default_rng(1).choice(values, 3, replace=False).tolist()) == set(exact)


def zoned(hour, east):
    return dt.datetime(2020, 1, 1, hour, tzinfo=dt.timezone(dt.timedelta(hours=east)))


@pytest.mark.parametrize(
    "ascending",
    [
        [dt.date(2019, 1, 1), dt.date(2020, 1, 1), dt.date(2021, 5, 1)],
        [dt.date.min, dt.datetime(2020, 1, 1, 5), dt.datetime.max],
        [dt.timedelta.min, dt.timedelta(0), dt.timedelta.max],
        [dt.time(1), dt.time(2), dt.time(3)],
        [zoned(12, 9), zoned(8, 0), zoned(5, -8)],
        [pd.Timestamp(n) for n in (1, 2, 3)],
        [pd.Timestamp(n, tz="UTC") for n in (1, 2, 3)],
        [pd.Timedelta(n) for n in (1, 2, 3)],
        [np.datetime64("1000"), np.datetime64(1, "ns"), np.datetime64("9999-01-01")],
        [np.datetime64(n, "M") for n in (1, 2, 3)],
        [np.timedelta64(n, "ns") for n in (1, 2, 3)],
        [np.timedelta64(n, "Y") for n in (1, 2, 3)],
    ],
    ids=lambda times: repr(times[0]),
)
def test_times_ascend(ascending):
    first, middle, last = ascending
    given = [last, first, middle]
    for built in (fi.Discrete.from_logits([0, 0, 0], given), fi.Empirical(given)):
        for dist in (built, pickle.loads(pickle.dumps(built))):
            assert list(dist.ppf([0.2, 0.5, 0.9])) == ascending
            assert dist.cdf(ascending).tolist() == [1 / 3, 2 / 3, 1]
            assert dist.cdf(dist.support).tolist() == [1 / 3, 1]
            assert dist.truncate(middle).sf(middle) == 0.5


@pytest.mark.parametrize(
    ("x", "count"),
    [
        (np.datetime64("9999"), 3),
        (dt.date.min, 0),
        ("9999-01-01T00:00:00.000000001", 3),
        ("2020-01-01T00:00:00.000000001", 2),
        (pd.Timestamp("2020-01-01T00:00:00.000000001"), 2),
        (pd.Timestamp("2020-01-01T09:00:00.000000001+09:00"), 2),
        (zoned(9, 9), 1),
        (np.datetime64(5, "as"), 0),
        (np.inf, 3),
    ],
    ids=repr,
)
def test_nanoseconds_meet_any_time(x, count):
    dist = fi.Empirical(np.datetime64("2020-01-01", "ns") + np.arange(3))
    assert dist.cdf(x) == dist.cdf([[x]])[0, 0] == count / 3
    assert dist.sf(x) == (3 - count) / 3


def test_bounds_between_ticks():
    days = fi.Empirical(np.array(["1000-01-01", "2020-01-01", "2020-01-02", "9999-01-01"], "M8[D]"))
    cut = days.truncate(pd.Timestamp("2020-01-01") + pd.Timedelta(1), np.datetime64(2**62, "ns"))
    assert cut.support == (dt.date(2020, 1, 2),) * 2
    assert days.cdf(pd.date_range("2020-01-01", periods=2, unit="ns")).tolist() == [0.5, 0.75]
    assert fi.Empirical(np.array([1, 3], "m8[h]")).cdf([2, dt.timedelta(1)]).tolist() == [0.5, 1]


def test_times_that_cannot_be_compared():
    dist = fi.Empirical([zoned(1, 0)])
    for x in (dt.datetime(2020, 1, 1), np.timedelta64(1, "D"), 5, None):
        with pytest.raises(TypeError, match="x must be a time with a zone"):
            dist.cdf(x)
    for x in (pd.NaT, np.datetime64("NaT"), np.array(["NaT"], "M8[s]")):
        with pytest.raises(ValueError, match="x must not be NaT"):
            dist.cdf(x)
    with pytest.raises(ValueError, match="values must not be NaN"):
        fi.Discrete([1, 1], [pd.Timestamp(1), pd.NaT])
