"""Read a SciPy distribution into a `Source`, whichever interface it has.

SciPy has frozen families, such as `stats.gamma(2)`, and newer random variables, such as
`stats.Normal()`. `source_of` gives both the same functions of arrays, with a time limit, for `fit`
and for the fitted distribution's `logpdf`. SciPy does not say publicly whether a function has a
formula or is computed numerically, so this file and `formulas` read some private attributes.
"""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import short_repr
from ..callables import Vectorized
from ..doubles import Floats, Function, Interval, UserFunction
from ..pmf import CostCheck, is_cheap_at
from . import formulas as scipy_formulas
from .formulas import ScipyFamily, Shapes

RandomVariable = Any  # such as `stats.Normal()`, whose base classes SciPy does not export

MAX_SECONDS = 60.0  # One `Source` may be used for this long; the limit is a matter of patience.
_FIRST_BATCH = 32  # The first call is small, so that a very slow function meets the clock soon.


class OutOfTime(ValueError):
    """The time limit has passed.

    SciPy computes some densities by slow integration, so a limit on calls would not bound the time.
    """


class Source(NamedTuple):
    """The functions of a SciPy distribution, and what is known of their quality.

    A discrete law's functions and support leave out its `loc`, so that it lies on the integers. The
    `loc` is kept in `shift`.
    """

    support: Interval
    discrete: bool
    density: Function  # or the mass function
    log_density: Function
    cdf: Function
    sf: Function
    ppf: Function
    has_own_cdf: bool  # rather than SciPy's generic integral or sum of the density
    has_own_density: bool = True  # rather than differences of the CDF
    formulas: Sequence[Vectorized] = ()  # those of a user's subclass
    is_cheap: CostCheck = lambda far, with_mass: True  # whether a far mass is quick to compute
    shift: float = 0.0
    listed: tuple[Floats, Floats] | None = None  # the values, shifted, and their masses
    edges: Floats | None = None  # of a histogram's bins

    def differences(self, median: float) -> Function:
        """Return the mass function as differences of the CDF, or of `sf` above `median`."""

        def pmf(k: Floats) -> Floats:
            mass, upper = np.empty_like(k), k > median
            mass[upper] = self.sf(k[upper] - 1) - self.sf(k[upper])
            mass[~upper] = self.cdf(k[~upper]) - self.cdf(k[~upper] - 1)
            return mass

        return pmf


def _timed(method: UserFunction, deadline: float) -> Function:
    """Return `method` as a function of arrays that raises `OutOfTime` after `deadline`.

    The clock is read between batches, which double in size. Their sizes never depend on the time,
    so the clock can stop a fit but cannot change its result.
    """
    function = Vectorized(method, "dist", trusted=True)
    batch = _FIRST_BATCH

    def timed(x: Floats) -> Floats:
        nonlocal batch
        flat, values, done = np.ravel(x), np.empty(np.size(x)), 0
        while done < flat.size:
            if time.monotonic() > deadline:
                raise OutOfTime(
                    f"dist is too slow to tabulate within {MAX_SECONDS:g} s: pass a larger tol, "
                    "or pass its pdf to from_pdf with a finite support, which has no time limit"
                )
            part = flat[done : done + batch]
            values[done : done + batch] = function(part)
            done += part.size
            batch += part.size
        return values.reshape(np.shape(x))

    return timed


def _checked_support(low: float, high: float) -> Interval:
    if np.ndim(low) or np.ndim(high):
        raise ValueError(f"dist must have scalar parameters, got shape {np.shape(low)}")
    if not low <= high:
        raise ValueError("dist must have valid parameters, but SciPy gives NaN for its support")
    return float(low), float(high)


def source_of(dist: ScipyFamily | RandomVariable) -> Source:
    """Return the `Source` of a distribution, whose time limit starts now."""
    from scipy import stats

    deadline = time.monotonic() + MAX_SECONDS
    families = stats.rv_continuous | stats.rv_discrete
    if isinstance(dist, families):
        if dist.shapes:
            raise TypeError(
                f"dist must be frozen, got the family {dist.name}: call it with {dist.shapes}"
            )
        return _from_family(dist, (), {}, deadline)
    if isinstance(getattr(dist, "dist", None), families):
        return _from_family(dist.dist, dist.args, dist.kwds, deadline)
    if not isinstance(dist, type) and all(hasattr(dist, name) for name in ("icdf", "ccdf", "pdf")):
        return _from_random_variable(dist, deadline)
    raise TypeError(
        "dist must be a univariate SciPy distribution, such as stats.gamma(2) or "
        f"stats.Normal(), got {short_repr(dist)}"
    )


def _method_names(discrete: bool, sf: str, ppf: str) -> tuple[str, ...]:
    """Return SciPy's names for the five functions of a `Source`, in order."""
    density = "pmf" if discrete else "pdf"
    return density, "log" + density, "cdf", sf, ppf


def _from_family(
    family: ScipyFamily, args: Shapes, keywords: dict[str, ArrayLike], deadline: float
) -> Source:
    """Return the `Source` of a family that is frozen at `args` and `keywords`."""
    from scipy import stats

    if type(family) is type(stats.vonmises):  # Its density is periodic on the whole line.
        family = stats.vonmises_line
    discrete = isinstance(family, stats.rv_discrete)
    support = _checked_support(*family.support(*args, **keywords))
    shapes, loc, scale = family._parse_args(*args, **keywords)
    names = _method_names(discrete, sf="sf", ppf="ppf")
    # The repaired family has formulas that take arrays and keep their digits. `formulas` maps
    # the names of a user's own methods to their array-taking wrappers.
    family, formulas = scipy_formulas.repaired(family, shapes)
    has_own_density = scipy_formulas.defines(family, f"_{names[0]}")
    # A family with no density must define its CDF in some form, or SciPy could compute neither.
    has_own_cdf = scipy_formulas.defines(family, "_cdf") or not has_own_density
    has_own_cdf &= family.name != "geninvgauss"  # Its `_cdf` is a quadrature, off by 1e-9.
    details: dict[str, Any] = {"formulas": list(formulas.values())}
    if discrete:
        if not np.isfinite(float(loc)):
            raise ValueError(f"dist must have a finite loc, got {loc!r}")
        # This drops `loc`, whether it was passed by position or by name.
        args, keywords = args[: family.numargs], {k: v for k, v in keywords.items() if k != "loc"}
        support = _checked_support(*family.support(*args, **keywords))
        if hasattr(family, "xk"):  # It was made by `rv_discrete(values=...)`.
            details["listed"] = _shifted_exactly(family.xk, loc), np.asarray(family.pk, np.float64)
        else:
            details["shift"] = float(_shifted_exactly([0], loc)[0])
        if "_pmf" in formulas:
            details["is_cheap"] = partial(is_cheap_at, formulas["_pmf"])
    elif hasattr(family, "_hbins"):  # It is an `rv_histogram`.
        details["edges"] = np.asarray(family._hbins, np.float64) * scale + loc

    def method(name: str, x: Floats) -> Floats:
        return getattr(family, name)(x, *args, **keywords)

    density, log_density, cdf, sf, ppf = (_timed(partial(method, n), deadline) for n in names)
    return Source(
        support,
        discrete,
        density,
        log_density,
        cdf,
        sf,
        ppf,
        has_own_cdf,
        has_own_density,
        **details,
    )


def _shifted_exactly(values: ArrayLike, loc: float) -> Floats:
    """Return `values + loc` as doubles, or raise if that would round an integer."""
    loc = np.asarray(loc).item()
    numbers = [value + (int(loc) if loc % 1 == 0 else loc) for value in np.asarray(values).tolist()]
    for number in numbers:
        # Python compares an int with a float exactly, so this finds any rounding.
        if float(number) != number:
            raise ValueError(
                f"dist has the value {number}, which is beyond 2**53, where doubles skip "
                "integers: use Discrete(weights, values), or add an offset to the draws"
            )
    return np.array(numbers, np.float64)


def _from_random_variable(dist: RandomVariable, deadline: float) -> Source:
    """Return the `Source` of a distribution with SciPy's newer interface."""
    support = _checked_support(*dist.support())
    # SciPy does not export the base class of its discrete variables.
    discrete = any(base.__name__ == "DiscreteDistribution" for base in type(dist).__mro__)
    names = _method_names(discrete, sf="ccdf", ppf="icdf")
    density, log_density, cdf, sf, ppf = (_timed(getattr(dist, n), deadline) for n in names)
    return Source(
        support, discrete, density, log_density, cdf, sf, ppf, has_own_cdf=_has_cdf_formula(dist)
    )


def _has_cdf_formula(dist: RandomVariable) -> bool:
    """Return whether a random variable's CDF has a formula, as opposed to a quadrature."""
    if hasattr(dist, "components"):
        return all(map(_has_cdf_formula, dist.components))
    if hasattr(dist, "_dist"):  # It is a shifted, scaled or otherwise transformed variable.
        return _has_cdf_formula(dist._dist)
    overrides = getattr(dist, "_overrides", lambda name: True)
    return any(overrides(f"_{name}_formula") for name in ("cdf", "ccdf", "logcdf", "logccdf"))
