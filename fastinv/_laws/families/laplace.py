"""The Laplace family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from ..._compiler.lanes import Lanes, where
from ..._math.simd.elementary import LN2, exp
from ..._math.simd.probability import Probability, Tail
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import LOCATION_AND_SCALE, LocationScaleLaw


class _LaplaceLaw(LocationScaleLaw):
    """The smaller tail at the standard z is exp(-|z|) / 2, so the quantile has |z| = -log(2 tail).

    Working from the smaller tail makes both sides equally accurate, with one logarithm.
    """

    standard_moments = 0.0, 2.0

    def standard_log_density(self, z: Lanes) -> Lanes:
        return -abs(z) - LN2

    def standard_quantile(self, p: Probability) -> Lanes:
        below = p.log_tail + LN2
        return where(p.is_upper, -below, below)

    def standard_probability(self, z: Lanes) -> Probability:
        return Tail(0.5 * exp(-abs(z)), is_upper=z > 0, log_tail=lambda: -abs(z) - LN2)


class Laplace(RealValued, Family):
    r"""The Laplace, or double exponential, distribution.

    With `loc` μ and `scale` b, the density is

    .. math:: f(x) = e^{-|x - μ|/b} / (2 b).

    ========  =============================
    support   all real :math:`x`
    mean      :math:`μ`
    variance  :math:`2 b^2`
    NumPy     ``rng.laplace(loc, scale)``
    SciPy     ``stats.laplace(loc, scale)``
    ========  =============================

    Parameters
    ----------
    loc : array_like, default 0
        The mean, the median and the mode. It must be finite.
    scale : array_like, default 1
        The mean distance from `loc`, which is the standard deviation divided by √2. It must be
        finite and at least 0, and 0 gives the constant `loc`.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Exponential : The law of the distance from `loc`.
    Logistic : A law with exponential tails and a smooth peak.
    Generator.laplace : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile of one uniform :math:`u`, which is :math:`μ + b \ln(2 u)` up to the
    median and :math:`μ - b \ln(2 (1 - u))` above it. At `loc` 0, its relative error is within
    1e-13, except near a value of 0, where that bound is absolute, in units of `scale`. See
    :doc:`/methods`.

    Examples
    --------
    >>> noise = fi.Laplace(loc=0, scale=2)
    >>> noise.sample(4, rng=1).round(3)
    array([-1.207,  1.807, -1.799, -1.38 ])
    >>> noise.ppf([0.1, 0.5, 0.9]).round(3)
    array([-3.219,  0.   ,  3.219])
    """

    _law = _LaplaceLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
