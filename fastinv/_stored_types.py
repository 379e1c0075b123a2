"""How our numba types appear in the cache of a user's `@njit(cache=True)` function.

numba unpickles every signature in a function's index, whichever release wrote it. So an index
names only `load_type`, and neither it nor this module may move.
"""

import importlib
import os
import pickle
import sys
from importlib.machinery import PathFinder
from types import ModuleType
from typing import Any

from numba import types

from ._compiler.platform import warn_without_fma
from ._compiler.stamp import NEVER_CACHED, source_stamp

_OF_THIS_PROCESS: dict[str, Any] = {}  # the types that hold a user's code, by name


class StoredType(types.Type):
    """The base of every type of ours that can reach a user's signature."""

    def __init__(self, name: str, *arguments: Any) -> None:
        """`arguments` are those of the subclass."""
        self._arguments = arguments
        super().__init__(f"fastinv.{name}@{source_stamp()}")

    def __reduce__(self) -> tuple[Any, ...]:
        if not self.name.endswith(source_stamp()):  # from an index older than `load_type`
            return load_type, (self.name, b"")
        if NEVER_CACHED in self.name:
            _OF_THIS_PROCESS[self.name] = self
            return load_type, (self.name, b"")
        return load_type, (self.name, pickle.dumps((type(self), self._arguments)))


class _Foreign(types.Type):
    """A type of another release or process, which matches no argument."""

    def __init__(self, name: str, recipe: bytes) -> None:
        self.recipe = recipe
        super().__init__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return load_type, (self.name, getattr(self, "recipe", b""))


def load_type(name: str, recipe: bytes) -> Any:
    if NEVER_CACHED in name:
        # Those of past runs are all equal, so they fold into one entry and numba reuses the files.
        return _OF_THIS_PROCESS.get(name) or _Foreign(NEVER_CACHED, b"")
    if not name.endswith(source_stamp()):
        return _Foreign(name, recipe)
    warn_without_fma()  # the user's code may load with no kernel of ours
    cls, arguments = pickle.loads(recipe)
    return cls(*arguments)


# What indexes older than `load_type` name. This is a record: it does not follow the layout.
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
_OLD_NAMES["fastinv._jit.objects"] = "DistributionType GeneratorType"


def keep_old_names() -> None:
    """Put a placeholder wherever one of the old names is gone."""
    for path, names in _OLD_NAMES.items():
        folder = os.path.join(os.path.dirname(__file__), path.split(".")[1])
        if path not in sys.modules and not PathFinder.find_spec(path, [folder]):
            sys.modules[path] = ModuleType(path)
        for name in names.split():
            vars(importlib.import_module(path)).setdefault(name, _Foreign)
