"""The set-up of numerical inversion: from a function to the pieces of its quantile function."""

from fastinv._fitting.callables import vectorized
from fastinv._fitting.cumulative import fit_cdf
from fastinv._fitting.density import fit_pdf
from fastinv._fitting.lattice import fit_pmf
from fastinv._fitting.quantile import fit_quantile
from fastinv._fitting.result import Fit
from fastinv._fitting.scipy_laws import fit_scipy

__all__ = ["Fit", "fit_cdf", "fit_pdf", "fit_pmf", "fit_quantile", "fit_scipy", "vectorized"]
