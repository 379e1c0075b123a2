"""The hypergeometric family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
`Cumulants`, `third` and `fourth` are divided by the variance. A *walk* finds a quantile by summing
the masses from the first.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import Range, Rule
from ..._compiler.control import where_rare
from ..._compiler.lanes import F64, I32, Lanes, clamp, maximum, minimum, where
from ..._compiler.memory import Memory
from ..._engine.law import Moments
from ..._math.scalar.densities import hypergeometric_log_mass
from ..._math.scalar.hypergeometric import hypergeometric_quantile, hypergeometric_tail
from ..._math.simd.elementary import exp, log1p_regular, polynomial
from ..._math.simd.probability import Mirrored, Probability
from ..base.count_family import (
    WALKED_MEAN,
    CanonicalForm,
    CountFamily,
    CountLaw,
    Cumulants,
    Recurrence,
)
from ..base.distribution import IntegerValued
from ..base.location_scale import Ends, Operand

MOST_ITEMS = 10**9 - 1  # NumPy's limit
_ITEMS = Range(0, MOST_ITEMS, "an integer from 0 to 10**9 - 1", integer=True)
# Up to this argument the remainder of Stirling's formula is tabulated. Above it, the four terms of
# the series in `_STIRLING` omit less than 1e-14.
_TABULATED = 16
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)


def _stirling_rest(z: Lanes) -> Lanes:
    """Return `log(Gamma(z))` less Stirling's formula, for a whole `z` from 1 up."""
    remainders = [
        math.log(math.factorial(k - 1) / k ** (k - 0.5) / math.sqrt(math.tau)) + k
        for k in range(1, _TABULATED + 1)
    ]
    table, inverse = Memory.of_constants("stirling", remainders), 1 / z
    series = inverse * polynomial(inverse * inverse, _STIRLING)
    return where_rare(
        series,
        z <= _TABULATED,
        lambda: table.gather((clamp(z, 1.0, _TABULATED) - 1).to(I32)),
        likely=None,  # Neither case is rare, so the branch gets no hint.
    )


class _HypergeometricLaw(CountLaw):
    """F(k) is a sum of masses, with no closed form.

    `CountLaw` finds the quantile: it sums the masses by `recurrence` for a small mean, and corrects
    the normal quantile by `cumulants` for a large one. Those two, and `is_walked`, take the
    parameters that `canonical_form` returns: `few` items are drawn from `total`, of which `rare`
    count.
    """

    cost = 15.0
    # A cumulative table takes one exact tail for each count, and here each is a long sum.
    # So its length has a lower limit than usual, which is a heuristic.
    most_tabulated = 2**11
    exact_tail, exact_quantile = hypergeometric_tail, hypergeometric_quantile
    exact_log_density = hypergeometric_log_mass

    def canonical_form(
        self, p: Probability, good: Lanes, bad: Lanes, taken: Lanes
    ) -> CanonicalForm:
        """Count the rarer kind of item, in the smaller of the sample and what it leaves.

        Each of the two exchanges reverses the order of the counts, and so mirrors `p`.
        """
        total = good + bad
        counts_bad, counts_left = good > bad, taken + taken > total
        rare, few = minimum(good, bad), minimum(taken, total - taken)

        def restored(count: Lanes) -> Lanes:
            in_sample = where(counts_left, rare - count, count)
            return where(counts_bad, taken - in_sample, in_sample)

        # The total is under 2e9, so each count fits an int32, which AVX2 can convert to a double.
        params = tuple(x.to(I32).to(F64) for x in (rare, few, total))
        return CanonicalForm(Mirrored(p, counts_bad ^ counts_left), params, restored)

    def is_walked(self, rare: Lanes, few: Lanes, total: Lanes) -> Lanes:
        return rare * few <= WALKED_MEAN * total

    def recurrence(self, rare: Lanes, few: Lanes, total: Lanes) -> Recurrence:
        """Return P(0) and the ratio P(k) / P(k - 1), where `inverse(0)` is 1 / k.

        P(0) is `(total - rare)! (total - few)! / (total! (total - rare - few)!)`.
        """
        # Stirling's formula for the four factorials is grouped so that no term is much over the
        # mean, and so little cancels.
        whole, rest = total + 1, total - rare - few
        log_first = (
            (rest + 0.5) * log1p_regular(rare * few / (whole * (rest + 1)))
            + (few * log1p_regular(-rare / whole) + rare * log1p_regular(-few / whole))
            + (_stirling_rest(whole - rare) - _stirling_rest(whole))
            + (_stirling_rest(whole - few) - _stirling_rest(rest + 1))
        )
        # The floor keeps `exp` on its quick path, which ends near -707. So small a P(0) is never
        # summed from.
        return Recurrence(
            exp(maximum(log_first, -700.0)),
            lambda k, inverse: (rare + 1 - k) * (few + 1 - k) * inverse(0) / (rest + k),
        )

    def cumulants(self, rare: Lanes, few: Lanes, total: Lanes) -> Cumulants:
        kinds, parts = rare * (total - rare), few * (total - few)
        variance = kinds * parts / (total * total * (total - 1))
        third = (total - 2 * rare) * (total - 2 * few) / (total * (total - 2))
        fourth = total * (total + 1) - 6 * (kinds + parts) + 6 * (5 * total - 6) * variance
        # The mean's rounding, under 1e-7, is within what the expansion allows.
        mean = rare * few / total
        return Cumulants(
            mean,
            mean_rest=0.0,
            variance=variance,
            third=third,
            fourth=fourth / ((total - 2) * (total - 3)),
        )

    def moments(self, good: np.ndarray, bad: np.ndarray, taken: np.ndarray) -> Moments:
        total = good + bad
        mean = good * taken / total
        return Moments(mean, spread=mean * (bad / total) * (total - taken) / (total - 1))

    def support(self, good: Operand, bad: Operand, taken: Operand) -> Ends:
        return maximum(taken - bad, 0), minimum(good, taken)


class Hypergeometric(IntegerValued, CountFamily):
    r"""The hypergeometric distribution, of the good items in a sample without replacement.

    With `ngood` g, `nbad` b, `nsample` n and :math:`N = g + b` items in all, the mass function is

    .. math:: P(k) = \binom{g}{k} \binom{b}{n - k} / \binom{N}{n}.

    ========  ==============================================================
    support   the integers from :math:`\max(0, n - b)` to :math:`\min(n, g)`
    mean      :math:`n g / N`
    variance  :math:`n g b (N - n) / [N^2 (N - 1)]`
    NumPy     ``rng.hypergeometric(ngood, nbad, nsample)``
    SciPy     ``stats.hypergeom(ngood + nbad, ngood, nsample)``
    ========  ==============================================================

    Parameters
    ----------
    ngood, nbad : array_like
        The numbers of good and bad items, integers from 0 to ``10**9 - 1``, as in NumPy.
    nsample : array_like
        The number of items drawn, an integer from 0 to ``ngood + nbad``.

    Raises
    ------
    ValueError
        If a parameter is out of its range or not whole, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Binomial : The count when sampling with replacement.
    Generator.multivariate_hypergeometric : Items of more than two kinds.
    Generator.hypergeometric : The same draws, by NumPy's name.

    Notes
    -----
    The parameters are NumPy's. SciPy's differ: its first is the total number of items.

    A draw is the least count at which the CDF reaches one uniform :math:`u`. By symmetry, it is
    enough to count the rarer kind of item, in the smaller of the sample and the remainder. If that
    count's mean is at most 20, the masses are summed from 0. Otherwise it comes from the normal
    quantile with a Cornish–Fisher correction.

    A uniform that is too near a step of the CDF for these formulas is settled by a search of the
    CDF itself. So the count is exact unless :math:`u` is within rounding of a step. See
    :doc:`/methods`.

    Examples
    --------
    >>> good = fi.Hypergeometric(ngood=30, nbad=70, nsample=10)
    >>> good.sample(8, rng=1)
    array([2, 4, 2, 2, 4, 2, 4, 4])
    >>> good.ppf([0.1, 0.5, 0.9])
    array([1, 3, 5])
    >>> good.pmf([0, 3, 6]).round(3)
    array([0.023, 0.281, 0.031])
    """

    _law = _HypergeometricLaw()
    _ranges = {
        "ngood": _ITEMS,
        "nbad": _ITEMS,
        "nsample": Range(0, 2 * MOST_ITEMS, "an integer from 0 to ngood + nbad", integer=True),
    }
    _rule = Rule(
        "nsample must be at most ngood + nbad", lambda good, bad, taken: taken <= good + bad
    )

    def __init__(self, ngood: ArrayLike, nbad: ArrayLike, nsample: ArrayLike) -> None:
        super().__init__(ngood, nbad, nsample)
