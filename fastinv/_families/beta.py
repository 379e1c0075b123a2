from __future__ import annotations

from numpy.typing import ArrayLike

from .._checks import POSITIVE
from .._core.distribution import RealValued
from .._core.searched_family import SearchedFamily, SearchedLaw
from .._core.supports import Ends, Operand
from .._simd.lanes import Lanes
from .._simd.probability import Probability
from .._special.beta import beta_quantile, beta_tail
from .._tables import quantiles


class _BetaLaw(SearchedLaw):
    exact_tail, exact_quantile = beta_tail, beta_quantile
    cost = 12.0

    def shortcut(self, p: Probability, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
        x, _, unsettled = quantiles.beta(p, a, b)
        return x, unsettled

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
    _table_worth = 2**16
    _ranges = {"a": POSITIVE, "b": POSITIVE}

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        super().__init__(a, b)
