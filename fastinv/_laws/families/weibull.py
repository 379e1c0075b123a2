"""The Weibull family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. `from_hazard(h)` is the probability `1 - exp(-h)`.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import NON_NEGATIVE
from ..._compiler.lanes import Lanes, where
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import exp
from ..._math.simd.probability import Probability, from_hazard
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand, half_line, log_power, log_ratio, scaled_exp


class _WeibullLaw(Law):
    """F(x) = 1 - exp(-(x / scale)^shape), and the quantile is scale (-log(1 - u))^(1 / shape).

    Both go through the logarithm of the cumulative hazard, `shape log(x / scale)`, which stays in
    range where the power does not. `scaled_exp` then applies the scale before anything overflows.
    """

    def quantile(self, p: Probability, shape: Lanes, scale: Lanes) -> Lanes:
        is_point = (shape == 0) | (scale == 0)
        # The 1e-300 keeps the reciprocal of a subnormal shape finite, and rounds away in any shape
        # above 1e-283.
        power = where(is_point, 0.0, 1 / (shape + 1e-300))
        return scaled_exp(p.log_hazard * power, where(is_point, 0.0, scale))

    def probability(self, x: Lanes, shape: Lanes, scale: Lanes) -> Probability:
        log_hazard = shape * log_ratio(x, scale)
        return from_hazard(exp(log_hazard), log_hazard)

    def log_density(self, x: Lanes, shape: Lanes, scale: Lanes) -> Lanes:
        log_z = log_ratio(x, scale)
        hazard = exp(shape * log_z)
        log_hazard_rate = log_ratio(shape, scale) + log_power(log_z, shape - 1)
        return where(hazard == np.inf, -np.inf, log_hazard_rate - hazard)

    def moments(self, shape: np.ndarray, scale: np.ndarray) -> Moments:
        from scipy.special import gamma, gammaln, zeta

        t, n = 1 / shape, np.arange(30.0, 1, -1)
        # The mean is scale Gamma(1 + t). Gamma overflows past 171, where the product may not.
        mean = np.where(t < 170, scale * gamma(1 + t), np.exp(np.log(scale) + gammaln(1 + t)))
        # `excess` is the logarithm of the mean square over the squared mean. Its two terms cancel
        # for a small t, where its Taylor series is used, whose terms fall by about 2t each.
        # Below t = 0.1, its 29 terms omit about 0.2^29 of the sum, far below rounding.
        series = t * t * np.polyval(zeta(n) * (2**n - 2) / n, -t)
        excess = np.where(t < 0.1, series, gammaln(1 + 2 * t) - 2 * gammaln(1 + t))
        return Moments(mean, spread=np.where(mean < np.inf, np.expm1(excess), np.inf), unit=mean)

    def support(self, shape: Operand, scale: Operand) -> Ends:
        return half_line(where(shape == 0, 0.0, scale))


class Weibull(RealValued, Family):
    r"""The Weibull distribution, of lifetimes whose hazard is a power of the time.

    With `shape` k and `scale` λ, the density is

    .. math:: f(x) = (k/λ) (x/λ)^{k-1} e^{-(x/λ)^k}.

    ========  =========================================
    support   :math:`x ≥ 0`
    mean      :math:`λ Γ(1 + 1/k)`
    variance  :math:`λ^2 [Γ(1 + 2/k) - Γ(1 + 1/k)^2]`
    NumPy     ``scale * rng.weibull(shape)``
    SciPy     ``stats.weibull_min(shape, scale=scale)``
    ========  =========================================

    Parameters
    ----------
    shape : array_like
        Finite and at least 0. At 1 this is the exponential, and at 0 the constant 0, as in NumPy.
    scale : array_like, default 1
        Finite and at least 0. It is the quantile at 0.632, whatever the shape.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Exponential : The case of shape 1.
    Rayleigh : The case of shape 2, with another scale.
    Generator.weibull : The same draws for `scale` 1, by NumPy's name.

    Notes
    -----
    A draw is the quantile :math:`λ (-\ln(1 - u))^{1/k}` of one uniform :math:`u`. For shapes from
    0.5 up, its relative error is within 1e-13. At scale 1, draws can underflow to 0 if the shape is
    under about 0.05, and overflow to infinity if it is under about 0.005. See :doc:`/methods`.

    Examples
    --------
    >>> lifetime = fi.Weibull(shape=1.5, scale=2)
    >>> lifetime.sample(4, rng=1).round(3)
    array([0.935, 2.732, 0.745, 0.874])
    >>> lifetime.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.446, 1.566, 3.487])
    """

    _law = _WeibullLaw()
    _ranges = {"shape": NON_NEGATIVE, "scale": NON_NEGATIVE}
    # These are the parameters' names in `Generator`'s method.
    _numpy_names = ("a", "scale")

    def __init__(self, shape: ArrayLike, scale: ArrayLike = 1) -> None:
        super().__init__(shape, scale)
