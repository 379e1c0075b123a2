"""Compiled code that was written for NumPy's generator, and names its type."""

import gc
import sys
import weakref

import numpy as np
import pytest
from numba import njit, types
from numba.experimental import jitclass
from numba.np.random.generator_core import next_double

import fastinv as fi


@njit(types.float64(types.npy_rng))
def step(rng):
    return rng.standard_normal()


@njit
def steps(rng, count):
    return [step(rng) for _ in range(count)]


def numpys_normals(count):
    return np.random.Generator(fi.BitGenerator(1)).standard_normal(count).tolist()


def test_a_signature_takes_it_from_python_and_from_compiled_code():
    rng = fi.default_rng(1)
    assert [step(rng), *steps(rng, 200), step(rng)] == numpys_normals(202)
    assert rng.position >= 202


def test_a_jitclass_keeps_it_alive_and_gives_it_back():
    @jitclass([("rng", types.npy_rng)])
    class Walker:
        def __init__(self, rng):
            self.rng = rng

        def step(self):
            return self.rng.standard_normal()

    rng = fi.default_rng(1)
    walker, seen = Walker(rng), weakref.ref(rng)
    del rng
    gc.collect()
    assert [walker.step(), walker.step()] == numpys_normals(2)
    assert walker.rng is seen()
    del walker
    gc.collect()
    assert seen() is None


def test_it_comes_back_as_the_same_object_and_nothing_leaks():
    same, rng = njit(lambda rng: rng), fi.default_rng(1)
    assert same(rng) is rng
    gc.collect()
    before = sys.getrefcount(rng), sys.getrefcount(rng._stream_state)
    for _ in range(10):
        same(rng), steps(rng, 2)
    assert (sys.getrefcount(rng), sys.getrefcount(rng._stream_state)) == before


def test_its_bit_generator_shares_the_position():
    mixed = njit(lambda rng: [rng.random(), next_double(rng.bit_generator), rng.random()])
    assert mixed(fi.default_rng(1)) == fi.default_rng(1).random(3).tolist()


def test_the_end_of_the_stream_does_not_hang_or_wrap():
    rng = fi.default_rng(1)
    rng.position = 2**64 - 2
    assert len(set(steps(rng, 50))) == 50
    assert rng.position == 2**64


def test_a_substream_that_python_does_not_hold_is_refused():
    with pytest.raises(ValueError, match="substream made inside"):
        njit(lambda rng: step(rng.substream(1)))(fi.default_rng(1))
