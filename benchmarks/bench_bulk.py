"""2**20 draws on one thread, into an array that the call allocates."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import peers
from jobs import OURS, Job, timing
from report import BULK
from scipy import stats
from scipy.stats import sampling

import fastinv as fi

N = 2**20
RNG = fi.default_rng(1, threads=1)
PCG64, SFC64 = peers.NUMPY.values()


def job(name, ours, others):
    return Job(BULK, name, {OURS: ours, **others}, N)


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
    return [rng.uniform(*ends, N) if type(ends) is tuple else ends for ends in ranges]


def array_parameters(name, method, *ranges):
    args = arrays(*ranges)
    return whole(name, method, *args)


def whole(name, method, *args, units=N):
    """A call whose arguments say how much to draw."""
    sources = {
        OURS: lambda: RNG,
        **{peer: lambda rng=rng: rng for peer, rng in peers.NUMPY.items()},
    }
    sources["mkl_random"] = peers.mkl
    calls = {
        side: lambda get=get: partial(getattr(get(), method), *args)
        for side, get in sources.items()
    }
    return Job(BULK, name, calls, units)


SHARES, MEANS, DEVIATIONS = np.array([[0.5, 0.3, 0.2], [-3, 0, 5], [1, 0.5, 2]])
CURVE = np.linspace(0, 10, 1000), np.random.default_rng(4).uniform(0.1, 1, 1000)


def three_normals():
    return fi.Mixture(list(map(fi.Normal, MEANS, DEVIATIONS)), SHARES)


def choice_then_normal():
    picks = PCG64.choice(3, N, p=SHARES)
    return PCG64.normal(MEANS[picks], DEVIATIONS[picks])


def interpolating():
    cumulative = np.cumsum(CURVE[1]) / CURVE[1].sum()
    return lambda: np.interp(PCG64.random(N), cumulative, CURVE[0])


def built_and_drawn(name, ours, peer):
    contenders = {OURS: lambda: ours, "NumPy or SciPy": lambda: peer}
    return Job("Built and drawn from once, ms", name, contenders, units=1e6)


def one_multinomial(name, p):
    def contender(rng):
        return lambda: lambda: [rng.multinomial(1000, p) for _ in range(1000)]

    contenders = {OURS: contender(RNG), "NumPy PCG64": contender(PCG64)}
    return Job("One multinomial of 1000 at a time, ns a call", name, contenders, units=1000)


def by_running_sums():
    running = ROWS.cumsum(axis=1)
    return (running > PCG64.random((len(ROWS), 1)) * running[:, -1:]).argmax(axis=1)


def inverse(name, dist, peer):
    (u,) = arrays((0, 1))
    contenders = {OURS: lambda: partial(dist.ppf, u), "scipy.stats": lambda: partial(peer.ppf, u)}
    return Job("`ppf` of an array, ns an element", name, contenders, N)


def set_up(name, law, support=(-np.inf, np.inf)):
    peer = partial(sampling.NumericalInversePolynomial, law, domain=support, center=0.5)
    contenders = {OURS: lambda: partial(fi.from_pdf, law.pdf, support), "SciPy PINV": lambda: peer}
    return Job("Set-up of `from_pdf`, ms", name, contenders, units=1e6)


def from_its_logarithm(name, logpdf):
    fits = {
        "`from_pdf`": (fi.from_pdf, lambda x: np.exp(logpdf(x))),
        "`from_logpdf`": (fi.from_logpdf, logpdf),
    }
    contenders = {label: partial(partial, *fit) for label, fit in fits.items()}
    return Job("Set-up from a density or from its logarithm, ms", name, contenders, units=1e6)


FLAT = np.random.default_rng(3).random(10**6)
ROWS, LOWS = FLAT.reshape(-1, 10), np.random.default_rng(5).normal(size=10_000)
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
    whole("gamma 2.5, 100,000 draws", "standard_gamma", 2.5, 10**5, units=10**5),
    named("beta (2.5, 4)", "beta", (2.5, 4.0), torch("Beta", 2.5, 4.0)),
    array_parameters("beta, arrays of shapes in [0.5, 9]", "beta", (0.5, 9), (0.5, 9)),
    named("t 5", "standard_t", (5.0,), torch("StudentT", 5.0)),
    array_parameters("gamma, array of shapes in [0.5, 10]", "standard_gamma", (0.5, 10)),
    named("F (5, 20)", "f", (5.0, 20.0), {}),
    named("power 3", "power", (3.0,), {}),
    named("Wald (1, 2)", "wald", (1.0, 2.0), {}),
    named("von Mises (0, 4)", "vonmises", (0.0, 4.0), {}),
    named("noncentral chi-square (3, 10)", "noncentral_chisquare", (3.0, 10.0), {}),
    array_parameters(
        "the same, array of `nonc` in [0.1, 50]", "noncentral_chisquare", 3.0, (0.1, 50)
    ),
    named("noncentral F (5, 20, 3)", "noncentral_f", (5.0, 20.0, 3.0), {}),
    named("hypergeometric (300, 700, 100)", "hypergeometric", (300, 700, 100), {}),
    named("Zipf 2", "zipf", (2.0,), {}),
    named("log series 0.9", "logseries", (0.9,), {}),
    whole("multinomial, 8 categories", "multinomial", 100, np.full(8, 1 / 8), N // 8),
    whole("Dirichlet, 8 categories", "dirichlet", np.linspace(0.5, 9, 8), N // 8),
    whole("shuffle of 10^7", "shuffle", np.arange(10**7), units=10**7),
    whole("bytes, by eights", "bytes", 8 * N),
    job(
        "mixture of three normals",
        sampled(three_normals),
        {"NumPy PCG64": lambda: choice_then_normal},
    ),
    job(
        "`Tabulated`, 1000 points",
        sampled(lambda: fi.Tabulated(*CURVE)),
        {"NumPy PCG64": interpolating},
    ),
    job("`from_logpdf`", sampled(lambda: fi.from_logpdf(lambda x: -(x**4))), pinv(Quartic)),
    job("`from_pdf`", sampled(lambda: fi.from_pdf(Quartic().pdf)), pinv(Quartic)),
    job(
        "normal truncated to [1, 3]",
        sampled(lambda: fi.Normal().truncate(1, 3)),
        pinv(Gaussian, domain=(1, 3), center=1.5) | jax("truncated_normal", 1.0, 3.0),
    ),
    one_multinomial("3 of 10 possible", np.array([0, 0.62, 0, 0, 0.3, 0, 0.08, 0, 0, 0])),
    one_multinomial("10 even", np.full(10, 0.1)),
    inverse("`Gamma(2.5).ppf`", fi.Gamma(2.5), stats.gamma(2.5)),
    inverse("`Poisson(30).ppf`", fi.Poisson(30), stats.poisson(30)),
    built_and_drawn(
        "a category for each row of 100,000 by 10",
        lambda: fi.Discrete(ROWS).sample(rng=RNG),
        by_running_sums,
    ),
    built_and_drawn(
        "10,000 normals with their own bounds",
        lambda: fi.Normal().truncate(LOWS, LOWS + 1).sample(rng=RNG),
        lambda: stats.truncnorm.rvs(LOWS, LOWS + 1, random_state=PCG64),
    ),
    set_up("normal", Gaussian()),
    set_up("`exp(-x**4)`", Quartic()),
    set_up("Cauchy", SimpleNamespace(pdf=lambda x: 1 / (1 + x * x))),
    set_up("exponential", SimpleNamespace(pdf=lambda x: np.exp(-x)), (0, np.inf)),
    from_its_logarithm("normal", lambda x: -x * x / 2),
    from_its_logarithm("Cauchy", lambda x: -np.log1p(x * x)),
]

test_bulk = timing(JOBS)
