"""Pieces from a log-density: find its top, take that off, and fit the density that is left."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, ascent, density, probes, survey
from .callables import Vectorized, retried_if_array_calls_fail
from .doubles import EVERYWHERE, NOWHERE, Floats, Interval, UserFunction
from .interpolators import knots_and_support
from .result import Fit

_HEADROOM = 700.0  # `exp` of it is finite
_MAX_ATTEMPTS = 8
_NOISE_SHARE = 0.75  # of tol
_PLACES = (np.arange(16) + 0.5) / 16  # quantiles at which the noise is measured
_RUN = np.arange(22)  # the points of one measurement
_FEWEST_DOUBLES = 2**9  # across the mass; a fit that fails on fewer fails for that reason
_ORDER = 6  # of the differences, which leave nothing of a smooth function


def fit_logpdf(
    logpdf: UserFunction,
    support: ArrayLike = EVERYWHERE,
    *,
    center: ArrayLike | None = None,
    breakpoints: ArrayLike = (),
    tol: float = 1e-10,
    within: ArrayLike = EVERYWHERE,
    seen: Floats = NOWHERE,
) -> Fit:
    """As `fit_pdf`, for a density proportional to `exp(logpdf)`."""
    function = Vectorized(logpdf, "logpdf", masked=-np.inf)
    support = arguments.checked_interval("support", support)
    tol = arguments.checked_tol(tol)
    hints, center = arguments.checked_hints(breakpoints, center, support)
    knots, support = knots_and_support(function, support)
    bounds = arguments.narrowed(support, within)
    # A function of one number is spared millions of calls if the center has no mass near it.
    is_centered = center is not None and bounds[0] <= center <= bounds[1]

    def attempt() -> Fit:
        x, logs = _first_look(function, bounds, hints, np.append(seen, knots), is_centered)
        for _ in range(_MAX_ATTEMPTS):
            x, logs = ascent.ascend(function, x, logs, bounds)
            _refuse_endless_rise(x, logs, bounds)
            lowered = _Lowered(function, x, logs)
            try:
                fit = lowered.fit(bounds, hints, tol, knots)
            except ValueError:
                if not lowered.overflowed.size:
                    raise
            if not lowered.overflowed.size:
                return fit
            x, logs = survey.extended(function, x, logs, lowered.overflowed)
        raise ValueError(
            f"logpdf has ever higher peaks, such as at x={float(lowered.overflowed[0])!r}: pass "
            "the highest as center, or a narrower support"
        )

    with np.errstate(all="ignore"):
        return retried_if_array_calls_fail(attempt, [function])


def _first_look(
    function: Vectorized, bounds: Interval, hints: Floats, seen: Floats, is_centered: bool
) -> tuple[Floats, Floats]:
    """Sorted points and their values, of which at least one is finite."""
    landmarks = probes.landmarks_of(bounds, hints)
    x = np.append(probes.first_probes(bounds, landmarks), probes.strictly_inside(seen, bounds))
    x = np.setdiff1d(probes.distinct(x), landmarks)
    if x.size < 2:
        raise arguments.no_mass(bounds)
    logs = function(x)
    if np.isfinite(logs).any():
        return x, logs
    if not (logs == -np.inf).any():
        ordinary = np.argmin(np.abs(np.abs(x) - 1))
        raise _bad_value(float(x[ordinary]), float(logs[ordinary]))
    if function.array_types or not is_centered:
        for more in probes.further_probes(bounds):
            if (found := np.isfinite(function(more))).any():
                near = np.convolve(found, np.ones(5))[2:-2] > 0
                return survey.extended(function, x, logs, more[near])
    raise ValueError(
        f"logpdf has no mass that could be found in {bounds}: it is finite at no point tried. If "
        "it is finite somewhere there, pass that point as center. If it takes the logarithm of a "
        "product, sum logarithms instead"
    )


def _bad_value(x: float, value: float) -> ValueError:
    return ValueError(
        f"logpdf must be finite or -inf, got {value!r} at {x=}: pass a support on which it is, "
        f"{'pass its poles in breakpoints, ' if value > 0 else ''}or fix the formula"
        f"{'' if value > 0 else '. An error, as from math.log(0), counts as nan: return -inf'}"
    )


def _refuse_endless_rise(x: Floats, logs: Floats, bounds: Interval) -> None:
    heaviest = x[ascent.log_masses(x, logs).argmax()]
    end = bounds[int(heaviest > 0)]
    finite = x[np.isfinite(logs)]
    if np.isinf(end) and abs(heaviest) > density.OVERFLOW_STARTS and heaviest in finite[[0, -1]]:
        raise ValueError(
            f"exp(logpdf) is not integrable towards {end}: check its sign, or pass a finite support"
        )


class _Lowered:
    """`exp(logpdf - offset)`, for an offset that brings the values at the mass close to 1."""

    def __init__(self, function: Vectorized, x: Floats, logs: Floats) -> None:
        self._function, self._x, self._logs = function, x, logs
        mass = ascent.log_masses(x, logs)
        running = np.cumsum(np.exp(mass - mass.max()))
        self._places = np.searchsorted(running, _PLACES * running[-1])
        typical = np.median(logs[self._places])
        self._offset = float(max(typical, ascent.heights(logs).max() - _HEADROOM))
        self.overflowed = NOWHERE  # points far higher than any that the ascent reached

    def __call__(self, x: Floats) -> Floats:
        index = np.searchsorted(self._x, x).clip(max=self._x.size - 1)
        logs = self._logs[index]
        is_new = (self._x[index] != x) | (x.size == 1)  # one point alone tests that values repeat
        logs[is_new] = self._function(x[is_new])
        values = np.exp(logs - self._offset)
        self.overflowed = np.append(self.overflowed, x[np.isinf(values) & np.isfinite(logs)])
        return values

    def fit(self, bounds: Interval, hints: Floats, tol: float, knots: Floats) -> Fit:
        noise = self._noise()
        # Errors of either sign shift the CDF by at most half their mean size, if they conspire.
        doubt = noise / 2
        if not doubt <= _NOISE_SHARE * tol:
            raise self._out_of_reach(noise, tol)
        try:
            fit = density.search_and_mend(self, bounds, hints, self._x, tol - doubt, knots, noise)
            density.check_for_overflow(self._function, fit.pieces, bounds, tol)
        except survey.BadValue as error:
            raise _bad_value(error.x, error.value) from None
        except ValueError as error:
            if hasattr(error, "__notes__"):  # the user's own
                raise
            if str(error).endswith(density.UNRESOLVED):
                self._refuse_too_narrow()
            message = re.sub(r"\bpdf\b", "exp(logpdf)", str(error))
            raise ValueError(message.replace(f"tol={tol - doubt:g}", f"tol={tol:g}")) from None
        return fit._replace(u_error=fit.u_error + doubt, log_scale=self._offset)

    def _refuse_too_narrow(self) -> None:
        x = self._x[self._places]
        if x[-1] - x[0] < _FEWEST_DOUBLES * np.spacing(abs(x[0])):
            raise ValueError(
                f"logpdf's peak at x={float(x[x.size // 2])!r} is too few doubles wide to "
                "tabulate: write it in terms of the distance from there"
            ) from None

    def _noise(self) -> float:
        """The typical rounding error of the values where the mass is.

        It is measured, since a sum of many terms is off by more than its last digit.
        """
        places = self._places.clip(1, self._x.size - 2)
        x, room = self._x[places], np.diff(self._x)
        grain = 2 * np.spacing(np.abs(x))
        # Equal steps that are not round numbers, on which arithmetic would be exact.
        step = np.floor(np.minimum(room[places - 1], room[places]) / 307.7 / grain) * grain
        x, step = np.round(x / grain)[step > 0] * grain[step > 0], step[step > 0]
        differences = np.diff(self._function(x + step * _RUN[:, None]), _ORDER, axis=0)
        sizes = np.sqrt(np.mean(differences**2, axis=0) / math.comb(2 * _ORDER, _ORDER))
        sizes = sizes[np.isfinite(sizes)]
        last_digit = np.spacing(np.abs(self._logs[self._places]).max())
        # Not the largest, since a run may cross a jump.
        measured = np.quantile(sizes, 0.75, method="lower") if sizes.size else 0.0
        return float(max(measured, last_digit / 2))

    def _out_of_reach(self, noise: float, tol: float) -> ValueError:
        place = self._places[_PLACES.size // 2]
        enough = 10.0 ** np.ceil(np.log10(noise))
        larger = f"pass tol={enough:g}, or " if arguments.TOLERANCE.contains(enough) else ""
        return ValueError(
            f"logpdf's rounding puts tol={tol:g} out of reach: it is {self._logs[place]:.6g} at "
            f"x={float(self._x[place])!r}, with noise of {noise:.1e}; {larger}drop its large "
            "constant terms before summing, or pass a support on which it keeps its digits"
        )
