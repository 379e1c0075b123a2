"""Functions as people write them: for one number, with masks, from tables, with lost digits."""

import functools
import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from helpers import HALF_LINE, LINE, U, assert_within, bell, rows
from numpy import exp, inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate, special, stats
from scipy.special import ndtr

import fastinv as fi

decay = np.vectorize(lambda x: 0 if x < 0 else math.exp(-x))
ledge = np.vectorize(lambda x: 0.5 if 3 < x < 3.01 else 0)


@rows({
    "alone": decay,
    "nested": lambda x: 2 * decay(x),
    "made inside": lambda x: np.vectorize(lambda t: t >= 0 and math.exp(-t))(x),
    "behind asarray": lambda x: decay(np.asarray(x)),
    "arrays only": lambda x: decay(np.asarray(x[:])),
})  # fmt: skip
def test_vectorize_does_not_round_a_density(row):
    assert fi.from_pdf(row).ppf(0.5) == pytest.approx(math.log(2), abs=1e-9)


def test_vectorize_does_not_round_a_small_part():
    dist = fi.from_pdf(lambda x: 1 + ledge(x), (0, 10))
    assert_within(dist, lambda x: (x + np.clip(x - 3, 0, 0.01) / 2) / 10.005)


@pytest.mark.parametrize("wrap", [lambda f: f, lambda f: lambda x: 1.0 * f(x)])
def test_vectorize_does_not_round_the_other_kinds(wrap):
    cdf = wrap(np.vectorize(lambda x: 0 if x < 0 else -math.expm1(-x)))
    assert_within(fi.from_cdf(cdf), stats.expon.cdf)
    pmf = wrap(np.vectorize(lambda k: 1 if k == 0 else 3 ** int(k) / math.factorial(int(k))))
    assert_within(fi.from_pmf(pmf), stats.poisson(3).cdf)
    ppf = wrap(np.vectorize(lambda u: 0 if u < 0.3 else u))
    assert_array_equal(fi.from_ppf(ppf).ppf(U), np.where(U < 0.3, 0, U))


def test_a_function_that_reduces_over_a_list():
    def pdf(x):
        return exp(-(x**2) / 2) + np.prod([exp(-((x - m) ** 2) / 4) for m in (10, 10)])

    for support in (-10, 20), LINE:
        assert fi.from_pdf(pdf, support).sf(5) == pytest.approx(0.5, abs=1e-10)
    box = fi.from_pdf(lambda x: x * np.all([x > 2, x < 3]))
    assert_within(box, lambda x: (x * x - 4) / 5)
    counts = fi.from_pmf(lambda k: k * np.max([k - 2, 0 * k]), (0, 4))
    assert counts.cdf(3) == pytest.approx(3 / 11)
    assert_within(fi.from_cdf(lambda x: ndtr(x) / 2 + np.mean([ndtr(x), ndtr(x)]) / 2), ndtr)
    assert_allclose(fi.from_ppf(lambda u: u + np.sum([u, u])).ppf(U), 3 * U)


def test_a_function_that_normalizes_its_array_is_not_taken_for_a_constant():
    with pytest.raises(ValueError, match="depend on x alone"):
        fi.from_pdf(lambda x: bell(x) / bell(x).max(), (-3, 3))


def test_masked_values_have_no_mass():
    for pdf in (
        lambda x: np.ma.masked_where(x < 0, bell(x)),
        lambda x: np.ma.masked if x < 0 else bell(x),
    ):
        dist = fi.from_pdf(pdf)
        assert dist.cdf(0) == 0
        assert_within(dist, stats.halfnorm.cdf)
    assert fi.from_pmf(lambda k: np.ma.masked_where(k < 2, 0.5**k)).cdf([1, 2]).tolist() == [0, 0.5]
    assert_within(fi.from_cdf(lambda x: np.ma.masked_outside(x, 0, 1)), lambda x: x)
    with pytest.raises(ValueError, match="NaN"):
        fi.from_ppf(lambda u: np.ma.masked_less(u, 0.5))


KNOTS = np.linspace(400.3, 700.7, 2**14)
LINES = np.ones(KNOTS.size)
LINES[[1001, 7777, 12346]] = 1e4
SPECTRUM = interpolate.make_interp_spline(KNOTS, LINES, k=1)
TABLE = interpolate.interp1d(KNOTS, LINES)


@rows({
    "interp1d": (TABLE, LINE),
    "support given": (TABLE, (KNOTS[0], KNOTS[-1])),
    "support too wide": (TABLE, (0, 1000)),
    "filled": (interpolate.interp1d(KNOTS, LINES, bounds_error=False, fill_value=0), LINE),
    "BSpline": (SPECTRUM, LINE),
    "PPoly": (interpolate.PPoly.from_spline(SPECTRUM), LINE),
    "FITPACK": (interpolate.InterpolatedUnivariateSpline(KNOTS, LINES, k=1), LINE),
    "wrapped": (lambda x: 2 * TABLE(x), LINE),
    "np.interp": (lambda x: np.interp(x, KNOTS, LINES, 0, 0), LINE),
    "partial": (functools.partial(np.interp, xp=KNOTS, fp=LINES), LINE),
})  # fmt: skip
def test_an_interpolator_gives_its_knots_and_range(row):
    area = SPECTRUM.antiderivative()
    assert_within(fi.from_pdf(*row), lambda x: area(x) / area(KNOTS[-1]))


def test_interpolators_of_the_other_kinds():
    cdf = interpolate.PchipInterpolator([1, 2, 4], [0, 0.7, 1])
    assert_within(fi.from_cdf(cdf), cdf)
    filled = interpolate.interp1d([1, 2], [0, 0.5], bounds_error=False, fill_value=(0, 1))
    assert_within(fi.from_cdf(filled), filled)
    assert fi.from_pmf(interpolate.interp1d([1, 4], [1, 4])).cdf(2) == pytest.approx(0.3)


def test_a_spline_may_dip_a_little_below_zero():
    x = np.linspace(-8, 8, 81)
    with pytest.raises(ValueError, match="at least 0"):
        fi.from_pdf(interpolate.CubicSpline(x, bell(x) - 1e-4))
    spline = interpolate.CubicSpline(x, bell(x) - 2e-10)
    area, (low, high) = spline.antiderivative(), spline.roots(extrapolate=False)
    assert_within(fi.from_pdf(spline), lambda x: (area(x) - area(low)) / (area(high) - area(low)))


@rows({
    "Bose": (lambda x: np.sqrt(x) / (exp(x) - 1), lambda x: mp.sqrt(x) / mp.expm1(x), inf),
    "scalar": (lambda x: x**0.5 / (math.exp(x) - 1), lambda x: mp.sqrt(x) / mp.expm1(x), inf),
    "scaled": (lambda x: x**0.5 / (exp(x / 30) - 1), lambda x: mp.sqrt(x) / mp.expm1(x / 30), inf),
    "no pole": (lambda x: x / (exp(x) - 1), lambda x: x / mp.expm1(x), inf),
    "root": (lambda x: (1 - exp(-x)) ** -0.5, lambda x: (-mp.expm1(-x)) ** -0.5, 3),
    "log": (lambda x: np.log(1 + x) / x**1.5, lambda x: mp.log1p(x) / x**1.5, 3),
    "cosine": (lambda x: (1 - np.cos(x)) / x**2, lambda x: mp.sinc(x / 2) ** 2, 3),
})  # fmt: skip
def test_a_formula_that_cancels_next_to_zero(row):
    pdf, exact, end = row
    dist = fi.from_pdf(pdf, (0, end))
    u = np.array([1e-9, 1e-6, 1e-3, 0.5, 0.99])
    roots = np.sqrt([0, *dist.ppf(u), end])
    parts = [float(mp.quad(lambda t: t * exact(t * t), ends)) for ends in itertools.pairwise(roots)]
    assert abs(np.cumsum(parts)[:-1] / sum(parts) - u).max() <= dist.u_error <= 1e-10


def beta_spectrum(t, end, sqrt=np.sqrt, exp=np.exp):
    w = 1 + t / 0.511
    p = sqrt(w * w - 1)
    y = 0.917 * w / p
    return p * w * (end - t) ** 2 * y / (1 - exp(-y))


@pytest.mark.parametrize(("end", "sign"), [(0.0186, 1), (0.0186, -1), (0.00247, 1), (0.156, 1)])
def test_a_formula_that_is_smooth_until_it_cancels_to_nan(end, sign):
    dist = fi.from_pdf(lambda x: beta_spectrum(sign * x, end), sorted([0, sign * end]))
    u = np.array([1e-9, 1e-6, 1e-3, 0.5, 0.99])
    edges = [1e-25, *abs(dist.ppf(u) if sign > 0 else dist.isf(u)), end]
    with mp.workdps(40):
        parts = [
            float(mp.quad(lambda t: beta_spectrum(t, end, mp.sqrt, mp.exp), ends))
            for ends in itertools.pairwise(edges)
        ]
    assert abs(np.cumsum(parts)[:-1] / sum(parts) - u).max() <= dist.u_error <= 1e-10


def test_smooth_and_noisy_cancellation_in_one_formula():
    def pdf(x):
        return np.where(x < 0, (1 - np.cos(x * 100)) / x**2 * 1e-7, beta_spectrum(x, 0.0186))

    with mp.workdps(40):
        left = mp.quad(lambda x: 5e-4 * mp.sinc(50 * x) ** 2, [-0.01, 0])
        right = mp.quad(lambda t: beta_spectrum(t, 0.0186, mp.sqrt, mp.exp), [1e-25, 0.0186])
    assert abs(fi.from_pdf(pdf, (-0.01, 0.0186)).cdf(0) - left / (left + right)) <= 1e-10


def test_a_stretch_of_nan_next_to_zero_is_not_mended():
    with pytest.raises(ValueError, match="got nan"):
        fi.from_pdf(lambda x: np.where(x < 1e-9, np.nan, 1.0), (0, 1))
    with pytest.raises(ValueError, match="got nan"):
        fi.from_pdf(lambda x: np.sqrt(x - 1e-3) / x, (0, 1e6))


@rows({
    "math": lambda k: 100**k * math.exp(-100) / math.factorial(k),
    "NumPy": lambda k: 100.0**k / special.factorial(k),
})  # fmt: skip
def test_an_overflow_is_named(row):
    with pytest.raises(ValueError, match=r"pmf overflows.*x=155.*logarithms"):
        fi.from_pmf(row)


@rows({
    "arrays": lambda m: exp(-2000 - (m - 3) ** 2),
    "one number": lambda m: np.prod(bell(np.linspace(0, 6, 999) - float(m))),
})  # fmt: skip
def test_an_underflow_is_named(row):
    with pytest.raises(ValueError, match=r"center=3\.0.*underflows.*logarithms"):
        fi.from_pdf(row, center=3)


def by_loop(k):
    mass, i = 1.0, 0
    while i < k:
        i += 1
        mass *= 3 / i
    return mass


@rows({
    "far mode": (lambda k: {3: 1, 60_000: 1}.get(k, 0), 0.5),
    "factorial": (lambda k: 100**k / math.factorial(k), stats.poisson(100).cdf(5)),
    "loop": (by_loop, stats.poisson(3).cdf(5)),
    "powers": (lambda k: 1 / 2 ** int(k), 63 / 64),
})  # fmt: skip
def test_the_search_of_a_pmf_ignores_the_clock(row, monkeypatch):
    tried = {}
    for tick in 0, 0.1:
        monkeypatch.setattr("time.thread_time", itertools.count(0, tick).__next__)
        seen = tried[tick] = []
        dist = fi.from_pmf(lambda k, seen=seen: (row[0](k), seen.append(k))[0])
        assert dist.cdf(5) == pytest.approx(row[1], abs=1e-10)
    assert len(tried[0]) == len(tried[0.1])


def test_a_costly_pmf_is_searched_past_a_stretch_of_zeros():
    dist = fi.from_pmf(lambda k: (k == 0) + (k > 2000) * math.comb(400, abs(k - 3000)) / 2**400)
    assert dist.cdf(5) == pytest.approx(1 / 3)


def test_a_search_that_takes_too_long_is_refused(monkeypatch):
    monkeypatch.setattr("fastinv._fitting.pmf.MAX_SECONDS", -1.0)
    with pytest.raises(ValueError, match="too slow"):
        fi.from_pmf(by_loop, HALF_LINE)


@pytest.mark.parametrize("density", [False, True])
def test_a_histogram_may_repeat_an_edge_round_an_empty_bin(density):
    with np.errstate(invalid="ignore"):
        bins = np.histogram([0.5, 1, 2, 2.5], [0, 1, 1, 3], density=density)
    assert fi.Histogram(*bins, density=density).cdf([1, 2]) == pytest.approx([0.25, 0.625])
    with pytest.raises(ValueError, match="edges must rise"):
        fi.Histogram([1, 1, 1], [0, 1, 1, 3])


@pytest.mark.parametrize("far", [50_001, 10**6, 10**12])
def test_a_cheap_pmf_of_integers_is_searched_for_a_far_spike(far):
    masses, head = {3: 1.0, far: 1.0}, [0.5, 0.5]
    for pmf in (
        lambda k: masses.get(int(k), 0),
        lambda k: masses.get(round(k), 0) * math.exp(-1),
        lambda k: 0.5**k / 2 + (int(k) == far),
        lambda k: head[k] if k < 2 else float(math.floor(k) == far),
    ):
        law = fi.from_pmf(pmf)
        assert law.ppf(0.75) == far
        assert abs(law.sf(far - 1) - 0.5) < 1e-10


def log_poisson(k, mean):
    return k * math.log(mean) - mean - math.lgamma(k + 1)


@rows({
    "factorial": lambda k: 1 / math.factorial(int(k)),
    "rounded": lambda k: 1 / math.factorial(round(k)),
    "times a float": lambda k: 0.5**k * (1 / math.factorial(int(k))),
    "in logarithms": lambda k: math.exp(k - math.log(math.factorial(int(k)))),
    "shift": lambda k: 1 / (1 << int(k)),
    "range": lambda k: math.exp(-sum(range(int(k)))),
    "convolution": lambda k: sum(0.1**j * 0.2 ** (k - j) for j in range(int(k) + 1)),
    "stops short": lambda k: math.comb(10, k) * 2**k,
    "cut off": lambda k: int(k < 5) * 2**k,
    "overflows": lambda k: (k < 5) * 0.5**k / math.factorial(int(k)),
    "integer arrays": lambda k: np.array([1 / math.factorial(i) for i in k.tolist()]),
})  # fmt: skip
def test_a_pmf_whose_work_grows_is_never_called_far_out(row):
    def pmf(k):
        assert np.max(k) <= 2**15
        return row(k)

    dist, masses = fi.from_pmf(pmf), fi.from_pmf(row, (0, 99)).pmf([0, 1, 2])
    assert_allclose(dist.pmf([0, 1, 2, 1e15]), [*masses, 0], rtol=1e-13)


def test_a_formula_for_one_number_is_searched_for_a_far_mode():
    dist = fi.from_pmf(lambda k: math.exp(log_poisson(k, 3)) + math.exp(log_poisson(k, 1e5)))
    assert dist.cdf(1000) == pytest.approx(0.5, abs=1e-9)


def test_an_end_that_doubles_skip_is_refused_if_it_has_mass():
    end = 2**53 + 1
    with pytest.raises(ValueError, match=f"support ends at {-end}"):
        fi.from_pmf(lambda k: 1.0 * (k <= -end + 5), (-end, -end + 5))
    with pytest.raises(ValueError, match=f"support ends at {end}"):
        fi.from_pmf(lambda k: {0: 1, end: 1}.get(k, 0), (0, end))
    for high in 10**18 - 1, 2**63 - 1:
        law = fi.from_pmf(lambda k: k**-2.0, (1, high))
        assert abs(law.cdf(1) - 6 / math.pi**2) < 1e-10
    assert int(fi.from_pmf(lambda k: k**-2.0, (1, 10**18 - 1)).ppf(1.0)) < 10**18
