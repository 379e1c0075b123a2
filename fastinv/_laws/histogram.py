"""`Histogram`: a table of pieces (see `_tables/pieces.py`) with one straight piece for each bin."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._tables.pieces import Pieces, straight
from .base.distribution import Distribution
from .base.piecewise import Piecewise
from .weights import checked_weights


class Histogram(Piecewise[float, np.float64]):
    r"""The distribution whose density is constant within each bin of a histogram.

    If the bin between the `edges` :math:`e_i` and :math:`e_{i+1}` has the width :math:`h_i`, the
    midpoint :math:`m_i` and the fraction :math:`p_i` of the mass, the density is

    .. math:: f(x) = p_i / h_i, \quad e_i ≤ x < e_{i+1}.

    ========  ==========================================================
    support   the bins that are not empty
    mean      :math:`μ = \sum_i p_i m_i`
    variance  :math:`\sum_i p_i [(m_i - μ)^2 + h_i^2 / 12]`
    SciPy     ``stats.rv_histogram((counts, edges), density=density)``
    ========  ==========================================================

    Parameters
    ----------
    counts : array_like
        The mass of each bin, up to a constant. One-dimensional, finite and at least 0, and not all
        0.
    edges : array_like
        Finite and rising, with one more element than `counts`. An edge may be repeated if the bin
        between is empty.
    density : bool
        If true, `counts` are the heights of the bins and not their masses, as from
        ``np.histogram(data, density=True)``. This matters only if the widths differ.

    Raises
    ------
    ValueError
        If `counts` or `edges` is out of range or has the wrong shape.
    TypeError
        If they are not real numbers, or `density` is not a bool.

    See Also
    --------
    Tabulated : A density that is interpolated between points.
    Empirical : Draws of the observations themselves.
    JointTable : A histogram in several dimensions.

    Notes
    -----
    The CDF is linear within each bin. A draw inverts it at one uniform, which picks both the bin
    and the place within it. Nothing is fitted, so the only error is rounding. See
    :doc:`/your-own-distribution`.

    Examples
    --------
    >>> fi.Histogram([1, 3], [0, 1, 2]).ppf([0.25, 0.625]).round(3)
    array([1. , 1.5])

    The arguments are in the order in which `numpy.histogram` returns them:

    >>> binned = fi.Histogram(*np.histogram([1, 2, 2, 3, 3, 3, 5], bins=4))
    >>> binned.sample(4, rng=1).round(3)
    array([2.457, 3.861, 2.212, 2.378])
    """

    def __init__(self, counts: ArrayLike, edges: ArrayLike, *, density: bool = False) -> None:
        counts = checks.frozen(
            checked_weights("counts", _with_empty_bins_zeroed(counts, edges)), float
        )
        if counts.ndim != 1:
            raise ValueError(f"counts must be one-dimensional, got shape {counts.shape}")
        if not isinstance(density, bool | np.bool_):
            raise TypeError(f"density must be True or False, got {checks.short_repr(density)}")
        edges = checked_edges("edges", edges, bins=len(counts), empty=counts == 0)
        # Dividing by the greatest height keeps the products with the widths from overflowing.
        mass = counts / counts.max() * np.diff(edges) if density else counts
        kept = mass > 0
        lows, highs = edges[:-1][kept], edges[1:][kept]
        self._build(
            Pieces(lows, highs, mass[kept], straight(len(lows))), support=(lows[0], highs[-1])
        )
        self._arguments = {"counts": counts, "edges": edges, "density": bool(density)}

    def _between(self, low: float, high: float) -> Distribution:
        pieces = self._pieces_between(low, high)
        edges = np.union1d(pieces.low, pieces.high)
        counts = np.zeros(len(edges) - 1)
        counts[np.searchsorted(edges, pieces.low)] = pieces.mass
        return Histogram(counts, edges)


def _with_empty_bins_zeroed(counts: ArrayLike, edges: ArrayLike) -> ArrayLike:
    """Replace by 0 the NaN that `numpy.histogram` gives as the density of a bin with no width."""
    heights, ends = checks.real_array("counts", counts), checks.real_array("edges", edges)
    if heights.ndim != 1 or ends.shape != (heights.size + 1,):
        return heights
    return np.where(np.isnan(heights) & (ends[:-1] == ends[1:]), 0, heights)


def checked_edges(name: str, edges: ArrayLike, bins: int, empty: ArrayLike = False) -> np.ndarray:
    """Return the `bins + 1` edges as a read-only array, or raise unless they rise in finite steps.

    `empty` is a mask of the bins with no mass, whose two edges may be equal.
    """
    array = checks.frozen(checks.within(name, edges, checks.FINITE), float)
    if array.shape != (bins + 1,):
        raise ValueError(f"{name} must have shape ({bins + 1},) for {bins} bins, got {array.shape}")

    def rises(low: np.ndarray, high: np.ndarray, empty: np.ndarray) -> np.ndarray:
        return ((low < high) | (empty & (low == high))) & (high - low < math.inf)

    index = checks.first_failure(rises, array[:-1], array[1:], np.asarray(empty))
    if index is not None:
        pair = array[index[0] : index[0] + 2].tolist()
        raise ValueError(f"{name} must rise in finite steps, got {pair}{checks.at(index)}")
    return array
