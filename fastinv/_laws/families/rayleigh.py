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
    """The length of a vector of two independent normals with standard deviation `scale`.

    The CDF is `1 - exp(-(x / scale)**2 / 2)`.

    Parameters
    ----------
    scale : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.Rayleigh(2).ppf([0.1, 0.5, 0.9]).round(3)
    array([0.918, 2.355, 4.292])
    """

    _law = _RayleighLaw()
    _ranges = {"scale": NON_NEGATIVE}

    def __init__(self, scale: ArrayLike = 1) -> None:
        super().__init__(scale)
