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
    """A stream of random numbers, with NumPy's methods for drawing from it.

    `default_rng` is the usual way to make one. It is a subclass of `numpy.random.Generator`, so
    SciPy and pandas accept it. Its methods have NumPy's names, parameters and meanings, and those
    that draw numbers also take `dtype` and `out`. The values for a seed differ from NumPy's.

    The stream is a sequence of :math:`2^{64}` numbered *positions*, and every element of a result
    takes exactly one. So the draws do not depend on the number of threads, nor on how a sample of
    independent draws is split into calls, and `position` can jump to any of them.

    Parameters
    ----------
    seed : None, int, sequence of int, SeedSequence or BitGenerator, optional
        Any seed that `default_rng` takes, except a fastinv `Generator`. By default the seed is
        fresh entropy from the operating system. A fastinv `BitGenerator` shares its stream with the
        new generator.
    threads : int, optional
        The number of threads for large calls, from 1 to 1024. The default is as in `default_rng`.

    Raises
    ------
    ValueError
        If `seed` is or contains a negative integer, or `threads` is out of its range.
    TypeError
        If `seed` is a fastinv `Generator` or is not a seed, or `threads` is not an integer.

    See Also
    --------
    default_rng : Make a generator from any kind of seed.
    BitGenerator : The same stream, for NumPy's own algorithms.
    Distribution : Objects with quantiles, moments and truncation as well as draws.
    fastinv.random : The functions of `numpy.random`, on one global stream.

    Notes
    -----
    A call that is refused leaves `position` and `out` as they were. A call that would run past the
    end of the stream raises `ValueError`. Python threads may share a generator, but parallel
    compiled code needs a `substream` for each thread or iteration. The stream is not
    cryptographically secure.

    See :doc:`/conventions` for the rules on arrays, threads and copies,
    :doc:`/from-numpy-and-scipy` for the differences from NumPy, :doc:`/simulations` for use inside
    ``@njit``, and :doc:`/reproducibility` for what stays the same between machines and releases.

    Examples
    --------
    >>> rng = fi.Generator(1)
    >>> rng.random(3).round(3)
    array([0.273, 0.797, 0.203])
    >>> rng.poisson([1, 10, 100])
    array([ 0, 12, 92])

    Fill an existing array, here in single precision:

    >>> buffer = np.empty(3, np.float32)
    >>> rng.exponential(2, out=buffer).round(2)
    array([2.46, 2.49, 2.09], dtype=float32)

    Each element has taken one position, and setting the position repeats the draws:

    >>> rng.position
    9
    >>> rng.position = 0
    >>> rng.random(3).round(3)
    array([0.273, 0.797, 0.203])

    Splitting a sample into several calls does not change it:

    >>> whole, rng = fi.Generator(1).gamma(2.5, size=1000), fi.Generator(1)
    >>> parts = [rng.gamma(2.5, size=300), rng.gamma(2.5, size=700)]
    >>> np.array_equal(np.concatenate(parts), whole)
    True

    Give each task an independent stream:

    >>> [round(rng.substream(task).random(), 3) for task in range(3)]
    [0.01, 0.69, 0.514]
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
        """The `BitGenerator` that shares this generator's stream and position.

        Pass it to code that draws with NumPy's own algorithms. Drawing from either object advances
        both. See :doc:`/conventions`.

        Returns
        -------
        BitGenerator
            The same object at every access.

        See Also
        --------
        BitGenerator.state : Save or restore the stream.

        Examples
        --------
        scikit-learn takes a ``RandomState``, which can be made like this:

        >>> rng = fi.default_rng(1)
        >>> np.random.RandomState(rng.bit_generator).rand(2).round(3), rng.position
        (array([0.273, 0.797]), 2)
        """
        bits = _numpy_bits(self)
        return bits.resolve(self) if isinstance(bits, _PendingBits) else bits

    _bit_generator = bit_generator  # SciPy reads this name.

    @property
    def position(self) -> int:
        """The position of the next draw, which can be set to jump in constant time.

        A new stream starts at 0, and every element that is drawn takes one position. It can be set
        to any integer from 0 to 2**64 - 1. Inside ``@njit`` it is read-only. See
        :doc:`/reproducibility`.

        Returns
        -------
        int
            The number of positions before the next draw.

        Raises
        ------
        ValueError
            If it is set to an integer outside that range.
        TypeError
            If it is set to anything but an integer.

        See Also
        --------
        BitGenerator.advance : Move by a number of positions.

        Examples
        --------
        Skip the first two draws:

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
        """Return a generator on independent stream number `i`.

        The result depends only on this generator's seed and on `i`. So work that is numbered by
        task gives the same draws in any order and on any number of workers. This generator does not
        advance. The method also works inside ``@njit``: see :doc:`/simulations`.

        Parameters
        ----------
        i : int
            The number of the stream, from 0 to 2**63 - 1.

        Returns
        -------
        Generator
            A new generator at position 0.

        Raises
        ------
        ValueError
            If `i` is out of its range.
        TypeError
            If `i` is not an integer.

        See Also
        --------
        spawn : New streams at every call, without numbering them.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.substream(7).random(3).round(3)
        array([0.313, 0.662, 0.58 ])

        The same number gives the same stream again:

        >>> rng.substream(7).random(3).round(3)
        array([0.313, 0.662, 0.58 ])
        """
        return self._child(stream.substream(self._stream_state, checks.integer("i", i, low=0)))

    def spawn(self, n: int | None = None, *, n_children: int | None = None) -> list[Generator]:
        """Return `n` generators on new, independent streams.

        The streams differ from those of earlier calls and from those of `substream`. This
        generator's position does not change. See :doc:`/conventions`.

        Parameters
        ----------
        n : int
            The number of generators, from 0 to 10**6.
        n_children : int
            NumPy's name for `n`. Give exactly one of the two.

        Returns
        -------
        list of Generator
            The new generators, each at position 0.

        Raises
        ------
        ValueError
            If the number is out of its range.
        TypeError
            If the number is missing, is given twice, or is not an integer.

        See Also
        --------
        substream : The stream with a given number, which can be made again.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> [round(child.random(), 3) for child in rng.spawn(2)]
        [0.914, 0.018]

        A second call gives other streams:

        >>> [round(child.random(), 3) for child in rng.spawn(2)]
        [0.687, 0.62]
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
        """Draw one value from a distribution, by inversion.

        For scalar parameters this equals ``dist.ppf(rng.random())``, even if `Distribution.sample`
        uses another method by default. It also works inside ``@njit``: see :doc:`/simulations`.

        Parameters
        ----------
        dist : Distribution
            A univariate distribution.

        Returns
        -------
        scalar or ndarray
            The draw. If `dist` has array parameters, it is an array with one independent draw for
            each element.

        Raises
        ------
        TypeError
            If `dist` is not a univariate distribution.

        See Also
        --------
        fill : Many such draws, into an array.
        Distribution.sample : Draws of any shape, with more options.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> round(rng.draw(fi.Exponential(2)), 3)
        0.639
        >>> round(rng.draw(fi.Normal().truncate(low=3)), 3)
        3.457
        """
        return require_built(dist)._draw_one(self)

    def fill(self, dist: Distribution, out: ArrayT) -> ArrayT:
        """Fill an array with draws from a distribution, by inversion.

        The values are those that repeated calls of `draw` would give, in C order. It also works
        inside ``@njit``: see :doc:`/simulations`.

        Parameters
        ----------
        dist : Distribution
            A univariate distribution.
        out : ndarray
            A writable array, with a dtype that holds the draws.

        Returns
        -------
        ndarray
            `out` itself.

        Raises
        ------
        TypeError
            If `dist` is not a univariate distribution, or `out` is not an array or has the wrong
            kind of dtype.
        ValueError
            If `out` is read-only, its integer dtype cannot hold every possible draw, or the
            distribution's parameters do not broadcast to its shape.

        See Also
        --------
        draw : One such draw.
        Distribution.sample : Draws of any shape, with more options.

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
        """Draw the stream's raw 64-bit words.

        Each word takes one position. `Generator.random` makes its uniform from the top 52 bits of
        the same word. See :doc:`/reproducibility`.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        out : ndarray, optional
            A uint64 array to fill and return.

        Returns
        -------
        int or ndarray
            The words as uint64, or one Python integer if neither `size` nor `out` is given.

        Raises
        ------
        ValueError
            If `size` is negative, or `out` is read-only or has another shape.
        TypeError
            If `size` is not an integer or a tuple of integers, or `out` is not a uint64 array.

        See Also
        --------
        bytes : The same words, as bytes.
        integers : Integers in any range.

        Examples
        --------
        >>> hex(fi.default_rng(1).random_raw())
        '0x45ff744aa7767d3c'
        """
        return raw_words(self._stream_state, size, out)


def default_rng(seed: Seed = None, *, threads: int | None = None) -> Generator:
    """Make a `Generator` from a seed.

    Use it in place of `numpy.random.default_rng`. The generator has the same methods and draws from
    the same distributions, but its values for a seed differ from NumPy's.

    Parameters
    ----------
    seed : None, int, sequence of int, SeedSequence, BitGenerator or Generator, optional
        What selects the stream, as the table under Notes describes. By default it is fresh entropy.
    threads : int, optional
        The number of threads for large calls, from 1 to 1024. The draws do not depend on it. The
        default is one for each core that the process may use, capped by the first that is set of
        ``FASTINV_NUM_THREADS``, ``NUMBA_NUM_THREADS`` and ``OMP_NUM_THREADS``.

    Returns
    -------
    Generator
        A new generator, or `seed` itself if that is a fastinv `Generator`.

    Raises
    ------
    ValueError
        If `seed` is or contains a negative integer, or `threads` is out of its range.
    TypeError
        If `seed` is not one of the kinds listed, or `threads` is not an integer.

    See Also
    --------
    Generator : The methods for drawing.
    fastinv.random.default_rng : A generator that also takes every argument that NumPy's takes.
    patch : Make `numpy.random` itself use fastinv.

    Notes
    -----
    Each kind of seed selects a stream as follows.

    =======================  =============================================================
    None                     Fresh entropy from the operating system.
    int, or sequence of int  Always the same stream. Each integer must be at least 0.
    ``SeedSequence``         Always the same stream. ``SeedSequence(n)`` acts as ``n``.
    NumPy's generators       A new stream, whose 128-bit key is drawn from the seed.
    fastinv `BitGenerator`   The same stream, shared, and with it the number of threads.
    fastinv `Generator`      That generator, unchanged even if `threads` is given.
    =======================  =============================================================

    NumPy's generators here are its ``Generator``, its ``RandomState`` and its bit generators.
    Drawing the key advances them.

    Inside ``@njit`` the seed must be one integer. See :doc:`/from-numpy-and-scipy` to move a
    program over, and :doc:`/reproducibility` for what a seed guarantees.

    Examples
    --------
    >>> rng = fi.default_rng(1)
    >>> rng.random(3).round(3)
    array([0.273, 0.797, 0.203])
    >>> rng.integers(1, 7, size=5)
    array([2, 5, 2, 5, 5])

    Pass the generator to a distribution to draw from the same stream:

    >>> fi.Normal(0, 1).truncate(low=2).sample(3, rng=rng).round(3)
    array([2.41 , 2.813, 2.437])

    A seed gives the same draws with any number of threads:

    >>> one = fi.default_rng(7, threads=1).normal(size=10**6)
    >>> np.array_equal(one, fi.default_rng(7, threads=4).normal(size=10**6))
    True

    A generator is returned as it is, so your own function can accept either a seed or a generator:

    >>> fi.default_rng(rng) is rng
    True
    """
    if not isinstance(seed, Generator):
        return Generator(seed, threads=threads)
    if threads is not None:
        checks.integer("threads", threads, low=1, high=_MAX_THREADS)
    return seed
