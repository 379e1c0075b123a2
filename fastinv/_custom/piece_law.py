"""Distributions that are a table of polynomial pieces."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._engine.law import Kernel, Law
from .._simd.lanes import F64, I64, Lanes, clamp, floor, maximum, minimum
from .._simd.probability import Probability
from .._tables.pieces import Pieces, straight
from .._tables.piece_table import PieceTable, cut, overflowing, table_parameters
from .._core.distribution import NO_MASS, Distribution
from .category_laws import checked_weights


def _to_count(x: Lanes) -> Lanes:
    return clamp(floor(x), 1024 - 2.0**63, 2.0**63 - 1024).to(I64)


@dataclass(frozen=True)
class _PiecewiseLaw(Law):
    """Parameters: the ends of the support, then the table. An integer law rounds down."""

    integer: bool = False
    has_shortcut = scalar_only = True

    @property
    def unbounded(self) -> bool:  # type: ignore[override]
        return self.integer

    def shortcut(self, p: Probability, *params: Any) -> tuple[Lanes, Lanes]:
        x, unsettled = PieceTable(*params[2:]).guess(p)
        return minimum(_to_count(x), params[1]) if self.integer else x, unsettled

    def quantile(self, p: Probability, *params: Any) -> Lanes:
        x, low, high = PieceTable(*params[2:]).quantile(p)
        return _to_count(minimum(x, maximum(high - 1, low))) if self.integer else x

    def probability(self, x: Lanes, *params: Any) -> Probability:
        table = PieceTable(*params[2:])
        if self.integer:  # all that rounds down to x: up to the double before x + 1
            following = x.to(F64) + 1
            return table.probability(following - maximum(abs(following) * 2.0**-52, 1e-300))
        return table.probability(x)

    def probability_anywhere(self, x: Lanes, *params: Any) -> Probability:
        return self.probability(x, *params)  # the table knows of an atom at the lower end

    def support(self, *params: Any) -> tuple[Any, Any]:
        return params[0], params[1]


class Piecewise(Distribution):
    _pieces: Pieces

    def _build(self, pieces: Pieces, support: tuple[float, float], lattice: bool = False) -> None:
        if overflowing(pieces).any():
            reach = f"{pieces.low[0]} to {pieces.high[-1]}"
            raise ValueError(f"support must stay clear of float64's limit, got mass from {reach}")
        convert = (lambda end: int(checks.floor_to_int64(np.asarray(end)))) if lattice else float
        params = (*map(convert, support), *table_parameters(pieces))
        vars(self).update(_pieces=pieces, _exact=Kernel(_PiecewiseLaw(lattice), params))

    def _cut(self, low: float, high: float) -> Pieces:
        if self._exact.law.integer:
            pieces = cut(self._pieces, np.ceil(low), np.floor(high) + 1, keep_high=False)
        else:
            pieces = cut(self._pieces, low, high)
        if not pieces.mass.size:
            raise ValueError(f"{NO_MASS}, got {low=} and {high=}")
        return pieces


def scalar_bounds(low: np.ndarray, high: np.ndarray) -> tuple[float, float]:
    return checks.scalar("low", low, checks.NOT_NAN), checks.scalar("high", high, checks.NOT_NAN)


class Histogram(Piecewise):
    """Constant density within each bin, from what `numpy.histogram` returns.

    `counts` are the bins' masses, or their heights if `density` is true.
    """

    def __init__(self, counts: ArrayLike, edges: ArrayLike, *, density: bool = False) -> None:
        counts = checks.frozen(checked_weights("counts", _without_0_by_0(counts, edges)), float)
        if counts.ndim != 1:
            raise ValueError(f"counts must be one-dimensional, got shape {counts.shape}")
        if not isinstance(density, bool | np.bool_):
            raise TypeError(f"density must be True or False, got {checks.shown(density)}")
        edges = checked_edges("edges", edges, len(counts), counts == 0)
        mass = counts / counts.max() * np.diff(edges) if density else counts
        kept = mass > 0
        lows, highs = edges[:-1][kept], edges[1:][kept]
        self._build(Pieces(lows, highs, mass[kept], straight(len(lows))), (lows[0], highs[-1]))
        vars(self)["_arguments"] = {"counts": counts, "edges": edges, "density": bool(density)}

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        pieces = self._cut(*scalar_bounds(low, high))
        edges = np.union1d(pieces.low, pieces.high)
        counts = np.zeros(len(edges) - 1)
        counts[np.searchsorted(edges, pieces.low)] = pieces.mass
        return Histogram(counts, edges)


def _without_0_by_0(counts: ArrayLike, edges: ArrayLike) -> ArrayLike:
    """`numpy.histogram` gives NaN as the density of an empty bin with no width."""
    heights, ends = checks.real_array("counts", counts), checks.real_array("edges", edges)
    if heights.ndim != 1 or ends.shape != (heights.size + 1,):
        return heights
    return np.where(np.isnan(heights) & (ends[:-1] == ends[1:]), 0, heights)


def checked_edges(name: str, edges: ArrayLike, bins: int, empty: ArrayLike = False) -> np.ndarray:
    """An edge may repeat round a bin that is `empty`."""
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
