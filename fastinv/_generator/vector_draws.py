"""The checks and the outputs of the Dirichlet, the multinomial and its twin without replacement."""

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

_SPLIT_COST = 15.0
_MOST_AT_ONCE = 2**14  # categories of a single row, with the GIL held
HYPERGEOMETRIC_METHODS = ("marginals", "count")


def _as_floats(name: str, given: ArrayLike) -> np.ndarray:
    if type(given) is not np.ndarray or given.dtype is not FLOAT64:
        given = checks.real_array(name, given)
    return np.asarray(given, FLOAT64, "C")


def _vector(name: str, given: ArrayLike) -> np.ndarray:
    array = _as_floats(name, given)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}")
    return array


def _rows(size: Size, out: Out, width: int, natural: np.dtype) -> np.ndarray:
    """A new array for a routine to fill, which keeps `out` from what it reads and from errors."""
    if size is None and out is None:
        return np.empty(width, natural)
    return output.allocate(output.resolve_shape(size, out, (), (width,)), natural)


def _wanted(dtype: DType, out: Out, natural: np.dtype, totals: ArrayLike = 0) -> np.dtype:
    def beyond(narrow: np.dtype) -> int | None:
        return output.outside(narrow, 0, np.asarray(totals).max(initial=0))

    return output.resolve_dtype(dtype, out, natural, beyond)


def _delivered(array: np.ndarray, dtype: np.dtype, out: Out) -> np.ndarray:
    if out is None:
        return array if dtype is array.dtype else array.astype(dtype)
    out[...] = array
    return out


def dirichlet(words: np.ndarray, alpha: ArrayLike, size: Size, dtype: DType, out: Out) -> Any:
    shapes = _vector("alpha", alpha)
    array, dtype = _rows(size, out, len(shapes), FLOAT64), _wanted(dtype, out, FLOAT64)
    if not routines.fill_rows(draw_dirichlet, words, array, 8.0, shapes):
        checks.within("alpha", alpha, Gamma._ranges["shape"])
    return _delivered(array, dtype, out)


def multinomial(
    words: np.ndarray, n: ArrayLike, pvals: ArrayLike, size: Size, dtype: DType, out: Out
) -> Any:
    p = pvals if type(pvals) is np.ndarray else checks.as_array("pvals", pvals)
    tolerance = SUM_TOLERANCE
    if p.dtype is not FLOAT64 or not p.flags.c_contiguous:
        given = checks.real_array("pvals", pvals)
        p, tolerance = np.asarray(given, FLOAT64, "C"), tolerance_for(given.dtype)
    if type(n) is not int and isinstance(n, np.integer):
        n = int(n)
    if type(n) is int and not n >> 63 and p.ndim == 1 and dtype is None and out is None:
        width = len(p)
        if size is None and width < _MOST_AT_ONCE:
            array = np.empty(width, INT64)
            is_done = draw_multinomial.call(words, array, 0, 1, width, n, p, tolerance)
        else:
            array = _rows(size, out, width, INT64)
            is_done = routines.fill_rows(
                draw_multinomial, words, array, _SPLIT_COST, n, p, tolerance
            )
        if is_done:
            return array
    return _multinomial_by_rows(words, n, p, tolerance, size, dtype, out)


def _multinomial_by_rows(
    words: np.ndarray,
    n: ArrayLike,
    p: np.ndarray,
    tolerance: float,
    size: Size,
    dtype: DType,
    out: Out,
) -> np.ndarray:
    """Each row may have its own `n` and `p`. This is also where errors are worded."""
    totals = checks.within("n", n, Binomial._ranges["n"])
    if p.ndim == 0 or p.shape[-1] == 0:
        raise ValueError(f"pvals must have a last axis that is not empty, got shape {p.shape}")
    lasts, width = np.empty(p.shape[:-1]), p.shape[-1]
    if (row := last_probabilities.call(p, lasts, lasts.size, width, tolerance)) >= 0:
        checks.within("pvals", p, checks.PROBABILITY)
        total = math.fsum(p.reshape(-1, width)[row, :-1])
        where = checks.at(tuple(map(int, np.unravel_index(row, lasts.shape))))
        raise ValueError(f"sum(pvals[:-1]) must be at most 1, got {total}{where}")
    batch = (
        lasts.shape if not totals.ndim else checks.common_shape(n=totals.shape, pvals=lasts.shape)
    )
    array = _rows(batch if size is None and out is None else size, out, width, INT64)
    shape, dtype = array.shape[:-1], _wanted(dtype, out, INT64, totals)
    output.resolve_shape(shape, None, batch)

    def each_row(values: np.ndarray, full: output.Shape, kind: np.dtype) -> np.ndarray:
        return np.asarray(
            values if values.shape == full else np.broadcast_to(values, full), kind, "C"
        )

    has_own_n, has_own_p = totals.ndim > 0, lasts.ndim > 0
    totals = each_row(totals, shape if has_own_n else (), INT64)
    if has_own_p:
        p, lasts = each_row(p, array.shape, FLOAT64), each_row(lasts, shape, FLOAT64)
    routines.fill_rows(
        split_totals, words, array, _SPLIT_COST, totals, has_own_n, p, lasts, has_own_p, True
    )
    return _delivered(array, dtype, out)


def multivariate_hypergeometric(
    words: np.ndarray, colors: ArrayLike, nsample: int, size: Size, dtype: DType, out: Out
) -> Any:
    items = _vector("colors", colors)
    if type(nsample) is not int or not 0 <= nsample <= MOST_ITEMS:
        nsample = int(checks.scalar("nsample", nsample, Hypergeometric._ranges["ngood"]))
    array, dtype = _rows(size, out, len(items), INT64), _wanted(dtype, out, INT64, nsample)
    if not routines.fill_rows(draw_colors, words, array, 2 * _SPLIT_COST, nsample, items):
        total = int(checks.within("colors", colors, Hypergeometric._ranges["ngood"]).sum())
        if total > MOST_ITEMS:
            raise ValueError(f"sum(colors) must be less than 10**9, got {total}")
        raise ValueError(f"nsample must be from 0 to sum(colors) = {total}, got {nsample}")
    return _delivered(array, dtype, out)
