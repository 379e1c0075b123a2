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
    r"""The Pareto distribution, a power law from `scale` up.

    With `shape` a and `scale` m, the tail is :math:`P(X > x) = (m/x)^a` and the density is

    .. math:: f(x) = a m^a / x^{a+1}.

    ========  ============================================================================
    support   :math:`x ≥ m`
    mean      :math:`a m / (a - 1)` if :math:`a > 1`, and otherwise infinite
    variance  :math:`a m^2 / [(a - 1)^2 (a - 2)]` if :math:`a > 2`, and otherwise infinite
    NumPy     ``scale * (1 + rng.pareto(shape))``
    SciPy     ``stats.pareto(shape, scale=scale)``
    ========  ============================================================================

    Parameters
    ----------
    shape : array_like
        The exponent of the tail, finite and greater than 0. That of the density is greater by 1, so
        a density that falls as :math:`x^{-2.5}` has shape 1.5.
    scale : array_like, default 1
        The least value, finite and greater than 0.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Zipf : A power law on the integers.
    Power : A power law from 0 to 1.
    Generator.pareto : NumPy's shifted form, which starts at 0.

    Notes
    -----
    NumPy's ``rng.pareto(a)`` is not this law, and neither is fastinv's `Generator.pareto`. They
    draw the Lomax, or Pareto II, distribution, which is ``Pareto(a) - 1`` and starts at 0. That
    subtraction loses digits near 0, which `Generator.pareto` keeps.

    A draw is the quantile :math:`m (1 - u)^{-1/a}` of one uniform :math:`u`. For shapes from 0.5
    up, its relative error is within 1e-13. At scale 1, draws can overflow to infinity if the shape
    is under about 0.052. See :doc:`/methods`.

    Examples
    --------
    >>> income = fi.Pareto(shape=3)
    >>> income.sample(4, rng=1).round(3)
    array([1.112, 1.703, 1.079, 1.101])
    >>> income.ppf([0.1, 0.5, 0.9]).round(3)
    array([1.036, 1.26 , 2.154])

    The generator's method gives draws that are less by 1.

    >>> fi.default_rng(1).pareto(3, size=4).round(3)
    array([0.112, 0.703, 0.079, 0.101])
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
