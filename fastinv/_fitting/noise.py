"""Measuring the rounding noise of a log-density."""

import math

import numpy as np

from .doubles import Floats, Function

STEPS_IN_GAP = 307.7  # so that a run stays close to its point
_RUN = np.arange(22)  # the points of one measurement
_ORDER = 6  # of the differences, which leave nothing of a smooth function
_QUANTILES = (np.arange(16) + 0.5) / 16


def log_masses(x: Floats, logs: Floats) -> Floats:
    """A rough mass around each point, and none where the value is NaN or +inf."""
    return np.where(np.isfinite(logs), logs, -np.inf) + np.log(np.gradient(x))


def spread_over_mass(x: Floats, logs: Floats) -> np.ndarray:
    """The indices of points at even quantiles."""
    mass = log_masses(x, logs)
    running = np.cumsum(np.exp(mass - mass.max()))
    return np.searchsorted(running, _QUANTILES * running[-1])


def noise_along(function: Function, x: Floats, steps: Floats) -> Floats:
    """A column of samples for each `x`. It is NaN where doubles are too sparse for the steps."""
    grain = 2 * np.spacing(np.abs(x))
    # Equal steps that are not round numbers, on which arithmetic would be exact.
    x, steps = np.round(x / grain) * grain, np.trunc(steps / grain) * grain
    values = np.full((_RUN.size, x.size), np.nan)
    values[:, steps != 0] = function((x + steps * _RUN[:, None])[:, steps != 0])
    return np.abs(np.diff(values, _ORDER, axis=0)) / math.sqrt(math.comb(2 * _ORDER, _ORDER))


def noise_at_mass(function: Function, x: Floats, logs: Floats) -> float:
    """It is measured, since a sum of many terms is off by more than its last digit."""
    places = spread_over_mass(x, logs)
    inner, gaps = places.clip(1, x.size - 2), np.diff(x)
    steps = np.minimum(gaps[inner - 1], gaps[inner]) / STEPS_IN_GAP
    samples = noise_along(function, x[inner], steps)
    sizes = np.sqrt(np.mean(samples**2, axis=0))
    sizes = sizes[np.isfinite(sizes)]
    # Not the largest, since a run may cross a jump.
    measured = np.quantile(sizes, 0.75, method="lower") if sizes.size else 0.0
    return float(max(measured, np.spacing(np.abs(logs[places]).max()) / 2))
