"""The Gumbel family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. `from_hazard(h)` is the probability `1 - exp(-h)`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._compiler.lanes import Lanes, where
from ..._math.simd.elementary import exp
from ..._math.simd.probability import Probability, from_hazard
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import LOCATION_AND_SCALE, LocationScaleLaw


class _GumbelLaw(LocationScaleLaw):
    """F(z) = exp(-exp(-z)) for the standard z, and the quantile is -log(-log(u)).

    `exp(-z)` is the cumulative hazard of `1 - F`, so both are written through the complement. That
    keeps the upper tail, where `u` rounds to 1.
    """

    standard_moments = np.euler_gamma, math.pi**2 / 6

    def standard_log_density(self, z: Lanes) -> Lanes:
        # At z = -inf the formula would be inf - inf.
        return where(z == -math.inf, z, -z - exp(-z))

    def standard_quantile(self, p: Probability) -> Lanes:
        return -p.complement.log_hazard

    def standard_probability(self, z: Lanes) -> Probability:
        return from_hazard(exp(-z), log_hazard=-z).complement


class Gumbel(RealValued, Family):
    r"""The Gumbel distribution of maxima, whose long tail is on the right.

    With `loc` μ, `scale` β and :math:`z = (x - μ)/β`, the CDF is :math:`\exp(-e^{-z})` and the
    density is

    .. math:: f(x) = \exp(-z - e^{-z}) / β.

    ========  ======================================================
    support   all real :math:`x`
    mean      :math:`μ + γ β`, where γ = 0.5772… is Euler's constant
    variance  :math:`π^2 β^2 / 6`
    NumPy     ``rng.gumbel(loc, scale)``
    SciPy     ``stats.gumbel_r(loc, scale)``
    ========  ======================================================

    Parameters
    ----------
    loc : array_like, default 0
        The mode, which is less than the mean. It must be finite.
    scale : array_like, default 1
        The standard deviation divided by π/√6, which is about 1.28. It must be finite and at least
        0, and 0 gives the constant `loc`.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Weibull : Minus the logarithm of a Weibull draw is a Gumbel draw.
    Logistic : The difference of two independent Gumbel draws of the same scale.
    Generator.gumbel : The same draws, by NumPy's name.

    Notes
    -----
    The Gumbel distribution of minima, ``stats.gumbel_l(loc, scale)``, is the mirror image. Write it
    as ``-Gumbel(-loc, scale)``.

    A draw is the quantile :math:`μ - β \ln(-\ln u)` of one uniform :math:`u`. At `loc` 0, its
    relative error is within 1e-13, except near a value of 0, where that bound is absolute, in units
    of `scale`. See :doc:`/methods`.

    Examples
    --------
    >>> highest = fi.Gumbel(loc=0, scale=2)
    >>> highest.sample(4, rng=1).round(3)
    array([-0.52 ,  2.971, -0.931, -0.648])
    >>> highest.ppf([0.1, 0.5, 0.9]).round(3)
    array([-1.668,  0.733,  4.501])

    The law of minima has its long tail on the left.

    >>> (-highest).ppf([0.1, 0.5, 0.9]).round(3)
    array([-4.501, -0.733,  1.668])
    """

    _law = _GumbelLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
