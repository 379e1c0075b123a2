"""`fastinv.random` inside `@njit` and `prange`."""

import math
import threading

import numba
import numpy as np
import pytest
from numba import njit, prange, types
from numba.extending import overload, overload_method
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi
from fastinv import random
from fastinv._numpy_compat.random.laws import LAWS

ITEMS = np.arange(5.0)


def compiled(calls):
    scope = {"random": random, "np": np}
    exec(f"def draw(items): return ({', '.join(f'random.{call}' for call in calls)},)", scope)
    return scope["draw"], njit(scope["draw"])


@njit
def seed(number):
    random.seed(number)


@njit(nogil=True)
def uniforms(count):
    return random.random(count)


@njit(parallel=True)
def in_threads(count, is_seeded):
    out = np.empty(count)
    for i in prange(count):
        if is_seeded:
            random.seed(i)
        out[i] = random.random()
    return out


def test_compiled_code_continues_the_global_stream():
    python, jitted = compiled(
        [
            *("rand()", "rand(2, 3)", "randn()", "ranf()", "normal(1, scale=2, size=(2, 1))"),
            *("randint(5)", "randint(2, 9, 3)", "poisson(3.0)", "uniform(high=3.0)"),
            *("choice(items)", "choice(5, 2, False)", "permutation(4)", "dirichlet([1.0, 2.0])"),
            "multinomial(9, (0.5, 0.5))",
        ]
    )
    random.seed(1)
    expected = [*python(ITEMS), random.random(), *python(ITEMS)]
    random.seed(1)
    for found, wanted in zip(
        [*jitted(ITEMS), random.random(), *jitted(ITEMS)], expected, strict=True
    ):
        assert_allclose(found, wanted, rtol=1e-13, strict=True)


def test_every_function_that_numba_has_is_known():
    context = numba.core.registry.cpu_target.typing_context
    context.refresh()
    for name in [*LAWS, "choice", "dirichlet", "multinomial", "permutation", "shuffle", "sample"]:
        assert isinstance(context.resolve_value_type(getattr(random, name)), types.Function)


@pytest.mark.parametrize("number", [0, 1, 12345, 2**32 - 1, -1, 2**32 + 7])
def test_a_seed_in_compiled_code_is_pythons(number):
    random.uniform(1, 0)  # which makes the bit generator, on the old key
    seed(number)
    expected = fi.default_rng(number % 2**32).random(4)
    assert_array_equal([*uniforms(2), random.rand(), 1 - random.uniform(1, 0)], expected)


def test_values_that_numba_takes_are_taken():
    @njit
    def draw(nan, low):
        maybe = 2.0 if low else None
        nans = random.normal(nan, 1), random.lognormal(nan, maybe), random.gamma(2, nan)
        odd = random.normal(0, -2, 20_000), random.uniform(5, 2), random.triangular(1, 1, 1)
        return (*nans, random.wald(1, nan)), odd, random.randint(low, low + low, ())

    random.seed(1)
    nans, (normals, uniform, point), integer = draw(math.nan, np.int32(1))
    assert np.isnan(nans).all() and 2 < uniform < 5 and abs(point - 1) < 3e-16 and integer == 1
    assert stats.kstest(normals, stats.norm(0, 2).cdf).pvalue > 1e-3


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match=r"lam must be .*, got -1"):
        njit(lambda lam: random.poisson(lam))(-1.0)
    with pytest.raises(numba.TypingError, match="seed must be an integer, got float64"):
        seed(0.5)


def test_no_draw_repeats_between_threads_or_calls():
    random.seed(1)
    draws = [in_threads(20_000, False), random.rand(20_000)]
    random.set_state(random.get_state())
    draws = np.concatenate([*draws, in_threads(20_000, False)])
    assert len(set(draws)) == len(draws) and stats.kstest(draws, "uniform").pvalue > 1e-4


def test_a_seed_for_each_iteration_gives_the_same_on_any_thread():
    assert_array_equal(in_threads(2000, True), [fi.default_rng(i).random() for i in range(2000)])


def test_other_threads_have_streams_of_their_own_from_the_global_seed():
    def drawn(start, number):
        start(number)
        found = []
        for _ in range(3):
            (thread := threading.Thread(target=lambda: found.extend(uniforms(2)))).start()
            thread.join()
        return [*found, *uniforms(2)]

    first = drawn(random.seed, 1)
    assert drawn(seed, 1) == first and len({*first, *drawn(random.seed, 2)}) == 16
    key = np.random.SeedSequence(1).generate_state(2, np.uint64)
    halves = np.array([*key, 0, 0, 0], "<u8").view("<u4").astype(np.uint32)
    assert first[0] == fi.default_rng(halves).random()  # as the manual defines it


def test_overloads_for_numpys_generator_take_the_lenient_one():
    def two_words(rng): ...

    @overload(two_words)
    def _(rng):
        if isinstance(rng, types.NumPyRandomGeneratorType):
            return lambda rng: (rng.random(), rng.a_librarys_method())

    @overload_method(types.NumPyRandomGeneratorType, "a_librarys_method")
    def _(rng):
        return lambda rng: numba.np.random.generator_core.next_double(rng.bit_generator)

    expected, rng = fi.default_rng(1), random.default_rng(1)
    found = njit(lambda rng: (two_words(rng), rng.uniform(1, 0), rng))(rng)
    assert found == (tuple(expected.random(2)), 1 - expected.random(), rng)
    assert njit(types.float64(types.npy_rng))(lambda rng: rng.random())(rng) == expected.random()


def test_an_array_between_unsigned_bounds_is_signed_as_in_numba():
    bounds = np.uint32(0), np.uint32(5)
    ours = njit(lambda low, high: random.randint(low, high, 3))(*bounds)
    assert ours.dtype == njit(lambda low, high: np.random.randint(low, high, 3))(*bounds).dtype
