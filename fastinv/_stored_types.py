"""How our numba types appear in the cache of a user's `@njit(cache=True)` function.

numba unpickles every signature in a function's index, whichever release wrote it. So an index
names only `load_type`, and neither this module nor its functions may move.
"""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from typing import Any

from ._compiler.cache import source_stamp
from ._lazy import imported


def load_type(name: str, recipe: bytes) -> Any:
    """Rebuild one of our numba types from a user's cache.

    A type that another release stored becomes a placeholder.
    """
    return imported("_numba_ext.stored_types").stored_type(name, recipe)


class _Release:
    """A constant stored with a user's compiled function, which ties its cache to this release."""

    def __reduce__(self) -> tuple[Any, ...]:
        return require_release, (source_stamp(),)


RELEASE = _Release()


def require_release(stamp: str) -> _Release:
    """Raise if cached code holds another release of ours.

    numba takes that error for a cache miss.
    """
    if stamp != source_stamp():
        raise FileNotFoundError("the code was compiled with another release of fastinv")
    return RELEASE


# Indexes written before `load_type` existed name these classes. This is a record of the past, so it
# does not follow the present layout.
_OLD_LAWS = {
    "categories": "CategoryLaw CategoryLawFromAbove FewCategoriesLaw",
    "gamma": "_ChiSquareLaw _GammaLaw",
    "inverse": "_FusedLaw",
    "lognormal": "_LogNormalLaw",
    "negative_binomial": "_NegativeBinomialLaw",
    "pareto": "_LomaxLaw _ParetoLaw",
    "searched": "Shifted",
    "tabulated": "_CountTable _PolynomialTable",
    "uniform": "_UniformLaw _UnitLaw",
} | {
    family: f"_{family.title()}Law"
    for family in (
        *("bernoulli", "beta", "binomial", "cauchy", "exponential", "geometric", "gumbel"),
        *("laplace", "logistic", "normal", "piecewise", "poisson", "rayleigh", "student"),
        *("triangular", "truncated", "weibull"),
    )
}
_OLD_NAMES = {f"fastinv._distributions.{module}": names for module, names in _OLD_LAWS.items()}
_OLD_NAMES["fastinv._distributions"] = _OLD_NAMES["fastinv._jit"] = ""
_OLD_NAMES["fastinv._jit.objects"] = "DistributionType GeneratorType"


def keep_old_names(placeholder: type) -> None:
    """Make the names that version 0.1 stored in users' caches unpickle, as this placeholder."""
    for path, names in _OLD_NAMES.items():
        module = sys.modules.setdefault(path, module_from_spec(ModuleSpec(path, None)))
        for name in names.split():
            vars(module).setdefault(name, placeholder)
