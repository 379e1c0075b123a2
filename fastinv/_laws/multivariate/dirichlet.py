"""The routine behind `Generator.dirichlet`, in Python and in compiled code.

A row is `G / sum(G)`, where `G[i]` is the gamma quantile, of shape `alpha[i]`, of that coordinate's
uniform. With tiny shapes every `G[i]` may underflow, and with huge ones the sum may overflow. Such
a row is redone through logarithms.

A `@Routine` is compiled code on raw pointers, which Python can call (`_compiler/routines.py`). A
`@traced` function emits inline code, in which `Lanes` are numbers and `Memory` is a pointer. A
*position* is an index in the random stream, and `take_positions` reserves a run of them.
"""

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

# These four sizes are heuristics, and affect only speed. A block of rows is drawn and normalized
# while it is in cache: 16 KiB of it, or 256 KiB where it is drawn by columns.
_BLOCK_ELEMENTS, _COLUMN_BLOCK_ELEMENTS = 2**11, 2**15
# A kernel is quicker for one shape than for an array of them. So a result that is tall and narrow
# enough to repay transposing is drawn one column, and so one shape, at a time.
_MIN_ROWS_BY_COLUMNS, _MAX_WIDTH_BY_COLUMNS = 512, 32
# Over a larger sum, a gamma that underflowed would give a coordinate below about 1e-290 anyway.
_MIN_SUM = 1e-17


@traced()
def _gammas_at(
    stream_state: Memory, position: Lanes, shapes: Memory, out: Memory, count: Lanes
) -> None:
    """Draw `count` gammas from this position on, each with its own shape."""
    kernels.fill_at(Inversion(Gamma._law), stream_state, position, (shapes,), out, count)


@traced()
def _gamma_quantiles(u: Memory, shape: Lanes, out: Memory, count: Lanes) -> None:
    """Write the gamma quantiles of `count` uniforms, all with one shape."""
    kernels.evaluate(Quantile(Gamma._law), u, (shape,), out, count)


@jit
def _gammas_by_columns(out: Floats, rows: int, width: int, alpha: Floats, columns: Floats) -> None:
    """Replace the rows of uniforms in `out` by gammas, one category at a time.

    `columns` is scratch space for `width + 1` padded columns. Category `i` has its uniforms in
    column `i + 1` and its gammas in column `i`, so that the kernel's input and output never
    overlap.
    """
    length = (rows | 7) + 1  # Padding to the next cache line keeps columns in different cache sets.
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
    """Divide a row of gammas by its largest, even if they underflowed. `u` has their uniforms.

    Near 0 the gamma CDF is `x**a / Gamma(1 + a)`, so a tiny draw has the logarithm `(log(u) +
    lgamma(1 + a)) / a`. That can overflow for a tiny `a`, so all the logarithms are held multiplied
    by the largest shape if it is below 1.
    """
    log_scale, largest = min(greatest(alpha, width), 1.0), -math.inf
    for i in range(width):
        if row[i] > UNDERFLOWING:  # This is 1e-290, safely above the subnormals.
            row[i] = log_scale * math.log(row[i])
        else:  # `abs` makes a shape of -0.0 give -inf too.
            row[i] = (math.log(u[i]) + math.lgamma(1 + alpha[i])) * (log_scale / abs(alpha[i]))
        largest = max(largest, row[i])
    for i in range(width):
        row[i] = math.exp((row[i] - largest) / log_scale)


@Routine
def draw_dirichlet(
    stream_state: Words, out: Floats, first: int, rows: int, width: int, alpha: Floats
) -> bool:
    """Draw `rows` rows of `width` coordinates into `out`, from row `first` on.

    Return False, with no position taken, unless every `alpha` is finite and at least 0.
    """
    # `scan` tests that all `width` values are from 0 to the largest double.
    if not scan(alpha, width, 0.0, LARGEST):
        return False
    if rows == 0:
        return True
    by_columns = rows >= _MIN_ROWS_BY_COLUMNS and width <= _MAX_WIDTH_BY_COLUMNS
    block = min(rows, max(1, (_COLUMN_BLOCK_ELEMENTS if by_columns else _BLOCK_ELEMENTS) // width))
    # `u` has one row's uniforms. `work` has the padded columns, or else alpha once for each row.
    # A padded column has at most `block + 8` floats, and one more for each makes room for `u`.
    u = floats_on_heap((block + 9) * (width + 1))
    work = offset_pointer(u, width)
    for row in range(0 if by_columns else block):
        for i in range(width):
            work[row * width + i] = alpha[i]
    position = take_positions(stream_state, rows * width)
    for done in range(0, rows, block):
        count, points = min(block, rows - done), offset_pointer(out, (first + done) * width)
        if by_columns:
            uniforms_at(stream_state, position + done * width, points, count * width)
            _gammas_by_columns(points, count, width, alpha, work)
        else:
            _gammas_at(stream_state, position + done * width, work, points, count * width)
        for row in range(done, done + count):
            point = offset_pointer(out, (first + row) * width)
            total = rough_sum(point, width)
            if not _MIN_SUM < total < math.inf:
                if greatest(alpha, width) == 0:  # As in NumPy, the row stays zero.
                    continue
                uniforms_at(stream_state, position + row * width, u, width)
                _rescale(point, u, alpha, width)
                total = rough_sum(point, width)
            for i in range(width):
                point[i] /= total
    free(u)
    return True
