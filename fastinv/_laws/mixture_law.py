"""The law of a `Mixture`, and the fit of the table that makes it fast.

`MixtureLaw` is exact and slow. Its CDF is the weighted sum of the components' CDFs, and its
quantile is a bisection of that sum over all doubles or integers. It calls each component's kernel
by address, so one compilation serves any list of components.

`TabulatedMixtureLaw` puts a table of pieces (see `_tables/pieces.py`) in front, which `fit_mixture`
builds. The fit splits *cells* of x until each is an atom, has a polynomial within the tolerance, or
is too light to matter for speed. Whatever is left becomes a *hole*: a piece with no polynomial, in
which the exact law searches between the piece's ends. A thin hole also lies on each side of every
atom and gap, so that the exact law decides every `u` that is within rounding of a step.

An *atom* is a value of positive probability, and the *u-error* is `|F(ppf(u)) - u|`. A law's
methods are traced: they run at compile time on *lanes*, which are SIMD vector values (see
`_engine/law.py`). A `Probability` `p` gives `u` as `p.lower`, `1 - u` as `p.upper`, and the smaller
as `p.tail`. An `Address` is a table's address as an integer that keeps the table alive. A *word* is
64 bits.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._compiler.control import Variable, for_range, where_rare
from .._compiler.lanes import F64, I64, Lanes, maximum, minimum, where
from .._compiler.linking import propagate
from .._compiler.memory import Address, Memory
from .._engine.kernels import OperandPacker, run_at
from .._engine.law import BoundLaw, Law, LawFormula
from .._engine.plan import FLOAT64, INT64, Plan
from .._fitting.doubles import Floats, Mask, spacing, subdivide
from .._fitting.polynomials import invert, nodes_between
from .._math.simd.probability import Probability, Split, Upper
from .._tables.pieces import DEGREE, Pieces, PieceTable, straight
from .affine import JustAbove
from .base.location_scale import Ends, Operand
from .base.wrapper import Wrapper, split_params
from .bisection import first_value, floor_to_count
from .truncated_law import signed_tail

_MOST_WORDS = 64  # a kernel's operands each have a bit in one 64-bit mask, so there are no more
# Under this tail, the search compares the smaller tails, which keeps their digits. Above it, the
# search compares `cdf` or `sf` as they are rounded, which is then within 2**-43 of the tail.
_FAR_TAIL = 2.0**-10
# Vector units may have no conversion to int64. Adding `_ROUNDER` leaves a count in the low bits
# instead, which works for counts up to this size.
LARGEST_TABULATED_COUNT = 2.0**51 - 1
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(INT64))


class _SignedTail(LawFormula):
    """The formula of a component's kernel: the smaller tail at `x`, negated if it is the upper."""

    @property
    def width(self) -> int:
        return 1

    @property
    def dtype(self) -> np.dtype:
        return FLOAT64

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        return signed_tail(self.law.probability_anywhere(x, *params))


class _Header(NamedTuple):
    """The words that come before a component's parameters in `Components`."""

    weight: Any  # the component's probability
    address: Any  # of its `_SignedTail` kernel
    is_integer: Any  # whether that kernel takes an int64
    length: Any  # the number of parameters that follow


class Components(Address):
    """The address of a table with a `_Header` and the parameters of each component in turn.

    The table holds addresses of code and data, so unpickling builds it again from the laws.
    """

    _parts: tuple[Sequence[BoundLaw], Sequence[float]]

    def __new__(cls, laws: Sequence[BoundLaw], weights: Sequence[float]) -> Components:
        rows = []
        for (law, params), weight in zip(laws, weights, strict=True):
            kernel = Plan(_SignedTail(law), params).kernel(
                draws=False, x=INT64 if law.integer else FLOAT64
            )
            words = (*_Header(weight, kernel.address, int(law.integer), len(params)), *params)
            # These are `struct`'s codes for a float64 and an int64.
            letters = "".join("d" if isinstance(word, float) else "q" for word in words)
            rows.append(struct.pack(letters, *words))
        table: Any = super().__new__(cls, np.frombuffer(b"".join(rows), INT64))
        table._parts = laws, weights
        return table

    def __reduce__(self) -> Any:
        return Components, self._parts


def _is_from_above(p: Probability) -> bool:
    """Return whether `p` was given as an upper tail, as it is by `isf`."""
    return isinstance(p.start if isinstance(p, JustAbove) else p, Upper)


class MixtureParameters(NamedTuple):
    """The parameters of `MixtureLaw`."""

    low: Any  # the ends of the support
    high: Any
    components: Any  # the address of the `Components`
    length: Any  # the number of components


@dataclass(frozen=True)
class MixtureLaw(Law):
    """The exact law of a mixture, with the parameters `MixtureParameters`."""

    integer: bool = False
    unbounded: bool = False
    scalar_only = True
    cost = 5000.0

    def _sums(self, x: Lanes, given: MixtureParameters) -> tuple[Lanes, Lanes]:
        """Return `P(X <= x)` and `P(X > x)`, each as its own sum so that it keeps its digits."""
        # Both are on the stack, until the compiled function returns. A kernel's operand 0 is `x`,
        # and its parameters follow.
        operands, result = OperandPacker(_MOST_WORDS), Memory.on_stack(F64, 1)
        whole = x if self.integer else floor_to_count(x)
        lower, upper, start = Variable(0.0), Variable(0.0), Variable(0)
        with for_range(given.length):
            row = Memory.at(given.components, I64) + start.get()
            header = _Header(*map(row.load, range(len(_Header._fields))))
            operands.store(0, where(header.is_integer != 0, whole, x.view(I64)))
            with for_range(header.length) as index:
                operands.store(index + 1, row.load(index + len(header)))
            # The kernel draws nothing, so any address serves as its stream state. `propagate`
            # raises whatever the kernel raised.
            stream_state, position, first, count = operands.words, 0, 0, 1
            propagate(
                run_at(header.address, stream_state, position, operands.words, result, first, count)
            )
            weight, tail = header.weight.view(F64), abs(result.load(0))
            is_upper = result.load(0).view(I64) < 0  # the sign bit, which -0.0 has too
            lower.set(lower.get() + weight * where(is_upper, 1 - tail, tail))
            upper.set(upper.get() + weight * where(is_upper, tail, 1 - tail))
            start.set(start.get() + header.length + len(header))
        return lower.get(), upper.get()

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        lower, upper = self._sums(x, MixtureParameters(*params))
        is_upper = upper < lower
        tail = minimum(minimum(lower, upper), 0.5)
        rest = 1 - tail
        # The larger side is rounded in the direction that makes `cdf(x) >= u` and `sf(x) <= q`
        # agree with the search, which compares the smaller side in a far tail. Doubles just under 1
        # are 2**-53 apart.
        is_far = tail < _FAR_TAIL
        down = where(is_far & (1 - rest < tail) & (rest < 1), rest - 2.0**-53, rest)
        up = where(is_far & (1 - rest > tail), rest + 2.0**-53, rest)
        return Split(where(is_upper, down, tail), where(is_upper, tail, up))

    def search(self, p: Probability, low: Lanes, high: Lanes, *params: Lanes) -> Lanes:
        """Return the quantile of `p`, which must lie from `low` to `high`, by bisection."""
        by_upper = where(p.tail < _FAR_TAIL, p.is_upper, _is_from_above(p))

        def reaches(x: Lanes) -> Lanes:
            found = self.probability_anywhere(x, *params)
            return where(by_upper, found.upper <= p.upper, found.lower >= p.lower)

        given = MixtureParameters(*params)
        return first_value(reaches, maximum(low, given.low), minimum(high, given.high))

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        given = MixtureParameters(*params)
        return self.search(p, given.low, given.high, *given)

    def support(self, *params: Operand) -> Ends:
        given = MixtureParameters(*params)
        return given.low, given.high


class TabulatedMixtureLaw(Wrapper):
    """A mixture's law behind its table. Its own parameters are the fields of `PieceTable`."""

    inner: MixtureLaw
    own = len(PieceTable._fields)
    has_fast_quantile = True
    cost = 2.5

    def _unpack(self, params: tuple[Lanes, ...]) -> tuple[PieceTable, MixtureParameters]:
        table, mixture = split_params(PieceTable, params)
        return table, MixtureParameters(*mixture)

    def _value(self, x: Lanes) -> Lanes:
        return floor_to_count(x) if self.integer else x

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        table, _ = self._unpack(params)
        x, needs_fallback = table.guess(p)
        return (x + _ROUNDER).view(I64) - _ROUNDER_BITS if self.integer else x, needs_fallback

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        table, mixture = self._unpack(params)
        # In a hole `x` is NaN, and the bracket is where to search.
        x, *bracket = table.quantile(p)
        low, high = map(self._value, bracket)
        return where_rare(
            self._value(x), ~(x == x), lambda: self.inner.search(p, low, high, *mixture)
        )

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        _, mixture = self._unpack(params)
        return self.inner.probability_anywhere(x, *mixture)


# The rest of this module fits the table, in NumPy.

TailFunction = Callable[[Floats, bool], Floats]  # `sf` if the flag is set, and otherwise `cdf`
_CDF, _SF = False, True  # the values of that flag

# The u-error allowed, as a fraction of the nearer tail. It leaves room under a bound of 1e-10.
_TOLERANCE = 3e-11
# The u-error allowed as a fraction of a piece's own mass, so that no light piece spans a valley
# between components. The value is a heuristic.
_PIECE_TOLERANCE = 1e-4
# No polynomial is fitted beyond this tail. Doubles near 1 are 2**-53 apart, or 6e-11 of it.
_SMALLEST_TAIL = 2.0**-19
# A lighter cell gets no polynomial and is not split, since under 1 draw in 1e8 searches in it.
_LEAST_FITTED_MASS = 2.0**-27
# The width in `u` of the hole beside a step: 128 times the rounding of a cumulative sum near 1.
_MARGIN = 2.0**-46
# These heuristic limits bound the set-up. Cells that they leave unfitted become holes.
_MOST_CELLS = 2**17  # that splitting may add
_MOST_ROUNDS = 40
_BLOCK = 2**12  # cells fitted at once, which bounds the temporary arrays


class _MixtureCells(NamedTuple):
    """Arrays with an entry for each cell `low < x <= high`. `shape` is as in `Pieces`."""

    low: Floats
    high: Floats
    below: Floats  # the mass up to `low`
    above: Floats  # the mass beyond `high`
    mass: Floats
    shape: Floats
    is_atom: Mask

    def take(self, index: np.ndarray) -> _MixtureCells:
        return _MixtureCells._make(field[index] for field in self)


def _cells_and_excess(
    tails: TailFunction, low: Floats, high: Floats, integer: bool
) -> tuple[_MixtureCells, Floats]:
    """Fit each cell, and return the cells and their errors as multiples of what is allowed.

    That *excess* is 0 for an atom, which is a cell of one integer or one double. It is infinite for
    any other cell that gets no polynomial, as in a mixture of integers.
    """
    below, above, through = tails(low, _CDF), tails(high, _SF), tails(high, _CDF)
    is_upper = through > 0.5
    mass = np.where(is_upper, tails(low, _SF) - above, through - below)
    if integer:
        is_atom = (high - low == 1) & (abs(high) <= LARGEST_TABULATED_COUNT)
    else:
        is_atom = (high == np.nextafter(low, math.inf)) & np.isfinite(high)
    shape, excess = straight(len(low)), np.where(is_atom, 0, math.inf)
    tail, width, step = np.minimum(below, above), high - low, spacing(low, high)
    # A cell needs enough doubles for distinct nodes, and a width that does not overflow. The two
    # limits are heuristics. `step` is the widest gap between doubles in the cell.
    smooth = (
        (tail >= _SMALLEST_TAIL)
        & (mass > _LEAST_FITTED_MASS)
        & (width > 64 * step)
        & (width < 1e300)
    )
    for upper in () if integer else (False, True):
        chosen = np.flatnonzero(smooth & (is_upper == upper))
        for start in range(0, chosen.size, _BLOCK):
            i = chosen[start : start + _BLOCK]
            x = nodes_between(low[i], high[i])
            levels = tails(x, upper)
            fraction = (levels - levels[0]) / (levels[-1] - levels[0])
            # `error` is the polynomial's u-error as a fraction of the cell's mass.
            shape[i], error = invert((x - low[i]) / width[i], fraction)
            allowed = np.minimum(_TOLERANCE * tail[i] / mass[i], _PIECE_TOLERANCE)
            # An error under a quarter of the step between doubles is always accepted.
            excess[i] = error / np.maximum(allowed, step[i] / width[i] / 4)
    excess = np.nan_to_num(excess, nan=math.inf)
    return _MixtureCells(low, high, below, above, mass, shape, is_atom), excess


def _split(cells: _MixtureCells, parts: np.ndarray, integer: bool) -> tuple[Floats, Floats]:
    """Divide each cell into its number of `parts`, and return the new lower and upper ends.

    The parts are equal in x, or in `log(abs(x))` if the cell's ends differ by a factor of over 4.
    """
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


def _fitted_cells(tails: TailFunction, edges: Floats, integer: bool) -> _MixtureCells:
    """Refine the cells between `edges`, and return those that are atoms or meet the tolerance."""
    low, high = edges[:-1], edges[1:]
    found, budget = [], _MOST_CELLS
    for _ in range(_MOST_ROUNDS):
        cells, excess = _cells_and_excess(tails, low, high, integer)
        # An atom gives up two margins to its holes, so this leaves it over half of its mass.
        found.append(cells.take((excess <= 1) & (cells.mass > 4 * _MARGIN)))
        # A cell is worth splitting only if it reaches well inside `_SMALLEST_TAIL`.
        is_inner = np.minimum(cells.below, cells.above) + cells.mass > 2 * _SMALLEST_TAIL
        width = cells.high - cells.low
        can_split = (width > spacing(low, high)) & (width < math.inf)
        again = np.flatnonzero(
            (excess > 1) & (cells.mass > _LEAST_FITTED_MASS) & is_inner & can_split
        )
        # The error falls as the width to the power DEGREE + 1, which predicts the parts needed.
        # The extra tenth and the limit of 8 are heuristics.
        parts = np.clip(np.ceil(1.1 * excess ** (1 / (DEGREE + 1))), 2, 8).astype(np.int64)
        # The heaviest cells are split first, as far as the budget goes.
        again = again[np.argsort(-cells.mass[again], kind="stable")]
        again = np.sort(again[np.cumsum(parts[again]) <= budget])
        if not again.size:
            break
        budget -= int(parts[again].sum())
        low, high = _split(cells.take(again), parts[again], integer)
    return _in_order(found)


def _in_order(groups: list[_MixtureCells]) -> _MixtureCells:
    """Join groups of cells, and sort them by x."""
    cells = _MixtureCells._make(map(np.concatenate, zip(*groups, strict=True)))
    return cells.take(np.argsort(cells.low))


def _with_margins(tails: TailFunction, cells: _MixtureCells, integer: bool) -> _MixtureCells:
    """Trim a sliver from each end of a polynomial cell that meets an atom or a hole.

    The sliver holds about `16 * _MARGIN` of probability, and becomes part of a hole. The shorter
    cell is fitted again, and is dropped if it then misses the tolerance by more than half. Both
    numbers are heuristics.
    """
    is_joined = (cells.high[:-1] == cells.low[1:]) & ~cells.is_atom[:-1] & ~cells.is_atom[1:]
    trims_low, trims_high = np.ones((2, len(cells.low)), bool) & ~cells.is_atom
    trims_low[1:] &= ~is_joined
    trims_high[:-1] &= ~is_joined
    sliver = (cells.high - cells.low) * (16 * _MARGIN / cells.mass)
    sliver = np.maximum(sliver, spacing(cells.low, cells.high))
    low, high = cells.low + sliver * trims_low, cells.high - sliver * trims_high
    is_trimmed = trims_low | trims_high
    shorter, excess = _cells_and_excess(tails, low[is_trimmed], high[is_trimmed], integer)
    return _in_order([cells.take(~is_trimmed), shorter.take(excess <= 1.5)])


def _hole_masses(tails: TailFunction, cells: _MixtureCells) -> Floats:
    """Return the probability between each cell and the one before it, and after the last."""
    before = np.append(0.0, tails(cells.high, _CDF))
    after = np.append(tails(cells.low, _SF), 0.0)
    through, beyond = np.append(cells.below, 1.0), np.append(1.0, cells.above)
    return np.maximum(np.where(through > 0.5, beyond - after, through - before), 0.0)


@np.errstate(all="ignore")
def fit_mixture(tails: TailFunction, breakpoints: Floats, integer: bool) -> Pieces:
    """Return the table of a mixture's quantile, fitted to its exact `tails`.

    The first cells lie between the `breakpoints`. These must show where every component has mass,
    and should include each atom and the value before it.
    """
    cells = _fitted_cells(tails, np.unique(breakpoints[np.isfinite(breakpoints)]), integer)
    cells = _with_margins(tails, cells, integer)
    margin = _MARGIN * cells.is_atom

    # Holes take the even positions and cells the odd ones. An atom gives a margin to each side.
    count = 2 * len(cells.low) + 1
    low, high, mass = np.empty((3, count))
    shape = np.full((count, DEGREE), math.nan)
    low[1::2], high[1::2] = np.where(cells.is_atom, cells.high, cells.low), cells.high
    mass[1::2], shape[1::2] = cells.mass - 2 * margin, cells.shape
    low[::2], high[::2] = np.append(-math.inf, high[1::2]), np.append(low[1::2], math.inf)
    mass[::2] = _hole_masses(tails, cells) + np.append(0, margin) + np.append(margin, 0)
    kept = mass > 0
    return Pieces(low[kept], high[kept], mass[kept], shape[kept])
