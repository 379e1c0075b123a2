"""The Bernoulli family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import PROBABILITY
from ..._compiler.lanes import I64, Lanes, where
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import log, log1p
from ..._math.simd.probability import Probability, Split
from ..base.distribution import IntegerValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand

# Rounding `1 - chance` moves it by up to 2^-54. Below this chance, a heuristic, that could be more
# than 2^-44 of the chance itself.
_RARE_CHANCE = 2.0**-10


class _BernoulliLaw(Law):
    """F(0) = 1 - chance, so the quantile is 1 if u > 1 - chance, and otherwise 0."""

    integer = True
    cost = 0.6

    def quantile(self, p: Probability, chance: Lanes) -> Lanes:
        # The step is at `1 - chance` as it rounds, which is what `cdf` returns. A rare event could
        # be lost in that rounding, so it is compared with the upper tail instead.
        return where(chance < _RARE_CHANCE, p.upper < chance, p.lower > 1 - chance).to(I64)

    def probability(self, x: Lanes, chance: Lanes) -> Probability:
        return Split(lower=1 - chance, upper=chance)

    def log_density(self, x: Lanes, chance: Lanes) -> Lanes:
        return where(x == 1, log(chance), log1p(-chance))

    def moments(self, chance: np.ndarray) -> Moments:
        return Moments(mean=chance, spread=chance * (1 - chance))

    def support(self, chance: Operand) -> Ends:
        return where(chance == 1, 1, 0), where(chance == 0, 0, 1)


class Bernoulli(IntegerValued, Family):
    r"""The Bernoulli distribution, which is 1 with probability `p`, and otherwise 0.

    The mass function is

    .. math:: P(0) = 1 - p, \quad P(1) = p.

    ========  ======================
    support   0 and 1
    mean      :math:`p`
    variance  :math:`p (1 - p)`
    NumPy     ``rng.binomial(1, p)``
    SciPy     ``stats.bernoulli(p)``
    ========  ======================

    Parameters
    ----------
    p : array_like
        The probability of a 1, from 0 to 1.

    Raises
    ------
    ValueError
        If `p` is out of its range.
    TypeError
        If `p` is not a real number or an array of them.

    See Also
    --------
    Binomial : The sum of `n` such draws.
    Geometric : The number of draws up to the first 1.
    Discrete : A choice among any values, with any weights.

    Notes
    -----
    A draw is 1 if its uniform :math:`u` exceeds :math:`1 - p`. Draws are integers, not booleans.
    The uniforms are :math:`2^{-52}` (2.2e-16) apart, so the chance of a 1 is `p` rounded to a
    multiple of that, and a `p` under 1.1e-16 never gives a 1. See :doc:`/methods`.

    Examples
    --------
    >>> coin = fi.Bernoulli(0.3)
    >>> coin.sample(8, rng=1)
    array([0, 1, 0, 0, 1, 0, 1, 1])
    >>> coin.ppf([0.1, 0.5, 0.9])
    array([0, 0, 1])

    Each draw can have its own probability.

    >>> fi.Bernoulli([0.01, 0.5, 0.99]).sample(rng=1)
    array([0, 1, 1])
    """

    _law = _BernoulliLaw()
    _ranges = {"p": PROBABILITY}

    def __init__(self, p: ArrayLike) -> None:
        super().__init__(p)
