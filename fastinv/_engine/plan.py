"""`Plan`, which binds a formula to parameter values and runs its kernel over any array.

This is the end of the general path. A kernel handles only contiguous memory of its own dtypes. So a
plan splits the output into *chunks*, which are ranges of its elements in logical C order, and
shares them among threads. For each chunk, an array that is strided, broadcast or of another dtype
goes through a small buffer, by `read` and `write`. An array that needs no buffer is *plain*.

Element `i` in C order always gets the draw at `position + i` in the stream. So no result depends on
the memory layout, the size of the chunks or the number of threads.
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
    """Return whether a kernel that works in `dtype` can use the array's own memory."""
    return array.dtype == dtype and array.flags.c_contiguous


def _boxes(array: np.ndarray, start: int, stop: int) -> Iterator[np.ndarray]:
    """Yield a few rectangular views that together hold elements `start` to `stop`, in C order.

    They are the rest of a first row, a run of whole rows, and the start of a last row. The partial
    rows are divided in the same way, so each axis adds at most two views.
    """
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
    """Yield each view of `array`'s elements from `start` on, with the matching part of `buffer`."""
    offset = 0
    for box in _boxes(array, start, start + buffer.size):
        yield box, buffer[offset : offset + box.size].reshape(box.shape)
        offset += box.size


def read(array: np.ndarray, start: int, stop: int, dtype: np.dtype) -> np.ndarray:
    """Return elements `start` to `stop` in C order, as a contiguous view or copy of this dtype."""
    if is_plain(array, dtype):
        return array.reshape(-1)[start:stop]
    buffer = np.empty(stop - start, dtype)
    for box, part in _paired(array, start, buffer):
        part[...] = box
    return buffer


def write(array: np.ndarray, start: int, buffer: np.ndarray) -> None:
    """Store `buffer` in the elements of `array` from `start` on, in C order."""
    if array.dtype.kind == buffer.dtype.kind == "f" and array.itemsize < buffer.itemsize:
        largest = float(np.finfo(array.dtype).max)  # A finite draw must stay finite.
        buffer = np.where(np.isinf(buffer), buffer, np.clip(buffer, -largest, largest))
    for box, part in _paired(array, start, buffer):
        box[...] = part


# These three limits are heuristics, and no result depends on them.
# The temporary buffers of one call, over all its threads and operands, stay near this size.
_BUFFER_BYTES = 2**23
# A buffer has at most this many elements, so that it is likely to be in cache when it is copied.
_MOST_BUFFERED = 2**16
# In `fill_box`, a run that takes longer than this repays the overhead of a `fill_at` of its own.
_LONG_RUN_NANOSECONDS = threads.CHUNK_NANOSECONDS / 20

_NO_STREAM = np.zeros(2, INT64)  # This stands in for the key when nothing is drawn.


class ArrayOperand(NamedTuple):
    """An array that a kernel reads, as it was given, and the dtype in which it is read.

    `convert`, if given, replaces NumPy's cast. It is not applied to an array that is plain.
    """

    array: np.ndarray
    dtype: np.dtype
    convert: Callable[[np.ndarray], np.ndarray] | None = None  # It casts a chunk to `dtype`.

    @property
    def is_plain(self) -> bool:
        return is_plain(self.array, self.dtype)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return elements `start` to `stop` in C order, ready for the kernel."""
        if self.convert and not self.is_plain:
            return self.convert(read(self.array, start, stop, self.array.dtype))
        return read(self.array, start, stop, self.dtype)


def _kind_letter(param: Any) -> str:
    """Return the parameter's letter in `Kernel.kinds`."""
    if isinstance(param, ArrayOperand):
        return param.dtype.kind.upper()
    return "i" if isinstance(param, int) else "f"


def _run_kernel(address: int, key: Any, starts: np.ndarray, operands: Any, out: np.ndarray) -> None:
    """Fill the contiguous `out` with equally long runs, one from each position in `starts`."""
    length = out.size // starts.size
    run_each.call_without_gil(address, key, starts, starts.size, packed(operands), out, length)


class Plan:
    """A formula with values for its parameters.

    - `params` are Python floats and ints, or `ArrayOperand`s that broadcast to the output's shape.
    - `cost` is a rough time for an element in nanoseconds, which sizes chunks and counts threads.
    - `finish`, if given, maps each chunk of the kernel's results to the values that are stored.
    - `serial` keeps all the work on the calling thread, as a user's Python function needs.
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
    def array_params(self) -> list[ArrayOperand]:
        return [param for param in self.params if isinstance(param, ArrayOperand)]

    def kernel(self, draws: bool, varying: bool = False, x: np.dtype = FLOAT64) -> Kernel:
        """Return the kernel that draws, or else that evaluates the formula at an `x` of this dtype.

        With `varying`, the kernel accepts array parameters even if this plan's own are scalars.
        """
        given = "".join(map(_kind_letter, self.params))
        # An `Address` is an int that points to a table, and keeps that table alive.
        has_tables = any(isinstance(param, Address) for param in self.params)
        if varying and not has_tables:
            given = given.upper()
        return Kernel.of(self.formula, given if draws else x.kind + given, draws, has_tables)

    def replace(self, **changes: Any) -> Plan:
        """Return a copy with some of the constructor's arguments changed."""
        fields = ("formula", "params", "cost", "finish", "serial")
        return Plan(**{field: getattr(self, field) for field in fields} | changes)

    def _with_arrays(self, change: Callable[[np.ndarray], np.ndarray]) -> Plan:
        """Return the plan with `change` applied to each array parameter."""
        if not self.array_params:
            return self
        params = (
            p._replace(array=change(p.array)) if type(p) is ArrayOperand else p for p in self.params
        )
        return self.replace(params=tuple(params))

    def part(self, shape: tuple[int, ...], index: Any) -> Plan:
        """Return the plan for `out[index]`, where `out` has this shape."""
        return self._with_arrays(lambda array: np.broadcast_to(array, shape)[index])

    def apart_from(self, out: np.ndarray) -> Plan:
        """Return an equivalent plan that is safe even if `out` overlaps its array parameters.

        A parameter that is exactly `out` is not copied. Any other that may overlap it is.
        """

        def is_out(array: np.ndarray) -> bool:
            return array.__array_interface__ == out.__array_interface__

        plan = self._with_arrays(
            lambda a: a.copy() if np.may_share_memory(a, out) and not is_out(a) else a
        )
        if plan.finish is None and any(is_out(operand.array) for operand in plan.array_params):
            # Any `finish` buffers the results, so that a chunk is read before it is written.
            return plan.replace(finish=np.asarray)
        return plan

    def fill(self, stream_state: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` with the generator's next draws."""
        if out.size:
            with stream.reserved(stream_state, out.size) as position:
                self.fill_at(stream_state, position, out)

    def fill_at(self, stream_state: np.ndarray, position: int, out: np.ndarray) -> None:
        """Fill `out` with the draws from `position` on, leaving the generator as it is."""
        address = self.kernel(draws=True).address

        def compute(start: int, params: Any, results: np.ndarray) -> None:
            _run_kernel(
                address, stream_state, np.array([stream.signed(position + start)]), params, results
            )

        self._run(compute, out, requested_threads(stream_state))

    def fill_box(
        self, stream_state: np.ndarray, position: int, strides: tuple[int, ...], out: np.ndarray
    ) -> None:
        """Fill `out` with the draws that it would get as a rectangular part of a larger array.

        `position` is that of the first element of `out`, and `strides` are the larger array's,
        counted in elements. Dask's chunks are filled in this way. The box is made of *runs* of
        consecutive positions. Long runs are filled one at a time, and short ones many to a call of
        the kernel.
        """
        # The trailing axes whose positions are consecutive make up one run of `length` elements.
        axes, length = out.ndim, 1
        while axes and (strides[axes - 1] == length or out.shape[axes - 1] == 1):
            axes -= 1
            length *= out.shape[axes]
        if length * self.cost > _LONG_RUN_NANOSECONDS or not axes:
            for index in np.ndindex(out.shape[:axes]):
                offset = sum(i * stride for i, stride in zip(index, strides, strict=False))
                run = (*index, ...)
                self.part(out.shape, run).fill_at(stream_state, position + offset, out[run])
            return
        address = self.kernel(draws=True).address

        def compute(start: int, params: Any, results: np.ndarray) -> None:
            runs = np.arange(start // length, (start + results.size) // length)
            indices = np.unravel_index(runs, out.shape[:axes])
            offsets = sum(i * stride for i, stride in zip(indices, strides, strict=False))
            _run_kernel(
                address,
                stream_state,
                np.asarray(offsets + stream.signed(position)),
                params,
                results,
            )

        self._run(compute, out, requested_threads(stream_state), grain=length, buffered=True)

    def evaluate(
        self, x: ArrayOperand, out: np.ndarray | None = None, threads: int | None = None
    ) -> Any:
        """Return the formula at each `x`, broadcast against the parameters.

        The result is `out`, if that is given. `threads` is the most threads to use, or None for the
        default.
        """
        if out is None:
            shapes = (operand.array.shape for operand in [x, *self.array_params])
            out = np.empty(np.broadcast_shapes(*shapes), self.dtype)
        address = self.kernel(draws=False, x=x.dtype).address
        single = x.read(start=0, stop=1).item() if x.array.size == 1 else None
        if single is None and x.array.shape != out.shape:
            x = x._replace(array=np.broadcast_to(x.array, out.shape))

        def compute(start: int, params: Any, results: np.ndarray) -> None:
            operands = x.read(start, start + results.size) if single is None else single, *params
            # The key and the one run's starting position are never read.
            _run_kernel(
                address, key=_NO_STREAM, starts=_NO_STREAM[:1], operands=operands, out=results
            )

        self._run(compute, out, threads, buffered=not x.is_plain)
        return out

    def reduce(self, extreme: Callable[[Any], Any], x: float, shape: tuple[int, ...]) -> Any:
        """Return the least or the greatest value of the formula at `x`, over all the parameters.

        `extreme` is `np.min` or `np.max`, and `shape` is the parameters' common shape. Each chunk
        is reduced as it is computed, so memory stays bounded.
        """
        found = []

        def keep(results: np.ndarray) -> Any:
            found.append(extreme(self.finish(results) if self.finish else results))
            return results

        # With strides of 0, an output of any shape takes the memory of one element.
        sink = as_strided(np.empty(1, self.dtype), shape, (0,) * len(shape))
        self.replace(finish=keep).evaluate(ArrayOperand(np.asarray(x), FLOAT64), sink)
        return extreme(found)

    def _writes_directly(self, out: np.ndarray) -> bool:
        return self.finish is None and is_plain(out, self.dtype)

    def _read(self, start: int, stop: int) -> tuple[Any, ...]:
        """Return the parameters for one chunk. The arrays must already have the output's shape."""
        return tuple(p.read(start, stop) if type(p) is ArrayOperand else p for p in self.params)

    def _run(
        self,
        compute: Callable[[int, Any, np.ndarray], None],
        out: np.ndarray,
        requested: int | None,
        grain: int = 1,
        buffered: bool = False,
    ) -> None:
        """Fill `out` by calling `compute(start, params, results)` for each chunk.

        `compute` must fill the contiguous `results` with the elements from `start` on, and `params`
        are the parameters for those elements. `requested` is the most threads to use, or None for
        the default. Each chunk is a multiple of `grain` elements. `buffered` says that `compute`
        allocates buffers of its own, so that chunks must be small.
        """
        plan, direct = self.part(out.shape, ...), self._writes_directly(out)
        flat = out.reshape(-1) if direct else out

        def work(start: int, stop: int) -> None:
            results = flat[start:stop] if direct else np.empty(stop - start, self.dtype)
            compute(start, plan._read(start, stop), results)
            if not direct:
                write(out, start, self.finish(results) if self.finish else results)

        workers = 1 if self.serial else threads.thread_count(requested, out.size * self.cost)
        chunk = min(threads.CHUNK_NANOSECONDS / self.cost, out.size / workers)
        if buffered or not direct or not all(c.is_plain for c in plan.array_params):
            # Allow 8 bytes for each array parameter, and for `x`, the results and a temporary.
            element = 8 * (len(plan.array_params) + 3) + out.itemsize
            chunk = min(chunk, _MOST_BUFFERED, _BUFFER_BYTES / (element * workers))
        if grain == 1:
            # The stream's blocks have 4096 positions, and starting inside one costs a seek.
            # A shorter chunk is a multiple of 32, since words are generated 32 at a time.
            grain = 4096 if chunk > 4096 else 32
        threads.run_in_chunks(work, out.size, max(1, math.ceil(chunk / grain)) * grain, workers)


def requested_threads(stream_state: np.ndarray) -> int | None:
    """Return the number of threads that the generator is set to, or None for the default."""
    return int(stream_state[state.THREADS]) or None
