"""The fit of a CDF, which may have jumps (atoms) and flat stretches (gaps).

A CDF cannot hide mass between probes, and a cell's mass is just a difference of two values. So the
probes lead straight to `refinement`, with no survey or quadrature. Jumps and the ends of flat
stretches are located by bisection. A cell is `(low, high]`, so one that holds a single double is an
atom. The price is in the tails, where a CDF has an absolute and not a relative accuracy.

`fit_cdf` is for a user's function, and `from_scipy` calls `fit_cumulative` directly.

`_fitting/__init__.py` defines cells, pieces, shapes, probes, landmarks, bounds and `tol`.
"""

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
from .refinement import JUMP_FRACTION, TAIL_FLOOR, Cells, refine
from .result import Fit, tidied, visible_support
from .survey import level_changes

# The *slack* is this fraction of `tol`. A CDF may decrease, leave [0, 1], miss its limits or be
# rounded by that much.
_SLACK_FRACTION = 0.1
# This value, which no CDF has, marks where the function returned a masked value.
_MASKED = -LARGEST
# A formula that rounds on the way gives the CDF of a point about this many doubles from x.
_FORMULA_ULPS = 2.5


def fit_cdf(
    cdf: UserFunction,
    support: ArrayLike = EVERYWHERE,
    *,
    tol: float = 1e-10,
    within: ArrayLike = EVERYWHERE,
    seen: Floats = NOWHERE,
) -> Fit:
    """Fit the generalized inverse of `cdf`.

    For a truncation to the interval `within`, `seen` are points where the earlier fit found mass.
    """
    function = Vectorized(cdf, "cdf", masked=_MASKED)
    support = arguments.checked_interval("support", support)
    tol = arguments.checked_tol(tol)
    knots, (low, high) = knots_and_support(function, support)
    seen = np.append(seen, knots)

    def attempt() -> Fit:
        # An interpolator that is below 1 at its last knot may reach 1 by its fill value beyond it.
        stops_short = (
            high < support[1] and function(np.array([high]))[0] < 1 - _SLACK_FRACTION * tol
        )
        ends = low, support[1] if stops_short else high
        return fit_cumulative(
            _unmasked(function), ends, arguments.narrowed(ends, within), seen, tol
        )

    with np.errstate(all="ignore"), worded_for("cdf", tol):
        return retried_if_array_calls_fail(attempt, [function])


def _unmasked(function: Function) -> Function:
    """Return the CDF with its masked values as 0 before the first unmasked one, and as 1 after."""
    first_unmasked = np.inf

    def cdf(x: Floats) -> Floats:
        nonlocal first_unmasked
        values = function(x)
        masked = values == _MASKED
        first_unmasked = x[~masked].min(initial=first_unmasked)
        return np.where(masked, x > first_unmasked, values)

    return cdf


def fit_cumulative(
    function: Function,
    support: Interval,
    bounds: Interval,
    seen: Floats,
    tol: float,
    start: float = 0.0,
) -> Fit:
    """Fit the part within `bounds` of a function that rises by 1 over the `support`.

    The function rises from `start`, which is 0 for a CDF. For an upper tail, pass the negated
    survival function and a `start` of -1, since that keeps its digits there. `seen` are more points
    to probe.
    """

    def cumulative(x: Floats) -> Floats:
        return np.where(x < support[0], start, function(np.maximum(x, support[0])))

    landmarks = probes.landmarks_of(bounds, NOWHERE)
    # Starting one double below the bounds keeps an atom that lies on the lower one.
    below = np.nextafter(bounds[:1], -np.inf)
    x = np.concatenate([probes.first_probes(bounds, landmarks), landmarks, below])
    x = np.union1d(x[np.isfinite(x)], probes.strictly_inside(seen, bounds))
    values = cumulative(x)
    slack = _SLACK_FRACTION * tol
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
    # Tails are not refined below 8 times the CDF's rounding, which is a heuristic margin.
    target = _CdfTarget(cumulative, start, slack, floor=8 * noise)
    edges = _starting_edges(x, values)
    # The last argument is the u-error that is incurred before any cell is fitted.
    cells, u_error = refine(
        target, edges[:-1], edges[1:], tol, noise + min(shortfall / total, slack)
    )
    pieces = tidied(_as_pieces(cumulative, cells))
    return Fit(pieces, visible_support(pieces, bounds, landmarks), u_error, lattice=False)


def _before_overflow(x: Floats, values: Floats, settled: Mask) -> Mask:
    """Mark the points before any at which the formula fails after reaching its limit.

    `settled` marks the values that are at the limit. Leaving it is put down to overflow if the
    value turns NaN or inf after two settled points, or if x is beyond 1e30 after ten settled
    decades.
    """
    trusted = np.ones(x.size, bool)
    index = np.arange(x.size)
    run_start = np.minimum(np.maximum.accumulate(np.where(settled, 0, index + 1)), index)
    breaks = settled[:-1] & ~settled[1:]
    to_nan = ~np.isfinite(values[1:]) & (run_start < index)[:-1]
    # Both sizes are heuristics, meant to lie beyond any real second rise of a CDF.
    to_nonsense = (x[:-1] > 1e30) & (x[run_start[:-1]] < x[:-1] * 1e-10)
    if (ends := np.flatnonzero(breaks & (to_nan | to_nonsense))).size:
        trusted[ends[0] + 1 :] = False
    return trusted


def _check_values(x: Floats, values: Floats, start: float, slack: float) -> None:
    """Raise unless the values are in range and rise down axis 0, both to within `slack`."""
    outside = ~((values >= start - slack) & (values <= start + 1 + slack))
    if outside.any():
        # The error names the x nearest to 1 in magnitude. The 1e-9 keeps the logarithm finite at 0.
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
    """Return by how much the CDF misses its limit of 0 or 1, if that is within `slack`."""
    if abs(value - limit) > slack:
        raise ValueError(
            f"cdf must reach {limit:g} at the end of the support, got {float(value)!r} at "
            f"x={float(x)!r}: normalize it or pass a wider support, and use truncate to keep "
            "only a part"
        )
    return abs(value - limit)


def _resolution(values: Floats) -> float:
    """Return the absolute rounding error of the values.

    Small values that are all multiples of 2**-55 were computed as differences from about 1, and
    have the rounding error of 1.
    """
    by_cancellation = not np.fmod(values, ROUNDING / 4).any()
    # No double is resolved more finely than the least subnormal, 5e-324.
    return ROUNDING if by_cancellation else max(ROUNDING * np.abs(values).max(), 5e-324)


def _starting_edges(x: Floats, values: Floats) -> Floats:
    """Return the probes that give about one cell for each unit of the log-odds.

    The cells thus hold geometrically less mass towards both tails, down to `TAIL_FLOOR`.
    """
    rising = np.maximum.accumulate(values)
    total = rising[-1] - rising[0]
    below, above = (rising - rising[0]) / total, (rising[-1] - rising) / total
    first = np.flatnonzero(below <= TAIL_FLOOR)[-1]
    last = np.flatnonzero(above <= TAIL_FLOOR)[0]
    log_odds = np.log(np.maximum(below, TAIL_FLOOR) / np.maximum(above, TAIL_FLOOR))
    # `level_changes` marks the points on both sides of each whole number of the log-odds.
    return x[first : last + 1][level_changes(log_odds[first : last + 1])]


def _as_pieces(cumulative: Function, cells: Cells) -> Pieces:
    """Return the cells as pieces, with an atom for each cell that holds a single double.

    A cell that is still partly flat has next to no mass. It becomes an atom at its median, which
    keeps draws out of the gap.
    """
    low, high = np.where(cells.divisible, cells.low, cells.high), cells.high.copy()
    if (partly_zero := cells.partly_zero & (cells.mass > 0)).any():
        level = np.minimum(
            cumulative(low[partly_zero]) + cells.mass[partly_zero] / 2,
            np.nextafter(cumulative(high[partly_zero]), -np.inf),
        )
        _, just_above = crossing(cumulative, low[partly_zero], high[partly_zero], level)
        low[partly_zero] = high[partly_zero] = just_above
    return Pieces(low, high, cells.mass, np.where((low == high)[:, None], straight(1), cells.shape))


class _CdfTarget:
    """The `FitTarget` of a CDF."""

    name = "cdf"
    advice = "it is noisy or has too many steps there, so pass a larger tol"
    lattice = False

    def __init__(self, cumulative: Function, start: float, slack: float, floor: float) -> None:
        self.cumulative, self.start, self.slack, self.floor = cumulative, start, slack, floor

    def measure(self, low: Floats, high: Floats) -> Cells:
        """Take each cell's mass and shape from the CDF at its nodes.

        The mass is exact, so its only error is any amount by which the CDF falls across the cell.
        """
        x = nodes_between(low, high)
        values = self.cumulative(x)
        _check_values(x, values, self.start, self.slack)
        rise = values[-1] - values[0]
        mass = np.maximum(rise, 0)
        relative_x, t = (x - low) / (high - low), (values - values[0]) / mass
        shape, error = invert(relative_x, t)

        ulp = spacing(low, high)
        ulps = (high - low) / ulp
        # In a narrow cell, the formula's own rounding makes the CDF a staircase. If that stays
        # within `_FORMULA_ULPS` of a line, the line is as right as can be known and splitting is
        # futile. The range of widths, in doubles, is a heuristic. A polynomial that is within a
        # quarter of a double's step is kept.
        is_straight = (ulps >= 32) & (ulps < 2**20)
        is_straight &= np.abs(t - relative_x).max(axis=0) * ulps <= _FORMULA_ULPS
        is_straight &= error * ulps > 0.25
        # `straight(1)` is one row with the shape of a constant density, which broadcasts.
        shape[is_straight] = straight(1)
        change = np.diff(values, axis=0)
        flat = (change <= 0) & (np.diff(x, axis=0) > 2 * _FORMULA_ULPS * ulp)
        partly_zero = flat.any(axis=0) & (mass > 0)
        divisible = np.nextafter(low, high) < high
        error = np.where(partly_zero, 1.0, np.where(is_straight | ~divisible, 0.0, error))
        suspect = _suspects(x, values, change, flat, mass)
        return Cells(
            low, high, mass, shape, error * mass, mass - rise, partly_zero, divisible, suspect
        )

    def locate(self, suspect: Floats) -> Floats:
        """Return the doubles on both sides of each jump or end of a flat stretch."""
        suspect = suspect[~np.isnan(suspect[:, 2])]  # A row is `(left, right, level)`.
        return crossing(self.cumulative, *suspect.T).ravel() if suspect.size else np.empty(0)


def _suspects(x: Floats, values: Floats, change: Floats, flat: Mask, mass: Floats) -> Floats:
    """Return `Cells.suspect`: in each cell a jump, or failing that the end of a flat stretch.

    `change` and `flat` describe the steps between nodes. The level to search for is halfway up a
    jump, at the height of a flat stretch that comes before the step, or just below one that follows
    it.
    """
    cell = np.arange(mass.size)
    jumps = change.max(axis=0) > JUMP_FRACTION * mass
    after_flat, before_flat = np.zeros((2, *flat.shape), bool)
    after_flat[1:], before_flat[:-1] = flat[:-1], flat[1:]
    edges = (after_flat | before_flat) & (change > 0)
    node = np.where(jumps, change.argmax(axis=0), edges.argmax(axis=0))
    bottom, top = values[node, cell], np.nextafter(values[node + 1, cell], -np.inf)
    level = np.where(after_flat[node, cell], bottom, top)
    level = np.where(jumps, np.minimum(bottom + change[node, cell] / 2, top), level)
    level[~(jumps | edges.any(axis=0))] = np.nan
    return np.stack([x[node, cell], x[node + 1, cell], level], axis=1)
