"""What a fit returns."""

from typing import NamedTuple

import numpy as np

from fastinv._fitting.doubles import Floats, Interval
from fastinv._fitting.polynomials import straight
from fastinv._tables.pieces import Pieces

_OUTER_MASS = 1e-13
_INNER_MASS = 1e-4
_CLOSE = 0.02  # of the stretch that holds the inner mass; a fading tail takes 0.1 or more


class Fit(NamedTuple):
    """A law as pieces whose masses sum to 1, up to rounding."""

    pieces: Pieces
    support: Interval  # may be infinite, though the pieces are finite
    u_error: float  # the largest |F(x) - u| measured
    lattice: bool  # the draw is floor(x), and a piece [low, high) covers low .. high - 1


def atoms(x: Floats, mass: Floats) -> Pieces:
    return Pieces(x, x.copy(), mass, straight(x.size))


def tidied(pieces: Pieces) -> Pieces:
    """In order of x, normalized, and without the pieces that have no mass."""
    mass = pieces.mass / pieces.mass[pieces.mass > 0].sum()
    order = np.lexsort((pieces.high, pieces.low))
    order = order[mass[order] > 0]
    return Pieces(pieces.low[order], pieces.high[order], mass[order], pieces.shape[order])


def visible_support(pieces: Pieces, declared: Interval, landmarks: Floats) -> Interval:
    """The declared support, drawn in wherever the mass stops short instead of fading away.

    An end that is close to a landmark is taken to lie on it.
    """
    from_left, from_right = np.cumsum(pieces.mass), np.cumsum(pieces.mass[::-1])

    def outer_end(edges: Floats, tails: Floats, is_atom: bool, marks: Floats, end: float) -> float:
        outer, inner = edges[np.searchsorted(tails, [_OUTER_MASS, _INNER_MASS])]
        close = _CLOSE * (edges[0] - inner)
        if edges[0] - outer > close:
            return end
        marks = marks[(marks >= edges[0]) & (marks <= edges[0] + close)]
        if marks.size and not (is_atom and tails[0] > _OUTER_MASS):
            return float(marks.min())
        return float(edges[0])

    is_atom = pieces.low == pieces.high
    low = -outer_end(-pieces.low, from_left, is_atom[0], -landmarks, -declared[0])
    high = outer_end(pieces.high[::-1], from_right, is_atom[-1], landmarks, declared[1])
    return low + 0.0, high + 0.0
