"""`default_rng`, `Generator.substream` and `Generator.position` inside `@njit`.

The first two allocate a state array, and start it by the code in `_stream/state.py` that Python
uses. The new generator has no Python object until it is returned to Python. `calling.py` explains
the `_resolve_*` functions.

`@traced` functions run at compile time and emit instructions on `Lanes` (see `_compiler/lanes.py`).
`@jit_inlined` and `@jit_linked` (`functions.py`) compile a function into the user's code, and only
the second may allocate. `state.SIZE` counts 64-bit words.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload_attribute

from .._checks import INT64_MAX, Range
from .._compiler.errors import raise_if
from .._compiler.functions import traced
from .._compiler.lanes import Lanes
from .._compiler.memory import Memory
from .._generator.generator import Generator, default_rng
from .._generator.seed_sequence import key_of
from .._stream import state
from .arguments import data_pointer, require, require_none, within
from .calling import Call, RuntimeArg, compiled_function, compiled_method
from .functions import jit_inlined, jit_linked
from .generator_type import GENERATOR, STATE, GeneratorType

# The substreams from 2**63 up are kept for `spawn`.
_INDEX = Range(0, INT64_MAX, "from 0 to 2**63 - 1", integer=True)
_checked_index = traced(int)(lambda i: within("i", i, _INDEX))


@intrinsic
def _generator(typing_context: Any, stream_state: Any) -> Any:
    """Return a generator on this state array, with no parent object."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # The generator holds a reference of its own to the array, and a null parent.
        context.nrt.incref(builder, STATE, values[0])
        return cgutils.make_anonymous_struct(builder, [*values, cgutils.voidptr_t(None)])

    return GENERATOR(STATE), codegen


@traced((int, int))
def _key(seed: Lanes) -> tuple[Lanes, ...]:
    """Return the two words of the stream's key for an integer seed, as Python derives them."""
    if not seed.is_unsigned:
        raise_if(seed < 0, "seed must not be negative", seed)
    return key_of(seed)


@traced()
def _start(stream_state: Memory, key: tuple[Lanes, ...]) -> None:
    state.start(stream_state, key)


@jit_linked
def _seeded(seed: int) -> GeneratorType:
    """Return a new generator at the start of the seed's stream."""
    key, stream_state = _key(seed), np.empty(state.SIZE, np.uint64)
    _start(data_pointer(stream_state), key)
    return _generator(stream_state)


@jit_inlined
def _same(rng: GeneratorType) -> GeneratorType:
    return rng


@compiled_function(default_rng)
def _resolve_default_rng(seed: RuntimeArg, threads: RuntimeArg | None) -> Call:
    """Resolve `default_rng`, which seeds a new generator or returns the one that it is given."""
    require("seed", seed, types.Integer | GeneratorType, "an integer")
    require_none(threads=threads)
    return _same if isinstance(seed.typ, GeneratorType) else _seeded, seed


@jit_linked
def _substream(rng: GeneratorType, i: int) -> GeneratorType:
    index, child = _checked_index(i), np.empty(state.SIZE, np.uint64)
    state.start_substream(data_pointer(rng._stream_state), index, data_pointer(child))
    return _generator(child)


@compiled_method(GeneratorType, Generator.substream)
def _resolve_substream(rng: RuntimeArg, i: RuntimeArg) -> Call:
    require("i", i, types.Integer, "an integer")
    return _substream, rng, i


@overload_attribute(GeneratorType, "position", strict=False)
def _position(rng: Any) -> Any:
    # At the very end of the stream this gives 2**64 - 1, since a uint64 cannot hold 2**64.
    return lambda rng: rng._stream_state[state.POSITION]
