# Written by tools/stubs.py from the module of the same name. Do not edit.
# ruff: noqa: E501
# fmt: off
# isort: skip_file
from . import random as random
from ._laws.families.bernoulli import Bernoulli
from ._laws.families.beta import Beta
from ._laws.families.binomial import Binomial
from ._generator.bit_generator import BitGenerator
from ._laws.families.cauchy import Cauchy
from ._laws.families.gamma import ChiSquare
from ._laws.discrete import Discrete
from ._laws.base.distribution import Distribution
from ._laws.empirical import Empirical
from ._laws.families.exponential import Exponential
from ._laws.families.fisher import F
from ._laws.families.gamma import Gamma
from ._laws.multivariate.normal import GaussianCopula
from ._generator.generator import Generator
from ._laws.families.geometric import Geometric
from ._laws.families.gumbel import Gumbel
from ._laws.histogram import Histogram
from ._laws.families.hypergeometric import Hypergeometric
from ._laws.multivariate.joint import JointTable
from ._laws.families.laplace import Laplace
from ._laws.families.lognormal import LogNormal
from ._laws.families.log_series import LogSeries
from ._laws.families.logistic import Logistic
from ._laws.mixture import Mixture
from ._laws.multivariate.normal import MultivariateNormal
from ._laws.families.negative_binomial import NegativeBinomial
from ._laws.families.normal import Normal
from ._laws.families.pareto import Pareto
from ._laws.families.poisson import Poisson
from ._laws.families.power import Power
from ._laws.families.rayleigh import Rayleigh
from ._laws.families.student_t import StudentT
from ._laws.tabulated import Tabulated
from ._laws.families.triangular import Triangular
from ._laws.families.uniform import Uniform
from ._laws.multivariate.ball import UniformBall
from ._laws.multivariate.ball import UniformSphere
from ._laws.families.weibull import Weibull
from ._laws.families.zipf import Zipf
from ._generator.generator import default_rng
from ._laws.family_from_pdf import family_from_logpdf
from ._laws.family_from_pdf import family_from_pdf
from ._laws.family_from_table import family_from_table
from ._laws.from_function import from_cdf
from ._laws.from_function import from_logpdf
from ._laws.from_function import from_pdf
from ._laws.from_function import from_pmf
from ._laws.from_ppf import from_ppf
from ._laws.from_function import from_scipy
from ._laws.multivariate.joint_from_pdf import joint_from_pdf
from ._numpy_compat.patch import patch

__version__: str
_IMPORT_TIME: float
_MODIFIED_TIME: float | None
_MODULES: dict[str, str]
__all__ = ['Bernoulli', 'Beta', 'Binomial', 'BitGenerator', 'Cauchy', 'ChiSquare', 'Discrete', 'Distribution', 'Empirical', 'Exponential', 'F', 'Gamma', 'GaussianCopula', 'Generator', 'Geometric', 'Gumbel', 'Histogram', 'Hypergeometric', 'JointTable', 'Laplace', 'LogNormal', 'LogSeries', 'Logistic', 'Mixture', 'MultivariateNormal', 'NegativeBinomial', 'Normal', 'Pareto', 'Poisson', 'Power', 'Rayleigh', 'StudentT', 'Tabulated', 'Triangular', 'Uniform', 'UniformBall', 'UniformSphere', 'Weibull', 'Zipf', 'default_rng', 'family_from_logpdf', 'family_from_pdf', 'family_from_table', 'from_cdf', 'from_logpdf', 'from_pdf', 'from_pmf', 'from_ppf', 'from_scipy', 'joint_from_pdf', 'patch']
