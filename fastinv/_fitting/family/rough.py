"""Fit the CDF of one column, where its quantile is too rough for `column`.

`_tables/rough_table.py` describes the result. A cell's edges are polynomials in the column's `t`,
called *curves* here. Any curves would be valid, since the error of the result is measured. But the
CDF varies least across a column if they move with the density's features. So the first curves are
*anchors*: the ends of the support and the breakpoints, and others if those fail. The remaining
curves keep their relative places between those.

As in `column`, a polynomial interpolates on 8 by 8 Chebyshev-Lobatto points and is measured on 15
by 15. A cell that fails is divided along x. If the error across the column is too large, `TooRough`
asks the caller for a narrower one. Arrays are indexed by node, cell and point along the cell.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from ..._tables.polynomial_grid import ROW
from ..._tables.rough_table import RoughCells
from ..doubles import Floats, Mask
from .column import (
    ACROSS_BUDGET,
    ALL_NODES,
    COARSE_MASS,
    FORGIVEN_ULPS,
    PEAK_BETWEEN_NODES,
    POINTS,
    TO_POWERS,
    TooRough,
    allowed_error,
    to_series,
)
from .nodes import Nodes

_S = POINTS + 0.5  # the points along a cell
_S_TO_SERIES, _S_POWERS = to_series(POINTS), np.vander(_S, ROW, increasing=True)
_SERIES_TO_S_POWERS = np.transpose(
    [
        np.pad(Chebyshev.basis(n, [0, 1]).convert(kind=Polynomial).coef, (0, ROW - 1 - n))
        for n in range(ROW)
    ]
)
_MIDDLE_NODE = POINTS.size // 2
# The rest are heuristics, which affect only the table's size and the time to fit it.
_FOLLOWED_TAILS = np.array([1 / 8, -1 / 8])  # These quantiles lie in the outermost large modes.
_NEGLIGIBLE_TAIL = 1e-18  # The table ends where less than this lies beyond at every node.
_MOST_PARTS, _MOST_ROUNDS, _MOST_CELLS = 4, 64, 2**12


class _Cells(NamedTuple):
    """Fitted cells. `low` and `high` are curves, by cell and power of t."""

    low: Floats
    high: Floats
    cdf: Floats  # by cell, power of t and power of s
    is_upper: Mask
    error: Floats
    excess: Floats  # the error over what is allowed

    def take(self, index: np.ndarray) -> "_Cells":
        return _Cells._make(field[index] for field in self)


class _CellFitter:
    """Fits and measures many cells of one column at once. `value_t` is t at each node."""

    def __init__(self, nodes: Nodes, value_t: Floats, tol: float) -> None:
        self.nodes, self.value_t, self.tol = nodes, value_t, tol
        self.value_to_series = to_series(value_t)
        self.value_powers = np.vander(value_t, ROW, increasing=True)
        half = np.array([0.5])
        self.median = nodes.quantiles(np.array([_MIDDLE_NODE]), half, half < 0)[0, 0, 0]

    def curves(self, samples: Floats) -> Floats:
        """Return the polynomials in t through `samples`, whose first axis has every other node.

        The middle sample is taken out, so that a constant is exact and rounding scales with change.
        """
        middle = samples[ROW // 2]
        series = np.tensordot(self.value_to_series, samples - middle, axes=1)
        powers = np.tensordot(TO_POWERS, series, axes=1)
        powers[0] += middle
        return np.moveaxis(powers, 0, 1)

    def at_nodes(self, curves: Floats) -> Floats:
        return self.value_powers @ curves.T

    def first_edges(self, anchors: Floats, stretch: Floats) -> Floats:
        """Return curves through the edges that the quadrature chose at the middle node.

        Beyond the outermost anchors, distances are multiplied by the curve `stretch`.
        """
        marks, places = self.nodes.edges(_MIDDLE_NODE), self.at_nodes(anchors)[_MIDDLE_NODE]
        ends = self.nodes.supports[_MIDDLE_NODE]
        first, last = np.where(np.isfinite(ends), places[[0, -1]], ends)
        marks = marks[(marks > first) & (marks < last) & ~np.isin(marks, places)]
        after = np.searchsorted(places, marks)
        sides = np.array([np.maximum(after - 1, 0), np.minimum(after, places.size - 1)])
        span = np.diff(places[sides], axis=0).T
        # Each mark is measured from its nearer anchor, so that it keeps its digits beside a pole.
        nearer = np.choose(abs(marks - places[sides]).argmin(axis=0), sides)
        unit = np.where(span > 0, (anchors[sides[1]] - anchors[sides[0]]) / span, stretch)
        curves = np.vstack([anchors, anchors[nearer] + (marks - places[nearer])[:, None] * unit])
        curves = curves[np.argsort(np.append(places, marks), kind="stable")]
        x = self.at_nodes(curves)
        below, above = (
            abs(self.nodes.tails(ALL_NODES, x, np.array(side))).max(axis=0)
            for side in (False, True)
        )
        start, stop = (
            np.flatnonzero(below > _NEGLIGIBLE_TAIL),
            np.flatnonzero(above > _NEGLIGIBLE_TAIL),
        )
        curves = curves[max(start[0] - 1, 0) : stop[-1] + 2] if start.size and stop.size else curves
        # Mass beyond the outermost curves at an infinite end is lost, so it counts as an error.
        lost = np.where(np.isinf(ends), [below[0], above[-1]], 0)
        if (excess := lost.max() / allowed_error(np.array(0.0), self.tol)) > 1 or len(curves) < 2:
            raise TooRough(
                int(lost.argmax()), places[-lost.argmax()], is_across=True, excess=excess
            )
        return curves

    def fitted(self, low: Floats, high: Floats) -> _Cells:
        """Return the cells between these curves, or raise if one varies too much across."""
        starts, widths = self.at_nodes(low)[..., None], self.at_nodes(high - low)[..., None]
        x, is_upper = starts + widths * _S, starts[_MIDDLE_NODE] >= self.median
        tails = self.nodes.tails(ALL_NODES, x, is_upper)
        samples = tails[::2, :, ::2]
        along = (samples - samples[..., :1]) @ _S_TO_SERIES.T @ _SERIES_TO_S_POWERS.T
        along[..., 0] = samples[..., 0]
        cdf = self.curves(along)
        errors = abs((self.value_powers @ cdf @ _S_POWERS.T).swapaxes(0, 1) - tails)
        allowed = allowed_error(abs(tails).max(axis=(0, 2)), self.tol)[:, None]
        if (doubtful := ~(errors <= allowed).all(axis=(0, 2))).any():
            own = x[:, doubtful], is_upper[doubtful], allowed[doubtful]
            errors[:, doubtful] = np.maximum(errors[:, doubtful] - self._forgiven(*own), 0)
        errors = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
        excess = (errors / allowed).max(axis=(0, 2))
        # At the interpolated points but between the interpolated nodes, all the error is across.
        across = np.where(excess > 1, (errors / allowed)[1::2, :, ::2].max(axis=(0, 2)), 0)
        if across.max() > ACROSS_BUDGET:
            worst = _MIDDLE_NODE, across.argmax(), ROW
            raise TooRough(tails[worst] % 1, x[worst], is_across=True, excess=across.max())
        return _Cells(low, high, cdf, is_upper[:, 0], errors.max(axis=(0, 2)), excess)

    def _forgiven(self, x: Floats, is_upper: Mask, allowed: Floats) -> Floats:
        """Return the mass within a few doubles of each point, where doubles are coarse."""
        ulp = np.spacing(abs(x).max(axis=(0, 2), keepdims=True))
        below, above = (
            self.nodes.tails(ALL_NODES, x + way * (FORGIVEN_ULPS / 2) * ulp, is_upper)
            for way in (-1, 1)
        )
        mass = (above - below).max(axis=0)
        return np.where(mass > FORGIVEN_ULPS * COARSE_MASS * allowed, mass, 0)

    def refined(self, edges: Floats) -> _Cells:
        """Return the cells between these curves, divided until they pass, in order of x."""
        is_open = (self.at_nodes(np.diff(edges, axis=0)) > 0).any(axis=0)
        cells = self.fitted(edges[:-1][is_open], edges[1:][is_open])
        for _ in range(_MOST_ROUNDS):
            if not (fails := cells.excess > 1).any():
                return cells
            # Dividing a cell in n should divide its error by n**ROW. The 1.1 is a margin.
            parts = np.where(
                fails, np.clip(np.ceil(1.1 * cells.excess ** (1 / ROW)), 2, _MOST_PARTS), 1
            )
            if parts.sum() > _MOST_CELLS:
                break
            parent = np.repeat(np.arange(parts.size), parts.astype(int))
            number = (np.arange(parent.size) - (np.cumsum(parts) - parts)[parent])[:, None]
            cells, is_new = cells.take(parent), fails[parent]
            step = (cells.high - cells.low) / parts[parent, None]
            high = np.where(
                number + 1 < parts[parent, None], cells.low + (number + 1) * step, cells.high
            )
            new = self.fitted((cells.low + number * step)[is_new], high[is_new])
            for field, values in zip(cells, new, strict=True):
                field[is_new] = values
        worst = cells.take(np.array(cells.excess.argmax()))
        raise TooRough(worst.cdf[0, 0] % 1, worst.low[0], is_across=False)

    def standing(self, anchors: Floats) -> Floats:
        """Return the anchors with a constant on each side of those that move, where there is room.

        Curves between two constants stand still, which suits a corner that no breakpoint marks.
        """
        x = self.at_nodes(anchors)
        least, most, travel = x.min(axis=0), x.max(axis=0), np.ptp(x, axis=0)
        # Each constant is clear of its anchor's path by half of that path, a heuristic.
        places = np.append(least - travel / 2, most + travel / 2)[np.tile(travel > 0, 2)][:, None]
        is_clear = ((places < least) | (places > most)).all(axis=1, keepdims=True)
        low, high = self.nodes.supports[_MIDDLE_NODE]
        places = places[is_clear & (places > low) & (places < high)]
        return self._in_order(anchors, places[:, None] * np.eye(ROW)[0])

    def _in_order(self, *curves: Floats) -> Floats:
        joined = np.vstack(curves)
        return joined[np.argsort(self.at_nodes(joined)[_MIDDLE_NODE], kind="stable")]

    def following(self, anchors: Floats) -> tuple[Floats, Floats]:
        """Return the anchors with two curves that follow quantiles, and the curves' relative gap.

        A curve that would cross an anchor is left out.
        """
        found = self.nodes.quantiles(ALL_NODES, _FOLLOWED_TAILS, _FOLLOWED_TAILS < 0)[0]
        # A parabola follows the drift, and ignores any roughness of the quantile itself.
        series = chebyshev.chebfit(2 * self.value_t, np.nan_to_num(found), deg=2)
        curves = (TO_POWERS[:, :3] @ series).T
        gap = self.at_nodes(curves[1] - curves[0])
        if not gap.min() > 0:
            raise TooRough(0.5, self.median, is_across=True)
        sides = np.sign(self.at_nodes(curves)[:, :, None] - self.at_nodes(anchors)[:, None])
        joined = self._in_order(anchors, curves[(sides == sides[0]).all(axis=(0, 2))])
        return joined, (curves[1] - curves[0]) / gap[_MIDDLE_NODE]


def fit_rough_column(
    nodes: Nodes, value_t: Floats, landmarks: Floats, tol: float
) -> tuple[RoughCells, float]:
    """Return the cells of one column and their u-error against `nodes`, or raise `TooRough`.

    `landmarks` has a sorted row for each node: the support's finite ends and the breakpoints.
    """
    fitter, constant = _CellFitter(nodes, value_t, tol), np.eye(ROW)[0]
    anchors = fitter.curves(landmarks[::2])
    plain = anchors if len(anchors) else fitter.median * constant[None]
    frames = [lambda: (plain, constant), lambda: fitter.following(anchors)]
    if anchors[:, 1:].any():
        frames.append(lambda: (fitter.standing(anchors), constant))
    failures = []
    for frame in frames:
        try:
            cells = fitter.refined(fitter.first_edges(*frame()))
            break
        except TooRough as failure:
            failures.append(failure)
    else:
        raise next((failure for failure in failures if failure.is_across), failures[0])
    sizes = np.array([[len(cells.cdf)], [np.count_nonzero(~cells.is_upper)]])
    column = RoughCells(sizes[0], sizes[1], cells.low, cells.high - cells.low, cells.cdf)
    return column, float(PEAK_BETWEEN_NODES * cells.error.max())
