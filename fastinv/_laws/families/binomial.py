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
    r"""The binomial distribution, of the number of successes in `n` independent trials.

    If each trial succeeds with probability `p`, the mass function is

    .. math:: P(k) = \binom{n}{k} p^k (1 - p)^{n-k}.

    ========  ======================
    support   :math:`k = 0, 1, …, n`
    mean      :math:`n p`
    variance  :math:`n p (1 - p)`
    NumPy     ``rng.binomial(n, p)``
    SciPy     ``stats.binom(n, p)``
    ========  ======================

    Parameters
    ----------
    n : array_like
        The number of trials, an integer from 0 to ``2**63 - 1``. A float such as 10.0 is accepted.
        A fraction is refused, where NumPy drops the fractional part.
    p : array_like
        The probability of a success, from 0 to 1.

    Raises
    ------
    ValueError
        If a parameter is out of its range, `n` is not whole, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Bernoulli : The case of one trial.
    Hypergeometric : The count when sampling without replacement.
    Poisson : The limit of many trials with a small `p`.
    Generator.multinomial : Trials with more than two outcomes.
    Generator.binomial : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the least count at which the CDF reaches one uniform :math:`u`. The rarer of successes
    and failures is counted. If its mean is at most 20, the masses are summed from 0. Otherwise the
    count comes from the normal quantile with a Cornish–Fisher correction, so the time does not grow
    with `n`.

    A uniform that is too near a step of the CDF for these formulas is settled by a search of the
    CDF itself. So the count is exact unless :math:`u` is within rounding of a step. See
    :doc:`/methods`.

    Examples
    --------
    >>> successes = fi.Binomial(n=10, p=0.3)
    >>> successes.sample(8, rng=1)
    array([2, 4, 2, 2, 4, 2, 4, 4])
    >>> successes.ppf([0.1, 0.5, 0.9])
    array([1, 3, 5])
    >>> successes.pmf([0, 3, 6]).round(3)
    array([0.028, 0.267, 0.037])
    """

    _law = _BinomialLaw()
    _ranges = {
        "n": Range(0, INT64_MAX, "an integer from 0 to 2**63 - 1", integer=True),
        "p": PROBABILITY,
    }

    def __init__(self, n: ArrayLike, p: ArrayLike) -> None:
        super().__init__(n, p)
