"""A first look at a density or a mass function: where its mass is, and cells to start from."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from . import probes
from .callables import Vectorized
from .doubles import NOWHERE, Floats, Function, Interval, Mask
from .errors import BadValue, FitError

NEGLIGIBLE = 1e-25  # the share of the mass below which a starting cell is left out
_VANISHED = 1e-15  # the share of the mass next to which a formula may overflow
_NEGATIVE_ROUNDING = 1e-14  # of the typical value
_DIP = 1e-6  # of the typical value: so far below 0 an approximation, such as a spline, may swing
_DIP_MASS = 1e-5
_REPEATABLE = 1e-3
_ZOOM = np.linspace(0, 1, 17)[1:-1, None]
_MAX_PEAKS = 2**10
_MAX_ZOOMS = 24
_MAX_ZOOM_POINTS = 2**16
_LOG_STEP = 0.5  # the change in log(f) across a starting cell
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
    """A function at sorted points, as found (`raw`) and cleaned and scaled to a mass near 1."""

    x: Floats
    raw: Floats
    values: Floats
    exponent: int  # values are raw * 2**exponent
    mass: Floats  # a rough one, between neighbouring points
    slack: float  # how far below 0 a value may be, and count as 0


@contextmanager
def naming_overflow(*functions: Vectorized) -> Iterator[None]:
    """Adds the cause to a complaint about NaN or inf, if that is an overflow."""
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
    """The surveyed function, scaled, and refused wherever it is not a density."""

    def __init__(self, function: Function, wording: Wording, survey: Survey) -> None:
        self.function, self.wording, self.survey = function, wording, survey
        heaviest = int(np.argmax(survey.values[:-1] * np.diff(survey.x)))
        x, among_others = float(survey.x[heaviest]), float(survey.raw[heaviest])
        alone = float(function(np.array([x]))[0])
        if abs(alone - among_others) > _REPEATABLE * among_others:
            raise FitError(
                "{name} must depend on x alone, but gave {first!r} and then {second!r} at "
                "x={x!r}: it must not be random, nor normalize over the array that it is given",
                name=wording.name,
                first=among_others,
                second=alone,
                x=x,
            )

    def __call__(self, x: Floats) -> Floats:
        survey = self.survey
        raw = self.function(x)
        values = np.ldexp(raw, survey.exponent)
        if values.size == 0 or (values.min() >= 0 and values.max() < np.inf):
            return values
        # Beside a probe that overflowed harmlessly, so may other points.
        after = np.searchsorted(survey.x, x).clip(1, survey.x.size - 1)
        excused = ~np.isfinite(survey.raw[after - 1]) | ~np.isfinite(survey.raw[after])
        finite = np.isfinite(values)
        _refuse(self.wording, x, raw, np.where(finite, values < -survey.slack, ~excused))
        return np.where(finite & (values > 0), values, 0.0)


def _refuse(wording: Wording, x: Floats, raw: Floats, bad: Mask) -> None:
    if not bad.any():
        return
    # Of the probes that failed, one of ordinary size is the easiest to check by hand.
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
    return bool(_positive_part(raw).any())


def without_long_zero_runs(x: Floats, raw: Floats) -> tuple[Floats, Floats]:
    """Most probes find nothing, and only those near something, or at an end, tell anything."""
    telling = raw != 0
    telling[[0, -1]] = True
    near = np.convolve(telling, np.ones(7))[3:-3] > 0
    return x[near], raw[near]


def extended(function: Function, x: Floats, raw: Floats, more: Floats) -> tuple[Floats, Floats]:
    x, first = np.unique(np.concatenate([x, more]), return_index=True)
    return x, np.concatenate([raw, function(more)])[first]


def searched(
    function: Function, x: Floats, raw: Floats, searches: Iterable[Floats]
) -> tuple[Floats, Floats]:
    """Adds what the first successful search finds, without its long runs of zeros."""
    for more in searches:
        found = function(more)
        if has_mass(found):
            near_mass = np.convolve(_positive_part(found) > 0, np.ones(5))[2:-2] > 0
            return extended(function, x, raw, more[near_mass])
    return x, raw


def between_modes(x: Floats, raw: Floats, bounds: Interval) -> Floats:
    """An even grid over the modes, if there are several: there may be others among them."""
    f = _positive_part(raw)
    change = np.diff(f)
    moves = np.flatnonzero(np.abs(change) > 1e-9 * f[1:])  # by more than rounding
    rises = change[moves] > 0
    tops = np.flatnonzero(rises[:-1] & ~rises[1:])
    peaks = x[moves[tops] + 1]
    if peaks.size < 2:
        return NOWHERE
    margin = peaks[-1] / 4 - peaks[0] / 4
    hull = max(peaks[0] - margin, bounds[0]), min(peaks[-1] + margin, bounds[1])
    return probes.across(hull, int(np.clip(2**8 * peaks.size, 2**12, 2**17)))


def around_the_mass(x: Floats, raw: Floats, bounds: Interval) -> Floats:
    """If the mass is far from 0 for its width, a search as fine around it as the one around 0."""
    f = _positive_part(raw)
    running = np.cumsum(f[:-1] / f.max() * np.diff(x))
    first, median, last = x[np.searchsorted(running, running[-1] * np.array([0.1, 0.5, 0.9]))]
    if not abs(median) > 2 * (last - first):
        return NOWHERE
    more = probes.around(median, bounds)
    return more[np.abs(more - median) < abs(median)]


def _sharp_peaks(x: Floats, raw: Floats, finest: float, evenness: float) -> np.ndarray:
    """Local maxima that may be the far flank of something much higher."""
    f = _positive_part(raw)
    left, middle, right = f[:-2], f[1:-1], f[2:]
    peaks = np.flatnonzero((middle > left) & (middle >= right))
    sides = np.stack([left[peaks], right[peaks]]) / middle[peaks]
    peaks = peaks[(sides.min(axis=0) < 0.25) & (sides.max(axis=0) <= evenness)] + 1
    room = np.maximum(2**14 * np.spacing(np.abs(x[peaks])), finest)
    peaks = peaks[x[peaks + 1] - x[peaks - 1] > room]
    return peaks[np.argsort(-f[peaks], kind="stable")[:_MAX_PEAKS]]


def climb(
    function: Function, x: Floats, raw: Floats, bounds: Interval, *, lattice: bool = False
) -> tuple[Floats, Floats]:
    """Adds points until every peak is resolved, and searches again around the best of them."""
    searched_again = False
    most_points = x.size + _MAX_ZOOM_POINTS
    for zoom in range(_MAX_ZOOMS):
        # A peak that is still level on one side after a closer look is the top of a jump.
        peaks = _sharp_peaks(x, raw, 2.0 if lattice else 1e-290, 0.9 if zoom else 1.0)
        if peaks.size == 0 or x.size > most_points:
            break
        sides = np.concatenate([peaks - 1, peaks])
        more = (x[sides] + (x[sides + 1] - x[sides]) * _ZOOM).ravel()
        best = peaks[0]
        if not searched_again and raw[best - 1] == 0 == raw[best + 1]:
            more = np.concatenate([more, probes.around(x[best], bounds)])
            searched_again = True
        x, raw = extended(function, x, raw, np.unique(np.floor(more)) if lattice else more)
    return x, raw


def assess(wording: Wording, x: Floats, raw: Floats, landmarks: Floats, tol: float) -> Survey:
    """Scales the values, and refuses those that rounding or harmless overflow cannot explain."""
    f = _positive_part(raw)
    height, width = np.maximum(f[:-1], f[1:]), np.diff(x)
    magnitudes = (np.frexp(height)[1] + np.frexp(width)[1])[height > 0]
    exponent = -int(magnitudes.max())
    mass = np.ldexp(height, exponent) * width
    exponent -= int(np.frexp(mass.sum())[1])
    values, mass = np.ldexp(f, exponent), mass / mass.sum()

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
    _refuse(wording, x, raw, depth > slack)
    if broken.any():
        _refuse(wording, x, raw, _unexcused(x, values, broken, landmarks))
    return Survey(x, raw, values, exponent, mass, slack)


def refuse_bad_values(wording: Wording, x: Floats, raw: Floats) -> None:
    """For a function with no mass in sight, these are the better explanation."""
    _refuse(wording, x, raw, raw < 0)
    if not (raw == 0).any():
        _refuse(wording, x, raw, ~np.isfinite(raw))


def _unexcused(x: Floats, values: Floats, broken: Mask, landmarks: Floats) -> Mask:
    """NaN and inf next to mass, or all the way from one landmark to the next."""
    stretch = np.searchsorted(landmarks, x)
    fences = np.concatenate([[-np.inf], landmarks, [np.inf]])
    reach = np.minimum(x - fences[stretch], fences[stretch + 1] - x)
    alive = values * np.maximum(reach, np.spacing(np.abs(x))) > _VANISHED
    near_mass = np.convolve(alive, np.ones(5))[2:-2] > 0
    has_values = np.bincount(stretch, ~broken) > 0
    return broken & (near_mass | ~has_values[stretch])


def mass_beyond(survey: Survey, side: int, start: float) -> float:
    """The share of the mass past the last positive value, if that is further out than `start`.

    The tail is continued as the power of x that it followed over the last decades.
    """
    distance, values = side * survey.x[::side], survey.values[::side]
    last = np.flatnonzero(values)[-1]
    if distance[last] < start:
        return 0.0
    earlier = np.searchsorted(distance, distance[last] * 1e-6)
    outer, inner = values[last] * distance[last], values[earlier] * distance[earlier]
    reaches_end = last == distance.size - 1
    if outer < NEGLIGIBLE or (inner < outer / 1e3 and not reaches_end):
        return 0.0  # faded away, or a law on a huge scale that simply ends
    power = np.log(inner / outer) / np.log(distance[last] / distance[earlier])
    return float(outer / power) if power > 0 else np.inf


def level_changes(level: Floats) -> Mask:
    """Both ends of each step in which the whole part of `level` changes, and the outer ends."""
    changes = np.diff(np.floor(level)) != 0
    return np.concatenate([[True], changes[:-1] | changes[1:], [True]])


def starting_cells(survey: Survey, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """The ends and rough masses of cells across which the function changes little.

    The `edges` are among the ends; they must include the outermost ones.
    """
    change = np.diff(np.log(np.maximum(survey.values, 5e-324)))
    effort = np.abs(change) / _LOG_STEP + survey.mass / _MASS_STEP
    passed = np.diff(np.floor(np.cumsum(effort)), prepend=0) > 0
    kept = np.concatenate([[False], passed])
    kept[:-1] |= effort > 1
    # A peak or a dip that the probes hit must not fall between the nodes of a cell.
    turns = (change[:-1] * change[1:] <= 0) & (np.abs(np.diff(change)) > 1e-9)
    kept[1:-1] |= turns
    ends = np.union1d(survey.x[kept], edges)
    # Each step between probes counts for the cell it starts in, and for any that start in it.
    owner = np.searchsorted(ends, survey.x[:-1], side="right") - 1
    mass = np.bincount(owner, survey.mass, ends.size)[:-1]
    step = (np.searchsorted(survey.x, ends[:-1], side="right") - 1).clip(0, survey.mass.size - 1)
    return ends[:-1], ends[1:], np.maximum(mass, survey.mass[step])
