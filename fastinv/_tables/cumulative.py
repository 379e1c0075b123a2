"""Running shares of a total, each correctly rounded but for the rarest ties."""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from .._simd.bridge import traced
from .._simd.compiler import jit
from .._simd.lanes import Lanes, fma

_Sum = tuple[Lanes, Lanes]


@traced(types.UniTuple(types.float64, 2))
def _add(total: _Sum, term: Lanes) -> _Sum:
    """Add to an unevaluated sum of two doubles (Knuth's two-sum)."""
    high, low = total
    rounded = high + term
    taken = rounded - high
    low = low + ((high - (rounded - taken)) + (term - taken))
    return rounded, low


@traced(types.float64)
def _divide(part: _Sum, whole: _Sum) -> Lanes:
    share = part[0] / whole[0]
    rest = fma(-share, whole[0], part[0]) + fma(-share, whole[1], part[1])
    return share + rest / (whole[0] + whole[1])


@jit
def _accumulate(
    weights: NDArray[np.float64],
    scales: NDArray[np.float64],
    shares: NDArray[np.float64],
    from_above: bool,
) -> None:
    rows, count = weights.shape
    for row in range(rows):
        whole = part = (0.0, 0.0)
        for step in range(count):
            index = count - 1 - step if from_above else step
            whole = _add(whole, weights[row, index] * scales[row])
        share = 0.0
        for step in range(count):
            index = count - 1 - step if from_above else step
            before = share
            part = _add(part, weights[row, index] * scales[row])
            share = 1.0 if part == whole else min(max(share, _divide(part, whole)), 1.0)
            shares[row, index] = -before if from_above else share


def _shares(weights: np.ndarray, from_above: bool) -> np.ndarray:
    rows = np.ascontiguousarray(weights, np.float64).reshape(-1, weights.shape[-1]).view()
    rows.flags.writeable = False  # one numba type, so one compilation
    # Powers of two keep sums of huge or tiny weights in range, and round nothing.
    exponents = np.frexp(rows.max(axis=1, initial=math.ulp(0)))[1]
    shares = np.empty(weights.shape)
    scales = np.ldexp(1.0, np.clip(-exponents, -1000, 1000))
    _accumulate(rows, scales, shares.reshape(rows.shape), from_above)
    return shares


def cumulative(weights: np.ndarray) -> np.ndarray:
    """`P(index <= i)` along the last axis."""
    return _shares(weights, False)


def negated_survival(weights: np.ndarray) -> np.ndarray:
    """`-P(index > i)`: accurate where it is tiny, and rising, as searches need."""
    return _shares(weights, True)
