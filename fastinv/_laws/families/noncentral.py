"""The noncentral chi-square and F, which only `Generator` draws from.

They have no CDF or quantile here. A draw is composed of several independent values that belong to
one position in the stream, each from a different `Domain`.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. A
`Slot` (`_stream/bits.py`) is the random input at one position of the stream, with one word from
each *domain*, an independent sequence of random words. `invert(law, p, *params)` gives that law's
quantile.
"""

from __future__ import annotations

from ..._checks import Range
from ..._compiler.lanes import F64, Lanes, constant, maximum, sqrt, where
from ..._stream.bits import Domain, Slot
from ..base.composed import ComposedFamily, Composition, Invert, OnHalfLine
from .fisher import DEGREES, ChiSquareTerm
from .gamma import Gamma
from .poisson import Poisson

# The bound keeps the mean of the Poisson below, nonc / 2, well inside an int64.
_NONCENTRALITY = Range(0.0, 1e18, "between 0 and 1e18")


def _noncentral_term(x: Slot, invert: Invert, df: Lanes, nonc: Lanes) -> ChiSquareTerm:
    """Draw a noncentral chi-square, in the form that an F ratio takes.

    For df > 1, one degree of freedom carries all the noncentrality: the draw is a central
    chi-square of `df - 1` degrees plus `(Z + sqrt(nonc))**2`. Otherwise it is a central one of
    `df + 2N` degrees, where N is Poisson with mean `nonc / 2`. Both cases may run on every lane, so
    each keeps its parameters valid in the lanes of the other.
    """
    has_normal = df > 1

    def with_a_normal(invert: Invert) -> tuple[Lanes, Lanes]:
        shape, shifted = maximum(df - 1, 0.0) / 2, x.normal + sqrt(nonc)
        return invert(Gamma._law, x.uniform, shape) + shifted * shifted / 2, shape

    def mixed(invert: Invert) -> tuple[Lanes, Lanes]:
        rate = where(has_normal, 0.0, nonc / 2)
        shape = df / 2 + invert(Poisson._law, x.uniform_in(Domain.SECOND), rate).to(F64)
        return invert(Gamma._law, x.uniform, shape), shape

    half, shape = invert.by_cases(has_normal, with_a_normal, mixed)
    return ChiSquareTerm(half, df, x.uniform, shape)


class _ChiSquareComposition(Composition):
    """The draw of a noncentral chi-square, which reads only the domains that its `df` needs."""

    domains = (Domain.INVERSION, Domain.BOX_MULLER, Domain.SECOND)

    def reads(self, domain: Domain, df: Lanes, *rest: Lanes) -> Lanes:
        return {Domain.BOX_MULLER: df > 1, Domain.SECOND: df <= 1}.get(domain, constant(True))

    def compose(self, x: Slot, invert: Invert, df: Lanes, nonc: Lanes) -> Lanes:
        return 2 * _noncentral_term(x, invert, df, nonc).half


class NoncentralChiSquare(ComposedFamily):
    """The family behind `Generator.noncentral_chisquare`."""

    _law = OnHalfLine()
    _formula = _ChiSquareComposition
    _ranges = {"df": DEGREES, "nonc": _NONCENTRALITY}


class _NoncentralFComposition(Composition):
    """The ratio of a noncentral chi-square to a central one, each over its degrees of freedom."""

    domains, reads = (*_ChiSquareComposition.domains, Domain.THIRD), _ChiSquareComposition.reads

    def compose(self, x: Slot, invert: Invert, dfnum: Lanes, dfden: Lanes, nonc: Lanes) -> Lanes:
        denominator = ChiSquareTerm.central(invert, x.uniform_in(Domain.THIRD), dfden)
        return _noncentral_term(x, invert, dfnum, nonc).divided_by(denominator)


class NoncentralF(ComposedFamily):
    """The family behind `Generator.noncentral_f`."""

    _law = OnHalfLine()
    _formula = _NoncentralFComposition
    _ranges = {"dfnum": DEGREES, "dfden": DEGREES, "nonc": _NONCENTRALITY}
