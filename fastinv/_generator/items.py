"""The generator's methods that pick or reorder a sequence's items."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._aliases import DType, Out, Size
from .._stream.seeding import HasStream
from .choice import draw_choice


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
        """Items of `a`, or of `range(a)`, in the order drawn whatever `shuffle` says.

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
            One probability an item, summing to 1; equal by default.
        axis : int
            The axis of `a` along which the items lie.
        shuffle : bool
            Has no effect.

        Examples
        --------
        >>> fi.default_rng(1).choice([10, 20, 30], size=4)
        array([10, 30, 10, 10])
        """
        return draw_choice(self._words, a, size, replace, p, axis, dtype, out)
