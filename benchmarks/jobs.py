"""A job is one thing to do, and the contenders that do it. They take turns, so noise hits all.

pytest-benchmark times every round, and keeps one benchmark for each contender of each job.
"""

import contextlib
import copy
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

OURS = "fastinv"
MOST_ROUNDS = 2000  # every round goes into the JSON

# A child's peak starts at its parent's size, so a small process must stand between it and pytest.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Job:
    """A contender is a function that sets up, untimed, and returns the call to time."""

    table: str
    name: str | tuple  # the row, or the row and the column
    contenders: dict
    units: float = 1  # nanoseconds are divided by this
    seconds: float = 0.5  # for each contender, unless `rounds` take longer
    rounds: int = 5


@dataclass(frozen=True)
class Process:
    """A call that runs `source` in a new Python, which can import the modules in this folder."""

    source: str = ""
    empty_cache: bool = False
    memory: bool = False  # whether to record the peak too, from one more run
    arguments: tuple = ()  # for Python, in place of a source

    def __call__(self):
        self._run()

    def peak_megabytes(self):
        peak = int(self._run(sys.executable, "-c", _PEAK))
        return peak / (2**20 if sys.platform == "darwin" else 2**10)

    def _run(self, *launcher):
        with contextlib.ExitStack() as stack:
            environment = dict(os.environ)
            if self.empty_cache:
                environment["NUMBA_CACHE_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
            command = [*launcher, sys.executable, *(self.arguments or ("-c", self.source))]
            return subprocess.check_output(command, cwd=Path(__file__).parent, env=environment)


def processes(table, name, sources, *, units=1e9, rounds=5, memory=False):
    """The job of running each contender's source as a whole process, with a filled cache."""
    contenders = {
        side: lambda source=source: Process(source, memory=memory)
        for side, source in sources.items()
    }
    return Job(table, name, contenders, units, seconds=0, rounds=rounds)


def _calls(job):
    calls = {}
    for name, set_up in job.contenders.items():
        with contextlib.suppress(pytest.skip.Exception):  # a peer that is not installed
            calls[name] = set_up()
    return calls


def _take_turns(benchmark, job, calls):
    """The seconds of each contender's rounds."""
    for call in calls.values():
        if not (isinstance(call, Process) and call.empty_cache):
            call()  # compiles, builds tables and touches memory
    runners = {name: benchmark._make_runner(call, (), {}) for name, call in calls.items()}
    durations = {name: [] for name in calls}
    end = time.monotonic() + job.seconds * len(calls)
    for done in range(MOST_ROUNDS):
        if done >= job.rounds and time.monotonic() >= end:
            break
        for name, call in calls.items():
            if not isinstance(call, Process):
                call()  # so that the timed call finds its own data in the CPU's cache
            durations[name].append(runners[name](range(1)))
    return durations


def _record(benchmark, job, calls):
    # The fixture's public methods run all of one call's rounds together, and only once a test.
    benchmark._mode = "turns"
    for name, durations in _take_turns(benchmark, job, calls).items():
        own, call = copy.copy(benchmark), calls[name]
        own.name, own.fullname = f"{benchmark.name}[{name}]", f"{benchmark.fullname}[{name}]"
        own.params = {"table": job.table, "job": job.name, "contender": name}
        own.extra_info = {"units": job.units}
        if isinstance(call, Process) and call.memory and os.name == "posix":
            own.extra_info["peak_megabytes"] = call.peak_megabytes()
        stats = own._make_stats(1)
        for duration in durations:
            stats.update(duration)


def _case(job):
    label = job.name if isinstance(job.name, str) else ", ".join(job.name)
    options = pytest.mark.benchmark(
        group=f"{job.table}: {label}", min_rounds=job.rounds, max_time=job.seconds, disable_gc=True
    )
    return pytest.param(job, id=label, marks=options)


def timing(jobs):
    """The pytest function that times every job."""

    @pytest.mark.parametrize("job", [_case(job) for job in jobs])
    def test(benchmark, job):
        calls = _calls(job)
        if benchmark.disabled:
            benchmark(lambda: [call() for call in calls.values()])
        else:
            _record(benchmark, job, calls)

    return test
