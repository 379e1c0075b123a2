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
    """The law of maxima, with CDF `exp(-exp(-(x - loc) / scale))`.

    Parameters
    ----------
    loc : array_like
        Finite.
    scale : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.Gumbel(0, 2).ppf([0.1, 0.5, 0.9]).round(3)
    array([-1.668,  0.733,  4.501])
    """

    _law = _GumbelLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
