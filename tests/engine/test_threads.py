import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_array_equal

import fastinv as fi
from fastinv._engine import threads
from fastinv._engine import threads as cores
from fastinv._engine.threads import run_in_chunks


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


@pytest.fixture
def process(monkeypatch, tmp_path):
    """Stands for /proc/self on a machine with 64 cores and no limits."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "_PROCESS", tmp_path)
    for library in ("FASTINV", "NUMBA", "OMP"):
        monkeypatch.delenv(f"{library}_NUM_THREADS", raising=False)
    cores._quota.cache_clear()
    yield tmp_path
    cores._quota.cache_clear()


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 64),
        ({"OMP": "1"}, 1),
        ({"OMP": "4,2"}, 4),
        ({"OMP": "100"}, 64),
        ({"OMP": "0"}, 64),
        ({"OMP": "many"}, 64),
        ({"NUMBA": "3", "OMP": "1"}, 3),
        ({"FASTINV": "5", "NUMBA": "3", "OMP": "1"}, 5),
    ],
)
def test_the_default_keeps_to_a_workers_variables(process, monkeypatch, variables, expected):
    for library, value in variables.items():
        monkeypatch.setenv(f"{library}_NUM_THREADS", value)
    assert threads.thread_count(None, 1e9) == expected


def version_1(quota, folder=""):
    return {f"{folder}cpu.cfs_quota_us": quota, f"{folder}cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("group", "root", "files", "expected"),
    [
        ("0::/", "/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", "/", {"cpu.max": "5000 100000"}, 1),
        ("0::/", "/", {"cpu.max": "max 100000"}, 64),
        ("0::/", "/", {"cpu.max": "nonsense"}, 64),
        ("0::/a/b", "/", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "800000 100000"}, 2),
        ("2:cpu,cpuacct:/docker/a", "/docker/a", version_1(400000), 4),
        ("3:cpuset:/b\n2:cpu:/a\n0::/", "/", version_1(-1) | version_1(200000, "a/"), 2),
        ("2:cpu:/", "/", version_1(-1), 64),
    ],
)
def test_the_default_keeps_to_the_cgroups_quota(process, group, root, files, expected):
    kind, mount = "cgroup2" if group.startswith("0") else "cgroup", process / "mount"
    (process / "cgroup").write_text(f"{group}\n")
    (process / "mountinfo").write_text(f"33 32 0:30 {root} {mount} rw shared:1 - {kind} none rw\n")
    for name, content in files.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{content}\n")
    assert (threads.thread_count(None, 1e9), threads.thread_count(99, 1e9)) == (expected, 99)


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


@pytest.mark.needs_fork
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


def test_threads_that_load_tables_and_kernels_at_once(run_python):
    script = """
        import numpy as np
        from numba import njit
        import fastinv as fi

        shapes = np.linspace(0.5, 9, 400_000)
        first = fi.default_rng(1, threads=8).beta(shapes, 1.2)
        wide = fi.Binomial(10**9, 0.5)  # as a global, its table is built while numba compiles
        median = njit(lambda: wide.ppf(0.5))()
        print(np.array_equal(first, fi.default_rng(1, threads=1).beta(shapes, 1.2)), median)
    """
    assert run_python(script).split() == ["True", "500000000"]


@pytest.mark.parametrize("is_running", [True, False])
def test_ctrl_c_while_a_thread_starts_stops_that_thread(is_running, monkeypatch):
    start, helpers, working, done = threading.Thread.start, [], threading.Event(), []

    def interrupted(helper):
        helpers.append(helper)
        if is_running:
            start(helper)
            working.wait()
        raise KeyboardInterrupt

    def work(first, stop):
        working.set()
        time.sleep(0.01)
        done.append(first)

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_in_chunks(work, count=200, chunk=1, threads=2)
    at_return = len(done)
    if not is_running:
        start(*helpers)
    helpers[0].join()
    assert len(done) == at_return < 200
