"""Holding a fit of a SciPy distribution against the function that it was not made from."""

import numpy as np

from ..doubles import Floats, Function, Interval
from ..result import Fit
from .objects import Source

_CDF_ROUNDING = 4e-15
_GENERIC_CDF_ERROR = 1e-6  # SciPy integrates to about 1e-8, and does worse across a kink
_GENERIC_SUM_TERMS = 2**12
_NOISE_SPREAD = 1e3  # how much worse than its typical error a density may be in places
_WORST_BIAS = 1e-6  # beyond this, the fit of a density has more likely missed some mass
_FAR_OUT = 1e10  # times the distance between the quartiles


def cumulative_of(source: Source, upper: bool) -> Function:
    """The CDF, or in the upper tail the CDF less 1, which keeps its digits there."""
    return (lambda x: -source.sf(x)) if upper else source.cdf


def complete(fit: Fit, tol: float) -> Fit:
    """The fit, if it holds all of a density that SciPy takes to be normalized."""
    u_error = fit.u_error + abs(fit.total - 1)
    if not u_error <= tol:
        raise ValueError(f"the mass that was found is {fit.total!r}, not 1 to within tol={tol:g}")
    return fit._replace(u_error=u_error)


def compared(fit: Fit, source: Source, upper: bool, bounds: Interval, tol: float) -> Fit:
    """The fit, if the CDF agrees with it at the ends of its pieces."""
    pieces, cumulative = fit.pieces, cumulative_of(source, upper)
    x = pieces.high - (fit.lattice & (pieces.low < pieces.high))
    u = np.cumsum(pieces.mass)
    before = bounds[0] - 1 if fit.lattice else bounds[0]
    limits = np.array([before, bounds[1]])
    if source.has_own_cdf:
        by_index = np.linspace(0, u.size - 1, 128).astype(np.int64)
        chosen = np.union1d(by_index, np.searchsorted(u, np.linspace(0, 1, 129)[1:-1]))
    else:
        chosen = np.unique(np.searchsorted(u, np.linspace(0, 1, 9)[1:-1]))
        farthest = np.append(x[chosen], limits[np.isfinite(limits)]).max()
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
    return _with_mismatch(fit, mismatch, x, tol)


def _with_mismatch(fit: Fit, mismatch: Floats, x: Floats, tol: float) -> Fit:
    # The shapes are exact at the ends of the pieces, so this error comes on top of theirs.
    u_error = fit.u_error + float(mismatch.max())
    if u_error > tol:
        raise ValueError(
            f"the density and the CDF of dist disagree by {mismatch.max():.1e} at "
            f"x={float(x[mismatch.argmax()])!r}, more than tol={tol:g} allows"
        )
    return fit._replace(u_error=u_error)


def supported_by_density(
    fit: Fit, source: Source, bounds: Interval, quartiles: Floats, tol: float, bias: float | None
) -> Fit:
    """A fit of the CDF, charged with what the density contradicts by more than its own noise.

    `bias` is how far the density's mass is from 1, if it is smooth enough to be fitted.
    """
    _check_tails(fit, source, quartiles, tol)
    if not source.has_own_density:
        return fit
    low, high, mass = fit.pieces.low, fit.pieces.high, fit.pieces.mass
    start, end = cumulative_of(source, bounds[0] > quartiles[1])(
        np.subtract(bounds, [fit.lattice, 0])
    )
    if fit.lattice:
        k, width = np.floor(low / 2 + high / 2), np.maximum(high - low, 1)
        by_cdf = source.differences(float(np.nan_to_num(quartiles[1])))(k) * width
        by_density, error_estimate = (
            source.density(k) * width,
            _CDF_ROUNDING * width * (end - start),
        )
    else:
        by_cdf, by_density = mass * (end - start), _integrals(source.density, low, high, 5)
        error_estimate = (
            10 * np.abs(by_density - _integrals(source.density, low, high, 4)) + _CDF_ROUNDING
        )
        # Rounding x is worth a few doubles at either end, and an atom has no density at all.
        error_estimate += by_cdf * 16 * np.spacing(np.maximum(-low, high)) / (high - low)
    gap = by_density - by_cdf
    error = np.nan_to_num(np.abs(gap / by_cdf), nan=np.inf)
    is_exact = bias is not None and bias <= tol
    noise = 0.0 if is_exact else np.quantile(error, 0.5, weights=mass, method="inverted_cdf")
    contradicted = np.isfinite(gap) & (by_density > 0)
    contradicted &= np.abs(gap) > error_estimate + _NOISE_SPREAD * noise * by_cdf
    mismatch = np.abs(np.cumsum(np.where(contradicted, gap, 0.0))) / (end - start)
    if bias and not is_exact and mismatch.max() * (end - start) < 10 * bias < _WORST_BIAS:
        return fit  # it is the density that is off, by about that much
    return _with_mismatch(fit, mismatch, high, tol)


def _integrals(density: Function, low: Floats, high: Floats, points: int) -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    half = high / 2 - low / 2
    return weights @ density(low + half * (nodes[:, None] + 1)) * half


def _check_tails(fit: Fit, source: Source, quartiles: Floats, tol: float) -> None:
    """Refuses a continuous law whose CDF jumps to its limit where the formula overflows."""
    low, high, mass = fit.pieces.low, fit.pieces.high, fit.pieces.mass
    is_far = np.abs(low - quartiles[1]) > _FAR_OUT * (quartiles[2] - quartiles[0])
    is_open = np.isinf(np.where(low < quartiles[1], *source.support))
    jumps = is_far & is_open & (low == high) & (mass > tol / 2)
    if not fit.lattice and quartiles[0] < quartiles[2] and jumps.any():
        raise ValueError(
            f"its tail is too heavy: SciPy's formulas overflow at x={float(low[jumps][0])!r}, "
            f"with {mass[jumps][0]:.1e} of the mass still to come"
        )
