"""Pieces from an accurate quantile function, with an error relative to the nearer tail."""

import numpy as np

from .._tables.pieces import DEGREE, Pieces, straight
from .doubles import Floats, Function, Mask, subdivide
from .polynomials import NODES, evaluate, interpolate, rises_steadily

MAX_PIECES = 2**12
_SMALLEST_TAIL = 2.0**-30
_NARROWEST = 2.0**-43  # so that nodes next to u = 1 are still exact
_MAX_ROUNDS = 6
_MAX_DOUBLINGS = 5
_SAFETY = 0.6

# The nodes of the polynomial, and three between them where its error peaks; all dyadic.
_SHARES = np.round(NODES[[0, 2, 4, 8, 10, 12, 16, 18, 20]] * 2**10) / 2**10
_CHECKED = np.array([1, 4, 7])
_FITTED = np.setdiff1d(np.arange(_SHARES.size), _CHECKED)


def fit_quantile(
    ppf: Function, isf: Function, *, smallest_tail: float, tol: float
) -> Pieces | None:
    """Pieces with `|F(x) - u| <= tol * min(u, 1 - u)`, or x within about an ulp.

    The first and last piece run to `ppf(0)` and `isf(0)`. They, and any other stretch that could
    not be tabulated, have NaN for a shape. Break points are dyadic, so sums of masses are exact.
    """
    if not _SMALLEST_TAIL <= smallest_tail <= 0.25:
        raise ValueError(f"smallest_tail must be between 2**-30 and 0.25, got {smallest_tail!r}")

    def quantile(u: Floats) -> Floats:
        x, upper = np.empty_like(u), u > 0.5
        x[~upper], x[upper] = ppf(u[~upper]), isf(1 - u[upper])
        return x

    tails = 2.0 ** np.arange(np.floor(np.log2(smallest_tail)), -1)
    edges = np.concatenate([tails, [0.5], 1 - tails[::-1]])
    start, end = edges[:-1], edges[1:]
    accepted: list[tuple[Floats, ...]] = []
    room = MAX_PIECES
    with np.errstate(all="ignore"):
        for _ in range(_MAX_ROUNDS):
            x = quantile(start + (end - start) * _SHARES)
            shape, excess = _shapes(x, start, end, tol)
            good = excess <= 1
            accepted.append((start[good], end[good], x[0, good], x[-1, good], shape[good]))
            room -= int(good.sum())
            again = ~good & _has_digits(x)
            start, end = _split(start[again], end[again], excess[again], room)
            if start.size == 0:
                break
        if room == MAX_PIECES:
            return None
        ends = quantile(np.array([0.0, 1.0]))
    return _with_holes_filled(ends, *map(np.concatenate, zip(*accepted, strict=True)))


def _is_normal(x: Floats) -> Mask:
    return np.isfinite(x) & (np.abs(x) >= np.finfo(np.float64).tiny)


def _has_digits(x: Floats) -> Mask:
    """Whether some part of the piece is worth another try."""
    return _is_normal(x).any(axis=0) & (x[0] != x[-1])


def _shapes(x: Floats, start: Floats, end: Floats, tol: float) -> tuple[Floats, Floats]:
    """The shapes, and their errors as multiples of what is allowed."""
    width = x[-1] - x[0]
    position = (x - x[0]) / width
    shape = interpolate(_SHARES[_FITTED], position[_FITTED])
    steady = rises_steadily(shape)
    shape[~steady] = straight(1)
    error = np.abs(evaluate(shape, _SHARES) - position) * width

    slope = (np.diff(x, axis=0) / np.diff(_SHARES, axis=0)).min(axis=0) / (end - start)
    ulp = np.spacing(np.abs(x).max(axis=0))
    allowed = np.maximum(_SAFETY * tol * np.minimum(start, 1 - end) * slope - ulp / 2, ulp)
    excess = error.max(axis=0) / allowed
    usable = _is_normal(width) & (width > 0) & np.isfinite(excess)
    return shape, np.where(usable, excess, np.inf)


def _split(start: Floats, end: Floats, excess: Floats, room: int) -> tuple[Floats, Floats]:
    """Equal parts, a power of two of each; where room is short, those that gain most mass."""
    doublings = np.clip(np.ceil(np.log2(excess) / (DEGREE + 1)), 1, _MAX_DOUBLINGS)
    parts = (2**doublings).astype(np.int64)
    mass = (end - start) / parts
    order = np.argsort(-mass, kind="stable")
    order = order[(np.cumsum(parts[order]) <= room) & (mass[order] >= _NARROWEST)]
    return subdivide(start[order], end[order], parts[order])


def _with_holes_filled(
    ends: Floats, start: Floats, end: Floats, low: Floats, high: Floats, shape: Floats
) -> Pieces:
    order = np.argsort(start)
    u = np.concatenate([[0.0], np.column_stack([start, end])[order].ravel(), [1.0]])
    x = np.concatenate([ends[:1], np.column_stack([low, high])[order].ravel(), ends[1:]])
    shapes = np.full((u.size - 1, DEGREE), np.nan)
    shapes[1::2] = shape[order]
    kept = np.diff(u) > 0
    return Pieces(x[:-1][kept], x[1:][kept], np.diff(u)[kept], shapes[kept])
