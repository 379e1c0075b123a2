"""The lognormal family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import FINITE, NON_NEGATIVE
from ..._compiler.lanes import Lanes, fma, where
from ..._engine.lanewise import lanewise
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import exp, log
from ..._math.simd.gaussian import normal_probability, normal_quantile
from ..._math.simd.probability import Probability
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand
from .normal import Normal


class _LogNormalLaw(Law):
    """F(x) = Phi((log(x) - mean) / sigma), and the quantile is exp(mean + sigma Phi^-1(u))."""

    def quantile(self, p: Probability, mean: Lanes, sigma: Lanes) -> Lanes:
        return exp(fma(normal_quantile(p), sigma, mean))

    def probability(self, x: Lanes, mean: Lanes, sigma: Lanes) -> Probability:
        return normal_probability((log(x) - mean) / sigma)

    def log_density(self, x: Lanes, mean: Lanes, sigma: Lanes) -> Lanes:
        of_logarithm = Normal._law.log_density(log(x), mean, sigma)
        # At x = 0 the difference would be inf - inf.
        return where(x == 0, -math.inf, of_logarithm - log(x))

    def moments(self, mean: np.ndarray, sigma: np.ndarray) -> Moments:
        # The variance is (1 - exp(-sigma^2)) exp(mean + sigma^2)^2, in which a small sigma does not
        # cancel and a large one overflows only the last factor.
        square = sigma * sigma
        return Moments(
            mean=np.exp(mean + square / 2), spread=-np.expm1(-square), unit=np.exp(mean + square)
        )

    def support(self, mean: Operand, sigma: Operand) -> Ends:
        # Arrays also go through the `exp` of lanes, since NumPy's may differ from a draw by an ULP.
        median = exp(mean) if isinstance(mean, Lanes) else lanewise(exp, mean)
        return where(sigma == 0, median, 0.0), where(sigma == 0, median, math.inf)


class LogNormal(RealValued, Family):
    r"""The lognormal distribution, of a quantity whose logarithm is normal.

    If the natural logarithm has `mean` μ and standard deviation `sigma` σ, the density is

    .. math:: f(x) = e^{-(\ln x - μ)^2 / (2 σ^2)} / (x σ \sqrt{2π}).

    ========  ============================================
    support   :math:`x > 0`
    mean      :math:`e^{μ + σ^2/2}`
    variance  :math:`(e^{σ^2} - 1) e^{2μ + σ^2}`
    NumPy     ``rng.lognormal(mean, sigma)``
    SciPy     ``stats.lognorm(sigma, scale=np.exp(mean))``
    ========  ============================================

    Parameters
    ----------
    mean : array_like, default 0
        The mean of the logarithm, not of the draws, whose median is ``exp(mean)``. It must be
        finite.
    sigma : array_like, default 1
        The standard deviation of the logarithm. It must be finite and at least 0, and 0 gives the
        constant ``exp(mean)``.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Normal : The law of the logarithm.
    Generator.lognormal : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile :math:`e^{μ + σ z}`, where :math:`z` is the standard normal quantile of
    one uniform. So for the same seed it matches the exponential of a `Normal` draw by
    ``method="inversion"``, and not of one by the default method.

    With `mean` 0 and a `sigma` of order 1, the relative error is within 1e-13. It equals the
    absolute error of the exponent, so it grows with :math:`|μ|` and σ. A draw overflows to infinity
    where the exponent passes 709.78, and underflows to 0 below about -745. See :doc:`/methods`.

    Examples
    --------
    >>> size = fi.LogNormal(mean=0, sigma=0.5)
    >>> size.sample(4, rng=1).round(3)
    array([0.74 , 1.516, 0.66 , 0.715])
    >>> size.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.527, 1.   , 1.898])

    For draws whose own mean is 10 and standard deviation is 3, convert the parameters.

    >>> sigma = np.sqrt(np.log1p((3 / 10) ** 2))
    >>> size = fi.LogNormal(np.log(10) - sigma**2 / 2, sigma)
    >>> print(size.mean().round(3), size.std().round(3))
    10.0 3.0
    """

    _law = _LogNormalLaw()
    _ranges = {"mean": FINITE, "sigma": NON_NEGATIVE}

    def __init__(self, mean: ArrayLike = 0, sigma: ArrayLike = 1) -> None:
        super().__init__(mean, sigma)
