"""The C functions behind a bit generator's capsule, which NumPy and SciPy call without the GIL.

They take positions from the generator's state atomically, and make the words in a reader: a second
state with the same key, so that they never touch the generator's cursors and windows. Users'
compiled code passes the generator's own state instead, as it does for any single draw.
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
    shared, position, word, done = reader.load(state.SHARED), Variable(0), Variable(0), Exit()

    def overrun_if(is_past_the_end: Lanes) -> None:
        # C cannot be told, and a constant would hang its rejection loops: give unused words.
        with when_any(is_past_the_end):
            count = reader.load(state.OVERRUN)
            reader.store(state.OVERRUN, count + 1)
            word.set(philox(cursor.key_of(reader), count, 1, Domain.PRIVATE)[0])
        done.take_if(is_past_the_end)

    with done:
        with branches(shared == 0) as (own, other):
            with own:
                position.set(state.take_one(reader, overrun_if))
            with other:
                position.set(state.take(Memory.at(shared, I64), constant(1), overrun_if))
        word.set(WindowSlot(reader, position.get(), (Domain.INVERSION,)).word)
    return word.get()


@traced(int, for_c=True)
def next_uint64(reader: Memory) -> Lanes:
    return _next_word(reader)


@traced(np.int32, for_c=True)
def next_uint32(reader: Memory) -> Lanes:
    return _next_word(reader) >> 32  # no half is kept, so a state is key and position


@traced(float, for_c=True)
def next_double(reader: Memory) -> Lanes:
    return uniform(_next_word(reader))


def new_reader(words: np.ndarray) -> np.ndarray:
    """It holds the address of `words`, which its owner must keep alive."""
    reader = stream.new_state(words[:2])
    reader[state.SHARED] = words.ctypes.data
    return reader


@functools.cache
def _addresses() -> list[int]:
    addresses = [
        loading.address_of(each, (Words,)) for each in (next_uint64, next_uint32, next_double)
    ]
    reader = new_reader(words := stream.new_state((0, 0)))
    for address in addresses:  # a first call links what it needs, which takes the GIL
        reader[:] = new_reader(words)
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(address)(reader.ctypes.data)
    return addresses


def address_of(index: int) -> int:
    """Of `next_uint64`, `next_uint32` or `next_double`."""
    return _addresses()[index]


def connect(capsule: object, reader: np.ndarray) -> None:
    """Fill in the capsule's `bitgen_t`. NumPy copies that, so the reader must never move."""
    wide, narrow, double = _addresses()
    fields: list[Any] = [reader.ctypes.data, wide, narrow, double, wide]
    address = capsule_pointer(capsule, b"BitGenerator")
    (ctypes.c_void_p * len(fields)).from_address(address)[:] = fields
