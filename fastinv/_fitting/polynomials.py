"""The polynomial of one piece, for many pieces at once. Nodes run down axis 0.

Integrals and sums of the polynomial through values at the nodes, which run down axis 0.
"""

from math import comb

import numpy as np
from numpy.polynomial import chebyshev

from .._tables.pieces import DEGREE, straight
from .doubles import Floats, Mask

_STRIDE = 4  # every fourth node is interpolated, and those between measure the error
_PEAK_BETWEEN_NODES = 1.1
_LEAST_SLOPE = 0.2

# Chebyshev-Lobatto points of [0, 1].
NODES = (1 - np.cos(np.linspace(0, np.pi, _STRIDE * DEGREE + 1)))[:, None] / 2

_SLOPE_IN_BERNSTEIN_FORM = np.array(
    [[(j + 1) * comb(i, j) / comb(DEGREE - 1, j) for j in range(DEGREE)] for i in range(DEGREE)]
)


def nodes_between(low: Floats, high: Floats) -> Floats:
    x = low + (high - low) * NODES
    x[-1] = high
    return x


def interpolate(t: Floats, position: Floats) -> Floats:
    """The shapes through `DEGREE + 1` points from (0, 0) to (1, 1), by Newton's differences."""
    terms = np.array(np.broadcast_arrays(position, t)[0])
    for order in range(1, DEGREE + 1):
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (t[order:] - t[:-order])
    for order in range(DEGREE - 1, 0, -1):
        terms[order:-1] -= t[order] * terms[order + 1 :]
    return terms[1:].T


def evaluate(shape: Floats, t: Floats) -> Floats:
    position = shape[:, -1] * t
    for column in shape.T[-2::-1]:
        position += column
        position *= t
    return position


def rises_steadily(shape: Floats) -> Mask:
    """Proves monotonicity: a polynomial is no smaller than its least Bernstein coefficient."""
    return (_SLOPE_IN_BERNSTEIN_FORM @ shape.T).min(axis=0) >= _LEAST_SLOPE


def invert(position: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Monotone shapes that map `share` to `position`, and their errors as shares of the mass."""
    shape = interpolate(share[::_STRIDE], position[::_STRIDE])
    slope = (share[2:] - share[:-2]) / (position[2:] - position[:-2])
    error = np.abs((evaluate(shape, share[1:-1]) - position[1:-1]) * slope).max(axis=0)
    straight_error = np.abs(share - position).max(axis=0)
    curved = rises_steadily(shape) & (error < straight_error)
    shape = np.where(curved[:, None], shape, straight(1))
    return shape, np.fmin(_PEAK_BETWEEN_NODES * np.where(curved, error, straight_error), 1.0)


_COUNT = NODES.size
_ROUGH_TERMS = 4  # the last terms of the series, which a resolved function does not need


def _basis(position: Floats, count: int = _COUNT) -> Floats:
    return np.asarray(chebyshev.chebvander(2 * position - 1, count - 1), np.float64)


_FROM_SERIES = _basis(NODES[:, 0])
_TO_SERIES = np.linalg.inv(_FROM_SERIES)
_INTEGRAL = _basis(NODES[:, 0], _COUNT + 1) @ chebyshev.chebint(_TO_SERIES, lbnd=-1, scl=0.5)
_INTEGRAL[0] = 0
_DERIVATIVE = _basis(NODES[:, 0], _COUNT - 1) @ chebyshev.chebder(_TO_SERIES, scl=2)
_ROUGH_PART = _FROM_SERIES[:, -_ROUGH_TERMS:] @ _TO_SERIES[-_ROUGH_TERMS:]


def moved_to_nodes(position: Floats, values: Floats) -> Floats:
    """Values at the exact nodes, from values at the distinct positions that they rounded to."""
    series = np.linalg.solve(_basis(position.T), values.T[:, :, None])
    return _FROM_SERIES @ series[:, :, 0].T


def running_integral(values: Floats) -> Floats:
    """The integral from 0 to each node."""
    return _INTEGRAL @ values


def running_sum(values: Floats, width: Floats) -> Floats:
    """The sum over the integers below each node of `[0, width]`, by Euler and Maclaurin."""
    correction = _DERIVATIVE @ values / (12 * width) - values / 2
    return running_integral(values) * width + (correction - correction[0])


def roughness(values: Floats) -> Floats:
    """At each node, the size of what the polynomial barely resolves."""
    return np.abs(_ROUGH_PART @ values)


def integral_error(rough: Floats) -> Floats:
    """An estimate that covers a lone jump or kink, and far overstates it for smooth values."""
    return rough.mean(axis=0)
