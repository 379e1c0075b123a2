"""numba's type for `Generator`, and its conversion to and from the Python object.

In compiled code a generator is a struct with its state array and its *parent*, the Python object
that it came from. The array is shared and not copied, so draws in compiled code advance the Python
generator. Other modules add the methods. The package's docstring defines boxing and unboxing.

A *meminfo* is the record in which numba counts the references to an array's memory. In boxing and
unboxing, `c` is numba's bundle of the IR builder, the target context and CPython's API.
"""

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

from .._generator.generator import Generator
from .._stream.seeding import state_of
from .stored_types import StoredType

STATE = types.Array(types.uint64, ndim=1, layout="C")


class GeneratorType(StoredType):
    """The numba type of every `Generator`. Our compiled functions also use it as an annotation."""

    def __init__(self) -> None:
        super().__init__("Generator")

    def can_convert_to(self, typing_context: Any, other: types.Type) -> Conversion | None:
        """Allow a generator where a signature or a jitclass names NumPy's; see `numpy_type.py`."""
        return Conversion.unsafe if isinstance(other, types.NumPyRandomGeneratorType) else None


GENERATOR = GeneratorType()


@register_model(GeneratorType)
class _GeneratorModel(models.StructModel):
    """The struct that holds a generator at run time."""

    def __init__(self, manager: Any, typ: Any) -> None:
        # The array keeps the parent alive. A generator made in compiled code has a null parent.
        super().__init__(manager, typ, [("stream_state", STATE), ("parent", types.voidptr)])


make_attribute_wrapper(GeneratorType, "stream_state", "_stream_state")


@typeof_impl.register(Generator)
def _typeof_generator(rng: Generator, context: Any) -> Any:
    # This raises for a generator that has no state.
    state_of(rng)
    return GENERATOR


@unbox(GeneratorType)
def _unbox_generator(typ: Any, obj: Any, c: Any) -> Any:
    """Emit the conversion of a Python generator to its struct.

    The array's meminfo is replaced by one that owns both the generator and the array. So one
    reference count keeps both alive, even if the generator is given another array.
    """
    array = c.pyapi.object_getattr_string(obj, "_stream_state")
    native, both = c.unbox(STATE, array), c.pyapi.tuple_pack([obj, array])
    rng = cgutils.create_struct_proxy(typ)(c.context, c.builder)
    stream_state = c.context.make_array(STATE)(c.context, c.builder, native.value)
    rng.parent = c.builder.bitcast(obj, cgutils.voidptr_t)
    stream_state.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(rng.parent, both)
    rng.stream_state = stream_state._getvalue()
    c.context.nrt.decref(c.builder, STATE, native.value)
    c.pyapi.decref(both)
    c.pyapi.decref(array)
    return NativeValue(rng._getvalue(), native.is_error)


def _box_parent(typ: Any, value: Any, c: Any) -> Any:
    """Emit code that returns a new reference to the parent, and releases the struct."""
    struct = cgutils.create_struct_proxy(typ)(c.context, c.builder, value)
    parent = c.builder.bitcast(struct.parent, c.pyapi.pyobj)
    c.pyapi.incref(parent)
    c.context.nrt.decref(c.builder, typ, value)
    return parent


@box(GeneratorType)
def _box_generator(typ: Any, value: Any, c: Any) -> Any:
    """Emit code that returns the parent or, if there is none, a new `Generator` on the state."""
    rng = cgutils.create_struct_proxy(typ)(c.context, c.builder, value)
    boxed = cgutils.alloca_once(c.builder, c.pyapi.pyobj)
    with c.builder.if_else(cgutils.is_null(c.builder, rng.parent)) as (is_new, is_known):
        with is_known:
            c.builder.store(_box_parent(typ, value, c), boxed)
        with is_new:
            stream_state = c.box(STATE, rng.stream_state)
            make = c.pyapi.unserialize(c.pyapi.serialize_object(Generator._of_stream_state))
            c.builder.store(c.pyapi.call_function_objargs(make, [stream_state]), boxed)
            c.pyapi.decref(make)
            c.pyapi.decref(stream_state)
    return c.builder.load(boxed)


@lower_constant(GeneratorType)
def _global_generator(context: Any, builder: Any, typ: Any, value: Generator) -> Any:
    """Reject a generator that is a global, which numba would copy as a constant."""
    raise TypingError("pass a fastinv Generator as an argument: numba freezes globals")
