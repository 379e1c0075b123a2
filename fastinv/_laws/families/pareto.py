"""The Pareto family, and its shifted form, the Lomax.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. `from_hazard(h)` is the probability `1 - exp(-h)`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import POSITIVE
from ..._compiler.control import where_rare
from ..._compiler.lanes import Lanes
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import expm1, log1p
from ..._math.simd.probability import Probability, from_hazard
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand, log_ratio, scaled_exp


def _log_over_scale(x: Lanes, scale: Lanes) -> Lanes:
    """Return `log(x / scale)`, with all its digits next to `scale`."""
    excess = (x - scale) / scale
    return where_rare(log1p(excess), excess == math.inf, lambda: log_ratio(x, scale))


class _ParetoLaw(Law):
    """F(x) = 1 - (scale / x)^shape, and the quantile is scale exp(-log(1 - u) / shape).

    `scaled_exp` gives that product even where the exponential alone would overflow.
    """

    def quantile(self, p: Probability, shape: Lanes, scale: Lanes) -> Lanes:
        return scaled_exp(p.log_upper / -shape, scale)

    def probability(self, x: Lanes, shape: Lanes, scale: Lanes) -> Probability:
        return from_hazard(shape * _log_over_scale(x, scale))

    def log_density(self, x: Lanes, shape: Lanes, scale: Lanes) -> Lanes:
        return log_ratio(shape, x) - shape * _log_over_scale(x, scale)

    def moments(self, shape: np.ndarray, scale: np.ndarray) -> Moments:
        mean = np.where(shape > 1, shape / (shape - 1) * scale, math.inf)
        spread = np.where(shape > 2, shape / (shape - 2), math.inf)
        return Moments(mean, spread, unit=np.where(shape > 2, scale / (shape - 1), 1.0))

    def tail_index(self, shape: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return shape

    def support(self, shape: Operand, scale: Operand) -> Ends:
        return scale, math.inf


class Pareto(RealValued, Family):
    """The power law `P(X > x) = (scale / x) ** shape`, from `scale` up.

    Parameters
    ----------
    shape, scale : array_like
        Finite and greater than 0.

    Examples
    --------
    >>> fi.Pareto(3).ppf([0.1, 0.5, 0.9]).round(3)
    array([1.036, 1.26 , 2.154])
    """

    _law = _ParetoLaw()
    _ranges = {"shape": POSITIVE, "scale": POSITIVE}

    def __init__(self, shape: ArrayLike, scale: ArrayLike = 1) -> None:
        super().__init__(shape, scale)


class _LomaxLaw(Law):
    """F(x) = 1 - (1 + x)^-shape, and the quantile is expm1(-log(1 - u) / shape)."""

    def quantile(self, p: Probability, shape: Lanes) -> Lanes:
        return expm1(p.log_upper / -shape)

    def support(self, shape: Operand) -> Ends:
        return 0.0, math.inf


class Lomax(Family):
    """`Pareto(a) - 1` without the cancellation: what NumPy, and so `Generator`, calls pareto."""

    _law = _LomaxLaw()
    _ranges = {"a": POSITIVE}
