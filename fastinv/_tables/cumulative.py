"""Running shares of a total, each correctly rounded but for the rarest ties."""

import numpy as np
from numpy.typing import NDArray

from .._compiler.functions import Floats, traced
from .._compiler.lanes import F64, I64, Lanes, clamp, fma
from .._compiler.pointers import past
from .._compiler.routines import Routine
from .._simd.scan import greatest

_Sum = tuple[Lanes, Lanes]


@traced((float, float))
def _add(total: _Sum, term: Lanes) -> _Sum:
    """Add to an unevaluated sum of two doubles (Knuth's two-sum)."""
    high, low = total
    rounded = high + term
    taken = rounded - high
    low = low + ((high - (rounded - taken)) + (term - taken))
    return rounded, low


@traced(float)
def _divide(part: _Sum, whole: _Sum, inverse: Lanes) -> Lanes:
    share = part[0] * inverse
    rest = fma(-share, whole[0], part[0]) + fma(-share, whole[1], part[1])
    return fma(rest, inverse, share)


@traced(float)
def _scale_for(largest: Lanes) -> Lanes:
    """A power of two that keeps sums of huge or tiny weights in range, and rounds nothing."""
    return (clamp(2045 - (largest.view(I64) >> 52), 23, 2023) << 52).view(F64)


@Routine
def accumulate(weights: Floats, shares: Floats, rows: int, count: int, from_above: int) -> None:
    for start in range(0, rows * count, count):
        first, step = (start + count - 1, -1) if from_above else (start, 1)
        scale = _scale_for(greatest(past(weights, start), count))
        whole = part = (0.0, 0.0)
        for index in range(count):
            whole = _add(whole, weights[first + index * step] * scale)
        share, inverse = 0.0, 1 / (whole[0] + whole[1]) if whole[0] else 0.0
        for index in range(count):
            before, place = share, first + index * step
            part = _add(part, weights[place] * scale)
            is_last = (part[0] == whole[0]) & (part[1] == whole[1])
            share = max(share, 1.0 if is_last else min(_divide(part, whole, inverse), 1.0))
            shares[place] = -before if from_above else share


def _shares(weights: NDArray[np.number], from_above: bool) -> NDArray[np.float64]:
    shares, count = np.empty(weights.shape), weights.shape[-1]
    accumulate.call_without_gil(
        np.ascontiguousarray(weights, float), shares, shares.size // count, count, from_above
    )
    return shares


def cumulative(weights: np.ndarray) -> np.ndarray:
    """`P(index <= i)` along the last axis."""
    return _shares(weights, False)


def negated_survival(weights: np.ndarray) -> np.ndarray:
    """`-P(index > i)`: accurate where it is tiny, and rising, as searches need."""
    return _shares(weights, True)
