"""The Wald, or inverse Gaussian, family, which only `Generator.wald` draws from.

It has no CDF or quantile here. A draw is composed of one normal and one uniform.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. A
`Slot` (`_stream/bits.py`) is the random input at one position of the stream, with one word from
each *domain*, an independent sequence of random words.
"""

from __future__ import annotations

from ..._checks import POSITIVE
from ..._compiler.lanes import Lanes, fma, minimum, sqrt, where
from ..._engine.law import LawFormula
from ..._stream.bits import Domain, Slot
from ..base.composed import ComposedFamily, OnHalfLine


class _TwoRoots(LawFormula):
    """The method of Michael, Schucany and Haas (1976).

    `scale (x - mean)^2 / (mean^2 x)` is distributed as the square of a standard normal `z`. With
    `t = |z| sqrt(mean / scale) / 2` and `root = t + sqrt(t^2 + 1)`, the two solutions for `x` are
    `mean * root^2` and `mean / root^2`, a form in which nothing cancels. The uniform picks the
    greater with probability `1 / (1 + root^2)`.

    In the code `x` is the draw's `Slot`, which holds its normal and its uniform from the two
    `domains`. `u.lower` is that uniform, and `u.upper` is 1 minus it.
    """

    domains = (Domain.INVERSION, Domain.BOX_MULLER)

    def exact(self, x: Slot, mean: Lanes, scale: Lanes) -> Lanes:
        # The cap keeps `root`, about 2t, finite. Past 1e150 the square root rounds to `t`, and from
        # 1.3e154 its square would overflow.
        t = minimum(abs(x.normal) * (0.5 * sqrt(mean) / sqrt(scale)), 1e307)
        root, u = t + where(t > 1e150, t, sqrt(fma(t, t, 1))), x.uniform
        factor = where(u.upper * root * root < u.lower, root, 1 / root)
        return mean * factor * factor


class _WaldLaw(OnHalfLine):
    cost = 3.0


class Wald(ComposedFamily):
    """The family behind `Generator.wald`."""

    _law = _WaldLaw()
    _formula = _TwoRoots
    _ranges = {"mean": POSITIVE, "scale": POSITIVE}
