"""A quantile function as a run of monotone polynomial pieces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

DEGREE = 5


class Pieces(NamedTuple):
    """Piece `i` spreads `mass[i]` over `[low[i], high[i]]`; pieces are in order of x.

    The point with a share `t` of the piece's mass to its left is `low + (high - low) * g(t)`,
    where `g(t) = sum(shape[i, j] * t ** (j + 1))` rises from 0 to 1. An atom has `low == high`,
    and a gap is `high[i] < low[i + 1]`. Masses are positive and need not sum to 1.
    """

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    mass: NDArray[np.float64]
    shape: NDArray[np.float64]  # (pieces, DEGREE)


def straight(count: int) -> NDArray[np.float64]:
    """The shapes of pieces with constant density."""
    shape = np.zeros((count, DEGREE))
    shape[:, 0] = 1
    return shape
