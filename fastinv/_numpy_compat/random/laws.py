"""The methods that `RandomState` passes on to a `Generator` with their arguments unchanged.

Each is compiled from the text of `_METHOD`, in the form that `fallback.py` explains. A closure
would have to pass `*args` on, which takes longer than a single draw, and it would hide NumPy's
signature. `random_state.py` attaches the methods, and `docstrings.py` documents them.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .fallback import REFUSALS

# Each univariate law, with NumPy's parameters before `size`. NumPy has frozen these signatures.
LAWS = {
    "beta": "a, b",
    "binomial": "n, p",
    "chisquare": "df",
    "exponential": "scale=1.0",
    "f": "dfnum, dfden",
    "gamma": "shape, scale=1.0",
    "geometric": "p",
    "gumbel": "loc=0.0, scale=1.0",
    "hypergeometric": "ngood, nbad, nsample",
    "laplace": "loc=0.0, scale=1.0",
    "logistic": "loc=0.0, scale=1.0",
    "lognormal": "mean=0.0, sigma=1.0",
    "logseries": "p",
    "negative_binomial": "n, p",
    "noncentral_chisquare": "df, nonc",
    "noncentral_f": "dfnum, dfden, nonc",
    "normal": "loc=0.0, scale=1.0",
    "pareto": "a",
    "poisson": "lam=1.0",
    "power": "a",
    "random": "",
    "rayleigh": "scale=1.0",
    "standard_cauchy": "",
    "standard_exponential": "",
    "standard_gamma": "shape",
    "standard_normal": "",
    "standard_t": "df",
    "triangular": "left, mode, right",
    "uniform": "low=0.0, high=1.0",
    "vonmises": "mu, kappa",
    "wald": "mean, scale",
    "weibull": "a",
    "zipf": "a",
}
# Every shared method, with its whole parameter list.
SHARED = {name: f"{given}, size=None".lstrip(", ") for name, given in LAWS.items()} | {
    "bytes": "length",
    "dirichlet": "alpha, size=None",
    "multinomial": "n, pvals, size=None",
    "multivariate_normal": "mean, cov, size=None, check_valid='warn', tol=1e-8",
    "permutation": "x",
}


def _no_negative_zero(*parameters: str) -> str:
    """Return the source of a test that none of these is -0.0, which NumPy counts as negative."""
    tests = (f"(type({p}) is not float or {p} or not np.signbit({p}))" for p in parameters)
    return " and ".join(tests)


# `Generator` takes some arguments that NumPy's `RandomState` refuses or reads differently. A call
# of these methods goes straight to NumPy unless its condition holds.
_CONDITIONS = {
    "binomial": "type(n) is int or are_integers(n)",
    "dirichlet": "np.all(np.asarray(alpha) > 0)",
    "exponential": _no_negative_zero("scale"),
    "gamma": _no_negative_zero("shape", "scale"),
    "gumbel": _no_negative_zero("scale"),
    "hypergeometric": "are_integers(ngood, nbad, nsample) and is_positive(nsample)",
    "laplace": _no_negative_zero("scale"),
    "logistic": _no_negative_zero("scale"),
    "lognormal": _no_negative_zero("sigma"),
    "multinomial": "(type(n) is int or np.ndim(n) == 0) and is_wide_vector(pvals)",
    "normal": _no_negative_zero("scale"),
    "rayleigh": _no_negative_zero("scale"),
    "standard_gamma": _no_negative_zero("shape"),
    "wald": _no_negative_zero("scale"),
    "weibull": _no_negative_zero("a"),
}

_METHOD = """
def {name}(self, {parameters}):
    try:
        if {condition}:
            return self._rng.{name}({arguments})
    except REFUSALS:
        pass
    return self._numpys().{name}({arguments})
"""


def _are_integers(*counts: Any) -> bool:
    return all(type(count) is int or _is_integer_array(count) for count in counts)


def _is_integer_array(count: Any) -> bool:
    """Return whether `count` converts to an integer array that is not of a subclass."""
    array = np.asanyarray(count)
    return type(array) is np.ndarray and array.dtype.kind in "iu"


def _is_wide_vector(pvals: Any) -> bool:
    """Return whether `pvals` is one-dimensional and no narrower than float64.

    `Generator.multinomial` would allow narrower probabilities a wider tolerance on their sum.
    """
    array = np.asarray(pvals)
    return array.ndim == 1 and array.itemsize >= 8


def _is_positive(count: Any) -> bool:
    return count > 0 if type(count) is int else bool(np.all(np.asarray(count) > 0))


def shared_methods() -> dict[str, Callable[..., Any]]:
    """Compile the methods in `SHARED`, and return them by name."""
    source = "".join(
        _METHOD.format(
            name=name,
            parameters=parameters,
            arguments=re.sub("=[^,]*", "", parameters),  # The defaults are dropped.
            condition=_CONDITIONS.get(name, True),
        )
        for name, parameters in SHARED.items()
    )
    scope: dict[str, Any] = {"__name__": __name__, "np": np, "REFUSALS": REFUSALS}
    scope |= {"are_integers": _are_integers, "is_positive": _is_positive}
    scope |= {"is_wide_vector": _is_wide_vector}
    exec(compile(source, "<fastinv.random>", "exec"), scope)
    return {name: scope[name] for name in SHARED}
