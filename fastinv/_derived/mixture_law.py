"""The law of a mixture. It calls each component's kernel by address, so one compilation serves all.

The quantile is a bisection of the summed tails over every double or count. A table in front settles
nearly every draw, and brackets the search for the rest.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._compiler.control import Variable, counting, patch
from .._compiler.lanes import F64, I64, Lanes, constant, maximum, minimum, where
from .._compiler.linking import propagate
from .._compiler.memory import Address, Memory
from .._core.supports import Ends, Operand
from .._core.wrapper import Wrapper
from .._engine.kernels import run_at
from .._engine.law import BoundLaw, Law, LawFormula
from .._engine.plan import FLOAT64, INT64, Plan
from .._simd.probability import Probability, Split, Upper
from .._tables.cumulative import cumulative, negated_survival
from .._tables.guide import first_at_least
from .._tables.piece_table import PieceTable
from .affine_law import JustAbove
from .bisection import first_value, floor_to_count
from .truncated_law import signed_tail

_MOST_WORDS = 64  # of a kernel's operands, which have a bit each in one word
# Under this, the quantile compares tails. Above it, it compares `cdf` or `sf` as they are rounded.
_FAR = 2.0**-10
# Vector units may have no conversion to int64. Added to this, a count is in the low bits.
LARGEST_TABULATED_COUNT = 2.0**51 - 1
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(INT64))


class _SignedTail(LawFormula):
    @property
    def width(self) -> int:
        return 1

    @property
    def dtype(self) -> np.dtype:
        return FLOAT64

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        return signed_tail(self.law.probability_anywhere(x, *params))


@dataclass(frozen=True)
class _AtomsLaw(Law):
    """Only the CDF of a table of values."""

    integer: bool = False

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        values, below, above, count = params
        table = Memory.at(values, I64 if self.integer else F64)
        index = first_at_least(table, x, 0, count - 1)
        index = index + (table.load(index) <= x).to(I64)
        return Split(Memory.at(below, F64).load(index), Memory.at(above, F64).load(index))


def law_of_atoms(values: np.ndarray, weights: np.ndarray) -> BoundLaw:
    """For ascending values, which may repeat."""
    is_last = np.append(values[1:] != values[:-1], True)
    below, above = cumulative(weights)[is_last], abs(negated_survival(weights))[is_last]
    tables = values[is_last], np.append(0.0, below), np.append(1.0, above)
    return BoundLaw(_AtomsLaw(values.dtype == INT64), (*map(Address, tables), len(below)))


class _Header(NamedTuple):
    """What comes before a component's parameters in the table."""

    weight: Any
    address: Any
    is_integer: Any
    length: Any


class Components(Address):
    """The table of components. It holds addresses, so another process builds it anew."""

    _parts: tuple[Sequence[BoundLaw], Sequence[float]]

    def __new__(cls, laws: Sequence[BoundLaw], weights: Sequence[float]) -> Components:
        rows = []
        for (law, params), weight in zip(laws, weights, strict=True):
            kernel = Plan(_SignedTail(law), params).kernel(
                False, x=INT64 if law.integer else FLOAT64
            )
            words = (*_Header(weight, kernel.address, int(law.integer), len(params)), *params)
            letters = "".join("d" if isinstance(word, float) else "q" for word in words)
            rows.append(struct.pack(letters, *words))
        table: Any = super().__new__(cls, np.frombuffer(b"".join(rows), INT64))
        table._parts = laws, weights
        return table

    def __reduce__(self) -> Any:
        return Components, self._parts


def _is_from_above(p: Probability) -> bool:
    return isinstance(p.start if isinstance(p, JustAbove) else p, Upper)


@dataclass(frozen=True)
class MixtureLaw(Law):
    """Parameters: the ends of the support, the table of components, and their number."""

    integer: bool = False
    unbounded: bool = False
    scalar_only = True
    cost = 5000.0

    def _sums(self, x: Lanes, table: Lanes, count: Lanes) -> tuple[Lanes, Lanes]:
        operands, result = Memory.on_stack(I64, _MOST_WORDS), Memory.on_stack(F64, 1)
        whole = x if self.integer else floor_to_count(x)
        lower, upper, start = Variable(0.0), Variable(0.0), Variable(0)
        with counting(count):
            row = Memory.at(table, I64) + start.get()
            header = _Header(*map(row.load, range(len(_Header._fields))))
            operands.store(0, constant(0))  # none is an array
            operands.store(1, where(header.is_integer != 0, whole, x.view(I64)))
            with counting(header.length) as index:
                operands.store(index + 2, row.load(index + len(header)))
            propagate(run_at(header.address, operands, 0, operands, result, 0, 1))
            weight, tail = header.weight.view(F64), abs(result.load(0))
            is_upper = result.load(0).view(I64) < 0
            lower.set(lower.get() + weight * where(is_upper, 1 - tail, tail))
            upper.set(upper.get() + weight * where(is_upper, tail, 1 - tail))
            start.set(start.get() + header.length + len(header))
        return lower.get(), upper.get()

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        lower, upper = self._sums(x, *params[2:])
        is_upper = upper < lower
        tail = minimum(minimum(lower, upper), 0.5)
        rest = 1 - tail
        # Rounded so that `cdf(x) >= u` and `sf(x) <= q` hold just when they do for the far tail.
        is_far = tail < _FAR
        down = where(is_far & (1 - rest < tail) & (rest < 1), rest - 2.0**-53, rest)
        up = where(is_far & (1 - rest > tail), rest + 2.0**-53, rest)
        return Split(where(is_upper, down, tail), where(is_upper, tail, up))

    def search(self, p: Probability, low: Lanes, high: Lanes, *params: Lanes) -> Lanes:
        by_upper = where(p.tail < _FAR, p.is_upper, _is_from_above(p))

        def reaches(x: Lanes) -> Lanes:
            found = self.probability_anywhere(x, *params)
            return where(by_upper, found.upper <= p.upper, found.lower >= p.lower)

        return first_value(reaches, maximum(low, params[0]), minimum(high, params[1]))

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        return self.search(p, params[0], params[1], *params)

    def support(self, *params: Operand) -> Ends:
        return params[0], params[1]


class TabulatedMixtureLaw(Wrapper):
    inner: MixtureLaw
    own = len(PieceTable._fields)
    has_shortcut = True
    cost = 2.5

    def _value(self, x: Lanes) -> Lanes:
        return floor_to_count(x) if self.integer else x

    def shortcut(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        x, unsettled = PieceTable(*params[: self.own]).guess(p)
        return (x + _ROUNDER).view(I64) - _ROUNDER_BITS if self.integer else x, unsettled

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        x, *bracket = PieceTable(*params[: self.own]).quantile(p)
        low, high = map(self._value, bracket)
        return patch(
            self._value(x), ~(x == x), lambda: self.inner.search(p, low, high, *params[self.own :])
        )

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        return self.inner.probability_anywhere(x, *params[self.own :])
