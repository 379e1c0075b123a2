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
    r"""The uniform distribution, whose density is constant from `low` to `high`.

    With `low` a and `high` b, the density is

    .. math:: f(x) = 1 / (b - a).

    ========  ==================================
    support   :math:`a ≤ x ≤ b`
    mean      :math:`(a + b) / 2`
    variance  :math:`(b - a)^2 / 12`
    NumPy     ``rng.uniform(low, high)``
    SciPy     ``stats.uniform(low, high - low)``
    ========  ==================================

    Parameters
    ----------
    low : array_like, default 0
        The lower end. It must be finite.
    high : array_like, default 1
        The upper end, where SciPy takes the width. ``high - low`` must be finite and at least 0,
        and 0 gives a constant.

    Raises
    ------
    ValueError
        If `high` is less than `low`, an end or the width is not finite, or their shapes do not
        broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Generator.integers : Uniform integers.
    Histogram : A density that is constant in each of several bins.
    Generator.uniform : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile :math:`a + u (b - a)` of one uniform :math:`u`. Its only errors are the
    rounding of the width and of the result.

    The uniforms have 52 random bits and run from :math:`2^{-53}` to :math:`1 - 2^{-53}`, so a draw
    of ``Uniform(0, 1)`` is never 0 or 1. On other intervals, a float64 draw can round to an end,
    even to `high`. A float32 draw stays below `high`, if the interval holds any such float32. See
    :doc:`/methods`.

    Examples
    --------
    >>> position = fi.Uniform(low=2, high=6)
    >>> position.sample(4, rng=1).round(3)
    array([3.094, 5.19 , 2.813, 3.003])
    >>> position.ppf([0.1, 0.5, 0.9]).round(3)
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
