"""`mean + factor @ z` for points of standard normals, in place.

The sums go in a fixed order. BLAS picks its order by the number of points, which would make the
last bit depend on how a sample is split.
"""

from .._compiler.control import Variable, counting
from .._compiler.functions import Floats, Words, traced
from .._compiler.lanes import Lanes, fma
from .._compiler.memory import Memory
from .._compiler.pointers import (
    as_words,
    floats_on_stack,
    free,
    past,
    zeros_on_heap,
)
from .._compiler.routines import Routine
from .._engine import kernels
from .._engine.law import Inversion
from .._families.normal import Normal
from .._stream.state import take_positions

_POINTS = 32  # at once, one a lane
_BATCH = 2**12  # coordinates that are drawn and then used while they are in cache


@traced()
def _combine(weights: Memory, count: Lanes, normals: Memory, mean: Lanes, out: Memory) -> None:
    total = Variable(0.0, _POINTS)
    with counting(count) as column:
        total.set(fma(weights.load(column), normals.load(column * _POINTS, _POINTS), total.get()))
    out.store(0, total.get() + mean)


@Routine
def correlate(points: Floats, count: int, dim: int, factor: Floats, mean: Floats) -> None:
    normals, sums = zeros_on_heap(dim * (_POINTS + 1)), floats_on_stack()
    lengths = as_words(past(normals, dim * _POINTS))  # of the factor's rows, less their last zeros
    for row in range(dim):
        lengths[row] = dim
        while lengths[row] and factor[row * dim + lengths[row] - 1] == 0:
            lengths[row] -= 1
    for first in range(0, count, _POINTS):
        block, width = past(points, first * dim), min(_POINTS, count - first)
        for row in range(dim):
            for point in range(width):
                normals[row * _POINTS + point] = block[point * dim + row]
        for row in range(dim):
            weights = past(factor, row * dim)
            _combine(weights, lengths[row], normals, mean[row], sums)
            for point in range(width):
                block[point * dim + row] = sums[point]
    free(normals)


@traced()
def _normals_at(words: Memory, position: Lanes, out: Memory, count: Lanes) -> None:
    kernels.fill_at(Inversion(Normal._law), words, position, (0.0, 1.0), out, count)


@Routine
def draw_correlated(
    words: Words, out: Floats, first: int, count: int, dim: int, factor: Floats, mean: Floats
) -> bool:
    if count == 0:
        return True
    position, step = take_positions(words, count * dim), max(_BATCH // dim, 4 * _POINTS) & -_POINTS
    for done in range(0, count, step):
        points, taken = past(out, (first + done) * dim), min(step, count - done)
        _normals_at(words, position + done * dim, points, taken * dim)
        correlate(points, taken, dim, factor, mean)
    return True
