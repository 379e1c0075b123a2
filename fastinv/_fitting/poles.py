"""The mass next to a pole, where doubles are too sparse for quadrature to see it.

There the density is taken to be `c * d**(power - 1) * (1 + tilt * d)` at distance `d`.
"""

from typing import NamedTuple

import numpy as np

from .doubles import Floats, Function, Interval
from .errors import FitError

_RUNGS = 4.0 ** np.arange(-9, 4)  # distances to fit at, in units of the reach
_NEAREST = 2.0**-980
_LEAST_POWER = 1e-4


class PowerLaw(NamedTuple):
    location: float
    reach: float  # signed: the model covers location .. location + reach
    power: float
    tilt: float
    weight: float
    error_estimate: float  # how far fits at different distances disagree about the mass

    @property
    def interval(self) -> Interval:
        end = self.location + self.reach
        return min(self.location, end), max(self.location, end)

    def density(self, x: Floats) -> Floats:
        distance = (x - self.location) / self.reach
        height = self.weight / abs(self.reach)
        return height * distance ** (self.power - 1) * (1 + self.tilt * distance)

    def cumulative(self, x: Floats) -> Floats:
        """An integral of the density, which is 0 at the pole."""
        distance = np.abs(x - self.location) / abs(self.reach)
        return np.sign(self.reach) * mass_within(distance, self.power, self.tilt, self.weight)


def mass_within(
    distance: Floats | float, power: Floats | float, tilt: Floats | float, weight: Floats | float
) -> Floats:
    return np.asarray(weight * distance**power * (1 / power + tilt * distance / (power + 1)))


def find_poles(density: Function, landmarks: Floats, low: Floats, high: Floats) -> list[PowerLaw]:
    """The poles at those landmarks where one of the cells `[low, high]` starts or ends."""
    starts, ends = (np.unique(edges[np.isin(edges, landmarks)]) for edges in (low, high))
    location = np.concatenate([starts, ends])
    side = np.repeat([1.0, -1.0], [starts.size, ends.size])
    fences = np.concatenate([[-np.inf], landmarks, [np.inf]])
    neighbour = fences[np.searchsorted(fences, location) + side.astype(np.int64)]
    reach = side * np.maximum(np.spacing(np.abs(location)), _NEAREST) / _RUNGS[0]
    roomy = 2 * _RUNGS[-1] * np.abs(reach) < np.abs(neighbour - location)
    location, reach = location[roomy], reach[roomy]
    x = location + reach * _RUNGS[:, None]
    logs = np.log(density(x) * np.abs(reach))
    nearest, next_nearest = logs[0] - logs[1], logs[1] - logs[2]
    # A power climbs as much on every rung; a smooth slope four times less on each nearer one.
    climbs = np.isfinite(logs).all(axis=0) & (nearest > 0.01) & (nearest > next_nearest / 2)
    return [
        _fitted(float(location[i]), float(reach[i]), (x[:, i] - location[i]) / reach[i], logs[:, i])
        for i in np.flatnonzero(climbs)
    ]


def power_laws(distance: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
    """The power, tilt and weight through every three neighbouring rungs."""
    windows = np.arange(distance.size - 2)[:, None] + np.arange(3)
    terms = np.stack([np.ones_like(distance), np.log(distance), distance], axis=1)
    log_weight, exponent, tilt = np.linalg.solve(terms[windows], logs[windows, None])[:, :, 0].T
    return exponent + 1, tilt, np.exp(log_weight)


def _fitted(location: float, reach: float, distance: Floats, logs: Floats) -> PowerLaw:
    """Keeps the fit that best agrees with the next."""
    power, tilt, weight = power_laws(distance, logs)
    if np.median(power) < _LEAST_POWER:
        raise FitError(
            "{name} is not integrable at x={x!r}, where it grows like the distance to the "
            "power {exponent:.4g}: pass a support that stays away from there",
            name="pdf",
            x=location,
            exponent=np.median(power) - 1,
        )
    error_estimate = np.abs(np.diff(mass_within(1.0, power, tilt, weight)))
    error_estimate[~((power[:-1] > 0) & np.isfinite(error_estimate))] = np.inf
    best = np.argmin(error_estimate)
    return PowerLaw(
        location, reach, power[best], tilt[best], weight[best], 2 * error_estimate[best]
    )
