"""2**20 draws on one thread, into an array that the call allocates."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import peers
from jobs import OURS, Job, timing
from scipy import stats
from scipy.stats import sampling

import fastinv as fi

N = 2**20
RNG = fi.default_rng(1, threads=1)
SFC64 = peers.NUMPY["NumPy SFC64"]


def job(name, ours, others):
    return Job("Bulk draws, ns a draw", name, {OURS: ours, **others}, N)


def sampled(build):
    return lambda: partial(build().sample, N, rng=RNG)


def numpy(method, *args, **keywords):
    def contender(rng):
        return lambda: partial(getattr(rng, method), *args, size=N, **keywords)

    return {name: contender(rng) for name, rng in peers.NUMPY.items()}


def mkl(name, *args, **keywords):
    return {"mkl_random": lambda: partial(getattr(peers.mkl(), name), *args, size=N, **keywords)}


def torch(name, *args):
    def contender():
        dist = getattr(peers.torch().distributions, name)(*map(peers.torch().tensor, args))
        return partial(dist.sample, (N,))

    return {"PyTorch": contender}


def jax(name, *args, **keywords):
    return {"JAX": lambda: peers.jax().compiled(name, *args, shape=(N,), **keywords)}


def unuran(label, method, build, **keywords):
    return {label: lambda: partial(method(build(), random_state=SFC64, **keywords).rvs, N)}


pinv = partial(unuran, "SciPy PINV", sampling.NumericalInversePolynomial)


def tables(build):
    alias = unuran("SciPy alias", sampling.DiscreteAliasUrn, build)
    return alias | unuran("SciPy guide", sampling.DiscreteGuideTable, build)


def named(name, method, args, others, **mkl_keywords):
    """A method that fastinv, NumPy and mkl_random all have."""
    same = numpy(method, *args) | mkl(method, *args, **mkl_keywords)
    return job(name, lambda: partial(getattr(RNG, method), *args, size=N), same | others)


def weighted(name, weights):
    p = weights / weights.sum()
    others = tables(lambda: p) | numpy("choice", len(p), p=p)
    return job(name, sampled(lambda: fi.Discrete(weights)), others)


def counts(dist):
    return tables(lambda: dist.pmf(np.arange(101)))


class Quartic:
    def pdf(self, x):
        return np.exp(-(x**4))


class Gaussian:
    def pdf(self, x):
        return np.exp(-x * x / 2)


def arrays(*ranges):
    rng = np.random.default_rng(2)
    return [rng.uniform(low, high, N) for low, high in ranges]


def array_parameters(name, method, *ranges):
    args = arrays(*ranges)
    return job(name, lambda: partial(getattr(RNG, method), *args), numpy(method, *args))


def inverse(name, dist, peer):
    (u,) = arrays((0, 1))
    contenders = {OURS: lambda: partial(dist.ppf, u), "scipy.stats": lambda: partial(peer.ppf, u)}
    return Job("`ppf` of an array, ns an element", name, contenders, N, rounds=5)


def against_ourselves(name, ours, sampling_call):
    contenders = {OURS: lambda: ours, "fastinv sampling, scalar parameters": lambda: sampling_call}
    return Job("Against our own sampling, ns an element", name, contenders, N)


def ppf_against_sampling(name, dist):
    (u,) = arrays((0, 1))
    sample = partial(dist.sample, N, rng=RNG, method="inversion")
    return against_ourselves(f"`ppf`, {name}", partial(dist.ppf, u), sample)


def set_up(name, law, support=(-np.inf, np.inf)):
    peer = partial(sampling.NumericalInversePolynomial, law, domain=support, center=0.5)
    contenders = {OURS: lambda: partial(fi.from_pdf, law.pdf, support), "SciPy PINV": lambda: peer}
    return Job("Set-up of `from_pdf`, ms", name, contenders, units=1e6)


FLAT = np.random.default_rng(3).random(10**6)
TORCH_RAND = {"PyTorch": lambda: partial(peers.torch().rand, N)}
TORCH_RANDN = {"PyTorch": lambda: partial(peers.torch().randn, N)}

JOBS = [
    job(
        "uniform",
        lambda: partial(RNG.random, N),
        numpy("random") | mkl("random_sample") | TORCH_RAND | jax("uniform"),
    ),
    named("exponential", "exponential", (1.0,), torch("Exponential", 1.0) | jax("exponential")),
    named(
        "Weibull 1.5", "weibull", (1.5,), torch("Weibull", 1.0, 1.5) | jax("weibull_min", 1.0, 1.5)
    ),
    named("triangular", "triangular", (0.0, 1.0, 3.0), jax("triangular", 0.0, 1.0, 3.0)),
    named("normal", "standard_normal", (), TORCH_RANDN | jax("normal")),
    named("lognormal", "lognormal", (0.0, 1.0), torch("LogNormal", 0.0, 1.0) | jax("lognormal")),
    weighted("6 weights", np.array([0.10, 0.15, 0.20, 0.25, 0.20, 0.10])),
    weighted("1000 weights", FLAT[:1000]),
    weighted("10^6 weights, flat", FLAT),
    weighted("10^6 weights, Zipf", 1 / np.arange(1, 10**6 + 1)),
    job(
        "Poisson 30",
        sampled(lambda: fi.Poisson(30)),
        numpy("poisson", 30) | mkl("poisson", 30, method="PTPE") | torch("Poisson", 30.0),
    ),
    job(
        "binomial (100, 0.3)",
        sampled(lambda: fi.Binomial(100, 0.3)),
        numpy("binomial", 100, 0.3) | mkl("binomial", 100, 0.3) | torch("Binomial", 100.0, 0.3),
    ),
    job(
        "Poisson 30, peer from a table",
        sampled(lambda: fi.Poisson(30)),
        counts(stats.poisson(30)),
    ),
    job(
        "Poisson 30, peer by POISNORM",
        sampled(lambda: fi.Poisson(30)),
        mkl("poisson", 30, method="POISNORM"),
    ),
    array_parameters("Poisson, array of `lam` in [0.1, 50]", "poisson", (0.1, 50)),
    job(
        "Poisson 4 by Knuth",
        lambda: partial(RNG.poisson, 4, N, method="knuth"),
        numpy("poisson", 4),
    ),
    named("gamma 2.5", "standard_gamma", (2.5,), torch("Gamma", 2.5, 1.0)),
    named("beta (2.5, 4)", "beta", (2.5, 4.0), torch("Beta", 2.5, 4.0)),
    named("t 5", "standard_t", (5.0,), torch("StudentT", 5.0)),
    array_parameters("gamma, array of shapes in [0.5, 10]", "standard_gamma", (0.5, 10)),
    job("`from_pdf`", sampled(lambda: fi.from_pdf(Quartic().pdf)), pinv(Quartic)),
    job(
        "normal truncated to [1, 3]",
        sampled(lambda: fi.Normal().truncate(1, 3)),
        pinv(Gaussian, domain=(1, 3), center=1.5) | jax("truncated_normal", 1.0, 3.0),
    ),
    inverse("`Gamma(2.5).ppf`", fi.Gamma(2.5), stats.gamma(2.5)),
    inverse("`Poisson(30).ppf`", fi.Poisson(30), stats.poisson(30)),
    against_ourselves(
        "`normal`, two array parameters",
        partial(RNG.normal, *arrays((-1, 1), (1, 2))),
        partial(RNG.normal, 0.5, 1.5, N),
    ),
    against_ourselves(
        "`weibull`, array parameter",
        partial(RNG.weibull, *arrays((1, 2))),
        partial(RNG.weibull, 1.5, N),
    ),
    ppf_against_sampling("exponential", fi.Exponential()),
    ppf_against_sampling("Weibull", fi.Weibull(1.5)),
    ppf_against_sampling("normal", fi.Normal()),
    ppf_against_sampling("gamma", fi.Gamma(2.5)),
    ppf_against_sampling("1000 weights", fi.Discrete(FLAT[:1000])),
    set_up("normal", Gaussian()),
    set_up("`exp(-x**4)`", Quartic()),
    set_up("Cauchy", SimpleNamespace(pdf=lambda x: 1 / (1 + x * x))),
    set_up("exponential", SimpleNamespace(pdf=lambda x: np.exp(-x)), (0, np.inf)),
]

test_bulk = timing(JOBS)
