"""Running routines that draw, such as a shuffle's, which is not one formula an element.

Such a routine has a generator's `words` for its first argument, and takes its own positions.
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


def run(routine: Routine, words: np.ndarray, positions: int, cost: float, *arguments: Any) -> Any:
    """In one piece, which Ctrl-C waits for. `cost` is a rough time a position, in nanoseconds."""
    if positions * cost < threads.LEAST_SHARED_NANOSECONDS:
        return routine.call(words, *arguments)
    call = routine.call_without_gil
    position = state.reserve.call(words, positions) % state.LENGTH
    return call(stream.private_copy(words, position), *arguments)


def fill_rows(
    routine: Routine, words: np.ndarray, out: np.ndarray, cost: float, *arguments: Any
) -> bool:
    """For `(words, out, first row, rows, width, ...)`, where each element takes a position.

    The routine gives False, before it takes any, if it refuses its arguments; so does this.
    """
    width, nanoseconds = out.shape[-1], out.size * cost
    rows = out.size // (width or 1)
    if nanoseconds < threads.LEAST_SHARED_NANOSECONDS:
        return routine.call(words, out, 0, rows, width, *arguments)
    if not routine.call(words, out, 0, 0, width, *arguments):
        return False

    def work(start: int, stop: int) -> None:
        own = stream.private_copy(words, position + start * width)
        routine.call_without_gil(own, out, start, stop - start, width, *arguments)

    count = threads.thread_count(requested_threads(words), nanoseconds)
    chunk = max(32, int(min(threads.CHUNK_NANOSECONDS, nanoseconds / count) / (width * cost)))
    with stream.reserved(words, out.size) as position:
        threads.run_in_chunks(work, rows, chunk, count)
    return True


@traced()
def uniforms_at(words: Memory, position: Lanes, out: Memory, count: Lanes) -> None:
    kernels.fill_at(StandardUniform(), words, position, (), out, count)
