"""A job is one thing to do, and the contenders that do it."""

from dataclasses import dataclass

import pytest

OURS = "fastinv"


@dataclass(frozen=True)
class Job:
    """A contender is a function that sets up, untimed, and returns the call to time."""

    table: str
    name: str
    contenders: dict
    units: float = 1  # the time is divided by this
    rounds: int | None = None  # for calls too long to repeat freely


def timing(jobs):
    """The pytest function that times every contender of every job."""
    entries = [
        pytest.param(job, name, id=f"{job.name}: {name}") for job in jobs for name in job.contenders
    ]

    @pytest.mark.benchmark(max_time=1.0, min_rounds=5, disable_gc=True)
    @pytest.mark.parametrize(("job", "contender"), entries)
    def test(benchmark, job, contender):
        call = job.contenders[contender]()
        call()  # compiles, builds tables and touches memory
        benchmark.group = job.name
        benchmark.extra_info.update(table=job.table, contender=contender, units=job.units)
        if job.rounds:
            benchmark.pedantic(lambda: call() is None, rounds=job.rounds)
        else:
            benchmark(call)

    return test
