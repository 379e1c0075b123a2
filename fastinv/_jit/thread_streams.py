"""The stream that `fastinv.random`'s functions draw from in compiled code: one for each thread.

A thread finds its record through a spare field of numba's own thread-local state, whose look-up
LLVM hoists out of loops. Python fills the record in at first, and again after each seed.
"""

import contextlib
import ctypes
import itertools
import threading
from collections.abc import Iterator
from enum import IntEnum, auto
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.np.ufunc import parallel

from .._compiler.control import when_any
from .._compiler.errors import refuse
from .._compiler.functions import traced
from .._compiler.lanes import I64, Lanes, align, emitter, emitting
from .._compiler.linking import linked
from .._compiler.memory import Memory
from .._generator.seed_sequence import key_of
from .._numpy_random import global_state
from .._numpy_random.global_state import (
    GLOBAL,
    IS_COMPILED,
    KEY,
    SEEDINGS,
    SEEDINGS_FROM_PYTHON,
    START,
    counters,
)
from .._patch import patch
from .._stream import state, stream
from .functions import jit_inlined
from .objects import GENERATOR, STATE

# numba attaches its own code to whatever `np.random` holds when these are imported.
with patch.suspended():
    from numba.cpython import randomimpl

    with contextlib.suppress(ModuleNotFoundError):  # in older releases the first has it all
        import numba.np.random.legacy


class _Record(IntEnum):
    WORDS = 0  # their address
    WATCHED = auto()  # the address of a counter
    EXPECTED = auto()  # its value, while the words are the right ones
    SEEDED = auto()  # the words that `seed` starts again
    OWN = auto()  # those that it starts under the patch
    COUNTERS = auto()
    IS_MAIN = auto()


# By the address of the field, which a later thread may get again.
_threads: dict[int, tuple[np.ndarray, np.ndarray]] = {}
_turns: dict[tuple[int, int], Iterator[int]] = {}  # by the count of seedings and the thread number


def _next_key(seedings: int) -> np.ndarray:
    number = numba.get_thread_id() if parallel._is_initialized else 0  # which would start them
    for past in [pair for pair in list(_turns) if pair[0] < seedings]:
        _turns.pop(past, None)
    turn = next(_turns.setdefault((seedings, number), itertools.count()))  # atomically
    return global_state.key_of_thread(number, turn)


@ctypes.CFUNCTYPE(None, ctypes.c_void_p)
def _fill_in(field: int) -> None:
    slot = ctypes.c_uint64.from_address(field)
    slot.value = 0
    if field not in _threads:
        _threads[field] = np.zeros(len(_Record), np.uint64), stream.new_state((0, 0))
    (record, own), shared = _threads[field], GLOBAL._rng._words
    is_main = threading.get_ident() == threading.main_thread().ident
    if is_main and not global_state.is_inherited():
        words, watched, expected = shared, SEEDINGS_FROM_PYTHON, counters[SEEDINGS_FROM_PYTHON]
    else:
        words, watched, expected = own, SEEDINGS, counters[SEEDINGS]
        stream.change_key(own, _next_key(int(expected)))
    seeded, first = shared if is_main else own, counters.ctypes.data
    record[: _Record.SEEDED] = words.ctypes.data, first + 8 * watched, expected
    record[_Record.SEEDED :] = seeded.ctypes.data, own.ctypes.data, first, is_main
    slot.value = record.ctypes.data


def _address_of_fill_in() -> int:
    return ctypes.cast(_fill_in, ctypes.c_void_p).value or 0


def _record() -> Memory:
    builder = emitter.builder
    numbas = randomimpl.get_internal_state_ptr(emitter.context, builder)
    field = Memory(randomimpl.get_gauss_ptr(builder, numbas), I64)  # it makes no normals

    def fill_in() -> None:
        kind = ir.FunctionType(ir.VoidType(), [I64]).as_pointer()
        function = builder.inttoptr(linked(_address_of_fill_in).scalar(), kind)
        builder.call(function, [field.address.scalar()])
        refuse(field.load(0) == 0, "this thread could not get a stream", error=RuntimeError)

    with when_any(field.load(0) == 0):
        fill_in()
    record = Memory.at(field.load(0), I64)
    with when_any(_at(record, _Record.WATCHED).load(0) != record.load(_Record.EXPECTED)):
        fill_in()
    return record


def _at(record: Memory, index: _Record) -> Memory:
    return Memory.at(record.load(index), I64)


@numba.extending.intrinsic
def own_generator(typing_context: Any) -> Any:
    """On this thread's words, which Python keeps alive for good."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = context.make_array(STATE)(context, builder)
        with emitting(context, builder):
            words.data = _at(_record(), _Record.WORDS).pointer
        rng = cgutils.create_struct_proxy(GENERATOR)(context, builder)
        rng.words = words._getvalue()
        return rng._getvalue()

    return GENERATOR(), codegen


@traced()
def _seed(seed: Lanes, is_patched: bool) -> None:
    """As in numba, a thread that seeds itself is left alone by the other threads' seeds.

    A patched program was written for numba, where this leaves Python's stream alone as well.
    """
    record, key = _record(), key_of(seed & 0xFFFFFFFF)
    shared = _at(record, _Record.COUNTERS)
    words = _at(record, _Record.OWN if is_patched else _Record.SEEDED)
    state.start(words, key)
    with when_any(record.load(_Record.IS_MAIN) != 0, likely=None):
        for index, value in {START: 0, IS_COMPILED: 1, KEY: key[0], KEY + 1: key[1]}.items():
            shared.store(index, align(value)[0])
        shared.store(SEEDINGS, shared.load(SEEDINGS) + 1)
    record.store(_Record.WORDS, words.address)
    record.store(_Record.WATCHED, (shared + SEEDINGS_FROM_PYTHON).address)
    record.store(_Record.EXPECTED, shared.load(SEEDINGS_FROM_PYTHON))


@jit_inlined
def seed_thread(seed: int, is_patched: bool) -> None:
    _seed(seed, is_patched)
