"""numba's types for generators and distributions, and the ways in and out of compiled code.

Type names carry the package's source stamp, so a user's `cache=True` never outlives an upgrade.
"""

import hashlib
import math
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.core.typeconv import Conversion
from numba.extending import (
    NativeValue,
    box,
    make_attribute_wrapper,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from .. import _checks as checks
from .._compiler.memory import Address
from .._compiler.stamp import NEVER_CACHED
from .._core.distribution import Distribution, require_built
from .._engine.law import Law
from .._generator.generator import Generator
from .._stream.seeding import state_of
from .stored_types import StoredType

STATE = types.Array(types.uint64, 1, "C")
_FROZEN: list[Distribution] = []  # globals whose tables compiled code points into


class GeneratorType(StoredType):
    """Compiled functions annotate their generators with it, as with the class below."""

    def __init__(self) -> None:
        super().__init__("Generator")

    def can_convert_to(self, typing_context: Any, other: types.Type) -> Conversion | None:
        """Where a signature or a jitclass names NumPy's type; see `numpy_type.py`."""
        return Conversion.unsafe if isinstance(other, types.NumPyRandomGeneratorType) else None


class DistributionType(StoredType):
    """The same for all parameter values, so that new ones compile nothing."""

    def __init__(self, label: str, law: Law, params: types.BaseTuple) -> None:
        self.law, self.params = law, params
        # numba tells types apart by name and prints it in errors, so the law goes in as a digest.
        code = f"{law!r} {params}"
        digest = hashlib.sha256(code.encode()).hexdigest()[:16]
        mark = f" {NEVER_CACHED}" if NEVER_CACHED in code else ""
        super().__init__(f"{label}#{digest}{mark}", label, law, params)


GENERATOR = GeneratorType()


@register_model(GeneratorType)
class _GeneratorModel(models.StructModel):
    def __init__(self, manager: Any, typ: Any) -> None:
        # The words keep the parent alive. A substream that compiled code made has none.
        super().__init__(manager, typ, [("words", STATE), ("parent", types.voidptr)])


@register_model(DistributionType)
class _DistributionModel(models.StructModel):
    def __init__(self, manager: Any, typ: Any) -> None:
        owner = types.MemInfoPointer(types.voidptr)  # keeps the object, and so its tables, alive
        members = [("owner", owner), ("parent", types.voidptr), ("params", typ.params)]
        super().__init__(manager, typ, members)


make_attribute_wrapper(GeneratorType, "words", "_words")
make_attribute_wrapper(DistributionType, "params", "_params")


@typeof_impl.register(Generator)
def _typeof_generator(rng: Generator, context: Any) -> Any:
    state_of(rng)  # which refuses one that has no words
    return GENERATOR


@typeof_impl.register(Distribution)
def _typeof_distribution(dist: Distribution, context: Any) -> Any:
    if not isinstance(dist._jit_type, DistributionType):
        require_built(dist)
        if dist._batch or dist._finish:
            raise TypeError(
                "inside @njit a distribution must have scalar parameters, values that an int64 or "
                f"a float64 holds, and no plain Python function, got {checks.shown(dist)}"
            )
        bound = dist._fastest(math.inf)
        dist._jit_params = bound.params
        kinds = [types.int64 if isinstance(p, int) else types.float64 for p in bound.params]
        dist._jit_type = DistributionType(dist._label, bound.law, types.Tuple(kinds))
    return dist._jit_type


@unbox(GeneratorType)
def _unbox_generator(typ: Any, obj: Any, c: Any) -> Any:
    array = c.pyapi.object_getattr_string(obj, "_words")
    native, both = c.unbox(STATE, array), c.pyapi.tuple_pack([obj, array])
    rng = cgutils.create_struct_proxy(typ)(c.context, c.builder)
    words = c.context.make_array(STATE)(c.context, c.builder, native.value)
    rng.parent = c.builder.bitcast(obj, cgutils.voidptr_t)
    words.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(rng.parent, both)
    rng.words = words._getvalue()
    c.context.nrt.decref(c.builder, STATE, native.value)
    c.pyapi.decref(both)
    c.pyapi.decref(array)
    return NativeValue(rng._getvalue(), native.is_error)


def _box_parent(typ: Any, value: Any, c: Any) -> Any:
    struct = cgutils.create_struct_proxy(typ)(c.context, c.builder, value)
    parent = c.builder.bitcast(struct.parent, c.pyapi.pyobj)
    c.pyapi.incref(parent)
    c.context.nrt.decref(c.builder, typ, value)
    return parent


@box(GeneratorType)
def _box_generator(typ: Any, value: Any, c: Any) -> Any:
    rng = cgutils.create_struct_proxy(typ)(c.context, c.builder, value)
    boxed = cgutils.alloca_once(c.builder, c.pyapi.pyobj)
    with c.builder.if_else(cgutils.is_null(c.builder, rng.parent)) as (is_new, is_known):
        with is_known:
            c.builder.store(_box_parent(typ, value, c), boxed)
        with is_new:
            words = c.box(STATE, rng.words)
            make = c.pyapi.unserialize(c.pyapi.serialize_object(Generator._of_words))
            c.builder.store(c.pyapi.call_function_objargs(make, [words]), boxed)
            c.pyapi.decref(make)
            c.pyapi.decref(words)
    return c.builder.load(boxed)


@unbox(DistributionType)
def _unbox_distribution(typ: Any, obj: Any, c: Any) -> Any:
    attribute = c.pyapi.object_getattr_string(obj, "_jit_params")
    params = c.unbox(typ.params, attribute)
    c.pyapi.decref(attribute)
    dist = cgutils.create_struct_proxy(typ)(c.context, c.builder)
    dist.parent = c.builder.bitcast(obj, cgutils.voidptr_t)
    dist.owner = c.pyapi.nrt_meminfo_new_from_pyobject(dist.parent, obj)
    dist.params = params.value
    return NativeValue(dist._getvalue(), params.is_error)


box(DistributionType)(_box_parent)


@lower_constant(DistributionType)
def _global_distribution(context: Any, builder: Any, typ: Any, value: Distribution) -> Any:
    def address(number: int) -> Any:  # also tells numba that this code cannot be cached
        return context.add_dynamic_addr(builder, number, info="fastinv distribution")

    _FROZEN.append(value)
    items = [
        builder.ptrtoint(address(int(param)), cgutils.intp_t)
        if isinstance(param, Address)
        else context.get_constant(kind, param)
        for kind, param in zip(typ.params, value._jit_params, strict=True)
    ]
    dist = cgutils.create_struct_proxy(typ)(context, builder)
    dist.parent, dist.params = address(id(value)), context.make_tuple(builder, typ.params, items)
    return dist._getvalue()


@lower_constant(GeneratorType)
def _global_generator(context: Any, builder: Any, typ: Any, value: Generator) -> Any:
    raise TypingError("pass a fastinv Generator as an argument: numba freezes globals")
