from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import Range
from ..._compiler.control import where_rare
from ..._compiler.lanes import Lanes, minimum, where
from ..._engine.law import Moments
from ..._math.scalar.densities import f_log_density
from ..._math.scalar.fisher import f_quantile, f_tail
from ..._math.simd.elementary import exp, log, polynomial
from ..._math.simd.probability import UNDERFLOWING, Probability
from ..._stream.bits import Domain, Slot
from ..._tables import shape_quantiles
from ..base.composed import ComposedFamily, Composition, Invert
from ..base.distribution import RealValued
from ..base.location_scale import Ends, Operand
from ..base.searched_family import SearchedFamily, SearchedLaw
from .gamma import Gamma

DEGREES = Range(1e-300, 1e200, "between 1e-300 and 1e200")
# The series of log(Gamma(1 + a)) / a, which is enough for the a < 0.06 whose draws underflow.
_LOG_FACTORIAL: tuple[float, ...] = (
    -0.5772156649015329,
    0.8224670334241132,
    -0.4006856343865314,
    0.2705808084277845,
)
_LOG_FACTORIAL += (-0.20738555102867398, 0.1695571769974082, -0.14404989676884614)


class Share(NamedTuple):
    """Half a chi-square, with its `df`. If it underflows it is the gamma of `shape` at `p`."""

    half: Lanes
    df: Lanes
    p: Probability
    shape: Lanes

    @staticmethod
    def central(invert: Invert, p: Probability, df: Lanes) -> Share:
        return Share(invert(Gamma._law, p, df / 2), df, p, df / 2)

    @property
    def log(self) -> Lanes:
        small = minimum(self.shape, 1.0)  # a larger shape cannot underflow
        factorial = polynomial(small, (0.0, *_LOG_FACTORIAL))
        far = (self.p.log_lower + factorial) / small
        return where(self.half < UNDERFLOWING, far, log(self.half)) - log(self.df)

    def over(self, other: Share) -> Lanes:
        ratio = (self.half / self.df) / (other.half / other.df)
        is_lost = minimum(self.half, other.half) < UNDERFLOWING
        return where_rare(ratio, is_lost, lambda: exp(self.log - other.log))


class _Ratio(Composition):
    domains = (Domain.INVERSION, Domain.SECOND)

    def compose(self, x: Slot, invert: Invert, dfnum: Lanes, dfden: Lanes) -> Lanes:
        below = Share.central(invert, x.uniform_in(Domain.SECOND), dfden)
        return Share.central(invert, x.uniform, dfnum).over(below)


class _FLaw(SearchedLaw):
    exact_tail, exact_quantile = f_tail, f_quantile
    exact_log_density = f_log_density
    cost = 12.0

    def fast_quantile(self, p: Probability, dfnum: Lanes, dfden: Lanes) -> tuple[Lanes, Lanes]:
        x, rest, needs_fallback = shape_quantiles.beta(p, dfnum / 2, dfden / 2)
        return x / rest * dfden / dfnum, needs_fallback | (minimum(x, rest) < UNDERFLOWING)

    def moments(self, dfnum: np.ndarray, dfden: np.ndarray) -> Moments:
        mean = np.where(dfden > 2, dfden / (dfden - 2), math.inf)
        spread = 2 / (dfden - 4) + 2 / dfnum * ((dfden - 2) / (dfden - 4))
        return Moments(mean, np.where(dfden > 4, spread, math.inf), mean)

    def tail_index(self, dfnum: np.ndarray, dfden: np.ndarray) -> np.ndarray:
        return dfden / 2

    def support(self, dfnum: Operand, dfden: Operand) -> Ends:
        return 0.0, math.inf


class F(RealValued, ComposedFamily, SearchedFamily):
    """The ratio of two chi-squares, each over its degrees of freedom.

    `sample` takes `method="composition"` (the default) or `"inversion"`.

    Parameters
    ----------
    dfnum, dfden : array_like
        From 1e-300 to 1e200.

    Examples
    --------
    >>> fi.F(5, 20).ppf([0.1, 0.5, 0.9]).round(3)
    array([0.312, 0.9  , 2.158])
    """

    _law = _FLaw()
    _formula = _Ratio
    _ranges = {"dfnum": DEGREES, "dfden": DEGREES}
    _methods = ("composition", "inversion")

    def __init__(self, dfnum: ArrayLike, dfden: ArrayLike) -> None:
        super().__init__(dfnum, dfden)
