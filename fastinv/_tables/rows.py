"""Many curves on one `x`, in a table that grows only in proportion to their points.

A *row* is one curve, made of segments (`interpolations.py`). Each point has a *node* of two
doubles: the curve's height, and its *level*. The level is `F(x)` up to the median and `F(x) - 1`
beyond it, so that both tails keep their digits. Each row also has a guide table (`cumulative.py`).

A `Curve` is one row, or the *blend* of two: their mixture with given weights. A blend's levels are
the weighted sums of the rows', so its segment at `u` lies between the rows' own. The guides bracket
that segment, bisection finds it, and the interpolation's formula finds `x` inside it. Only linear
curves are blended, since the sum of two lines is a line.

*Lanes* are SIMD vector values, in code that is traced at compile time (`_compiler/lanes.py`). A
`Probability` `p` gives `u` as `p.lower` and `1 - u` as `p.upper`. `split_loop(x)` returns `x`, and
is a hint for loop fission. An `Address` is a table's address as an integer that keeps it alive.
"""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import at
from .._compiler.control import Variable, while_any
from .._compiler.lanes import (
    F64,
    I64,
    Lanes,
    as_lanes,
    clamp,
    constant,
    fma,
    maximum,
    minimum,
    where,
)
from .._compiler.memory import Address, Memory
from .._compiler.passes import split_loop
from .._math.simd.elementary import log
from .._math.simd.probability import Probability, Split
from .cumulative import Guide, build_guide, cumulative, first_true, negated_survival
from .interpolations import Floats, Interpolation, Segments, pooled_moments, scaled_masses
from .polynomial_grid import aligned

# This limit turns a mistaken shape into an error. Such a table takes about 5 GB.
MOST_POINTS = 2**27
_BLOCK_POINTS = 2**15  # Rows are set up this many points at a time, which stay in the cache.
_NODE, _SUMMARY = 2, 4  # the doubles for each point, and for each row
_LOW, _HIGH, _LOG_AREA = range(3)  # the places in a row's summary


class _Header(NamedTuple):
    """The first words of a table: its sizes, and the offset in words of each of its parts."""

    points: Any
    rows: Any
    shift: Any  # of the guides, as `build_guide` returns it
    x: Any
    over: Any  # each row's value of the parameter, for a table that is blended
    summaries: Any  # each row's support, and the logarithm of the area under its heights
    nodes: Any
    guides: Any


def _blocks(y: Floats) -> Iterator[slice]:
    """Yield slices that divide the rows into blocks."""
    step = max(1, _BLOCK_POINTS // y.shape[1])
    return (slice(start, start + step) for start in range(0, len(y), step))


def _segments(x: Floats, y: Floats) -> Segments:
    return Segments(*np.broadcast_arrays(x[:-1], x[1:], y[:, :-1], y[:, 1:]))


def _require_rows(is_good: np.ndarray, block: slice, batch: tuple[int, ...], rule: str) -> None:
    """Raise a ValueError that names the first row of the block that is not good."""
    if not is_good.all():
        index = np.unravel_index(block.start + is_good.argmin(), batch)
        raise ValueError(f"each row of y must {rule}, unlike the one{at(tuple(map(int, index)))}")


@np.errstate(all="ignore")
def row_table(x: Floats, y: Floats, interpolation: Interpolation, over: Floats | None) -> Address:
    """Return the table of the rows `y` on a rising `x`, or raise if a row has no mass.

    A table with `over` is for blending, so all its rows are scaled to the same area.
    """
    batch, y = y.shape[:-1], y.reshape(-1, x.size)
    nodes, summaries = np.zeros((*y.shape, _NODE)), np.zeros((len(y), _SUMMARY))
    steps, (span, span_exponent) = np.empty((len(y), x.size - 1)), math.frexp(x[-1] / 2 - x[0] / 2)
    for block in _blocks(y):
        segments, heights = _segments(x, y[block]), y[block]
        mass, exponent = scaled_masses(segments, interpolation)
        area = mass.sum(axis=1)
        _require_rows(area > 0, block, batch, "enclose some area")
        steps[block] = below = cumulative(mass)
        nodes[block, 1:, 1] = np.where(below <= 0.5, below, negated_survival(mass))
        if over is not None:  # An area of half the span keeps the heights near 1.
            heights = np.ldexp(heights, span_exponent - exponent[:, None]) * (span / area)[:, None]
            area, exponent = np.array(span), np.array(span_exponent)
            is_finite = heights.max(axis=1) < math.inf
            _require_rows(is_finite, block, batch, "spread over more than 1e-300 of the range of x")
        nodes[block, :, 0] = heights
        has_mass = (x[:-1] < x[1:]) & interpolation.has_mass(segments)
        summaries[block, _LOW] = x[has_mass.argmax(axis=1)]
        summaries[block, _HIGH] = x[::-1][has_mass[:, ::-1].argmax(axis=1)]
        summaries[block, _LOG_AREA] = np.log(area) + exponent * math.log(2)
    guides, shift = build_guide(steps)
    parts = x, np.empty(0) if over is None else over, summaries, nodes, guides.table.view(float)
    return _packed((x.size, len(y), shift), parts)


def _packed(sizes: tuple[int, ...], parts: Sequence[np.ndarray]) -> Address:
    """Join a header and the parts into one array, in which each part starts a cache line."""
    lengths = [len(_Header._fields), *(part.size for part in parts)]
    *offsets, total = np.cumsum([-(-length // 8) * 8 for length in lengths]).tolist()
    table = aligned(total)
    table.view(np.int64)[: lengths[0]] = *sizes, *offsets
    for offset, part in zip(offsets, parts, strict=True):
        table[offset : offset + part.size] = part.ravel()
    return Address(table)


def row_moments(x: Floats, y: Floats, interpolation: Interpolation) -> Floats:
    """Return the three results of `pooled_moments` for each row of the 2-D `y`."""
    moments = np.empty((3, len(y)))
    for block in _blocks(y):
        segments = _segments(x, y[block])
        mass, _ = scaled_masses(segments, interpolation)
        # A segment with no mass has no moments, so it is moved onto its row's heaviest.
        heaviest = mass.argmax(axis=1, keepdims=True)
        usable = (np.where(mass > 0, f, np.take_along_axis(f, heaviest, 1)) for f in segments)
        with np.errstate(over="ignore", under="ignore"):
            moments[:, block] = pooled_moments(mass, *interpolation.moments(Segments(*usable)))
    return moments


class Share(NamedTuple):
    """A row's number, and its weight in a blend. Both are lanes, or both are arrays."""

    row: Any
    weight: Any


class _Arrays:
    """A part of a table that NumPy reads in the way that kernels read a `Memory`."""

    def __init__(self, words: Floats) -> None:
        self.gather = words.take


class RowTable:
    """A table from `row_table`, at an address that is lanes in a kernel and an `Address` in Python.

    Python can use `blend_at` and `support`.
    """

    def __init__(self, address: Any) -> None:
        self.address, count = address, len(_Header._fields)
        if isinstance(address, Lanes):
            self.header = _Header(*map(Memory.at(address, I64).load, range(count)))
        else:
            self.header = _Header(*address.table[:count].view(np.int64).tolist())

    def part(self, offset: Any) -> Any:
        if isinstance(offset, Lanes):
            return Memory.at(self.address, F64) + offset
        return _Arrays(self.address.table[offset:])

    def blend_at(self, value: Any) -> list[Share]:
        """Return the two rows around `value`. At a repeated value the later row counts."""
        over, gaps = self.part(self.header.over), self.header.rows - 1
        if isinstance(value, Lanes):
            row = _last_at_most(over, gaps, value)
            low, high = over.gather_rows(row, 2)
        else:
            inner = self.address.table[self.header.over + 1 :][: gaps - 1]
            row = np.searchsorted(inner, value, side="right")
            low, high = over.gather(row), over.gather(row + 1)
        # Only the last two values can be equal here.
        width = where(low < high, high - low, 1.0)
        weights = (high - value) / width, where(low < high, (value - low) / width, 1.0)
        return [Share(row, weights[0]), Share(row + 1, weights[1])]

    def support(self, shares: Sequence[Share]) -> tuple[Any, Any]:
        """Return the ends of the mass of the rows that have some weight."""
        summaries, low, high = self.part(self.header.summaries), math.inf, -math.inf
        for row, weight in shares:
            first, last = (summaries.gather(row * _SUMMARY + end) for end in (_LOW, _HIGH))
            low = where((weight > 0) & (first < low), first, low)
            high = where((weight > 0) & (last > high), last, high)
        return low, high


def _last_at_most(table: Memory, length: Lanes, value: Lanes) -> Lanes:
    """Return the last index under `length` whose entry is at most `value`, or else 0.

    The number of steps depends on `length` alone, so the CPU predicts every branch.
    """
    first, left = Variable(0, value.width), Variable(length)
    with while_any(lambda: left.get() > 1):
        half = left.get() >> 1
        middle = first.get() + half
        first.set(where(table.gather(middle) <= value, middle, first.get()))
        left.set(left.get() - half)
    return first.get()


def _tail(level: Lanes, is_upper: Lanes | bool) -> Lanes:
    """Return a level as `F(x) - 1` in the lanes of `is_upper`, and as `F(x)` in the others."""
    is_upper = constant(is_upper) if isinstance(is_upper, bool) else is_upper
    return level + where(level.view(I64) < 0, where(is_upper, 0.0, 1.0), where(is_upper, -1.0, 0.0))


class Curve:
    """One row or a blend of two, in each lane, as kernels read it."""

    def __init__(
        self, table: RowTable, interpolation: Interpolation, shares: Sequence[Share]
    ) -> None:
        self._table, self._interpolation, self._shares = table, interpolation, shares
        self._points, self._x = table.header.points, table.part(table.header.x)
        self._nodes = table.part(table.header.nodes)

    def _blended(self, values: Sequence[Lanes]) -> Lanes:
        """Return the weighted sum of a value from each row."""
        if len(values) == 1:
            return values[0]
        return fma(self._shares[0].weight, values[0], self._shares[1].weight * values[1])

    def _starts(self, point: Lanes) -> list[Lanes]:
        """Return the offset of each row's node at this point."""
        return [(share.row * self._points + point) * _NODE for share in self._shares]

    def _segment(self, index: Lanes, is_upper: Lanes | bool) -> tuple[Segments, Lanes, Lanes]:
        """Return a segment, and its levels at both ends in the form that `_tail` gives."""
        rows = [self._nodes.gather_rows(start, 2 * _NODE) for start in self._starts(index)]
        y0, levels0, y1, levels1 = zip(*rows, strict=True)
        start, stop = (
            self._blended([_tail(x, is_upper) for x in end]) for end in (levels0, levels1)
        )
        x0, x1 = self._x.gather_rows(index, 2)
        return Segments(*as_lanes(x0, x1, self._blended(y0), self._blended(y1))), start, stop

    def quantile(self, p: Probability) -> Lanes:
        header, is_upper = self._table.header, p.is_upper
        target = where(is_upper, -p.upper, p.lower)
        guides = self._table.part(header.guides).address
        brackets = [
            Guide(guides, header.shift, share.row).bracket(p, self._points - 1)
            for share in self._shares
        ]
        firsts, lasts = zip(*brackets, strict=True)

        def reaches(index: Lanes) -> Lanes:
            levels = ((self._nodes + 1).gather(start) for start in self._starts(index + 1))
            return self._blended([_tail(level, is_upper) for level in levels]) >= target

        first, last = functools.reduce(minimum, firsts), functools.reduce(maximum, lasts)
        index = first_true(reaches, split_loop(first), last)
        segment, start, stop = self._segment(split_loop(index), is_upper)
        oriented = Segments(*map(where, [is_upper] * 4, segment.reversed, segment))
        passed = where(is_upper, stop - target, target - start)
        fraction = clamp(passed / maximum(stop - start, math.ulp(0)), 0.0, 1.0)
        terms = self._interpolation.terms(oriented)
        x = self._interpolation.point(fraction, oriented.x0, oriented.x1, *terms)
        return clamp(x, segment.x0, segment.x1)

    def _index_of(self, x: Lanes) -> Lanes:
        """Return the segment that holds an `x` of the support. A shared end is the later one's."""
        _, high = self._table.support(self._shares)
        under_high = (abs(high).view(I64) + where(high > 0, -1, 1)).view(F64)
        inside = minimum(x, where(high > 0, under_high, -under_high))
        return _last_at_most(self._x, self._points - 1, inside)

    def probability(self, x: Lanes) -> Probability:
        index, tails = self._index_of(x), []
        for is_upper in (False, True):
            segment, start, stop = self._segment(index, is_upper)
            segment = segment.reversed if is_upper else segment
            outer, inner = (0 - stop, 0 - start) if is_upper else (start, stop)
            terms = self._interpolation.terms(segment)
            fraction = self._interpolation.fraction(x, segment.x0, segment.x1, *terms)
            # A segment with no mass has a fraction of NaN, which `clamp` turns into `outer`.
            tails.append(clamp(fma(fraction, inner - outer, outer), outer, inner))
        return Split(*tails)

    def log_density(self, x: Lanes) -> Lanes:
        segment, _, _ = self._segment(self._index_of(x), is_upper=False)
        summaries = self._table.part(self._table.header.summaries)
        log_area = summaries.gather(self._shares[0].row * _SUMMARY + _LOG_AREA)
        log_mass = functools.reduce(
            operator.add, map(log, self._interpolation.mass_factors(segment))
        )
        terms = self._interpolation.terms(segment)
        inside = self._interpolation.log_slope(x, segment.x0, segment.x1, *terms)
        return where(
            self._interpolation.has_mass(segment), inside + (log_mass - log_area), -math.inf
        )
