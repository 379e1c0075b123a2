"""Draws that are made of several of a position's uniforms, where one inversion would be slower."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .._compiler.control import Variable, uncut
from .._compiler.lanes import Lanes
from .._engine.law import Law, LawFormula
from .._engine.plan import Plan
from .._simd.probability import Probability
from .._stream.bits import Slot
from .family import Family
from .supports import Ends, Operand

Invert = Callable[..., Lanes]  # `(law, p, *params)` to that law's quantile


class Composition(LawFormula):
    """A subclass writes `compose` once, for both the shortcuts and the exact quantiles."""

    def compose(self, x: Slot, invert: Invert, *params: Any) -> Lanes:
        raise NotImplementedError

    def quick(self, x: Slot, *params: Lanes) -> tuple[Lanes, Lanes]:
        unsettled = Variable(False, x.position.width)

        def invert(law: Law, p: Probability, *own: Lanes) -> Lanes:
            value, unsure = law.shortcut(p, *own)
            unsettled.set(unsettled.get() | unsure)
            return value

        with uncut():
            return self.compose(x, invert, *params), unsettled.get()

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return self.compose(x, lambda law, p, *own: law.quickest(p, *own), *params)


class OnHalfLine(Law):
    """All that is known of a law that is only drawn from."""

    cost = 10.0

    def support(self, *params: Operand) -> Ends:
        return 0.0, math.inf


class ComposedFamily(Family):
    """Draws by `_formula` unless it is asked for inversion, which only a whole law has."""

    _formula: type[LawFormula]
    _methods: ClassVar[tuple[str, ...]] = ("composition",)

    def _sampler(self, count: float, method: str, dtype: np.dtype) -> Plan:
        if method == "inversion":
            return super()._sampler(count, method, dtype)
        return self._plan(self._formula(self._law), self._params, dtype)
