"""Seeing what a user's function does with its argument, which its values alone may not show."""

import math
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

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

    def __array_finalize__(self, source: Any) -> None:
        self.casts = getattr(source, "casts", None)
        if self.casts is None:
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

    def __round__(self, digits: Any = None) -> Any:
        return int(self)

    __floor__ = __ceil__ = __trunc__ = __int__


def lines_run(function: Callable[..., Any], argument: Any) -> float:
    """The lines of Python that a call runs: a measure of its work that is the same on any machine.

    It is infinite if the call fails, or runs on for long.
    """
    lines = 0

    def count(frame: FrameType, event: str, value: Any) -> Any:
        nonlocal lines
        lines += event == "line"
        if lines > _MOST_LINES:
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
