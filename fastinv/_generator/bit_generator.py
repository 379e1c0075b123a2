"""`BitGenerator`: a stream in the form that NumPy's own code can draw from.

NumPy, SciPy and C extensions draw through the function pointers in a bit generator's capsule, which
`callbacks.py` fills in. A `BitGenerator` shares its state array with every `Generator` on it, so
all of them advance one position. `StoredStream` is the base class of both.

The first two words of a `stream_state` are the stream's 128-bit key. The *reader* is a second state
array, in which the C functions compute their words (`callbacks.py`).
"""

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
# A jump is this many positions, which divides a stream into 2**16 parts. Changing it changes draws.
_JUMP = 2**48


class StoredStream(HasStream, Stored):
    """The base of `Generator` and `BitGenerator`: repr, copying, and making child streams."""

    __slots__ = ()

    def __repr__(self) -> str:
        first, second = self._stream_state[:2]
        position = stream.position_of(self._stream_state)
        return f"<fastinv.{self._kind} key={first:016x}{second:016x} position={position}>"

    def __str__(self) -> str:
        return repr(self)

    @classmethod
    def _of_stream_state(cls, stream_state: np.ndarray) -> Self:
        """Return an instance on this state array, without calling a subclass's constructor."""
        raise NotImplementedError

    def _child(self, stream_state: np.ndarray) -> Self:
        """Return an object of this class on a new stream, for `spawn`, `substream` and `jumped`.

        As in NumPy, a user's subclass has its constructor called with a seed, so that it can set
        its own attributes.
        """
        if type(self).__init__.__module__.startswith("fastinv."):
            return self._of_stream_state(stream_state)
        try:
            child = type(self)(self._seed_for(stream_state))  # type: ignore[call-arg]
        except TypeError:  # The constructor takes other arguments, so the attributes are copied.
            child = self._of_stream_state(stream_state)
            getattr(child, "__dict__", {}).update(getattr(self, "__dict__", {}))
        if child._stream_state is not stream_state:
            child._adopt(stream_state)
        return child

    def _seed_for(self, stream_state: np.ndarray) -> object:
        """Return a seed for this class's constructor that stands for the given stream."""
        raise NotImplementedError

    def _adopt(self, stream_state: np.ndarray) -> None:
        """Switch to the given stream, if a subclass's constructor did not end up on it."""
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
        # A second call reseeds in place, because NumPy's generators hold our arrays' addresses.
        if hasattr(self, "_stream_state"):
            self._move_to(key_from(seed), position=0)
        else:
            self._attach(stream.new_state(key_from(seed)))

    def _attach(self, stream_state: np.ndarray) -> None:
        """Initialize this bit generator on a state array, which generators may share."""
        self._stream_state, self._reader = stream_state, callbacks.new_reader(stream_state)
        self._seed_seq = StreamSeedSequence(stream_state)
        self._lock = threading.RLock()  # A caller may hold it while it sets `state`.
        # Every generator on this stream pickles this same dict. Pickle keeps its identity, so
        # `_from_state` can use it to give them one shared bit generator again.
        self._link: dict[str, BitGenerator] = {}
        self._around_restore = nullcontext
        super().__init__(self._seed_seq)
        callbacks.connect(self.capsule, self._reader)

    @classmethod
    def _of_stream_state(cls, stream_state: np.ndarray) -> Self:
        bits = cls.__new__(cls)
        bits._attach(stream_state)
        return bits

    def _seed_for(self, stream_state: np.ndarray) -> object:
        return StreamSeedSequence(stream_state)

    def _adopt(self, stream_state: np.ndarray) -> None:
        # The state changes in place, since the subclass's constructor may have shared it.
        self._move_to(stream_state[:2], position=0)
        # The words up to `THREADS` describe the stream (`_stream/state.py`).
        self._stream_state[: THREADS + 1] = stream_state[: THREADS + 1]

    def _state(self) -> State:
        return stream.saved(self._stream_state) | {"link": self._link}

    @classmethod
    def _from_state(cls, saved: State) -> BitGenerator:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        link = saved.get("link", {})
        if "loaded" not in link:
            link["loaded"] = cls._of_stream_state(stream.restored(saved))
        return link["loaded"]

    def _move_to(self, key: list[int] | np.ndarray, position: int) -> None:
        """Move the stream to this key and position in place, and renew what depends on the key."""
        with self.lock:
            if self._stream_state[:2].tolist() != list(key):
                # Whoever holds the old seed sequence keeps the old seed.
                self._seed_seq._stream_state = self._stream_state.copy()
                stream.change_key(self._stream_state, key)
                self._seed_seq = StreamSeedSequence(self._stream_state)
            self._reader[:] = callbacks.new_reader(self._stream_state)
            stream.seek(self._stream_state, position)

    def _follow_key(self) -> None:
        """Renew the reader and the seed sequence if the stream's key has changed under them.

        That happens when compiled code seeds the global stream, since it writes only the state
        array.
        """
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
        return [
            self._child(stream_state) for stream_state in self._seed_seq._spawn_streams(n_children)
        ]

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
            now = stream.position_of(self._stream_state)
            first, second = self._stream_state[:2].tolist()
            carry, position = divmod(
                now + checks.integer("delta", delta, low=-now, high=2**128 - 1), LENGTH
            )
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
        jumps = checks.integer("jumps", jumps, low=0, high=room)
        saved["position"] += jumps * _JUMP
        # The count of children wraps, so that it stays a non-negative int64.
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
        drawn = raw_words(self._stream_state, size)
        return drawn if output else None


def key_and_position(value: object) -> tuple[list[int], int]:
    """Check a value for `BitGenerator.state`, and return its two key words and its position."""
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
    key = [checks.integer("state's key", word, low=0, high=2**64 - 1) for word in (first, second)]
    return key, checks.integer("state's position", position, low=0, high=LENGTH)
