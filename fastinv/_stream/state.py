"""A generator's state: one array of words, shared by Python and compiled code.

Only the first few words matter. The cursors and windows after them save work, and can be cleared.
"""

from enum import IntEnum, auto

from numba import types

from .._simd.bridge import Pointer, traced
from .._simd.compiler import jit_holding_gil
from .._simd.control import refuse, when_any
from .._simd.lanes import I64, Lanes, constant, where
from .._simd.memory import Memory
from . import cursor
from .bits import SEQUENTIAL, Domain, philox

LENGTH = 2**64
FIRST_SPAWNED = 2**63
_PAST_THE_END = "size runs past the end of the stream: position + size must be at most 2**64"


class Form(IntEnum):
    """What a window may hold of domain 0's uniforms. Each other domain has one, of its words."""

    WORD = 0
    LOG_LOWER = auto()
    LOG_UPPER = auto()
    LOG_TAIL = auto()
    LOG_HAZARD = auto()
    LOG_HAZARD_OF_COMPLEMENT = auto()
    NORMAL_SCORE = auto()


# Words 0 and 1 are the key. The position is POSITION + ENDED, since it can reach 2**64.
POSITION, ENDED, SPAWNED, THREADS, _TAGS = 2, 3, 4, 5, 6
WINDOW = cursor.GRAIN
_WINDOW_COUNT = len(Form) + len(SEQUENTIAL) - 1
_CURSORS = _TAGS + _WINDOW_COUNT
_WINDOWS = _CURSORS + len(SEQUENTIAL) * cursor.SIZE
SIZE = _WINDOWS + _WINDOW_COUNT * WINDOW


def cursor_of(state: Memory, domain: Domain) -> Memory:
    return state + (_CURSORS + SEQUENTIAL.index(domain) * cursor.SIZE)


def window_of(state: Memory, domain: Domain, form: Form) -> tuple[Memory, Memory]:
    """A window's tag, which is its last position or else 0, and its values."""
    index = form if domain is Domain.INVERSION else len(Form) - 1 + SEQUENTIAL.index(domain)
    return state + (_TAGS + index), state + (_WINDOWS + index * WINDOW)


def start(state: Memory, key: tuple[Lanes, ...]) -> None:
    """Make uninitialized words a generator at position 0."""
    for field, word in enumerate(key):
        state.store(field, word)
    state.store(POSITION, constant(0, width=_CURSORS - POSITION))
    for domain in SEQUENTIAL:
        cursor.clear(cursor_of(state, domain))


def runs_past_the_end(state: Memory, position: Lanes, count: Lanes) -> Lanes:
    """For `count >= 1`."""
    return (state.load(ENDED) != 0) | (~position).below(count - 1)


def take(state: Memory, count: Lanes) -> Lanes:
    """Take `count >= 1` positions, and give the first."""
    position = state.load(POSITION)
    refuse(runs_past_the_end(state, position, count), _PAST_THE_END)
    ended = position + count == 0
    state.store(POSITION, where(ended, -1, position + count))
    state.store(ENDED, ended.to(I64))
    return position


def take_one(state: Memory) -> Lanes:
    """`take(state, 1)`, with the end of the stream off the usual way."""
    position = state.load(POSITION)
    state.store(POSITION, position + 1)
    with when_any(position == -1):
        state.store(POSITION, position)
        take(state, constant(1))
    return position


@traced(types.int64)
def _reserve(state: Memory, count: Lanes) -> Lanes:
    return take(state, count)


@traced()
def start_substream(state: Memory, index: Lanes, child: Memory) -> None:
    start(child, tuple(philox(cursor.key_of(state), index, 0, Domain.SUBSTREAM)[:2]))
    child.store(THREADS, state.load(THREADS))


@jit_holding_gil
def reserve(state: Pointer, count: int) -> int:
    return _reserve(state, count)


@jit_holding_gil
def give_back(state: Pointer, position: int, count: int) -> None:
    """Undo `reserve`, unless another thread has drawn since."""
    if state[POSITION] + state[ENDED] == position + count:
        state[POSITION], state[ENDED] = position, 0


@jit_holding_gil
def count_spawned(state: Pointer, count: int) -> int:
    first = state[SPAWNED]
    state[SPAWNED] = first + count
    return first


@jit_holding_gil
def derive(state: Pointer, index: int, child: Pointer) -> None:
    start_substream(state, index, child)
