"""A distribution that is built, used once and dropped, against the same use of scipy.stats.

SciPy's laws are called with their parameters and not frozen, which is its faster way.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from jobs import MOST_ROUNDS, OURS, Job, timing
from scipy import stats

import fastinv as fi

TABLE = "A distribution built and used once, microseconds"
RNG, PCG64 = fi.default_rng(1, threads=1), np.random.default_rng(1)
BATCH = 10  # calls a round
PLACE, SPREAD, SHAPE, CHANCE = (-1.0, 1.0), (1.0, 2.0), (1.0, 9.0), (0.2, 0.8)


class Family(NamedTuple):
    peer: object
    ranges: list  # of each parameter; one that starts with an int is of integers
    interval: tuple  # to truncate to; `cdf` is taken at its upper end
    translate: Callable = lambda *given: given  # into SciPy's arguments, in its order


def scale_only(scale):
    return 0, scale


def shape_and_scale(shape, scale):
    return shape, 0, scale


FAMILIES = {
    "Uniform": Family(stats.uniform, [PLACE, (3.0, 4.0)], (1, 2), lambda a, b: (a, b - a)),
    "Exponential": Family(stats.expon, [SPREAD], (1, 3), scale_only),
    "Weibull": Family(stats.weibull_min, [(0.5, 4.0), SPREAD], (1, 3), shape_and_scale),
    "Triangular": Family(
        stats.triang,
        [PLACE, SPREAD, (3.0, 4.0)],
        (1, 2),
        lambda left, mode, right: ((mode - left) / (right - left), left, right - left),
    ),
    "Normal": Family(stats.norm, [PLACE, SPREAD], (0, 2)),
    "LogNormal": Family(stats.lognorm, [PLACE, SPREAD], (1, 3), lambda m, s: (s, 0, np.exp(m))),
    "Logistic": Family(stats.logistic, [PLACE, SPREAD], (0, 2)),
    "Laplace": Family(stats.laplace, [PLACE, SPREAD], (0, 2)),
    "Cauchy": Family(stats.cauchy, [PLACE, SPREAD], (0, 2)),
    "Gumbel": Family(stats.gumbel_r, [PLACE, SPREAD], (0, 2)),
    "Pareto": Family(stats.pareto, [(0.5, 4.0), SPREAD], (2, 5), shape_and_scale),
    "Rayleigh": Family(stats.rayleigh, [SPREAD], (1, 3), scale_only),
    "Power": Family(stats.powerlaw, [(0.5, 4.0)], (0.2, 0.8)),
    "Gamma": Family(stats.gamma, [SHAPE, SPREAD], (2, 8), shape_and_scale),
    "Beta": Family(stats.beta, [SHAPE, SHAPE], (0.2, 0.8)),
    "ChiSquare": Family(stats.chi2, [SHAPE], (2, 8)),
    "StudentT": Family(stats.t, [(2.0, 30.0)], (0, 2)),
    "F": Family(stats.f, [(2.0, 20.0), (5.0, 40.0)], (1, 3)),
    "Bernoulli": Family(stats.bernoulli, [CHANCE], (0, 0)),
    "Binomial": Family(stats.binom, [(20, 40), CHANCE], (10, 20)),
    "Poisson": Family(stats.poisson, [(1.0, 30.0)], (5, 15)),
    "Geometric": Family(stats.geom, [CHANCE], (2, 6)),
    "NegativeBinomial": Family(stats.nbinom, [SHAPE, CHANCE], (2, 8)),
    "Hypergeometric": Family(
        stats.hypergeom,
        [(100, 300), (100, 300), (20, 40)],
        (10, 20),
        lambda good, bad, drawn: (good + bad, good, drawn),
    ),
    "Zipf": Family(stats.zipf, [(1.5, 4.0)], (1, 20)),
    "LogSeries": Family(stats.logser, [CHANCE], (2, 6)),
}

# From the interval and the family's arguments to SciPy's own truncated law and its arguments.
TRUNCATED = {
    "Uniform": lambda a, b, *_: (stats.uniform, a, b - a),
    "Exponential": lambda a, b, scale: (stats.truncexpon, (b - a) / scale, a, scale),
    "Weibull": lambda a, b, c, scale: (stats.truncweibull_min, c, a / scale, b / scale, 0, scale),
    "Normal": lambda a, b, m, s: (stats.truncnorm, (a - m) / s, (b - m) / s, m, s),
    "Pareto": lambda a, b, shape, _: (stats.truncpareto, shape, b / a, 0, a),
    "Zipf": lambda _, b, power: (stats.zipfian, power, b),
}


def uses(name):
    """For each column, fastinv's call and SciPy's. Both take the family's arguments."""
    build, (peer, _, (low, high), translate) = getattr(fi, name), FAMILIES[name]
    below = low - isinstance(peer, stats.rv_discrete)

    def truncated(*given):
        if name in TRUNCATED:
            law, *arguments = TRUNCATED[name](low, high, *given)
            return law.rvs(*arguments, random_state=PCG64)
        arguments = translate(*given)
        return peer.ppf(PCG64.uniform(*peer.cdf([below, high], *arguments)), *arguments)

    return {
        "`sample()`": (
            lambda *given: build(*given).sample(rng=RNG),
            lambda *given: peer.rvs(*translate(*given), random_state=PCG64),
        ),
        "`sample(1000)`": (
            lambda *given: build(*given).sample(1000, rng=RNG),
            lambda *given: peer.rvs(*translate(*given), size=1000, random_state=PCG64),
        ),
        "`ppf(0.3)`": (
            lambda *given: build(*given).ppf(0.3),
            lambda *given: peer.ppf(0.3, *translate(*given)),
        ),
        "`cdf(x)`": (
            lambda *given: build(*given).cdf(high),
            lambda *given: peer.cdf(high, *translate(*given)),
        ),
        "`truncate(a, b).sample()`": (
            lambda *given: build(*given).truncate(low, high).sample(rng=RNG),
            truncated,
        ),
    }


def parameters(name, count, seed):
    rng = np.random.default_rng(seed)
    columns = [
        (rng.integers if isinstance(low, int) else rng.uniform)(low, high, count).tolist()
        for low, high in FAMILIES[name].ranges
    ]
    return zip(*columns, strict=True)


def job(name, use, calls, seed):
    def contender(call):
        coming = parameters(name, BATCH * (2 * MOST_ROUNDS + 1), seed)  # none comes twice
        return lambda: [call(*next(coming)) for _ in range(BATCH)]

    sides = zip((OURS, "scipy.stats"), calls, strict=True)
    contenders = {side: partial(contender, call) for side, call in sides}
    return Job(TABLE, (f"`{name}`", use), contenders, units=1e3 * BATCH, seconds=0.03)


test_used_once = timing(
    [
        job(name, use, calls, seed)  # a seed each, or one use would fill a cache for the next
        for name in FAMILIES
        for seed, (use, calls) in enumerate(uses(name).items())
    ]
)
