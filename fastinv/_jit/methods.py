"""The methods of families inside `@njit`, derived from `Generator`'s own.

Each is run with stand-ins for its arguments, which shows the family that it asks for and what it
passes. So its signature, defaults and ranges are those of Python.
"""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace

import numpy as np

from .._compiler.arrays import data_of
from .._compiler.bridge import Static, traced
from .._compiler.control import refuse
from .._compiler.functions import jit_internal, jit_uncounted
from .._compiler.lanes import I64, Lanes
from .._compiler.memory import Memory
from .._core.method import Form, Request
from .._engine import kernels
from .._engine.formula import Formula
from .._generator.closed_forms import ClosedFormMethods
from .._generator.continuous import ContinuousMethods
from .._generator.counts import CountMethods
from .._generator.generator import Generator
from .._generator.integers import Integers
from .._generator.raw import RawWords
from .arguments import NUMBER, as_real, as_shape, as_wide, dtype_of, require, require_none, within
from .calling import Call, Given, compiled_method
from .objects import GeneratorType


def _checked(form: Form, given: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    pairs = zip(form.method.ranges.items(), given, strict=True)
    if form.method is Integers._method:  # whose formula wraps, so it takes a uint64 as it is
        assert form.rule
        exact = [as_wide(name, value) for (name, _), value in pairs]
        shown = (as_real(value) if value.is_unsigned else value for value in given)
        refuse(~form.holds(*exact), form.rule.text, *shown)
        return tuple(value.to(I64) for value in exact)
    params = tuple(within(name, value, allowed) for (name, allowed), value in pairs)
    if form.rule:
        refuse(~form.holds(*params), form.rule.text, *params)
    return params


@traced(lambda form, *_: form.value.formula.result)
def _next_one(form: Form, words: Memory, given: tuple[Lanes, ...]) -> Lanes:
    return kernels.next_one(form.formula, words, _checked(form, given))


@traced()
def _check(form: Form, given: tuple[Lanes, ...]) -> None:
    _checked(form, given)


@traced()
def _fill(form: Form, words: Memory, given: tuple[Lanes, ...], out: Memory, count: Lanes) -> None:
    kernels.fill_next(form.formula, words, _checked(form, given), out, count)


@jit_uncounted
def _one(form: Form, rng: GeneratorType, given: tuple[float, ...]) -> float:
    return _next_one(form, data_of(rng._words), given)


@jit_internal
def _several(
    form: Form,
    formula: Formula,
    rng: GeneratorType,
    given: tuple[float, ...],
    shape: tuple[int, ...],
) -> np.ndarray:
    _check(form, given)  # before there is an array, which an error would leak
    out = np.empty(shape, dtype_of(formula))
    _fill(form, data_of(rng._words), given, data_of(out), out.size)
    return out


def _resolve(python: Callable[..., Request], rng: Given, **arguments: object) -> Call:
    return _call_for(python(SimpleNamespace(_words=None), **arguments), rng)


def _call_for(request: Request, rng: Given) -> Call:
    method, size, dtype, out, algorithm, params = request
    require_none(out=out)
    if isinstance(dtype, Given):
        raise TypeError(f"dtype must be a type such as np.float32, got {dtype.typ}")
    for name, param in zip(method.ranges, params, strict=True):
        require(name, param, NUMBER, "a number")
    form = Form(method, None if dtype is None else np.dtype(dtype), algorithm)
    method.plan(form.dtype, algorithm)  # refuses either here, where the message is short
    if size is None:
        return _one, Static(form), rng, params
    return _several, Static(form), Static(form.formula), rng, params, as_shape(size)


for _topic in (ClosedFormMethods, ContinuousMethods, CountMethods):
    for _name, _python in vars(_topic).items():
        if not _name.startswith("_"):
            compiled_method(GeneratorType, _python)(partial(_resolve, _python))


@compiled_method(GeneratorType, Generator.random_raw)
def _resolve_raw(rng: Given, size: Given | None, out: Given | None) -> Call:
    return _call_for(RawWords._method.serve(None, size, None, out, None), rng)
