"""The CDF of a one-parameter family, for the columns of `family_table.py` whose quantile is rough.

At a valley, a gap or a corner of the density, the quantile is steep or broken, but the CDF is
smooth between the breakpoints. So such a column is divided into *cells* along x, whose edges are
curves that may move with the parameter. In each cell the CDF is a polynomial of degree 7 in two
variables: the column's `t`, from -1/2 to 1/2, and `s`, which runs from 0 to 1 between the cell's
edges.

A draw finds its cell by a guide table and bisection, and solves for `s` by Newton's method. Cells
up to the column's *middle* hold `F(x)`, and those beyond hold `F(x) - 1`, so that both tails keep
their digits. A cell's *level* is that number at its lower edge.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A `Probability` `p` gives `u` as `p.lower` and `1 - u` as `p.upper`. `ROW`
is 8, the number of coefficients in each variable.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.control import Variable, wanted_lanes, while_any
from .._compiler.lanes import F64, I32, I64, Lanes, as_lanes, clamp, fma, maximum, minimum, where
from .._compiler.memory import Memory
from .._math.simd.elementary import estrin_polynomial, log
from .._math.simd.probability import Probability, Split
from .cumulative import first_true
from .family_table import Floats, collapsed
from .polynomial_grid import ROW, polynomial_at

# These are a cell's rows. The first three are polynomials in t. Those from `_CDF` on are one for
# each power of t, and hold the coefficients of the powers of s.
_LEVEL, _LOW, _WIDTH, _CDF = range(4)
_CELL = (_CDF + ROW) * ROW
# A column's guide has a slot for each pair of a stretch of t and a stretch of u. A slot holds the
# first and the last cell that a draw there can be in. The sizes are heuristics.
_T_SLOTS, _U_SLOTS = 8, 128
# A column's block is its first, middle and last cell, and then its guide.
_FIRST, _MIDDLE, _LAST, _GUIDE = range(4)
_BLOCK = _GUIDE + _T_SLOTS * _U_SLOTS
_PRECISION, _CELLS_AT, _BLOCKS = range(3)  # the places in the header
# Newton's method stops at a residual of tol over this, or at this fraction of the cell's mass.
_SOLVED_TOL_DIVISOR, _SOLVED_FRACTION = 16, 1e-7
# From the first guess, this many steps solve most cells. Later ones are safeguarded by bisection,
# which has used up the digits of s by the limit.
_PLAIN_STEPS, _MOST_STEPS = 2, 64


class RoughCells(NamedTuple):
    """The cells of the rough columns, in order. The fields are part of the pickle format."""

    counts: NDArray[np.int64]  # the cells in each column of the family; 0 if it is smooth
    middles: NDArray[np.int64]  # how many of them hold `F(x)`
    lows: Floats  # each cell's lower edge, by power of t
    widths: Floats
    cdfs: Floats  # by cell, power of t and power of s


def _guide(levels: Floats, middle: int) -> NDArray[np.int64]:
    """Return a column's slots, given its levels by cell and power of t."""
    t = (np.arange(_T_SLOTS) + 0.5) / _T_SLOTS - 0.5
    powers = np.arange(ROW)
    centers = levels @ t ** powers[:, None] + (np.arange(len(levels)) >= middle)[:, None]
    # The first term bounds a level's change within a stretch of t, and the second its rounding.
    farthest = abs(t) + 0.5 / _T_SLOTS
    slack = abs(levels) @ (farthest ** powers[:, None] - abs(t) ** powers[:, None]) + 1e-15
    most = np.maximum.accumulate((centers + slack)[1:])
    least = np.minimum.accumulate((centers - slack)[:0:-1])[::-1]
    u = np.arange(_U_SLOTS + 1) / _U_SLOTS
    firsts = [np.searchsorted(own, u[:-1]) for own in most.T]
    lasts = [np.searchsorted(own, u[1:], side="right") for own in least.T]
    return np.stack([firsts, lasts], axis=-1)


def laid_out(cells: RoughCells, tol: float) -> tuple[Floats, NDArray[np.int64]]:
    """Return the table, and each column's tag: the offset of its block, or -1 if it is smooth."""
    rough = np.flatnonzero(cells.counts)
    cells_at = -(-(_BLOCKS + rough.size * _BLOCK) // ROW) * ROW
    table = np.zeros(cells_at + len(cells.cdfs) * _CELL)
    words, rows = table.view(np.int64), table[cells_at:].reshape(-1, _CDF + ROW, ROW)
    table[_PRECISION], words[_CELLS_AT] = tol / _SOLVED_TOL_DIVISOR, cells_at
    rows[:, _LEVEL], rows[:, _LOW], rows[:, _WIDTH] = cells.cdfs[..., 0], cells.lows, cells.widths
    rows[:, _CDF:] = cells.cdfs
    tags, stops = np.full(cells.counts.size, -1), np.cumsum(cells.counts)
    tags[rough] = _BLOCKS + _BLOCK * np.arange(rough.size)
    for column in rough:
        block, middle = words[tags[column] :][:_BLOCK], cells.middles[column]
        first, stop = stops[column] - cells.counts[column], stops[column]
        block[:_GUIDE] = first, first + middle, stop - 1
        slots = first + _guide(rows[first:stop, _LEVEL], middle)
        block[_GUIDE:] = (slots[..., 0] | slots[..., 1] << 32).ravel()
    return table, tags


def _rise_and_slope(s: Lanes, terms: list[Lanes]) -> tuple[Lanes, Lanes]:
    """Return the CDF's rise from the cell's lower edge to `s`, and its derivative there."""
    slopes = [power * term for power, term in enumerate(terms) if power]
    return s * estrin_polynomial(s, terms[1:]), estrin_polynomial(s, slopes)


def _solved(rise: Lanes, terms: list[Lanes], precision: Lanes) -> Lanes:
    """Return the `s` at which a cell's CDF has risen by `rise`.

    A lane stops moving once it has converged, so its result does not depend on its neighbours.
    """
    mass = ((terms[1] + terms[2]) + (terms[3] + terms[4])) + ((terms[5] + terms[6]) + terms[7])
    rise = clamp(rise, 0.0, mass)
    allowed = minimum(precision, _SOLVED_FRACTION * mass)

    def residual_and_step(s: Lanes) -> tuple[Lanes, Lanes]:
        found, slope = _rise_and_slope(s, terms)
        return found - rise, s - (found - rise) / slope

    # The first guess is the chord's root, corrected for the CDF's curvature to first order.
    inverse = 1 / mass
    fraction = rise * inverse
    guess = fma(fraction * (1 - fraction), fma(-terms[1], inverse, 1), fraction)
    for _ in range(_PLAIN_STEPS):
        _, guess = residual_and_step(guess)
    s = Variable(clamp(guess, 0.0, 1.0))
    low, high, steps = Variable(0.0, rise.width), Variable(1.0, rise.width), Variable(0)

    def is_open() -> Lanes:
        residual, _ = residual_and_step(s.get())
        return (abs(residual) > allowed) & (mass > 0) & wanted_lanes(rise.width)

    with while_any(lambda: is_open() & (steps.get() < _MOST_STEPS)):
        residual, stepped = residual_and_step(s.get())
        low.set(where(residual < 0, s.get(), low.get()))
        high.set(where(residual < 0, high.get(), s.get()))
        is_inside = (stepped > low.get()) & (stepped < high.get())
        s.set(where(is_open(), where(is_inside, stepped, (low.get() + high.get()) * 0.5), s.get()))
        steps.set(steps.get() + 1)
    return s.get()


class RoughColumn:
    """A rough column at one value of the parameter in each lane, as kernels read it.

    Any tag, `t` or argument reads inside the table, so lanes in smooth columns do no harm.
    """

    def __init__(
        self, address: Lanes, tag: Lanes, t: Lanes, support: Callable[[], tuple[Lanes, Lanes]]
    ) -> None:
        self._support = support
        self._words, floats = Memory.at(address, I64), Memory.at(address, F64)
        self._block, self._t = maximum(tag, _BLOCKS), t
        self._precision = floats.load(_PRECISION)
        self._cells = floats + self._words.load(_CELLS_AT)
        self._middle = self._field(_MIDDLE)

    def _field(self, offset: Lanes | int) -> Lanes:
        return self._words.gather(self._block + offset)

    def _curve(self, cell: Lanes, row: int) -> Lanes:
        """Return one of a cell's polynomials in `t`."""
        return polynomial_at(self._t.broadcast(cell.width), self._cells + row * ROW, cell * _CELL)

    def _cdf_terms(self, cell: Lanes) -> list[Lanes]:
        return collapsed(self._cells + _CDF * ROW, cell * _CELL, self._t)

    def quantile(self, p: Probability) -> Lanes:
        def target(cell: Lanes) -> Lanes:
            return where(cell >= self._middle, -p.upper, p.lower)

        def stretch(fraction: Lanes, count: int) -> Lanes:
            return clamp(fraction * count, 0.0, count - 1.0).to(I32).to(I64)

        slot = stretch(self._t + 0.5, _T_SLOTS) * _U_SLOTS + stretch(p.lower, _U_SLOTS)
        bracket = self._field(slot + _GUIDE)
        first, last = bracket & (2**32 - 1), bracket >> 32

        def ends_at_or_after(cell: Lanes) -> Lanes:
            following = minimum(cell + 1, last)
            return self._curve(following, _LEVEL) >= target(following)

        cell = first_true(ends_at_or_after, first, where(wanted_lanes(last.width), last, first))
        terms = self._cdf_terms(cell)
        s = _solved(target(cell) - terms[0], terms, self._precision)
        return clamp(fma(s, self._curve(cell, _WIDTH), self._curve(cell, _LOW)), *self._support())

    def _located(self, x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
        """Return the cell that holds `x`, the `s` of `x` in it, and its width."""
        first, last, _ = as_lanes(self._field(_FIRST), self._field(_LAST), x.view(I64))
        cell = first_true(lambda i: self._curve(minimum(i + 1, last), _LOW) > x, first, last)
        width = self._curve(cell, _WIDTH)
        return cell, (x - self._curve(cell, _LOW)) / width, width

    def probability(self, x: Lanes) -> Probability:
        cell, s, _ = self._located(x)
        terms = self._cdf_terms(cell)
        level, is_upper = estrin_polynomial(clamp(s, 0.0, 1.0), terms), cell >= self._middle
        lower, upper = where(is_upper, 1 + level, level), where(is_upper, -level, 1 - level)
        return Split(clamp(lower, 0.0, 1.0), clamp(upper, 0.0, 1.0))

    def log_density(self, x: Lanes) -> Lanes:
        cell, s, width = self._located(x)
        _, slope = _rise_and_slope(clamp(s, 0.0, 1.0), self._cdf_terms(cell))
        # An end of the support may be a rounding outside its cell. Further out the table has ended.
        is_inside = (abs(s - 0.5) < 1) & (slope > 0) & (width > 0)
        return where(is_inside, log(slope) - log(width), -math.inf)
