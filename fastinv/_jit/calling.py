"""How a method in a user's compiled code becomes a call of one of our compiled functions."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numba import typeof, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import infer_getattr, lower_builtin
from numba.np.numpy_support import as_dtype

from .._compiler.bridge import Static, compile_deferred

Call = tuple[Any, ...]  # a dispatcher, and then its arguments


@dataclass(frozen=True)
class Given:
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
    return None if typ == types.none else Given(index, types.unliteral(typ))


def type_of(argument: object) -> Any:
    if type(argument) is tuple:
        return types.Tuple([type_of(item) for item in argument])
    if isinstance(argument, Given):
        return argument.typ
    return argument if isinstance(argument, Static) else typeof(argument)


def _value_of(context: Any, builder: Any, argument: object, values: list[Any]) -> Any:
    if type(argument) is tuple:
        items = [_value_of(context, builder, item, values) for item in argument]
        return context.make_tuple(builder, type_of(argument), items)
    if isinstance(argument, Given):
        return values[argument.index]
    if argument is None or isinstance(argument, Static):
        return context.get_dummy_value()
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


def compiled_method(owner: type, python: Callable[..., Any]) -> Callable[..., None]:
    """Give the numba type `owner` a method with the name and the signature of `python`.

    The decorated function gets stand-ins for the arguments, and answers with the `Call` to make.
    It raises `TypeError` or `ValueError` for arguments that cannot work.
    """
    signature, name = inspect.signature(python), python.__name__
    parameters = list(signature.parameters.values())
    pysig = inspect.Signature([p.replace(kind=p.POSITIONAL_OR_KEYWORD) for p in parameters[1:]])

    def register(resolve: Callable[..., Call]) -> None:
        def compiled(given: tuple[types.Type, ...]) -> tuple[Any, list[object]]:
            own, *rest = (_stand_in(*pair) for pair in enumerate(given))
            dispatcher, *arguments = resolve(own, **dict(zip(pysig.parameters, rest, strict=True)))
            kinds = tuple(map(type_of, arguments))
            dispatcher.compile(kinds)
            compile_deferred()  # or a run that is timed after a warm-up could stall on it
            return dispatcher.overloads[kinds], arguments

        class Typing(AbstractTemplate):
            key = resolve

            def generic(self, args: tuple[types.Type, ...], kws: dict[str, types.Type]) -> Any:
                try:
                    bound = signature.bind(self.this, *args, **kws).arguments
                    given = tuple(bound.get(p.name, types.Omitted(p.default)) for p in parameters)
                    result = compiled(given)[0].signature.return_type
                except (TypeError, ValueError) as error:
                    raise TypingError(f"{name} inside @njit: {error}") from None
                return result(*given[1:]).replace(recvr=self.this, pysig=pysig)

        def bind(self: AttributeTemplate, typ: types.Type) -> types.BoundFunction:
            return types.BoundFunction(Typing, typ)

        infer_getattr(type(name, (AttributeTemplate,), {"key": owner, f"resolve_{name}": bind}))

        @lower_builtin(resolve, owner, types.VarArg(types.Any))
        def lower(context: Any, builder: Any, outer: Any, values: list[Any]) -> Any:
            callee, arguments = compiled(outer.args)
            context.add_linking_libs([callee.library])
            status, result = context.call_conv.call_function(
                builder,
                context.declare_function(builder.module, callee.fndesc),
                callee.signature.return_type,
                callee.signature.args,
                [_value_of(context, builder, argument, values) for argument in arguments],
            )
            _raise_as_marked(context, builder, status)
            return result

    return register
