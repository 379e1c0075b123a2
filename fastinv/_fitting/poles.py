"""A power-law model of the density next to a pole, where doubles are too sparse for quadrature.

Next to x = 1, `(1 - x)**-0.9` has 2.5% of its mass within the last step between doubles. So a
`PowerLaw` is fitted to the values near the pole and integrated in closed form. `density` and
`family/nodes.py` use it in place of quadrature, and `cancellation` uses the same model.

A *landmark* is a finite end of the support, a hint or 0. Poles are sought only there. A *cell* is
an interval of x that the fit integrates as a whole.
"""

from typing import NamedTuple

import numpy as np

from .doubles import Floats, Function, Interval
from .errors import FitError

# The model is fitted at these distances, in units of its reach. The nearest is one double from the
# pole, so the model covers 4**9 doubles.
_DISTANCES = 4.0 ** np.arange(-9, 4)
# Next to 0 the nearest distance is this instead, at which even 1 / x is still finite.
_NEAREST = 2.0**-980
# The mass is proportional to 1 / power, so a power this close to 0 counts as not integrable.
_LEAST_POWER = 1e-4
# At a pole, log f rises by more than this over the nearest step. A weaker singularity, with an
# exponent above -0.007, is left to quadrature.
_LEAST_RISE = 0.01


class PowerLaw(NamedTuple):
    """A density on one side of `location`, with a mass that grows as a power of the distance.

    At `d = (x - location) / reach`, it is `weight / |reach| * d**(power - 1) * (1 + tilt * d)`.
    """

    location: float
    reach: float  # The model holds from `location` to `location + reach`, on either side.
    power: float
    tilt: float
    weight: float
    error_estimate: float  # Fits at different distances disagree about the mass by this much.

    @property
    def interval(self) -> Interval:
        end = self.location + self.reach
        return min(self.location, end), max(self.location, end)

    def density(self, x: Floats) -> Floats:
        distance = (x - self.location) / self.reach
        height = self.weight / abs(self.reach)
        return height * distance ** (self.power - 1) * (1 + self.tilt * distance)

    def cumulative(self, x: Floats) -> Floats:
        """Return the integral of the density from `location` to `x`, negative on the left."""
        distance = np.abs(x - self.location) / abs(self.reach)
        return np.sign(self.reach) * mass_within(distance, self.power, self.tilt, self.weight)


def mass_within(
    distance: Floats | float, power: Floats | float, tilt: Floats | float, weight: Floats | float
) -> Floats:
    """Return a `PowerLaw`'s mass up to `distance`, which is in units of its reach."""
    return np.asarray(weight * distance**power * (1 / power + tilt * distance / (power + 1)))


def find_poles(density: Function, landmarks: Floats, low: Floats, high: Floats) -> list[PowerLaw]:
    """Return a model for each side of a landmark on which the density has a pole.

    Only sides where one of the cells `[low, high]` touches the landmark are tried, and only if the
    next landmark leaves room for all the `_DISTANCES`.
    """
    starts, ends = (np.unique(edges[np.isin(edges, landmarks)]) for edges in (low, high))
    location = np.concatenate([starts, ends])
    side = np.repeat([1.0, -1.0], [starts.size, ends.size])
    limits = np.concatenate([[-np.inf], landmarks, [np.inf]])
    neighbour = limits[np.searchsorted(limits, location) + side.astype(np.int64)]
    reach = side * np.maximum(np.spacing(np.abs(location)), _NEAREST) / _DISTANCES[0]
    # The farthest point must be less than halfway to the next landmark.
    has_room = 2 * _DISTANCES[-1] * np.abs(reach) < np.abs(neighbour - location)
    location, reach = location[has_room], reach[has_room]
    x = location + reach * _DISTANCES[:, None]
    logs = np.log(density(x) * np.abs(reach))
    nearest, next_nearest = logs[0] - logs[1], logs[1] - logs[2]
    # Near a pole, log f rises by the same amount at each step four times closer. For a smooth f the
    # rise shrinks fourfold.
    is_pole = np.isfinite(logs).all(axis=0) & (nearest > _LEAST_RISE) & (nearest > next_nearest / 2)
    return [
        _fitted(float(location[i]), float(reach[i]), (x[:, i] - location[i]) / reach[i], logs[:, i])
        for i in np.flatnonzero(is_pole)
    ]


def power_laws(distance: Floats, logs: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the power, tilt and weight of the model through each three neighbouring points.

    `logs` are those of the density times the unit of `distance`. For a small tilt they are
    `log(weight) + (power - 1) * log(distance) + tilt * distance`, which is linear in the unknowns.
    """
    triples = np.arange(distance.size - 2)[:, None] + np.arange(3)
    terms = np.stack([np.ones_like(distance), np.log(distance), distance], axis=1)
    log_weight, exponent, tilt = np.linalg.solve(terms[triples], logs[triples, None])[:, :, 0].T
    return exponent + 1, tilt, np.exp(log_weight)


def _fitted(location: float, reach: float, distance: Floats, logs: Floats) -> PowerLaw:
    """Return the model whose mass agrees best with that of the next one further out.

    Twice their difference is its error estimate.
    """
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
