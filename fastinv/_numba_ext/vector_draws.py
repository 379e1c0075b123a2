"""The compiled bodies of the methods whose draws are vectors, which `vectors.py` chooses among.

Each returns an array of the shape `(*shape, len(parameter vector))`, which it fills by the routine
in `_laws/multivariate` that Python calls. The routine takes the first row and the number of rows,
and returns false if the parameters are invalid.

A *row* is one drawn vector. `@jit_linked` (`functions.py`) compiles a function that may allocate
into the user's code. `data_pointer` gives a bare pointer to an array's data, and `keep_alive` stops
numba from freeing the array before that line.
"""

from typing import Any

import numpy as np

from .._compiler.functions import traced
from .._laws.families.binomial import Binomial
from .._laws.multivariate import dirichlet, splitting
from .arguments import data_pointer, keep_alive, within
from .functions import jit_linked
from .generator_type import GeneratorType

# Both counts have the range of a binomial's `n`.
_checked_n = traced(int)(lambda n: within("n", n, Binomial._ranges["n"]))
_checked_nsample = traced(int)(lambda n: within("nsample", n, Binomial._ranges["n"]))
_Shape = tuple[int, ...]
_FIRST_ROW = 0


@jit_linked
def _as_floats(values: Any) -> np.ndarray:
    """Copy an array, a list or a tuple of numbers to a contiguous float64 array."""
    array = np.empty(len(values))
    for i in range(len(values)):
        array[i] = values[i]
    return array


@jit_linked
def dirichlet_rows(rng: GeneratorType, alpha: Any, shape: _Shape) -> np.ndarray:
    """Return Dirichlet vectors with the concentrations `alpha`."""
    alphas, width, out = _as_floats(alpha), len(alpha), np.empty((*shape, len(alpha)))
    stream_state, rows = data_pointer(rng._stream_state), out.size // max(width, 1)
    if not dirichlet.draw_dirichlet(
        stream_state, data_pointer(out), _FIRST_ROW, rows, width, data_pointer(alphas)
    ):
        raise ValueError("alpha must be finite and at least 0")
    keep_alive(alphas)
    return out


@jit_linked
def multinomial_rows(
    rng: GeneratorType, n: int, pvals: Any, tolerance: float, shape: _Shape
) -> Any:
    """Return multinomial counts. `sum(pvals[:-1])` may exceed 1 by `tolerance`."""
    total, p, out = _checked_n(n), _as_floats(pvals), np.empty((*shape, len(pvals)), np.int64)
    stream_state, rows = data_pointer(rng._stream_state), out.size // max(len(p), 1)
    if not splitting.draw_multinomial(
        stream_state, data_pointer(out), _FIRST_ROW, rows, len(p), total, data_pointer(p), tolerance
    ):
        raise ValueError("pvals must be one or more from 0 to 1, with sum(pvals[:-1]) at most 1")
    keep_alive(p)
    return out


@jit_linked
def multivariate_hypergeometric_rows(
    rng: GeneratorType, colors: Any, nsample: int, shape: _Shape
) -> Any:
    """Return the count of each color among `nsample` items drawn without replacement."""
    taken, items = _checked_nsample(nsample), _as_floats(colors)
    out = np.empty((*shape, len(items)), np.int64)
    stream_state, rows = data_pointer(rng._stream_state), out.size // max(len(items), 1)
    if not splitting.draw_colors(
        stream_state, data_pointer(out), _FIRST_ROW, rows, len(items), taken, data_pointer(items)
    ):
        raise ValueError("colors must be counts whose sum is from nsample to 10**9 - 1")
    keep_alive(items)
    return out
