"""Chunks of a large call, shared among plain threads.

Threads live for one call, so nothing is left to go wrong across `fork`. The caller works too, and
returns to Python between chunks, which is where Ctrl-C lands.

How many cores this process should use, unless it is told.
"""

import contextlib
import functools
import math
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from .._compiler.loading import is_compiling

_PROCESS = Path("/proc/self")


def default_threads() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, _environment_cap() or cores, _quota() or cores)


def _environment_cap() -> int | None:
    if own := os.environ.get("FASTINV_NUM_THREADS", "").strip():
        if not own.isdecimal() or int(own) < 1:
            raise ValueError(f"FASTINV_NUM_THREADS must be a positive integer, got {own!r}")
        return int(own)
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):  # not ours to refuse
        outermost = os.environ.get(name, "").split(",")[0].strip()  # OpenMP lists nested levels
        if outermost.isdecimal() and int(outermost):
            return int(outermost)
    return None


@functools.cache
def _quota() -> int | None:
    """The tightest CPU quota of the process's cgroups, in cores, rounded up."""
    try:
        return min(filter(None, map(_quota_of, _cgroups())), default=None)
    except (OSError, ValueError):
        return None


def _cgroups() -> Iterator[Path]:
    """The folders of the process's cgroups and their ancestors, in versions 1 and 2."""
    groups = {}
    for line in os.fsdecode((_PROCESS / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = Path(path)
    for line in os.fsdecode((_PROCESS / "mountinfo").read_bytes()).splitlines():
        mount, _, filesystem = line.partition(" - ")
        if group := groups.get(filesystem.split(" ")[0]):
            root, mount_point = mount.split(" ")[3:5]  # a container may see only a subtree
            inner = group.relative_to(root) if group.is_relative_to(root) else Path()
            yield from (mount_point / folder for folder in (inner, *inner.parents))


def _quota_of(group: Path) -> int | None:
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError):
            quota, period = " ".join((group / name).read_text() for name in files).split()
            return math.ceil(int(quota) / int(period)) if quota.isdecimal() else None
    return None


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
