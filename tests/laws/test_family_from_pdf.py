"""Fitted families, against mpmath and against the named families that know the answer."""

import functools
import io
import math
import pickle
import sys

import mpmath as mp
import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

import fastinv as fi
from fastinv._fitting.family import fit as fitting

LINE, HALF_LINE = (-math.inf, math.inf), (0, math.inf)
TAILS = 2 ** -np.linspace(1, 52, 150)
U = np.sort(np.r_[fi.default_rng(1).random(500), TAILS, 1 - TAILS])


def klein_nishina(cosine, energy):
    kept = 1 / (1 + energy * (1 - cosine))
    return kept**2 * (kept + 1 / kept - 1 + cosine**2)


def ends_of_a_root(value):
    return -math.sqrt(value), math.sqrt(value)


CASES = {
    "klein-nishina": (klein_nishina, (1e-3, 1e3), (-1, 1)),
    "maxwell-juttner": (
        lambda g, t: g * np.sqrt((g - 1) * (g + 1)) * np.exp((1 - g) / t),
        (0.01, 100),
        (1, math.inf),
    ),
    "von-mises": (lambda x, k: math.exp(k * (math.cos(x) - 1)), (0, 50), (-math.pi, math.pi)),
    "skew-normal": (lambda x, a: np.exp(-x * x / 2) * special.ndtr(a * x), (-5, 10), LINE),
    "gamma": (lambda x, a: np.exp((a - 1) * np.log(x / a) - x + a), (0.1, 300), HALF_LINE),
    "tiny-gamma": (lambda x, a: x ** (a - 1) * np.exp(-x), (0.01, 0.012), HALF_LINE),
    "beta": (lambda x, b: x**-0.5 * (1 - x) ** (b - 1), (0.3, 5), (0, 1)),
    "student": (lambda x, df: np.exp(-(df + 1) / 2 * np.log1p(x * x / df)), (0.5, 50), LINE),
    "moving-pole": (lambda x, v: (x - v) ** -0.5, (-3, 5), lambda v: (v, v + 2)),
    "semicircle": (lambda x, v: np.sqrt(np.maximum(v - x * x, 0)), (0.5, 3), ends_of_a_root),
    "far-mean": (lambda x, v: np.exp(-((x - v * v) ** 2) / 2), (-30, 0), LINE),
    "corner": (lambda x, v: np.exp(-x * (1 + abs(v - 0.3))), (0, 1), HALF_LINE),
    "narrow-range": (lambda x, v: np.exp(-x * (v - 999_999)), (1e6, 1e6 + 1), HALF_LINE),
}
IN_MPMATH = {
    "klein-nishina": klein_nishina,
    "maxwell-juttner": lambda g, t: g * mp.sqrt(g * g - 1) * mp.exp((1 - g) / t),
    "von-mises": lambda x, k: mp.exp(k * (mp.cos(x) - 1)),
    "skew-normal": lambda x, a: mp.npdf(x) * mp.ncdf(a * x),
}
KNOWN = {
    "gamma": fi.Gamma,
    "tiny-gamma": fi.Gamma,
    "beta": lambda b: fi.Beta(0.5, b),
    "student": fi.StudentT,
    "moving-pole": lambda v: lambda x: np.sqrt(np.clip((x - v) / 2, 0, 1)),
    "semicircle": lambda v: lambda x: fi.Beta(1.5, 1.5).cdf((x / np.sqrt(v) + 1) / 2),
    "far-mean": lambda v: fi.Normal(v * v),
    "corner": lambda v: fi.Exponential(rate=1 + abs(v - 0.3)),
    "narrow-range": lambda v: fi.Exponential(rate=v - 999_999),
}


@functools.cache
def fitted(name):
    return fi.family_from_pdf(*CASES[name])


def values_of(family, count):
    """Both ends, and others that are as dense as the table's columns."""
    edges = family._fit.columns.edges
    picks = fi.default_rng(2).uniform(0, edges.size - 1, count)
    return np.r_[family.over, np.interp(picks, np.arange(edges.size), edges)]


def u_error(cdf, x, u, tol=1e-10):
    """As the manual defines it: to within 8 doubles, where those are coarse."""
    step = np.spacing(abs(x))
    reach = 8 * step * (cdf(x + step) - cdf(x - step) > tol / 20)
    return np.maximum(cdf(x - reach) - u, u - cdf(x + reach)).max()


@pytest.mark.parametrize("name", IN_MPMATH)
def test_against_mpmath(name):
    family, (low, high) = fitted(name), CASES[name][2]
    u = np.array([1e-9, 1e-4, 0.03, 0.21, 0.5, 0.66, 0.93, 0.998, 1 - 1e-7])
    for value in values_of(family, 4).tolist():
        x = [low, *family(value).ppf(u), high]
        pdf = functools.partial(lambda x, v: IN_MPMATH[name](x, mp.mpf(v)), v=value)
        masses = np.cumsum([float(mp.quad(pdf, x[i : i + 2])) for i in range(u.size + 1)])
        assert abs(masses[:-1] / masses[-1] - u).max() <= family.u_error <= 1e-10


@pytest.mark.parametrize("name", KNOWN)
def test_against_a_known_cdf(name):
    family = fitted(name)
    values = np.r_[values_of(family, 150), family._fit.columns.edges][:, None]
    known = KNOWN[name](values)
    cdf, x = getattr(known, "cdf", known), family(values).ppf(U)
    assert u_error(cdf, x, U) <= family.u_error <= 1e-10
    assert u_error(family(values[:9]).cdf, x[:9], U) <= 1e-10


@pytest.mark.parametrize("name", CASES)
def test_draws_stay_inside_and_do_not_step_back(name):
    family, support = fitted(name), CASES[name][2]
    values = values_of(family, 200)
    ends = np.array([support(v) if callable(support) else support for v in values]).T
    dist = family(values)
    assert_array_equal(dist.ppf([[0], [1]]), dist.support)
    assert_allclose(dist.support, ends, rtol=1e-13)
    seams = np.arange(1, 256) / 256
    u = np.sort(np.r_[0, 1e-300, U, seams, np.nextafter(seams, 0), 1])[:, None]
    x = dist.ppf(u)
    assert ((x >= ends[0]) & (x <= ends[1])).all()
    rows, columns = np.nonzero(x[1:] + 8 * np.spacing(np.minimum(abs(x[1:]), 1e300)) < x[:-1])
    at = family(values[columns])
    assert (at.cdf(x[rows, columns]) - at.cdf(x[rows + 1, columns]) <= 1e-10).all()


@pytest.mark.parametrize("tol", [1e-13, 1e-6, 1e-2])
def test_other_tolerances(tol):
    family = fi.family_from_pdf(lambda x, rate: np.exp(-rate * x), (1, 2), HALF_LINE, tol=tol)
    rates = values_of(family, 200)[:, None]
    error = u_error(fi.Exponential(rate=rates).cdf, family(rates).ppf(U), U, tol)
    assert error <= family.u_error <= tol


@pytest.mark.parametrize("name", ["klein-nishina", "beta", "semicircle", "corner"])
def test_one_value_gives_the_bits_of_an_array(name):
    family, rng = fitted(name), fi.default_rng(3)
    values = values_of(family, 100)
    draws = family(values).sample(rng=3)
    assert_array_equal([family(value).sample(rng=rng) for value in values], draws)
    assert_array_equal(family(values).ppf(fi.default_rng(3).random(values.size)), draws)


def test_tails_keep_their_digits():
    shapes, tails = np.array([[0.2], [1], [7.7]]), 10 ** -np.arange(2.0, 11)
    dist, exact = fitted("gamma")(shapes), fi.Gamma(shapes)
    assert_allclose(exact.sf(dist.isf(tails)) / tails, 1, rtol=1e-5)
    assert_allclose(exact.cdf(dist.ppf(tails)) / tails, 1, rtol=1e-5)
    assert_allclose(dist.sf(exact.isf(tails)) / tails, 1, rtol=1e-5)
    assert_allclose(fitted("student")(1.0).isf(1e-30), fi.Cauchy().isf(1e-30), rtol=1e-3)


@pytest.mark.parametrize("name", ["gamma", "beta", "student"])
def test_density(name):
    values = values_of(fitted(name), 20)[:, None]
    dist, exact = fitted(name)(values), KNOWN[name](values)
    x = exact.ppf(np.linspace(0.01, 0.99, 99))
    assert_allclose(dist.pdf(x), exact.pdf(x), rtol=1e-6)


def test_density_at_and_beyond_the_ends():
    assert_allclose(
        fitted("klein-nishina")(1e-3).pdf([-2, -1, 1, 2]), [0, 0.75, 0.75, 0], rtol=0.01
    )
    assert_allclose(fitted("gamma")(0.5).pdf(1e-60), fi.Gamma(0.5).pdf(1e-60), rtol=1e-3)
    assert fitted("skew-normal")(0).pdf([-1e300, 1e300]).tolist() == [0, 0]


def test_moments():
    shapes = np.array([[0.3, 2], [2, 250]])
    assert_allclose(fitted("gamma")(shapes).mean(), shapes, rtol=1e-8)
    assert_allclose(fitted("gamma")(shapes).var(), shapes, rtol=1e-8)
    assert_allclose(
        fitted("student")([1.5, 2, 2.5, 9]).var(), [np.inf, np.inf, 5, 9 / 7], rtol=1e-5
    )
    assert np.isnan(fitted("student")(1).mean())


def test_it_is_an_ordinary_distribution():
    dist, exact = fitted("gamma")(2.5), fi.Gamma(2.5)
    assert isinstance(dist, fi.Distribution)
    assert dist.params["value"] == 2.5 and repr(dist).endswith(")(value=2.5)")
    for change in (
        lambda d: d.truncate(1, [2, np.inf]),
        lambda d: 1 - 2 * d,
        lambda d: fi.Mixture([d, fi.Normal()]),
    ):
        ours, theirs = change(dist), change(exact)
        assert_allclose(ours.sample((9, 2), rng=1), theirs.sample((9, 2), rng=1), rtol=1e-7)
        assert_allclose(ours.mean(), theirs.mean(), rtol=1e-8)
    assert fitted("gamma")([]).sample(rng=1).shape == (0,)
    for base, low in [(dist, 30), (dist.truncate(1), 30), (dist, [1, 30])]:
        with pytest.raises(ValueError, match=r"must enclose more probability.* low=30"):
            base.truncate(low)


def test_it_keeps_its_own_values():
    values = np.array([1.0, 2.0])
    dist = fitted("gamma")(values)
    median = dist.median()
    values[:] = 1e9
    assert_array_equal(dist.median(), median)


@pytest.mark.parametrize("name", ["beta", "semicircle"])
def test_pickles_keep_the_bits(name):
    family = fitted(name)
    values, loaded = values_of(family, 500), pickle.loads(pickle.dumps(family))
    assert (loaded.over, loaded.u_error, repr(loaded)) == (
        family.over,
        family.u_error,
        repr(family),
    )
    for dist in (loaded(values), pickle.loads(pickle.dumps(family(values)))):
        assert_array_equal(dist.sample(rng=1), family(values).sample(rng=1))


@pytest.mark.parametrize("value", [0.0, 1000.0000000000001, math.nan, math.inf, [1, -2], 10**4])
def test_a_value_outside_the_range_is_refused(value):
    with pytest.raises(ValueError, match=r"value must be between 0\.001 and 1000\.0, got"):
        fitted("klein-nishina")(value)


@pytest.mark.parametrize(
    ("pdf", "over", "support", "message"),
    [
        (lambda x, v: 1.0 * (abs(x - v) > 0.1), (0.3, 0.7), (0, 1), r"rough .* parameter=0\.3"),
        (
            lambda x, v: np.minimum(x / v, (1 - x) / (1 - v)),
            (0.3, 0.7),
            (0, 1),
            r"rough .* parameter=0\.30",
        ),
        (lambda x, v: np.exp(-x * (1 + (v > 0.3))), (0, 1), HALF_LINE, r"rough .* parameter=0\.3,"),
        (lambda x, v: x ** int(v), (1, 2), (0, 1), r"jumps .* at parameter=2\.0: let over stop"),
        (lambda x, v: x ** (v - 1), (0, 1), (0, 1), r"parameter=0\.0.* not integrable"),
        (lambda x, v: x - (0.4 < v < 0.45) / 2, (0, 1), (0, 1), r"parameter=0\.4.* at least 0"),
        (lambda x, v: x, (0, 1), lambda v: (0, v - 1), r"support\(0\.0\) must have low < high"),
        (lambda x, v: np.exp(-x), (0, 1), lambda v: (0, 9 if v < 0.3 else np.inf), "or at none"),
        (lambda x, v: x, (1, 1), (0, 1), "over must have low < high"),
        (lambda x, v: x, (0, math.inf), (0, 1), "over must be finite"),
        (lambda x, v: x, (1, 1 + 1e-15), (0, 1), "over must be finite, with ends that differ"),
        (lambda x, v: x, 3, (0, 1), "over must be a pair"),
    ],
)
def test_refusals_say_where(pdf, over, support, message):
    with pytest.raises(ValueError, match=message):
        fi.family_from_pdf(pdf, over, support)


def test_other_bad_arguments():
    with pytest.raises(TypeError, match="pdf must be a function of x and a parameter, got 3"):
        fi.family_from_pdf(3, (0, 1))
    with pytest.raises(ValueError, match="tol must be"):
        fi.family_from_pdf(klein_nishina, (0, 1), (-1, 1), tol=0)


@pytest.mark.parametrize("cap", ["MAX_CELLS", "MAX_COLUMNS_TRIED", "MAX_POINTS"])
def test_caps(cap, monkeypatch):
    monkeypatch.setattr(fitting, cap, 3)
    with pytest.raises(ValueError, match=r"too much work .* reach only parameter=0\.0"):
        fi.family_from_pdf(*CASES["klein-nishina"])


def test_a_narrow_peak_that_the_ends_do_not_point_to():
    family = fi.family_from_pdf(lambda x, v: np.exp(-((x - 400 * v * v) ** 2) / 2), (0, 1))
    values = values_of(family, 50)[:, None]
    assert u_error(fi.Normal(400 * values**2).cdf, family(values).ppf(U), U) <= family.u_error


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_shows_on_a_terminal_alone(is_terminal, monkeypatch):
    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(fitting, "_QUIET_SECONDS", -1)
    monkeypatch.setattr(sys, "stderr", Stream())
    fi.family_from_pdf(klein_nishina, (1, 2), (-1, 1))
    assert ("family_from_pdf:" in sys.stderr.getvalue()) == is_terminal


def test_cutting_off_the_heavy_tail_leaves_a_mean():
    def pdf(x, v):
        return np.exp(-np.logaddexp(0, -v * x)) * (1 + x * x) ** -0.75

    family, exact = (
        fi.family_from_pdf(pdf, (1, 2)),
        fi.from_pdf(lambda x: pdf(x, 1.5), (-np.inf, 9)),
    )
    assert family(1.5).mean() == np.inf
    assert_allclose(family(1.5).truncate(high=9).mean(), exact.mean(), rtol=1e-7)


@njit
def draws_by_value(rng, family, values):
    return np.array([rng.draw(family(value)) for value in values])


@pytest.mark.parametrize("name", ["klein-nishina", "student", "semicircle"])
def test_compiled_draws_are_pythons(name):
    family = fitted(name)
    values = np.linspace(*family.over, 5000)
    expected = family(values).sample(rng=1)
    assert_array_equal(draws_by_value(fi.default_rng(1), family, values), expected)
    assert family(values)[7].ppf(0.3) == family(values[7]).ppf(0.3)
    for wrong in (np.nan, np.nextafter(values[0], -1), np.nextafter(values[-1], np.inf)):
        with pytest.raises(ValueError, match=f"value must be within .* got {wrong}"):
            draws_by_value(fi.default_rng(1), family, np.array([wrong]))


def test_a_compiled_member_is_an_ordinary_distribution():
    def uses(family, low):
        dist = family(2).truncate(low)
        return dist, family(3), dist.ppf(0.3), dist.cdf(4), family(value=2.5).pdf(1)

    gamma, compiled = fitted("gamma"), njit(uses)
    found, expected = compiled(pickle.loads(pickle.dumps(gamma)), 1.0), uses(gamma, 1.0)
    assert found[2:] == expected[2:]
    assert [dist.ppf(0.9) for dist in found[:2]] == [dist.ppf(0.9) for dist in expected[:2]]
    with pytest.raises(ValueError, match="must enclose more probability"):
        compiled(gamma, 30.0)
    assert njit(lambda: gamma(2.0).ppf(0.5))() == gamma(2.0).ppf(0.5)
    assert njit(lambda dists: dists[1].truncate(1))(gamma([2, 3]).truncate(0.5)).support[0] == 1


@functools.cache
def sloped(low, high):
    return fi.family_from_pdf(lambda x, slope: 1 + slope * x, (low, high), (0, 1))


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_an_end_that_a_narrow_dtype_rounds_outward_is_that_end(dtype):
    family = sloped(-0.3, 0.6)
    ends = np.array(family.over, dtype)
    assert float(ends[0]) < -0.3 and float(ends[1]) > 0.6
    assert_array_equal(family(ends).ppf(0.3), family([-0.3, 0.6]).ppf(0.3))
    assert [family(end).ppf(0.3) for end in ends] == [family(end).ppf(0.3) for end in family.over]
    inside = np.nextafter(ends, dtype(0))
    assert_array_equal(family(inside).ppf(0.3), family(inside.astype(float)).ppf(0.3))
    for value in [*np.nextafter(ends, 2 * ends), *ends.astype(float), dtype("nan")]:
        with pytest.raises(ValueError, match=r"value must be between -0\.3 and 0\.6"):
            family([value])


def test_a_float32_end_in_compiled_code():
    family, ends = sloped(-0.3, 0.6), np.float32([-0.3, 0.6])
    median = njit(lambda family, value: family(value).ppf(0.5))
    assert [median(family, end) for end in ends] == [family(end).ppf(0.5) for end in family.over]
    for value in [*np.nextafter(ends, 2 * ends), float(ends[1])]:
        with pytest.raises(ValueError, match="value must be within"):
            median(family, value)


def test_zero_and_infinity_are_not_rounded_ends():
    family = fi.family_from_pdf(lambda x, value: 1 + x, (1e-9, 1e5), (0, 1))
    for value in np.float16([0, np.inf]):
        with pytest.raises(ValueError, match="value must be between"):
            family(value)
