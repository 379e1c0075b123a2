"""The checks and the outputs of the Dirichlet, the multinomial and its twin without replacement."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._engine import output, stretches
from .._engine.plan import FLOAT64, INT64
from .._engine.routines import Routine
from .._families.binomial import Binomial
from .._families.gamma import Gamma
from .._families.hypergeometric import Hypergeometric
from .._multivariate.dirichlet import draw_dirichlet
from .._multivariate.splitting import (
    NARROW_SUM_TOLERANCE,
    SUM_TOLERANCE,
    last_probabilities,
    split_totals,
)

_SPLIT_COST = 15.0
HYPERGEOMETRIC_METHODS = ("marginals", "count")


def _filled(
    routine: Routine, words: np.ndarray, natural: np.dtype, array: np.ndarray, *arguments: Any
) -> None:
    if stretches.is_plain(array, natural) and array.flags.aligned:
        routine.fill_rows(words, array, *arguments)
    else:
        routine.fill_rows(words, whole := np.empty(array.shape, natural), *arguments)
        array[...] = whole


def _output(
    size: Size, dtype: DType, out: Out, batch: output.Shape, width: int, totals: np.ndarray | None
) -> np.ndarray:
    """Counts come from `totals`; without them the draws are reals."""
    rows = batch if size is None and out is None else size
    shape = output.resolve_shape(rows, out, (), (width,))
    if batch:
        output.resolve_shape(shape[:-1], None, batch)
    if totals is None:
        return output.allocate(shape, output.resolve_dtype(dtype, out, FLOAT64), out)
    chosen = output.resolve_dtype(
        dtype, out, INT64, lambda narrow: output.outside(narrow, 0, totals.max(initial=0))
    )
    return output.allocate(shape, chosen, out)


def _totals(name: str, given: ArrayLike) -> np.ndarray:
    if type(given) is int and 0 <= given <= checks.INT64_MAX:
        return np.array(given, INT64)
    return np.array(checks.within(name, given, Binomial._ranges["n"]), INT64, order="C")


def dirichlet(words: np.ndarray, alpha: ArrayLike, size: Size, dtype: DType, out: Out) -> Any:
    shapes = np.array(checks.within("alpha", alpha, Gamma._ranges["shape"]), FLOAT64)
    if shapes.ndim != 1:
        raise ValueError(f"alpha must be one-dimensional, got shape {shapes.shape}")
    if shapes.size and not shapes[0] and not shapes.any():
        raise ValueError("alpha must not be all zero")
    array = _output(size, dtype, out, (), len(shapes), None)
    _filled(draw_dirichlet, words, FLOAT64, array, 8.0, shapes)
    return array if out is None else out


def multinomial(
    words: np.ndarray, n: ArrayLike, pvals: ArrayLike, size: Size, dtype: DType, out: Out
) -> Any:
    totals, given = _totals("n", n), checks.real_array("pvals", pvals)
    if given.ndim == 0 or given.shape[-1] == 0:
        raise ValueError(f"pvals must have a last axis that is not empty, got shape {given.shape}")
    p, width = np.array(given, FLOAT64, order="C"), given.shape[-1]
    lasts = np.empty(p.shape[:-1])
    tolerance = NARROW_SUM_TOLERANCE if given.dtype.char in "ef" else SUM_TOLERANCE
    if (row := last_probabilities.call(p, lasts, lasts.size, width, tolerance)) >= 0:
        checks.within("pvals", given, checks.PROBABILITY)
        total = math.fsum(p.reshape(-1, width)[row, :-1])
        where = checks.at(tuple(map(int, np.unravel_index(row, lasts.shape))))
        raise ValueError(f"sum(pvals[:-1]) must be at most 1, got {total}{where}")
    batch = (
        checks.common_shape(n=totals.shape, pvals=lasts.shape) if totals.ndim + lasts.ndim else ()
    )
    array = _output(size, dtype, out, batch, width, totals)
    if totals.ndim:
        totals = np.ascontiguousarray(np.broadcast_to(totals, array.shape[:-1]))
    if lasts.ndim:
        p = np.ascontiguousarray(np.broadcast_to(p, array.shape))
        lasts = np.ascontiguousarray(np.broadcast_to(lasts, array.shape[:-1]))
    steps = totals, totals.ndim > 0, p, lasts, lasts.ndim > 0
    _filled(split_totals, words, INT64, array, _SPLIT_COST, *steps, True)
    return array if out is None else out


def multivariate_hypergeometric(
    words: np.ndarray, colors: ArrayLike, nsample: int, size: Size, dtype: DType, out: Out
) -> Any:
    allowed = Hypergeometric._ranges["ngood"]
    items = np.array(checks.within("colors", colors, allowed), FLOAT64)
    if items.ndim != 1:
        raise ValueError(f"colors must be one-dimensional, got shape {items.shape}")
    if (total := int(items.sum())) > allowed.high:
        raise ValueError(f"sum(colors) must be less than 10**9, got {total}")
    taken = _totals("nsample", nsample)
    if taken.ndim or int(taken) > total:
        raise ValueError(
            f"nsample must be from 0 to sum(colors) = {total}, got {checks.shown(nsample)}"
        )
    array = _output(size, dtype, out, (), len(items), taken)
    _filled(
        split_totals, words, INT64, array, 2 * _SPLIT_COST, taken, 0, items, items[-1:], 0, False
    )
    return array if out is None else out
