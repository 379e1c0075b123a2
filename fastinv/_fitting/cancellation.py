"""Repairs of a formula that loses its digits next to a landmark, as `exp(x) - 1` does next to 0.

Towards the landmark, such a formula turns noisy and then gives 0, inf or NaN. A *repair* is a
`PowerLaw` that is fitted where the formula still has digits, and replaces it from there to the
landmark. `density` looks for repairs only if a fit fails or `stops_short`.

A *landmark* is a finite end of the support, a hint or 0. A `PowerLaw` (see `poles`) holds from its
`location` over the signed distance `reach`.
"""

import numpy as np

from .._tables.pieces import Pieces
from .doubles import Floats, Function, Interval
from .poles import PowerLaw, mass_within, power_laws

# The formula is tried at these distances, which span nearly all doubles. The factor is arbitrary,
# but must not be round, since round numbers may cancel exactly and show no noise.
_DISTANCES = 0.7345 * 4.0 ** np.arange(-490, 490)
# This many distances span a factor of 2**54, over which a formula that cancels to first order goes
# from no digits to all of them.
_FITTED_POINTS = 28
_FEWEST_FITTED_POINTS = 8  # These give six fits to compare, which is a heuristic minimum.
# Each side of a landmark costs up to 980 values, so with more landmarks no repair is tried.
_MOST_LANDMARKS = 16
# The model may differ from the noisy values that it replaces by this much in log f.
_MOST_LOG_MISFIT = 1.5
# Once the fits vary this many times more than at their steadiest, the power law has ended.
_INSTABILITY_GROWTH = 100


def repaired(function: Function, repairs: list[PowerLaw]) -> Function:
    """Return the function with each repair's density in place of its own values."""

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
    """Return whether the mass ends just before a landmark, as where a formula cancels to 0.

    It does if the gap, filled at the density of the piece beside it, would hold over `tol / 100`.
    """
    low, high, mass = pieces.low, pieces.high, pieces.mass
    after = np.searchsorted(low, landmarks).clip(max=low.size - 1)
    before = (np.searchsorted(high, landmarks, side="right") - 1).clip(min=0)
    beside, marks = np.append(before, after), np.tile(landmarks, 2)
    is_covered = np.tile(after > before + 1, 2)
    gap = np.maximum(low[beside] - marks, marks - high[beside])
    return bool((~is_covered & (gap * mass[beside] > tol / 100 * (high - low)[beside])).any())


def find_repairs(
    function: Function, bounds: Interval, landmarks: Floats, fraction: float
) -> tuple[list[PowerLaw], list[PowerLaw]]:
    """Return all the repairs that can be made, and those of them that replace noisy values.

    The others replace only NaN or inf, up to which the formula is smooth. Each repair is as long as
    it can be with an error of at most `fraction` of the mass on its side of the landmark.
    """
    if landmarks.size > _MOST_LANDMARKS:
        return [], []
    repairs, noisy_repairs = [], []
    for location in landmarks.tolist():
        for side, bound in zip((-1.0, 1.0), bounds, strict=True):
            x = np.unique(location + side * _DISTANCES)[:: int(side)]
            x = x[(x != location) & (side * x < side * bound)]
            if found := _repair(function, location, side, x, fraction):
                repair, is_noisy = found
                repairs.append(repair)
                if is_noisy:
                    noisy_repairs.append(repair)
    return repairs, noisy_repairs


def _repair(
    function: Function, location: float, side: float, x: Floats, fraction: float
) -> tuple[PowerLaw, bool] | None:
    """Return the repair on one side of `location` and whether the formula is noisy there.

    `side` is -1 or 1, and the points `x` lead away from `location`. Return None if the formula
    needs no repair, or follows no integrable power law.
    """
    f = function(x)
    usable = np.isfinite(f) & (f > 0)
    first = int(usable.argmax()) if usable.any() else x.size
    fitted = first + np.flatnonzero(
        np.logical_and.accumulate(usable[first : first + _FITTED_POINTS])
    )
    if fitted.size < _FEWEST_FITTED_POINTS:
        return None
    # The noise can itself cancel, as in `p * (1 / p)`, which only turns NaN where `p` is 0.
    # The test starts three distances (a heuristic) past the first usable value.
    is_noisy = _is_noisy(function, location, x[first + 3] - location)
    if not is_noisy and np.isfinite(f[:first]).all():
        return None
    # This rough mass is a quadrature in the log of the distance, whose steps are log(4).
    total = np.log(4) * np.sum((f * np.abs(x - location))[usable])
    unit = abs(x[first] - location)
    distance, f = np.abs(x[fitted] - location) / unit, f[fitted] * unit
    # There is one model for each three neighbouring points.
    power, tilt, weight = power_laws(distance, np.log(f))

    # Going outwards, the fitted powers settle as the noise fades, and vary again where the density
    # stops being a power. The steadiest fit before that is the best.
    change = np.abs(np.diff(power))
    instability = np.maximum(change[:-1], change[1:])
    instability[
        np.logical_or.accumulate(
            instability > _INSTABILITY_GROWTH * np.minimum.accumulate(instability)
        )
    ] = np.inf
    best = int(instability.argmin()) + 1
    reach = distance[: best + 1]
    model = weight[best] * reach ** (power[best] - 1)
    if not (power[best] > 0 and np.all(np.abs(np.log(model / f[: best + 1])) < _MOST_LOG_MISFIT)):
        return None
    # For each possible reach, the error is how far the best fit and its neighbours differ in mass.
    near = slice(best - 1, best + 2)
    error_estimate = np.ptp(
        mass_within(reach[:, None], power[near], tilt[near], weight[near]), axis=1
    )
    # Nothing shows that the model holds among the NaNs, so all their mass counts as error.
    if not is_noisy:
        error_estimate += mass_within(1.0, power[best], tilt[best], weight[best])
        if not error_estimate[0] <= fraction * total:
            return None
    last = np.flatnonzero(error_estimate <= fraction * total).max(initial=0)
    end = reach[last]
    # The tilt and weight are converted from units of the nearest distance to units of the reach.
    scaled = tilt[best] * end, weight[best] * end ** power[best]
    return PowerLaw(
        location, side * end * unit, power[best], *scaled, error_estimate[last]
    ), is_noisy


def _is_noisy(function: Function, location: float, offset: float) -> bool:
    """Return whether the values zigzag between `offset` and twice that from `location`.

    Noise makes the fourth differences of log f large, and changes their sign often. A density that
    merely starts there does not do both.
    """
    x = location + offset * np.geomspace(1, 2, 33)
    rough = np.diff(np.log(function(x)), 4)
    # Both limits are heuristics: 1e-6 is far above rounding, and 8 is of 28 possible changes.
    return bool(np.abs(rough).max() > 1e-6 and np.count_nonzero(np.diff(np.sign(rough))) >= 8)
