"""The Cauchy family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._compiler.control import where_rare
from ..._compiler.lanes import Lanes, where
from ..._math.simd.elementary import SMALLEST_NORMAL, acotpi, log, log1p, tan_quarter_turns
from ..._math.simd.probability import Probability, Tail
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import (
    LOCATION_AND_SCALE,
    LocationScaleLaw,
    log_distance,
    may_be_tiny,
    standardized,
)


class _CauchyLaw(LocationScaleLaw):
    """F(z) = 1/2 + atan(z) / pi for the standard z, and the quantile is tan(pi (u - 1/2)).

    `u - 1/2` would round a small tail away, so the quantile takes its poles from `4u(1 - u)`, and
    the CDF is written with the smaller tail: `tail = acot(|z|) / pi`.
    """

    is_light = True  # The words are then made while the CPU divides.
    standard_moments = math.nan, math.nan

    def standard_quantile(self, p: Probability) -> Lanes:
        return tan_quarter_turns(p.centered, p.scaled_product)

    def quantile(self, p: Probability, loc: Lanes, scale: Lanes) -> Lanes:
        # The cotangent of a subnormal tail can overflow where the scaled result does not. There the
        # quantile goes as scale / tail, so both are multiplied by a power of two. Any from 2^52
        # up makes every subnormal normal. `may_be_tiny` is false for the stream's own uniforms.
        if may_be_tiny(p):
            boost = where(p.tail < SMALLEST_NORMAL, 2.0**64, 1.0)
            p, scale = Tail(p.tail * boost, is_upper=p.is_upper), scale * boost
        return super().quantile(p, loc, scale)

    def log_density(self, x: Lanes, loc: Lanes, scale: Lanes) -> Lanes:
        z = standardized(x, loc, scale)
        # Past 1e150 the square nears overflow, and the 1 of 1 + z^2 is far below rounding.
        # `log_distance` is log|z|, even where z overflows.
        log_divisor = where_rare(
            log1p(z * z), abs(z) > 1e150, lambda: 2 * log_distance(x, loc, scale)
        )
        return -log_divisor - log(scale) - math.log(math.pi)

    def tail_index(self, loc: np.ndarray, scale: np.ndarray) -> float:
        return 1.0

    def probability(self, x: Lanes, loc: Lanes, scale: Lanes) -> Probability:
        z = standardized(x, loc, scale)
        # Where z overflows, the tail is scale / (pi |x - loc|). Halving keeps the difference
        # finite.
        tail = where_rare(
            acotpi(abs(z)), abs(z) == math.inf, lambda: scale / abs(x / 2 - loc / 2) / math.tau
        )
        return Tail(tail, is_upper=z > 0)


class Cauchy(RealValued, Family):
    """The law with median `loc` and density proportional to `1 / (scale**2 + (x - loc)**2)`.

    Parameters
    ----------
    loc : array_like
        Finite.
    scale : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.Cauchy(0, 2).ppf([0.1, 0.5, 0.9]).round(3)
    array([-6.155,  0.   ,  6.155])
    """

    _law = _CauchyLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
