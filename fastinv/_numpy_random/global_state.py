"""The global stream, and the streams of other threads that derive from its seed."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from .._lazy import LazyModule, cached_property
from .._stored import VERSION, load
from . import states
from .random_state import RandomState

if TYPE_CHECKING:
    from .._generator import generator
    from .._stream import stream
else:
    generator = LazyModule("_generator.generator")
    stream = LazyModule("_stream.stream")

# Compiled code watches these to know when its thread's stream is out of date.
SEEDINGS, SEEDINGS_FROM_PYTHON, START = range(3)  # the last is the position at the latest one
IS_COMPILED, KEY = 3, 4  # whether the latest seed came from compiled code, and if so its key
counters = np.zeros(6, np.uint64)


class _Global(RandomState):
    """Its words never move, since compiled code holds their address."""

    def __new__(cls, *seed: Any) -> Any:
        return RandomState(*seed) if seed else super().__new__(cls)  # for `type(state)(seed)`

    def __init__(self) -> None:
        self._leave_bits_pending()
        self._entropy: list[int] = []  # the key, for as long as the program does not seed
        self._forks = 0
        self._ancestry: tuple[int, ...] = ()  # which child of which child this process is
        self._seedings_at_fork = -1

    def __reduce__(self) -> tuple[Any, ...]:
        return load, (RandomState._kind, VERSION, self._state())

    @cached_property
    def _rng(self) -> generator.Generator:  # type: ignore[override]
        made = generator.Generator._of_words(stream.new_state(states.key_of_seed(None)))
        if vars(self).setdefault("_rng", made) is made:  # else another thread was quicker
            self._entropy = self._key()
        return self._rng

    def _key(self) -> list[int]:
        return self._rng._words[:2].tolist()

    def _move_to(self, key: np.ndarray, position: int) -> None:
        is_rewound = position > 0 and key.tolist() == self._key()
        super()._move_to(key, position)
        if not is_rewound:  # or other threads would repeat draws that they made before it
            counters[START], counters[IS_COMPILED] = position % 2**64, False
            counters[:START] += 1

    def seed(self, seed: Any = None) -> None:
        super().seed(seed)
        self._entropy = self._key() if seed is None else []

    def _after_fork(self) -> None:
        if "_rng" in vars(self) and self._key() == self._entropy:
            self.seed()
        elif "_rng" in vars(self):
            counters[:START] += 1
            self._ancestry = (*self._inherited(int(counters[SEEDINGS]) - 1), self._forks)
            self._seedings_at_fork = int(counters[SEEDINGS])

    def _before_fork(self) -> None:
        self._forks += 1

    def _inherited(self, seedings: int) -> tuple[int, ...]:
        return self._ancestry if seedings == self._seedings_at_fork else ()


_Global.seed.__doc__ = RandomState.seed.__doc__
GLOBAL = _Global()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=GLOBAL._before_fork, after_in_child=GLOBAL._after_fork)


def is_inherited() -> bool:
    """Whether the seed is a forking parent's, so that its other children have this stream too."""
    return bool(GLOBAL._inherited(int(counters[SEEDINGS])))


def key_of_thread(number: int, turn: int) -> np.ndarray:
    """For the `turn`-th thread with this number to draw since the latest seed."""
    path = int(counters[START]), number, turn, *GLOBAL._inherited(int(counters[SEEDINGS]))
    key = counters[KEY:].tolist() if counters[IS_COMPILED] else GLOBAL._key()
    halves = np.array([*key, *path], "<u8").view("<u4").astype(np.uint32)
    return np.random.SeedSequence(halves).generate_state(2, np.uint64)
