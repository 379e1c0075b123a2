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
    """The density proportional to `x ** (a - 1) * (1 - x) ** (b - 1)` on [0, 1].

    Parameters
    ----------
    a, b : array_like
        Finite and greater than 0.

    Examples
    --------
    >>> fi.Beta(2, 5).ppf([0.1, 0.5, 0.9]).round(3)
    array([0.093, 0.264, 0.51 ])
    """

    _law = _BetaLaw()
    _ranges = {"a": POSITIVE, "b": POSITIVE}

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        super().__init__(a, b)
