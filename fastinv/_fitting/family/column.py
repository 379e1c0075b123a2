"""The patches of one column: a stretch of a family's range over which its quantile is smooth."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._tables.family_table import (
    BINADES,
    DEPTH,
    FALLING,
    FAR,
    FROM_END,
    LOGARITHM,
    MOST_SPLITS,
    Columns,
)
from ..._tables.polynomial_grid import ROW
from ..doubles import Floats, Mask
from ..refinement import TAIL_ACCURACY
from .nodes import Nodes

# Both ways, patches go through every other point and are measured at all of them. The ends are
# among the first, so neighbouring patches meet.
PLACES = -np.cos(np.linspace(0, np.pi, 2 * ROW - 1)) / 2
SHAPE_SHARE = 0.35  # of tol
DOUBLES = 8  # how far x may be off where each step between doubles holds too much mass

_ROWS = np.arange(PLACES.size)
_KINDS = np.array([0, *(LOGARITHM | way for way in (0, FALLING, FROM_END, FROM_END | FALLING))])
_EXP_COST = 8  # a logarithm must save this factor of patches to be worth an exp at every draw
_RARE_TAIL, _RARE_EXP_COST = 2.0**-12, 1.5
_NOISE_COST = 1e6  # of a kind whose rounding matters
_ROUNDINGS = 3  # steps between doubles by which a patch's arithmetic may be off
_COARSE = 1 / 12  # of what is allowed: a step between doubles with more mass is coarse
_ACROSS_SHARE = 0.6  # of a patch's error, that the value's direction may take
_PEAK_BETWEEN_NODES = 1.25
_LEAST_ERROR = 1e-15
_END_HALVINGS = np.array([2, 3, 4, 6, 8, 11, 14, 18])  # of cells that are tried at a finite end
_MOST_CELLS = 2**12


def powers_from_series(count: int) -> Floats:
    """From Chebyshev's polynomials on [-1/2, 1/2]. Fitting those first keeps the digits."""
    powers = [
        np.pad(chebyshev.cheb2poly(np.eye(n + 1)[n]), (0, count - 1 - n)) for n in range(count)
    ]
    return np.transpose(powers) * 2.0 ** np.arange(count)[:, None]


def _to_series(places: Floats) -> Floats:
    return np.linalg.inv(np.asarray(chebyshev.chebvander(2 * places[::2], ROW - 1), float))


_TO_POWERS, _ALONG = powers_from_series(ROW), _to_series(PLACES)
_POWERS = np.vander(PLACES, ROW, increasing=True)


class Rough(Exception):
    """A column misses `tol` at `u` and `x`. If `is_across`, a narrower one may not."""

    def __init__(self, u: float, x: float, is_across: bool) -> None:
        self.u, self.x, self.is_across = u, x, is_across


class _Runs(NamedTuple):
    """A run is `size` equal cells in a row, from cell `first` on, which share one kind."""

    is_upper: Mask
    halvings: np.ndarray
    first: np.ndarray
    size: np.ndarray


class _Run(NamedTuple):
    """One of them, fitted. Its excesses are errors over what is allowed."""

    is_upper: bool
    halvings: int
    first: int
    kind: int
    patches: Floats
    error: float
    excess: float
    excess_across: float
    worst: tuple[float, float]  # u and x


class _Fitter:
    """Arrays go by value, cell and tail."""

    def __init__(self, nodes: Nodes, places: Floats, ends: Floats, tol: float) -> None:
        self.nodes, self.ends, self.tol = nodes, ends[:, :, None, None], tol
        self.across, self.powers = _to_series(places), np.vander(places, ROW, increasing=True)

    def fitted(self, runs: _Runs, doubles: int = DOUBLES) -> list[_Run]:
        starts = np.cumsum(runs.size) - runs.size
        run = np.repeat(np.arange(starts.size), runs.size)
        index = (runs.first - starts)[run] + np.arange(run.size)
        width, is_upper = 0.5 ** runs.halvings[run], runs.is_upper[run, None]
        tails = (index[:, None] + 0.5 + PLACES) * width[:, None]
        allowed = np.clip(TAIL_ACCURACY * tails[:, -1], _LEAST_ERROR, SHAPE_SHARE * self.tol)
        tails = np.where(is_upper, -tails, tails)

        levels = self._levels(tails[:, ::2], is_upper)
        middle = levels[:, :, ROW // 2, ROW // 2]  # so that rounding goes with what varies
        series = self.across @ (levels - middle[..., None, None]) @ _ALONG.T
        costs = _costs(levels, series, width / allowed, starts)
        costs[1:] *= np.where(abs(tails[starts, 0]) < _RARE_TAIL, _RARE_EXP_COST, _EXP_COST)
        choice = costs.argmin(axis=0)
        chosen = choice[run], np.arange(run.size)
        patches = _TO_POWERS @ series[chosen] @ _TO_POWERS.T
        patches[:, 0, 0] += middle[chosen]

        x, noise = self._quantiles(patches, _KINDS[choice[run], None])
        errors = self._errors(x, noise, tails, is_upper, allowed[:, None], doubles)
        excess = errors / allowed[:, None]
        across, excess = excess[1::2, :, ::2].max(axis=(0, 2)), excess.max(axis=(0, 2))
        result = []
        for i, own in enumerate(map(slice, starts, starts + runs.size)):
            cell = own.start + excess[own].argmax()
            worst = float(tails[cell, ROW] % 1), float(middle[0, cell])
            error, most_across = errors[:, own].max(), across[own].max()
            where = bool(runs.is_upper[i]), int(runs.halvings[i]), int(runs.first[i])
            kind, cells = int(_KINDS[choice[i]]), patches[own]
            result.append(_Run(*where, kind, cells, error, excess[cell], most_across, worst))
        return result

    def _levels(self, tails: Floats, is_upper: Mask) -> Floats:
        """By kind, cell, value and tail."""
        found = self.nodes.quantiles(_ROWS[::2], tails.ravel(), np.repeat(is_upper, ROW))
        x, above_low, below_high = found.reshape(3, ROW, -1, ROW).swapaxes(1, 2)
        return np.array([x, np.log(x), -np.log(-x), above_low, -below_high])

    def _quantiles(self, patches: Floats, kinds: np.ndarray) -> tuple[Floats, Floats]:
        """As the kernel computes them, and how far its rounding may move them."""
        x = (self.powers @ patches @ _POWERS.T).swapaxes(0, 1)
        noise = _ROUNDINGS * np.spacing(abs(x).max(axis=(0, 2), keepdims=True))
        if kinds.any():
            sign = np.where(kinds & FALLING, -1.0, 1.0)
            anchor = np.where(kinds & FROM_END, np.where(sign < 0, *self.ends[::-1]), 0.0)
            distance = np.exp(sign * x)
            x = np.where(kinds, anchor + sign * distance, x)
            noise = np.where(kinds, distance * noise + np.spacing(abs(x)), noise)
        return np.clip(x, *self.ends), noise

    def _errors(
        self, x: Floats, noise: Floats, tails: Floats, is_upper: Mask, allowed: Floats, doubles: int
    ) -> Floats:
        """With the worst rounding, but for that many `doubles` of it where they are coarse."""
        steepest = np.fmax.reduce(abs(np.diff(tails) / np.diff(x)), axis=2, keepdims=True)
        rounding = noise * steepest
        errors = abs(self.nodes.tails(_ROWS, x, is_upper) - tails) + rounding
        if (cells := ~(rounding < allowed / 16).all(axis=(0, 2))).any():
            x, noise, tails, is_upper = x[:, cells], noise[:, cells], tails[cells], is_upper[cells]

            def around(reach: Floats) -> list[Floats]:
                return [self.nodes.tails(_ROWS, x + way * reach, is_upper) for way in (-1, 1)]

            step = np.spacing(abs(x))
            below, above = around(step)
            is_coarse = above - below > 2 * _COARSE * allowed[cells]
            below, above = around(noise - doubles * step * is_coarse)
            errors[:, cells] = np.maximum(np.maximum(tails - below, above - tails), 0)
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)


def _costs(levels: Floats, series: Floats, scale: Floats, starts: np.ndarray) -> Floats:
    """For each kind and run, roughly the factor of patches that it takes, from the last terms."""
    scale = scale / (abs(np.diff(levels)) / np.diff(PLACES[::2])).min(axis=(2, 3))
    errors = [
        abs(series[..., -1]).sum(axis=2) / 16,
        abs(series[..., -1, :]).sum(axis=2) / 16,
        4 * _ROUNDINGS * np.spacing(abs(levels).max(axis=(2, 3))),
    ]
    along, across, noise = np.maximum.reduceat(errors * scale, starts, axis=2)
    # Halving a column doubles all its runs, so that counts twice.
    across = np.where(across < 0.1, 1, across / np.maximum(np.fmin.reduce(across), 1e-6))
    costs = (np.maximum(along, 1) * across**2) ** (1 / ROW) * np.where(noise > 1, _NOISE_COST, 1)
    return np.nan_to_num(costs, nan=np.inf, posinf=np.inf)


def _smooth_ends(fitter: _Fitter) -> dict[bool, _Run]:
    """For each side that has one, the widest cell that reaches the end of the support."""
    sides = np.flatnonzero(np.isfinite(fitter.nodes.supports[0]) & ~fitter.nodes.has_poles) > 0
    if not sides.size:
        return {}
    halvings = np.tile(_END_HALVINGS[::-1], sides.size)
    runs = _Runs(np.repeat(sides, _END_HALVINGS.size), halvings, 0 * halvings, 0 * halvings + 1)
    return {
        run.is_upper: run
        for run in fitter.fitted(runs, doubles=0)
        if run.excess <= 1 and not run.kind
    }


def _far_run(last: _Run, halvings: int) -> _Run:
    """The line in the logarithm of the tail through both ends of the last binade."""
    outer, inner = last.patches[0] @ _POWERS[0], last.patches[-1] @ _POWERS[-1]
    patches = np.zeros((1, ROW, ROW))
    patches[0, :, 0], patches[0, :, 1] = outer, (inner - outer) / np.log(2)
    return last._replace(halvings=halvings, first=0, kind=last.kind | FAR, patches=patches)


def fit_column(
    nodes: Nodes, places: Floats, ends: Floats, terms: Floats, tol: float
) -> tuple[Columns, float]:
    """The column and its error. `ends` are the support at the nodes, as its `terms` give it."""
    fitter, depth = _Fitter(nodes, places, ends, tol), max(DEPTH, int(5 - np.log2(tol)))
    outermost = _smooth_ends(fitter)
    depths = [outermost[side].halvings if side in outermost else depth for side in (False, True)]
    sides = np.repeat([False, True], np.subtract(depths, 1))
    binades = np.concatenate([np.arange(own - 1) for own in depths])
    splits = np.zeros_like(binades)
    done: dict[tuple[int, bool], _Run] = {}
    while binades.size:
        runs = fitter.fitted(_Runs(sides, binades + 2 + splits, 2**splits, 2**splits))
        excess = np.array([run.excess for run in runs])
        is_open = excess > 1
        across = np.where(is_open, [run.excess_across for run in runs], 0)
        if across.max() > _ACROSS_SHARE:
            raise Rough(*runs[across.argmax()].worst, is_across=True)
        done |= {(j, run.is_upper): run for j, run in zip(binades, runs, strict=True)}
        more = np.clip(np.ceil(np.log2(excess) / ROW - 0.1), 1, 3).astype(int)
        splits = np.minimum(splits + more, np.maximum(MOST_SPLITS, splits + 1))[is_open]
        if splits.max(initial=0) > MOST_SPLITS or (2**splits).sum() > _MOST_CELLS:
            raise Rough(*runs[excess.argmax()].worst, is_across=False)
        sides, binades = sides[is_open], binades[is_open]

    fields, patches, count = np.empty((3, 1, BINADES, 2), np.int32), [], 0
    for side in (False, True):
        runs = [done[binade, side] for binade in range(depths[side] - 1)]
        runs.append(outermost.get(side) or _far_run(runs[-1], depth))
        for binade, run in enumerate(runs):
            fields[:, 0, binade:, int(side)] = [[run.halvings], [run.kind], [count - run.first]]
            patches.append(run.patches)
            count += len(run.patches)
    error = _PEAK_BETWEEN_NODES * max(run.error for run in [*done.values(), *outermost.values()])
    if len(outermost) < 2:
        error = max(error, 0.5**depth)
    halvings, kinds = fields[:2].astype(np.uint8)
    column = nodes.values[:1], terms[None], halvings, kinds, fields[2], np.concatenate(patches)
    return Columns(*column), float(error)
