"""The `Fit` that every fitter returns, and the last steps in making one.

A *piece* is an interval of x with its mass and its quantile's polynomial (`_tables/pieces.py`). A
*landmark* is a finite end of the support, a hint or 0.
"""

from typing import NamedTuple

import numpy as np

from .._tables.pieces import Pieces, straight
from .breakdown import Breakdown
from .doubles import Floats, Interval

# `_upper_end` compares the quantiles that have these three masses beyond them.
_NOISE_MASS = 1e-15
_OUTER_MASS = 1e-13
_INNER_MASS = 1e-4
# The outer two are close if they are within this fraction of the span of all three. They are 2 of
# its 11 decades apart, so an exponential tail gives 0.18 and a normal one about 0.14. A density
# that ends with a jump gives 1e-9.
_CLOSE_FRACTION = 0.02


class Fit(NamedTuple):
    """A distribution as pieces whose masses sum to 1, up to rounding."""

    pieces: Pieces
    support: Interval  # It may be infinite, though the pieces are finite.
    u_error: float  # This estimates the largest |F(ppf(u)) - u|.
    lattice: bool  # If true, a draw is floor(x), and a piece [low, high) covers low .. high - 1.
    total: float = 1.0  # The function had this integral or sum before it was normalized.
    log_scale: float = 0.0  # This was subtracted from a log-density before `total` was measured.
    tol: float | None = None  # Only `fit_logpdf` sets this, since it may choose the tolerance.
    breakdowns: tuple[Breakdown, ...] = ()  # The function is not to be used in these stretches.


def atoms(x: Floats, mass: Floats) -> Pieces:
    """Return a piece of zero width for each point."""
    return Pieces(x, x.copy(), mass, straight(x.size))


def tidied(pieces: Pieces) -> Pieces:
    """Return the pieces in order of x, normalized, and without those that have no mass."""
    mass = pieces.mass / pieces.mass[pieces.mass > 0].sum()
    order = np.lexsort((pieces.high, pieces.low))
    order = order[mass[order] > 0]
    return Pieces(pieces.low[order], pieces.high[order], mass[order], pieces.shape[order])


def visible_support(pieces: Pieces, declared: Interval, landmarks: Floats) -> Interval:
    """Return the declared support, narrowed wherever the mass stops instead of fading away.

    An end that is close to a landmark is taken to lie on it.
    """
    low = -_upper_end(-pieces.high[::-1], -pieces.low[::-1], pieces.mass[::-1], -landmarks)
    high = _upper_end(pieces.low, pieces.high, pieces.mass, landmarks)
    # Adding 0.0 turns -0.0 into 0.0.
    return max(low, declared[0]) + 0.0, min(high, declared[1]) + 0.0


def _upper_end(low: Floats, high: Floats, mass: Floats, landmarks: Floats) -> float:
    """Return where the mass of these pieces ends, or inf if it fades away.

    Quantiles far into the tail crowd together at a true end, and stay apart in a fading tail.
    """
    tails = np.cumsum(mass[::-1])
    wanted = np.array([_NOISE_MASS, _OUTER_MASS, _INNER_MASS])
    rank = np.searchsorted(tails, wanted)
    piece = mass.size - 1 - rank
    last, outer, inner = low[piece] + (high - low)[piece] * ((tails[rank] - wanted) / mass[piece])
    close = _CLOSE_FRACTION * (last - inner)
    if last - outer > close:
        return np.inf
    end = float(high[-1])
    marks = landmarks[(landmarks >= end) & (landmarks <= end + close)]
    ends_in_atom = low[-1] == end and mass[-1] > _OUTER_MASS
    return float(marks.min()) if marks.size and not ends_in_atom else end
