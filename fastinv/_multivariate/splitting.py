"""A total shared among categories, by splitting it down a binary tree of their weights.

Each split inverts a binomial or a hypergeometric law. All the splits of one level, for a block of
rows, go on lanes together. Node `j` has children `2j` and `2j + 1`, the leaves are the categories
from node `width` on, and node `j` uses the row's position `j - 1`.
"""

import numpy as np

from .._engine import kernels
from .._engine.law import Quantile
from .._engine.routines import Routine, uniforms_at
from .._families.binomial import Binomial
from .._families.hypergeometric import Hypergeometric
from .._simd.arrays import data_of, keep_alive, past
from .._simd.bridge import Floats, Words, traced
from .._simd.compiler import jit_internal
from .._simd.control import branches
from .._simd.lanes import I32, I64, Lanes, minimum, where
from .._simd.memory import Memory
from .._simd.probability import Lower
from .._simd.scan import scan
from .._stream.state import take_positions

_BLOCK = 2**11  # elements of the rows that are split together
SUM_TOLERANCE = 1e-12  # NumPy's
NARROW_SUM_TOLERANCE = 1e-6  # for probabilities that were rounded to float32


class _Split(Quantile):
    """The part of `count` that goes left, given both sides' weights."""

    def params(self, count: Lanes, left: Lanes, right: Lanes) -> tuple[Lanes, ...]:
        raise NotImplementedError

    def to_left(self, drawn: Lanes, count: Lanes, left: Lanes, right: Lanes) -> Lanes:
        return drawn

    def quick(self, x: Lanes, *sides: Lanes) -> tuple[Lanes, Lanes]:
        drawn, unsettled = self.law.shortcut(Lower(x, regular=True), *self.params(*sides))
        return self.to_left(drawn, *sides), unsettled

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


@Routine
def last_probabilities(p: Floats, lasts: Floats, rows: int, width: int, tolerance: float) -> int:
    """Each is what the others leave, as in NumPy, or as given if they differ only by rounding.

    It gives the first row that is not of probabilities or leaves less than nothing, or else -1.
    """
    for row in range(rows):
        own, rest, lost = past(p, row * width), 1.0, 0.0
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
) -> None:
    """A row's total and weights are so many steps on. `lasts` stand in for the last weights."""
    block = min(rows, max(1, _BLOCK // width))
    size = width * block
    reals, wholes = np.empty(5 * size), np.empty(3 * size, np.int64)
    drawn, counts = data_of(reals), data_of(wholes)
    u, left, right, sums = (
        past(drawn, size),
        past(drawn, 2 * size),
        past(drawn, 3 * size),
        past(drawn, 4 * size),
    )
    to_left, position = past(counts, 2 * size), take_positions(words, rows * width)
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
                    past(weights, own * width),
                    lasts[own],
                    width,
                    sums,
                    past(left, row),
                    past(right, row),
                    n,
                )
            for node in range(1, width):
                u[node * n + row] = drawn[row * width + node - 1]
        level = 1
        while level < width:
            start, stop = level * n, min(2 * level, width) * n
            sides = past(left, start), past(right, start)
            _split_level(
                replace != 0,
                past(u, start),
                past(counts, start),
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
    keep_alive((reals, wholes))


@jit_internal
def _sum_tree(
    weights: Floats, last: float, width: int, sums: Floats, left: Floats, right: Floats, step: int
) -> None:
    for node in range(width - 1, 0, -1):
        first = sums[2 * node] if 2 * node < width else weights[2 * node - width]
        second = sums[2 * node + 1] if 2 * node + 1 < width else weights[2 * node + 1 - width]
        second = last if node == width - 1 else second
        left[node * step], right[node * step], sums[node] = first, second, first + second
