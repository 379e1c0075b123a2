"""Whole simulations with only the generator swapped: in a running process, and as their own."""

import inspect
from functools import partial

import numpy as np
import programs
import programs_in_njit
from jobs import OURS, Job, processes, timing
from report import PROGRAMS

import fastinv as fi

EVERY = [*filter(inspect.isfunction, vars(programs).values()), programs_in_njit.gillespie_in_njit]


def row(program):
    return program.__name__.replace("_", " ")


def alone(program):
    def on(make):
        return lambda: lambda: program(make(1))

    contenders = {OURS: on(partial(fi.default_rng, threads=1)), "NumPy": on(np.random.default_rng)}
    return Job(PROGRAMS, (row(program), "the simulation alone"), contenders, units=1e6)


def as_a_process(program):
    run = f"from {program.__module__} import {program.__name__} as run"
    sources = {
        OURS: f"import fastinv; {run}; run(fastinv.default_rng(1, threads=1))",
        "NumPy": f"import numpy; {run}; run(numpy.random.default_rng(1))",
    }
    return processes(PROGRAMS, (row(program), "the whole process"), sources, units=1e6, rounds=3)


test_programs = timing([job(program) for program in EVERY for job in (alone, as_a_process)])
