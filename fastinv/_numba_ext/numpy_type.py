"""Let a fastinv generator pass for NumPy's in compiled code that asks for that type.

A signature, a jitclass or a library may name `numpy.random.Generator`. numba represents that by a
*bit generator*: a state pointer and three C functions that return the next uint64, uint32 and
double. This module builds one from our state and the functions in `_generator/callbacks.py`.
numba's own algorithms then run on our stream's words, so the draws differ from those of our
methods.

A generator's `parent` is its Python object, which is null if compiled code made it. `linked(f, x)`
gives the address that Python's `f(x)` returns, asked for once at run time.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_cast, lower_getattr
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr

from .._compiler.errors import raise_if
from .._compiler.lanes import Lanes, emitting
from .._compiler.linking import linked
from .._generator.callbacks import address_of
from .generator_type import STATE, GeneratorType
from .lenient import LenientType


@infer_getattr
class _Attributes(AttributeTemplate):
    """The typing of the attribute `rng.bit_generator`."""

    key = GeneratorType

    def resolve_bit_generator(self, typ: GeneratorType) -> types.Type:
        return types.npy_bitgen


# `LenientType` is also NumPy's type, so numba's own lowering would otherwise match it as well.
@lower_getattr(LenientType, "bit_generator")
@lower_getattr(GeneratorType, "bit_generator")
def _bit_generator(context: Any, builder: Any, typ: GeneratorType, value: Any) -> Any:
    """Emit numba's struct for a bit generator that draws from this generator's stream."""
    rng = cgutils.create_struct_proxy(typ)(context, builder, value)
    bits = cgutils.create_struct_proxy(types.npy_bitgen)(context, builder)
    stream_state = context.make_array(STATE)(context, builder, rng.stream_state)
    bits.state = bits.state_address = builder.ptrtoint(stream_state.data, cgutils.intp_t)
    with emitting(context, builder):
        # numba counts no references to a bit generator, so a Python object must own the state.
        raise_if(
            Lanes.of_scalar(cgutils.is_null(builder, rng.parent)),
            "a substream made inside @njit cannot stand for NumPy's generator or bit generator",
        )
        for index, kind in enumerate(("uint64", "uint32", "double")):
            setattr(bits, f"fnptr_next_{kind}", linked(address_of, index).scalar())
    return bits._getvalue()


@lower_cast(GeneratorType, types.NumPyRandomGeneratorType)
def _as_numpys(context: Any, builder: Any, ours: GeneratorType, numpys: Any, value: Any) -> Any:
    """Emit the conversion of a generator to numba's struct for NumPy's generator."""
    # `LenientType` is a subclass of both types, and has our struct.
    if isinstance(numpys, GeneratorType):
        return value
    rng = cgutils.create_struct_proxy(ours)(context, builder, value)
    cast = cgutils.create_struct_proxy(numpys)(context, builder)
    cast.bit_generator = _bit_generator(context, builder, ours, value)
    cast.meminfo = context.make_array(STATE)(context, builder, rng.stream_state).meminfo
    cast.parent = builder.bitcast(rng.parent, context.get_value_type(types.pyobject))
    return cast._getvalue()
