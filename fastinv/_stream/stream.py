"""The stream as Python sees it."""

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
    """Kernels hold every word as an int64."""
    return (word + 2**63) % 2**64 - 2**63


def new_state(key: Sequence[int] | np.ndarray, threads: int | None = None) -> np.ndarray:
    words = np.zeros(state.SIZE, np.uint64)
    words[:2] = key
    words[state.THREADS] = threads or 0
    return words


def position_of(words: np.ndarray) -> int:
    return sum(words[state.POSITION : state.ENDED + 1].tolist())


def seek(words: np.ndarray, position: int) -> None:
    words[state.POSITION : state.ENDED + 1] = (
        min(position, state.LENGTH - 1),
        position // state.LENGTH,
    )


def change_key(words: np.ndarray, key: Sequence[int] | np.ndarray) -> None:
    """In place, and at position 0. Cursors and windows belong to the old key, so they go."""
    fresh = new_state(key, int(words[state.THREADS]))
    fresh[state.SPAWNED] = words[state.SPAWNED]
    words[:] = fresh


def saved(words: np.ndarray) -> dict[str, Any]:
    """What a pickle holds of a stream."""
    head = words[: state.THREADS + 1].copy()  # at one moment, though other threads may draw
    return {
        "key": head[:2].tolist(),
        "position": position_of(head),
        "spawned": int(head[state.SPAWNED]),
        "threads": int(head[state.THREADS]) or None,
    }


def restored(saved: dict[str, Any]) -> np.ndarray:
    words = new_state(saved["key"], saved["threads"])
    words[state.SPAWNED] = saved["spawned"]
    seek(words, saved["position"])
    return words


def private_copy(words: np.ndarray, position: int) -> np.ndarray:
    """The same stream at this position, for work that runs beside other threads'."""
    copy = new_state(words[:2])
    copy[state.POSITION] = position
    return copy


@contextmanager
def reserved(words: np.ndarray, count: int) -> Iterator[int]:
    """Take `count >= 1` positions and give the first; an error hands them back."""
    first = state.reserve.call(words, count)
    try:
        yield first % state.LENGTH
    except BaseException:
        state.give_back.call(words, first, count)
        raise


def substream(words: np.ndarray, index: int) -> np.ndarray:
    child = new_state((0, 0))
    state.derive.call(words, signed(index), child)
    return child


def spawn(words: np.ndarray, count: int) -> list[np.ndarray]:
    first = state.FIRST_SPAWNED + state.count_spawned.call(words, count)
    return [substream(words, index) for index in range(first, first + count)]
