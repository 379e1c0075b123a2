"""The keys of the streams that compiled code draws from on threads other than the main one.

Every such key is a hash of one *origin* and of the thread. These are all the rules:

1. A seed makes its key, at position 0, the origin. A restore (`set_state`, `set_bit_generator`)
   does the same with its key and position, unless it only moves within the current stream.
2. A fork appends the child's number to the child's origin.
3. The threads that draw from an origin take that origin's next *generation*. So an origin that
   comes back gives new keys.
4. A seed resets the count of generations for its key. A saved state carries the counts and the
   fork numbers, and a restore never lowers a count.

By rule 3 a key comes twice only after rule 4's reset, or in two processes that were given the same
seed or state. `repeats.py` reports those. docs/reproducibility.md defines the hash.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

Key = tuple[int, ...]
_Index = TypeVar("_Index")
_Value = TypeVar("_Value")

# The number of keys that are remembered, and of positions for each key. It bounds the memory of a
# program that seeds millions of times. A restore needs only its saved state and the latest entries.
_MAX_REMEMBERED = 1024


def _recent(table: dict[_Index, _Value], index: _Index, new: Callable[[], _Value]) -> _Value:
    """Return the table's entry, making it if need be and dropping the least recently used."""
    table[index] = value = table.pop(index, None) or new()
    if len(table) > _MAX_REMEMBERED:
        del table[next(iter(table))]
    return value


@dataclass
class _Usage:
    """How often one key and position has served as an origin."""

    generations: int = 0
    last_fork: int = 0  # the number of the latest child that was forked from it


@dataclass
class _KeyHistory:
    """What has happened to one key since it was last given as a seed."""

    forks: tuple[int, ...] = ()
    usage: dict[int, _Usage] = field(default_factory=dict)  # by position


@dataclass
class Origin:
    """What the threads' keys derive from. Each seed, restore or fork makes a new one."""

    key: Key
    position: int = 0
    forks: tuple[int, ...] = ()
    generation: int | None = None  # taken when a thread first draws
    turns: Counter[int] = field(default_factory=Counter)  # keys given out, by thread number


class ThreadKeys:
    """The current origin and the history of earlier ones. The caller serializes access."""

    def __init__(self, key: Key) -> None:
        self.origin = Origin(key)
        self._histories: dict[Key, _KeyHistory] = {}
        self._fork_count = 0

    def _history(self, key: Key) -> _KeyHistory:
        return _recent(self._histories, key, _KeyHistory)

    def _usage(self, key: Key, position: int) -> _Usage:
        return _recent(self._history(key).usage, position, _Usage)

    def seed(self, key: Key) -> None:
        """Start again from this key, so that threads get the keys of any earlier equal seed."""
        self._histories.pop(key, None)
        self.origin = Origin(key)

    def saved(self, key: Key, position: int) -> list[int]:
        """Return the words that a saved state carries, or none if there is nothing to tell.

        They are the usage at position 0, the usage at `position`, and the fork numbers. Position 0
        is needed because a program may seed and then restore a later state of that same seed. That
        only moves within the stream, so the origin stays at position 0, whose count the seed reset.
        """
        history = self._histories.get(key, _KeyHistory())
        first, second = (history.usage.get(start, _Usage()) for start in (0, position))
        words = [first.generations, first.last_fork, second.generations, second.last_fork]
        return [*words, *history.forks] if any(words) or history.forks else []

    def restore(self, key: Key, position: int, saved: list[int], is_current_key: bool) -> bool:
        """Follow a restored state, and return whether that made a new origin.

        `is_current_key` says that the global stream had this key before the restore too.
        """
        # The method `saved` gives the layout: two pairs of counts, and then the fork numbers.
        counts, forks = saved[:4] or [0] * 4, tuple(saved[4:])
        for start, (generations, last_fork) in ((0, counts[:2]), (position, counts[2:])):
            usage = self._usage(key, start)
            usage.generations = max(usage.generations, generations)
            usage.last_fork = max(usage.last_fork, last_fork)
        history = self._history(key)
        if is_current_key and position > 0 and history.forks[: len(forks)] == forks:
            return False
        history.forks = forks
        self.origin = Origin(key, position, forks)
        return True

    def before_fork(self) -> int:
        """Return a number for the coming child, above any that a restored state tells of."""
        usage = self._usage(self.origin.key, self.origin.position)
        usage.last_fork = self._fork_count = max(self._fork_count, usage.last_fork) + 1
        return usage.last_fork

    def after_fork_in_child(self, global_key: Key, number: int) -> None:
        """Set this child apart. Its number makes its keys new, so its counts start from zero."""
        forks = (*self._history(global_key).forks, number)
        self._histories = {global_key: _KeyHistory(forks)}
        parent = self.origin
        self.origin = Origin(parent.key, parent.position, (*parent.forks, number))

    def skip_key(self, thread_number: int) -> None:
        """Count a thread that seeds itself before it draws, which the hash's definition does."""
        self.origin.turns[thread_number] += 1

    def next_key(self, thread_number: int) -> np.ndarray:
        """Return a key that no other thread has had from the current origin."""
        origin = self.origin
        if origin.generation is None:
            usage = self._usage(origin.key, origin.position)
            origin.generation, usage.generations = usage.generations, usage.generations + 1
        # One word holds the generation in its high 32 bits, and the thread's turn in its low 32.
        turn = origin.turns[thread_number] + (origin.generation << 32)
        origin.turns[thread_number] += 1
        words = [*origin.key, origin.position, thread_number, turn, *origin.forks]
        halves = np.array([word % 2**64 for word in words], "<u8").view("<u4").astype(np.uint32)
        return np.random.SeedSequence(halves).generate_state(2, np.uint64)
