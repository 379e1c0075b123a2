"""Find the stream that `fastinv.random`'s functions draw from in compiled code, for each thread.

`stream_for`, in `_numpy_compat/random/global_state.py`, decides which stream that is, but calling
Python at every draw would be slow. So each thread keeps the answer in a *record*, with the address
of an event counter and the value that it had. A seed, a save, a restore or a fork changes the
counter. A draw compares the two, and calls Python only if they differ.

The record's address is kept in a spare *slot* of numba's own thread-local state, whose look-up LLVM
hoists out of loops. `numpy_random.py` uses `thread_generator` and `seed_thread`.

A program is *patched* while `fastinv.patch()` makes `numpy.random` draw from fastinv. `Lanes` and
`Memory` are the numbers and pointers of traced formulas (see `_compiler/lanes.py`). `linked(f)`
gives the address that Python's `f()` returns, asked for once at run time.
"""

import contextlib
import ctypes
import threading
from enum import IntEnum, auto
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.np.ufunc import parallel

from .._compiler.control import when_any
from .._compiler.errors import raise_if
from .._compiler.functions import traced
from .._compiler.lanes import I64, Lanes, constant, emitter, emitting, where
from .._compiler.linking import linked
from .._compiler.memory import Memory
from .._generator.seed_sequence import key_of
from .._numpy_compat import patch
from .._numpy_compat.random.global_state import GLOBAL, Counter, ThreadStream, counters, stream_for
from .._stream import state
from .functions import jit_inlined
from .generator_type import GENERATOR, STATE

# numba attaches its own code to whatever `np.random` holds when these are imported.
with patch.suspended():
    from numba.cpython import randomimpl

    with contextlib.suppress(ModuleNotFoundError):  # Older releases have only `randomimpl`.
        import numba.np.random.legacy


class _Record(IntEnum):
    """The fields of a thread's record."""

    STATE = 0  # the address of the stream to draw from
    WATCHED = auto()  # the address of a counter
    EXPECTED = auto()  # the counter's value for as long as that stream is the right one
    GLOBAL = auto()  # the address of the global stream on the main thread, and 0 on others
    OWN = auto()  # the address of the thread's own stream
    COUNTERS = auto()  # the address of the counters
    SEEDED_AT = auto()  # Python's count of events when the thread seeded its own stream, or -1


class _Thread(ThreadStream):
    """The owner of the arrays that a thread's compiled code holds the addresses of."""

    def __init__(self) -> None:
        super().__init__()
        self.record = np.full(len(_Record), -1, np.int64)
        # This reference keeps the state alive if the program replaces the global bit generator.
        self.global_state = GLOBAL._rng._stream_state


# The key is the address of the thread-local slot. A later thread may get the same address.
_threads: dict[int, _Thread] = {}


@ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64)
def _refresh_record(slot_address: int, is_drawing: int) -> None:
    """Bring the calling thread's record up to date, and make it first if the slot is 0.

    Compiled code calls this through ctypes, which takes the GIL but cannot pass an exception on. So
    the slot holds 0 until the end, and stays 0 after a failure.
    """
    slot = ctypes.c_uint64.from_address(slot_address)
    if not slot.value:
        _threads[slot_address] = _Thread()
    slot.value, thread = 0, _threads[slot_address]
    is_main = threading.get_ident() == threading.main_thread().ident
    # `get_thread_id` would start numba's thread pool, so it is called only if that is running.
    number = None if is_main else numba.get_thread_id() if parallel._is_initialized else 0
    # `watched` is the index of a counter, and the stream is right while that equals `expected`.
    stream_state, watched, expected = stream_for(
        thread, number, int(thread.record[_Record.SEEDED_AT]), bool(is_drawing)
    )
    thread.global_state = (
        GLOBAL._rng._stream_state if stream_state is thread.stream_state else stream_state
    )
    # These are all the fields of `_Record` but the last, in order.
    thread.record[: _Record.SEEDED_AT] = (
        stream_state.ctypes.data,
        counters.ctypes.data + watched * counters.itemsize,
        expected,
        thread.global_state.ctypes.data if is_main else 0,
        thread.stream_state.ctypes.data,
        counters.ctypes.data,
    )
    slot.value = thread.record.ctypes.data


def _address_of_refresh() -> int:
    return ctypes.cast(_refresh_record, ctypes.c_void_p).value or 0


def _record(is_drawing: bool) -> Memory:
    """Emit code that returns the calling thread's record, refreshed if it is missing or stale."""
    builder = emitter.builder
    numba_state = randomimpl.get_internal_state_ptr(emitter.context, builder)
    # numba's internal generator never draws normals, so its slot for a spare normal is free.
    slot = Memory(randomimpl.get_gauss_ptr(builder, numba_state), I64)

    def refresh() -> None:
        kind = ir.FunctionType(ir.VoidType(), [I64, I64]).as_pointer()
        function = builder.inttoptr(linked(_address_of_refresh).scalar(), kind)
        builder.call(function, [slot.address.scalar(), I64(int(is_drawing))])
        raise_if(slot.load(0) == 0, "this thread could not get a stream", error=RuntimeError)

    with when_any(slot.load(0) == 0):
        refresh()
    record = Memory.at(slot.load(0), I64)
    with when_any(_at(record, _Record.WATCHED).load(0) != record.load(_Record.EXPECTED)):
        refresh()
    return record


def _at(record: Memory, index: _Record) -> Memory:
    """Return a pointer to the address that this field of the record holds."""
    return Memory.at(record.load(index), I64)


@numba.extending.intrinsic
def thread_generator(typing_context: Any) -> Any:
    """Return a generator on the calling thread's stream.

    Its array has only a data pointer, and no reference count, since Python keeps the state alive.
    """

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stream_state = context.make_array(STATE)(context, builder)
        with emitting(context, builder):
            stream_state.data = _at(_record(is_drawing=True), _Record.STATE).pointer
        rng = cgutils.create_struct_proxy(GENERATOR)(context, builder)
        rng.stream_state = stream_state._getvalue()
        return rng._getvalue()

    return GENERATOR(), codegen


@traced()
def _seed(seed: Lanes, is_patched: bool) -> None:
    """Seed the calling thread. On the main thread, the seed is also the other threads' new origin.

    The main thread seeds the global stream, except in a patched program. That was written for
    numba, where a seed in compiled code leaves Python's draws alone.
    """
    # The mask keeps the seed's low 32 bits, since numba's `np.random.seed` takes no more.
    record, key = _record(is_drawing=False), key_of(seed & 0xFFFFFFFF)
    shared, is_main = _at(record, _Record.COUNTERS), record.load(_Record.GLOBAL) != 0
    python_events, seeds_global = shared.load(Counter.PYTHON_EVENTS), is_main & (not is_patched)
    # This is the global stream if `seeds_global`, and otherwise the thread's own.
    stream_state = _at(record, _Record.OWN).unless(seeds_global, _at(record, _Record.GLOBAL))
    state.start(stream_state, key)
    with when_any(is_main, likely=None):
        for index, word in enumerate(key):
            shared.store(Counter.COMPILED_KEY + index, word)
        shared.store(Counter.HAS_COMPILED_SEED, constant(1))
        # The key must be written before other threads see the counter change.
        emitter.builder.fence("release")
        shared.store(Counter.ALL_EVENTS, shared.load(Counter.ALL_EVENTS) + 1)
    # This thread keeps the seeded stream until Python's next event, whatever other threads seed.
    record.store(_Record.STATE, stream_state.address)
    record.store(_Record.WATCHED, (shared + Counter.PYTHON_EVENTS).address)
    record.store(_Record.EXPECTED, python_events)
    record.store(_Record.SEEDED_AT, where(seeds_global, -1, python_events))


@jit_inlined
def seed_thread(seed: int, is_patched: bool) -> None:
    _seed(seed, is_patched)
