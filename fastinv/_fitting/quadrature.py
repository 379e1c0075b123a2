"""Integrals and sums of the polynomial through values at the nodes, which run down axis 0."""

import numpy as np
from numpy.polynomial import chebyshev

from .doubles import Floats
from .polynomials import NODES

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
