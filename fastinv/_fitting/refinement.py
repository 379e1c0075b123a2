"""The adaptive loop that splits cells until each is accurate enough to be a piece.

`density`, `cdf` and `pmf` each call `refine` with a `FitTarget`, which measures cells for their
kind of function. Every round splits all the cells that need it and measures the parts together.

A split is *needed* if the cell is over its part of `tol` (the package's docstring has the budget).
It is *optional* if it only improves the relative accuracy of a tail, of which `tol` alone says
nothing once the tail's mass is below `tol`.

A *cell* is an interval of x on trial, and its *shape* is the polynomial that inverts its CDF.
"""

from typing import NamedTuple, Protocol

import numpy as np

from .._tables.pieces import DEGREE, Pieces
from .doubles import Floats, Mask, spacing, subdivide
from .errors import Unresolved

# These limits on the pieces, on the cells measured in all, and on the rounds bound the time and
# memory that a noisy function takes to fail.
MAX_PIECES = 2**18
MAX_MEASURED = 2**20
MAX_ROUNDS = 200
# Optional splits may add this many pieces, which trades the table's size against its tails.
TAIL_PIECES = 2**11
# Optional splits aim for this error, relative to the mass of the tail beyond the cell.
TAIL_ACCURACY = 1e-5
# That aim holds down to a tail of 1e-17, which is beyond the 2**-53 that a uniform resolves.
TAIL_FLOOR = TAIL_ACCURACY * 1e-17
# A step between two nodes suggests a jump if it makes this fraction of the cell's whole change. For
# a straight line, the largest step makes 0.08.
JUMP_FRACTION = 0.3

# These fractions of `tol` are for the worst shape and for the sum of the mass errors. They leave
# half of it for rounding x to a double.
_SHAPE_FRACTION = 0.3
_MASS_FRACTION = 0.15
# Measuring cells in blocks of this many bounds the memory.
_CELLS_AT_ONCE = 2**11


class Cells(NamedTuple):
    """Candidate pieces, with a row for each. Errors are in the same units as the masses."""

    low: Floats
    high: Floats
    mass: Floats
    shape: Floats  # A row holds the polynomial of a cell, as in `Pieces`.
    error: Floats  # The shape's error affects only this cell.
    mass_error: Floats  # The mass's error shifts the CDF in every other cell too.
    partly_zero: Mask  # The cell has mass in one part and none in another.
    divisible: Mask  # Splitting the cell is possible, and could help.
    # A row `(left, right, level)` brackets a jump or the edge of a gap, at which the function
    # crosses `level`. With a NaN level, `left` is just a point to split at, or is NaN too.
    suspect: Floats

    def take(self, index: np.ndarray) -> "Cells":
        """Return the cells that a mask or an array of indices selects."""
        rows = np.flatnonzero(index) if index.dtype == bool else index
        return Cells._make([field.take(rows, axis=0) for field in self])

    def as_pieces(self) -> Pieces:
        return Pieces(self.low, self.high, self.mass, self.shape)


class FitTarget(Protocol):
    """What `refine` needs to know about a density, a CDF or a mass function."""

    name: str  # Errors call the function by this name.
    advice: str  # Errors end with this advice.
    floor: float  # Tails are not refined for errors below this fraction of the total mass.
    lattice: bool  # Cells must end at integers.

    def measure(self, low: Floats, high: Floats) -> Cells:
        """Return the mass, shape and errors of each cell from `low` to `high`."""

    def locate(self, suspect: Floats) -> Floats:
        """Return the points to split at, for these rows of `Cells.suspect`."""


def refine(
    target: FitTarget, low: Floats, high: Floats, tol: float, known_error: float = 0.0
) -> tuple[Cells, float]:
    """Split the cells from `low` to `high` until they meet `tol`.

    Return the cells, in order, and the u-error that they reach. That includes `known_error`, which
    the caller has incurred already. Raise `Unresolved` if it is still above `tol` when no cell can
    be split or a limit is reached.
    """
    cells = _joined(_measured(target, low, high))
    work, tail_budget = low.size, TAIL_PIECES
    for rounds in range(MAX_ROUNDS + 1):
        total = cells.mass.sum()
        if not total > 0:
            raise Unresolved(
                "{name} has no mass on any interval: {advice}",
                name=target.name,
                advice=target.advice,
            )
        error, rounding = _shape_errors(cells, total, tol)
        mass_error = cells.mass_error / total
        u_error = float((error + rounding).max() + mass_error.sum() + known_error)

        # A cell's excess is its error over what it is allowed. If the mass errors are too large in
        # sum, each cell is allowed an equal part of their budget.
        excess = error / (_SHAPE_FRACTION * tol)
        if mass_error.sum() > _MASS_FRACTION * tol:
            excess = np.maximum(excess, mass_error * mass_error.size / (_MASS_FRACTION * tol))
        needed = (excess > 1) & cells.divisible
        tails = _tail_masses(cells.mass / total)
        # A partly zero cell would put draws in a gap, so it is split until it has next to no mass.
        tail_goal = np.where(
            cells.partly_zero, target.floor, np.maximum(TAIL_ACCURACY * tails, target.floor)
        )
        excess = np.maximum(excess, np.maximum(error, mass_error) / tail_goal)
        parts = _parts(excess, cells.suspect)

        # The budget for optional splits goes first to the cells that are likeliest to be drawn.
        optional = np.flatnonzero((excess > 1) & cells.divisible & ~needed)
        optional = optional[np.argsort(-tails[optional], kind="stable")]
        optional = optional[np.cumsum(parts[optional] - 1) <= tail_budget]
        tail_budget -= int((parts[optional] - 1).sum())
        chosen = needed.copy()
        chosen[optional] = True

        work += parts[chosen].sum()
        too_many = cells.low.size + (parts[chosen] - 1).sum() > MAX_PIECES or work > MAX_MEASURED
        if too_many or rounds == MAX_ROUNDS or not chosen.any():
            break
        children = _children(target, cells.take(chosen), parts[chosen])
        cells = _joined([cells.take(~chosen), *_measured(target, *children)])
    if not u_error <= tol:
        worst = float(cells.low[np.argmax(error + mass_error)])
        raise Unresolved(
            "{name} cannot be tabulated to tol={tol:g}: with {count} pieces the error is still "
            "{error:.1e}, and largest near x={x!r}; {advice}",
            name=target.name,
            tol=tol,
            count=cells.low.size,
            error=u_error,
            x=worst,
            advice=target.advice,
        )
    return cells, u_error


def _shape_errors(cells: Cells, total: float, tol: float) -> tuple[Floats, Floats]:
    """Return each cell's u-errors from its shape and from rounding x to a double.

    `step` is the probability between neighbouring doubles. Where it exceeds `tol`, no table could
    meet `tol`, so rounding is not counted and the shape is forgiven a quarter of a step.
    """
    step = cells.mass / total * (spacing(cells.low, cells.high) / (cells.high - cells.low))
    error = cells.error / total
    is_coarse = step > tol
    rounding = np.where(is_coarse | ~cells.divisible, 0, step / 2)
    return np.where(is_coarse, np.maximum(error - step / 4, 0), error), rounding


def _tail_masses(mass: Floats) -> Floats:
    """Return the mass beyond each cell on its lighter side, plus 1% of its own.

    Without that 1%, the outermost cell would be allowed no error. A shape is exact at its ends, so
    that cell need not be split down to nothing.
    """
    return np.minimum(np.cumsum(mass), np.cumsum(mass[::-1])[::-1]) - 0.99 * mass


def _parts(excess: Floats, suspect: Floats) -> np.ndarray:
    """Return how many equal parts of each cell should bring its excess down to 1.

    A smooth shape's error falls as the width to the power `DEGREE + 1`. A margin of 10% makes
    another round less likely, and a cap of 8 limits the waste where that rule does not yet hold. A
    cell with a suspected jump is only halved, since it is also split at the jump.
    """
    parts = np.clip(np.ceil(1.1 * excess ** (1 / (DEGREE + 1))), 2, 8)
    # Column 2 is the level of a suspected jump, and NaN if there is none.
    return np.where(np.isnan(suspect[:, 2]), parts, 2).astype(np.int64)


def _children(target: FitTarget, parents: Cells, parts: np.ndarray) -> tuple[Floats, Floats]:
    """Return the ends of the parents' equal parts, split again at any jumps that are located."""
    starts, _ = subdivide(parents.low, parents.high, parts)
    if target.lattice:
        starts = np.floor(starts)
    edges = np.unique(np.concatenate([starts, parents.high, target.locate(parents.suspect)]))
    owner = np.searchsorted(parents.low, edges[:-1], side="right") - 1
    inside = edges[:-1] < parents.high[owner]
    return edges[:-1][inside], edges[1:][inside]


def _measured(target: FitTarget, low: Floats, high: Floats) -> list[Cells]:
    """Return the cells from `low` to `high` as the target measures them, in blocks."""
    return [
        target.measure(low[start : start + _CELLS_AT_ONCE], high[start : start + _CELLS_AT_ONCE])
        for start in range(0, low.size, _CELLS_AT_ONCE)
    ]


def _joined(groups: list[Cells]) -> Cells:
    """Return the cells in order of x, without those that have neither mass nor a mass error."""
    cells = Cells._make(map(np.concatenate, zip(*groups, strict=True)))
    order = np.argsort(cells.low, kind="stable")
    return cells.take(order[((cells.mass > 0) | (cells.mass_error > 0))[order]])
