"""numba's types for distributions, and their conversion to and from Python objects.

In compiled code a distribution has two parts. Its law is in its numba type, as a `TypeSpec`, and
decides which code is compiled. Its parameters are a tuple of numbers at run time, with any table as
an address. So new parameter values compile nothing, and `building.py` can construct, index or
truncate a distribution just by computing another tuple.

The run-time struct also points to the *parent*: the Python object that the distribution came from,
if any, which owns the tables. The package's docstring defines boxing and unboxing.

A *law* is a distribution's mathematics with no parameter values. An `ArrayOperand` is a parameter
given as an array, and `dist._batch` is the common shape of those. An `Address` is an array's
address as an `int` that keeps the array alive.
"""

import hashlib
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    box,
    intrinsic,
    make_attribute_wrapper,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from .. import _checks as checks
from .._compiler.cache import NEVER_CACHED
from .._compiler.memory import Address
from .._engine.law import Law
from .._engine.plan import ArrayOperand
from .._laws.base.distribution import Distribution, require_built
from .._laws.base.family import Family
from .._laws.base.statistics import Statistics
from .._laws.discrete import Discrete
from .._laws.tabulated import RowLaw
from .._laws.truncated import Truncated
from .._laws.user_family import FamilyMember, UserFamily
from .stored_types import StoredType

# The struct's field `index` says how to get the Python object back. It is the parent itself, or it
# must be built from its parameters, or (from 0 up) it is the parent's element at that flat index.
THE_PARENT, BUILT = -1, -2
# Compiled code points into the tables of these distributions, which it used as globals.
_KEPT_ALIVE: list[object] = []


def _letter(param: Any) -> str:
    """Return a parameter's letter in `TypeSpec.kinds`."""
    if isinstance(param, ArrayOperand):
        return param.dtype.kind.upper()
    return "i" if isinstance(param, int) else "f"


class TypeSpec(NamedTuple):
    """All that compiled code knows about a distribution at compile time.

    `label` names it in messages. `kinds` has a letter for each parameter of `law`: "f" for a
    float64, "i" for an int64 or a table's address, and a capital for the address of an array of
    such values.
    """

    label: str
    law: Law
    kinds: str
    # These are set for a member of a family or for a table, truncated or not: the class, the law
    # before any truncation, and the number of that law's parameters, which come last in `kinds`.
    family: type[Any] | None = None
    family_law: Law | None = None
    family_param_count: int = 0
    is_truncated: bool = False
    # These are false if the distribution computes the function in Python, and not by its law.
    has_cdf: bool = True
    has_density: bool = True

    def family_params(self, params: tuple[Any, ...]) -> tuple[Any, ...]:
        """Return the family's own parameters, which follow those of any truncation."""
        return params[-self.family_param_count :]

    @staticmethod
    def of(dist: Distribution, law: Law, params: tuple[Any, ...]) -> "TypeSpec":
        """Describe a distribution that compiled code will run as `law` with `params`."""
        type_spec = TypeSpec(dist._label, law, "".join(map(_letter, params)))
        base = dist._base if isinstance(dist, Truncated) else dist
        # This finds the class that defines the parameters, skipping subclasses that only add
        # behaviour.
        family = next((c for c in type(base).__mro__ if {"_ranges", "_rebuilt"} & {*vars(c)}), None)
        if family:
            type_spec = type_spec._replace(
                family=family,
                family_law=base._exact.law,
                family_param_count=len(base._exact.params),
                is_truncated=base is not dist,
            )
        if isinstance(base, Family | FamilyMember):
            return type_spec
        # Only these implementations of the two methods use the law.
        cls = type(base)
        return type_spec._replace(
            has_cdf=cls._tail in (Distribution._tail, Discrete._tail),
            has_density=cls._log_density in (Statistics._log_density, Discrete._log_density)
            or isinstance(base._exact.law, RowLaw),
        )


class _SpecializedType(StoredType):
    """The base of the numba types that hold a `TypeSpec`.

    `ndim` is the number of axes of the array parameters. `params` is the type of the run-time
    tuple.
    """

    def __init__(self, type_spec: TypeSpec, ndim: int = 0) -> None:
        self.type_spec, self.ndim = type_spec, ndim
        # An array's shape comes first, and then each parameter or the address of its values.
        kinds = [types.float64 if k == "f" else types.int64 for k in "i" * ndim + type_spec.kinds]
        self.params = types.Tuple(kinds)
        # numba tells types apart by name and prints it in errors, so the law goes in as a digest.
        # Its 64 bits are ample for the laws of one program.
        digest = hashlib.sha256(repr(type_spec).encode()).hexdigest()[:16]
        # The digest would hide the mark of a user's code, which the caches look for in the name.
        mark = f" {NEVER_CACHED}" if NEVER_CACHED in repr(type_spec) else ""
        axes = f"[{', '.join(':' * ndim)}]" if ndim else ""
        super().__init__(f"{type_spec.label}{axes}#{digest}{mark}", type_spec, ndim)


class DistributionType(_SpecializedType):
    """The type of a distribution with scalar parameters."""


class DistributionArrayType(_SpecializedType):
    """The type of a distribution with array parameters, which can only be indexed."""


class FamilyType(_SpecializedType):
    """The type of a `UserFamily`, whose parameters are its table and the ends of its range."""


@register_model(FamilyType)
@register_model(DistributionType)
@register_model(DistributionArrayType)
class _Model(models.StructModel):
    """The struct that holds a distribution at run time."""

    def __init__(self, manager: Any, typ: _SpecializedType) -> None:
        # numba counts references to `owner`, which keeps the parent and its tables alive.
        owner = types.MemInfoPointer(types.voidptr)
        members = {"owner": owner, "parent": types.voidptr, "index": types.int64}
        super().__init__(manager, typ, [*members.items(), ("params", typ.params)])


make_attribute_wrapper(_SpecializedType, "params", "_params")


@intrinsic
def assembled(typing_context: Any, static: Any, source: Any, index: Any, params: Any) -> Any:
    """Return a distribution of the type that `static` holds, with this `index` and `params`.

    It shares the parent of the distribution `source`, or has none if that is None. No reference is
    counted, so this is for `@jit_inlined` functions, whose callers count one.
    """
    typ = static.value

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, source_value, index_value, params_value = values
        dist = cgutils.create_struct_proxy(typ)(context, builder)  # Its fields start as zeros.
        if source != types.none:
            other = cgutils.create_struct_proxy(source)(context, builder, source_value)
            dist.owner, dist.parent = other.owner, other.parent
        dist.index, dist.params = index_value, params_value
        return dist._getvalue()

    return typ(static, source, types.int64, typ.params), codegen


@typeof_impl.register(Distribution)
def _typeof(dist: Distribution, context: Any) -> Any:
    """Return a distribution's numba type, and keep it and the run-time parameters on the object.

    numba calls this before it unboxes an argument or freezes a global, so both can rely on
    `_jit_params`.
    """
    if not isinstance(dist._jit_type, _SpecializedType):
        # `_finish` is a step in Python that is applied to the kernel's results.
        if require_built(dist)._finish:
            raise TypeError(
                "inside @njit a distribution must have values that an int64 or a float64 holds, "
                f"and no plain Python function, got {checks.short_repr(dist)}"
            )
        law, params = dist._compiled()

        def as_word(param: Any) -> Any:
            """Return a scalar as it is, and an array as the address of its broadcast values."""
            if not isinstance(param, ArrayOperand):
                return param
            return Address(
                np.ascontiguousarray(np.broadcast_to(param.array, dist._batch), param.dtype)
            )

        dist._jit_params = (*dist._batch, *map(as_word, params))
        kind = DistributionArrayType if dist._batch else DistributionType
        dist._jit_type = kind(TypeSpec.of(dist, law, params), len(dist._batch))
    return dist._jit_type


@typeof_impl.register(UserFamily)
def _typeof_family(family: UserFamily, context: Any) -> Any:
    """Return a fitted family's numba type, which has the law that all its members share."""
    if not isinstance(family._jit_type, _SpecializedType):
        # Any member shows the law, so this takes the one at the low end of the range.
        member = require_built(family(family.over[0]))
        family._jit_params = family._table, *family.over
        # The letters are for the table's address and the two ends of the range.
        family._jit_type = FamilyType(TypeSpec.of(member, *member._exact)._replace(kinds="iff"))
    return family._jit_type


@unbox(_SpecializedType)
def _unbox(typ: Any, obj: Any, c: Any) -> Any:
    """Emit the conversion of a Python distribution to its struct, with the object as the parent."""
    attribute = c.pyapi.object_getattr_string(obj, "_jit_params")
    params = c.unbox(typ.params, attribute)
    c.pyapi.decref(attribute)
    dist = cgutils.create_struct_proxy(typ)(c.context, c.builder)
    dist.parent = c.builder.bitcast(obj, cgutils.voidptr_t)
    dist.owner = c.pyapi.nrt_meminfo_new_from_pyobject(dist.parent, obj)
    dist.index, dist.params = dist.index.type(THE_PARENT), params.value
    return NativeValue(dist._getvalue(), params.is_error)


def _as_python(type_spec: TypeSpec, parent: Any, index: int, params: tuple[float, ...]) -> object:
    """Return the Python object for the fields of a distribution's struct."""
    if index != BUILT:
        return parent if index == THE_PARENT else parent[np.unravel_index(index, parent._batch)]
    assert type_spec.family
    base = type_spec.family._rebuilt(parent, type_spec.family_params(params))
    if not type_spec.is_truncated:
        return base
    low, high, *_ = params  # A truncation's parameters start with its interval.
    return base.truncate(low, high)


@box(_SpecializedType)
def _box(typ: Any, value: Any, c: Any) -> Any:
    """Emit a call of `_as_python`, and release the struct's reference to its parent."""
    dist, python = cgutils.create_struct_proxy(typ)(c.context, c.builder, value), c.pyapi
    parent = c.builder.bitcast(dist.parent, python.pyobj)
    parent = c.builder.select(cgutils.is_null(c.builder, parent), python.borrow_none(), parent)
    constants = (
        python.unserialize(python.serialize_object(x)) for x in (_as_python, typ.type_spec)
    )
    make, type_spec, index, params = made = (
        *constants,
        c.box(types.int64, dist.index),
        c.box(typ.params, dist.params),
    )
    result = python.call_function_objargs(make, [type_spec, parent, index, params])
    for each in made:
        python.decref(each)
    c.context.nrt.decref(c.builder, typ, value)
    return result


@lower_constant(_SpecializedType)
def _global(context: Any, builder: Any, typ: Any, value: Distribution) -> Any:
    """Emit the struct of a distribution that is a global, which numba treats as a constant."""

    def address(number: int) -> Any:
        """Emit an address in this process, which also tells numba not to cache the code."""
        return context.add_dynamic_addr(builder, number, info="fastinv distribution")

    _KEPT_ALIVE.append(value)
    items = [
        builder.ptrtoint(address(int(param)), cgutils.intp_t)
        if isinstance(param, Address)
        else context.get_constant(kind, param)
        for kind, param in zip(typ.params, value._jit_params, strict=True)
    ]
    dist = cgutils.create_struct_proxy(typ)(context, builder)
    dist.parent, dist.params = address(id(value)), context.make_tuple(builder, typ.params, items)
    dist.index = dist.index.type(THE_PARENT)
    return dist._getvalue()
