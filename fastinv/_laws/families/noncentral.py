from __future__ import annotations

from ..._checks import Range
from ..._compiler.lanes import F64, Lanes, constant, maximum, sqrt, where
from ..._stream.bits import Domain, Slot
from ..base.composed import ComposedFamily, Composition, Invert, OnHalfLine
from .fisher import DEGREES, Share
from .gamma import Gamma
from .poisson import Poisson

_NONCENTRALITY = Range(0.0, 1e18, "between 0 and 1e18")


def _share(x: Slot, invert: Invert, df: Lanes, nonc: Lanes) -> Share:
    """One degree of freedom can carry all the noncentrality. With less, it is a Poisson mixture."""
    has_normal = df > 1

    def with_a_normal(invert: Invert) -> tuple[Lanes, Lanes]:
        shape, shifted = maximum(df - 1, 0.0) / 2, x.normal + sqrt(nonc)
        return invert(Gamma._law, x.uniform, shape) + shifted * shifted / 2, shape

    def mixed(invert: Invert) -> tuple[Lanes, Lanes]:
        rate = where(has_normal, 0.0, nonc / 2)
        shape = df / 2 + invert(Poisson._law, x.uniform_in(Domain.SECOND), rate).to(F64)
        return invert(Gamma._law, x.uniform, shape), shape

    half, shape = invert.by_cases(has_normal, with_a_normal, mixed)
    return Share(half, df, x.uniform, shape)


class _ChiSquare(Composition):
    domains = (Domain.INVERSION, Domain.BOX_MULLER, Domain.SECOND)

    def reads(self, domain: Domain, df: Lanes, *rest: Lanes) -> Lanes:
        return {Domain.BOX_MULLER: df > 1, Domain.SECOND: df <= 1}.get(domain, constant(True))

    def compose(self, x: Slot, invert: Invert, df: Lanes, nonc: Lanes) -> Lanes:
        return 2 * _share(x, invert, df, nonc).half


class NoncentralChiSquare(ComposedFamily):
    """For `Generator.noncentral_chisquare`."""

    _law = OnHalfLine()
    _formula = _ChiSquare
    _ranges = {"df": DEGREES, "nonc": _NONCENTRALITY}


class _Ratio(Composition):
    domains, reads = (*_ChiSquare.domains, Domain.THIRD), _ChiSquare.reads

    def compose(self, x: Slot, invert: Invert, dfnum: Lanes, dfden: Lanes, nonc: Lanes) -> Lanes:
        below = Share.central(invert, x.uniform_in(Domain.THIRD), dfden)
        return _share(x, invert, dfnum, nonc).over(below)


class NoncentralF(ComposedFamily):
    """For `Generator.noncentral_f`."""

    _law = OnHalfLine()
    _formula = _Ratio
    _ranges = {"dfnum": DEGREES, "dfden": DEGREES, "nonc": _NONCENTRALITY}
