"""The Rayleigh family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. `from_hazard(h)` is the probability `1 - exp(-h)`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import NON_NEGATIVE
from ..._compiler.lanes import Lanes, sqrt
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import log
from ..._math.simd.probability import Probability, from_hazard
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand, half_line, log_ratio


class _RayleighLaw(Law):
    """F(x) = 1 - exp(-(x / scale)^2 / 2), and the quantile is scale sqrt(-2 log(1 - u)).

    `x` is divided by the scale before it is squared, so that neither's square need be in range.
    """

    def quantile(self, p: Probability, scale: Lanes) -> Lanes:
        return sqrt(-2 * p.log_upper) * scale

    def probability(self, x: Lanes, scale: Lanes) -> Probability:
        return from_hazard(0.5 * (x / scale) * (x / scale))

    def log_density(self, x: Lanes, scale: Lanes) -> Lanes:
        return log_ratio(x, scale) - log(scale) - 0.5 * (x / scale) * (x / scale)

    def moments(self, scale: np.ndarray) -> Moments:
        return Moments(mean=scale * math.sqrt(math.pi / 2), spread=2 - math.pi / 2, unit=scale)

    def support(self, scale: Operand) -> Ends:
        return half_line(scale)


class Rayleigh(RealValued, Family):
    r"""The Rayleigh distribution, of the length of a vector of two independent normals.

    If each has mean 0 and standard deviation `scale` σ, the CDF is :math:`1 - e^{-x^2 / (2 σ^2)}`
    and the density is

    .. math:: f(x) = (x/σ^2) e^{-x^2 / (2 σ^2)}.

    ========  ===============================
    support   :math:`x ≥ 0`
    mean      :math:`σ \sqrt{π/2}`
    variance  :math:`(2 - π/2) σ^2`
    NumPy     ``rng.rayleigh(scale)``
    SciPy     ``stats.rayleigh(scale=scale)``
    ========  ===============================

    Parameters
    ----------
    scale : array_like, default 1
        The mode, which is the root mean square of the draws divided by √2. It must be finite and at
        least 0, and 0 gives the constant 0.

    Raises
    ------
    ValueError
        If `scale` is out of its range.
    TypeError
        If `scale` is not a real number or an array of them.

    See Also
    --------
    Weibull : This law is the case of shape 2, with a scale √2 times as large.
    Exponential : The law of the squared length.
    Generator.rayleigh : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile :math:`σ \sqrt{-2 \ln(1 - u)}` of one uniform :math:`u`. Its relative
    error is within 1e-13. No draw exceeds 8.58 times `scale`, since the tail beyond holds less than
    :math:`2^{-53}`. To sample further out, truncate the law to that tail. See :doc:`/methods`.

    Examples
    --------
    >>> amplitude = fi.Rayleigh(scale=2)
    >>> amplitude.sample(4, rng=1).round(3)
    array([1.599, 3.574, 1.349, 1.52 ])
    >>> amplitude.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.918, 2.355, 4.292])
    """

    _law = _RayleighLaw()
    _ranges = {"scale": NON_NEGATIVE}

    def __init__(self, scale: ArrayLike = 1) -> None:
        super().__init__(scale)
