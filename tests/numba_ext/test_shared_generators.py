"""Compiled threads that share a generator may repeat draws, and can do nothing worse."""

import numpy as np
from numba import njit

import fastinv as fi
from fastinv._stream import state

RACE = """
    import threading
    import numpy as np
    from numba import njit, prange
    import fastinv as fi

    @njit(nogil=True)
    def are_possible(rng, normal, rounds):
        out, good = np.empty(700), True
        for i in range(rounds):
            good &= abs(rng.standard_normal()) < 8.6 and 0 < rng.random() < 1
            good &= 0 < rng.exponential() < 37 and 0 <= rng.integers(7) < 7
            if i % 16 == 0:
                good &= np.abs(rng.fill(normal, out[: 1 + i % 700])).max() < 8.6
        return good

    @njit(parallel=True)
    def in_prange(rng, normal):
        found = np.zeros(4, np.bool_)
        for i in prange(4):
            found[i] = are_possible(rng, normal, 500_000)
        return found

    rng, normal = fi.default_rng(1), fi.Normal()
    found = list(in_prange(rng, normal))
    work = lambda: found.append(are_possible(rng, normal, 500_000))
    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        rng.position = int(rng.integers(2**62))
        found.append(abs(rng.normal(size=100)).max() < 8.6)
    print(all(found), len(found) >= 8)
"""


def test_racing_threads_get_possible_values(run_python):
    assert run_python(RACE, NUMBA_NUM_THREADS=4).split() == ["True", "True"]


def test_no_cursor_that_a_race_could_leave_does_harm():
    rng, source = fi.default_rng(1), np.random.default_rng(1)
    cursors = rng._stream_state[state._CURSORS : state._WINDOWS]
    for _ in range(2000):
        rng.position = position = int(source.integers(2**63))
        near = np.uint64(position) + source.integers(-5000, 5000, cursors.size).astype(np.uint64)
        cursors[:] = np.where(source.random(cursors.size) < 0.5, near, near << np.uint64(40))
        assert np.abs(np.r_[rng.normal(), rng.normal(size=600)]).max() < 8.6
        assert rng.position == position + 601


def test_a_callers_fastmath_leaves_its_own_arithmetic_on_a_draw_exact():
    @njit(fastmath=True)
    def centered(rng, out):
        for i in range(len(out)):
            out[i] = rng.random() - 0.5
        return out

    expected = fi.default_rng(1).random(500) - 0.5
    assert centered(fi.default_rng(1), np.empty(500)).tolist() == expected.tolist()
