"""Fast, tail-accurate, reproducible random sampling by inverse transform."""

from ._compiler import platform as _platform

try:
    from . import _jit, _stored_types  # noqa: F401
    from ._core.distribution import Distribution
    from ._data.discrete import Discrete
    from ._data.empirical import Empirical
    from ._data.histogram import Histogram
    from ._data.tabulated import Tabulated
    from ._derived import affine_values as _affine  # noqa: F401
    from ._derived.mixture import Mixture
    from ._families.bernoulli import Bernoulli
    from ._families.beta import Beta
    from ._families.binomial import Binomial
    from ._families.cauchy import Cauchy
    from ._families.exponential import Exponential
    from ._families.fisher import F
    from ._families.gamma import ChiSquare, Gamma
    from ._families.geometric import Geometric
    from ._families.gumbel import Gumbel
    from ._families.hypergeometric import Hypergeometric
    from ._families.laplace import Laplace
    from ._families.log_series import LogSeries
    from ._families.logistic import Logistic
    from ._families.lognormal import LogNormal
    from ._families.negative_binomial import NegativeBinomial
    from ._families.normal import Normal
    from ._families.pareto import Pareto
    from ._families.poisson import Poisson
    from ._families.power import Power
    from ._families.rayleigh import Rayleigh
    from ._families.student_t import StudentT
    from ._families.triangular import Triangular
    from ._families.uniform import Uniform
    from ._families.weibull import Weibull
    from ._families.zipf import Zipf
    from ._functions.from_function import from_cdf, from_pdf, from_pmf, from_scipy
    from ._functions.from_logpdf import from_logpdf
    from ._functions.from_ppf import from_ppf
    from ._generator.bit_generator import BitGenerator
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
    "BitGenerator",
    "Cauchy",
    "ChiSquare",
    "Discrete",
    "Distribution",
    "Empirical",
    "Exponential",
    "F",
    "Gamma",
    "GaussianCopula",
    "Generator",
    "Geometric",
    "Gumbel",
    "Histogram",
    "Hypergeometric",
    "JointTable",
    "Laplace",
    "LogNormal",
    "LogSeries",
    "Logistic",
    "Mixture",
    "MultivariateNormal",
    "NegativeBinomial",
    "Normal",
    "Pareto",
    "Poisson",
    "Power",
    "Rayleigh",
    "StudentT",
    "Tabulated",
    "Triangular",
    "Uniform",
    "UniformBall",
    "UniformSphere",
    "Weibull",
    "Zipf",
    "default_rng",
    "from_cdf",
    "from_logpdf",
    "from_pdf",
    "from_pmf",
    "from_ppf",
    "from_scipy",
]
