"""Lazy linking: let compiled code reach functions and tables by addresses that it gets at run time.

numba copies a callee into each caller and optimizes it again, which costs seconds for the exact
quantile searches. It also cannot cache code that holds an address. So the code here holds a
*request* instead: a pickled Python function with its arguments. When execution first gets there, it
takes the GIL, has `resolve` run the request, and keeps the address that comes back.

A callee is thus compiled once, and only if a draw needs it. Formulas use `call` for a function, and
`linked` for a table.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). A `Static` is an argument that is fixed at compile time (see
`functions.py`).
"""

import inspect
import pickle
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from .._lazy import cached_property
from . import loading
from .cache import NEVER_CACHED
from .control import Variable, when_any
from .functions import Floats, Function, Static, Words, lowering
from .lanes import BOOL, F64, I8, I32, I64, Lanes, as_lanes, declared, emitter
from .memory import Memory

_RESOLVER_SYMBOL = "fastinv.ask_for_address"
# This type serves for both `char *` and `PyObject *`.
_POINTER = I8.as_pointer()


def resolve(request: str, number: int) -> int:
    """Run a request, and return the address. Compiled code calls this function by its name."""
    function, arguments = pickle.loads(bytes.fromhex(request))
    return function(*arguments, number) if number else function(*arguments)


def _resolver() -> ir.Function:
    """Return the LLVM function that calls `resolve`, and define it if this LLVM module lacks it.

    It does the following through CPython's C API, and returns 0 with Python's error set if that
    fails:

        with the GIL:
            return import_module(__name__).resolve(request, number)
    """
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
    c_request, c_number = function.args
    this, request = python("PyImport_Import", _POINTER, name), string(c_request)
    number = python("PyLong_FromLongLong", _POINTER, c_number)
    with builder.if_then(builder.icmp_unsigned("!=", this, _POINTER(None))):
        callee = declared("PyObject_CallMethodObjArgs", _POINTER, _POINTER, _POINTER, var_arg=True)
        # A null pointer ends the list of arguments.
        answer = builder.call(callee, [this, method, request, number, _POINTER(None)])
        with builder.if_then(builder.icmp_unsigned("!=", answer, _POINTER(None))):
            builder.store(python("PyLong_AsLongLong", I64, answer), address)
        python("Py_DecRef", ir.VoidType(), answer)
    # Py_DecRef accepts a null pointer, so failures need no separate path.
    for owned in (name, method, this, request, number):
        python("Py_DecRef", ir.VoidType(), owned)
    python("PyGILState_Release", ir.VoidType(), gil)
    builder.ret(builder.load(address))
    return function


def asked(function: Callable[..., int], *arguments: object, number: Lanes | int = 0) -> Lanes:
    """Emit a call of Python's `function(*arguments)`, and return the address that it gives.

    The call is made each time that execution gets here. The function and its arguments are pickled
    at compile time. `number` is a run-time value, passed as a last argument unless it is 0. An
    exception from the function propagates.
    """
    builder, context = emitter.builder, emitter.context
    request = context.insert_const_string(builder.module, pickle.dumps((function, arguments)).hex())
    address = Lanes.of_scalar(builder.call(_resolver(), [request, as_lanes(number)[0].scalar()]))
    # An address of 0 means that Python's error is set, which `return_exc` passes on.
    with when_any(address == 0):
        context.call_conv.return_exc(builder)
    return address


def linked(function: Callable[..., int], *arguments: object) -> Lanes:
    """Return the address that `function(*arguments)` gives, asking Python only the first time.

    The address is kept in a global variable of the machine code, so it must stay valid for the life
    of the process. Threads that race to ask both store an answer.
    """
    module = emitter.builder.module
    slot = ir.GlobalVariable(module, I64, module.get_unique_name("fastinv.address"))
    slot.linkage, slot.initializer = "internal", I64(0)
    address = Variable(Lanes.of_scalar(emitter.builder.load(slot)))
    with when_any(address.get() == 0):
        address.set(asked(function, *arguments))
        emitter.builder.store(address.get().scalar(), slot)
    return address.get()


def _type_of(argument: Any) -> Any:
    """Return the type to pass an argument as. What is not a run-time value is `Static`."""
    if type(argument) is tuple:
        return tuple(map(_type_of, argument))
    if isinstance(argument, Memory):
        return Floats if argument.kind == F64 else Words
    if isinstance(argument, Lanes) or type(argument) in (int, float):
        return {F64: float, I64: int, BOOL: bool}[as_lanes(argument)[0].kind]
    return Static(argument)


def propagate(status: Any) -> None:
    """Raise what a callee raised, if anything, given the status from `lowering.call_at`."""
    with when_any(Lanes.of_scalar(status.is_error)):
        emitter.context.call_conv.return_status_propagate(emitter.builder, status)


def call(
    function: Function, *arguments: Any, kinds: tuple[Any, ...] = (), is_rare: bool = False
) -> Any:
    """Call a `@jit`, `@traced` or `@Routine` function by address, and return its result.

    Lanes among the arguments must be single. `kinds` gives the arguments' types, which are
    otherwise inferred. The callee is listed for `loading.load_callees` to compile ahead of time,
    unless it `is_rare`, which means that only unusual parameters reach it.
    """
    kinds = kinds or _type_of(arguments)
    # A user's code may not be picklable, so the callee is compiled now and the request is just
    # `int(address)`. That is safe because the caller is not cached either.
    if NEVER_CACHED in repr(kinds):
        address = linked(int, loading.address_of(function, kinds))
    else:
        address = linked(loading.address_of, function, kinds)
        loading.callees.extend([] if is_rare else [pickle.dumps((function, kinds))])
    status, result = lowering.call_at(address, function.returns, kinds, *arguments)
    propagate(status)
    return result


class ByAddress(Function):
    """A decorator like `jit`, for code that is compiled apart, when a run first reaches it.

    Use it for a long branch that many calls never take. Each parameter must be annotated.
    """

    @cached_property
    def kinds(self) -> tuple[Any, ...]:
        """The parameters' types, from their annotations."""
        parameters = inspect.signature(self.source, eval_str=True).parameters.values()
        return tuple(parameter.annotation for parameter in parameters)

    @cached_property
    def _numba_type_(self) -> Any:
        """The type that numba gives this global: an intrinsic that calls it by address."""

        def formula(*arguments: Any) -> Any:
            return call(self, *arguments, kinds=self.kinds)

        vars(formula)["__signature__"] = inspect.signature(self.source)
        return lowering.intrinsic_type(formula, self.returns)
