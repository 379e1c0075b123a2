"""Check a fit of a SciPy distribution against information that it was not made from.

A fit of the density can miss a mode, and either of SciPy's formulas can be inaccurate. So `fit`
passes each result through one of the `checked_against_` functions. Each adds the disagreement that
it finds to the fit's u-error, and raises `ValueError` if the sum exceeds `tol`. Disagreement that
the noise of SciPy's formulas explains is not counted.

`bounds` is the interval that was fitted, which is narrower than the support after a truncation. A
*generic* CDF is SciPy's numerical integral or sum, for a family with no formula of its own.

A `Source` (see `objects`) holds SciPy's functions. A fit's *pieces* are intervals of x with their
masses, and its *u-error* is `|F(ppf(u)) - u|`. The numbers of points and the safety factors inside
the functions are heuristics.
"""

import numpy as np

from ..doubles import Floats, Function, Interval
from ..result import Fit
from .objects import Source

# These are heuristic allowances. A larger one accepts more laws, and hides more real error.
_CDF_ROUNDING = 4e-15  # A CDF's formula may be off by a few dozen roundings of a probability.
_GENERIC_CDF_ERROR = 1e-6  # SciPy integrates to about 1e-8, and does worse across a kink.
_GENERIC_SUM_TERMS = 2**12  # A generic CDF of counts is not asked to sum more terms than this.
_NOISE_SPREAD = 1e3  # In places, a density's error may be this many times its median error.
# A density's bias may explain a mismatch of ten times its size, up to this. A larger one has more
# likely come from mass that was missed.
_WORST_BIAS = 1e-6
_FAR_OUT = 1e10  # A jump this many interquartile ranges from the median is taken for overflow.


def cumulative_of(source: Source, upper: bool) -> Function:
    """Return the CDF or, if `upper`, the CDF minus 1, which keeps its digits in that tail."""
    return (lambda x: -source.sf(x)) if upper else source.cdf


def checked_against_total(fit: Fit, tol: float) -> Fit:
    """Return the fit, if the mass that it found is 1, as SciPy's densities are normalized."""
    u_error = fit.u_error + abs(fit.total - 1)
    if not u_error <= tol:
        raise ValueError(f"the mass that was found is {fit.total!r}, not 1 to within tol={tol:g}")
    return fit._replace(u_error=u_error)


def checked_against_cdf(fit: Fit, source: Source, upper: bool, bounds: Interval, tol: float) -> Fit:
    """Return the fit of a density, if SciPy's CDF agrees with it at the ends of its pieces.

    Up to 255 ends are compared, spread both by index and by probability. A generic CDF is slow, so
    it gets 7 at most, and none if it would sum over `_GENERIC_SUM_TERMS` masses: that fit is
    returned unchecked. `upper` is as in `cumulative_of`.
    """
    pieces, cumulative = fit.pieces, cumulative_of(source, upper)
    # On the integers, a piece `[low, high)` ends at `high - 1`.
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
            return fit  # The generic CDF would hold every term up to there in memory.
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
    """Return the fit with the largest `mismatch` added to its u-error, if `tol` allows."""
    # Interpolation is exact at the ends of the pieces, so this error comes on top of its error.
    u_error = fit.u_error + float(mismatch.max())
    if u_error > tol:
        raise ValueError(
            f"the density and the CDF of dist disagree by {mismatch.max():.1e} at "
            f"x={float(x[mismatch.argmax()])!r}, more than tol={tol:g} allows"
        )
    return fit._replace(u_error=u_error)


def checked_against_density(
    fit: Fit, source: Source, bounds: Interval, quartiles: Floats, tol: float, bias: float | None
) -> Fit:
    """Return the fit of a CDF, if SciPy's density does not contradict it.

    Each piece's mass is compared with the density's integral over it. A gap counts only if it
    exceeds both the error of that integral and the density's noise, which is estimated from the
    median relative gap. The running sum of the gaps that count is the error in u.

    `bias` is how far the density's total is from 1, or None if the density could not be fitted. If
    it is within `tol`, the density is taken to have no noise. Otherwise a mismatch that so small a
    bias explains is not counted. The tails are checked first, by `_check_tails`.
    """
    _check_tails(fit, source, quartiles, tol)
    if not source.has_own_density:
        return fit
    low, high, mass = fit.pieces.low, fit.pieces.high, fit.pieces.mass
    cumulative = cumulative_of(source, upper=bounds[0] > quartiles[1])
    # `fit.lattice` is True for a law on the integers, whose mass starts after `bounds[0] - 1`.
    start, end = cumulative(np.subtract(bounds, [fit.lattice, 0]))
    if fit.lattice:
        # A piece of many integers is judged by its middle one.
        k, width = np.floor(low / 2 + high / 2), np.maximum(high - low, 1)
        # `differences` gives the mass function that the CDF implies.
        by_cdf = source.differences(float(np.nan_to_num(quartiles[1])))(k) * width
        by_density = source.density(k) * width
        error_estimate = _CDF_ROUNDING * width * (end - start)
    else:
        # The error of the 5-point rule is taken as ten times its difference from the 4-point rule.
        by_cdf, by_density = mass * (end - start), _integrals(source.density, low, high, points=5)
        error_estimate = (
            10 * np.abs(by_density - _integrals(source.density, low, high, points=4))
            + _CDF_ROUNDING
        )
        # Rounding x is worth a few doubles at either end, and an atom has no density at all. Its
        # width of 0 makes the estimate infinite, which exempts it.
        error_estimate += by_cdf * 16 * np.spacing(np.maximum(-low, high)) / (high - low)
    gap = by_density - by_cdf
    error = np.nan_to_num(np.abs(gap / by_cdf), nan=np.inf)
    is_exact = bias is not None and bias <= tol
    noise = 0.0 if is_exact else np.quantile(error, 0.5, weights=mass, method="inverted_cdf")
    contradicted = np.isfinite(gap) & (by_density > 0)
    contradicted &= np.abs(gap) > error_estimate + _NOISE_SPREAD * noise * by_cdf
    mismatch = np.abs(np.cumsum(np.where(contradicted, gap, 0.0))) / (end - start)
    if bias and not is_exact and mismatch.max() * (end - start) < 10 * bias < _WORST_BIAS:
        return fit  # The density's own bias explains the mismatch.
    return _with_mismatch(fit, mismatch, high, tol)


def _integrals(density: Function, low: Floats, high: Floats, points: int) -> Floats:
    """Integrate the density over each `[low, high]` by a Gauss-Legendre rule."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    half = high / 2 - low / 2
    return weights @ density(low + half * (nodes[:, None] + 1)) * half


def _check_tails(fit: Fit, source: Source, quartiles: Floats, tol: float) -> None:
    """Raise if a continuous CDF jumps to its limit far out, where its formula overflows."""
    low, high, mass = fit.pieces.low, fit.pieces.high, fit.pieces.mass
    is_far = np.abs(low - quartiles[1]) > _FAR_OUT * (quartiles[2] - quartiles[0])
    is_open = np.isinf(np.where(low < quartiles[1], *source.support))
    jumps = is_far & is_open & (low == high) & (mass > tol / 2)
    if not fit.lattice and quartiles[0] < quartiles[2] and jumps.any():
        raise ValueError(
            f"its tail is too heavy: SciPy's formulas overflow at x={float(low[jumps][0])!r}, "
            f"with {mass[jumps][0]:.1e} of the mass still to come"
        )
