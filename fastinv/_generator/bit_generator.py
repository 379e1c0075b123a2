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
    """A fastinv stream in the form of a `numpy.random.BitGenerator`.

    Use it to let NumPy's own algorithms, or compiled code written for NumPy's bit generators, draw
    from a fastinv stream. Every `Generator` has one as its `Generator.bit_generator`. Each integer
    or double that such code asks for takes one position, and one of its draws may ask for several.

    Parameters
    ----------
    seed : None, int, sequence of int or SeedSequence, optional
        Any seed that `default_rng` takes, except a fastinv generator or bit generator. By default
        the seed is fresh entropy from the operating system.

    Raises
    ------
    ValueError
        If `seed` is or contains a negative integer.
    TypeError
        If `seed` is a fastinv generator or bit generator, or is not a seed.

    See Also
    --------
    Generator : Draw from the stream with fastinv's algorithms.
    default_rng : The kinds of seed.

    Notes
    -----
    A stream is selected by a 128-bit *key*, which is derived from the seed, and has :math:`2^{64}`
    positions. Its words come from xoshiro256++, which is restarted from Philox4x64-10 in every
    block of 4,096 positions, so any position can be reached in constant time. It is not
    cryptographically secure.

    ``capsule``, ``ctypes``, ``cffi`` and `lock` are NumPy's interfaces for compiled code. See
    :doc:`/conventions` for threads and copies, and :doc:`/reproducibility` for the exact format.

    Examples
    --------
    scikit-learn and other older code take a ``RandomState``:

    >>> bits = fi.BitGenerator(1)
    >>> np.random.RandomState(bits).rand(2).round(3)
    array([0.273, 0.797])

    A `Generator` on the same bit generator continues where that code stopped:

    >>> rng = fi.Generator(bits)
    >>> round(rng.random(), 3), rng.position
    (0.203, 3)

    Save the state, and restore it to repeat the draws:

    >>> saved = bits.state
    >>> rng.random(2).round(3)
    array([0.251, 0.719])
    >>> bits.state = saved
    >>> rng.random(2).round(3)
    array([0.251, 0.719])

    Make independent streams for parallel work:

    >>> [round(fi.Generator(child).random(), 3) for child in bits.spawn(2)]
    [0.914, 0.018]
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
        """The lock that compiled code must hold while it draws from this bit generator.

        NumPy's own methods take it themselves. Take it when you draw through ``capsule``,
        ``ctypes`` or ``cffi`` and other threads use the stream. See :doc:`/conventions`.

        Returns
        -------
        threading.RLock
            The lock, which is re-entrant.

        See Also
        --------
        random_raw : Draw words from Python.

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
        """The stream's key and position, which can be saved and set again.

        Setting it moves every generator on this stream, and `seed_seq` and later children follow
        the new key. See :doc:`/conventions`.

        Returns
        -------
        dict
            A new ``{"bit_generator": "fastinv", "state": {"key": [k0, k1], "position": p}}``, where
            the two words of the key and the position are integers.

        Raises
        ------
        TypeError
            If it is set to anything but a mapping, or the key or position is not made of integers.
        ValueError
            If it is set to the state of another kind of bit generator, or the key or position is
            out of range.

        See Also
        --------
        Generator.position : The position alone.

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
        """The seed sequence of this stream.

        Its ``entropy``, used as a seed, gives this stream from its start, so it records the seed of
        an unseeded run. It is the original seed if that was an integer below 2**128. See
        :doc:`/conventions`.

        Returns
        -------
        numpy.random.SeedSequence
            A seed sequence that shares its count of children with `spawn`.

        See Also
        --------
        state : The key together with the position.

        Examples
        --------
        >>> fi.default_rng(42).bit_generator.seed_seq.entropy
        42

        Repeat a run that had no seed:

        >>> rng = fi.default_rng()
        >>> again = fi.default_rng(rng.bit_generator.seed_seq.entropy)
        >>> rng.random() == again.random()
        True
        """
        return self._seed_seq

    def spawn(self, n_children: int) -> list[Self]:
        """Return bit generators on new, independent streams.

        They are the streams that `Generator.spawn` would give, and the two methods share one count
        of children. See :doc:`/conventions`.

        Parameters
        ----------
        n_children : int
            The number of bit generators, from 0 to 10**6.

        Returns
        -------
        list of BitGenerator
            The new bit generators, each at position 0.

        Raises
        ------
        ValueError
            If `n_children` is out of its range.
        TypeError
            If `n_children` is not an integer.

        See Also
        --------
        Generator.spawn : The same streams, as generators.
        jumped : A distant part of this stream.

        Examples
        --------
        >>> [round(fi.Generator(bits).random(), 3) for bits in fi.BitGenerator(1).spawn(2)]
        [0.914, 0.018]
        """
        return [
            self._child(stream_state) for stream_state in self._seed_seq._spawn_streams(n_children)
        ]

    def advance(self, delta: int) -> Self:
        """Move the stream by `delta` positions, in constant time.

        A stream has 2**64 positions. Beyond those the count carries into the key, which gives an
        independent stream. So ``advance(rank * 2**100)`` gives each rank its own draws, as it does
        in NumPy. See :doc:`/conventions`.

        Parameters
        ----------
        delta : int
            The number of positions, below 2**128. It may be negative, as far back as the start of
            the stream.

        Returns
        -------
        BitGenerator
            This bit generator, which has moved along with every generator on its stream.

        Raises
        ------
        ValueError
            If `delta` is out of its range.
        TypeError
            If `delta` is not an integer.

        See Also
        --------
        jumped : Move a copy instead.
        Generator.position : Set the position directly.

        Examples
        --------
        Skip the first two draws:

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
        """Return a copy of this bit generator that is ``jumps * 2**48`` positions further on.

        This bit generator does not move. After one jump or more, the copy's `spawn` gives other
        children than this one's, or another jump's. See :doc:`/reproducibility`.

        Parameters
        ----------
        jumps : int, optional
            The number of jumps, at least 0. From its start, a stream has room for 65535. For more
            streams than that, use `spawn`.

        Returns
        -------
        BitGenerator
            A new bit generator with the same key.

        Raises
        ------
        ValueError
            If `jumps` is negative, or would pass the end of the stream.
        TypeError
            If `jumps` is not an integer.

        See Also
        --------
        advance : Move this bit generator by any distance.
        spawn : Streams with other keys.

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
        """Draw the stream's raw 64-bit words.

        Each word takes one position. See :doc:`/reproducibility`.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        output : bool, optional
            If false, the words are drawn and discarded.

        Returns
        -------
        int, ndarray or None
            The words as uint64, one Python integer if `size` is None, or None if `output` is false.

        Raises
        ------
        ValueError
            If `size` is negative.
        TypeError
            If `size` is not an integer or a tuple of integers.

        See Also
        --------
        Generator.random_raw : The same words, which it can write to an existing array.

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
