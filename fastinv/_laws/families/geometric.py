"""The geometric family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. `from_hazard(h)` is the probability `1 - exp(-h)`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import INT64_MAX, POSITIVE_PROBABILITY
from ..._compiler.lanes import F64, I64, Lanes, ceil, clamp, where
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import log, log1p
from ..._math.simd.probability import Probability, from_hazard
from ..base.distribution import IntegerValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand

# A `u` that is on a step, such as 0.75 for a fair coin, makes the ratio of logarithms a whole
# number. Shrinking it by a few ULP keeps its rounding errors from carrying it to the next count.
_SHRINK = 1 - 2.0**-50
_LARGEST_CONVERTIBLE = 2.0**63 - 1024  # This is the largest double that an int64 holds.


class _GeometricLaw(Law):
    """F(k) = 1 - (1 - chance)^k, and the quantile is ceil(log(1 - u) / log(1 - chance)).

    Neither difference from 1 is formed, so a tiny `u` or `chance` keeps its digits.
    """

    integer = unbounded = exact_steps = True

    def quantile(self, p: Probability, chance: Lanes) -> Lanes:
        trials = ceil(p.log_upper * (_SHRINK / log1p(-chance)))
        # `where` computes both sides, so the clamp keeps the conversion valid in every lane.
        return where(trials >= 2.0**63, INT64_MAX, clamp(trials, 1.0, _LARGEST_CONVERTIBLE).to(I64))

    def probability(self, x: Lanes, chance: Lanes) -> Probability:
        return from_hazard(x.to(F64) * -log1p(-chance))

    def log_density(self, x: Lanes, chance: Lanes) -> Lanes:
        return (x - 1).to(F64) * log1p(-chance) + log(chance)

    def moments(self, chance: np.ndarray) -> Moments:
        return Moments(mean=1 / chance, spread=1 - chance, unit=1 / chance)

    def support(self, chance: Operand) -> Ends:
        return 1, where(chance == 1, 1, INT64_MAX)


class Geometric(IntegerValued, Family):
    r"""The geometric distribution, of the number of trials up to and including the first success.

    If each trial succeeds with probability `p`, the mass function is

    .. math:: P(k) = p (1 - p)^{k-1}.

    ========  ======================
    support   :math:`k = 1, 2, 3, …`
    mean      :math:`1 / p`
    variance  :math:`(1 - p) / p^2`
    NumPy     ``rng.geometric(p)``
    SciPy     ``stats.geom(p)``
    ========  ======================

    Parameters
    ----------
    p : array_like
        The probability of a success, greater than 0 and at most 1.

    Raises
    ------
    ValueError
        If `p` is out of its range.
    TypeError
        If `p` is not a real number or an array of them.

    See Also
    --------
    NegativeBinomial : The number of failures, from 0, before success number `n`.
    Exponential : The waiting time when time is continuous.
    Generator.geometric : The same draws, by NumPy's name.

    Notes
    -----
    The count starts at 1, as in NumPy and SciPy. Some texts count only the failures, which start at
    0. That law is ``Geometric(p) - 1``.

    A draw is the quantile :math:`⌈\ln(1 - u) / \ln(1 - p)⌉` of one uniform :math:`u`. It is exact
    unless :math:`u` is within rounding of a step of the CDF. The ratio is a float64, so a huge
    count has only about 15 correct digits. As in NumPy, a draw beyond int64 becomes the largest
    int64, which can happen if `p` is under 4e-18. See :doc:`/methods`.

    Examples
    --------
    >>> trials = fi.Geometric(p=0.2)
    >>> trials.sample(8, rng=1)
    array([2, 8, 2, 2, 6, 2, 6, 6])
    >>> trials.ppf([0.1, 0.5, 0.9])
    array([ 1,  4, 11])

    These are the failures before each success.

    >>> (trials - 1).sample(8, rng=1)
    array([1, 7, 1, 1, 5, 1, 5, 5])
    """

    _law = _GeometricLaw()
    _ranges = {"p": POSITIVE_PROBABILITY}

    def __init__(self, p: ArrayLike) -> None:
        super().__init__(p)
