"""The fit of a log-density: climb to its peaks, subtract their height, and fit the exponential.

A narrow peak underflows to 0 at every probe of a density, but the slopes of its logarithm lead to
it from far away. `_ascend` follows them. `_ScaledDensity` then hands `exp(logpdf - offset)` to the
fitter in `density`, with every point of the ascent as a probe.

An absolute error in the logarithm is a relative error in the density, and a log-likelihood of -1e8
has errors of 1e-8. So the noise is measured (`noise`) and counted in the u-error, and it sets `tol`
if the user did not.

A *probe* is a point at which the search evaluates the function, and a *breakdown* is a stretch
where the formula has no digits left. `_fitting/__init__.py` has the other terms and the error
budget.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, breakdown, density, noise, probes, survey
from .breakdown import Breakdown
from .callables import Vectorized, remembering, retried_if_array_calls_fail
from .doubles import EVERYWHERE, NOWHERE, Floats, Function, Interval, UserFunction
from .errors import BadValue, Unresolved, worded_for
from .interpolators import knots_and_support
from .result import Fit

# A round of the ascent divides the step on each side of a peak into four.
_ZOOM_FRACTIONS = np.array([0.25, 0.5, 0.75])[:, None]
# A peak is resolved once neither neighbour is lower by more than this.
_RESOLVED_DROP = 0.1
# These limits on the peaks in a round, the points added and the rounds bound the work of an ascent
# on a function that is noisy or oscillates.
_MAX_PEAKS = 2**10
_MAX_POINTS = 2**17
_MAX_ROUNDS = 400
# A mode with under exp(-60) = 1e-26 of the heaviest one's mass gets no search of its own. That is
# about `survey.NEGLIGIBLE`.
_NEGLIGIBLE_LOG_DROP = 60.0
# The search around a mode probes at these multiples of its resolved width. They reach 1e17, so that
# they get as far as 0 even from a mode that is a few doubles wide.
_DISTANCES = 1.15 ** np.arange(-8, 280)

# The highest value may be this far above the offset, since exp overflows only at 709.8.
_HEADROOM = 700.0
# An ascent is repeated at most this often, for higher peaks or for changed breakdowns.
_MAX_ATTEMPTS = 8
# Noise and breakdowns may take this fraction of `tol`, and the fit gets the rest.
_NOISE_FRACTION = 0.75
_DEFAULT_TOL, _LOOSEST_DEFAULT_TOL = 1e-10, 1e-5
# If a fit fails and its mass spans fewer doubles than this, that is given as the reason.
_FEWEST_DOUBLES = 2**9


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
    """Fit the distribution with a density proportional to `exp(logpdf)`.

    The arguments are as for `density.fit_pdf`, but without a `tol` the noise of `logpdf` chooses
    one. If the fit meets a point so high that the exponential overflows, the ascent goes on from
    there.
    """
    function = Vectorized(logpdf, "logpdf", is_log=True, masked=-np.inf)
    support = arguments.checked_interval("support", support)
    tol = None if tol is None else arguments.checked_tol(tol)
    hints, center = arguments.checked_hints(breakpoints, center, support)
    knots, support = knots_and_support(function, support)
    bounds = arguments.narrowed(support, within)
    # With a center to go by, a function of one number is spared millions of further probes.
    is_centered = center is not None and bounds[0] <= center <= bounds[1]
    # Breakdowns may take a quarter of `tol`.
    most_mass_error = (tol or _LOOSEST_DEFAULT_TOL) / 4

    def attempt() -> Fit:
        """Climb and fit from the start. This is run again if array calls prove faulty."""
        x, logs = _first_look(function, bounds, hints, np.append(seen, knots), is_centered)
        for _ in range(_MAX_ATTEMPTS):
            x, logs, all_breakdowns = _climbed(function, x, logs, bounds, center, breakdowns)
            error_estimate = breakdown.checked_mass_error(
                "logpdf", all_breakdowns, x, logs, most_mass_error
            )
            usable = np.where(breakdown.is_broken(x, all_breakdowns), -np.inf, logs)
            _check_integrable(x, usable, bounds)
            scaled = _ScaledDensity(
                breakdown.without(function, all_breakdowns, fill=-np.inf), x, usable
            )
            try:
                fit = scaled.fit(function, bounds, hints, tol, knots, error_estimate)
            except ValueError:
                if not scaled.overflowed.size:
                    raise
            if not scaled.overflowed.size:
                return fit._replace(breakdowns=breakdown.for_truncations(all_breakdowns))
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
    """Return sorted probes and their values, of which at least one is finite, or raise."""
    x = probes.first_search(bounds, hints, seen)
    if x.size < 2:
        raise arguments.no_mass(bounds)
    logs = function(x)
    if np.isfinite(logs).any():
        return x, logs
    if not (logs == -np.inf).any():
        ordinary = np.argmin(np.abs(np.abs(x) - 1))
        raise _bad_value(float(x[ordinary]), float(logs[ordinary]))
    # `array_types` is empty if the function must be called point by point.
    if function.array_types or not is_centered:
        for more in probes.further_probes(bounds):
            if (found := np.isfinite(function(more))).any():
                # This marks the points within two of a finite value.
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
    """Climb the peaks outside the breakdowns, and return the points, values and breakdowns.

    The new points may reveal a breakdown or disprove one, so the ascent is repeated until the same
    paths have one. The `known` breakdowns always stand.
    """
    found = breakdown.find_breakdowns(function, x, logs, bounds, center)
    for _ in range(_MAX_ATTEMPTS):
        all_breakdowns = (*known, *found)
        usable = np.where(breakdown.is_broken(x, all_breakdowns), -np.inf, logs)
        climbed = _ascend(
            breakdown.without(function, all_breakdowns, fill=-np.inf), x, usable, bounds
        )
        more = np.setdiff1d(climbed[0], x)
        more = more[~breakdown.is_broken(more, all_breakdowns)]
        x, logs = survey.extended(remembering(function, *climbed), x, logs, more)
        before, found = found, breakdown.find_breakdowns(function, x, logs, bounds, center)
        if {stretch.end for stretch in found} == {stretch.end for stretch in before}:
            break
    return x, logs, all_breakdowns


def _bad_value(x: float, value: float) -> ValueError:
    return ValueError(
        f"logpdf must be finite or -inf, got {value!r} at {x=}: pass a support on which it is, "
        f"{'pass its poles in breakpoints, ' if value > 0 else ''}or fix the formula"
        f"{'' if value > 0 else '. An error, as from math.log(0), counts as nan: return -inf'}"
    )


def _check_integrable(x: Floats, logs: Floats, bounds: Interval) -> None:
    """Raise if the mass is greatest at the last finite value, far out towards an infinite end.

    A probe's mass is its density times its spacing. Far out means beyond `OVERFLOW_STARTS`, 1e30,
    where a formula that stops being finite has overflowed rather than ended.
    """
    heaviest = x[noise.log_masses(x, logs).argmax()]
    end = bounds[int(heaviest > 0)]
    finite = x[np.isfinite(logs)]
    if np.isinf(end) and abs(heaviest) > density.OVERFLOW_STARTS and heaviest in finite[[0, -1]]:
        raise ValueError(
            f"exp(logpdf) is not integrable towards {end}: check its sign, or pass a finite support"
        )


def _default_tol(error_estimate: float) -> float:
    """Return the default `tol` if the noise allows it, or else about six times the noise's error.

    The result has one significant digit, since it is shown in the distribution's repr.
    """
    if error_estimate <= _NOISE_FRACTION * _DEFAULT_TOL:
        return _DEFAULT_TOL
    # Six is a heuristic margin, which leaves most of `tol` to the fit.
    return min(float(f"{6 * error_estimate:.0e}"), _LOOSEST_DEFAULT_TOL)


class _ScaledDensity:
    """The density `exp(logpdf - offset)`, with an offset that makes it about 1 at the mass.

    `logs` are the values at the sorted points `x` of the ascent.
    """

    def __init__(self, function: Function, x: Floats, logs: Floats) -> None:
        self._function, self._x, self._logs = remembering(function, x, logs), x, logs
        self._at_quantiles = noise.spread_over_mass(x, logs)
        self._noise = noise.noise_at_mass(function, x, logs)
        typical = np.median(logs[self._at_quantiles])
        self._offset = float(max(typical, _finite_logs(logs).max() - _HEADROOM))
        self.overflowed = NOWHERE  # These points are far higher than the ascent reached.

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
        breakdown_error: float,
    ) -> Fit:
        """Fit this density within what the noise and the breakdowns leave of `tol`.

        `formula` is the user's function, and `breakdown_error` is the fraction of the mass that its
        breakdowns may lose or misplace.
        """
        # Relative errors of size e shift the normalized CDF by at most 2 e F (1 - F) <= e / 2.
        error_estimate = self._noise / 2 + breakdown_error
        tol = tol or _default_tol(error_estimate)
        if not error_estimate <= _NOISE_FRACTION * tol:
            raise self._out_of_reach(tol)
        scaled = density.Density(self, bounds, hints, seen=self._x, knots=knots, noise=self._noise)
        with worded_for("exp(logpdf)", tol):
            try:
                fit = density.fit_with_repairs(scaled, tol - error_estimate)
            except BadValue as error:
                raise _bad_value(error.x, error.value) from None
            except Unresolved:
                self._check_peak_width()
                raise
            density.check_for_overflow(formula, fit.pieces, bounds, tol)
        return fit._replace(u_error=fit.u_error + error_estimate, log_scale=self._offset, tol=tol)

    def _check_peak_width(self) -> None:
        """Raise if the bulk of the mass spans fewer than `_FEWEST_DOUBLES`."""
        x = self._x[self._at_quantiles]
        if x[-1] - x[0] < _FEWEST_DOUBLES * np.spacing(abs(x[0])):
            raise ValueError(
                f"logpdf's peak at x={float(x[x.size // 2])!r} is too few doubles wide to "
                "tabulate: write it in terms of the distance from there"
            ) from None

    def _out_of_reach(self, tol: float) -> ValueError:
        """Return the error for a `tol` that the noise does not allow."""
        median = self._at_quantiles[self._at_quantiles.size // 2]
        enough = 10.0 ** np.ceil(np.log10(self._noise))
        larger = f"pass tol={enough:g}, or " if arguments.TOLERANCE.contains(enough) else ""
        return ValueError(
            f"logpdf's rounding puts tol={tol:g} out of reach: it is {self._logs[median]:.6g} at "
            f"x={float(self._x[median])!r}, with noise of {self._noise:.1e}; {larger}drop its "
            "large constant terms before summing, compute in float64, or pass a support on which "
            "it keeps its digits"
        )


def _finite_logs(logs: Floats) -> Floats:
    """Replace NaN and +inf by -inf, so that the ascent avoids them. The fit judges them later."""
    return np.where(np.isfinite(logs), logs, -np.inf)


def _ascend(function: Function, x: Floats, logs: Floats, bounds: Interval) -> tuple[Floats, Floats]:
    """Add points until every peak is resolved and the surroundings of each mode are searched.

    A round zooms in on the unresolved peaks. If there are none, it probes around the modes that are
    new, which may reveal more peaks. Return all the points, in order, and their values.
    """
    most_points, searched = x.size + _MAX_POINTS, np.empty((0, 2))
    for _ in range(_MAX_ROUNDS):
        peaks, is_resolved = _peaks(x, _finite_logs(logs))
        if (sharp := peaks[~is_resolved][:_MAX_PEAKS]).size:
            sides = np.concatenate([sharp - 1, sharp])
            more = (x[sides] + (x[sides + 1] - x[sides]) * _ZOOM_FRACTIONS).ravel()
        else:
            modes = _new_modes(x, logs, peaks, searched)
            brackets = np.stack([x[modes - 1], x[modes + 1]], axis=1)
            searched = np.concatenate([searched, brackets])
            more = _around(x[modes], np.diff(brackets).ravel(), bounds)
        more = np.setdiff1d(more, x)
        if more.size == 0 or x.size > most_points:
            break
        x, logs = survey.extended(function, x, logs, more)
    return x, logs


def _peaks(x: Floats, f: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the local maxima, highest first, and which of them are resolved.

    A peak is resolved if it is nearly level with its neighbours, or only a few doubles from them.
    """
    peaks = np.flatnonzero((f[1:-1] > f[:-2]) & (f[1:-1] >= f[2:])) + 1
    peaks = peaks[np.argsort(-f[peaks], kind="stable")]
    drop = f[peaks] - np.minimum(f[peaks - 1], f[peaks + 1])
    # The counts of doubles are heuristics: a drop of 16 may be mere rounding, and a bracket of 4
    # leaves no room to zoom. Next to 0, the floor of 1e-290 stops a zoom short of the subnormals.
    is_level = drop <= np.maximum(_RESOLVED_DROP, 16 * np.spacing(np.abs(f[peaks])))
    room = np.maximum(4 * np.spacing(np.abs(x[peaks])), 1e-290)
    return peaks, is_level | (x[peaks + 1] - x[peaks - 1] <= room)


def _new_modes(x: Floats, logs: Floats, peaks: np.ndarray, searched: Floats) -> np.ndarray:
    """Return the indices of the peaks that deserve a search of their surroundings.

    Such a peak has mass, and its hill is narrower than its distance from 0 and holds no mode that
    was searched already. `searched` has a row with the two neighbours of each of those.
    """
    f, mass = _finite_logs(logs), noise.log_masses(x, logs)
    modes: list[int] = []
    for peak in peaks[mass[peaks] > mass.max() - _NEGLIGIBLE_LOG_DROP][:_MAX_PEAKS].tolist():
        # The hill reaches to where log f has fallen by 1, so that ripples on it are not modes.
        foot = np.r_[0, np.flatnonzero(f < f[peak] - 1), x.size - 1]
        after = np.searchsorted(foot, peak)
        low, high = x[foot[after - 1]], x[foot[after]]
        taken = np.append(searched.mean(axis=1), x[modes])
        if high - low < abs(x[peak]) and not ((taken >= low) & (taken <= high)).any():
            modes.append(peak)
    # Each mode gets `_DISTANCES` on two sides, so this many fit within `_MAX_POINTS`.
    return np.array(modes[: _MAX_POINTS // _DISTANCES.size // 2], np.int64)


def _around(modes: Floats, widths: Floats, bounds: Interval) -> Floats:
    """Return probes around each mode, out to its distance from 0.

    Beyond that distance the first search, which measures from 0, is as fine.
    """
    steps = np.multiply.outer(np.append(-_DISTANCES, _DISTANCES), widths)
    return probes.strictly_inside((modes + steps)[np.abs(steps) < np.abs(modes)], bounds)
