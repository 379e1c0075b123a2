"""Densities in two dimensions, against closed forms and SciPy's quadrature."""

import functools
import math
import pickle

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import fastinv as fi
import fastinv.plot

PLANE = (-np.inf, np.inf), (-np.inf, np.inf)
NORMAL = stats.norm(scale=0.5**0.5).cdf  # of the density exp(-x * x)


def two_modes(x, y, gap=3):
    return np.exp(-((x - gap) ** 2) - (y - 3) ** 2) + np.exp(-((x + gap) ** 2) - (y + 3) ** 2)


def given_two_modes(x, y, gap=3):
    weight = special.expit(4 * gap * x)
    return weight * NORMAL(y - 3) + (1 - weight) * NORMAL(y + 3)


def in_a_disc(x, y):
    top = np.sqrt(1 - x * x)
    return (2 * (y + top) + (y * y - top * top) / 2) / (4 * top)


# Each case has a density, its support, the CDF of x, and the CDF of y given x.
CASES = {
    "banana": (
        lambda x, y: np.exp(-x * x - (y - x * x) ** 2),
        PLANE,
        NORMAL,
        lambda x, y: NORMAL(y - x * x),
    ),
    "two modes": (two_modes, PLANE, lambda x: (NORMAL(x - 3) + NORMAL(x + 3)) / 2, given_two_modes),
    "distant modes": (
        functools.partial(two_modes, gap=50),
        PLANE,
        lambda x: (NORMAL(x - 50) + NORMAL(x + 50)) / 2,
        functools.partial(given_two_modes, gap=50),
    ),
    "triangle": (
        lambda x, y: x * y * y * (1 - x - y),
        ((0, 1), lambda x: (0, 1 - x)),
        stats.beta(2, 5).cdf,
        lambda x, y: special.betainc(3, 2, y / (1 - x)),
    ),
    "disc": (
        lambda x, y: 2 + y,
        ((-1, 1), lambda x: (-math.sqrt(1 - x * x), math.sqrt(1 - x * x))),
        stats.semicircular.cdf,
        in_a_disc,
    ),
    "two squares": (
        lambda x, y: 1.0 * ((abs(x) > 0.3) & (y * np.sign(x) > 0.2)),
        ((-1, 1), (-1, 1)),
        lambda x: (x + 0.7 - np.clip(x, -0.3, 0.3)) / 1.4,
        lambda x, y: (y - np.where(x > 0, 0.2, -1)) / 0.8,
    ),
    "wedge, of numbers only": (
        lambda x, y: math.exp(-y),
        ((0, np.inf), lambda x: (x, np.inf)),
        stats.expon.cdf,
        lambda x, y: -np.expm1(x - y),
    ),
    "narrow ridge far from 0": (
        lambda x, y: np.exp(-x * x - (y - 1000 - 30 * x) ** 2),
        PLANE,
        NORMAL,
        lambda x, y: NORMAL(y - 1000 - 30 * x),
    ),
    "normal-gamma, with no limit at x = 0": (
        lambda x, y: x**2.5 * np.exp(-x - x * y * y),
        ((0, np.inf), PLANE[1]),
        stats.gamma(3).cdf,
        lambda x, y: NORMAL(y * np.sqrt(x)),
    ),
    "disc whose ends are rounded": (
        lambda x, y: 1.0,
        ((1 - 0.1, 1 + 0.1), lambda x: math.sqrt(0.1**2 - (x - 1) ** 2) * np.array([-1, 1])),
        stats.semicircular(1, 0.1).cdf,
        lambda x, y: 0.5 + y / (2 * np.sqrt(0.1**2 - (x - 1) ** 2)),
    ),
    "heavy tails": (
        lambda x, y: (1 + (x * x + y * y) / 5) ** -3.5,
        PLANE,
        stats.t(5).cdf,
        lambda x, y: stats.t(6).cdf(y * np.sqrt(6 / (5 + x * x))),
    ),
}


@functools.cache
def fitted(name):
    return fi.joint_from_pdf(*CASES[name][:2])


@pytest.mark.parametrize("name", CASES)
def test_each_coordinate_inverts_its_law(name):
    u = np.r_[fi.default_rng(1).random((5000, 2)), [[1e-6, 1e-12], [1 - 1e-6, 1 - 1e-12]]]
    (x, y), (*_, marginal, conditional) = fitted(name).transform(u).T, CASES[name]
    assert abs(marginal(x) - u[:, 0]).max() <= 1e-10
    assert abs(conditional(x, y) - u[:, 1]).max() <= 1e-10
    assert fitted(name).marginal.u_error <= 1e-10


@pytest.mark.parametrize("name", CASES)
def test_the_conditional_takes_every_x_that_is_drawn(name):
    joint = fitted(name)
    x, y = joint.transform([[0, 0], [0, 1], [0.5, 0.5], [1, 0], [1, 1]]).T
    low, high = joint.conditional(x).support
    assert ((low <= y) & (y <= high) & np.isfinite(y)).all()


def test_a_ring_against_quadrature():
    def profile(r):
        return np.exp(-50 * (r - 1) ** 2)

    ring = fi.joint_from_pdf(lambda x, y: profile(np.hypot(x, y)), PLANE)
    x, y = ring.sample(2**18, rng=1, scheme="sobol").T
    mass, square = (integrate.quad(lambda r, k=k: r**k * profile(r), 0, 3)[0] for k in (1, 3))
    assert_allclose(ring.marginal.var(), square / mass / 2, rtol=1e-9)
    assert_allclose((x * x + y * y).mean(), square / mass, rtol=1e-4)  # Random points err by 4e-4.
    assert stats.kstest(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi).cdf).statistic < 5e-4
    at = np.array([0.3, 0.9]), np.array([-0.9, 0.2])
    density = ring.marginal.pdf(at[0]) * ring.conditional(at[0]).pdf(at[1])
    assert_allclose(density, profile(np.hypot(*at)) / (2 * np.pi * mass), rtol=1e-5)


@njit
def singly(rng, marginal, conditional, count):
    points = np.empty((count, 2))
    for i in range(count):
        points[i, 0] = rng.draw(marginal)
        points[i, 1] = rng.draw(conditional(points[i, 0]))
    return points


@pytest.mark.parametrize("name", ["banana", "two modes"])
def test_every_path_and_a_pickle_give_the_same_bits(name):
    joint, count = fitted(name), 100_001
    points = joint.sample(count, rng=fi.default_rng(1, threads=2))
    assert_array_equal(joint.transform(fi.default_rng(1).random((count, 2))), points)
    assert_array_equal(singly(fi.default_rng(1), joint.marginal, joint.conditional, count), points)
    assert_array_equal(pickle.loads(pickle.dumps(joint)).sample(9, rng=1), points[:9])
    assert_array_equal(joint.sample(rng=1), points[0])
    assert_array_equal(joint.sample(9, rng=1, dtype=np.float32), points[:9].astype(np.float32))
    assert joint.sample(0, rng=1).shape == (0, 2)


def test_the_plot_shows_the_sample_and_both_marginals():
    plane, first, second = fastinv.plot.check(fitted("banana"), 200_000, rng=1).axes
    assert "contours" in plane.get_title()
    assert first.get_xlabel() == "x"
    (curve,), (bars,) = second.lines, second.patches
    assert_allclose(bars.get_data().values, curve.get_ydata(), atol=0.015)


@pytest.mark.parametrize(
    ("pdf", "support", "message"),
    [
        (lambda x, y: 1 + 0 * y, PLANE, "not integrable towards x=-inf"),
        (lambda x, y: 0 * y, PLANE, "no finite, positive mass"),
        (lambda x, y: y + 0.5, ((0, 1), (-1, 1)), r"at x=.* got -0\.49.* at y=-0\.99"),
        (lambda x, y: (1 + 2 * x) + 0 * y, ((-1, 1), (0, 1)), r"at x=-0\..* at least 0, got -"),
        (lambda x, y: -x * x - y * y, PLANE, r"at least 0, got -.* exp\(logpdf"),
        (lambda x, y: np.power(x, 150) * np.exp(-x - y * y), ((0, np.inf), PLANE[1]), "x=113.5"),
        (lambda x, y: np.exp(-x * x - (y - 1e4 * x) ** 2), PLANE, "ridge that is too narrow"),
        (
            lambda x, y: 1.0 * (abs(np.hypot(x, y) - 1.5) < 0.5),
            ((-2, 2), (-2, 2)),
            "by a function in support",
        ),
        (lambda x, y: y, (0, 1), r"support\[0\] must be a pair"),
        (lambda x, y: y, 3, "support must be a pair for x"),
        (lambda x, y: y, ((0, 1), lambda x: (1, x)), r"support\[1\]\(.*\) must have low < high"),
    ],
)
def test_refusals_say_where(pdf, support, message):
    with pytest.raises(ValueError, match=message) as caught:
        fi.joint_from_pdf(pdf, support)
    assert not {"breakpoints", "over,", "center"} & set(str(caught.value).split())
