"""Where to look for mass. People put it at round numbers, so the probes are round numbers."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from .doubles import Floats, Interval

FARTHEST = 1e307
_GRID = 2**12  # equal steps across a finite support
_NEAREST_ULPS = 2**10
_FULL_LADDERS = 16  # with more landmarks than this, their spacing shows the scale


def _round_numbers(digits: int, first_decade: int, last_decade: int) -> Floats:
    leading = np.arange(10 ** (digits - 1), 10**digits, dtype=np.float64)
    powers = range(first_decade - digits + 1, last_decade - digits + 1)
    return np.concatenate([leading * 10.0**p if p >= 0 else leading / 10.0**-p for p in powers])


@cache
def _ladder() -> Floats:
    """Distances of every magnitude, closer together at everyday ones."""
    sparse = np.outer(10.0 ** np.arange(-300, 307), [1, 3]).ravel()
    sparse = sparse[(sparse < 9e-7) | (sparse > 9e8)]
    everyday = [_round_numbers(2, -6, 1), _round_numbers(3, 1, 4), _round_numbers(2, 4, 9)]
    return np.sort(np.concatenate([sparse, *everyday, [FARTHEST]]))


def landmarks_of(bounds: Interval, hints: Floats) -> Floats:
    """The finite ends, the hints and 0: where poles and narrow peaks are expected."""
    marks = np.unique(np.concatenate([bounds, hints, [0.0]])) + 0.0
    return marks[np.isfinite(marks) & (marks >= bounds[0]) & (marks <= bounds[1])]


def strictly_inside(x: Floats, bounds: Interval) -> Floats:
    return x[(x > bounds[0]) & (x < bounds[1]) & (np.abs(x) <= FARTHEST)]


def around(origin: float, bounds: Interval, thinning: int = 1) -> Floats:
    steps = _ladder()
    steps = steps[np.searchsorted(steps, _NEAREST_ULPS * np.spacing(abs(origin))) :: thinning]
    return strictly_inside(np.concatenate([origin - steps[::-1], origin + steps]), bounds)


def across(bounds: Interval, steps: int) -> Floats:
    """Equal steps between finite bounds, and nothing between others."""
    share = np.arange(1, steps) / steps
    return strictly_inside(bounds[0] * (1 - share) + bounds[1] * share, bounds)


def first_probes(bounds: Interval, landmarks: Floats) -> Floats:
    """Unsorted points strictly inside the bounds."""
    groups = [around(0.0, bounds), across(bounds, _GRID), across(bounds, 2)]
    fences = np.concatenate([bounds[:1], landmarks, bounds[1:]])
    thinning = -(-landmarks.size // _FULL_LADDERS)
    for before, mark, after in zip(fences, landmarks, fences[2:], strict=False):
        if mark != 0:
            groups += [around(mark, (before, after), thinning), across((mark, after), 8)]
    return np.concatenate(groups)


def first_search(bounds: Interval, hints: Floats, seen: Floats) -> Floats:
    """The first probes and the points `seen`, in order and without the landmarks."""
    landmarks = landmarks_of(bounds, hints)
    x = distinct(np.append(first_probes(bounds, landmarks), strictly_inside(seen, bounds)))
    return x[~np.isin(x, landmarks)]


def distinct(x: Floats) -> Floats:
    """In order, and without twins that differ by rounding, which would pass for flat spots."""
    x = np.sort(x, kind="stable")  # quick on runs that are in order already
    x = x[np.diff(x, prepend=-np.inf) > 0]
    gap = np.diff(x)
    twins = np.flatnonzero(gap[1:-1] < 1e-9 * np.maximum(gap[:-2], gap[2:])) + 1
    return np.delete(x, twins[gap[twins] < 64 * np.spacing(np.abs(x[twins]))])


def further_probes(bounds: Interval) -> Iterator[Floats]:
    """Ever denser searches, for when the first has found nothing."""
    yield across(bounds, 2**18)
    for digits, first, last in [(4, -3, 10), (3, -300, 307), (5, -1, 8)]:
        steps = _round_numbers(digits, first, last)
        yield strictly_inside(np.concatenate([-steps[::-1], steps]), bounds)
