"""Splitting cells until each is a good enough piece. All open cells are split together."""

from typing import NamedTuple, Protocol

import numpy as np

from .._tables.pieces import DEGREE
from .doubles import Floats, Mask, spacing, subdivide
from .errors import Unresolved

MAX_PIECES = 2**18
MAX_MEASURED = 2**20  # cells over all rounds
MAX_ROUNDS = 200
TAIL_PIECES = 2**11  # what may be added for the tails, beyond what `tol` needs
TAIL_ACCURACY = 1e-5
TAIL_FLOOR = TAIL_ACCURACY * 1e-17
DOMINANT = 0.3  # a change between two nodes with this share of the cell's suggests a jump

# Shares of `tol`. Half of it is left for rounding x to a double.
_SHAPE_SHARE = 0.3
_DRIFT_SHARE = 0.15
_BLOCK = 2**11  # cells measured at once, which bounds the memory


class Cells(NamedTuple):
    """Candidate pieces. Errors are in the units of the mass."""

    low: Floats
    high: Floats
    mass: Floats
    shape: Floats
    error: Floats  # of the shape, which stays within the cell
    mass_error: Floats  # of the mass, which shifts every other cell too
    partly_zero: Mask  # part of the cell has no mass
    divisible: Mask
    suspect: Floats  # (left, right, level): where a jump or an edge may be; NaN if nowhere

    def take(self, index: np.ndarray) -> "Cells":
        rows = np.flatnonzero(index) if index.dtype == bool else index
        return Cells._make([field.take(rows, axis=0) for field in self])


class FitTarget(Protocol):
    name: str
    advice: str  # what to try when the fit fails
    floor: float  # the share of the total mass below which errors are not worth chasing
    lattice: bool

    def measure(self, low: Floats, high: Floats) -> Cells: ...

    def locate(self, suspect: Floats) -> Floats:
        """The points to cut at, for these rows of `Cells.suspect`."""


def refine(
    law: FitTarget, low: Floats, high: Floats, tol: float, known_error: float = 0.0
) -> tuple[Cells, float]:
    """Cells that are within `tol`, in order, and the u-error that they reach."""
    cells = _joined(_measured(law, low, high))
    work, tail_budget = low.size, TAIL_PIECES
    for rounds in range(MAX_ROUNDS + 1):
        total = cells.mass.sum()
        if not total > 0:
            raise Unresolved(
                "{name} has no mass on any interval: {advice}", name=law.name, advice=law.advice
            )
        error, rounding = _shape_errors(cells, total, tol)
        mass_error = cells.mass_error / total
        u_error = float((error + rounding).max() + mass_error.sum() + known_error)

        excess = error / (_SHAPE_SHARE * tol)
        if mass_error.sum() > _DRIFT_SHARE * tol:
            excess = np.maximum(excess, mass_error * mass_error.size / (_DRIFT_SHARE * tol))
        needed = (excess > 1) & cells.divisible
        tails = _tail_masses(cells.mass / total)
        wished = np.where(
            cells.partly_zero, law.floor, np.maximum(TAIL_ACCURACY * tails, law.floor)
        )
        excess = np.maximum(excess, np.maximum(error, mass_error) / wished)
        parts = _parts(excess, cells.suspect)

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
        children = _children(law, cells.take(chosen), parts[chosen])
        cells = _joined([cells.take(~chosen), *_measured(law, *children)])
    if not u_error <= tol:
        worst = float(cells.low[np.argmax(error + mass_error)])
        raise Unresolved(
            "{name} cannot be tabulated to tol={tol:g}: with {count} pieces the error is still "
            "{error:.1e}, and largest near x={x!r}; {advice}",
            name=law.name,
            tol=tol,
            count=cells.low.size,
            error=u_error,
            x=worst,
            advice=law.advice,
        )
    return cells, u_error


def _shape_errors(cells: Cells, total: float, tol: float) -> tuple[Floats, Floats]:
    """The errors of the shapes and of rounding x, less what no table of doubles could avoid."""
    step = cells.mass / total * (spacing(cells.low, cells.high) / (cells.high - cells.low))
    error = cells.error / total
    coarse = step > tol
    rounding = np.where(coarse | ~cells.divisible, 0, step / 2)
    return np.where(coarse, np.maximum(error - step / 4, 0), error), rounding


def _tail_masses(mass: Floats) -> Floats:
    """The mass beyond each cell, on its lighter side, and a little of its own.

    A shape is exact at its ends, so the outermost cell need not be split down to nothing.
    """
    return np.minimum(np.cumsum(mass), np.cumsum(mass[::-1])[::-1]) - 0.99 * mass


def _parts(excess: Floats, suspect: Floats) -> np.ndarray:
    """How many parts should do, as a smooth shape's error goes with a power of the width."""
    parts = np.clip(np.ceil(1.1 * excess ** (1 / (DEGREE + 1))), 2, 8)
    return np.where(np.isnan(suspect[:, 2]), parts, 2).astype(np.int64)


def _children(law: FitTarget, parents: Cells, parts: np.ndarray) -> tuple[Floats, Floats]:
    starts = subdivide(parents.low, parents.high, parts)[0]
    if law.lattice:
        starts = np.floor(starts)
    edges = np.unique(np.concatenate([starts, parents.high, law.locate(parents.suspect)]))
    owner = np.searchsorted(parents.low, edges[:-1], side="right") - 1
    inside = edges[:-1] < parents.high[owner]
    return edges[:-1][inside], edges[1:][inside]


def _measured(law: FitTarget, low: Floats, high: Floats) -> list[Cells]:
    return [
        law.measure(low[start : start + _BLOCK], high[start : start + _BLOCK])
        for start in range(0, low.size, _BLOCK)
    ]


def _joined(groups: list[Cells]) -> Cells:
    cells = Cells._make(map(np.concatenate, zip(*groups, strict=True)))
    order = np.argsort(cells.low, kind="stable")
    return cells.take(order[((cells.mass > 0) | (cells.mass_error > 0))[order]])
