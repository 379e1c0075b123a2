"""The uniform family, and the unit uniform of `Generator.random`.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import FINITE, LARGEST, Rule
from ..._compiler.lanes import Lanes
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import log
from ..._math.simd.probability import Probability, Split
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand


class _UniformLaw(Law):
    """F(x) = (x - low) / (high - low), and the quantile is low + u (high - low).

    Each tail is measured from its own end, so that it keeps its digits there.
    """

    open_above = is_light = True
    cost = 0.5

    def quantile(self, p: Probability, low: Lanes, high: Lanes) -> Lanes:
        return p.between(low, high)

    def probability(self, x: Lanes, low: Lanes, high: Lanes) -> Probability:
        return Split(lower=(x - low) / (high - low), upper=(high - x) / (high - low))

    def log_density(self, x: Lanes, low: Lanes, high: Lanes) -> Lanes:
        return 0 - log(high - low)  # Negation would give -0.0 for a width of 1.

    def moments(self, low: np.ndarray, high: np.ndarray) -> Moments:
        return Moments(mean=low / 2 + high / 2, spread=1 / 12, unit=high - low)

    def support(self, low: Operand, high: Operand) -> Ends:
        return low, high


class Uniform(RealValued, Family):
    """Constant density from `low` to `high`.

    The density is `1 / (high - low)`.

    Parameters
    ----------
    low, high : array_like
        Finite, with `high - low` finite and at least 0.

    Examples
    --------
    >>> fi.Uniform(2, 6).ppf([0.1, 0.5, 0.9]).round(3)
    array([2.4, 4. , 5.6])
    """

    _law = _UniformLaw()
    _ranges = {"low": FINITE, "high": FINITE}
    # The factor 1.0 makes the difference a float, even for integer arguments.
    _rule = Rule(
        "high - low must be finite and at least 0",
        lambda low, high: (low <= high) & (1.0 * high - low <= LARGEST),
    )

    def __init__(self, low: ArrayLike = 0, high: ArrayLike = 1) -> None:
        super().__init__(low, high)


class _UnitLaw(Law):
    """The quantile is `u` itself. The support starts at the stream's least uniform."""

    open_above = is_light = True
    cost = 0.5

    def quantile(self, p: Probability) -> Lanes:
        return p.lower

    def support(self) -> Ends:
        return 2.0**-53, 1.0


class UnitUniform(Family):
    """The stream's own uniforms, for `Generator.random`."""

    _law = _UnitLaw()
    _ranges = {}
