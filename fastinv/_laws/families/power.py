"""The power function family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. `from_hazard(h)` is the probability `1 - exp(-h)`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import POSITIVE
from ..._compiler.lanes import Lanes
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import exp, log
from ..._math.simd.probability import Probability, from_hazard
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand, log_power


class _PowerLaw(Law):
    """F(x) = x^a on [0, 1], and the quantile is exp(log(u) / a).

    The CDF is written as exp(-h) with h = -a log(x), so that `expm1` gives the upper tail near 1.
    """

    def quantile(self, p: Probability, a: Lanes) -> Lanes:
        return exp(p.log_lower / a)

    def probability(self, x: Lanes, a: Lanes) -> Probability:
        return from_hazard(-a * log(x)).complement

    def log_density(self, x: Lanes, a: Lanes) -> Lanes:
        # `log_power` is (a - 1) log(x), taken as 0 at a = 1 even if x is 0.
        return log(a) + log_power(log(x), a - 1)

    def moments(self, a: np.ndarray) -> Moments:
        return Moments(mean=a / (a + 1), spread=a / (a + 2), unit=1 / (a + 1))

    def support(self, a: Operand) -> Ends:
        return 0.0, 1.0


class Power(RealValued, Family):
    r"""The power function distribution, whose CDF is a power of x between 0 and 1.

    With shape `a`, the CDF is :math:`x^a` and the density is

    .. math:: f(x) = a x^{a-1}.

    ========  ===============================
    support   :math:`0 ≤ x ≤ 1`
    mean      :math:`a / (a + 1)`
    variance  :math:`a / [(a + 1)^2 (a + 2)]`
    NumPy     ``rng.power(a)``
    SciPy     ``stats.powerlaw(a)``
    ========  ===============================

    Parameters
    ----------
    a : array_like
        The exponent of the CDF, finite and greater than 0. That of the density is less by 1.

    Raises
    ------
    ValueError
        If `a` is out of its range.
    TypeError
        If `a` is not a real number or an array of them.

    See Also
    --------
    Pareto : The power law with a heavy tail. ``Pareto(a)`` is the law of this one's reciprocal.
    Beta : This law is ``Beta(a, 1)``.
    Generator.power : The same draws, by NumPy's name.

    Notes
    -----
    A draw is the quantile :math:`u^{1/a}` of one uniform :math:`u`. For `a` from 0.5 up, its
    relative error is within 1e-13. For `a` under about 0.05, draws can underflow to 0. See
    :doc:`/methods`.

    Examples
    --------
    This is the distance from the center of a point that is uniform in the unit ball.

    >>> radius = fi.Power(a=3)
    >>> radius.sample(4, rng=1).round(3)
    array([0.649, 0.927, 0.588, 0.631])
    >>> radius.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.464, 0.794, 0.965])
    """

    _law = _PowerLaw()
    _ranges = {"a": POSITIVE}

    def __init__(self, a: ArrayLike) -> None:
        super().__init__(a)
