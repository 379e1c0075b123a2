"""Running compiled routines that draw but are not one formula an element, such as a shuffle.

Such a `Routine` has a generator's `stream_state` as its first argument, and takes its own positions
from it. A short call gets the state itself, and keeps the GIL. For a long call, the positions are
reserved here, and the routine runs without the GIL on a private copy of the state that stands at
the first of them. The draws are the same either way.

A `Routine` is a compiled function that Python can call (`_compiler/routines.py`). A *position* is
the index of a draw in the stream.
"""

from typing import Any

import numpy as np

from .._compiler.functions import traced
from .._compiler.lanes import Lanes
from .._compiler.memory import Memory
from .._compiler.routines import Routine
from .._stream import state, stream
from . import kernels, threads
from .plan import requested_threads
from .schemes import StandardUniform

_LEAST_CHUNK_ROWS = 32  # This is a heuristic, and no result depends on it.


def run(
    routine: Routine, stream_state: np.ndarray, positions: int, cost: float, *arguments: Any
) -> Any:
    """Return `routine(stream_state, *arguments)`, run in one piece that Ctrl-C cannot interrupt.

    The routine must take exactly `positions` positions. `cost` is a rough time for each, in
    nanoseconds.
    """
    if positions * cost < threads.LEAST_SHARED_NANOSECONDS:
        return routine.call(stream_state, *arguments)
    call = routine.call_without_gil
    # The routine returns an int64, and the remainder makes it unsigned.
    position = state.reserve.call(stream_state, positions) % state.LENGTH
    return call(stream.private_copy(stream_state, position), *arguments)


def fill_rows(
    routine: Routine, stream_state: np.ndarray, out: np.ndarray, cost: float, *arguments: Any
) -> bool:
    """Fill the rows of the contiguous `out` by a routine, on several threads if that pays.

    The routine is called as `routine(stream_state, out, first_row, rows, width, *arguments)`, and
    must take one position for each element. If its arguments are invalid it must return False
    before it takes any, even for 0 rows, and this function then returns False too. `cost` is a
    rough time for an element, in nanoseconds.
    """
    width, nanoseconds = out.shape[-1], out.size * cost
    rows = out.size // (width or 1)
    if nanoseconds < threads.LEAST_SHARED_NANOSECONDS:
        return routine.call(stream_state, out, 0, rows, width, *arguments)
    if not routine.call(stream_state, out, 0, 0, width, *arguments):  # 0 rows only checks them.
        return False

    def work(start: int, stop: int) -> None:
        own = stream.private_copy(stream_state, position + start * width)
        routine.call_without_gil(own, out, start, stop - start, width, *arguments)

    workers = threads.thread_count(requested_threads(stream_state), nanoseconds)
    chunk_nanoseconds = min(threads.CHUNK_NANOSECONDS, nanoseconds / workers)
    chunk = max(_LEAST_CHUNK_ROWS, int(chunk_nanoseconds / (width * cost)))
    with stream.reserved(stream_state, out.size) as position:
        threads.run_in_chunks(work, rows, chunk, workers)
    return True


@traced()
def uniforms_at(stream_state: Memory, position: Lanes, out: Memory, count: Lanes) -> None:
    """In compiled code, fill `out` with the stream's `count` uniforms from `position` on."""
    kernels.fill_at(StandardUniform(), stream_state, position, params=(), out=out, count=count)
