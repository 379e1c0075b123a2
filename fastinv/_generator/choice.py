"""`Generator.choice`: indices at one position each, then the items that they name."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._engine import output, routines
from .._engine import plan as stretches
from .._engine.output import Shape
from .._engine.plan import FLOAT64, INT64, Plan
from .._engine.threads import run_in_chunks
from .._laws.weights import checked_weights
from .._lazy import LazyModule
from .._stream.stream import reserved
from . import picking
from .integers import INTEGERS, Integers

if TYPE_CHECKING:
    from .._laws import discrete
else:
    discrete = LazyModule("_laws.discrete")

_CHUNK = 2**16
_MOST_SEARCHED = 2**13  # draws; more repay a `Discrete`
_MOST_AT_ONCE = 2**18  # indices, within the memory that a call may take


def _draw_rows(
    plan: Plan, words: np.ndarray, items: np.ndarray, count: int, out: np.ndarray
) -> None:
    row = out.size // count

    def work(start: int, stop: int) -> None:
        plan.fill_at(words, position + start, indices := np.empty(stop - start, INT64))
        stretches.write(out, start * row, items[indices].reshape(-1))

    with reserved(words, count) as position:
        run_in_chunks(work, count, max(1, _CHUNK // max(row, 1)), threads=1)


def _checked_probabilities(p: ArrayLike, population: int) -> np.ndarray:
    """Contiguous float64."""
    weights = checks.real_array("p", p)
    is_plain = weights.shape == (population,) and stretches.is_plain(weights, FLOAT64)
    if is_plain and abs(picking.total.call(weights, population) - 1) <= picking.TOLERANCE:
        return weights
    weights = checked_weights("p", p)
    if weights.shape != (population,):
        raise ValueError(
            f"p must have shape ({population},), one an item of a, got {weights.shape}"
        )
    precision = max(np.finfo(t).eps for t in (float, weights.dtype) if np.dtype(t).kind == "f")
    with np.errstate(over="ignore"):
        total = weights.sum(dtype=float)
    if abs(total - 1) > math.sqrt(precision):  # NumPy's tolerance
        raise ValueError(f"p must sum to 1, got a sum of {total}; Discrete takes any weights")
    return np.ascontiguousarray(weights, float)


def _population(a: ArrayLike, axis: int) -> tuple[int, np.ndarray | None, int]:
    """How many items there are, their array unless they are indices, and its axis."""
    if type(a) is int and 0 <= a <= checks.INT64_MAX:
        return a, None, 0
    items = a if type(a) is np.ndarray else checks.unrounded_array("a", a)
    if items.ndim == 0:
        return checks.integer("a", items.item(), 0), None, 0
    if type(axis) is not int or axis:
        axis = checks.integer("axis", axis, -items.ndim, items.ndim - 1) % items.ndim
    return items.shape[axis], items, axis


def _plan(population: int, weights: np.ndarray | None, count: int) -> Plan:
    if weights is None:
        return Plan(Integers(), (0, population, 0))
    return discrete.Discrete._of_checked(weights)._sampler(count, "inversion", INT64)


def _indices(
    words: np.ndarray, population: int, weights: Any, replace: bool, shape: Shape, count: int
) -> np.ndarray:
    if replace and weights is None and count:
        return INTEGERS.call(words, shape, None, None, None, 0, population, 0)
    indices = output.allocate(shape, INT64)
    if count == 0:
        pass
    elif not replace and weights is None:
        routines.run(picking.distinct, words, count, 10, indices, count, population)
    elif not replace:
        routines.run(
            picking.distinct_weighted, words, count, 100, indices, count, weights, population
        )
    elif count <= _MOST_SEARCHED:
        picking.weighted.call(words, indices, count, weights, population)
    else:
        _plan(population, weights, count).fill(words, indices)
    return indices


def draw_choice(
    words: np.ndarray,
    a: ArrayLike,
    size: Size,
    replace: bool,
    p: ArrayLike | None,
    axis: int,
    dtype: DType,
    out: Out,
) -> Any:
    population, items, axis = _population(a, axis)
    before, after = ((), ()) if items is None else (items.shape[:axis], items.shape[axis + 1 :])
    if size is not None:
        shape = output.shape_of(size)
    else:
        shape = (
            () if out is None else np.shape(out)[len(before) : max(0, np.ndim(out) - len(after))]
        )
    if out is not None:
        output.resolve_shape(before + shape + after, out)
    count = math.prod(shape)
    if count and not population:
        raise ValueError(f"a must not be empty or 0 unless size is 0, got {checks.short_repr(a)}")
    weights = None if p is None or not population else _checked_probabilities(p, population)
    if not replace:
        available = population if weights is None else np.count_nonzero(weights)
        if count > available:
            raise ValueError(
                f"size must be at most {available}, the number of items that can be drawn, "
                f"when replace=False; got {size}"
            )
    if dtype is None and out is None and count * math.prod(before + after) <= _MOST_AT_ONCE:
        indices = _indices(words, population, weights, replace, shape, count)
        if items is not None:  # by one axis of indices, so that a single item stays in an array
            indices = items.take(indices.reshape(-1), axis).reshape(before + shape + after)
        return output.returned(indices, size, None)

    def beyond(chosen: np.dtype) -> int | None:
        ends = (
            (0, population - 1) if items is None else (items.min(initial=0), items.max(initial=0))
        )
        return output.outside(chosen, *ends)

    chosen = output.resolve_dtype(dtype, out, INT64 if items is None else items.dtype, beyond)
    array = output.allocate(before + shape + after, chosen, out)
    if count == 0:
        return array if out is None else out
    if items is not None and np.may_share_memory(items, array):
        items = items.copy()
    if replace and not before:  # in chunks
        plan = _plan(population, weights, count)
        if items is not None and after:
            _draw_rows(plan, words, items, count, array)
        else:
            plan.replace(finish=None if items is None else items.__getitem__).fill(words, array)
        return output.returned(array, size, out, dtype)
    indices = _indices(words, population, weights, replace, shape, count)
    picked = indices if items is None else items.take(indices.reshape(-1), axis)
    array[...] = picked.reshape(array.shape)
    return output.returned(array, size, out, dtype)
