"""The NumPy-named methods inside `@njit`, derived from `Generator`'s own.

Each is run once with stand-ins for its arguments, which shows the family that it asks for and
what it passes. So its signature, defaults and ranges are those of Python.
"""

import inspect
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_builtin
from numba.np.numpy_support import as_dtype

from .._core.method import Form, Request
from .._engine import kernels
from .._generator.closed_forms import ClosedFormMethods
from .._generator.continuous import ContinuousMethods
from .._generator.counts import CountMethods
from .._simd.arrays import data_of
from .._simd.bridge import Static, traced
from .._simd.compiler import jit_inlined, jit_internal
from .._simd.control import refuse
from .._simd.lanes import Lanes
from .._simd.memory import Memory
from .arguments import as_real, as_whole, is_size
from .objects import GENERATOR, GeneratorType

_NUMBERS = types.Integer | types.Float | types.Boolean
_WANTED = {
    "size": "None, an integer or a tuple of integers",
    "dtype": "a type such as np.float32",
    "method": "a constant string",
    "out": "None (rng.fill takes an array)",
}


class _Argument(NamedTuple):
    """Stands in for a value that is known only when the code runs."""

    index_: int
    typ: types.Type


def _checked(form: Form, given: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    params = []
    for (name, allowed), value in zip(form.method.ranges.items(), given, strict=True):
        params.append(as_whole(name, value) if allowed.integer else as_real(value))
        refuse(~allowed.contains(params[-1]), f"{name} must be {allowed.text}", params[-1])
    if form.rule:
        refuse(~form.holds(*params), form.rule.text, *params)
    return tuple(params)


@traced(lambda form, *_: form.value.formula.result)
def _next_one(form: Form, words: Memory, given: tuple[Lanes, ...]) -> Lanes:
    return kernels.next_one(form.formula, words, _checked(form, given))


@traced()
def _check(form: Form, given: tuple[Lanes, ...]) -> None:
    _checked(form, given)


@traced()
def _fill(form: Form, words: Memory, given: tuple[Lanes, ...], out: Memory, count: Lanes) -> None:
    kernels.fill_next(form.formula, words, _checked(form, given), out, count)


@intrinsic
def _dtype_of(typing_context: Any, form: Any) -> Any:
    result = types.NumberClass(form.value.formula.result)
    return result(form), lambda context, *_: context.get_dummy_value()


@jit_inlined
def _one(form: Form, rng: Any, given: tuple[float, ...], size: None) -> float:
    return _next_one(form, data_of(rng._words), given)


@jit_internal
def _several(form: Form, rng: Any, given: tuple[float, ...], size: tuple[int, ...]) -> np.ndarray:
    _check(form, given)  # before there is an array, which an error would leak
    out = np.empty(size, _dtype_of(form))
    _fill(form, data_of(rng._words), given, data_of(out), out.size)
    return out


def _stand_in(index: int, name: str, typ: types.Type) -> object:
    if isinstance(typ, types.Omitted):
        return typ.value
    if typ == types.none:
        return None
    if name == "dtype" and isinstance(typ, types.DTypeSpec):
        return as_dtype(typ.dtype)
    if name == "method" and isinstance(typ, types.StringLiteral):
        return typ.literal_value
    if name in _WANTED and not (name == "size" and is_size(typ)):
        raise TypingError(f"inside @njit, {name} must be {_WANTED[name]}, got {typ}")
    return _Argument(index, types.unliteral(typ))


def _compiled_call(function: Callable[..., Any], given: tuple[types.Type, ...]) -> tuple[Any, ...]:
    """The kernel for a call with these types, its signature, and the call's request."""
    names = list(inspect.signature(function).parameters)[1:]
    stand_ins = {name: _stand_in(i, name, given[i]) for i, name in enumerate(names)}
    request: Request = function(SimpleNamespace(_words=None), **stand_ins)
    params = []
    for name, param in zip(request.method.ranges, request.params, strict=True):
        params.append(param.typ if isinstance(param, _Argument) else _type_of(param))
        if not isinstance(params[-1], _NUMBERS):
            raise TypingError(f"inside @njit, {name} must be a number, got {params[-1]}")
    form = Form(request.method, request.dtype, request.algorithm)
    form.formula  # noqa: B018 - refuses a dtype or a method here, where the message is short
    kernel = types.Dispatcher(_one if request.size is None else _several)
    size = types.none if request.size is None else request.size.typ
    arguments = Static(form), GENERATOR, types.Tuple(params), size
    return kernel, kernel.get_call_type(_one.typingctx, arguments, {}), request


def _type_of(constant: float | None) -> types.Type:
    return {bool: types.boolean, int: types.int64, float: types.float64}.get(
        type(constant), types.none
    )


def _template_of(function: Callable[..., Any]) -> type:
    """numba's typing and lowering of one method."""
    parameters = list(inspect.signature(function).parameters.values())[1:]
    pysig = inspect.Signature([p.replace(kind=p.POSITIONAL_OR_KEYWORD) for p in parameters])

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: tuple[types.Type, ...], kws: dict[str, types.Type]) -> Any:
            try:
                bound = inspect.signature(function).bind(self, *args, **kws).arguments
                given = tuple(bound.get(p.name, types.Omitted(p.default)) for p in parameters)
                result = _compiled_call(function, given)[1].return_type
            except (TypeError, ValueError) as error:
                raise TypingError(f"{function.__name__}: {error}") from None
            return result(*given).replace(recvr=GENERATOR, pysig=pysig)

    @lower_builtin(function, GeneratorType, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: list[Any]) -> Any:
        kernel, inner, request = _compiled_call(function, signature.args[1:])
        params = [
            values[1 + param.index_]
            if isinstance(param, _Argument)
            else context.get_constant(_type_of(param), param)
            for param in request.params
        ]
        packed = context.make_tuple(builder, inner.args[2], params)
        nothing = context.get_dummy_value()
        size = nothing if request.size is None else values[1 + request.size.index_]
        return context.get_function(kernel, inner)(builder, [nothing, values[0], packed, size])

    return Template


_TEMPLATES = {
    name: _template_of(function)
    for topic in (ClosedFormMethods, ContinuousMethods, CountMethods)
    for name, function in vars(topic).items()
    if not name.startswith("_")
}


@infer_getattr
class _Methods(AttributeTemplate):
    key = GeneratorType

    def generic_resolve(self, rng: GeneratorType, name: str) -> types.BoundFunction | None:
        return types.BoundFunction(_TEMPLATES[name], rng) if name in _TEMPLATES else None
