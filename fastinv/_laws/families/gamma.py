"""The gamma and chi-square families.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import NON_NEGATIVE, POSITIVE
from ..._compiler.lanes import Lanes, constant
from ..._engine.law import Moments
from ..._math.scalar.densities import gamma_log_density
from ..._math.scalar.gamma import gamma_quantile, gamma_tail
from ..._math.simd.elementary import LN2, SMALLEST_NORMAL
from ..._math.simd.probability import Probability
from ..._tables import shape_quantiles
from ..base.distribution import RealValued
from ..base.location_scale import Ends, Operand, half_line
from ..base.searched_family import PowerTail, SearchedFamily, SearchedLaw


class _GammaLaw(SearchedLaw):
    """F(x) = P(shape, x), the regularized incomplete gamma function, which has no closed inverse.

    The fast quantile reads the polynomial tables that ship with the package. Far tails fall back to
    the iteration in `_math/scalar/gamma.py`. This law has unit scale; `SearchedFamily` scales it.
    """

    exact_tail, exact_quantile = gamma_tail, gamma_quantile
    exact_log_density = gamma_log_density

    def fast_quantile(self, p: Probability, shape: Lanes) -> tuple[Lanes, Lanes]:
        return shape_quantiles.gamma(p, shape)

    def power_tail(self, z: Lanes, scale: Lanes, shape: Lanes) -> PowerTail:
        """Describe the tail where `z` underflows and `scale * z` may not: F goes as z^shape."""
        is_past = (z < SMALLEST_NORMAL) & (scale > 1) & (shape > 0)
        return PowerTail(
            is_past, edge=constant(SMALLEST_NORMAL), power=shape, is_upper=constant(False)
        )

    def moments(self, shape: np.ndarray) -> Moments:
        return Moments(mean=shape, spread=shape)

    def support(self, shape: Operand) -> Ends:
        return half_line(shape)


class Gamma(RealValued, SearchedFamily):
    r"""The gamma distribution, which for an integer shape is the law of a sum of exponentials.

    With `shape` k and `scale` θ, the density is

    .. math:: f(x) = x^{k-1} e^{-x/θ} / [Γ(k) θ^k].

    ========  ===================================
    support   :math:`x ≥ 0`
    mean      :math:`k θ`
    variance  :math:`k θ^2`
    NumPy     ``rng.gamma(shape, scale)``
    SciPy     ``stats.gamma(shape, scale=scale)``
    ========  ===================================

    Parameters
    ----------
    shape : array_like
        Finite and at least 0. At 0 the law is the constant 0, as in NumPy.
    scale : array_like, default 1
        Finite and at least 0, and 0 gives the constant 0. If you have a rate, as Bayesian texts
        often do, pass ``1 / rate``.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Exponential : The case of shape 1.
    ChiSquare : The case of shape ``df / 2`` and scale 2.
    Generator.gamma : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile of one uniform :math:`u`. It is read from polynomial tables that ship
    with fastinv, so every draw can have its own parameters, with no set-up and no rejection. For
    shapes from 1 up, the tables hold a correction to Wilson and Hilferty's cube-root approximation
    [1]_. Far tails are found by a slower search. The quantile :math:`x` at :math:`u` satisfies
    :math:`|F(x) - u| ≤ 10^{-10} \min(u, 1 - u)`, where :math:`F` is the CDF. Where doubles are too
    far apart for that, it is one of the nearest doubles. See :doc:`/methods`.

    For a shape under about 0.05, draws can underflow to 0. About 48% of the draws of
    ``Gamma(0.001)`` are 0.

    References
    ----------
    .. [1] Wilson, E. B. and Hilferty, M. M. (1931). The distribution of chi-square. *Proceedings of
       the National Academy of Sciences* 17(12), 684–688.

    Examples
    --------
    >>> total = fi.Gamma(shape=2.5, scale=2)
    >>> total.sample(4, rng=1).round(3)
    array([2.827, 7.251, 2.365, 2.68 ])
    >>> total.ppf([0.1, 0.5, 0.9]).round(3)
    array([1.61 , 4.351, 9.236])

    Each draw can have its own shape.

    >>> fi.Gamma([1, 10, 100]).sample(rng=1).round(2)
    array([ 0.32, 12.48, 91.61])
    """

    _law = _GammaLaw()
    _ranges = {"shape": NON_NEGATIVE, "scale": NON_NEGATIVE}

    def __init__(self, shape: ArrayLike, scale: ArrayLike = 1) -> None:
        super().__init__(shape, scale)


class _ChiSquareLaw(_GammaLaw):
    """Twice a gamma of shape df / 2, so F(x) = P(df / 2, x / 2)."""

    def fast_quantile(self, p: Probability, df: Lanes) -> tuple[Lanes, Lanes]:
        x, needs_fallback = super().fast_quantile(p, df / 2)
        return 2 * x, needs_fallback

    def quantile(self, p: Probability, df: Lanes) -> Lanes:
        return 2 * super().quantile(p, df / 2)

    def probability(self, x: Lanes, df: Lanes) -> Probability:
        return super().probability(x / 2, df / 2)

    def log_density(self, x: Lanes, df: Lanes) -> Lanes:
        return super().log_density(x / 2, df / 2) - LN2

    def moments(self, df: np.ndarray) -> Moments:
        return Moments(mean=df, spread=df / 2, unit=2.0)


class ChiSquare(RealValued, SearchedFamily):
    r"""The chi-square distribution, of the sum of `df` squared independent standard normals.

    With `df` k, the density is

    .. math:: f(x) = x^{k/2-1} e^{-x/2} / [2^{k/2} Γ(k/2)].

    ========  =====================
    support   :math:`x ≥ 0`
    mean      :math:`k`
    variance  :math:`2 k`
    NumPy     ``rng.chisquare(df)``
    SciPy     ``stats.chi2(df)``
    ========  =====================

    Parameters
    ----------
    df : array_like
        The degrees of freedom, finite and greater than 0. They need not be whole.

    Raises
    ------
    ValueError
        If `df` is out of its range.
    TypeError
        If `df` is not a real number or an array of them.

    See Also
    --------
    Gamma : This law is ``Gamma(df / 2, 2)``.
    F : The ratio of two chi-squares, each over its degrees of freedom.
    Generator.noncentral_chisquare : Draws for normals whose means are not 0.
    Generator.chisquare : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile of one uniform :math:`u`, found as for `Gamma`. The quantile :math:`x` at
    :math:`u` satisfies :math:`|F(x) - u| ≤ 10^{-10} \min(u, 1 - u)`, where :math:`F` is the CDF.
    Where doubles are too far apart for that, it is one of the nearest doubles. For `df` under about
    0.1, draws can underflow to 0. See :doc:`/methods`.

    Examples
    --------
    >>> statistic = fi.ChiSquare(df=3)
    >>> statistic.sample(4, rng=1).round(3)
    array([1.311, 4.611, 1.019, 1.216])
    >>> statistic.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.584, 2.366, 6.251])

    These are the critical values of tests at the levels 5% and 1%.

    >>> statistic.isf([0.05, 0.01]).round(3)
    array([ 7.815, 11.345])
    """

    _law = _ChiSquareLaw()
    _ranges = {"df": POSITIVE}

    def __init__(self, df: ArrayLike) -> None:
        super().__init__(df)
