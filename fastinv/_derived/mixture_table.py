"""The table of a mixture, fitted to its exact tails.

Cells of `x` are split until each is an atom, a polynomial that is well inside the bound, or too
light to matter for speed. The light ones are left as holes, where the law searches. So is a thin
margin of `u` round each atom and gap, so that the law decides every tie.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._fitting.doubles import Floats, Mask, spacing, subdivide
from .._fitting.polynomials import invert, nodes_between
from .._tables.pieces import DEGREE, Pieces, straight
from .mixture_law import LARGEST_TABULATED_COUNT

Tails = Callable[[Floats, bool], Floats]  # `sf` if the flag is set, and otherwise `cdf`

_TOLERANCE = 3e-11  # of the nearer tail
_OWN_TOLERANCE = 1e-4  # of a piece's mass, so that none spans a valley
_SMALLEST_TAIL = 2.0**-19  # beyond it, a table of `u` has too few digits for the bound
_LIGHT = 2.0**-27
_MARGIN = 2.0**-46  # of `u`; well above what the sums of masses lose to rounding
_MOST_CELLS = 2**17  # that splitting may add
_MOST_ROUNDS = 40
_BLOCK = 2**12


class _Cells(NamedTuple):
    """Each is `low < x <= high`."""

    low: Floats
    high: Floats
    below: Floats  # the mass up to `low`
    above: Floats  # the mass beyond `high`
    mass: Floats
    shape: Floats
    is_atom: Mask

    def take(self, index: np.ndarray) -> "_Cells":
        return _Cells._make(field[index] for field in self)


def _measured(tails: Tails, low: Floats, high: Floats, integer: bool) -> tuple[_Cells, Floats]:
    """The cells, and their errors as multiples of what is allowed."""
    below, above, through = tails(low, False), tails(high, True), tails(high, False)
    is_upper = through > 0.5
    mass = np.where(is_upper, tails(low, True) - above, through - below)
    if integer:
        is_atom = (high - low == 1) & (abs(high) <= LARGEST_TABULATED_COUNT)
    else:
        is_atom = (high == np.nextafter(low, math.inf)) & np.isfinite(high)
    shape, excess = straight(len(low)), np.where(is_atom, 0, math.inf)
    tail, width, step = np.minimum(below, above), high - low, spacing(low, high)
    smooth = (tail >= _SMALLEST_TAIL) & (mass > _LIGHT) & (width > 64 * step) & (width < 1e300)
    for upper in () if integer else (False, True):
        chosen = np.flatnonzero(smooth & (is_upper == upper))
        for start in range(0, chosen.size, _BLOCK):
            i = chosen[start : start + _BLOCK]
            x = nodes_between(low[i], high[i])
            levels = tails(x, upper)
            share = (levels - levels[0]) / (levels[-1] - levels[0])
            shape[i], error = invert((x - low[i]) / width[i], share)
            allowed = np.minimum(_TOLERANCE * tail[i] / mass[i], _OWN_TOLERANCE)
            excess[i] = error / np.maximum(allowed, step[i] / width[i] / 4)
    return _Cells(low, high, below, above, mass, shape, is_atom), np.nan_to_num(
        excess, nan=math.inf
    )


def _split(cells: _Cells, parts: np.ndarray, integer: bool) -> tuple[Floats, Floats]:
    """Even parts, but in the logarithm where a cell spans binades."""
    low, high = cells.low, cells.high
    is_wide = (np.sign(low) == np.sign(high)) & (abs(np.log2(high / low)) > 2)
    starts = subdivide(low[~is_wide], high[~is_wide], parts[~is_wide])[0]
    first, last = np.log(abs(low[is_wide])), np.log(abs(high[is_wide]))
    logarithms = subdivide(first, last, parts[is_wide])[0]
    inner = np.r_[starts, np.exp(logarithms) * np.repeat(np.sign(low[is_wide]), parts[is_wide])]
    edges = np.unique(np.r_[low, high, np.floor(inner) if integer else inner])
    owner = np.searchsorted(low, edges[:-1], "right") - 1
    inside = (owner >= 0) & (edges[:-1] < high[owner])
    return edges[:-1][inside], edges[1:][inside]


def _good_cells(tails: Tails, edges: Floats, integer: bool) -> _Cells:
    low, high = edges[:-1], edges[1:]
    found, room = [], _MOST_CELLS
    for _ in range(_MOST_ROUNDS):
        cells, excess = _measured(tails, low, high, integer)
        found.append(cells.take((excess <= 1) & (cells.mass > 4 * _MARGIN)))
        is_inner = np.minimum(cells.below, cells.above) + cells.mass > 2 * _SMALLEST_TAIL
        width = cells.high - cells.low
        has_room = (width > spacing(low, high)) & (width < math.inf)
        again = np.flatnonzero((excess > 1) & (cells.mass > _LIGHT) & is_inner & has_room)
        parts = np.clip(np.ceil(1.1 * excess ** (1 / (DEGREE + 1))), 2, 8).astype(np.int64)
        again = again[np.argsort(-cells.mass[again], kind="stable")]
        again = np.sort(again[np.cumsum(parts[again]) <= room])
        if not again.size:
            break
        room -= int(parts[again].sum())
        low, high = _split(cells.take(again), parts[again], integer)
    return _in_order(found)


def _in_order(groups: list[_Cells]) -> _Cells:
    cells = _Cells._make(map(np.concatenate, zip(*groups, strict=True)))
    return cells.take(np.argsort(cells.low))


def _clear_of_steps(tails: Tails, cells: _Cells, integer: bool) -> _Cells:
    """A polynomial that ends at an atom or a hole gives up a sliver of `x` there, as a margin."""
    is_joined = (cells.high[:-1] == cells.low[1:]) & ~cells.is_atom[:-1] & ~cells.is_atom[1:]
    cuts_low, cuts_high = np.ones((2, len(cells.low)), bool) & ~cells.is_atom
    cuts_low[1:] &= ~is_joined
    cuts_high[:-1] &= ~is_joined
    sliver = (cells.high - cells.low) * (16 * _MARGIN / cells.mass)
    sliver = np.maximum(sliver, spacing(cells.low, cells.high))
    low, high = cells.low + sliver * cuts_low, cells.high - sliver * cuts_high
    is_cut = cuts_low | cuts_high
    shorter, excess = _measured(tails, low[is_cut], high[is_cut], integer)
    return _in_order([cells.take(~is_cut), shorter.take(excess <= 1.5)])


def _hole_masses(tails: Tails, cells: _Cells) -> Floats:
    """Before each cell, and after the last."""
    before = np.append(0.0, tails(cells.high, False))
    after = np.append(tails(cells.low, True), 0.0)
    through, beyond = np.append(cells.below, 1.0), np.append(1.0, cells.above)
    return np.maximum(np.where(through > 0.5, beyond - after, through - before), 0.0)


@np.errstate(all="ignore")
def fit_mixture(tails: Tails, landmarks: Floats, integer: bool) -> Pieces:
    """`landmarks` are where to cut first: they must show every component, and should its atoms."""
    cells = _good_cells(tails, np.unique(landmarks[np.isfinite(landmarks)]), integer)
    cells = _clear_of_steps(tails, cells, integer)
    margin = _MARGIN * cells.is_atom

    count = 2 * len(cells.low) + 1
    low, high, mass = np.empty((3, count))
    shape = np.full((count, DEGREE), math.nan)
    low[1::2], high[1::2] = np.where(cells.is_atom, cells.high, cells.low), cells.high
    mass[1::2], shape[1::2] = cells.mass - 2 * margin, cells.shape
    low[::2], high[::2] = np.append(-math.inf, high[1::2]), np.append(low[1::2], math.inf)
    mass[::2] = _hole_masses(tails, cells) + np.append(0, margin) + np.append(margin, 0)
    kept = mass > 0
    return Pieces(low[kept], high[kept], mass[kept], shape[kept])
