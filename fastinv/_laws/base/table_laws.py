"""Tables in front of laws whose quantile is a search, and the choice of when to build one.

What a table leaves open, such as the far tails, goes on to the law behind it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._compiler.control import where_rare
from ..._compiler.lanes import F64, I64, Lanes, maximum
from ..._compiler.memory import Address, Memory
from ..._engine.law import BoundLaw, Quantile, Tails
from ..._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from ..._math.simd.probability import Probability
from ..._tables.cumulative import Guide, build_guide, empty_guide
from .wrapper import Wrapper, split_params

_STEP_MARGIN = 2.0**-44  # nearer a step than this, the law itself decides


class _TableParams(NamedTuple):
    guide: Any  # the address of the guide table
    shift: Any  # the low bits of `u` that the guide's index drops
    steps: Any  # the address of the CDF's values
    length: Any  # of `steps`
    first: Any  # the count whose CDF is `steps[0]`


class _CountTable(Wrapper):
    own = len(_TableParams._fields)
    has_fast_quantile = True
    cost = 1.0
    width = 32

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        table, _ = split_params(_TableParams, params)
        index, needs_fallback = Guide(table.guide, table.shift).guess(p)
        return index.widen(I64) + table.first, needs_fallback

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        table, inner_params = split_params(_TableParams, params)
        steps = Memory.at(table.steps, F64)
        index = Guide(table.guide, table.shift).search(p, steps, table.length)
        before, after = steps.load(maximum(index - 1, 0)), steps.load(index)
        clear = (p.lower > before + _STEP_MARGIN) & (p.lower < after - _STEP_MARGIN)
        return where_rare(
            index + table.first, ~clear, lambda: self.inner.quickest(p, *inner_params)
        )


def _quantiles(bound: BoundLaw, u: Any, from_above: bool) -> np.ndarray:
    plan = Plan(Quantile(bound.law, from_above), bound.params, bound.law.cost, serial=True)
    return plan.evaluate(ArrayOperand(np.asarray(u), FLOAT64))


class CountTables:
    """Builds the table of a scalar law of counts once enough has been drawn to repay it.

    It gives the very same quantiles, so when that happens cannot be seen.
    """

    def __init__(self, exact: BoundLaw) -> None:
        self._exact = self._best = exact
        self._demand, self._worth = 0.0, 16384.0

    @property
    def is_settled(self) -> bool:
        return self._best is not self._exact or math.isnan(self._worth)

    def fastest(self, count: float) -> BoundLaw:
        self._demand += count
        if self._demand >= self._worth and self._best is self._exact:
            self._consider()
        if count == math.inf and self._best is self._exact:
            # Users' compiled code gets one type whatever the values: this table settles nothing.
            return self._with_table(np.zeros(2), 0, empty_guide())
        return self._best

    def _with_table(self, steps: np.ndarray, first: int, guide: tuple[Address, int]) -> BoundLaw:
        law, params = self._exact
        table = _TableParams(*guide, Address(steps), len(steps), first)
        return BoundLaw(_CountTable(law), (*table, *params))

    def _consider(self) -> None:
        law, params = self._exact
        # The guide cannot tell tails under 2**-30 apart, and leaves them to the law anyway.
        first, last = (int(_quantiles(self._exact, 2.0**-32, side)) for side in (False, True))
        count = last - first + 2
        if count > law.most_tabulated:
            self._worth = math.nan  # never
            return
        self._worth = 64.0 * count
        if self._demand >= self._worth:
            counts = ArrayOperand(np.arange(count) + (first - 1), INT64)
            steps = np.maximum.accumulate(Plan(Tails(law), (0, *params), 300).evaluate(counts))
            self._best = self._with_table(steps, first - 1, build_guide(steps))
