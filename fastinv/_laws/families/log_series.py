"""The logarithmic series family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. A *walk* finds a quantile by summing the masses from the first.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import INT64_MAX, Range
from ..._compiler.lanes import F64, Lanes, constant, fma, maximum, where
from ..._engine.law import Moments
from ..._math.scalar.series import log_series_quantile, log_series_tail
from ..._math.simd.elementary import log, log1p_regular, log_regular
from ..._math.simd.probability import Probability
from ..._tables import shape_quantiles
from ..base.count_family import CanonicalForm, CountFamily, CountLaw, Recurrence, count_from_gamma
from ..base.distribution import IntegerValued
from ..base.location_scale import Ends, Operand

# Below this chance the masses are summed. It is a heuristic: they fall faster than chance^k, and
# 0.97^256 is 4e-4, so few draws outlast the 256 steps that `CountLaw` allows a sum.
_WALKED_CHANCE = 0.97


class _LogSeriesLaw(CountLaw):
    """F(k) is the sum of chance^j / j up to k, over -log(1 - chance), with no closed form.

    `CountLaw` finds the quantile, by `recurrence` or, for a chance near 1, by `expansion`.
    """

    unbounded = True
    exact_tail, exact_quantile = log_series_tail, log_series_quantile

    def canonical_form(self, p: Probability, chance: Lanes) -> CanonicalForm:
        """Shift the count to start at 0, and keep the chance above 0, where P(1) would be 0 / 0."""
        # Any tiny normal double would do as the floor, since the count is then always 1.
        return CanonicalForm(p, (maximum(chance, 1e-300),), lambda count: count + 1)

    def is_walked(self, chance: Lanes) -> Lanes:
        return chance < _WALKED_CHANCE

    def recurrence(self, chance: Lanes) -> Recurrence:
        """Return the first mass, and the ratio `chance k / (k + 1)` for the shifted count `k`."""
        first = chance / -log1p_regular(-chance)
        # `inverse(1)` is 1 / (k + 1).
        return Recurrence(first, lambda k, inverse: fma(-chance, inverse(1), chance))

    def expansion(self, p: Probability, chance: Lanes) -> tuple[Lanes, Lanes]:
        """Return the shifted count from a gamma quantile, and the mask `needs_fallback`.

        The law is the limit of a negative binomial as its shape goes to 0, given a count above 0,
        so it has the same approximation. At shape 0, `small_gamma(v, 0)` inverts the exponential
        integral E1, and `v` is the sum of `chance^j / j` beyond the count.
        """
        shape = constant(0.0)
        g = shape_quantiles.small_gamma(p.upper * -log1p_regular(-chance), shape)
        count, needs_fallback = count_from_gamma(g, shape, -log_regular(chance))
        return count - 1, needs_fallback | (count < 1)

    def log_density(self, x: Lanes, chance: Lanes) -> Lanes:
        return (x - 1).to(F64) * log(chance) - log(x.to(F64) * (-log1p_regular(-chance) / chance))

    def moments(self, chance: np.ndarray) -> Moments:
        total = -np.log1p(-chance)
        mean = chance / total / (1 - chance)
        # The variance over the squared mean is total / chance - 1. That cancels for a small chance,
        # where its Taylor series is used. Below 0.25, its 29 terms omit under 1e-18 of the sum.
        series = chance * np.polyval(1 / np.arange(30, 1, -1), chance)
        return Moments(mean, spread=np.where(chance < 0.25, series, total / chance - 1), unit=mean)

    def support(self, chance: Operand) -> Ends:
        return 1, where(chance == 0, 1, INT64_MAX)


class LogSeries(IntegerValued, CountFamily):
    r"""The logarithmic series distribution, a model of how many individuals a species has.

    With :math:`L = -\ln(1 - p)`, the mass function is

    .. math:: P(k) = p^k / (k L).

    ========  ===================================
    support   :math:`k = 1, 2, 3, …`
    mean      :math:`p / [(1 - p) L]`
    variance  :math:`p (L - p) / [(1 - p)^2 L^2]`
    NumPy     ``rng.logseries(p)``
    SciPy     ``stats.logser(p)``
    ========  ===================================

    Parameters
    ----------
    p : array_like
        At least 0 and less than 1. The tail lengthens as `p` nears 1, and 0 gives the constant 1.

    Raises
    ------
    ValueError
        If `p` is out of its range.
    TypeError
        If `p` is not a real number or an array of them.

    See Also
    --------
    Geometric : Counts from 1 whose masses fall by a constant ratio.
    Zipf : Counts from 1 whose masses fall as a power.
    Generator.logseries : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the least count at which the CDF reaches one uniform :math:`u`. For `p` under 0.97,
    the masses are summed from 1. Otherwise the count comes from a corrected gamma quantile.

    A uniform that is too near a step of the CDF for these formulas is settled by a search of the
    CDF itself. So the count is exact unless :math:`u` is within rounding of a step. See
    :doc:`/methods`.

    Examples
    --------
    >>> abundance = fi.LogSeries(p=0.9)
    >>> abundance.sample(8, rng=1)
    array([1, 6, 1, 1, 4, 1, 4, 4])
    >>> abundance.ppf([0.1, 0.5, 0.9])
    array([1, 2, 9])
    """

    _law = _LogSeriesLaw()
    _ranges = {"p": Range(0.0, math.nextafter(1, 0), "at least 0 and less than 1")}

    def __init__(self, p: ArrayLike) -> None:
        super().__init__(p)
