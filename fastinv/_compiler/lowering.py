"""The bridge to numba, which only this module and `pipeline.py` import at the top.

It is imported lazily, when something has to be compiled. numba compiles in two stages: *typing*
infers the type of every variable, and *lowering* then emits LLVM IR. An *intrinsic* is a function
that supplies both stages itself: given the arguments' types, it returns a signature and a `codegen`
function that emits the instructions. A traced formula becomes an intrinsic whose `codegen` runs the
formula.

In numba's calling convention a function returns a status, and takes two pointers before its own
arguments: one for its result, and one for the description of an exception.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). A `Static` is an argument that is fixed at compile time,
`kinds` is a tuple of argument types (both in `functions.py`), and the *source stamp* is a digest of
fastinv's code.
"""

import functools
import importlib.util
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model
from numba.np.numpy_support import from_dtype

from . import loading
from .cache import source_stamp
from .functions import Function, Pointer, Static, Traced
from .lanes import Lanes, as_lanes, emitter, emitting
from .memory import Memory
from .pipeline import Pipeline, compile_callee
from .platform import TARGET_SETTINGS

# These are all set, since numba takes an unset option from whichever caller compiles a function
# first. The "numpy" error model makes division by zero give inf or NaN instead of raising.
_OPTIONS = {"fastmath": False, "error_model": "numpy", "boundscheck": False, "forceinline": False}
# These leave out numba's runtime (NRT), and the wrappers through which C and Python would call.
_OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
# A function's symbol with this suffix is its entry with C's calling convention.
_C_SUFFIX = ".c"


class StaticType(types.Type):
    """numba's type for a `Static`, which holds the value, so that nothing is passed at run time.

    numba tells types apart by name. The source stamp in the name keeps releases apart in caches.
    """

    def __init__(self, value: Any) -> None:
        self.value = value
        super().__init__(f"{value!r}@{source_stamp()}")


@register_model(StaticType)
class _EmptyModel(models.StructModel):
    """The run-time layout of a `StaticType`, which is a struct with no fields."""

    def __init__(self, manager: Any, typ: StaticType) -> None:
        super().__init__(manager, typ, [])


def numba_type(ours: Any) -> Any:
    """Return numba's type for one of the stand-ins that `functions.py` lists."""
    if isinstance(ours, types.Type):
        return ours
    if isinstance(ours, Static):
        return StaticType(ours.value)
    if isinstance(ours, tuple):
        return types.Tuple([numba_type(item) for item in ours])
    if isinstance(ours, type) and issubclass(ours, Pointer):
        return types.CPointer(numba_type(ours.dtype))
    return types.none if ours is None else from_dtype(np.dtype(ours))


def from_numba(typ: Any, value: Any) -> Any:
    """Convert an LLVM value of numba's type `typ` to what a formula takes.

    A number becomes a single lane, widened to 64 bits unless it is a boolean. A pointer becomes a
    `Memory`, and a `Static` its Python value.
    """
    if isinstance(typ, StaticType):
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
    """Convert a formula's value to an LLVM value of numba's type `typ`."""
    context = emitter.context
    if isinstance(typ, StaticType) or typ == types.none:
        return context.get_constant_null(typ)
    if isinstance(value, Memory):
        return emitter.builder.bitcast(value.pointer, context.get_value_type(typ))
    if isinstance(typ, types.BaseTuple):
        items = [to_numba(*pair) for pair in zip(typ, value, strict=True)]
        return context.make_tuple(emitter.builder, typ, items)
    lanes = as_lanes(value)[0]
    return (lanes != 0 if typ == types.boolean else lanes.to(context.get_value_type(typ))).scalar()


def dispatcher_of(source: Callable[..., Any], **options: Any) -> Any:
    """Return `numba.njit(source)` with `_OPTIONS`, which `options` override."""
    return numba.njit(source, **_OPTIONS | options)


def _as_intrinsic(typer: Callable[..., Any], source: Callable[..., Any]) -> Any:
    """Register an intrinsic with the name and parameters of `source`, and return its numba type."""
    # numba binds a call's arguments by the typer's signature.
    names = ["typing_context", *inspect.signature(source).parameters]
    typer.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    )
    typer.__name__ = source.__name__
    function = intrinsic(typer)
    # The typing context learns of a new intrinsic only when it is refreshed.
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(function)


def callee_type(source: Callable[..., Any]) -> Any:
    """Make an intrinsic that calls a copy of this scalar code, and return its numba type."""

    @functools.cache
    def typer(typing_context: Any, *argument_types: Any) -> Any:
        known = len(loading.callees)
        callee = compile_callee(source, argument_types, _OPTIONS)
        # What the callee reaches by address is listed for each caller that gets a copy of it.
        reached, loading.callees[known:] = loading.callees[known:], []

        def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            loading.callees.extend(reached)
            context.add_linking_libs([callee.library])
            return context.call_internal(builder, callee.fndesc, signature, values)

        return callee.signature, codegen

    return _as_intrinsic(lambda *arguments: typer(*arguments), source)


def intrinsic_type(formula: Callable[..., Any], returns: Any) -> Any:
    """Make an intrinsic that emits the formula, and return its numba type.

    `returns` is as for `traced`.
    """

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with emitting(context, builder):
            arguments = [from_numba(*pair) for pair in zip(signature.args, values, strict=True)]
            return to_numba(signature.return_type, formula(*arguments))

    def typer(typing_context: Any, *argument_types: Any) -> Any:
        result = returns(*argument_types) if inspect.isfunction(returns) else returns
        return numba_type(result)(*argument_types), codegen

    return _as_intrinsic(typer, formula)


def call_at(address: Lanes, returns: Any, kinds: tuple[Any, ...], *arguments: Any) -> Any:
    """Emit a call of the function at this address, which has numba's calling convention.

    `returns` and `kinds` are the types that it was compiled for, and nothing checks them. Return
    numba's status and the result. The caller must handle `status.is_error`, usually with
    `linking.propagate`.
    """
    builder, convention = emitter.builder, emitter.context.call_conv
    result_type, given = numba_type(returns), [numba_type(kind) for kind in kinds]
    pointer = convention.get_function_type(result_type, given).as_pointer()
    values = [to_numba(*pair) for pair in zip(given, arguments, strict=True)]
    function = builder.inttoptr(address.scalar(), pointer)
    entry = builder.function.entry_basic_block
    before = {*map(id, entry.instructions)}
    status, result = convention.call_function(builder, function, result_type, given, values)
    # numba zeroes the call's stack slots when the calling function starts. Inlined in a user's
    # loop, those stores would run at every draw, even if this call did not, so they are removed.
    with builder.goto_entry_block():
        for added in [x for x in entry.instructions if x.opname == "store" and id(x) not in before]:
            builder.remove(added)
    return status, from_numba(result_type, result)


def call_users_function(dispatcher: Any, x: Lanes) -> Lanes:
    """Emit a call of a user's `@njit` function on one float lane, and return its result."""
    context, function = emitter.context, types.Dispatcher(dispatcher)
    signature = function.get_call_type(context.typing_context, (types.float64,), {})
    value = context.cast(emitter.builder, x.scalar(), types.float64, signature.args[0])
    result = context.get_function(function, signature)(emitter.builder, [value])
    return from_numba(signature.return_type, result)


def gives_a_number_for_a_float(function: Any) -> bool:
    """Tell whether this is an `@njit` function that compiles for a float and returns a number."""
    if not numba.extending.is_jitted(function):
        return False
    try:
        signature = types.Dispatcher(function).get_call_type(
            function.typingctx, (types.float64,), {}
        )
    except numba.NumbaError:
        return False
    return signature is not None and isinstance(signature.return_type, types.Float | types.Integer)


def _add_c_entry() -> None:
    """Emit a wrapper with C's calling convention for the function being lowered.

    The wrapper ignores the status, and so returns 0 after an error. numba's own wrapper would need
    its runtime to report the error.
    """
    inner = emitter.builder.function
    result, error, *rest = (argument.type for argument in inner.args)
    outer = ir.Function(inner.module, ir.FunctionType(result.pointee, rest), inner.name + _C_SUFFIX)
    builder = ir.IRBuilder(outer.append_basic_block())
    result_slot, error_slot = builder.alloca(result.pointee), builder.alloca(error.pointee)
    builder.store(result.pointee(None), result_slot)  # `type(None)` is that type's zero.
    builder.call(inner, [result_slot, error_slot, *outer.args])
    builder.ret(builder.load(result_slot))


def _dispatcher_around(function: Traced) -> Any:
    """Return an `@njit` function that only runs the formula, which cannot be compiled alone.

    It takes the formula's arguments as one tuple, so that one definition serves any number of them.
    In machine code numba passes a tuple's items as separate arguments.
    """

    def unpacking(arguments: tuple[Any, ...]) -> Any:
        if function.for_c:
            _add_c_entry()
        return function.source(*arguments)

    formula: Any = Traced(unpacking, function.returns, for_c=False)

    def kernel(arguments: tuple[Any, ...]) -> Any:
        return formula(arguments)

    kernel.__qualname__ = function.__qualname__
    return dispatcher_of(kernel, pipeline_class=Pipeline)


@global_compiler_lock
def compiled(function: Function, kinds: tuple[Any, ...]) -> tuple[Any, str]:
    """Compile the function for `kinds`, and return numba's code library and its symbol there."""
    if numba.config.DISABLE_JIT:
        raise RuntimeError("fastinv cannot draw without numba's compiler: unset NUMBA_DISABLE_JIT")
    if isinstance(function, Traced):
        dispatcher, given = _dispatcher_around(function), (numba_type(kinds),)
    else:
        dispatcher, given = function.dispatcher, tuple(map(numba_type, kinds))
    dispatcher.compile(given)
    result = dispatcher.overloads[given]
    assert types.unliteral(result.signature.return_type) == numba_type(function.returns), function
    suffix = _C_SUFFIX if getattr(function, "for_c", False) else ""
    return result.library, result.fndesc.llvm_func_name + suffix


def start_runtime() -> None:
    """Make the symbols of numba's C helpers known to LLVM, for code that calls them."""
    cpu_target.target_context.refresh()


def target() -> tuple[str, str, str]:
    """Return the LLVM triple (the platform), CPU and features that numba compiles for."""
    return cpu_target.target_context.codegen().magic_tuple()


def code_settings() -> str:
    """Describe the target and the level of optimization that numba has now."""
    return f"{target()} {numba.config.OPT!r}"


@functools.cache
def _config_of_environment() -> Any:
    """Run a second copy of `numba.config`, which holds none of the program's assignments."""
    config: Any = importlib.util.module_from_spec(numba.config.__spec__)
    config.__loader__.exec_module(config)
    return config


@global_compiler_lock
def follows_environment() -> bool:
    """Tell whether numba compiles here as it would in a new process with the same environment."""
    fresh = _config_of_environment()
    if any(repr(getattr(numba.config, x)) != repr(getattr(fresh, x)) for x in TARGET_SETTINGS):
        return False
    # numba fixes the features when it first compiles, and the settings may have changed since.
    features = get_host_cpu_features() if fresh.CPU_FEATURES is None else fresh.CPU_FEATURES
    _, _, features_in_use = target()
    return features_in_use == features
