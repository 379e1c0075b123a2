"""Tails and quantiles of the gamma, beta, t and count families, against mpmath."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from fastinv._math.scalar import beta, counts, gamma, student


def from_python(*functions):
    return [njit(function.source, error_model="numpy") for function in functions]


beta_quantile, beta_tail = from_python(beta.beta_quantile, beta.beta_tail)
gamma_quantile, gamma_tail = from_python(gamma.gamma_quantile, gamma.gamma_tail)
student_quantile, student_tail = from_python(student.student_quantile, student.student_tail)
poisson_quantile, poisson_tail = from_python(counts.poisson_quantile, counts.poisson_tail)
binomial_quantile, binomial_tail = from_python(counts.binomial_quantile, counts.binomial_tail)
negative_binomial_quantile, negative_binomial_tail = from_python(
    counts.negative_binomial_quantile, counts.negative_binomial_tail
)
LARGEST_COUNT = 2**63 - 1
NOTHING_BELOW = (0.0, -math.inf, False)
NOTHING_ABOVE = (0.0, -math.inf, True)
MEDIAN = (0.5, math.log(0.5), False)


def triple(log_tail, is_upper):
    tail = min(math.exp(log_tail), 0.5)
    return tail, log_tail, bool(is_upper and tail < 0.5)


def random_triple(rng):
    depth = rng.choice([1.0, 1.0, 5.0, 40.0, 690.0, 1e6])
    return triple(math.log(0.5) - depth * rng.random(), rng.random() < 0.5)


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


# The references return (log of one tail, whether it is the upper one).


def digits_for(*shapes):
    return mp.workdps(40 + int(sum(abs(math.log10(shape)) for shape in shapes)))


def positive_series(ratio):
    term = total = mp.mpf(1)
    n = 0
    while term > total * mp.eps:
        term *= ratio(n)
        total += term
        n += 1
    return total


def log_integral_outward(log_density, start, slope, bend):
    """The integral of a log-concave density from `start`, away from its mode."""
    width = (-1 if slope > 0 else 1) / (abs(slope) + mp.sqrt(bend))
    top = log_density(start)
    digits = mp.mp.dps

    def scaled(t):
        with mp.workdps(digits):
            return mp.exp(log_density(start + width * t) - top)

    with mp.workdps(20):
        area = mp.quad(scaled, [0, 3, 12, 70], method="gauss-legendre")
    return top + mp.log(area * abs(width))


def true_gamma(x, a):
    with digits_for(a):
        x, a = mp.mpf(x), mp.mpf(a)
        if a > 200:
            area = log_integral_outward(lambda s: a * s - mp.exp(s), mp.log(x), a - x, x)
            return area - mp.loggamma(a), x >= a
        if x > a + 1:
            return mp.log(mp.gammainc(a, x, mp.inf, regularized=True)), True
        series = positive_series(lambda n: x / (a + n + 1))
        return a * mp.log(x) - x - mp.loggamma(a + 1) + mp.log(series), False


def true_beta(x, a, b, y=None):
    with digits_for(a, b):
        x, a, b = mp.mpf(x), mp.mpf(a), mp.mpf(b)
        y = 1 - x if y is None else y
        log_norm = mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)
        slope = a * y - b * x
        if min(a, b) > 200 or (abs(slope) > 10 and abs(slope) > 3 * mp.sqrt((a + b) * x * y)):
            area = log_integral_outward(
                lambda s: a * s - (a + b) * mp.log1p(mp.exp(s)),
                mp.log(x / y),
                slope,
                (a + b) * x * y,
            )
            return area - log_norm, slope <= 0
        is_upper = x > y
        if is_upper:
            x, y, a, b = y, x, b, a
        series = positive_series(lambda n: x * (a + b + n) / (a + n + 1))
        return a * mp.log(x) + b * mp.log(y) - log_norm + mp.log(series / a), is_upper


def true_student(x, df):
    with digits_for(df):
        square = mp.mpf(x) ** 2
        found = true_beta(square / (df + square), 0.5, df / 2, y=df / (df + square))
        return on_side(found, True) - mp.log(2), x > 0


def true_poisson(k, lam):
    log_tail, is_upper = true_gamma(lam, k + 1)
    return log_tail, not is_upper


def true_binomial(k, n, p):
    log_tail, is_upper = true_beta(p, k + 1, n - k)
    return log_tail, not is_upper


def true_negative_binomial(k, n, p):
    return true_beta(p, n, k + 1)


def on_side(reference, is_upper):
    log_tail, found_upper = reference
    return log_tail if found_upper == is_upper else mp.log(-mp.expm1(log_tail))


def tail_error(found, reference):
    """The relative error, in units of what is allowed."""
    tail, log_tail, is_upper = found
    assert tail <= 0.5 and not (tail == 0.5 and is_upper)
    with mp.workdps(40):
        expected = on_side(reference, is_upper)
        error = abs(log_tail - expected)
        if tail > 1e-300:
            error = max(error, abs(mp.log(tail) - expected))
        return float(error / (1e-13 + 2e-15 * abs(expected)))


def quantile_error(x, target, true_tail, support):
    """The relative error of the tail in units of what is allowed; 0 for an adjacent double."""
    _, log_tail, is_upper = target

    def excess(point):
        if not support[0] < point < support[1]:
            return math.inf if point >= support[1] else -math.inf
        with mp.workdps(40):
            difference = float(on_side(true_tail(point), is_upper) - log_tail)
        return -difference if is_upper else difference

    at_x = excess(x)
    error = abs(at_x) / (2e-13 + 2e-15 * abs(log_tail))
    if error > 1 and at_x * excess(math.nextafter(x, -at_x * math.inf)) <= 0:
        return 0.0
    return error


def is_reached(found, target):
    if found[2] != target[2]:
        return found[2]
    field = 1 if target[0] < 1e-290 else 0
    return found[field] <= target[field] if target[2] else found[field] >= target[field]


CONTINUOUS = {
    "gamma": (gamma_tail, gamma_quantile, true_gamma, 1, (0.0, math.inf)),
    "beta": (beta_tail, beta_quantile, true_beta, 2, (0.0, 1.0)),
    "student": (student_tail, student_quantile, true_student, 1, (-math.inf, math.inf)),
}
COUNTS = {
    "poisson": (poisson_tail, poisson_quantile, true_poisson),
    "binomial": (binomial_tail, binomial_quantile, true_binomial),
    "negative_binomial": (
        negative_binomial_tail,
        negative_binomial_quantile,
        true_negative_binomial,
    ),
}


def continuous_errors(family, rng, low, high):
    tail_of, quantile_of, true_tail, shape_count, support = CONTINUOUS[family]
    shapes = [log_uniform(rng, low, high) for _ in range(shape_count)]
    target = random_triple(rng)
    x = quantile_of(*target, *shapes)
    of_quantile = quantile_error(x, target, lambda point: true_tail(point, *shapes), support)
    if not support[0] < x < support[1]:
        return 0.0, of_quantile, (x, target, shapes)
    return tail_error(tail_of(x, *shapes), true_tail(x, *shapes)), of_quantile, (x, target, shapes)


def count_parameters(family, rng, size):
    if family == "poisson":
        return (log_uniform(rng, 1e-3, min(size, 1e18)),)
    p = log_uniform(rng, 1 / size, 1.0) if rng.random() < 0.5 else rng.random()
    p = min(1.0 - p, 1.0 - 2.0**-53) if rng.random() < 0.3 else p
    if family == "binomial":
        return min(int(log_uniform(rng, 1, size)) + int(rng.integers(3)), LARGEST_COUNT), p
    n = log_uniform(rng, 0.01, max(size * p, 1.0))
    return (float(math.ceil(n)) if rng.random() < 0.3 else n), p


def count_error(family, rng, size):
    tail_of, quantile_of, true_tail = COUNTS[family]
    parameters, target = count_parameters(family, rng, size), random_triple(rng)
    k = quantile_of(*target, *parameters)
    case = (k, target, parameters)
    assert k == LARGEST_COUNT or is_reached(tail_of(k, *parameters), target), case
    assert not is_reached(tail_of(k - 1, *parameters), target), case
    if family == "binomial":
        k = min(k, parameters[0] - 1)
    return tail_error(tail_of(k, *parameters), true_tail(k, *parameters)), case


@pytest.mark.parametrize("family", CONTINUOUS)
@pytest.mark.parametrize(
    ("low", "high", "cases"), [(0.01, 100, 200), (20, 1e6, 60), (1e-20, 1e20, 60), (1e-300, 10, 10)]
)
def test_continuous_tails_and_quantiles_match_mpmath(family, low, high, cases):
    rng = np.random.default_rng(1)
    for _ in range(cases):
        of_tail, of_quantile, case = continuous_errors(family, rng, low, high)
        assert of_tail <= 1 and of_quantile <= 1, case


@pytest.mark.parametrize("family", COUNTS)
@pytest.mark.parametrize("size", [100, 1e6, 2.0**63])
def test_count_tails_match_mpmath_and_quantiles_invert_them(family, size):
    rng = np.random.default_rng(2)
    for _ in range(60):
        error, case = count_error(family, rng, size)
        assert error <= 1, case


@pytest.mark.parametrize(
    ("family", "k", "parameters"),
    [
        ("poisson", 10**18 + 3 * 10**9 + 1, (1e18,)),
        ("poisson", 2**53 - 1, (2.0**53,)),
        ("binomial", 2**62 + 10**10 + 1, (LARGEST_COUNT, 0.5)),
        ("binomial", LARGEST_COUNT - 1000, (LARGEST_COUNT, 1 - 2.0**-53)),
        ("binomial", 0, (5 * 10**10, 5e-17)),
        ("binomial", 3, (40, 1e-100)),
        ("negative_binomial", 7 * 10**18 + 10**10 + 1, (3e18, 0.3)),
        ("negative_binomial", LARGEST_COUNT, (2.5, 1e-17)),
    ],
)
def test_counts_at_the_limits_of_a_double(family, k, parameters):
    tail_of, quantile_of, true_tail = COUNTS[family]
    found = tail_of(k, *parameters)
    assert tail_error(found, true_tail(k, *parameters)) <= 1
    assert k == LARGEST_COUNT or quantile_of(*found, *parameters) == k


@pytest.mark.parametrize(("p", "most_trials"), [(0.5, 53), (0.25, 26), (0.875, 17)])
def test_dyadic_tails_are_exact(p, most_trials):
    for n in range(1, most_trials + 1):
        lower = Fraction(0)
        for k in range(n):
            lower += math.comb(n, k) * Fraction(p) ** k * Fraction(1 - p) ** (n - k)
            found = binomial_tail(k, n, p)
            assert (found[0], found[2]) == (min(lower, 1 - lower), lower > 0.5)
            assert binomial_quantile(*found, n, p) == k
            assert negative_binomial_tail(k, float(n - k), 1 - p) == found


@pytest.mark.parametrize("n", [55, 61, 1001, 10**12 + 1, LARGEST_COUNT])
def test_an_odd_number_of_fair_trials_splits_evenly(n):
    assert binomial_tail(n // 2, n, 0.5) == MEDIAN
    assert binomial_quantile(*MEDIAN, n, 0.5) == n // 2


@pytest.mark.parametrize(
    ("family", "parameters", "low", "high"),
    [
        ("gamma", (2.0,), 0.0, math.inf),
        ("gamma", (0.0,), 0.0, 0.0),
        ("beta", (2.0, 3.0), 0.0, 1.0),
        ("student", (3.0,), -math.inf, math.inf),
        ("poisson", (3.0,), 0, LARGEST_COUNT),
        ("poisson", (0.0,), 0, 0),
        ("binomial", (9, 0.3), 0, 9),
        ("binomial", (9, 0.0), 0, 0),
        ("binomial", (9, 1.0), 9, 9),
        ("binomial", (0, 0.3), 0, 0),
        ("negative_binomial", (2.5, 0.3), 0, LARGEST_COUNT),
        ("negative_binomial", (2.5, 1.0), 0, 0),
    ],
)
def test_ends_of_the_support(family, parameters, low, high):
    tail_of, quantile_of = (CONTINUOUS | COUNTS)[family][:2]
    assert quantile_of(*NOTHING_BELOW, *parameters) == low
    assert quantile_of(*NOTHING_ABOVE, *parameters) == high
    assert tail_of(low - 1, *parameters) == NOTHING_BELOW
    assert high == LARGEST_COUNT or tail_of(high, *parameters) == NOTHING_ABOVE
    assert low < high or quantile_of(*MEDIAN, *parameters) == low


def test_a_beta_only_a_few_doubles_wide_gives_an_adjacent_double():
    target, shapes = triple(-260367.0, False), (2.8942615693921976e19, 52213.43396439377)
    x = beta_quantile(*target, *shapes)
    assert quantile_error(x, target, lambda point: true_beta(point, *shapes), (0.0, 1.0)) <= 1


def test_unbounded_counts_saturate():
    assert negative_binomial_quantile(*triple(-500.0, True), 1.0, 1e-18) == LARGEST_COUNT
    assert poisson_quantile(*triple(-1e300, True), 1.0) == LARGEST_COUNT


@pytest.mark.parametrize("df", [0.01, 1.0, 2.5, 30.0, 1e6, 1e300])
def test_student_is_symmetric_and_accurate_next_to_the_median(df):
    assert student_quantile(*MEDIAN, df) == 0.0
    assert student_tail(0.0, df) == MEDIAN
    with digits_for(df):
        density = float(1 / (mp.sqrt(df) * mp.beta(0.5, df / 2)))
    for offset in (2.0**-54, 2.0**-40):
        tail = 0.5 - offset
        x = student_quantile(tail, math.log(tail), True, df)
        assert x == pytest.approx(offset / density, rel=1e-13, abs=0)
        assert student_quantile(tail, math.log(tail), False, df) == -x


properties = settings(derandomize=True, deadline=None, database=None, max_examples=200)
any_shape = st.floats(min_value=0.0, exclude_min=True, allow_infinity=False)
usual_shape = st.floats(-2.0, 6.0).map(lambda exponent: 10.0**exponent)
any_chance = st.floats(0.0, 1.0, exclude_min=True)
any_triple = st.builds(triple, st.floats(max_value=math.log(0.5)), st.booleans())


@pytest.mark.parametrize("family", CONTINUOUS)
@properties
@given(target=any_triple, x=st.floats(allow_nan=False), a=any_shape, b=any_shape)
def test_any_parameters_give_numbers(family, target, x, a, b):
    tail_of, quantile_of, _, shape_count, (low, high) = CONTINUOUS[family]
    shapes = (a, b)[:shape_count]
    quantile = quantile_of(*target, *shapes)
    assert low <= quantile <= high
    for point in (x, quantile):
        tail, log_tail, _ = tail_of(point, *shapes)
        assert 0.0 <= tail <= 0.5 and log_tail <= math.log(0.5)


@pytest.mark.parametrize("family", CONTINUOUS)
@properties
@given(depth=st.floats(0.7, 1e6), is_upper=st.booleans(), a=usual_shape, b=usual_shape)
def test_quantiles_are_monotone(family, depth, is_upper, a, b):
    _, quantile_of, _, shape_count, _ = CONTINUOUS[family]
    inner, outer = (
        quantile_of(*triple(-scale * depth, is_upper), *(a, b)[:shape_count])
        for scale in (1.0, 1.0 + 1e-11)
    )
    assert inner <= outer if is_upper else outer <= inner


@properties
@given(target=any_triple, shape=any_shape, n=st.integers(0, LARGEST_COUNT), p=any_chance)
def test_count_quantiles_are_the_least_that_reach(target, shape, n, p):
    if target[1] == -math.inf:
        return
    for family, parameters in zip(COUNTS, [(shape,), (n, p), (shape, p)], strict=True):
        tail_of, quantile_of, _ = COUNTS[family]
        k = quantile_of(*target, *parameters)
        assert k == LARGEST_COUNT or is_reached(tail_of(k, *parameters), target)
        assert not is_reached(tail_of(k - 1, *parameters), target)
