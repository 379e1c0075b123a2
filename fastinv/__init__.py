"""Fast, tail-accurate, reproducible random sampling by inverse transform."""

import os as _os
import time as _time

from . import _lazy

__version__ = "0.3.0"

# The cache compares the package's files with these, to notice an upgrade under a running program.
_IMPORT_TIME = _time.time()
try:
    _MODIFIED_TIME: float | None = _os.stat(__file__).st_mtime
except OSError:  # The package is in a zip file or a frozen program.
    _MODIFIED_TIME = None

# Each public name's module, which is imported when the name is first used.
_MODULES = {
    "Bernoulli": "_laws.families.bernoulli",
    "Beta": "_laws.families.beta",
    "Binomial": "_laws.families.binomial",
    "BitGenerator": "_generator.bit_generator",
    "Cauchy": "_laws.families.cauchy",
    "ChiSquare": "_laws.families.gamma",
    "Discrete": "_laws.discrete",
    "Distribution": "_laws.base.distribution",
    "Empirical": "_laws.empirical",
    "Exponential": "_laws.families.exponential",
    "F": "_laws.families.fisher",
    "Gamma": "_laws.families.gamma",
    "GaussianCopula": "_laws.multivariate.normal",
    "Generator": "_generator.generator",
    "Geometric": "_laws.families.geometric",
    "Gumbel": "_laws.families.gumbel",
    "Histogram": "_laws.histogram",
    "Hypergeometric": "_laws.families.hypergeometric",
    "JointTable": "_laws.multivariate.joint",
    "Laplace": "_laws.families.laplace",
    "LogNormal": "_laws.families.lognormal",
    "LogSeries": "_laws.families.log_series",
    "Logistic": "_laws.families.logistic",
    "Mixture": "_laws.mixture",
    "MultivariateNormal": "_laws.multivariate.normal",
    "NegativeBinomial": "_laws.families.negative_binomial",
    "Normal": "_laws.families.normal",
    "Pareto": "_laws.families.pareto",
    "Poisson": "_laws.families.poisson",
    "Power": "_laws.families.power",
    "Rayleigh": "_laws.families.rayleigh",
    "StudentT": "_laws.families.student_t",
    "Tabulated": "_laws.tabulated",
    "Triangular": "_laws.families.triangular",
    "Uniform": "_laws.families.uniform",
    "UniformBall": "_laws.multivariate.ball",
    "UniformSphere": "_laws.multivariate.ball",
    "Weibull": "_laws.families.weibull",
    "Zipf": "_laws.families.zipf",
    "default_rng": "_generator.generator",
    "family_from_logpdf": "_laws.family_from_pdf",
    "family_from_pdf": "_laws.family_from_pdf",
    "family_from_table": "_laws.family_from_table",
    "from_cdf": "_laws.from_function",
    "from_logpdf": "_laws.from_function",
    "from_pdf": "_laws.from_function",
    "from_pmf": "_laws.from_function",
    "from_ppf": "_laws.from_ppf",
    "from_scipy": "_laws.from_function",
    "joint_from_pdf": "_laws.multivariate.joint_from_pdf",
    "patch": "_numpy_compat.patch",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name == "random":  # Dask looks for this module in the package of a bit generator's class.
        return _lazy.imported(name)
    if name in ("arange", "array"):  # Dask also takes that package for an array library.
        import numpy as np

        return getattr(np, name)
    if name not in _MODULES:
        raise AttributeError(f"module 'fastinv' has no attribute {name!r}")
    return globals().setdefault(name, getattr(_lazy.imported(_MODULES[name]), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})


def _register_with_numba() -> None:
    """Teach numba our types and methods, once the program has imported both packages."""
    try:
        _lazy.imported("_numba_ext")
    except (ImportError, AttributeError) as error:
        _lazy.imported("_compiler.platform").blame_numba(error)
        raise


_lazy.when_imported("numba", _register_with_numba)
