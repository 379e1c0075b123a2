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
    """Cells of an N-dimensional array, with probabilities proportional to `weights`.

    Each coordinate inverts its distribution given those before it. Draws are cell indices, or
    with `edges` (one array per axis, as from `numpy.histogramdd`) points uniform within the cells.

    Parameters
    ----------
    weights : array_like
        Finite and at least 0, and not all 0.
    edges : sequence of array_like, optional
        For each axis, finite and increasing, and one more than it has cells.

    Examples
    --------
    >>> fi.JointTable([[1, 0], [1, 2]]).transform([0.9, 0.9])
    array([1, 1])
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
