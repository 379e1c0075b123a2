"""Pieces from a SciPy distribution.

The density is fitted first, as it keeps its digits in both tails. The result is compared with
the CDF, which cannot overlook mass, and if they disagree the CDF is fitted instead. A law with no
CDF of its own gets a wider search instead, and the mass found must come to 1.
"""

import warnings
from typing import Any

import numpy as np

from .._tables.pieces import Pieces, straight
from . import arguments, probes
from .cumulative import fit_cumulative
from .density import fit_density, search_and_fit
from .doubles import EVERYWHERE, NOWHERE, Floats, Function, Interval
from .lattice import Reach, fit_lattice
from .result import Fit, atoms, tidied
from .scipy_objects import OutOfTime, Source, source_of
from .survey import NEGLIGIBLE

_CDF_ROUNDING = 4e-15
_GENERIC_CDF_ERROR = 1e-6  # SciPy integrates to about 1e-8, and does worse across a kink
_GENERIC_SUM_TERMS = 2**12
_UNDERFLOW_NEARS = 1e-200
_BATCH = 16


def fit_scipy(
    dist: Any, *, tol: float = 1e-10, within: Any = EVERYWHERE, seen: Floats = NOWHERE
) -> Fit:
    """The law of `dist`, given that it falls `within`."""
    tol = arguments.checked_tol(tol)
    within = arguments.narrowed(EVERYWHERE, within)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        source = source_of(dist)
        if source.listed is not None:
            return _fit_listed(source.listed[0] + source.shift, source.listed[1], within)
        bounds = arguments.narrowed(source.support, _unshifted(within, source.shift))
        bounds = arguments.narrowed(bounds, EVERYWHERE, lattice=source.discrete)
        if bounds[0] == bounds[1] and not source.discrete:
            raise arguments.no_mass(within)
        if source.edges is None:
            fit = _fit_and_compare(source, bounds, seen - source.shift, tol)
        else:
            fit = _fit_bins(source.density, source.edges, bounds)
    # SciPy knows the ends of the support better than a search does.
    low, high = np.where(np.equal(bounds, source.support), bounds, fit.support).tolist()
    return _shifted(fit._replace(support=(low, high)), source.shift)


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


def _shifted(fit: Fit, shift: float) -> Fit:
    if shift == 0:
        return fit
    pieces, lattice = fit.pieces, shift % 1 == 0
    if not lattice and (pieces.low < pieces.high).any():
        raise ValueError(
            f"dist has too many values to list, so its loc must be an integer, got {shift!r}: "
            "add it to the draws instead"
        )
    pieces = pieces._replace(low=pieces.low + shift, high=pieces.high + shift)
    if pieces.low[0] < -(2.0**63) or pieces.high[-1] >= 2.0**63:
        raise ValueError(f"dist must stay within int64, which it leaves with loc={shift!r}")
    return Fit(pieces, (fit.support[0] + shift, fit.support[1] + shift), fit.u_error, lattice)


def _fit_and_compare(source: Source, bounds: Interval, seen: Floats, tol: float) -> Fit:
    quartiles = _quartiles(source)
    median = float(np.nan_to_num(quartiles[1], posinf=0.0, neginf=0.0))
    center = np.clip([median], *bounds)
    upper = bounds[0] > median

    def cumulative(x: Floats) -> Floats:
        return -source.sf(x) if upper else source.cdf(x)

    def checked(fit: Fit) -> Fit:
        if source.has_own_cdf or bounds != source.support:
            return _compared(fit, source, cumulative, bounds, tol)
        return _complete(fit, tol)

    def from_masses(pmf: Function, reach: Reach) -> Fit:
        return checked(fit_lattice(pmf, bounds, np.floor(center), seen, tol, reach))

    try:
        return checked(_fit_density(source, bounds, quartiles, float(center[0]), seen, tol))
    except OutOfTime:
        raise
    except ValueError as error:
        first_error = error
    try:
        if source.discrete and source.has_own_cdf:
            return from_masses(_differences(source, median), Reach.NO_FURTHER)
        if source.discrete:
            return from_masses(source.density, Reach.WHILE_QUICK)
        if source.has_own_cdf:
            return fit_cumulative(cumulative, source.support, bounds, seen, tol, -float(upper))
        return checked(search_and_fit(source.density, bounds, center, seen, tol))
    except OutOfTime:
        raise
    except ValueError as error:
        second_way = "from its CDF" if source.has_own_cdf else "after a wider search"
        raise ValueError(
            f"dist could not be tabulated from its density ({first_error}) or {second_way} "
            f"({error}). Pass a larger tol, or use from_pdf or from_pmf, which take hints"
        ) from None


def _quartiles(source: Source) -> Floats:
    """Only a starting point, so NaN will do where SciPy's own root search fails."""
    try:
        return source.ppf(np.array([0.25, 0.5, 0.75]))
    except OutOfTime:
        raise
    except (ValueError, RuntimeError):
        return np.full(3, np.nan)


def _complete(fit: Fit, tol: float) -> Fit:
    """The fit, if it holds all of a density that SciPy takes to be normalized."""
    u_error = fit.u_error + abs(fit.total - 1)
    if not u_error <= tol:
        raise ValueError(f"the mass that was found is {fit.total!r}, not 1 to within tol={tol:g}")
    return fit._replace(u_error=u_error)


def _differences(source: Source, median: float) -> Function:
    def pmf(k: Floats) -> Floats:
        mass, upper = np.empty_like(k), k > median
        mass[upper] = source.sf(k[upper] - 1) - source.sf(k[upper])
        mass[~upper] = source.cdf(k[~upper]) - source.cdf(k[~upper] - 1)
        return mass

    return pmf


def _fit_density(
    source: Source, bounds: Interval, quartiles: Floats, center: float, seen: Floats, tol: float
) -> Fit:
    density, unit = source.density, 1.0
    log_height = source.log_density(np.array([center]))[0]
    if -np.inf < log_height < np.log(_UNDERFLOW_NEARS):
        unit = float(np.exp(log_height))

        def density(x: Floats) -> Floats:
            return np.exp(source.log_density(x) - log_height)

    if source.discrete:
        fit = fit_lattice(density, bounds, np.floor([center]), seen, tol, Reach.NO_FURTHER)
    else:
        landmarks = probes.landmarks_of(bounds, NOWHERE)
        x = _probes(density, bounds, landmarks, quartiles, center)
        x = np.append(x, probes.strictly_inside(seen, bounds))
        fit = fit_density(density, bounds, landmarks, x, tol, search_further=False)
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


def _compared(fit: Fit, source: Source, cumulative: Function, bounds: Interval, tol: float) -> Fit:
    """The fit, if the CDF agrees with it at the ends of its pieces."""
    pieces = fit.pieces
    x = pieces.high - (fit.lattice & (pieces.low < pieces.high))
    u = np.cumsum(pieces.mass)
    before = bounds[0] - 1 if fit.lattice else bounds[0]
    limits = np.array([before, bounds[1]])
    if source.has_own_cdf:
        by_index = np.linspace(0, u.size - 1, 128).astype(np.int64)
        chosen = np.union1d(by_index, np.searchsorted(u, np.linspace(0, 1, 129)[1:-1]))
    else:
        chosen = np.unique(np.searchsorted(u, np.linspace(0, 1, 9)[1:-1]))
        farthest = np.max(_finite(np.append(x[chosen], limits)))
        if fit.lattice and farthest - source.support[0] > _GENERIC_SUM_TERMS:
            return fit  # the generic CDF would hold every term up to there in memory
    x, u = x[chosen], u[chosen]
    start, end = cumulative(limits)
    values = cumulative(x)
    step = np.zeros(x.size)
    if source.has_own_cdf and not fit.lattice:
        # Next to a pole, the CDF's own rounding is worth a few doubles of x, and more than tol.
        step = np.abs(cumulative(x - 4 * np.spacing(np.abs(x))) - values)
    noise = _CDF_ROUNDING if source.has_own_cdf else _GENERIC_CDF_ERROR
    mismatch = np.abs(values - start - u * (end - start)) - noise - np.where(step > tol, step, 0)
    mismatch = np.where(mismatch > 0, mismatch / abs(end - start), 0.0)
    # The shapes are exact at the ends of the pieces, so this error comes on top of theirs.
    u_error = fit.u_error + float(mismatch.max())
    if u_error > tol:
        raise ValueError(
            f"the density and the CDF of dist disagree by {mismatch.max():.1e} at "
            f"x={float(x[mismatch.argmax()])!r}, more than tol={tol:g} allows"
        )
    return fit._replace(u_error=u_error)
