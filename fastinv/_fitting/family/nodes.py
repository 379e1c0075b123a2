"""Integrate a family's density at several values, as the reference for one column.

The *nodes* of a column are the 15 values of the parameter at which `column` interpolates and
measures. `fit` builds a `Nodes` for them, and `column` calls its `tails` and `quantiles`.

The method is adaptive Clenshaw-Curtis quadrature, for all nodes in one set of arrays. Each node's
support is divided into intervals of x, called cells in this file. On each, the density is
interpolated at the Chebyshev-Lobatto points `polynomials.NODES`, and the last terms of the series
estimate the error. The series' integral is the CDF, and Newton's method inverts it. Next to a pole
at an end of the support or a breakpoint, a power law from `poles` takes the place of cells.

A probability here is a *signed tail*: `F(x)` on the lower side and `F(x) - 1` on the upper. It
rises with x and keeps its digits at both ends. Side 0 is the lower and side 1 the upper.

A *column* is an interval of the parameter. A pole's `reach` is the signed distance over which its
power law holds, so it is negative at the upper end.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .. import polynomials
from ..doubles import Floats, Mask, spacing
from ..poles import PowerLaw, find_poles, mass_within
from ..polynomials import NODES, nodes_between

FamilyDensity = Callable[[Floats, float], Floats]

# These thresholds are heuristics that decide how far to refine. `fit` checks the summed error.
# A cell passes if its error is this fraction of tol, so a few hundred such cells fit the budget.
_CELL_BUDGET = 1e-3
# A cell also passes with this fraction of tol relative to its own mass, as all such errors sum to
# no more than that. This keeps noise in the density from splitting heavy cells for ever.
_RELATIVE_BUDGET = 0.05
# Tails are fitted to a relative accuracy, which the reference must exceed. So for the first rounds,
# a light cell is refined to `_TAIL_ACCURACY` of its own mass, or `_TAIL_FLOOR` of the total.
_TAIL_ACCURACY, _TAIL_FLOOR, _TAIL_ROUNDS = 1e-7, 1e-19, 12
_MOST_ROUNDS = 40
_MOST_CELLS = 2**13  # The limit is for each node, on average.
_FEWEST_ULPS = 64  # A narrower cell has too few doubles to be worth splitting.
_DISTINCT_NODES_ULPS = 2**10  # In a wider cell, the quadrature points round to distinct doubles.
_NEWTON_STEPS = 5  # They start between two neighbouring quadrature points, so few are needed.
_QUARTERS = np.arange(1, 4)[:, None] / 4
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES[:, 0] - 1, NODES.size - 1))


class _Cells(NamedTuple):
    """The cells of all nodes, with one element or row of each array for each cell."""

    owner: np.ndarray  # the index of the node
    low: Floats
    high: Floats
    mass: Floats
    error: Floats
    has_bad_values: Mask  # the function was negative or not finite at a point
    heights: Floats  # the density at the quadrature points, times the width

    def take(self, index: np.ndarray) -> "_Cells":
        return _Cells._make(field[index] for field in self)


def _joined(*parts: _Cells) -> _Cells:
    return _Cells._make(map(np.concatenate, zip(*parts, strict=True)))


def _measured(
    density: FamilyDensity, values: Floats, owner: np.ndarray, low: Floats, high: Floats
) -> _Cells:
    """Return the cells `[low, high]`, each integrated at the value `values[owner]`."""
    width, ulp = high - low, spacing(low, high)
    # The points stay strictly inside, since an edge may be a pole or a jump.
    x = np.clip(nodes_between(low, high), np.nextafter(low, high), np.nextafter(high, low))
    f = np.empty_like(x)
    for index in np.unique(owner):
        f[:, owner == index] = density(x[:, owner == index], float(values[index]))
    heights = f * width
    is_good = (heights >= 0) & (heights < np.inf)
    heights[~is_good] = 0
    # Rounding the points to doubles can change the mass by about this much. Where that shows in
    # the total, the heights are interpolated back to the exact points. The heuristic 1e-15 is a
    # few roundings of the total.
    jitter = np.ptp(heights, axis=0) * (ulp / width)
    mass = polynomials.running_integral(heights)[-1]
    scale = np.bincount(owner, mass)[owner]
    moved = (jitter > 1e-15 * scale) & (width > _DISTINCT_NODES_ULPS * ulp)
    if moved.any():
        t = (x[:, moved] - low[moved]) / width[moved]
        heights[:, moved] = polynomials.moved_to_nodes(t, heights[:, moved])
        mass = polynomials.running_integral(heights)[-1]
    error = polynomials.integral_error(polynomials.roughness(heights))
    has_bad_values = np.asarray(~is_good.all(axis=0))
    return _Cells(owner, low, high, np.maximum(mass, 0), error, has_bad_values, heights.T)


def _quartered(cells: _Cells, supports: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Split each cell in four, and return the parts' owners, low edges and high edges.

    A cell's anchor is the nearest of 0 and the ends of the support, where densities often behave
    like powers. If the distance from it more than doubles over the cell, the split is geometric in
    that distance. Otherwise it is even.
    """
    anchors = np.vstack([supports[cells.owner].T, np.zeros(cells.low.size)])
    anchor = np.choose(
        np.minimum(abs(anchors - cells.low), abs(anchors - cells.high)).argmin(0), anchors
    )
    near, far = np.sort([abs(cells.low - anchor), abs(cells.high - anchor)], axis=0)
    # A cell that touches its anchor has no ratio of distances, so a heuristic 2**24 is used.
    near = np.where(near > 0, near, np.maximum(far * 2.0**-24, np.spacing(abs(anchor))))
    by_ratio = (
        anchor + np.where(cells.high > anchor, 1, -1) * near ** (1 - _QUARTERS) * far**_QUARTERS
    )
    inner_edges = np.where(
        far > 2 * near, by_ratio, cells.low + (cells.high - cells.low) * _QUARTERS
    )
    edges = np.sort([cells.low, *np.clip(inner_edges, cells.low, cells.high), cells.high], axis=0)
    kept = edges[:-1] < edges[1:]
    return np.broadcast_to(cells.owner, kept.shape)[kept], edges[:-1][kept], edges[1:][kept]


def _poles(
    density: FamilyDensity, value: float, support: Floats, breakpoints: Floats
) -> list[PowerLaw]:
    """Return a power law for each side of a finite end or a breakpoint that has a pole."""
    edges = np.unique([*support, *breakpoints])
    lows, highs = (own[np.isfinite(own)] for own in (edges[:-1], edges[1:]))
    marks, sides = np.append(lows, highs), np.repeat([1.0, -1.0], [lows.size, highs.size])
    # A step is one double inwards, but next to 0 it is 2**-980, at which 1 / x is still finite.
    steps = sides * np.maximum(np.spacing(abs(marks)), 2.0**-980)
    near, far = density(marks + steps * [[1], [16]], value)
    # Only a pole rises by 1% within 16 doubles of a mark, so most densities skip the search.
    if not (near > 1.01 * far).any():
        return []
    return find_poles(lambda x: density(x, value), np.unique(marks), low=lows, high=highs)


class Nodes:
    """The normalized CDF and quantile of `density(x, value)` at each of `values`.

    `supports` has a row for each node. `meshes` has the edges of each node's first cells, and
    `breakpoints` its marks inside the support. No mass is sought beyond a mesh at an infinite end.
    The caller must check the first two of these attributes:

    - `error_estimate` is the estimated error of each node's tails.
    - `has_bad_values` tells that the function was negative or not finite at a point of a cell with
      mass. It was taken as 0 there.
    - `has_poles` tells, for each side, whether any node has a pole there.
    - `totals` is the integral of the density at each node.
    """

    def __init__(
        self,
        density: FamilyDensity,
        values: Floats,
        supports: Floats,
        meshes: list[Floats],
        breakpoints: list[Floats],
        tol: float,
    ) -> None:
        """Model the poles, refine the cells, and keep the series of each normalized cell."""
        self.values, self.supports, count = values, supports, values.size
        poles = [_poles(density, *node) for node in zip(values, supports, breakpoints, strict=True)]
        self._poles = [
            [p for p in own if p.location in ends]
            for own, ends in zip(poles, supports, strict=True)
        ]
        self._inner_poles = [
            (index, pole)
            for index, own in enumerate(poles)
            for pole in own
            if pole.location not in supports[index]
        ]
        at_poles, self.error_estimate = np.zeros((2, count)), np.zeros(count)
        edges = []
        for index, (mesh, support) in enumerate(zip(meshes, supports, strict=True)):
            inner = support.copy()
            for pole in self._poles[index]:
                side = int(pole.reach < 0)
                inner[side] = pole.location + pole.reach
                at_poles[side, index] = _pole_mass(pole)
                self.error_estimate[index] += pole.error_estimate
            marks = [*inner[np.isfinite(inner)], np.clip(0.0, mesh.min(), mesh.max())]
            marks += [*breakpoints[index], *(pole.location + pole.reach for pole in poles[index])]
            edges.append(np.unique(np.clip(np.append(mesh, marks), *inner)))
        self.has_poles = at_poles.any(axis=1)
        cells = self._refined(density, edges, at_poles.sum(axis=0), tol)

        # Sorted like this, each node's cells are one slice, in order of x.
        cells = cells.take(np.lexsort((cells.low, cells.owner)))
        self.totals = np.bincount(cells.owner, cells.mass, count) + at_poles.sum(axis=0)
        self._low, self._high = cells.low, cells.high
        bounds = np.searchsorted(cells.owner, np.arange(count + 1))
        self._slices = [slice(*pair) for pair in itertools.pairwise(bounds)]
        heights, mass = cells.heights.T / self.totals[cells.owner], cells.mass.copy()
        self._density_series = _TO_SERIES @ heights
        self._integral_series = chebyshev.chebint(self._density_series, lbnd=-1, scl=0.5)
        self._starts = np.empty((2, mass.size))  # the signed tails at each cell's low end
        for own, total, ends in zip(self._slices, self.totals, at_poles.T, strict=True):
            self._starts[0, own] = np.cumsum(np.append(ends[0], mass[own]))[:-1] / total
            self._starts[1, own] = -np.cumsum(np.append(ends[1], mass[own][::-1]))[:0:-1] / total
        # This is the mass from a cell's low edge to each quadrature point but the last.
        self._running = polynomials.running_integral(heights)[:-1].T

        self.error_estimate += np.bincount(cells.owner, cells.error, count)
        # At an infinite end, the outermost cell's mass stands for the mass beyond the mesh.
        for side, outermost in enumerate((bounds[:-1], bounds[1:] - 1)):
            self.error_estimate += np.where(np.isinf(supports[:, side]), mass[outermost], 0)
        self.error_estimate /= self.totals

    def _refined(
        self, density: FamilyDensity, edges: list[Floats], pole_mass: Floats, tol: float
    ) -> _Cells:
        """Return the cells between `edges`, quartered until they pass or a limit is reached.

        `pole_mass` is each node's mass outside the cells. This also sets `has_bad_values`.
        """
        count = self.values.size
        owner = np.repeat(np.arange(count), [own.size - 1 for own in edges])
        low, high = (np.concatenate([own[part] for own in edges]) for part in np.s_[:-1, 1:])
        is_plain = np.ones(owner.size, bool)
        for index, pole in self._inner_poles:
            start, stop = pole.interval
            is_plain &= (owner != index) | (low < start) | (high > stop)
        cells = _measured(density, self.values, owner[is_plain], low[is_plain], high[is_plain])
        # A power law inside the support is a cell with no heights, which `tails` fills in.
        modelled = [
            _Cells._make(
                np.array([field])
                for field in (
                    index,
                    *pole.interval,
                    _pole_mass(pole),
                    pole.error_estimate,
                    False,
                    np.zeros(NODES.size),
                )
            )
            for index, pole in self._inner_poles
        ]
        self.has_bad_values = False
        for rounds in range(_MOST_ROUNDS):
            # An unresolved cell can overstate its mass by any factor. The 1e-3 is a heuristic.
            resolved = np.where(cells.error < 1e-3 * cells.mass, cells.mass, 0)
            total = (np.bincount(cells.owner, resolved, count) + pole_mass)[cells.owner]
            allowed = _CELL_BUDGET * tol * total
            self.has_bad_values |= bool((cells.has_bad_values & (cells.mass > allowed)).any())
            if rounds < _TAIL_ROUNDS:
                allowed = np.clip(_TAIL_ACCURACY * cells.mass, _TAIL_FLOOR * total, allowed)
            must_split = cells.error > np.maximum(
                allowed, min(_RELATIVE_BUDGET * tol, _TAIL_ACCURACY) * cells.mass
            )
            must_split &= cells.high - cells.low > _FEWEST_ULPS * spacing(cells.low, cells.high)
            # Quartering a cell adds three.
            if not must_split.any() or cells.low.size + 3 * must_split.sum() > _MOST_CELLS * count:
                break
            parts = _measured(
                density, self.values, *_quartered(cells.take(must_split), self.supports)
            )
            cells = _joined(cells.take(~must_split), parts)
        return _joined(cells, *modelled)

    def edges(self, row: int) -> Floats:
        """Return the edges of a node's cells, which crowd wherever its density is rough."""
        own = self._slices[row]
        return np.append(self._low[own], self._high[own][-1])

    def tails(self, rows: np.ndarray, x: Floats, is_upper: Mask) -> Floats:
        """Return the signed tails at `x`, which has a row for each of the nodes `rows`.

        `is_upper` chooses the side, and broadcasts against one row.
        """
        cell = np.empty(x.shape, np.intp)
        for row, index in enumerate(rows):
            own = self._slices[index]
            cell[row] = own.start + np.searchsorted(self._low[own][1:], x[row], side="right")
        low = self._low[cell]
        t = np.clip(2 * ((x - low) / (self._high[cell] - low)) - 1, -1, 1)
        found = self._starts[is_upper.astype(np.intp), cell] + _clenshaw(
            self._integral_series, cell, t
        )
        for row, index in enumerate(rows):
            for pole in self._poles[index]:
                near = (x[row] - pole.location) / pole.reach < 1
                inside = pole.cumulative(np.clip(x[row][near], *pole.interval))
                # `inside` is measured from the pole, so the other side's tail differs from it by 1.
                side_offset = float(pole.reach < 0) - np.broadcast_to(is_upper, x.shape[1:])[near]
                found[row][near] = inside / self.totals[index] + side_offset
        for index, pole in self._inner_poles:
            start, stop = pole.interval
            near = (rows == index).reshape(-1, *[1] * (x.ndim - 1)) & (x > start) & (x < stop)
            inside = pole.cumulative(x[near]) - pole.cumulative(np.array(start))
            found[near] += inside / self.totals[index]
        return found

    def quantiles(self, rows: np.ndarray, tails: Floats, is_upper: Mask) -> Floats:
        """Return x, `log(x - low)` and `log(high - x)` at signed `tails`, for the nodes `rows`.

        The shape is `(3, rows.size, tails.size)`. `low` and `high` are the ends of the support. The
        logarithms are computed without rounding x, so they keep their digits next to an end. Beside
        a pole inside the support, x is only somewhere within its power law's reach.
        """
        # Each quantile is first bracketed between two quadrature points. Here t is in [-1, 1].
        point, side = np.empty((rows.size, tails.size), np.intp), is_upper.astype(np.intp)
        steps = NODES.size - 1
        for row, index in enumerate(rows):
            own = self._slices[index]
            for which in (0, 1):
                known = (self._starts[which, own, None] + self._running[own]).ravel()
                found = np.searchsorted(np.maximum.accumulate(known[1:]), tails[side == which])
                point[row, side == which] = steps * own.start + found
        cell, step = np.divmod(point, steps)
        wanted = tails - self._starts[side, cell]
        least, most = 2 * NODES[step, 0] - 1, 2 * NODES[step + 1, 0] - 1
        t = (least + most) / 2
        for _ in range(_NEWTON_STEPS):
            residual = _clenshaw(self._integral_series, cell, t) - wanted
            # The factor 2 is there because t spans 2 over a cell.
            change = 2 * residual / _clenshaw(self._density_series, cell, t)
            t = np.clip(t - np.nan_to_num(change), least, most)
        low, (first, last) = self._low[cell], self.supports[rows].T[..., None]
        offset = (self._high[cell] - low) * ((t + 1) / 2)
        result = np.array([low + offset, np.log(low - first + offset), np.log(last - low - offset)])
        for row, index in enumerate(rows):
            for pole in self._poles[index]:
                end = int(pole.reach < 0)
                mass = np.where(side == end, abs(tails), 1 - abs(tails)) * self.totals[index]
                near = mass < _pole_mass(pole)
                logs = _log_distance(pole, mass[near])
                x = pole.location + np.sign(pole.reach) * np.exp(logs)
                result[:, row, near] = x, np.log(x - first[row]), np.log(last[row] - x)
                result[1 + end, row, near] = logs
        return result


def _pole_mass(pole: PowerLaw) -> Floats:
    """Return the mass of a power law over its whole reach."""
    return mass_within(distance=1.0, power=pole.power, tilt=pole.tilt, weight=pole.weight)


def _log_distance(pole: PowerLaw, mass: Floats) -> Floats:
    """Return the logarithm of the distance from the pole within which it has `mass`.

    This inverts the pure power, and corrects once for the linear factor (`tilt`), which is slight.
    """
    logs = np.log(mass * pole.power / pole.weight) / pole.power
    logs -= np.log1p(pole.tilt * np.exp(logs) * pole.power / (pole.power + 1)) / pole.power
    return logs + np.log(abs(pole.reach))


def _clenshaw(terms: Floats, cell: np.ndarray, t: Floats) -> Floats:
    """Evaluate the Chebyshev series `terms[:, cell]` at `t`, by Clenshaw's recurrence."""
    twice, this, after = 2 * t, terms[-1].take(cell), np.zeros(t.shape)
    for term in terms[-2:0:-1]:
        this, after = term.take(cell) + twice * this - after, this
    return terms[0].take(cell) + t * this - after
