from numpy.typing import ArrayLike

from .._simd.elementary import acotpi, cotpi
from .._simd.lanes import Lanes, where
from .._simd.probability import Probability, Tail
from .family import Family
from .supports import LOCATION_AND_SCALE, LocationScaleLaw


class _CauchyLaw(LocationScaleLaw):
    def standard_quantile(self, p: Probability) -> Lanes:
        distance = cotpi(p.tail)
        return where(p.is_upper, distance, -distance)

    def standard_probability(self, z: Lanes) -> Probability:
        return Tail(acotpi(abs(z)), z > 0)


class Cauchy(Family):
    """The law with median `loc` and density proportional to `1 / (scale**2 + (x - loc)**2)`."""

    _law = _CauchyLaw()
    _ranges = LOCATION_AND_SCALE

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)
