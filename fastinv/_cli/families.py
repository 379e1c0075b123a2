"""From `weibull shape=1.5` to a distribution. Exported families need no entry here."""

import ast
import difflib
import inspect
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation

import fastinv

from .._laws.base.distribution import Distribution
from .._laws.multivariate.base import Multivariate

_NOT_NUMERIC = {"BitGenerator", "Distribution", "Generator", "GaussianCopula", "Mixture"}
FAMILIES = {
    name.lower(): getattr(fastinv, name)
    for name in fastinv.__all__
    if name[0].isupper() and name not in _NOT_NUMERIC
}


def number(text: str) -> int | float | None:
    """Parse a number, or return None. A whole one becomes an int, so that `1e8` stays exact."""
    try:
        exact = Decimal(text)
        # The limit of 60 digits is arbitrary. It keeps `1e999999999` from becoming a vast int.
        is_whole = exact.is_finite() and exact.adjusted() < 60 and exact == int(exact)
        return int(exact) if is_whole else float(exact)
    except (InvalidOperation, ValueError):
        return None


def _value(name: str, text: str) -> float | Sequence[object]:
    """Parse a parameter's text as a number, a truth value or a list."""
    if (single := number(text)) is not None:
        return single
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        listed = ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        listed = None
    if not isinstance(listed, list | tuple):
        raise ValueError(f"{name} must be a number, or a list such as 1,2,3, got {text!r}")
    return listed


def _usage(family: type) -> str:
    """Return a family's parameters as the help shows them, such as `shape= [scale=]`."""
    parameters = inspect.signature(family).parameters.values()
    return " ".join(f"{p.name}=" if p.default is p.empty else f"[{p.name}=]" for p in parameters)


def listing() -> str:
    """Return the help's table of families."""
    return "families:\n" + "\n".join(f"  {k:20}{_usage(v)}" for k, v in FAMILIES.items())


def build(name: str, assignments: list[str]) -> Distribution | Multivariate:
    """Build a family by name from `NAME=VALUE` words, or raise an error that says what it takes."""
    family = FAMILIES.get(name.lower().replace("_", "").replace("-", ""))
    if family is None:
        close = difflib.get_close_matches(name.lower(), FAMILIES, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(FAMILIES)}"
        raise ValueError(f"unknown family {name!r}; {hint}")
    signature, given = inspect.signature(family), {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or key not in signature.parameters:
            raise ValueError(f"{name} takes {_usage(family)}, got {assignment!r}")
        if key in given:
            raise ValueError(f"{key} is given twice")
        is_word = isinstance(signature.parameters[key].default, str)
        given[key] = text if is_word else _value(key, text)
    for key, parameter in signature.parameters.items():
        if parameter.default is parameter.empty and key not in given:
            raise ValueError(f"{name} needs {key}=VALUE")
    distribution = family(**given)
    # `_batch` is the shape of the parameters, which is empty for a single distribution.
    if getattr(distribution, "_batch", ()) or distribution._dtype.kind not in "iuf":
        raise ValueError(
            f"{name} must be one numeric distribution here, got {' '.join(assignments)}"
        )
    return distribution
