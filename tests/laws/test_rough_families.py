"""Families with valleys, gaps, corners, jumps and closing supports, against closed forms."""

import functools
import pickle

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import fastinv as fi

LINE, HALF_LINE = (-np.inf, np.inf), (0, np.inf)
ENERGIES, ANISOTROPY = [0.1, 1.647, 1.651, 1.655, 10], [0.05, 0.05, 0.3, 0.05, 0.05]


def kroupa(m, top):
    return np.select([m < 0.08, m < 0.5], [m**-0.3, 0.08 * m**-1.3], 0.04 * m**-2.3)


def kroupa_integral(m, top):
    low, middle, high = np.minimum(m, 0.08), np.clip(m, 0.08, 0.5), np.maximum(m, 0.5)
    return low**0.7 / 0.7 - 0.08 * middle**-0.3 / 0.3 - 0.04 * high**-1.3 / 1.3


def chord(v):
    return -np.sqrt(1 - v * v), np.sqrt(1 - v * v)


# Each case has a density, an integral of it, `over`, `support` and `breakpoints`.
CASES = {
    "resonance": (
        lambda m, e: 0.5 + 1.5 * np.interp(e, ENERGIES, ANISOTROPY) * m,
        lambda m, e: m / 2 + 0.75 * np.interp(e, ENERGIES, ANISOTROPY) * m * m,
        ENERGIES, (-1, 1), (),
    ),
    "azimuth": (
        lambda x, p: 1 + p * np.cos(2 * x), lambda x, p: x + p / 2 * np.sin(2 * x),
        (0.9, 1), (0, 2 * np.pi), (),
    ),
    "corners": (kroupa, kroupa_integral, (1, 150), lambda top: (0.01, top), (0.08, 0.5)),
    "corners that an end crosses": (
        kroupa, kroupa_integral, (0.05, 1), lambda top: (0.01, top), (0.08, 0.5),
    ),
    "corners that are not listed": (kroupa, kroupa_integral, (1, 3), lambda top: (0.01, top), ()),
    "moving line": (
        lambda x, v: 1 + 1e5 * np.exp(-(((x - v) / 1e-5) ** 2)),
        lambda x, v: x + np.pi**0.5 / 2 * special.erf((x - v) / 1e-5),
        (0.4, 0.5), (0, 1), lambda v: [v],
    ),
    "moving gap": (
        lambda x, v: 1.0 * (abs(x - v) > 0.1), lambda x, v: x - np.clip(x - v, -0.1, 0.1),
        (0.3, 0.7), (0, 1), lambda v: [v - 0.1, v + 0.1],
    ),
    "moving corner": (
        lambda x, v: np.minimum(x / v, (1 - x) / (1 - v)), stats.triang.cdf,
        (0.01, 0.99), (0, 1), lambda v: [v],
    ),
    "modes that part": (
        lambda x, v: np.exp(-((x - v) ** 2)) + np.exp(-((x + v) ** 2)),
        lambda x, v: special.erf(x - v) + special.erf(x + v),
        (4, 16), LINE, (),
    ),
    "pole inside": (
        lambda x, v: abs(x) ** -v, lambda x, v: np.sign(x) * abs(x) ** (1 - v),
        (0.3, 0.6), (-1, 1), [0],
    ),
    "moving pole": (
        lambda x, v: abs(x - v) ** -0.25, lambda x, v: np.sign(x - v) * abs(x - v) ** 0.75,
        (0.3, 0.6), (0, 1), lambda v: [v],
    ),
    "heavy tails and a jump": (
        lambda x, v: np.where(x > 0, v, 1) / (1 + x * x),
        lambda x, v: np.where(x > 0, v, 1) * np.arctan(x),
        (2, 3), LINE, [0],
    ),
    "jump after a value": (
        lambda x, v: np.exp(-x * (1 + (v > 0.25))), lambda x, v: -np.exp(-x * (1 + (v > 0.25))),
        (0, 0.25, 1), HALF_LINE, (),
    ),
    "jump at a value": (
        lambda x, v: np.exp(-x * (1 + (v >= 0))), lambda x, v: -np.exp(-x * (1 + (v >= 0))),
        (-1, 0, 1), HALF_LINE, (),
    ),
    "closes linearly": (
        lambda x, v: (x * (v - x)) ** 2, lambda x, v: special.betainc(3, 3, x / v),
        (0, 3), lambda v: (0, v), (),
    ),
    "closes with a corner": (
        lambda x, v: np.minimum(3 * x, v - x), lambda x, v: stats.triang.cdf(x / v, 0.25),
        (0, 3), lambda v: (0, v), lambda v: [v / 4],
    ),
    "threshold": (
        lambda x, v: np.exp(x), lambda x, v: np.expm1(x),
        (1, 30), lambda v: (0 * v, np.sqrt(v - 1)), (),
    ),
    "disc": (lambda x, v: 2 + x, lambda x, v: 2 * x + x * x / 2, (-1, 1), chord, ()),
}  # fmt: skip
TAILS = 10.0 ** -np.arange(1, 16)
U = np.sort(np.r_[fi.default_rng(1).random(300), TAILS, 1 - TAILS])


@functools.cache
def fitted(name):
    pdf, _, over, support, breakpoints = CASES[name]
    return fi.family_from_pdf(pdf, over, support, breakpoints=breakpoints)


def values_of(name, count=200):
    """Random values, the listed ones and their neighbours, and values close to the ends."""
    over = np.array(CASES[name][2], float)
    fractions = np.r_[fi.default_rng(2).random(count), 1e-4, 1 - 1e-4]
    inner = np.r_[over[1:-1], np.nextafter(over[1:-1], -np.inf), np.nextafter(over[1:-1], np.inf)]
    return np.r_[over[0] + np.ptp(over) * fractions, inner]


def exact(name, x, values):
    """The true CDF."""
    _, integral, _, support, _ = CASES[name]
    low, high = (
        integral(end + 0 * values, values)
        for end in (support(values) if callable(support) else support)
    )
    return (integral(x, values) - low) / (high - low)


@pytest.mark.parametrize("name", CASES)
def test_against_a_closed_form(name):
    values = values_of(name)[:, None]
    dist = fitted(name)(values)
    x = dist.ppf(U)
    assert abs(exact(name, x, values) - U).max() <= 1e-10
    assert abs(dist.cdf(x) - U).max() <= 1e-10
    assert fitted(name).u_error <= 1e-10
    assert fitted(name).over == (CASES[name][2][0], CASES[name][2][-1])


@pytest.mark.parametrize(
    "name", ["azimuth", "corners", "moving gap", "modes that part", "threshold"]
)
def test_density_and_moments_against_quadrature(name):
    pdf, _, over, support, breakpoints = CASES[name]
    value = 0.02 * over[0] + 0.98 * over[1]
    low, high = np.clip(support(value) if callable(support) else support, -200, 200)
    points = [*(breakpoints(value) if callable(breakpoints) else breakpoints), -value, value]

    def moment(k):
        return integrate.quad(lambda x: x**k * pdf(x, value), low, high, points=points, limit=200)[
            0
        ]

    dist, (mass, first, second) = fitted(name)(value), map(moment, range(3))
    x = dist.ppf(np.linspace(0.02, 0.98, 30))
    assert_allclose(dist.pdf(x), pdf(x, value) / mass, rtol=1e-5)
    assert_allclose(dist.mean(), first / mass, rtol=1e-7, atol=1e-7)
    assert_allclose(dist.var(), second / mass - (first / mass) ** 2, rtol=1e-6)


def test_known_answers():
    assert_allclose(fitted("resonance")(1.651).mean(), 0.3, rtol=1e-9)
    assert fitted("moving gap")(0.5).pdf(0.5) == 0
    assert np.isnan(fitted("heavy tails and a jump")(2.5).mean())


@pytest.mark.parametrize(
    ("name", "value"), [("closes linearly", 0), ("threshold", 1), ("disc", -1), ("disc", 1)]
)
def test_a_closed_support_is_its_point(name, value):
    dist = fitted(name)(value)
    assert dist.support == (0, 0)
    assert (dist.sample(50, rng=1) == 0).all()
    assert (dist.mean(), dist.var(), dist.cdf(0), dist.cdf(-1e-300)) == (0, 0, 1, 0)
    cut = dist.truncate(-1, 1)
    assert (cut.ppf(0.5), cut.cdf(0), cut.cdf(-1e-300), cut.mean(), cut.var()) == (0, 1, 0, 0, 0)
    assert dist.truncate([-1, 0], 1).sample(rng=1).tolist() == [0, 0]
    with pytest.raises(ValueError, match="must enclose some probability"):
        dist.truncate(0.5, 1)


def test_digits_are_kept_next_to_a_closing_value():
    values = 10.0 ** -np.array([[5], [20], [200]])
    x = fitted("closes linearly")(values).ppf(U)
    assert abs(exact("closes linearly", x, values) - U).max() <= 1e-10
    values = 1 + 10.0 ** -np.array([[4], [8], [11]])
    x = fitted("threshold")(values).ppf(U)
    assert (abs(exact("threshold", x, values) - U) <= 1e-10 + 1e-14 / (values - 1)).all()


@njit
def singly(rng, family, values):
    return np.array([rng.draw(family(value)) for value in values])


@pytest.mark.parametrize("name", ["azimuth", "disc", "closes with a corner", "jump at a value"])
def test_every_path_and_a_pickle_give_the_same_bits(name):
    family, values = fitted(name), values_of(name, 3000)
    draws = family(values).sample(rng=3)
    assert_array_equal(singly(fi.default_rng(3), family, values), draws)
    assert_array_equal(pickle.loads(pickle.dumps(family))(values).sample(rng=3), draws)
    assert family(values[0]).sample(100, rng=3)[0] == draws[0]


def test_a_bound_for_each_draw():
    values = values_of("corners")
    low = np.minimum(np.geomspace(0.02, 2, values.size), values / 2)
    x, start = fitted("corners")(values).truncate(low).ppf(0.7), exact("corners", low, values)
    assert_allclose((exact("corners", x, values) - start) / (1 - start), 0.7, atol=1e-8)


def test_a_smooth_family_with_a_hint_stays_smooth():
    family = fi.family_from_pdf(lambda x, p: 1 + p * x, (0, 1), (-1, 1), breakpoints=[0.5])
    assert not family._fit.parts.is_rough
    assert fitted("azimuth")._fit.parts.is_rough


def maxwell_juttner(gamma, temperature):
    return np.log(gamma * np.sqrt(gamma * gamma - 1)) - gamma / temperature


def test_a_density_that_underflows_is_fitted_from_its_logarithm():
    family, t = (
        fi.family_from_logpdf(maxwell_juttner, (1e-3, 10), (1, np.inf)),
        np.geomspace(1e-3, 10, 9),
    )
    assert_allclose(
        family(t).mean(), 3 * t + special.kve(1, 1 / t) / special.kve(2, 1 / t), rtol=1e-9
    )
    assert family.u_error <= 1e-10
    with pytest.raises(
        ValueError, match=r"in breakpoints\. If it underflows, .* family_from_logpdf$"
    ):
        fi.family_from_pdf(lambda x, t: np.exp(maxwell_juttner(x, t)), (1e-3, 10), (1, np.inf))


def test_a_large_logarithm_loosens_the_default_tol():
    family = fi.family_from_logpdf(lambda x, v: -1e8 - (x - v) ** 2 / 2, (1000, 1001))
    assert 1e-10 < family.u_error <= 1e-5
    assert abs(stats.norm.cdf(family(1000.5).ppf(U), 1000.5) - U).max() <= family.u_error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"breakpoints": [2]}, r"breakpoints must be finite and inside the support .* got 2"),
        ({"breakpoints": lambda v: [np.nan]}, r"breakpoints\(.*\) must be finite"),
        ({"breakpoints": np.linspace(0, 1, 2000)}, "at most 1024 points, got 2000"),
        ({"over": (0, 2, 1)}, "over must have low < high, got 1.0 after 2.0 at index 2"),
        ({"over": np.arange(5000)}, "up to 2048 rising values"),
        ({"support": lambda v: (0, abs(v - 0.5))}, r"support\(0\.5\) must have low < high"),
        ({"support": lambda v: (0, v * abs(v - 0.5))}, "a point only at an end of over"),
        ({"over": (0, 0.5, 1), "pdf": lambda x, v: 1 + x * (v == 0.5)}, "limits on both sides"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        fi.family_from_pdf(
            **{"pdf": lambda x, v: 1 + x, "over": (0, 1), "support": (0, 1)} | arguments
        )


@pytest.mark.parametrize(
    ("over", "top"),
    [((1.1, 3), lambda v: np.sqrt(v - 1.1)), ((0, 0.1), lambda v: 0.3 - 3 * v)],
    ids=["a threshold with many digits", "a line that rounding takes past 0"],
)
def test_a_support_may_close_at_any_value(over, top):
    family = fi.family_from_pdf(lambda x, v: x, over, lambda v: (0, top(v)))
    values = np.linspace(*over, 41)[1:-1, None]
    assert abs((family(values).ppf(U) / top(values)) ** 2 - U).max() <= 1e-10
    assert family(over).ppf(0.5).min() == 0
