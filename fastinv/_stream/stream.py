"""Creating, moving, saving and splitting a generator's state array from Python.

`state.py` gives the array's layout. Its first two words are the key, and its *caches* hold words
that were made ahead. `routine.call(...)` runs one of that module's compiled routines.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import state

if not getattr(sys, "_is_gil_enabled", lambda: True)():
    warnings.warn(
        "fastinv relies on the GIL to keep threads that share a generator from repeating each "
        "other's draws, and this Python runs without it. Give each thread its own generator, with "
        "spawn or substream, or set PYTHON_GIL=1.",
        RuntimeWarning,
        stacklevel=1,
    )


def signed(word: int) -> int:
    """Return the word as an int64 with the same bits, which is how kernels hold it."""
    return (word + 2**63) % 2**64 - 2**63


def new_state(key: Sequence[int] | np.ndarray, threads: int | None = None) -> np.ndarray:
    """Return a state array at position 0. None for `threads` means the default number."""
    stream_state = np.zeros(state.SIZE, np.uint64)
    stream_state[:2] = key
    stream_state[state.THREADS] = threads or 0
    return stream_state


def position_of(stream_state: np.ndarray) -> int:
    """Return the position, from 0 to 2**64."""
    # The position 2**64 is stored as 2**64 - 1 and an `ENDED` of 1.
    return sum(stream_state[state.POSITION : state.ENDED + 1].tolist())


def seek(stream_state: np.ndarray, position: int) -> None:
    """Set the position. The caches check their own positions, so they can stay."""
    stream_state[state.POSITION : state.ENDED + 1] = (
        min(position, state.LENGTH - 1),
        position // state.LENGTH,
    )


def change_key(stream_state: np.ndarray, key: Sequence[int] | np.ndarray) -> None:
    """Restart the stream in place with another key, clearing the caches of the old one."""
    fresh = new_state(key, int(stream_state[state.THREADS]))
    fresh[state.SPAWNED] = stream_state[state.SPAWNED]
    stream_state[:] = fresh


def saved(stream_state: np.ndarray) -> dict[str, Any]:
    """Return the plain values that a pickle holds of a stream."""
    head = stream_state[: state.THREADS + 1].copy()  # Other threads may be drawing.
    return {
        "key": head[:2].tolist(),
        "position": position_of(head),
        "spawned": int(head[state.SPAWNED]),
        "threads": int(head[state.THREADS]) or None,
    }


def restored(saved: dict[str, Any]) -> np.ndarray:
    """Return a state array from what `saved` gave."""
    stream_state = new_state(saved["key"], saved["threads"])
    stream_state[state.SPAWNED] = saved["spawned"]
    seek(stream_state, saved["position"])
    return stream_state


def private_copy(stream_state: np.ndarray, position: int) -> np.ndarray:
    """Return the same stream at this position, with caches that no other thread can touch.

    The position must be below 2**64. Only the key is copied.
    """
    copy = new_state(stream_state[:2])
    copy[state.POSITION] = position
    return copy


@contextmanager
def reserved(stream_state: np.ndarray, count: int) -> Iterator[int]:
    """Take `count >= 1` positions (indices of draws in the stream), and yield the first.

    An error in the block gives them back, unless another thread has drawn since.
    """
    first = state.reserve.call(stream_state, count)
    try:
        yield first % state.LENGTH  # The routine returns a signed word.
    except BaseException:
        state.give_back.call(stream_state, first, count)
        raise


def substream(stream_state: np.ndarray, index: int) -> np.ndarray:
    """Return the state of the independent stream with this index."""
    child = new_state((0, 0))  # `derive` replaces this key.
    state.derive.call(stream_state, signed(index), child)
    return child


def spawn(stream_state: np.ndarray, count: int) -> list[np.ndarray]:
    """Return the states of the next `count` children, which no later call gives again."""
    first = state.FIRST_SPAWNED + state.count_spawned.call(stream_state, count)
    return [substream(stream_state, index) for index in range(first, first + count)]
