"""Pieces from a SciPy distribution.

The density is fitted first, as it keeps its digits in both tails. The result is compared with
the CDF, which cannot overlook mass. If they disagree, a density whose mass comes to 1 is right;
otherwise the CDF is fitted, and must agree with the density as far as that has digits. A law with
no CDF of its own gets a wider search instead, and the mass found must come to 1.
"""

import contextlib
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..._tables.pieces import Pieces, straight
from .. import arguments, probes
from ..callables import retried_if_array_calls_fail
from ..cdf import fit_cumulative
from ..density import Density, fit_density, search_and_mend
from ..doubles import EVERYWHERE, NOWHERE, Floats, Function, Interval
from ..pmf import Reach, check_resolved, fit_lattice
from ..result import Fit, atoms, tidied
from ..survey import NEGLIGIBLE, naming_overflow
from .checks import compared, complete, cumulative_of, supported_by_density
from .objects import OutOfTime, Source, source_of

_WORST_CDF_ERROR = 1e-3  # a CDF that is further off is no approximation, but another law
_UNDERFLOW_NEARS = 1e-200
_BATCH = 16


def fit_scipy(
    dist: object, *, tol: float = 1e-10, within: ArrayLike = EVERYWHERE, seen: Floats = NOWHERE
) -> Fit:
    """The law of `dist`, given that it falls `within`."""
    tol = arguments.checked_tol(tol)
    within = arguments.narrowed(EVERYWHERE, within)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        source = source_of(dist)
        if source.listed is not None:
            return _fit_listed(*source.listed, within)
        bounds = arguments.narrowed(source.support, _unshifted(within, source.shift))
        bounds = arguments.narrowed(bounds, EVERYWHERE, lattice=source.discrete)
        if bounds[0] == bounds[1] and not source.discrete:
            raise arguments.no_mass(within)
        if source.edges is None:
            seen = seen - source.shift
            fit = retried_if_array_calls_fail(
                lambda: _fit_and_compare(source, bounds, seen, tol), source.formulas
            )
        else:
            fit = _fit_bins(source.density, source.edges, bounds)
    # SciPy knows the ends of the support better than a search does.
    low, high = np.where(np.equal(bounds, source.support), bounds, fit.support).tolist()
    return _shifted(fit._replace(support=(low, high)), source.shift, tol)


def _fit_listed(values: Floats, mass: Floats, within: Interval) -> Fit:
    kept = (values >= within[0]) & (values <= within[1]) & (mass > 0)
    if not kept.any():
        raise arguments.no_mass(within)
    pieces = tidied(atoms(values[kept], mass[kept]))
    lattice = bool(np.all((values % 1 == 0) & (np.abs(values) < 2.0**63)))
    return Fit(pieces, (float(pieces.low[0]), float(pieces.high[-1])), 0.0, lattice)


def _fit_bins(density: Function, edges: Floats, bounds: Interval) -> Fit:
    edges = np.unique(np.clip(edges, *bounds))
    low, high = edges[:-1], edges[1:]
    mass = density(low / 2 + high / 2) * (high - low)
    if not (mass >= 0).all():
        index = np.argmin(mass >= 0)
        raise ValueError(
            f"dist must have bins of mass at least 0, got {mass[index]} from x={low[index]}"
        )
    if not mass.any():
        raise arguments.no_mass(bounds)
    pieces = tidied(Pieces(low, high, mass, straight(mass.size)))
    return Fit(pieces, (float(pieces.low[0]), float(pieces.high[-1])), 0.0, lattice=False)


def _unshifted(within: Interval, shift: float) -> Interval:
    """Bounds on k such that `k + shift`, as it rounds, is within the given ones."""
    if shift == 0:
        return within
    low, high = np.round(np.subtract(within, shift)).tolist()
    low, high = low + (low + shift < within[0]), high - (high + shift > within[1])
    if low > high:
        raise arguments.no_mass(within)
    return low, high


def _shifted(fit: Fit, shift: float, tol: float) -> Fit:
    if shift == 0:
        return fit
    pieces, lattice = fit.pieces, shift % 1 == 0
    if not lattice and (pieces.low < pieces.high).any():
        raise ValueError(
            f"dist has too many values to list, so its loc must be an integer, got {shift!r}: "
            "add it to the draws instead"
        )
    check_resolved(
        "dist", pieces.low + shift, np.maximum(pieces.high - pieces.low, 1), pieces.mass, tol
    )
    pieces = pieces._replace(low=pieces.low + shift, high=pieces.high + shift)
    if pieces.low[0] < -(2.0**63) or pieces.high[-1] >= 2.0**63:
        raise ValueError(f"dist must stay within int64, which it leaves with loc={shift!r}")
    return Fit(pieces, (fit.support[0] + shift, fit.support[1] + shift), fit.u_error, lattice)


@contextlib.contextmanager
def _noting(errors: list[ValueError]) -> Iterator[None]:
    """Keeps the reason why one way failed, and goes on to the next."""
    try:
        yield
    except OutOfTime:
        raise
    except ValueError as error:
        errors.append(error)


def _fit_and_compare(source: Source, bounds: Interval, seen: Floats, tol: float) -> Fit:
    quartiles = _quartiles(source)
    median = float(np.nan_to_num(quartiles[1], posinf=0.0, neginf=0.0))
    center = np.clip([median], *bounds)
    is_whole, upper = bounds == source.support, bounds[0] > median
    errors: list[ValueError] = []

    def checked(fit: Fit) -> Fit:
        if source.has_own_cdf or not is_whole:
            return compared(fit, source, upper, bounds, tol)
        return complete(fit, tol)

    def from_masses(pmf: Function, reach: Reach) -> Fit:
        return fit_lattice(pmf, bounds, np.floor(center), seen, tol, reach, source.is_cheap)

    def from_cdf() -> Fit:
        if source.discrete:
            return checked(from_masses(source.differences(median), Reach.NO_FURTHER))
        cumulative = cumulative_of(source, upper)
        return fit_cumulative(cumulative, source.support, bounds, seen, tol, -float(upper))

    bias = None
    proven = None  # a truncated fit of a density that is right over the whole support
    for by_logs in (False, True) if source.has_own_density else ():
        with _noting(errors):
            fit = _fit_density(source, bounds, quartiles, float(center[0]), seen, tol, by_logs)
            with _noting(errors):
                return checked(fit)
            if not source.has_own_cdf:
                break
            whole = fit
            if not is_whole:
                whole = _fit_density(source, source.support, quartiles, median, seen, tol, by_logs)
            bias = abs(whole.total - 1)
            whole = complete(whole, tol)
            compared(whole, source, False, source.support, max(_WORST_CDF_ERROR, tol))
            if is_whole:
                return whole
            proven = fit
            break
        if not source.discrete:
            break
    with _noting(errors):
        if source.has_own_cdf:
            return supported_by_density(from_cdf(), source, bounds, quartiles, tol, bias)
        if source.discrete:
            with naming_overflow(*source.formulas):
                return checked(from_masses(source.density, Reach.WHILE_CHEAP))
        return checked(search_and_mend(Density(source.density, bounds, center, seen), tol))
    if proven:
        return proven
    ways = [f"from its density ({errors[0]})"] if source.has_own_density else []
    ways.append(
        f"{'from its CDF' if source.has_own_cdf else 'after a wider search'} ({errors[-1]})"
    )
    raise ValueError(
        f"dist could not be tabulated {' or '.join(ways)}. Pass a larger tol, or use from_pdf or "
        "from_pmf, which take hints. SciPy's formulas can lose digits at extreme parameters: "
        "use fastinv's own family (fastinv.Gamma, fastinv.Poisson and so on) if there is one"
    )


def _quartiles(source: Source) -> Floats:
    """Only a starting point, so NaN will do where SciPy's own root search fails."""
    try:
        return source.ppf(np.array([0.25, 0.5, 0.75]))
    except OutOfTime:
        raise
    except (ValueError, RuntimeError):
        return np.full(3, np.nan)


def _fit_density(
    source: Source,
    bounds: Interval,
    quartiles: Floats,
    center: float,
    seen: Floats,
    tol: float,
    by_logs: bool,
) -> Fit:
    density, unit = source.density, 1.0
    log_height = source.log_density(np.array([center]))[0]
    if -np.inf < log_height < (np.inf if by_logs else np.log(_UNDERFLOW_NEARS)):
        unit = float(np.exp(log_height))

        def density(x: Floats) -> Floats:
            return np.exp(source.log_density(x) - log_height)

    if source.discrete:
        fit = fit_lattice(
            density, bounds, np.floor([center]), seen, tol, Reach.NO_FURTHER, source.is_cheap
        )
    else:
        landmarks = probes.landmarks_of(bounds, NOWHERE)
        x = _probes(density, bounds, landmarks, quartiles, center)
        x = np.append(x, probes.strictly_inside(seen, bounds))
        fit = fit_density(Density(density, bounds), x, tol, search_further=False)
    return fit._replace(total=fit.total * unit)


def _probes(
    density: Function, bounds: Interval, landmarks: Floats, quartiles: Floats, center: float
) -> Floats:
    spread = float(quartiles[2] - quartiles[0])
    spread = min(spread if 0 < spread < np.inf else 1.0, bounds[1] / 2 - bounds[0] / 2)
    x = np.append(probes.across(bounds, 64), center + spread * np.linspace(-4, 4, 65))
    x = probes.strictly_inside(x, bounds)
    enough = NEGLIGIBLE / 100 * spread * np.nanmax(np.append(_finite(density(x)), 0.0))
    walks = [_walk(density, center, side * spread, 2**0.5, bounds, enough) for side in (-1, 1)]
    for mark in landmarks:
        step = min(max(spread, abs(center - mark)), bounds[1] / 2 - bounds[0] / 2)
        walks += [_walk(density, mark, side * step, 0.25, bounds, enough) for side in (-1, 1)]
    return np.concatenate([x, *walks])


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _walk(
    density: Function, origin: float, step: float, ratio: float, bounds: Interval, enough: float
) -> Floats:
    """Points `origin + step * ratio**i` until the mass fades: further out SciPy is unreliable."""
    walked = [np.empty(0)]
    nearest = max(2**10 * np.spacing(abs(origin)), 1e-300)
    while nearest <= abs(step) <= probes.FARTHEST:
        offsets = step * ratio ** np.arange(_BATCH)
        x = probes.strictly_inside(origin + offsets[np.abs(offsets) >= nearest], bounds)
        if x.size == 0:
            break
        alive = np.flatnonzero(density(x) * np.abs(x - origin) > enough)
        walked.append(x[: alive.max(initial=-1) + 4])
        if alive.size == 0 or alive[-1] < x.size - 4:
            break
        step = offsets[-1] * ratio
    return np.concatenate(walked)
