"""The methods that `RandomState` shares with `Generator`, made from NumPy's frozen signatures."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

# A refused call takes no position, so NumPy's method can then give its own result or error.
REFUSALS = (TypeError, ValueError, OverflowError)

# The parameters before `size`.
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
SHARED = {name: f"{given}, size=None".lstrip(", ") for name, given in LAWS.items()} | {
    "bytes": "length",
    "dirichlet": "alpha, size=None",
    "multinomial": "n, pvals, size=None",
    "multivariate_normal": "mean, cov, size=None, check_valid='warn', tol=1e-8",
    "permutation": "x",
}

# Where a generator takes more than a RandomState does: true of the calls that both take alike.
_IS_PLAIN = {
    "binomial": "type(n) is int or are_integers(n)",
    "dirichlet": "np.all(np.asarray(alpha) > 0)",
    "hypergeometric": "are_integers(ngood, nbad, nsample) and is_positive(nsample)",
    "multinomial": "(type(n) is int or np.ndim(n) == 0) and is_wide_vector(pvals)",
}
for _name, _given in LAWS.items():  # NumPy refuses a negative zero
    if _signed := re.findall("scale|sigma|shape", _given) + ["a"] * (_name == "weibull"):
        _IS_PLAIN[_name] = " and ".join(
            f"(type({each}) is not float or {each} or not np.signbit({each}))" for each in _signed
        )

# As text, since passing `*args` on takes longer than a draw.
_METHOD = """
def {name}(self, {parameters}):
    try:
        if {is_plain}:
            return self._rng.{name}({arguments})
    except REFUSALS:
        pass
    return self._numpys().{name}({arguments})
"""


def _are_integers(*counts: Any) -> bool:
    return all(type(count) is int or _is_integer_array(count) for count in counts)


def _is_integer_array(count: Any) -> bool:
    array = np.asanyarray(count)
    return type(array) is np.ndarray and array.dtype.kind in "iu"


def _is_wide_vector(pvals: Any) -> bool:
    array = np.asarray(pvals)
    return array.ndim == 1 and array.itemsize >= 8


def _is_positive(count: Any) -> bool:
    return count > 0 if type(count) is int else bool(np.all(np.asarray(count) > 0))


def shared_methods() -> dict[str, Callable[..., Any]]:
    source = "".join(
        _METHOD.format(
            name=name,
            parameters=parameters,
            arguments=re.sub("=[^,]*", "", parameters),
            is_plain=_IS_PLAIN.get(name, True),
        )
        for name, parameters in SHARED.items()
    )
    scope: dict[str, Any] = {"__name__": __name__, "np": np, "REFUSALS": REFUSALS}
    scope |= {"are_integers": _are_integers, "is_positive": _is_positive}
    scope |= {"is_wide_vector": _is_wide_vector}
    exec(compile(source, "<fastinv.random>", "exec"), scope)
    return {name: scope[name] for name in SHARED}
