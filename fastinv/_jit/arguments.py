"""Numbers of any numba type, as formulas take them."""

from numba import types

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
