"""A family's exact tails and quantiles at several values, integrated together.

A probability here is a signed tail: `F(x)` below the median, and `F(x) - 1` above it.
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

Density = Callable[[Floats, float], Floats]

_CELL_SHARE = 1e-3  # of tol, for the error of one cell
_NOISE_SHARE = 0.05  # of tol, for its error relative to its own mass
_TAIL_ACCURACY, _TAIL_FLOOR, _TAIL_ROUNDS = 1e-7, 1e-19, 12
_MOST_ROUNDS = 40
_MOST_CELLS = 2**13  # for each value
_FEWEST_ULPS = 64
_DISTINCT_NODES_ULPS = 2**10
_NEWTON_STEPS = 5
_QUARTERS = np.arange(1, 4)[:, None] / 4
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES[:, 0] - 1, NODES.size - 1))


class _Cells(NamedTuple):
    owner: np.ndarray  # the index of the value
    low: Floats
    high: Floats
    mass: Floats
    error: Floats
    is_broken: Mask  # somewhere in it the function is not a density
    heights: Floats  # a row for each cell: the density at the nodes, times the width

    def take(self, index: np.ndarray) -> "_Cells":
        return _Cells._make(field[index] for field in self)


def _measured(
    density: Density, values: Floats, owner: np.ndarray, low: Floats, high: Floats
) -> _Cells:
    width, ulp = high - low, spacing(low, high)
    x = np.clip(nodes_between(low, high), np.nextafter(low, high), np.nextafter(high, low))
    f = np.empty_like(x)
    for index in np.unique(owner):
        f[:, owner == index] = density(x[:, owner == index], float(values[index]))
    heights = f * width
    is_good = (heights >= 0) & (heights < np.inf)
    heights[~is_good] = 0
    # What rounding the nodes to doubles can do to the mass.
    jitter = np.ptp(heights, axis=0) * (ulp / width)
    mass = polynomials.running_integral(heights)[-1]
    scale = np.bincount(owner, mass)[owner]
    moved = (jitter > 1e-15 * scale) & (width > _DISTINCT_NODES_ULPS * ulp)
    if moved.any():
        position = (x[:, moved] - low[moved]) / width[moved]
        heights[:, moved] = polynomials.moved_to_nodes(position, heights[:, moved])
        mass = polynomials.running_integral(heights)[-1]
    error = polynomials.integral_error(polynomials.roughness(heights))
    is_broken = np.asarray(~is_good.all(axis=0))
    return _Cells(owner, low, high, np.maximum(mass, 0), error, is_broken, heights.T)


def _quartered(cells: _Cells, supports: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Evenly, or by equal ratios of the distance from an end or 0 where that grows fast."""
    marks = np.vstack([supports[cells.owner].T, np.zeros(cells.low.size)])
    mark = np.choose(np.minimum(abs(marks - cells.low), abs(marks - cells.high)).argmin(0), marks)
    near, far = np.sort([abs(cells.low - mark), abs(cells.high - mark)], axis=0)
    near = np.where(near > 0, near, np.maximum(far * 2.0**-24, np.spacing(abs(mark))))
    by_ratio = mark + np.where(cells.high > mark, 1, -1) * near ** (1 - _QUARTERS) * far**_QUARTERS
    cuts = np.where(far > 2 * near, by_ratio, cells.low + (cells.high - cells.low) * _QUARTERS)
    edges = np.sort([cells.low, *np.clip(cuts, cells.low, cells.high), cells.high], axis=0)
    kept = edges[:-1] < edges[1:]
    return np.broadcast_to(cells.owner, kept.shape)[kept], edges[:-1][kept], edges[1:][kept]


def _poles(density: Density, value: float, support: Floats) -> list[PowerLaw]:
    steps = np.array([1.0, -1.0]) * np.maximum(np.spacing(abs(support)), 2.0**-980)
    ends = support[np.isfinite(support)]
    near, far = density((support + steps * [[1], [16]])[:, np.isfinite(support)], value)
    if not (near > 1.01 * far).any():
        return []
    return find_poles(lambda x: density(x, value), ends, support[:1], support[1:])


class Nodes:
    """`meshes` are the edges to start from. Arguments and results have a row for each value.

    `error_estimate` is the error of each value's tails. `is_broken` tells that a cell with mass had a point
    where the function was negative or not finite, which was taken as 0.
    """

    def __init__(
        self, density: Density, values: Floats, supports: Floats, meshes: list[Floats], tol: float
    ) -> None:
        self.values, self.supports, count = values, supports, values.size
        self._poles = [_poles(density, *node) for node in zip(values, supports, strict=True)]
        at_poles, self.error_estimate = np.zeros((2, count)), np.zeros(count)
        edges = []
        for index, (mesh, support) in enumerate(zip(meshes, supports, strict=True)):
            inner = support.copy()
            for pole in self._poles[index]:
                side = int(pole.reach < 0)
                inner[side] = pole.location + pole.reach
                at_poles[side, index] = mass_within(1.0, pole.power, pole.tilt, pole.weight)
                self.error_estimate[index] += pole.error_estimate
            marks = [*inner[np.isfinite(inner)], np.clip(0.0, mesh.min(), mesh.max())]
            edges.append(np.unique(np.clip(np.append(mesh, marks), *inner)))
        self.has_poles = at_poles.any(axis=1)  # by side
        cells = self._refined(density, edges, at_poles.sum(axis=0), tol)

        cells = cells.take(np.lexsort((cells.low, cells.owner)))
        self._totals = np.bincount(cells.owner, cells.mass, count) + at_poles.sum(axis=0)
        self._low, self._high = cells.low, cells.high
        bounds = np.searchsorted(cells.owner, np.arange(count + 1))
        self._slices = [slice(*pair) for pair in itertools.pairwise(bounds)]
        heights, mass = cells.heights.T / self._totals[cells.owner], cells.mass.copy()
        self._slopes = _TO_SERIES @ heights
        self._rises = chebyshev.chebint(self._slopes, lbnd=-1, scl=0.5)
        self._starts = np.empty((2, mass.size))  # the signed tails at each cell's low end
        for own, total, ends in zip(self._slices, self._totals, at_poles.T, strict=True):
            self._starts[0, own] = np.cumsum(np.append(ends[0], mass[own]))[:-1] / total
            self._starts[1, own] = -np.cumsum(np.append(ends[1], mass[own][::-1]))[:0:-1] / total
        self._running = polynomials.running_integral(heights)[:-1].T

        self.error_estimate += np.bincount(cells.owner, cells.error, count)
        for side, outermost in enumerate((bounds[:-1], bounds[1:] - 1)):
            self.error_estimate += np.where(np.isinf(supports[:, side]), mass[outermost], 0)
        self.error_estimate /= self._totals

    def _refined(self, density: Density, edges: list[Floats], known: Floats, tol: float) -> _Cells:
        count = self.values.size
        owner = np.repeat(np.arange(count), [own.size - 1 for own in edges])
        low, high = (np.concatenate([own[part] for own in edges]) for part in np.s_[:-1, 1:])
        cells = _measured(density, self.values, owner, low, high)
        self.is_broken = False
        for rounds in range(_MOST_ROUNDS):
            # An unresolved cell can overstate its mass by any factor.
            sure = np.where(cells.error < 1e-3 * cells.mass, cells.mass, 0)
            total = (np.bincount(cells.owner, sure, count) + known)[cells.owner]
            allowed = _CELL_SHARE * tol * total
            self.is_broken |= bool((cells.is_broken & (cells.mass > allowed)).any())
            if rounds < _TAIL_ROUNDS:
                allowed = np.clip(_TAIL_ACCURACY * cells.mass, _TAIL_FLOOR * total, allowed)
            is_open = cells.error > np.maximum(
                allowed, min(_NOISE_SHARE * tol, _TAIL_ACCURACY) * cells.mass
            )
            is_open &= cells.high - cells.low > _FEWEST_ULPS * spacing(cells.low, cells.high)
            if not is_open.any() or cells.low.size + 3 * is_open.sum() > _MOST_CELLS * count:
                break
            parts = _measured(density, self.values, *_quartered(cells.take(is_open), self.supports))
            cells = _Cells._make(map(np.concatenate, zip(cells.take(~is_open), parts, strict=True)))
        return cells

    def tails(self, rows: np.ndarray, x: Floats, is_upper: Mask) -> Floats:
        """The signed tails at `x`, for the values with these indices."""
        cell = np.empty(x.shape, np.intp)
        for row, index in enumerate(rows):
            own = self._slices[index]
            cell[row] = own.start + np.searchsorted(self._low[own][1:], x[row], side="right")
        low = self._low[cell]
        place = np.clip(2 * ((x - low) / (self._high[cell] - low)) - 1, -1, 1)
        found = self._starts[is_upper.astype(np.intp), cell] + _series(self._rises, cell, place)
        for row, index in enumerate(rows):
            for pole in self._poles[index]:
                near = (x[row] - pole.location) / pole.reach < 1
                inside = pole.cumulative(np.clip(x[row][near], *pole.interval))
                whole = float(pole.reach < 0) - np.broadcast_to(is_upper, x.shape[1:])[near]
                found[row][near] = inside / self._totals[index] + whole
        return found

    def quantiles(self, rows: np.ndarray, tails: Floats, is_upper: Mask) -> Floats:
        """x, and the logarithms of its distances from both ends, which keep digits that x loses."""
        node, side = np.empty((rows.size, tails.size), np.intp), is_upper.astype(np.intp)
        steps = NODES.size - 1
        for row, index in enumerate(rows):
            own = self._slices[index]
            for which in (0, 1):
                known = (self._starts[which, own, None] + self._running[own]).ravel()
                found = np.searchsorted(np.maximum.accumulate(known[1:]), tails[side == which])
                node[row, side == which] = steps * own.start + found
        cell, step = np.divmod(node, steps)
        wanted = tails - self._starts[side, cell]
        least, most = 2 * NODES[step, 0] - 1, 2 * NODES[step + 1, 0] - 1
        place = (least + most) / 2
        for _ in range(_NEWTON_STEPS):
            excess = _series(self._rises, cell, place) - wanted
            change = 2 * excess / _series(self._slopes, cell, place)
            place = np.clip(place - np.nan_to_num(change), least, most)
        low, (first, last) = self._low[cell], self.supports[rows].T[..., None]
        offset = (self._high[cell] - low) * ((place + 1) / 2)
        result = np.array([low + offset, np.log(low - first + offset), np.log(last - low - offset)])
        for row, index in enumerate(rows):
            for pole in self._poles[index]:
                end = int(pole.reach < 0)
                mass = np.where(side == end, abs(tails), 1 - abs(tails)) * self._totals[index]
                near = mass < mass_within(1.0, pole.power, pole.tilt, pole.weight)
                logs = _log_distance(pole, mass[near])
                x = pole.location + np.sign(pole.reach) * np.exp(logs)
                result[:, row, near] = x, np.log(x - first[row]), np.log(last[row] - x)
                result[1 + end, row, near] = logs
        return result


def _log_distance(pole: PowerLaw, mass: Floats) -> Floats:
    """From the pole to where it has this mass. The tilt is slight, so one correction does."""
    logs = np.log(mass * pole.power / pole.weight) / pole.power
    logs -= np.log1p(pole.tilt * np.exp(logs) * pole.power / (pole.power + 1)) / pole.power
    return logs + np.log(abs(pole.reach))


def _series(terms: Floats, cell: np.ndarray, place: Floats) -> Floats:
    """Clenshaw's sum of each point's own Chebyshev series."""
    twice, this, after = 2 * place, terms[-1].take(cell), np.zeros(place.shape)
    for term in terms[-2:0:-1]:
        this, after = term.take(cell) + twice * this - after, this
    return terms[0].take(cell) + place * this - after
