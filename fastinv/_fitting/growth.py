"""Whether code could do work that grows with an integer, unseen by a count of its lines."""

import dis
import functools
import inspect
import math
from collections.abc import Iterator
from types import FrameType, ModuleType

import numpy as np

_UNBOUNDED_MATH = {"factorial", "comb", "perm", "prod", "fsum", "sumprod"}
_BOUNDED = (
    *(int, float, bool, abs, min, max, round, len, divmod, isinstance, np.int64, np.float64),
    *(function for name, function in vars(math).items() if name not in _UNBOUNDED_MATH),
)
_CONSTANTS = ("LOAD_CONST", "LOAD_SMALL_INT")
_VARIABLES = ("LOAD_FAST", "LOAD_FAST_BORROW", "LOAD_DEREF")


def may_grow(frame: FrameType) -> bool:
    """Judges a frame about to run, erring towards yes. Python functions get their own turn."""
    if not _UNBOUNDED_MATH.isdisjoint(frame.f_code.co_names):  # it may import them itself
        return True
    return _may_make_giants(frame) or not all(map(is_bounded, _named(frame)))


def _may_make_giants(frame: FrameType) -> bool:
    """As `2**k`, `1 << k` and `[0] * k` do."""
    steps = list(dis.get_instructions(frame.f_code))
    operators = {step.argrepr.rstrip("=") for step in steps if step.opname == "BINARY_OP"}
    if "<<" in operators or ("*" in operators and any(s.opname == "BUILD_LIST" for s in steps)):
        return True
    assigned = {name for s in steps if "STORE" in s.opname for name in s.argrepr.split(", ")}

    def is_float(step: dis.Instruction) -> bool:
        if step.opname in _VARIABLES and step.argval not in assigned:
            return isinstance(frame.f_locals.get(step.argval), float)
        return step.opname in _CONSTANTS and isinstance(step.argval, float)

    for base, exponent, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "BINARY_OP" and step.argrepr.startswith("**"):
            is_known = exponent.opname in _CONSTANTS or is_float(exponent)
            if not (is_known or (exponent.opname in _VARIABLES and is_float(base))):
                return True
    return False


def _named(frame: FrameType) -> Iterator[object]:
    """The objects that the code can reach by name, and their attributes that it names."""
    names = frame.f_code.co_names
    things = list(frame.f_locals.values())
    for space in frame.f_globals, frame.f_builtins:
        things += [space[name] for name in names if name in space]
    seen = set()
    while things:
        if id(thing := things.pop()) not in seen:
            seen.add(id(thing))
            yield thing
            if isinstance(thing, ModuleType) or not callable(thing):
                attributes = getattr(thing, "__dict__", {})
                things += [attributes[name] for name in names if name in attributes]


def is_bounded(thing: object) -> bool:
    """Whether a call does little work, but for lines of Python, which can be counted."""
    if isinstance(thing, functools.partial):
        return all(map(is_bounded, (thing.func, *thing.args, *thing.keywords.values())))
    if callable(thing) and hasattr(thing, "cache_info"):
        return is_bounded(inspect.unwrap(thing))
    return (
        not callable(thing)
        or inspect.isfunction(getattr(thing, "__func__", thing))
        or inspect.isfunction(type(thing).__call__)
        or isinstance(thing, np.ufunc)
        or isinstance(getattr(thing, "__self__", None), dict)
        or any(thing is known for known in _BOUNDED)
    )
