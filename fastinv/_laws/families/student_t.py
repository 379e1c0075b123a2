"""Student's t family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import POSITIVE
from ..._compiler.lanes import Lanes, where
from ..._engine.law import Moments
from ..._math.scalar.densities import student_log_density
from ..._math.scalar.student import student_quantile, student_tail
from ..._math.simd.probability import Probability
from ..._tables import shape_quantiles
from ..base.distribution import RealValued
from ..base.location_scale import LOCATION_AND_SCALE, Ends, Operand
from ..base.searched_family import PowerTail, SearchedFamily, SearchedLaw

# Past this, the largest power of two in a double, the standard t is extrapolated as a power law.
_EDGE = 2.0**1023


class _StudentLaw(SearchedLaw):
    """The smaller tail at t is I_y(df / 2, 1 / 2) / 2 at y = df / (df + t^2), a beta's CDF.

    The fast quantile reads the polynomial tables that ship with the package. Far tails and df < 1
    fall back to the iteration in `_math/scalar/student.py`. This law is the standard one;
    `SearchedFamily` applies `loc` and `scale`.
    """

    exact_tail, exact_quantile = student_tail, student_quantile
    exact_log_density = student_log_density

    def fast_quantile(self, p: Probability, df: Lanes) -> tuple[Lanes, Lanes]:
        return shape_quantiles.student(p, df)

    def power_tail(self, z: Lanes, scale: Lanes, df: Lanes) -> PowerTail:
        """Describe the tail where `z` overflows and `scale * z` may not: it goes as |z|^-df."""
        is_past = (abs(z) > _EDGE) & (scale > 0) & (scale < 1)
        return PowerTail(is_past, edge=where(z > 0, _EDGE, -_EDGE), power=-df, is_upper=z > 0)

    def moments(self, df: np.ndarray) -> Moments:
        mean = np.where(df > 1, 0.0, math.nan)
        # Adding `mean`, which is 0 or NaN, makes the variance NaN where there is no mean.
        return Moments(mean, spread=mean + np.where(df > 2, df / (df - 2), math.inf))

    def tail_index(self, df: np.ndarray) -> np.ndarray:
        return df

    def support(self, df: Operand) -> Ends:
        return -math.inf, math.inf


class StudentT(RealValued, SearchedFamily):
    r"""Student's t distribution, a bell whose tails fall as a power.

    It is the standard t times `scale` s, plus `loc` μ. With `df` n, :math:`t = (x - μ)/s` and the
    beta function B, the density is

    .. math:: f(x) = (1 + t^2/n)^{-(n+1)/2} / [s \sqrt{n} B(1/2, n/2)].

    ========  ======================================================================================
    support   all real :math:`x`
    mean      :math:`μ` if :math:`n > 1`, and otherwise undefined (NaN)
    variance  :math:`s^2 n / (n - 2)` if :math:`n > 2`, infinite if :math:`1 < n ≤ 2`, and otherwise
              undefined (NaN)
    NumPy     ``loc + scale * rng.standard_t(df)``
    SciPy     ``stats.t(df, loc, scale)``
    ========  ======================================================================================

    Parameters
    ----------
    df : array_like
        The degrees of freedom, finite and greater than 0. They need not be whole.
    loc : array_like, default 0
        The median and the mode. It must be finite.
    scale : array_like, default 1
        The factor on the standard t, which is not the standard deviation. It must be finite and at
        least 0, and 0 gives the constant `loc`.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Cauchy : The case of one degree of freedom.
    Normal : The limit of many degrees of freedom.
    Generator.standard_t : The same draws for `loc` 0 and `scale` 1, by NumPy's name.

    Notes
    -----
    A draw is the quantile of one uniform :math:`u`. It is read from polynomial tables that ship
    with fastinv, so every draw can have its own `df`, with no set-up and no rejection. Far tails,
    and all draws with `df` under 1, are found by a slower search.

    At `loc` 0, the quantile :math:`x` satisfies :math:`|F(x) - u| ≤ 10^{-10} \min(u, 1 - u)`, where
    :math:`F` is the CDF. Where doubles are too far apart for that, it is one of the nearest
    doubles. At scale 1, draws can overflow to infinity if `df` is under about 0.05. See
    :doc:`/methods`.

    Examples
    --------
    >>> error = fi.StudentT(df=5)
    >>> error.sample(4, rng=1).round(3)
    array([-0.646,  0.909, -0.906, -0.724])
    >>> error.ppf([0.1, 0.5, 0.9]).round(3)
    array([-1.476,  0.   ,  1.476])

    The factor for a 95% confidence interval nears the normal's as `df` grows.

    >>> fi.StudentT([2, 10, 1000]).ppf(0.975).round(3)
    array([4.303, 2.228, 1.962])
    """

    _law = _StudentLaw()
    _ranges = {"df": POSITIVE, **LOCATION_AND_SCALE}

    def __init__(self, df: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(df, loc, scale)
