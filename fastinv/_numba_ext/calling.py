"""Turn a call in a user's compiled code into a call of one of our compiled functions.

`compiled_method` and `compiled_function` register a *resolver*: a Python function that runs at
compile time, and gets a *stand-in* for each argument. The stand-in is the value itself if that is
known (a default, None, a dtype or a literal string), and otherwise a `RuntimeArg`. The resolver
checks the types and returns a `Call`:

    @compiled_method(GeneratorType, Generator.substream)
    def _resolve_substream(rng, i):
        require("i", i, types.Integer, "an integer")
        return _substream, rng, i

This does the job of numba's `@overload`. It takes the signature from the Python method, so that the
two cannot differ, and it lets the resolver pass compile-time objects such as formulas.

The package's docstring defines typing and lowering. A `Static` is an argument that is fixed at
compile time. `@jit_inlined` and `@jit_linked` (`functions.py`) compile a function into the user's
code, and only the second may allocate.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numba import typeof, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin
from numba.np.numpy_support import as_dtype

from .._compiler import loading
from .._compiler.functions import Static, lowering
from .._stored_types import RELEASE

# The first item is a `@jit_inlined` or `@jit_linked` function, and the rest are its arguments. Each
# is a `RuntimeArg`, a `Static`, a constant, or a tuple of those.
Call = tuple[Any, ...]


@dataclass(frozen=True)
class RuntimeArg:
    """A stand-in for an argument whose value is known only at run time.

    `index` is its position in the Python signature, counting `self`, and `typ` is its numba type.
    """

    index: int
    typ: Any


def _stand_in(index: int, typ: types.Type) -> object:
    """Return the value of an argument if its type tells it, and otherwise a `RuntimeArg`."""
    if isinstance(typ, types.Omitted):
        return typ.value
    if isinstance(typ, types.DTypeSpec):
        return as_dtype(typ.dtype)
    if isinstance(typ, types.StringLiteral):
        return typ.literal_value
    return None if typ == types.none else RuntimeArg(index, types.unliteral(typ))


def type_of(argument: object) -> Any:
    """Return the numba type of a stand-in, or of any other argument of a `Call`."""
    if type(argument) is tuple:
        return types.Tuple([type_of(item) for item in argument])
    if isinstance(argument, RuntimeArg):
        return argument.typ
    return lowering.numba_type(argument) if isinstance(argument, Static) else typeof(argument)


def _value_of(context: Any, builder: Any, argument: object, values: list[Any]) -> Any:
    """Return the LLVM value of an argument of a `Call`, given the `values` that the user passed."""
    if type(argument) is tuple:
        items = [_value_of(context, builder, item, values) for item in argument]
        return context.make_tuple(builder, type_of(argument), items)
    if isinstance(argument, RuntimeArg):
        return values[argument.index]
    if argument is None or isinstance(argument, Static):
        return context.get_constant_null(type_of(argument))
    return context.get_constant(type_of(argument), argument)


def _raise_as_marked(context: Any, builder: Any, status: Any) -> None:
    """Emit code that passes on a callee's exception, marked as numba marks its own `raise`.

    numba increments and decrements the object's reference count around every method call. Those
    atomic operations take several times as long as a draw. Its optimizer removes the pair only if
    every exit between them carries the mark `numba_exception_output`, which its own way of passing
    on an exception does not set.
    """
    convention = context.call_conv
    with cgutils.if_unlikely(builder, status.is_error):
        # Inside a user's `try`, numba's usual code below leads to the handler instead.
        with builder.if_then(builder.not_(convention.check_try_status(builder).in_try)):
            # numba's functions take pointers for the result and the exception before all else.
            _, exception_out, *_ = builder.function.args
            store = builder.store(status.excinfoptr, exception_out)
            mark = builder.module.add_metadata([cgutils.true_bit])
            store.set_metadata("numba_exception_output", mark)
            builder.ret(status.code)
        convention.return_status_propagate(builder, status)


def _template(
    name: str,
    signature: inspect.Signature,
    resolve: Callable[..., Call],
    lowered_as: object,
    *,
    is_method: bool,
) -> type:
    """Register the lowering of a call, and return the *template* class that types it.

    numba calls a template's `generic` with the types of a call's arguments, and gets back the
    signature. Later it finds the lowering under the key `lowered_as`. Both stages run the resolver,
    and the second finds its function already compiled. `name` is for error messages.
    """
    parameters = [p.replace(kind=p.POSITIONAL_OR_KEYWORD) for p in signature.parameters.values()]

    def compiled(given: tuple[types.Type, ...]) -> Any:
        """Resolve the call for these argument types, and compile the function that is chosen.

        Return numba's compile result, the `Call`'s arguments, and whether the function returns a
        borrowed reference.
        """
        stand_ins = [_stand_in(*pair) for pair in enumerate(given)]
        # As an index `is_method` is 1 or 0, so a method's `self` alone is passed by position.
        named = dict(list(zip(signature.parameters, stand_ins, strict=True))[is_method:])
        function, *arguments = resolve(*stand_ins[:is_method], **named)
        kinds = tuple(map(type_of, arguments))
        known = len(loading.callees)
        function.dispatcher.compile(kinds)
        # Functions that it calls by address are loaded now, so that no run stalls after a warm-up.
        loading.load_callees(known)
        return function.dispatcher.overloads[kinds], arguments, function.borrows

    class Typing(AbstractTemplate):
        key = resolve

        def generic(self, args: tuple[types.Type, ...], kws: dict[str, types.Type]) -> Any:
            # On getting None, numba tries again with the types that the optionals hold.
            if any(isinstance(typ, types.Optional) for typ in args):
                return None
            own = [self.this] if is_method else []
            try:
                bound = signature.bind(*own, *args, **kws).arguments
                given = tuple(bound.get(p.name, types.Omitted(p.default)) for p in parameters)
                result = compiled(given)[0].signature.return_type
            except (TypeError, ValueError) as error:
                raise TypingError(f"{name} inside @njit: {error}") from None
            # With `pysig`, numba puts keywords and defaults in order before lowering.
            pysig = inspect.Signature(parameters[len(own) :])
            return result(*given[len(own) :]).replace(recvr=own[0] if own else None, pysig=pysig)

    @lower_builtin(lowered_as, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, outer: Any, values: list[Any]) -> Any:
        """Emit the call of the resolver's function. `outer` is the signature of the user's call."""
        callee, arguments, borrows = compiled(outer.args)
        context.add_linking_libs([callee.library])
        # Unpickling `RELEASE` makes a user's cached code a miss under another release. It goes
        # among the callee's constants, which every caller stores, because numba drops those of a
        # `prange` loop's body.
        if RELEASE not in callee.environment.consts:
            callee.environment.consts.append(RELEASE)
        status, result = context.call_conv.call_function(
            builder,
            context.declare_function(builder.module, callee.fndesc),
            callee.signature.return_type,
            callee.signature.args,
            [_value_of(context, builder, argument, values) for argument in arguments],
        )
        _raise_as_marked(context, builder, status)
        # numba expects a new reference, which a callee that counts none has not made.
        if context.enable_nrt and borrows:
            context.nrt.incref(builder, outer.return_type, result)
        return result

    return Typing


def compiled_method(owner: type, python: Callable[..., Any]) -> Callable[..., Any]:
    """Return a decorator that registers a resolver as a method of the numba type `owner`.

    The method has the name and the signature of `python`. The resolver gets the object's stand-in
    by position and the others by keyword. It raises `TypeError` or `ValueError` for arguments that
    cannot work, and the user sees a `TypingError`.
    """

    def register(resolve: Callable[..., Call]) -> Callable[..., Call]:
        name = python.__name__
        # numba looks up the lowering of `obj(...)` by the object's type.
        lowered_as = owner if name == "__call__" else resolve
        typing = _template(name, inspect.signature(python), resolve, lowered_as, is_method=True)

        def bind(self: AttributeTemplate, typ: types.Type) -> types.BoundFunction:
            return types.BoundFunction(typing, typ)

        infer_getattr(type(name, (AttributeTemplate,), {"key": owner, f"resolve_{name}": bind}))
        return resolve

    return register


def compiled_function(
    python: Callable[..., Any], first: type = types.Type, signature: inspect.Signature | None = None
) -> Callable[..., None]:
    """Return a decorator that registers a resolver for calls of the function or class `python`.

    The resolver is as for `compiled_method`, and `signature` replaces that of `python`. For an
    operator, `first` limits it to calls whose first operand has that numba type.
    """

    def register(resolve: Callable[..., Call]) -> None:
        """Have numba type and lower calls of `python` by this resolver."""
        typing = _template(
            python.__name__,
            signature or inspect.signature(python),
            resolve,
            lowered_as=resolve,
            is_method=False,
        )

        class Typing(typing):  # type: ignore[misc, valid-type]
            # numba requires all templates of a function to have this key. So the lowering is found
            # by `get_impl_key` instead.
            key = python

            def get_impl_key(self, signature: Any) -> object:
                return resolve

            def generic(self, args: tuple[types.Type, ...], kws: dict[str, types.Type]) -> Any:
                return (
                    super().generic(args, kws) if not args or isinstance(args[0], first) else None
                )

        infer_global(python, types.Function(Typing))

    return register
