"""The routines behind `Generator.multinomial` and `multivariate_hypergeometric`.

Both divide a total among `width` categories, by splitting it down a binary tree of their weights.
Given a node's count, the part that goes to its left child is binomial (with replacement) or
hypergeometric (without), and is drawn by inversion. The usual method takes the categories in turn,
so each draw waits for the last. In a tree the splits of one level are independent, and go on lanes
together for a whole block of rows.

The root is node 1, node `j` has the children `2j` and `2j + 1`, and category `i` is the leaf `width
+ i`. A row takes `width` positions. Node `j` uses number `j - 1`, and the last is unused.

A `@Routine` is compiled code on raw pointers, which Python can call (`_compiler/routines.py`).
`Words` points to int64. A `@traced` function emits inline code on *lanes*, the elements of a SIMD
vector. A *position* is an index in the random stream, and `take_positions` reserves a run of them.
`held(x)` points to a copy of `x` on the stack, which lasts until the calling function returns.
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

# Both sizes are heuristics, and affect only speed.
# A single row with up to this many categories is split one node at a time, since its levels would
# leave most lanes idle.
_MAX_SCALAR_WIDTH = 16
# Rows with this many elements in all are split together. Their eight work arrays take 128 KiB.
_BLOCK_ELEMENTS = 2**11

SUM_TOLERANCE = 1e-12  # NumPy lets the probabilities before the last exceed 1 by this much.


def tolerance_for(dtype: np.dtype) -> float:
    """Return the tolerance on a sum of probabilities, which is wider for float32 and float16."""
    # 1e-6 is about eight times float32's epsilon, and is a heuristic.
    return 1e-6 if dtype.char in "ef" else SUM_TOLERANCE


class _Split(Quantile):
    """The formula for how much of a node's `count` goes to its left child.

    Its input is a uniform, and its parameters are `count` and the two sides' weights, `left` and
    `right`.
    """

    def params(self, count: Lanes, left: Lanes, right: Lanes) -> tuple[Lanes, ...]:
        """Return the parameters of the law to invert."""
        raise NotImplementedError

    def to_left(self, drawn: Lanes, count: Lanes, left: Lanes, right: Lanes) -> Lanes:
        """Return the left child's count, given the law's draw."""
        return drawn

    # `Lower` wraps the uniform, and `regular` promises that it is neither 0, subnormal nor 1.
    def quick(self, x: Lanes, *sides: Lanes) -> tuple[Lanes, Lanes]:
        drawn, needs_fallback = self.law.fast_quantile(Lower(x, regular=True), *self.params(*sides))
        return self.to_left(drawn, *sides), needs_fallback

    def exact(self, x: Lanes, *sides: Lanes) -> Lanes:
        drawn = self.law.quantile(Lower(x, regular=True), *self.params(*sides))
        return self.to_left(drawn, *sides)


class _WithReplacement(_Split):
    """A binomial split. It draws the lighter side, since the other's probability may round to 1."""

    def params(self, count: Lanes, left: Lanes, right: Lanes) -> tuple[Lanes, ...]:
        return count, where(left + right > 0, minimum(left, right) / (left + right), 0.0)

    def to_left(self, drawn: Lanes, count: Lanes, left: Lanes, right: Lanes) -> Lanes:
        return where(left <= right, drawn, count - drawn)


class _WithoutReplacement(_Split):
    """A hypergeometric split, in which the weights are numbers of items."""

    def params(self, count: Lanes, left: Lanes, right: Lanes) -> tuple[Lanes, ...]:
        # The counts are below 10**9, and floats convert to int32 more cheaply on lanes.
        return left.to(I32).to(I64), right.to(I32).to(I64), count


@traced()
def _split_level(
    replace: Lanes, u: Memory, counts: Memory, left: Memory, right: Memory, out: Memory, n: Lanes
) -> None:
    """Split `n` nodes, and write their left children's counts to `out`."""
    splits = _WithReplacement(Binomial._law), _WithoutReplacement(Hypergeometric._law)
    with branches(replace) as arms:
        for arm, split in zip(arms, splits, strict=True):
            with arm:
                kernels.evaluate(split, u, (counts, left, right), out, n)


@traced(int)
def _split_one(
    stream_state: Memory, position: Lanes, count: Lanes, left: Lanes, right: Lanes
) -> Lanes:
    """Return the left child's count for one binomial split, drawn at this position."""
    sides = count, left, right
    split = _WithReplacement(Binomial._law)
    # This reads the position's ordinary uniform from the 64 values kept for single draws.
    u = WindowSlot(stream_state, position, (Domain.INVERSION,)).uniform
    return split.to_left(split.law.quickest(u, *split.params(*sides)), *sides)


@Routine
def last_probabilities(p: Floats, lasts: Floats, rows: int, width: int, tolerance: float) -> int:
    """Check `rows` rows of probabilities, and write each one's last probability to `lasts`.

    As in NumPy, the last is 1 minus the others, here by compensated summation. The given value is
    kept if it agrees within `tolerance`, since a tiny one is more accurate than that difference.

    Return the first row that has an entry outside [0, 1], or whose others exceed 1 by more than
    `tolerance`, or -1 if none does.
    """
    for row in range(rows):
        own, rest, compensation = offset_pointer(p, row * width), 1.0, 0.0
        for index in range(width - 1):
            following = rest - own[index]
            rest, compensation = following, compensation + ((rest - following) - own[index])
        rest, given = rest + compensation, own[width - 1]
        # `scan` tests that all `width` values are from 0 to 1.
        if rest < -tolerance or not scan(own, width, 0.0, 1.0):
            return row
        lasts[row] = given if abs(rest - given) <= tolerance else max(rest, 0.0)
    return -1


@Routine
def split_totals(
    stream_state: Words,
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
    """Draw `rows` rows of `width` counts into `out`, from row `first` on, and return True.

    Row `r` divides `totals[r * total_step]` by row `r * weight_step` of `weights`, so a step of 0
    shares one value among all rows. `lasts` replaces each row's last weight. `replace` is 1 for
    binomial splits and 0 for hypergeometric ones. The caller has checked the parameters.
    """
    if rows == 0:
        return True
    block = min(rows, max(1, _BLOCK_ELEMENTS // width))
    size = width * block
    # One allocation holds all the work arrays. `counts` has twice the size, as it includes leaves,
    # and it and `to_left` use their parts as int64.
    # `u`, `left`, `right` and `counts` are indexed by `node * n + row`, so a level is contiguous.
    drawn = floats_on_heap(8 * size)
    counts = offset_pointer(as_words(drawn), 5 * size)
    u, left, right, sums = (
        offset_pointer(drawn, size),
        offset_pointer(drawn, 2 * size),
        offset_pointer(drawn, 3 * size),
        offset_pointer(drawn, 4 * size),
    )
    to_left, position = offset_pointer(counts, 2 * size), take_positions(stream_state, rows * width)
    for done in range(0, rows, block):
        n = min(block, rows - done)
        uniforms_at(stream_state, position + done * width, drawn, n * width)
        # Give each row's root its total, and each node its uniform and its two sides' weights.
        for row in range(n):
            own = (first + done + row) * weight_step
            counts[n + row] = totals[(first + done + row) * total_step]
            if row and not weight_step:  # The rows share their weights, so copy the first tree.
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
        level = 1  # This is the first node of the level.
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
    stream_state: Words,
    out: Words,
    first: int,
    rows: int,
    width: int,
    n: int,
    p: Floats,
    tolerance: float,
) -> bool:
    """Draw `rows` multinomial rows with the same `n` and `p` into `out`, from row `first` on.

    Return False, with no position taken, if `n` or `p` is invalid.
    """
    last = held(0.0)
    # `p` is checked as a single row.
    if n < 0 or width == 0 or last_probabilities(p, last, 1, width, tolerance) >= 0:
        return False
    if rows == 1 and width <= _MAX_SCALAR_WIDTH:
        # Each stack array has 512 elements, of which at most `3 * width` are used.
        position, counts = take_positions(stream_state, width), words_on_stack()
        sums = floats_on_stack()
        left, right = offset_pointer(sums, width), offset_pointer(sums, 2 * width)
        # With a single row, the step between nodes is 1.
        _sum_tree(p, last[0], width, sums, left, right, 1)
        counts[1] = n
        for node in range(1, width):
            # A side of weight 0 gets nothing, whatever the node's uniform is.
            count = counts[node]
            part = count if left[node] > 0 else 0
            if part and right[node] > 0:
                part = _split_one(stream_state, position + node - 1, count, left[node], right[node])
            counts[2 * node], counts[2 * node + 1] = part, count - part
        for item in range(width):
            out[first * width + item] = counts[width + item]
        return True
    # The two steps are 0, as all rows share `n` and `p`. The last argument is `replace`.
    return split_totals(stream_state, out, first, rows, width, held(n), 0, p, last, 0, 1)


@Routine
def draw_colors(
    stream_state: Words, out: Words, first: int, rows: int, width: int, nsample: int, colors: Floats
) -> bool:
    """Draw `rows` multivariate hypergeometric rows into `out`, from row `first` on.

    `colors` has the number of items in each category. Return False, with no position taken, if it
    or `nsample` is invalid.
    """
    total = 0.0
    for color in range(width):
        total += colors[color]
        if not (colors[color] >= 0 and colors[color] == np.floor(colors[color])):
            return False
    if not 0 <= nsample <= total <= MOST_ITEMS:
        return False
    last = offset_pointer(colors, width - 1)
    # The two steps are 0, as all rows share `nsample` and `colors`. The last argument is `replace`.
    return split_totals(stream_state, out, first, rows, width, held(nsample), 0, colors, last, 0, 0)


@jit
def _sum_tree(
    weights: Floats, last: float, width: int, sums: Floats, left: Floats, right: Floats, step: int
) -> None:
    """Write each node `j`'s children's weights to `left[j * step]` and `right[j * step]`.

    `last` replaces the last weight, and `sums` is scratch space for `width` floats.
    """
    for node in range(width - 1, 0, -1):
        first = sums[2 * node] if 2 * node < width else weights[2 * node - width]
        second = sums[2 * node + 1] if 2 * node + 1 < width else weights[2 * node + 1 - width]
        second = last if node == width - 1 else second
        left[node * step], right[node * step], sums[node] = first, second, first + second
