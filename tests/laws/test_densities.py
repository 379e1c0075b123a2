"""Densities and moments where SciPy has too few digits, and of laws that it does not have."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

INF, NAN = math.inf, math.nan
log, lg = mp.log, mp.loggamma


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(400):
        yield


def log_beta(a, b):
    return lg(a) + lg(b) - lg(a + b)


def log_choose(n, k):
    return lg(n + 1) - lg(k + 1) - lg(n - k + 1)


# fmt: off
FORMULAS = {
    fi.Gamma: lambda x, a, s: (a - 1) * log(x / s) - x / s - lg(a) - log(s),
    fi.Beta: lambda x, a, b: (a - 1) * log(x) + (b - 1) * log(1 - x) - log_beta(a, b),
    fi.StudentT: lambda x, n, m, s: (
        -(n + 1) / 2 * log(1 + ((x - m) / s) ** 2 / n) - log_beta(n / 2, 0.5) - log(s * n**0.5)),
    fi.F: lambda x, m, n: (
        m / 2 * log(m * x / n) - (m + n) / 2 * log(1 + m * x / n)
        - log(x) - log_beta(m / 2, n / 2)),
    fi.Cauchy: lambda x, m, s: -log(mp.pi * s * (1 + ((x - m) / s) ** 2)),
    fi.Weibull: lambda x, k, s: log(k / s) + (k - 1) * log(x / s) - (x / s) ** k,
    fi.Pareto: lambda x, a, s: log(a / x) - a * log(x / s),
    fi.Poisson: lambda k, m: k * log(m) - m - lg(k + 1),
    fi.Binomial: lambda k, n, p: log_choose(n, k) + k * log(p) + (n - k) * log(1 - p),
    fi.NegativeBinomial: lambda k, n, p: log_choose(k + n - 1, k) + n * log(p) + k * log(1 - p),
    fi.Hypergeometric: lambda k, g, b, n: (
        log_choose(g, k) + log_choose(b, n - k) - log_choose(g + b, n)),
    fi.LogSeries: lambda k, p: k * log(p) - log(-k * log(1 - p)),
    fi.Zipf: lambda k, a: -a * log(k) - log(mp.zeta(a)),
}
EXTREME = [
    (fi.Gamma, (1e15, 1), [1e15 + 3e7, 1e14, 1e-300]),
    (fi.Gamma, (1e-200, 1e100), [1e-300, 1, 1e105]),
    (fi.Beta, (1e15, 3e15), [0.25000001, 1e-300, 1 - 1e-16]),
    (fi.Beta, (1e-100, 1e200), [1e-250, 1e-199, 0.5]),
    (fi.Beta, (1e308, 1e308), [0.5]),
    (fi.StudentT, (1e18, 0, 1), [0, 3, 1e5, 1e300]),
    (fi.StudentT, (1e-3, -1e308, 1e-100), [1e308, 0]),
    (fi.F, (1e14, 1e12), [1.000001, 1e-300, 1e300]),
    (fi.F, (0.1, 1e200), [1e-300, 1, 1e6]),
    (fi.Cauchy, (-1e308, 1e-200), [1e308, -1e308]),
    (fi.Weibull, (0.01, 1e200), [1e-300, 1e300]),
    (fi.Pareto, (1e12, 3), [3 + 1e-12, 1e300]),
    (fi.Poisson, (1e18,), [10**18 + 10**9 + 1, 0, 2**63 - 1]),
    (fi.Poisson, (1e-300,), [0, 1, 10**6]),
    (fi.Binomial, (2**62 + 1, 0.3), [int(0.3 * 2**62) + 10**9 + 1, 0, 1, 2**62, 2**62 + 1]),
    (fi.NegativeBinomial, (1e15, 0.5), [10**15 + 10**7, 0, 1]),
    (fi.NegativeBinomial, (1e-20, 1e-15), [0, 1, 10**17]),
    (fi.Hypergeometric, (9 * 10**8, 8 * 10**8, 10**9), [529411999, 2 * 10**8, 9 * 10**8]),
    (fi.LogSeries, (1 - 1e-15,), [1, 10**17]),
    (fi.Zipf, (300,), [1, 2, 10**18]),
]
# fmt: on


@pytest.mark.parametrize(("family", "args", "points"), EXTREME)
def test_logarithms_keep_their_digits_far_out_and_for_huge_shapes(family, args, points):
    dist = family(*args)
    found = (dist.logpmf if isinstance(dist.median(), np.integer | int) else dist.logpdf)(points)
    exact = [float(FORMULAS[family](*map(mp.mpf, (x, *args)))) for x in points]
    assert_allclose(found, exact, rtol=1e-13, atol=3e-13)


def test_densities_at_the_ends_of_the_support():
    for dist in (fi.Gamma([0.5, 1, 2], 4), fi.Weibull([0.5, 1, 2], 4)):
        assert_allclose(dist.pdf(0), [INF, 0.25, 0])
    assert_allclose(fi.Beta([0.5, 1, 2], 3).pdf([[0], [1]]), [[INF, 3, 0], [0, 0, 0]])
    assert_allclose(fi.F([1, 2, 3], 5).pdf(0), [INF, 1, 0])
    assert_allclose(fi.Power([0.5, 1, 2]).pdf(0), [INF, 1, 0])
    assert_allclose(fi.Triangular(0, [0, 1, 2], 2).pdf([[0], [2]]), [[1, 0, 0], [0, 0, 1]])
    assert fi.LogNormal().pdf(0) == fi.Rayleigh().pdf(0) == fi.Gumbel(0, 1e-300).pdf(-1e300) == 0
    assert fi.Rayleigh(1e-300).pdf(1e300) == fi.Weibull(3, 1e-300).pdf(1e300) == 0


def test_degenerate_laws_are_atoms():
    for dist in (fi.Normal(2, 0), fi.Uniform(2, 2), fi.StudentT(1, 2, 0), fi.Binomial(2, 1)):
        assert dist.pmf([1, 2, 2.5]).tolist() == [0, 1, 0]
        assert (dist.mean(), dist.var(), dist.std()) == (2, 0, 0)
        with pytest.raises(TypeError, match="use pmf"):
            dist.pdf(2)
    with pytest.raises(TypeError, match="both atoms"):
        fi.Normal(0, [0, 1]).pdf(0)
    assert fi.Normal(0, [0, 1]).truncate(-1, 1).var()[0] == 0
    assert fi.Poisson(4).pmf([2**70, 1e30, -1]).tolist() == [0, 0, 0]


def test_moments_that_cancel_or_overflow():
    t, p = mp.mpf(1) / 10**8, mp.mpf(1e-9)
    zetas = [mp.zeta(60 - j) / mp.zeta(60) for j in range(3)]
    for dist, exact in [
        (fi.Weibull(1e8), mp.gamma(1 + 2 * t) - mp.gamma(1 + t) ** 2),
        (fi.LogSeries(1e-9), -p * (p + log(1 - p)) / ((1 - p) * log(1 - p)) ** 2),
        (fi.Zipf(60), zetas[2] - zetas[1] ** 2),
        (fi.LogNormal(0, 1e-9), mp.expm1(p * p) * mp.exp(p * p)),
        (fi.Triangular(1e9, 1e9 + 1, 1e9 + 2), mp.mpf(1) / 6),
        (fi.Normal(0, 1e200), mp.mpf(1e200) ** 2),
        (fi.Discrete([1, 1], [-1e308, 1e308]), mp.mpf(1e308) ** 2),
        (fi.Discrete([1, 1], [2**62, 2**62 + 1]), 0.25),
        (fi.Histogram([1], [0, 1e-200]), mp.mpf(1e-200) ** 2 / 12),
    ]:
        assert_allclose([dist.var(), dist.std()], [float(exact), float(mp.sqrt(exact))], 1e-13)


@pytest.mark.parametrize(
    ("make", "mean", "var"),
    [
        (lambda: fi.StudentT([1, 2, 3]), [NAN, 0, 0], [NAN, INF, 3]),
        (lambda: fi.Pareto([1, 2]), [INF, 2], [INF, INF]),
        (lambda: fi.F(3, [2, 4]), [INF, 2], [INF, INF]),
        (lambda: fi.Zipf([2, 3]), [INF, stats.zipf(3).mean()], [INF, INF]),
        (lambda: fi.Cauchy().truncate(0), INF, INF),
        (lambda: fi.Cauchy().truncate(high=0), -INF, INF),
        (lambda: fi.Cauchy().truncate(), NAN, NAN),
        (lambda: fi.Pareto(0.01).truncate(5), INF, INF),
        (lambda: fi.Pareto(2).truncate(5), 10, INF),
        (lambda: fi.Pareto(2.001).truncate(5), *stats.pareto(2.001, 0, 5).stats()),
        (lambda: fi.Zipf(2).truncate(5), INF, INF),
        (lambda: fi.Zipf(3.1).truncate(1), *stats.zipf(3.1).stats()),
        (lambda: fi.from_pdf(lambda x: 1 / (1 + x * x)), NAN, NAN),
        (lambda: fi.from_pdf(lambda x: x**-3.0, (1, INF)), 2, INF),
        (lambda: fi.from_pdf(stats.t(3, 1).pdf), 1, 3),
        (lambda: fi.from_pmf(lambda k: k**-3.0, (1, INF)), stats.zipf(3).mean(), INF),
        (lambda: fi.from_ppf(lambda u: 1 / (1 - u)), INF, INF),
        (lambda: fi.from_ppf(lambda u: np.tan(np.pi * (u - 0.5))), NAN, NAN),
        (lambda: fi.from_ppf(lambda u: (1 - u) ** -0.4), *stats.pareto(2.5).stats()),
    ],
)
def test_heavy_tails(make, mean, var):
    dist = make()
    assert_allclose([dist.mean(), dist.var(), dist.std() ** 2], [mean, var, var], rtol=1e-6)


def normal_between(low, high):
    low, high = mp.mpf(low), mp.mpf(high)
    mass = mp.ncdf(-low) - mp.ncdf(-high)
    at_low, at_high = mp.npdf(low) / mass, mp.npdf(high) / mass
    mean = at_low - at_high
    return float(at_low), float(mean), float(1 + low * at_low - high * at_high - mean**2)


def test_truncated_normals_far_out_and_narrow():
    low, high = np.array([(100, 101), (-1, 2), (1, 1 + 1e-7), (0, 1e-5), (30, 1e3), (-3, 50)]).T
    dist = fi.Normal().truncate(low, high)
    exact = np.transpose([*map(normal_between, low, high)])
    assert_allclose([dist.pdf(low), dist.mean(), dist.var()], exact, rtol=1e-11, atol=0)


def test_truncated_laws_with_a_kink_or_a_long_reach():
    dist = fi.Laplace().truncate(-1, 3)
    sums = [
        mp.quad(lambda x, j=j: x**j * math.exp(-abs(x)), [-1, 0, 3], maxdegree=5) for j in (0, 1)
    ]
    assert_allclose(dist.mean(), float(sums[1] / sums[0]), rtol=1e-12)
    assert_allclose(fi.Cauchy().truncate(-1e100, 1e100).var(), 2e100 / math.pi, rtol=1e-12)


@pytest.mark.parametrize(
    ("family", "args", "low", "high"),
    [
        (fi.Poisson, (1e18,), 10**18, 10**18 + 5),
        (fi.Poisson, (1e4,), 9950, 10777),
        (fi.Zipf, (1.5,), 3, 1234),
    ],
)
def test_truncated_counts(family, args, low, high):
    with mp.workdps(50):
        counts = range(low, high + 1)
        masses = [mp.exp(FORMULAS[family](*map(mp.mpf, (k, *args)))) for k in counts]
        masses = np.array(masses) / sum(masses)
        mean = masses @ np.array(counts, object)
        var = masses @ (np.array(counts, object) - mean) ** 2
    dist = family(*args).truncate(low, high)
    assert_allclose(dist.pmf(counts), masses.astype(float), rtol=1e-12)
    assert_allclose([dist.mean(), dist.var()], [float(mean), float(var)], rtol=1e-12)


def test_too_many_counts_to_sum_one_by_one():
    dist = fi.Geometric(1e-12).truncate([1, 10**13 + 1])  # it has no memory
    assert_allclose(dist.mean(), [1e12, 1.1e13], rtol=1e-12)
    assert_allclose(dist.var(), (1 - 1e-12) * 1e24, rtol=1e-12)


def test_masses_of_any_values():
    labels = fi.Discrete([1, 2, 1], ["b", "a", "b"])
    assert labels.pmf(["a", "b", "z"]).tolist() == [0.5, 0.5, 0]
    assert labels.pmf(3) == 0
    days = np.array(["2020-01-02", "2020-01-01"], "M8[D]")
    assert fi.Discrete([1, 3], days).pmf(days).tolist() == [0.25, 0.75]
    for dist in (labels, fi.Empirical(days)):
        with pytest.raises(TypeError, match="values must be real numbers"):
            dist.mean()
    rows = fi.Discrete([[1, 1, 2], [0, 1, 0]], [5, -1, 5])
    assert rows.pmf([[5], [0]]).tolist() == [[0.75, 0], [0, 0]]
    assert (rows.mean().tolist(), rows.var().tolist()) == ([3.5, -1], [6.75, 0])
    assert fi.Discrete.from_logits([0, -2000, -INF]).logpmf([0, 1, 2]).tolist() == [0, -2000, -INF]
    assert fi.Discrete([1, 1, 0], [0, INF, -INF]).mean() == INF


def test_empirical_weights():
    dist, same = fi.Empirical([3, 1, 3, 7], [1, 2, 3, 0]), fi.Empirical([1, 1, 3, 3, 3, 3])
    for twin in (dist, pickle.loads(pickle.dumps(dist)), eval(repr(dist), vars(fi))):
        assert_array_equal(twin.sample(99, rng=1), same.sample(99, rng=1))
    assert fi.Empirical([1, 1, 2], [1e308] * 3).pmf(2) == pytest.approx(1 / 3)
    assert "weights" not in repr(same) and b"weights" not in pickle.dumps(same)
    for wrong in ([1, 2], [1, -1, 1], [0, 0, 0], [1, NAN, 1], [[1, 1, 1]]):
        with pytest.raises(ValueError, match="weights"):
            fi.Empirical([1, 2, 3], wrong)


def test_a_fitted_density_is_the_function_while_that_lasts_and_then_the_table():
    width, x = [1.0], np.linspace(-3, 3, 41)
    dist = fi.from_pdf(lambda x: 7 * np.exp(-((x / width[0]) ** 2) / 2))
    assert_allclose(dist.logpdf([0, 30]), stats.norm.logpdf([0, 30]), rtol=1e-13)
    assert_allclose(dist.truncate(1, 2).pdf(x), stats.truncnorm(1, 2).pdf(x), rtol=1e-12)
    stored = pickle.loads(pickle.dumps(dist))
    width[0] = 2.0
    for table in (dist, stored):
        assert_allclose(table.pdf(x), stats.norm.pdf(x), rtol=1e-6)
        assert_allclose(table.var(), 1, rtol=1e-10)
    assert (dist.params["tol"], dict(stored.params)) == (1e-10, {})


def test_densities_without_a_formula_reach_the_ends_of_the_support():
    stored = pickle.loads(pickle.dumps(fi.from_pdf(lambda x: 1 + x, (0, 2))))
    assert_allclose(stored.pdf([-1e-9, 0, 2, 2 + 1e-9]), [0, 0.25, 0.75, 0], rtol=1e-6)
    assert_allclose(fi.from_ppf(lambda u: 5 + u).pdf([5, 5 + 1e-13, 5 + 1e-9, 6]), 1, rtol=1e-4)


def test_fitted_counts():
    dist, k = fi.from_pmf(lambda k: (1 - 1e-6) ** k), np.array([0, 1, 12345, 3 * 10**6])
    peer, stored = stats.geom(1e-6, loc=-1), pickle.loads(pickle.dumps(dist))
    assert_allclose(stored.pmf(k), peer.pmf(k), rtol=1e-6)
    assert_allclose([stored.mean(), stored.var()], peer.stats(), rtol=1e-9)
    slow = fi.from_pmf(lambda k: 4**k / math.factorial(k))
    assert_allclose(slow.pmf([2, 2.5, 1e15]), [stats.poisson(4).pmf(2), 0, 0], rtol=1e-12)


def test_a_function_may_have_atoms_but_a_pole_is_none():
    for mixed in (
        fi.from_cdf(lambda x: x / 2 + (x >= 0.5) / 2, (0, 1)),
        fi.from_ppf(lambda u: np.maximum(u, 0.5)),
    ):
        with pytest.raises(TypeError, match="both atoms"):
            mixed.pdf(0.7)
    pole, coins = stats.beta(2, 0.1), stats.binom(3, 0.5)
    for dist in (fi.from_cdf(pole.cdf, (0, 1)), fi.from_ppf(pole.ppf)):
        assert_allclose(dist.pdf(0.5), pole.pdf(0.5), rtol=1e-6)
    for dist in (fi.from_cdf(coins.cdf), fi.from_ppf(coins.ppf)):
        assert_allclose(dist.pmf([0, 1, 1.5]), [1 / 8, 3 / 8, 0], rtol=1e-12)
        assert_allclose(dist.var(), 0.75, rtol=1e-10)
    assert_allclose(fi.from_ppf(lambda u: u + (u > 0.5)).pdf([0.2, 1, 1.7]), [1, 0, 1])


def test_params_of_a_truncation():
    base = fi.Uniform(0, 4)
    assert dict(base.truncate(1).params) == {"base": base, "low": 1, "high": INF}


def power_moment(order, power, cutoff):
    return mp.expint(power - order, mp.mpf(1) / cutoff)


@pytest.mark.parametrize(
    ("build", "moment"),
    [
        (
            lambda: fi.from_pdf(lambda x: x**-3 * np.exp(-x / 1e6), (1, INF)),
            lambda k: power_moment(k, 3, 1e6),
        ),
        (
            lambda: fi.from_logpdf(lambda x: -2.5 * np.log(-x) + x / 1e8, (-INF, -1)),
            lambda k: (-1) ** k * power_moment(k, 2.5, 1e8),
        ),
        (
            lambda: fi.from_pmf(lambda k: k**-3.0 * np.exp(-k / 1e7), (1, INF)),
            lambda k: mp.polylog(3 - k, mp.exp(-mp.mpf(1) / 1e7)).real,
        ),
        (
            lambda: fi.from_pdf(lambda x: x**-2.7, (1, 1e20)),
            lambda k: (mp.mpf(1e20) ** (k - 1.7) - 1) / (k - 1.7),
        ),
        (
            lambda: fi.from_pdf(lambda x: np.where(x < 1e12, x**-2.7, 0), (1, INF)),
            lambda k: (mp.mpf(1e12) ** (k - 1.7) - 1) / (k - 1.7),
        ),
        (lambda: fi.from_scipy(stats.lognorm(5)), lambda k: mp.exp(12.5 * k * k)),
    ],
    ids=["cutoff", "lower cutoff", "counts", "far bound", "abrupt end", "lognormal"],
)
def test_a_heavy_tail_is_integrated_beyond_the_table(build, moment):
    with mp.workdps(30):
        total, first, second = map(moment, range(3))
    dist, mean = build(), first / total
    assert_allclose([dist.mean(), dist.var()], [float(mean), float(second / total - mean**2)], 1e-6)


def test_a_faint_heavy_tail_still_diverges():
    assert fi.from_pdf(lambda x: np.exp(-x * x) + 1e-6 / (1 + abs(x) ** 3)).var() == INF


def test_moments_leave_the_quantiles_as_they_were():
    dist = fi.from_pdf(stats.t(3).pdf)
    dist.var()
    assert_allclose([dist.isf(0.01), -dist.ppf(0.01)], stats.t(3).isf(0.01))


@njit
def compiled_logpdf(dist, low, high, x):
    return dist.truncate(low, high).logpdf(x)


@pytest.mark.parametrize(
    ("dist", "density", "points"),
    [
        (fi.Normal(), mp.npdf, [1, 1 + 2e-8]),
        (fi.Normal(), mp.npdf, [-1e-4, 3e-4]),
        (fi.Normal(), mp.npdf, [-30 - 1e-8, -30]),
        (fi.Normal(1e9), lambda x: mp.npdf(x - 10**9), [1e9 + 1, 1e9 + 1 + 1.3e-6]),
        (fi.Laplace(), lambda x: mp.exp(-abs(x)), [-1e-7, 0, 2e-7]),
        (fi.Pareto(1e-7), lambda x: x ** (-1 - mp.mpf(1e-7)), [2, 20, 200]),
        (fi.Gamma(2.5), lambda x: x**1.5 * mp.exp(-x), [3, 3 + 1e-6]),
    ],
)
def test_a_narrow_truncation_has_one_density_in_python_and_compiled_code(dist, density, points):
    low, high = points[0], points[-1]
    x = np.linspace(low, high, 3)
    with mp.workdps(30):
        unit = density(mp.mpf(low))
        total = unit * mp.quad(lambda t: density(t) / unit, points)
        expected = [float(density(mp.mpf(each)) / total) for each in x]
    narrow = dist.truncate(low, high)
    assert_allclose(narrow.pdf(x), expected, rtol=3e-13)
    assert_allclose(dist.truncate([low, -INF], high).pdf(low)[0], expected[0], rtol=3e-13)
    assert_array_equal(compiled_logpdf(dist, float(low), float(high), x), narrow.logpdf(x))


def test_a_narrow_truncation_that_is_passed_to_compiled_code():
    narrow, several = fi.Normal().truncate(1, 1 + 2e-8), fi.Normal().truncate([0, 1], 1 + 2e-8)
    found = njit(lambda one, many: (one.pdf(1.0), many[1].pdf(1.0)))(narrow, several)
    assert found == (narrow.pdf(1), several.pdf(1)[1])


@pytest.mark.parametrize(
    ("p", "count"), [(1e-9, 2), (1e-9, 5), (1e-9, 12), (1e-9, 100_003), (1e-15, 10**11)]
)
def test_a_narrow_truncation_of_counts_has_one_mass_function(p, count):
    narrow, k = fi.Geometric(p).truncate(10**9, 10**9 + count - 1), np.array([0, count - 1])
    q = 1 - mp.mpf(p)
    expected = [float(p * q ** int(each) / (1 - q**count)) for each in k]
    assert_allclose(narrow.pmf(10**9 + k), expected, rtol=1e-13)
    assert_array_equal(compiled_pmf(narrow, 10**9 + k), narrow.pmf(10**9 + k))


@njit
def compiled_pmf(dist, k):
    return dist.pmf(k)


def test_a_narrow_truncation_of_counts_with_a_table():
    narrow, k = fi.Poisson(1e12).truncate(10**12, 10**12 + 50), 10**12 + np.arange(51)
    assert abs(narrow.pmf(k).sum() - 1) < 1e-14
    assert_array_equal(compiled_pmf(narrow, k), narrow.pmf(k))
