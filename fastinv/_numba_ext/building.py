"""Making distributions inside `@njit`: constructors, `truncate` and indexing. None allocates."""

import math
import operator
from functools import partial
from typing import Any

from numba import types

import fastinv

from .._checks import INT64_MAX, NOT_NAN
from .._compiler.control import when_any
from .._compiler.errors import raise_if
from .._compiler.functions import Static, traced
from .._compiler.lanes import F32, F64, I64, Lanes, ceil, clamp, constant, maximum, minimum, where
from .._compiler.memory import Memory
from .._laws.base.distribution import Distribution
from .._laws.base.family import Family
from .._laws.bisection import floor_to_count
from .._laws.families.exponential import RATE
from .._laws.family_from_pdf import FittedFamily
from .._laws.truncated_law import RULES, Fault, measured, truncated_law
from .arguments import NUMBER, Limits, as_real, require, within
from .calling import Call, RuntimeArg, compiled_function, compiled_method, type_of
from .distribution_types import (
    BUILT,
    DistributionArrayType,
    DistributionType,
    FamilyType,
    TypeSpec,
    assembled,
)
from .functions import jit_inlined

_Params = tuple[Lanes, ...]


def _params_type(made: Static, *rest: types.Type) -> types.Type:
    return made.value.params


@traced(_params_type)
def _checked(made: DistributionType, limits: Limits, given: _Params) -> _Params:
    params = limits.checked(given)
    return (1 / params[0],) if "rate" in limits.ranges else params


@jit_inlined
def _construct(made: DistributionType, limits: Limits, given: tuple[float, ...]) -> Any:
    return assembled(made, None, BUILT, _checked(made, limits, given))


def _resolve_constructor(
    family: type[Family], rate: RuntimeArg | None = None, **given: Any
) -> Call:
    limits = Limits(family._ranges, family._rule)
    if rate is not None:
        if isinstance(given["scale"], RuntimeArg):
            raise ValueError("give scale or rate but not both")
        limits, given = Limits({"rate": RATE}, None), {"rate": rate}
    for name, argument in given.items():
        require(name, argument, NUMBER, "a number")
    example = family._example()
    made = DistributionType(TypeSpec.of(example, *example._exact))
    return _construct, Static(made), Static(limits), tuple(given.values())


for _name, _module in fastinv._MODULES.items():
    if _module.startswith("_laws.families."):
        compiled_function(_family := getattr(fastinv, _name))(
            partial(_resolve_constructor, _family)
        )


@traced(_params_type)
def _member_params(
    made: DistributionType, is_float32: bool, params: _Params, value: Lanes
) -> _Params:
    (table, low, high), value = params, as_real(value)
    if is_float32:  # as in Python, an end that float32 rounds outward is that end
        is_end = (value == low.to(F32).to(F64)) | (value == high.to(F32).to(F64))
        value = where(
            is_end & (value != 0) & (abs(value) < math.inf), clamp(value, low, high), value
        )
    is_inside = (value >= low) & (value <= high)
    raise_if(~is_inside, "value must be within the range that the family is fitted over", value)
    return table, value


@jit_inlined
def _member(made: DistributionType, is_float32: bool, family: Any, value: float) -> Any:
    return assembled(made, family, BUILT, _member_params(made, is_float32, family._params, value))


@compiled_method(FamilyType, FittedFamily.__call__)
def _resolve_member(family: RuntimeArg, value: RuntimeArg) -> Call:
    require("value", value, NUMBER, "a number")
    made = DistributionType(family.typ.outline._replace(kinds="if"))
    return _member, Static(made), Static(type_of(value) == types.float32), family, value


def as_count(x: Lanes) -> Lanes:
    """Rounded down, and saturating."""
    if x.is_float:
        return floor_to_count(x)
    return where(x < 0, INT64_MAX, x) if x.is_unsigned else x.to(I64)


@traced(_params_type)
def _truncated_params(
    made: DistributionType, source: TypeSpec, params: _Params, low: Lanes, high: Lanes
) -> _Params:
    law, own = source.family_law, params[-source.family_count :]
    assert law
    short_repr = within("low", low, NOT_NAN), within("high", high, NOT_NAN)
    raise_if(short_repr[0] > short_repr[1], "low must be at most high", *short_repr)
    if law.integer:
        low, high = as_count(ceil(low) if low.is_float else low), as_count(high)
    else:
        low, high = short_repr
    if source.is_truncated:
        least, most = source.law.support(*params)
        low, high = maximum(low, least), minimum(high, most)
    window, fault = measured(law, low, high, own)
    with when_any(fault != int(Fault.NONE)):
        for kind, rule in RULES.items():
            raise_if(fault == int(kind), rule, *short_repr)
    no_rows = constant(0)  # Compiled code allocates nothing, so it has no table of rows.
    return truncated_law(law, False).joined(window, no_rows, own)


@jit_inlined
def _truncate(made: DistributionType, source: TypeSpec, dist: Any, low: float, high: float) -> Any:
    return assembled(made, dist, BUILT, _truncated_params(made, source, dist._params, low, high))


@compiled_method(DistributionArrayType, Distribution.truncate)
def _refuse_truncate(dist: RuntimeArg, low: Any, high: Any) -> Call:
    raise TypeError("a distribution with array parameters must be indexed first, as in dist[i]")


@compiled_method(DistributionType, Distribution.truncate)
def _resolve_truncate(dist: RuntimeArg, low: Any, high: Any) -> Call:
    source = dist.typ.outline
    if not source.family:
        raise TypeError(f"a {source.label} is truncated by a new table, so do that in Python")
    require("low", low, NUMBER, "a number")
    require("high", high, NUMBER, "a number")
    law = truncated_law(source.family_law, False)
    kinds = law.own_kinds + source.kinds[-source.family_count :]
    label = source.label if source.is_truncated else f"{source.label}.truncate"
    made = source._replace(label=label, law=law, kinds=kinds, is_truncated=True)
    return _truncate, Static(DistributionType(made)), Static(source), dist, low, high


@traced(int)
def _flat_index(params: _Params, index: _Params) -> Lanes:
    flat = constant(0)
    for axis, (length, given) in enumerate(zip(params, index, strict=False)):
        place = as_count(given)
        place = where(place < 0, place + length, place)
        short_repr = as_real(given) if given.is_unsigned else given
        message = f"index must be within the length of axis {axis}"
        raise_if(~place.below(length), message, short_repr, error=IndexError)
        flat = flat * length + place
    return flat


@traced(_params_type)
def _params_at(made: DistributionType, source: TypeSpec, params: _Params, index: Lanes) -> _Params:
    return tuple(
        Memory.at(param, F64 if kind == "F" else I64).load(index) if kind.isupper() else param
        for kind, param in zip(source.kinds, params[-len(source.kinds) :], strict=True)
    )


@jit_inlined
def _element(made: DistributionType, source: TypeSpec, dist: Any, index: tuple[int, ...]) -> Any:
    flat = _flat_index(dist._params, index)
    return assembled(made, dist, flat, _params_at(made, source, dist._params, flat))


@compiled_function(operator.getitem, DistributionArrayType)
def _resolve_element(a: RuntimeArg, b: RuntimeArg) -> Call:
    is_tuple = isinstance(type_of(b), types.BaseTuple)
    kinds = type_of(b) if is_tuple else [type_of(b)]
    if len(kinds) != a.typ.ndim or not all(isinstance(kind, types.Integer) for kind in kinds):
        raise TypeError(f"index must be {a.typ.ndim} integers, one an axis, got {type_of(b)}")
    source = a.typ.outline
    made = DistributionType(source._replace(kinds=source.kinds.lower()))
    return _element, Static(made), Static(source), a, b if is_tuple else (b,)
