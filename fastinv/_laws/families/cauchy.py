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
    r"""The Cauchy, or Lorentz, distribution, whose tails are too heavy for it to have a mean.

    With `loc` μ and `scale` s, the density is

    .. math:: f(x) = s / (π [s^2 + (x - μ)^2]).

    ========  ===========================================
    support   all real :math:`x`
    mean      undefined, so `mean` returns NaN
    variance  undefined, so `var` returns NaN
    NumPy     ``loc + scale * rng.standard_cauchy(size)``
    SciPy     ``stats.cauchy(loc, scale)``
    ========  ===========================================

    Parameters
    ----------
    loc : array_like, default 0
        The median and the mode. It must be finite.
    scale : array_like, default 1
        The half width at half maximum, which is half of a spectral line's FWHM. It must be finite
        and at least 0, and 0 gives the constant `loc`.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    StudentT : The Cauchy is its case of one degree of freedom.
    Generator.standard_cauchy : The same draws for `loc` 0 and `scale` 1, by NumPy's name.

    Notes
    -----
    A draw is the quantile :math:`μ + s \tan(π (u - 1/2))` of one uniform :math:`u`, computed in a
    form that keeps its digits in both tails. At `loc` 0, its relative error is within 1e-13, except
    near a value of 0, where that bound is absolute, in units of `scale`. See :doc:`/methods`.

    Draws reach as far as 2.9e15 times `scale` from `loc`, and their average does not settle as the
    sample grows. Summarize a sample by its quantiles, or truncate the law.

    Examples
    --------
    >>> line = fi.Cauchy(loc=0, scale=2)
    >>> line.sample(4, rng=1).round(3)
    array([-1.725,  2.706, -2.693, -1.99 ])
    >>> line.ppf([0.1, 0.5, 0.9]).round(3)
    array([-6.155,  0.   ,  6.155])

    Truncated on both sides, it has moments.

    >>> print(line.std(), line.truncate(-10, 10).std().round(3))
    nan 3.25
    """

    _law = _CauchyLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
