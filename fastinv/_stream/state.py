"""The layout of a generator's state, and taking positions from it in compiled code.

The state is one array of 64-bit words, which Python and compiled code share. Its first six words
define the generator: the key, the position, the count of spawned children and the number of
threads. The cursors (`cursor.py`) and windows (`windows.py`) after them are caches, and can be
cleared.

Functions of `Memory` and `Lanes` here are traced formulas, which emit code into their caller. The
routines at the end are their entry points from Python.

`Lanes` and `Memory` are a formula's numbers and pointers (see `_compiler/lanes.py`), and a
`@Routine` is compiled code that Python calls as `.call(...)`. A *domain* is one of a key's
independent sequences of words (see `bits.py`). Offsets and sizes count 64-bit words.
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

LENGTH = 2**64  # positions in a stream
FIRST_SPAWNED = 2**63  # `spawn` numbers its substreams from here, and `substream` stays below.


class Content(IntEnum):
    """The function of the uniform that a window holds, named as in `Probability`.

    The *tail* is the smaller of u and 1 - u, the *hazard* is -log(1 - u), and the *normal score* is
    the standard normal quantile of u. `Domain.INVERSION` has a window for each of these. Each other
    sequential domain has one window, of its words.
    """

    WORD = 0
    LOG_LOWER = auto()
    LOG_UPPER = auto()
    LOG_TAIL = auto()
    LOG_HAZARD = auto()
    LOG_HAZARD_OF_COMPLEMENT = auto()
    NORMAL_SCORE = auto()


# Words 0 and 1 are the key. The position is POSITION + ENDED, since it can reach 2**64.
POSITION, ENDED, SPAWNED, THREADS = 2, 3, 4, 5
# Two words serve NumPy's C code: the address of another state to take positions from, and the
# number of draws made past the end. The windows' tags, the cursors and the windows follow.
SHARED, OVERRUN, _TAGS = 6, 7, 8
WINDOW = cursor.GRAIN
_WINDOW_COUNT = len(Content) + len(SEQUENTIAL) - 1
_CURSORS = _TAGS + _WINDOW_COUNT
_WINDOWS = _CURSORS + len(SEQUENTIAL) * cursor.SIZE
SIZE = _WINDOWS + _WINDOW_COUNT * WINDOW


def cursor_of(state: Memory, domain: Domain) -> Memory:
    """Return a pointer to the domain's cursor."""
    return state + (_CURSORS + SEQUENTIAL.index(domain) * cursor.SIZE)


def window_of(state: Memory, domain: Domain, content: Content) -> tuple[Memory, Memory]:
    """Return pointers to a window's tag and values. The tag is its last position, or 0 if empty."""
    index = content if domain is Domain.INVERSION else len(Content) - 1 + SEQUENTIAL.index(domain)
    return state + (_TAGS + index), state + (_WINDOWS + index * WINDOW)


def start(state: Memory, key: tuple[Lanes, ...]) -> None:
    """Initialize a state array with this key, at position 0 and with empty caches."""
    for field, word in enumerate(key):
        state.store(field, word)
    # One wide store zeroes every field from the position to the last window's tag.
    state.store(POSITION, constant(0, width=_CURSORS - POSITION))
    for domain in SEQUENTIAL:
        cursor.clear(cursor_of(state, domain))


def private_copy(original: Memory) -> Memory:
    """Return a new state with the same key, at position 0, whose caches no other thread can touch.

    It is on the stack, and lasts until the compiled function returns.
    """
    state = Memory.on_stack(I64, SIZE)
    start(state, cursor.key_of(original))
    return state


def _raise_if_past_the_end(condition: Lanes) -> None:
    raise_if(
        condition, "size runs past the end of the stream: position + size must be at most 2**64"
    )


def take(
    state: Memory, count: Lanes, leave_if: Callable[[Lanes], None] = _raise_if_past_the_end
) -> Lanes:
    """Advance the position by `count >= 1`, and return the first position taken.

    This is a compare-and-swap loop, since NumPy's code draws without the GIL. `leave_if` gets the
    condition that too few positions remain, and must raise or jump away if it holds. A position of
    2**64 is stored as 2**64 - 1 with `ENDED` set.
    """
    position = Variable(state.load(POSITION))

    def was_overtaken() -> Lanes:
        expected = position.get()
        # `~expected` is 2**64 - 1 - expected, one less than the positions that remain. `below`
        # compares as unsigned.
        leave_if((state.load(ENDED) != 0) | (~expected).below(count - 1))
        end = expected + count
        # An end of 2**64 has wrapped to 0, and -1 has the bits of 2**64 - 1.
        position.set(state.exchange(POSITION, expected, where(end == 0, -1, end)))
        return position.get() != expected

    with while_any(was_overtaken):
        pass
    with when_any(position.get() + count == 0):
        state.store(ENDED, constant(1))
    return position.get()


def undo_take(state: Memory, position: Lanes, count: Lanes) -> None:
    """Give back the positions of a failed call, unless another thread has drawn since."""
    end = position + count
    with when_any(state.load(POSITION) + state.load(ENDED) == end, likely=True):
        state.exchange(POSITION, where(end == 0, -1, end), position)
        state.store(ENDED, constant(0))


def take_one(state: Memory, leave_if: Callable[[Lanes], None] = _raise_if_past_the_end) -> Lanes:
    """Take one position and return it. This is atomic only at the end of the stream, for speed."""
    position = state.load(POSITION)
    state.store(POSITION, position + 1)
    with when_any(position == -1):  # This is the last position, 2**64 - 1.
        state.store(POSITION, position)
        take(state, constant(1), leave_if)
    return position


@traced(int)
def take_positions(state: Memory, count: Lanes) -> Lanes:
    return take(state, count)


_undo_take = traced()(undo_take)


@traced()
def start_substream(state: Memory, index: Lanes, child: Memory) -> None:
    """Initialize `child` as substream number `index` of this stream."""
    key0, key1, _, _ = philox(cursor.key_of(state), first=index, second=0, domain=Domain.SUBSTREAM)
    start(child, (key0, key1))
    child.store(THREADS, state.load(THREADS))


@Routine
def reserve(state: Words, count: int) -> int:
    """Take `count` positions and return the first."""
    return take_positions(state, count)


@Routine
def give_back(state: Words, position: int, count: int) -> None:
    """Undo `reserve`, unless another thread has drawn since."""
    _undo_take(state, position, count)


@Routine
def count_spawned(state: Words, count: int) -> int:
    """Add to the count of spawned children and return its old value, all while holding the GIL."""
    first = state[SPAWNED]
    state[SPAWNED] = first + count
    return first


@Routine
def derive(state: Words, index: int, child: Words) -> None:
    """Run `start_substream` from Python."""
    start_substream(state, index, child)
