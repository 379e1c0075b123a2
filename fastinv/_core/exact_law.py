"""A law whose tails and exact quantile are scalar functions of `_special`."""

from typing import Any

from numba import types

from .._compiler.bridge import call_when_reached
from .._compiler.lanes import Lanes
from .._engine.law import Law
from .._engine.plan import parameter_types
from .._simd.probability import Probability, Tail
from .._special.tails import TAIL


class ExactLaw(Law):
    """Its `shortcut` settles nearly every draw on lanes, and what that leaves is searched for."""

    scalar_only = has_shortcut = True
    exact_tail: Any
    exact_quantile: Any
    exact_log_density: Any

    @property
    def _value(self) -> types.Type:
        return types.int64 if self.integer else types.float64

    def searched(self, p: Probability, *params: Lanes) -> Lanes:
        return call_when_reached(type(self).exact_quantile, self._value, *p.as_arguments(), *params)

    def quantile(self, p: Probability, *params: Any) -> Lanes:
        return self.searched(p, *params)

    def probability(self, x: Lanes, *params: Any) -> Probability:
        return Tail.of_result(call_when_reached(type(self).exact_tail, TAIL, x, *params))

    def log_density(self, x: Lanes, *params: Any) -> Lanes:
        return call_when_reached(type(self).exact_log_density, types.float64, x, *params)

    def compile_searches(self, *params: float) -> None:
        type(self).exact_quantile.compile((*TAIL, *parameter_types(params)))
