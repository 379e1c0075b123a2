"""The C functions behind a bit generator's capsule, which NumPy and SciPy call without the GIL.

Another thread may be drawing from the same generator meanwhile, and its cursors and windows (caches
in its state array) are not thread-safe. So the functions work on a *reader*: a second state array
with the same key, whose `SHARED` field points to the generator's. They take each position from the
generator atomically, and compute its word in the reader.

Users' compiled code passes the generator's own state in place of a reader, as it does for any
single draw. Its `SHARED` field is 0.

The functions are traced: they run at compile time and emit instructions. `Exit.take_if` jumps to
the end of that `Exit`'s `with` block, and `WindowSlot` reads a position's word from the reader's 64
precomputed ones.
"""

import ctypes
import functools
from typing import Any

import numpy as np

from .._compiler import loading
from .._compiler.control import Exit, Variable, branches, when_any
from .._compiler.cpython import capsule_pointer
from .._compiler.functions import Words, traced
from .._compiler.lanes import I64, Lanes, constant
from .._compiler.memory import Memory
from .._stream import cursor, state, stream
from .._stream.bits import Domain, philox, uniform
from .._stream.windows import WindowSlot


def _next_word(reader: Memory) -> Lanes:
    """Emit code that takes the stream's next position, and return that position's word."""
    shared, position, word, done = reader.load(state.SHARED), Variable(0), Variable(0), Exit()

    def overrun_if(is_past_the_end: Lanes) -> None:
        # A C caller cannot be given an error at the end of the stream, and a constant would hang
        # its rejection loops. So it gets words from a Philox counter that no position uses.
        with when_any(is_past_the_end):
            count = reader.load(state.OVERRUN)
            reader.store(state.OVERRUN, count + 1)
            words = philox(cursor.key_of(reader), first=count, second=1, domain=Domain.PRIVATE)
            word.set(words[0])
        done.take_if(is_past_the_end)

    with done:
        with branches(shared == 0) as (own, other):
            with own:
                position.set(state.take_one(reader, overrun_if))
            with other:
                position.set(
                    state.take(Memory.at(shared, I64), count=constant(1), leave_if=overrun_if)
                )
        word.set(WindowSlot(reader, position.get(), (Domain.INVERSION,)).word)
    return word.get()


@traced(int, for_c=True)
def next_uint64(reader: Memory) -> Lanes:
    return _next_word(reader)


@traced(np.int32, for_c=True)
def next_uint32(reader: Memory) -> Lanes:
    # The other half is discarded, so that a saved state needs only a key and a position.
    return _next_word(reader) >> 32


@traced(float, for_c=True)
def next_double(reader: Memory) -> Lanes:
    return uniform(_next_word(reader))


def new_reader(stream_state: np.ndarray) -> np.ndarray:
    """Return a reader of this stream. The caller must keep `stream_state` alive meanwhile."""
    reader = stream.new_state(stream_state[:2])
    reader[state.SHARED] = stream_state.ctypes.data
    return reader


@functools.cache
def _addresses() -> list[int]:
    """Load `next_uint64`, `next_uint32` and `next_double`, and return their addresses."""
    addresses = [
        loading.address_of(each, (Words,)) for each in (next_uint64, next_uint32, next_double)
    ]
    reader = new_reader(stream_state := stream.new_state(key=(0, 0)))
    # A first call links its callees, which needs the GIL, so it must not be left to C code.
    for address in addresses:
        reader[:] = new_reader(stream_state)
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(reader.ctypes.data)
    return addresses


def address_of(index: int) -> int:
    """Return the address of `next_uint64` (index 0), `next_uint32` (1) or `next_double` (2)."""
    return _addresses()[index]


def connect(capsule: object, reader: np.ndarray) -> None:
    """Fill in the capsule's `bitgen_t`. NumPy copies that struct, so the reader must never move."""
    wide, narrow, double = _addresses()
    # The fields are state, next_uint64, next_uint32, next_double and next_raw.
    fields: list[Any] = [reader.ctypes.data, wide, narrow, double, wide]
    address = capsule_pointer(capsule, b"BitGenerator")
    (ctypes.c_void_p * len(fields)).from_address(address)[:] = fields
