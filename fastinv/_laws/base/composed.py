"""Families whose draw is composed of several random numbers, such as F as a ratio of gammas.

They are those for which one inversion would be slower or is not available: the F, the noncentral
families, the Wald and the von Mises. A draw still takes one position of the stream, whose `Slot`
offers several independent uniforms. docs/methods.md lists the recipes, which are part of the
stream's format.

A kernel needs each recipe twice: on full lanes with fast quantiles, and on one lane with exact
ones. `Composition` gets both from one method, by passing it either kind of `Invert`.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A *fast quantile* also returns `needs_fallback`, the mask of lanes that the
exact one must redo. A *position* is an index in the random stream, and `Slot` is in
`_stream/bits.py`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from ..._compiler.control import by_cases
from ..._compiler.lanes import Lanes, constant
from ..._engine.law import Law, LawFormula
from ..._engine.plan import Plan
from ..._math.simd.probability import Probability
from ..._stream.bits import Slot
from .family import Family
from .location_scale import Ends, Operand

_Case = Callable[["Invert"], tuple[Lanes, ...]]


class Invert:
    """Evaluates the quantiles in a recipe on the exact path: `invert(law, p, *params)`.

    It tries each law's fast quantile first, so a part of the draw that did not need the fallback
    has the same bits as on full lanes.
    """

    def __init__(self, width: int) -> None:
        self.width = width

    def __call__(self, law: Law, p: Probability, *params: Lanes) -> Lanes:
        return law.quickest(p, *params)

    def by_cases(self, mask: Lanes, if_true: _Case, if_false: _Case) -> tuple[Lanes, ...]:
        """Return `if_true(invert)` in the lanes of `mask`, and `if_false(invert)` in the others.

        Each case must use the `Invert` that it is passed, and return a tuple of lanes.
        """
        return by_cases(mask, partial(if_true, self), partial(if_false, self), self.width)


class _FastInvert(Invert):
    """Evaluates only fast quantiles, and collects the lanes that need the fallback."""

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self.needs_fallback = constant(False)

    def __call__(self, law: Law, p: Probability, *params: Lanes) -> Lanes:
        value, needs_fallback = law.fast_quantile(p, *params)
        self.needs_fallback |= needs_fallback
        return value

    def by_cases(self, mask: Lanes, if_true: _Case, if_false: _Case) -> tuple[Lanes, ...]:
        """Give each case its own mask, so that it counts only in the lanes that take that case."""

        def with_mask(case: _Case, _: Invert) -> tuple[Lanes, ...]:
            inner = _FastInvert(self.width)
            return *case(inner), inner.needs_fallback

        cases = (partial(with_mask, case) for case in (if_true, if_false))
        *values, needs_fallback = super().by_cases(mask, *cases)
        self.needs_fallback |= needs_fallback
        return tuple(values)


class Composition(LawFormula):
    """A formula for a draw that is made of several quantiles. A subclass writes `compose`."""

    def compose(self, x: Slot, invert: Invert, *params: Any) -> Lanes:
        """Return the draw at the position `x`, taking every quantile through `invert`."""
        raise NotImplementedError

    def quick(self, x: Slot, *params: Lanes) -> tuple[Lanes, Lanes]:
        invert = _FastInvert(x.position.width)
        return self.compose(x, invert, *params), invert.needs_fallback

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return self.compose(x, Invert(x.position.width), *params)


class OnHalfLine(Law):
    """A law on `[0, inf)` that is only drawn from, and so has no quantile, CDF or density."""

    cost = 10.0  # This is a rough time for a draw, in nanoseconds.

    def support(self, *params: Operand) -> Ends:
        return 0.0, math.inf


class ComposedFamily(Family):
    """A family that draws by `_formula`.

    A subclass whose law has a quantile may also list "inversion" in `_methods`.
    """

    _formula: type[LawFormula]
    _methods: ClassVar[tuple[str, ...]] = ("composition",)

    def _sampler(self, count: float, method: str, dtype: np.dtype) -> Plan:
        if method == "inversion":
            return super()._sampler(count, method, dtype)
        return self._plan(self._formula(self._law), self._params, dtype)
