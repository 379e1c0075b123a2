"""Short scripts as whole processes: against NumPy, and with nothing cached."""

from functools import partial

from jobs import OURS, Job, Process, processes, timing

OPENINGS = {
    OURS: "import fastinv\nrng = fastinv.default_rng(1)\n",
    "NumPy": "import numpy\nrng = numpy.random.default_rng(1)\n",
}
SCRIPTS = {
    "a generator, and no draw": "",
    "one uniform": "rng.random()",
    "a million normals": "rng.normal(size=10**6).std()",
    "dice and cards": "rng.integers(1, 7, 100); rng.permutation(52); rng.choice(2, p=[0.4, 0.6])",
    "a small model": """
rates = rng.gamma(2.5, 4, 200)
visits = rng.poisson(rates)
sales = rng.binomial(visits, rng.beta(2, 5))
rng.lognormal(3, 0.5, sales.sum()).sum()
""",
}
CALLS = ["exponential()", "normal(size=10**6)", "poisson([3, 30])", "gamma(2.5)", "beta(2, 5, 100)"]
CALLS += [
    "poisson(4, 10**6)",
    "binomial(99, 0.3, 10**6)",
    "gamma(2.5, size=10**6)",
    "beta(2, 5, 10**6)",
    "choice(9, p=[1 / 9] * 9)",
    "permutation(9)",
]
CALLS += ["multinomial(9, [0.5, 0.5])", "noncentral_f(3, 9, 2)", "multivariate_normal([0], [[1]])"]


def short_script(name):
    sources = {side: opening + SCRIPTS[name] for side, opening in OPENINGS.items()}
    return processes("Short scripts as whole processes, s", name, sources, memory=True)


def first_call(call):
    source = f"{OPENINGS[OURS]}rng.{call}"
    contenders = {
        "empty cache": partial(Process, source, empty_cache=True),
        "filled cache": partial(Process, source),
        "numba compiles `x + 1`": partial(Process, "import numba; numba.njit(lambda x: x + 1)(1)"),
    }
    table = "A whole process that makes one call, s"
    return Job(table, f"`{call}`", contenders, units=1e9, seconds=0, rounds=2)


test_short_script = timing([short_script(name) for name in SCRIPTS])
test_first_call = timing([first_call(call) for call in CALLS])
