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
    """The density proportional to `x ** (shape - 1) * exp(-x / scale)`.

    Parameters
    ----------
    shape : array_like
        Finite and at least 0.
    scale : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.Gamma(2.5, 2).ppf([0.1, 0.5, 0.9]).round(3)
    array([1.61 , 4.351, 9.236])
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
    """The sum of `df` squared standard normals: `Gamma(df / 2, 2)`.

    Density proportional to `x ** (df / 2 - 1) * exp(-x / 2)`.

    Parameters
    ----------
    df : array_like
        Finite and greater than 0.

    Examples
    --------
    >>> fi.ChiSquare(3).ppf([0.1, 0.5, 0.9]).round(3)
    array([0.584, 2.366, 6.251])
    """

    _law = _ChiSquareLaw()
    _ranges = {"df": POSITIVE}

    def __init__(self, df: ArrayLike) -> None:
        super().__init__(df)
