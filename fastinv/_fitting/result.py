"""What a fit returns."""

from typing import NamedTuple

import numpy as np

from .._tables.pieces import Pieces, straight
from .breakdown import Breakdown
from .doubles import Floats, Interval

_NOISE_MASS = 1e-15
_OUTER_MASS = 1e-13
_INNER_MASS = 1e-4
_CLOSE = 0.02  # of the stretch that holds the inner mass; a fading tail takes 0.1 or more


class Fit(NamedTuple):
    """A law as pieces whose masses sum to 1, up to rounding."""

    pieces: Pieces
    support: Interval  # may be infinite, though the pieces are finite
    u_error: float  # the largest |F(x) - u| measured
    lattice: bool  # the draw is floor(x), and a piece [low, high) covers low .. high - 1
    total: float = 1.0  # the integral or sum of the function, before it was normalized
    log_scale: float = 0.0  # what was taken off a log-density before `total` was measured
    tol: float | None = None  # if the fit chose it
    breakdowns: tuple[Breakdown, ...] = ()  # where the function is not to be believed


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
    low = -_upper_end(-pieces.high[::-1], -pieces.low[::-1], pieces.mass[::-1], -landmarks)
    high = _upper_end(pieces.low, pieces.high, pieces.mass, landmarks)
    return max(low, declared[0]) + 0.0, min(high, declared[1]) + 0.0


def _upper_end(low: Floats, high: Floats, mass: Floats, landmarks: Floats) -> float:
    tails = np.cumsum(mass[::-1])
    wanted = np.array([_NOISE_MASS, _OUTER_MASS, _INNER_MASS])
    rank = np.searchsorted(tails, wanted)
    piece = mass.size - 1 - rank
    last, outer, inner = low[piece] + (high - low)[piece] * ((tails[rank] - wanted) / mass[piece])
    close = _CLOSE * (last - inner)
    if last - outer > close:
        return np.inf
    end = float(high[-1])
    marks = landmarks[(landmarks >= end) & (landmarks <= end + close)]
    ends_in_atom = low[-1] == end and mass[-1] > _OUTER_MASS
    return float(marks.min()) if marks.size and not ends_in_atom else end
