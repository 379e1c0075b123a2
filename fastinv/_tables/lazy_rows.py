"""A quantile as a polynomial on each cell of either tail, fitted when a draw first falls in it.

The cells are fixed, so a draw does not depend on what was drawn before. A row is NaN until it is
fitted, and infinite if no polynomial will do. Threads that race write the same numbers.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._compiler.control import for_range
from .._compiler.lanes import F64, I64, Lanes, constant, fma, where
from .._compiler.memory import Memory
from .._math.simd.elementary import MANTISSA
from .._math.simd.probability import Probability
from .polynomial_grid import ROW, Binades, aligned, polynomial_at

_AXIS = Binades(2.0**-14, 0.5)
_TOLERANCE = 2e-11  # of the tail
# Chebyshev's points with the ends, so that cells meet, and then the middle, which checks the fit.
_NODES = [*(round(-math.cos(math.pi * i / (ROW - 1)) * 2**19) / 2**20 for i in range(ROW)), 0.0]


def empty_rows() -> NDArray[np.float64]:
    rows = aligned(2 * _AXIS.cells * ROW)
    rows.fill(math.nan)
    return rows


def tail_in_each_cell() -> NDArray[np.float64]:
    return _AXIS.edges()[:-1] * 1.01


def covers(p: Probability) -> Lanes:
    return p.tail > _AXIS.low


def _start(p: Probability) -> Lanes:
    cell = _AXIS.locate(p.tail)[0]
    return where(cell.below(_AXIS.cells), 2 * cell + p.is_upper.to(I64), 0) * ROW


def guess(rows: Lanes, p: Probability) -> tuple[Lanes, Lanes]:
    x = polynomial_at(_AXIS.locate(p.tail)[1], Memory.at(rows, F64), _start(p))
    return x, ~(covers(p) & (abs(x) < math.inf))


def row_for(rows: Lanes, p: Probability) -> Memory:
    """With no table, which an address of 0 stands for, an empty row that lasts for this draw."""
    spare = Memory.on_stack(F64, ROW)
    spare.store(0, constant(math.nan, width=ROW))
    return (Memory.at(rows, F64) + _start(p)).unless(rows == 0, spare)


def is_empty(row: Memory) -> Lanes:
    terms = row.load(0, ROW)
    return ~(terms == terms)


def value(row: Memory, p: Probability) -> Lanes:
    return polynomial_at(_AXIS.locate(p.tail)[1], row, constant(0))


def _interpolation() -> list[list[float]]:
    """For each node, the terms of the polynomial that is 1 there and 0 at the others."""
    rows = []
    for node in _NODES[:ROW]:
        terms = [1.0]
        for other in (other for other in _NODES[:ROW] if other != node):
            pairs = zip([0.0, *terms], [*terms, 0.0], strict=True)
            terms = [(raised - other * term) / (node - other) for raised, term in pairs]
        rows.append(terms)
    return rows


def fit(row: Memory, tail: Lanes, quantile: Callable[[Lanes], Lanes], noise: Lanes) -> None:
    """The row of the cell that holds `tail`. `noise` is the error of `quantile`, in probability."""
    step = (MANTISSA + 1) // ROW
    first_bits = (tail.view(I64) - 1) & -step
    low, high = first_bits.view(F64), (first_bits + step).view(F64)
    nodes, values = Memory.of_constants("nodes", _NODES), Memory.on_stack(F64, len(_NODES))
    with for_range(len(_NODES)) as index:
        values.store(index, quantile(fma(nodes.load(index) + 0.5, high - low, low)))
    middle, terms = values.load(ROW), constant(0.0, width=ROW)
    for node, basis in enumerate(_interpolation()):
        terms = fma(values.load(node) - middle, constant(basis), terms)
    slope = abs(values.load(ROW - 1) - values.load(0)) / (high - low)
    allowed = slope * (_TOLERANCE * low + noise) / 2 + abs(middle) * 2.0**-53
    is_good = (abs(Lanes.of_scalar(terms.scalar(0))) <= allowed) & (allowed < math.inf)
    terms = terms + where(constant([True] + [False] * (ROW - 1)), middle, 0.0)
    row.store(0, where(is_good & ~(~(terms == terms)).any(), terms, math.inf))
