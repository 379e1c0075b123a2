"""Tables from SciPy's distributions."""

import functools
import math
import warnings

import mpmath as mp
import numpy as np
import pytest
from helpers import U, arcsine_cdf, assert_within, bells, rows, true_error, zipf_cdf
from numpy import inf
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import fastinv as fi

CATALOGUE = [(name, shapes) for name, shapes in distcont + distdiscrete if isinstance(name, str)]
QUICK = {"beta", "cauchy", "dweibull", "genpareto", "levy_l", "trapezoid", "vonmises"}
QUICK |= {"binom", "dlaplace", "hypergeom", "skellam", "yulesimon"}
QUICK |= {"kstwobign", "poisson_binom"}  # an inexact density; an array for a shape
TAIL = np.geomspace(1e-13, 0.01, 12)
FEW = np.r_[TAIL, 1 - TAIL, np.random.default_rng(3).random(200)]
X = stats.Normal()


def integrated_cdf(law):
    """For laws whose CDF is a coarse quadrature: a fine one, from each point to the next."""
    nodes, weights = np.polynomial.legendre.leggauss(40)

    def cdf(x):
        steps = np.linspace(0, 1, 9)[1:-1, None]
        ends = np.sort(x)
        first = max(law.support()[0], ends[0] - 10 * (ends[-1] - ends[0]))
        ends = np.union1d(np.r_[first, ends], ends[:-1] + np.diff(ends) * steps)
        half = np.diff(ends)[:, None] / 2
        masses = (law.pdf(ends[:-1, None] + half * (nodes + 1)) * half) @ weights
        return np.r_[0, np.cumsum(masses)][np.searchsorted(ends, x)]

    return cdf


def catalogue_error(name, shapes):
    law = getattr(stats, name)(*shapes)
    dist = fi.from_scipy(law)
    assert dist.u_error <= 1e-10
    exact = dict.fromkeys(["geninvgauss", "norminvgauss"], integrated_cdf(law))
    exact["arcsine"] = arcsine_cdf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return true_error(dist, exact.get(name, law.cdf), FEW)


@pytest.mark.parametrize(("name", "shapes"), [row for row in CATALOGUE if row[0] in QUICK])
def test_some_of_the_catalogue(name, shapes):
    assert catalogue_error(name, shapes) <= 1e-10


@pytest.mark.long
def test_the_whole_catalogue():
    errors, refused = {}, {}
    for name, shapes in CATALOGUE:
        try:
            errors[f"{name}{shapes}"] = catalogue_error(name, shapes)
        except ValueError as error:
            refused[f"{name}{shapes}"] = error
    print(f"\n{len(errors)} of {len(CATALOGUE)} fitted, largest error {max(errors.values()):.1e}")
    for label, error in refused.items():
        print(f"{label}: {error}")
    assert not {label: error for label, error in errors.items() if not error <= 1e-10}
    assert len(errors) >= 0.95 * len(CATALOGUE)


@rows({
    "normal": X,
    "shifted": 3 * X + 1e6,
    "mirrored pole": 1 - 2 * stats.make_distribution(stats.gamma)(a=0.3),
    "squared": X**2,
    "hidden mode": stats.Mixture([X, stats.Normal(mu=12345, sigma=1)], weights=[1 - 1e-8, 1e-8]),
    "gap": stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=2, b=3)]),
    "values": stats.rv_discrete(values=([-1, 3, 7], [0.2, 0.3, 0.5])),
    "fractions": stats.rv_discrete(values=([0.5, 3.25], [0.2, 0.8]))(loc=2),
    "loc": stats.poisson(3, loc=-5),
    "far": stats.poisson(1e6),
    "tiny": stats.norm(0, 1e-200),
    "huge": stats.norm(0, 1e200),
    "constant": stats.binom(5, 1),
})  # fmt: skip
def test_objects(row):
    assert_within(fi.from_scipy(row), row.cdf, u=FEW)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_newer_discrete_objects():
    assert_within(fi.from_scipy(stats.Binomial(n=10, p=0.3)), stats.binom(10, 0.3).cdf)


def test_a_heavy_discrete_tail():
    assert_within(fi.from_scipy(stats.zipf(2)), zipf_cdf(2))


def test_a_histogram_takes_one_piece_a_bin():
    rng = np.random.default_rng(4)
    counts = rng.integers(0, 5, 3000)
    law = stats.rv_histogram((counts, np.sort(rng.random(3001))), density=False)(2, scale=3)
    dist = fi.from_scipy(law)
    assert dist._pieces.mass.size == np.count_nonzero(counts)
    assert_within(dist, law.cdf)
    assert_within(dist.truncate(high=3), lambda x: law.cdf(x) / law.cdf(3))


def test_subclasses_without_a_cdf_must_add_up_to_one():
    pdf, cdf = bells((0, 1), (60, 1))

    class Apart(stats.rv_continuous):
        def _pdf(self, x, factor):
            return factor * pdf(x) / np.sqrt(8 * np.pi)

    class Counts(stats.rv_discrete):
        def _pmf(self, k):
            return 0.9 * stats.poisson.pmf(k, 3) + 0.1 * stats.poisson.pmf(k, 30000)

    assert_within(fi.from_scipy(Apart()(1)), cdf)
    with pytest.raises(ValueError, match="not 1"):
        fi.from_scipy(Apart()(1 - 1e-8))
    assert_within(
        fi.from_scipy(Counts()),
        lambda k: 0.9 * stats.poisson.cdf(k, 3) + 0.1 * stats.poisson.cdf(k, 30000),
    )


@pytest.mark.parametrize("bounds", [(100, 101), (-inf, -50), (-1, 2)])
def test_truncation(bounds):
    cdf = stats.truncnorm(*bounds).cdf
    for law in stats.norm(), X:
        assert_within(fi.from_scipy(law).truncate(*bounds), cdf, u=U[::10])


def test_truncated_objects_and_counts():
    assert_within(fi.from_scipy(stats.truncate(X, 30, 31)), stats.truncnorm(30, 31).cdf, u=FEW)
    assert_within(fi.from_scipy(stats.poisson(3)).truncate(500), fi.Poisson(3).truncate(500).cdf)
    with pytest.raises(ValueError, match="no mass"):
        fi.from_scipy(stats.expon()).truncate(-3, -1)


@rows({
    "family": (stats.gamma, "frozen"),
    "class": (stats.Normal, "univariate"),
    "multivariate": (stats.multivariate_normal([0, 0]), "univariate"),
    "array": (stats.norm([0, 1]), "scalar parameters"),
    "invalid": (stats.norm(0, -1), "valid parameters"),
})  # fmt: skip
def test_bad_objects(row):
    with pytest.raises((TypeError, ValueError), match=f"dist must .*{row[1]}"):
        fi.from_scipy(row[0])


def test_a_slow_law_is_given_up(monkeypatch):
    monkeypatch.setattr("fastinv._fitting.from_scipy.objects.MAX_SECONDS", -1.0)
    with pytest.raises(ValueError, match="too slow"):
        fi.from_scipy(stats.norm())


def test_a_right_density_wins_over_an_inexact_cdf():
    dist = fi.from_scipy(stats.vonmises(50))
    assert abs(dist.cdf(-0.25) - 0.039315568150870873) <= dist.u_error <= 1e-10
    assert dist.truncate(high=0).cdf(-0.25) == pytest.approx(2 * 0.039315568150870873, abs=1e-10)


def test_a_large_poisson():
    dist = fi.from_scipy(stats.poisson(1e9))
    assert dist.sf(1000145464) == pytest.approx(2.1136197733632e-6, abs=1e-15)


def test_a_cdf_that_a_noisy_density_contradicts_counts_as_an_error():
    class Rough(stats.rv_continuous):
        def _pdf(self, x):
            return stats.norm.pdf(x) * (1 + 1e-7 * np.sin(1e9 * x))

        def _cdf(self, x):
            return stats.norm.cdf(np.where(x > 4, 2 * x - 4, x))

    with pytest.raises(ValueError, match="disagree by"):
        fi.from_scipy(Rough(), tol=1e-8)


@pytest.mark.parametrize("p", [1e-7, 1e-9])
def test_a_wide_geometric(p):
    assert_within(fi.from_scipy(stats.geom(p)), lambda k: -np.expm1(k * np.log1p(-p)))


@rows({
    "t": (stats.t(0.01), "too heavy.*overflow"),
    "scaled t": (stats.t(0.03, scale=1e-200), "too heavy.*overflow"),
    "values": (stats.rv_discrete(values=([2**60 + 1, 2**60 + 2], [0.5, 0.5])), "Discrete"),
    "shifted values": (stats.rv_discrete(values=([1, 2], [0.5, 0.5]))(loc=2**60), "Discrete"),
    "loc": (stats.poisson(3, loc=2**60), "skip integers"),
})  # fmt: skip
def test_what_doubles_cannot_hold_is_refused(row):
    with pytest.raises(ValueError, match=row[1]):
        fi.from_scipy(row[0])


def subclass(base, **formulas):
    return type("Mine", (base,), formulas)


def with_rate(self, rate):
    stats.rv_continuous.__init__(self, a=0)
    self.rate = rate


continuous = functools.partial(subclass, stats.rv_continuous)
discrete = functools.partial(subclass, stats.rv_discrete)


@rows({
    "pdf": (continuous(_pdf=lambda _, x: math.exp(-x))(a=0), stats.expon),
    "branch": (continuous(_pdf=lambda _, x: math.exp(-x) if x > 0 else 0)(), stats.expon),
    "shapes": (
        continuous(_pdf=lambda _, x, s: x ** (s - 1) * math.exp(-x) / math.gamma(s))(a=0)(3, 1, 2),
        stats.gamma(3, 1, 2),
    ),
    "logpdf": (continuous(_logpdf=lambda _, x: -math.fabs(x))(a=0), stats.expon),
    "cdf": (continuous(_cdf=lambda _, x: math.erfc(-x / math.sqrt(2)) / 2)(), stats.norm),
    "ppf": (continuous(_ppf=lambda _, u: -math.log1p(-u))(a=0), stats.expon),
    "own __init__": (
        continuous(__init__=with_rate, _pdf=lambda me, x: me.rate * math.exp(-me.rate * x))(2),
        stats.expon(0, 0.5),
    ),
    "pmf": (
        discrete(_pmf=lambda _, k, m: math.exp(-m) * m**k / math.factorial(k))()(3, loc=2),
        stats.poisson(3, loc=2),
    ),
    "discrete cdf": (discrete(_cdf=lambda _, k: 1 - math.pow(0.5, k))(a=1), stats.geom(0.5)),
})  # fmt: skip
def test_subclasses_written_for_one_number(row):
    assert_within(fi.from_scipy(row[0]), row[1].cdf)


def test_a_subclass_that_can_only_draw():
    with pytest.raises(TypeError, match="Empirical"):
        fi.from_scipy(continuous(_rvs=lambda _, size=None, random_state=None: 1.0)())


def large_gamma_cdf(shape, y):
    """By quadrature, as SciPy's is off by 1e-6 some 4.5 deviations below the mean."""
    with mp.workdps(30):
        shape, log_scale = mp.mpf(shape), mp.loggamma(shape)
        ends = mp.linspace(shape - 12 * mp.sqrt(shape), y, 5)
        return float(mp.quad(lambda t: mp.exp((shape - 1) * mp.log(t) - t - log_scale), ends))


@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        (stats.gamma(1e8), lambda x: large_gamma_cdf(1e8, x)),
        (stats.chi2(1e7), lambda x: large_gamma_cdf(5e6, x / 2)),
        (stats.chi(1e7), lambda x: large_gamma_cdf(5e6, x * x / 2)),
        (stats.nakagami(1e7), lambda x: large_gamma_cdf(1e7, 1e7 * x * x)),
        (stats.invgamma(1e8), lambda x: 1 - large_gamma_cdf(1e8, 1 / x)),
    ],
)
def test_gamma_laws_of_a_large_shape(law, cdf):
    u = np.array([2e-6, 0.3, 1 - 2e-6])
    assert np.abs([cdf(x) for x in fi.from_scipy(law).ppf(u).tolist()] - u).max() <= 1e-10


def test_poisson_of_a_vast_mean():
    law = fi.from_scipy(stats.poisson(1e12))
    for k in 10**12 - 4_600_000, 10**12, 10**12 + 4_600_000:
        assert abs(law.sf(k) - large_gamma_cdf(k + 1, 1e12)) <= 1e-10
