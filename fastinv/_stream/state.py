"""A generator's state: one array of words, shared by Python and compiled code."""

from typing import Any

from numba import types

from .._simd.bridge import call, traced
from .._simd.compiler import jit, jit_holding_gil
from .._simd.control import refuse
from .._simd.lanes import I64, Lanes, constant, emitter, where
from .._simd.memory import Memory
from . import cursor
from .bits import Domain, Slot, philox

LENGTH = 2**64
FIRST_SPAWNED = 2**63

# Words 0 and 1 are the key. The position is POSITION + ENDED, since it can reach 2**64.
POSITION, ENDED, SPAWNED, THREADS, _CURSORS = 2, 3, 4, 5, 8
SMALL_BUFFER = 64
_CURSOR_SIZE = cursor.BUFFER + SMALL_BUFFER
SIZE = _CURSORS + 2 * _CURSOR_SIZE


def own_cursor(state: Memory, domain: Domain) -> Memory:
    """The cursor that carries over between small calls."""
    return state + (_CURSORS + domain.value * _CURSOR_SIZE)


def check_room(state: Memory, count: Lanes) -> Lanes:
    """The position, if `count >= 1` draws fit between it and the end."""
    position = state.load(POSITION)
    ends = (state.load(ENDED) != 0) | (~position).below(count - 1)
    refuse(ends, "size runs past the end of the stream: position + size must be at most 2**64")
    return position


def move_to(state: Memory, end: Lanes) -> None:
    ended = end == 0
    state.store(POSITION, where(ended, -1, end))
    state.store(ENDED, ended.to(I64))


@traced()
def _take_with_refill(state: Memory, domain: Domain) -> None:
    position = check_room(state, constant(1))
    own = own_cursor(state, domain)
    call(cursor.refill, state, domain, own, position, SMALL_BUFFER, SMALL_BUFFER, own)
    move_to(state, position + 1)


@jit
def _take_slowly(state: Any, domain: Any) -> None:
    _take_with_refill(state, domain)


def take_slot(state: Memory, domain: Domain) -> Slot:
    """Take one position."""
    own, position = own_cursor(state, domain), state.load(POSITION)
    with emitter.builder.if_else(cursor.holds(own, position).scalar(), likely=True) as (hit, miss):
        with hit:
            state.store(POSITION, position + 1)
        with miss:
            call(_take_slowly, state, domain)
    word = own.load(position - own.load(cursor.START) + cursor.BUFFER)
    return Slot(word, position, cursor.key_of(state))


@traced(types.int64)
def _reserve(state: Memory, count: Lanes) -> Lanes:
    position = check_room(state, count)
    move_to(state, position + count)
    return position


@traced()
def start_substream(state: Memory, index: Lanes, child: Memory) -> None:
    key = philox(cursor.key_of(state), index, 0, Domain.SUBSTREAM)[:2]
    for field, word in enumerate(key):
        child.store(field, word)
    for field in (POSITION, ENDED, SPAWNED):
        child.store(field, constant(0))
    child.store(THREADS, state.load(THREADS))
    for domain in (Domain.INVERSION, Domain.BOX_MULLER):
        cursor.clear(own_cursor(child, domain))


@jit_holding_gil
def reserve(state: Any, count: int) -> int:
    return _reserve(state, count)


@jit_holding_gil
def give_back(state: Any, position: int, count: int) -> None:
    """Undo `reserve`, unless another thread has drawn since."""
    if state[POSITION] + state[ENDED] == position + count:
        state[POSITION], state[ENDED] = position, 0


@jit_holding_gil
def count_spawned(state: Any, count: int) -> int:
    first = state[SPAWNED]
    state[SPAWNED] = first + count
    return first


@jit_holding_gil
def derive(state: Any, index: int, child: Any) -> None:
    start_substream(state, index, child)
