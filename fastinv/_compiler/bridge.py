"""Calls between `@njit` code and formulas on lanes, in both directions."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from .lanes import Lanes, align, emitter, emitting
from .linking import linked, named_code_address
from .memory import Memory
from .stamp import NEVER_CACHED, source_stamp


class Pointer(types.CPointer):
    """Passed from Python as a C-contiguous ndarray of this dtype, which nothing here checks."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype)
        self.name = f"fastinv.Pointer({dtype})"

    if TYPE_CHECKING:  # kernels annotate their arguments with this class

        def __getitem__(self, index: int) -> Any: ...
        def __setitem__(self, index: int, value: Any) -> None: ...


class Words(Pointer):
    """The annotation of a pointer to int64."""


class Floats(Pointer):
    """The annotation of a pointer to float64."""


class Static(types.Dummy):
    """A Python object that a kernel is specialized on. It takes no room at run time."""

    def __init__(self, value: Any) -> None:
        self.value = value
        super().__init__(f"{value!r}@{source_stamp()}")


register_model(Pointer)(models.PointerModel)
register_model(Static)(models.OpaqueModel)

WORDS, FLOATS = Pointer(types.int64), Pointer(types.float64)
_DEFERRED: list[tuple[Any, tuple[types.Type, ...]]] = []


def array_data(builder: Any, ndarray: Any, pointer_type: Any) -> Any:
    """`PyArray_DATA`: in NumPy's ABI it follows the object header."""
    field = cgutils.pointer_add(builder, ndarray, object.__basicsize__, pointer_type.as_pointer())
    return builder.load(field)


@unbox(Pointer)
def _unbox_pointer(typ: Any, obj: Any, c: Any) -> Any:
    return NativeValue(array_data(c.builder, obj, c.context.get_value_type(typ)))


@unbox(Static)
def _unbox_static(typ: Any, obj: Any, c: Any) -> Any:
    return NativeValue(c.context.get_dummy_value())


@functools.cache
def entry_point(dispatcher: Any, *argument_types: Any) -> Any:
    """The compiled function itself, which skips numba's dispatch and checks nothing."""
    return dispatcher.compile(argument_types)


def from_numba(typ: Any, value: Any) -> Any:
    """A value of numba's as a formula sees it."""
    if isinstance(typ, Static):
        return typ.value
    if isinstance(typ, types.CPointer):
        return Memory(value, emitter.context.get_data_type(typ.dtype))
    if isinstance(typ, types.BaseTuple):
        items = cgutils.unpack_tuple(emitter.builder, value, len(typ))
        return tuple(from_numba(*pair) for pair in zip(typ, items, strict=True))
    if typ == types.none:
        return None
    if isinstance(typ, types.Integer | types.Float):
        wide = types.int64 if isinstance(typ, types.Integer) else types.float64
        value = emitter.context.cast(emitter.builder, value, typ, wide)
    lanes = Lanes.of_scalar(value)
    lanes.is_unsigned = typ == types.uint64
    return lanes


def to_numba(typ: Any, value: Any) -> Any:
    if isinstance(typ, Static) or typ == types.none:
        return emitter.context.get_dummy_value()
    if isinstance(value, Memory):
        return emitter.builder.bitcast(value.pointer, emitter.context.get_value_type(typ))
    if isinstance(typ, types.BaseTuple):
        items = [to_numba(*pair) for pair in zip(typ, value, strict=True)]
        return emitter.context.make_tuple(emitter.builder, typ, items)
    if typ == types.boolean:
        return (align(value)[0] != 0).scalar()
    return align(value)[0].scalar()


def numba_type(value: Any) -> Any:
    """The type under which a formula's value is passed to an `@njit` function."""
    if type(value) in (int, float):
        return numba_type(align(value)[0])
    if isinstance(value, tuple):
        return types.Tuple([numba_type(item) for item in value])
    if not isinstance(value, Lanes | Memory):
        return Static(value)
    scalar = {
        "double": types.float64,
        "float": types.float32,
        "i64": types.int64,
        "i32": types.int32,
        "i16": types.int16,
        "i8": types.int8,
        "i1": types.boolean,
    }[str(value.kind)]
    return Pointer(scalar) if isinstance(value, Memory) else scalar


def traced(returns: Any = types.none) -> Callable[[Callable[..., Any]], Any]:
    """Make a formula callable from `@njit` code; formulas reach it as `.inline`.

    `returns` is a numba type, or a function from the argument types to one.
    """

    def decorate(formula: Callable[..., Any]) -> Any:
        def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            with emitting(context, builder):
                arguments = [from_numba(*pair) for pair in zip(signature.args, values, strict=True)]
                return to_numba(signature.return_type, formula(*arguments))

        def typer(typing_context: Any, *argument_types: Any) -> Any:
            result = returns if isinstance(returns, types.Type) else returns(*argument_types)
            return result(*argument_types), codegen

        names = ["typing_context", *inspect.signature(formula).parameters]
        typer.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
        )
        typer.__name__ = formula.__name__
        function = intrinsic(typer)
        function.inline = formula
        return function

    return decorate


def call_at(address: Lanes, signature: Any, *arguments: Any) -> tuple[Any, Any]:
    """Call the compiled function at this address, and give numba's status and the result."""
    context, builder = emitter.context, emitter.builder
    convention, result_type = context.call_conv, signature.return_type
    pointer = convention.get_function_type(result_type, signature.args).as_pointer()
    values = [to_numba(*pair) for pair in zip(signature.args, arguments, strict=True)]
    function = builder.inttoptr(address.scalar(), pointer)
    status, result = convention.call_function(
        builder, function, result_type, signature.args, values
    )
    return status, from_numba(result_type, result)


def propagate(status: Any) -> None:
    """Raise what the callee raised."""
    with cgutils.if_unlikely(emitter.builder, status.is_error):
        emitter.context.call_conv.return_status_propagate(emitter.builder, status)


def call(dispatcher: Any, *arguments: Any, inline: bool = False) -> Any:
    """Call an `@njit` function from a formula, on single lanes. Only ours can go uninlined."""
    context, builder = emitter.context, emitter.builder
    given = tuple(numba_type(argument) for argument in arguments)
    if inline or NEVER_CACHED in str(given):
        function_type = types.Dispatcher(dispatcher)
        signature = function_type.get_call_type(context.typing_context, given, {})
        values = [
            context.cast(builder, to_numba(typ, argument), typ, wanted)
            for argument, typ, wanted in zip(arguments, given, signature.args, strict=True)
        ]
        result = context.get_function(function_type, signature)(builder, values)
        return from_numba(signature.return_type, result)
    dispatcher.compile(given)
    return call_when_reached(
        dispatcher, dispatcher.overloads[given].signature.return_type, *arguments
    )


def call_when_reached(dispatcher: Any, returns: types.Type, *arguments: Any) -> Any:
    """As `call`, for a function that is slow to compile and that most calls never reach."""
    signature = returns(*map(numba_type, arguments))
    name = dispatcher.py_func.__module__, dispatcher.py_func.__qualname__
    address = linked(named_code_address, *name, returns, signature.args)
    _DEFERRED.append((dispatcher, signature.args))
    status, result = call_at(address, signature, *arguments)
    propagate(status)
    return result


def compile_deferred() -> None:
    """Compile now what the kernels compiled so far would compile when they reach it."""
    while _DEFERRED:
        dispatcher, argument_types = _DEFERRED.pop()
        dispatcher.compile(argument_types)
