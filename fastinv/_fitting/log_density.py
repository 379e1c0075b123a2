"""Pieces from a log-density: find its top, take that off, and fit the density that is left.

Climbing a log-density, whose slopes lead to peaks that the density itself hides.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, breakdown, density, noise, probes, survey
from .breakdown import Breakdown
from .callables import Vectorized, remembering, retried_if_array_calls_fail
from .doubles import EVERYWHERE, NOWHERE, Floats, Function, Interval, UserFunction
from .errors import BadValue, Unresolved, worded_for
from .interpolators import knots_and_support
from .noise import log_masses
from .result import Fit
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


_HEADROOM = 700.0  # `exp` of it is finite
_MAX_ATTEMPTS = 8
_NOISE_SHARE = 0.75  # of tol
_DEFAULT_TOL, _LOOSEST_DEFAULT_TOL = 1e-10, 1e-5
_FEWEST_DOUBLES = 2**9  # across the mass; a fit that fails on fewer fails for that reason


def fit_logpdf(
    logpdf: UserFunction,
    support: ArrayLike = EVERYWHERE,
    *,
    center: ArrayLike | None = None,
    breakpoints: ArrayLike = (),
    tol: float | None = None,
    within: ArrayLike = EVERYWHERE,
    seen: Floats = NOWHERE,
    breakdowns: tuple[Breakdown, ...] = (),
) -> Fit:
    """As `fit_pdf`, for a density proportional to `exp(logpdf)`. Its noise may choose `tol`."""
    function = Vectorized(logpdf, "logpdf", is_log=True, masked=-np.inf)
    support = arguments.checked_interval("support", support)
    tol = None if tol is None else arguments.checked_tol(tol)
    hints, center = arguments.checked_hints(breakpoints, center, support)
    knots, support = knots_and_support(function, support)
    bounds = arguments.narrowed(support, within)
    # A function of one number is spared millions of calls if the center has no mass near it.
    is_centered = center is not None and bounds[0] <= center <= bounds[1]
    most_doubt = (tol or _LOOSEST_DEFAULT_TOL) / 4

    def attempt() -> Fit:
        x, logs = _first_look(function, bounds, hints, np.append(seen, knots), is_centered)
        for _ in range(_MAX_ATTEMPTS):
            x, logs, cuts = _climbed(function, x, logs, bounds, center, breakdowns)
            error_estimate = breakdown.share_in_doubt("logpdf", cuts, x, logs, most_doubt)
            believed = np.where(breakdown.is_broken(x, cuts), -np.inf, logs)
            _refuse_endless_rise(x, believed, bounds)
            scaled = _ScaledDensity(breakdown.without(function, cuts, -np.inf), x, believed)
            try:
                fit = scaled.fit(function, bounds, hints, tol, knots, error_estimate)
            except ValueError:
                if not scaled.overflowed.size:
                    raise
            if not scaled.overflowed.size:
                return fit._replace(breakdowns=breakdown.for_truncations(cuts))
            x, logs = survey.extended(function, x, logs, scaled.overflowed)
        raise ValueError(
            f"logpdf has ever higher peaks, such as at x={float(scaled.overflowed[0])!r}: pass "
            "the highest as center, or a narrower support"
        )

    with np.errstate(all="ignore"):
        return retried_if_array_calls_fail(attempt, [function])


def _first_look(
    function: Vectorized, bounds: Interval, hints: Floats, seen: Floats, is_centered: bool
) -> tuple[Floats, Floats]:
    """Sorted points and their values, of which at least one is finite."""
    x = probes.first_search(bounds, hints, seen)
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


def _climbed(
    function: Function,
    x: Floats,
    logs: Floats,
    bounds: Interval,
    center: float | None,
    known: tuple[Breakdown, ...],
) -> tuple[Floats, Floats, tuple[Breakdown, ...]]:
    """Climbs all but the breakdowns, which the new points may in turn show or disprove."""
    found = breakdown.find_breakdowns(function, x, logs, bounds, center)
    for _ in range(_MAX_ATTEMPTS):
        cuts = (*known, *found)
        believed = np.where(breakdown.is_broken(x, cuts), -np.inf, logs)
        climbed = ascend(breakdown.without(function, cuts, -np.inf), x, believed, bounds)
        more = np.setdiff1d(climbed[0], x)
        more = more[~breakdown.is_broken(more, cuts)]
        x, logs = survey.extended(remembering(function, *climbed), x, logs, more)
        before, found = found, breakdown.find_breakdowns(function, x, logs, bounds, center)
        if {cut.end for cut in found} == {cut.end for cut in before}:
            break
    return x, logs, cuts


def _bad_value(x: float, value: float) -> ValueError:
    return ValueError(
        f"logpdf must be finite or -inf, got {value!r} at {x=}: pass a support on which it is, "
        f"{'pass its poles in breakpoints, ' if value > 0 else ''}or fix the formula"
        f"{'' if value > 0 else '. An error, as from math.log(0), counts as nan: return -inf'}"
    )


def _refuse_endless_rise(x: Floats, logs: Floats, bounds: Interval) -> None:
    heaviest = x[noise.log_masses(x, logs).argmax()]
    end = bounds[int(heaviest > 0)]
    finite = x[np.isfinite(logs)]
    if np.isinf(end) and abs(heaviest) > density.OVERFLOW_STARTS and heaviest in finite[[0, -1]]:
        raise ValueError(
            f"exp(logpdf) is not integrable towards {end}: check its sign, or pass a finite support"
        )


def _default_tol(error_estimate: float) -> float:
    if error_estimate <= _NOISE_SHARE * _DEFAULT_TOL:
        return _DEFAULT_TOL
    return min(float(f"{6 * error_estimate:.0e}"), _LOOSEST_DEFAULT_TOL)


class _ScaledDensity:
    """`exp(logpdf - offset)`, for an offset that brings the values at the mass close to 1."""

    def __init__(self, function: Function, x: Floats, logs: Floats) -> None:
        self._function, self._x, self._logs = remembering(function, x, logs), x, logs
        self._places = noise.spread_over_mass(x, logs)
        self._noise = noise.noise_at_mass(function, x, logs)
        typical = np.median(logs[self._places])
        self._offset = float(max(typical, finite_logs(logs).max() - _HEADROOM))
        self.overflowed = NOWHERE  # points far higher than any that the ascent reached

    def __call__(self, x: Floats) -> Floats:
        logs = self._function(x)
        values = np.exp(logs - self._offset)
        self.overflowed = np.append(self.overflowed, x[np.isinf(values) & np.isfinite(logs)])
        return values

    def fit(
        self,
        formula: Vectorized,
        bounds: Interval,
        hints: Floats,
        tol: float | None,
        knots: Floats,
        cut_off: float,
    ) -> Fit:
        """`cut_off` is the share of the mass that breakdowns put in doubt."""
        # Errors of either sign shift the CDF by at most half their mean size, if they conspire.
        error_estimate = self._noise / 2 + cut_off
        tol = tol or _default_tol(error_estimate)
        if not error_estimate <= _NOISE_SHARE * tol:
            raise self._out_of_reach(tol)
        scaled = density.Density(self, bounds, hints, self._x, knots, self._noise)
        with worded_for("exp(logpdf)", tol):
            try:
                fit = density.search_and_mend(scaled, tol - error_estimate)
            except BadValue as error:
                raise _bad_value(error.x, error.value) from None
            except Unresolved:
                self._refuse_too_narrow()
                raise
            density.check_for_overflow(formula, fit.pieces, bounds, tol)
        return fit._replace(u_error=fit.u_error + error_estimate, log_scale=self._offset, tol=tol)

    def _refuse_too_narrow(self) -> None:
        x = self._x[self._places]
        if x[-1] - x[0] < _FEWEST_DOUBLES * np.spacing(abs(x[0])):
            raise ValueError(
                f"logpdf's peak at x={float(x[x.size // 2])!r} is too few doubles wide to "
                "tabulate: write it in terms of the distance from there"
            ) from None

    def _out_of_reach(self, tol: float) -> ValueError:
        place = self._places[self._places.size // 2]
        enough = 10.0 ** np.ceil(np.log10(self._noise))
        larger = f"pass tol={enough:g}, or " if arguments.TOLERANCE.contains(enough) else ""
        return ValueError(
            f"logpdf's rounding puts tol={tol:g} out of reach: it is {self._logs[place]:.6g} at "
            f"x={float(self._x[place])!r}, with noise of {self._noise:.1e}; {larger}drop its large "
            "constant terms before summing, compute in float64, or pass a support on which it "
            "keeps its digits"
        )
