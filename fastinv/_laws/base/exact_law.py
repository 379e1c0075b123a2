"""A law whose tails and exact quantile are scalar functions of `_special`."""

from typing import Any

from ..._compiler.lanes import Lanes
from ..._compiler.linking import call
from ..._engine.law import Law
from ..._math.simd.probability import Probability, Tail


class ExactLaw(Law):
    """Its `fast_quantile` settles nearly every draw on lanes, and what that leaves is searched for."""

    scalar_only = has_fast_quantile = True
    exact_tail: Any
    exact_quantile: Any
    exact_log_density: Any

    def searched(self, p: Probability, *params: Lanes) -> Lanes:
        return call(self.exact_quantile, *p.as_arguments(), *params)

    def quantile(self, p: Probability, *params: Any) -> Lanes:
        return self.searched(p, *params)

    def probability(self, x: Lanes, *params: Any) -> Probability:
        return Tail.of_result(call(self.exact_tail, x, *params))

    def log_density(self, x: Lanes, *params: Any) -> Lanes:
        return call(self.exact_log_density, x, *params)
