"""Every method of the generator inside `@njit`, against the same call in Python."""

import re

import numba
import numpy as np
import pytest
from helpers import CALLS
from numba import njit
from numpy.testing import assert_array_equal

import fastinv as fi


def agree(draws, *arguments, rounds=1):
    jitted, inside, outside = njit(draws), fi.default_rng(2), fi.default_rng(2)
    for _ in range(rounds):
        for ours, pythons in zip(
            jitted(inside, *arguments), draws(outside, *arguments), strict=True
        ):
            assert_array_equal(ours, pythons, strict=isinstance(pythons, np.ndarray))
    assert inside.position == outside.position


@pytest.mark.parametrize("name", CALLS)
def test_one_at_a_time_and_with_a_size(name):
    given = "".join(f"{value}, " for value in CALLS[name])
    calls = f"rng.{name}({given}), rng.{name}({given}size=(2, 9))"
    agree(eval(f"lambda rng: ({calls})"), rounds=300)


def test_dtypes_methods_and_sizes_as_numba_takes_them_for_numpy():
    def draws(rng):
        return (
            *(rng.random(3, np.float32), rng.standard_normal(2, dtype=np.float64), rng.random(())),
            *(rng.integers(0, 9, 4, np.int8, True), rng.integers(0, 2, 5, np.bool_)),
            *(rng.standard_exponential(0, method="inv"), rng.normal(method="inversion")),
            *(rng.poisson(3, method="knuth"), rng.normal(size=None)),
        )

    agree(draws)


def test_choice():
    def draws(rng, items, rows, p):
        return (
            *(rng.choice(7), rng.choice(4, p=p), rng.choice(items), rng.choice(items, 5, p=p)),
            *(rng.choice(9, (2, 2), replace=False), rng.choice(4, 3, False, p), rng.choice(0, 0)),
            *(rng.choice(rows), rng.choice(rows, (3, 1)), rng.choice([1.5, 2.5], p=[0.1, 0.9])),
        )

    p = np.array([0.1, 0.0, 0.6, 0.3])
    agree(draws, np.arange(8.0)[::2], np.arange(6).reshape(3, 2), p, rounds=50)


def test_bad_choices_raise_and_take_no_position():
    choose, rng = njit(lambda rng, a, n, p: rng.choice(a, n, False, p)), fi.default_rng(1)
    for message, a, size, p in [
        ("p must be at least 0 and sum to 1, got 0.9", 2, 1, [0.5, 0.4]),
        ("p must be at least 0", 2, 1, [1.5, -0.5]),
        ("one probability for each item", 3, 1, [0.5, 0.5]),
        ("size must be at most", 2, 2, [1.0, 0.0]),
        ("a must be from 0", -1, 1, [1.0]),
    ]:
        with pytest.raises(ValueError, match=message):
            choose(rng, a, size, np.array(p))
    assert rng.position == 0


def test_an_error_can_be_caught_in_compiled_code():
    @njit
    def guarded(rng, scale):
        try:
            return rng.exponential(scale)
        except Exception:
            return -1.0

    rng = fi.default_rng(1)
    assert [guarded(rng, -2.0), guarded(rng, 2.0)] == [-1, fi.default_rng(1).exponential(2)]


@pytest.mark.skipif(numba.version_info.short < (0, 62), reason="its pruner keeps the count")
def test_a_loop_counts_no_references():
    @njit
    def total(rng, dist, count):
        result = 0.0
        for i in range(count):
            result += rng.gamma(1.0 + i) + rng.draw(dist)
        return result

    total(fi.default_rng(1), fi.Normal(), 1)
    code = total.inspect_llvm(total.signatures[0]).split("\n}\n")[0]
    after_entry = re.split(r"^\S+:.*; preds", code, maxsplit=1, flags=re.M)[1]
    assert "NRT_incref" not in after_entry


def test_what_only_python_takes_says_so():
    with pytest.raises(numba.TypingError, match="out must be None"):
        njit(lambda rng: rng.random(out=np.empty(2)))(fi.default_rng())
    with pytest.raises(numba.TypingError, match="unexpected keyword argument 'mu'"):
        njit(lambda rng: rng.normal(mu=1))(fi.default_rng())


def test_shuffles_and_bytes():
    def draws(rng, source):
        flat, table, items = source[0].copy(), source.copy(), [1, 2, 3, 4]
        rng.shuffle(flat[::2]), rng.shuffle(table), rng.shuffle(table, axis=1), rng.shuffle(items)
        return (
            *(flat, table, np.array(items), rng.permutation(9), rng.permutation(source, 1)),
            *(rng.permuted(source), rng.permuted(source, axis=0), rng.bytes(11), rng.random_raw(2)),
        )

    agree(draws, np.arange(24, dtype=np.int16).reshape(4, 6), rounds=3)


def test_vectors():
    def draws(rng, p):
        return (
            *(rng.dirichlet(p), rng.dirichlet([1e-9, 2e-9], (2, 3)), rng.multinomial(99, p)),
            *(
                rng.multinomial(7, [0.5, 0.1], size=4),
                rng.multivariate_hypergeometric([5, 9], 6, 3),
            ),
        )

    agree(draws, np.array([0.1, 0.0, 0.6, 0.3]), rounds=3)
    with pytest.raises(ValueError, match="pvals must be"):
        njit(lambda rng, p: rng.multinomial(99, p))(fi.default_rng(), np.array([0.7, 0.7, 0]))


def test_integers_reach_the_ends_of_64_bits():
    def draw(rng, top):
        seeds = rng.integers(0, 2**63, 3)
        return (
            seeds,
            rng.integers(5, top, 99, np.uint64),
            rng.integers(top, top, None, np.uint64, True),
        )

    top, compiled = np.uint64(2**64 - 1), njit(draw)
    for found, expected in zip(
        compiled(fi.default_rng(1), top), draw(fi.default_rng(1), top), strict=True
    ):
        assert np.array_equal(found, expected)
    with pytest.raises(ValueError, match="less than high"):
        compiled(fi.default_rng(1), np.uint64(5))
    with pytest.raises(ValueError, match="within uint64, got -1"):
        njit(lambda rng: rng.integers(-1, 2**63, dtype=np.uint64))(fi.default_rng(1))


def test_a_parameter_may_be_a_bool():
    def draws(rng, flag):
        return rng.binomial(flag, 0.5), rng.gamma(flag), rng.poisson(flag), rng.beta(flag, 2)

    assert njit(draws)(fi.default_rng(1), True) == draws(fi.default_rng(1), True)
