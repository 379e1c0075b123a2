"""Error messages that point from the names of SciPy and other libraries to fastinv's.

For example, `Normal(mu=1)` raises a TypeError that says "use loc=". `Immutable` adds these hints to
every constructor, and `Distribution.sample` asks for them itself. A foreign name is never accepted.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import NoReturn, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., object])

# This maps a foreign keyword to our names for it. The first that the callee takes is suggested.
_SAME = {
    "random_state": ("rng",),
    "seed": ("rng",),
    "n": ("size",),
    "shape": ("size",),
    "a": ("shape", "low"),
    "b": ("shape", "high"),
    "c": ("shape",),
    "k": ("shape", "df"),
    "alpha": ("shape", "a"),
    "beta": ("b",),
    "theta": ("scale",),
    "mu": ("lam", "mean", "loc"),
    "mean": ("lam", "loc"),
    "rate": ("lam",),
    "lam": ("rate",),
    "s": ("sigma",),
    "sigma": ("scale",),
    "std": ("scale",),
    "nu": ("df",),
    "p": ("weights",),
    "pk": ("weights",),
    "xk": ("values",),
}
# Each row has a foreign keyword, a keyword that the callee must take, and how to convert the value.
_CONVERTED = (
    ("loc", "high", "use low=loc and high=loc + scale"),
    ("scale", "high", "use low=loc and high=loc + scale"),
    ("loc", "mode", "use left=loc, mode=loc + c * scale and right=loc + scale"),
    ("c", "mode", "use left=loc, mode=loc + c * scale and right=loc + scale"),
    ("scale", "mode", "use left=loc, mode=loc + c * scale and right=loc + scale"),
    ("scale", "sigma", "use mean=log(scale)"),
    ("rate", "scale", "use scale=1 / rate"),
)


def _advice(given: str, ours: list[str]) -> str | None:
    """Return a hint for the unknown keyword `given`, or None. `ours` are those the callee takes."""
    for name in _SAME.get(given, ()):
        if name in ours:
            return f"use {name}="
    for theirs, name, advice in _CONVERTED:
        if theirs == given and name in ours:
            return advice
    if given == "loc":
        return "add loc to the draws"
    if given in ("size", "rng", "seed", "random_state"):
        return "draw with .sample(size, rng=...)"
    return None


def refuse_unknown(callee: str, function: Callable[..., object], keywords: Iterable[str]) -> None:
    """Raise a TypeError with a hint for the first of `keywords` that `function` does not take.

    `function` is an unbound method, and `callee` is its name in the message. If it takes them all,
    nothing happens.
    """
    ours = list(inspect.signature(function).parameters)[1:]
    for given in keywords:
        if given not in ours:
            problem = f"{callee}() got an unexpected keyword argument {given!r}"
            parts = problem, _advice(given, ours), f"it takes {', '.join(ours)}"
            raise TypeError("; ".join(filter(None, parts))) from None


def with_keyword_hints(constructor: Callable[..., None]) -> Callable[..., None]:
    """Wrap a constructor so that its TypeError for an unknown keyword gives a hint."""

    @functools.wraps(constructor)
    def construct(self: object, /, *args: object, **keywords: object) -> None:
        try:
            constructor(self, *args, **keywords)
        except TypeError:
            refuse_unknown(type(self).__name__, constructor, keywords)
            raise

    return construct


def hiding_unknown_keywords(function: _Function) -> _Function:
    """Hide `**unknown`, which is there only to be refused, from the function's signature."""
    signature = inspect.signature(function)
    taken = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    vars(function)["__signature__"] = signature.replace(parameters=taken)
    return function


class MissingAttribute:
    """A descriptor that raises an AttributeError which says what to use instead.

    A `__getattr__` could do the same, but would slow the look-up of every other attribute.
    """

    def __init__(self, advice: str) -> None:
        self.advice = advice

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type) -> NoReturn:
        raise AttributeError(f"{owner.__name__} has no attribute {self.name!r}; {self.advice}")
