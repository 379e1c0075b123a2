"""The methods whose draws are vectors, inside `@njit`, by the routines that Python calls."""

from typing import Any

import numpy as np
from numba import types
from numba.np.numpy_support import as_dtype

from .._checks import one_of
from .._compiler.functions import traced
from .._families.binomial import Binomial
from .._generator.vector_draws import HYPERGEOMETRIC_METHODS
from .._generator.vectors import VectorMethods
from .._multivariate import dirichlet, splitting
from .arguments import NUMBER, SEQUENCE, as_shape, require, require_none, within
from .arrays import data_of, keep_alive
from .calling import Call, Given, compiled_method, type_of
from .functions import jit_linked
from .objects import GeneratorType

_checked_n = traced(int)(lambda n: within("n", n, Binomial._ranges["n"]))
_checked_nsample = traced(int)(lambda n: within("nsample", n, Binomial._ranges["n"]))
_Shape = tuple[int, ...]


def _require_vector(name: str, argument: Given, rest: dict[str, Any]) -> None:
    require(name, argument, SEQUENCE | types.ListType, "an array, a list or a tuple")
    if getattr(type_of(argument), "ndim", 1) != 1:
        raise TypeError(f"{name} must be one-dimensional, got {type_of(argument)}")
    require_none(dtype=rest["dtype"], out=rest["out"])


@jit_linked
def _as_floats(values: Any) -> np.ndarray:
    array = np.empty(len(values))
    for i in range(len(values)):
        array[i] = values[i]
    return array


@jit_linked
def _dirichlet(rng: GeneratorType, alpha: Any, shape: _Shape) -> np.ndarray:
    shapes, width, out = _as_floats(alpha), len(alpha), np.empty((*shape, len(alpha)))
    words, rows = data_of(rng._words), out.size // max(width, 1)
    if not dirichlet.draw_dirichlet(words, data_of(out), 0, rows, width, data_of(shapes)):
        raise ValueError("alpha must be finite and at least 0")
    keep_alive(shapes)
    return out


@compiled_method(GeneratorType, VectorMethods.dirichlet)
def resolve_dirichlet(rng: Given, alpha: Given, size: Given | None, **rest: Any) -> Call:
    _require_vector("alpha", alpha, rest)
    return _dirichlet, rng, alpha, as_shape(size)


@jit_linked
def _multinomial(rng: GeneratorType, n: int, pvals: Any, tolerance: float, shape: _Shape) -> Any:
    total, p, out = _checked_n(n), _as_floats(pvals), np.empty((*shape, len(pvals)), np.int64)
    words, rows = data_of(rng._words), out.size // max(len(p), 1)
    if not splitting.draw_multinomial(
        words, data_of(out), 0, rows, len(p), total, data_of(p), tolerance
    ):
        raise ValueError("pvals must be one or more from 0 to 1, with sum(pvals[:-1]) at most 1")
    keep_alive(p)
    return out


@compiled_method(GeneratorType, VectorMethods.multinomial)
def resolve_multinomial(
    rng: Given, n: Given, pvals: Given, size: Given | None, **rest: Any
) -> Call:
    require("n", n, NUMBER, "a number")
    _require_vector("pvals", pvals, rest)
    tolerance = splitting.tolerance_for(as_dtype(pvals.typ.dtype))
    return _multinomial, rng, n, pvals, tolerance, as_shape(size)


@jit_linked
def _multivariate_hypergeometric(
    rng: GeneratorType, colors: Any, nsample: int, shape: _Shape
) -> Any:
    taken, items = _checked_nsample(nsample), _as_floats(colors)
    out = np.empty((*shape, len(items)), np.int64)
    words, rows = data_of(rng._words), out.size // max(len(items), 1)
    if not splitting.draw_colors(words, data_of(out), 0, rows, len(items), taken, data_of(items)):
        raise ValueError("colors must be counts whose sum is from nsample to 10**9 - 1")
    keep_alive(items)
    return out


@compiled_method(GeneratorType, VectorMethods.multivariate_hypergeometric)
def _resolve_multivariate_hypergeometric(
    rng: Given, colors: Given, nsample: Given, size: Given | None, **rest: Any
) -> Call:
    require("nsample", nsample, NUMBER, "a number")
    _require_vector("colors", colors, rest)
    one_of("method", rest["method"], HYPERGEOMETRIC_METHODS)
    return _multivariate_hypergeometric, rng, colors, nsample, as_shape(size)
