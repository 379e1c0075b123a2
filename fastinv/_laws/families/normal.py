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
    r"""The normal, or Gaussian, distribution.

    With `loc` μ and `scale` σ, the density is

    .. math:: f(x) = e^{-(x - μ)^2 / (2 σ^2)} / (σ \sqrt{2π}).

    ========  ==========================
    support   all real :math:`x`
    mean      :math:`μ`
    variance  :math:`σ^2`
    NumPy     ``rng.normal(loc, scale)``
    SciPy     ``stats.norm(loc, scale)``
    ========  ==========================

    Parameters
    ----------
    loc : array_like, default 0
        The mean. It must be finite.
    scale : array_like, default 1
        The standard deviation, not the variance. It must be finite and at least 0, and 0 gives the
        constant `loc`.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    LogNormal : The exponential of a normal.
    StudentT : A similar bell with heavier tails.
    MultivariateNormal : Correlated normals.
    Generator.normal : The same draws, by NumPy's name.

    Notes
    -----
    `sample` has two methods, which give different draws of the same law.

    ``method="box-muller"``
        The default. The Box–Muller transform [1]_ turns each pair of uniforms into two normals.
        These draws are not ``ppf(rng.random(size))``. They stay within 8.58 standard deviations of
        the mean.
    ``method="inversion"``
        The quantile of one uniform. These draws stay within 8.21 standard deviations. A truncated
        law always uses inversion, and so does any `scheme` other than "iid".

    The quantile is computed from fitted rational functions. At `loc` 0, its relative error is
    within 1e-14, for tails down to 1e-300. To sample a tail that draws do not reach, truncate the
    law to it. See :doc:`/methods`.

    References
    ----------
    .. [1] Box, G. E. P. and Muller, M. E. (1958). A note on the generation of random normal
       deviates. *Annals of Mathematical Statistics* 29(2), 610–611.

    Examples
    --------
    >>> reading = fi.Normal(loc=10, scale=2)
    >>> reading.sample(4, rng=1).round(3)
    array([11.678, 11.265, 10.422, 14.634])
    >>> reading.sample(4, rng=1, method="inversion").round(3)
    array([ 8.795, 11.665,  8.34 ,  8.656])
    >>> reading.ppf([0.1, 0.5, 0.9]).round(3)
    array([ 7.437, 10.   , 12.563])

    These draws are from the tail beyond 40 standard deviations.

    >>> fi.Normal().truncate(low=40).sample(4, rng=1).round(3)
    array([40.008, 40.04 , 40.006, 40.007])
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
