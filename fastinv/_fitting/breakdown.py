"""Detection of catastrophic cancellation, as in `gammaln(a + 9) - gammaln(a)` for a huge `a`.

The search for mass probes from 1e-300 to 1e307, far beyond where most formulas were meant to work.
There, rounding noise can grow until it makes false modes that outweigh the real one. Further on,
the lost term is exactly 0 and what is left looks smooth, so a *breakdown* can be recognized only on
the way into it.

A *path* is the probes from `center`, or from a number of ordinary size, out to a bound or in to 0.
It has a breakdown if all of these hold:

1. The log-density falls and then rises again, to a height at which it would add mass.
2. Bisection shows the rise to be a *leap*, a jump between neighbouring doubles.
3. The noise before the leap is far above rounding, or the values flicker up and down at it. A real
   jump shows neither.
4. The noise does not fade further up the rise, as it would at the foot of a real mode.

`density` and `log_density` then take the density as 0 from the last point that had digits, and add
the mass that this may lose to the u-error. All values here are logarithms of the density.

`_fitting/__init__.py` defines probes, bounds and the u-error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import noise
from .doubles import ROUNDING, Floats, Function, Interval, Mask, crossing
from .survey import extended

# A rise does not matter if it adds less than exp(-25) = 1e-11 of the mass on the path so far.
_NEGLIGIBLE_LOG_DROP = 25.0
# A smaller rise than this between neighbouring doubles is not a leap.
_LEAST_LEAP = 0.01
# Between probes, noise is assumed to reach this many times an observed rise above its top.
_NOISE_HEADROOM = 4
# This many of the first rises are examined, and as many of the steepest, which bounds the work.
_MOST_RISES = 2**4
# At this relative step, noise shows but no real feature repeats. The digits are arbitrary, but must
# not be round, since arithmetic on round numbers may be exact.
_FINE_STEP = 1.2345e-8
# Noise this many times that of rounding shows that digits have cancelled.
_LOST_DIGITS = 1e3
# A point still has digits while its noise is below this.
_USABLE_NOISE = 1e-3
# This stands in for an infinite logarithm, so that differences are never NaN.
_HUGE_LOG = 1e300
# `_regains_digits` looks this much higher than a leap, in log f. Noise of a fixed absolute size,
# which was as large as the values at the leap, is about exp(-15) = 3e-7 of them there.
_LOG_CLIMB = 15
_FADED_NOISE = (1e-8, 1e-5)  # This range allows a factor of 30 on either side of that.
# The noise is measured at this many points on the way to a leap, evenly spaced in log x.
_NOISE_POINTS = 64
# A side of 0 with fewer probes is taken as too short to show a fall and a rise (a heuristic).
_FEWEST_PROBES = 8


class Breakdown(NamedTuple):
    """A stretch in which the formula is not used, from `start` to `end` on either side of it."""

    start: float
    end: float
    log_lost: float  # This is the log of the mass that may be left out.
    log_moved: float = -np.inf  # Noise before `start` may misplace a mass with this log.


def is_broken(x: Floats, breakdowns: Sequence[Breakdown]) -> Mask:
    """Return which points lie in a breakdown, which includes its end but not its start."""
    broken = np.zeros(x.shape, bool)
    for start, end, *_ in breakdowns:
        broken |= (x > start) & (x <= end) if start < end else (x < start) & (x >= end)
    return broken


def without(function: Function, breakdowns: Sequence[Breakdown], fill: float) -> Function:
    """Return a function that gives `fill` in the breakdowns, and calls `function` elsewhere."""

    def masked(x: Floats) -> Floats:
        values, kept = np.full(x.shape, fill), ~is_broken(x, breakdowns)
        values[kept] = function(x[kept])
        return values

    return masked if breakdowns else function


def checked_mass_error(
    name: str, breakdowns: Sequence[Breakdown], x: Floats, logs: Floats, most: float
) -> float:
    """Return the fraction of the mass that the breakdowns may lose or misplace.

    The whole mass is estimated from the log-density `logs` at the sorted points `x`. A fraction
    above `most` raises an error about the function `name`.
    """
    if not breakdowns:
        return 0.0
    # A breakdown that an earlier fit found may lie outside a truncation's interval.
    inside = [breakdown for breakdown in breakdowns if _meets(x, breakdown)]
    error_estimates = np.array(
        [np.logaddexp(breakdown.log_lost, breakdown.log_moved) for breakdown in inside]
    )
    masses = noise.log_masses(x, np.where(is_broken(x, breakdowns), -np.inf, logs))
    fractions = np.exp(error_estimates - np.logaddexp.reduce(masses))
    if not fractions.sum() <= most:
        raise ValueError(
            f"{name} loses all its digits beyond x={inside[fractions.argmax()].start!r}, where "
            f"{min(fractions.sum(), 1):.0e} of the mass may lie: rewrite it so that no large terms "
            "cancel (betaln, poch, log1p), or pass a support that ends sooner"
        )
    return float(fractions.sum())


def _meets(x: Floats, breakdown: Breakdown) -> bool:
    """Return whether the breakdown overlaps the span of the sorted points `x`."""
    return bool(
        x[0] <= max(breakdown.start, breakdown.end) and min(breakdown.start, breakdown.end) <= x[-1]
    )


def for_truncations(breakdowns: Sequence[Breakdown]) -> tuple[Breakdown, ...]:
    """Return the breakdowns to pass on to the fit of a truncation.

    `log_moved` is dropped, since a truncation keeps other mass and measures the noise there itself.
    """
    return tuple(breakdown._replace(log_moved=-np.inf) for breakdown in breakdowns)


def find_breakdowns(
    log_density: Function, x: Floats, logs: Floats, bounds: Interval, center: float | None
) -> list[Breakdown]:
    """Return the first breakdown on each of four paths: to and from 0, on both sides of it.

    `logs` are the values at the sorted probes `x`.
    """
    found = []
    for sign, outer, inner in (-1, *bounds), (1, *bounds[::-1]):
        side = np.flatnonzero(sign * x > 0)[::sign]
        if side.size < _FEWEST_PROBES:
            continue
        # From here on, `near`, `far` and `origin` are distances from 0.
        near, far = max(sign * inner, 0.0), sign * outer
        ordinary = near + min(1.0, (far - near) / 2)
        origin = sign * center if center and sign * center > 0 else ordinary
        first = min(int(np.searchsorted(sign * x[side], origin)), side.size - 1)
        for path, end in (side[first:], outer), (side[first::-1], sign * near):
            if breakdown := _first_breakdown(log_density, x[path], logs[path], end):
                found.append(breakdown)
    return found


def _first_breakdown(
    log_density: Function, x: Floats, logs: Floats, end: float
) -> Breakdown | None:
    """Return the first breakdown on the path `x`, which leads towards `end`, or None."""

    def function(x: Floats) -> Floats:
        return _bounded(log_density(x))

    f = _bounded(logs)
    if not (starts := _starts_of_rises(f, np.diff(f) > _LEAST_LEAP)).size:
        return None
    x, f = _with_closer_look(function, x, f, starts)
    log_gaps = np.log(np.abs(np.diff(x)))
    # A step's floor is the height at which it would start to matter beside the mass before it.
    floors = np.logaddexp.accumulate(f[:-1] + log_gaps) - _NEGLIGIBLE_LOG_DROP - log_gaps
    starts = _starts_of_rises(f, _matters(f[:-1], f[1:], floors))
    if not starts.size:
        return None
    low, high, floors = f[starts], f[starts + 1], floors[starts]
    levels = np.maximum(low / 2 + high / 2, np.where(floors < high, floors, low))
    leaps, before, after = _crossings(function, x[starts], x[starts + 1], levels)
    for index in np.flatnonzero(_matters(before, after, floors)).tolist():
        start = starts[index]
        if _regains_digits(function, x[start:], f[start:], after[index]):
            return None
        if breakdown := _breakdown_before(log_density, x[0], leaps[index], end):
            return breakdown
    return None


def _starts_of_rises(f: Floats, rises: Mask) -> np.ndarray:
    """Return the indices at which the first and the steepest rises start, after `f` has fallen.

    `rises` marks the steps between points that count as rising.
    """
    if not rises.any():
        return np.flatnonzero(rises)
    has_fallen = np.logical_or.accumulate(f < np.maximum.accumulate(f))[:-1]
    starts = np.flatnonzero(rises & has_fallen & ~np.append(False, rises[:-1]))
    steepest = starts[np.argsort(f[starts] - f[starts + 1], kind="stable")]
    return np.union1d(starts[:_MOST_RISES], steepest[:_MOST_RISES])


def _with_closer_look(
    function: Function, x: Floats, f: Floats, starts: np.ndarray
) -> tuple[Floats, Floats]:
    """Add 16 points to each step around `starts`, since few probes catch noise at its highest."""
    # These are the step before each start, its own and the next three (a heuristic).
    around = np.unique(np.add.outer(starts, np.arange(-1, 4)).clip(0, x.size - 2))
    more = np.linspace(x[around], x[around + 1], 18)[1:-1].ravel()
    # `extended` evaluates the new points and sorts them all, so a falling path is reversed again.
    points, values = extended(function, x, f, more)
    return (points, values) if x[0] < x[-1] else (points[::-1], values[::-1])


def _matters(before: Floats, after: Floats, floors: Floats) -> Mask:
    """Return which steps rise enough for a leap, and so high that noise could pass their floor."""
    rise = after - before
    headroom = np.where(before > -_HUGE_LOG, _NOISE_HEADROOM * rise, 0.0)
    return (rise > _LEAST_LEAP) & (after + headroom > floors)


def _bounded(logs: Floats) -> Floats:
    """Return the logarithms with finite stand-ins for infinities, and NaN taken as -inf."""
    return np.nan_to_num(logs, nan=-_HUGE_LOG, neginf=-_HUGE_LOG, posinf=_HUGE_LOG)


def _crossings(
    function: Function, starts: Floats, stops: Floats, levels: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return where the function crosses each level, and its lower and higher value there.

    The two values are at neighbouring doubles, so they differ visibly only at a leap.
    """
    pairs = crossing(function, np.minimum(starts, stops), np.maximum(starts, stops), levels)
    before, after = np.sort(function(pairs), axis=0)
    return pairs[0], before, after


def _regains_digits(function: Function, points: Floats, f: Floats, leap_top: float) -> bool:
    """Return whether the noise fades as the values climb on, as at the foot of a real mode."""
    level = leap_top + _LOG_CLIMB
    if not (higher := np.flatnonzero(f > level)[:1]).size:
        return False
    _, before, after = _crossings(function, points[higher - 1], points[higher], np.array([level]))
    return bool(_FADED_NOISE[0] < (after - before)[0] < _FADED_NOISE[1])


def _breakdown_before(
    log_density: Function, origin: float, leap: float, end: float
) -> Breakdown | None:
    """Return the breakdown from the last point that has digits, or None if the leap is real."""
    x = np.geomspace(origin, leap, _NOISE_POINTS + 1)
    x, gaps = x[:-1], np.diff(x)
    logs = log_density(x)
    # One real jump within a run of points does not move the median.
    fine = np.median(noise.noise_along(log_density, x, _FINE_STEP * x), axis=0)
    coarse = np.median(noise.noise_along(log_density, x, gaps / noise.STEPS_IN_GAP), axis=0)
    noise_levels = np.fmax(fine, coarse)
    # This counts the leading points that still have digits.
    count = int(np.append(np.isfinite(logs) & (noise_levels < _USABLE_NOISE), False).argmin())
    if not count:
        return None
    # Rounding alone gives noise in proportion to the values. The first eighth of the way shows in
    # what proportion.
    heights = np.maximum(1, np.abs(logs))
    rounding = (
        max((noise_levels / heights)[: min(count, _NOISE_POINTS // 8)].max(), ROUNDING) * heights
    )
    is_lost = (fine > _LOST_DIGITS * rounding) & (fine < _USABLE_NOISE)
    # Digits that are lost on the way down to a density of 0 say nothing of what comes after.
    if not ((is_lost.any() and np.isfinite(logs).all()) or _flickers(log_density, leap)):
        return None
    last = count - 1
    moved = np.logaddexp.reduce((logs + np.log(np.abs(gaps * fine)))[:last], initial=-np.inf)
    # The lost mass is taken as `|x| * f(x)`, which is exact for a tail that falls as `x**-2`, and
    # for a constant density between x and 0.
    return Breakdown(float(x[last]), end, logs[last] + np.log(abs(x[last])), moved)


def _flickers(log_density: Function, x: float) -> bool:
    """Return whether the values leap both up and down, at least three times each, around `x`.

    That reveals noise where the density on the way there has underflowed, and so shows none.
    """
    # The sizes are heuristics: 129 points about 1e-11 of x apart, and changes by a factor of e.
    changes = np.diff(_bounded(log_density(x * (1 + _FINE_STEP / 1000 * np.arange(-64, 65)))))
    return bool(min((changes > 1).sum(), (changes < -1).sum()) >= 3)
