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
    """The law whose CDF is `1 / (1 + exp(-(x - loc) / scale))`.

    Parameters
    ----------
    loc : array_like
        Finite.
    scale : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.Logistic(0, 2).ppf([0.1, 0.5, 0.9]).round(3)
    array([-4.394,  0.   ,  4.394])
    """

    _law = _LogisticLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
