"""The negative binomial family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. `panjer(log P(0), a, b)` is the recurrence `P(k) / P(k - 1) = a + b / k`. In `Cumulants`,
`third` and `fourth` are divided by the variance.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import INT64_MAX, POSITIVE, POSITIVE_PROBABILITY, Rule
from ..._compiler.control import by_cases
from ..._compiler.lanes import Lanes, fma, minimum, where
from ..._engine.law import Moments
from ..._math.scalar.counts import negative_binomial_quantile, negative_binomial_tail
from ..._math.scalar.densities import negative_binomial_log_mass
from ..._math.simd.elementary import log, log1p_regular
from ..._math.simd.probability import Probability
from ..._tables import shape_quantiles
from ..base.count_family import (
    CountFamily,
    CountLaw,
    Cumulants,
    Recurrence,
    count_from_gamma,
    panjer,
)
from ..base.distribution import IntegerValued
from ..base.location_scale import Ends, Operand

# Below this `n * chance**2` the gamma approximation is used. For a small chance its error grows as
# n chance^3, and the normal's falls as 1 / (n chance), so that product decides which is less. The
# value is a heuristic, and only changes how many lanes fall back.
_GAMMA_LIMIT = 9


class _NegativeBinomialLaw(CountLaw):
    """F(k) = I_chance(n, k + 1), where I is the regularized incomplete beta function.

    `CountLaw` finds the quantile, by `recurrence` for a small mean and `expansion` for a large one.
    """

    unbounded = True
    cost = 20.0
    exact_tail, exact_quantile = negative_binomial_tail, negative_binomial_quantile
    exact_log_density = negative_binomial_log_mass

    def recurrence(self, n: Lanes, chance: Lanes) -> Recurrence:
        """Return P(0) = chance^n and the ratio P(k) / P(k - 1) = (1 - chance) (n - 1 + k) / k."""
        return panjer(n * log(chance), 1 - chance, (n - 1) * (1 - chance))

    def cumulants(self, n: Lanes, chance: Lanes) -> Cumulants:
        trials = n / chance
        mean = trials - n
        # This is what the division and the subtraction rounded away from n / chance - n.
        mean_rest = fma(-trials, chance, n) / chance + ((trials - mean) - n)
        odds = (1 - chance) / chance
        variance = n * odds / chance
        return Cumulants(
            mean, mean_rest, variance, third=fma(odds, 2, 1), fourth=fma(odds / chance, 6, 1)
        )

    def expansion(self, p: Probability, n: Lanes, chance: Lanes) -> tuple[Lanes, Lanes]:
        """Return the count for a large mean, and the mask `needs_fallback`.

        A skewed law is close to a gamma of shape `n` and rate `-log(1 - chance)`. Any other takes
        the corrected normal quantile.
        """

        def from_the_gamma() -> tuple[Lanes, Lanes]:
            # The cap, a heuristic, keeps the logarithm finite at a chance of 1.
            rate = -log1p_regular(-minimum(chance, 0.999))
            return count_from_gamma(shape_quantiles.gamma(p, n), n, rate)

        normal = super().expansion
        is_skewed = n * chance * chance < _GAMMA_LIMIT
        return by_cases(is_skewed, from_the_gamma, lambda: normal(p, n, chance), p.lower.width)

    def moments(self, n: np.ndarray, chance: np.ndarray) -> Moments:
        mean = n * (1 - chance) / chance
        return Moments(mean, spread=mean / chance)

    def support(self, n: Operand, chance: Operand) -> Ends:
        return 0, where(chance == 1, 0, INT64_MAX)


class NegativeBinomial(IntegerValued, CountFamily):
    r"""The negative binomial distribution, of the number of failures before success number `n`.

    If each trial succeeds with probability `p`, the mass function is

    .. math:: P(k) = \binom{k + n - 1}{k} p^n (1 - p)^k.

    For an `n` that is not whole, the binomial coefficient is :math:`Γ(k + n) / [k! Γ(n)]`.

    ========  ===============================
    support   :math:`k = 0, 1, 2, …`
    mean      :math:`n (1 - p) / p`
    variance  :math:`n (1 - p) / p^2`
    NumPy     ``rng.negative_binomial(n, p)``
    SciPy     ``stats.nbinom(n, p)``
    ========  ===============================

    Parameters
    ----------
    n : array_like
        The number of successes, finite and greater than 0. It need not be whole.
    p : array_like
        The probability of a success, greater than 0 and at most 1. So that every draw fits an
        int64, ``(2 * n + 80) * (1 - p) / p`` must be at most 9e18.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Geometric : The case of `n` = 1, but counting the success too, so from 1.
    Poisson : The limit of a large `n` with a fixed mean.
    Generator.negative_binomial : The same draws, by NumPy's name.

    Notes
    -----
    As in NumPy and SciPy, only the failures are counted. Some texts count all the trials, which
    adds `n`, and some exchange `p` and ``1 - p``.

    A draw is the least count at which the CDF reaches one uniform :math:`u`. For a mean up to 20,
    the masses are summed from 0. Otherwise the count comes from a corrected gamma quantile if the
    law is very skewed, and from the normal quantile with a Cornish–Fisher correction if it is not.

    A uniform that is too near a step of the CDF for these formulas is settled by a search of the
    CDF itself. So the count is exact unless :math:`u` is within rounding of a step. See
    :doc:`/methods`.

    Examples
    --------
    >>> failures = fi.NegativeBinomial(n=5, p=0.5)
    >>> failures.sample(8, rng=1)
    array([3, 7, 2, 3, 6, 2, 6, 6])
    >>> failures.ppf([0.1, 0.5, 0.9])
    array([1, 4, 9])

    For overdispersed counts with mean `mu` and variance ``mu + mu**2 / n``, convert to `p`.

    >>> mu, n = 10, 2.5
    >>> counts = fi.NegativeBinomial(n, p=n / (n + mu))
    >>> print(counts.mean().round(3), counts.var().round(3))
    10.0 50.0
    """

    _law = _NegativeBinomialLaw()
    _ranges = {"n": POSITIVE, "p": POSITIVE_PROBABILITY}
    # For a small p a draw is about a gamma of shape n times (1 - p) / p. By Chernoff's bound, that
    # gamma passes 2 n + 80 with probability under e^-40, which is less than the least uniform.
    _rule = Rule(
        "(2 n + 80) (1 - p) / p must be at most 9e18, so that draws fit an int64",
        lambda n, p: (2.0 * n + 80) * (1 - p) <= 9e18 * p,
    )

    def __init__(self, n: ArrayLike, p: ArrayLike) -> None:
        super().__init__(n, p)
