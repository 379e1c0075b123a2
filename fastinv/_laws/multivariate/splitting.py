"""A total shared among categories, by splitting it down a binary tree of their weights.

Each split inverts a binomial or a hypergeometric law. All the splits of one level, for a block of
rows, go on lanes together. Node `j` has children `2j` and `2j + 1`, the leaves are the categories
from node `width` on, and node `j` uses the row's position `j - 1`.
"""

import numpy as np

from ..._compiler.control import branches
from ..._compiler.functions import Floats, Words, jit, traced
from ..._compiler.lanes import I32, I64, Lanes, minimum, where
from ..._compiler.memory import Memory
from ..._compiler.pointers import (
    as_words,
    floats_on_heap,
    floats_on_stack,
    free,
    held,
    offset_pointer,
    words_on_stack,
)
from ..._compiler.routines import Routine
from ..._engine import kernels
from ..._engine.law import Quantile
from ..._engine.routines import uniforms_at
from ..._math.simd.probability import Lower
from ..._math.simd.scan import scan
from ..._stream.bits import Domain
from ..._stream.state import take_positions
from ..._stream.windows import WindowSlot
from ..families.binomial import Binomial
from ..families.hypergeometric import MOST_ITEMS, Hypergeometric

_MOST_SINGLY = 16  # categories
_BLOCK = 2**11  # elements of the rows that are split together
SUM_TOLERANCE = 1e-12  # NumPy's


def tolerance_for(dtype: np.dtype) -> float:
    """Wider for probabilities that were rounded to float32."""
    return 1e-6 if dtype.char in "ef" else SUM_TOLERANCE


class _Split(Quantile):
    """The part of `count` that goes left, given both sides' weights."""

    def params(self, count: Lanes, left: Lanes, right: Lanes) -> tuple[Lanes, ...]:
        raise NotImplementedError

    def to_left(self, drawn: Lanes, count: Lanes, left: Lanes, right: Lanes) -> Lanes:
        return drawn

    def quick(self, x: Lanes, *sides: Lanes) -> tuple[Lanes, Lanes]:
        drawn, needs_fallback = self.law.fast_quantile(Lower(x, regular=True), *self.params(*sides))
        return self.to_left(drawn, *sides), needs_fallback

    def exact(self, x: Lanes, *sides: Lanes) -> Lanes:
        drawn = self.law.quantile(Lower(x, regular=True), *self.params(*sides))
        return self.to_left(drawn, *sides)


class _WithReplacement(_Split):
    """Draws the lighter side's count, since the other's share may have rounded to 1."""

    def params(self, count: Lanes, left: Lanes, right: Lanes) -> tuple[Lanes, ...]:
        return count, where(left + right > 0, minimum(left, right) / (left + right), 0.0)

    def to_left(self, drawn: Lanes, count: Lanes, left: Lanes, right: Lanes) -> Lanes:
        return where(left <= right, drawn, count - drawn)


class _WithoutReplacement(_Split):
    def params(self, count: Lanes, left: Lanes, right: Lanes) -> tuple[Lanes, ...]:
        return left.to(I32).to(I64), right.to(I32).to(I64), count


@traced()
def _split_level(
    replace: Lanes, u: Memory, counts: Memory, left: Memory, right: Memory, out: Memory, n: Lanes
) -> None:
    splits = _WithReplacement(Binomial._law), _WithoutReplacement(Hypergeometric._law)
    with branches(replace) as arms:
        for arm, split in zip(arms, splits, strict=True):
            with arm:
                kernels.evaluate(split, u, (counts, left, right), out, n)


@traced(int)
def _split_one(words: Memory, position: Lanes, count: Lanes, left: Lanes, right: Lanes) -> Lanes:
    sides = count, left, right
    split, u = (
        _WithReplacement(Binomial._law),
        WindowSlot(words, position, (Domain.INVERSION,)).uniform,
    )
    return split.to_left(split.law.quickest(u, *split.params(*sides)), *sides)


@Routine
def last_probabilities(p: Floats, lasts: Floats, rows: int, width: int, tolerance: float) -> int:
    """Each is what the others leave, as in NumPy, or as given if they differ only by rounding.

    It gives the first row that is not of probabilities or leaves less than nothing, or else -1.
    """
    for row in range(rows):
        own, rest, lost = offset_pointer(p, row * width), 1.0, 0.0
        for index in range(width - 1):
            following = rest - own[index]
            rest, lost = following, lost + ((rest - following) - own[index])
        rest, given = rest + lost, own[width - 1]
        if rest < -tolerance or not scan(own, width, 0.0, 1.0):
            return row
        lasts[row] = given if abs(rest - given) <= tolerance else max(rest, 0.0)
    return -1


@Routine
def split_totals(
    words: Words,
    out: Words,
    first: int,
    rows: int,
    width: int,
    totals: Words,
    total_step: int,
    weights: Floats,
    lasts: Floats,
    weight_step: int,
    replace: int,
) -> bool:
    """A row's total and weights are so many steps on. `lasts` stand in for the last weights."""
    if rows == 0:
        return True
    block = min(rows, max(1, _BLOCK // width))
    size = width * block
    drawn = floats_on_heap(8 * size)
    counts = offset_pointer(as_words(drawn), 5 * size)
    u, left, right, sums = (
        offset_pointer(drawn, size),
        offset_pointer(drawn, 2 * size),
        offset_pointer(drawn, 3 * size),
        offset_pointer(drawn, 4 * size),
    )
    to_left, position = offset_pointer(counts, 2 * size), take_positions(words, rows * width)
    for done in range(0, rows, block):
        n = min(block, rows - done)
        uniforms_at(words, position + done * width, drawn, n * width)
        for row in range(n):
            own = (first + done + row) * weight_step
            counts[n + row] = totals[(first + done + row) * total_step]
            if row and not weight_step:
                for node in range(1, width):
                    left[node * n + row], right[node * n + row] = left[node * n], right[node * n]
            else:
                _sum_tree(
                    offset_pointer(weights, own * width),
                    lasts[own],
                    width,
                    sums,
                    offset_pointer(left, row),
                    offset_pointer(right, row),
                    n,
                )
            for node in range(1, width):
                u[node * n + row] = drawn[row * width + node - 1]
        level = 1
        while level < width:
            start, stop = level * n, min(2 * level, width) * n
            sides = offset_pointer(left, start), offset_pointer(right, start)
            _split_level(
                replace != 0,
                offset_pointer(u, start),
                offset_pointer(counts, start),
                sides[0],
                sides[1],
                to_left,
                stop - start,
            )
            for node in range(level, min(2 * level, width)):
                for row in range(n):
                    part = to_left[node * n + row - start]
                    counts[2 * node * n + row] = part
                    counts[(2 * node + 1) * n + row] = counts[node * n + row] - part
            level *= 2
        for row in range(n):
            for item in range(width):
                out[(first + done + row) * width + item] = counts[(width + item) * n + row]
    free(drawn)
    return True


@Routine
def draw_multinomial(
    words: Words, out: Words, first: int, rows: int, width: int, n: int, p: Floats, tolerance: float
) -> bool:
    last = held(0.0)
    if n < 0 or width == 0 or last_probabilities(p, last, 1, width, tolerance) >= 0:
        return False
    if rows == 1 and width <= _MOST_SINGLY:  # the upper levels would leave most lanes idle
        position, counts = take_positions(words, width), words_on_stack()
        sums = floats_on_stack()
        left, right = offset_pointer(sums, width), offset_pointer(sums, 2 * width)
        _sum_tree(p, last[0], width, sums, left, right, 1)
        counts[1] = n
        for node in range(1, width):
            part = _split_one(words, position + node - 1, counts[node], left[node], right[node])
            counts[2 * node], counts[2 * node + 1] = part, counts[node] - part
        for item in range(width):
            out[first * width + item] = counts[width + item]
        return True
    return split_totals(words, out, first, rows, width, held(n), 0, p, last, 0, 1)


@Routine
def draw_colors(
    words: Words, out: Words, first: int, rows: int, width: int, nsample: int, colors: Floats
) -> bool:
    total = 0.0
    for color in range(width):
        total += colors[color]
        if not (colors[color] >= 0 and colors[color] == np.floor(colors[color])):
            return False
    if not 0 <= nsample <= total <= MOST_ITEMS:
        return False
    last = offset_pointer(colors, width - 1)
    return split_totals(words, out, first, rows, width, held(nsample), 0, colors, last, 0, 0)


@jit
def _sum_tree(
    weights: Floats, last: float, width: int, sums: Floats, left: Floats, right: Floats, step: int
) -> None:
    for node in range(width - 1, 0, -1):
        first = sums[2 * node] if 2 * node < width else weights[2 * node - width]
        second = sums[2 * node + 1] if 2 * node + 1 < width else weights[2 * node + 1 - width]
        second = last if node == width - 1 else second
        left[node * step], right[node * step], sums[node] = first, second, first + second
