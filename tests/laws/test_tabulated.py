"""Curves through points, against their integrals in mpmath."""

import pickle
from itertools import pairwise

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numba import njit
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

import fastinv as fi

TAILS = np.r_[1e-280, 1e-100, 1e-30, np.geomspace(2.0**-53, 0.3, 14), 0.41, 0.4999, 0.5]
CURVES = {
    "flat": ([-1, 0], [2, 2], "linear"),
    "nearly-flat": ([0, 1, 2], [1, 1 + 1e-15, 1 - 1e-9], "linear"),
    "rising": ([0, 1], [0, 1], "linear"),
    "falling": ([-1, 0], [1, 0], "linear"),
    "steep": ([0, 1e-9, 1, 2, 3], [1e-200, 1e-100, 1, 1e-40, 1e-90], "linear"),
    "gaps": ([-3, -2, -1, 0, 1, 1, 2, 2, 5], [0, 0, 3, 0, 0, 2, 1, 0, 0], "linear"),
    "huge": ([0, 1e150, 3e150], [1.7e308, 1.7e308, 1e300], "linear"),
    "minute": ([0, 1e-20, 3e-20], [1e-305, 3e-305, 0], "linear"),
    "far": ([1e9, 1e9 + 1e-3, 1e9 + 3e-3], [1, 2, 0], "linear"),
    "power-minus-1": ([1, 2, 8], [8, 4, 1], "log-log"),
    "nearly-minus-1": ([1, 10, 100], [1, 0.1 + 1e-16, 0.01 - 1e-11], "log-log"),
    "spectrum": ([1e-3, 1, 1, 1e4, 1e12], [1e-6, 1, 2, 1e-11, 1e-40], "log-log"),
    "cliffs": ([1, 1.5, 2, 3], [1e-300, 1e300, 1e290, 1e-250], "log-log"),
    "all-doubles": ([1e-300, 1e150], [1e300, 1e-152], "log-log"),
    "narrow": ([1e9, 1e9 + 1, 1e9 + 3], [1, 50, 2], "log-log"),
    "zeros": ([1, 2, 3, 4, 5, 6], [0, 1, 2, 0, 3, 1], "log-log"),
}
curves = pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)


@pytest.fixture(autouse=True)
def _many_digits():
    with mp.workdps(400):
        yield


def build(x, y, interpolation):
    return fi.Tabulated(x, y, interpolation=interpolation)


def monomials(x, y, interpolation):
    """The curve as terms `(low, high, c, p)`, each `c * x**p` from `low` to `high`."""
    for (x0, y0), (x1, y1) in pairwise(zip(map(mp.mpf, x), map(mp.mpf, y), strict=True)):
        if x0 < x1 and interpolation == "linear":
            slope = (y1 - y0) / (x1 - x0)
            yield from [(x0, x1, y0 - slope * x0, 0), (x0, x1, slope, 1)]
        elif x0 < x1 and y0 and y1:
            power = mp.log(y1 / y0) / mp.log(x1 / x0)
            yield x0, x1, y0 / x0**power, power


def integral(curve, start=-inf, stop=inf, moment=0):
    total = 0
    for low, high, c, p in monomials(*curve):
        a, b, k = max(low, mp.mpf(start)), min(high, mp.mpf(stop)), p + moment + 1
        if a < b:
            total += c * (mp.log(b / a) if abs(k) < 1e-200 else (b**k - a**k) / k)
    return total


@curves
def test_both_tails_are_exact(curve):
    dist, area = build(*curve), integral(curve)
    for inverse, tail, exact, side in (
        (dist.ppf, dist.cdf, lambda x: float(integral(curve, stop=x) / area), 1),
        (dist.isf, dist.sf, lambda x: float(integral(curve, start=x) / area), -1),
    ):
        for u, x in zip(TAILS, inverse(TAILS), strict=True):
            step = 2 * side * np.spacing(abs(x))
            assert exact(x - step) * (1 - 1e-12) <= u <= exact(x + step) * (1 + 1e-12)
            assert tail(x) == pytest.approx(exact(x), rel=1e-12, abs=1e-300)


@curves
def test_density_and_moments_are_exact(curve):
    dist, area = build(*curve), integral(curve)
    for x in dist.ppf([1e-7, 0.123, 0.6, 0.9999]):
        terms = [c * mp.mpf(x) ** p for a, b, c, p in monomials(*curve) if a <= x < b]
        if terms:
            assert dist.logpdf(x) == pytest.approx(float(mp.log(sum(terms) / area)), abs=1e-12)
    assert dist.pdf([-inf, -10, 1e200, inf]).tolist() == [0, 0, 0, 0]
    mean, square = (integral(curve, moment=k) / area for k in (1, 2))
    assert_allclose([dist.mean(), dist.var()], [float(mean), float(square - mean**2)], rtol=1e-12)


@curves
def test_truncation_is_the_same_curve(curve):
    dist = build(*curve)
    low, high = dist.ppf([1e-3, 0.9])
    part = dist.truncate(low, high)
    x = part.ppf([0.01, 0.3, 0.7, 0.99])
    expected = [float(integral(curve, low, stop) / integral(curve, low, high)) for stop in x]
    assert_allclose(part.cdf(x), expected, rtol=1e-12)


@pytest.mark.parametrize("interpolation", ["linear", "log-log"])
def test_a_long_noisy_curve_never_draws_from_its_zeros(interpolation):
    rng = np.random.default_rng(1)
    x, y = np.arange(1.0, 100_001), rng.random(100_000) * (rng.random(100_000) < 0.5)
    dist = build(x, y, interpolation)
    draws = dist.sample(200_000, rng=2)
    ends = y[draws.astype(int) - 1], y[draws.astype(int)]
    assert np.all((np.maximum if interpolation == "linear" else np.minimum)(*ends) > 0)
    assert_allclose(dist.cdf(draws), fi.default_rng(2).random(200_000), atol=1e-14, rtol=0)
    if interpolation == "linear":
        areas = np.cumsum(y[:-1] + y[1:])
        assert_allclose(dist.cdf(x[1:]), areas / areas[-1], atol=1e-13, rtol=0)


@pytest.mark.parametrize("width", [1e-200, 1e200])
def test_the_deviation_outlasts_the_variance(width):
    assert_allclose(fi.Tabulated([0, width], [1, 1]).std(), width / 12**0.5, rtol=1e-15)


def test_a_gap_is_flat_and_its_quantile_is_its_start():
    dist = fi.Tabulated(range(12), [0, 1, 0] * 4)
    assert dist.ppf([0.25, 0.5, 0.75]).tolist() == [2, 5, 8] == dist.isf([0.75, 0.5, 0.25]).tolist()
    assert dist.cdf([2, 2.5, 3, 5.5, 8, 8.5, 9]).tolist() == [0.25] * 3 + [0.5] + [0.75] * 3
    assert fi.Tabulated([0, 1, 2, 3, 4], [0, 0, 1, 0, 0]).support == (1, 3)
    for bounds in (2, 3), (1, 1), (20, 30):
        with pytest.raises(ValueError, match="enclose some probability"):
            dist.truncate(*bounds)


def test_takes_columns_in_either_order_and_keeps_its_own_copy():
    x, y = np.array([0.0, 1, 1, 4]), np.array([1.0, 2, 5, 0])
    dist, frame = fi.Tabulated(x, y), pd.DataFrame({"x": x, "y": y}, index=[7, 3, 9, 1])[::-1]
    expected = dist.sample(100, rng=1)
    for table in frame, frame.astype("Int64"), frame.astype(np.float32):
        assert_array_equal(fi.Tabulated(table.x, table.y).sample(100, rng=1), expected)
    x[:] = y[:] = 0
    assert_array_equal(dist.truncate().sample(100, rng=1), expected)


def test_draws_inside_njit():
    @njit
    def draws(rng, dist):
        return [rng.draw(dist) for _ in range(500)]

    dist = build(*CURVES["spectrum"])
    assert_array_equal(draws(fi.default_rng(1), dist), dist.sample(500, rng=1))


@pytest.mark.parametrize(
    ("x", "y", "interpolation", "message"),
    [
        ([0, nan, 2], [1, 1, 1], "linear", "x must be finite, got nan at index 1"),
        ([0, 1, 2], [1, 1, -1], "linear", "y must .* got -1 at index 2"),
        ([0, 1, 2], [inf, 1, 1], "linear", "y must .* got inf at index 0"),
        ([0, 2, 1, 3], [1] * 4, "linear", "x must rise or fall.* 1.0 after 2.0 at index 2"),
        ([3, 4, 2, 1], [1] * 4, "linear", "x must rise or fall.* at index 1"),
        ([-1e308, 1e308], [1, 1], "linear", "finite steps.* at index 1"),
        ([0, 1], [1, 1], "log-log", "x must .* greater than 0, got 0 at index 0"),
        ([0, 1, 2], [1, 1], "linear", "same length, got 3 and 2"),
        ([0], [1], "linear", "x must .* at least 2 points"),
        ([0, 1], 1, "linear", "y must have a last axis"),
        ([0, 1], [0, 0], "linear", "some area"),
        ([1, 1], [1, 2], "linear", "some area"),
        ([1, 2], [0, 1], "log-log", "some area"),
        ([1, 2], [1, 1], "cubic", "interpolation must be 'linear' or 'log-linear' or 'log-log'"),
    ],
)
def test_bad_input_is_refused(x, y, interpolation, message):
    with pytest.raises(ValueError, match=message):
        build(x, y, interpolation)


def test_a_missing_point_is_refused_with_its_index():
    with pytest.raises(TypeError, match=r"y must .* got None at index 1"):
        fi.Tabulated([1, 2, 3], [0, None, 1])
    with pytest.raises(ValueError, match="y must have no masked entries, got one at index 2"):
        fi.Tabulated([1, 2, 3], np.ma.array([0, 1, 1], mask=[0, 0, 1]))


def test_a_pickle_gives_the_same_bits_whatever_simd_numpy_has(run_python, tmp_path):
    rng = np.random.default_rng(1)
    noisy = np.cumsum(rng.random(5000)), np.exp(rng.normal(size=5000))
    curves = [*CURVES.values(), (*noisy, "log-log"), (*noisy, "linear")]
    (tmp_path / "curves").write_bytes(pickle.dumps([build(*curve) for curve in curves]))
    script = """
        import hashlib, pathlib, pickle

        for dist in pickle.loads(pathlib.Path("curves").read_bytes()):
            for law in dist, dist.truncate(*dist.ppf([0.1, 0.8])):
                print(hashlib.sha256(law.sample(2000, rng=1)).hexdigest())
    """
    features = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", []))
    assert run_python(script, NPY_DISABLE_CPU_FEATURES=features) == run_python(script)
