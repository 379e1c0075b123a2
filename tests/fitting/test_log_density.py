"""Tables from log-densities, against exact CDFs."""

import math
import pickle
import re

import numpy as np
import pytest
from helpers import HALF_LINE, LINE, ODD, assert_within, rows
from numpy import inf, log
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.special import ndtr

import fastinv as fi

DATA = np.random.default_rng(3).normal(1234.5678, 2, 2000)


def normals(*modes, constant=0.0):
    """The log-density, support and CDF of equal parts of normals, each as (mean, deviation)."""

    def logpdf(x):
        terms = [-(((x - mean) / width) ** 2) / 2 - log(width) for mean, width in modes]
        return np.logaddexp.reduce(terms) + constant

    return logpdf, LINE, lambda x: np.mean([ndtr((x - m) / w) for m, w in modes], axis=0)


def of(law, support=LINE):
    return lambda x: law.logpdf(x) - 2000, support, law.cdf


LAWS = {
    "narrow": normals((1234.5678, 1e-4)),
    "far": normals((1e9 + ODD, 1)),
    "far-and-narrow": normals((-1e9 * ODD, 1e-4)),
    "vast": normals((1e100 * ODD, 1e92)),
    "tiny": normals((1e-100 * ODD, 1e-106)),
    "low": normals((ODD, 1), constant=-1e6),
    "high": normals((1234.5678, 1e-4), constant=1e6),
    "far-modes": normals((-777.123, 1e-3), (1234.5678, 1e-4), (1e6 * ODD, 0.1)),
    "close-modes": normals((1234.5678, 1e-4), (1234.5711, 1e-4), (1234.9, 2e-4), (1236.1, 1e-4)),
    "comb": normals(*[(5000 + k * ODD, 1e-3) for k in range(12)]),
    "cauchy": of(stats.cauchy(1234.5678, 1e-4)),
    "laplace": of(stats.laplace(1e5 * ODD, 1e-3)),
    "edge": of(stats.expon(1234.5678, 1e-3)),
    "pole": of(stats.gamma(0.2), HALF_LINE),
    "two-poles": of(stats.beta(0.5, 0.7), (0, 1)),
    "flat": (lambda x: -3000, (2, 5), stats.uniform(2, 3).cdf),
    "box": (lambda x: 800 if 2 < x < 5 else -inf, LINE, stats.uniform(2, 3).cdf),
    "masked": (lambda x: np.ma.log(x) - x, LINE, stats.gamma(2).cdf),
    "heavy": (lambda x: -1.1 * log(x), (1, inf), stats.pareto(0.1).cdf),
    "coin": (
        lambda p: 3000 * math.log(p) + 7000 * math.log1p(-p),
        (0, 1),
        lambda p: special.betainc(3001, 7001, p),
    ),
    "posterior": (
        lambda mean: -np.sum((DATA - mean) ** 2) / 8,
        LINE,
        stats.norm(DATA.mean(), 2 / 2000**0.5).cdf,
    ),
    "noisy-posterior": (
        lambda mean: np.sum(-500 - (DATA - mean) ** 2 / 8),
        LINE,
        stats.norm(DATA.mean(), 2 / 2000**0.5).cdf,
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_meets_tol_with_no_hint(name):
    logpdf, support, cdf = LAWS[name]
    assert_within(fi.from_logpdf(logpdf, support), cdf)


@pytest.mark.parametrize("constant", [0, -1e6])
def test_takes_about_as_many_values_as_from_pdf(constant):
    logs, plain = [], []
    fi.from_logpdf(lambda x: logs.append(np.size(x)) or constant - (x - 3) ** 2)
    fi.from_pdf(lambda x: plain.append(np.size(x)) or np.exp(-((x - 3) ** 2)))
    assert sum(logs) < 1.2 * sum(plain)


@pytest.mark.parametrize(
    "logpdf",
    [
        lambda x: -1e7 - x * x / 2,
        lambda x: -1e12 - x * x / 2,
        lambda x: (-1e9 - x * x / 2) + 1e9,
        lambda x: np.float32(-x * x / 2),
    ],
)
def test_rounding_names_a_tol_that_works(logpdf):
    with pytest.raises(ValueError, match="rounding puts tol=1e-10 out of reach") as error:
        fi.from_logpdf(logpdf, tol=1e-10)
    tol = float(re.search(r"pass tol=(\S+),", str(error.value))[1])
    assert_within(fi.from_logpdf(logpdf, tol=tol), ndtr, tol)


@rows({
    "large": (lambda x: -1e7 - x * x / 2, 1e-8),
    "larger": (lambda x: -1e10 - x * x / 2, 1e-5),
    "cancels": (lambda x: (-1e9 - x * x / 2) + 1e9, 1e-6),
    "float32": (lambda x: np.float32(-x * x / 2), 1e-6),
    "float32 inside": (lambda x: -np.float32(x) ** 2 / 2, 1e-6),
})  # fmt: skip
def test_with_no_tol_rounding_sets_it(row):
    dist = fi.from_logpdf(row[0])
    assert 1e-10 < dist.u_error <= dist.params["tol"] <= row[1]
    assert_within(dist, ndtr, dist.u_error)
    for whole in dist, pickle.loads(pickle.dumps(dist)):
        part = whole.truncate(0)
        assert_within(part, stats.halfnorm.cdf, min(part.u_error, 4 * row[1]))


def test_the_mean_of_a_million_observations():
    data = np.random.default_rng(1).normal(30, 1, 10**6)
    mean, squares = data.mean(), data @ data
    dist = fi.from_logpdf(lambda m: -(squares - 2e6 * mean * m + 1e6 * m * m) / 2)
    assert_within(dist, stats.norm(mean, 1e-3).cdf, min(dist.u_error, 1e-6))


def test_float32_data_are_met_with_doubles():
    data = DATA.astype(np.float32)
    dist = fi.from_logpdf(lambda mean: float(-np.sum((data - mean) ** 2) / 8))
    law = stats.norm(data.mean(dtype=float), 2 / 2000**0.5)
    assert_within(dist, law.cdf)
    assert dist.logpdf(law.mean()) == pytest.approx(law.logpdf(law.mean()), abs=1e-9)


def test_the_default_tol_has_both_ends():
    exact, default = (fi.from_logpdf(np.negative, HALF_LINE, **tol) for tol in ({"tol": 1e-10}, {}))
    assert (repr(default), default.ppf(ODD)) == (repr(exact), exact.ppf(ODD))
    with pytest.raises(ValueError, match=r"tol=1e-05 out of reach.*pass tol=0\.0001"):
        fi.from_logpdf(lambda x: -1e12 - x * x / 2)


def test_truncation_refits_far_into_a_tail():
    dist = fi.from_logpdf(lambda x: -x * x / 2)
    for low, high in (100, inf), (-1001, -1000):
        log_tail = special.log_ndtr(-min(abs(low), abs(high)))
        x = dist.truncate(low, high).ppf(u := np.linspace(0.01, 0.99, 50))
        tails = np.exp(special.log_ndtr(-abs(x)) - log_tail)
        assert_allclose(tails, 1 - u if low > 0 else u, atol=3e-10, rtol=0)


def test_a_peak_that_only_the_fit_finds_is_climbed():
    """It towers over the rest, on a ledge between the first probes."""

    def logpdf(x):
        return np.where(abs(x - 0.537) < 2e-3, 2000 - ((x - 0.537) / 1e-4) ** 2 / 2, -x * x)

    assert_within(fi.from_logpdf(logpdf), stats.norm(0.537, 1e-4).cdf)


def test_a_hint_shows_a_peak_under_a_broad_one():
    logpdf, _, cdf = normals((0, 1), (1234.5678, 1e-4))
    assert_within(fi.from_logpdf(logpdf, breakpoints=[1234.57]), cdf)


def test_the_density_is_normalized():
    dist, law = fi.from_logpdf(lambda x: 5000 - (x - 7) ** 2 / 8), stats.norm(7, 2)
    x = np.array([-100, 0, 7, 9.5])
    assert_allclose(dist.logpdf(x), law.logpdf(x), atol=1e-9, rtol=0)
    far = stats.truncnorm(100, inf, 7, 2)
    assert_allclose(dist.truncate(207).pdf([206, 207.1]), far.pdf([206, 207.1]), rtol=1e-8)
    gap = fi.from_logpdf(lambda x: np.ma.log(x * x - 1), (-2, 2))
    assert_allclose(gap.pdf([0, 2]), [0, 9 / 8])


@pytest.mark.parametrize(
    ("logpdf", "support", "message"),
    [
        (lambda x: x, LINE, "not integrable towards inf"),
        (lambda x: x * x, LINE, "not integrable towards"),
        (lambda x: 0 * x, LINE, "not integrable towards"),
        (lambda x: -2 * log(x), (0, 1), r"exp\(logpdf\) is not integrable at x=0"),
        (lambda x: -2 * log(abs(x - ODD)), (0, 1), "not integrable at x=0.318"),
        (lambda x: log(x) - x, LINE, "logpdf must be finite or -inf, got nan at x=-"),
        (lambda x: x * np.nan, LINE, "logpdf must be finite or -inf, got nan"),
        (lambda x: np.where(x > 1, inf, -x * x), LINE, "logpdf must be finite or -inf, got inf"),
        (lambda x: np.full_like(x, -inf), (0, 1), "logpdf has no mass"),
        (normals((1e9 + ODD, 1e-9))[0], LINE, "peak at x=1000000000.318.* too few doubles"),
        (lambda x: -1e18 - x * x, LINE, "out of reach.*; drop its large constant"),
    ],
)
def test_what_is_no_law_is_refused(logpdf, support, message):
    with pytest.raises(ValueError, match=message):
        fi.from_logpdf(logpdf, support)


@pytest.mark.parametrize("arguments", [{}, {"center": 1234.5}, {"support": (38, 39)}])
def test_from_pdf_points_here_when_it_underflows(arguments):
    with pytest.raises(ValueError, match="from_logpdf"):
        fi.from_pdf(lambda x: np.exp(-x * x / 2 - 800 * ("support" not in arguments)), **arguments)
