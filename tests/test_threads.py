import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_array_equal

import fastinv as fi
from fastinv._engine import threads


def test_threads_that_share_a_generator_never_share_a_position():
    rng = fi.default_rng(1)

    def work(size):
        return np.hstack([rng.random(size) for _ in range(8 if (size or 0) > 999 else 3000)])

    with ThreadPoolExecutor(6) as pool:
        draws = np.concatenate(list(pool.map(work, [None, None, 3, 100, 150_000, 600_000])))
    assert rng.position == len(draws)
    assert_array_equal(np.sort(draws), np.sort(fi.default_rng(1).random(len(draws))))


def test_large_calls_use_the_threads_asked_for(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(self), start(self)))
    rng = fi.default_rng(1, threads=3)
    rng.random(10_000)
    assert not started
    rng.random(10**7)
    assert len(started) == 2
    assert not any(thread.is_alive() for thread in started)


def test_the_environment_caps_the_default(monkeypatch):
    monkeypatch.setenv("FASTINV_NUM_THREADS", "1")
    assert (threads.thread_count(None, 1e9), threads.thread_count(4, 1e9)) == (1, 4)
    monkeypatch.setenv("FASTINV_NUM_THREADS", "many")
    rng = fi.default_rng(1)
    with pytest.raises(ValueError, match=r"FASTINV_NUM_THREADS .* 'many'"):
        rng.random(10**7)
    assert rng.position == 0


@pytest.mark.parametrize("size", [None, 2000, 10**6])
@pytest.mark.parametrize("wrap", [njit, np.vectorize])
def test_an_error_midway_gives_the_positions_back(size, wrap):
    bad = fi.default_rng(1).random(size or 1)[-1]
    dist, rng = fi.from_ppf(wrap(lambda u: np.nan if u == bad else u)), fi.default_rng(1, threads=2)
    for draw in [lambda: dist.sample(size, rng=rng)] + [lambda: rng.draw(dist)] * (size is None):
        with pytest.raises(ValueError, match=f"NaN .* got {bad}"):
            draw()
        assert rng.position == 0


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_ctrl_c_ends_a_call_that_would_take_hours(run_python):
    printed = run_python("""
        import os, signal, threading
        import numpy as np
        import fastinv as fi

        signal.signal(signal.SIGINT, signal.default_int_handler)
        rng, out = fi.default_rng(1, threads=2), np.zeros(10**8, np.int64)
        fi.default_rng(1).poisson(1e6, 1, method="knuth")

        def interrupt():
            while not out[0]:
                pass
            os.kill(os.getpid(), signal.SIGINT)

        threading.Thread(target=interrupt, daemon=True).start()
        try:
            rng.poisson(1e6, out=out, method="knuth")
        except KeyboardInterrupt:
            print(rng.position, np.count_nonzero(out))
    """)
    position, done = map(int, printed.split())
    assert position == 0
    assert 0 < done < 10_000


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_threaded_call_works_on_both_sides_of_a_fork(run_python):
    printed = run_python("""
        import os
        import fastinv as fi

        def total():
            print(fi.default_rng(1, threads=2).exponential(size=10**7).sum(), flush=True)

        total()
        if os.fork() == 0:
            total()
            os._exit(0)
        os.wait()
        total()
    """)
    assert printed.split() == [str(fi.default_rng(1).exponential(size=10**7).sum())] * 3
