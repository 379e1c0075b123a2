"""The quantile of a narrow truncation, as polynomials that are fitted when a draw first needs them.

The shipped tables of the gamma, beta and t have too few digits for an interval of small
probability, and an exact search for every draw is slow. So `_laws/truncated_law.py` keeps one of
these tables for each such truncation, and fills it from inside the kernel.

Each binade of either tail, from `2**-14` to 1/2, is divided into eight cells. A cell's *row* holds
the 8 coefficients of a polynomial in `t`, which runs from -1/2 to 1/2 across the cell. A row is NaN
until it is fitted, and infinite if the fit missed the tolerance. The caller then searches instead.

The cells are fixed, so a draw does not depend on what was drawn before it. Threads that race to fit
a row write the same numbers, so there is no lock.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A *tail* is the smaller of `u` and `1 - u`, and a *binade* runs from a power
of two to the next. `ROW` is the length of a row, 8. The *u-error* is `|F(ppf(u)) - u|`.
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

_AXIS = Binades(low=2.0**-14, high=0.5)
_CELLS_PER_BINADE = 8  # as `Binades` divides them
# The u-error allowed, as a fraction of the tail. It is a fifth of the documented bound, 1e-10.
_TOLERANCE = 2e-11
# The nodes are Chebyshev points that include both ends, so that neighbouring cells meet. They are
# rounded to 20 bits, so that the tail at each is exact. The last entry is the middle, for the
# check.
_NODES = [*(round(-math.cos(math.pi * i / (ROW - 1)) * 2**19) / 2**20 for i in range(ROW)), 0.0]


def empty_rows() -> NDArray[np.float64]:
    """Return a table in which no row is fitted yet."""
    rows = aligned(2 * _AXIS.cells * ROW)
    rows.fill(math.nan)
    return rows


def tail_in_each_cell() -> NDArray[np.float64]:
    """Return one tail probability inside each cell. Inverting them all fills the table."""
    # A cell is wider than 1/16 of its lower edge, so 1% above that edge is inside it.
    return _AXIS.edges()[:-1] * 1.01


def covers(p: Probability) -> Lanes:
    """Return a mask of the lanes whose tail is large enough to have a cell."""
    return p.tail > _AXIS.low


def _row_start(p: Probability) -> Lanes:
    """Return the offset of each lane's row, or 0 for a lane that has no cell."""
    cell, _ = _AXIS.locate(p.tail)
    # `below` compares as unsigned, so it also rejects a negative cell.
    return where(cell.below(_AXIS.cells), 2 * cell + p.is_upper.to(I64), 0) * ROW


def guess(rows: Lanes, p: Probability) -> tuple[Lanes, Lanes]:
    """Return the quantile from the table at `rows`, and a mask of the lanes with no usable row."""
    _, t = _AXIS.locate(p.tail)
    x = polynomial_at(t, Memory.at(rows, F64), _row_start(p))
    return x, ~(covers(p) & (abs(x) < math.inf))


def row_for(rows: Lanes, p: Probability) -> Memory:
    """Return the row for `p`, on one lane.

    An address of 0 means that there is no table. The row is then an empty one on the stack, so that
    the draw is fitted in the same way and has the same bits.
    """
    spare = Memory.on_stack(F64, ROW)
    spare.store(0, constant(math.nan, width=ROW))
    return (Memory.at(rows, F64) + _row_start(p)).unless(rows == 0, spare)


def is_empty(row: Memory) -> Lanes:
    """Return a mask that has some lane set if the row is not yet fitted."""
    terms = row.load(0, ROW)
    return ~(terms == terms)


def value(row: Memory, p: Probability) -> Lanes:
    """Return the row's polynomial at `p`. It is not finite if the fit failed."""
    _, t = _AXIS.locate(p.tail)
    return polynomial_at(t, row, starts=constant(0))


def _lagrange_basis() -> list[list[float]]:
    """Return the coefficients of each node's polynomial, which is 1 there and 0 at the others."""
    rows = []
    for node in _NODES[:ROW]:
        terms = [1.0]
        for other in (other for other in _NODES[:ROW] if other != node):
            pairs = zip([0.0, *terms], [*terms, 0.0], strict=True)
            terms = [(raised - other * term) / (node - other) for raised, term in pairs]
        rows.append(terms)
    return rows


def fit(row: Memory, tail: Lanes, quantile: Callable[[Lanes], Lanes], noise: Lanes) -> None:
    """Fit and store the row of the cell that holds `tail`.

    `quantile` is the exact quantile as a function of the tail, and `noise` is its error as a
    probability. The polynomial interpolates it at 8 nodes. Its error is measured at the middle of
    the cell, where the nodes are farthest apart, and must be within half of what is allowed.
    """
    doubles_per_cell = (MANTISSA + 1) // _CELLS_PER_BINADE
    # A cell includes its upper edge and not its lower one, hence the `- 1`.
    first_bits = (tail.view(I64) - 1) & -doubles_per_cell
    low, high = first_bits.view(F64), (first_bits + doubles_per_cell).view(F64)
    nodes, values = Memory.of_constants("nodes", _NODES), Memory.on_stack(F64, len(_NODES))
    with for_range(len(_NODES)) as index:
        values.store(index, quantile(fma(nodes.load(index) + 0.5, high - low, low)))
    # Fitting differences from the middle value leaves the error there as the constant coefficient.
    middle, coefficients = values.load(ROW), constant(0.0, width=ROW)
    for node, basis in enumerate(_lagrange_basis()):
        coefficients = fma(values.load(node) - middle, constant(basis), coefficients)
    # The slope turns an error in probability into one in x, to which the rounding of x is added.
    slope = abs(values.load(ROW - 1) - values.load(0)) / (high - low)
    allowed = slope * (_TOLERANCE * low + noise) / 2 + abs(middle) * 2.0**-53
    is_good = (abs(Lanes.of_scalar(coefficients.scalar(0))) <= allowed) & (allowed < math.inf)
    coefficients = coefficients + where(constant([True] + [False] * (ROW - 1)), middle, 0.0)
    # A NaN would make the row look unfitted, so it counts as a failure.
    row.store(0, where(is_good & ~(~(coefficients == coefficients)).any(), coefficients, math.inf))
