"""Numbers of any numba type, as formulas take them."""

from typing import Any

from numba import types
from numba.extending import overload

from .._simd.control import refuse
from .._simd.lanes import F64, I64, Lanes, floor


def as_real(value: Lanes) -> Lanes:
    return value.unsigned_to(F64) if value.is_unsigned else value.to(F64)


def as_whole(name: str, value: Lanes) -> Lanes:
    if value.is_float:
        is_whole = (floor(value) == value) & (abs(value) < 2.0**63)
        refuse(~is_whole, f"{name} must be an integer that an int64 holds", value)
    elif value.is_unsigned:
        refuse(value < 0, f"{name} must be an integer that an int64 holds", as_real(value))
    return value.to(I64)


def is_size(typ: types.Type) -> bool:
    lengths = typ if isinstance(typ, types.BaseTuple) else [typ]
    return all(isinstance(length, types.Integer) for length in lengths)


def is_given(argument: object) -> bool:
    """For an argument whose default is None, as an overload sees it."""
    return not (argument is None or isinstance(argument, types.NoneType | types.Omitted))


def as_shape(size: Any) -> Any:
    """In compiled code: `size` as a tuple, which is empty for None."""


@overload(as_shape, strict=False)
def _as_shape(size: Any) -> Any:
    if not is_given(size):
        return lambda size: ()
    return (lambda size: (size,)) if isinstance(size, types.Integer) else (lambda size: size)
