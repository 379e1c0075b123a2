"""The formulas inside a SciPy family, made to take arrays and to keep their digits."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..callables import Argument, Vectorized
from ..doubles import Floats, Function, UserFunction

Family = Any  # an `rv_continuous` or `rv_discrete`, for which SciPy ships no types
Shapes = tuple[ArrayLike, ...]

_FORMULAS = ("_pdf", "_logpdf", "_pmf", "_logpmf", "_cdf", "_sf", "_ppf")
_LARGE_MEAN = 1e4  # from here on, SciPy's Poisson masses are too noisy for the default tol
# Laws of x where `rate * x**power` is a standard gamma: its shape, the rate and the power.
_GAMMAS: dict[str, Callable[[float], tuple[float, float, int]]] = {
    "gamma": lambda a: (a, 1, 1),
    "erlang": lambda a: (a, 1, 1),
    "invgamma": lambda a: (a, 1, -1),
    "chi2": lambda df: (df / 2, 0.5, 1),
    "chi": lambda df: (df / 2, 0.5, 2),
    "nakagami": lambda nu: (nu, nu, 2),
}


def defines(family: object, name: str) -> bool:
    """Whether the family has this formula, rather than SciPy's generic stand-in."""
    return _home(family, name) not in (None, "scipy.stats._distn_infrastructure") or (
        hasattr(family, "xk") and name == "_pmf"
    )


def _home(family: object, name: str) -> str | None:
    formula = getattr(family, name, None)
    return None if formula is None else str(getattr(formula, "__module__", ""))


def mended(family: Family, shapes: Shapes) -> tuple[Family, dict[str, Vectorized]]:
    """The family, or a copy with better formulas; and those of them that a user wrote."""
    from scipy import stats

    if type(family) is type(stats.poisson) and _number(shapes[0]) >= _LARGE_MEAN:
        family = copy.copy(family)
        family._logpmf = _poisson_log_mass  # which its `_pmf` calls
        family._ppf = _poisson_rough_quantile
        return family, {}
    if family.name in _GAMMAS and type(family) is type(getattr(stats, family.name)):
        shape, rate, power = _GAMMAS[family.name](_number(shapes[0]))
        if shape >= _LARGE_MEAN:
            family = copy.copy(family)
            family._logpdf = lambda x, _: _gamma_log_density(x, shape, rate, power)
            family._pdf = lambda x, _: np.exp(_gamma_log_density(x, shape, rate, power))
            return family, {}
    own = [name for name in _FORMULAS if defines(family, name)]
    names = [name for name in own if not str(_home(family, name)).startswith("scipy.")]
    if not {"_pdf", "_pmf", "_cdf", "_ppf", "_logpdf", "_logpmf"}.intersection(own):
        raise TypeError(
            f"dist must define a density, a CDF or _ppf, and {type(family).__name__} has none: "
            "if it can only draw, pass its draws to Empirical"
        )
    if not names:
        return family, {}
    family, discrete = copy.copy(family), isinstance(family, stats.rv_discrete)
    formulas = {
        name: Vectorized(
            _with_shapes(getattr(family, name), shapes),
            f"dist.{name}",
            integers=discrete and name != "_ppf",
            masked=0.0 if name in ("_pdf", "_pmf") else np.nan,
        )
        for name in names
    }
    functions: dict[str, Function] = dict(formulas)
    density = "_pmf" if discrete else "_pdf"
    if density not in own and "_cdf" not in own:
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
    """SciPy passes a formula shapes that are as long as its array, and numbers with a number."""
    numbers = list(map(_number, shapes))

    def function(x: Argument) -> object:
        if isinstance(x, np.ndarray):
            return formula(x, *(np.full(x.shape, number) for number in numbers))
        return formula(x, *numbers)

    return function


def _without_shapes(function: Function) -> Callable[..., Floats]:
    return lambda x, *shapes: function(np.asarray(x, np.float64))[()]


def _inverted(ppf: Function) -> Function:
    def cdf(x: Floats) -> Floats:
        u, step = np.zeros(x.shape), 0.5
        while step >= 2.0**-53:
            u, step = np.where(ppf(u + step) <= x, u + step, u), step / 2
        return np.where(u == 1 - 2.0**-53, 1.0, u)

    return cdf


def _gamma_log_density(x: Floats, shape: float, rate: float, power: int) -> Floats:
    y = rate * x**power
    log_density = _poisson_log_mass(np.full_like(y, shape), y) + np.log(abs(power) * shape / x)
    return np.where((y > 0) & (y < np.inf) & (log_density < np.inf), log_density, -np.inf)


def _poisson_rough_quantile(u: Floats, mean: Floats) -> Floats:
    """Enough to start a search from, where SciPy's own gives NaN."""
    from scipy import special

    return np.round(mean + np.sqrt(mean) * special.ndtri(u))


def _poisson_log_mass(k: Floats, mean: Floats) -> Floats:
    """Stirling's formula, with the large terms cancelled by hand. It is for a large mean."""
    from scipy import special

    v = (k - mean) / (k + mean)
    series = np.polynomial.polynomial.polyval(v * v, 1 / np.arange(3, 21, 2))
    deviance = (k - mean) * v + 2 * k * v**3 * series
    near = -deviance - np.log(2 * np.pi * k) / 2 - (1 - 1 / (30 * k * k)) / (12 * k)
    return np.where(np.abs(v) < 0.1, near, special.xlogy(k, mean) - special.gammaln(k + 1) - mean)
