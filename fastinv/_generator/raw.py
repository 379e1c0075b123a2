"""The stream's own words, as a method."""

import sys
from typing import Any

import numpy as np

from .._aliases import DType, Out, Size
from .._checks import Range
from .._compiler import cpython
from .._engine import output
from .._engine.plan import Plan
from .._engine.schemes import RawWord
from .._stream import stream
from .method import Method

_LEAST_IN_PLACE = 2**18  # bytes


class _RawMethod(Method):
    ranges: dict[str, Range] = {}

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        plan = Plan(RawWord(), cost=0.5)
        if dtype is not None and dtype != plan.dtype:
            raise TypeError(f"out must have the dtype uint64, got {dtype}")
        return plan

    def draw(
        self, words: np.ndarray, size: Size, dtype: DType, out: Out, algorithm: Any, *params: Any
    ) -> Any:
        plan, shape = self.plan(None, None), output.resolve_shape(size, out)
        array = output.allocate(shape, output.resolve_dtype(plan.dtype, out, plan.dtype), out)
        plan.fill(words, array)
        return output.returned(array, size, out)


RAW_WORDS = _RawMethod("random_raw")


def raw_words(words: np.ndarray, size: Size, out: Out = None) -> Any:
    drawn = RAW_WORDS.call(words, size, None, out, None)
    return int(drawn) if size is None and out is None else drawn


def raw_bytes(words: np.ndarray, length: int) -> bytes:
    """Many are drawn straight into the new object, since copying would take as long as drawing."""
    whole, rest = divmod(length, 8)
    if length < _LEAST_IN_PLACE or sys.byteorder != "little":
        drawn = RAW_WORDS.call(words, whole + bool(rest), None, None, None)
        return drawn.astype("<u8", copy=False).tobytes()[:length]
    output.allocate((length,), np.dtype(np.uint8))  # for its error, if they do not fit in memory
    result, data = cpython.new_bytes(length)
    plan, last = RAW_WORDS.plan(None, None), np.empty(1, np.uint64)
    with stream.reserved(words, whole + bool(rest)) as position:
        plan.fill_at(words, position, data[: 8 * whole].view(np.uint64))
        if rest:
            plan.fill_at(words, position + whole, last)
            data[8 * whole :] = last.view(np.uint8)[:rest]
    return result
