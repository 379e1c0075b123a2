"""The laws that look a category up in a cumulative table."""

import ctypes
import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .._compiler.control import Variable, for_range, when_any, where_rare, while_any
from .._compiler.functions import Floats, jit
from .._compiler.lanes import F64, I64, Lanes, clamp, maximum, minimum, where
from .._compiler.linking import asked, call
from .._compiler.memory import Memory
from .._compiler.pointers import floats_on_heap, free
from .._engine.law import Law
from .._math.simd.probability import Probability, Split, Upper
from .._math.simd.scan import rough_sum
from .._tables.cumulative import Guide, accumulate, first_at_least, last_true
from .base.location_scale import Ends, Operand
from .base.wrapper import Wrapper


class Categories(NamedTuple):
    """The parameters of these laws."""

    guide: Any
    shift: Any
    table: Any
    length: Any
    ends: Any  # each row's first and last index of positive weight
    values: Any
    row: Any


@dataclass(frozen=True)
class CategoryLaw(Law):
    integer: bool = True
    has_values: bool = False
    has_rows: bool = False
    is_large: bool = False  # the tables do not fit the nearer caches
    has_fast_quantile = True
    cost = 1.5
    width = 32

    def _guide(self, given: Categories) -> Guide:
        return Guide(given.guide, given.shift, given.row if self.has_rows else None, self.is_large)

    def _value(self, index: Lanes, given: Categories) -> Lanes:
        if not self.has_values:
            return index if index.kind == I64 else index.widen(I64)
        last = (given.length - 1).to(index.kind)
        return Memory.at(given.values, I64 if self.integer else F64).gather(minimum(index, last))

    def _search(self, p: Probability, table: Memory, given: Categories) -> Lanes:
        return self._guide(given).search(p, table, given.length)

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
        table = Memory.at(given.table, F64) + given.row * given.length
        return self._value(self._search(p, table, given), given)

    def support(self, *params: Operand) -> Ends:
        given = Categories(*params)
        ends = Memory.at(given.ends, I64)
        low, high = (self._value(ends.gather(2 * given.row + side), given) for side in (0, 1))
        return low, high


class FewCategoriesLaw(CategoryLaw):
    """Counts the steps that `u` is past, which for so few beats a look-up."""

    MOST = 8
    has_fast_quantile = False
    cost = 1.0
    width = 16

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        given = Categories(*params)
        table, last = Memory.at(given.table, F64), given.length - 1
        past = [(p.lower > table.load(minimum(last, i))).to(I64) for i in range(self.MOST - 1)]
        return self._value(sum(past[1:], past[0]), given)


class UnguidedLaw(CategoryLaw):
    """Halves the table on lanes, for so few draws a row that a guide would not repay its making."""

    has_fast_quantile = False
    cost = 8.0
    width = 16

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        given, u = Categories(*params), p.lower
        table, start = Memory.at(given.table, F64), given.row * given.length
        index, left = Variable(start, u.width), Variable(given.length)
        with while_any(lambda: left.get() > 1):
            half = left.get() >> 1
            index.set(index.get() + where(table.gather(index.get() + (half - 1)) < u, half, 0))
            left.set(left.get() - half)
        return self._value(index.get() - start, given)


@jit
def _search_weights(weights: Floats, length: int, u: float) -> int:
    shares, index = floats_on_heap(length), 0
    accumulate(weights, shares, 1, length, 0)
    while shares[index] < u:
        index += 1
    free(shares)
    return index


class ScanningLaw(CategoryLaw):
    """For a draw or two a row. It has the weights for a table, and sums them as it goes."""

    has_fast_quantile = False
    scalar_only = True

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        given = Categories(*params)
        weights = Memory.at(given.table, F64) + given.row * given.length
        total = rough_sum.source(weights, given.length)
        excess, nearest, index = Variable(-p.lower * total), Variable(total), Variable(0)
        with for_range(given.length) as step:
            excess.set(excess.get() + weights.load(step))
            nearest.set(minimum(abs(excess.get()), nearest.get()))
            index.set(index.get() + (excess.get() < 0).to(I64))
        is_clear = (nearest.get() > total * 2.0**-50 * given.length.to(F64)) & (total > 1e-280)
        search = partial(call, _search_weights, weights, given.length, p.lower)
        return self._value(where_rare(index.get(), ~is_clear, search), given)


class CategoryLawFromAbove(CategoryLaw):
    """For `isf`: the table is the negated survival function, and there is no guide."""

    has_fast_quantile = False
    scalar_only = True
    cost = 50.0

    def _search(self, p: Probability, table: Memory, given: Categories) -> Lanes:
        return first_at_least(table, -p.upper, 0, given.length - 1)


def _build_table(index: int, owner: int) -> int:
    return ctypes.cast(owner, ctypes.py_object).value._lazy_table(index).ctypes.data


class CompiledCategoryLaw(Wrapper):
    """With all that users' compiled code may ask, some of it from tables that are built on demand.

    Its own parameter is the address of theirs, each 0 at first, and then of the `Discrete`.
    """

    inner: CategoryLaw
    own = 1

    def _table(self, index: int, params: tuple[Lanes, ...]) -> Memory:
        addresses, given = Memory.at(params[0], I64), Categories(*params[1:])
        with when_any(addresses.load(index) == 0):
            addresses.store(index, asked(_build_table, index, number=addresses.load(3)))
        return Memory.at(addresses.load(index), F64) + given.row * given.length

    def _last_up_to(self, x: Lanes, given: Categories) -> Lanes:
        """The last category whose value is at most `x`, or -1."""
        if not self.inner.has_values:
            return clamp(x, -1, given.length - 1)
        values = Memory.at(given.values, x.kind)
        return last_true(lambda index: values.load(index) <= x, -1, given.length - 1)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        value, needs_fallback = self.inner.fast_quantile(p, *params[1:])
        return value, needs_fallback | isinstance(p, Upper)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        if not isinstance(p, Upper):
            return self.inner.quantile(p, *params[1:])
        given = Categories(*params[1:])
        index = first_at_least(self._table(0, params), -p.upper, 0, given.length - 1)
        return self.inner._value(index, given)

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        given = Categories(*params[1:])
        last = self._last_up_to(x, given)
        tables = Memory.at(given.table, F64) + given.row * given.length, self._table(0, params)
        lower, upper = (abs(table.load(maximum(last, 0))) for table in tables)
        return Split(where(last < 0, 0.0, lower), where(last < 0, 1.0, upper))

    def mass(self, x: Lanes, is_log: bool, *params: Lanes) -> Lanes:
        given = Categories(*params[1:])
        index = maximum(self._last_up_to(x, given), 0)
        found = self._table(1 + is_log, params).load(index)
        return where(self.inner._value(index, given) == x, found, -math.inf if is_log else 0.0)
