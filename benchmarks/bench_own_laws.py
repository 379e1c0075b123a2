"""Tables over a parameter, rough families and joint densities, against what users write today."""

from functools import cache, partial

import numpy as np
from bench_varying import total_from_family
from jobs import OURS, Job, timing
from numba import njit

import fastinv as fi

N = 200_000
RNG, PCG64 = fi.default_rng(1, threads=1), np.random.default_rng(1)
UNIT = PCG64.random(N)
ARRAY, SINGLY = "an array", "singly in `@njit`"


@cache
def angular_table(rows, points):
    """Densities of a cosine that peak more forward as the energy rises."""
    over, x = np.geomspace(0.1, 20, rows), np.linspace(-1, 1, points)
    return x, np.exp(np.outer(np.log1p(over), x)) * (1.2 + np.sin(np.add.outer(over, 5 * x))), over


@njit
def total_by_search(rng, x, y, cumulative, over, values):
    """Search the grid, pick one of the two rows, search it, and solve the segment."""
    result = 0.0
    for value in values:
        row = min(np.searchsorted(over, value, side="right"), over.size - 1) - 1
        row += rng.random() * (over[row + 1] - over[row]) < value - over[row]
        u = rng.random()
        i = np.searchsorted(cumulative[row], u, side="right") - 1
        height, rest = y[row, i], u - cumulative[row, i]
        slope = (y[row, i + 1] - height) / (x[i + 1] - x[i])
        result += x[i] + 2 * rest / (height + np.sqrt(height * height + 2 * slope * rest))
    return result


def table_job(shape, column):
    values = 0.1 * 200**UNIT

    def ours():
        family = fi.family_from_table(*angular_table(*shape))
        if column == ARRAY:
            return lambda: family(values).sample(rng=RNG)
        return partial(total_from_family, RNG, family, values)

    def loop():
        x, y, over = angular_table(*shape)
        areas = np.cumsum((y[:, 1:] + y[:, :-1]) * np.diff(x) / 2, axis=1)
        cumulative = np.pad(areas / areas[:, -1:], [(0, 0), (1, 0)])
        return partial(total_by_search, PCG64, x, y / areas[:, -1:], cumulative, over, values)

    name = f"{shape[0]:,} rows of {shape[1]:,} points", column
    return Job("`family_from_table`, ns a draw", name, {OURS: ours, "a loop in `@njit`": loop}, N)


def table_set_up(shape):
    contenders = {"set-up": lambda: partial(fi.family_from_table, *angular_table(*shape))}
    return Job(
        "Set-up of `family_from_table`, ms", f"{shape[0]:,} by {shape[1]:,}", contenders, 1e6
    )


def masses(m, top):
    return np.interp(np.log(m), np.log([0.01, 0.08, 0.5, 150]), [0.624, 0, -2.38, -15.5])


FAMILIES = {
    "smooth: `exp(v * x)`": (fi.family_from_pdf, lambda x, v: np.exp(v * x), (0, 5), (-1, 1), ()),
    "a zero: `1 + v * cos(2 * x)`": (
        fi.family_from_pdf,
        lambda x, v: 1 + v * np.cos(2 * x),
        (0, 1),
        (0, 2 * np.pi),
        (),
    ),
    "a valley of `exp(-30)`": (
        fi.family_from_logpdf,
        lambda x, v: v * x - 30 * (x * x - 1) ** 2,
        (-1, 1),
        (-3, 3),
        (),
    ),
    "corners, and an end that moves": (
        fi.family_from_logpdf,
        masses,
        (1, 150),
        lambda top: (0.01, top),
        (0.08, 0.5),
    ),
    "a narrow line that moves": (
        fi.family_from_pdf,
        lambda x, v: 1 + 100 * np.exp(-5e5 * (x - v) ** 2),
        (0.1, 0.9),
        (0, 1),
        lambda v: [v],
    ),
}


def family_job(name):
    @cache
    def fitted():
        fit, *arguments, breakpoints = FAMILIES[name]
        family = fit(*arguments, breakpoints=breakpoints)
        return family, np.interp(UNIT, [0, 1], family.over)

    def in_an_array():
        family, values = fitted()
        return lambda: family(values).sample(rng=RNG)

    contenders = {ARRAY: in_an_array, SINGLY: lambda: partial(total_from_family, RNG, *fitted())}
    return Job("Smooth and rough families, ns a draw", name, contenders, N)


def banana(x, y):
    return np.exp(-x * x - (y - x * x) ** 2)


def ring(x, y):
    return np.exp(-50 * (np.sqrt(x * x + y * y) - 1) ** 2)


def two_modes(x, y):
    return np.exp(-((x - 3) ** 2 + (y - 3) ** 2) / 2) + np.exp(-((x + 3) ** 2 + (y + 3) ** 2) / 2)


def triangle(x, y):
    return x * y * (y <= x)


# Each density peaks at 1. Its box holds all but about 1e-6 of its mass.
PLANE = (-np.inf, np.inf), (-np.inf, np.inf)
JOINTS = {
    "banana": (banana, PLANE, (-3.5, 3.5, -3.5, 13)),
    "ring": (ring, PLANE, (-1.5, 1.5, -1.5, 1.5)),
    "two modes": (two_modes, PLANE, (-8, 8, -8, 8)),
    "triangle, `x * y`": (triangle, ((0, 1), lambda x: (0, x)), (0, 1, 0, 1)),
    "triangle, uniform": (lambda x, y: 1.0 * (y <= x), ((0, 1), lambda x: (0, x)), (0, 1, 0, 1)),
}


def by_rejection(pdf, box):
    pdf, (left, right, bottom, top) = njit(pdf), box

    @njit
    def draw(rng):
        points, count = np.empty((N, 2)), 0
        while count < N:
            x, y = left + (right - left) * rng.random(), bottom + (top - bottom) * rng.random()
            if rng.random() < pdf(x, y):
                points[count, 0], points[count, 1] = x, y
                count += 1
        return points

    return partial(draw, PCG64)


def joint_jobs(name):
    pdf, support, box = JOINTS[name]
    fit = partial(fi.joint_from_pdf, pdf, support)
    contenders = {
        OURS: lambda: partial(fit().sample, N, rng=RNG),
        "rejection in `@njit`": partial(by_rejection, pdf, box),
    }
    return [
        Job("`joint_from_pdf`, ns a point", name, contenders, N),
        Job(
            "Set-up of `joint_from_pdf`, s", name, {"set-up": lambda: fit}, 1e9, seconds=0, rounds=1
        ),
    ]


SHAPES = [(9, 21), (200, 100), (10_000, 1000)]
test_tables = timing([table_job(shape, column) for shape in SHAPES for column in (ARRAY, SINGLY)])
test_table_set_up = timing([table_set_up(shape) for shape in SHAPES])
test_families = timing([family_job(name) for name in FAMILIES])
test_joints = timing([job for name in JOINTS for job in joint_jobs(name)])
