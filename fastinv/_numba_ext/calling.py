"""How a method or a function in a user's compiled code becomes a call of one of ours."""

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

Call = tuple[Any, ...]  # one of our functions, and then its arguments


@dataclass(frozen=True)
class RuntimeArg:
    """Stands in for an argument whose value is known only when the code runs."""

    index: int
    typ: Any


def _stand_in(index: int, typ: types.Type) -> object:
    if isinstance(typ, types.Omitted):
        return typ.value
    if isinstance(typ, types.DTypeSpec):
        return as_dtype(typ.dtype)
    if isinstance(typ, types.StringLiteral):
        return typ.literal_value
    return None if typ == types.none else RuntimeArg(index, types.unliteral(typ))


def type_of(argument: object) -> Any:
    if type(argument) is tuple:
        return types.Tuple([type_of(item) for item in argument])
    if isinstance(argument, RuntimeArg):
        return argument.typ
    return lowering.numba_type(argument) if isinstance(argument, Static) else typeof(argument)


def _value_of(context: Any, builder: Any, argument: object, values: list[Any]) -> Any:
    if type(argument) is tuple:
        items = [_value_of(context, builder, item, values) for item in argument]
        return context.make_tuple(builder, type_of(argument), items)
    if isinstance(argument, RuntimeArg):
        return values[argument.index]
    if argument is None or isinstance(argument, Static):
        return context.get_constant_null(type_of(argument))
    return context.get_constant(type_of(argument), argument)


def _raise_as_marked(context: Any, builder: Any, status: Any) -> None:
    """Pass a callee's error on.

    numba counts a reference to the object around every method call, atomically, which takes several
    times as long as a draw. It drops the count only if each other way out is marked as raising.
    """
    convention = context.call_conv
    with cgutils.if_unlikely(builder, status.is_error):
        with builder.if_then(builder.not_(convention.check_try_status(builder).in_try)):
            store = builder.store(status.excinfoptr, builder.function.args[1])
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
    """numba's typing of a call, whose lowering this registers."""
    parameters = [p.replace(kind=p.POSITIONAL_OR_KEYWORD) for p in signature.parameters.values()]

    def compiled(given: tuple[types.Type, ...]) -> Any:
        stand_ins = [_stand_in(*pair) for pair in enumerate(given)]
        named = dict(list(zip(signature.parameters, stand_ins, strict=True))[is_method:])
        function, *arguments = resolve(*stand_ins[:is_method], **named)
        kinds = tuple(map(type_of, arguments))
        known = len(loading.callees)
        function.dispatcher.compile(kinds)
        loading.load_callees(known)  # or a run that is timed after a warm-up could stall on one
        return function.dispatcher.overloads[kinds], arguments, function.borrows

    class Typing(AbstractTemplate):
        key = resolve

        def generic(self, args: tuple[types.Type, ...], kws: dict[str, types.Type]) -> Any:
            if any(isinstance(typ, types.Optional) for typ in args):
                return None  # numba then tries again with the types that they hold
            own = [self.this] if is_method else []
            try:
                bound = signature.bind(*own, *args, **kws).arguments
                given = tuple(bound.get(p.name, types.Omitted(p.default)) for p in parameters)
                result = compiled(given)[0].signature.return_type
            except (TypeError, ValueError) as error:
                raise TypingError(f"{name} inside @njit: {error}") from None
            pysig = inspect.Signature(parameters[len(own) :])
            return result(*given[len(own) :]).replace(recvr=own[0] if own else None, pysig=pysig)

    @lower_builtin(lowered_as, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, outer: Any, values: list[Any]) -> Any:
        callee, arguments, borrows = compiled(outer.args)
        context.add_linking_libs([callee.library])
        # The callee's, which all its callers store. numba drops those of a `prange` loop's body.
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
        if context.enable_nrt and borrows:
            context.nrt.incref(builder, outer.return_type, result)
        return result

    return Typing


def compiled_method(owner: type, python: Callable[..., Any]) -> Callable[..., Any]:
    """Give the numba type `owner` a method with the name and the signature of `python`.

    The decorated function gets stand-ins for the arguments, and answers with the `Call` to make.
    It raises `TypeError` or `ValueError` for arguments that cannot work.
    """

    def register(resolve: Callable[..., Call]) -> Callable[..., Call]:
        name = python.__name__
        lowered_as = owner if name == "__call__" else resolve  # as numba looks it up
        typing = _template(name, inspect.signature(python), resolve, lowered_as, is_method=True)

        def bind(self: AttributeTemplate, typ: types.Type) -> types.BoundFunction:
            return types.BoundFunction(typing, typ)

        infer_getattr(type(name, (AttributeTemplate,), {"key": owner, f"resolve_{name}": bind}))
        return resolve

    return register


def compiled_function(
    python: Callable[..., Any], first: type = types.Type, signature: inspect.Signature | None = None
) -> Callable[..., None]:
    """As `compiled_method`, for a function or a class.

    Of an operator, it takes the calls whose first operand is of the type `first`.
    """

    def register(resolve: Callable[..., Call]) -> None:
        typing = _template(
            python.__name__,
            signature or inspect.signature(python),
            resolve,
            resolve,
            is_method=False,
        )

        class Typing(typing):  # type: ignore[misc, valid-type]
            key = python  # which all its templates must share

            def get_impl_key(self, signature: Any) -> object:
                return resolve

            def generic(self, args: tuple[types.Type, ...], kws: dict[str, types.Type]) -> Any:
                return (
                    super().generic(args, kws) if not args or isinstance(args[0], first) else None
                )

        infer_global(python, types.Function(Typing))

    return register
