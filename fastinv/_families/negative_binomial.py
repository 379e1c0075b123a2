from __future__ import annotations

import math

from numpy.typing import ArrayLike

from .._checks import INT64_MAX, POSITIVE, Range
from .._core.count_family import CountFamily, CountLaw, Cumulants, Recurrence
from .._core.distribution import IntegerValued
from .._core.method import Rule
from .._core.supports import Ends, Operand
from .._simd.elementary import log
from .._simd.lanes import Lanes, fma, where
from .._special.counts import negative_binomial_quantile, negative_binomial_tail


class _NegativeBinomialLaw(CountLaw):
    unbounded = True
    cost = 200.0  # a small n and p leave most draws to the exact search
    exact_tail, exact_quantile = negative_binomial_tail, negative_binomial_quantile

    def recurrence(self, n: Lanes, chance: Lanes) -> Recurrence:
        return Recurrence(n * log(chance), 1 - chance, (n - 1) * (1 - chance))

    def cumulants(self, n: Lanes, chance: Lanes) -> Cumulants:
        trials = n / chance
        mean = trials - n
        # mean = n / chance - n, with what the division and the subtraction rounded away
        mean_rest = fma(-trials, chance, n) / chance + ((trials - mean) - n)
        odds = (1 - chance) / chance
        variance = n * odds / chance
        return Cumulants(mean, mean_rest, variance, fma(odds, 2, 1), fma(odds / chance, 6, 1))

    def support(self, n: Operand, chance: Operand) -> Ends:
        return 0, where(chance == 1, 0, INT64_MAX)


class NegativeBinomial(IntegerValued, CountFamily):
    """The number of failures before success number `n`, each success having probability `p`.

    `P(k) = comb(k + n - 1, k) * p**n * (1 - p)**k`.

    Parameters
    ----------
    n : array_like
        Finite and greater than 0.
    p : array_like
        Greater than 0 and at most 1, with `(2 n + 80) (1 - p) / p` at most 9e18.

    Examples
    --------
    >>> fi.NegativeBinomial(5, 0.5).ppf([0.1, 0.5, 0.9])
    array([1, 4, 9])
    """

    _law = _NegativeBinomialLaw()
    _ranges = {"n": POSITIVE, "p": Range(math.ulp(0), 1.0, "greater than 0 and at most 1")}
    _rule = Rule(
        "(2 n + 80) (1 - p) / p must be at most 9e18, so that draws fit an int64",
        lambda n, p: (2.0 * n + 80) * (1 - p) <= 9e18 * p,
    )

    def __init__(self, n: ArrayLike, p: ArrayLike) -> None:
        super().__init__(n, p)
