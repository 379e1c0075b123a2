"""Mending a formula that loses its digits next to a landmark, as `exp(x) - 1` does next to 0.

The power law that the density follows where it still has digits is carried on to the landmark.
"""

import numpy as np

from .._tables.pieces import Pieces
from .doubles import Floats, Function, Interval
from .poles import PowerLaw, mass_within, power_laws

_DISTANCES = 0.7345 * 4.0 ** np.arange(-490, 490)  # not round, as round numbers cancel exactly
_RUNGS = 28  # over which a formula goes from no digits to all of them
_MOST_LANDMARKS = 16


def repaired(function: Function, repairs: list[PowerLaw]) -> Function:
    def density(x: Floats) -> Floats:
        values = function(x)
        for repair in repairs:
            near = (np.sign(repair.reach) * (x - repair.location) >= 0) & (
                np.abs(x - repair.location) < abs(repair.reach)
            )
            values[near] = repair.density(x[near])
        return values

    return density


def stops_short(pieces: Pieces, landmarks: Floats, tol: float) -> bool:
    """Whether the mass breaks off before a landmark, as where a formula has cancelled to 0."""
    low, high, mass = pieces[:3]
    after = np.searchsorted(low, landmarks).clip(max=low.size - 1)
    before = (np.searchsorted(high, landmarks, side="right") - 1).clip(min=0)
    beside, marks = np.append(before, after), np.tile(landmarks, 2)
    is_covered = np.tile(after > before + 1, 2)
    gap = np.maximum(low[beside] - marks, marks - high[beside])
    return bool((~is_covered & (gap * mass[beside] > tol / 100 * (high - low)[beside])).any())


def find_repairs(
    function: Function, bounds: Interval, landmarks: Floats, share: float
) -> tuple[list[PowerLaw], list[PowerLaw]]:
    """Each is as long as it can be with no more than `share` of the mass beside it in doubt."""
    if landmarks.size > _MOST_LANDMARKS:
        return [], []
    repairs, noisy = [], []
    for location in landmarks.tolist():
        for side, bound in zip((-1.0, 1.0), bounds, strict=True):
            x = np.unique(location + side * _DISTANCES)[:: int(side)]
            x = x[(x != location) & (side * x < side * bound)]
            if found := _repair(function, location, side, x, share):
                repair, is_noisy = found
                repairs.append(repair)
                if is_noisy:
                    noisy.append(repair)
    return repairs, noisy


def _repair(
    function: Function, location: float, side: float, x: Floats, share: float
) -> tuple[PowerLaw, bool] | None:
    f = function(x)
    usable = np.isfinite(f) & (f > 0)
    first = int(usable.argmax()) if usable.any() else x.size
    rungs = first + np.flatnonzero(np.logical_and.accumulate(usable[first : first + _RUNGS]))
    if rungs.size < 8:
        return None
    # The noise can itself cancel, as in `p * (1 / p)`, which then only turns NaN where `p` is 0.
    is_noisy = _is_noisy(function, location, x[first + 3] - location)
    if not is_noisy and np.isfinite(f[:first]).all():
        return None
    total = np.log(4) * np.sum((f * np.abs(x - location))[usable])
    unit = abs(x[first] - location)
    distance, f = np.abs(x[rungs] - location) / unit, f[rungs] * unit
    power, tilt, weight = power_laws(distance, np.log(f))

    # The fits settle as the noise fades, and part again where the law stops being a power.
    change = np.abs(np.diff(power))
    unrest = np.maximum(change[:-1], change[1:])
    unrest[np.logical_or.accumulate(unrest > 100 * np.minimum.accumulate(unrest))] = np.inf
    best = int(unrest.argmin()) + 1
    reach = distance[: best + 1]
    model = weight[best] * reach ** (power[best] - 1)
    if not (power[best] > 0 and np.all(np.abs(np.log(model / f[: best + 1])) < 1.5)):
        return None
    near = slice(best - 1, best + 2)
    error_estimate = np.ptp(
        mass_within(reach[:, None], power[near], tilt[near], weight[near]), axis=1
    )
    if not is_noisy:  # nothing shows that the law holds among the NaNs, so their mass is in doubt
        error_estimate += mass_within(1.0, power[best], tilt[best], weight[best])
        if not error_estimate[0] <= share * total:
            return None
    last = np.flatnonzero(error_estimate <= share * total).max(initial=0)
    end = reach[last]
    scaled = tilt[best] * end, weight[best] * end ** power[best]
    return PowerLaw(
        location, side * end * unit, power[best], *scaled, error_estimate[last]
    ), is_noisy


def _is_noisy(function: Function, location: float, offset: float) -> bool:
    """Whether the values zigzag there, as those of a density that merely sets in do not."""
    x = location + offset * np.geomspace(1, 2, 33)
    rough = np.diff(np.log(function(x)), 4)
    return bool(np.abs(rough).max() > 1e-6 and np.count_nonzero(np.diff(np.sign(rough))) >= 8)
