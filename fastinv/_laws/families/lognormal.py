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
    """`exp(N)`, where `N` is normal with this `mean` and standard deviation `sigma`.

    Density proportional to `exp(-((log(x) - mean) / sigma)**2 / 2) / x`.

    Parameters
    ----------
    mean : array_like
        Finite.
    sigma : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.LogNormal(0, 0.5).ppf([0.1, 0.5, 0.9]).round(3)
    array([0.527, 1.   , 1.898])
    """

    _law = _LogNormalLaw()
    _ranges = {"mean": FINITE, "sigma": NON_NEGATIVE}

    def __init__(self, mean: ArrayLike = 0, sigma: ArrayLike = 1) -> None:
        super().__init__(mean, sigma)
