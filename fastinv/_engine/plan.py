"""A plan binds a formula to its parameters, and runs it over arrays of any layout.

Stretches of an array's logical C order as contiguous buffers, whatever its layout.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._compiler.memory import Address
from .._lazy import cached_property
from .._stream import state, stream
from . import threads
from .formula import FLOAT64 as FLOAT64
from .formula import INT64 as INT64
from .formula import Formula
from .kernels import Kernel, packed, run_each


def is_plain(array: np.ndarray, dtype: np.dtype) -> bool:
    """Whether a kernel can use the array's own memory."""
    return array.dtype == dtype and array.flags.c_contiguous


def _boxes(array: np.ndarray, start: int, stop: int) -> Iterator[np.ndarray]:
    """A few views that together are elements `start` to `stop`."""
    if array.ndim <= 1:
        yield np.atleast_1d(array)[start:stop]
        return
    row = math.prod(array.shape[1:])
    while start < stop:
        index, inside = divmod(start, row)
        rows = 0 if inside else (stop - start) // row
        if rows:
            yield array[index : index + rows]
            start += rows * row
        else:
            length = min(row - inside, stop - start)
            yield from _boxes(array[index], inside, inside + length)
            start += length


def _paired(array: np.ndarray, start: int, buffer: np.ndarray) -> Iterator[tuple[Any, Any]]:
    offset = 0
    for box in _boxes(array, start, start + buffer.size):
        yield box, buffer[offset : offset + box.size].reshape(box.shape)
        offset += box.size


def read(array: np.ndarray, start: int, stop: int, dtype: np.dtype) -> np.ndarray:
    if is_plain(array, dtype):
        return array.reshape(-1)[start:stop]
    buffer = np.empty(stop - start, dtype)
    for box, part in _paired(array, start, buffer):
        part[...] = box
    return buffer


def write(array: np.ndarray, start: int, buffer: np.ndarray) -> None:
    if array.dtype.kind == buffer.dtype.kind == "f" and array.itemsize < buffer.itemsize:
        largest = float(np.finfo(array.dtype).max)  # a finite draw stays finite
        buffer = np.where(np.isinf(buffer), buffer, np.clip(buffer, -largest, largest))
    for box, part in _paired(array, start, buffer):
        box[...] = part


_BUFFER_BYTES = 2**23  # for all threads and operands of one call
_NO_STREAM = np.zeros(2, INT64)


class ArrayOperand(NamedTuple):
    """An array parameter as it was given, and the dtype in which kernels read it."""

    array: np.ndarray
    dtype: np.dtype
    convert: Callable[[np.ndarray], np.ndarray] | None = None  # in place of a plain cast

    @property
    def is_plain(self) -> bool:
        return is_plain(self.array, self.dtype)

    def read(self, start: int, stop: int) -> np.ndarray:
        if self.convert and not self.is_plain:
            return self.convert(read(self.array, start, stop, self.array.dtype))
        return read(self.array, start, stop, self.dtype)


def _letter(param: Any) -> str:
    """As `Kernel.kinds` has them."""
    if isinstance(param, ArrayOperand):
        return param.dtype.kind.upper()
    return "i" if isinstance(param, int) else "f"


def _run_kernel(address: int, key: Any, starts: np.ndarray, operands: Any, out: np.ndarray) -> None:
    length = out.size // starts.size
    run_each.call_without_gil(address, key, starts, starts.size, packed(operands), out, length)


class Plan:
    """Parameters are Python floats and ints, or `ArrayOperand`s that broadcast against the output.

    `cost` is a rough time an element in nanoseconds, for sizing chunks. `finish` turns a chunk of
    results into the values that are stored; `serial` keeps a user's Python function on one thread.
    """

    def __init__(
        self,
        formula: Formula,
        params: tuple[Any, ...] = (),
        cost: float = 1.0,
        finish: Callable[[np.ndarray], np.ndarray] | None = None,
        serial: bool = False,
    ) -> None:
        self.formula, self.params, self.cost = formula, params, cost
        self.finish, self.serial = finish, serial

    @property
    def dtype(self) -> np.dtype:
        return self.formula.dtype

    @cached_property
    def columns(self) -> list[ArrayOperand]:
        return [param for param in self.params if isinstance(param, ArrayOperand)]

    def kernel(self, draws: bool, varying: bool = False, x: np.dtype = FLOAT64) -> Kernel:
        """With `varying`, for arrays even if this plan's own parameters are scalars."""
        given = "".join(map(_letter, self.params))
        has_tables = any(isinstance(param, Address) for param in self.params)
        if varying and not has_tables:
            given = given.upper()
        return Kernel.of(self.formula, given if draws else x.kind + given, draws, has_tables)

    def replace(self, **changes: Any) -> Plan:
        fields = ("formula", "params", "cost", "finish", "serial")
        return Plan(**{field: getattr(self, field) for field in fields} | changes)

    def _with_columns(self, change: Callable[[np.ndarray], np.ndarray]) -> Plan:
        if not self.columns:
            return self
        params = (
            p._replace(array=change(p.array)) if type(p) is ArrayOperand else p for p in self.params
        )
        return self.replace(params=tuple(params))

    def part(self, shape: tuple[int, ...], index: Any) -> Plan:
        """The plan for `out[index]`, where `out` has this shape."""
        return self._with_columns(lambda array: np.broadcast_to(array, shape)[index])

    def apart_from(self, out: np.ndarray) -> Plan:
        """The same plan, safe from what is written to `out`."""

        def is_out(array: np.ndarray) -> bool:
            return array.__array_interface__ == out.__array_interface__

        plan = self._with_columns(
            lambda a: a.copy() if np.may_share_memory(a, out) and not is_out(a) else a
        )
        if plan.finish is None and any(is_out(column.array) for column in plan.columns):
            return plan.replace(finish=np.asarray)  # a chunk is then read before it is written
        return plan

    def fill(self, words: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` with the generator's next draws."""
        if out.size:
            with stream.reserved(words, out.size) as position:
                self.fill_at(words, position, out)

    def fill_at(self, words: np.ndarray, position: int, out: np.ndarray) -> None:
        """Fill `out` with the draws from `position` on, leaving the generator as it is."""
        address = self.kernel(draws=True).address

        def compute(start: int, params: Any, results: np.ndarray) -> None:
            _run_kernel(
                address, words, np.array([stream.signed(position + start)]), params, results
            )

        self._run(compute, out, requested_threads(words))

    def fill_box(
        self, words: np.ndarray, position: int, strides: tuple[int, ...], out: np.ndarray
    ) -> None:
        """Like `fill_at`, where `out` is a box in a larger array with these strides."""
        axes, length = out.ndim, 1
        while axes and (strides[axes - 1] == length or out.shape[axes - 1] == 1):
            axes -= 1
            length *= out.shape[axes]
        if length * self.cost > threads.CHUNK_NANOSECONDS / 20 or not axes:
            for index in np.ndindex(out.shape[:axes]):
                offset = sum(i * stride for i, stride in zip(index, strides, strict=False))
                run = (*index, ...)
                self.part(out.shape, run).fill_at(words, position + offset, out[run])
            return
        address = self.kernel(draws=True).address

        def compute(start: int, params: Any, results: np.ndarray) -> None:
            runs = np.arange(start // length, (start + results.size) // length)
            indices = np.unravel_index(runs, out.shape[:axes])
            offsets = sum(i * stride for i, stride in zip(indices, strides, strict=False))
            _run_kernel(
                address, words, np.asarray(offsets + stream.signed(position)), params, results
            )

        self._run(compute, out, requested_threads(words), grain=length, buffered=True)

    def evaluate(
        self, x: ArrayOperand, out: np.ndarray | None = None, threads: int | None = None
    ) -> Any:
        """The formula at each `x`."""
        if out is None:
            shapes = (column.array.shape for column in [x, *self.columns])
            out = np.empty(np.broadcast_shapes(*shapes), self.dtype)
        address = self.kernel(draws=False, x=x.dtype).address
        single = x.read(0, 1).item() if x.array.size == 1 else None
        if single is None and x.array.shape != out.shape:
            x = x._replace(array=np.broadcast_to(x.array, out.shape))

        def compute(start: int, params: Any, results: np.ndarray) -> None:
            operands = x.read(start, start + results.size) if single is None else single, *params
            _run_kernel(address, _NO_STREAM, _NO_STREAM[:1], operands, results)

        self._run(compute, out, threads, buffered=not x.is_plain)
        return out

    def reduce(self, extreme: Callable[[Any], Any], x: float, shape: tuple[int, ...]) -> Any:
        """`extreme` of the formula at `x` over all the parameters, in bounded memory."""
        found = []

        def keep(results: np.ndarray) -> Any:
            found.append(extreme(self.finish(results) if self.finish else results))
            return results

        sink = as_strided(np.empty(1, self.dtype), shape, (0,) * len(shape))
        self.replace(finish=keep).evaluate(ArrayOperand(np.asarray(x), FLOAT64), sink)
        return extreme(found)

    def _writes_directly(self, out: np.ndarray) -> bool:
        return self.finish is None and is_plain(out, self.dtype)

    def _read(self, start: int, stop: int) -> tuple[Any, ...]:
        return tuple(p.read(start, stop) if type(p) is ArrayOperand else p for p in self.params)

    def _run(
        self,
        compute: Callable[[int, Any, np.ndarray], None],
        out: np.ndarray,
        requested: int | None,
        grain: int = 1,
        buffered: bool = False,
    ) -> None:
        plan, direct = self.part(out.shape, ...), self._writes_directly(out)
        flat = out.reshape(-1) if direct else out

        def work(start: int, stop: int) -> None:
            results = flat[start:stop] if direct else np.empty(stop - start, self.dtype)
            compute(start, plan._read(start, stop), results)
            if not direct:
                write(out, start, self.finish(results) if self.finish else results)

        count = 1 if self.serial else threads.thread_count(requested, out.size * self.cost)
        chunk = min(threads.CHUNK_NANOSECONDS / self.cost, out.size / count)
        if buffered or not direct or not all(c.is_plain for c in plan.columns):
            element = 8 * (len(plan.columns) + 3) + out.itemsize
            chunk = min(chunk, 2**16, _BUFFER_BYTES / (element * count))
        if grain == 1:
            grain = 4096 if chunk > 4096 else 32  # whole blocks need no seek
        threads.run_in_chunks(work, out.size, max(1, math.ceil(chunk / grain)) * grain, count)


def requested_threads(words: np.ndarray) -> int | None:
    return int(words[state.THREADS]) or None
