"""SciPy's generic `rvs`, with and without the patch. The time under the patch includes the fit."""

from functools import partial

import numpy as np
from jobs import OURS, Job, timing
from scipy import stats

import fastinv as fi

DRAWS = 10**5
SCIPYS_DRAWS = 200  # SciPy solves for each draw alike, and would take minutes for them all.


class Bell(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x * x / 2) / np.sqrt(2 * np.pi)


class Planck(stats.rv_continuous):
    def _pdf(self, x):
        return 15 / np.pi**4 * x**3 * np.exp(-x) / -np.expm1(-x)


class Rayleigh(stats.rv_continuous):
    def _cdf(self, x):
        return -np.expm1(-x * x)


def patched(law):
    with fi.patch():
        law.rvs(size=DRAWS, random_state=1)


def job(name, law):
    contenders = {
        OURS: lambda: partial(patched, law),
        "SciPy, for 500 times fewer draws": lambda: partial(
            law.rvs, size=SCIPYS_DRAWS, random_state=1
        ),
    }
    return Job("SciPy's generic `rvs`, 10⁵ draws, ms", name, contenders, units=1e6)


test_generic_rvs = timing(
    [
        job("a normal's density", Bell()),
        job("Planck's density", Planck(a=0)),
        job("a Rayleigh's CDF", Rayleigh(a=0)),
        job("`gausshyper(2, 3, 1, 2)`", stats.gausshyper(2, 3, 1, 2)),
    ]
)
