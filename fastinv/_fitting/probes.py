"""The points at which the search for mass evaluates a function.

Nothing is known of the function's scale, so the probes lie on a *ladder* of distances of every
magnitude, on both sides of each landmark (a finite end, a hint or 0). A finite support also gets an
even grid. The distances are round decimal numbers, because that is where people put narrow peaks.
The fitters evaluate these points and hand the values to `survey`.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from .doubles import Floats, Interval

# No probe lies further out, so that sums and differences of probes stay finite.
FARTHEST = 1e307
# The even grid has this many steps. More would find narrower peaks, but slow every fit.
_GRID_STEPS = 2**12
# A ladder starts this many doubles from its origin, where rounding hardly changes a distance.
_NEAREST_ULPS = 2**10
# With more landmarks than this, their ladders are thinned in proportion to bound the work. The
# landmarks' own spacing then shows the scale.
_FULL_LADDERS = 16


def _round_numbers(digits: int, first_decade: int, last_decade: int) -> Floats:
    """Return all numbers of that many digits from `10**first_decade` up to `10**last_decade`."""
    leading = np.arange(10 ** (digits - 1), 10**digits, dtype=np.float64)
    powers = range(first_decade - digits + 1, last_decade - digits + 1)
    # Negative powers of 10 are not doubles, so dividing is what gives the number as it is typed.
    return np.concatenate([leading * 10.0**p if p >= 0 else leading / 10.0**-p for p in powers])


@cache
def _ladder() -> Floats:
    """Return the rising distances at which an origin is probed.

    There are two in each decade from 1e-300 on, but 90 from 1e-6 to 1e9, and 900 from 10 to 1e4.
    """
    sparse = np.outer(10.0 ** np.arange(-300, 307), [1, 3]).ravel()
    # This drops 1e-6 to 3e8, which `everyday` covers. The limits allow for inexact powers of 10.
    sparse = sparse[(sparse < 9e-7) | (sparse > 9e8)]
    everyday = [
        _round_numbers(digits=2, first_decade=-6, last_decade=1),
        _round_numbers(digits=3, first_decade=1, last_decade=4),
        _round_numbers(digits=2, first_decade=4, last_decade=9),
    ]
    return np.sort(np.concatenate([sparse, *everyday, [FARTHEST]]))


def landmarks_of(bounds: Interval, hints: Floats) -> Floats:
    """Return the finite ends, the hints and 0, in order, as far as they are within the bounds.

    These are where poles and narrow peaks are expected.
    """
    # Adding 0.0 turns -0.0 into 0.0.
    marks = np.unique(np.concatenate([bounds, hints, [0.0]])) + 0.0
    return marks[np.isfinite(marks) & (marks >= bounds[0]) & (marks <= bounds[1])]


def strictly_inside(x: Floats, bounds: Interval) -> Floats:
    return x[(x > bounds[0]) & (x < bounds[1]) & (np.abs(x) <= FARTHEST)]


def around(origin: float, bounds: Interval, thinning: int = 1) -> Floats:
    """Return every `thinning`-th step of the ladder on both sides of `origin`, within bounds."""
    steps = _ladder()
    steps = steps[np.searchsorted(steps, _NEAREST_ULPS * np.spacing(abs(origin))) :: thinning]
    return strictly_inside(np.concatenate([origin - steps[::-1], origin + steps]), bounds)


def across(bounds: Interval, steps: int) -> Floats:
    """Return an even grid strictly inside the bounds, which is empty if either is infinite."""
    fraction = np.arange(1, steps) / steps
    return strictly_inside(bounds[0] * (1 - fraction) + bounds[1] * fraction, bounds)


def first_probes(bounds: Interval, landmarks: Floats) -> Floats:
    """Return the probes of the first search, unsorted and strictly inside the bounds.

    The ladder of 0 spans the bounds. That of any other landmark stops at its neighbours.
    """
    groups = [around(0.0, bounds), across(bounds, _GRID_STEPS), across(bounds, steps=2)]
    limits = np.concatenate([bounds[:1], landmarks, bounds[1:]])
    thinning = -(-landmarks.size // _FULL_LADDERS)
    for before, mark, after in zip(limits, landmarks, limits[2:], strict=False):
        if mark != 0:
            groups += [around(mark, (before, after), thinning), across((mark, after), steps=8)]
    return np.concatenate(groups)


def first_search(bounds: Interval, hints: Floats, seen: Floats) -> Floats:
    """Return the first probes and the points `seen`, in order and without the landmarks."""
    landmarks = landmarks_of(bounds, hints)
    x = distinct(np.append(first_probes(bounds, landmarks), strictly_inside(seen, bounds)))
    return x[~np.isin(x, landmarks)]


def distinct(x: Floats) -> Floats:
    """Return the points in order, without near duplicates that differ only by rounding.

    The function may have one value at both points of such a pair, which would pass for a peak. A
    pair counts if it is within 64 doubles, and far closer than a neighbouring pair is.
    """
    # The stable sort is quick on runs that are in order already.
    x = np.sort(x, kind="stable")
    x = x[np.diff(x, prepend=-np.inf) > 0]
    gap = np.diff(x)
    # The ratio 1e-9 and the 64 doubles are heuristics.
    twins = np.flatnonzero(gap[1:-1] < 1e-9 * np.maximum(gap[:-2], gap[2:])) + 1
    return np.delete(x, twins[gap[twins] < 64 * np.spacing(np.abs(x[twins]))])


def further_probes(bounds: Interval) -> Iterator[Floats]:
    """Yield ever denser sets of probes, for when the first search has found no mass."""
    # The sizes are heuristics. Each set has from about 2e5 to 2e6 points on a full range.
    yield across(bounds, steps=2**18)
    for digits, first, last in [(4, -3, 10), (3, -300, 307), (5, -1, 8)]:
        steps = _round_numbers(digits, first, last)
        yield strictly_inside(np.concatenate([-steps[::-1], steps]), bounds)
