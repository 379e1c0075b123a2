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
    """The double exponential, with density proportional to `exp(-|x - loc| / scale)`.

    Parameters
    ----------
    loc : array_like
        Finite.
    scale : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.Laplace(0, 2).ppf([0.1, 0.5, 0.9]).round(3)
    array([-3.219,  0.   ,  3.219])
    """

    _law = _LaplaceLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
