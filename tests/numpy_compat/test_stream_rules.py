"""The rules for seeds, saved states, threads and forks under the patch, against plain numba."""

import itertools
import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from fastinv._numpy_compat.random.repeats import NOTICE

pytestmark = pytest.mark.needs_fork

THREADS = st.sampled_from(["main", "pool", "new"])
SEEDS = st.integers(0, 1)


class Interpreter:
    """A running `stream_interpreter.py`. Each run of steps gets a fork of it, to start afresh."""

    def __init__(self, processes, layer, is_patched):
        script = Path(__file__).with_name("stream_interpreter.py")
        command = [sys.executable, *["-m", "fastinv", "run"] * is_patched, script]
        environment = os.environ | {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "2"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, env=environment, text=True, **pipes)
        processes.enter_context(self.process)

    def step(self, *step):
        """Return the step's draws, and what it wrote to standard error."""
        print(json.dumps(step), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def start(self):
        # numba refuses OpenMP in a child of the process that loaded it, but not in a grandchild.
        for name in ("fork", "fork", "start_afresh"):
            self.step(name)

    def finish(self, depth=0):
        for _ in range(2 + depth):
            self.step("exit")

    def run(self, steps):
        self.start()
        draws, said = zip(*(self.step(*step) for step in steps), strict=True)
        self.finish()
        return list(itertools.chain(*draws)), "".join(said)


class Interpreters(NamedTuple):
    layer: str
    patched: Interpreter
    patched_again: Interpreter
    plain: Interpreter


@pytest.fixture(scope="module", params=["workqueue", "omp"])
def interpreters(request):
    if request.param == "omp":
        pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    with ExitStack() as processes:
        started = [Interpreter(processes, request.param, each) for each in (True, True, False)]
        yield Interpreters(request.param, *started)


class Draw(NamedTuple):
    patched: float
    plain: float
    process: int
    source: str  # "python", "main" for the main thread's compiled code, or "thread"


def is_inherited_repeat(first, second):
    """A child's Python draws continue its parent's stream, as the manual says and as in NumPy."""
    return first.process != second.process and any(
        child.process and child.source == "python" and other.source != "thread"
        for child, other in ((first, second), (second, first))
    )


class Streams(RuleBasedStateMachine):
    """Each step runs twice under the patch, and once without it.

    The notice excuses every later repeat. So half of the programs never go back to a seed or a
    state, but for a borrowed seed, and those may get the notice only for a real repeat.
    """

    def __init__(self, interpreters):
        super().__init__()
        self.layer, *self.interpreters = interpreters
        self.draws, self.said, self.processes = [], "", [0]
        self.numbers = itertools.count(10)
        for interpreter in self.interpreters:
            interpreter.start()

    def teardown(self):
        for interpreter in self.interpreters:
            interpreter.finish(len(self.processes) - 1)

    def step(self, *step, sources=()):
        (ours, said), (again, _), (plain, _) = (each.step(*step) for each in self.interpreters)
        assert ours == again or not self.is_seeded, "the same program gave other draws"
        self.said += said
        for patched, expected, source in zip(ours, plain, sources, strict=True):
            self.draws.append(Draw(patched, expected, self.processes[-1], source))

    def chosen(self, seed):
        return seed if self.goes_back else next(self.numbers)

    @initialize(is_seeded=st.booleans(), goes_back=st.booleans())
    def begin(self, is_seeded, goes_back):
        self.is_seeded, self.goes_back = is_seeded, goes_back
        if is_seeded:
            self.seed(0)

    @rule(seed=SEEDS)
    def seed(self, seed):
        self.step("seed", self.chosen(seed))

    @rule(thread=THREADS, seed=SEEDS)
    def seed_compiled(self, thread, seed):
        # Python's seeds are others, since one seed is one stream in both places, as in numba.
        self.step("seed_compiled", thread, 1000 + self.chosen(seed))

    @rule()
    def draw(self):
        self.step("draw", sources=["python"])

    @rule(thread=THREADS)
    def draw_compiled(self, thread):
        self.step("draw_compiled", thread, sources=["main" if thread == "main" else "thread"])

    @precondition(lambda self: self.layer != "omp" or len(self.processes) == 1)
    @rule()
    def draw_in_prange(self):
        self.step("draw_in_prange", sources=["main" if self.layer == "omp" else "thread", "thread"])

    @rule(seed=SEEDS)
    def borrow_seed(self, seed):
        self.step("borrow_seed", seed, sources=["python"])

    @rule()
    def save(self):
        self.step("save")

    @precondition(lambda self: self.goes_back)
    @rule(index=st.integers(0, 2))
    def restore(self, index):
        self.step("restore", index)

    @rule(seed=SEEDS)
    def swap(self, seed):
        self.step("swap", self.chosen(seed))

    @precondition(lambda self: self.goes_back or len(self.processes) == 1)
    @rule()
    def swap_back(self):
        self.step("swap_back")

    @precondition(lambda self: len(self.processes) < 3)
    @rule()
    def fork(self):
        self.step("fork")
        self.processes.append(next(self.numbers))

    @precondition(lambda self: len(self.processes) > 1)
    @rule()
    def leave_child(self):
        self.step("exit")
        self.processes.pop()

    @invariant()
    def no_draw_repeats_in_silence(self):
        repeats = [
            (first, second)
            for first, second in itertools.combinations(self.draws, 2)
            if first.patched == second.patched and first.plain != second.plain
        ]
        if self.said:
            assert self.said == f"{NOTICE}\n" and (repeats or self.goes_back)
        else:
            assert all(is_inherited_repeat(*pair) for pair in repeats)


def test_any_program_is_reproducible_and_repeats_nothing_in_silence(interpreters):
    chosen = settings(max_examples=80, stateful_step_count=30)
    run_state_machine_as_test(lambda: Streams(interpreters), settings=chosen)


def in_child(*steps):
    return [("fork",), *steps, ("exit",)]


@pytest.mark.parametrize("start", [[], [("seed", 1)], [("seed", 0)], [("seed", 0), ("draw",)]])
@pytest.mark.parametrize("draw", [("draw_compiled", "pool"), ("draw_compiled", "new")])
def test_a_borrowed_seed_repeats_nothing(interpreters, start, draw):
    work = [draw, ("borrow_seed", 0)] * 5
    draws, said = interpreters.patched.run([*start, *work, *in_child(*work), *in_child(*work)])
    compiled = draws[-30::2]
    assert (len(set(compiled)), said) == (15, "")


def test_python_leaves_alone_a_thread_that_seeded_itself(interpreters):
    for thread in ("main", "pool"):
        own = [("seed_compiled", thread, 5), ("draw_compiled", thread)]
        steps = [*own, own[0], ("borrow_seed", 0), ("seed", 0), own[1]] * 2
        draws, said = interpreters.patched.run(steps)
        assert (len({*draws[0::3], *draws[2::3]}), said) == (1, "")


@pytest.mark.parametrize("thread", ["main", "pool"])
def test_a_seed_that_repeats_compiled_draws_is_reported_once(interpreters, thread):
    steps = [("seed", 0), ("draw_compiled", thread)]
    for program in (steps * 3, in_child(*steps) * 3):
        draws, said = interpreters.patched.run(program)
        assert (len(draws), len(set(draws)), said) == (3, 1, f"{NOTICE}\n")


def test_a_seed_gives_the_same_threads_draws_again_though_one_is_borrowed(interpreters):
    steps = [("seed", 1), *[("draw_compiled", "pool"), ("borrow_seed", 0)] * 3]
    draws, _ = interpreters.patched.run(steps * 2)
    assert draws[:6] == draws[6:] and len(set(draws[:6:2])) == 3


def test_saving_and_restoring_around_pythons_draws_is_not_reported(interpreters):
    steps = [("seed", 1), ("draw_compiled", "main"), ("save",), ("draw",), ("restore", 0)]
    assert interpreters.patched.run(steps)[1] == ""


@pytest.mark.parametrize("seeds_first", [False, True])
def test_a_run_that_resumes_from_a_checkpoint_repeats_nothing(run_python, seeds_first):
    program = f"""
        import multiprocessing, os, pickle
        from concurrent.futures import ThreadPoolExecutor
        import fastinv, numba
        import numpy as np

        fastinv.patch()

        @numba.njit(nogil=True, cache=True)
        def draw():
            return np.random.random()

        if {seeds_first} or not os.path.exists("checkpoint"):
            np.random.seed(1)
            np.random.rand(3 * {seeds_first})
        if os.path.exists("checkpoint"):
            np.random.set_state(pickle.load(open("checkpoint", "rb")))
        print(ThreadPoolExecutor(1).submit(draw).result(), flush=True)
        (child := multiprocessing.get_context("fork").Process(target=lambda: print(draw()))).start()
        child.join()
        pickle.dump(np.random.get_state(), open("checkpoint", "wb"))
    """
    assert len({draw for _ in range(3) for draw in run_python(program).split()}) == 6
