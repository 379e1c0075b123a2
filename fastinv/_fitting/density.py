"""Pieces from a density."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._tables.pieces import Pieces
from . import arguments, breakdown, cancellation, polynomials, probes, survey
from .breakdown import Breakdown
from .callables import Vectorized, remembering, retried_if_array_calls_fail
from .doubles import (
    EVERYWHERE,
    NOWHERE,
    Floats,
    Function,
    Interval,
    UserFunction,
    crossing,
    spacing,
)
from .errors import BadValue, FitError, NoMass, worded_for
from .interpolators import knots_and_support
from .poles import PowerLaw, find_poles
from .polynomials import NODES, invert, nodes_between
from .refinement import DOMINANT, TAIL_FLOOR, Cells, refine
from .result import Fit, tidied, visible_support

_MAX_KNOT_EDGES = 2**17  # more knots are only tried, and cells do not end at them
_REPAIR_FRACTION = 0.25  # of tol
_MAX_SINGULAR_POINTS = 16  # that are found without a hint
_FEWEST_ULPS = 16  # in a narrower cell a pole would look like a constant
_DISTINCT_NODES_ULPS = 2**10
_NOISE_MARGIN = 1.5
OVERFLOW_STARTS = 1e30  # beyond this, a heavy tail that drops to 0 has only overflowed


class Density(NamedTuple):
    """A density to fit, and what is known of it beforehand."""

    function: Function  # It need not be normalized.
    bounds: Interval  # These are the ends of the support, after any truncation.
    hints: Floats = NOWHERE  # These points become landmarks, which get a search of their own.
    seen: Floats = NOWHERE  # These points are probed too, since an earlier search used them.
    knots: Floats = NOWHERE  # An interpolator's derivatives may jump at these points.
    noise: float = 0.0  # The caller has allowed for this relative error in the values.

    @property
    def landmarks(self) -> Floats:
        return probes.landmarks_of(self.bounds, self.hints)


def fit_pdf(
    pdf: UserFunction,
    support: ArrayLike = EVERYWHERE,
    *,
    center: ArrayLike | None = None,
    breakpoints: ArrayLike = (),
    tol: float = 1e-10,
    within: ArrayLike = EVERYWHERE,
    seen: Floats = NOWHERE,
    breakdowns: tuple[Breakdown, ...] = (),
) -> Fit:
    """The law with a density proportional to `pdf`, given that it falls `within`.

    `seen` are points where an earlier fit found mass, which a new search must not miss, and
    `breakdowns` are those that it found.
    """
    function = Vectorized(pdf, "pdf")
    support = arguments.checked_interval("support", support)
    tol = arguments.checked_tol(tol)
    hints, center = arguments.checked_hints(breakpoints, center, support)
    knots, support = knots_and_support(function, support)
    bounds = arguments.narrowed(support, within)
    is_centered = center is not None and bounds[0] <= center <= bounds[1]

    def attempt() -> Fit:
        x = probes.first_search(bounds, hints, _with_knots(seen, knots))
        if x.size < 2:
            raise arguments.no_mass(bounds)
        values = breakdown.without(function, breakdowns, 0.0)(x)
        is_empty = is_centered and not (function.array_types or np.nan_to_num(values).any())
        if is_empty and function(np.array([center]))[0] == 0:
            raise _no_mass_found(bounds)  # This spares a scalar function a denser search.
        logs = np.log(values)
        found = breakdown.find_breakdowns(lambda x: np.log(function(x)), x, logs, bounds, center)
        cuts = (*breakdowns, *found)
        error_estimate = breakdown.share_in_doubt("pdf", cuts, x, logs, tol / 4)
        believed = breakdown.without(remembering(function, x, values), cuts, 0.0)
        fit = search_and_mend(Density(believed, bounds, hints, seen, knots), tol - error_estimate)
        check_for_overflow(function, fit.pieces, bounds, tol)
        return fit._replace(
            u_error=fit.u_error + error_estimate, breakdowns=breakdown.for_truncations(cuts)
        )

    with np.errstate(all="ignore"), worded_for("pdf", tol), survey.naming_overflow(function):
        try:
            return retried_if_array_calls_fail(attempt, [function])
        except NoMass:
            if not is_centered:
                raise
            raise ValueError(
                f"pdf has no mass at or around {center=}: if it should be positive there, it "
                f"underflows, as a product of many factors does. {survey.USE_LOGPDF}"
            ) from None


def _no_mass_found(bounds: Interval) -> NoMass:
    return NoMass(
        "{name} has no mass that could be found in {bounds}: it is 0 at every point tried. "
        "If it is positive somewhere there, pass that point as center. If it underflows, pass "
        "its logarithm to from_logpdf",
        name="pdf",
        bounds=bounds,
    )


def _with_knots(seen: Floats, knots: Floats) -> Floats:
    return np.concatenate([seen, knots, knots[:-1] / 2 + knots[1:] / 2])


def search_and_mend(density: Density, tol: float) -> Fit:
    """Search for the mass and fit it, with repairs if the formula cancels next to a landmark."""
    try:
        fit = _search_and_fit(density, tol)
    except ValueError as error:
        if repaired := _try_repairs(density, tol, had_bad_value=isinstance(error, BadValue)):
            return repaired
        raise
    if cancellation.stops_short(fit.pieces, density.landmarks, tol):
        return _try_repairs(density, tol, had_bad_value=False) or fit
    return fit


def _try_repairs(density: Density, tol: float, *, had_bad_value: bool) -> Fit | None:
    """Return the fit of the repaired density, or None if nothing calls for a repair.

    Repairs of noisy stretches are tried alone first. Those that only cover NaNs are added if the
    NaNs prove to be in the way, since the survey lets the shortest stretches of them pass.
    """
    repairs, noisy = cancellation.find_repairs(
        density.function, density.bounds, density.landmarks, _REPAIR_FRACTION * tol / 4
    )
    if noisy:
        try:
            return _fit_repaired(density, noisy, tol)
        except BadValue:
            if len(noisy) == len(repairs):
                raise
    return _fit_repaired(density, repairs, tol) if noisy or (repairs and had_bad_value) else None


def _fit_repaired(density: Density, repairs: list[PowerLaw], tol: float) -> Fit:
    """Fit the density with these repairs, and add their error estimates to the u-error."""
    repaired = density._replace(function=cancellation.repaired(density.function, repairs))
    fit = _search_and_fit(repaired, (1 - _REPAIR_FRACTION) * tol)
    u_error = fit.u_error + float(sum(repair.error_estimate for repair in repairs)) / fit.total
    if not u_error <= tol:
        worst = max(repairs, key=lambda repair: repair.error_estimate)
        raise FitError(
            "{name} loses its digits next to x={x!r}, which leaves an error of {error:.1e}: "
            "rewrite it with expm1, log1p or the like, or pass a larger tol",
            name="pdf",
            x=worst.location,
            error=u_error,
        )
    return fit._replace(u_error=u_error)


def _search_and_fit(density: Density, tol: float) -> Fit:
    """Fit from the standard probes, and start again after each singular point that is met.

    A lone point with no finite value, such as a pole or a 0/0, becomes a hint. That makes it a
    landmark, at which the function is not used.
    """
    function, bounds = density.function, density.bounds
    seen = probes.strictly_inside(_with_knots(density.seen, density.knots), bounds)
    most_hints = density.hints.size + _MAX_SINGULAR_POINTS
    while True:
        x = np.append(probes.first_probes(bounds, density.landmarks), seen)
        try:
            return fit_density(density, x, tol, search_further=True)
        except BadValue as error:
            nearby = error.x + np.spacing(error.x) * np.array([-4, 0, 4])
            lone = np.isfinite(function(np.clip(nearby, *bounds))).tolist() == [True, False, True]
            if not lone or density.hints.size == most_hints:
                raise
            density = density._replace(hints=np.append(density.hints, error.x))


def check_for_overflow(function: Vectorized, pieces: Pieces, bounds: Interval, tol: float) -> None:
    """Refuses a tail that ends only because a denominator has become infinite."""
    ends = float(pieces.low[0]), float(pieces.high[-1])
    for index, end, bound in zip((0, -1), ends, bounds, strict=True):
        height = pieces.mass[index] / (pieces.high[index] - pieces.low[index])
        if end == bound or not height * (ends[1] - ends[0]) > tol:
            continue
        step = (-1e-9 if index == 0 else 1e-9) * abs(end)
        beyond = float(np.clip(end + step, *bounds))
        if function.overflows_at(beyond) and not function.overflows_at(end - step):
            raise FitError(
                "{name} overflows and drops to 0 at x={x!r}, where it still has mass: rewrite "
                "the formula with logarithms, or pass a support that ends sooner",
                name="pdf",
                x=end,
            )


def fit_density(density: Density, x: Floats, tol: float, *, search_further: bool) -> Fit:
    """The fit that starts from the probes `x`. Values at landmarks, where poles sit, are unused."""
    bounds, landmarks, knots = density.bounds, density.landmarks, density.knots
    found = _survey_density(density, x, tol, search_further)
    lost = sum(
        _checked_tail(found, side, tol)
        for side, end in zip((-1, 1), bounds, strict=True)
        if np.isinf(end)
    )
    checked = survey.Checked(density.function, survey.PDF, found)
    knots = probes.strictly_inside(knots, bounds) if knots.size <= _MAX_KNOT_EDGES else NOWHERE
    edges = np.concatenate([landmarks, knots, found.x[[0, -1]]])
    low, high, mass = survey.starting_cells(found, edges)
    heavy = mass > survey.NEGLIGIBLE
    poles = find_poles(checked, landmarks, low[heavy], high[heavy])
    if poles:
        pole_ends = np.ravel([pole.interval for pole in poles])
        low, high, mass = survey.starting_cells(found, np.concatenate([edges, pole_ends]))
        heavy = mass > survey.NEGLIGIBLE
        lost += _checked_doubt(poles, tol)
    target = _DensityTarget(checked, poles, density.noise)
    cells, u_error = refine(target, low[heavy], high[heavy], tol, lost)
    # What is still ragged has next to no mass, and leaving it out keeps draws out of gaps.
    pieces = tidied(Pieces(*cells.take(~cells.partly_zero)[:4]))
    total = float(np.ldexp(cells.mass.sum(), -found.exponent))
    return Fit(pieces, visible_support(pieces, bounds, landmarks), u_error, False, total)


def _survey_density(density: Density, x: Floats, tol: float, search_further: bool) -> survey.Survey:
    function, bounds, landmarks = density.function, density.bounds, density.landmarks
    x = probes.distinct(x)
    x = x[~np.isin(x, landmarks)]
    if x.size < 2:
        raise arguments.no_mass(bounds)
    raw = function(x)
    if not survey.has_mass(raw):
        survey.refuse_bad_values(survey.PDF, x, raw)
        if search_further:
            x, raw = survey.searched(function, x, raw, probes.further_probes(bounds))
    if survey.has_mass(raw):
        x, raw = survey.climb(function, *survey.without_long_zero_runs(x, raw), bounds)
        for search in (survey.around_the_mass, survey.between_modes) if search_further else ():
            if (more := search(x, raw, bounds)).size:
                x, raw = survey.climb(function, *survey.extended(function, x, raw, more), bounds)
    kept = ~np.isin(x, landmarks)
    if not survey.has_mass(raw[kept]):
        raise _no_mass_found(bounds)
    return survey.assess(survey.PDF, x[kept], raw[kept], landmarks, tol)


def _checked_tail(found: survey.Survey, side: int, tol: float) -> float:
    lost = survey.mass_beyond(found, side, OVERFLOW_STARTS)
    if lost > tol / 4:
        raise FitError(
            "{name} is not integrable towards {end}, or its tail is too heavy for doubles to "
            "hold all but tol={tol:g} of it: pass a finite support",
            name="pdf",
            end=side * np.inf,
            tol=tol,
        )
    return lost


def _checked_doubt(poles: list[PowerLaw], tol: float) -> float:
    error_estimate = sum(pole.error_estimate for pole in poles)
    if not error_estimate <= tol / 2:
        worst = max(poles, key=lambda pole: pole.error_estimate)
        raise FitError(
            "the mass of {name} next to its pole at x={x!r} is known only to {error:.1e}, more "
            "than tol={tol:g} allows: pass a larger tol, {advice}or use from_cdf",
            name="pdf",
            x=worst.location,
            error=error_estimate,
            tol=tol,
            advice="shift the pole to 0, " if worst.location else "",
        )
    return error_estimate


class _DensityTarget:
    name = "pdf"
    advice = (
        "if it has a pole there, pass that point in breakpoints; if it is noisy or oscillates "
        "without end, pass a larger tol or a narrower support"
    )
    floor = TAIL_FLOOR
    lattice = False

    def __init__(self, density: Function, poles: list[PowerLaw], noise: float) -> None:
        self.density, self.poles, self.noise = density, poles, noise

    def measure(self, low: Floats, high: Floats) -> Cells:
        width = high - low
        ulps = width / spacing(low, high)
        nodes = nodes_between(low, high)
        at_poles = [(low >= pole.interval[0]) & (high <= pole.interval[1]) for pole in self.poles]
        modelled = np.any([np.zeros(low.size, bool), *at_poles], axis=0)

        # One double inside the ends, so that a jump on an end belongs to neither side.
        x = nodes.copy()
        x[0], x[-1] = np.nextafter(low, high), np.nextafter(high, low)
        x[1:-1] = np.minimum(np.maximum(x[1:-1], x[0]), x[-1])
        if modelled.any():
            f = np.ones_like(x)
            f[:, ~modelled] = self.density(x[:, ~modelled])
        else:
            f = self.density(x)
        if (single := ulps <= 1).any():
            f[:, single] = f[:, single].min(axis=0)
        least, most = f.min(axis=0), f.max(axis=0)
        partly_zero = (least == 0) & (most > 0)

        # What rounding the nodes to doubles can do to the mass, if the density is smooth.
        values = f * width
        jitter = np.where(most < 2 * least, (most - least) * width / ulps, 0.0)
        moved = (jitter > 1e-15) & (ulps > _DISTINCT_NODES_ULPS)
        if moved.any():
            position = (x[:, moved] - low[moved]) / width[moved]
            values[:, moved] = polynomials.moved_to_nodes(position, values[:, moved])
        running = polynomials.running_integral(values)
        rough = polynomials.roughness(values)
        # Smaller cells would be no smoother than noise makes them.
        noise = _NOISE_MARGIN * self.noise * running[-1] if self.noise else 0.0
        mass_error = np.maximum(polynomials.integral_error(rough) - jitter - noise, 0)

        position = np.repeat(NODES, low.size, axis=1)
        for pole, near in zip(self.poles, at_poles, strict=True):
            cumulative = pole.cumulative(nodes[:, near])
            running[:, near] = cumulative - cumulative[0]
            position[:, near] = (nodes[:, near] - low[near]) / width[near]
        mass = np.maximum(running[-1], 0)
        shape, error = invert(position, running / mass)
        mass_error = np.where(partly_zero, np.maximum(mass, mass_error), mass_error)
        divisible = ulps > np.where(modelled | partly_zero, 1, _FEWEST_ULPS)
        suspect = _likely_jumps(x, f, partly_zero, rough, mass_error > 1e-11 * mass)
        return Cells(
            low, high, mass, shape, error * mass, mass_error, partly_zero, divisible, suspect
        )

    def locate(self, suspect: Floats) -> Floats:
        left, right, level = suspect.T
        cuts = left[np.isnan(level) & ~np.isnan(left)]
        if (jumps := ~np.isnan(level)).any():
            before, after = crossing(self.density, left[jumps], right[jumps], level[jumps])
            higher_side = np.where(self.density(before) > level[jumps], before, after)
            cuts = np.concatenate([cuts, higher_side])
        return cuts


def _likely_jumps(
    x: Floats, f: Floats, partly_zero: np.ndarray, rough: Floats, unresolved: np.ndarray
) -> Floats:
    """The edge of a gap, else a jump, else just the oddest node, lest smaller cells miss it."""
    suspect = np.full((x.shape[1], 3), np.nan)
    if unresolved.any():
        x, f, partly_zero = x[:, unresolved], f[:, unresolved], partly_zero[unresolved]
        cell = np.arange(x.shape[1])
        change = np.abs(np.diff(np.where(partly_zero, f > 0, f), axis=0))
        node = change.argmax(axis=0)
        jumps = partly_zero | (change[node, cell] > DOMINANT * change.sum(axis=0))
        level = np.where(partly_zero, 0.0, f[node, cell] / 2 + f[node + 1, cell] / 2)
        oddest = rough[1:-1, unresolved].argmax(axis=0) + 1
        left = x[np.where(jumps, node, oddest), cell]
        suspect[unresolved] = np.stack([left, x[node + 1, cell], np.where(jumps, level, np.nan)], 1)
    return suspect
