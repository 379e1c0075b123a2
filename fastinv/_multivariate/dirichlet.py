"""Dirichlet rows: a gamma quantile a coordinate, over their sum."""

import math

from .._checks import LARGEST
from .._compiler.functions import Floats, Words, jit, traced
from .._compiler.lanes import Lanes
from .._compiler.memory import Memory
from .._compiler.pointers import floats_on_heap, free, past
from .._compiler.routines import Routine
from .._engine import kernels
from .._engine.law import Inversion
from .._engine.routines import uniforms_at
from .._families.gamma import Gamma
from .._simd.probability import UNDERFLOWING
from .._simd.scan import greatest, rough_sum, scan
from .._stream.state import take_positions

_BLOCK = 2**11  # elements
_LEAST_SUM = 1e-17  # below this, gammas that underflowed could matter


@traced()
def _gammas_at(words: Memory, position: Lanes, shapes: Memory, out: Memory, count: Lanes) -> None:
    kernels.fill_at(Inversion(Gamma._law), words, position, (shapes,), out, count)


@jit
def _rescale(row: Floats, u: Floats, alpha: Floats, width: int) -> None:
    """Divide by the largest, through logarithms that are scaled down if all of alpha is."""
    unit, top = min(greatest(alpha, width), 1.0), -math.inf
    for i in range(width):
        if row[i] > UNDERFLOWING:
            row[i] = unit * math.log(row[i])
        else:  # so near 0 the CDF is a power
            row[i] = (math.log(u[i]) + math.lgamma(1 + alpha[i])) * (unit / abs(alpha[i]))
        top = max(top, row[i])
    for i in range(width):
        row[i] = math.exp((row[i] - top) / unit)


@Routine
def draw_dirichlet(
    words: Words, out: Floats, first: int, rows: int, width: int, alpha: Floats
) -> bool:
    if not scan(alpha, width, 0.0, LARGEST):
        return False
    if rows == 0:
        return True
    block = min(rows, max(1, _BLOCK // width))
    shapes = floats_on_heap((block + 1) * width)
    u = past(shapes, block * width)
    for row in range(block):
        for i in range(width):
            shapes[row * width + i] = alpha[i]
    position = take_positions(words, rows * width)
    for done in range(0, rows, block):
        count = min(block, rows - done)
        _gammas_at(
            words, position + done * width, shapes, past(out, (first + done) * width), count * width
        )
        for row in range(done, done + count):
            point = past(out, (first + row) * width)
            total = rough_sum(point, width)
            if not _LEAST_SUM < total < math.inf:
                if greatest(alpha, width) == 0:  # as in NumPy, the row stays zero
                    continue
                uniforms_at(words, position + row * width, u, width)
                _rescale(point, u, alpha, width)
                total = rough_sum(point, width)
            for i in range(width):
                point[i] /= total
    free(shapes)
    return True
