"""Fit pieces to a SciPy distribution, choosing which of its formulas to believe.

`from_scipy` calls `fit_scipy`. A list of values or a histogram is copied exactly. For any other
law, these ways are tried in order:

1. Fit the density, which keeps its digits in both tails. Accept it if the CDF, which cannot
   overlook mass, agrees. A law with no CDF of its own must have a total mass of 1 instead.
2. If they disagree slightly, accept the density if its total over the whole support is 1.
3. Fit the CDF, and accept it if the density agrees as far as the density is accurate. A law with no
   CDF of its own gets a wider search of its density instead.

For a truncated law, step 3 comes before step 2. Throughout, `bounds` is the interval to fit, and
`seen` has points where an earlier fit found mass. "Density" includes a mass function.

A `Source` (see `objects`) holds SciPy's functions. `_fitting/__init__.py` defines pieces, atoms,
probes, landmarks and repairs.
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
from ..density import Density, fit_density, fit_with_repairs
from ..doubles import EVERYWHERE, NOWHERE, Floats, Function, Interval
from ..pmf import SearchExtent, check_resolved, fit_lattice
from ..result import Fit, atoms, tidied
from ..survey import NEGLIGIBLE, naming_overflow
from .checks import (
    checked_against_cdf,
    checked_against_density,
    checked_against_total,
    cumulative_of,
)
from .objects import OutOfTime, Source, source_of

# These three are heuristics.
_WORST_CDF_ERROR = 1e-3  # A CDF that is further off is no approximation, but another law.
_TINY_DENSITY = 1e-200  # A density this low at its center is rescaled, lest its tails underflow.
_BATCH = 16  # `_walk` probes this many points a call; more would stray further beyond the mass.


def fit_scipy(
    dist: object, *, tol: float = 1e-10, within: ArrayLike = EVERYWHERE, seen: Floats = NOWHERE
) -> Fit:
    """Return the fit of `dist`, conditioned on the interval `within`."""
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
    """Return an atom for each of the listed values that is `within`."""
    kept = (values >= within[0]) & (values <= within[1]) & (mass > 0)
    if not kept.any():
        raise arguments.no_mass(within)
    pieces = tidied(atoms(values[kept], mass[kept]))
    lattice = bool(np.all((values % 1 == 0) & (np.abs(values) < 2.0**63)))
    return Fit(pieces, (float(pieces.low[0]), float(pieces.high[-1])), u_error=0.0, lattice=lattice)


def _fit_bins(density: Function, edges: Floats, bounds: Interval) -> Fit:
    """Return a uniform piece for each bin of a histogram, clipped to `bounds`."""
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
    return Fit(pieces, (float(pieces.low[0]), float(pieces.high[-1])), u_error=0.0, lattice=False)


def _unshifted(within: Interval, shift: float) -> Interval:
    """Return the bounds on integers k for which `k + shift`, as it rounds, is `within`."""
    if shift == 0:
        return within
    low, high = np.round(np.subtract(within, shift)).tolist()
    low, high = low + (low + shift < within[0]), high - (high + shift > within[1])
    if low > high:
        raise arguments.no_mass(within)
    return low, high


def _shifted(fit: Fit, shift: float, tol: float) -> Fit:
    """Return the fit of a discrete law moved by its `loc`, if doubles and int64 can hold it."""
    if shift == 0:
        return fit
    pieces, lattice = fit.pieces, shift % 1 == 0
    if not lattice and (pieces.low < pieces.high).any():
        raise ValueError(
            f"dist has too many values to list, so its loc must be an integer, got {shift!r}: "
            "add it to the draws instead"
        )
    # This raises if the shift moves too much mass to where doubles skip integers.
    check_resolved(
        "dist", pieces.low + shift, np.maximum(pieces.high - pieces.low, 1), pieces.mass, tol
    )
    pieces = pieces._replace(low=pieces.low + shift, high=pieces.high + shift)
    if pieces.low[0] < -(2.0**63) or pieces.high[-1] >= 2.0**63:
        raise ValueError(f"dist must stay within int64, which it leaves with loc={shift!r}")
    return Fit(pieces, (fit.support[0] + shift, fit.support[1] + shift), fit.u_error, lattice)


@contextlib.contextmanager
def _collecting(errors: list[ValueError]) -> Iterator[None]:
    """Append a `ValueError` to `errors` and suppress it, so that the next way can be tried."""
    try:
        yield
    except OutOfTime:
        raise
    except ValueError as error:
        errors.append(error)


def _fit_and_compare(source: Source, bounds: Interval, seen: Floats, tol: float) -> Fit:
    """Return the first fit that passes its check, by the steps in the module's docstring."""
    quartiles = _quartiles(source)
    median = float(np.nan_to_num(quartiles[1], posinf=0.0, neginf=0.0))
    center = np.clip([median], *bounds)
    is_whole, upper = bounds == source.support, bounds[0] > median
    errors: list[ValueError] = []

    def checked(fit: Fit) -> Fit:
        if source.has_own_cdf or not is_whole:
            return checked_against_cdf(fit, source, upper, bounds, tol)
        return checked_against_total(fit, tol)

    def from_masses(pmf: Function, extent: SearchExtent) -> Fit:
        return fit_lattice(pmf, bounds, np.floor(center), seen, tol, extent, source.is_cheap)

    def from_cdf() -> Fit:
        if source.discrete:
            return checked(from_masses(source.differences(median), SearchExtent.NO_FURTHER))
        cumulative = cumulative_of(source, upper)
        return fit_cumulative(cumulative, source.support, bounds, seen, tol, start=-float(upper))

    bias = None  # This is how far the density's total is from 1, once that is known.
    truncated_fit = None  # This is step 2's result, held back in case step 3 fails.
    # Steps 1 and 2. A mass function that fails gets a second try through its logarithm.
    for by_logs in (False, True) if source.has_own_density else ():
        with _collecting(errors):
            fit = _fit_density(source, bounds, quartiles, float(center[0]), seen, tol, by_logs)
            with _collecting(errors):
                return checked(fit)
            if not source.has_own_cdf:
                break
            whole = fit
            if not is_whole:
                whole = _fit_density(source, source.support, quartiles, median, seen, tol, by_logs)
            bias = abs(whole.total - 1)
            whole = checked_against_total(whole, tol)
            checked_against_cdf(
                whole, source, upper=False, bounds=source.support, tol=max(_WORST_CDF_ERROR, tol)
            )
            if is_whole:
                return whole
            truncated_fit = fit
            break
        if not source.discrete:
            break
    # Step 3.
    with _collecting(errors):
        if source.has_own_cdf:
            return checked_against_density(from_cdf(), source, bounds, quartiles, tol, bias)
        if source.discrete:
            with naming_overflow(*source.formulas):
                return checked(from_masses(source.density, SearchExtent.WHILE_CHEAP))
        return checked(
            fit_with_repairs(Density(source.density, bounds, hints=center, seen=seen), tol)
        )
    if truncated_fit:
        return truncated_fit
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
    """Return the three quartiles, or NaN if SciPy's root search fails.

    They only guide the search, which can do without them.
    """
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
    """Return an unchecked fit of the density, searching only near where SciPy puts the mass.

    If `by_logs`, or if the density is tiny at `center`, it is computed from its logarithm, relative
    to its height there. The fit's `total` is in SciPy's own scale either way.
    """
    density, unit = source.density, 1.0
    log_height = source.log_density(np.array([center]))[0]
    if -np.inf < log_height < (np.inf if by_logs else np.log(_TINY_DENSITY)):
        unit = float(np.exp(log_height))

        def density(x: Floats) -> Floats:
            return np.exp(source.log_density(x) - log_height)

    if source.discrete:
        fit = fit_lattice(
            density, bounds, np.floor([center]), seen, tol, SearchExtent.NO_FURTHER, source.is_cheap
        )
    else:
        landmarks = probes.landmarks_of(bounds, hints=NOWHERE)
        x = _probes(density, bounds, landmarks, quartiles, center)
        x = np.append(x, probes.strictly_inside(seen, bounds))
        fit = fit_density(Density(density, bounds), x, tol, search_further=False)
    return fit._replace(total=fit.total * unit)


def _probes(
    density: Function, bounds: Interval, landmarks: Floats, quartiles: Floats, center: float
) -> Floats:
    """Return the points at which the density is first evaluated.

    They are a grid over the bounds, a grid around `center`, walks outwards from `center`, and walks
    in towards each landmark (a point such as a finite bound, where there may be a pole).
    """
    spread = float(quartiles[2] - quartiles[0])
    spread = min(spread if 0 < spread < np.inf else 1.0, bounds[1] / 2 - bounds[0] / 2)
    # The sizes of the grids and the ratios of the walks are heuristics.
    x = np.append(probes.across(bounds, steps=64), center + spread * np.linspace(-4, 4, 65))
    x = probes.strictly_inside(x, bounds)
    # The walks go on to a hundredth of the mass that the fit neglects, on a rough total.
    least_mass = NEGLIGIBLE / 100 * spread * np.nanmax(np.append(_finite(density(x)), 0.0))
    walks = [
        _walk(density, center, side * spread, ratio=2**0.5, bounds=bounds, least_mass=least_mass)
        for side in (-1, 1)
    ]
    for mark in landmarks:
        step = min(max(spread, abs(center - mark)), bounds[1] / 2 - bounds[0] / 2)
        walks += [
            _walk(density, mark, side * step, ratio=0.25, bounds=bounds, least_mass=least_mass)
            for side in (-1, 1)
        ]
    return np.concatenate([x, *walks])


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def _walk(
    density: Function, origin: float, step: float, ratio: float, bounds: Interval, least_mass: float
) -> Floats:
    """Return the points `origin + step * ratio**i`, to a few beyond the last with mass.

    A point has mass if the density times its distance from `origin` exceeds `least_mass`. The walk
    stops there because SciPy's formulas are unreliable further on.
    """
    walked = [np.empty(0)]
    # No point is within 1024 doubles or 1e-300 of the origin, where rounding would distort the
    # distance, nor beyond `probes.FARTHEST`, which is 1e307.
    nearest = max(2**10 * np.spacing(abs(origin)), 1e-300)
    while nearest <= abs(step) <= probes.FARTHEST:
        offsets = step * ratio ** np.arange(_BATCH)
        x = probes.strictly_inside(origin + offsets[np.abs(offsets) >= nearest], bounds)
        if x.size == 0:
            break
        with_mass = np.flatnonzero(density(x) * np.abs(x - origin) > least_mass)
        walked.append(x[: with_mass.max(initial=-1) + 4])
        if with_mass.size == 0 or with_mass[-1] < x.size - 4:
            break
        step = offsets[-1] * ratio
    return np.concatenate(walked)
