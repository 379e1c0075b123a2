"""The arithmetic of a cell: quadrature, and the polynomial that inverts its CDF.

A cell is mapped to [0, 1] and sampled at the 21 `NODES`. Arrays of values have a row for each node
and a column for each cell, so that one matrix product handles all the cells. The `measure` methods
in `density`, `cdf` and `pmf` are the main callers. Two polynomials are involved:

- The interpolant of degree 20 through the density's values gives the integral up to each node,
  which is Clenshaw-Curtis quadrature. Its last Chebyshev terms estimate the error.
- The *shape*, of degree `DEGREE`, maps `t` (the fraction of the cell's mass to the left of x) to
  `relative_x` (the fraction of its width). Shapes have a row for each cell, which holds the
  coefficients of `t, t**2, ...`.

A *cell* is an interval of x that is fitted as a whole. `straight(1)` is one row with the shape `t`.
"""

from math import comb

import numpy as np
from numpy.polynomial import chebyshev

from .._tables.pieces import DEGREE, straight
from .doubles import Floats, Mask

# A shape goes through every fourth node, and the three nodes between measure its error.
_STRIDE = 4
# The error is seen only at the nodes. This margin allows for a higher peak between them.
_PEAK_BETWEEN_NODES = 1.1
# A shape's mean slope is 1. One that may be flatter than this somewhere is rejected, which keeps
# the accepted ones well clear of turning back.
_LEAST_SLOPE = 0.2

# These are the Chebyshev-Lobatto points of [0, 1], as a column.
NODES = (1 - np.cos(np.linspace(0, np.pi, _STRIDE * DEGREE + 1)))[:, None] / 2
_NODE_COUNT = NODES.size
# A resolved function has next to nothing in this many last terms of its Chebyshev series. Several
# are used because any one may vanish by symmetry or by chance.
_ROUGH_TERMS = 4

# This matrix takes a shape to the Bernstein coefficients of its derivative on [0, 1].
_SLOPE_IN_BERNSTEIN_FORM = np.array(
    [[(j + 1) * comb(i, j) / comb(DEGREE - 1, j) for j in range(DEGREE)] for i in range(DEGREE)]
)


def nodes_between(low: Floats, high: Floats) -> Floats:
    """Return the nodes of each cell as a column, with both ends exact."""
    x = low + (high - low) * NODES
    x[-1] = high
    return x


def interpolate(t: Floats, relative_x: Floats) -> Floats:
    """Return the shapes through `DEGREE + 1` points that run from (0, 0) to (1, 1).

    The first loop forms Newton's divided differences, and the second expands them in powers of `t`.
    """
    terms = np.array(np.broadcast_arrays(relative_x, t)[0])
    for order in range(1, DEGREE + 1):
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (t[order:] - t[:-order])
    for order in range(DEGREE - 1, 0, -1):
        terms[order:-1] -= t[order] * terms[order + 1 :]
    return terms[1:].T


def evaluate(shape: Floats, t: Floats) -> Floats:
    """Return each shape's value at its column of `t`, by Horner's rule."""
    relative_x = shape[:, -1] * t
    for column in shape.T[-2::-1]:
        relative_x += column
        relative_x *= t
    return relative_x


def rises_steadily(shape: Floats) -> Mask:
    """Return which shapes are proved to have a slope of at least `_LEAST_SLOPE` on [0, 1].

    A polynomial on [0, 1] is nowhere smaller than its least Bernstein coefficient.
    """
    return (_SLOPE_IN_BERNSTEIN_FORM @ shape.T).min(axis=0) >= _LEAST_SLOPE


def invert(relative_x: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Return rising shapes that map `t` to `relative_x`, and their errors.

    Both arguments are given at the nodes. An error is a u-error as a fraction of the cell's mass:
    the miss in x at a node, times the CDF's slope there. A straight line replaces any polynomial
    that may not rise or that does no better, so every shape is usable.
    """
    shape = interpolate(t[::_STRIDE], relative_x[::_STRIDE])
    slope = (t[2:] - t[:-2]) / (relative_x[2:] - relative_x[:-2])
    error = np.abs((evaluate(shape, t[1:-1]) - relative_x[1:-1]) * slope).max(axis=0)
    straight_error = np.abs(t - relative_x).max(axis=0)
    curved = rises_steadily(shape) & (error < straight_error)
    shape = np.where(curved[:, None], shape, straight(1))
    return shape, np.fmin(_PEAK_BETWEEN_NODES * np.where(curved, error, straight_error), 1.0)


def _basis(relative_x: Floats, count: int = _NODE_COUNT) -> Floats:
    """Return the first `count` Chebyshev polynomials of [0, 1], along a new last axis."""
    return np.asarray(chebyshev.chebvander(2 * relative_x - 1, count - 1), np.float64)


# These matrices convert between a Chebyshev series and its values at the nodes.
_FROM_SERIES = _basis(NODES[:, 0])
_TO_SERIES = np.linalg.inv(_FROM_SERIES)
# Each of these takes the values at the nodes to another quantity at the nodes.
_INTEGRAL = _basis(NODES[:, 0], _NODE_COUNT + 1) @ chebyshev.chebint(_TO_SERIES, lbnd=-1, scl=0.5)
_INTEGRAL[0] = 0
_DERIVATIVE = _basis(NODES[:, 0], _NODE_COUNT - 1) @ chebyshev.chebder(_TO_SERIES, scl=2)
_ROUGH_PART = _FROM_SERIES[:, -_ROUGH_TERMS:] @ _TO_SERIES[-_ROUGH_TERMS:]


def moved_to_nodes(relative_x: Floats, values: Floats) -> Floats:
    """Return the values at the exact nodes, from values at the distinct points `relative_x`.

    Nodes round to doubles or to integers, which in a narrow cell moves them enough to matter.
    """
    series = np.linalg.solve(_basis(relative_x.T), values.T[:, :, None])
    return _FROM_SERIES @ series[:, :, 0].T


def running_integral(values: Floats) -> Floats:
    """Return the integral from 0 to each node, for a cell of width 1."""
    return _INTEGRAL @ values


def running_sum(values: Floats, width: Floats) -> Floats:
    """Return the sum over the integers below each node of `[0, width]`.

    By the Euler-Maclaurin formula, that is the integral plus the change in `f' / 12 - f / 2`.
    """
    correction = _DERIVATIVE @ values / (12 * width) - values / 2
    return running_integral(values) * width + (correction - correction[0])


def roughness(values: Floats) -> Floats:
    """Return the size, at each node, of the last `_ROUGH_TERMS` terms of the Chebyshev series."""
    return np.abs(_ROUGH_PART @ values)


def integral_error(rough: Floats) -> Floats:
    """Estimate the error of the integral over a cell of width 1, from its `roughness`.

    The estimate is meant to cover a lone jump or kink, and far overstates the error for smooth
    values.
    """
    return rough.mean(axis=0)
