"""The logistic family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller.
"""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from ..._compiler.lanes import Lanes
from ..._math.simd.elementary import exp, log1p_regular
from ..._math.simd.probability import Probability, Tail
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import LOCATION_AND_SCALE, LocationScaleLaw


class _LogisticLaw(LocationScaleLaw):
    """F(z) = 1 / (1 + exp(-z)) for the standard z, and the quantile is log(u) - log(1 - u).

    The CDF and density are written in exp(-|z|), which cannot overflow and gives the smaller tail.
    """

    standard_moments = 0.0, math.pi**2 / 3

    def standard_log_density(self, z: Lanes) -> Lanes:
        return -abs(z) - 2 * log1p_regular(exp(-abs(z)))

    def standard_quantile(self, p: Probability) -> Lanes:
        return p.log_lower - p.log_upper

    def standard_probability(self, z: Lanes) -> Probability:
        odds = exp(-abs(z))
        return Tail(
            odds / (1 + odds), is_upper=z > 0, log_tail=lambda: -abs(z) - log1p_regular(odds)
        )


class Logistic(RealValued, Family):
    r"""The logistic distribution, whose CDF is the logistic function.

    With `loc` μ, `scale` s and :math:`z = (x - μ)/s`, the CDF is :math:`1 / (1 + e^{-z})` and the
    density is

    .. math:: f(x) = e^{-z} / [s (1 + e^{-z})^2].

    ========  ==============================
    support   all real :math:`x`
    mean      :math:`μ`
    variance  :math:`π^2 s^2 / 3`
    NumPy     ``rng.logistic(loc, scale)``
    SciPy     ``stats.logistic(loc, scale)``
    ========  ==============================

    Parameters
    ----------
    loc : array_like, default 0
        The mean, the median and the mode. It must be finite.
    scale : array_like, default 1
        The standard deviation divided by π/√3, which is about 1.81. It must be finite and at least
        0, and 0 gives the constant `loc`.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Normal : A similar bell with lighter tails.
    Laplace : A law with exponential tails and a sharp peak.
    Generator.logistic : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile :math:`μ + s [\ln u - \ln(1 - u)]` of one uniform :math:`u`. At `loc` 0,
    its relative error is within 1e-13, except near a value of 0, where that bound is absolute, in
    units of `scale`. See :doc:`/methods`.

    Examples
    --------
    >>> noise = fi.Logistic(loc=0, scale=2)
    >>> noise.sample(4, rng=1).round(3)
    array([-1.955,  2.74 , -2.731, -2.188])
    >>> noise.ppf([0.1, 0.5, 0.9]).round(3)
    array([-4.394,  0.   ,  4.394])
    """

    _law = _LogisticLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
