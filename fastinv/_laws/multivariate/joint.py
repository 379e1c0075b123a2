"""`JointTable`: a distribution over the cells of an N-dimensional array of weights.

It draws by conditional inversion, the inverse of the Rosenblatt transform. The first uniform
inverts the marginal distribution of the first axis, and each later one inverts its axis's
distribution given the cells already chosen. How far a uniform lies through its cell's probability
is itself uniform, and gives the coordinate within the cell when there are edges.

A `@Routine` is compiled code on raw pointers, which Python can call (`_compiler/routines.py`).
`Words` points to int64.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as checks
from ..._compiler.functions import Floats, Words
from ..._compiler.pointers import offset_pointer
from ..._compiler.routines import Routine
from ..._engine import output
from ..._engine.lanewise import rounded_inside
from ..._engine.plan import FLOAT64, INT64
from ..._tables.cumulative import cumulative
from ..histogram import checked_edges
from ..weights import checked_weights
from .base import Multivariate


@Routine
def _invert_conditional(
    table: Floats, length: int, count: int, rows: Words, u: Floats, cells: Words
) -> None:
    """Invert one axis's conditional CDFs for `count` points, by binary search.

    `table` has rows of `length` cumulative probabilities, and `rows[point]` says which applies. The
    chosen cell goes to `cells`. Then `u` becomes the fraction of the way through that cell's
    probability, and `rows` becomes the row of the next axis's table.
    """
    for point in range(count):
        cdf, target = offset_pointer(table, rows[point] * length), u[point]
        cell, left = 0, length
        while left > 1:
            half = left // 2
            cell += half * (cdf[cell + half - 1] < target)
            left -= half
        before = cdf[cell - 1] if cell else 0.0
        u[point] = (target - before) / (cdf[cell] - before)
        cells[point] = cell
        rows[point] = rows[point] * length + cell


class JointTable(Multivariate):
    r"""A distribution over the cells of an N-dimensional array of weights.

    A draw is the index of a cell or, with `edges`, a point that is uniform within the cell. With
    `weights` :math:`w_c`, the probability of the cell :math:`c` is

    .. math:: p_c = w_c / \sum_k w_k.

    With `edges`, the density in that cell is :math:`p_c` over its volume. Below, :math:`m_c` is the
    cell's index, or with `edges` its centre.

    ==========  ========================================================================
    support     the cells that have a positive weight
    mean        :math:`μ = \sum_c p_c m_c`
    covariance  :math:`\sum_c p_c (m_c - μ)(m_c - μ)^T`; `edges` add to each variance
                the mean of the cells' squared widths along that axis, over 12
    NumPy       ``np.unravel_index(rng.choice(p.size, p=p.ravel()), p.shape)``
    ==========  ========================================================================

    Parameters
    ----------
    weights : array_like
        Finite and at least 0, and not all 0, with one axis for each coordinate. They are the masses
        of the cells up to a constant, and not their densities.
    edges : sequence of array_like, optional
        One array for each axis, as `numpy.histogramdd` returns them. Each is finite and strictly
        rising, with one more element than the axis has cells. Draws are int64 without `edges`, and
        float64 with them.

    Raises
    ------
    ValueError
        If `weights` is empty or out of range, or `edges` do not rise or do not match its shape.
    TypeError
        If the weights or the edges are not real numbers.

    See Also
    --------
    Discrete, Histogram : The counterparts in one dimension.
    joint_from_pdf : A density in two dimensions that a formula gives.

    Notes
    -----
    The first uniform inverts the marginal distribution of the first axis. Each later one inverts
    the distribution of its axis, given the cells already chosen. The same uniform also places the
    coordinate within its cell. Nothing is fitted, so the only error is rounding. See
    :doc:`/simulations`.

    Examples
    --------
    >>> fi.JointTable([[1, 0], [1, 2]]).sample(3, rng=1)
    array([[1, 1],
           [0, 0],
           [1, 0]])

    With edges, the draws are points:

    >>> fi.JointTable([[1, 0], [1, 2]], edges=[[0, 1, 2], [0, 10, 20]]).sample(3, rng=1).round(2)
    array([[ 1.03, 16.96],
           [ 0.81,  2.51],
           [ 1.63,  6.05]])
    """

    _conditionals: list[np.ndarray]
    _cost = 20.0  # This is a rough time for a coordinate, in nanoseconds.

    def __init__(self, weights: ArrayLike, edges: Sequence[ArrayLike] | None = None) -> None:
        """Check the arguments, and build each axis's table of conditional CDFs."""
        array = checks.within("weights", weights, checks.NON_NEGATIVE)
        checked_weights("weights", array.reshape(-1) if array.ndim else array)
        array = checks.frozen(array, float)
        if edges is not None:
            if not np.iterable(edges) or len(edges := list(edges)) != array.ndim:
                raise ValueError(
                    f"edges must be {array.ndim} arrays, one an axis, "
                    f"got {checks.short_repr(edges)}"
                )
            pairs = enumerate(zip(edges, array.shape, strict=True))
            edges = [checked_edges(f"edges[{axis}]", *pair) for axis, pair in pairs]
        # An axis's table has one row, a CDF, for each combination of cells on the axes before it.
        conditionals: list[np.ndarray] = []
        marginal = np.ldexp(array, -np.frexp(array.max())[1])  # This keeps every sum finite.
        while marginal.ndim:
            conditionals.insert(0, cumulative(marginal).reshape(-1, marginal.shape[-1]))
            marginal = marginal.sum(axis=-1)
        self._arguments = {"weights": array, "edges": edges}
        self._dim = array.ndim
        self._dtype = INT64 if edges is None else FLOAT64
        self._conditionals = conditionals

    def _beyond(self, dtype: np.dtype) -> int | None:
        last_index = max(self._arguments["weights"].shape) - 1
        return output.outside(dtype, 0, last_index)

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        fractions = np.ascontiguousarray(u.T)
        rows, cells = np.zeros(len(u), np.int64), np.empty(fractions.shape, np.int64)
        for axis, table in enumerate(self._conditionals):
            _invert_conditional.call_without_gil(
                table, table.shape[1], len(u), rows, fractions[axis], cells[axis]
            )
        if self._arguments["edges"] is None:
            return cells.T
        for axis, edges in enumerate(self._arguments["edges"]):
            low, high = edges[cells[axis]], edges[cells[axis] + 1]
            # A point must stay below its cell's upper edge, also after rounding to float32.
            inside = np.minimum(low + fractions[axis] * (high - low), np.nextafter(high, low))
            fractions[axis] = inside if dtype.itemsize == 8 else rounded_inside(inside, low, high)
        return fractions.T
