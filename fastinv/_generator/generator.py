"""`Generator`: a stream, with NumPy's names for what can be drawn from it."""

from __future__ import annotations

from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from .. import _checks as checks
from .._aliases import ArrayT, DrawT, Out, Seed, Size
from .._core.distribution import Distribution
from .._engine import output
from .._engine.plan import Plan, requested_threads
from .._engine.schemes import RawWord
from .._stored import Stored
from .._stream import state, stream
from .._stream.seeding import key_from
from .closed_forms import ClosedFormMethods
from .continuous import ContinuousMethods
from .counts import CountMethods
from .items import ItemMethods
from .vectors import VectorMethods

_MOST_THREADS, _MOST_SPAWNED = 1024, 10**6


class Generator(
    ClosedFormMethods, ContinuousMethods, CountMethods, ItemMethods, VectorMethods, Stored
):
    """A random stream in which every draw takes one position. `default_rng` makes one.

    Sampling methods have the names, parameters and meaning of `numpy.random.Generator`'s, and
    take `dtype` and `out` besides. The values are not NumPy's.

    Parameters
    ----------
    seed : optional
        None for fresh entropy, an int from 0 up, or another seed that `default_rng` names.
    threads : int, optional
        From 1 to 1024.

    Examples
    --------
    >>> fi.Generator(1).random(3).round(3)
    array([0.273, 0.797, 0.203])
    """

    __slots__ = ("__weakref__",)

    def __init__(self, seed: Seed = None, *, threads: int | None = None) -> None:
        if threads is not None:
            threads = checks.integer("threads", threads, 1, _MOST_THREADS)
        self._words = stream.new_state(key_from(seed), threads)

    @classmethod
    def _of_words(cls, words: np.ndarray) -> Generator:
        generator = cls.__new__(cls)
        generator._words = words
        return generator

    def _state(self) -> dict[str, Any]:
        words = self._words.copy()
        return {
            "key": words[:2].tolist(),
            "position": stream.position_of(words),
            "spawned": int(words[state.SPAWNED]),
            "threads": requested_threads(words),
        }

    @classmethod
    def _from_state(cls, saved: dict[str, Any]) -> Generator:
        words = stream.new_state(saved["key"], saved["threads"])
        words[state.SPAWNED] = saved["spawned"]
        stream.seek(words, saved["position"])
        return cls._of_words(words)

    def __repr__(self) -> str:
        first, second = self._words[:2]
        return f"<fastinv.Generator key={first:016x}{second:016x} position={self.position}>"

    @property
    def position(self) -> int:
        """How many draws precede the next one. Set it to jump anywhere in constant time.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.position = 2
        >>> round(rng.random(), 3), rng.position
        (0.203, 3)
        """
        return stream.position_of(self._words)

    @position.setter
    def position(self, position: int) -> None:
        stream.seek(self._words, checks.integer("position", position, 0, state.LENGTH - 1))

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
        return self._of_words(stream.substream(self._words, checks.integer("i", i, 0)))

    def spawn(self, n: int) -> list[Generator]:
        """`n` independent streams, different from those of `substream` and of earlier calls.

        Parameters
        ----------
        n : int
            From 0 to 10**6.

        Examples
        --------
        >>> [round(child.random(), 3) for child in fi.default_rng(1).spawn(2)]
        [0.914, 0.018]
        """
        children = stream.spawn(self._words, checks.integer("n", n, 0, _MOST_SPAWNED))
        return [self._of_words(words) for words in children]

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
        return _univariate(dist)._draw_one(self)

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
        return _univariate(dist).sample(rng=self, out=out, method="inversion")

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
        shape = output.resolve_shape(size, out)
        array = output.allocate(
            shape, output.resolve_dtype(np.uint64, out, np.dtype(np.uint64)), out
        )
        Plan(RawWord(), cost=0.5).fill(self._words, array)
        return int(array) if size is None and out is None else output.returned(array, size, out)


def _univariate(dist: object) -> Distribution:
    if not isinstance(dist, Distribution):
        raise TypeError(f"dist must be a univariate distribution, got {checks.shown(dist)}")
    return dist


def default_rng(seed: Seed = None, *, threads: int | None = None) -> Generator:
    """A `Generator`; one that is passed as `seed` is returned as it is.

    `seed` is None, an int, a sequence of ints, a `SeedSequence`, or a NumPy `Generator` or
    `BitGenerator` to draw the key from. Large calls use `threads` threads: by default the cores
    that the process may use, capped by `FASTINV_NUM_THREADS`. The draws do not depend on it.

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
        checks.integer("threads", threads, 1, _MOST_THREADS)
    return seed
