"""Draws that are made of several of a position's uniforms, where one inversion would be slower."""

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
    """`invert(law, p, *params)` is that law's quantile."""

    def __init__(self, width: int) -> None:
        self.width = width

    def __call__(self, law: Law, p: Probability, *params: Lanes) -> Lanes:
        return law.quickest(p, *params)

    def by_cases(self, mask: Lanes, if_true: _Case, if_false: _Case) -> tuple[Lanes, ...]:
        return by_cases(mask, partial(if_true, self), partial(if_false, self), self.width)


class _ByFastQuantiles(Invert):
    """Collects the lanes that any of them leaves unsettled."""

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self.needs_fallback = constant(False)

    def __call__(self, law: Law, p: Probability, *params: Lanes) -> Lanes:
        value, unsure = law.fast_quantile(p, *params)
        self.needs_fallback |= unsure
        return value

    def by_cases(self, mask: Lanes, if_true: _Case, if_false: _Case) -> tuple[Lanes, ...]:
        def with_mask(case: _Case, _: Invert) -> tuple[Lanes, ...]:
            inner = _ByFastQuantiles(self.width)
            return *case(inner), inner.needs_fallback

        cases = (partial(with_mask, case) for case in (if_true, if_false))
        *values, unsure = super().by_cases(mask, *cases)
        self.needs_fallback |= unsure
        return tuple(values)


class Composition(LawFormula):
    """A subclass writes `compose` once, for both the shortcuts and the exact quantiles."""

    def compose(self, x: Slot, invert: Invert, *params: Any) -> Lanes:
        raise NotImplementedError

    def quick(self, x: Slot, *params: Lanes) -> tuple[Lanes, Lanes]:
        invert = _ByFastQuantiles(x.position.width)
        return self.compose(x, invert, *params), invert.needs_fallback

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return self.compose(x, Invert(x.position.width), *params)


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
