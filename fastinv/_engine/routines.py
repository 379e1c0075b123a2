"""Compiled routines for draws that are not one formula an element, such as a shuffle's.

A routine takes pointers and lengths, so Python and users' compiled code share one compilation.
One that draws has a generator's `words` for its first argument, and takes its own positions.
"""

import functools
import inspect
from collections.abc import Callable
from types import FunctionType
from typing import Any, ClassVar

import numpy as np
from numba import types

from .._compiler.bridge import FLOATS, WORDS, Floats, Words, entry_point, traced
from .._compiler.functions import jit, jit_holding_gil
from .._compiler.lanes import Lanes
from .._compiler.memory import Memory
from .._stream import stream
from . import kernels, threads
from .plan import requested_threads
from .schemes import StandardUniform

_TYPES = {Words: WORDS, Floats: FLOATS, int: types.int64, float: types.float64}


class Routine:
    """Decorates a function whose annotations are `Words`, `Floats`, `int` or `float`."""

    every: ClassVar[list["Routine"]] = []

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.compiled = function, jit_holding_gil(function)
        parameters = inspect.signature(function).parameters.values()
        self._types = [_TYPES[parameter.annotation] for parameter in parameters]
        self.name = function.__name__.strip("_")
        self.every.append(self)

    def compile(self) -> list[Callable[..., Any]]:
        draws = self._function.__code__.co_varnames[0] == "words"
        return [self.call, self._call_without_gil] if draws else [self.call]

    @functools.cached_property
    def call(self) -> Callable[..., Any]:
        """Holds the GIL, and checks nothing."""
        return entry_point(self.compiled, *self._types)

    @functools.cached_property
    def _call_without_gil(self) -> Callable[..., Any]:
        twin = FunctionType(self._function.__code__, self._function.__globals__)
        twin.__qualname__ += "_without_gil"
        return entry_point(jit(twin), *self._types)

    def run(self, words: np.ndarray, positions: int, cost: float, *arguments: Any) -> Any:
        """In one piece. `cost` is a rough time a position, in nanoseconds."""
        if positions * cost < threads.LEAST_SHARED_NANOSECONDS:
            return self.call(words, *arguments)
        with stream.reserved(words, positions) as position:
            return self._call_without_gil(stream.private_copy(words, position), *arguments)

    def fill_rows(self, words: np.ndarray, out: np.ndarray, cost: float, *arguments: Any) -> bool:
        """For `(words, out, first row, rows, width, ...)`, where each element takes a position.

        The routine gives False, before it takes any, if it refuses its arguments; so does this.
        """
        width, nanoseconds = out.shape[-1], out.size * cost
        rows = out.size // (width or 1)
        if nanoseconds < threads.LEAST_SHARED_NANOSECONDS:
            return self.call(words, out, 0, rows, width, *arguments)
        if not self.call(words, out, 0, 0, width, *arguments):
            return False
        call = self._call_without_gil

        def work(start: int, stop: int) -> None:
            own = stream.private_copy(words, position + start * width)
            call(own, out, start, stop - start, width, *arguments)

        count = threads.thread_count(requested_threads(words), nanoseconds)
        chunk = max(32, int(min(threads.CHUNK_NANOSECONDS, nanoseconds / count) / (width * cost)))
        with stream.reserved(words, out.size) as position:
            threads.run_in_chunks(work, rows, chunk, count)
        return True


@traced()
def uniforms_at(words: Memory, position: Lanes, out: Memory, count: Lanes) -> None:
    kernels.fill_at(StandardUniform(), words, position, (), out, count)
