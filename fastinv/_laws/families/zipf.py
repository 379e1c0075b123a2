from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import INT64_MAX, LARGEST, Range
from ..._compiler.control import by_cases, where_rare
from ..._compiler.lanes import I64, Lanes, constant, floor, fma, maximum, minimum, where
from ..._engine.law import Moments
from ..._math.scalar.densities import zipf_log_mass
from ..._math.scalar.series import LOG_LARGEST, zipf_quantile, zipf_tail
from ..._math.simd.elementary import exp, expm1, log, log1p_regular
from ..._math.simd.probability import Probability
from ..._tables import shape_quantiles
from ..base.count_family import CountFamily, rounded
from ..base.distribution import IntegerValued
from ..base.exact_law import ExactLaw
from ..base.location_scale import Ends, Operand

_UNRESOLVED = 2.0**32  # beyond this a step is lost in the rounding of u, and the formula decides
_MARGIN = 2.0**-46


class _ZipfLaw(ExactLaw):
    integer = unbounded = exact_steps = True
    cost = 5.0
    exact_tail, exact_quantile = zipf_tail, zipf_quantile
    exact_log_density = zipf_log_mass

    def fast_quantile(self, p: Probability, given: Lanes) -> tuple[Lanes, Lanes]:
        a = minimum(given, shape_quantiles.ZETA.axes[0].high)
        excess, regular = a - 1, shape_quantiles.ZETA.at(a, constant(0.0))
        beyond = expm1(excess * -LOG_LARGEST)
        total = regular - beyond / excess
        past_one = fma(p.lower, total, -1)

        def from_two_up() -> tuple[Lanes, Lanes]:
            """The sum beyond `k` is nearly the integral from `k + 1/2`, which is inverted."""
            near_one = excess * fma(-p.lower, total, regular)
            power = fma(excess * total, p.upper, exp(excess * -LOG_LARGEST))
            is_near = near_one > -0.5
            log_power = where(is_near, log1p_regular(maximum(near_one, -0.5)), log(power))
            middle = exp(minimum(log_power / -excess, LOG_LARGEST))
            reach = (a + 1) / middle
            error = fma(reach * reach, reach * 0.005, middle * 1e-12)
            shifted = middle - a / (24 * middle) + 0.5
            is_valid = (reach < 3) & (power > 1e-290) & (given == a)
            count, unsure = rounded(constant(0.0), shifted, error, is_valid)
            is_far = (middle > _UNRESOLVED) & is_valid
            count = where(is_far, minimum(floor(shifted), 2.0**63 - 1024).to(I64), count)
            past_two = past_one - exp(a * -math.log(2))
            is_unsure = where(past_two < 0, False, unsure & ~is_far)
            return where(past_two < 0, 2, count), is_unsure | (abs(past_two) < _MARGIN)

        count, needs_fallback = by_cases(
            past_one > 0, from_two_up, lambda: (constant(1), constant(False)), p.lower.width
        )
        return count, needs_fallback | (abs(past_one) < _MARGIN)

    def quantile(self, p: Probability, a: Lanes) -> Lanes:
        return where_rare(*self.fast_quantile(p, a), lambda: self.searched(p, a))

    def moments(self, a: np.ndarray) -> Moments:
        """The textbook's, with no limit to the count."""
        from scipy.special import zetac

        # Each sum is without its first term, which is all that would cancel.
        total, first, second = (np.where(a > j + 1, zetac(a - j), math.inf) for j in range(3))
        spread = (second - 2 * first + total) + (second * total - first * first)
        unit = 1 / (1 + total)
        return Moments((1 + first) * unit, np.where(a > 3, spread, math.inf), unit)

    def tail_index(self, a: np.ndarray) -> np.ndarray:
        return a - 1

    def support(self, a: Operand) -> Ends:
        return 1, INT64_MAX


class Zipf(IntegerValued, CountFamily):
    """Counts from 1 up, with probabilities proportional to `k ** -a`.

    As in NumPy, it is the law given that the count fits an int64, which matters only near `a = 1`.

    Parameters
    ----------
    a : array_like
        Finite and greater than 1.

    Examples
    --------
    >>> fi.Zipf(1.5).ppf([0.1, 0.5, 0.9])
    array([ 1,  2, 59])
    """

    _law = _ZipfLaw()
    _ranges = {"a": Range(math.nextafter(1, 2), LARGEST, "finite and greater than 1")}

    def __init__(self, a: ArrayLike) -> None:
        super().__init__(a)
