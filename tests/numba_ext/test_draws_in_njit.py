"""Generators and distributions inside users' `@njit` functions."""

import gc

import numba
import numpy as np
import pytest
from helpers import ROWS, cube, jitted_cube
from numba import njit, prange
from numpy.testing import assert_array_equal

import fastinv as fi

KINDS = ("weibull", "normal", "gamma", "poisson", "die", "empirical", "from-pdf", "from-pmf")
KINDS += ("from-ppf-jitted", "truncated-normal", "truncated-poisson")


@njit
def every_use(rng, dist, out):
    for i in range(100):
        out[i] = rng.draw(dist)
    out[100] = dist.ppf(rng.random())
    rng.fill(dist, out[101:])


@pytest.mark.parametrize("row", [row for row in ROWS if row.name in KINDS], ids=lambda r: r.name)
def test_draw_ppf_and_fill_equal_pythons(row):
    expected = row.dist.sample(5000, rng=1, method="inversion")
    rng, out = fi.default_rng(1), np.empty_like(expected)
    every_use(rng, row.dist, out)
    assert_array_equal(out, expected)
    assert rng.position == 5000


def test_named_methods_equal_pythons():
    def draws(rng):
        return (
            (rng.random(), rng.uniform(), rng.uniform(-1, 4), rng.exponential(scale=2)),
            (rng.weibull(1.5), rng.triangular(0, 1, 3), rng.lognormal(1, sigma=np.float32(0.5))),
            (rng.normal(), rng.normal(1, 2.0), rng.standard_normal()),
            (rng.integers(6), rng.integers(-5, 2**62), rng.integers(1, 2, endpoint=True)),
            (rng.poisson(4), rng.poisson(1e17), rng.binomial(np.uint8(100), 0.3)),
            (rng.binomial(1e10, 0.7), rng.substream(np.int32(3)).random(), rng.position),
        )

    jitted, inside, outside = njit(draws), fi.default_rng(2), fi.default_rng(2)
    for _ in range(300):
        assert jitted(inside) == draws(outside)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rng: rng.normal(0, -2.5), "scale must be .* got -2.5"),
        (lambda rng: rng.weibull(np.nan), "a must be .* got nan"),
        (lambda rng: rng.uniform(2, 1), "high - low must .* got 2.0, 1.0"),
        (lambda rng: rng.integers(3, 3), "low must be less than high"),
        (lambda rng: rng.integers(2.5), "high must be an integer"),
        (lambda rng: rng.substream(-1), "i must be"),
    ],
)
def test_bad_parameters_raise_and_take_no_position(call, message):
    rng = fi.default_rng(1)
    with pytest.raises(ValueError, match=message):
        njit(call)(rng)
    assert rng.position == 0


def test_fill_takes_any_layout_and_ppf_takes_arrays():
    @njit
    def use(rng, dist, out, u):
        rng.fill(dist, out)
        return dist.ppf(u)

    dist, out, u = fi.Exponential(), np.empty((30, 70), np.float32).T, np.array([[0, 0.3, 1]])
    assert_array_equal(use(fi.default_rng(1), dist, out, u), dist.ppf(u))
    assert_array_equal(out, dist.sample(out.shape, rng=1, dtype=np.float32))
    with pytest.raises(ValueError, match="u must be between 0 and 1, got 2"):
        use(fi.default_rng(1), dist, out, u * 2 + 2)


def test_what_cannot_be_compiled_says_so():
    draw = njit(lambda rng, dist: rng.draw(dist))
    for dist in (fi.Discrete([1, 1], ["a", "b"]), fi.from_ppf(cube)):
        with pytest.raises(TypeError, match="must have values that an int64 or a float64 holds"):
            draw(fi.default_rng(), dist)
    with pytest.raises(numba.TypingError, match="distribution with scalar parameters"):
        draw(fi.default_rng(), fi.Normal([0, 1]))
    with pytest.raises(numba.TypingError, match=r"use rng\.draw\(dist\)"):
        njit(lambda rng, dist: dist.sample(3, rng=rng))(fi.default_rng(1), fi.Normal())
    with pytest.raises(numba.TypingError, match="loc must be a number, got array"):
        njit(lambda rng: rng.normal(np.zeros(2)))(fi.default_rng())
    with pytest.raises(numba.TypingError, match="loc must be a number, got none"):
        njit(lambda rng: rng.normal(None))(fi.default_rng())
    with pytest.raises(numba.TypingError, match="size must be None, an integer or"):
        njit(lambda rng: rng.integers(0, 3, 1.0))(fi.default_rng())
    with pytest.raises(numba.TypingError, match="array of float64"):
        njit(lambda rng, dist: rng.fill(dist, np.zeros(2, np.int8)))(fi.default_rng(), fi.Normal())


def test_large_unsigned_arguments_are_not_read_as_negative():
    rng, large = fi.default_rng(1), np.uint64(2**63 + 5)
    assert njit(lambda rng, loc: rng.normal(loc, 0))(rng, large) == 2.0**63
    with pytest.raises(ValueError, match=r"both within int64, got 9\.2"):
        njit(lambda rng, low: rng.integers(low, low, endpoint=True))(rng, large)


def test_a_callers_fastmath_does_not_reach_the_kernels(run_python, tmp_path):
    script = """
        import numpy as np
        from numba import njit
        import fastinv as fi

        @njit(fastmath=True)
        def use(rng, dist, out):
            for i in range(2000):
                out[i], out[i + 2000] = rng.draw(dist), dist.ppf(rng.random())
            rng.fill(dist, out[4000:])
            return out

        for dist in (fi.Pareto(2.2, 3), fi.Gamma(2.5).truncate(900)):
            print(*use(fi.default_rng(1), dist, np.empty(6000)))
    """
    printed = run_python(script, NUMBA_CACHE_DIR=tmp_path / "empty").splitlines()
    for line, dist in zip(printed, (fi.Pareto(2.2, 3), fi.Gamma(2.5).truncate(900)), strict=True):
        x = dist.sample(6000, rng=1)
        assert_array_equal(np.array(line.split(), float), np.r_[x[:4000:2], x[1:4000:2], x[4000:]])


def test_without_the_compiler_the_error_says_so(run_python):
    script = """
        import fastinv as fi

        try:
            fi.default_rng(1).normal(size=2)
        except RuntimeError as error:
            print(error)
    """
    assert "unset NUMBA_DISABLE_JIT" in run_python(script, NUMBA_DISABLE_JIT=1)


def test_new_values_compile_nothing():
    for dists in (
        [fi.Poisson(lam) for lam in (0, 3, 2.5e4, 1e15)],
        [fi.Gamma(shape) for shape in (0, 0.01, 3)],
        [fi.Normal().truncate(low) for low in (-1, 100)],
        [fi.Discrete(np.ones(count)) for count in (2, 100, 100_000)],
        [fi.from_ppf(jitted_cube).truncate(low) for low in (0.1, 0.2)],
    ):
        draw = njit(lambda rng, dist: rng.draw(dist))
        for dist in dists:
            assert draw(fi.default_rng(1), dist) == fi.default_rng(1).draw(dist)
        assert len(draw.signatures) == 1


def test_objects_outlive_the_call_and_may_be_globals():
    table = fi.Discrete([1, 2, 3])
    assert njit(lambda: table.ppf(0.4))() == 1
    assert njit(lambda dist: dist)(table) is table
    kept = numba.typed.List([fi.Discrete([0, 0, 1]), fi.Discrete([0, 1])])
    child = njit(lambda rng: rng.substream(3))(fi.default_rng(1))
    gc.collect()
    assert njit(lambda dists: [dist.ppf(0.5) for dist in dists])(kept) == [2, 1]
    assert child.random() == fi.default_rng(1).substream(3).random()


@njit(parallel=True)
def total_claims(rng, count, severity, years):
    out = np.zeros(years)
    for i in prange(years):
        year = rng.substream(i)
        for _ in range(year.draw(count)):
            out[i] += year.draw(severity)
    return out


def test_prange_does_not_depend_on_the_thread_count():
    arguments = fi.default_rng(1), fi.Poisson(3), fi.LogNormal().truncate(high=9), 3000
    expected = total_claims.py_func(*arguments)
    for threads in (1, numba.config.NUMBA_NUM_THREADS):
        numba.set_num_threads(threads)
        assert_array_equal(total_claims(*arguments), expected)


def test_a_users_cache_works(run_python):
    script = """
        import fastinv as fi
        from numba import njit

        @njit(cache=True)
        def draw(rng, dist, scale):
            return rng.substream(1).draw(dist) + rng.normal(0, scale)

        value = draw(fi.default_rng(1), fi.Discrete([1, 2, 3]), 2.0)
        try:
            draw(fi.default_rng(1), fi.Discrete([1]), -2.0)
        except ValueError as error:
            print(value, error, sum(draw.stats.cache_hits.values()))
    """
    first, second = run_python(script).split(), run_python(script).split()
    assert first[:-1] == second[:-1]
    assert (first[-1], second[-1]) == ("0", "1")
