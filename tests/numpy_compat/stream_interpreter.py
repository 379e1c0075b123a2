"""A program that runs the steps on its standard input, and prints each step's draws as JSON.

It uses only `numpy.random`, so it runs alike with and without the patch. `fork` hands the input to
a child, until that child is told to `exit`.
"""

import io
import json
import os
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np


@numba.njit("void(int64)", nogil=True)
def seed_compiled(seed):
    np.random.seed(seed)


@numba.njit("float64()", nogil=True)
def draw_compiled():
    return np.random.random()


@numba.njit("float64[:]()", parallel=True)
def draw_in_prange():
    draws = np.empty(2)
    for i in numba.prange(2):
        draws[i] = np.random.random()
    return draws


class Steps:
    def __init__(self):
        self.states, self.bit_generators, self.pool = [], [], ThreadPoolExecutor(1)

    def on(self, thread, function):
        if thread == "main":
            return function()
        if thread == "pool":
            return self.pool.submit(function).result()
        results = []
        (worker := threading.Thread(target=lambda: results.append(function()))).start()
        worker.join()
        return results[0]

    def seed(self, seed):
        np.random.seed(seed)

    def seed_compiled(self, thread, seed):
        self.on(thread, lambda: seed_compiled(seed))

    def draw(self):
        return [np.random.random()]

    def draw_compiled(self, thread):
        return [self.on(thread, draw_compiled)]

    def draw_in_prange(self):
        return draw_in_prange().tolist()

    def save(self):
        self.states.append(np.random.get_state())

    def restore(self, index):
        if self.states:
            np.random.set_state(self.states[index % len(self.states)])

    def borrow_seed(self, seed):
        state = np.random.get_state()
        np.random.seed(seed)
        draws = self.draw()
        np.random.set_state(state)
        return draws

    def swap(self, seed):
        self.bit_generators.append(np.random.get_bit_generator())
        np.random.set_bit_generator(np.random.MT19937(seed))

    def swap_back(self):
        if self.bit_generators:
            np.random.set_bit_generator(self.bit_generators.pop())

    def fork(self):
        if child := os.fork():
            assert os.waitpid(child, 0)[1] == 0
        else:
            self.pool = ThreadPoolExecutor(1)

    def exit(self):
        os._exit(0)

    def start_afresh(self):
        """Clear what the patch remembers of earlier runs, which were forks of the same process."""
        if module := sys.modules.get("fastinv._numpy_compat.random.global_state"):
            np.asarray(module.repeats._table)[:] = 0
            module.GLOBAL._keys._fork_count = 0


def main():
    warnings.filterwarnings("ignore", ".* is multi-threaded")  # Python 3.12 says so at a fork.
    steps = Steps()
    steps.draw(), draw_compiled(), np.random.get_bit_generator()  # Each run need not load these.
    commands = io.FileIO(0)  # Unbuffered, since parent and child take turns to read.
    while line := commands.readline():
        name, *arguments = json.loads(line)
        sys.stderr = io.StringIO()
        try:
            draws = getattr(steps, name)(*arguments)
        finally:
            said, sys.stderr = sys.stderr.getvalue(), sys.__stderr__
        print(json.dumps([draws or [], said]), flush=True)


if __name__ == "__main__":
    main()
