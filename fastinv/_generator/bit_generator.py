"""`BitGenerator`: a stream as NumPy's own code draws from it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .. import _checks as checks
from .._aliases import Seed, Size
from .._lazy import LazyModule
from .._stored import State, Stored, copy_with_own_stream
from .._stream import stream
from .._stream.seeding import HasStream, key_from
from .._stream.state import LENGTH, THREADS
from .raw import raw_words
from .seed_sequence import CHILDREN_OF_A_JUMP, StreamSeedSequence

if TYPE_CHECKING:
    from . import callbacks
else:
    callbacks = LazyModule("_generator.callbacks")

_NAME = "fastinv"
_JUMP = 2**48  # positions


class StoredStream(HasStream, Stored):
    """What generators and bit generators have in common."""

    __slots__ = ()

    def __repr__(self) -> str:
        first, second = self._stream_state[:2]
        position = stream.position_of(self._stream_state)
        return f"<fastinv.{self._kind} key={first:016x}{second:016x} position={position}>"

    def __str__(self) -> str:
        return repr(self)

    @classmethod
    def _of_stream_state(cls, words: np.ndarray) -> Self:
        raise NotImplementedError

    def _child(self, words: np.ndarray) -> Self:
        """As in NumPy, a subclass's constructor is called with a seed, and sets its attributes."""
        if type(self).__init__.__module__.startswith("fastinv."):
            return self._of_stream_state(words)
        try:
            child = type(self)(self._seed_for(words))  # type: ignore[call-arg]
        except TypeError:  # it takes other arguments
            child = self._of_stream_state(words)
            getattr(child, "__dict__", {}).update(getattr(self, "__dict__", {}))
        if child._stream_state is not words:
            child._adopt(words)
        return child

    def _seed_for(self, words: np.ndarray) -> object:
        raise NotImplementedError

    def _adopt(self, words: np.ndarray) -> None:
        raise NotImplementedError

    def __copy__(self) -> Stored:
        return copy_with_own_stream(self, self._kind)


class BitGenerator(StoredStream, np.random.BitGenerator):  # type: ignore[misc]
    """A stream as a `numpy.random.BitGenerator`. A generator's is its `bit_generator`.

    Each word or double that NumPy's code asks for takes one position.

    Parameters
    ----------
    seed : optional
        None for fresh entropy, an int from 0 up, or another seed that `default_rng` names, but
        not a fastinv generator or bit generator.

    Examples
    --------
    >>> bits = fi.BitGenerator(1)
    >>> np.random.RandomState(bits).rand(2).round(3)
    array([0.273, 0.797])
    >>> round(fi.Generator(bits).random(), 3)
    0.203
    """

    __slots__ = (
        "__weakref__",
        "_around_restore",
        "_link",
        "_lock",
        "_reader",
        "_seed_seq",
        "_stream_state",
    )
    _seed_seq: StreamSeedSequence
    # The global stream sets this, so that threads' streams follow when its bit generator is moved.
    _around_restore: Callable[[], AbstractContextManager[None]]

    def __init__(self, seed: Seed = None) -> None:
        if hasattr(self, "_stream_state"):  # NumPy's generators hold the addresses of the arrays
            self._move_to(key_from(seed), 0)
        else:
            self._attach(stream.new_state(key_from(seed)))

    def _attach(self, words: np.ndarray) -> None:
        self._stream_state, self._reader = words, callbacks.new_reader(words)
        self._seed_seq = StreamSeedSequence(words)
        self._lock = threading.RLock()  # a caller may hold it while it sets `state`
        # All on one stream pickle this same object, by which they find each other when loaded.
        self._link: dict[str, BitGenerator] = {}
        self._around_restore = nullcontext
        super().__init__(self._seed_seq)
        callbacks.connect(self.capsule, self._reader)

    @classmethod
    def _of_stream_state(cls, words: np.ndarray) -> Self:
        bits = cls.__new__(cls)
        bits._attach(words)
        return bits

    def _seed_for(self, words: np.ndarray) -> object:
        return StreamSeedSequence(words)

    def _adopt(self, words: np.ndarray) -> None:
        self._move_to(words[:2], 0)  # in place, since a subclass may have shared its stream
        self._stream_state[: THREADS + 1] = words[: THREADS + 1]

    def _state(self) -> State:
        return stream.saved(self._stream_state) | {"link": self._link}

    @classmethod
    def _from_state(cls, saved: State) -> BitGenerator:
        link = saved.get("link", {})
        if "loaded" not in link:
            link["loaded"] = cls._of_stream_state(stream.restored(saved))
        return link["loaded"]

    def _move_to(self, key: list[int] | np.ndarray, position: int) -> None:
        with self.lock:
            if self._stream_state[:2].tolist() != list(key):
                self._seed_seq._stream_state = (
                    self._stream_state.copy()
                )  # whoever holds it keeps the old seed
                stream.change_key(self._stream_state, key)
                self._seed_seq = StreamSeedSequence(self._stream_state)
            self._reader[:] = callbacks.new_reader(self._stream_state)
            stream.seek(self._stream_state, position)

    def _follow_key(self) -> None:
        """Compiled code seeds the global stream without a word to its bit generator."""
        if self._reader[:2].tolist() != self._stream_state[:2].tolist():
            with self.lock:
                self._seed_seq = StreamSeedSequence(self._stream_state)
                self._reader[:] = callbacks.new_reader(self._stream_state)

    @property
    def lock(self) -> Any:
        """The re-entrant lock that users of the capsule hold while they draw.

        Examples
        --------
        >>> bits = fi.BitGenerator(1)
        >>> with bits.lock:
        ...     round(bits.ctypes.next_double(bits.ctypes.state), 3)
        0.273
        """
        return self._lock

    @property
    def state(self) -> dict[str, Any]:
        """The key and the position. Setting it moves every generator on this stream.

        Examples
        --------
        >>> rng = fi.default_rng(2)
        >>> rng.bit_generator.state = fi.BitGenerator(1).state
        >>> round(rng.random(), 3), rng.bit_generator.state["state"]["position"]
        (0.273, 1)
        """
        saved = stream.saved(self._stream_state)
        return {"bit_generator": _NAME, "state": {k: saved[k] for k in ("key", "position")}}

    @state.setter
    def state(self, value: Mapping[str, Any]) -> None:
        with self._around_restore():
            self._move_to(*key_and_position(value))

    @property
    def seed_seq(self) -> np.random.SeedSequence:
        """A `SeedSequence` whose `entropy`, as a seed, gives this stream.

        Examples
        --------
        >>> fi.default_rng(42).bit_generator.seed_seq.entropy
        42
        """
        return self._seed_seq

    def spawn(self, n_children: int) -> list[Self]:
        """The bit generators of the streams that `Generator.spawn` would give.

        Parameters
        ----------
        n_children : int
            From 0 to 10**6.

        Examples
        --------
        >>> [round(fi.Generator(bits).random(), 3) for bits in fi.BitGenerator(1).spawn(2)]
        [0.914, 0.018]
        """
        return [self._child(words) for words in self._seed_seq._spawn_streams(n_children)]

    def advance(self, delta: int) -> Self:
        """Move on by `delta` positions, in constant time, and return this bit generator.

        A stream has 2**64 positions. Beyond those the count carries into the key, which gives an
        independent stream, so `advance(rank * 2**100)` sets ranks apart as it does in NumPy.

        Parameters
        ----------
        delta : int
            Below 2**128. It may be negative, as far as the start of the stream.

        Examples
        --------
        >>> round(fi.Generator(fi.BitGenerator(1).advance(2)).random(), 3)
        0.203
        """
        with self._around_restore(), self.lock:
            now, (first, second) = (
                stream.position_of(self._stream_state),
                self._stream_state[:2].tolist(),
            )
            carry, position = divmod(now + checks.integer("delta", delta, -now, 2**128 - 1), LENGTH)
            self._move_to([(first + carry) % 2**64, second], position)
        return self

    def jumped(self, jumps: int = 1) -> Self:
        """A new bit generator with the same key, `jumps * 2**48` positions further on.

        Its `spawn` gives other children than this one's, or another jump's.

        Parameters
        ----------
        jumps : int, optional
            At least 0. A stream has room for 65535; for more streams, use `spawn`.

        Examples
        --------
        >>> fi.Generator(fi.BitGenerator(1).jumped(3)).position == 3 * 2**48
        True
        """
        saved = stream.saved(self._stream_state)
        room = (LENGTH - 1 - saved["position"]) // _JUMP
        jumps = checks.integer("jumps", jumps, 0, room)
        saved["position"] += jumps * _JUMP
        saved["spawned"] = (saved["spawned"] + jumps * CHILDREN_OF_A_JUMP) % 2**63
        return self._child(stream.restored(saved))

    def random_raw(self, size: Size = None, output: bool = True) -> Any:
        """The stream's 64-bit words.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        output : bool, optional
            If false, the words are drawn and None is returned.

        Examples
        --------
        >>> hex(fi.BitGenerator(1).random_raw())
        '0x45ff744aa7767d3c'
        """
        words = raw_words(self._stream_state, size, None)
        return words if output else None


def key_and_position(value: object) -> tuple[list[int], int]:
    if not isinstance(value, Mapping):
        raise TypeError(f"state must be a dict, got {checks.short_repr(value)}")
    try:
        name, inner = value["bit_generator"], value["state"]
        (first, second), position = inner["key"], inner["position"]
    except (LookupError, TypeError, ValueError):
        name = None
    if not isinstance(name, str) or name != _NAME:
        raise ValueError(
            f"state must be that of a {_NAME} bit generator, with a key of two words and a "
            f"position, got {checks.short_repr(value)}"
        )
    key = [checks.integer("state's key", word, 0, 2**64 - 1) for word in (first, second)]
    return key, checks.integer("state's position", position, 0, LENGTH)
