"""`Generator`'s methods that pick or reorder a sequence's items, and `bytes`.

`choice.py` and `shuffling.py` do the work. They are imported at first use, to keep start-up short.
"""

from __future__ import annotations

import builtins
from collections.abc import MutableSequence
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._lazy import LazyModule
from .._stream.seeding import HasStream
from .raw import raw_bytes

if TYPE_CHECKING:
    from . import choice as choosing
    from . import shuffling
else:
    choosing = LazyModule("_generator.choice")
    shuffling = LazyModule("_generator.shuffling")


class ItemMethods(HasStream):
    __slots__ = ()

    def choice(
        self,
        a: ArrayLike,
        size: Size = None,
        replace: bool = True,
        p: ArrayLike | None = None,
        axis: int = 0,
        shuffle: bool = True,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Any:
        """Items of `a`, or of `range(a)`, in the order drawn.

        To draw from the same `p` many times, build a `Discrete` once.

        Parameters
        ----------
        a : array_like
            The items, or how many there are.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.
        replace : bool
            Whether an item can be drawn again.
        p : array_like
            One probability for each item, summing to 1; equal by default.
        axis : int
            The axis of `a` along which the items lie.
        shuffle : bool
            Has no effect.

        Examples
        --------
        >>> fi.default_rng(1).choice([10, 20, 30], size=4)
        array([10, 30, 10, 10])
        """
        return choosing.draw_choice(self._stream_state, a, size, replace, p, axis, dtype, out)

    def shuffle(self, x: NDArray[Any] | MutableSequence[Any], axis: int = 0) -> None:
        """Put the items of `x` in a random order, in place. Every order is equally likely.

        Parameters
        ----------
        x : ndarray or mutable sequence
            It becomes what `permutation` would give.
        axis : int
            The axis of an array along which the items lie.

        Examples
        --------
        >>> cards = ["a", "b", "c", "d"]
        >>> fi.default_rng(1).shuffle(cards)
        >>> cards
        ['b', 'd', 'c', 'a']
        """
        shuffling.shuffle(self._stream_state, x, axis)

    def permutation(self, x: ArrayLike, axis: int = 0) -> NDArray[Any]:
        """A shuffled copy of `x`, or of `range(x)`.

        Parameters
        ----------
        x : int or array_like
            The items, or how many there are.
        axis : int
            The axis along which the items lie.

        Examples
        --------
        >>> fi.default_rng(1).permutation(5)
        array([1, 4, 2, 3, 0])
        """
        return shuffling.permutation(self._stream_state, x, axis)

    def permuted(self, x: ArrayLike, *, axis: int | None = None, out: Out = None) -> NDArray[Any]:
        """A copy of `x` in which each slice along `axis` is shuffled on its own.

        Parameters
        ----------
        x : array_like
            The items.
        axis : int, optional
            By default all the elements are shuffled together.
        out : ndarray, optional
            An array of the same shape to fill and return, which may be `x`.

        Examples
        --------
        >>> fi.default_rng(1).permuted([[1, 2, 3], [4, 5, 6]], axis=1).tolist()
        [[1, 3, 2], [4, 6, 5]]
        """
        return shuffling.permuted(self._stream_state, x, axis, out)

    def bytes(self, length: int) -> builtins.bytes:
        """The stream's words, little-endian. Each eight bytes, or part of eight, take a position.

        Parameters
        ----------
        length : int
            At least 0.

        Examples
        --------
        >>> fi.default_rng(1).bytes(4).hex()
        '3c7d76a7'
        """
        return raw_bytes(self._stream_state, checks.integer("length", length, 0))  # 0 is the least.
