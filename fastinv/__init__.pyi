# Written by tools/stubs.py from the module of the same name. Do not edit.
# ruff: noqa: E501
# fmt: off
# isort: skip_file
from . import random as random
from ._families.bernoulli import Bernoulli
from ._families.beta import Beta
from ._families.binomial import Binomial
from ._generator.bit_generator import BitGenerator
from ._families.cauchy import Cauchy
from ._families.gamma import ChiSquare
from ._data.discrete import Discrete
from ._core.distribution import Distribution
from ._data.empirical import Empirical
from ._families.exponential import Exponential
from ._families.fisher import F
from ._families.gamma import Gamma
from ._multivariate.normal import GaussianCopula
from ._generator.generator import Generator
from ._families.geometric import Geometric
from ._families.gumbel import Gumbel
from ._data.histogram import Histogram
from ._families.hypergeometric import Hypergeometric
from ._multivariate.joint import JointTable
from ._families.laplace import Laplace
from ._families.lognormal import LogNormal
from ._families.log_series import LogSeries
from ._families.logistic import Logistic
from ._derived.mixture import Mixture
from ._multivariate.normal import MultivariateNormal
from ._families.negative_binomial import NegativeBinomial
from ._families.normal import Normal
from ._families.pareto import Pareto
from ._families.poisson import Poisson
from ._families.power import Power
from ._families.rayleigh import Rayleigh
from ._families.student_t import StudentT
from ._data.tabulated import Tabulated
from ._families.triangular import Triangular
from ._families.uniform import Uniform
from ._multivariate.ball import UniformBall
from ._multivariate.ball import UniformSphere
from ._families.weibull import Weibull
from ._families.zipf import Zipf
from ._generator.generator import default_rng
from ._functions.family import family_from_pdf
from ._functions.from_function import from_cdf
from ._functions.from_logpdf import from_logpdf
from ._functions.from_function import from_pdf
from ._functions.from_function import from_pmf
from ._functions.from_ppf import from_ppf
from ._functions.from_function import from_scipy
from ._patch.patch import patch

__version__: str
_IMPORT_TIME: float
_MODIFIED_TIME: float | None
_MODULES: dict[str, str]
__all__ = ['Bernoulli', 'Beta', 'Binomial', 'BitGenerator', 'Cauchy', 'ChiSquare', 'Discrete', 'Distribution', 'Empirical', 'Exponential', 'F', 'Gamma', 'GaussianCopula', 'Generator', 'Geometric', 'Gumbel', 'Histogram', 'Hypergeometric', 'JointTable', 'Laplace', 'LogNormal', 'LogSeries', 'Logistic', 'Mixture', 'MultivariateNormal', 'NegativeBinomial', 'Normal', 'Pareto', 'Poisson', 'Power', 'Rayleigh', 'StudentT', 'Tabulated', 'Triangular', 'Uniform', 'UniformBall', 'UniformSphere', 'Weibull', 'Zipf', 'default_rng', 'family_from_pdf', 'from_cdf', 'from_logpdf', 'from_pdf', 'from_pmf', 'from_ppf', 'from_scipy', 'patch']
