"""A generator's state: one array of words, shared by Python and compiled code.

Only the first few words matter. The cursors and windows after them save work, and can be cleared.
"""

from collections.abc import Callable
from enum import IntEnum, auto

from .._compiler.control import Variable, when_any, while_any
from .._compiler.errors import raise_if
from .._compiler.functions import Words, traced
from .._compiler.lanes import I64, Lanes, constant, where
from .._compiler.memory import Memory
from .._compiler.routines import Routine
from . import cursor
from .bits import SEQUENTIAL, Domain, philox

LENGTH = 2**64
FIRST_SPAWNED = 2**63


class Content(IntEnum):
    """What a window may hold of domain 0's uniforms. Each other domain has one, of its words."""

    WORD = 0
    LOG_LOWER = auto()
    LOG_UPPER = auto()
    LOG_TAIL = auto()
    LOG_HAZARD = auto()
    LOG_HAZARD_OF_COMPLEMENT = auto()
    NORMAL_SCORE = auto()


# Words 0 and 1 are the key. The position is POSITION + ENDED, since it can reach 2**64.
POSITION, ENDED, SPAWNED, THREADS = 2, 3, 4, 5
# For C callers: the address of another state to take positions from, and draws made past the end.
SHARED, OVERRUN, _TAGS = 6, 7, 8
WINDOW = cursor.GRAIN
_WINDOW_COUNT = len(Content) + len(SEQUENTIAL) - 1
_CURSORS = _TAGS + _WINDOW_COUNT
_WINDOWS = _CURSORS + len(SEQUENTIAL) * cursor.SIZE
SIZE = _WINDOWS + _WINDOW_COUNT * WINDOW


def cursor_of(state: Memory, domain: Domain) -> Memory:
    return state + (_CURSORS + SEQUENTIAL.index(domain) * cursor.SIZE)


def window_of(state: Memory, domain: Domain, content: Content) -> tuple[Memory, Memory]:
    """A window's tag, which is its last position or else 0, and its values."""
    index = content if domain is Domain.INVERSION else len(Content) - 1 + SEQUENTIAL.index(domain)
    return state + (_TAGS + index), state + (_WINDOWS + index * WINDOW)


def start(state: Memory, key: tuple[Lanes, ...]) -> None:
    """Make uninitialized words a generator at position 0."""
    for field, word in enumerate(key):
        state.store(field, word)
    state.store(POSITION, constant(0, width=_CURSORS - POSITION))
    for domain in SEQUENTIAL:
        cursor.clear(cursor_of(state, domain))


def private_copy(key: Memory) -> Memory:
    """A state on the stack with the same key, for work that runs beside other threads'."""
    state = Memory.on_stack(I64, SIZE)
    start(state, cursor.key_of(key))
    return state


def _refuse_past_the_end(condition: Lanes) -> None:
    raise_if(
        condition, "size runs past the end of the stream: position + size must be at most 2**64"
    )


def take(
    state: Memory, count: Lanes, leave_if: Callable[[Lanes], None] = _refuse_past_the_end
) -> Lanes:
    """Take `count >= 1` positions, and give the first. Atomic, as NumPy draws without the GIL."""
    position = Variable(state.load(POSITION))

    def was_overtaken() -> Lanes:
        expected = position.get()
        leave_if((state.load(ENDED) != 0) | (~expected).below(count - 1))
        end = expected + count
        position.set(state.exchange(POSITION, expected, where(end == 0, -1, end)))
        return position.get() != expected

    with while_any(was_overtaken):
        pass
    with when_any(position.get() + count == 0):
        state.store(ENDED, constant(1))
    return position.get()


def undo_take(state: Memory, position: Lanes, count: Lanes) -> None:
    """Unless another thread has drawn since."""
    end = position + count
    with when_any(state.load(POSITION) + state.load(ENDED) == end, likely=True):
        state.exchange(POSITION, where(end == 0, -1, end), position)
        state.store(ENDED, constant(0))


def take_one(state: Memory, leave_if: Callable[[Lanes], None] = _refuse_past_the_end) -> Lanes:
    """`take(state, 1)`, with the end of the stream off the usual way."""
    position = state.load(POSITION)
    state.store(POSITION, position + 1)
    with when_any(position == -1):
        state.store(POSITION, position)
        take(state, constant(1), leave_if)
    return position


@traced(int)
def take_positions(state: Memory, count: Lanes) -> Lanes:
    return take(state, count)


_undo_take = traced()(undo_take)


@traced()
def start_substream(state: Memory, index: Lanes, child: Memory) -> None:
    start(child, tuple(philox(cursor.key_of(state), index, 0, Domain.SUBSTREAM)[:2]))
    child.store(THREADS, state.load(THREADS))


@Routine
def reserve(state: Words, count: int) -> int:
    return take_positions(state, count)


@Routine
def give_back(state: Words, position: int, count: int) -> None:
    _undo_take(state, position, count)


@Routine
def count_spawned(state: Words, count: int) -> int:
    first = state[SPAWNED]
    state[SPAWNED] = first + count
    return first


@Routine
def derive(state: Words, index: int, child: Words) -> None:
    start_substream(state, index, child)
