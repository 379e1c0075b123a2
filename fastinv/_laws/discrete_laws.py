"""The laws of a `Discrete`, which find the first category whose cumulative probability reaches `u`.

Four laws give the very same draws, and trade set-up against the time for each draw.
`Discrete._fastest` chooses among them:

- `ScanningLaw` needs no table, and takes O(k) for k categories.
- `UnguidedLaw` needs the cumulative table, and takes O(log k).
- `FewCategoriesLaw` needs the same table, and compares `u` with every step.
- `CategoryLaw` also needs a guide table (see `_tables/cumulative.py`), and usually takes O(1).

`CategoryTailsLaw` gives `isf`, and the CDF inside kernels. `CompiledCategoryLaw` joins it with
`CategoryLaw` for users' `@njit` code. All of them take the parameters `Categories`.

A law's methods are traced: they run at compile time on *lanes*, which are SIMD vector values (see
`_engine/law.py`). A `Probability` `p` gives `u` as `p.lower`, `1 - u` as `p.upper`, and the smaller
as `p.tail`. `fast_quantile` also returns a mask of the lanes that `quantile` must redo. A law's
`cost` is a rough time for one draw in nanoseconds, and its `width` is the number of lanes. An
`Address` is a table's address as an integer that keeps the table alive.
"""

import ctypes
import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._compiler.control import Variable, for_range, when_any, where_rare, while_any
from .._compiler.functions import Floats, jit
from .._compiler.lanes import F64, I64, Lanes, clamp, maximum, minimum, where
from .._compiler.linking import asked, call
from .._compiler.memory import Address, Memory
from .._compiler.pointers import floats_on_heap, free
from .._engine.law import BoundLaw, Law
from .._math.simd.probability import Probability, Split, Upper
from .._math.simd.scan import rough_sum
from .._tables.cumulative import (
    Guide,
    accumulate,
    cumulative,
    first_at_least,
    last_true,
    negated_survival,
)
from .base.location_scale import Ends, Operand
from .base.wrapper import Wrapper


class Categories(NamedTuple):
    """The parameters of these laws. Each table has one row for each distribution of a batch."""

    guide: Any  # the address of the guide table
    shift: Any  # see `Guide`
    table: Any  # the address of the cumulative table, or for `ScanningLaw` of the weights
    survival: Any  # the address of `-P(index > i)`, which only `CategoryTailsLaw` reads
    length: Any  # the number of categories
    ends: Any  # the address of each row's first and last index of positive weight
    values: Any  # the address of the values, if the law `has_values`
    row: Any  # the row of the tables to use, which may differ from lane to lane

    def row_of(self, address: Lanes) -> Memory:
        """Return the start of `row` in the table at `address`, on one lane."""
        return Memory.at(address, F64) + self.row * self.length


@dataclass(frozen=True)
class CategoryLaw(Law):
    """The law that finds a category by the guide table, and the base class of the others."""

    integer: bool = True
    has_values: bool = False  # draws are fetched from `values`, and are not indices
    has_rows: bool = False  # the tables have a row for each of a batch of distributions
    is_large: bool = False  # the tables do not fit the nearer caches
    has_fast_quantile = True
    cost = 1.5
    width = 32

    def _guide(self, given: Categories) -> Guide:
        return Guide(given.guide, given.shift, given.row if self.has_rows else None, self.is_large)

    def _value(self, index: Lanes, given: Categories) -> Lanes:
        """Return the draw for a category: its value, or its index if there are no values."""
        if not self.has_values:
            return index if index.kind == I64 else index.widen(I64)
        # A guide's guess may be one past the end.
        last = (given.length - 1).to(index.kind)
        return Memory.at(given.values, I64 if self.integer else F64).gather(minimum(index, last))

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        given = Categories(*params)
        index, needs_fallback = self._guide(given).guess(p)
        return self._value(index, given), needs_fallback

    def prefetch(self, p: Probability, *params: Lanes) -> None:
        if self.is_large:
            given = Categories(*params)
            for end in self._guide(given).bracket(p, given.length):
                Memory.at(given.table, F64).prefetch(end)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        given = Categories(*params)
        index = self._guide(given).search(p, given.row_of(given.table), given.length)
        return self._value(index, given)

    def support(self, *params: Operand) -> Ends:
        given = Categories(*params)
        ends = Memory.at(given.ends, I64)
        low, high = (self._value(ends.gather(2 * given.row + side), given) for side in (0, 1))
        return low, high


class FewCategoriesLaw(CategoryLaw):
    """The law that counts the steps under `u`, which for so few is faster than a look-up."""

    MOST = 8  # the limit on categories, a heuristic; every draw makes MOST - 1 comparisons
    has_fast_quantile = False
    cost = 1.0
    width = 16

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        given = Categories(*params)
        table, last = Memory.at(given.table, F64), given.length - 1
        passed = [(p.lower > table.load(minimum(last, i))).to(I64) for i in range(self.MOST - 1)]
        return self._value(sum(passed[1:], passed[0]), given)


class UnguidedLaw(CategoryLaw):
    """The law for too few draws to repay building a guide.

    It bisects in all lanes at once. Every lane takes the same number of steps, so there is no
    branch to mispredict, as there is in `first_at_least`.
    """

    has_fast_quantile = False
    cost = 8.0
    width = 16

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        given, u = Categories(*params), p.lower
        table, start = Memory.at(given.table, F64), given.row * given.length
        index, remaining = Variable(start, width=u.width), Variable(given.length)
        with while_any(lambda: remaining.get() > 1):
            half = remaining.get() >> 1
            index.set(index.get() + where(table.gather(index.get() + (half - 1)) < u, half, 0))
            remaining.set(remaining.get() - half)
        return self._value(index.get() - start, given)


@jit
def _search_weights(weights: Floats, length: int, u: float) -> int:
    """Return the category of `u` by building the row's exact cumulative table for one draw."""
    table, index = floats_on_heap(length), 0
    rows, from_above = 1, 0
    accumulate(weights, table, rows, length, from_above)
    while table[index] < u:
        index += 1
    free(table)
    return index


class ScanningLaw(CategoryLaw):
    """The law for a few draws from each row, which sums the weights as it goes.

    Its `table` parameter holds the weights. Plain sums have rounding errors that the cumulative
    table does not. So if `u` is within those errors of a step, the exact table is built to decide
    the draw.
    """

    has_fast_quantile = False
    scalar_only = True

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        """Count the running sums under `u * total`, and search exactly if one is too close."""
        given = Categories(*params)
        weights = given.row_of(given.table)
        # `source` emits the sum in place, and not as a call.
        total = rough_sum.source(weights, given.length)
        # `excess` is the running sum less `u * total`, and `nearest` is the closest that it comes
        # to 0.
        excess, nearest, index = Variable(-p.lower * total), Variable(total), Variable(0)
        with for_range(given.length) as step:
            excess.set(excess.get() + weights.load(step))
            nearest.set(minimum(abs(excess.get()), nearest.get()))
            index.set(index.get() + (excess.get() < 0).to(I64))
        # Each of the two sums is off by at most about `length * 2**-53 * total`, so this margin is
        # four times their joint error. The bound fails for a total near underflow, and 1e-280 is a
        # heuristic limit well clear of that.
        needs_fallback = ~(
            (nearest.get() > total * 2.0**-50 * given.length.to(F64)) & (total > 1e-280)
        )
        search = partial(call, _search_weights, weights, given.length, p.lower)
        return self._value(where_rare(index.get(), needs_fallback, search), given)


class CategoryTailsLaw(CategoryLaw):
    """The law for `isf`, `cdf` and `sf`, which need the survival table and no guide.

    `quantile` reads only the survival table, so it keeps the digits of a small upper tail.
    """

    has_fast_quantile = False
    scalar_only = True
    cost = 50.0

    def last_up_to(self, x: Lanes, given: Categories) -> Lanes:
        """Return the last category whose value is at most `x`, or -1."""
        if not self.has_values:
            return clamp(x, -1, given.length - 1)
        values = Memory.at(given.values, x.kind)
        return last_true(lambda index: values.load(index) <= x, low=-1, high=given.length - 1)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        given = Categories(*params)
        index = first_at_least(given.row_of(given.survival), -p.upper, low=0, high=given.length - 1)
        return self._value(index, given)

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        given = Categories(*params)
        last = self.last_up_to(x, given)
        tables = given.row_of(given.table), given.row_of(given.survival)
        lower, upper = (abs(table.load(maximum(last, 0))) for table in tables)
        return Split(where(last < 0, 0.0, lower), where(last < 0, 1.0, upper))


def law_of_atoms(values: np.ndarray, weights: np.ndarray) -> BoundLaw:
    """Return a law that gives only the CDF of ascending int64 or float64 values, for a mixture."""
    params = Categories(
        guide=0,
        shift=0,
        table=Address(cumulative(weights)),
        survival=Address(negated_survival(weights)),
        length=len(values),
        ends=0,
        values=Address(np.ascontiguousarray(values)),
        row=0,
    )
    return BoundLaw(
        CategoryTailsLaw(integer=values.dtype.kind == "i", has_values=True), tuple(params)
    )


# The slots of the array through which compiled code finds a `Discrete`'s lazily built tables.
# The first three hold addresses, each 0 until it is needed. The last holds the `Discrete`'s `id`.
SURVIVAL, MASSES, LOG_MASSES, _OWNER = range(4)


def _build_table(slot: int, owner: int) -> int:
    """Return the address of a table of the `Discrete` whose `id` is `owner`, building it first."""
    # The `Discrete` caches the table, so the address is valid for as long as that lives.
    return ctypes.cast(owner, ctypes.py_object).value._lazy_table(slot).ctypes.data


def _lazy_address(slots: Lanes, slot: int) -> Lanes:
    """Return the address in a slot. If it is still 0, call back into Python to build the table."""
    addresses = Memory.at(slots, I64)
    with when_any(addresses.load(slot) == 0):
        # `asked` emits a run-time call of Python's `_build_table(slot, number)`.
        addresses.store(slot, asked(_build_table, slot, number=addresses.load(_OWNER)))
    return addresses.load(slot)


def _unpack(slots: Lanes, *params: Lanes) -> tuple[Lanes, Categories]:
    """Return the parameters of `CompiledCategoryLaw`: its own, and those of the law inside."""
    return slots, Categories(*params)


class CompiledCategoryLaw(Wrapper):
    """The law of a `Discrete` in users' `@njit` code, where one law must answer every method.

    Most programs only draw, so the tables for `isf`, `sf` and `pmf` are built at their first use.
    The wrapper's own parameter is the address of the slots that point to them.
    """

    inner: CategoryLaw
    own = 1  # the number of parameters ahead of the inner law's

    def _tails_law(self) -> CategoryTailsLaw:
        return CategoryTailsLaw(**vars(self.inner))

    def _with_survival(self, params: tuple[Lanes, ...]) -> Categories:
        slots, given = _unpack(*params)
        return given._replace(survival=_lazy_address(slots, SURVIVAL))

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        _, given = _unpack(*params)
        value, needs_fallback = self.inner.fast_quantile(p, *given)
        return value, needs_fallback | isinstance(p, Upper)  # `isf` must use the survival table

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        if isinstance(p, Upper):
            return self._tails_law().quantile(p, *self._with_survival(params))
        _, given = _unpack(*params)
        return self.inner.quantile(p, *given)

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        return self._tails_law().probability_anywhere(x, *self._with_survival(params))

    def mass(self, x: Lanes, is_log: bool, *params: Lanes) -> Lanes:
        """Return `P(X == x)`, or its logarithm."""
        slots, given = _unpack(*params)
        index = maximum(self._tails_law().last_up_to(x, given), 0)
        found = given.row_of(_lazy_address(slots, LOG_MASSES if is_log else MASSES)).load(index)
        return where(self.inner._value(index, given) == x, found, -math.inf if is_log else 0.0)
