"""The benchmarks record what they say, and set like against like. Nothing here is timed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import bench_objects
import numpy as np
import pytest
from jobs import Process
from scipy import stats

import fastinv as fi

SAMPLE = """
from jobs import OURS, Job, processes, timing

def writing(letter):
    def call():
        with open("calls", "a") as file:
            file.write(letter)
    return lambda: call

test_calls = timing([Job("T", "job", {OURS: writing("a"), "peer": writing("b")}, 1, 0, 3)])
test_processes = timing([processes("P, s", "job", {OURS: "", "peer": ""}, rounds=2, memory=True)])
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "test_sample.py").write_text(SAMPLE)

    def run(*options):
        command = [sys.executable, "-m", "pytest", "-p", "conftest", *options]
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    return run


def test_contenders_take_turns_and_every_round_is_recorded(run, tmp_path):
    printed = run("--benchmark-json=all.json", "--benchmark-save=first")
    assert (tmp_path / "calls").read_text() == "ab" + 3 * "aabb"
    records = json.loads((tmp_path / "all.json").read_text())["benchmarks"]
    rounds = [record["stats"]["data"] for record in records]
    assert list(map(len, rounds)) == [3, 3, 2, 2]
    assert f"| job | **{min(rounds[1]) / min(rounds[0]):.2f}** |" in printed
    assert ("P, peak memory in MB" in printed) == (os.name == "posix")
    assert run("--benchmark-compare").count("(0001_first)") == len(records)


def test_disabled_benchmarks_make_each_call_once(run, tmp_path):
    run("--benchmark-disable")
    assert (tmp_path / "calls").read_text() == "ab"


@pytest.mark.skipif(os.name != "posix", reason="needs the module `resource`")
def test_peak_memory_is_that_of_the_process_alone():
    ballast = b"x" * (200 << 20)
    assert Process("").peak_megabytes() < 100 < Process("b'x' * (100 << 20)").peak_megabytes()
    del ballast


def test_the_programs_import_neither_fastinv_nor_numba():
    Process("import programs, sys; assert not {'fastinv', 'numba'} & set(sys.modules)")()


def test_every_named_family_is_used_once():
    classes = [name for name in fi.__all__ if isinstance(getattr(fi, name), type)]
    laws = {name for name in classes if issubclass(getattr(fi, name), fi.Distribution)}
    unnamed = {"Distribution", "Discrete", "Empirical", "Histogram", "Mixture", "Tabulated"}
    assert laws - unnamed == set(bench_objects.FAMILIES)


@pytest.mark.parametrize("name", bench_objects.FAMILIES)
def test_scipy_is_given_the_same_law(name):
    (given,), uses = bench_objects.parameters(name, 1, seed=0), bench_objects.uses(name)
    for ours, theirs in (uses["`ppf(0.3)`"], uses["`cdf(x)`"]):
        assert ours(*given) == pytest.approx(theirs(*given), rel=1e-8)
    truncated = uses["`truncate(a, b).sample()`"]
    draws = np.array([[call(*given) for _ in range(300)] for call in truncated])
    low, high = bench_objects.FAMILIES[name].interval
    assert low <= draws.min() and draws.max() <= high
    assert stats.ks_2samp(*draws, method="asymp").pvalue > 1e-5
