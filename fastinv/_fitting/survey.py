"""The first look at a density or a mass function: where its mass is, and which cells to start from.

`density` and `pmf` evaluate the points from `probes`, and then use this module in this order:

1. `searched`, `climb`, `around_the_mass` and `between_modes` add points where mass may be hiding.
2. `assess` checks and scales the values, and returns a `Survey`.
3. `mass_beyond` estimates the tails that are out of reach.
4. `starting_cells` groups the points into cells for `refinement`, which evaluates the function
   through `Checked`.

Throughout, `x` holds sorted points and `raw` the function's values there, which may be negative,
infinite or NaN.

A *probe* is a point that the search tries, and a *cell* is an interval of x to be fitted. A
*landmark* is a finite end of the support, a hint or 0. The bare sizes and ratios inside the
functions are heuristics.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from . import probes
from .callables import Vectorized
from .doubles import NOWHERE, Floats, Function, Interval, Mask
from .errors import BadValue, FitError

# A starting cell with less than this fraction of the mass is left out. It is a thousandth of
# `refinement.TAIL_FLOOR`, the least error that is pursued.
NEGLIGIBLE = 1e-25
# A formula may give NaN or inf where the mass nearby is below this fraction, as `x**2 * exp(-x)`
# does for a huge x.
_VANISHED = 1e-15
# Rounding may take a value this far below 0, relative to the density at the median.
_NEGATIVE_ROUNDING = 1e-14
# An approximation such as a spline may swing further below 0, to `_DIP`, provided that its negative
# parts hold no more than `_DIP_MASS` of the mass.
_DIP = 1e-6
_DIP_MASS = 1e-5
# Two calls at one point may differ by this fraction, which lets float32 arithmetic pass.
_REPEAT_TOLERANCE = 1e-3
# A zoom divides the step on each side of a peak into 16.
_ZOOM_FRACTIONS = np.linspace(0, 1, 17)[1:-1, None]
# These limits on the peaks in a zoom, the zooms and the points added bound the work of `climb` on a
# function that is noisy or oscillates.
_MAX_PEAKS = 2**10
_MAX_ZOOMS = 24
_MAX_ZOOM_POINTS = 2**16
# A peak is unresolved while a neighbouring probe is below this fraction of its height.
_SHARP_PEAK = 0.25
# A starting cell spans about this change in log f, or this fraction of the mass. Smaller cells
# would save rounds of refinement but make more pieces, since cells are never joined.
_LOG_STEP = 0.5
_MASS_STEP = 1 / 32
USE_LOGPDF = "Sum logarithms instead, and pass that function to from_logpdf"


class Wording(NamedTuple):
    """What the errors of a survey call the function, and what they advise."""

    name: str
    if_infinite: str
    if_underflowing: str


_FIX_FORMULA = "pass a support on which it is, or fix the formula"
PDF = Wording(
    "pdf",
    "either it is not integrable there, or its poles need passing in breakpoints, or the "
    "formula overflows and needs a narrower support",
    USE_LOGPDF,
)
PMF = Wording(
    "pmf",
    _FIX_FORMULA,
    "Sum logarithms instead, and subtract their value at the peak before taking exp",
)


class Survey(NamedTuple):
    """A function's values at the sorted points `x`, checked and scaled to a mass near 1."""

    x: Floats
    raw: Floats  # These are the values as the function gave them.
    values: Floats  # These are `raw * 2**exponent`, with 0 for anything negative or not finite.
    exponent: int  # Scaling by a power of 2 brings the mass near 1 without rounding.
    mass: Floats  # Each step between points holds roughly this fraction of the mass.
    slack: float  # A scaled value may be this far below 0, and count as 0.


@contextmanager
def naming_overflow(*functions: Vectorized) -> Iterator[None]:
    """Reword a `BadValue` of NaN or inf, if one of the functions overflows at that point."""
    try:
        yield
    except BadValue as error:
        culprits = (function for function in functions if function.overflows_at(error.x))
        if np.isfinite(error.value) or (function := next(culprits, None)) is None:
            raise
        raise ValueError(
            f"{function.name} overflows, and got {error.value!r} at x={error.x!r}: rewrite the "
            "formula with logarithms (lgamma for a factorial), or pass a support that ends sooner"
        ) from None


class Checked:
    """The surveyed function, scaled as in the survey, which raises `BadValue` for a bad value.

    Making one also checks that the function gives the same value alone as it did within an array.
    """

    def __init__(self, function: Function, wording: Wording, survey: Survey) -> None:
        self.function, self.wording, self.survey = function, wording, survey
        heaviest = int(np.argmax(survey.values[:-1] * np.diff(survey.x)))
        x, among_others = float(survey.x[heaviest]), float(survey.raw[heaviest])
        alone = float(function(np.array([x]))[0])
        if abs(alone - among_others) > _REPEAT_TOLERANCE * among_others:
            raise FitError(
                "{name} must depend on x alone, but gave {first!r} and then {second!r} at "
                "x={x!r}: it must not be random, nor normalize over the array that it is given",
                name=wording.name,
                first=among_others,
                second=alone,
                x=x,
            )

    def __call__(self, x: Floats) -> Floats:
        """Return the scaled values at `x`, with 0 for those that are bad but excused."""
        survey = self.survey
        raw = self.function(x)
        values = np.ldexp(raw, survey.exponent)
        if values.size == 0 or (values.min() >= 0 and values.max() < np.inf):
            return values
        # The survey accepted some probes that overflow, so points beside those may overflow too.
        after = np.searchsorted(survey.x, x).clip(1, survey.x.size - 1)
        excused = ~np.isfinite(survey.raw[after - 1]) | ~np.isfinite(survey.raw[after])
        finite = np.isfinite(values)
        _raise_if_bad(self.wording, x, raw, np.where(finite, values < -survey.slack, ~excused))
        return np.where(finite & (values > 0), values, 0.0)


def _raise_if_bad(wording: Wording, x: Floats, raw: Floats, bad: Mask) -> None:
    """Raise `BadValue` for one of the points that `bad` marks, if there are any."""
    if not bad.any():
        return
    # Of the probes that failed, one of ordinary size is the easiest to check by hand.
    # The 1e-9 keeps the logarithm finite at 0.
    index = np.argmin(np.abs(np.log(np.abs(x[bad]) + 1e-9)))
    where, value = float(x[bad][index]), float(raw[bad][index])
    raise BadValue(
        "{name} must be finite and at least 0, got {value!r} at x={x!r}: {advice}",
        where,
        value,
        name=wording.name,
        advice=wording.if_infinite if value == np.inf else _FIX_FORMULA,
    )


def _positive_part(raw: Floats) -> Floats:
    return np.where((raw > 0) & (raw < np.inf), raw, 0.0)


def has_mass(raw: Floats) -> bool:
    """Return whether any value is positive and finite."""
    return bool(_positive_part(raw).any())


def without_long_zero_runs(x: Floats, raw: Floats) -> tuple[Floats, Floats]:
    """Drop the probes that gave 0, but for the ends and those within three of another value."""
    informative = raw != 0
    informative[[0, -1]] = True
    near = np.convolve(informative, np.ones(7))[3:-3] > 0
    return x[near], raw[near]


def extended(function: Function, x: Floats, raw: Floats, more: Floats) -> tuple[Floats, Floats]:
    """Return the points and values with `more` points evaluated and merged in order."""
    x, first = np.unique(np.concatenate([x, more]), return_index=True)
    return x, np.concatenate([raw, function(more)])[first]


def searched(
    function: Function, x: Floats, raw: Floats, searches: Iterable[Floats]
) -> tuple[Floats, Floats]:
    """Add the points at and beside the mass that the first successful one of `searches` finds."""
    for more in searches:
        found = function(more)
        if has_mass(found):
            # This marks the points within two of a positive value.
            near_mass = np.convolve(_positive_part(found) > 0, np.ones(5))[2:-2] > 0
            return extended(function, x, raw, more[near_mass])
    return x, raw


def between_modes(x: Floats, raw: Floats, bounds: Interval) -> Floats:
    """Return an even grid over the modes if there are several, since others may lie among them.

    The grid has 256 points for each mode, within limits, and reaches a quarter of their span
    further.
    """
    f = _positive_part(raw)
    change = np.diff(f)
    # Changes as small as rounding must not count as modes.
    moves = np.flatnonzero(np.abs(change) > 1e-9 * f[1:])
    rises = change[moves] > 0
    tops = np.flatnonzero(rises[:-1] & ~rises[1:])
    peaks = x[moves[tops] + 1]
    if peaks.size < 2:
        return NOWHERE
    margin = peaks[-1] / 4 - peaks[0] / 4
    hull = max(peaks[0] - margin, bounds[0]), min(peaks[-1] + margin, bounds[1])
    return probes.across(hull, int(np.clip(2**8 * peaks.size, 2**12, 2**17)))


def around_the_mass(x: Floats, raw: Floats, bounds: Interval) -> Floats:
    """Return probes around the median, if the mass is far from 0 for its width.

    The first probes are dense only near landmarks, and may have missed a neighbouring mode out
    there.
    """
    f = _positive_part(raw)
    running = np.cumsum(f[:-1] / f.max() * np.diff(x))
    first, median, last = x[np.searchsorted(running, running[-1] * np.array([0.1, 0.5, 0.9]))]
    # The width is that of the middle 80% of the mass.
    if not abs(median) > 2 * (last - first):
        return NOWHERE
    more = probes.around(median, bounds)
    return more[np.abs(more - median) < abs(median)]


def _sharp_peaks(x: Floats, raw: Floats, least_width: float, evenness: float) -> np.ndarray:
    """Return the indices of local maxima that may be the flank of something much higher.

    They come highest first. A peak is left out if a neighbour has more than `evenness` of its
    height, or if its neighbours are within `least_width` or 2**14 doubles of each other.
    """
    f = _positive_part(raw)
    left, middle, right = f[:-2], f[1:-1], f[2:]
    peaks = np.flatnonzero((middle > left) & (middle >= right))
    sides = np.stack([left[peaks], right[peaks]]) / middle[peaks]
    peaks = peaks[(sides.min(axis=0) < _SHARP_PEAK) & (sides.max(axis=0) <= evenness)] + 1
    room = np.maximum(2**14 * np.spacing(np.abs(x[peaks])), least_width)
    peaks = peaks[x[peaks + 1] - x[peaks - 1] > room]
    return peaks[np.argsort(-f[peaks], kind="stable")[:_MAX_PEAKS]]


def climb(
    function: Function, x: Floats, raw: Floats, bounds: Interval, *, lattice: bool = False
) -> tuple[Floats, Floats]:
    """Add points around each sharp peak until it is resolved, and return all points and values.

    If the highest peak stands alone between zeros, it was found by luck, so a full search is made
    around it, once. On a `lattice` the zooms add only integers.
    """
    searched_again = False
    # Neighbours 2 apart have only the peak between them on a lattice. Otherwise the limit stops a
    # zoom towards 0 short of the subnormals.
    least_width = 2.0 if lattice else 1e-290
    most_points = x.size + _MAX_ZOOM_POINTS
    for zoom in range(_MAX_ZOOMS):
        # A peak that is still level on one side after a closer look is the top of a jump.
        peaks = _sharp_peaks(x, raw, least_width, evenness=0.9 if zoom else 1.0)
        if peaks.size == 0 or x.size > most_points:
            break
        sides = np.concatenate([peaks - 1, peaks])
        more = (x[sides] + (x[sides + 1] - x[sides]) * _ZOOM_FRACTIONS).ravel()
        best = peaks[0]
        if not searched_again and raw[best - 1] == 0 == raw[best + 1]:
            more = np.concatenate([more, probes.around(x[best], bounds)])
            searched_again = True
        x, raw = extended(function, x, raw, np.unique(np.floor(more)) if lattice else more)
    return x, raw


def assess(wording: Wording, x: Floats, raw: Floats, landmarks: Floats, tol: float) -> Survey:
    """Return the `Survey` of these values, or raise if they cannot be those of a density.

    Slightly negative values, and NaN or inf far from any mass, count as 0. At least one value must
    be positive.
    """
    f = _positive_part(raw)
    height, width = np.maximum(f[:-1], f[1:]), np.diff(x)
    # The scale is found from exponents first, since a height times a width may overflow.
    exponents = (np.frexp(height)[1] + np.frexp(width)[1])[height > 0]
    exponent = -int(exponents.max())
    mass = np.ldexp(height, exponent) * width
    exponent -= int(np.frexp(mass.sum())[1])
    values, mass = np.ldexp(f, exponent), mass / mass.sum()

    # Each value is uncertain by the least subnormal, which over the width of the mass must be
    # small.
    if np.ldexp(5e-324, exponent) * width[height > 0].sum() > tol / 10:
        raise FitError(
            "{name} underflows: its largest value, {value:.1e} at x={x!r}, has too few digits "
            "left. {advice}",
            name=wording.name,
            value=f.max(),
            x=float(x[f.argmax()]),
            advice=wording.if_underflowing,
        )

    median = np.searchsorted(np.cumsum(mass), 0.5)
    broken = ~np.isfinite(raw)
    depth = np.where(broken, 0.0, -np.ldexp(np.minimum(raw, 0), exponent))
    only_dips = np.minimum(depth[:-1], depth[1:]) @ width <= _DIP_MASS
    slack = (_DIP if only_dips else _NEGATIVE_ROUNDING) * float(values[median : median + 2].max())
    _raise_if_bad(wording, x, raw, depth > slack)
    if broken.any():
        _raise_if_bad(wording, x, raw, _unexcused(x, values, broken, landmarks))
    return Survey(x, raw, values, exponent, mass, slack)


def check_values(wording: Wording, x: Floats, raw: Floats) -> None:
    """Raise `BadValue` if a function that shows no mass is negative, or is nowhere finite.

    Either explains the failure better than a lack of mass does.
    """
    _raise_if_bad(wording, x, raw, raw < 0)
    if not (raw == 0).any():
        _raise_if_bad(wording, x, raw, ~np.isfinite(raw))


def _unexcused(x: Floats, values: Floats, broken: Mask, landmarks: Floats) -> Mask:
    """Return which of the `broken` values, NaN or inf, cannot be taken as a harmless overflow.

    Those are the ones within two probes of mass that matters, and those that fill a whole stretch
    between landmarks. The mass at a probe is taken as its value times its distance from a landmark.
    """
    stretch = np.searchsorted(landmarks, x)
    limits = np.concatenate([[-np.inf], landmarks, [np.inf]])
    to_landmark = np.minimum(x - limits[stretch], limits[stretch + 1] - x)
    matters = values * np.maximum(to_landmark, np.spacing(np.abs(x))) > _VANISHED
    near_mass = np.convolve(matters, np.ones(5))[2:-2] > 0
    has_values = np.bincount(stretch, ~broken) > 0
    return broken & (near_mass | ~has_values[stretch])


def mass_beyond(survey: Survey, side: int, start: float) -> float:
    """Estimate the fraction of the mass past the last positive value on a `side`, -1 or 1.

    It is 0 unless that value is further out than `start`. The tail is continued as the power that
    it followed over the last six decades: if `x * f(x)` falls as `x**-power`, the mass beyond x is
    `x * f(x) / power`. The result is inf if that does not converge.
    """
    distance, values = side * survey.x[::side], survey.values[::side]
    last = np.flatnonzero(values)[-1]
    if distance[last] < start:
        return 0.0
    earlier = np.searchsorted(distance, distance[last] * 1e-6)
    outer, inner = values[last] * distance[last], values[earlier] * distance[earlier]
    reaches_end = last == distance.size - 1
    # Either the tail has faded away, or this is a distribution on a huge scale that simply ends.
    if outer < NEGLIGIBLE or (inner < outer / 1e3 and not reaches_end):
        return 0.0
    power = np.log(inner / outer) / np.log(distance[last] / distance[earlier])
    return float(outer / power) if power > 0 else np.inf


def level_changes(level: Floats) -> Mask:
    """Mark both ends of each step in which `floor(level)` changes, and the first and last point."""
    changes = np.diff(np.floor(level)) != 0
    return np.concatenate([[True], changes[:-1] | changes[1:], [True]])


def starting_cells(survey: Survey, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the low ends, high ends and rough masses of cells in which f changes little.

    The cells end at probes and at all the `edges`, which must include the outermost ends.
    """
    # The least subnormal stands in for 0, to keep the logarithm finite.
    change = np.diff(np.log(np.maximum(survey.values, 5e-324)))
    # A cell ends whenever the running total of the effort passes a whole number.
    effort = np.abs(change) / _LOG_STEP + survey.mass / _MASS_STEP
    passed = np.diff(np.floor(np.cumsum(effort)), prepend=0) > 0
    kept = np.concatenate([[False], passed])
    kept[:-1] |= effort > 1
    # A peak or a dip that the probes hit must not fall between the nodes of a cell.
    # Changes in log f below 1e-9 are put down to rounding.
    turns = (change[:-1] * change[1:] <= 0) & (np.abs(np.diff(change)) > 1e-9)
    kept[1:-1] |= turns
    ends = np.union1d(survey.x[kept], edges)
    # Each step between probes counts for the cell it starts in, and for any that start in it.
    owner = np.searchsorted(ends, survey.x[:-1], side="right") - 1
    mass = np.bincount(owner, survey.mass, ends.size)[:-1]
    step = (np.searchsorted(survey.x, ends[:-1], side="right") - 1).clip(0, survey.mass.size - 1)
    return ends[:-1], ends[1:], np.maximum(mass, survey.mass[step])
