"""Fit the cells of one column, given the reference CDF and quantile in a `Nodes`.

The package's docstring defines value, tail, column, binade and cell. `fit` calls `fit_column`.
Further terms:

- `t` is a local coordinate, from -1/2 to 1/2. *Along* means in the direction of the tail, within a
  cell, and *across* in the direction of the value, within the column.
- A cell's polynomial gives a *level*, which rises with x. The cell's *kind* says which: x itself,
  or the logarithm of x's distance from 0 or from an end of the support, negated if that distance
  falls. A logarithm suits a quantile that behaves like a power of the tail.
- A *run* is a row of equal cells of one kind: a whole binade, or the outermost cell of a side.
- A *node* is one of the 15 values at which `Nodes` holds the reference.
- `ROW` is 8, the number of coefficients of a polynomial in each variable.
- An *excess* is a u-error divided by what is allowed, so a cell passes if it is at most 1.

Each polynomial interpolates the level on a tensor grid of 8 by 8 Chebyshev-Lobatto points. Its
u-error is measured on the 15 by 15 grid that adds a point between each two. A binade that fails is
divided into more cells. That cannot reduce the error across, so if that error is too large,
`TooRough` asks the caller for a narrower column.

The thresholds below are heuristics. Those that choose kinds and splits affect only the size and
speed of the table, because the error of the result is always measured.
"""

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

# These are the Chebyshev-Lobatto points in t. A polynomial interpolates at every other one and is
# measured at all. The ends are interpolated, so neighbouring cells meet.
POINTS = -np.cos(np.linspace(0, np.pi, 2 * ROW - 1)) / 2
ALL_NODES = np.arange(POINTS.size)

# A cell's measured u-error may be this fraction of tol. Far out it must also be small relative to
# the tail (`TAIL_ACCURACY`), but never less than `_LEAST_ERROR`, which is a few roundings of u.
_INTERPOLATION_BUDGET = 0.35
_LEAST_ERROR = 1e-15
# The error across may use this fraction of a failing cell's allowance. More would leave so little
# for the error along that a narrower column is the better remedy.
ACROSS_BUDGET = 0.6
PEAK_BETWEEN_NODES = 1.25  # This safety factor covers the error between the measured points.

_ROUNDING_ULPS = 3  # The kernel's evaluation of a polynomial is taken to be off by this much.
# Doubles are *coarse* where the step from one to the next holds more than this fraction of the
# allowed error. Rounding alone can then miss tol, so x may be off by `FORGIVEN_ULPS` besides.
COARSE_MASS = 1 / 12
FORGIVEN_ULPS = 8

# `family_table` defines the bits of a kind, and kind 0 is x itself.
# The kinds are in the order of `_RunFitter._levels`.
_KINDS = np.array([0, *(LOGARITHM | way for way in (0, FALLING, FROM_END, FROM_END | FALLING))])
# A logarithm costs an exp at each draw, so it must save this factor of cells. Tails below
# `_RARE_TAIL` are seldom drawn, and there a smaller saving is enough.
_EXP_COST = 8
_RARE_TAIL, _RARE_EXP_COST = 2.0**-12, 1.5
_NOISE_COST = 1e6  # This penalty all but rules out a kind whose rounding would miss tol.

# At a finite end of the support, single cells from the tail 0 to 2**-halvings are tried.
_END_HALVINGS = np.array([2, 3, 4, 6, 8, 11, 14, 18])
_MOST_CELLS = 2**12  # This many may be fitted in one round, which bounds time and memory.


def powers_from_series(count: int) -> Floats:
    """Return the matrix that turns a Chebyshev series on [-1/2, 1/2] into powers of t.

    Fitting a Chebyshev series and converting it loses fewer digits than solving for the powers.
    """
    powers = [
        np.pad(chebyshev.cheb2poly(np.eye(n + 1)[n]), (0, count - 1 - n)) for n in range(count)
    ]
    return np.transpose(powers) * 2.0 ** np.arange(count)[:, None]


def to_series(t: Floats) -> Floats:
    """Return the matrix from samples at every other `t` to their Chebyshev series."""
    return np.linalg.inv(np.asarray(chebyshev.chebvander(2 * t[::2], ROW - 1), float))


TO_POWERS, _TAIL_TO_SERIES = powers_from_series(ROW), to_series(POINTS)
_POWERS = np.vander(POINTS, ROW, increasing=True)


def allowed_error(tails: Floats, tol: float) -> Floats:
    """Return the u-error that a cell may have, given the largest tail in it."""
    return np.clip(TAIL_ACCURACY * tails, _LEAST_ERROR, _INTERPOLATION_BUDGET * tol)


class TooRough(Exception):
    """A column misses `tol` near `u` and `x`.

    If `is_across`, the cause is the variation with the value, so a narrower column may succeed.
    `excess` is the error over what is allowed.
    """

    def __init__(self, u: float, x: float, is_across: bool, excess: float = np.inf) -> None:
        self.u, self.x, self.is_across, self.excess = u, x, is_across, excess


class _Runs(NamedTuple):
    """Runs to fit, with one element of each array for each run.

    Cell i holds the tails from `i * 2**-halvings` to `(i + 1) * 2**-halvings`. A run is the
    `length` cells from i = `first` on.
    """

    is_upper: Mask
    halvings: np.ndarray
    first: np.ndarray
    length: np.ndarray


class _Run(NamedTuple):
    """A fitted run, with the worst errors of its cells."""

    is_upper: bool
    halvings: int
    first: int
    kind: int
    polynomials: Floats  # by cell, power of the value's t and power of the tail's t
    error: float
    excess: float
    excess_across: float
    worst: tuple[float, float]  # u and x in the cell with the largest excess


class _RunFitter:
    """Fits and measures many runs of one column at once.

    `value_t` is t at each node, and `ends` is the support by side and node. Unless a method says
    otherwise, arrays are indexed by node, cell and point along the cell. Tails are signed, as in
    `Nodes`.
    """

    def __init__(self, nodes: Nodes, value_t: Floats, ends: Floats, tol: float) -> None:
        self.nodes, self.ends, self.tol = nodes, ends[:, :, None, None], tol
        self.value_to_series = to_series(value_t)
        self.value_powers = np.vander(value_t, ROW, increasing=True)

    def fitted(self, runs: _Runs, forgiven_ulps: int = FORGIVEN_ULPS) -> list[_Run]:
        """Return each run interpolated in its cheapest kind, with its measured errors."""
        starts = np.cumsum(runs.length) - runs.length
        run = np.repeat(np.arange(starts.size), runs.length)
        index = (runs.first - starts)[run] + np.arange(run.size)
        width, is_upper = 0.5 ** runs.halvings[run], runs.is_upper[run, None]
        tails = (index[:, None] + 0.5 + POINTS) * width[:, None]
        allowed = allowed_error(tails[:, -1], self.tol)
        tails = np.where(is_upper, -tails, tails)

        levels = self._levels(tails[:, ::2], is_upper)
        # The middle level is taken out, so that rounding scales with the variation in a cell.
        middle = levels[:, :, ROW // 2, ROW // 2]
        series = self.value_to_series @ (levels - middle[..., None, None]) @ _TAIL_TO_SERIES.T
        costs = _costs(levels, series, width / allowed, starts)
        # Every kind but the first is a logarithm.
        costs[1:] *= np.where(abs(tails[starts, 0]) < _RARE_TAIL, _RARE_EXP_COST, _EXP_COST)
        choice = costs.argmin(axis=0)
        chosen = choice[run], np.arange(run.size)
        polynomials = TO_POWERS @ series[chosen] @ TO_POWERS.T
        polynomials[:, 0, 0] += middle[chosen]

        x, noise = self._quantiles(polynomials, _KINDS[choice[run], None])
        errors = self._errors(x, noise, tails, is_upper, allowed[:, None], forgiven_ulps)
        excess = errors / allowed[:, None]
        # At the interpolated tails but between the interpolated nodes, all the error is across.
        across, excess = excess[1::2, :, ::2].max(axis=(0, 2)), excess.max(axis=(0, 2))
        result = []
        for i, own in enumerate(map(slice, starts, starts + runs.length)):
            cell = own.start + excess[own].argmax()
            # Point `ROW` of the 15 is the one of `middle`, and `% 1` turns a signed tail into u.
            worst = float(tails[cell, ROW] % 1), float(middle[0, cell])
            error, most_across = errors[:, own].max(), across[own].max()
            where = bool(runs.is_upper[i]), int(runs.halvings[i]), int(runs.first[i])
            kind, cells = int(_KINDS[choice[i]]), polynomials[own]
            result.append(_Run(*where, kind, cells, error, excess[cell], most_across, worst))
        return result

    def _levels(self, tails: Floats, is_upper: Mask) -> Floats:
        """Return the exact levels to interpolate, by kind, cell, node and point.

        A kind that does not apply, such as the logarithm of a negative x, is not finite.
        """
        found = self.nodes.quantiles(ALL_NODES[::2], tails.ravel(), np.repeat(is_upper, ROW))
        x, above_low, below_high = found.reshape(3, ROW, -1, ROW).swapaxes(1, 2)
        return np.array([x, np.log(x), -np.log(-x), above_low, -below_high])

    def _quantiles(self, polynomials: Floats, kinds: np.ndarray) -> tuple[Floats, Floats]:
        """Return x as the kernel computes it, and how far the kernel's rounding may move it."""
        x = (self.value_powers @ polynomials @ _POWERS.T).swapaxes(0, 1)
        noise = _ROUNDING_ULPS * np.spacing(abs(x).max(axis=(0, 2), keepdims=True))
        if kinds.any():
            sign = np.where(kinds & FALLING, -1.0, 1.0)
            anchor = np.where(kinds & FROM_END, np.where(sign < 0, *self.ends[::-1]), 0.0)
            distance = np.exp(sign * x)
            x = np.where(kinds, anchor + sign * distance, x)
            noise = np.where(kinds, distance * noise + np.spacing(abs(x)), noise)
        return np.clip(x, *self.ends), noise

    def _errors(
        self,
        x: Floats,
        noise: Floats,
        tails: Floats,
        is_upper: Mask,
        allowed: Floats,
        forgiven_ulps: int,
    ) -> Floats:
        """Return the u-error at each point, assuming the worst rounding of x.

        Where doubles are coarse, the error is that of the best point within `forgiven_ulps` of x.
        """
        steepest = np.fmax.reduce(abs(np.diff(tails) / np.diff(x)), axis=2, keepdims=True)
        rounding = noise * steepest
        errors = abs(self.nodes.tails(ALL_NODES, x, is_upper) - tails) + rounding
        # The linear bound on rounding is crude, so where it matters, F is evaluated on both sides
        # of x. It is taken to matter from a sixteenth of the allowed error on.
        if (cells := ~(rounding < allowed / 16).all(axis=(0, 2))).any():
            x, noise, tails, is_upper = x[:, cells], noise[:, cells], tails[cells], is_upper[cells]

            def around(distance: Floats) -> list[Floats]:
                return [
                    self.nodes.tails(ALL_NODES, x + way * distance, is_upper) for way in (-1, 1)
                ]

            step = np.spacing(abs(x))
            below, above = around(step)
            is_coarse = above - below > 2 * COARSE_MASS * allowed[cells]
            # A negative distance swaps the two sides, so any u between them has no error.
            below, above = around(noise - forgiven_ulps * step * is_coarse)
            errors[:, cells] = np.maximum(np.maximum(tails - below, above - tails), 0)
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)


def _costs(levels: Floats, series: Floats, scale: Floats, starts: np.ndarray) -> Floats:
    """Estimate the relative number of cells that each kind needs, by kind and run.

    `scale` is each cell's width in u over its allowed error, and `starts` has each run's first
    cell. The error of a series is guessed as a sixteenth of its last terms. Halving a cell divides
    that by `2**ROW`, so the number of cells goes as the `ROW`-th root of the excess.
    """
    # Over the level's least slope, the scale converts an error in the level to an excess.
    scale = scale / (abs(np.diff(levels)) / np.diff(POINTS[::2])).min(axis=(2, 3))
    # The factor 4 on rounding is a heuristic margin.
    errors = [
        abs(series[..., -1]).sum(axis=2) / 16,
        abs(series[..., -1, :]).sum(axis=2) / 16,
        4 * _ROUNDING_ULPS * np.spacing(abs(levels).max(axis=(2, 3))),
    ]
    along, across, noise = np.maximum.reduceat(errors * scale, starts, axis=2)
    # An error across is taken relative to the best kind's, and is squared below, because halving
    # the column would double all of its runs and not just this one. An excess below 0.1 is ignored,
    # and the floor of 1e-6 keeps the ratio finite.
    across = np.where(across < 0.1, 1, across / np.maximum(np.fmin.reduce(across), 1e-6))
    costs = (np.maximum(along, 1) * across**2) ** (1 / ROW) * np.where(noise > 1, _NOISE_COST, 1)
    return np.nan_to_num(costs, nan=np.inf, posinf=np.inf)


def _smooth_ends(fitter: _RunFitter) -> dict[bool, _Run]:
    """Return the widest passing cell that reaches an end of the support, keyed by `is_upper`.

    If the density is positive and smooth at a finite end, the quantile is smooth down to a tail of
    0, and one cell replaces dozens of binades. Its level must be x. Other sides are left out.
    """
    sides = np.flatnonzero(np.isfinite(fitter.nodes.supports[0]) & ~fitter.nodes.has_poles) > 0
    if not sides.size:
        return {}
    # The widest cell comes last, so that it wins in the dictionary.
    halvings = np.tile(_END_HALVINGS[::-1], sides.size)
    runs = _Runs(
        np.repeat(sides, _END_HALVINGS.size), halvings, first=0 * halvings, length=0 * halvings + 1
    )
    return {
        run.is_upper: run
        for run in fitter.fitted(runs, forgiven_ulps=0)
        if run.excess <= 1 and not run.kind
    }


def _far_run(last: _Run, halvings: int) -> _Run:
    """Return the cell for all tails below `2**-halvings`, extrapolated from the last binade.

    Its level is the straight line in `log(tail)` through both ends of that binade. Its error is not
    measured, as it holds less probability than `tol`.
    """
    outer, inner = last.polynomials[0] @ _POWERS[0], last.polynomials[-1] @ _POWERS[-1]
    polynomials = np.zeros((1, ROW, ROW))
    polynomials[0, :, 0], polynomials[0, :, 1] = outer, (inner - outer) / np.log(2)
    return last._replace(halvings=halvings, first=0, kind=last.kind | FAR, polynomials=polynomials)


def fit_column(
    nodes: Nodes, value_t: Floats, ends: Floats, empty: Columns, tol: float
) -> tuple[Columns, float]:
    """Return the column `empty` with its cells, and its u-error, or raise `TooRough`.

    `value_t` is t at each node. `ends` is the support as the kernel computes it, by side and node.
    """
    # Binades go down to a tail of 2**-depth, which is less than tol / 16.
    fitter, depth = _RunFitter(nodes, value_t, ends, tol), max(DEPTH, int(5 - np.log2(tol)))
    outermost = _smooth_ends(fitter)
    depths = [outermost[side].halvings if side in outermost else depth for side in (False, True)]
    sides = np.repeat([False, True], np.subtract(depths, 1))
    binades = np.concatenate([np.arange(own - 1) for own in depths])
    splits = np.zeros_like(binades)
    done: dict[tuple[int, bool], _Run] = {}
    while binades.size:
        # Binade j starts at the tail 2**-(j + 2), and is divided into 2**splits cells.
        runs = fitter.fitted(
            _Runs(sides, halvings=binades + 2 + splits, first=2**splits, length=2**splits)
        )
        excess = np.array([run.excess for run in runs])
        must_split = excess > 1
        across = np.where(must_split, [run.excess_across for run in runs], 0)
        if across.max() > ACROSS_BUDGET:
            raise TooRough(*runs[across.argmax()].worst, is_across=True, excess=across.max())
        done |= {(j, run.is_upper): run for j, run in zip(binades, runs, strict=True)}
        # Each halving should divide the excess by 2**ROW. A jump stops at MOST_SPLITS, so that the
        # finest cells are tried before the column is given up. The 0.1 rounds a near miss down, and
        # a round makes at most 3 halvings; both are heuristics.
        more = np.clip(np.ceil(np.log2(excess) / ROW - 0.1), 1, 3).astype(int)
        splits = np.minimum(splits + more, np.maximum(MOST_SPLITS, splits + 1))[must_split]
        if splits.max(initial=0) > MOST_SPLITS or (2**splits).sum() > _MOST_CELLS:
            raise TooRough(*runs[excess.argmax()].worst, is_across=False)
        sides, binades = sides[must_split], binades[must_split]

    # The fields are the halvings, kinds and origins of `Columns`. Each run fills its binade and all
    # deeper ones, so that the outermost run is left with the rest.
    fields, polynomials, count = np.empty((3, 1, BINADES, 2), np.int32), [], 0
    for side in (False, True):
        runs = [done[binade, side] for binade in range(depths[side] - 1)]
        runs.append(outermost.get(side) or _far_run(runs[-1], depth))
        for binade, run in enumerate(runs):
            fields[:, 0, binade:, int(side)] = [[run.halvings], [run.kind], [count - run.first]]
            polynomials.append(run.polynomials)
            count += len(run.polynomials)
    error = PEAK_BETWEEN_NODES * max(run.error for run in [*done.values(), *outermost.values()])
    # A side with no smooth end has an extrapolated cell, all of whose mass counts as error.
    if len(outermost) < 2:
        error = max(error, 0.5**depth)
    halvings, kinds = fields[:2].astype(np.uint8)
    column = empty.edges, empty.ends, halvings, kinds, fields[2], np.concatenate(polynomials)
    return Columns(*column), float(error)
