"""`choice` inside `@njit`, by the routines that Python calls."""

from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, overload_method

from .._generator import picking
from .._simd.arrays import data_of, keep_alive
from .._simd.compiler import OWN_OPTIONS
from .._simd.control import ArgumentError
from .arguments import as_shape, is_given, is_size
from .objects import GeneratorType

_TOO_MANY = "size must be at most the number of items of a that can be drawn"
_total, _weighted = picking.total.compiled, picking.weighted.compiled
_distinct, _distinct_weighted = picking.distinct.compiled, picking.distinct_weighted.compiled


def _indices(rng: Any, population: int, shape: Any, replace: bool, p: Any) -> Any: ...
def _picked(a: Any, indices: Any) -> Any: ...
def _population(a: Any, axis: int) -> Any: ...


@overload(_indices, strict=False, jit_options=OWN_OPTIONS)
def _choose_indices(rng: Any, population: Any, shape: Any, replace: Any, p: Any) -> Any:
    def evenly(rng: Any, population: int, shape: Any, replace: bool, p: None) -> Any:
        out = np.empty(shape, np.int64)
        if out.size > population and (population == 0 or not replace):
            raise ArgumentError(_TOO_MANY, out.size)
        if out.size and replace:
            return rng.integers(0, population, shape)
        if out.size:
            _distinct(data_of(rng._words), data_of(out), out.size, population)
        return out

    def by_weights(rng: Any, population: int, shape: Any, replace: bool, p: Any) -> Any:
        weights, out = np.ascontiguousarray(np.asarray(p, np.float64)), np.empty(shape, np.int64)
        if weights.shape != (population,):
            raise ArgumentError("p must have one probability for each item of a", weights.size)
        total = _total(data_of(weights), population)
        if population and not abs(total - 1) <= tolerance:
            raise ArgumentError("p must be at least 0 and sum to 1", total)
        if (out.size and not population) or (not replace and out.size > np.count_nonzero(weights)):
            raise ArgumentError(_TOO_MANY, out.size)
        words = data_of(rng._words)
        if out.size and replace:
            _weighted(words, data_of(out), out.size, data_of(weights), population)
        elif out.size:
            _distinct_weighted(words, data_of(out), out.size, data_of(weights), population)
        keep_alive(weights)
        return out

    is_narrow = getattr(p, "dtype", None) == types.float32
    tolerance = float(np.finfo(np.float32).eps) ** 0.5 if is_narrow else picking.TOLERANCE
    return by_weights if is_given(p) else evenly


@overload(_population, strict=False)
def _count_items(a: Any, axis: Any) -> Any:
    def of_indices(a: int, axis: int) -> int:
        if np.int64(a) < 0:
            raise ArgumentError("a must be from 0 to 2**63 - 1", a)
        return np.int64(a)  # type: ignore[return-value]

    def of_items(a: Any, axis: int) -> int:
        items = np.asarray(a)
        if axis != 0 and axis != -items.ndim:
            raise ArgumentError("axis must be 0 inside @njit", axis)
        return len(items)

    return of_indices if isinstance(a, types.Integer) else of_items


@overload(_picked, strict=False)
def _take_items(a: Any, indices: Any) -> Any:
    def several(a: Any, indices: Any) -> Any:
        items = np.asarray(a)
        out = np.empty((indices.size, *items.shape[1:]), items.dtype)
        for place, index in enumerate(indices.flat):
            out[place] = items[index]
        return out.reshape(indices.shape + items.shape[1:])

    if isinstance(a, types.Integer):
        return lambda a, indices: indices
    if isinstance(indices, types.Array):
        return several
    if getattr(a, "ndim", 1) > 1:
        return lambda a, indices: a[indices].copy()
    return lambda a, indices: a[indices]


@overload_method(GeneratorType, "choice", strict=False, jit_options=OWN_OPTIONS)
def _choice(
    rng: Any,
    a: Any,
    size: Any = None,
    replace: Any = True,
    p: Any = None,
    axis: Any = 0,
    shuffle: Any = True,
) -> Any:
    def one(rng, a, size=None, replace=True, p=None, axis=0, shuffle=True):  # type: ignore[no-untyped-def]
        population = _population(a, axis)
        if p is None:
            if population == 0:
                raise ArgumentError(_TOO_MANY, 1)
            return _picked(a, rng.integers(0, population))
        return _picked(a, _indices(rng, population, (1,), replace, p)[0])

    def several(rng, a, size=None, replace=True, p=None, axis=0, shuffle=True):  # type: ignore[no-untyped-def]
        return _picked(a, _indices(rng, _population(a, axis), as_shape(size), replace, p))

    if is_given(size) and not is_size(size):
        raise TypingError(f"size must be None, an integer or a tuple of integers, got {size}")
    return several if is_given(size) else one
