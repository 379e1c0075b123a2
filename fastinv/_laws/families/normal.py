"""The normal family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. A
`Slot` (`_stream/bits.py`) is the random input at one position of the stream, with one word from
each *domain*, an independent sequence of random words.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..._compiler.lanes import Lanes, fma
from ..._engine.law import LawFormula
from ..._engine.plan import Plan
from ..._math.simd.gaussian import normal_probability, normal_quantile
from ..._math.simd.probability import Probability
from ..._stream.bits import Domain, Slot
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import LOCATION_AND_SCALE, LocationScaleLaw


class _NormalLaw(LocationScaleLaw):
    """F(z) = Phi(z) for the standard z. `_math/simd/gaussian.py` has it and its inverse."""

    cost = 1.5
    standard_moments = 0.0, 1.0

    def standard_log_density(self, z: Lanes) -> Lanes:
        return fma(-0.5 * z, z, -0.5 * math.log(math.tau))

    def standard_quantile(self, p: Probability) -> Lanes:
        return normal_quantile(p)

    def standard_probability(self, z: Lanes) -> Probability:
        return normal_probability(z)


class BoxMuller(LawFormula):
    """The default draw of a normal.

    The stream has already turned each pair of words in this domain into two standard normals, by
    Box and Muller's transform, so only the location and scale are left to apply.
    """

    @property
    def domains(self) -> tuple[Domain, ...]:
        return (Domain.BOX_MULLER,)

    def exact(self, x: Slot, loc: Lanes, scale: Lanes) -> Lanes:
        return fma(x.normal, scale, loc)


class Normal(RealValued, Family):
    """The Gaussian. `sample` takes `method="box-muller"` (the default) or `"inversion"`.

    Density proportional to `exp(-((x - loc) / scale)**2 / 2)`.

    Parameters
    ----------
    loc : array_like
        Finite.
    scale : array_like
        Finite and at least 0.

    Examples
    --------
    >>> fi.Normal(10, 2).ppf([0.1, 0.5, 0.9]).round(3)
    array([ 7.437, 10.   , 12.563])
    """

    _law = _NormalLaw()
    _ranges = LOCATION_AND_SCALE
    _methods = ("box-muller", "inversion")

    def __init__(self, loc: ArrayLike = 0, scale: ArrayLike = 1) -> None:
        super().__init__(loc, scale)

    def _sampler(self, count: float, method: str, dtype: np.dtype) -> Plan:
        if method == "box-muller":
            return self._plan(BoxMuller(self._law), self._params, dtype)
        return super()._sampler(count, method, dtype)
