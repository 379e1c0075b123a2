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
    """Student's t with `df` degrees of freedom, times `scale`, plus `loc`.

    The standard density is proportional to `(1 + t**2 / df) ** (-(df + 1) / 2)`.

    Parameters
    ----------
    df : array_like
        Finite and greater than 0.
    loc : array_like
        Finite.
    scale : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.StudentT(5).ppf([0.1, 0.5, 0.9]).round(3)
    array([-1.476,  0.   ,  1.476])
    """

    _law = _StudentLaw()
    _ranges = {"df": POSITIVE, **LOCATION_AND_SCALE}

    def __init__(self, df: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(df, loc, scale)
