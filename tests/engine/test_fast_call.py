"""A fast call gives what the general path gives, and leaves nothing behind."""

import gc
import sys
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

import fastinv as fi
from fastinv._engine.plan import Plan
from fastinv._generator.continuous import _NORMAL


def outcome(call):
    rng = fi.default_rng(1)
    rng.position = 4090
    try:
        result = call(rng)
    except (TypeError, ValueError) as error:
        return type(error), str(error), rng.position
    array = np.asarray(result)
    return type(result), array.dtype, array.shape, array.tobytes(), rng.position


DTYPES = st.sampled_from(["f8", "f4", "f2", ">f8", "i8", "u8", "i1", "?", "c16"])
SHAPES = arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3)
OPERANDS = st.one_of(
    st.sampled_from([0, 2, -1, 1.5, -0.0, True, 2**70, np.nan, np.inf, None, "1", [], [1, 2.5]]),
    st.sampled_from(
        [np.int8(3), np.uint64(2**63), np.float32(0.1), np.timedelta64(1, "s"), [[1], 2]]
    ),
    arrays.arrays(DTYPES, SHAPES),
    arrays.arrays("f8", SHAPES, elements=st.floats(0, 9)).map(np.transpose),
)
SIZES = st.one_of(st.sampled_from([None, 0, 1, 3, -1, True, 2.0, [2, 3], np.int32(2)]), SHAPES)


@given(OPERANDS, OPERANDS, SIZES, st.sampled_from([None, np.float32, "f8", int]))
def test_any_arguments_end_as_on_the_general_path(loc, scale, size, dtype):
    expected = outcome(
        lambda rng: _NORMAL.draw(rng._stream_state, size, dtype, None, None, loc, scale)
    )
    assert outcome(lambda rng: rng.normal(loc, scale, size, dtype=dtype)) == expected


@pytest.mark.parametrize(
    "call",
    [
        lambda rng: rng.normal(1, np.float32(2)),
        lambda rng: rng.normal(np.arange(6).reshape(2, 3).T, [1, 2], (4, 3, 2)),
        lambda rng: rng.normal(pd.Series([1.0, 2]), size=[2]),
        lambda rng: rng.standard_normal(0, np.float32),
        lambda rng: rng.standard_normal(out=np.empty((2, 20_000), np.float32)),
        lambda rng: rng.uniform(0, np.ones(5)),
        lambda rng: rng.integers(np.int16(9), size=3, dtype=np.uint8, endpoint=True),
        lambda rng: rng.integers(2, dtype=bool),
        lambda rng: rng.binomial(10.0, 0.3),
        lambda rng: rng.choice(5, 3),
        lambda rng: rng.draw(fi.Normal()),
        lambda rng: fi.Normal([0, 1]).sample(rng=rng),
        lambda rng: fi.Normal().ppf([0.1, 0.2]),
        lambda rng: fi.Normal().isf(0.1),
    ],
)
def test_ordinary_calls_stay_off_the_general_path(call, monkeypatch):
    monkeypatch.delattr(Plan, "_run")
    assert np.all(np.isfinite(call(fi.default_rng(1))))


def test_every_size_and_start_agrees_with_one_large_call():
    shapes, rng = np.linspace(0.2, 9, 200), fi.default_rng(1)
    for size in range(1, 70):
        rng.position = start = 4096 - size // 2
        padded = fi.default_rng(1).gamma(np.r_[np.ones(start), shapes[:size], np.ones(99)])
        frame = np.full(size + 40, -1.0)
        rng.gamma(shapes[:size], out=frame[:size])
        assert_array_equal(frame, np.r_[padded[start : start + size], np.full(40, -1)])


def test_a_refused_call_leaves_position_and_out_alone():
    rng, out = fi.default_rng(1), np.zeros(40)
    rng.uniform(0, np.ones(40))
    for high, message in [(np.nan, "high must be finite, got nan at index 39"), (-1, "high - low")]:
        with pytest.raises(ValueError, match=message):
            rng.uniform(0, np.r_[np.ones(39), high], out=out)
    with pytest.raises(ValueError, match="dtype must hold every possible draw"):
        rng.integers(0, 257, 3, np.uint8)
    assert rng.position == 40
    assert not out.any()


def test_no_reference_or_memory_is_gained_or_lost():
    rng, out = fi.default_rng(1), np.empty(3)
    loc, listed, size, bad = np.arange(3), [1.5, 2, 3], (2, 3), -np.ones(3)
    watched = [out, loc, listed, size, bad, rng._stream_state, np.dtype("f8"), np.dtype("f4"), None]

    def calls():
        for _ in range(2000):
            rng.normal(loc, listed, size), rng.normal(loc, out=out), rng.normal(dtype=np.float32)
            with pytest.raises(ValueError, match="scale"):
                rng.normal(listed, bad)
        gc.collect()  # The caught errors' tracebacks hold the arguments in reference cycles.

    calls()
    before = np.array([sys.getrefcount(item) for item in watched])
    tracemalloc.start()
    calls()
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert np.abs([sys.getrefcount(item) for item in watched] - before).max() < 500
    assert grown < 150_000  # one array a round would be 250,000


def test_threads_that_release_the_gil_get_distinct_positions():
    rng, found = fi.default_rng(1), []

    def work():
        found.extend(np.ravel(rng.random(size)) for _ in range(10) for size in (None, 9, 60_000))

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    expected = fi.default_rng(1).random(rng.position)
    assert_array_equal(np.sort(np.concatenate(found)), np.sort(expected))


def test_no_number_of_odd_calls_crowds_out_the_ordinary_ones(monkeypatch):
    rng = fi.default_rng(1)
    for i in range(200):
        assert rng.laplace(dtype=np.zeros(1, "f4").dtype.name).dtype == np.float32
        with pytest.raises((TypeError, ValueError)):
            rng.laplace(dtype=f"U{i}")
        with pytest.raises((TypeError, ValueError)):
            rng.normal(method=f"method {i}")
    monkeypatch.delattr(Plan, "_run")
    rng.laplace([0, 1], dtype="".join(["f", "8"])), rng.normal(method="".join(["inver", "sion"]))
