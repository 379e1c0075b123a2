"""Fast, tail-accurate, reproducible random sampling by inverse transform."""

from ._simd import platform as _platform

try:
    from . import _jit, _stored_types  # noqa: F401
    from ._distributions.bernoulli import Bernoulli
    from ._distributions.beta import Beta
    from ._distributions.binomial import Binomial
    from ._distributions.cauchy import Cauchy
    from ._distributions.discrete import Discrete, Empirical
    from ._distributions.exponential import Exponential
    from ._distributions.fitted import from_cdf, from_pdf, from_pmf, from_scipy
    from ._distributions.gamma import ChiSquare, Gamma
    from ._distributions.geometric import Geometric
    from ._distributions.gumbel import Gumbel
    from ._distributions.inverse import from_ppf
    from ._distributions.laplace import Laplace
    from ._distributions.logistic import Logistic
    from ._distributions.lognormal import LogNormal
    from ._distributions.negative_binomial import NegativeBinomial
    from ._distributions.normal import Normal
    from ._distributions.pareto import Pareto
    from ._distributions.piecewise import Histogram
    from ._distributions.poisson import Poisson
    from ._distributions.rayleigh import Rayleigh
    from ._distributions.student import StudentT
    from ._distributions.triangular import Triangular
    from ._distributions.uniform import Uniform
    from ._distributions.weibull import Weibull
    from ._generator.generator import Generator, default_rng
    from ._multivariate.ball import UniformBall, UniformSphere
    from ._multivariate.joint import JointTable
    from ._multivariate.normal import GaussianCopula, MultivariateNormal
except (ImportError, AttributeError) as _error:
    _platform.blame_numba(_error)
    raise

_stored_types.keep_old_names()

__version__ = "0.1.0"

__all__ = [
    "Bernoulli",
    "Beta",
    "Binomial",
    "Cauchy",
    "ChiSquare",
    "Discrete",
    "Empirical",
    "Exponential",
    "Gamma",
    "GaussianCopula",
    "Generator",
    "Geometric",
    "Gumbel",
    "Histogram",
    "JointTable",
    "Laplace",
    "LogNormal",
    "Logistic",
    "MultivariateNormal",
    "NegativeBinomial",
    "Normal",
    "Pareto",
    "Poisson",
    "Rayleigh",
    "StudentT",
    "Triangular",
    "Uniform",
    "UniformBall",
    "UniformSphere",
    "Weibull",
    "default_rng",
    "from_cdf",
    "from_pdf",
    "from_pmf",
    "from_ppf",
    "from_scipy",
]
