"""Repair the formulas inside a SciPy family, for `objects`.

A *formula* is one of the private methods, such as `_pdf`, that a subclass of `rv_continuous` or
`rv_discrete` defines. *Shapes* are SciPy's parameters other than `loc` and `scale`. There are two
repairs, both made on a copy of the family:

- SciPy's Poisson and gamma densities cancel large terms when the mean is large, and are replaced.
- A user's own formulas are wrapped to take arrays, and a missing density or CDF is derived.
"""

import contextlib
import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..callables import Argument, Vectorized
from ..doubles import Floats, Function, UserFunction

ScipyFamily = Any  # an `rv_continuous` or `rv_discrete`, for which SciPy ships no types
Shapes = tuple[ArrayLike, ...]

_FORMULAS = ("_pdf", "_logpdf", "_pmf", "_logpmf", "_cdf", "_sf", "_ppf")
# SciPy's log-mass cancels terms of size `mean * log(mean)`. From this mean or gamma shape on, their
# rounding (1e-11 and up) is too noisy for the default tol.
_LARGE_MEAN = 1e4
# In these families, `rate * x**power` is a standard gamma. Each entry maps SciPy's shape to the
# gamma's shape, the rate and the power.
_GAMMAS: dict[str, Callable[[float], tuple[float, float, int]]] = {
    "gamma": lambda a: (a, 1, 1),
    "erlang": lambda a: (a, 1, 1),
    "invgamma": lambda a: (a, 1, -1),
    "chi2": lambda df: (df / 2, 0.5, 1),
    "chi": lambda df: (df / 2, 0.5, 2),
    "nakagami": lambda nu: (nu, nu, 2),
}


def defines(family: object, name: str) -> bool:
    """Return whether the family has this formula, rather than SciPy's generic stand-in."""
    # A family with `xk` lists its values. Its `_pmf` is real, though it is in the generic module.
    return _module_of(family, name) not in (None, "scipy.stats._distn_infrastructure") or (
        hasattr(family, "xk") and name == "_pmf"
    )


def _module_of(family: object, name: str) -> str | None:
    formula = getattr(family, name, None)
    return None if formula is None else str(getattr(formula, "__module__", ""))


def repaired(family: ScipyFamily, shapes: Shapes) -> tuple[ScipyFamily, dict[str, Vectorized]]:
    """Return the family or a repaired copy, and the user's own formulas by name.

    The copy is valid only at these `shapes`. The formulas are returned so that the caller can ask
    whether their array calls went wrong.
    """
    from scipy import stats

    if type(family) is type(stats.poisson) and _number(shapes[0]) >= _LARGE_MEAN:
        family = copy.copy(family)
        family._logpmf = _poisson_log_mass  # SciPy's `_pmf` calls this.
        family._ppf = _poisson_rough_quantile
        return family, {}
    if family.name in _GAMMAS and type(family) is type(getattr(stats, family.name)):
        shape, rate, power = _GAMMAS[family.name](_number(shapes[0]))
        if shape >= _LARGE_MEAN:
            family = copy.copy(family)
            family._logpdf = lambda x, _: _gamma_log_density(x, shape, rate, power)
            family._pdf = lambda x, _: np.exp(_gamma_log_density(x, shape, rate, power))
            return family, {}
    defined = [name for name in _FORMULAS if defines(family, name)]
    by_user = [name for name in defined if not str(_module_of(family, name)).startswith("scipy.")]
    if not {"_pdf", "_pmf", "_cdf", "_ppf", "_logpdf", "_logpmf"}.intersection(defined):
        raise TypeError(
            f"dist must define a density, a CDF or _ppf, and {type(family).__name__} has none: "
            "if it can only draw, pass its draws to Empirical"
        )
    if not by_user:
        return family, {}
    family, discrete = copy.copy(family), isinstance(family, stats.rv_discrete)
    formulas = {
        name: Vectorized(
            _with_shapes(getattr(family, name), shapes),
            f"dist.{name}",
            integers=discrete and name != "_ppf",
            masked=0.0 if name in ("_pdf", "_pmf") else np.nan,
        )
        for name in by_user
    }
    functions: dict[str, Function] = dict(formulas)
    density = "_pmf" if discrete else "_pdf"
    if density not in defined and "_cdf" not in defined:
        if (log_density := functions.get(f"_log{density[1:]}")) is not None:
            functions[density] = lambda x: np.exp(log_density(x))
        else:
            functions["_cdf"] = _inverted(functions["_ppf"])
    for name, function in functions.items():
        setattr(family, name, _without_shapes(function))
    return family, formulas


def _number(shape: ArrayLike) -> float:
    return np.asarray(shape).item()


def _with_shapes(formula: UserFunction, shapes: Shapes) -> UserFunction:
    """Return the formula as a function of x alone.

    As in SciPy's own calls, the shapes are arrays like x if x is an array, and numbers otherwise.
    """
    numbers = list(map(_number, shapes))

    def function(x: Argument) -> object:
        if isinstance(x, np.ndarray):
            return formula(x, *(np.full(x.shape, number) for number in numbers))
        return formula(x, *numbers)

    return function


def _without_shapes(function: Function) -> Callable[..., Floats]:
    """Return a function of x as a formula that SciPy can call, which ignores the shapes."""

    def formula(x: Any, *shapes: Any) -> Any:
        # SciPy's generic CDF integrates one float at a time. The checks of an array call would make
        # that several times as slow, and would compare it with this very call.
        if type(x) is float and isinstance(function, Vectorized):
            with contextlib.suppress(Exception), np.errstate(all="ignore"):
                return np.float64(function.at_number(np.float64(x)))
        return function(np.asarray(x, np.float64))[()]  # `()` turns a 0-d array into a scalar.

    return formula


def _inverted(ppf: Function) -> Function:
    """Return the CDF of a quantile function, by bisection of u down to steps of 2**-53."""

    def cdf(x: Floats) -> Floats:
        u, step = np.zeros(x.shape), 0.5
        while step >= 2.0**-53:
            u, step = np.where(ppf(u + step) <= x, u + step, u), step / 2
        # The bisection cannot reach 1 itself, so its highest result stands for 1.
        return np.where(u == 1 - 2.0**-53, 1.0, u)

    return cdf


def _gamma_log_density(x: Floats, shape: float, rate: float, power: int) -> Floats:
    """Return the log-density of x, where `y = rate * x**power` is a gamma of large shape.

    The density of y is `shape / y` times the Poisson mass of `shape` at the mean y, and the
    Jacobian is `abs(power) * y / x`.
    """
    y = rate * x**power
    log_density = _poisson_log_mass(np.full_like(y, shape), y) + np.log(abs(power) * shape / x)
    return np.where((y > 0) & (y < np.inf) & (log_density < np.inf), log_density, -np.inf)


def _poisson_rough_quantile(u: Floats, mean: Floats) -> Floats:
    """Return the normal approximation, to start a search where SciPy's quantile is NaN."""
    from scipy import special

    return np.round(mean + np.sqrt(mean) * special.ndtri(u))


def _poisson_log_mass(k: Floats, mean: Floats) -> Floats:
    """Return the Poisson log-mass at a real `k`, without cancellation at a large mean.

    This is the saddle-point form of C. Loader, "Fast and accurate computation of binomial
    probabilities" (2000): Stirling's series for `k!`, with the deviance `k * log(k / mean) + mean -
    k` as a series in `v = (k - mean) / (k + mean)`. Nine terms reach double precision for `abs(v) <
    0.1`. Beyond that the plain formula will do, as the mass is negligible from `_LARGE_MEAN` on.
    """
    from scipy import special

    v = (k - mean) / (k + mean)
    series = np.polynomial.polynomial.polyval(v * v, 1 / np.arange(3, 21, 2))
    deviance = (k - mean) * v + 2 * k * v**3 * series
    near = -deviance - np.log(2 * np.pi * k) / 2 - (1 - 1 / (30 * k * k)) / (12 * k)
    return np.where(np.abs(v) < 0.1, near, special.xlogy(k, mean) - special.gammaln(k + 1) - mean)
