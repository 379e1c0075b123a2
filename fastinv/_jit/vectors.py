"""The methods whose draws are vectors, inside `@njit`, by the routines that Python calls."""

from typing import Any

import numpy as np
from numba import types

from .._checks import one_of
from .._families.binomial import Binomial
from .._families.gamma import Gamma
from .._families.hypergeometric import MOST_ITEMS
from .._generator.vector_draws import HYPERGEOMETRIC_METHODS
from .._generator.vectors import VectorMethods
from .._multivariate import dirichlet, splitting
from .._simd.arrays import data_of, keep_alive, past
from .._simd.bridge import traced
from .._simd.compiler import jit_internal
from .._simd.control import ArgumentError
from .arguments import NUMBER, SEQUENCE, as_shape, require, require_none, within
from .calling import Call, Given, compiled_method, type_of
from .objects import GeneratorType

_draw_dirichlet, _split_totals = dirichlet.draw_dirichlet.compiled, splitting.split_totals.compiled
_last_probabilities = splitting.last_probabilities.compiled
_checked_alpha = traced(types.float64)(lambda a: within("alpha", a, Gamma._ranges["shape"]))
_checked_n = traced(types.int64)(lambda n: within("n", n, Binomial._ranges["n"]))
_checked_nsample = traced(types.int64)(lambda n: within("nsample", n, Binomial._ranges["n"]))
_Shape = tuple[int, ...]


def _require_vector(name: str, argument: Given, rest: dict[str, Any]) -> None:
    require(name, argument, SEQUENCE, "an array, a list or a tuple")
    if getattr(type_of(argument), "ndim", 1) != 1:
        raise TypeError(f"{name} must be one-dimensional, got {type_of(argument)}")
    require_none(dtype=rest["dtype"], out=rest["out"])


@jit_internal
def _dirichlet(rng: GeneratorType, alpha: Any, shape: _Shape) -> np.ndarray:
    width, total = len(alpha), 0.0
    shapes, out = np.empty(width), np.empty((*shape, width))
    for i in range(width):
        shapes[i] = _checked_alpha(alpha[i])
        total += shapes[i]
    if width and not total:
        raise ValueError("alpha must not be all zero")
    if out.size:
        _draw_dirichlet(
            data_of(rng._words), data_of(out), 0, out.size // width, width, data_of(shapes)
        )
    keep_alive(shapes)
    return out


@compiled_method(GeneratorType, VectorMethods.dirichlet)
def _resolve_dirichlet(rng: Given, alpha: Given, size: Given | None, **rest: Any) -> Call:
    _require_vector("alpha", alpha, rest)
    return _dirichlet, rng, alpha, as_shape(size)


@jit_internal
def _with_spare(values: Any) -> np.ndarray:
    """As float64, and then the last once more."""
    array = np.zeros(len(values) + 1)
    for i in range(len(values)):
        array[i] = array[-1] = values[i]
    return array


@jit_internal
def _shared_out(
    rng: GeneratorType, total: int, weights: np.ndarray, replace: bool, shape: _Shape
) -> np.ndarray:
    width, totals = len(weights) - 1, np.full(1, total)
    out, own = np.empty((*shape, width), np.int64), data_of(weights)
    if out.size:
        words, rows = data_of(rng._words), out.size // width
        _split_totals(
            words,
            data_of(out),
            0,
            rows,
            width,
            data_of(totals),
            0,
            own,
            past(own, width),
            0,
            np.int64(replace),
        )
    keep_alive((weights, totals))
    return out


@jit_internal
def _multinomial(rng: GeneratorType, n: int, pvals: Any, tolerance: float, shape: _Shape) -> Any:
    total, width, p = _checked_n(n), len(pvals), _with_spare(pvals)
    own = data_of(p)
    if not width or _last_probabilities(own, past(own, width), 1, width, tolerance) >= 0:
        raise ValueError("pvals must be one or more from 0 to 1, with sum(pvals[:-1]) at most 1")
    return _shared_out(rng, total, p, np.bool_(True), shape)


@compiled_method(GeneratorType, VectorMethods.multinomial)
def _resolve_multinomial(
    rng: Given, n: Given, pvals: Given, size: Given | None, **rest: Any
) -> Call:
    require("n", n, NUMBER, "a number")
    _require_vector("pvals", pvals, rest)
    is_narrow = pvals.typ.dtype == types.float32
    tolerance = splitting.NARROW_SUM_TOLERANCE if is_narrow else splitting.SUM_TOLERANCE
    return _multinomial, rng, n, pvals, tolerance, as_shape(size)


@jit_internal
def _multivariate_hypergeometric(
    rng: GeneratorType, colors: Any, nsample: int, shape: _Shape
) -> Any:
    taken, items, total = _checked_nsample(nsample), _with_spare(colors), 0.0
    for count in items[:-1]:
        total += count
        if not (count >= 0 and total <= MOST_ITEMS and count == np.floor(count)):
            raise ArgumentError("colors must be counts whose sum is less than 10**9", count)
    if taken > total:
        raise ArgumentError("nsample must be at most sum(colors)", taken)
    return _shared_out(rng, taken, items, np.bool_(False), shape)


@compiled_method(GeneratorType, VectorMethods.multivariate_hypergeometric)
def _resolve_multivariate_hypergeometric(
    rng: Given, colors: Given, nsample: Given, size: Given | None, **rest: Any
) -> Call:
    require("nsample", nsample, NUMBER, "a number")
    _require_vector("colors", colors, rest)
    one_of("method", rest["method"], HYPERGEOMETRIC_METHODS)
    return _multivariate_hypergeometric, rng, colors, nsample, as_shape(size)
