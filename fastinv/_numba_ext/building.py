"""Making distributions inside `@njit`: constructors, fitted families, `truncate` and indexing.

In compiled code a distribution is a flat tuple of parameters, and its law is part of its numba type
(see `distribution_types.py`). So making one is arithmetic on that tuple, and allocates nothing.
Each operation has three parts:

- A `_resolve_` function runs when numba types the call. It checks the arguments' types, works
  out `result_type`, and returns the function to call followed by its arguments. A `Static`
  argument is a compile-time constant, and a `RuntimeArg` is one that the user's code passes.
- A `@traced` formula checks the values at run time and computes the new parameters.
- A `@jit_inlined` function, the one that is called, gives those to `assembled`. The result
  borrows the Python object, if any, that keeps its tables alive.

`source` is the `TypeSpec` of the distribution that an operation starts from. Its `kinds` has a
letter for each parameter: "i" or "f" for an int64 or float64, and a capital for the address of an
array of them.

A *law* is a distribution's mathematics with no parameter values, and `BUILT` marks a distribution
that has no Python object yet. `Lanes` are the values of a traced formula (see
`_compiler/lanes.py`), here always one number each.
"""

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
from .._laws.truncated_law import FAULT_MESSAGES, Fault, measured, truncated_law
from .._laws.user_family import UserFamily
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


def _params_type(result_type: Static, *rest: types.Type) -> types.Type:
    """Return numba's type for the result of a formula here: the parameters of `result_type`."""
    return result_type.value.params


@traced(_params_type)
def _checked(result_type: DistributionType, limits: Limits, given: _Params) -> _Params:
    """Return a family's parameters, or raise if one is out of range. A rate becomes a scale."""
    params = limits.checked(given)
    return (1 / params[0],) if "rate" in limits.ranges else params


@jit_inlined
def _construct(result_type: DistributionType, limits: Limits, given: tuple[float, ...]) -> Any:
    # None means that no Python object owns a part of it.
    return assembled(result_type, None, BUILT, _checked(result_type, limits, given))


def _resolve_constructor(
    family: type[Family], rate: RuntimeArg | None = None, **given: Any
) -> Call:
    """Resolve a call such as `Normal(loc, scale)`. Only `Exponential` has a `rate`."""
    limits = Limits(family._ranges, family._rule)
    if rate is not None:
        if isinstance(given["scale"], RuntimeArg):
            raise ValueError("give scale or rate but not both")
        limits, given = Limits({"rate": RATE}, rule=None), {"rate": rate}
    for name, argument in given.items():
        require(name, argument, NUMBER, "a number")
    example = family._example()  # Only the types of its parameters matter.
    # `_exact` is the law and its parameters, in the form that needs no table built on demand.
    result_type = DistributionType(TypeSpec.of(example, *example._exact))
    return _construct, Static(result_type), Static(limits), tuple(given.values())


# Every public family can be constructed in compiled code.
for _name, _module in fastinv._MODULES.items():
    if _module.startswith("_laws.families."):
        compiled_function(_family := getattr(fastinv, _name))(
            partial(_resolve_constructor, _family)
        )


@traced(_params_type)
def _member_params(
    result_type: DistributionType, is_float32: bool, params: _Params, value: Lanes
) -> _Params:
    """Return the parameters of a fitted family's member, or raise if `value` is out of range."""
    (table, low, high), value = params, as_real(value)
    if is_float32:  # As in Python, an end of the range that float32 rounded outward is that end.
        is_end = (value == low.to(F32).to(F64)) | (value == high.to(F32).to(F64))
        value = where(
            is_end & (value != 0) & (abs(value) < math.inf), clamp(value, low, high), value
        )
    is_inside = (value >= low) & (value <= high)
    raise_if(~is_inside, "value must be within the range that the family is fitted over", value)
    return table, value


@jit_inlined
def _member(result_type: DistributionType, is_float32: bool, family: Any, value: float) -> Any:
    return assembled(
        result_type, family, BUILT, _member_params(result_type, is_float32, family._params, value)
    )


@compiled_method(FamilyType, UserFamily.__call__)
def _resolve_member(family: RuntimeArg, value: RuntimeArg) -> Call:
    """Resolve `family(value)`, for a family that was fitted in Python."""
    require("value", value, NUMBER, "a number")
    # A member's parameters are the address of the family's table, and the value.
    result_type = DistributionType(family.typ.type_spec._replace(kinds="if"))
    return _member, Static(result_type), Static(type_of(value) == types.float32), family, value


def as_count(x: Lanes) -> Lanes:
    """Return `x` rounded down to an int64, saturating at the ends of that type."""
    if x.is_float:
        return floor_to_count(x)
    # Comparisons are signed, so a uint64 from 2**63 up reads as negative.
    return where(x < 0, INT64_MAX, x) if x.is_unsigned else x.to(I64)


@traced(_params_type)
def _truncated_params(
    result_type: DistributionType, source: TypeSpec, params: _Params, low: Lanes, high: Lanes
) -> _Params:
    """Return the parameters of a truncated family, or raise the error that Python would.

    Whether or not the source is truncated already, the family's parameters are the last of
    `params`.
    """
    law, family_params = source.family_law, source.family_params(params)
    assert law
    bounds = within("low", low, NOT_NAN), within("high", high, NOT_NAN)
    raise_if(bounds[0] > bounds[1], "low must be at most high", *bounds)
    if law.integer:
        low, high = as_count(ceil(low) if low.is_float else low), as_count(high)
    else:
        low, high = bounds
    if source.is_truncated:  # A second truncation takes the intersection of the intervals.
        least, most = source.law.support(*params)
        low, high = maximum(low, least), minimum(high, most)
    # `measured` gives the bounds with their probabilities, and a code for why they are unusable.
    interval, fault = measured(law, low, high, family_params)
    with when_any(fault != int(Fault.NONE)):
        for kind, message in FAULT_MESSAGES.items():
            raise_if(fault == int(kind), message, *bounds)
    # `joined` lists the truncated law's parameters in order. For some laws those include a table's
    # address, which is 0 here because compiled code allocates nothing.
    no_table = constant(0)
    return truncated_law(law, for_arrays=False).joined(interval, no_table, family_params)


@jit_inlined
def _truncate(
    result_type: DistributionType, source: TypeSpec, dist: Any, low: float, high: float
) -> Any:
    return assembled(
        result_type, dist, BUILT, _truncated_params(result_type, source, dist._params, low, high)
    )


@compiled_method(DistributionArrayType, Distribution.truncate)
def _refuse_truncate(dist: RuntimeArg, low: Any, high: Any) -> Call:
    """Refuse `truncate` of an array of laws, whose result would need new arrays."""
    raise TypeError("a distribution with array parameters must be indexed first, as in dist[i]")


@compiled_method(DistributionType, Distribution.truncate)
def _resolve_truncate(dist: RuntimeArg, low: Any, high: Any) -> Call:
    """Resolve `dist.truncate(low, high)`, for a family or a table, truncated or not."""
    source = dist.typ.type_spec
    if not source.family:
        raise TypeError(f"a {source.label} is truncated by a new table, so do that in Python")
    require("low", low, NUMBER, "a number")
    require("high", high, NUMBER, "a number")
    law = truncated_law(source.family_law, for_arrays=False)
    kinds = law.own_kinds + source.kinds[-source.family_param_count :]
    label = source.label if source.is_truncated else f"{source.label}.truncate"
    spec = source._replace(label=label, law=law, kinds=kinds, is_truncated=True)
    return _truncate, Static(DistributionType(spec)), Static(source), dist, low, high


@traced(int)
def _flat_index(params: _Params, index: _Params) -> Lanes:
    """Return the offset of `index` in C order, or raise an IndexError.

    The parameters of an array of laws begin with its shape. A negative index counts from the end.
    """
    flat = constant(0)
    for axis, (length, given) in enumerate(zip(params, index, strict=False)):
        offset = as_count(given)
        offset = where(offset < 0, offset + length, offset)
        reported = as_real(given) if given.is_unsigned else given
        message = f"index must be within the length of axis {axis}"
        # `below` compares as unsigned, so it also refuses an offset that is still negative.
        raise_if(~offset.below(length), message, reported, error=IndexError)
        flat = flat * length + offset
    return flat


@traced(_params_type)
def _params_at(
    result_type: DistributionType, source: TypeSpec, params: _Params, index: Lanes
) -> _Params:
    """Return the scalar parameters of the law at the flat `index` of an array of laws."""
    return tuple(
        Memory.at(param, F64 if kind == "F" else I64).load(index) if kind.isupper() else param
        for kind, param in zip(source.kinds, params[-len(source.kinds) :], strict=True)
    )


@jit_inlined
def _element(
    result_type: DistributionType, source: TypeSpec, dist: Any, index: tuple[int, ...]
) -> Any:
    flat = _flat_index(dist._params, index)
    return assembled(result_type, dist, flat, _params_at(result_type, source, dist._params, flat))


@compiled_function(operator.getitem, DistributionArrayType)
def _resolve_element(a: RuntimeArg, b: RuntimeArg) -> Call:
    """Resolve `a[b]`, for an array of laws and an integer for each axis."""
    is_tuple = isinstance(type_of(b), types.BaseTuple)
    index_types = type_of(b) if is_tuple else [type_of(b)]
    if len(index_types) != a.typ.ndim or not all(isinstance(t, types.Integer) for t in index_types):
        raise TypeError(f"index must be {a.typ.ndim} integers, one an axis, got {type_of(b)}")
    source = a.typ.type_spec
    result_type = DistributionType(source._replace(kinds=source.kinds.lower()))
    return _element, Static(result_type), Static(source), a, b if is_tuple else (b,)
