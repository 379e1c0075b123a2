"""Tables from densities, CDFs and mass functions, against exact CDFs."""

import math

import numpy as np
import pytest
from helpers import (
    HALF_LINE,
    LINE,
    ODD,
    U,
    arcsine_cdf,
    assert_within,
    bell,
    bells,
    rows,
    true_error,
    zipf_cdf,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import exp, inf
from numpy.testing import assert_array_equal
from scipy import special, stats
from scipy.special import ndtr

import fastinv as fi


def inner_pole_cdf(x):
    return (np.sign(x - ODD) * abs(x - ODD) ** 0.5 + ODD**0.5) / (ODD**0.5 + (1 - ODD) ** 0.5)


@rows({
    "far": (*bells((1e6, 1)), LINE),
    "far and not round": (*bells((1234567.8, 1)), LINE),
    "tiny": (*bells((0, 1e-200)), LINE),
    "huge": (*bells((0, 1e200)), LINE),
    "two scales": (*bells((0, 1e-6), (0, 1e6)), LINE),
    "modes": (*bells((-5, 1), (137.3, 0.05), (1000, 1)), LINE),
    "modes far from 0": (*bells((5e4, 30), (50_333.3, 0.1)), LINE),
    "low": (lambda x: 1e-300 * bell(x), ndtr, LINE),
    "high": (lambda x: 1e308 * bell(x), ndtr, LINE),
    "arcsine": (lambda x: (x * (1 - x)) ** -0.5, arcsine_cdf, (0, 1)),
    "poles not at the ends": (stats.arcsine.pdf, arcsine_cdf, LINE),
    "inner pole": (lambda x: abs(x - ODD) ** -0.5, inner_pole_cdf, (0, 1)),
    "inner pole, scalar": (lambda x: 1 / math.sqrt(abs(x - ODD)), inner_pole_cdf, (0, 1)),
    "gamma 0.3": (lambda x: x**-0.7 * exp(-x), stats.gamma(0.3).cdf, HALF_LINE),
    "gamma 0.01": (lambda x: x**-0.99 * exp(-x), stats.gamma(0.01).cdf, HALF_LINE),
    "pole at 5": (stats.gamma(0.3, 5).pdf, stats.gamma(0.3, 5).cdf, (5, inf)),
    "log pole": (lambda x: -np.log(x), lambda x: x - special.xlogy(x, abs(x)), (0, 1)),
    "0/0": (lambda x: bell(x) * (x - 1) / (x - 1), ndtr, LINE),
    "cauchy": (lambda x: 1 / (1 + x * x), stats.cauchy.cdf, LINE),
    "pareto 0.05": (lambda x: x**-1.05, stats.pareto(0.05).cdf, (1, inf)),
    "inf * 0": (lambda x: x**3 * exp(-x), stats.gamma(4).cdf, HALF_LINE),
    "inf / inf": (lambda x: exp(x) / (1 + exp(x)) ** 2, special.expit, LINE),
    "OverflowError": (lambda x: math.exp(-x - math.exp(-x)), stats.gumbel_r.cdf, LINE),
    "sharp edge": (lambda x: 1 / (1 + exp((x - 5) * 1e12)), stats.uniform(0, 5).cdf, HALF_LINE),
    "kink": (lambda x: exp(-abs(x - ODD)), stats.laplace(ODD).cdf, LINE),
    "box": (lambda x: 1 if ODD < x < 3 else 0, stats.uniform(ODD, 3 - ODD).cdf, LINE),
    "widest box": (lambda x: 1, lambda x: x / 1e308 / 2 + 0.5, (-1e308, 1e308)),
    "waves": (lambda x: 1 + np.sin(x), lambda x: (x + 1 - np.cos(x)) / (91 - np.cos(90)), (0, 90)),
    "writes to x": (lambda x: bell(np.subtract(x, 1, out=x)), stats.norm(1).cdf, LINE),
})  # fmt: skip
def test_densities(row):
    pdf, cdf, support = row
    assert_within(fi.from_pdf(pdf, support), cdf)


@rows({
    "normal": (ndtr, LINE),
    "far": (lambda x: ndtr(x - 123456789.1), LINE),
    "tiny": (lambda x: ndtr(x * 1e200), LINE),
    "cauchy": (lambda x: 0.5 + np.arctan(x) / np.pi, LINE),
    "pole": (stats.gamma(0.3).cdf, HALF_LINE),
    "inf / inf": (lambda x: exp(x) / (1 + exp(x)), LINE),
    "mixed": (lambda x: ndtr(x) / 2 + (x >= ODD) / 4 + (x >= 0) / 4, LINE),
    "small atom": (lambda x: (1 - 1e-8) * ndtr(x) + 1e-8 * (x >= ODD), LINE),
    "censored": (lambda x: np.where(x >= 2, 1, ndtr(x)), (-inf, 2)),
    "endless steps": (stats.poisson(40).cdf, LINE),
})  # fmt: skip
def test_cdfs(row):
    assert_within(fi.from_cdf(*row), row[0])


@rows({
    "zipf": (lambda k: k**-2.0, zipf_cdf(2), (1, inf)),
    "heavier zipf, scalar": (lambda k: math.pow(k, -1.6), zipf_cdf(1.6), (1, inf)),
    "far": (stats.poisson(1e6).pmf, stats.poisson(1e6).cdf, HALF_LINE),
    "wide": (stats.nbinom(3, 1e-5).pmf, stats.nbinom(3, 1e-5).cdf, HALF_LINE),
    "factorial": (lambda k: 3**k / math.factorial(k), stats.poisson(3).cdf, HALF_LINE),
    "big integers": (lambda k: 1 / (1 << k), stats.geom(0.5).cdf, (1, inf)),
    "negative": (lambda k: 2.0**k, lambda k: 2.0 ** (k + 1), (-inf, -1)),
    "two-sided": (lambda k: exp(-abs(k) / 100), stats.dlaplace(0.01).cdf, LINE),
    "even": (lambda k: (k % 2 == 0) * 0.999**k, lambda k: 1 - 0.999 ** (k // 2 * 2 + 2), HALF_LINE),
    "dict": (lambda k: {-3: 1, 5000: 1}.get(k, 0), lambda k: (k >= -3) / 2 + (k >= 5e3) / 2, LINE),
    "indexed": (lambda k: np.array([1, 0, 1])[k], lambda k: (k >= 0) / 2 + (k >= 2) / 2, (0, 2)),
    "one hole": (lambda k: k != 3333333, lambda k: (k + 1 - (k >= 3333333)) / 1e7, (0, 10**7)),
    "one point": (lambda k: 1, lambda k: 1.0 * (k >= 5), (5, 5)),
})  # fmt: skip
def test_mass_functions(row):
    pmf, cdf, support = row
    dist = fi.from_pmf(pmf, support)
    assert_within(dist, cdf)
    assert dist._pieces.mass.size < 2**19


@pytest.mark.parametrize("tol", [1e-13, 1e-6, 1e-2])
def test_tol(tol):
    for dist in fi.from_pdf(bell, tol=tol), fi.from_cdf(ndtr, tol=tol):
        assert true_error(dist, ndtr) <= dist.u_error <= tol


def test_hints_find_what_the_search_cannot():
    pdf, cdf = bells((123456789.123, 0.01))
    with pytest.raises(ValueError, match=r"no mass.*center"):
        fi.from_pdf(pdf)
    assert_within(fi.from_pdf(pdf, center=123456789.123), cdf)
    pdf, cdf = bells((0, 1), (12345, 1))
    assert_within(fi.from_pdf(pdf, breakpoints=[12345]), cdf)


def test_truncation_keeps_the_modes_that_were_found():
    pdf, cdf = bells((0, 1), (12345, 1), (20000, 1))
    assert_within(fi.from_pdf(pdf).truncate(high=15000), lambda x: 1.5 * cdf(x))


def test_truncation_of_each_kind():
    assert_within(fi.from_pdf(bell).truncate(30), stats.truncnorm(30, inf).cdf)
    assert_within(fi.from_cdf(ndtr).truncate(-1, 2), stats.truncnorm(-1, 2).cdf)
    assert_array_equal(fi.from_cdf(stats.poisson(3).cdf).truncate(2, 2).ppf(U), 2)
    far = fi.from_pmf(lambda k: k**-2.0, (1, inf)).truncate(1e6)
    assert_within(far, lambda k: 1 - special.zeta(2, k + 1) / special.zeta(2, 1e6))
    with pytest.raises(ValueError, match=r"low=4\.0 and high=5\.0"):
        fi.from_pdf(bell).truncate(2, 3).truncate(4, 5)
    with pytest.raises(ValueError, match="too few digits"):
        fi.from_cdf(ndtr).truncate(6)


def test_a_step_cdf_gives_its_very_points():
    data = np.random.default_rng(2).normal(size=500)
    dist = fi.from_cdf(stats.ecdf(data).cdf.evaluate)
    assert_array_equal(dist.ppf(U), np.quantile(data, U, method="inverted_cdf"))


def test_a_flat_stretch_gives_its_left_end():
    dist = fi.from_cdf(lambda x: (np.clip(x, 0, 1) + np.clip(x - 2, 0, 1)) / 2)
    assert dist.ppf([0.5, 0.5 + 1e-15]) == pytest.approx([1, 2], abs=1e-12)


def test_support_ends_where_the_mass_does():
    rng = np.random.default_rng(0)
    for _ in range(5):
        edges, heights = np.sort(rng.random(11)) * 10, np.r_[rng.integers(1, 5, 9), 0]
        law = stats.rv_histogram((heights, edges), density=True)
        for dist in fi.from_pdf(law.pdf, breakpoints=edges), fi.from_cdf(law.cdf):
            assert_within(dist, law.cdf)
            # SciPy's CDF may leave its last 1e-16 to the end of the empty bin.
            low, high = dist.support
            assert low == pytest.approx(edges[0])
            assert np.isclose(high, edges[-2:]).any()
    assert fi.from_pdf(bell).support == fi.from_cdf(ndtr).support == LINE


@rows({
    "negative": (np.sin, (0, 7), r"at least 0, got -.* at x=3\.1"),
    "NaN": (lambda x: np.where(abs(x - 1) < 0.1, np.nan, bell(x)), LINE, "got nan at x=1"),
    "flat": (lambda x: 1, LINE, "not integrable towards -inf"),
    "slow tail": (lambda x: 1 / (x * np.log(x)), (2, inf), "not integrable towards inf"),
    "pole": (lambda x: 1 / x, (0, 1), "not integrable at x=0"),
    "inner pole": (lambda x: 1 / abs(x - ODD), (0, 1), r"not integrable at x=0\.318"),
    "grows": (exp, HALF_LINE, "got inf at x=709"),
    "cut by overflow": (lambda x: np.cosh(x) ** -0.01, LINE, "overflows .* x=-710"),
    "saved by overflow": (lambda x: x**19 / (1 + x**20), HALF_LINE, "overflows"),
    "underflows": (bell, (38, 39), "underflows"),
    "zero": (lambda x: 0 * x, LINE, "no mass"),
    "normalized per call": (lambda x: bell(x) / bell(x).sum(), LINE, "depend on x alone"),
    "float32": (lambda x: bell(x).astype("f"), LINE, "cannot be tabulated.* larger tol"),
})  # fmt: skip
def test_bad_densities(row):
    with pytest.raises(ValueError, match=row[2]):
        fi.from_pdf(*row[:2])


@rows({
    "falls": (lambda x: ndtr(-x), "monotone"),
    "wiggles": (lambda x: ndtr(x) + bell(5 * x) * np.sin(30 * x) / 10, "monotone"),
    "short": (lambda x: ndtr(x) / 2, "must reach 1"),
    "over": (lambda x: ndtr(x) * 2, "between 0 and 1"),
    "NaN": (lambda x: np.where(abs(x) < 0.1, np.nan, ndtr(x)), "got nan"),
    "too many steps": (lambda x: np.floor(np.clip(x, 0, 1) * 1e7) / 1e7, "larger tol"),
})  # fmt: skip
def test_bad_cdfs(row):
    with pytest.raises(ValueError, match=row[1]):
        fi.from_cdf(row[0])


@rows({
    "harmonic": (lambda k: 1 / (k + 1), HALF_LINE, "not summable"),
    "negative": (lambda k: (-0.5) ** k, HALF_LINE, "got -0.5 at x=1"),
    "infinite": (lambda k: k**-2.0, HALF_LINE, "got inf at x=0"),
    "zero": (lambda k: 0, HALF_LINE, "no mass"),
    "too many holes": (lambda k: k % 1000 != 777, (0, 10**7), "narrower support"),
    "past 2**53": (lambda k: 1, (2**53 - 2, 2**53 + 5), "skip integers"),
    "fraction": (bell, (0.5, 3), "support must be integers"),
})  # fmt: skip
def test_bad_mass_functions(row):
    with pytest.raises(ValueError, match=row[2]):
        fi.from_pmf(*row[:2])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("pdf", 3),
        ("pdf", lambda x: "high"),
        ("support", 3),
        ("support", (1, 0)),
        ("support", (0, np.nan)),
        ("tol", 0),
        ("tol", "fine"),
        ("center", 11),
        ("center", [1, 2]),
        ("breakpoints", [inf]),
        ("breakpoints", np.linspace(0, 1, 10**6)),
    ],
)
def test_bad_arguments(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        fi.from_pdf(**{"pdf": bell, "support": (0, 10), name: value})


@pytest.mark.parametrize("row", [(bell, LINE), (lambda x: exp(-x), HALF_LINE), (bell, (-1, 2))])
def test_smooth_densities_take_few_calls_and_pieces(row):
    calls = []
    dist = fi.from_pdf(lambda x: calls.append(x.size) or row[0](x), row[1])
    arrays = [size for size in calls if size > 1]
    assert len(arrays) <= 7
    assert sum(arrays) < 20_000
    assert calls.count(1) < 300  # single numbers, to check the arrays against
    assert dist._pieces.mass.size < 400


SHAPES = [stats.norm, stats.laplace, stats.uniform, stats.expon, stats.cauchy, stats.semicircular]
PARTS = st.tuples(st.sampled_from(SHAPES), st.floats(-5, 5), st.floats(0.2, 3), st.floats(-8, 0))


@settings(max_examples=25)
@given(st.lists(PARTS, min_size=1, max_size=3), st.integers(-30, 30), st.integers(-12, -4))
def test_mixtures_on_any_scale(parts, decade, accuracy):
    scale, tol = 2.0**decade, 10.0**accuracy
    laws = [(10**weight, law(loc * scale, width * scale)) for law, loc, width, weight in parts]

    def cdf(x):
        return sum(weight * law.cdf(x) for weight, law in laws) / sum(w for w, _ in laws)

    def pdf(x):
        return sum(weight * law.pdf(x) for weight, law in laws)

    hints = [law.median() for _, law in laws]
    for dist in fi.from_pdf(pdf, breakpoints=hints, tol=tol), fi.from_cdf(cdf, tol=tol):
        assert_within(dist, cdf, tol)
        assert np.all(np.diff(dist.ppf(np.sort(U))) >= 0)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=30).filter(any), st.integers(-999, 999))
def test_a_listed_pmf_is_exact(weights, first):
    dist = fi.from_pmf(lambda k: weights[k - first], (first, first + len(weights) - 1))
    assert_array_equal(dist.ppf(U), fi.Discrete(weights).ppf(U) + first)
