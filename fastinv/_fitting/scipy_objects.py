"""One face for SciPy's frozen distributions and its newer random variables."""

import time
from typing import Any, NamedTuple

import numpy as np

from .._checks import shown
from .callables import Vectorized
from .doubles import Floats, Function, Interval

MAX_SECONDS = 60.0


class OutOfTime(ValueError):
    """SciPy computes some densities by slow integration, so counting calls is no cap."""


class Source(NamedTuple):
    """A discrete law is described without its `shift`, so that it lies on the integers."""

    support: Interval
    discrete: bool
    density: Function  # or the mass function
    log_density: Function
    cdf: Function
    sf: Function
    ppf: Function
    has_own_cdf: bool  # rather than SciPy's generic integral or sum of the density
    shift: float = 0.0
    listed: tuple[Floats, Floats] | None = None  # the values and their masses
    edges: Floats | None = None  # of a histogram's bins


def _timed(method: Any, deadline: float) -> Function:
    function = Vectorized(method, "dist")
    batch = 8

    def timed(x: Floats) -> Floats:
        nonlocal batch
        flat, values, done = np.ravel(x), np.empty(np.size(x)), 0
        while done < flat.size:
            started = time.monotonic()
            if started > deadline:
                raise OutOfTime(
                    f"dist is too slow to tabulate within {MAX_SECONDS:g} s: pass a larger tol, "
                    "or pass its pdf to from_pdf with a finite support, which has no time limit"
                )
            part = flat[done : done + batch]
            values[done : done + batch] = function(part)
            done += part.size
            per_second = part.size / max(time.monotonic() - started, 1e-6)
            batch = int(np.clip(per_second / 2, 1, max(batch, 16 * part.size)))
        return values.reshape(np.shape(x))

    return timed


def _checked_support(dist: Any) -> Interval:
    low, high = dist.support()
    if np.ndim(low) or np.ndim(high):
        raise ValueError(f"dist must have scalar parameters, got shape {np.shape(low)}")
    if not low <= high:
        raise ValueError("dist must have valid parameters, but SciPy gives NaN for its support")
    return float(low), float(high)


def source_of(dist: Any) -> Source:
    from scipy import stats

    deadline = time.monotonic() + MAX_SECONDS
    families = stats.rv_continuous | stats.rv_discrete
    if isinstance(dist, families):
        if dist.shapes:
            raise TypeError(
                f"dist must be frozen, got the family {dist.name}: call it with {dist.shapes}"
            )
        dist = dist()
    if isinstance(getattr(dist, "dist", None), families):
        return _from_frozen(dist, isinstance(dist.dist, stats.rv_discrete), deadline)
    if not isinstance(dist, type) and all(hasattr(dist, name) for name in ("icdf", "ccdf", "pdf")):
        return _from_random_variable(dist, deadline)
    raise TypeError(
        "dist must be a univariate SciPy distribution, such as stats.gamma(2) or "
        f"stats.Normal(), got {shown(dist)}"
    )


def _methods(dist: Any, discrete: bool, sf: str, ppf: str, deadline: float) -> list[Any]:
    density = "pmf" if discrete else "pdf"
    names = (density, "log" + density, "cdf", sf, ppf)
    return [_timed(getattr(dist, name), deadline) for name in names]


def _from_frozen(dist: Any, discrete: bool, deadline: float) -> Source:
    from scipy import stats

    if dist.dist.name == "vonmises":  # its density repeats for ever; ppf stays within one turn
        dist = stats.vonmises_line(*dist.args, **dist.kwds)
    support, family, shift, listed = _checked_support(dist), dist.dist, 0.0, None
    generic = (stats.rv_discrete if discrete else stats.rv_continuous)._cdf
    has_own_cdf = getattr(family._cdf, "__func__", None) is not generic
    has_own_cdf &= family.name != "geninvgauss"  # whose own is a quadrature too, off by 1e-9
    if discrete:
        shapes = dist.args[: family.numargs]
        keywords = dict(dist.kwds)
        shift = float(keywords.pop("loc", sum(dist.args[family.numargs :])))
        if not np.isfinite(shift):
            raise ValueError(f"dist must have a finite loc, got {shift!r}")
        if shift:
            dist = family(*shapes, **keywords)
            support = _checked_support(dist)
        if hasattr(family, "xk"):
            listed = np.asarray(family.xk, np.float64), np.asarray(family.pk, np.float64)
    density, log_density, cdf, sf, ppf = _methods(dist, discrete, "sf", "ppf", deadline)
    edges = _bin_edges(dist) if hasattr(family, "_hbins") else None
    return Source(
        support, discrete, density, log_density, cdf, sf, ppf, has_own_cdf, shift, listed, edges
    )


def _bin_edges(dist: Any) -> Floats:
    def placed(loc: float = 0.0, scale: float = 1.0) -> Floats:
        return np.asarray(dist.dist._hbins, np.float64) * scale + loc

    return placed(*dist.args, **dist.kwds)


def _from_random_variable(dist: Any, deadline: float) -> Source:
    support = _checked_support(dist)
    # SciPy does not export the base class of its discrete variables.
    discrete = any(base.__name__ == "DiscreteDistribution" for base in type(dist).__mro__)
    density, log_density, cdf, sf, ppf = _methods(dist, discrete, "ccdf", "icdf", deadline)
    return Source(support, discrete, density, log_density, cdf, sf, ppf, _has_cdf_formula(dist))


def _has_cdf_formula(dist: Any) -> bool:
    if hasattr(dist, "components"):
        return all(map(_has_cdf_formula, dist.components))
    if hasattr(dist, "_dist"):  # shifted, scaled or otherwise transformed
        return _has_cdf_formula(dist._dist)
    overrides = getattr(dist, "_overrides", lambda name: True)
    return any(overrides(f"_{name}_formula") for name in ("cdf", "ccdf", "logcdf", "logccdf"))
