"""The routines that pick indices, with or without weights and replacement, at one position each."""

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

TOLERANCE = math.sqrt(np.finfo(float).eps)  # NumPy's, for the sum of p
# Times a uniform, the least weight is then still a normal number. A power of two rounds nothing.
_WEIGHT_SCALE = 2.0**1000


@Routine
def total(p: Floats, population: int) -> float:
    """Their sum, or NaN if one is negative or not finite."""
    return rough_sum(p, population) if scan(p, population, 0.0, LARGEST) else math.nan


@Routine
def weighted(words: Words, out: Words, count: int, p: Floats, population: int) -> None:
    """What `Discrete(p)` draws."""
    table, uniforms = floats_on_heap(population), floats_on_stack()
    accumulate(p, table, 1, population, 0)
    position = take_positions(words, count)
    for done in range(0, count, TILE):
        part, taken = offset_pointer(out, done), min(TILE, count - done)
        uniforms_at(words, position + done, uniforms, taken)
        for i in range(taken):
            part[i] = 0
        left = population
        while left > 1:  # all the searches take each step together, so that their loads overlap
            half = left // 2
            for i in range(taken):
                part[i] += half * (table[part[i] + half - 1] < uniforms[i])
            left -= half
    free(table)


@Routine
def distinct(words: Words, out: Words, count: int, population: int) -> None:
    """The first steps of a Fisher-Yates shuffle, with the places that changed in a hash table."""
    mask = 1
    while mask + 1 < min(population - count, (8 if count < 2**12 else 2) * count):
        mask += mask + 1
    moved, distances = as_words(zeros_on_heap(2 * mask + 2)), words_on_stack()
    position = take_positions(words, count)
    for place in range(count):
        out[place] = place
    for done in range(0, count, TILE):
        taken = min(TILE, count - done)
        swap_distances_at(words, position, done, population, distances, taken)
        for i in range(taken):
            target, displaced = done + i + distances[i], out[done + i]
            if target < count:
                out[done + i], out[target] = out[target], displaced
                continue
            slot = target & mask
            while moved[2 * slot] != 0 and moved[2 * slot] != target:
                slot = slot + 1 & mask
            out[done + i] = moved[2 * slot + 1] if moved[2 * slot] else target
            moved[2 * slot], moved[2 * slot + 1] = target, displaced
    free(moved)


@Routine
def distinct_weighted(words: Words, out: Words, count: int, p: Floats, population: int) -> None:
    """Invert each uniform over the weights left in a tree of sums, and take that weight out."""
    leaves = 1
    while leaves < population:
        leaves *= 2
    tree = zeros_on_heap(2 * leaves + count)
    uniforms = offset_pointer(tree, 2 * leaves)
    for item in range(population):
        tree[leaves + item] = p[item] * _WEIGHT_SCALE
    for node in range(leaves - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    uniforms_at(words, take_positions(words, count), uniforms, count)
    for i in range(count):
        node, target = 1, uniforms[i] * tree[1]
        while node < leaves:
            left, right = tree[2 * node], tree[2 * node + 1]
            goes_right = (left == 0) | ((target > left) & (right > 0))
            node, target = 2 * node + goes_right, target - left * goes_right
        out[i], weight = node - leaves, 0.0
        while node:  # summed afresh: subtracting would leave rounding errors behind as weight
            tree[node] = weight
            weight += tree[node ^ 1]
            node >>= 1
    free(tree)
