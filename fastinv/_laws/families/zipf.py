"""The Zipf, or zeta, family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import INT64_MAX, LARGEST, Range
from ..._compiler.control import by_cases, where_rare
from ..._compiler.lanes import I64, Lanes, constant, floor, fma, maximum, minimum, where
from ..._engine.law import Moments
from ..._math.scalar.densities import zipf_log_mass
from ..._math.scalar.series import LOG_COUNT_LIMIT, zipf_quantile, zipf_tail
from ..._math.simd.elementary import exp, expm1, log, log1p_regular
from ..._math.simd.probability import UNDERFLOWING, Probability
from ..._tables import shape_quantiles
from ..base.count_family import CountFamily, rounded
from ..base.distribution import IntegerValued
from ..base.exact_law import ExactLaw
from ..base.location_scale import Ends, Operand

# Beyond this count the steps are so fine that ever more lanes would fall back for rounding alone,
# so the formula decides. Next to a step it may then differ from the search. The value is a
# heuristic.
_UNRESOLVED_COUNT = 2.0**32
# A `u * total` this close to the step after count 1 or 2 falls back. The margin is a heuristic, 64
# ULP of 1, to cover the errors of `total` and of the product.
_STEP_MARGIN = 2.0**-46
# The midpoint rule's corrections are a series in (a + 1) / middle. From this ratio up, a heuristic,
# it is not trusted.
_LARGEST_RATIO = 3
_LARGEST_CONVERTIBLE = 2.0**63 - 1024  # This is the largest double that an int64 holds.


class _ZipfLaw(ExactLaw):
    """F(k) is the sum of j^-a up to k, over `total`, the same sum up to 2^63 - 1.

    It has no closed form, and its tail is too heavy to sum mass by mass.
    """

    integer = unbounded = exact_steps = True
    cost = 5.0
    exact_tail, exact_quantile = zipf_tail, zipf_quantile
    exact_log_density = zipf_log_mass

    def fast_quantile(self, p: Probability, exponent: Lanes) -> tuple[Lanes, Lanes]:
        """Return the count, and the mask of the lanes that are too near a step to be sure.

        Counts 1 and 2 are found by comparing `u * total` with the partial sums, and larger ones by
        inverting an integral. `total` is zeta(a) less the integral from 2^63 up. Both have a pole
        at a = 1, so the table holds `zeta(a) - 1 / (a - 1)`, and the poles cancel exactly. An
        exponent beyond the table falls back unless the count is 1 or 2.
        """
        a = minimum(exponent, shape_quantiles.ZETA.axes[0].high)
        unused_axis = constant(0.0)  # The table's second variable is a dummy.
        excess, zeta_less_pole = a - 1, shape_quantiles.ZETA.at(a, unused_axis)
        limit_term = expm1(excess * -LOG_COUNT_LIMIT)
        total = zeta_less_pole - limit_term / excess
        past_one = fma(p.lower, total, -1)

        def from_two_up() -> tuple[Lanes, Lanes]:
            """Return the count and its mask, for a `u` beyond the first step.

            The sum beyond `k` is nearly the integral of x^-a from `middle = k + 1/2` to 2^63.
            Setting that to `(1 - u) total` gives `power = middle^(1 - a)`. The midpoint rule's
            first correction then moves `middle` by `a / (24 middle)`.
            """
            # Near a = 1 the power is close to 1, and only its difference from 1 has the digits.
            # Below a power of 1/2 it is the other way round.
            power_less_one = excess * fma(-p.lower, total, zeta_less_pole)
            power = fma(excess * total, p.upper, exp(excess * -LOG_COUNT_LIMIT))
            is_near = power_less_one > -0.5
            log_power = where(is_near, log1p_regular(maximum(power_less_one, -0.5)), log(power))
            middle = exp(minimum(log_power / -excess, LOG_COUNT_LIMIT))
            ratio = (a + 1) / middle
            # The first term allows for the next correction, and the second for rounding. Their
            # factors are heuristics, which the tests hold to the exact search.
            error_estimate = fma(ratio * ratio, ratio * 0.005, middle * 1e-12)
            shifted = middle - a / (24 * middle) + 0.5
            is_valid = (ratio < _LARGEST_RATIO) & (power > UNDERFLOWING) & (exponent == a)
            # `rounded` floors `whole_part + shifted`, and marks the lanes that are not valid or are
            # within the error of a step.
            whole_part = constant(0.0)
            count, near_step = rounded(whole_part, shifted, error_estimate, is_valid)
            is_far = (middle > _UNRESOLVED_COUNT) & is_valid
            count = where(is_far, minimum(floor(shifted), _LARGEST_CONVERTIBLE).to(I64), count)
            past_two = past_one - exp(a * -math.log(2))
            needs_fallback = where(past_two < 0, False, near_step & ~is_far)
            return where(past_two < 0, 2, count), needs_fallback | (abs(past_two) < _STEP_MARGIN)

        # Up to the first step the count is 1, with no fallback.
        count, needs_fallback = by_cases(
            past_one > 0, from_two_up, lambda: (constant(1), constant(False)), p.lower.width
        )
        return count, needs_fallback | (abs(past_one) < _STEP_MARGIN)

    def quantile(self, p: Probability, a: Lanes) -> Lanes:
        # `searched` runs `exact_quantile`, for the lanes that need the fallback.
        return where_rare(*self.fast_quantile(p, a), lambda: self.searched(p, a))

    def moments(self, a: np.ndarray) -> Moments:
        """Return the moments of the law with no limit to the count, which are ratios of zetas."""
        from scipy.special import zetac

        # Each sum is without its first term, which is all that would cancel.
        total, first, second = (np.where(a > j + 1, zetac(a - j), math.inf) for j in range(3))
        spread = (second - 2 * first + total) + (second * total - first * first)
        unit = 1 / (1 + total)
        return Moments(mean=(1 + first) * unit, spread=np.where(a > 3, spread, math.inf), unit=unit)

    def tail_index(self, a: np.ndarray) -> np.ndarray:
        return a - 1

    def support(self, a: Operand) -> Ends:
        return 1, INT64_MAX


class Zipf(IntegerValued, CountFamily):
    r"""The Zipf, or zeta, distribution, a power law on the integers from 1 up.

    With exponent `a` and Riemann's zeta function ζ, the mass function is

    .. math:: P(k) = k^{-a} / ζ(a).

    ========  ======================================================================================
    support   :math:`k = 1, 2, 3, …`
    mean      :math:`ζ(a - 1) / ζ(a)` if :math:`a > 2`, and otherwise infinite
    variance  :math:`ζ(a - 2) / ζ(a) - [ζ(a - 1) / ζ(a)]^2` if :math:`a > 3`, and otherwise infinite
    NumPy     ``rng.zipf(a)``
    SciPy     ``stats.zipf(a)``
    ========  ======================================================================================

    Parameters
    ----------
    a : array_like
        The exponent of the masses, finite and greater than 1.

    Raises
    ------
    ValueError
        If `a` is out of its range.
    TypeError
        If `a` is not a real number or an array of them.

    See Also
    --------
    Pareto : The continuous power law. Its `shape` corresponds to ``a - 1``.
    Discrete : Any weights on a finite set, such as ranks with an exponent of 1 or less.
    Generator.zipf : The same draws, by NumPy's name.

    Notes
    -----
    As in NumPy, the law is conditioned on the count fitting an int64, which matters only near
    `a` = 1. The part that is cut off has probability 2.5e-10 at `a` = 1.5, 0.012 at 1.1 and 0.64 at
    1.01. The draws, masses and CDF are those of the conditioned law, and so differ there from
    SciPy's. The mean and variance are those of the table above.

    A draw is the least count at which the CDF reaches one uniform :math:`u`. Counts of 1 and 2 are
    found from their masses. Larger ones come from inverting the integral that approximates the
    tail's sum, with a correction.

    A uniform that is too near a step of the CDF for these formulas is settled by a search of the
    CDF itself. So the count is exact unless :math:`u` is within rounding of a step. Above
    :math:`2^{32}` the steps are so close that the formula alone decides, and the last digits of a
    huge count may be off. See :doc:`/methods`.

    Examples
    --------
    >>> rank = fi.Zipf(a=1.5)
    >>> rank.sample(8, rng=1)
    array([ 1, 14,  1,  1,  7,  1,  7,  7])
    >>> rank.ppf([0.1, 0.5, 0.9])
    array([ 1,  2, 59])

    For a finite number of ranks, as in ``stats.zipfian``, truncate the law.

    >>> rank.truncate(high=10).sample(8, rng=1)
    array([1, 4, 1, 1, 3, 1, 3, 3])
    """

    _law = _ZipfLaw()
    _ranges = {"a": Range(math.nextafter(1, 2), LARGEST, "finite and greater than 1")}

    def __init__(self, a: ArrayLike) -> None:
        super().__init__(a)
