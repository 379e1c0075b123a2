"""Pieces from a density."""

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
from .interpolators import knots_and_support
from .poles import Pole, find_poles
from .polynomials import NODES, invert, nodes_between
from .refinement import DOMINANT, TAIL_FLOOR, Cells, refine
from .result import Fit, tidied, visible_support

_MAX_KNOT_EDGES = 2**17  # more knots are only tried, and cells do not end at them
_PATCH_SHARE = 0.25  # of tol
_MAX_SINGULAR_POINTS = 16  # that are found without a hint
_FEWEST_ULPS = 16  # in a narrower cell a pole would look like a constant
_DISTINCT_NODES_ULPS = 2**10
_NOISE_MARGIN = 1.5
OVERFLOW_STARTS = 1e30  # beyond this, a heavy tail that drops to 0 has only overflowed
UNRESOLVED = (
    "if it has a pole there, pass that point in breakpoints; if it is noisy or oscillates "
    "without end, pass a larger tol or a narrower support"
)


class _NoMass(ValueError):
    """The search found nothing."""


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
            raise _NoMass  # which spares a function of one number the calls of a denser search
        logs = np.log(values)
        found = breakdown.find_breakdowns(lambda x: np.log(function(x)), x, logs, bounds, center)
        cuts = (*breakdowns, *found)
        error_estimate = breakdown.share_in_doubt("pdf", cuts, x, logs, tol / 4)
        believed = breakdown.without(remembering(function, x, values), cuts, 0.0)
        fit = search_and_mend(believed, bounds, hints, seen, tol - error_estimate, knots)
        check_for_overflow(function, fit.pieces, bounds, tol)
        return fit._replace(
            u_error=fit.u_error + error_estimate, breakdowns=breakdown.for_truncations(cuts)
        )

    try:
        with np.errstate(all="ignore"), survey.naming_overflow(function):
            return retried_if_array_calls_fail(attempt, [function])
    except _NoMass:
        if not is_centered:
            raise
        raise ValueError(
            f"pdf has no mass at or around {center=}: if it should be positive there, it "
            f"underflows, as a product of many factors does. {survey.USE_LOGPDF}"
        ) from None


def _with_knots(seen: Floats, knots: Floats) -> Floats:
    return np.concatenate([seen, knots, knots[:-1] / 2 + knots[1:] / 2])


def search_and_mend(
    function: Function,
    bounds: Interval,
    hints: Floats,
    seen: Floats,
    tol: float,
    knots: Floats,
    noise: float = 0.0,
) -> Fit:
    """The fit, with patches if the formula cancels next to a landmark.

    `noise` is the relative error of the values, which the caller has allowed for.
    """
    landmarks = probes.landmarks_of(bounds, hints)

    def fit_with(patches: list[cancellation.Patch]) -> Fit:
        density = cancellation.patched(function, patches)
        fit = _search_and_fit(density, bounds, hints, seen, (1 - _PATCH_SHARE) * tol, knots, noise)
        worst = max(patches, key=lambda patch: patch.error_estimate)
        u_error = fit.u_error + float(sum(patch.error_estimate for patch in patches)) / fit.total
        if not u_error <= tol:
            raise ValueError(
                f"pdf loses its digits next to x={worst.location!r}, which leaves an error of "
                f"{u_error:.1e}: rewrite it with expm1, log1p or the like, or pass a larger tol"
            )
        return fit._replace(u_error=u_error)

    def mended(was_refused: bool) -> Fit | None:
        patches = cancellation.find_patches(function, bounds, landmarks, _PATCH_SHARE * tol / 4)
        if noisy := [patch for patch in patches if patch.is_noisy]:
            try:
                return fit_with(noisy)
            except survey.BadValue:
                if len(noisy) == len(patches):
                    raise
        # The other patches come last, since the survey lets the shortest stretches of NaN pass.
        return fit_with(patches) if noisy or (patches and was_refused) else None

    try:
        fit = _search_and_fit(function, bounds, hints, seen, tol, knots, noise)
    except ValueError as error:
        if better := mended(isinstance(error, survey.BadValue)):
            return better
        raise
    return (mended(False) or fit) if cancellation.stops_short(fit.pieces, landmarks, tol) else fit


def _search_and_fit(
    function: Function,
    bounds: Interval,
    hints: Floats,
    seen: Floats,
    tol: float,
    knots: Floats,
    noise: float,
) -> Fit:
    """A lone point with no finite value, a pole or a 0/0, becomes a hint for another try."""
    seen = _with_knots(seen, knots)
    most_hints = hints.size + _MAX_SINGULAR_POINTS
    while True:
        landmarks = probes.landmarks_of(bounds, hints)
        x = np.append(probes.first_probes(bounds, landmarks), probes.strictly_inside(seen, bounds))
        try:
            return fit_density(
                function, bounds, landmarks, x, tol, search_further=True, knots=knots, noise=noise
            )
        except survey.BadValue as error:
            nearby = error.x + np.spacing(error.x) * np.array([-4, 0, 4])
            lone = np.isfinite(function(np.clip(nearby, *bounds))).tolist() == [True, False, True]
            if not lone or hints.size == most_hints:
                raise
            hints = np.append(hints, error.x)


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
            raise ValueError(
                f"pdf overflows and drops to 0 at x={end!r}, where it still has mass: rewrite "
                "the formula with logarithms, or pass a support that ends sooner"
            )


def fit_density(
    function: Function,
    bounds: Interval,
    landmarks: Floats,
    x: Floats,
    tol: float,
    *,
    search_further: bool,
    knots: Floats = NOWHERE,
    noise: float = 0.0,
) -> Fit:
    """The fit that starts from the probes `x`. Values at landmarks, where poles sit, are unused."""
    found = _survey_density(function, bounds, landmarks, x, tol, search_further)
    lost = sum(
        _checked_tail(found, side, tol)
        for side, end in zip((-1, 1), bounds, strict=True)
        if np.isinf(end)
    )
    density = survey.Checked(function, "pdf", found)
    knots = probes.strictly_inside(knots, bounds) if knots.size <= _MAX_KNOT_EDGES else NOWHERE
    edges = np.concatenate([landmarks, knots, found.x[[0, -1]]])
    low, high, mass = survey.starting_cells(found, edges)
    heavy = mass > survey.NEGLIGIBLE
    poles = find_poles(density, landmarks, low[heavy], high[heavy])
    if poles:
        pole_ends = np.ravel([pole.interval for pole in poles])
        low, high, mass = survey.starting_cells(found, np.concatenate([edges, pole_ends]))
        heavy = mass > survey.NEGLIGIBLE
        lost += _checked_doubt(poles, tol)
    cells, u_error = refine(_Density(density, poles, noise), low[heavy], high[heavy], tol, lost)
    # What is still ragged has next to no mass, and leaving it out keeps draws out of gaps.
    pieces = tidied(Pieces(*cells.take(~cells.partly_zero)[:4]))
    total = float(np.ldexp(cells.mass.sum(), -found.exponent))
    return Fit(pieces, visible_support(pieces, bounds, landmarks), u_error, False, total)


def _survey_density(
    function: Function,
    bounds: Interval,
    landmarks: Floats,
    x: Floats,
    tol: float,
    search_further: bool,
) -> survey.Survey:
    x = probes.distinct(x)
    x = x[~np.isin(x, landmarks)]
    if x.size < 2:
        raise arguments.no_mass(bounds)
    raw = function(x)
    if not survey.has_mass(raw):
        survey.refuse_bad_values("pdf", x, raw)
        if search_further:
            x, raw = survey.searched(function, x, raw, probes.further_probes(bounds))
    if survey.has_mass(raw):
        x, raw = survey.climb(function, *survey.without_long_zero_runs(x, raw), bounds)
        for search in (survey.around_the_mass, survey.between_modes) if search_further else ():
            if (more := search(x, raw, bounds)).size:
                x, raw = survey.climb(function, *survey.extended(function, x, raw, more), bounds)
    kept = ~np.isin(x, landmarks)
    if not survey.has_mass(raw[kept]):
        raise _NoMass(
            f"pdf has no mass that could be found in {bounds}: it is 0 at every point tried. "
            "If it is positive somewhere there, pass that point as center. If it underflows, pass "
            "its logarithm to from_logpdf"
        )
    return survey.assess("pdf", x[kept], raw[kept], landmarks, tol)


def _checked_tail(found: survey.Survey, side: int, tol: float) -> float:
    lost = survey.mass_beyond(found, side, OVERFLOW_STARTS)
    if lost > tol / 4:
        raise ValueError(
            f"pdf is not integrable towards {side * np.inf}, or its tail is too heavy for "
            f"doubles to hold all but tol={tol:g} of it: pass a finite support"
        )
    return lost


def _checked_doubt(poles: list[Pole], tol: float) -> float:
    error_estimate = sum(pole.error_estimate for pole in poles)
    if not error_estimate <= tol / 2:
        worst = max(poles, key=lambda pole: pole.error_estimate)
        raise ValueError(
            f"the mass of pdf next to its pole at x={worst.location!r} is known only to "
            f"{error_estimate:.1e}, more than tol={tol:g} allows: pass a larger tol, "
            f"{'shift the pole to 0, ' if worst.location else ''}or use from_cdf"
        )
    return error_estimate


class _Density:
    name = "pdf"
    advice = UNRESOLVED
    floor = TAIL_FLOOR
    lattice = False

    def __init__(self, density: Function, poles: list[Pole], noise: float) -> None:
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
