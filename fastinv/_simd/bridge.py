"""Calls between `@njit` code and formulas on lanes, in both directions."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from .compiler import source_stamp
from .lanes import Lanes, align, emitter, emitting
from .memory import Memory


class Pointer(types.CPointer):
    """Passed from Python as a C-contiguous ndarray of this dtype, which nothing here checks."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype)
        self.name = f"fastinv.Pointer({dtype})"

    if TYPE_CHECKING:  # kernels annotate their arguments with this class

        def __getitem__(self, index: int) -> Any: ...
        def __setitem__(self, index: int, value: Any) -> None: ...


class Static(types.Dummy):
    """A Python object that a kernel is specialized on. It takes no room at run time."""

    def __init__(self, value: Any) -> None:
        self.value = value
        super().__init__(f"{value!r}@{source_stamp()}")


register_model(Pointer)(models.PointerModel)
register_model(Static)(models.OpaqueModel)

WORDS, FLOATS = Pointer(types.int64), Pointer(types.float64)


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
    if isinstance(typ, types.BaseTuple):
        items = [to_numba(*pair) for pair in zip(typ, value, strict=True)]
        return emitter.context.make_tuple(emitter.builder, typ, items)
    return value.pointer if isinstance(value, Memory) else align(value)[0].scalar()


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


def call(dispatcher: Any, *arguments: Any, inline: bool = False) -> Any:
    """Call an `@njit` function from a formula, on single lanes."""
    context, builder = emitter.context, emitter.builder
    argument_types = tuple(numba_type(argument) for argument in arguments)
    function_type = types.Dispatcher(dispatcher)
    signature = function_type.get_call_type(context.typing_context, argument_types, {})
    values = [
        context.cast(builder, to_numba(given, argument), given, wanted)
        for argument, given, wanted in zip(arguments, argument_types, signature.args, strict=True)
    ]
    block, first = builder.block, len(builder.block.instructions)
    result = context.get_function(function_type, signature)(builder, values)
    if not inline:  # these are slow paths: copying them into callers only costs compile time
        for instruction in block.instructions[first:]:
            if instruction.opname == "call":
                instruction.attributes.add("noinline")
    if signature.return_type == types.none:
        return None
    return from_numba(signature.return_type, result)
