"""A job is one thing to do, and the contenders that do it. They take turns, so noise hits all."""

import contextlib
import gc
import time
from dataclasses import dataclass

import pytest

OURS = "fastinv"
TIMES = {}  # TIMES[table][job][contender], in the table's units


@dataclass(frozen=True)
class Job:
    """A contender is a function that sets up, untimed, and returns the call to time."""

    table: str
    name: str | tuple
    contenders: dict
    units: float = 1  # nanoseconds are divided by this
    seconds: float = 0.5  # for each contender, unless five rounds take longer


def _ready(contenders):
    calls = {}
    for name, set_up in contenders.items():
        with contextlib.suppress(pytest.skip.Exception):  # a peer that is not installed
            calls[name] = set_up()
            calls[name]()  # compiles, builds tables and touches memory
    return calls


def _least_times(job):
    calls, rounds = _ready(job.contenders), 0
    least, end = dict.fromkeys(calls, float("inf")), time.monotonic() + job.seconds * len(calls)
    while rounds < 5 or time.monotonic() < end:
        for name, call in calls.items():
            for _ in range(2):  # the second finds its own data in cache
                start = time.perf_counter_ns()
                call()
                least[name] = min(least[name], (time.perf_counter_ns() - start) / job.units)
        rounds += 1
    return least


def timing(jobs):
    """The pytest function that times every job."""

    @pytest.mark.parametrize("job", jobs, ids=[str(job.name) for job in jobs])
    def test(job):
        gc.disable()
        try:
            TIMES.setdefault(job.table, {})[job.name] = _least_times(job)
        finally:
            gc.enable()

    return test
