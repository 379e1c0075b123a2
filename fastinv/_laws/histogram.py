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
    """Constant density within each bin, from what `numpy.histogram` returns.

    `counts` are the bins' masses, or their heights if `density` is true.

    Parameters
    ----------
    counts : array_like
        Finite and at least 0, and not all 0.
    edges : array_like
        Finite and rising, one more than `counts`.
    density : bool
        Whether `counts` are heights.

    Examples
    --------
    >>> fi.Histogram([1, 3], [0, 1, 2]).ppf([0.25, 0.625]).round(3)
    array([1. , 1.5])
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
