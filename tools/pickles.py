"""Keep a pickle of every kind of object as test data: `python tools/pickles.py`.

Files that exist are never rewritten, since they stand for what users have stored. Run this after
adding a kind or raising the format's version.
"""

import pickle
from datetime import date
from pathlib import Path

import numpy as np
from scipy import stats

import fastinv as fi
from fastinv._stored import VERSION

FOLDER = Path(__file__).parent.parent / "tests" / "data" / f"pickles-v{VERSION}"
CORR = [[1, 0.5], [0.5, 1]]
DATES = [date(2021, 5, 1), date(2019, 1, 1), date(2020, 1, 1)]


def used_generator():
    rng = fi.default_rng(42, threads=2)
    rng.random(5000)
    rng.spawn(3)
    return rng


OBJECTS = {
    "generator": used_generator(),
    "bit-generator": used_generator().bit_generator,
    "seed-sequence": used_generator().bit_generator.seed_seq,
    "random-state": fi.random.RandomState(used_generator().bit_generator),
    "lenient-generator": fi.random.default_rng(used_generator().bit_generator),
    "uniform": fi.Uniform(-1, 3),
    "exponential": fi.Exponential(rate=2),
    "weibull": fi.Weibull([1.5, 3], 2),
    "triangular": fi.Triangular(0, 1, 3),
    "normal": fi.Normal(1, 2),
    "lognormal": fi.LogNormal(1, 0.5),
    "logistic": fi.Logistic(1, 2),
    "laplace": fi.Laplace(1, 2),
    "cauchy": fi.Cauchy(1, 2),
    "gumbel": fi.Gumbel(1, 2),
    "pareto": fi.Pareto(3, 2),
    "rayleigh": fi.Rayleigh(2),
    "gamma": fi.Gamma(2.5, 2),
    "gamma-array": fi.Gamma([0.5, 2.5]),
    "beta": fi.Beta(2.5, 4),
    "chisquare": fi.ChiSquare(3),
    "student": fi.StudentT(5, 1, 2),
    "bernoulli": fi.Bernoulli(0.3),
    "geometric": fi.Geometric(0.1),
    "poisson": fi.Poisson(30),
    "binomial": fi.Binomial(100, 0.3),
    "negative-binomial": fi.NegativeBinomial(3.5, 0.2),
    "power": fi.Power(3),
    "f": fi.F(5, 20),
    "hypergeometric": fi.Hypergeometric(30, 70, 10),
    "zipf": fi.Zipf(1.5),
    "log-series": fi.LogSeries(0.9),
    "discrete": fi.Discrete([1, 2, 3], ["a", "b", "c"]),
    "logits": fi.Discrete.from_logits([[0, 1, -np.inf], [2, 1, 0]]),
    # The files of these two are from when dates kept the order in which they were given.
    "dates-as-labels": fi.Discrete([1, 2, 3], DATES),
    "dates-as-labels-logits": fi.Discrete.from_logits([0, 1, 0.5], DATES),
    "dates": fi.Discrete([1, 2, 3], DATES),
    "empirical": fi.Empirical([2.5, -1, 2.5, 7]),
    "empirical-weighted": fi.Empirical([2.5, -1, 2.5, 7], [1, 2, 0.5, 4]),
    "histogram": fi.Histogram([1, 3], [0, 1, 5], density=True),
    "tabulated": fi.Tabulated([3, 1, 1, 0], [0, 2, 1, 1]),
    "tabulated-log-log": fi.Tabulated([1, 2, 10], [1, 3, 0.1], interpolation="log-log"),
    "truncated": fi.Normal().truncate(100, 101),
    "truncated-gamma": fi.Gamma(2.5).truncate(1, 2),
    "truncated-gamma-narrow": fi.Gamma(2.5).truncate(40),
    "truncated-poisson": fi.Poisson(4).truncate(2),
    "from-pdf": fi.from_pdf(lambda x: np.exp(-(x**4))),
    "from-logpdf": fi.from_logpdf(lambda x: -900 - x**4),
    "from-cdf": fi.from_cdf(lambda x: 0.3 + 0.7 * x * x, (0, 1)),
    "from-pmf": fi.from_pmf(lambda k: 0.5**k),
    "from-scipy": fi.from_scipy(stats.skewnorm(4)),
    "from-ppf": fi.from_ppf(np.sqrt).truncate(0.5),
    "from-pdf-family": fi.family_from_pdf(
        lambda x, k: x**k, (0, 1), lambda k: (0, 1 + k), tol=1e-4
    )([0.25, 1]),
    "tabulated-log-linear": fi.Tabulated([-1, 2, 10], [1, 3, 0.1], interpolation="log-linear"),
    "tabulated-rows": fi.Tabulated([0, 1, 3], [[1, 2, 0], [0, 1, 4], [1, 1, 1]])[[2, 0]],
    "from-table-family": fi.family_from_table([0, 1, 3], [[1, 2, 0], [0, 1, 4]], [1, 2])([1, 1.7]),
    "rough-family": fi.family_from_logpdf(
        lambda x, k: np.log(1 + x + k * (x > 0)),
        (0, 1),
        lambda k: (-(k**0.5), k**0.5),
        breakpoints=[0],
        tol=1e-4,
    )([0.25, 1]),
    "truncated-table": fi.Histogram([1, 3], [0, 1, 5]).truncate([0.5, 2]),
    "joint-from-pdf": fi.joint_from_pdf(lambda x, y: 1 + y, ((0, 1), lambda x: (0, x)), tol=1e-4),
    "mixture": fi.Mixture([fi.Poisson(0), fi.Uniform(1, 2), fi.Normal(5)], [1, 2, 3]),
    "mixture-counts": fi.Mixture([fi.Poisson(0), fi.Poisson(4)]),
    "affine": (3 - fi.Exponential() / 10).truncate(2.5),
    "affine-counts": 2 * fi.Poisson(4) - 1,
    "affine-discrete": -fi.Discrete([1, 2, 3]) / 4,
    "affine-from-ppf": 1 - fi.from_ppf(np.sqrt),
    "ball": fi.UniformBall(3, 2),
    "sphere": fi.UniformSphere(3, 2),
    "multivariate-normal": fi.MultivariateNormal([1, 2], CORR),
    "copula": fi.GaussianCopula(CORR, [fi.Exponential(), fi.Poisson(4)]),
    "joint": fi.JointTable([[1, 2], [3, 0]], [[0, 1, 2], [0, 5, 10]]),
}


def draws(stored):
    if isinstance(stored, np.random.RandomState):
        stored = fi.random.default_rng(stored)
    if isinstance(stored, fi.BitGenerator | np.random.SeedSequence):
        stored = fi.Generator(stored)
    if isinstance(stored, fi.Generator):
        return np.r_[stored.random(3), stored.spawn(1)[0].random(3)]
    return stored.sample((10, 2), rng=1)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, stored in OBJECTS.items():
        if not (path := FOLDER / f"{name}.pickle").exists():
            record = {"pickle": pickle.dumps(stored, protocol=4), "text": repr(stored)}
            path.write_bytes(pickle.dumps(record | {"draws": draws(stored).tolist()}, protocol=4))
