"""The exponential family of waiting times.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. `from_hazard(h)` is the probability `1 - exp(-h)`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as checks
from ..._compiler.lanes import Lanes
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import log
from ..._math.simd.probability import Probability, from_hazard
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand, half_line

# The lower bound keeps the scale, 1 / rate, finite.
RATE = checks.Range(1e-308, checks.LARGEST, "finite and at least 1e-308")
# The default scale is a float object of its own, so `is` tells it from a 1 that the caller passes.
_NOT_GIVEN = float("1")


class _ExponentialLaw(Law):
    """F(x) = 1 - exp(-x / scale), and the quantile is -scale log(1 - u).

    `p.log_upper` is that logarithm without rounding `1 - u`, so small quantiles keep their digits.
    """

    cost = 1.0

    def quantile(self, p: Probability, scale: Lanes) -> Lanes:
        return p.log_upper * -scale

    def probability(self, x: Lanes, scale: Lanes) -> Probability:
        return from_hazard(x / scale)

    def log_density(self, x: Lanes, scale: Lanes) -> Lanes:
        return -x / scale - log(scale)

    def moments(self, scale: np.ndarray) -> Moments:
        return Moments(mean=scale, spread=1.0, unit=scale)

    def support(self, scale: Operand) -> Ends:
        return half_line(scale)


class Exponential(RealValued, Family):
    r"""The exponential distribution, of waiting times between events that come at a constant rate.

    With `scale` θ, which is ``1 / rate``, the density is

    .. math:: f(x) = e^{-x/θ} / θ.

    ========  ============================
    support   :math:`x ≥ 0`
    mean      :math:`θ`
    variance  :math:`θ^2`
    NumPy     ``rng.exponential(scale)``
    SciPy     ``stats.expon(scale=scale)``
    ========  ============================

    Parameters
    ----------
    scale : array_like, default 1
        The mean. It must be finite and at least 0, and 0 gives the constant 0.
    rate : array_like, optional
        The mean number of events in unit time, finite and at least 1e-308. Give it by keyword, in
        place of `scale`.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or both `scale` and `rate` are given.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Gamma : The sum of several such waiting times.
    Weibull : Waiting times whose rate changes with time.
    Poisson : The number of events in a fixed time.
    Generator.exponential : The same draws, by NumPy's name.

    Notes
    -----
    The first argument is the mean, as in NumPy, and not the rate λ of many textbooks. In SciPy, the
    first argument of ``stats.expon`` is a shift.

    A draw is the quantile :math:`-θ \ln(1 - u)` of one uniform :math:`u`, within 4 units in the
    last place. No draw exceeds 36.74 times `scale`, since the tail beyond holds less than
    :math:`2^{-53}`. To sample further out, truncate the law to that tail. See :doc:`/methods`.

    Examples
    --------
    >>> wait = fi.Exponential(scale=2)
    >>> wait.sample(4, rng=1).round(3)
    array([0.639, 3.193, 0.455, 0.578])
    >>> wait.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.211, 1.386, 4.605])

    A rate of 0.5 gives the same law.

    >>> fi.Exponential(rate=0.5).sample(4, rng=1).round(3)
    array([0.639, 3.193, 0.455, 0.578])
    """

    _law = _ExponentialLaw()
    _ranges = {"scale": checks.NON_NEGATIVE}

    def __init__(self, scale: ArrayLike = _NOT_GIVEN, *, rate: ArrayLike | None = None) -> None:
        if rate is None:
            super().__init__(scale)
            return
        if scale is not _NOT_GIVEN:
            given = f"scale={checks.short_repr(scale)} and rate={checks.short_repr(rate)}"
            raise ValueError(f"give scale or rate but not both, got {given}")
        rates = checks.frozen(checks.within("rate", rate, RATE), float)
        super().__init__(1 / rates)
        # The distribution keeps the argument as it was given, a rate and not a scale.
        self._arguments = {"rate": rates if rates.ndim else float(rates)}


class WaitingTime(Family):
    """The exponential of `Generator.exponential`, whose scale may be infinite.

    NumPy's users call that method with `1 / rate`, even for a rate of 0.
    """

    _law = Exponential._law
    _ranges = {"scale": checks.Range(0.0, math.inf, "at least 0")}
