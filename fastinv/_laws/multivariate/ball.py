"""`UniformSphere` and `UniformBall`: uniform points on a sphere and in a ball.

A vector of independent standard normals has a uniform direction, which gives the point on the
sphere (Muller, 1959). A point in the unit ball also needs a radius, `U**(1 / dim)` for a uniform
`U`. The vector's squared length is chi-square and independent of its direction, so its CDF serves
as `U`. The ball therefore takes no more uniforms than the sphere.

A `@Routine` is compiled code on raw pointers, which Python can call (`_compiler/routines.py`).
`lanewise` applies a function of `Lanes` (SIMD vectors, traced at compile time) to arrays.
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


def _relative_radius(squared_length: Lanes, dim: Lanes) -> Lanes:
    """Return `U**(1 / dim)`, where `U` is the chi-square CDF of the squared length."""
    # `gamma_tail(x, shape)` gives the smaller tail and its side, and `log_lower` the log CDF.
    return exp(Tail.of_result(call(gamma_tail, squared_length / 2, dim / 2)).log_lower / dim)


class _Spherical(Multivariate):
    """What the sphere and the ball share: their arguments, and their directions."""

    def __init__(self, dim: int, radius: float = 1) -> None:
        dim = checks.integer("dim", dim, low=1, high=MAX_DIM)
        radius = checks.scalar("radius", radius, checks.NON_NEGATIVE)
        self._arguments = {"dim": dim, "radius": radius}
        self._dim = dim
        self._cost = 5 + 150 / dim  # Roughly 150 ns of each point's work is not per coordinate.

    def _directions(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return unit vectors, and the squared lengths of the normal vectors that gave them."""
        vectors, squares = standard_normals(u), np.empty(len(u))
        _squared_lengths.call_without_gil(vectors, *vectors.shape, squares)
        centre = squares == 0  # The middle of the cube has no direction, so any will do.
        vectors[centre, 0] = 1
        vectors /= np.sqrt(squares + centre)[:, None]
        return vectors, squares


class UniformSphere(_Spherical):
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
        directions, _ = self._directions(u)
        return directions * self._arguments["radius"]


class UniformBall(_Spherical):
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
        radii = lanewise(_relative_radius, squares, float(self._dim), width=1)
        # Rounding the coordinates can lengthen a vector, so radii stay that far from the surface.
        inside = 1 - 2 * np.finfo(dtype).eps
        return directions * (np.minimum(radii, inside) * self._arguments["radius"])[:, None]
