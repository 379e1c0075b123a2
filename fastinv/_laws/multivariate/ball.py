"""Uniform points on a sphere and in a ball, from a vector of normals.

The vector's direction is uniform and independent of its length, and the chi-square CDF of the
squared length is one more uniform: it gives the ball its radius without a further coordinate.
"""

from __future__ import annotations

import numpy as np

from ... import _checks as checks
from ..._compiler.functions import Floats
from ..._compiler.lanes import Lanes
from ..._compiler.linking import call
from ..._compiler.routines import Routine
from ..._engine.lanewise import lanewise
from ..._math.scalar.gamma import gamma_tail
from ..._math.simd.elementary import exp
from ..._math.simd.probability import Tail
from .base import MAX_DIM, Multivariate
from .normal import standard_normals


@Routine
def _squared_lengths(vectors: Floats, rows: int, dim: int, out: Floats) -> None:
    for row in range(rows):
        total = 0.0
        for index in range(row * dim, (row + 1) * dim):
            total += vectors[index] * vectors[index]
        out[row] = total


def _share_of_radius(squared_length: Lanes, dim: Lanes) -> Lanes:
    return exp(Tail.of_result(call(gamma_tail, squared_length / 2, dim / 2)).log_lower / dim)


class _Round(Multivariate):
    def __init__(self, dim: int, radius: float = 1) -> None:
        dim = checks.integer("dim", dim, 1, MAX_DIM)
        radius = checks.scalar("radius", radius, checks.NON_NEGATIVE)
        self._arguments = {"dim": dim, "radius": radius}
        self._dim = dim
        self._cost = 5 + 150 / dim

    def _directions(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unit vectors, and the squared lengths of the normal vectors that gave them."""
        vectors, squares = standard_normals(u), np.empty(len(u))
        _squared_lengths.call_without_gil(vectors, *vectors.shape, squares)
        centre = squares == 0  # the middle of the cube has no direction, so any will do
        vectors[centre, 0] = 1
        vectors /= np.sqrt(squares + centre)[:, None]
        return vectors, squares


class UniformSphere(_Round):
    """Uniform on the surface of a ball in `dim` dimensions; at `dim=1`, plus or minus `radius`.

    Parameters
    ----------
    dim : int
        From 1 to 10**7.
    radius : float
        Finite and at least 0.

    Examples
    --------
    >>> fi.UniformSphere(3).sample(rng=1).round(3)
    array([-0.456,  0.63 , -0.628])
    """

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return self._directions(u)[0] * self._arguments["radius"]


class UniformBall(_Round):
    """Uniform inside a ball in `dim` dimensions, centred on the origin.

    Parameters
    ----------
    dim : int
        From 1 to 10**7.
    radius : float
        Finite and at least 0.

    Examples
    --------
    >>> fi.UniformBall(3).sample(rng=1).round(3)
    array([-0.328,  0.454, -0.452])
    """

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        directions, squares = self._directions(u)
        shares = lanewise(_share_of_radius, squares, float(self._dim), width=1)
        # Keep clear of the surface by what rounding the coordinates can add to the length.
        inside = 1 - 2 * np.finfo(dtype).eps
        return directions * (np.minimum(shares, inside) * self._arguments["radius"])[:, None]
