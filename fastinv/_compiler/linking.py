"""Calls and tables that compiled code reaches by an address, which it asks Python for at first use.

numba copies a callee into each caller and optimizes it again, which costs seconds for the exact
searches. Reached by address, a function is compiled once and only if it is needed, a table is
loaded once, and the code that uses either holds nothing that would stop it from being cached.
"""

import pickle
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from . import loading
from .cache import NEVER_CACHED
from .control import Variable, when_any
from .functions import Floats, Function, Static, Words, lowering
from .lanes import BOOL, F64, I8, I32, I64, Lanes, align, declared, emitter
from .memory import Memory

_RESOLVER_SYMBOL = "fastinv.ask_for_address"
_POINTER = I8.as_pointer()


def resolve(request: str, number: int) -> int:
    function, arguments = pickle.loads(bytes.fromhex(request))
    return function(*arguments, number) if number else function(*arguments)


def _resolver() -> ir.Function:
    """The module's function from a request to its address, or to 0 with Python's error set."""
    module = emitter.builder.module
    if _RESOLVER_SYMBOL in module.globals:
        return module.globals[_RESOLVER_SYMBOL]
    function = ir.Function(module, ir.FunctionType(I64, [_POINTER, I64]), _RESOLVER_SYMBOL)
    function.linkage = "internal"
    for attribute in ("noinline", "cold"):
        function.attributes.add(attribute)
    builder = ir.IRBuilder(function.append_basic_block())

    def python(name: str, result: Any, *arguments: Any) -> Any:
        return builder.call(declared(name, result, *(x.type for x in arguments)), arguments)

    def string(text: Any) -> Any:
        return python("PyUnicode_FromString", _POINTER, text)

    builder.store(I64(0), address := builder.alloca(I64))
    gil = python("PyGILState_Ensure", I32)
    name, method = (
        string(emitter.context.insert_const_string(module, text)) for text in (__name__, "resolve")
    )
    this, request = python("PyImport_Import", _POINTER, name), string(function.args[0])
    number = python("PyLong_FromLongLong", _POINTER, function.args[1])
    with builder.if_then(builder.icmp_unsigned("!=", this, _POINTER(None))):
        callee = declared("PyObject_CallMethodObjArgs", _POINTER, _POINTER, _POINTER, var_arg=True)
        answer = builder.call(callee, [this, method, request, number, _POINTER(None)])
        with builder.if_then(builder.icmp_unsigned("!=", answer, _POINTER(None))):
            builder.store(python("PyLong_AsLongLong", I64, answer), address)
        python("Py_DecRef", ir.VoidType(), answer)
    for owned in (name, method, this, request, number):
        python("Py_DecRef", ir.VoidType(), owned)
    python("PyGILState_Release", ir.VoidType(), gil)
    builder.ret(builder.load(address))
    return function


def asked(function: Callable[..., int], *arguments: object, number: Lanes | int = 0) -> Lanes:
    """The address that Python gives for `function(*arguments)`, with any `number` after those."""
    builder, context = emitter.builder, emitter.context
    request = context.insert_const_string(builder.module, pickle.dumps((function, arguments)).hex())
    address = Lanes.of_scalar(builder.call(_resolver(), [request, align(number)[0].scalar()]))
    with when_any(address == 0):
        context.call_conv.return_exc(builder)
    return address


def linked(function: Callable[..., int], *arguments: object) -> Lanes:
    """`asked`, once in each process where the code runs."""
    module = emitter.builder.module
    slot = ir.GlobalVariable(module, I64, module.get_unique_name("fastinv.address"))
    slot.linkage, slot.initializer = "internal", I64(0)
    address = Variable(Lanes.of_scalar(emitter.builder.load(slot)))
    with when_any(address.get() == 0):
        address.set(asked(function, *arguments))
        emitter.builder.store(address.get().scalar(), slot)
    return address.get()


def _type_of(argument: Any) -> Any:
    if type(argument) is tuple:
        return tuple(map(_type_of, argument))
    if isinstance(argument, Memory):
        return Floats if argument.kind == F64 else Words
    if isinstance(argument, Lanes) or type(argument) in (int, float):
        return {F64: float, I64: int, BOOL: bool}[align(argument)[0].kind]
    return Static(argument)


def propagate(status: Any) -> None:
    """Raise what a callee raised."""
    with when_any(Lanes.of_scalar(status.is_error)):
        emitter.context.call_conv.return_status_propagate(emitter.builder, status)


def call(
    function: Function, *arguments: Any, kinds: tuple[Any, ...] = (), is_rare: bool = False
) -> Any:
    """Call one of our functions from a formula, on single lanes.

    One that `is_rare` is for odd parameters, and so is not compiled ahead of time.
    """
    kinds = kinds or _type_of(arguments)
    if NEVER_CACHED in repr(kinds):  # it cannot be pickled, and no other process runs the caller
        address = linked(int, loading.address_of(function, kinds))
    else:
        address = linked(loading.address_of, function, kinds)
        loading.callees.extend([] if is_rare else [pickle.dumps((function, kinds))])
    status, result = lowering.call_at(address, function.returns, kinds, *arguments)
    propagate(status)
    return result
