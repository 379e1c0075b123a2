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
        """Draw items from an array, with or without replacement and with optional probabilities.

        Parameters
        ----------
        a : int or array_like
            The items. An integer stands for ``range(a)``.
        size : int or tuple of int, optional
            The shape of the sample. By default one item is drawn.
        replace : bool, optional
            Whether an item can be drawn again. By default it can.
        p : array_like, optional
            One probability for each item. They must be at least 0 and sum to 1. By default all
            items are equally likely.
        axis : int, optional
            The axis of `a` along which the items lie. The shape of the sample replaces it in the
            result.
        shuffle : bool, optional
            Accepted for compatibility with NumPy. It has no effect.
        dtype : dtype, optional
            The type of the result, by default that of the items. It must be of their kind, and an
            integer type must hold every item.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        scalar or ndarray
            The items in the order drawn, or one item if no shape is given.

        Raises
        ------
        ValueError
            If there is no item to draw, `p` is not one probability for each item with a sum of 1,
            or `replace` is false and too few items can be drawn. Also if `axis` is out of range, or
            `out` or the dtype does not fit the result.
        TypeError
            If `a` is a scalar but not an integer, or the dtype is of another kind than the items.

        See Also
        --------
        fastinv.Discrete : Faster for repeated draws with the same `p`, which it sums only once.
        permutation : All the items in a random order.

        Notes
        -----
        Each item that is drawn takes one position of the stream, and an item with probability 0 is
        never drawn. Without replacement, each draw is made among the remaining items in proportion
        to their probabilities. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.choice([10, 20, 30], size=4)
        array([10, 30, 10, 10])
        >>> rng.choice(["sun", "rain"], size=4, p=[0.6, 0.4]).tolist()
        ['rain', 'sun', 'rain', 'rain']

        Five different integers below 100:

        >>> rng.choice(100, size=5, replace=False)
        array([64, 89, 68, 95, 20])

        With `axis`, the items can be the columns of a matrix:

        >>> rng.choice([[1, 2, 3], [4, 5, 6]], size=2, replace=False, axis=1)
        array([[2, 1],
               [5, 4]])
        """
        return choosing.draw_choice(self._stream_state, a, size, replace, p, axis, dtype, out)

    def shuffle(self, x: NDArray[Any] | MutableSequence[Any], axis: int = 0) -> None:
        """Put the items of `x` in a random order, in place.

        Parameters
        ----------
        x : ndarray or mutable sequence
            The items. By default those of a matrix are its rows.
        axis : int, optional
            The axis of an array along which the items lie.

        Raises
        ------
        TypeError
            If `x` is not an array or a mutable sequence.
        ValueError
            If `x` is a read-only array.
        numpy.exceptions.AxisError
            If `x` has no such axis.
        NotImplementedError
            If `axis` is not 0 and `x` is not an array.

        Warns
        -----
        UserWarning
            If `x` is neither an array nor a ``Sequence``. Its items are then read and written by
            index.

        See Also
        --------
        permutation : The same order, in a copy.
        fastinv.Generator.permuted : A separate order for each row or column.

        Notes
        -----
        This is the Fisher-Yates shuffle with exactly uniform indices, so every order is equally
        likely. Each item takes one position of the stream. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> cards = ["a", "b", "c", "d"]
        >>> rng.shuffle(cards)
        >>> cards
        ['b', 'd', 'c', 'a']

        The rows of a matrix move whole:

        >>> rows = np.arange(8).reshape(4, 2)
        >>> rng.shuffle(rows)
        >>> rows.tolist()
        [[4, 5], [2, 3], [6, 7], [0, 1]]
        """
        shuffling.shuffle(self._stream_state, x, axis)

    def permutation(self, x: ArrayLike, axis: int = 0) -> NDArray[Any]:
        """Return the items of `x` in a random order, as a new array.

        Parameters
        ----------
        x : int or array_like
            The items. An integer stands for ``range(x)``. By default the items of a matrix are its
            rows.
        axis : int, optional
            The axis along which the items lie.

        Returns
        -------
        ndarray
            The shuffled copy.

        Raises
        ------
        numpy.exceptions.AxisError
            If `x` has no such axis, or is a scalar but not an integer.

        See Also
        --------
        shuffle : The same order, in place.
        fastinv.Generator.permuted : A separate order for each row or column.

        Notes
        -----
        Every order is equally likely, and each item takes one position of the stream. See
        :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.permutation(5)
        array([1, 4, 2, 3, 0])
        >>> rng.permutation([10, 20, 30, 40])
        array([10, 40, 20, 30])

        With `axis`, the items can be the columns of a matrix:

        >>> rng.permutation([[1, 2, 3], [4, 5, 6]], axis=1)
        array([[3, 1, 2],
               [6, 4, 5]])
        """
        return shuffling.permutation(self._stream_state, x, axis)

    def permuted(self, x: ArrayLike, *, axis: int | None = None, out: Out = None) -> NDArray[Any]:
        """Shuffle each slice of `x` along `axis` independently of the others.

        Parameters
        ----------
        x : array_like
            The array to shuffle. It is left as it is, unless it is also `out`.
        axis : int, optional
            The axis along which elements move. By default all the elements are shuffled together.
        out : ndarray, optional
            An array of the same shape to fill and return. Pass `x` itself to shuffle in place.

        Returns
        -------
        ndarray
            The shuffled copy, or `out` if it was given.

        Raises
        ------
        numpy.exceptions.AxisError
            If `x` has no such axis.
        ValueError
            If `out` is read-only or has another shape than `x`.
        TypeError
            If `out` is not an array, or `x` cannot be cast safely to its dtype.

        See Also
        --------
        permutation : One order for whole rows or columns, in a copy.
        shuffle : One order for whole rows or columns, in place.

        Notes
        -----
        Every order of a slice is equally likely, and each element takes one position of the stream.
        See :doc:`/methods`.

        Examples
        --------
        Each row gets its own order:

        >>> rng = fi.default_rng(1)
        >>> rng.permuted([[1, 2, 3], [4, 5, 6]], axis=1)
        array([[1, 3, 2],
               [4, 6, 5]])

        Without an axis, elements move between rows too:

        >>> rng.permuted([[1, 2, 3], [4, 5, 6]])
        array([[5, 1, 2],
               [6, 4, 3]])
        """
        return shuffling.permuted(self._stream_state, x, axis, out)

    def bytes(self, length: int) -> builtins.bytes:
        """Draw random bytes.

        They are not cryptographically secure, so do not use them for secrets.

        Parameters
        ----------
        length : int
            The number of bytes. At least 0.

        Returns
        -------
        bytes
            The stream's next 64-bit words in little-endian order, cut to `length` bytes.

        Raises
        ------
        ValueError
            If `length` is negative.
        TypeError
            If `length` is not an integer.

        See Also
        --------
        fastinv.Generator.random_raw : The same words, as integers.

        Notes
        -----
        Every eight bytes take one position of the stream, and so do any that are left over. See
        :doc:`/reproducibility`.

        Examples
        --------
        >>> fi.default_rng(1).bytes(4).hex()
        '3c7d76a7'
        """
        return raw_bytes(self._stream_state, checks.integer("length", length, 0))  # 0 is the least.
