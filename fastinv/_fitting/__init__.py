"""The set-up of numerical inversion: from a function to the pieces of its quantile function."""

from .callables import Vectorized, unmisled
from .cdf import fit_cdf
from .density import fit_pdf
from .lattice import fit_pmf
from .log_density import fit_logpdf
from .quantile import fit_quantile
from .scipy_laws import fit_scipy

__all__ = [
    "Vectorized",
    "fit_cdf",
    "fit_logpdf",
    "fit_pdf",
    "fit_pmf",
    "fit_quantile",
    "fit_scipy",
    "unmisled",
]
