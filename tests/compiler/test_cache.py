"""The disk cache of compiled kernels."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numba
import pytest

import fastinv as fi
from fastinv._compiler import cache
from fastinv._compiler.cache import source_stamp
from fastinv._numba_ext.functions import jit_linked

COUNTING = """
from numba.core import event
import fastinv as fi

recorder = event.RecordingListener()
event.register("numba:compile", recorder)

def compiled():
    return len(recorder.buffer)
"""
DRAW = f"{COUNTING}\nprint(fi.default_rng(1).exponential(), compiled() > 0)"
STAMP = "from fastinv._compiler.cache import source_stamp\nprint(source_stamp())"


def files_in(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


def spoil_the_logarithm(package):
    callee = package / "_math" / "simd" / "elementary.py"
    callee.write_text(callee.read_text().replace("fma(r * r, paired", "fma(r * r * r, paired"))


@pytest.fixture
def root(tmp_path, monkeypatch):
    """An empty cache for this process."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cache._folder.cache_clear()
    yield tmp_path / "fastinv"
    cache._folder.cache_clear()


def loads_from_disk():
    function = jit_linked(lambda x: x + 1)
    assert numba.njit(lambda x: function(x))(1) == 2
    return bool(function.dispatcher.stats.cache_hits)


def test_the_cache_serves_until_any_source_changes_or_a_file_is_damaged(
    run_python, package, tmp_path
):
    home, before = tmp_path / "home", files_in(package)
    value = str(fi.default_rng(1).exponential())

    def run():
        folders = {"XDG_CACHE_HOME": home, "LOCALAPPDATA": home, "NUMBA_CACHE_DIR": ""}
        return run_python(DRAW, PYTHONDONTWRITEBYTECODE=1, **folders).split()

    assert run() == [value, "True"]
    assert run() == [value, "False"]
    assert files_in(package) == before
    for stored in files_in(home):
        stored.write_bytes(stored.read_bytes()[:-10])
    assert run() == [value, "True"]
    spoil_the_logarithm(package)
    assert run()[0] != value
    assert len(list((home / "fastinv").iterdir())) == 2


def test_a_zipped_package_runs_its_own_kernels_after_an_upgrade(run_python, package, tmp_path):
    source = package.rename(tmp_path / "source")

    def run():
        staged = shutil.copytree(source, tmp_path / "staged" / "fastinv", dirs_exist_ok=True)
        archive = shutil.make_archive(tmp_path / "zipped", "zip", staged.parent)
        script = f"{DRAW}\nassert 'zipped.zip' in fi.__file__"
        return run_python(script, PYTHONPATH=archive, NUMBA_CACHE_DIR=tmp_path / "cache").split()

    value, _ = run()
    assert run() == [value, "False"]
    spoil_the_logarithm(source)
    assert run()[0] != value


def test_a_frozen_program_is_told_from_its_upgrade(run_python, tmp_path):
    program, stamps = tmp_path / "program", []
    for code in (b"first", b"second"):
        program.write_bytes(code)
        freeze = f"import sys; sys.frozen, sys.executable = True, {str(program)!r}"
        stamps += [run_python(f"{freeze}\n{STAMP}") for _ in range(2)]
    assert stamps[0] == stamps[1] != stamps[2] == stamps[3]


@pytest.mark.parametrize(
    ("platform", "variables", "expected"),
    [
        ("linux", {}, "~/.cache"),
        ("linux", {"XDG_CACHE_HOME": "relative"}, "~/.cache"),
        ("darwin", {}, "~/Library/Caches"),
        ("win32", {"LOCALAPPDATA": "C:/Local"}, "C:/Local"),
    ],
)
def test_each_platform_has_its_folder(monkeypatch, platform, variables, expected):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        for name, value in ({"XDG_CACHE_HOME": ""} | variables).items():
            patch.setenv(name, value)
        assert cache._user_cache() == os.path.expanduser(expected)


def used(folder, days_ago):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "kernel").touch()
    os.utime(folder, (time.time() - days_ago * 86400,) * 2)
    return folder


def test_only_our_own_long_unused_folders_are_pruned(root):
    own = used(root / f"kernels-{source_stamp()}", 99)
    kept = {own, used(root / f"kernels-{1:016x}", 29), used(root / "notes", 99)}
    used(root / f"kernels-{2:016x}", 31)
    cache._folder()
    assert set(root.iterdir()) == kept
    assert time.time() - own.stat().st_mtime < 86400


def test_the_number_of_versions_is_bounded(root):
    others = [used(root / f"kernels-{age:016x}", age) for age in range(20)]
    loads_from_disk()
    assert set(root.iterdir()) == {cache._folder(), *others[:11]}


def test_with_nowhere_to_write_it_compiles_each_time(root):
    root.touch()  # a file in a folder's place stops even root, whom permissions would not
    assert [loads_from_disk(), loads_from_disk()] == [False, False]
    root.unlink()
    assert [loads_from_disk(), loads_from_disk()] == [False, True]


def test_a_denied_folder_is_tried_once(root, run_python):
    printed = run_python("""
        import os, sys, tempfile, types
        from fastinv._compiler import cache
        from fastinv._numba_ext.functions import jit_linked

        cache._folder().mkdir(parents=True)
        tempfile._os = types.SimpleNamespace(**vars(os) | {"name": "nt"})
        tries = set()

        def deny(event, arguments):
            creates = event == "os.mkdir" or event == "open" and arguments[2] & os.O_CREAT
            if creates and os.path.dirname(str(arguments[0])) == str(cache._folder()):
                tries.add(arguments[0])
                raise PermissionError if len(tries) < 9 else SystemExit("retried")

        sys.addaudithook(deny)
        cache.write("key", b"code")
        print(cache.read("key"), len(tries))
    """)
    assert printed.split() == ["None", "1"]
    assert not files_in(root)


@pytest.mark.parametrize(
    "internal",
    [
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.compiler.CompileResult._reduce",
        "numba.core.serialize.dumps",
        "numba.core.codegen.CPUCodegen.magic_tuple",
    ],
)
def test_without_an_internal_of_numba_it_compiles_each_time(root, monkeypatch, internal):
    monkeypatch.delattr(internal)
    assert [loads_from_disk(), loads_from_disk()] == [False, False]


def test_ci_runs_the_commands_of_the_readme_in_order():
    checkout = Path(__file__).parent.parent.parent
    commands = re.findall(r"```sh\n(.*)\n```", (checkout / "README.md").read_text("utf-8"))
    steps = "\n\n".join(commands[:2]).replace(" && ", "\n")
    assert f"rm -rf .venv\n\n{steps}\n" in (checkout / ".ci" / "run").read_text()


def test_eight_processes_fill_an_empty_cache_at_once(run_python, tmp_path):
    names = [
        "Uniform",
        "Exponential",
        "Normal",
        "LogNormal",
        "Logistic",
        "Laplace",
        "Cauchy",
        "Gumbel",
    ]
    expected = [str(getattr(fi, name)().sample(10**5, rng=1).sum()) for name in names]
    lines = [f"print(fi.{name}().sample(10**5, rng=1).sum())" for name in names]
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", f"import fastinv as fi; {line}"],
            env=os.environ | cache,
            stdout=subprocess.PIPE,
            text=True,
        )
        for line in lines
    ]
    assert [process.communicate()[0].strip() for process in processes] == expected
    script = "\n".join([COUNTING, *lines, "print(compiled())"])
    assert run_python(script, **cache).split() == [*expected, "0"]


def test_what_the_compile_command_has_compiled_needs_no_more(run_python, tmp_path):
    compiling = """
        from fastinv._cli import compiling, main

        every = compiling.steps()
        some = "gamma.Gamma", "tables", "distinct", "rare paths"
        compiling.steps = lambda: {name: every[name] for name in some}
        main(["compile"])
    """
    assert f"compiled into {tmp_path}" in run_python(compiling, NUMBA_CACHE_DIR=tmp_path / "cache")
    using = """
        import numpy as np
        from numba.core import event
        import fastinv as fi

        rng = fi.default_rng(1)
        with event.install_recorder("numba:compile") as recorder:
            rng.gamma(0.3), rng.gamma([1, 2], 3, dtype=np.float32), rng.gamma(2, size=10**6)
            fi.Gamma(4).isf(1e-200), rng.choice(9, 3, replace=False)
        print(len(recorder.buffer))
    """
    assert run_python(using, NUMBA_CACHE_DIR=tmp_path / "cache").split() == ["0"]
