"""The fit of a density, which runs the whole pipeline that the package's docstring describes.

Each layer deals with one kind of trouble, and calls the next:

1. `fit_pdf` checks the arguments, and leaves out where the formula breaks down.
2. `fit_with_repairs` tries again with repairs if the formula cancels next to a landmark.
3. `_search_and_fit` chooses the probes, and tries again if it meets a singular point.
4. `fit_density` surveys the function, models its poles, and refines the cells.

`log_density` enters at the second layer, and `from_scipy` at the second and the fourth.

A *landmark* is a finite end of the support, a hint or 0. A *breakdown* is a stretch where the
formula has no digits left, and a *repair* is a power law that replaces it next to a landmark.
`_fitting/__init__.py` has the other terms, and the error budget from which `tol / 4` and `tol / 2`
below come.
"""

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
from .refinement import JUMP_FRACTION, TAIL_FLOOR, Cells, refine
from .result import Fit, tidied, visible_support

# Cells end at an interpolator's knots unless there are more than this, which is half of
# `refinement.MAX_PIECES`. The knots are then only probed.
_MAX_KNOT_EDGES = 2**17
# This fraction of `tol` is set aside for repairs, and one repair may take a quarter of it.
_REPAIR_FRACTION = 0.25
# This many singular points are found without a hint. Each starts the fit again.
_MAX_SINGULAR_POINTS = 16
# A cell of no more doubles than this is not split, since in its parts an unknown pole would look
# like a constant and pass.
_FEWEST_ULPS = 16
# The closest nodes are 0.006 of a cell apart, so across this many doubles they stay well apart.
_DISTINCT_NODES_ULPS = 2**10
# Roughness up to this multiple of the declared noise is put down to that noise.
_NOISE_MARGIN = 1.5
# Values are corrected for the rounding of their nodes if that may change a mass by more than this.
_NEGLIGIBLE_JITTER = 1e-15
# A cell is searched for a jump if its mass has a larger relative error than this.
_RESOLVED_MASS_ERROR = 1e-11
# A tail that drops to 0 further out than this is taken to have overflowed, and not to have ended.
OVERFLOW_STARTS = 1e30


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
    """Fit the distribution with a density proportional to `pdf`.

    The first five arguments are those of `from_pdf`. The others are for a truncation to the
    interval `within`: `seen` are points where the earlier fit found mass, which the new search must
    not miss, and `breakdowns` are those that it found.
    """
    function = Vectorized(pdf, "pdf")
    support = arguments.checked_interval("support", support)
    tol = arguments.checked_tol(tol)
    hints, center = arguments.checked_hints(breakpoints, center, support)
    knots, support = knots_and_support(function, support)
    bounds = arguments.narrowed(support, within)
    is_centered = center is not None and bounds[0] <= center <= bounds[1]

    def attempt() -> Fit:
        """Search and fit from the start. This is run again if array calls prove faulty."""
        x = probes.first_search(bounds, hints, _with_knots(seen, knots))
        if x.size < 2:
            raise arguments.no_mass(bounds)
        values = breakdown.without(function, breakdowns, fill=0.0)(x)
        # `array_types` is empty if the function must be called point by point.
        is_empty = is_centered and not (function.array_types or np.nan_to_num(values).any())
        if is_empty and function(np.array([center]))[0] == 0:
            raise _no_mass_found(bounds)  # This spares a scalar function a denser search.
        logs = np.log(values)
        found = breakdown.find_breakdowns(lambda x: np.log(function(x)), x, logs, bounds, center)
        all_breakdowns = (*breakdowns, *found)
        error_estimate = breakdown.checked_mass_error("pdf", all_breakdowns, x, logs, most=tol / 4)
        usable = breakdown.without(remembering(function, x, values), all_breakdowns, fill=0.0)
        fit = fit_with_repairs(Density(usable, bounds, hints, seen, knots), tol - error_estimate)
        check_for_overflow(function, fit.pieces, bounds, tol)
        return fit._replace(
            u_error=fit.u_error + error_estimate,
            breakdowns=breakdown.for_truncations(all_breakdowns),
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
    """Return the points `seen`, the knots, and the midpoints between the knots."""
    return np.concatenate([seen, knots, knots[:-1] / 2 + knots[1:] / 2])


def fit_with_repairs(density: Density, tol: float) -> Fit:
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
    repairs, noisy_repairs = cancellation.find_repairs(
        density.function, density.bounds, density.landmarks, _REPAIR_FRACTION * tol / 4
    )
    if noisy_repairs:
        try:
            return _fit_repaired(density, noisy_repairs, tol)
        except BadValue:
            if len(noisy_repairs) == len(repairs):
                raise
    return (
        _fit_repaired(density, repairs, tol)
        if noisy_repairs or (repairs and had_bad_value)
        else None
    )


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
            # A point is lone if the values four doubles (a heuristic) to either side are finite.
            nearby = error.x + np.spacing(error.x) * np.array([-4, 0, 4])
            lone = np.isfinite(function(np.clip(nearby, *bounds))).tolist() == [True, False, True]
            if not lone or density.hints.size == most_hints:
                raise
            density = density._replace(hints=np.append(density.hints, error.x))


def check_for_overflow(function: Vectorized, pieces: Pieces, bounds: Interval, tol: float) -> None:
    """Raise if the pieces end, with mass left, only because the formula overflows there.

    A denominator that becomes infinite makes the density drop to 0, which would pass for the end of
    the support. An end is examined if its density, over the width of all the pieces, exceeds `tol`.
    """
    ends = float(pieces.low[0]), float(pieces.high[-1])
    for index, end, bound in zip((0, -1), ends, bounds, strict=True):
        height = pieces.mass[index] / (pieces.high[index] - pieces.low[index])
        if end == bound or not height * (ends[1] - ends[0]) > tol:
            continue
        # The formula is tried just outside and just inside the end, at a heuristic distance.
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
    """Fit the density, starting from the probes `x`.

    If `search_further`, more probes are added where mass may have been missed. Values at the
    landmarks are not used, since poles may lie there. The caller chooses `x`, so `density.seen` is
    not read.
    """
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
        lost += _checked_pole_error(poles, tol)
    target = _DensityTarget(checked, poles, density.noise)
    cells, u_error = refine(target, low[heavy], high[heavy], tol, known_error=lost)
    # A cell that is still partly zero has next to no mass. Leaving it out keeps draws out of gaps.
    pieces = tidied(cells.take(~cells.partly_zero).as_pieces())
    # The survey scaled the values by `2**exponent`, which this undoes.
    total = float(np.ldexp(cells.mass.sum(), -found.exponent))
    return Fit(
        pieces, visible_support(pieces, bounds, landmarks), u_error, lattice=False, total=total
    )


def _survey_density(density: Density, x: Floats, tol: float, search_further: bool) -> survey.Survey:
    """Evaluate the probes `x`, zoom in on the peaks that they show, and check the values."""
    function, bounds, landmarks = density.function, density.bounds, density.landmarks
    x = probes.distinct(x)
    x = x[~np.isin(x, landmarks)]
    if x.size < 2:
        raise arguments.no_mass(bounds)
    raw = function(x)
    if not survey.has_mass(raw):
        survey.check_values(survey.PDF, x, raw)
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
    """Return the fraction of the mass that is out of reach on a side, if `tol` allows it."""
    lost = survey.mass_beyond(found, side, start=OVERFLOW_STARTS)
    if lost > tol / 4:
        raise FitError(
            "{name} is not integrable towards {end}, or its tail is too heavy for doubles to "
            "hold all but tol={tol:g} of it: pass a finite support",
            name="pdf",
            end=side * np.inf,
            tol=tol,
        )
    return lost


def _checked_pole_error(poles: list[PowerLaw], tol: float) -> float:
    """Return the error in the masses of the poles' models, if `tol` allows it."""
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
    """The `FitTarget` of a density, which is scaled to a mass near 1."""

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
        """Integrate each cell and fit its shape, from the density at its nodes.

        A cell within the reach of a pole takes its integrals from the pole's model instead.
        """
        width = high - low
        ulps = width / spacing(low, high)
        nodes = nodes_between(low, high)
        at_poles = [(low >= pole.interval[0]) & (high <= pole.interval[1]) for pole in self.poles]
        modelled = np.any([np.zeros(low.size, bool), *at_poles], axis=0)

        # The end nodes move one double inwards, so that a jump on an end belongs to neither side.
        x = nodes.copy()
        x[0], x[-1] = np.nextafter(low, high), np.nextafter(high, low)
        x[1:-1] = np.minimum(np.maximum(x[1:-1], x[0]), x[-1])
        if modelled.any():
            f = np.ones_like(x)
            f[:, ~modelled] = self.density(x[:, ~modelled])
        else:
            f = self.density(x)
        # A cell with no double inside takes the lower value of its ends, for the same reason.
        if (single := ulps <= 1).any():
            f[:, single] = f[:, single].min(axis=0)
        least, most = f.min(axis=0), f.max(axis=0)
        partly_zero = (least == 0) & (most > 0)

        values = f * width
        # The jitter is how much rounding the nodes to doubles can change the mass of a smooth
        # density, taken as one that varies less than twofold (a heuristic). In a wide enough cell,
        # the values are corrected for it.
        jitter = np.where(most < 2 * least, (most - least) * width / ulps, 0.0)
        moved = (jitter > _NEGLIGIBLE_JITTER) & (ulps > _DISTINCT_NODES_ULPS)
        if moved.any():
            relative_x = (x[:, moved] - low[moved]) / width[moved]
            values[:, moved] = polynomials.moved_to_nodes(relative_x, values[:, moved])
        running = polynomials.running_integral(values)
        rough = polynomials.roughness(values)
        # Splitting cannot reduce the roughness that jitter and noise cause, so that is not counted.
        noise = _NOISE_MARGIN * self.noise * running[-1] if self.noise else 0.0
        mass_error = np.maximum(polynomials.integral_error(rough) - jitter - noise, 0)

        relative_x = np.repeat(NODES, low.size, axis=1)
        for pole, near in zip(self.poles, at_poles, strict=True):
            cumulative = pole.cumulative(nodes[:, near])
            running[:, near] = cumulative - cumulative[0]
            relative_x[:, near] = (nodes[:, near] - low[near]) / width[near]
        mass = np.maximum(running[-1], 0)
        # The error is that of the shape, as a fraction of the mass of its cell.
        shape, error = invert(relative_x, running / mass)
        mass_error = np.where(partly_zero, np.maximum(mass, mass_error), mass_error)
        divisible = ulps > np.where(modelled | partly_zero, 1, _FEWEST_ULPS)
        suspect = _likely_jumps(x, f, partly_zero, rough, mass_error > _RESOLVED_MASS_ERROR * mass)
        return Cells(
            low, high, mass, shape, error * mass, mass_error, partly_zero, divisible, suspect
        )

    def locate(self, suspect: Floats) -> Floats:
        """Return the points to split at: each jump, to the double, and each roughest node."""
        left, right, level = suspect.T
        splits = left[np.isnan(level) & ~np.isnan(left)]
        if (jumps := ~np.isnan(level)).any():
            before, after = crossing(self.density, left[jumps], right[jumps], level[jumps])
            higher_side = np.where(self.density(before) > level[jumps], before, after)
            splits = np.concatenate([splits, higher_side])
        return splits


def _likely_jumps(
    x: Floats, f: Floats, partly_zero: np.ndarray, rough: Floats, unresolved: np.ndarray
) -> Floats:
    """Return `Cells.suspect`, with a row for each cell that is NaN unless it is `unresolved`.

    The suspect is the edge of a gap if there is one, or else a step that dominates the cell's
    change. Failing both it is the roughest node, which may have touched a narrow peak that the
    nodes of the cell's parts would miss.
    """
    suspect = np.full((x.shape[1], 3), np.nan)
    if unresolved.any():
        x, f, partly_zero = x[:, unresolved], f[:, unresolved], partly_zero[unresolved]
        cell = np.arange(x.shape[1])
        change = np.abs(np.diff(np.where(partly_zero, f > 0, f), axis=0))
        node = change.argmax(axis=0)
        jumps = partly_zero | (change[node, cell] > JUMP_FRACTION * change.sum(axis=0))
        level = np.where(partly_zero, 0.0, f[node, cell] / 2 + f[node + 1, cell] / 2)
        roughest = rough[1:-1, unresolved].argmax(axis=0) + 1
        left = x[np.where(jumps, node, roughest), cell]
        suspect[unresolved] = np.stack(
            [left, x[node + 1, cell], np.where(jumps, level, np.nan)], axis=1
        )
    return suspect
