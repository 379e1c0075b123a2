"""Addresses that compiled code asks Python for when it first needs them.

numba copies a callee into each caller and optimizes it again, which costs seconds for the exact
searches. Reached by address, a function is compiled once, a table is loaded once, and the code
that uses either holds nothing that would stop it from being cached.
"""

import functools
import importlib
import pickle
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .lanes import I64, Lanes, emitter

_P = ParamSpec("_P")
_T = TypeVar("_T")
_ASK = "fastinv.ask_for_address"


def lasting(make: Callable[_P, _T]) -> Callable[_P, _T]:
    """Cache what compiled code points into. `functools.cache` may drop a racing thread's result."""
    kept: dict[object, _T] = {}

    @functools.wraps(make)
    def get(*arguments: _P.args, **named: _P.kwargs) -> _T:
        if arguments not in kept:
            kept.setdefault(arguments, make(*arguments, **named))
        return kept[arguments]

    return get


@functools.cache
def resolve(request: str) -> int:
    function, arguments = pickle.loads(bytes.fromhex(request))
    return function(*arguments)


def code_address(dispatcher: Any, argument_types: tuple[types.Type, ...]) -> int:
    """Of the function with numba's calling convention."""
    dispatcher.compile(argument_types)
    compiled = dispatcher.overloads[argument_types]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def c_address(dispatcher: Any, *argument_types: types.Type) -> int:
    dispatcher.compile(argument_types)
    compiled = dispatcher.overloads[argument_types]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_cfunc_wrapper_name)


def named_code_address(
    module: str, name: str, returns: types.Type, argument_types: tuple[types.Type, ...]
) -> int:
    dispatcher = getattr(importlib.import_module(module), name)
    address = code_address(dispatcher, argument_types)
    assert dispatcher.overloads[argument_types].signature.return_type == returns
    return address


def _asker() -> ir.Function:
    """The module's function from a request to its address, or to 0 with Python's error set."""
    module, context = emitter.builder.module, emitter.context
    if _ASK in module.globals:
        return module.globals[_ASK]
    function = ir.Function(module, ir.FunctionType(I64, [cgutils.voidptr_t]), _ASK)
    function.linkage = "internal"
    for attribute in ("noinline", "cold"):
        function.attributes.add(attribute)
    builder = ir.IRBuilder(function.append_basic_block())
    python, address = context.get_python_api(builder), cgutils.alloca_once_value(builder, I64(0))
    gil = python.gil_ensure()
    name = python.string_from_string(context.insert_const_string(module, __name__))
    importer = cgutils.get_or_insert_function(
        module, ir.FunctionType(python.pyobj, [python.pyobj]), "PyImport_Import"
    )
    this, text = builder.call(importer, [name]), python.string_from_string(function.args[0])
    with builder.if_then(cgutils.is_not_null(builder, this)):
        answer = python.call_method(this, resolve.__name__, [text])
        with builder.if_then(cgutils.is_not_null(builder, answer)):
            builder.store(python.long_as_longlong(answer), address)
        python.decref(answer)
    for owned in (name, this, text):
        python.decref(owned)
    python.gil_release(gil)
    builder.ret(builder.load(address))
    return function


def linked(function: Callable[..., int], *arguments: object) -> Lanes:
    """The address that `function(*arguments)` gives in the process where the code runs."""
    builder, context = emitter.builder, emitter.context
    slot = cgutils.add_global_variable(builder.module, I64, "fastinv.address")
    slot.linkage, slot.initializer = "internal", I64(0)
    known, before = builder.load(slot), builder.block
    with builder.if_then(cgutils.is_null(builder, known), likely=False):
        request = pickle.dumps((function, arguments)).hex()
        found = builder.call(_asker(), [context.insert_const_string(builder.module, request)])
        with builder.if_then(cgutils.is_null(builder, found), likely=False):
            context.call_conv.return_exc(builder)
        builder.store(found, slot)
        asked = builder.block
    address = builder.phi(I64)
    address.add_incoming(known, before)
    address.add_incoming(found, asked)
    return Lanes.of_scalar(address)
