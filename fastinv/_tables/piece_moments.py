"""The moments of a table of polynomial pieces."""

import numpy as np

from .pieces import DEGREE, Pieces


def piece_moments(pieces: Pieces, origin: float, unit: float, lattice: bool) -> np.ndarray:
    """Each piece's part of the moments 0, 1 and 2 of `(X - origin) / unit`."""
    low, high, mass, shape = pieces
    nodes, weights = np.polynomial.legendre.leggauss(DEGREE + 1)  # exact for a squared piece
    powers = np.arange(1, DEGREE + 1)
    is_floored = lattice & (low < high)
    start, width = low / unit - origin / unit - is_floored / (2 * unit), (high - low) / unit
    y = start[:, None] + width[:, None] * (shape @ ((nodes + 1) / 2) ** powers[:, None])
    first, second = y @ weights / 2, (y * y) @ weights / 2
    if lattice:  # by Euler and Maclaurin's formula, from the mass of a count at each end
        slopes = np.array([shape[:, 0], shape @ powers]) * (high - low)
        at_low, at_high = is_floored / np.maximum(slopes, 1.0) / (12 * unit)
        first -= at_high - at_low
        second += is_floored / (12 * unit**2) - 2 * (at_high * (start + width) - at_low * start)
    return np.array([mass, mass * first, mass * second])
