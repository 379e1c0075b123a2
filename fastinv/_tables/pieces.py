"""One distribution's quantile function as a run of monotone polynomial pieces.

`Pieces` is the form that the fitters produce and that pickles store. `table_parameters` lays it out
in memory, and `PieceTable` reads that layout in kernels: a guide table (see `cumulative`) finds the
piece that holds `u`, and the piece's polynomial gives `x`. The CDF and the density come from
inverting the same polynomial, so they agree with the draws. `piece_moments` and `truncate_pieces`
work on `Pieces` in NumPy.

Polynomial pieces of the inverse CDF behind a guide table are the method of Derflinger, Hoermann and
Leydold (2010), "Random variate generation by numerical inversion when only the density is known",
ACM Transactions on Modeling and Computer Simulation 20(4).

A *lattice* table describes integers: its draws are the polynomial's values rounded down.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A `Probability` `p` offers `u` as `lower`, `1 - u` as `upper`, and the
smaller as `tail`. An `Address` is an array's address as an int, which keeps the array alive.
`where_rare` is a `where` that computes its last argument only if some lane needs it. `split_loop`
is a hint for loop fission, and returns its argument.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.control import where_rare
from .._compiler.lanes import F64, I64, Lanes, clamp, constant, fma, maximum, minimum, where
from .._compiler.memory import Address, Memory
from .._compiler.passes import split_loop
from .._math.simd.elementary import bits_of, log, polynomial
from .._math.simd.probability import Probability, Split
from .cumulative import Guide, build_guide, cumulative, first_at_least, last_true, negated_survival
from .polynomial_grid import aligned

# With its origin, rate and constant term, a piece of degree 5 just fills a 64-byte cache line.
DEGREE = 5


class Pieces(NamedTuple):
    """Piece `i` spreads `mass[i]` over `[low[i], high[i]]`. The pieces are in order of x.

    The point with a fraction `t` of the piece's mass to its left is `low + (high - low) * g(t)`,
    where `g(t) = sum(shape[i, j] * t ** (j + 1))` rises from 0 to 1. An atom has `low == high`, and
    a gap is `high[i] < low[i + 1]`. Masses are positive and need not sum to 1. A shape of NaN marks
    a piece with no polynomial, whose draws the law finds in another way. The fields are part of the
    pickle format.
    """

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    mass: NDArray[np.float64]
    shape: NDArray[np.float64]  # (pieces, DEGREE)


def straight(count: int) -> NDArray[np.float64]:
    """Return the shapes of `count` pieces of constant density, for which `g(t) = t`."""
    shape = np.zeros((count, DEGREE))
    shape[:, 0] = 1
    return shape


def piece_moments(pieces: Pieces, origin: float, unit: float, lattice: bool) -> np.ndarray:
    """Return each piece's part of the moments 0, 1 and 2 of `(X - origin) / unit`.

    The result has shape `(3, pieces)`. Each moment is an integral over `t`, which Gauss-Legendre
    quadrature gives exactly. On a lattice, rounding down lowers the mean by about 1/2 and adds
    about 1/12 to the variance. The Euler-Maclaurin formula corrects both by the density at the
    piece's ends.
    """
    low, high, mass, shape = pieces
    nodes, weights = np.polynomial.legendre.leggauss(DEGREE + 1)  # exact for a squared piece
    powers = np.arange(1, DEGREE + 1)
    is_floored = lattice & (low < high)
    start, width = low / unit - origin / unit - is_floored / (2 * unit), (high - low) / unit
    y = start[:, None] + width[:, None] * (shape @ ((nodes + 1) / 2) ** powers[:, None])
    first, second = y @ weights / 2, (y * y) @ weights / 2
    # `at_low` and `at_high` are 1/12 of the fraction of the piece that one integer holds at each
    # end.
    if lattice:
        slopes = np.array([shape[:, 0], shape @ powers]) * (high - low)
        at_low, at_high = is_floored / np.maximum(slopes, 1.0) / (12 * unit)
        first -= at_high - at_low
        second += is_floored / (12 * unit**2) - 2 * (at_high * (start + width) - at_low * start)
    return np.array([mass, mass * first, mass * second])


# A row holds `origin`, `rate`, and the coefficients of x as a polynomial in `t = (u - origin) *
# abs(rate)`. A piece above the median uses `u - 1` in place of `u`, which keeps the digits of a
# small upper tail. A negative rate marks such a piece. `PIECE_DOUBLES` is the length of a row.
PIECE_DOUBLES = 3 + DEGREE
_LOW = 2  # the place in a row of the constant term, which is the piece's lower end
# Under this upper tail, the survival table finds the piece. Doubles near 1 are `2**-53` apart,
# which is about 1e-10 of this tail.
_FAR_UPPER = 2.0**-20


def aligned_rows(count: int) -> np.ndarray:
    """Return an uninitialized array of `count` rows, each in one cache line."""
    return aligned(count * PIECE_DOUBLES).reshape(count, PIECE_DOUBLES)


@np.errstate(all="ignore")
def overflowing(pieces: Pieces) -> np.ndarray:
    """Return a mask of the pieces whose polynomial is missing, or too large to evaluate."""
    return ~np.isfinite(np.abs(pieces.shape).sum(axis=1) * (pieces.high - pieces.low))


@np.errstate(invalid="ignore", over="ignore")  # a piece with no polynomial may reach infinity
def table_parameters(pieces: Pieces) -> tuple[int, ...]:
    """Lay the pieces out for kernels, and return values for the fields of `PieceTable`."""
    below, above = cumulative(pieces.mass), negated_survival(pieces.mass)
    lower_start, upper_start = np.append(0, below[:-1]), np.append(-1, above[:-1])
    is_upper = lower_start >= 0.5
    relative = pieces.mass / pieces.mass.max()
    probability = np.maximum(relative / relative.sum(), 1e-300)  # The floor keeps rates finite.

    # Rounding must not carry a draw past its piece, into a gap or out of the support. So a curved
    # piece is narrowed by `2**-46`, a margin of 128 rounding errors for its polynomial.
    width = pieces.high - pieces.low
    width = np.where(pieces.low + width > pieces.high, np.nextafter(width, 0), width)
    width *= np.where(pieces.shape[:, 1:].any(axis=1), 1 - 2.0**-46, 1)

    unusable = overflowing(pieces)
    rows = aligned_rows(len(probability) + 1)  # a guess may point one past the end
    rows[:-1, 0] = np.where(is_upper, upper_start, lower_start)
    rows[:-1, 1] = np.where(is_upper, -1, 1) / probability
    rows[:-1, _LOW] = pieces.low
    rows[:-1, 3:] = pieces.shape * np.where(unusable, np.nan, width)[:, None]
    rows[-1] = rows[-2]
    tables = rows, below, above, np.append(pieces.high, math.inf)
    return (*build_guide(below, avoided=unusable), len(probability), *map(Address, tables))


def _t_at_offset(offset: Lanes, terms: list[Lanes]) -> Lanes:
    """Return the greatest `t < 1` at which a piece has risen by at most `offset`.

    `terms` are the coefficients of `t`, `t**2` and so on.
    """

    def is_within(bits: Lanes) -> Lanes:
        t = bits.view(F64)
        return t * polynomial(t, terms) <= offset

    # Bisection runs over the bits of t, so that a tiny t keeps its digits.
    return last_true(is_within, low=0, high=bits_of(1.0) - 1).view(F64)


class PieceTable(NamedTuple):
    """The table of pieces as kernels read it. Only `guess` takes more than one lane."""

    guide: Lanes  # with `shift`, as `build_guide` returns them
    shift: Lanes
    length: Lanes  # the number of pieces
    rows: Lanes  # this and the later fields are addresses
    cumulative: Lanes
    negated_survival: Lanes
    highs: Lanes  # the upper end of each piece, and then infinity

    def _row(self, index: Lanes) -> list[Lanes]:
        return Memory.at(self.rows, F64).gather_rows(
            split_loop(index * PIECE_DOUBLES), PIECE_DOUBLES
        )

    def _evaluate(self, p: Probability, index: Lanes) -> tuple[Lanes, Lanes]:
        """Return the polynomial of piece `index` at `p`, and `t` before it is clamped to [0, 1]."""
        origin, rate, *terms = self._row(index)
        t = (where(rate.view(I64) < 0, -p.upper, p.lower) - origin) * abs(rate)
        return polynomial(clamp(t, 0.0, 1.0), terms), t

    def guess(self, p: Probability) -> tuple[Lanes, Lanes]:
        """Return the quantile from one look-up, and a mask of the lanes that need `quantile`."""
        index, needs_fallback = Guide(self.guide, self.shift).guess(p)
        x, _ = self._evaluate(p, index)
        return x, needs_fallback

    def quantile(self, p: Probability) -> tuple[Lanes, Lanes, Lanes]:
        """Return the quantile, and the two ends of its piece.

        The quantile is NaN in a piece that has no polynomial. A `p` exactly on a step gives the
        upper end of the piece before it, as the generalized inverse requires.
        """
        below, above = (Memory.at(table, F64) for table in (self.cumulative, self.negated_survival))
        first, last = Guide(self.guide, self.shift).bracket(p, self.length)
        is_far = p.upper < _FAR_UPPER
        index = where_rare(
            first_at_least(below, p.lower, first, last),
            is_far,
            lambda: first_at_least(above, -p.upper, first, self.length - 1),
        )
        x, t = self._evaluate(p, index)
        low, high = self._row(index)[_LOW], Memory.at(self.highs, F64).load(index)
        at_end = (t >= 1) | (~is_far & (p.lower == below.load(index)))
        return where((x == x) & at_end, high, minimum(high, x)), low, high

    def probability(self, x: Lanes, *, strictly: bool = False) -> Probability:
        """Return `P(X <= x)`, or `P(X < x)` if `strictly`, by finding the piece and `t` in it."""
        highs = Memory.at(self.highs, F64)
        index = first_at_least(highs, x, 0, self.length - 1)
        if not strictly:  # This steps over pieces that end at x, such as an atom there.
            found = index
            index = where_rare(
                found, highs.load(found) == x, lambda: self._last_ending_by(x, found)
            )
        _, rate, low, *terms = self._row(index)
        is_past = (x >= highs.load(index)) & (x > low) if strictly else x >= highs.load(index)
        t = where(is_past, 1.0, where(x <= low, 0.0, _t_at_offset(x - low, terms)))
        below = Memory.at(self.cumulative, F64)
        before = where(index > 0, below.load(clamp(index - 1, 0, self.length)), 0.0)
        # Subtracting from 0, unlike negating, cannot give -0.0.
        after = 0 - Memory.at(self.negated_survival, F64).load(index)
        lower = where(
            is_past, below.load(index), minimum(before + t / abs(rate), below.load(index))
        )
        return Split(lower, minimum(after + (1 - t) / abs(rate), 1.0))

    def log_density(self, x: Lanes, lattice: bool) -> Lanes:
        """Return the logarithm of the density, or of the mass at an atom or on a lattice.

        The density is the piece's probability over `dx/dt`. An integer's mass is the same with the
        slope of the chord from `x` to `x + 1`. Where two pieces meet, the later one counts.
        """
        highs = Memory.at(self.highs, F64)
        ended = self._last_ending_by(x, index=constant(0))
        following = minimum(ended + 1, self.length - 1)
        index = where(self._row(following)[_LOW] <= x, following, maximum(ended, 0))
        _, rate, low, *terms = self._row(index)
        high = highs.load(index)
        is_inside = (x >= low) & (x < high)
        if lattice:
            start, stop = (_t_at_offset(x - low + step, terms) for step in (0, 1))
        else:
            start = stop = _t_at_offset(x - low, terms)
            is_inside = is_inside | ((x == high) & (index == self.length - 1))
        # Synthetic division gives the slope of the chord from `start` to `stop` with no
        # cancellation.
        slope = rest = terms[-1]
        for term in reversed(terms[:-1]):
            rest = fma(rest, start, term)
            slope = fma(slope, stop, rest)
        within = where(is_inside, -log(maximum(slope, 0.0)), -math.inf)
        return where((x == low) & (x == high), 0.0, within) - log(abs(rate))

    def _last_ending_by(self, x: Lanes, index: Lanes) -> Lanes:
        """Return the last piece from `index` on that ends at or before `x`, or else `index - 1`."""
        highs = Memory.at(self.highs, F64)
        return last_true(lambda i: highs.load(i) <= x, index - 1, self.length - 1)


def _t_at(pieces: Pieces, x: float) -> np.ndarray:
    """Return the fraction of each piece's mass that lies at or below `x`."""
    fractions = (pieces.high <= x).astype(float)
    for index in np.flatnonzero((pieces.low < x) & (x < pieces.high)):
        target = (x - pieces.low[index]) / (pieces.high[index] - pieces.low[index])
        curve = np.polynomial.Polynomial(np.r_[0, pieces.shape[index]])
        start, stop = 0.0, 1.0
        while start < (middle := (start + stop) / 2) < stop:
            start, stop = (middle, stop) if curve(middle) <= target else (start, middle)
        fractions[index] = start
    return fractions


def truncate_pieces(pieces: Pieces, low: float, high: float, *, keep_high: bool = True) -> Pieces:
    """Return the part of the table from `low` to `high`, without renormalizing its masses.

    A piece that holds a bound is reparametrized exactly, so nothing is fitted again. An atom at
    `low` is kept, and one at `high` is kept if `keep_high`.
    """
    atom = pieces.low == pieces.high
    start = np.where(atom, pieces.low < low, _t_at(pieces, low))
    stop = _t_at(pieces, high)
    if not keep_high:
        stop = np.where(atom, pieces.low < high, stop)
    shapes: np.ndarray = pieces.shape.copy()
    for index in np.flatnonzero((stop > start) & (stop - start < 1)):
        curve = np.polynomial.Polynomial(np.r_[0, shapes[index]])
        stretch = np.polynomial.Polynomial([start[index], stop[index] - start[index]])
        terms = curve(stretch).coef[1:].astype(float)
        shapes[index] = np.pad(terms, (0, DEGREE - len(terms))) / math.fsum(terms)
    mass = pieces.mass * (stop - start)
    kept = mass > 0
    lows, highs = (np.clip(ends[kept], low, high) for ends in (pieces.low, pieces.high))
    return Pieces(lows, highs, mass[kept], shapes[kept])
