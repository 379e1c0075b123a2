"""Check and convert the arguments of methods that users call in compiled code.

The helpers run at three different points, and are in this order:

- Intrinsics, for `@jit_linked` and `@jit_inlined` code, pass numba's arrays on as pointers.
- Resolvers (see `calling.py`) check the arguments' types at compile time.
- Traced formulas emit the checks of the arguments' values, which are made at run time.

The package's docstring defines intrinsics, and `_compiler/lanes.py` traced formulas and their
`Lanes`. `raise_if(mask, message, *values)` emits a `ValueError` that reports the values.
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
    """Return the signature and codegen that give an array's data as a pointer to `element`."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return types.CPointer(element)(array), codegen


@intrinsic
def data_pointer(typing_context: Any, array: Any) -> Any:
    """Return a pointer to a contiguous array's data, with uint64 read as int64.

    The pointer does not keep the array alive: see `keep_alive`.
    """
    return _data(array, types.int64 if array.dtype == types.uint64 else array.dtype)


@intrinsic
def untyped_pointer(typing_context: Any, array: Any) -> Any:
    """Return the address of an array's first element, for code that only moves its bytes.

    It is typed as a pointer to int64 whatever the dtype, and does not keep the array alive.
    """
    return _data(array, types.int64)


@intrinsic
def keep_alive(typing_context: Any, array: Any) -> Any:
    """Do nothing, but count as a use of the array.

    numba frees an array after its last use. So call this after the last use of its pointer.
    """
    return types.none(array), lambda context, *_: context.get_dummy_value()


@intrinsic
def dtype_of(typing_context: Any, formula: Any) -> Any:
    """Return the dtype of a formula's results, in the form that `np.empty` takes."""
    result = types.NumberClass(lowering.numba_type(formula.value.dtype))
    return result(formula), lambda context, *_: context.get_dummy_value()


NUMBER = types.Integer | types.Float | types.Boolean
SEQUENCE = types.Array | types.List | types.UniTuple


def require(name: str, argument: object, kind: type | object, text: str) -> None:
    """Raise `TypeError` unless the argument's numba type is a `kind`, which `text` describes."""
    if not isinstance(type_of(argument), kind):  # type: ignore[arg-type]
        raise TypeError(f"{name} must be {text}, got {type_of(argument)}")


def require_none(**arguments: object) -> None:
    """Raise `TypeError` for any of these arguments that is not None."""
    for name, argument in arguments.items():
        if argument is not None:
            raise TypeError(f"{name} must be None, got {type_of(argument)}")


def as_shape(size: RuntimeArg | None) -> tuple[RuntimeArg] | tuple[()] | RuntimeArg:
    """Return the argument of a `Call` that passes `size` as a tuple of lengths, empty for None."""
    if size is None:
        return ()
    typ = type_of(size)
    is_tuple = isinstance(typ, types.BaseTuple)
    if not all(isinstance(length, types.Integer) for length in (typ if is_tuple else [typ])):
        raise TypeError(f"size must be None, an integer or a tuple of integers, got {typ}")
    return size if is_tuple else (size,)


def as_real(value: Lanes) -> Lanes:
    """Convert a user's number of any type to float64."""
    return value.unsigned_to(F64) if value.is_unsigned else value.to(F64)


def as_whole(name: str, value: Lanes) -> Lanes:
    """Convert a user's number to int64, and raise `ValueError` unless that is exact.

    The float -2**63 is refused too, though an int64 holds it.
    """
    if value.is_float:
        is_whole = (floor(value) == value) & (abs(value) < 2.0**63)
        raise_if(~is_whole, f"{name} must be an integer that an int64 holds", value)
    elif value.is_unsigned:
        # Comparisons are signed, so a uint64 from 2**63 up reads as negative.
        raise_if(value < 0, f"{name} must be an integer that an int64 holds", as_real(value))
    return value.to(I64)


def _as_wide(name: str, value: Lanes) -> Lanes:
    """Convert a whole number to 128 bits, where int64 and uint64 values compare correctly."""
    return value.widen(I128) if value.is_unsigned else as_whole(name, value).to(I128)


def within(name: str, value: Lanes, allowed: Range) -> Lanes:
    """Return the value as an int64 or a float64, and raise `ValueError` if it is out of range."""
    number = as_whole(name, value) if allowed.integer else as_real(value)
    raise_if(~allowed.contains(number), f"{name} must be {allowed.text}", number)
    return number


class Limits(NamedTuple):
    """The conditions on a method's or a family's parameters.

    `ranges` has each parameter's own, in order, and `rule` is one on them together. `wraps` is for
    `integers`, whose bounds may be int64 or uint64: only the rule is checked, and the formula gets
    each bound modulo 2**64.
    """

    ranges: dict[str, Range]
    rule: Rule | None
    wraps: bool = False

    def checked(self, given: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
        """Emit the checks, and return the parameters in the kinds that the formula takes."""
        pairs = zip(self.ranges.items(), given, strict=True)
        if self.wraps:
            exact = [_as_wide(name, value) for (name, _), value in pairs]
            reported = [as_real(value) if value.is_unsigned else value for value in given]
        else:
            exact = reported = [within(name, value, allowed) for (name, allowed), value in pairs]
        if self.rule:
            raise_if(~self.rule.holds(*exact), self.rule.text, *reported)
        return tuple(value.to(I64) if self.wraps else value for value in exact)
