"""Fast, tail-accurate, reproducible random sampling by inverse transform."""

import os as _os
import time as _time

from . import _lazy

__version__ = "0.2.0"

# The cache compares the package's files with these, to notice an upgrade under a running program.
_IMPORT_TIME = _time.time()
try:
    _MODIFIED_TIME: float | None = _os.stat(__file__).st_mtime
except OSError:  # The package is in a zip file or a frozen program.
    _MODIFIED_TIME = None

# Each public name's module, which is imported when the name is first used.
_MODULES = {
    "Bernoulli": "_families.bernoulli",
    "Beta": "_families.beta",
    "Binomial": "_families.binomial",
    "BitGenerator": "_generator.bit_generator",
    "Cauchy": "_families.cauchy",
    "ChiSquare": "_families.gamma",
    "Discrete": "_data.discrete",
    "Distribution": "_core.distribution",
    "Empirical": "_data.empirical",
    "Exponential": "_families.exponential",
    "F": "_families.fisher",
    "Gamma": "_families.gamma",
    "GaussianCopula": "_multivariate.normal",
    "Generator": "_generator.generator",
    "Geometric": "_families.geometric",
    "Gumbel": "_families.gumbel",
    "Histogram": "_data.histogram",
    "Hypergeometric": "_families.hypergeometric",
    "JointTable": "_multivariate.joint",
    "Laplace": "_families.laplace",
    "LogNormal": "_families.lognormal",
    "LogSeries": "_families.log_series",
    "Logistic": "_families.logistic",
    "Mixture": "_derived.mixture",
    "MultivariateNormal": "_multivariate.normal",
    "NegativeBinomial": "_families.negative_binomial",
    "Normal": "_families.normal",
    "Pareto": "_families.pareto",
    "Poisson": "_families.poisson",
    "Power": "_families.power",
    "Rayleigh": "_families.rayleigh",
    "StudentT": "_families.student_t",
    "Tabulated": "_data.tabulated",
    "Triangular": "_families.triangular",
    "Uniform": "_families.uniform",
    "UniformBall": "_multivariate.ball",
    "UniformSphere": "_multivariate.ball",
    "Weibull": "_families.weibull",
    "Zipf": "_families.zipf",
    "default_rng": "_generator.generator",
    "family_from_pdf": "_functions.family",
    "from_cdf": "_functions.from_function",
    "from_logpdf": "_functions.from_logpdf",
    "from_pdf": "_functions.from_function",
    "from_pmf": "_functions.from_function",
    "from_ppf": "_functions.from_ppf",
    "from_scipy": "_functions.from_function",
    "patch": "_patch.patch",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    if name == "random":  # Dask looks for it beside a bit generator's class
        return _lazy.imported(name)
    if name in ("arange", "array"):  # Dask takes that package for an array library, too
        import numpy as np

        return getattr(np, name)
    if name not in _MODULES:
        raise AttributeError(f"module 'fastinv' has no attribute {name!r}")
    return globals().setdefault(name, getattr(_lazy.imported(_MODULES[name]), name))


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})


def _register_with_numba() -> None:
    try:
        _lazy.imported("_jit")
    except (ImportError, AttributeError) as error:
        _lazy.imported("_compiler.platform").blame_numba(error)
        raise


_lazy.when_imported("numba", _register_with_numba)
