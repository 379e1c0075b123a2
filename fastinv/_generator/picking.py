"""Compiled routines that pick indices below `population`, at one position each.

`choice.py` and `_numba_ext` call them, after checking the arguments. Each writes `count` indices to
`out`, in the order drawn. `p` holds the `population` probabilities. Equal weights with replacement
need no routine, since they are `integers`.

`floats_on_stack` and `words_on_stack` give `TILE` (512) uninitialized elements, which last until
the routine returns. Heap memory is counted in 8-byte elements, and must be freed.
`swap_distances_at` writes the steps of a Fisher-Yates shuffle: step `i` swaps item `i` with the
item that is its distance further on.
"""

import math

import numpy as np

from .._checks import LARGEST
from .._compiler.functions import Floats, Words
from .._compiler.passes import TILE
from .._compiler.pointers import (
    as_words,
    floats_on_heap,
    floats_on_stack,
    free,
    offset_pointer,
    words_on_stack,
    zeros_on_heap,
)
from .._compiler.routines import Routine
from .._engine.routines import uniforms_at
from .._math.simd.scan import rough_sum, scan
from .._stream.state import take_positions
from .._tables.cumulative import accumulate
from .integers import swap_distances_at

TOLERANCE = math.sqrt(np.finfo(float).eps)  # NumPy lets the sum of p be this far from 1.
# With this scale even the least subnormal weight times the least uniform is a normal number, and
# weights that sum to 1 do not overflow. Scaling by a power of two rounds nothing.
_WEIGHT_SCALE = 2.0**1000


@Routine
def total(p: Floats, population: int) -> float:
    """Return the sum of `p`, or NaN if an entry is negative or not finite."""
    # `scan` tells whether every entry lies between its last two arguments.
    return rough_sum(p, population) if scan(p, population, 0.0, LARGEST) else math.nan


@Routine
def weighted(stream_state: Words, out: Words, count: int, p: Floats, population: int) -> None:
    """Pick with replacement, by binary search of the cumulative weights, as `Discrete(p)` would."""
    table, uniforms = floats_on_heap(population), floats_on_stack()
    rows, from_above = 1, 0
    accumulate(p, table, rows, population, from_above)  # `table[i]` becomes P(index <= i).
    position = take_positions(stream_state, count)
    for done in range(0, count, TILE):
        part, taken = offset_pointer(out, done), min(TILE, count - done)
        uniforms_at(stream_state, position + done, uniforms, taken)
        for i in range(taken):
            part[i] = 0
        left = population
        # The tile's binary searches take each step together, so that their cache misses overlap.
        while left > 1:
            half = left // 2
            for i in range(taken):
                part[i] += half * (table[part[i] + half - 1] < uniforms[i])
            left -= half
    free(table)


@Routine
def distinct(stream_state: Words, out: Words, count: int, population: int) -> None:
    """Pick without replacement and with equal weights, in O(count) time and memory.

    These are the first `count` steps of a Fisher-Yates shuffle of `range(population)`. `out` holds
    the first `count` entries of that range. The others are stored only once a swap has changed
    them, in a hash table with linear probing.
    """
    # The table's size is a power of two. It is at most half full, or an eighth while it is small
    # enough to stay in cache (a heuristic), unless every index beyond `count` has its own slot.
    mask = 1
    while mask + 1 < min(population - count, (8 if count < 2**12 else 2) * count):
        mask += mask + 1
    # There are `mask + 1` slots of two int64. A float64 zero has the bits of an integer zero.
    swapped, distances = as_words(zeros_on_heap(2 * mask + 2)), words_on_stack()
    position = take_positions(stream_state, count)
    for index in range(count):
        out[index] = index
    for done in range(0, count, TILE):
        taken = min(TILE, count - done)
        swap_distances_at(stream_state, position, done, population, distances, taken)
        for i in range(taken):
            target, displaced = done + i + distances[i], out[done + i]
            if target < count:
                out[done + i], out[target] = out[target], displaced
                continue
            # A slot is a pair (index, item). The index 0 marks it empty, since `target >= count`.
            slot = target & mask
            while swapped[2 * slot] != 0 and swapped[2 * slot] != target:
                slot = slot + 1 & mask
            out[done + i] = swapped[2 * slot + 1] if swapped[2 * slot] else target
            swapped[2 * slot], swapped[2 * slot + 1] = target, displaced
    free(swapped)


@Routine
def distinct_weighted(
    stream_state: Words, out: Words, count: int, p: Floats, population: int
) -> None:
    """Pick without replacement, each time in proportion to the weights that remain.

    The weights are the leaves of a binary tree of sums, in which node `j` has the children `2j` and
    `2j + 1`. Each draw inverts its uniform by descending the tree, and then sets that leaf to 0.
    The time is O(population + count * log(population)). At least `count` weights must be positive.
    """
    leaves = 1
    while leaves < population:
        leaves *= 2
    tree = zeros_on_heap(2 * leaves + count)
    uniforms = offset_pointer(tree, 2 * leaves)
    for item in range(population):
        tree[leaves + item] = p[item] * _WEIGHT_SCALE
    for node in range(leaves - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    uniforms_at(stream_state, take_positions(stream_state, count), uniforms, count)
    for i in range(count):
        node, target = 1, uniforms[i] * tree[1]
        while node < leaves:
            left, right = tree[2 * node], tree[2 * node + 1]
            # Rounding must never lead into a subtree that has no weight.
            goes_right = (left == 0) | ((target > left) & (right > 0))
            node, target = 2 * node + goes_right, target - left * goes_right
        out[i], weight = node - leaves, 0.0
        # The ancestors are summed afresh, since subtracting would leave rounding errors as weight.
        while node:
            tree[node] = weight
            weight += tree[node ^ 1]  # This is the sibling.
            node >>= 1
    free(tree)
