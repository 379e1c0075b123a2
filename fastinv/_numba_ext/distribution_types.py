"""numba's types for distributions, and their ways in and out of compiled code."""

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
from .._laws.family_from_pdf import FamilyMember, FittedFamily
from .._laws.truncated import Truncated
from .stored_types import StoredType

# What the field `index` holds, unless the law is that element of the parent's array.
THE_PARENT, BUILT = -1, -2
_KEPT_ALIVE: list[object] = []  # globals whose tables compiled code points into


def _letter(param: Any) -> str:
    """Return a parameter's letter in `TypeSpec.kinds`."""
    if isinstance(param, ArrayOperand):
        return param.dtype.kind.upper()
    return "i" if isinstance(param, int) else "f"


class TypeSpec(NamedTuple):
    """All that compiled code is specialized on. `kinds` has a letter a parameter, as a kernel's."""

    label: str
    law: Law
    kinds: str
    # A family, truncated or not, and its own law, whose parameters are the last of `law`'s.
    family: type[Family | FamilyMember] | None = None
    family_law: Law | None = None
    family_count: int = 0
    is_truncated: bool = False
    has_cdf: bool = True  # on lanes; some laws work these out in Python
    has_density: bool = True

    def family_params(self, params: tuple[Any, ...]) -> tuple[Any, ...]:
        """Return the family's own parameters, which follow those of any truncation."""
        return params[-self.family_count :]

    @staticmethod
    def of(dist: Distribution, law: Law, params: tuple[Any, ...]) -> "TypeSpec":
        outline, cls = TypeSpec(dist._label, law, "".join(map(_letter, params))), type(dist)
        base = dist._base if isinstance(dist, Truncated) else dist
        if isinstance(base, Family | FamilyMember):
            family = next(c for c in type(base).__mro__ if {"_ranges", "_rebuilt"} & {*vars(c)})
            return outline._replace(
                family=family,
                family_law=base._exact.law,
                family_count=len(base._exact.params),
                is_truncated=base is not dist,
            )
        return outline._replace(
            has_cdf=cls._tail in (Distribution._tail, Discrete._tail),
            has_density=cls._log_density in (Statistics._log_density, Discrete._log_density),
        )


class _SpecializedType(StoredType):
    """The same for all parameter values, so that new ones compile nothing."""

    def __init__(self, outline: TypeSpec, ndim: int = 0) -> None:
        self.outline, self.ndim = outline, ndim
        # An array's shape comes first, and then each parameter or the address of its values.
        kinds = [types.float64 if k == "f" else types.int64 for k in "i" * ndim + outline.kinds]
        self.params = types.Tuple(kinds)
        # numba tells types apart by name and prints it in errors, so the law goes in as a digest.
        digest = hashlib.sha256(repr(outline).encode()).hexdigest()[:16]
        mark = f" {NEVER_CACHED}" if NEVER_CACHED in repr(outline) else ""
        axes = f"[{', '.join(':' * ndim)}]" if ndim else ""
        super().__init__(f"{outline.label}{axes}#{digest}{mark}", outline, ndim)


class DistributionType(_SpecializedType):
    """With scalar parameters. Compiled functions annotate their distributions with it."""


class DistributionArrayType(_SpecializedType):
    """With array parameters. It can only be indexed."""


class FamilyType(_SpecializedType):
    """Of a fitted family. Its parameters are its table and the ends of its range."""


@register_model(FamilyType)
@register_model(DistributionType)
@register_model(DistributionArrayType)
class _Model(models.StructModel):
    def __init__(self, manager: Any, typ: _SpecializedType) -> None:
        owner = types.MemInfoPointer(types.voidptr)  # keeps the parent, and so its tables, alive
        members = {"owner": owner, "parent": types.voidptr, "index": types.int64}
        super().__init__(manager, typ, [*members.items(), ("params", typ.params)])


make_attribute_wrapper(_SpecializedType, "params", "_params")


@intrinsic
def assembled(typing_context: Any, static: Any, source: Any, index: Any, params: Any) -> Any:
    """A distribution of the type that `static` holds, which borrows the parent of any `source`."""
    typ = static.value

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dist = cgutils.create_struct_proxy(typ)(context, builder)
        if source != types.none:
            other = cgutils.create_struct_proxy(source)(context, builder, values[1])
            dist.owner, dist.parent = other.owner, other.parent
        dist.index, dist.params = values[2:]
        return dist._getvalue()

    return typ(static, source, types.int64, typ.params), codegen


@typeof_impl.register(Distribution)
def _typeof(dist: Distribution, context: Any) -> Any:
    if not isinstance(dist._jit_type, _SpecializedType):
        if require_built(dist)._finish:
            raise TypeError(
                "inside @njit a distribution must have values that an int64 or a float64 holds, "
                f"and no plain Python function, got {checks.short_repr(dist)}"
            )
        law, params = dist._compiled()

        def as_word(param: Any) -> Any:
            if not isinstance(param, ArrayOperand):
                return param
            return Address(
                np.ascontiguousarray(np.broadcast_to(param.array, dist._batch), param.dtype)
            )

        dist._jit_params = (*dist._batch, *map(as_word, params))
        kind = DistributionArrayType if dist._batch else DistributionType
        dist._jit_type = kind(TypeSpec.of(dist, law, params), len(dist._batch))
    return dist._jit_type


@typeof_impl.register(FittedFamily)
def _typeof_family(family: FittedFamily, context: Any) -> Any:
    if not isinstance(family._jit_type, _SpecializedType):
        member = require_built(family(family.over[0]))
        family._jit_params = family._table, *family.over
        family._jit_type = FamilyType(TypeSpec.of(member, *member._exact)._replace(kinds="iff"))
    return family._jit_type


@unbox(_SpecializedType)
def _unbox(typ: Any, obj: Any, c: Any) -> Any:
    attribute = c.pyapi.object_getattr_string(obj, "_jit_params")
    params = c.unbox(typ.params, attribute)
    c.pyapi.decref(attribute)
    dist = cgutils.create_struct_proxy(typ)(c.context, c.builder)
    dist.parent = c.builder.bitcast(obj, cgutils.voidptr_t)
    dist.owner = c.pyapi.nrt_meminfo_new_from_pyobject(dist.parent, obj)
    dist.index, dist.params = dist.index.type(THE_PARENT), params.value
    return NativeValue(dist._getvalue(), params.is_error)


def _as_python(outline: TypeSpec, parent: Any, index: int, params: tuple[float, ...]) -> object:
    if index != BUILT:
        return parent if index == THE_PARENT else parent[np.unravel_index(index, parent._batch)]
    assert outline.family
    base = outline.family._rebuilt(parent, outline.family_params(params))
    if not outline.is_truncated:
        return base
    low, high, *_ = params  # A truncation's parameters start with its interval.
    return base.truncate(low, high)


@box(_SpecializedType)
def _box(typ: Any, value: Any, c: Any) -> Any:
    dist, python = cgutils.create_struct_proxy(typ)(c.context, c.builder, value), c.pyapi
    parent = c.builder.bitcast(dist.parent, python.pyobj)
    parent = c.builder.select(cgutils.is_null(c.builder, parent), python.borrow_none(), parent)
    constants = (python.unserialize(python.serialize_object(x)) for x in (_as_python, typ.outline))
    make, outline, index, params = made = (
        *constants,
        c.box(types.int64, dist.index),
        c.box(typ.params, dist.params),
    )
    result = python.call_function_objargs(make, [outline, parent, index, params])
    for each in made:
        python.decref(each)
    c.context.nrt.decref(c.builder, typ, value)
    return result


@lower_constant(_SpecializedType)
def _global(context: Any, builder: Any, typ: Any, value: Distribution) -> Any:
    def address(number: int) -> Any:  # also tells numba that this code cannot be cached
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
