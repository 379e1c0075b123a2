"""A fork while another thread imports or compiles: the parent goes on, and the child can draw."""

import os
import textwrap

import pytest

import fastinv as fi

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

PRELUDE = """
import faulthandler, os, signal, sys, threading, warnings
from os import fork, register_at_fork as register_unseen
import fastinv as fi
from fastinv import _forks

faulthandler.dump_traceback_later(200, exit=True)
sys.unraisablehook = lambda error: print("ignored:", error.exc_value, flush=True)
warnings.showwarning = lambda message, *rest: print(message, flush=True)
warnings.simplefilter("ignore", DeprecationWarning)
started, forking = threading.Event(), threading.Event()

def start(work):
    threading.Thread(target=work, daemon=True).start()
    started.wait()

def announce_forks():
    os.register_at_fork(before=forking.set)

def until_a_fork_begins():
    started.set()
    while not (forking.wait(0.01) or _forks._waiting):
        pass

def in_child(work):
    if fork() == 0:
        signal.alarm(150)
        print(work(), flush=True)
        os._exit(0)
    assert os.wait()[1] == 0

def draw():
    return fi.default_rng(1).random()
"""


@pytest.fixture
def run(run_python):
    return lambda source: run_python(PRELUDE + textwrap.dedent(source)).splitlines()


@pytest.fixture
def drawn():
    return str(fi.default_rng(1).random())


@pytest.mark.parametrize("imports", ["import logging, concurrent.futures.thread", ""])
def test_a_busy_thread_may_need_the_locks_of_other_fork_hooks(run, drawn, imports):
    """Without `imports`, the busy thread registers those hooks while the fork waits."""
    printed = run(f"""
        {imports}
        announce_forks()
        done = []

        def work():
            with _forks.no_fork():
                until_a_fork_begins()
                import logging, concurrent.futures
                logging.getLogger("new")
                with concurrent.futures.ThreadPoolExecutor(1) as pool:
                    done.append(pool.submit(int).result())

        start(work)
        in_child(lambda: (done, draw()))
    """)
    assert printed == [f"([0], {drawn})"]


def test_a_fork_waits_for_a_users_compilation_that_logs(run, drawn):
    printed = run("""
        import logging, numba
        announce_forks()

        def stub():
            pass

        @numba.extending.overload(stub)
        def _():
            until_a_fork_begins()
            logging.getLogger("new")
            return lambda: 7

        compiled = numba.njit(lambda: stub())
        start(compiled)
        in_child(lambda: (len(compiled.signatures), numba.njit(lambda: 8)(), draw()))
    """)
    assert printed == [f"(1, 8, {drawn})"]


def test_threads_that_always_compile_do_not_starve_a_fork(run):
    printed = run("""
        import numba

        def work():
            while True:
                numba.njit(lambda: 1)()
                started.set()

        start(work), start(work)
        in_child(numba.njit(lambda: 8))
        os._exit(0)
    """)
    assert printed == ["8"]


def test_a_thread_may_start_work_while_it_holds_the_lock_of_a_fork_hook(run, drawn):
    printed = run("""
        import numba
        _forks._LONGEST_PAUSE, lock = 0.1, threading.Lock()
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
        announce_forks()

        def work():
            with lock:
                started.set()
                forking.wait()
                numba.njit(lambda: 1)(), draw()

        start(work)
        in_child(draw)
    """)
    assert printed == [drawn]


@pytest.mark.parametrize("take", ["lock.acquire()", "register_unseen(before=lock.acquire)"])
def test_a_fork_gives_up_on_a_thread_that_cannot_finish(run, drawn, take):
    printed = run(f"""
        import numba
        _forks._LONGEST_WAIT, lock = 0.1, threading.Lock()
        {take}

        def work():
            with numba.core.compiler_lock.global_compiler_lock:
                until_a_fork_begins()
                lock.acquire()

        start(work)
        in_child(lambda: (numba.njit(lambda: 8)(), draw()))
    """)
    assert printed[0].startswith("fastinv: a fork waited 0.1 s")
    assert printed[1:] == [f"(8, {drawn})"]
