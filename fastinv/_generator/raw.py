"""The stream's raw 64-bit words, for `random_raw` and `Generator.bytes`."""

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

# From this length, the copy that is saved repays the longer set-up. The value is a heuristic.
_MIN_BYTES_IN_PLACE = 2**18


class _RawMethod(Method):
    """The `Method` behind `random_raw`. It has no parameters, and only the dtype uint64."""

    ranges: dict[str, Range] = {}

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        plan = Plan(RawWord(), cost=0.5)  # A word takes about half a nanosecond.
        # `random_raw` has no `dtype` argument, so any other dtype is that of `out`.
        if dtype is not None and dtype != plan.dtype:
            raise TypeError(f"out must have the dtype uint64, got {dtype}")
        return plan

    def draw(
        self,
        stream_state: np.ndarray,
        size: Size,
        dtype: DType,
        out: Out,
        algorithm: Any,
        *params: Any,
    ) -> Any:
        plan, shape = self.plan(dtype=None, algorithm=None), output.resolve_shape(size, out)
        array = output.allocate(shape, output.resolve_dtype(plan.dtype, out, plan.dtype), out)
        plan.fill(stream_state, array)
        return output.returned(array, size, out)


RAW_WORDS = _RawMethod("random_raw")


def raw_words(stream_state: np.ndarray, size: Size, out: Out = None) -> Any:
    """Return the next words as an array, or one Python int if there is no `size` or `out`."""
    # The Nones are `dtype` and `algorithm`.
    drawn = RAW_WORDS.call(stream_state, size, None, out, None)
    return int(drawn) if size is None and out is None else drawn


def raw_bytes(stream_state: np.ndarray, length: int) -> bytes:
    """Return the first `length` bytes of the next words, little-endian.

    A long result is drawn straight into the new `bytes` object, since copying it would take as long
    as drawing it.
    """
    whole, rest = divmod(length, 8)
    if length < _MIN_BYTES_IN_PLACE or sys.byteorder != "little":
        # The Nones are `dtype`, `out` and `algorithm`.
        drawn = RAW_WORDS.call(stream_state, whole + bool(rest), None, None, None)
        return drawn.astype("<u8", copy=False).tobytes()[:length]
    output.allocate((length,), np.dtype(np.uint8))  # This raises if the bytes exceed memory.
    result, data = cpython.new_bytes(length)  # `data` is a writable view of `result`.
    plan, last = RAW_WORDS.plan(dtype=None, algorithm=None), np.empty(1, np.uint64)
    with stream.reserved(stream_state, whole + bool(rest)) as position:
        plan.fill_at(stream_state, position, data[: 8 * whole].view(np.uint64))
        if rest:
            plan.fill_at(stream_state, position + whole, last)
            data[8 * whole :] = last.view(np.uint8)[:rest]
    return result
