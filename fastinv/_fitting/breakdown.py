"""Finding where a formula breaks down, as `gammaln(a + 9) - gammaln(a)` does for a huge `a`.

Its noise grows until it makes peaks that outweigh the real one. Further on, the lost term is
exactly 0, and what is left looks smooth. So a breakdown is known by the way into it, from `center`
or from numbers of ordinary size: digits are lost, and then the values leap up to where they matter.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import noise
from .doubles import ROUNDING, Floats, Function, Interval, Mask, crossing
from .survey import extended

_FAINT = 25.0  # this far below the log mass so far, a rise does not matter
_LEAST_LEAP = 0.01  # between neighbouring doubles
_REACH = 4  # noise may take a value this many of its leaps higher
_MOST_RISES = 2**4
_FINE_STEP = 1.2345e-8  # of x: no real feature repeats so closely
_LOST_DIGITS = 1e3  # times the noise of rounding
_USABLE_NOISE = 1e-3
_LOG_RANGE = 1e300
_PLACES = 64  # at which the noise on the way to a leap is measured


class Breakdown(NamedTuple):
    """The formula is not believed from `start` to `end`, which may lie on either side."""

    start: float
    end: float
    log_lost: float  # the mass that this may leave out
    log_moved: float = -np.inf  # the mass that the noise on the way there may move


def is_broken(x: Floats, breakdowns: Sequence[Breakdown]) -> Mask:
    broken = np.zeros(x.shape, bool)
    for start, end, *_ in breakdowns:
        broken |= (x > start) & (x <= end) if start < end else (x < start) & (x >= end)
    return broken


def without(function: Function, breakdowns: Sequence[Breakdown], fill: float) -> Function:
    def believed(x: Floats) -> Floats:
        values, kept = np.full(x.shape, fill), ~is_broken(x, breakdowns)
        values[kept] = function(x[kept])
        return values

    return believed if breakdowns else function


def share_in_doubt(
    name: str, breakdowns: Sequence[Breakdown], x: Floats, logs: Floats, most: float
) -> float:
    """Of the mass that the points `x` show. More than `most` is refused."""
    if not breakdowns:
        return 0.0
    inside = [cut for cut in breakdowns if _meets(x, cut)]  # a truncation may leave one out
    error_estimates = np.array([np.logaddexp(cut.log_lost, cut.log_moved) for cut in inside])
    masses = noise.log_masses(x, np.where(is_broken(x, breakdowns), -np.inf, logs))
    shares = np.exp(error_estimates - np.logaddexp.reduce(masses))
    if not shares.sum() <= most:
        raise ValueError(
            f"{name} loses all its digits beyond x={inside[shares.argmax()].start!r}, where "
            f"{min(shares.sum(), 1):.0e} of the mass may lie: rewrite it so that no large terms "
            "cancel (betaln, poch, log1p), or pass a support that ends sooner"
        )
    return float(shares.sum())


def _meets(x: Floats, cut: Breakdown) -> bool:
    return bool(x[0] <= max(cut.start, cut.end) and min(cut.start, cut.end) <= x[-1])


def for_truncations(breakdowns: Sequence[Breakdown]) -> tuple[Breakdown, ...]:
    """They have other mass, and so measure their own noise."""
    return tuple(cut._replace(log_moved=-np.inf) for cut in breakdowns)


def find_breakdowns(
    log_density: Function, x: Floats, logs: Floats, bounds: Interval, center: float | None
) -> list[Breakdown]:
    """On each side of 0, both towards it and away from it."""
    found = []
    for sign, outer, inner in (-1, *bounds), (1, *bounds[::-1]):
        side = np.flatnonzero(sign * x > 0)[::sign]
        if side.size < 8:
            continue
        near, far = max(sign * inner, 0.0), sign * outer
        ordinary = near + min(1.0, (far - near) / 2)
        origin = sign * center if center and sign * center > 0 else ordinary
        first = min(int(np.searchsorted(sign * x[side], origin)), side.size - 1)
        for way, end in (side[first:], outer), (side[first::-1], sign * near):
            if cut := _first_breakdown(log_density, x[way], logs[way], end):
                found.append(cut)
    return found


def _first_breakdown(
    log_density: Function, x: Floats, logs: Floats, end: float
) -> Breakdown | None:
    """Along the points of the way to one end."""

    def function(x: Floats) -> Floats:
        return _bounded(log_density(x))

    f = _bounded(logs)
    if not (starts := _starts_of_rises(f, np.diff(f) > _LEAST_LEAP)).size:
        return None
    x, f = _with_closer_look(function, x, f, starts)
    log_gaps = np.log(np.abs(np.diff(x)))
    floors = np.logaddexp.accumulate(f[:-1] + log_gaps) - _FAINT - log_gaps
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
        if cut := _cut_before(log_density, x[0], leaps[index], end):
            return cut
    return None


def _starts_of_rises(f: Floats, rises: Mask) -> np.ndarray:
    """Of those that follow a fall, the first and the steepest."""
    if not rises.any():
        return np.flatnonzero(rises)
    has_fallen = np.logical_or.accumulate(f < np.maximum.accumulate(f))[:-1]
    starts = np.flatnonzero(rises & has_fallen & ~np.append(False, rises[:-1]))
    steepest = starts[np.argsort(f[starts] - f[starts + 1], kind="stable")]
    return np.union1d(starts[:_MOST_RISES], steepest[:_MOST_RISES])


def _with_closer_look(
    function: Function, x: Floats, f: Floats, starts: np.ndarray
) -> tuple[Floats, Floats]:
    """Adds points round the valleys, since a few probes seldom catch noise at its highest."""
    around = np.unique(np.add.outer(starts, np.arange(-1, 4)).clip(0, x.size - 2))
    more = np.linspace(x[around], x[around + 1], 18)[1:-1].ravel()
    points, values = extended(function, x, f, more)
    return (points, values) if x[0] < x[-1] else (points[::-1], values[::-1])


def _matters(before: Floats, after: Floats, floors: Floats) -> Mask:
    rise = after - before
    reach = np.where(before > -_LOG_RANGE, _REACH * rise, 0.0)
    return (rise > _LEAST_LEAP) & (after + reach > floors)


def _bounded(logs: Floats) -> Floats:
    return np.nan_to_num(logs, nan=-_LOG_RANGE, neginf=-_LOG_RANGE, posinf=_LOG_RANGE)


def _crossings(
    function: Function, starts: Floats, stops: Floats, levels: Floats
) -> tuple[Floats, Floats, Floats]:
    """Where the function rises through each level, and its values at the doubles on both sides."""
    pairs = crossing(function, np.minimum(starts, stops), np.maximum(starts, stops), levels)
    before, after = np.sort(function(pairs), axis=0)
    return pairs[0], before, after


def _regains_digits(function: Function, points: Floats, f: Floats, leap_top: float) -> bool:
    """Whether the noise fades as the values climb on, as on the foot of a real mode."""
    level = leap_top + 15
    if not (higher := np.flatnonzero(f > level)[:1]).size:
        return False
    _, before, after = _crossings(function, points[higher - 1], points[higher], np.array([level]))
    return bool(1e-8 < (after - before)[0] < 1e-5)


def _cut_before(log_density: Function, origin: float, leap: float, end: float) -> Breakdown | None:
    """From the last place that has digits, or None if the leap is a real jump."""
    x = np.geomspace(origin, leap, _PLACES + 1)
    x, gaps = x[:-1], np.diff(x)
    logs = log_density(x)
    # Medians, which one real jump in a run does not move.
    fine = np.median(noise.noise_along(log_density, x, _FINE_STEP * x), axis=0)
    coarse = np.median(noise.noise_along(log_density, x, gaps / noise.STEPS_IN_GAP), axis=0)
    sizes = np.fmax(fine, coarse)
    count = int(np.append(np.isfinite(logs) & (sizes < _USABLE_NOISE), False).argmin())
    if not count:
        return None
    # Rounding alone gives noise in proportion to the values, as it is on the first part of the way.
    heights = np.maximum(1, np.abs(logs))
    rounding = max((sizes / heights)[: min(count, _PLACES // 8)].max(), ROUNDING) * heights
    is_lost = (fine > _LOST_DIGITS * rounding) & (fine < _USABLE_NOISE)
    # Digits that are lost on the way down to no mass say nothing of what comes after.
    if not ((is_lost.any() and np.isfinite(logs).all()) or _flickers(log_density, leap)):
        return None
    last = count - 1
    moved = np.logaddexp.reduce((logs + np.log(np.abs(gaps * fine)))[:last], initial=-np.inf)
    return Breakdown(float(x[last]), end, logs[last] + np.log(abs(x[last])), moved)


def _flickers(log_density: Function, x: float) -> bool:
    """Whether it leaps up and down there, as a density does whose approach has underflowed."""
    changes = np.diff(_bounded(log_density(x * (1 + _FINE_STEP / 1000 * np.arange(-64, 65)))))
    return bool(min((changes > 1).sum(), (changes < -1).sum()) >= 3)
