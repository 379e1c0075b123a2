"""The arguments of methods in compiled code: checks of their types, and their numbers on lanes.

numba's arrays as memory for formulas and routines.
"""

from typing import Any, NamedTuple

from numba import types
from numba.extending import intrinsic

from .._checks import Range, Rule
from .._compiler.errors import raise_if
from .._compiler.functions import lowering
from .._compiler.lanes import F64, I64, I128, Lanes, floor
from .calling import RuntimeArg, type_of


def _data(array: Any, element: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return types.CPointer(element)(array), codegen


@intrinsic
def data_of(typing_context: Any, array: Any) -> Any:
    return _data(array, types.int64 if array.dtype == types.uint64 else array.dtype)


@intrinsic
def words_of(typing_context: Any, array: Any) -> Any:
    """The data of an array of any dtype, for a routine that moves bytes."""
    return _data(array, types.int64)


@intrinsic
def keep_alive(typing_context: Any, array: Any) -> Any:
    """A use of an array, which stops numba from freeing it while only its pointer is in use."""
    return types.none(array), lambda context, *_: context.get_dummy_value()


NUMBER = types.Integer | types.Float | types.Boolean
SEQUENCE = types.Array | types.List | types.UniTuple


def require(name: str, argument: object, kind: type | object, text: str) -> None:
    if not isinstance(type_of(argument), kind):  # type: ignore[arg-type]
        raise TypeError(f"{name} must be {text}, got {type_of(argument)}")


def require_none(**arguments: object) -> None:
    for name, argument in arguments.items():
        if argument is not None:
            raise TypeError(f"{name} must be None, got {type_of(argument)}")


def as_shape(size: RuntimeArg | None) -> tuple[RuntimeArg] | tuple[()] | RuntimeArg:
    """What compiled code then sees as a tuple of lengths."""
    if size is None:
        return ()
    typ = type_of(size)
    is_tuple = isinstance(typ, types.BaseTuple)
    if not all(isinstance(length, types.Integer) for length in (typ if is_tuple else [typ])):
        raise TypeError(f"size must be None, an integer or a tuple of integers, got {typ}")
    return size if is_tuple else (size,)


def as_real(value: Lanes) -> Lanes:
    return value.unsigned_to(F64) if value.is_unsigned else value.to(F64)


def as_whole(name: str, value: Lanes) -> Lanes:
    if value.is_float:
        is_whole = (floor(value) == value) & (abs(value) < 2.0**63)
        raise_if(~is_whole, f"{name} must be an integer that an int64 holds", value)
    elif value.is_unsigned:
        raise_if(value < 0, f"{name} must be an integer that an int64 holds", as_real(value))
    return value.to(I64)


def _as_wide(name: str, value: Lanes) -> Lanes:
    """In 128 bits, where signed and unsigned words compare rightly."""
    return value.widen(I128) if value.is_unsigned else as_whole(name, value).to(I128)


def within(name: str, value: Lanes, allowed: Range) -> Lanes:
    number = as_whole(name, value) if allowed.integer else as_real(value)
    raise_if(~allowed.contains(number), f"{name} must be {allowed.text}", number)
    return number


class Limits(NamedTuple):
    """What parameters must satisfy. A formula that `wraps` takes a uint64 as it is."""

    ranges: dict[str, Range]
    rule: Rule | None
    wraps: bool = False

    def checked(self, given: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
        pairs = zip(self.ranges.items(), given, strict=True)
        if self.wraps:
            exact = [_as_wide(name, value) for (name, _), value in pairs]
            reported = [as_real(value) if value.is_unsigned else value for value in given]
        else:
            exact = reported = [within(name, value, allowed) for (name, allowed), value in pairs]
        if self.rule:
            raise_if(~self.rule.holds(*exact), self.rule.text, *reported)
        return tuple(value.to(I64) if self.wraps else value for value in exact)


@intrinsic
def dtype_of(typing_context: Any, formula: Any) -> Any:
    result = types.NumberClass(lowering.numba_type(formula.value.dtype))
    return result(formula), lambda context, *_: context.get_dummy_value()
