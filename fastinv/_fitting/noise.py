"""Estimates of the rounding noise in a log-density, for `log_density` and `breakdown`.

The function is evaluated along a *run* of close, equally spaced points. Differences of a high order
k remove its smooth part, and multiply the variance of independent noise by `comb(2 * k, k)`. See J.
J. Moré and S. M. Wild (2011), Estimating computational noise, SIAM Journal on Scientific Computing
33(3).

`x` holds sorted *probes*, the points that the search for mass tried, and `logs` their values.
"""

import math

import numpy as np

from .doubles import Floats, Function

# A run's step is the gap between probes over this, so a run covers 7% of the gap. The digits are
# arbitrary, but must not be round: arithmetic on round numbers may be exact, and show no noise.
STEPS_IN_GAP = 307.7
# A run of 22 points gives 16 differences of order 6.
_RUN_STEPS = np.arange(22)
_ORDER = 6
# The noise is measured at these quantiles, since it matters in proportion to the mass.
_QUANTILES = (np.arange(16) + 0.5) / 16


def log_masses(x: Floats, logs: Floats) -> Floats:
    """Return the log of a rough mass around each sorted point, or -inf for NaN and +inf."""
    return np.where(np.isfinite(logs), logs, -np.inf) + np.log(np.gradient(x))


def spread_over_mass(x: Floats, logs: Floats) -> np.ndarray:
    """Return the indices of the points that lie at about the `_QUANTILES`."""
    mass = log_masses(x, logs)
    running = np.cumsum(np.exp(mass - mass.max()))
    return np.searchsorted(running, _QUANTILES * running[-1])


def noise_along(function: Function, x: Floats, steps: Floats) -> Floats:
    """Return a column of samples of the noise's size, from a run that starts at each `x`.

    A column is NaN if its step is finer than the doubles there.
    """
    grain = 2 * np.spacing(np.abs(x))
    # Multiples of `grain` keep the steps exactly equal, even if a run passes a power of 2.
    x, steps = np.round(x / grain) * grain, np.trunc(steps / grain) * grain
    values = np.full((_RUN_STEPS.size, x.size), np.nan)
    values[:, steps != 0] = function((x + steps * _RUN_STEPS[:, None])[:, steps != 0])
    return np.abs(np.diff(values, _ORDER, axis=0)) / math.sqrt(math.comb(2 * _ORDER, _ORDER))


def noise_at_mass(function: Function, x: Floats, logs: Floats) -> float:
    """Return the typical absolute error of the log-density where its mass lies.

    It is at least half an ulp of the values, and is measured because a sum of many terms is off by
    more than that.
    """
    indices = spread_over_mass(x, logs)
    inner, gaps = indices.clip(1, x.size - 2), np.diff(x)
    steps = np.minimum(gaps[inner - 1], gaps[inner]) / STEPS_IN_GAP
    samples = noise_along(function, x[inner], steps)
    sizes = np.sqrt(np.mean(samples**2, axis=0))
    sizes = sizes[np.isfinite(sizes)]
    # The upper quartile is used and not the largest, since a run may cross a real jump.
    measured = np.quantile(sizes, 0.75, method="lower") if sizes.size else 0.0
    return float(max(measured, np.spacing(np.abs(logs[indices]).max()) / 2))
