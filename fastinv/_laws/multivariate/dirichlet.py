"""Dirichlet rows: a gamma quantile a coordinate, over their sum."""

import math

from ..._checks import LARGEST
from ..._compiler.functions import Floats, Words, jit, traced
from ..._compiler.lanes import Lanes
from ..._compiler.memory import Memory
from ..._compiler.pointers import floats_on_heap, free, offset_pointer
from ..._compiler.routines import Routine
from ..._engine import kernels
from ..._engine.law import Inversion, Quantile
from ..._engine.routines import uniforms_at
from ..._math.simd.probability import UNDERFLOWING
from ..._math.simd.scan import greatest, rough_sum, scan
from ..._stream.state import take_positions
from ..families.gamma import Gamma

_BLOCK = 2**11  # elements
# So many rows of so few categories are drawn a category at a time, each of one shape.
_LEAST_ROWS, _MOST_COLUMNS, _COLUMN_BLOCK = 512, 32, 2**15
_LEAST_SUM = 1e-17  # below this, gammas that underflowed could matter


@traced()
def _gammas_at(words: Memory, position: Lanes, shapes: Memory, out: Memory, count: Lanes) -> None:
    kernels.fill_at(Inversion(Gamma._law), words, position, (shapes,), out, count)


@traced()
def _gamma_quantiles(u: Memory, shape: Lanes, out: Memory, count: Lanes) -> None:
    kernels.evaluate(Quantile(Gamma._law), u, (shape,), out, count)


@jit
def _by_columns(out: Floats, rows: int, width: int, alpha: Floats, columns: Floats) -> None:
    """From uniforms to gammas. Each category's go to the column before that of its uniforms."""
    length = (rows | 7) + 1  # so that the columns do not share their cache sets
    for row in range(rows):
        for i in range(width):
            columns[(i + 1) * length + row] = out[row * width + i]
    for i in range(width):
        _gamma_quantiles(
            offset_pointer(columns, (i + 1) * length),
            alpha[i],
            offset_pointer(columns, i * length),
            rows,
        )
    for row in range(rows):
        for i in range(width):
            out[row * width + i] = columns[i * length + row]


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
    by_columns = rows >= _LEAST_ROWS and width <= _MOST_COLUMNS
    block = min(rows, max(1, (_COLUMN_BLOCK if by_columns else _BLOCK) // width))
    u = floats_on_heap((block + 9) * (width + 1))
    work = offset_pointer(u, width)
    for row in range(0 if by_columns else block):
        for i in range(width):
            work[row * width + i] = alpha[i]
    position = take_positions(words, rows * width)
    for done in range(0, rows, block):
        count, points = min(block, rows - done), offset_pointer(out, (first + done) * width)
        if by_columns:
            uniforms_at(words, position + done * width, points, count * width)
            _by_columns(points, count, width, alpha, work)
        else:
            _gammas_at(words, position + done * width, work, points, count * width)
        for row in range(done, done + count):
            point = offset_pointer(out, (first + row) * width)
            total = rough_sum(point, width)
            if not _LEAST_SUM < total < math.inf:
                if greatest(alpha, width) == 0:  # as in NumPy, the row stays zero
                    continue
                uniforms_at(words, position + row * width, u, width)
                _rescale(point, u, alpha, width)
                total = rough_sum(point, width)
            for i in range(width):
                point[i] /= total
    free(u)
    return True
