"""`Generator` and `default_rng`: a stream, with NumPy's names for what can be drawn from it.

This file has the stream's side of the class: seeding, position, child streams and pickling. The
sampling methods come from the mixins that the package's docstring lists.

`Generator` subclasses `numpy.random.Generator` so that other libraries accept it. NumPy's code
needs a `BitGenerator`, which is costly to make and which most programs never use. So a new
generator holds a `_PendingBits` in its place.
"""

from __future__ import annotations

import weakref
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from .. import _checks as checks
from .._aliases import ArrayT, DrawT, Out, Seed, Size
from .._laws.base.distribution import Distribution, require_built
from .._stored import State, is_ours
from .._stream import state, stream
from .._stream.seeding import key_from, state_of
from .bit_generator import BitGenerator, StoredStream
from .closed_forms import ClosedFormMethods
from .continuous import ContinuousMethods
from .counts import CountMethods
from .items import ItemMethods
from .raw import raw_words
from .seed_sequence import spawned
from .vectors import VectorMethods

_MAX_THREADS = 1024  # This arbitrary limit only catches a mistaken argument.

# These set and get the bit generator in NumPy's C struct, which `Generator`'s overrides hide.
_set_numpy_bits = np.random.Generator.__init__
_numpy_bits = vars(np.random.Generator)["_bit_generator"].__get__
_PLACEHOLDER = np.random.PCG64(0)


class _PendingBits(weakref.ref):
    """A stand-in for a generator's bit generator, which makes the real one at first use.

    Making a `BitGenerator` loads or compiles its C callbacks. NumPy's constructor asks only for a
    `capsule` and a `lock`, and its methods take the lock before they draw. This object is its own
    lock, and taking it installs the real bit generator, so the placeholder's capsule is never drawn
    from. It is a weak reference to the generator, to avoid a cycle.
    """

    capsule = _PLACEHOLDER.capsule
    lock = property(lambda self: self)
    source: np.random.SeedSequence | None = None  # See `seed_sequence.spawned`.

    def resolve(self, rng: Any = None) -> BitGenerator:
        """Install the real bit generator in the generator, and return it.

        The generator passes itself as `rng` where it can, because the weak reference is already
        dead while the garbage collector finalizes a cycle.
        """
        if rng is None and (rng := self()) is None:
            raise ReferenceError("read rng.bit_generator before NumPy draws from it in __del__")
        if "bits" not in vars(self):  # If threads race here, `setdefault` keeps the first result.
            made = BitGenerator._of_stream_state(rng._stream_state)
            made._seed_seq._source = self.source
            vars(self).setdefault("bits", made)
        _set_numpy_bits(rng, bits := vars(self)["bits"])
        return bits

    def __enter__(self) -> None:
        self.resolve().lock.acquire()

    def __exit__(self, *error: object) -> None:
        vars(self)["bits"].lock.release()

    def spawn(self, n_children: int) -> list[BitGenerator]:
        return self.resolve().spawn(n_children)


class Generator(  # type: ignore[misc]
    ClosedFormMethods,
    ContinuousMethods,
    CountMethods,
    ItemMethods,
    VectorMethods,
    StoredStream,
    np.random.Generator,
):
    """A random stream in which every draw takes one position. `default_rng` makes one.

    It is a `numpy.random.Generator`. Sampling methods have NumPy's parameters and meaning, and
    take `dtype` and `out` besides. The values are not NumPy's.

    Parameters
    ----------
    seed : optional
        None for fresh entropy, an int from 0 up, a `BitGenerator` whose stream to share, or
        another seed that `default_rng` names.
    threads : int, optional
        From 1 to 1024.

    Examples
    --------
    >>> fi.Generator(1).random(3).round(3)
    array([0.273, 0.797, 0.203])
    """

    __slots__ = ("__weakref__", "_stream_state")

    def __init__(self, seed: Seed = None, *, threads: int | None = None) -> None:
        if threads is not None:
            threads = checks.integer("threads", threads, low=1, high=_MAX_THREADS)
        if isinstance(seed, BitGenerator):
            self._stream_state = state_of(seed)
            if threads is not None:
                self._stream_state[state.THREADS] = threads
            _set_numpy_bits(self, seed)
        else:
            self._stream_state = stream.new_state(key_from(seed), threads)
            _set_numpy_bits(self, _PendingBits(self))  # type: ignore[arg-type]

    @classmethod
    def _of_stream_state(cls, stream_state: np.ndarray) -> Self:
        """Return a generator on this state array, without calling a subclass's constructor."""
        generator = cls.__new__(cls)
        generator._stream_state = stream_state
        _set_numpy_bits(generator, _PendingBits(generator))  # type: ignore[arg-type]
        return generator

    def _seed_for(self, stream_state: np.ndarray) -> object:
        return BitGenerator._of_stream_state(stream_state)

    def _adopt(self, stream_state: np.ndarray) -> None:
        Generator.__init__(self, BitGenerator._of_stream_state(stream_state))

    def _existing_bit_generator(self) -> BitGenerator | None:
        """Return the bit generator if it has been made, since making one loads compiled code."""
        bits = _numpy_bits(self)
        return bits if isinstance(bits, BitGenerator) else None

    def _count_children_on(self, source: np.random.SeedSequence) -> None:
        """Have a new generator share the count of spawned children with its seed sequence."""
        _numpy_bits(self).source = source
        self._stream_state[state.SPAWNED] = source.n_children_spawned

    def _move_to(self, key: np.ndarray, position: int) -> None:
        """Move the stream to this key and position in place, and reset its count of children.

        This does not make a bit generator if there is none yet.
        """
        if (bits := self._existing_bit_generator()) is not None:
            bits._move_to(key, position)
        else:
            stream.change_key(self._stream_state, key)
            stream.seek(self._stream_state, position)
        self._stream_state[state.SPAWNED] = 0

    def _state(self) -> State:
        if (bits := self._existing_bit_generator()) is None:
            return stream.saved(self._stream_state)
        return bits._state() if is_ours(type(bits)) else {"bits": bits}

    @classmethod
    def _from_state(cls, saved: State) -> Generator:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        # `link` marks a stream that had a bit generator, and `bits` holds a user's subclass of one.
        if "link" not in saved and "bits" not in saved:
            return cls._of_stream_state(stream.restored(saved))
        bits = saved["bits"] if "bits" in saved else BitGenerator._from_state(saved)
        Generator.__init__(generator := cls.__new__(cls), bits)
        return generator

    @property
    def bit_generator(self) -> BitGenerator:
        """The `BitGenerator` on this generator's stream and position.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> np.random.RandomState(rng.bit_generator).rand(2).round(3), rng.position
        (array([0.273, 0.797]), 2)
        """
        bits = _numpy_bits(self)
        return bits.resolve(self) if isinstance(bits, _PendingBits) else bits

    _bit_generator = bit_generator  # SciPy reads this name.

    @property
    def position(self) -> int:
        """The number of draws that precede the next one. Set it to jump anywhere in constant time.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.position = 2
        >>> round(rng.random(), 3), rng.position
        (0.203, 3)
        """
        return stream.position_of(self._stream_state)

    @position.setter
    def position(self, position: int) -> None:
        stream.seek(
            self._stream_state, checks.integer("position", position, low=0, high=state.LENGTH - 1)
        )

    def substream(self, i: int) -> Generator:
        """Independent stream number `i`, which depends on the seed and `i` alone.

        Parameters
        ----------
        i : int
            At least 0.

        Examples
        --------
        >>> fi.default_rng(1).substream(7).random(3).round(3)
        array([0.313, 0.662, 0.58 ])
        """
        return self._child(stream.substream(self._stream_state, checks.integer("i", i, low=0)))

    def spawn(self, n: int | None = None, *, n_children: int | None = None) -> list[Generator]:
        """`n` independent streams, different from those of `substream` and of earlier calls.

        Parameters
        ----------
        n : int
            From 0 to 10**6.
        n_children : int
            NumPy's name for `n`.

        Examples
        --------
        >>> [round(child.random(), 3) for child in fi.default_rng(1).spawn(2)]
        [0.914, 0.018]
        """
        if n is not None and n_children is not None:
            raise TypeError(
                f"give n or n_children, not both, got {checks.short_repr(n)} and "
                f"{checks.short_repr(n_children)}"
            )
        count, name = (n, "n") if n_children is None else (n_children, "n_children")
        bits = self._existing_bit_generator()
        source = bits._seed_seq._source if bits is not None else _numpy_bits(self).source
        return [
            self._child(stream_state)
            for stream_state in spawned(self._stream_state, count, source, name)
        ]

    def draw(self, dist: Distribution[DrawT, Any]) -> DrawT:
        """`dist.ppf(self.random())`. Works inside `@njit` functions too.

        Parameters
        ----------
        dist : Distribution
            Univariate.

        Examples
        --------
        >>> round(fi.default_rng(1).draw(fi.Exponential(2)), 3)
        0.639
        """
        return require_built(dist)._draw_one(self)

    def fill(self, dist: Distribution, out: ArrayT) -> ArrayT:
        """Fill `out` with what `draw` would give one at a time. Works inside `@njit` too.

        Parameters
        ----------
        dist : Distribution
            Univariate.
        out : ndarray
            Writable, with a dtype that holds the draws.

        Examples
        --------
        >>> fi.default_rng(1).fill(fi.Exponential(2), np.empty(3)).round(3)
        array([0.639, 3.193, 0.455])
        """
        if out is None:
            raise TypeError("out must be a NumPy array, got None")
        return require_built(dist).sample(rng=self, out=out, method="inversion")

    @overload
    def random_raw(self, size: None = None, *, out: None = None) -> int: ...
    @overload
    def random_raw(self, size: Size = None, *, out: Out = None) -> NDArray[np.uint64]: ...
    def random_raw(self, size: Size = None, *, out: Out = None) -> Any:
        """The stream's 64-bit words.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        out : ndarray, optional
            A uint64 array to fill.

        Examples
        --------
        >>> hex(fi.default_rng(1).random_raw())
        '0x45ff744aa7767d3c'
        """
        return raw_words(self._stream_state, size, out)


def default_rng(seed: Seed = None, *, threads: int | None = None) -> Generator:
    """A `Generator`; one that is passed as `seed` is returned as it is.

    `seed` is None, an int, a sequence of ints, a `SeedSequence`, a fastinv `BitGenerator` whose
    stream to share, or a NumPy `Generator` or `BitGenerator` to draw the key from. Large calls use
    `threads` threads: by default the cores that the process may use, capped by
    `FASTINV_NUM_THREADS`. The draws do not depend on it.

    Parameters
    ----------
    seed : optional
        None for fresh entropy, an int from 0 up, or another seed named above.
    threads : int, optional
        From 1 to 1024.

    Examples
    --------
    >>> fi.default_rng(1).random(3).round(3)
    array([0.273, 0.797, 0.203])
    """
    if not isinstance(seed, Generator):
        return Generator(seed, threads=threads)
    if threads is not None:
        checks.integer("threads", threads, low=1, high=_MAX_THREADS)
    return seed
