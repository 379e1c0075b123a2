import contextlib
import errno
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import fastinv as fi
from fastinv._cli import families, files, main

COMMAND = [sys.executable, "-m", "fastinv"]
NEEDED = {"x": "0,1,3", "y": "0,2,1"} | {
    "dim": "3", "n": "9", "p": ".5", "left": "0", "mode": "1", "right": "3", "cov": "[[1,0],[0,1]]",
    "weights": "1,2", "data": "1.5,2,2", "counts": "1,2", "edges": "0,1,3", "mean": "0,1",
}  # fmt: skip
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses signals and terminals")


def table(capsys, *arguments):
    assert main(["sample", *arguments]) == 0
    lines = capsys.readouterr().out.splitlines()
    return lines, {line[:15].strip(): line[15:].split() for line in lines}


@pytest.mark.parametrize(
    ("arguments", "dist", "peer"),
    [
        ("weibull shape=1.5 scale=2", fi.Weibull(1.5, 2), stats.weibull_min(1.5, 0, 2)),
        ("poisson lam=4", fi.Poisson(4), stats.poisson(4)),
    ],
)
def test_summary(capsys, arguments, dist, peer):
    lines, rows = table(capsys, *arguments.split(), "-n", "5e6", "--seed", "1")
    draws = dist.sample(5_000_000, rng=1)
    assert "5,000,000 draws, seed 1" in lines[0]
    assert "draws a second" in lines[-1]
    expected = {"mean": (draws.mean(), peer.mean()), "deviation": (draws.std(ddof=1), peer.std())}
    for u in (0.001, 0.5, 0.999):
        expected[f"quantile {u}"] = np.quantile(draws, u, method="inverted_cdf"), peer.ppf(u)
    for label, pair in expected.items():
        assert list(map(float, rows[label])) == pytest.approx(pair, rel=6e-6)


def test_moments_that_do_not_exist_are_not_printed(capsys):
    rows = table(capsys, "pareto", "shape=1.5")[1]
    assert (rows["mean"][1], rows["deviation"][1]) == ("3", "-")
    assert table(capsys, "cauchy")[1]["mean"][1] == "-"


def test_a_fresh_seed_is_printed_and_repeats_the_run(capsys):
    first = table(capsys, "normal", "-n", "99", "loc=3")[0]
    again = table(capsys, "normal", "loc=3", "-n", "99", "--seed", first[0].split()[-1])[0]
    assert first[:-1] == again[:-1]


@pytest.mark.parametrize("name", families.FAMILIES)
def test_every_family_is_reachable(capsys, name):
    needed = [
        word[:-1] for word in families._usage(families.FAMILIES[name]).split() if word[0] != "["
    ]
    lines, _ = table(capsys, name, *(f"{key}={NEEDED.get(key, 2)}" for key in needed), "-n", "50")
    assert lines[0].lower().startswith(f"{name}(")


@pytest.mark.parametrize(
    ("arguments", "dist", "count"),
    [("normal", fi.Normal(), 2_200_001), ("uniformball dim=2", fi.UniformBall(2), 99)],
)
def test_files_hold_the_draws(tmp_path, arguments, dist, count):
    for name, load, size in [
        ("x.npy", np.load, count),
        ("x.csv", lambda f: np.loadtxt(f, delimiter=","), count // 20),
    ]:
        main(
            [
                "sample",
                *arguments.split(),
                "-n",
                str(size),
                "--seed",
                "1",
                "-o",
                str(tmp_path / name),
            ]
        )
        assert_array_equal(load(tmp_path / name), dist.sample(size, rng=1), strict=True)
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "required"),
        ("sample weibul", "did you mean weibull"),
        ("sample weibull", "needs shape="),
        ("sample weibull 1.5", "takes shape="),
        ("sample weibull shape=-1", "shape must be"),
        ("sample weibull shape=nan", "got nan"),
        ("sample weibull shape=two", "must be a number"),
        ("sample weibull shape=1,5", "one numeric distribution"),
        ("sample weibull shape=1 shape=2", "twice"),
        ("sample normal -n 1.5", "whole number"),
        ("sample normal -n 1e999999999", "whole number"),
        ("sample normal --seed -1", "--seed"),
        ("sample normal --colour", "unrecognized"),
        ("sample normal -o x.txt", ".npy or .csv"),
        ("sample normal -o missing/x.npy", "folder that exists"),
        ("sample normal -n 1e18 -o x.npy", "are free"),
        ("sample mixture", "unknown family"),
        ("sample normal --low nan", "--low: must be a number"),
        ("sample normal --low 2 --high -1e3", "low must be at most high"),
        ("sample uniformball dim=2 --low 0", "univariate"),
        ("plot normal", "-o"),
        ("plot normal -o -", ".png"),
        ("plot uniformball dim=2 -o x.png", "univariate"),
        ("bits --seeds 2 --substreams 2", "not allowed"),
    ],
)
def test_mistakes_get_one_line(capsys, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
    assert not list(tmp_path.iterdir())


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupted_run_leaves_the_old_file(tmp_path, name):
    target = tmp_path / "x.csv"
    target.write_text("old")
    process = subprocess.Popen(
        [*COMMAND, "sample", "normal", "-n", "5e7", "-o", target],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not any(f.stat().st_size > 99 for f in tmp_path.iterdir()):
        time.sleep(0.02)
    process.send_signal(getattr(signal, name))
    assert process.wait() == 128 + getattr(signal, name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@posix_only
def test_a_terminal_gets_a_progress_bar():
    import termios

    reader, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    subprocess.run([*COMMAND, "sample", "normal"], stderr=terminal, check=True)
    os.close(terminal)
    with contextlib.closing(os.fdopen(reader, "rb", 0)) as shown:
        assert b"%|" in shown.read(4096)


def test_plot(tmp_path):
    assert main(["plot", "exponential", "rate=2", "-o", str(tmp_path / "x.png")]) == 0
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


def test_bits(capfdbinary):
    def words(*arguments):
        assert main(["bits", "--seed", "5", "-n", "99999", *arguments]) == 0
        return np.frombuffer(capfdbinary.readouterr().out, "<u8")

    assert_array_equal(words(), fi.default_rng(5).random_raw(99_999))
    assert_array_equal(words("--seeds", "3")[1::3], fi.default_rng(6).random_raw(33_333))
    third = fi.default_rng(5).substream(2)
    assert_array_equal(words("--substreams", "3")[2::3], third.random_raw(33_333))


@pytest.mark.parametrize(
    ("arguments", "dist"),
    [
        ("normal", fi.Normal()),
        ("normal --low -inf --high -1e-3", fi.Normal().truncate(high=-1e-3)),
        ("poisson --low 3 lam=4 --high inf", fi.Poisson(4).truncate(3)),
    ],
)
def test_draws_on_standard_output(capfd, arguments, dist):
    assert main(["sample", *arguments.split(), "-n", "999", "--seed", "1", "-o", "-"]) == 0
    printed, draws = capfd.readouterr(), dist.sample(999, rng=1)
    assert_array_equal(np.loadtxt(printed.out.splitlines(), draws.dtype), draws)
    assert "999 draws, seed 1" in printed.err


def test_the_examples_in_the_help_run(capfdbinary, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["--help"])
    examples = capfdbinary.readouterr().out.decode().split("examples:\n")[1].splitlines()
    assert len(examples) >= 3
    for example in examples:
        assert main([*example.split(">")[0].split()[1:], "-n", "99"]) == 0


@pytest.mark.parametrize("arguments", ["bits", "sample normal -o -"])
def test_output_ends_quietly_on_a_closed_pipe(arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, *arguments.split(), "--seed", "1"], **pipes) as process:
        assert len(process.stdout.read(800)) == 800
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize(("filename", "status"), [(None, 0), ("x?.csv", 2)])
def test_windows_may_report_a_closed_pipe_as_an_invalid_argument(
    monkeypatch, tmp_path, filename, status
):
    def fail(draws):
        patch.setattr(sys, "platform", "win32")
        raise OSError(errno.EINVAL, "Invalid argument", filename)

    with open(tmp_path / "output", "w") as output, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output)
        patch.setattr(files, "_print_draws", fail)
        assert main(["sample", "normal", "-n", "9", "-o", "-"]) == status
