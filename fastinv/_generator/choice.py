"""`Generator.choice`: indices at one position each, then the items that they name."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._aliases import DType, Size
from .._custom.discrete import Discrete
from .._custom.weights import checked_weights
from .._engine import output, stretches
from .._engine.plan import INT64, Column, Plan
from .._engine.schemes import StandardUniform
from .._engine.threads import run_in_chunks
from .._simd.compiler import jit
from .._stream.stream import reserved
from .integers import Integers

_CHUNK = 2**16
# Times a uniform, the least weight is then still a normal number. A power of two rounds nothing.
_WEIGHT_SCALE = 2.0**1000


@jit
def _sum_up(tree: np.ndarray) -> None:
    for node in range(len(tree) // 2 - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]


@jit
def _pluck(tree: np.ndarray, uniforms: np.ndarray, out: np.ndarray) -> None:
    """Invert each uniform over the weights left in a sum tree, and take that weight out."""
    leaves = len(tree) // 2
    for i in range(len(out)):
        node, target = 1, uniforms[i] * tree[1]
        while node < leaves:
            node *= 2
            if tree[node] == 0 or (target > tree[node] and tree[node + 1] > 0):
                target -= tree[node]
                node += 1
        out[i] = node - leaves
        tree[node] = 0
        while node > 1:  # summed afresh: subtracting would leave rounding errors behind as weight
            node //= 2
            tree[node] = tree[2 * node] + tree[2 * node + 1]


@jit
def _swap(places: np.ndarray, items: np.ndarray, first: int, picks: np.ndarray) -> None:
    """Steps of a Fisher-Yates shuffle, keeping only the places that changed in a hash table."""
    mask = len(places) - 1
    for i in range(len(picks)):
        here, there = (first + i) & mask, picks[i] & mask
        while places[here] not in (-1, first + i):
            here = (here + 1) & mask
        while places[there] not in (-1, picks[i]):
            there = (there + 1) & mask
        displaced = first + i if places[here] == -1 else items[here]
        picked = picks[i] if places[there] == -1 else items[there]
        places[there], items[there], picks[i] = picks[i], displaced, picked


def _distinct(
    words: np.ndarray, population: int, weights: np.ndarray | None, count: int
) -> np.ndarray:
    indices = output.allocate((count,), INT64)
    if count == 0:
        return indices
    if weights is None:
        places = np.full(1 << (min(population, 2 * count) - 1).bit_length(), -1, np.int64)
        items = np.empty_like(places)
    else:
        leaves = 1 << (population - 1).bit_length()
        tree = np.zeros(2 * leaves)
        tree[leaves : leaves + population] = weights
        tree *= _WEIGHT_SCALE
        _sum_up(tree)

    def work(start: int, stop: int) -> None:
        part = indices[start:stop]
        if weights is None:
            plan = Plan(Integers(), (Column(np.arange(start, stop), INT64), population, 0))
            plan.fill_at(words, position + start, part)
            _swap(places, items, start, part)
        else:
            uniforms = np.empty(len(part))
            Plan(StandardUniform()).fill_at(words, position + start, uniforms)
            _pluck(tree, uniforms, part)

    with reserved(words, count) as position:
        run_in_chunks(work, count, _CHUNK, threads=1)
    return indices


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
    return weights


def draw_choice(
    words: np.ndarray,
    a: ArrayLike,
    size: Size,
    replace: bool,
    p: ArrayLike | None,
    axis: int,
    dtype: DType,
    out: Any,
) -> Any:
    items: Any = checks.unrounded_array("a", a)
    if items.ndim == 0:
        population, items, before, after = checks.integer("a", items.item(), 0), None, (), ()
    else:
        axis = checks.integer("axis", axis, -items.ndim, items.ndim - 1) % items.ndim
        population, before, after = items.shape[axis], items.shape[:axis], items.shape[axis + 1 :]

    if size is not None:
        shape = output.shape_of(size)
    else:
        shape = np.shape(out)[len(before) : max(0, np.ndim(out) - len(after))]
    output.resolve_shape(before + shape + after, out)
    count = math.prod(shape)
    if count and not population:
        raise ValueError(f"a must not be empty or 0 unless size is 0, got {checks.shown(a)}")
    weights = None if p is None or not population else _checked_probabilities(p, population)
    if not replace:
        available = population if weights is None else np.count_nonzero(np.asarray(weights, float))
        if count > available:
            raise ValueError(
                f"size must be at most {available}, the number of items that can be drawn, "
                f"when replace=False; got {size}"
            )

    def beyond(chosen: np.dtype) -> int | None:
        ends = (
            (0, population - 1) if items is None else (items.min(initial=0), items.max(initial=0))
        )
        return output.outside(chosen, *ends)

    dtype = output.resolve_dtype(dtype, out, INT64 if items is None else items.dtype, beyond)
    array = output.allocate(before + shape + after, dtype, out)
    if count == 0:
        return array if out is None else out
    if items is not None and np.may_share_memory(items, array):
        items = items.copy()
    if not replace:
        indices = _distinct(words, population, weights, count).reshape(shape)
    else:
        if weights is None:
            plan = Plan(Integers(), (0, population, 0))
        else:
            plan = Discrete._for_draws(weights, count)._sampler(count, "inversion", INT64)
        if not before + after:
            plan.replace(finish=None if items is None else items.__getitem__).fill(words, array)
            return output.returned(array, size, out)
        if not before:
            _draw_rows(plan, words, items, count, array)
            return output.returned(array, size, out)
        indices = np.empty(shape, INT64)
        plan.fill(words, indices)
    picked = indices if items is None else items.take(indices.reshape(-1), axis)
    array[...] = picked.reshape(array.shape)
    return output.returned(array, size, out)
