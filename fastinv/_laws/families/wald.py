from __future__ import annotations

from ..._checks import POSITIVE
from ..._compiler.lanes import Lanes, fma, minimum, sqrt, where
from ..._engine.law import LawFormula
from ..._stream.bits import Domain, Slot
from ..base.composed import ComposedFamily, OnHalfLine


class _TwoRoots(LawFormula):
    """After Michael, Schucany and Haas: a squared normal gives two roots, of which `u` picks one.

    The roots are `mean` times and over `root**2`, a form in which nothing cancels.
    """

    domains = (Domain.INVERSION, Domain.BOX_MULLER)

    def exact(self, x: Slot, mean: Lanes, scale: Lanes) -> Lanes:
        t = minimum(abs(x.normal) * (0.5 * sqrt(mean) / sqrt(scale)), 1e307)
        root, u = t + where(t > 1e150, t, sqrt(fma(t, t, 1))), x.uniform
        factor = where(u.upper * root * root < u.lower, root, 1 / root)
        return mean * factor * factor


class _WaldLaw(OnHalfLine):
    cost = 3.0


class Wald(ComposedFamily):
    """For `Generator.wald`."""

    _law = _WaldLaw()
    _formula = _TwoRoots
    _ranges = {"mean": POSITIVE, "scale": POSITIVE}
