"""`Generator.choice` inside `@njit`, by the routines in `_generator/picking.py` that Python calls.

`resolve_choice` (a resolver: see `calling.py`) picks a function by whether `a` is a count or a
sequence, and whether there is a `size`. `tolerance` is how far the sum of `p` may be from 1. numba
compiles only the side of `p is None` that applies.

`@jit_inlined` and `@jit_linked` (`functions.py`) compile a function into the user's code, and only
the second may allocate. `data_pointer` gives a bare pointer to an array's data, and `keep_alive`
stops numba from freeing the array before that line. `refusal(message)` makes a function of
`(is_wrong, value)` that raises `ValueError` and reports the value.
"""

from typing import Any

import numpy as np
from numba import types

from .._compiler.errors import refusal
from .._generator import picking
from .._generator.items import ItemMethods
from .arguments import NUMBER, SEQUENCE, as_shape, data_pointer, keep_alive, require, require_none
from .calling import Call, RuntimeArg, compiled_method, type_of
from .functions import jit_inlined, jit_linked
from .generator_type import GeneratorType

_raise_if_bad_size = refusal("size must be at most the number of items of a that can be drawn")
_raise_if_bad_population = refusal("a must be from 0 to 2**63 - 1")
_raise_if_bad_length = refusal("p must have one probability for each item of a")
_raise_if_bad_sum = refusal("p must be at least 0 and sum to 1")
_Shape = tuple[int, ...]


@jit_linked
def _by_weights(
    rng: GeneratorType, population: int, out: np.ndarray, replace: bool, p: Any, tolerance: float
) -> None:
    """Check the probabilities `p`, and fill `out` with indices drawn by them."""
    weights, stream_state = (
        np.ascontiguousarray(np.asarray(p, np.float64)),
        data_pointer(rng._stream_state),
    )
    _raise_if_bad_length(weights.shape != (population,), weights.size)
    total = picking.total(data_pointer(weights), population)
    # The test is written with `not` so that a total of NaN fails it.
    _raise_if_bad_sum(population > 0 and not abs(total - 1) <= tolerance, total)
    _raise_if_bad_size(not replace and out.size > np.count_nonzero(weights), out.size)
    if out.size and replace:
        picking.weighted(
            stream_state, data_pointer(out), out.size, data_pointer(weights), population
        )
    elif out.size:
        picking.distinct_weighted(
            stream_state, data_pointer(out), out.size, data_pointer(weights), population
        )
    keep_alive(weights)


@jit_linked
def _indices(
    rng: GeneratorType, a: int, replace: bool, p: Any, tolerance: float, shape: _Shape
) -> np.ndarray:
    """Return an array of this shape of indices drawn from `range(a)`."""
    out, population = np.empty(shape, np.int64), np.int64(a)
    # A uint64 from 2**63 up has wrapped to a negative int64.
    _raise_if_bad_population(population < 0, a)
    _raise_if_bad_size(out.size > population and (population == 0 or not replace), out.size)
    if p is not None:
        _by_weights(rng, population, out, replace, p, tolerance)
    elif out.size and replace:
        return rng.integers(0, population, shape)
    elif out.size:
        picking.distinct(data_pointer(rng._stream_state), data_pointer(out), out.size, population)
    return out


@jit_linked
def _index(rng: GeneratorType, a: int, replace: bool, p: Any, tolerance: float) -> int:
    """Return one index drawn from `range(a)`, with no allocation if the draw is uniform."""
    if p is None and a > 0:
        return rng.integers(0, a)
    shape = (1,)
    return _indices(rng, a, replace, p, tolerance, shape)[0]


@jit_linked
def _item(rng: GeneratorType, a: Any, replace: bool, p: Any, tolerance: float) -> Any:
    return a[_index(rng, len(a), replace, p, tolerance)]


@jit_inlined
def _uniform_element(rng: GeneratorType, a: np.ndarray) -> Any:
    """Return a uniformly drawn element of a one-dimensional array of numbers.

    Unlike `_item`, this counts no references to `a`, which would take longer than the draw.
    """
    _raise_if_bad_size(len(a) == 0, 1)  # The error reports a size of 1.
    return a[rng.integers(0, len(a))]


@jit_linked
def _items(
    rng: GeneratorType, a: Any, replace: bool, p: Any, tolerance: float, shape: _Shape
) -> np.ndarray:
    """Return items drawn along the first axis of `a`, with the shape `shape + a.shape[1:]`."""
    items, indices = np.asarray(a), _indices(rng, len(a), replace, p, tolerance, shape)
    out = np.empty((indices.size, *items.shape[1:]), items.dtype)
    for row, index in enumerate(indices.flat):
        out[row] = items[index]
    return out.reshape(indices.shape + items.shape[1:])


@compiled_method(GeneratorType, ItemMethods.choice)
def resolve_choice(
    rng: RuntimeArg,
    a: RuntimeArg,
    size: RuntimeArg | None,
    replace: RuntimeArg,
    p: RuntimeArg | None,
    **rest: Any,
) -> Call:
    """Check the types of the arguments of `choice`, and return the call for them."""
    require("a", a, types.Integer | SEQUENCE, "an integer, an array, a list or a tuple")
    require("replace", replace, NUMBER, "True or False")
    require("p", p, types.NoneType | SEQUENCE, "None, an array, a list or a tuple")
    require_none(dtype=rest["dtype"], out=rest["out"])
    if rest["axis"] != 0:
        raise TypeError("axis must be left out; pass a view whose first axis has the items")
    is_narrow = getattr(type_of(p), "dtype", None) == types.float32
    # As in NumPy, float32 probabilities need sum to 1 only within the square root of their epsilon.
    tolerance = float(np.finfo(np.float32).eps) ** 0.5 if is_narrow else picking.TOLERANCE
    is_count, arguments = isinstance(a.typ, types.Integer), (rng, a, replace, p, tolerance)
    if size is None and getattr(a.typ, "ndim", 1) == 1:
        if p is None and isinstance(a.typ, types.Array) and isinstance(a.typ.dtype, NUMBER):
            return _uniform_element, rng, a
        return _index if is_count else _item, *arguments
    return _indices if is_count else _items, *arguments, as_shape(size)
