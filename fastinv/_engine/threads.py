"""Chunks of a large call, shared among plain threads.

Threads live for one call, so nothing is left to go wrong across `fork`. The caller works too, and
returns to Python between chunks, which is where Ctrl-C lands.
"""

import threading
from collections.abc import Callable

from .._compiler.loading import is_compiling
from .cores import default_threads

CHUNK_NANOSECONDS = 1_000_000
_THREAD_WORTH_NANOSECONDS = 250_000  # a few times the cost of starting one
LEAST_SHARED_NANOSECONDS = 2 * _THREAD_WORTH_NANOSECONDS


def thread_count(requested: int | None, nanoseconds: float) -> int:
    """How many threads gain on this much work."""
    useful = int(nanoseconds // _THREAD_WORTH_NANOSECONDS)
    if useful < 2 or is_compiling():
        return 1
    return min(useful, requested or default_threads())


def run_in_chunks(work: Callable[[int, int], None], count: int, chunk: int, threads: int) -> None:
    """Call `work(start, stop)` over `range(count)`. The first error stops every thread."""
    starts = iter(range(0, count, chunk))
    errors: list[BaseException] = []

    def drain() -> None:
        try:
            for start in starts:
                if errors:
                    return
                work(start, min(start + chunk, count))
        except BaseException as error:
            errors.append(error)

    helpers = []
    try:
        for _ in range(min(threads, -(-count // chunk)) - 1):
            helper = threading.Thread(target=drain, name="fastinv")
            try:
                helper.start()
            except RuntimeError:  # the system has no thread to spare; the draws are the same
                break
            helpers.append(helper)
        drain()
    except BaseException as error:
        errors.append(error)
    for helper in helpers:
        helper.join()
    if errors:
        raise errors.pop(0)
