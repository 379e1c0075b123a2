"""The notice that a patched program's compiled draws repeat where numba's would not.

numba's streams ignore `seed` and `set_state` from Python, and its threads ignore each other's
seeds. Ours follow them, so a program that gives the same seed twice repeats its compiled draws.
To detect that, a table records how far each stream has been drawn. It has no effect on any draw.

A program is *patched* while `fastinv.patch` is in force.
"""

import mmap
import sys

from .. import patch

NOTICE = (
    "fastinv: draws in compiled code repeat here, which they would not in numba. Under the patch "
    "they follow np.random.seed and set_state, and this program has gone back to a seed or a state "
    "that was already drawn from. Seed once, or use a new seed each time."
)

# The table is direct-mapped, so a stream is forgotten when a later one takes its slot. That
# takes 65,536 other streams on average. Pages that are never touched cost no memory.
_SLOTS = 2**16
# A slot has three 64-bit words: the key's second word, the position after the last that was drawn,
# and the same for compiled code's draws alone. The key's first word selects the slot.
_TAG, _DRAWN_END, _COMPILED_END, _SLOT_SIZE = range(4)
# Anonymous memory is shared with forked children, so workers that seed alike are detected too.
_table = memoryview(mmap.mmap(-1, 8 * (_SLOTS * _SLOT_SIZE + 1))).cast("Q")
_HAS_NOTIFIED = _SLOTS * _SLOT_SIZE  # This is the index of a flag that follows the slots.


def _slot(key: tuple[int, ...]) -> memoryview:
    """Return the stream's slot, after clearing it of any other stream."""
    first = key[0] % _SLOTS * _SLOT_SIZE
    slot = _table[first : first + _SLOT_SIZE]
    if slot[_TAG] != key[1]:
        slot[_TAG], slot[_DRAWN_END], slot[_COMPILED_END] = key[1], 0, 0
    return slot


def _notify() -> None:
    if not _table[_HAS_NOTIFIED] and sys.stderr:
        _table[_HAS_NOTIFIED] = 1
        print(NOTICE, file=sys.stderr, flush=True)


def record(key: tuple[int, ...], end: int, *, by_compiled_code: bool) -> None:
    """Record that the positions before `end` have been drawn."""
    if patch.is_applied():
        slot = _slot(key)
        for field in (_DRAWN_END, _COMPILED_END) if by_compiled_code else (_DRAWN_END,):
            # The stream's end, 2**64, does not fit a word.
            slot[field] = max(slot[field], min(end, 2**64 - 1))


def check_compiled_draw(key: tuple[int, ...], position: int) -> None:
    """Give the notice if compiled code is about to draw a position that has been drawn before."""
    if patch.is_applied() and position < _slot(key)[_DRAWN_END]:
        _notify()
    record(key, position + 1, by_compiled_code=True)


def check_move(key: tuple[int, ...], position: int) -> None:
    """Give the notice if the global stream has gone back to before a compiled draw."""
    if patch.is_applied() and position < _slot(key)[_COMPILED_END]:
        _notify()
