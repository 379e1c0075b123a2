"""Distributions that are built, truncated, indexed and evaluated inside `@njit`."""

import numpy as np
import pytest
from numba import TypingError, njit
from numba.core.runtime import _nrt_python, rtsys
from numba.typed import List
from numpy.testing import assert_array_equal

import fastinv as fi


def same_in_both(function, *cases):
    compiled = njit(function)
    for arguments in cases:
        assert_array_equal(compiled(*arguments), function(*arguments))


def test_every_named_family_is_built_from_run_time_values():
    def draws(seed, a, p, n):
        rng = fi.default_rng(seed)
        return (
            [rng.draw(fi.Uniform(p, a)), rng.draw(fi.Exponential(rate=a)),
             rng.draw(fi.Exponential()), rng.draw(fi.Weibull(a)),
             rng.draw(fi.Triangular(0, p, a)), rng.draw(fi.Normal(scale=a)),
             rng.draw(fi.LogNormal(p, a)), rng.draw(fi.Logistic(a)), rng.draw(fi.Laplace(a, p)),
             rng.draw(fi.Cauchy(n)), rng.draw(fi.Gumbel(a)), rng.draw(fi.Pareto(a, n)),
             rng.draw(fi.Rayleigh(a)), rng.draw(fi.Power(a)), rng.draw(fi.Gamma(a, p)),
             rng.draw(fi.Beta(a, p)), rng.draw(fi.ChiSquare(n)), rng.draw(fi.StudentT(a, 1, 2)),
             rng.draw(fi.F(a, n)), rng.draw(fi.Bernoulli(p)), rng.draw(fi.Binomial(n, p)),
             rng.draw(fi.Poisson(a)), rng.draw(fi.Geometric(p)), rng.draw(fi.Zipf(a)),
             rng.draw(fi.NegativeBinomial(a, p)), rng.draw(fi.LogSeries(p)),
             rng.draw(fi.Hypergeometric(n, 9, 5))]
        )  # fmt: skip

    same_in_both(draws, (0, 2.5, 0.3, 7), (2**63 - 1, 1.1, 0.9, 400), (2**32, 30.0, 0.01, 1))


@pytest.mark.parametrize("family", [fi.Normal, fi.Gamma])
def test_a_truncated_density_equals_pythons(family):
    def values(a, low, high, x):
        whole = family(a)
        dist = whole.truncate(low, high)
        return (
            fi.default_rng(1).draw(dist), dist.ppf(1e-9), dist.isf(0.2), dist.cdf(x), dist.sf(x),
            dist.truncate(high=x).ppf(0.5), whole.logpdf(x), whole.pdf(x), dist.pdf(x),
        )  # fmt: skip

    ends = [(1.0, 4.0), (-np.inf, 9.0), (30.0, np.inf), (40.3, 41.0), (900.0, 901.0), (2.0, 2.01)]
    same_in_both(values, *[(2.5, low, high, max(low, 0) + 0.005) for low, high in ends])


def test_truncated_counts_equal_pythons():
    def values(whole, low, high, x):
        dist = whole.truncate(low, high)
        return dist.ppf(0.4), dist.isf(1e-5), dist.cdf(x), dist.sf(x), dist.pmf(x), whole.logpmf(x)

    cases = [(0.5, 7.9, 2.0), (2.0, np.inf, 2.5), (300.0, 400.0, 301.0), (-np.inf, 3.0, -np.inf)]
    same_in_both(values, *[(fi.Poisson(3), *case) for case in cases])


def test_rows_and_arrays_of_parameters_are_indexed():
    def values(rows, grid, i, x):
        row, cell = rows[i], grid[i, -1]
        found = fi.default_rng(1).draw(row), row.isf(0.1), row.cdf(x), row.sf(x), row.pmf(x)
        return (*found, row.logpmf(x), rows[0].ppf(0.5), cell.ppf(0.3), cell.truncate(x).ppf(0.3))

    logits = np.array([[0, 1, -2000, 2], [1, -np.inf, 0, 0]])
    for rows in (fi.Discrete.from_logits(logits), fi.Discrete(np.exp(logits), [2.0, 0.5, 2, 1])):
        grid = fi.Normal([[0], [1]], [1, 2, 3])
        same_in_both(values, *[(rows, grid, i, x) for i in (0, -1) for x in (-1.0, 0.5, 2.0, 9.0)])


def test_arrays_are_evaluated():
    def values(dist, x):
        return dist.cdf(x), dist.sf(x), dist.logpdf(x), dist.isf(x)

    same_in_both(values, (fi.Weibull(2), np.linspace(0, 1, 12).reshape(3, 4).T))


def test_what_is_built_comes_back_to_python():
    @njit
    def build(rows, a):
        return fi.Gamma(a), fi.Normal(a).truncate(0, 3), rows[1], rows

    rows = fi.Discrete([[1, 2], [3, 4]])
    expected = fi.Gamma(2.0), fi.Normal(2.0).truncate(0.0, 3.0), rows[1], rows
    assert repr(build(rows, 2.0)) == repr(expected)


def test_an_element_keeps_its_table_alive():
    kept = njit(lambda rows: List([rows[1]]))(fi.Discrete(np.eye(3000)[:2]))
    np.ones((50, 3000)), fi.Discrete(np.ones((2, 3000))).sample((10**5, 2), rng=1)
    assert njit(lambda dists: dists[0].ppf(0.9))(kept) == 1


def test_a_loop_allocates_nothing():
    @njit
    def chain(rng, rows, steps):
        state, x = 0, 0.0
        for _ in range(steps):
            state = rng.draw(rows[state])
            x = rng.draw(fi.Normal(x / 2 + state, 1).truncate(0, np.inf))
        return x

    def allocations(steps):
        before = rtsys.get_allocation_stats()
        chain(fi.default_rng(1), rows, steps)
        after = rtsys.get_allocation_stats()
        return after.alloc - before.alloc, after.free - before.free

    rows = fi.Discrete([[1, 2], [3, 4]])
    assert chain(fi.default_rng(1), rows, 99) == chain.py_func(fi.default_rng(1), rows, 99)
    _nrt_python.memsys_enable_stats()
    try:
        assert allocations(1000) == allocations(0) == (allocations(0)[0],) * 2
    finally:
        _nrt_python.memsys_disable_stats()


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda d: fi.Normal(0, -2.5).ppf(0.5), ValueError, "scale must be .* got -2.5"),
        (lambda d: fi.Uniform(2, 1).ppf(0.5), ValueError, "high - low must"),
        (lambda d: d[0].truncate(2, 1).ppf(0.5), ValueError, "at most high, got 2.0, 1.0"),
        (lambda d: d[0].truncate(1, 1).ppf(0.5), ValueError, "enclose some probability, got"),
        (lambda d: d[0].cdf(np.nan), ValueError, "x must be a number other than NaN"),
        (lambda d: d[2].ppf(0.5), IndexError, "axis 0, got 2"),
        (lambda d: d[-3].ppf(0.5), IndexError, "axis 0, got -3"),
        (lambda d: fi.default_rng(-1).random(), ValueError, "seed must not be negative, got -1"),
        (lambda d: d[0].pmf(1), TypingError, "use pdf"),
        (lambda d: d[0, 0], TypingError, "index must be 1 integers"),
    ],
)
def test_bad_arguments_raise(call, error, message):
    with pytest.raises(error, match=message):
        njit(call)(fi.Normal([0, 1]))


def test_what_only_python_can_do_is_refused():
    with pytest.raises(TypingError, match="works this out in Python"):
        njit(lambda dist: dist.pdf(1))(2 * fi.Normal())
    with pytest.raises(TypingError, match="do that in Python"):
        njit(lambda dist: dist.truncate(1))(fi.Discrete([1, 2]))


def test_cached_code_with_no_argument_of_ours_does_not_outlive_a_release(run_python, package):
    script = """
        import fastinv as fi
        from numba import njit

        @njit(cache=True)
        def draw(seed):
            return fi.default_rng(seed).draw(fi.Uniform(0, 1))

        print(draw(1), len(draw.stats.cache_hits))
    """
    value = str(fi.default_rng(1).random())
    cache = {"NUMBA_CACHE_DIR": package.parent / "cache"}
    assert [run_python(script, **cache).split() for _ in "ab"] == [[value, "0"], [value, "1"]]
    (package / "_upgrade.py").touch()
    assert run_python(script, **cache).split() == [value, "0"]


def test_an_array_of_laws_must_be_indexed_before_it_is_truncated():
    with pytest.raises(TypingError, match="must be indexed first"):
        njit(lambda dists: dists.truncate(0.0))(fi.Normal([0, 1]))
