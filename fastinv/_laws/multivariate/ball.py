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
    """The uniform distribution on the surface of a sphere, which gives random directions.

    With `dim` d and `radius` r, the density with respect to surface area is

    .. math:: f(x) = Γ(d/2) / (2 π^{d/2} r^{d-1}).

    ==========  ==================================================
    support     :math:`|x| = r`
    mean        the origin
    covariance  :math:`(r^2/d) I`
    SciPy       ``radius * stats.uniform_direction(dim).rvs()``
    ==========  ==================================================

    Parameters
    ----------
    dim : int
        The number of coordinates, from 1 to :math:`10^7`. At 2 the sphere is a circle, and at 1 it
        is the two points ``-radius`` and ``radius``.
    radius : float
        Finite and at least 0.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or `radius` is an array.
    TypeError
        If `dim` is not an integer, or `radius` is not real.

    See Also
    --------
    UniformBall : Points inside the sphere.

    Notes
    -----
    A point is :math:`r z/|z|`, where :math:`z` holds the standard normal quantiles of d uniforms
    (Muller, 1959). Those have a relative error within 1e-14, and the point has length r to within
    rounding. Nothing is rejected. See :doc:`/simulations` and :doc:`/methods`.

    Examples
    --------
    >>> directions = fi.UniformSphere(3).sample(2, rng=1)
    >>> directions.round(3)
    array([[-0.456,  0.63 , -0.628],
           [-0.551,  0.476, -0.685]])
    >>> np.linalg.norm(directions, axis=1).round(12)
    array([1., 1.])
    """

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        directions, _ = self._directions(u)
        return directions * self._arguments["radius"]


class UniformBall(_Spherical):
    """The uniform distribution inside a ball that is centred on the origin.

    With `dim` d and `radius` r, the density is the reciprocal of the volume,

    .. math:: f(x) = Γ(d/2 + 1) / (π^{d/2} r^d).

    ==========  ==============================
    support     :math:`|x| ≤ r`
    mean        the origin
    covariance  :math:`r^2 I / (d + 2)`
    ==========  ==============================

    Parameters
    ----------
    dim : int
        The number of coordinates, from 1 to :math:`10^7`. At 2 the ball is a disc.
    radius : float
        Finite and at least 0.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or `radius` is an array.
    TypeError
        If `dim` is not an integer, or `radius` is not real.

    See Also
    --------
    UniformSphere : Points on the surface.
    Uniform : With array parameters, points in a box.

    Notes
    -----
    A point is :math:`r v^{1/d} z/|z|`, where :math:`z` holds the standard normal quantiles of d
    uniforms, each with a relative error within 1e-14. The number :math:`v` is the chi-square CDF of
    :math:`|z|^2`, which is uniform and independent of the direction. So a point takes d uniforms,
    and nothing is rejected in any dimension. The last bits can differ between operating systems.
    See :doc:`/simulations` and :doc:`/methods`.

    Examples
    --------
    >>> fi.UniformBall(3).sample(2, rng=1).round(3)
    array([[-0.328,  0.454, -0.452],
           [-0.375,  0.324, -0.466]])

    A quarter of a disc lies within half of its radius:

    >>> points = fi.UniformBall(2).sample(100_000, rng=1)
    >>> float(np.mean(np.linalg.norm(points, axis=1) < 0.5).round(2))
    0.25
    """

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        directions, squares = self._directions(u)
        radii = lanewise(_relative_radius, squares, float(self._dim), width=1)
        # Rounding the coordinates can lengthen a vector, so radii stay that far from the surface.
        inside = 1 - 2 * np.finfo(dtype).eps
        return directions * (np.minimum(radii, inside) * self._arguments["radius"])[:, None]
