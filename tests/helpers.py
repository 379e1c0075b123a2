"""What several test files share. A new family adds a row to the conformance suite's `ROWS`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import mpmath as mp
import numpy as np
import pytest
from numba import njit
from numpy import exp, inf
from scipy import special, stats
from scipy.special import ndtr

import fastinv as fi

U_MIN, U_MAX = 2.0**-53, 1 - 2.0**-53


@dataclass
class Row:
    """`family(*args)` is the law `peer` of SciPy's.

    `quantile(u, *args)` is the exact quantile in mpmath, for closed forms. Otherwise `F(ppf(u))`
    is held to `u_error`, which is absolute if `absolute` and else relative to the nearer tail.
    """

    name: str
    family: Callable[..., Any]
    args: tuple
    peer: Any
    quantile: Callable[..., Any] | None = None
    x_error: float = 1e-13
    u_error: float = 1e-10
    absolute: bool = False
    density_error: float = 2e-11  # relative, as is the next
    moment_error: float = 1e-10
    broadcasts: bool = True
    bad: tuple = ()  # (argument's index, its name, a value out of range)

    @cached_property
    def dist(self):
        return self.family(*self.args)

    @property
    def is_discrete(self):
        return hasattr(self.peer, "pmf")


def normal_quantile(u):
    tail = min(u, 1 - u)
    with mp.workdps(40):
        start = stats.norm.ppf(max(float(tail), 1e-300))
        z = mp.findroot(lambda z: mp.log(mp.ncdf(z) / tail), (start, start - 0.01))
    return 0 if tail == 0.5 else z if u < 0.5 else -z


def triangular_quantile(u, left, mode, right):
    left, mode, right = map(mp.mpf, (left, mode, right))
    if u * (right - left) <= mode - left:
        return left + mp.sqrt(u * (right - left) * (mode - left))
    return right - mp.sqrt((1 - u) * (right - left) * (right - mode))


def weibull_quantile(u, shape, scale):
    return scale * (-mp.log(1 - u)) ** (1 / mp.mpf(shape))


@njit
def jitted_cube(u):
    return u**3


def cube(u):
    return u**3


def truncated(family, low, high):
    return lambda *args: family(*args).truncate(low, high)


def truncated_counts(peer, low, high):
    counts = np.arange(low, high + 1)
    masses = np.exp(peer.logpmf(counts) - peer.logpmf(low))
    return table_of(masses, counts)


def table_of(weights, values):
    return stats.rv_discrete(values=(values, np.divide(weights, np.sum(weights))))()


class TruncatedPeer(stats.rv_continuous):
    def _pdf(self, x):
        return self.base.pdf(x) / self.base.sf(self.a)

    def _munp(self, order):
        return self.expect(lambda x: x**order, lb=self.a, ub=np.inf, epsrel=1e-13)

    def _cdf(self, x):
        return (self.base.sf(self.a) - self.base.sf(x)) / self.base.sf(self.a)

    def _sf(self, x):
        return self.base.sf(x) / self.base.sf(self.a)

    def _ppf(self, u):
        return self.base.isf((1 - u) * self.base.sf(self.a))


def above(base, low):
    peer = TruncatedPeer(a=low)
    peer.base = base
    return peer


def mixture_of(family, weights):
    return lambda *parts: fi.Mixture([family(*args) for args in parts], weights)


def mixture_peer(kind, peers, shares):
    def summed(method):
        pairs = list(zip(peers, shares, strict=True))
        return lambda self, x: sum(share * getattr(peer, method)(x) for peer, share in pairs)

    names = ["cdf", "sf", "pmf" if kind is stats.rv_discrete else "pdf"]
    peer = type("MixturePeer", (kind,), {f"_{name}": summed(name) for name in names})
    return peer(a=min(peer.support()[0] for peer in peers))()


class ZipfPeer(stats.rv_discrete):
    """SciPy's own sums its masses, and so has no digits in the upper tail."""

    _pmf, _munp = stats.zipf._pmf, stats.zipf._munp

    def _sf(self, k, s):
        return (special.zeta(s, np.floor(k) + 1) - special.zeta(s, 2.0**63)) / special.zeta(s)

    def _cdf(self, k, s):
        return 1 - self._sf(k, s)

    def _ppf(self, u, s):
        low, high = np.zeros_like(u), np.full_like(u, 2.0**52)
        for _ in range(52):
            middle = (low + high) / 2
            reached = self._cdf(middle, s) >= u
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high


def hypergeometric(*args):
    """SciPy's gives NaN between the integers."""
    peer = stats.hypergeom(*args)
    peer.cdf, peer.sf = (lambda x, tail=tail: tail(np.floor(x)) for tail in (peer.cdf, peer.sf))
    return peer


class LogSeriesPeer(ZipfPeer):
    _pmf, _stats = stats.logser._pmf, stats.logser._stats

    def _ppf(self, u, p):
        return stats.logser.ppf(u, p)

    def _sf(self, k, p):
        later = np.floor(k)[..., None] + np.arange(1, 5000)
        return stats.logser.pmf(later, np.asarray(p)[..., None]).sum(axis=-1)


SCALE = ((1, "scale", -1.0),)
DIE = [0.10, 0.15, 0.20, 0.25, 0.20, 0.10]
SKEWED = 1 / np.arange(1, 3001) ** 2
BINS = ([3, 0, 1, 4], [-1, 0, 0.5, 2, 7])
TABLE = {"absolute": True, "broadcasts": False}

# fmt: off
ROWS = [
    Row("uniform", fi.Uniform, (0, 3), stats.uniform(0, 3),
        lambda u, low, high: low + (high - low) * u, bad=((1, "high", -1.0),)),
    Row("uniform-negative", fi.Uniform, (-3, 0), stats.uniform(-3, 3),
        lambda u, low, high: low + (high - low) * u),
    Row("exponential", fi.Exponential, (3,), stats.expon(0, 3),
        lambda u, scale: -scale * mp.log(1 - u), x_error=2 * 2.0**-52, bad=((0, "scale", -1.0),)),
    Row("weibull", fi.Weibull, (1.5, 2), stats.weibull_min(1.5, 0, 2), weibull_quantile,
        bad=((0, "shape", -1.0), *SCALE)),
    Row("weibull-half", fi.Weibull, (0.5, 1), stats.weibull_min(0.5), weibull_quantile),
    Row("triangular", fi.Triangular, (0, 1, 3), stats.triang(1 / 3, 0, 3), triangular_quantile,
        bad=((1, "mode", 4.0), (0, "left", 3.0))),
    Row("triangular-left", fi.Triangular, (0, 0, 3), stats.triang(0, 0, 3), triangular_quantile),
    Row("triangular-right", fi.Triangular, (-3, 0, 0), stats.triang(1, -3, 3), triangular_quantile),
    Row("normal", fi.Normal, (0, 2), stats.norm(0, 2),
        lambda u, loc, scale: scale * normal_quantile(u), x_error=1e-14, bad=SCALE),
    Row("lognormal", fi.LogNormal, (0, 1.5), stats.lognorm(1.5),
        lambda u, mean, sigma: mp.exp(sigma * normal_quantile(u)), bad=((1, "sigma", -1.0),)),
    Row("logistic", fi.Logistic, (0, 2), stats.logistic(0, 2),
        lambda u, loc, scale: scale * mp.log(u / (1 - u)), bad=SCALE),
    Row("laplace", fi.Laplace, (0, 2), stats.laplace(0, 2),
        lambda u, loc, scale: scale * (mp.log(2 * u) if u < 0.5 else -mp.log(2 - 2 * u)),
        bad=SCALE),
    Row("cauchy", fi.Cauchy, (0, 2), stats.cauchy(0, 2),
        lambda u, loc, scale: -scale * mp.cospi(u) / mp.sinpi(u), bad=SCALE),
    Row("gumbel", fi.Gumbel, (0, 2), stats.gumbel_r(0, 2),
        lambda u, loc, scale: -scale * mp.log(-mp.log(u)), bad=SCALE),
    Row("pareto", fi.Pareto, (1.5, 2), stats.pareto(1.5, 0, 2),
        lambda u, shape, scale: scale * (1 - u) ** (-1 / mp.mpf(shape)),
        bad=((0, "shape", 0.0), (1, "scale", 0.0))),
    Row("rayleigh", fi.Rayleigh, (2,), stats.rayleigh(0, 2),
        lambda u, scale: scale * mp.sqrt(-2 * mp.log(1 - u)), bad=((0, "scale", -1.0),)),
    Row("power", fi.Power, (3,), stats.powerlaw(3), lambda u, a: u ** (1 / mp.mpf(a)),
        bad=((0, "a", 0.0),)),

    Row("gamma", fi.Gamma, (2.5, 3), stats.gamma(2.5, 0, 3), bad=((0, "shape", -1.0), *SCALE)),
    Row("gamma-small", fi.Gamma, (0.05, 1), stats.gamma(0.05)),
    Row("beta", fi.Beta, (2.5, 4), stats.beta(2.5, 4), bad=((0, "a", 0.0), (1, "b", -1.0))),
    Row("chisquare", fi.ChiSquare, (3,), stats.chi2(3), bad=((0, "df", 0.0),)),
    Row("student", fi.StudentT, (5, 0, 2), stats.t(5, 0, 2), bad=((0, "df", 0.0),)),
    Row("f", fi.F, (5, 20), stats.f(5, 20), bad=((0, "dfnum", 0.0), (1, "dfden", -1.0))),

    Row("bernoulli", fi.Bernoulli, (0.3,), stats.bernoulli(0.3), bad=((0, "p", 1.5),)),
    Row("geometric", fi.Geometric, (0.03,), stats.geom(0.03), bad=((0, "p", 0.0),)),
    Row("poisson", fi.Poisson, (30,), stats.poisson(30), bad=((0, "lam", -1.0), (0, "lam", 1e30))),
    Row("poisson-small", fi.Poisson, (0.1,), stats.poisson(0.1)),
    Row("poisson-large", fi.Poisson, (5000.5,), stats.poisson(5000.5)),
    Row("binomial", fi.Binomial, (100, 0.3), stats.binom(100, 0.3),
        bad=((0, "n", -1), (0, "n", 2.5), (1, "p", 1.5))),
    Row("binomial-large", fi.Binomial, (1459, 0.6), stats.binom(1459, 0.6)),
    Row("negative-binomial", fi.NegativeBinomial, (3.5, 0.2), stats.nbinom(3.5, 0.2),
        bad=((0, "n", 0.0), (1, "p", 0.0), (1, "p", 1e-19))),
    Row("hypergeometric", fi.Hypergeometric, (30, 70, 25), hypergeometric(100, 30, 25),
        bad=((0, "ngood", -1), (1, "nbad", 10**9), (2, "nsample", 101))),
    Row("hypergeometric-large", fi.Hypergeometric, (900, 400, 1000),
        hypergeometric(1300, 900, 1000)),
    Row("zipf", fi.Zipf, (6,), ZipfPeer(a=1, shapes="s")(6), bad=((0, "a", 1.0),)),
    Row("log-series", fi.LogSeries, (0.9,), LogSeriesPeer(a=1, shapes="p")(0.9),
        bad=((0, "p", 1.0),)),
    Row("log-series-long", fi.LogSeries, (0.99,), LogSeriesPeer(a=1, shapes="p")(0.99)),

    Row("die", fi.Discrete, (DIE, range(1, 7)), table_of(DIE, range(1, 7)), **TABLE),
    Row("skewed-weights", fi.Discrete, (SKEWED,), table_of(SKEWED, range(3000)), **TABLE),
    Row("logits", fi.Discrete.from_logits, (np.log(DIE) + 900,), table_of(DIE, range(6)), **TABLE),
    Row("empirical", fi.Empirical, ([2.5, -1, 2.5, 7],), table_of([1, 2, 1], [-1, 2.5, 7]),
        **TABLE),
    Row("histogram", fi.Histogram, BINS, stats.rv_histogram(BINS, density=False)(), **TABLE),
    Row("tabulated", fi.Tabulated, ([0, 1, 3, 4], [0, 5, 5, 0]), stats.trapezoid(0.25, 0.75, 0, 4),
        **TABLE),
    Row("tabulated-log-log", partial(fi.Tabulated, interpolation="log-log"),
        ([1, 2, 10], [1000, 125, 1]), stats.truncpareto(2, 10), **TABLE),

    Row("from-pdf", fi.from_pdf, (lambda x: np.exp(-x * x / 2),), stats.norm(), **TABLE),
    Row("from-logpdf", fi.from_logpdf, (lambda x: -900 - x * x / 2,), stats.norm(), **TABLE),
    Row("from-cdf", fi.from_cdf, (stats.gamma(0.3).cdf, (0, np.inf)), stats.gamma(0.3),
        density_error=1e-4, moment_error=1e-9, **TABLE),
    Row("from-pmf", fi.from_pmf, (lambda k: 0.9**k,), stats.geom(0.1, loc=-1), **TABLE),
    Row("from-scipy", fi.from_scipy, (stats.skewnorm(4),), stats.skewnorm(4), **TABLE),
    Row("from-ppf", fi.from_ppf, (cube,), stats.powerlaw(1 / 3), density_error=1e-9, **TABLE),
    Row("from-ppf-jitted", fi.from_ppf, (jitted_cube,), stats.powerlaw(1 / 3), density_error=1e-9,
        **TABLE),

    Row("mixture", mixture_of(fi.Normal, [1, 3]), ((-2, 0.5), (3, 2)),
        mixture_peer(stats.rv_continuous, [stats.norm(-2, 0.5), stats.norm(3, 2)], [0.25, 0.75]),
        broadcasts=False),
    Row("zero-inflated", mixture_of(fi.Poisson, [1, 7]), ((0,), (4,)),
        mixture_peer(stats.rv_discrete, [stats.poisson(0), stats.poisson(4)], [0.125, 0.875]),
        broadcasts=False),
    Row("flipped", lambda *args: 1 - 2 * fi.Gumbel(*args), (0, 1), stats.gumbel_l(1, 2)),
    Row("flipped-counts", lambda n, p: 25 - fi.Binomial(n, p), (20, 0.25),
        stats.binom(20, 0.75, loc=5), broadcasts=False),

    Row("truncated-normal", truncated(fi.Normal, -1, 5), (0, 2), stats.truncnorm(-0.5, 2.5, 0, 2),
        absolute=True),
    Row("truncated-far", truncated(fi.Normal, 100, 101), (0, 1), stats.truncnorm(100, 101),
        absolute=True, moment_error=1e-4),  # SciPy's variance has no more digits
    Row("truncated-gamma", truncated(fi.Gamma, 40, np.inf), (2.5,), above(stats.gamma(2.5), 40),
        absolute=True),
    Row("truncated-poisson", truncated(fi.Poisson, 300, 400), (4,),
        truncated_counts(stats.poisson(4), 300, 400), absolute=True, moment_error=1e-8),
]
# fmt: on


@dataclass
class Composed:
    """A method whose draws are checked as they come, and not through a `ppf`."""

    method: str
    args: tuple
    peer: Any

    def __str__(self):
        return f"{self.method}{self.args}"

    def draw(self, rng, size):
        return getattr(rng, self.method)(*self.args, size)


COMPOSED = [
    Composed("f", (0.7, 3), stats.f(0.7, 3)),
    Composed("noncentral_chisquare", (3, 10), stats.ncx2(3, 10)),
    Composed("noncentral_chisquare", (1.2, 0.1), stats.ncx2(1.2, 0.1)),
    Composed("noncentral_chisquare", (0.4, 60), stats.ncx2(0.4, 60)),
    Composed("noncentral_chisquare", (1, 2), stats.ncx2(1, 2)),
    Composed("noncentral_f", (5, 20, 3), stats.ncf(5, 20, 3)),
    Composed("noncentral_f", (0.7, 9, 3), stats.ncf(0.7, 9, 3)),
    Composed("zipf", (1.7,), ZipfPeer(a=1, shapes="s")(1.7)),
    Composed("wald", (3, 2), stats.invgauss(1.5, scale=2)),
    Composed("vonmises", (0, 0.3), stats.vonmises(0.3)),
    Composed("vonmises", (0, 8), stats.vonmises(8)),
]


def cell_edges(peer, least_tail):
    """Right ends of cells that are even in the middle and geometric out into both tails."""
    tails = np.geomspace(least_tail, 0.01, 12)
    edges = np.unique(peer.ppf(np.r_[tails, np.linspace(0.02, 0.98, 49), 1 - tails]))
    return edges[peer.cdf(edges) < 1 - least_tail / 2]


def fit_p_value(counts, peer, edges):
    """Chi-square of the counts in the cells `x <= edges[0]`, ..., `x > edges[-1]`."""
    expected = np.diff(np.r_[0, peer.cdf(edges), 1]) * counts.sum()
    possible = expected > 1e-6
    assert not counts[~possible].any()
    statistic = ((counts - expected)[possible] ** 2 / expected[possible]).sum()
    return stats.chi2.sf(statistic, possible.sum() - 1)


def count_in_cells(draws, edges):
    return np.diff(np.r_[0, np.searchsorted(np.sort(draws), edges, "right"), len(draws)])


# The tests of fitted tables share what follows.
TAIL = np.geomspace(2.0**-53, 0.01, 100)
U = np.r_[TAIL, 1 - TAIL, np.random.default_rng(1).random(5000)]
LINE, HALF_LINE = (-inf, inf), (0, inf)
ODD = 1 / math.pi  # a point that no search tries


def true_error(dist, cdf, u=U):
    """How far `u` is outside the CDF at the neighbours of its quantile."""
    x = dist.ppf(u)
    sides = (x - 1.0, x + 0.0) if x.dtype.kind == "i" else np.nextafter(x, [[-inf], [inf]])
    with np.errstate(all="ignore"):
        return np.maximum(cdf(sides[0]) - u, u - cdf(sides[1])).max()


def assert_within(dist, cdf, tol=1e-10, u=U):
    assert dist.u_error <= tol
    assert true_error(dist, cdf, u) <= tol


def bell(x):
    return exp(-x * x / 2)


def bells(*modes):
    """The density and CDF of equal parts of normals, each given as (mean, deviation)."""
    return (
        lambda x: sum(bell((x - mean) / width) / width for mean, width in modes),
        lambda x: sum(ndtr((x - mean) / width) for mean, width in modes) / len(modes),
    )


def arcsine_cdf(x):
    """SciPy's loses digits next to 1."""
    tail = np.arcsin(np.sqrt(np.maximum(np.minimum(x, 1 - x), 0))) * 2 / np.pi
    return np.where(x < 0.5, tail, 1 - tail)


def zipf_cdf(power):
    return lambda k: 1 - special.zeta(power, k + 1) / special.zeta(power)


def rows(table):
    return pytest.mark.parametrize("row", table.values(), ids=table)


# Valid arguments for each method of `Generator`.
CALLS = {
    "random": (),
    "uniform": (-1, 4),
    "integers": (-3, 9),
    "exponential": (2,),
    "standard_exponential": (),
    "weibull": (1.5,),
    "triangular": (0, 1, 3),
    "normal": (1, 2),
    "standard_normal": (),
    "lognormal": (1, 0.5),
    "logistic": (1, 2),
    "laplace": (1, 2),
    "standard_cauchy": (),
    "gumbel": (1, 2),
    "pareto": (3,),
    "rayleigh": (2,),
    "gamma": (2.5, 2),
    "standard_gamma": (0.4,),
    "beta": (2, 5),
    "chisquare": (3,),
    "standard_t": (4,),
    "poisson": (7,),
    "binomial": (20, 0.7),
    "geometric": (0.2,),
    "negative_binomial": (4, 0.3),
    "power": (3,),
    "f": (5, 20),
    "noncentral_chisquare": (0.6, 4),
    "noncentral_f": (5, 20, 3),
    "wald": (3, 2),
    "vonmises": (1, 2),
    "zipf": (1.7,),
    "logseries": (0.9,),
    "hypergeometric": (30, 70, 25),
}
VECTOR_CALLS = {
    "dirichlet": ([0.02, 0.7, 3, 0, 40],),
    "multinomial": (500, [0.1, 0, 0.3, 0.25, 0.35]),
    "multivariate_hypergeometric": ([90, 0, 40, 700, 3], 200),
}
