"""The Python side of `dirichlet`, `multinomial` and `multivariate_hypergeometric`.

`vectors.py` calls these functions. They convert the arguments, allocate the result, and run a
routine from `_laws/multivariate`. A *row* is one drawn vector, and its *width* is the number of
categories.

To keep small calls quick, the routines check the parameters themselves, and return False before
they take any position. Only then does Python look for the fault, to word the error.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._engine import output, routines
from .._engine.plan import FLOAT64, INT64
from .._laws.families.binomial import Binomial
from .._laws.families.gamma import Gamma
from .._laws.families.hypergeometric import MOST_ITEMS, Hypergeometric
from .._laws.multivariate.dirichlet import draw_dirichlet
from .._laws.multivariate.splitting import (
    SUM_TOLERANCE,
    draw_colors,
    draw_multinomial,
    last_probabilities,
    split_totals,
    tolerance_for,
)

# These are rough nanoseconds for one element. They decide only whether a call uses threads.
_GAMMA_COST, _SPLIT_COST = 8.0, 15.0
# A single row with fewer categories takes about a quarter of a millisecond or less at that cost, so
# it skips `fill_rows` and keeps the GIL.
_MAX_DIRECT_WIDTH = 2**14
HYPERGEOMETRIC_METHODS = ("marginals", "count")


def _as_floats(name: str, given: ArrayLike) -> np.ndarray:
    """Return the argument as a C-contiguous float64 array."""
    if type(given) is not np.ndarray or given.dtype is not FLOAT64:
        given = checks.real_array(name, given)
    return np.asarray(given, FLOAT64, "C")


def _vector(name: str, given: ArrayLike) -> np.ndarray:
    """Return the argument as a one-dimensional, contiguous float64 array."""
    array = _as_floats(name, given)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    return array


def _new_rows(size: Size, out: Out, width: int, natural: np.dtype) -> np.ndarray:
    """Return a new array of the result's shape, in the dtype that the routine writes.

    A routine never fills `out` itself, which may overlap the parameters and must not change on an
    error.
    """
    if size is None and out is None:
        return np.empty(width, natural)
    return output.allocate(output.resolve_shape(size, out, event=(width,)), natural)


def _result_dtype(dtype: DType, out: Out, natural: np.dtype, totals: ArrayLike = 0) -> np.dtype:
    """Return the dtype that the caller asked for. An integer one must hold the largest total."""

    def unrepresentable(narrow: np.dtype) -> int | None:
        return output.outside(narrow, 0, np.asarray(totals).max(initial=0))

    return output.resolve_dtype(dtype, out, natural, unrepresentable)


def _converted(array: np.ndarray, dtype: np.dtype, out: Out) -> np.ndarray:
    """Return the drawn array in this dtype, or copy it into `out` and return that."""
    if out is None:
        return array if dtype is array.dtype else array.astype(dtype)
    out[...] = array
    return out


def dirichlet(
    stream_state: np.ndarray, alpha: ArrayLike, size: Size, dtype: DType, out: Out
) -> Any:
    shapes = _vector("alpha", alpha)
    array, dtype = _new_rows(size, out, len(shapes), FLOAT64), _result_dtype(dtype, out, FLOAT64)
    if not routines.fill_rows(draw_dirichlet, stream_state, array, _GAMMA_COST, shapes):
        checks.within("alpha", alpha, Gamma._ranges["shape"])  # This raises the error.
    return _converted(array, dtype, out)


def multinomial(
    stream_state: np.ndarray, n: ArrayLike, pvals: ArrayLike, size: Size, dtype: DType, out: Out
) -> Any:
    """Draw for `Generator.multinomial`, directly if the call is of the common kind."""
    p = pvals if type(pvals) is np.ndarray else checks.as_array("pvals", pvals)
    tolerance = SUM_TOLERANCE
    if p.dtype is not FLOAT64 or not p.flags.c_contiguous:
        given = checks.real_array("pvals", pvals)
        p, tolerance = np.asarray(given, FLOAT64, "C"), tolerance_for(given.dtype)
    if type(n) is not int and isinstance(n, np.integer):
        n = int(n)
    # The common call has one `n`, from 0 to 2**63 - 1, and one vector of probabilities.
    if type(n) is int and not n >> 63 and p.ndim == 1 and dtype is None and out is None:
        width = len(p)
        if size is None and width < _MAX_DIRECT_WIDTH:
            array = np.empty(width, INT64)
            # The 0 and the 1 are the first row and the number of rows.
            is_done = draw_multinomial.call(stream_state, array, 0, 1, width, n, p, tolerance)
        else:
            array = _new_rows(size, out, width, INT64)
            is_done = routines.fill_rows(
                draw_multinomial, stream_state, array, _SPLIT_COST, n, p, tolerance
            )
        if is_done:
            return array
    return _multinomial_by_rows(stream_state, n, p, tolerance, size, dtype, out)


def _multinomial_by_rows(
    stream_state: np.ndarray,
    n: ArrayLike,
    p: np.ndarray,
    tolerance: float,
    size: Size,
    dtype: DType,
    out: Out,
) -> np.ndarray:
    """Draw multinomials where each row may have its own `n` and `p`, or raise the call's error.

    `tolerance` is how far above 1 the probabilities may sum.
    """
    totals = checks.within("n", n, Binomial._ranges["n"])
    if p.ndim == 0 or p.shape[-1] == 0:
        raise ValueError(f"pvals must have a last axis that is not empty, got shape {p.shape}")
    # `lasts` gets each row's last probability. The routine returns the first bad row, or -1.
    lasts, width = np.empty(p.shape[:-1]), p.shape[-1]
    if (row := last_probabilities.call(p, lasts, lasts.size, width, tolerance)) >= 0:
        checks.within("pvals", p, checks.PROBABILITY)
        total = math.fsum(p.reshape(-1, width)[row, :-1])
        where = checks.at(tuple(map(int, np.unravel_index(row, lasts.shape))))
        raise ValueError(f"sum(pvals[:-1]) must be at most 1, got {total}{where}")
    batch = (
        lasts.shape if not totals.ndim else checks.common_shape(n=totals.shape, pvals=lasts.shape)
    )
    array = _new_rows(batch if size is None and out is None else size, out, width, INT64)
    shape, dtype = array.shape[:-1], _result_dtype(dtype, out, INT64, totals)
    output.resolve_shape(shape, out=None, batch=batch)  # This raises unless they broadcast.

    def broadcast(values: np.ndarray, full: output.Shape, kind: np.dtype) -> np.ndarray:
        return np.asarray(
            values if values.shape == full else np.broadcast_to(values, full), kind, "C"
        )

    has_own_n, has_own_p = totals.ndim > 0, lasts.ndim > 0
    totals = broadcast(totals, shape if has_own_n else (), INT64)
    if has_own_p:
        p, lasts = broadcast(p, array.shape, FLOAT64), broadcast(lasts, shape, FLOAT64)
    replace = True  # Drawing with replacement is what makes the counts multinomial.
    routines.fill_rows(
        split_totals,
        stream_state,
        array,
        _SPLIT_COST,
        totals,
        has_own_n,
        p,
        lasts,
        has_own_p,
        replace,
    )
    return _converted(array, dtype, out)


def multivariate_hypergeometric(
    stream_state: np.ndarray, colors: ArrayLike, nsample: int, size: Size, dtype: DType, out: Out
) -> Any:
    """Draw for `Generator.multivariate_hypergeometric`, or raise the call's error."""
    items = _vector("colors", colors)
    if type(nsample) is not int or not 0 <= nsample <= MOST_ITEMS:
        nsample = int(checks.scalar("nsample", nsample, Hypergeometric._ranges["ngood"]))
    array, dtype = (
        _new_rows(size, out, len(items), INT64),
        _result_dtype(dtype, out, INT64, nsample),
    )
    if not routines.fill_rows(draw_colors, stream_state, array, 2 * _SPLIT_COST, nsample, items):
        total = int(checks.within("colors", colors, Hypergeometric._ranges["ngood"]).sum())
        if total > MOST_ITEMS:
            raise ValueError(f"sum(colors) must be less than 10**9, got {total}")
        raise ValueError(f"nsample must be from 0 to sum(colors) = {total}, got {nsample}")
    return _converted(array, dtype, out)
