"""No process loads code that was compiled for another version, patch state or CPU."""

import platform
import shutil

import numpy as np
import pytest

import fastinv as fi

RAYLEIGH = "sqrt(-2 * p.log_upper) * scale"
MEDIAN = np.sqrt(2 * np.log(2))
on_x86 = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 CPUs")


def formula_file(package):
    (path,) = (path for path in package.rglob("rayleigh.py") if RAYLEIGH in path.read_text())
    return path


def doubled(path):
    return path.read_text().replace(RAYLEIGH, f"2 * {RAYLEIGH}")


def numbers(printed):
    return pytest.approx([float(word) for word in printed.split()], rel=1e-14)


def test_cached_ufuncs_and_callbacks_follow_an_upgrade(run_python, package, tmp_path):
    script = """
        import fastinv as fi
        from numba import cfunc, guvectorize, vectorize

        @guvectorize(["(f8, f8[:])"], "()->()", cache=True)
        def generalized(u, out):
            out[0] = fi.Rayleigh(1.0).ppf(u)

        @vectorize(["f8(f8)"], cache=True)
        def elementwise(u):
            return fi.Rayleigh(1.0).ppf(u)

        @cfunc("f8(f8)", cache=True)
        def callback(u):
            return fi.Rayleigh(1.0).ppf(u)

        print(generalized(0.5), elementwise(0.5), callback.ctypes(0.5))
    """
    cache, path = tmp_path / "cache", formula_file(package)

    def written():
        return {file: file.stat().st_mtime_ns for file in cache.rglob("*.nb?")}

    assert numbers(run_python(script, NUMBA_CACHE_DIR=cache)) == [MEDIAN] * 3
    path.write_text(doubled(path))
    assert numbers(run_python(script, NUMBA_CACHE_DIR=cache)) == [2 * MEDIAN] * 3
    before = written()
    assert numbers(run_python(script, NUMBA_CACHE_DIR=cache)) == [2 * MEDIAN] * 3
    assert written() == before


@pytest.mark.parametrize("how", ["file", "folder"])
def test_an_upgrade_before_the_first_call_reaches_later_processes(
    run_python, package, tmp_path, how
):
    path = formula_file(package)
    (tmp_path / "new.py").write_text(doubled(path))
    upgrade = f"shutil.copy2('new.py', {str(path)!r})"  # This keeps the older mtime.
    if platform.system() == "Windows":  # There ctime is the time of creation.
        upgrade = upgrade.replace("copy2", "copy")
    if how == "folder":  # A release that was unpacked earlier is renamed into place.
        upgrade = "os.rename('fastinv', 'old'); os.rename('staged', 'fastinv')"
        staged = shutil.copytree(package, tmp_path / "staged", copy_function=shutil.copy)
        (staged / path.relative_to(package)).write_text(doubled(path))
    script = "import os, shutil\nfrom fastinv import Rayleigh\n{}\nprint(Rayleigh().ppf(0.5))"
    cache = {"NUMBA_CACHE_DIR": tmp_path / "cache", "PYTHONDONTWRITEBYTECODE": 1}
    assert numbers(run_python(script.format(upgrade), **cache)) == [MEDIAN]
    assert numbers(run_python(script.format(""), **cache)) == [2 * MEDIAN]


def test_nothing_is_cached_after_an_upgrade_under_a_running_program(run_python, package, tmp_path):
    script = f"""
        from fastinv._compiler import cache
        from numba import njit

        cache.write("before", b"code")
        with open({str(formula_file(package))!r}, "a") as file:
            file.write("# upgraded")
        cache.write("after", b"code")
        njit(cache=True)(lambda: 1)()
        print(cache.read("before"), cache.read("after"))
    """
    assert run_python(script, NUMBA_CACHE_DIR=tmp_path / "cache") == "b'code' None\n"
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_patched_run_leaves_nothing_that_needs_fastinv(run_python):
    script = """
        import os, sys
        import numpy as np
        from numba import njit

        @njit(cache=True)
        def draw(rng):
            return rng.random()

        if os.environ["PATCH"] == "1":
            import fastinv
            fastinv.patch()
        else:
            sys.modules["fastinv"] = None  # An import now fails, as if it were uninstalled.
        print(draw(np.random.default_rng(1)))
    """
    assert float(run_python(script, PATCH=1)) == fi.default_rng(1).random()
    assert float(run_python(script, PATCH=0)) == np.random.default_rng(1).random()


def test_a_callee_from_the_other_side_of_a_patch_is_not_cached_in_its_caller(run_python):
    script = """
        import os
        import numpy as np
        from numba import njit
        import fastinv as fi

        def draw():
            np.random.seed(1)
            return np.random.random()

        first, second = njit(draw), njit(draw)
        is_early = os.environ["EARLY"] == "1"

        @njit(cache=True)
        def during():
            return first()

        @njit(cache=True)
        def after():
            return second()

        if is_early:
            first()
        with fi.patch():
            print(during())
            if is_early:
                second()
        print(after())
    """
    ours, numpys = fi.default_rng(1).random(), np.random.RandomState(1).rand()
    assert numbers(run_python(script, EARLY=1)) == [numpys, ours]
    assert numbers(run_python(script, EARLY=0)) == [ours, numpys]


def test_it_draws_and_compiles_after_a_reload(run_python):
    script = """
        import gc, importlib, sys, warnings
        import fastinv as fi

        rng = fi.default_rng(1)
        rng.random()
        with warnings.catch_warnings(record=True) as caught:
            for name, module in list(sys.modules.items()):
                if name.startswith("fastinv"):
                    loader = module.__loader__
                    assert importlib.reload(module).__spec__.loader is loader
        assert caught and all("restart Python" in str(x.message) for x in caught)

        module = sys.modules["fastinv._compiler.loading"]
        contents = dict(vars(module))
        vars(module).clear()  # IPython's autoreload does this, and undoes it after an error.
        module.__name__ = contents["__name__"]
        try:
            importlib.reload(module)
        except ImportError:
            vars(module).update(contents)
        del contents
        gc.collect()

        from numba import njit
        print(rng.random(), njit(lambda rng: rng.random())(rng))
    """
    assert numbers(run_python(script)) == fi.default_rng(1).random(3)[1:].tolist()


KERNEL = """
    import sys
    from llvmlite import binding
    {}
    from fastinv._compiler import loading
    from fastinv._compiler.pointers import words_at

    loading.address_of(words_at, (int,))
    print("numba" in sys.modules)
"""
OTHER_HOST = """
    binding.get_host_cpu_name = lambda: "another"
    binding.get_host_cpu_features = lambda: binding.targets.FeatureMap(another=True)
"""


@on_x86
@pytest.mark.parametrize(
    ("settings", "is_portable"),
    [
        ({"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "+sse2"}, True),
        ({"NUMBA_CPU_NAME": "generic"}, True),
        ({"NUMBA_CPU_NAME": "x86-64"}, False),
    ],
)
def test_a_cache_serves_another_host_if_the_variables_fix_the_target(
    run_python, tmp_path, settings, is_portable
):
    settings = settings | {"NUMBA_CACHE_DIR": tmp_path / "cache"}
    assert run_python(KERNEL.format(""), **settings) == "True\n"
    assert run_python(KERNEL.format(OTHER_HOST), **settings) == f"{not is_portable}\n"


@pytest.mark.parametrize(
    "change",
    [
        "import numba; numba.config.CPU_NAME = 'generic'",
        "import os, fastinv._compiler.loading as loading; loading._target(); "
        "os.environ['NUMBA_CPU_NAME'] = 'generic'",
    ],
    ids=["config", "environment"],
)
def test_a_programs_own_settings_do_not_reach_other_programs(run_python, tmp_path, change):
    cache = tmp_path / "cache"
    run_python(KERNEL.format(change), NUMBA_CACHE_DIR=cache)
    assert len(list(cache.glob("fastinv/*/*"))) == 1
    assert run_python(KERNEL.format(""), NUMBA_CACHE_DIR=cache) == "True\n"
    assert run_python(KERNEL.format(""), NUMBA_CACHE_DIR=cache) == "False\n"
