"""Unchanged programs in the older `np.random` style, under `python` and under `fastinv run`."""

from functools import partial
from pathlib import Path

from jobs import OURS, Job, Process, timing

SCRIPTS = sorted(Path(__file__).with_name("scripts").glob("*.py"))
LAUNCHERS = {OURS: ("-m", "fastinv", "run"), "NumPy": ()}


def job(script):
    contenders = {
        side: partial(Process, arguments=(*launcher, str(script)))
        for side, launcher in LAUNCHERS.items()
    }
    return Job("Unchanged scripts, s", script.stem.replace("_", " "), contenders, 1e9, 0, 3)


test_scripts = timing(map(job, SCRIPTS))
