"""The patch reaches the threads and the processes that it should, and no others."""

import multiprocessing
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import fastinv as fi


@pytest.mark.skipif(
    "forkserver" not in multiprocessing.get_all_start_methods(), reason="needs a fork server"
)
@pytest.mark.parametrize("order", [(False, True, False, True), (True, False)])
def test_a_fork_servers_new_workers_follow_the_patch(run_python, order):
    printed = run_python(f"""
        import contextlib, multiprocessing, sys
        from numpy.random import rand, seed

        def draw():
            seed(1)
            return rand(), "colorsys" in sys.modules

        if __name__ == "__main__":
            import fastinv

            context, pools = multiprocessing.get_context("forkserver"), []
            for is_patched in {order}:
                with fastinv.patch() if is_patched else contextlib.nullcontext():
                    context.set_forkserver_preload(["numpy.random", "colorsys"])
                    pools.append(context.Pool(1))
            for pool in pools:
                print(*pool.apply(draw))
                pool.close(), pool.join()
    """)
    values = np.random.RandomState(1).rand(), fi.default_rng(1).random()
    assert printed.splitlines() == [f"{values[is_patched]} True" for is_patched in order]


@pytest.mark.parametrize("has_own", [True, False])
@pytest.mark.parametrize(
    "finder",
    [
        "def find_module(self, name, path=None): pass",
        "def find_spec(self, name, *rest): assert name != 'fastinv'",
    ],
)
def test_a_child_with_an_odd_finder_starts_as_it_would_unpatched(tmp_path, finder, has_own):
    venv = pytest.importorskip("venv", reason="an embedded Python has no venv")
    venv.create(tmp_path)
    paths = sysconfig.get_paths("venv", {"base": tmp_path, "platbase": tmp_path})
    site = Path(paths["purelib"])
    (site / "odd.pth").write_text("import odd, sys; sys.meta_path.insert(0, odd.Finder())\n")
    (site / "odd.py").write_text(f"class Finder:\n    {finder}\n")
    if has_own:
        (site / "sitecustomize.py").write_text("print('its own')\n")

    def start():
        program = "import sys; print(sys.path, sys.modules.get('sitecustomize'))"
        command = [Path(paths["scripts"], "python"), "-c", program]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return done.stdout, done.stderr

    unpatched = start()
    with fi.patch():
        assert start() == unpatched


def test_a_thread_keeps_the_seeded_stream_while_another_imports_numba(run_python):
    printed = run_python("""
        import sys
        from concurrent.futures import ThreadPoolExecutor
        import numpy as np
        import fastinv as fi

        class LookUpAtEachImport:
            def find_spec(self, name, *rest):
                if name.startswith("numba."):
                    asked.append(name)
                    found.append(pool.submit(lambda: np.random.random).result())

        def draw():
            np.random.seed(1)
            return np.random.random()

        asked, found = [], []
        with fi.patch(), ThreadPoolExecutor(1) as pool:
            np.random.seed(1)
            sys.meta_path.insert(0, finder := LookUpAtEachImport())
            import numba
            sys.meta_path.remove(finder)
            draws = [random() for random in found]
        print("numba.cpython.randomimpl" in asked, type(np.random) is type(sys))
        print(draws == list(fi.default_rng(1).random(len(draws))))
        print(numba.njit(draw)() == np.random.RandomState(1).rand())
    """)
    assert printed.split() == ["True"] * 4
