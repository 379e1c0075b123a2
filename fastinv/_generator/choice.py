"""`Generator.choice`: draw indices, at one position each, and gather the items that they name.

This file checks the arguments and lays out the result. The indices come from `integers.py`,
`picking.py` or a `Discrete`. The *population* is the number of items to choose from.

A `Plan` is a formula with its parameters, which can fill any array (`_engine/plan.py`). `Integers`
takes the parameters `low, high, endpoint`.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._engine import output, routines
from .._engine import plan as plans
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

# These three are heuristics, and none of them affects the values drawn.
# Rows are gathered this many elements at a time, which keeps the temporary arrays in cache.
_CHUNK_ELEMENTS = 2**16
# Up to this many weighted draws use binary search. More repay building a `Discrete`'s tables.
_MAX_DRAWS_BY_SEARCH = 2**13
# A result of up to this many elements is gathered in one step, from at most 2 MiB of indices.
_MAX_UNCHUNKED = 2**18

# These are rough nanoseconds a draw without replacement, by which `run` decides to release the GIL.
_DISTINCT_COST, _WEIGHTED_COST = 10, 100


def _draw_rows(
    plan: Plan, stream_state: np.ndarray, items: np.ndarray, count: int, out: np.ndarray
) -> None:
    """Fill `out` with `count` rows of `items`, a chunk at a time. `plan` draws their indices."""
    row_size = out.size // count

    def work(start: int, stop: int) -> None:
        plan.fill_at(stream_state, position + start, indices := np.empty(stop - start, INT64))
        plans.write(out, start * row_size, items[indices].reshape(-1))

    with reserved(stream_state, count) as position:
        run_in_chunks(work, count, max(1, _CHUNK_ELEMENTS // max(row_size, 1)), threads=1)


def _checked_probabilities(p: ArrayLike, population: int) -> np.ndarray:
    """Return `p` as contiguous float64, or raise unless it is `population` probabilities."""
    weights = checks.real_array("p", p)
    is_plain = weights.shape == (population,) and plans.is_plain(weights, FLOAT64)
    if is_plain and abs(picking.total.call(weights, population) - 1) <= picking.TOLERANCE:
        return weights
    # The quick test failed, so convert `p` or find what is wrong with it.
    weights = checked_weights("p", p)
    if weights.shape != (population,):
        raise ValueError(
            f"p must have shape ({population},), one an item of a, got {weights.shape}"
        )
    precision = max(np.finfo(t).eps for t in (float, weights.dtype) if np.dtype(t).kind == "f")
    with np.errstate(over="ignore"):
        total = weights.sum(dtype=float)
    if abs(total - 1) > math.sqrt(precision):  # This is NumPy's tolerance.
        raise ValueError(f"p must sum to 1, got a sum of {total}; Discrete takes any weights")
    return np.ascontiguousarray(weights, float)


def _population_of(a: ArrayLike, axis: int) -> tuple[int, np.ndarray | None, int]:
    """Return the number of items, their array (None if `a` is a count), and the checked axis."""
    if type(a) is int and 0 <= a <= checks.INT64_MAX:
        return a, None, 0
    items = a if type(a) is np.ndarray else checks.unrounded_array("a", a)
    if items.ndim == 0:
        return checks.integer("a", items.item(), low=0), None, 0
    if type(axis) is not int or axis:
        axis = checks.integer("axis", axis, -items.ndim, items.ndim - 1) % items.ndim
    return items.shape[axis], items, axis


def _index_plan(population: int, weights: np.ndarray | None, count: int) -> Plan:
    """Return the plan that draws indices with replacement. `count` is how many it will draw."""
    if weights is None:
        return Plan(Integers(), (0, population, 0))
    return discrete.Discrete._of_checked(weights)._sampler(count, "inversion", INT64)


def _draw_indices(
    stream_state: np.ndarray, population: int, weights: Any, replace: bool, shape: Shape, count: int
) -> np.ndarray:
    """Return a new array of `count` indices, of this shape. `weights` is None if all are equal."""
    if replace and weights is None and count:
        # The Nones are `dtype`, `out` and `algorithm`, and the last 0 is `endpoint`.
        return INTEGERS.call(stream_state, shape, None, None, None, 0, population, 0)
    indices = output.allocate(shape, INT64)
    if count == 0:
        pass
    elif not replace and weights is None:
        routines.run(
            picking.distinct, stream_state, count, _DISTINCT_COST, indices, count, population
        )
    elif not replace:
        routines.run(
            picking.distinct_weighted,
            stream_state,
            count,
            _WEIGHTED_COST,
            indices,
            count,
            weights,
            population,
        )
    elif count <= _MAX_DRAWS_BY_SEARCH:
        picking.weighted.call(stream_state, indices, count, weights, population)
    else:
        _index_plan(population, weights, count).fill(stream_state, indices)
    return indices


def draw_choice(
    stream_state: np.ndarray,
    a: ArrayLike,
    size: Size,
    replace: bool,
    p: ArrayLike | None,
    axis: int,
    dtype: DType,
    out: Out,
) -> Any:
    """Do the work of `Generator.choice`, whose docstring describes the arguments.

    A small result with no `dtype` or `out` is gathered in one step. Others are written into the
    output in chunks where possible, so that no index array as large as the result is needed.
    """
    population, items, axis = _population_of(a, axis)
    # The result has the shape `before + shape + after`: the draws' shape replaces the items' axis.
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

    if dtype is None and out is None and count * math.prod(before + after) <= _MAX_UNCHUNKED:
        indices = _draw_indices(stream_state, population, weights, replace, shape, count)
        if items is not None:  # Flat indices keep even a single item in an array.
            indices = items.take(indices.reshape(-1), axis).reshape(before + shape + after)
        return output.returned(indices, size, out)

    def unrepresentable(chosen: np.dtype) -> int | None:
        """Return a possible draw that this integer dtype cannot hold, or None."""
        ends = (
            (0, population - 1) if items is None else (items.min(initial=0), items.max(initial=0))
        )
        return output.outside(chosen, *ends)

    chosen = output.resolve_dtype(
        dtype, out, INT64 if items is None else items.dtype, unrepresentable
    )
    array = output.allocate(before + shape + after, chosen, out)
    if count == 0:
        return array if out is None else out
    if items is not None and np.may_share_memory(items, array):
        items = items.copy()
    if replace and not before:  # Each draw is then a run of the output, so chunks can be written.
        plan = _index_plan(population, weights, count)
        if items is not None and after:
            _draw_rows(plan, stream_state, items, count, array)
        else:
            plan.replace(finish=None if items is None else items.__getitem__).fill(
                stream_state, array
            )
        return output.returned(array, size, out, dtype)
    indices = _draw_indices(stream_state, population, weights, replace, shape, count)
    picked = indices if items is None else items.take(indices.reshape(-1), axis)
    array[...] = picked.reshape(array.shape)
    return output.returned(array, size, out, dtype)
