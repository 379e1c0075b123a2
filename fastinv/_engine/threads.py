"""How many threads a large call uses, and how its chunks are shared among them.

`Plan`, `routines` and `schemes` ask `thread_count`, and then call `run_in_chunks`. Kernels release
the GIL, so plain Python threads run them in parallel. The threads live for one call, so there is no
pool to break across `fork`. The calling thread works too, and returns to Python between chunks,
which lets Ctrl-C interrupt it.
"""

import contextlib
import functools
import math
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from .._compiler.loading import is_compiling

# This heuristic makes a chunk long beside the Python code that starts it, yet short enough for
# threads to finish together and for Ctrl-C to act at once.
CHUNK_NANOSECONDS = 1_000_000
# Each thread must get this much work, which is a few times the cost of starting one.
_THREAD_WORTH_NANOSECONDS = 250_000
# A shorter call never uses a second thread.
LEAST_SHARED_NANOSECONDS = 2 * _THREAD_WORTH_NANOSECONDS

_PROCESS = Path("/proc/self")


def default_threads() -> int:
    """Return the number of cores that this process may use.

    It is the least of the CPU affinity, the environment's limit and the container's CPU quota.
    """
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _environment_cap() or cores, _quota() or cores)


def _environment_cap() -> int | None:
    """Return the first limit on threads that an environment variable sets, or None."""
    if own := os.environ.get("FASTINV_NUM_THREADS", "").strip():
        if not own.isdecimal() or int(own) < 1:
            raise ValueError(f"FASTINV_NUM_THREADS must be a positive integer, got {own!r}")
        return int(own)
    # These belong to other libraries, so a value that cannot be read is ignored.
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        outermost = os.environ.get(name, "").split(",")[0].strip()  # OpenMP lists nested levels.
        if outermost.isdecimal() and int(outermost):
            return int(outermost)
    return None


@functools.cache
def _quota() -> int | None:
    """Return the tightest CPU quota of the process's cgroups, in cores rounded up, or None."""
    try:
        return min(filter(None, map(_quota_of, _cgroups())), default=None)
    except (OSError, ValueError):
        return None


def _cgroups() -> Iterator[Path]:
    """Yield the folders of the process's CPU cgroups and their ancestors, for cgroup v1 and v2.

    `/proc/self/cgroup` gives the group's path in each hierarchy, and `/proc/self/mountinfo` tells
    where that hierarchy is mounted.
    """
    groups = {}
    for line in os.fsdecode((_PROCESS / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in os.fsdecode((_PROCESS / "mountinfo").read_bytes()).splitlines():
        mount, _, filesystem = line.partition(" - ")
        if group := groups.get(filesystem.split(" ")[0]):
            root, mount_point = mount.split(" ")[3:5]  # A container may see only a subtree.
            inner = group.relative_to(root) if group.is_relative_to(root) else Path()
            yield from (mount_point / folder for folder in (inner, *inner.parents))


def _quota_of(group: Path) -> int | None:
    """Return one cgroup's CPU quota, in cores rounded up, or None. v2's file is tried first."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError):
            quota, period = " ".join((group / name).read_text() for name in files).split()
            return math.ceil(int(quota) / int(period)) if quota.isdecimal() else None
    return None


def thread_count(requested: int | None, nanoseconds: float) -> int:
    """Return how many threads to use for work that would take one thread this long.

    `requested` is the most to use, or None for `default_threads()`.
    """
    useful = int(nanoseconds // _THREAD_WORTH_NANOSECONDS)
    # Another thread might have to compile too, and so wait for the compiler's lock.
    if useful < 2 or is_compiling():
        return 1
    return min(useful, requested or default_threads())


def run_in_chunks(work: Callable[[int, int], None], count: int, chunk: int, threads: int) -> None:
    """Call `work(start, stop)` for each `chunk` elements of `range(count)`, on several threads.

    Each thread takes the next chunk when it is free. After an error no more chunks are started, and
    the first error is raised once every thread has stopped.
    """
    starts = iter(range(0, count, chunk))
    # Raising takes an error out of `errors`, so a thread that starts late must look at `failed`.
    errors: list[BaseException] = []
    failed = False

    def drain() -> None:
        nonlocal failed
        try:
            for start in starts:
                if failed:
                    return
                work(start, min(start + chunk, count))
        except BaseException as error:
            failed = True
            errors.append(error)

    helpers = []
    try:
        # There is at most one thread a chunk, and the calling thread is one of them.
        for _ in range(min(threads, -(-count // chunk)) - 1):
            # The thread is listed first, because Ctrl-C can interrupt `start` when it already runs.
            helpers.append(helper := threading.Thread(target=drain, name="fastinv"))
            try:
                helper.start()
            except RuntimeError:
                # The system has no thread to spare, and fewer give the same draws.
                break
        drain()
    except BaseException as error:
        failed = True
        errors.append(error)
    for helper in filter(threading.Thread.is_alive, helpers):
        helper.join()
    if errors:
        raise errors.pop(0)
