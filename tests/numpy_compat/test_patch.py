"""`patch` and `fastinv run`, with the libraries and the workers that programs use."""

import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn.model_selection import train_test_split

import fastinv as fi
from fastinv._numpy_compat.random import repeats

OURS, NUMPYS = fi.default_rng(1).random(), np.random.RandomState(1).rand()
NOTICE = "fastinv: numpy.random is patched, so the values drawn differ from NumPy's\n"
RUN = ["-m", "fastinv", "run"]


@pytest.fixture
def python(tmp_path):
    def run(*arguments, **sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(textwrap.dedent(source))
        command = [sys.executable, *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        return done.returncode, done.stdout, done.stderr

    return run


def test_a_with_statement_leaves_nothing_behind():
    np.random.seed(1)
    names, mtrands, environment = (
        dict(vars(np.random)),
        dict(vars(np.random.mtrand)),
        {**os.environ},
    )
    with pytest.raises(KeyError), fi.patch():
        with fi.patch():
            made_inside = stats.uniform()
        assert np.random.normal is fi.random.normal and np.random.RandomState(1).rand() == NUMPYS
        assert isinstance(np.random.default_rng(), fi.Generator)
        np.random.seed(2)
        raise KeyError
    assert (vars(np.random), vars(np.random.mtrand), os.environ) == (names, mtrands, environment)
    assert made_inside.rvs() == NUMPYS


def test_libraries_draw_from_the_global_stream():
    frozen, frame = stats.gamma(2.5), pd.DataFrame({"x": range(50)})

    def draws(state):
        return [
            stats.norm.rvs(size=5, random_state=state),
            frozen.rvs(5, random_state=state),
            train_test_split(np.arange(50), random_state=state)[0],
            frame.sample(5, random_state=state)["x"],
        ]

    with fi.patch():
        np.random.seed(1)
        found = draws(None)
    assert_array_equal(np.concatenate(found), np.concatenate(draws(fi.random.RandomState(1))))
    assert_array_equal(found[0], fi.default_rng(1).standard_normal(5))


@pytest.mark.parametrize("start", [["program.py"], ["-m", "program"]])
def test_a_program_runs_as_under_python(python, start):
    program = """
        import sys

        print(__name__, sys.argv, sys.path, "numpy" in sys.modules, sorted(globals()))
        raise SystemExit(3) if "-m" in sys.orig_argv else KeyError(1)
    """
    status, output, errors = python(*start, "--help", "a b", program=program)
    assert status in (1, 3)
    assert python(*RUN, *start, "--help", "a b") == (status, output, NOTICE + errors)


def test_killing_the_command_ends_the_program():
    program = "import sys; print('started', flush=True); sys.stdin.read(); print('survived')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, *RUN, "-c", program], text=True, **pipes) as command:
        assert command.stdout.readline() == "started\n"
        command.kill()
        # The output ends when the program does. One that survives ends when its input is closed.
        with ThreadPoolExecutor(1) as pool, command.stdin:
            assert pool.submit(command.stdout.read).result(timeout=60) == ""


def test_a_programs_child_may_outlive_it():
    program = """
        import subprocess, sys

        child = "import sys; sys.stdin.read(); print('survived')"
        subprocess.Popen([sys.executable, "-c", child], stdin=sys.stdin, stdout=sys.stdout)
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    arguments = [sys.executable, *RUN, "-c", textwrap.dedent(program)]
    with subprocess.Popen(arguments, text=True, **pipes) as command:
        assert command.wait() == 0
        assert command.communicate("")[0] == "survived\n"


def test_the_patch_imports_little_and_keeps_another_sitecustomize(python, tmp_path, monkeypatch):
    paths = [str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
    program = """
        import sys, sitecustomize
        from numpy.random import rand, seed

        print(sitecustomize.mark, {"llvmlite", "fastinv._generator"} & set(sys.modules))
        seed(1)
        print(rand(), {"numba", "scipy", "tqdm", "argparse", "fastinv._cli"} & set(sys.modules))
    """
    found = python(*RUN, "program.py", program=program, sitecustomize="mark = 7")
    assert found == (0, f"7 set()\n{OURS} set()\n", NOTICE)


@pytest.mark.parametrize("first", ["fastinv.random", "fastinv.plot", "fastinv._aliases"])
def test_a_program_may_use_fastinv_itself(python, first):
    program = f"import {first}, numpy; print(numpy.random.default_rng(1).random())"
    assert python(*RUN, "program.py", program=program) == (0, f"{OURS}\n", NOTICE)


@pytest.mark.parametrize("how", ["run", "patch"])
def test_workers_are_reached(python, how):
    program = """
        import multiprocessing, sys
        import joblib
        import numpy as np

        def draw(seed):
            np.random.seed(seed)
            return np.random.rand()

        if __name__ == "__main__":
            if sys.argv[1] == "patch":
                import fastinv
                fastinv.patch()
            found = joblib.Parallel(2)([joblib.delayed(draw)(1)])
            for method in {"fork", "spawn"} & set(multiprocessing.get_all_start_methods()):
                with multiprocessing.get_context(method).Pool(1) as pool:
                    found += pool.map(draw, [1])
            print(set(found))
    """
    status, output, errors = python(*RUN * (how == "run"), "program.py", how, program=program)
    assert (status, output, errors.count(NOTICE)) == (0, f"{{{OURS}}}\n", 1)


@pytest.mark.needs_fork
def test_forked_children_repeat_only_what_they_would_without_the_patch(python):
    program = """
        import multiprocessing
        from numba import njit
        import numpy as np

        compiled = njit(lambda: np.random.random())

        def draw(seed):
            if seed:
                np.random.seed(seed)
            return compiled(), np.random.random()

        def in_children(seed):
            found = []
            for _ in range(2):
                with multiprocessing.get_context("fork").Pool(1) as pool:
                    found += pool.map(draw, [seed])
            print([first == second for first, second in zip(*found)])

        draw(None), in_children(None), draw(1), in_children(None), in_children(2)
    """
    printed = python(*RUN, "program.py", program=program)[1]
    assert printed.splitlines() == ["[False, False]", "[False, True]", "[True, True]"]


def test_cached_functions_are_kept_apart_for_each_generator(python):
    program = """
        from numba import njit
        import numpy as np

        @njit(cache=True)
        def draw():
            np.random.seed(1)
            return np.random.random()

        print(draw(), len(draw.stats.cache_hits))
    """
    printed = [python("program.py", program=program)[1]]
    printed += [python(*start, "program.py")[1] for start in (RUN, [], RUN)]
    assert printed == [f"{value} {hits}\n" for hits in (0, 1) for value in (NUMPYS, OURS)]


def test_numba_has_numpys_functions_again_after_a_patch(python):
    program = """
        import fastinv
        import numpy as np

        def draw():
            np.random.seed(1)
            return np.random.rand()

        with fastinv.patch():
            from numba import njit
            print(njit(draw)())
        print(njit(draw)())
    """
    assert python("program.py", program=program) == (0, f"{OURS}\n{NUMPYS}\n", NOTICE)


def test_a_cached_caller_of_fastinv_random_does_not_outlive_the_release(python):
    program = """
        import sys, numba
        from numba import njit, prange
        from fastinv import _stored_types, random

        if sys.argv[1:]:
            _stored_types.source_stamp = lambda: "a later release"
        numba.get_num_threads()  # starts the pool, which older numba forgets for a callee

        @njit(parallel=True)
        def inner():
            total = 0.0
            for _ in prange(1):
                random.seed(1)
                total += random.random()
            return total

        @njit(cache=True)
        def draw():
            return inner()

        print(draw(), len(draw.stats.cache_hits))
    """
    printed = [python("program.py", program=program)[1]]
    printed += [python("program.py", *later)[1] for later in ([], ["later"])]
    assert printed == [f"{OURS} {hits}\n" for hits in (0, 1, 0)]


def test_functions_that_numpy_pickles_by_name_reach_a_workers_own_state(python):
    program = """
        import numpy as np
        from joblib import Parallel, delayed
        from numpy.random import ranf, sample, seed

        def seeded(number):
            seed(number)
            return np.random.rand()

        def in_workers(function):
            return Parallel(2, batch_size=1)(delayed(function)(i) for i in range(6))

        assert in_workers(seeded) == [seeded(i) for i in range(6)]
        assert len({*in_workers(lambda i: sample()), *in_workers(lambda i: ranf())}) == 12
        assert type(np.random.mtrand._rand)(1).rand() == seeded(1)
    """
    assert python(*RUN, "program.py", program=program) == (0, "", NOTICE)


def test_a_seed_in_compiled_code_leaves_pythons_draws_alone(python):
    program = """
        import numpy as np
        from numba import njit, prange

        @njit
        def simulate():
            np.random.seed(1)
            return np.random.ranf()

        @njit(parallel=True)
        def in_threads():
            out = np.empty(64)
            for i in prange(64):
                out[i] = np.random.sample()
            return out

        np.random.seed(2)
        pairs = [(np.random.rand(), simulate(), *in_threads()) for _ in range(50)]
        assert len({pair[0] for pair in pairs}) == 50
        assert len({pair[1:] for pair in pairs}) == 1
        np.random.seed(1)
        assert np.random.rand() == simulate()
    """
    assert python(*RUN, "program.py", program=program) == (0, "", f"{NOTICE}{repeats.NOTICE}\n")
