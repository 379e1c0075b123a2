"""Seeing what a user's function does with its argument, which its values alone may not show."""

import math
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, SupportsIndex

import numpy as np

from .doubles import UserFunction
from .growth import is_bounded, may_grow

_MOST_LINES = 10**5


class Casts:
    """What became of a watched array.

    `np.vectorize` turns its argument into objects, and casts all the results to the type of the
    first, so a leading `0` rounds the others down.
    """

    to_objects = False
    cut_fractions = False

    def watch(self, x: np.ndarray) -> np.ndarray:
        watched = x.view(_WatchedArray)
        watched.casts = self
        return watched


class _WatchedArray(np.ndarray):
    casts: Casts | None

    def __array_finalize__(self, source: np.ndarray | None) -> None:
        self.casts = getattr(source, "casts", None)
        if source is None or self.casts is None:
            return
        self.casts.to_objects |= self.dtype == object
        if source.dtype == object and self.dtype.kind in "biu":
            objects = np.asarray(source)
            self.casts.cut_fractions |= bool((objects.astype(self.dtype) != objects).any())


class WatchedFloat(float):
    """Notes whether it was made an integer."""

    was_rounded = False

    def __int__(self) -> int:
        self.was_rounded = True
        raise TypeError("a watched float is not to become an integer")

    def __round__(self, digits: SupportsIndex | None = None) -> int:
        return int(self)

    __floor__ = __ceil__ = __trunc__ = __int__


def lines_run(function: UserFunction, argument: object, *, vetted: bool = False) -> float:
    """The lines of Python that a call runs: a measure of its work that is the same on any machine.

    It is infinite if the call fails, or runs on for long. If `vetted`, it is also infinite,
    and the call is cut short, where a single line may do unbounded work.
    """
    if vetted and not is_bounded(function):
        return math.inf
    lines = 0.0

    def count(frame: FrameType, event: str, value: object) -> Callable[..., Any]:
        nonlocal lines
        lines += event == "line"
        if lines > _MOST_LINES or (vetted and event == "call" and may_grow(frame)):
            lines = math.inf  # even if the function swallows the error
            raise TimeoutError
        return count

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        function(argument)
    except Exception:
        return math.inf
    finally:
        sys.settrace(previous)
    return lines
