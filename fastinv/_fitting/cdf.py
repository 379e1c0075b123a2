"""Pieces from a CDF. A cell is `(low, high]`, so one that holds a single double is an atom."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks import LARGEST
from .._tables.pieces import Pieces, straight
from . import arguments, probes
from .callables import Vectorized, retried_if_array_calls_fail
from .doubles import (
    EVERYWHERE,
    NOWHERE,
    ROUNDING,
    Floats,
    Function,
    Interval,
    Mask,
    UserFunction,
    crossing,
    spacing,
)
from .errors import worded_for
from .interpolators import knots_and_support
from .polynomials import invert, nodes_between
from .refinement import DOMINANT, TAIL_FLOOR, Cells, refine
from .result import Fit, tidied, visible_support
from .survey import level_changes

_SLACK_SHARE = 0.1  # of tol: how far a CDF may stray from being one
_MASKED = -LARGEST  # stands for a masked value
_FORMULA_ULPS = 2.5  # a formula that rounds on the way is off by about so many doubles of x


def fit_cdf(
    cdf: UserFunction,
    support: ArrayLike = EVERYWHERE,
    *,
    tol: float = 1e-10,
    within: ArrayLike = EVERYWHERE,
    seen: Floats = NOWHERE,
) -> Fit:
    """The generalized inverse of `cdf`, given that the draw falls `within`."""
    function = Vectorized(cdf, "cdf", masked=_MASKED)
    support = arguments.checked_interval("support", support)
    tol = arguments.checked_tol(tol)
    knots, (low, high) = knots_and_support(function, support)
    seen = np.append(seen, knots)

    def attempt() -> Fit:
        stops_short = high < support[1] and function(np.array([high]))[0] < 1 - _SLACK_SHARE * tol
        ends = low, support[1] if stops_short else high  # its fill value may bring it to 1
        return fit_cumulative(
            _unmasked(function), ends, arguments.narrowed(ends, within), seen, tol
        )

    with np.errstate(all="ignore"), worded_for("cdf", tol):
        return retried_if_array_calls_fail(attempt, [function])


def _unmasked(function: Function) -> Function:
    """A masked CDF is 0 before the values that it shows, and 1 after them."""
    first_short_repr = np.inf

    def cdf(x: Floats) -> Floats:
        nonlocal first_short_repr
        values = function(x)
        masked = values == _MASKED
        first_short_repr = x[~masked].min(initial=first_short_repr)
        return np.where(masked, x > first_short_repr, values)

    return cdf


def fit_cumulative(
    function: Function,
    support: Interval,
    bounds: Interval,
    seen: Floats,
    tol: float,
    start: float = 0.0,
) -> Fit:
    """`function` rises from `start` to `start + 1`; minus a survival function starts at -1."""

    def cumulative(x: Floats) -> Floats:
        return np.where(x < support[0], start, function(np.maximum(x, support[0])))

    landmarks = probes.landmarks_of(bounds, NOWHERE)
    below = np.nextafter(bounds[:1], -np.inf)
    x = np.concatenate([probes.first_probes(bounds, landmarks), landmarks, below])
    x = np.union1d(x[np.isfinite(x)], probes.strictly_inside(seen, bounds))
    values = cumulative(x)
    slack = _SLACK_SHARE * tol
    trusted = _before_overflow(x, values, np.abs(values - start - 1) <= slack)
    trusted &= _before_overflow(-x[::-1], values[::-1], np.abs(values[::-1] - start) <= slack)[::-1]
    x, values = x[trusted], values[trusted]
    if x.size < 2:
        raise arguments.no_mass(bounds)
    _check_values(x, values, start, slack)
    shortfall = 0.0
    for index, limit in ((0, start), (-1, start + 1)):
        if bounds[index] == support[index]:
            shortfall += _checked_limit(x[index], values[index] - start, limit - start, slack)

    total = values[-1] - values[0]
    if not total > 0:
        raise ValueError(f"{arguments.no_mass(bounds)}, or cdf has no digits left to show it")
    noise = _resolution(values) / total
    if noise > slack:
        raise ValueError(
            f"cdf has too few digits left between low={bounds[0]!r} and high={bounds[1]!r}: the "
            f"mass there is {total:.1e}, which it resolves to {noise:.1e}, not to tol={tol:g}. "
            "Pass a larger tol, or use from_pdf"
        )
    law = _Cumulative(cumulative, start, slack, floor=8 * noise)
    edges = _starting_edges(x, values)
    cells, u_error = refine(law, edges[:-1], edges[1:], tol, noise + min(shortfall / total, slack))
    pieces = tidied(_as_pieces(cumulative, cells))
    return Fit(pieces, visible_support(pieces, bounds, landmarks), u_error, lattice=False)


def _before_overflow(x: Floats, values: Floats, settled: Mask) -> Mask:
    """Leaves out the far end, if the formula only breaks down there after reaching its limit."""
    trusted = np.ones(x.size, bool)
    index = np.arange(x.size)
    run_start = np.minimum(np.maximum.accumulate(np.where(settled, 0, index + 1)), index)
    breaks = settled[:-1] & ~settled[1:]
    to_nan = ~np.isfinite(values[1:]) & (run_start < index)[:-1]
    to_nonsense = (x[:-1] > 1e30) & (x[run_start[:-1]] < x[:-1] * 1e-10)
    if (ends := np.flatnonzero(breaks & (to_nan | to_nonsense))).size:
        trusted[ends[0] + 1 :] = False
    return trusted


def _check_values(x: Floats, values: Floats, start: float, slack: float) -> None:
    """Points run down axis 0."""
    outside = ~((values >= start - slack) & (values <= start + 1 + slack))
    if outside.any():
        index = np.argmin(np.abs(np.log(np.abs(x[outside]) + 1e-9)))
        raise ValueError(
            f"cdf must be between 0 and 1, got {float(values[outside][index] - start)!r} at "
            f"x={float(x[outside][index])!r}: pass a support on which it is, or fix the formula"
        )
    drop = np.maximum.accumulate(values) - values
    if drop.max() > slack:
        worst = np.unravel_index(drop.argmax(), drop.shape)
        raise ValueError(
            f"cdf must be monotone, but it decreases by {drop.max():.3g} on the way to "
            f"x={float(x[worst])!r}: pass a support on which it rises, or a larger tol if that is "
            "only noise"
        )


def _checked_limit(x: float, value: float, limit: float, slack: float) -> float:
    if abs(value - limit) > slack:
        raise ValueError(
            f"cdf must reach {limit:g} at the end of the support, got {float(value)!r} at "
            f"x={float(x)!r}: normalize it or pass a wider support, and use truncate to keep "
            "only a part"
        )
    return abs(value - limit)


def _resolution(values: Floats) -> float:
    """The rounding error of the values: that of 1, if they are differences from 1."""
    by_cancellation = not np.fmod(values, ROUNDING / 4).any()
    return ROUNDING if by_cancellation else max(ROUNDING * np.abs(values).max(), 5e-324)


def _starting_edges(x: Floats, values: Floats) -> Floats:
    """About one cell for each unit of the log-odds."""
    rising = np.maximum.accumulate(values)
    total = rising[-1] - rising[0]
    below, above = (rising - rising[0]) / total, (rising[-1] - rising) / total
    first = np.flatnonzero(below <= TAIL_FLOOR)[-1]
    last = np.flatnonzero(above <= TAIL_FLOOR)[0]
    log_odds = np.log(np.maximum(below, TAIL_FLOOR) / np.maximum(above, TAIL_FLOOR))
    return x[first : last + 1][level_changes(log_odds[first : last + 1])]


def _as_pieces(cumulative: Function, cells: Cells) -> Pieces:
    """What is still ragged has next to no mass, and becomes an atom at a point that has some."""
    low, high = np.where(cells.divisible, cells.low, cells.high), cells.high.copy()
    if (partly_zero := cells.partly_zero & (cells.mass > 0)).any():
        level = np.minimum(
            cumulative(low[partly_zero]) + cells.mass[partly_zero] / 2,
            np.nextafter(cumulative(high[partly_zero]), -np.inf),
        )
        low[partly_zero] = high[partly_zero] = crossing(
            cumulative, low[partly_zero], high[partly_zero], level
        )[1]
    return Pieces(low, high, cells.mass, np.where((low == high)[:, None], straight(1), cells.shape))


class _Cumulative:
    name = "cdf"
    advice = "it is noisy or has too many steps there, so pass a larger tol"
    lattice = False

    def __init__(self, cumulative: Function, start: float, slack: float, floor: float) -> None:
        self.cumulative, self.start, self.slack, self.floor = cumulative, start, slack, floor

    def measure(self, low: Floats, high: Floats) -> Cells:
        x = nodes_between(low, high)
        values = self.cumulative(x)
        _check_values(x, values, self.start, self.slack)
        rise = values[-1] - values[0]
        mass = np.maximum(rise, 0)
        position, share = (x - low) / (high - low), (values - values[0]) / mass
        shape, error = invert(position, share)

        ulp = spacing(low, high)
        ulps = (high - low) / ulp
        as_straight_as_known = (ulps >= 32) & (ulps < 2**20)
        as_straight_as_known &= np.abs(share - position).max(axis=0) * ulps <= _FORMULA_ULPS
        as_straight_as_known &= error * ulps > 0.25
        shape[as_straight_as_known] = straight(1)
        change = np.diff(values, axis=0)
        flat = (change <= 0) & (np.diff(x, axis=0) > 2 * _FORMULA_ULPS * ulp)
        partly_zero = flat.any(axis=0) & (mass > 0)
        divisible = np.nextafter(low, high) < high
        error = np.where(partly_zero, 1.0, np.where(as_straight_as_known | ~divisible, 0.0, error))
        suspect = _suspects(x, values, change, flat, mass)
        return Cells(
            low, high, mass, shape, error * mass, mass - rise, partly_zero, divisible, suspect
        )

    def locate(self, suspect: Floats) -> Floats:
        suspect = suspect[~np.isnan(suspect[:, 2])]
        return crossing(self.cumulative, *suspect.T).ravel() if suspect.size else np.empty(0)


def _suspects(x: Floats, values: Floats, change: Floats, flat: Mask, mass: Floats) -> Floats:
    """A jump, else the end of a flat stretch."""
    cell = np.arange(mass.size)
    jumps = change.max(axis=0) > DOMINANT * mass
    after_flat, before_flat = np.zeros((2, *flat.shape), bool)
    after_flat[1:], before_flat[:-1] = flat[:-1], flat[1:]
    edges = (after_flat | before_flat) & (change > 0)
    node = np.where(jumps, change.argmax(axis=0), edges.argmax(axis=0))
    bottom, top = values[node, cell], np.nextafter(values[node + 1, cell], -np.inf)
    level = np.where(after_flat[node, cell], bottom, top)
    level = np.where(jumps, np.minimum(bottom + change[node, cell] / 2, top), level)
    level[~(jumps | edges.any(axis=0))] = np.nan
    return np.stack([x[node, cell], x[node + 1, cell], level], axis=1)
