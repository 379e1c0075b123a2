"""Climbing a log-density, whose slopes lead to peaks that the density itself hides."""

import numpy as np

from . import probes
from .doubles import Floats, Function, Interval
from .noise import log_masses
from .survey import extended

_ZOOM = np.array([0.25, 0.5, 0.75])[:, None]
_RESOLVED_DROP = 0.1  # a peak is resolved once neither neighbour is lower by more than this
_MAX_PEAKS = 2**10  # climbed at once
_MAX_POINTS = 2**17
_MAX_ROUNDS = 400
_FAINT = 60.0  # a mode this far below the heaviest, in log mass, gets no search of its own
_DISTANCES = 1.15 ** np.arange(-8, 280)  # distances from a mode, in steps between its neighbours


def finite_logs(logs: Floats) -> Floats:
    """With no way up through NaN or +inf, which the fit judges later."""
    return np.where(np.isfinite(logs), logs, -np.inf)


def ascend(function: Function, x: Floats, logs: Floats, bounds: Interval) -> tuple[Floats, Floats]:
    """Adds points until every peak is resolved, and its surroundings are searched for others."""
    most_points, searched = x.size + _MAX_POINTS, np.empty((0, 2))
    for _ in range(_MAX_ROUNDS):
        peaks, is_resolved = _peaks(x, finite_logs(logs))
        if (sharp := peaks[~is_resolved][:_MAX_PEAKS]).size:
            sides = np.concatenate([sharp - 1, sharp])
            more = (x[sides] + (x[sides + 1] - x[sides]) * _ZOOM).ravel()
        else:
            modes = _new_modes(x, logs, peaks, searched)
            brackets = np.stack([x[modes - 1], x[modes + 1]], axis=1)
            searched = np.concatenate([searched, brackets])
            more = _around(x[modes], np.diff(brackets).ravel(), bounds)
        more = np.setdiff1d(more, x)
        if more.size == 0 or x.size > most_points:
            break
        x, logs = extended(function, x, logs, more)
    return x, logs


def _peaks(x: Floats, f: Floats) -> tuple[np.ndarray, np.ndarray]:
    """The local maxima, highest first, and whether each needs no closer look."""
    peaks = np.flatnonzero((f[1:-1] > f[:-2]) & (f[1:-1] >= f[2:])) + 1
    peaks = peaks[np.argsort(-f[peaks], kind="stable")]
    drop = f[peaks] - np.minimum(f[peaks - 1], f[peaks + 1])
    is_level = drop <= np.maximum(_RESOLVED_DROP, 16 * np.spacing(np.abs(f[peaks])))
    room = np.maximum(4 * np.spacing(np.abs(x[peaks])), 1e-290)
    return peaks, is_level | (x[peaks + 1] - x[peaks - 1] <= room)


def _new_modes(x: Floats, logs: Floats, peaks: np.ndarray, searched: Floats) -> np.ndarray:
    """Peaks with mass that have not been searched around, and are narrow for their place."""
    f, mass = finite_logs(logs), log_masses(x, logs)
    modes: list[int] = []
    for peak in peaks[mass[peaks] > mass.max() - _FAINT][:_MAX_PEAKS].tolist():
        # Its hill reaches as far as the height stays close, so ripples on it are not modes.
        foot = np.r_[0, np.flatnonzero(f < f[peak] - 1), x.size - 1]
        after = np.searchsorted(foot, peak)
        low, high = x[foot[after - 1]], x[foot[after]]
        taken = np.append(searched.mean(axis=1), x[modes])
        if high - low < abs(x[peak]) and not ((taken >= low) & (taken <= high)).any():
            modes.append(peak)
    return np.array(modes[: _MAX_POINTS // _DISTANCES.size // 2], np.int64)


def _around(modes: Floats, widths: Floats, bounds: Interval) -> Floats:
    """Out to where the first search, which measures from 0, is as fine."""
    steps = np.multiply.outer(np.append(-_DISTANCES, _DISTANCES), widths)
    return probes.strictly_inside((modes + steps)[np.abs(steps) < np.abs(modes)], bounds)
