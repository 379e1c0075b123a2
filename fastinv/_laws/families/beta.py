"""The beta family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import POSITIVE
from ..._compiler.lanes import Lanes
from ..._engine.law import Moments
from ..._math.scalar.beta import beta_quantile, beta_tail
from ..._math.scalar.densities import beta_log_density
from ..._math.simd.probability import Probability
from ..._tables import shape_quantiles
from ..base.distribution import RealValued
from ..base.location_scale import Ends, Operand
from ..base.searched_family import SearchedFamily, SearchedLaw


class _BetaLaw(SearchedLaw):
    """F(x) = I_x(a, b), the regularized incomplete beta function, which has no closed inverse.

    The fast quantile reads the polynomial tables that ship with the package. Far tails and extreme
    shapes fall back to the iteration in `_math/scalar/beta.py`.
    """

    exact_tail, exact_quantile = beta_tail, beta_quantile
    exact_log_density = beta_log_density
    cost = 6.0

    def fast_quantile(self, p: Probability, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
        # The second result is 1 - x.
        x, _, needs_fallback = shape_quantiles.beta(p, a, b)
        return x, needs_fallback

    def moments(self, a: np.ndarray, b: np.ndarray) -> Moments:
        # The variance is mean (1 - mean) / (a + b + 1). The shapes are halved if their sum
        # overflows.
        shrink = np.where(a + b < np.inf, 1.0, 0.5)
        total = a * shrink + b * shrink
        mean, rest = a * shrink / total, b * shrink / total
        return Moments(mean, spread=mean * rest * shrink, unit=1 / np.sqrt(total + shrink))

    def support(self, a: Operand, b: Operand) -> Ends:
        return 0.0, 1.0


class Beta(RealValued, SearchedFamily):
    r"""The beta distribution, of proportions between 0 and 1.

    With shapes `a` and `b`, and the beta function B, the density is

    .. math:: f(x) = x^{a-1} (1 - x)^{b-1} / B(a, b).

    ========  =====================================
    support   :math:`0 ≤ x ≤ 1`
    mean      :math:`a / (a + b)`
    variance  :math:`a b / [(a + b)^2 (a + b + 1)]`
    NumPy     ``rng.beta(a, b)``
    SciPy     ``stats.beta(a, b)``
    ========  =====================================

    Parameters
    ----------
    a, b : array_like
        Finite and greater than 0. A larger `a` moves the mass toward 1, and a larger `b` toward 0.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Power : The case of `b` = 1.
    Uniform : The case of `a` = `b` = 1.
    Generator.dirichlet : Several proportions that sum to 1.
    Generator.beta : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile of one uniform :math:`u`. It is read from polynomial tables that ship
    with fastinv, so every draw can have its own parameters, with no set-up and no rejection. Far
    tails and extreme shapes, such as both over 2e7, are found by a slower search. The quantile
    :math:`x` at :math:`u` satisfies :math:`|F(x) - u| ≤ 10^{-10} \min(u, 1 - u)`, where :math:`F`
    is the CDF. Where doubles are too far apart for that, it is one of the nearest doubles. See
    :doc:`/methods`.

    With small shapes, much of the mass lies so near an end that draws round to exactly 0 or 1. A
    third of the draws of ``Beta(0.01, 0.01)`` are 1. If you need ``1 - x`` accurately, draw it from
    ``Beta(b, a)``.

    Examples
    --------
    >>> share = fi.Beta(a=2, b=5)
    >>> share.sample(4, rng=1).round(3)
    array([0.171, 0.421, 0.141, 0.162])
    >>> share.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.093, 0.264, 0.51 ])

    Shift and scale the law for another interval, here from 10 to 30.

    >>> (10 + 20 * share).sample(4, rng=1).round(2)
    array([13.42, 18.41, 12.83, 13.23])
    """

    _law = _BetaLaw()
    _ranges = {"a": POSITIVE, "b": POSITIVE}

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        super().__init__(a, b)
