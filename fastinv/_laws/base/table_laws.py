"""Cumulative tables that speed up laws of counts, and the choice of when to build one.

`CountFamily` and `Truncated` keep a `CountTables` for a law with scalar parameters. Its table holds
the CDF at each count in the body of the law; those values are the *steps*. A guide table (Chen and
Asau, 1974; see `_tables/cumulative.py`) finds the step for most `u` in one look-up. A `u` in a far
tail or very near a step goes on to the law itself, so the table changes no draw.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A `Probability` `p` offers `u` as `lower`, `1 - u` as `upper`, and the
smaller as `tail`. A *fast quantile* also returns `needs_fallback`, the mask of lanes that the exact
one must redo. An `Address` is an array's address as an int, which keeps the array alive.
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

# A `u` nearer than this to a step of the table goes to the law itself, so that the rounding of the
# tabulated CDF cannot change a count. It is 512 ulps of a CDF near 1, which is a heuristic margin.
_STEP_MARGIN = 2.0**-44
# The table leaves out this much of each tail. The guide cannot tell tails under 2**-30 apart, and
# would leave them to the law anyway.
_OMITTED_TAIL = 2.0**-32
# These rough costs set when to build. An entry is one exact tail, and saves about 7 ns a draw (the
# laws' `cost`), so some 40 draws repay it; the threshold is that, rounded up.
_ENTRY_NANOSECONDS = 300
_DRAWS_PER_ENTRY = 64.0
# Even sizing the table takes two searches and their kernel, so it waits for this many draws.
# The value is a heuristic.
_DRAWS_BEFORE_SIZING = 16384.0


class _TableParams(NamedTuple):
    guide: Any  # the address of the guide table
    shift: Any  # the low bits of `u` that the guide's index drops
    steps: Any  # the address of the CDF's values
    length: Any  # of `steps`
    first: Any  # the count whose CDF is `steps[0]`


class _CountTable(Wrapper):
    """A law of counts with a table in front. Its own parameters are a `_TableParams`."""

    own = len(_TableParams._fields)
    has_fast_quantile = True
    cost = 1.0  # This is a rough time for a draw, in nanoseconds.
    width = 32  # A kernel takes this many lanes at once.

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        table, _ = split_params(_TableParams, params)
        index, needs_fallback = Guide(table.guide, table.shift).guess(p)
        return index.widen(I64) + table.first, needs_fallback

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        """Search the steps, and ask the inner law unless `u` is clearly between two of them."""
        table, inner_params = split_params(_TableParams, params)
        steps = Memory.at(table.steps, F64)
        index = Guide(table.guide, table.shift).search(p, steps, table.length)
        before, after = steps.load(maximum(index - 1, 0)), steps.load(index)
        is_clear = (p.lower > before + _STEP_MARGIN) & (p.lower < after - _STEP_MARGIN)
        return where_rare(
            index + table.first, ~is_clear, lambda: self.inner.quickest(p, *inner_params)
        )


class _ScalarQuantile(Quantile):
    """`ppf` with no vector code, which compiles faster and is enough for a table's two ends."""

    width = 1


class CountTables:
    """Builds the table of a scalar law of counts once enough has been drawn to repay it.

    The *demand* is the number of quantiles asked for so far. The table gives the very same counts
    as the law, so users cannot see when it is built.
    """

    def __init__(self, exact: BoundLaw) -> None:
        self._exact = self._best = exact
        self._demand, self._demand_needed = 0.0, _DRAWS_BEFORE_SIZING

    @property
    def is_settled(self) -> bool:
        """Whether `fastest` will not change again: the table is built, or would be too long."""
        return self._best is not self._exact or math.isnan(self._demand_needed)

    def fastest(self, count: float) -> BoundLaw:
        """Add `count` quantiles to the demand, and return the law to compute them with.

        An infinite count stands for users' compiled code, which always gets a `_CountTable`.
        """
        self._demand += count
        if self._demand >= self._demand_needed and self._best is self._exact:
            self._build_if_worthwhile()
        if count == math.inf and self._best is self._exact:
            # Users' compiled code must get one type whatever the parameters' values, so a law
            # that is too wide for a table gets an empty one, which passes every draw on.
            return self._with_table(steps=np.zeros(2), first=0, guide=empty_guide())
        return self._best

    def _with_table(self, steps: np.ndarray, first: int, guide: tuple[Address, int]) -> BoundLaw:
        law, params = self._exact
        table = _TableParams(*guide, Address(steps), len(steps), first)
        return BoundLaw(_CountTable(law), (*table, *params))

    def _build_if_worthwhile(self) -> None:
        """Work out the demand that repays the table, and build it if that is reached."""
        law, params = self._exact
        ends = ArrayOperand(np.array([_OMITTED_TAIL, 1 - _OMITTED_TAIL]), FLOAT64)
        plan = Plan(_ScalarQuantile(law), params, law.cost, serial=True)
        first, last = map(int, plan.evaluate(ends))
        length = last - first + 2  # The table starts one count early, with the step below `first`.
        if length > law.most_tabulated:
            self._demand_needed = math.nan  # No demand compares as reaching NaN.
            return
        self._demand_needed = _DRAWS_PER_ENTRY * length
        if self._demand >= self._demand_needed:
            counts = ArrayOperand(np.arange(length) + (first - 1), INT64)
            # The 0 asks `Tails` for the CDF. The running maximum stops rounding making it dip.
            steps = np.maximum.accumulate(
                Plan(Tails(law), (0, *params), _ENTRY_NANOSECONDS).evaluate(counts)
            )
            self._best = self._with_table(steps, first - 1, build_guide(steps))
