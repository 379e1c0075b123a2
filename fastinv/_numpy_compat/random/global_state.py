"""The global stream, and the rule for which stream each thread's compiled code draws from.

Python's draws always come from the global stream. Compiled code draws from the first that applies:

1. the stream of the seed that its own thread gave in compiled code. That lasts until a fork, or
   until Python seeds or restores while there is no patch;
2. the global stream, on the main thread, unless this process has inherited it by a fork;
3. a stream of its own, whose key `thread_keys.py` derives.

`stream_for` is that rule. Compiled code asks it again only after one of the `counters` has changed.

An *event* is a seed, save, restore or fork. An *origin* is what the threads' keys are hashed from
(`thread_keys.py`). `repeats.py` only warns when compiled draws repeat, and the *patch* is that of
`fastinv.patch`.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from enum import IntEnum, auto
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._lazy import LazyModule, cached_property
from ..._stored import VERSION, load
from .. import patch
from . import repeats, states
from .random_state import RandomState
from .thread_keys import Key, Origin, ThreadKeys

if TYPE_CHECKING:
    from ..._generator import bit_generator, generator
    from ..._stream import stream
else:
    generator = LazyModule("_generator.generator")
    stream = LazyModule("_stream.stream")


class Counter(IntEnum):
    """The words that Python and compiled code share."""

    PYTHON_EVENTS = 0  # how often Python has seeded, saved, restored or forked
    ALL_EVENTS = auto()  # those, and the main thread's seeds in compiled code
    HAS_COMPILED_SEED = auto()  # whether the latest such seed is still news to Python
    COMPILED_KEY = auto()  # its key, in two words


# The key is last, and takes two words.
counters = np.zeros(Counter.COMPILED_KEY + 2, np.uint64)


class ThreadStream:
    """One thread's own stream, and the origin that its key was derived from."""

    def __init__(self) -> None:
        self.stream_state = stream.new_state(key=(0, 0))  # It gets a real key before it draws.
        self.origin: Origin | None = None


class _Global(RandomState):
    """The `RandomState` behind `fastinv.random`'s functions."""

    def __new__(cls, *seed: Any) -> Any:
        return RandomState(*seed) if seed else super().__new__(cls)  # for `type(state)(seed)`

    def __init__(self) -> None:
        self._leave_bits_pending()
        self._lock = threading.RLock()
        self._forking = threading.local()  # Several threads may fork at once.
        self._entropy_key: Key = ()  # the latest key that came from the operating system
        self._keys = ThreadKeys(())
        self._own_seeds_ended = 0  # the event at which rule 1 last ended for every thread
        # This tells whether compiled code has drawn from the global stream since the latest event.
        self._compiled_code_draws = False

    def __reduce__(self) -> tuple[Any, ...]:
        return load, (RandomState._kind, VERSION, self._state())

    @cached_property
    def _rng(self) -> generator.Generator:  # type: ignore[override]
        """Make the global generator at first use, with a key from the operating system."""
        made = generator.Generator._of_stream_state(stream.new_state(states.key_of_seed(None)))
        with self._lock:
            if vars(self).setdefault("_rng", made) is made:  # Else another thread was quicker.
                self._entropy_key = self._key()
                self._keys.seed(self._entropy_key)
        return self._rng

    @property
    def _bit_generator(self) -> bit_generator.BitGenerator:  # type: ignore[override]
        bits = super()._bit_generator
        bits._around_restore = self._restoring
        return bits

    def _key(self) -> Key:
        return tuple(self._rng._stream_state[:2].tolist())

    def _position(self) -> int:
        return stream.position_of(self._rng._stream_state)

    def _follow_compiled_seed(self) -> None:
        """Pass on to the threads' keys any seed that the main thread has given in compiled code."""
        if counters[Counter.HAS_COMPILED_SEED]:
            counters[Counter.HAS_COMPILED_SEED] = False
            self._keys.seed(tuple(counters[Counter.COMPILED_KEY :].tolist()))

    def _record_draws(self) -> None:
        """Tell `repeats` how far the global stream has been drawn, before it moves."""
        repeats.record(self._key(), self._position(), by_compiled_code=self._compiled_code_draws)
        self._compiled_code_draws = False

    @contextmanager
    def _event(self) -> Iterator[None]:
        """Run a block that reads or changes the threads' keys, and then have every thread ask anew.

        The block must not move the stream, since that takes the bit generator's lock, which a
        caller may hold while it waits for ours.
        """
        with self._lock:
            self._follow_compiled_seed()
            yield
            counters[Counter.PYTHON_EVENTS] += 1
            counters[Counter.ALL_EVENTS] += 1

    def _end_own_seeds(self) -> None:
        """End rule 1 for every thread that seeded itself before the current event."""
        self._own_seeds_ended = int(counters[Counter.PYTHON_EVENTS]) + 1

    def seed(self, seed: Any = None) -> None:
        new_key = states.key_of_seed(seed)
        self._record_draws()
        self._rng._move_to(new_key, position=0)
        repeats.check_move(key := self._key(), position=0)
        with self._event():
            self._keys.seed(key)
            if seed is None:
                self._entropy_key = key
            if not patch.is_applied():
                self._end_own_seeds()

    @contextmanager
    def _restoring(self, saved: list[int] | None = None) -> Iterator[None]:
        """Have the threads follow a block that moves the global stream, or swaps it for another.

        `saved` is what a saved state carries for the threads. A bit generator has no such words,
        so this process's own history stands in.
        """
        self._record_draws()
        old_key = self._key()
        yield
        key, position = self._key(), self._position()
        repeats.check_move(key, position)
        with self._event():
            saved = self._keys.saved(key, position) if saved is None else saved
            if (
                self._keys.restore(key, position, saved, is_current_key=key == old_key)
                and not patch.is_applied()
            ):
                self._end_own_seeds()

    def _snapshot(self) -> states.Snapshot:
        self._record_draws()
        key, position, _ = super()._snapshot()
        with self._event():
            return states.Snapshot(key, position, self._keys.saved(self._key(), position))

    def _restore(self, snapshot: states.Snapshot) -> None:
        with self._restoring(snapshot.thread_history):
            super()._restore(snapshot)

    def _swap(self, rng: generator.Generator) -> None:
        """Make the generator's stream the global one, and leave the old one where it stands."""
        with self._restoring():
            if bits := self._rng._existing_bit_generator():
                bits._around_restore = nullcontext
            self._rng = rng
            self._leave_bits_pending()
            if bits := rng._existing_bit_generator():
                bits._around_restore = self._restoring

    def _stream_for(
        self, thread: ThreadStream, number: int | None, seeded_at: int, is_drawing: bool
    ) -> tuple[np.ndarray, Counter, int]:
        """Apply the module's rule, and return a stream, a counter to watch, and its present value.

        `number` is numba's number for the thread, or None for the main thread. `seeded_at` is the
        count of Python's events when the thread last seeded itself, or -1. A thread that is not
        drawing is about to seed itself.
        """
        shared = self._rng._stream_state
        with self._lock:
            # Reading these first means that a compiled seed which races with us is not missed.
            python_events, all_events = counters[: Counter.HAS_COMPILED_SEED].tolist()
            self._follow_compiled_seed()
            if seeded_at >= self._own_seeds_ended:
                return thread.stream_state, Counter.PYTHON_EVENTS, python_events
            if number is None and not self._keys.origin.forks:
                if is_drawing:
                    repeats.check_compiled_draw(self._key(), self._position())
                    self._compiled_code_draws = True
                return shared, Counter.PYTHON_EVENTS, python_events
            if thread.origin is not self._keys.origin:
                thread.origin = self._keys.origin
                if is_drawing:
                    key = self._keys.next_key(number or 0)
                    repeats.check_compiled_draw(tuple(key.tolist()), position=0)
                    stream.change_key(thread.stream_state, key)
                else:
                    self._keys.skip_key(number or 0)
            return thread.stream_state, Counter.ALL_EVENTS, all_events

    def _before_fork(self) -> None:
        with self._lock:
            self._follow_compiled_seed()
            self._forking.child_number = self._keys.before_fork()

    def _after_fork_in_child(self) -> None:
        """Give the child's threads new keys, and reseed a global stream that came from entropy."""
        self._lock = threading.RLock()  # Another thread may have held it.
        if "_rng" not in vars(self):
            return
        self._record_draws()
        with self._event():
            self._end_own_seeds()
            self._keys.after_fork_in_child(self._key(), self._forking.child_number)
        if self._key() == self._entropy_key:
            self.seed()


_Global.seed.__doc__ = RandomState.seed.__doc__
GLOBAL = _Global()
stream_for = GLOBAL._stream_for
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=GLOBAL._before_fork, after_in_child=GLOBAL._after_fork_in_child)
