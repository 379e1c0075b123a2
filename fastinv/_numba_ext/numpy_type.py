"""A generator where compiled code wants NumPy's type. numba's algorithms then draw its stream_state."""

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
    key = GeneratorType

    def resolve_bit_generator(self, typ: GeneratorType) -> types.Type:
        return types.npy_bitgen


@lower_getattr(LenientType, "bit_generator")  # or numba's own would be as good a match
@lower_getattr(GeneratorType, "bit_generator")
def _bit_generator(context: Any, builder: Any, typ: GeneratorType, value: Any) -> Any:
    rng = cgutils.create_struct_proxy(typ)(context, builder, value)
    bits = cgutils.create_struct_proxy(types.npy_bitgen)(context, builder)
    stream_state = context.make_array(STATE)(context, builder, rng.stream_state)
    bits.state = bits.state_address = builder.ptrtoint(stream_state.data, cgutils.intp_t)
    with emitting(context, builder):
        # Nothing counts references to numba's bit generator, so Python must hold the stream_state.
        raise_if(
            Lanes.of_scalar(cgutils.is_null(builder, rng.parent)),
            "a substream made inside @njit cannot stand for NumPy's generator or bit generator",
        )
        for index, kind in enumerate(("uint64", "uint32", "double")):
            setattr(bits, f"fnptr_next_{kind}", linked(address_of, index).scalar())
    return bits._getvalue()


@lower_cast(GeneratorType, types.NumPyRandomGeneratorType)
def _as_numpys(context: Any, builder: Any, ours: GeneratorType, numpys: Any, value: Any) -> Any:
    if isinstance(numpys, GeneratorType):  # the lenient one, which is both
        return value
    rng = cgutils.create_struct_proxy(ours)(context, builder, value)
    cast = cgutils.create_struct_proxy(numpys)(context, builder)
    cast.bit_generator = _bit_generator(context, builder, ours, value)
    cast.meminfo = context.make_array(STATE)(context, builder, rng.stream_state).meminfo
    cast.parent = builder.bitcast(rng.parent, context.get_value_type(types.pyobject))
    return cast._getvalue()
