"""The binomial family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share.
`panjer(log P(0), a, b)` is the recurrence `P(k) / P(k - 1) = a + b / k`. In `Cumulants`, `third`
and `fourth` are divided by the variance.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import INT64_MAX, PROBABILITY, Range
from ..._compiler.lanes import F64, Lanes, fma, minimum, where
from ..._engine.law import Moments
from ..._math.scalar.counts import binomial_quantile, binomial_tail
from ..._math.scalar.densities import binomial_log_mass
from ..._math.simd.elementary import log1p_regular
from ..._math.simd.probability import Mirrored, Probability
from ..base.count_family import CanonicalForm, CountFamily, CountLaw, Cumulants, Recurrence, panjer
from ..base.distribution import IntegerValued
from ..base.location_scale import Ends, Operand


class _BinomialLaw(CountLaw):
    """F(k) = 1 - I_chance(k + 1, n - k), where I is the regularized incomplete beta function.

    `CountLaw` finds the quantile: it sums the masses by `recurrence` for a small mean, and corrects
    the normal quantile by `cumulants` for a large one.
    """

    exact_tail, exact_quantile = binomial_tail, binomial_quantile
    exact_log_density = binomial_log_mass

    def canonical_form(self, p: Probability, n: Lanes, chance: Lanes) -> CanonicalForm:
        """Count whichever of successes and failures is the rarer, so that the skew is positive."""
        flip, params = chance > 0.5, (n, minimum(chance, 1 - chance))
        # `Mirrored` is 1 - u in the flipped lanes, and the function maps the count back.
        return CanonicalForm(Mirrored(p, flip), params, lambda count: where(flip, n - count, count))

    def recurrence(self, n: Lanes, chance: Lanes) -> Recurrence:
        """Return P(0) = (1 - chance)^n and the ratio P(k) / P(k - 1) = odds (n + 1 - k) / k."""
        trials, odds = n.to(F64), chance / (1 - chance)
        return panjer(trials * log1p_regular(-chance), -odds, (trials + 1) * odds)

    def cumulants(self, n: Lanes, chance: Lanes) -> Cumulants:
        # `n` is split into two exact doubles, and `mean_rest` is what the product rounds away,
        # since a mean past 2^53 must still be right to a fraction of a count. Without its low 10
        # bits, a count of 63 bits fits a double's 53.
        rest = where(n < 2**53, 0, n & 1023)
        trials = (n - rest).to(F64)
        mean, trial_variance = trials * chance, chance * (1 - chance)
        mean_rest = fma(rest.to(F64), chance, fma(trials, chance, -mean))
        variance = n.to(F64) * trial_variance
        return Cumulants(
            mean, mean_rest, variance, third=fma(chance, -2, 1), fourth=fma(trial_variance, -6, 1)
        )

    def moments(self, n: np.ndarray, chance: np.ndarray) -> Moments:
        return Moments(mean=n * chance, spread=n * chance * (1 - chance))

    def support(self, n: Operand, chance: Operand) -> Ends:
        return where(chance == 1, n, 0), where(chance == 0, 0, n)


class Binomial(IntegerValued, CountFamily):
    """The number of successes in `n` trials, each with probability `p`.

    `P(k) = comb(n, k) * p**k * (1 - p)**(n - k)`.

    Parameters
    ----------
    n : array_like
        An integer from 0 to 2**63 - 1.
    p : array_like
        From 0 to 1.

    Examples
    --------
    >>> fi.Binomial(10, 0.3).ppf([0.1, 0.5, 0.9])
    array([1, 3, 5])
    """

    _law = _BinomialLaw()
    _ranges = {
        "n": Range(0, INT64_MAX, "an integer from 0 to 2**63 - 1", integer=True),
        "p": PROBABILITY,
    }

    def __init__(self, n: ArrayLike, p: ArrayLike) -> None:
        super().__init__(n, p)
