"""Moments where no formula gives them: adaptive integrals of a quantile, and sums of masses.

Both work on many laws at once, and measure from the median so that little cancels.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..._engine.law import Moments

# Both take the indices of some laws as a column, and then a row of points for each.
Quantiles = Callable[[np.ndarray, np.ndarray, bool], np.ndarray]  # at tails, from above or not
LogMasses = Callable[[np.ndarray, np.ndarray], np.ndarray]
# From panels' laws, starts and widths, to their share of each moment and the doubt in that.
_Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

ORDERS = np.arange(3)[:, None]
_DEPTHS = np.array([1.0, 2, 4, 8, 16, 32, 64, 128, 256, 384, 512, 640, 768, 896, 1020])
_STEPS = 32  # in a panel
_TOLERANCE = 1e-13
_NEGLIGIBLE = 1e-18  # the share of a moment for which a panel is left out
_MOST_ROUNDS = 64
_MOST_PANELS = 2**13  # that are still open; rounding noise would split them for ever
_QUANTILE_DRIFT, _QUANTILE_NOISE = 0.02, 1e-6


def _refined(
    rule: _Rule, laws: np.ndarray, starts: np.ndarray, widths: np.ndarray, count: int
) -> np.ndarray:
    """Moments 0, 1 and 2 of each law, halving panels until each is sure."""
    totals = np.zeros((len(ORDERS), count))

    def by_law(values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(laws, row, count) for row in values])

    for rounds_left in reversed(range(_MOST_ROUNDS)):
        if not laws.size:
            break
        values, error_estimates = rule(laws[:, None], starts[:, None], widths[:, None])
        is_open = (error_estimates > _TOLERANCE * (totals + by_law(values))[:, laws]).any(axis=0)
        is_open &= rounds_left > 0 and is_open.sum() < _MOST_PANELS + 64 * count
        totals += by_law(np.where(is_open, 0.0, values))
        halves = widths[is_open] / 2 if widths.dtype.kind == "f" else widths[is_open] // 2
        starts = np.r_[starts[is_open], starts[is_open] + halves]
        laws, widths = np.tile(laws[is_open], 2), np.tile(halves, 2)
    return totals


@cache
def clenshaw_curtis() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes on [0, 1], their weights, and those of a rule on every other one."""

    def weights(steps: int) -> np.ndarray:
        degrees = np.arange(steps + 1)
        integrals = np.zeros(steps + 1)
        integrals[::2] = 1 / (1 - degrees[::2] ** 2)
        return np.linalg.solve(np.cos(np.outer(degrees, degrees) * np.pi / steps), integrals)

    coarse = np.zeros(_STEPS + 1)
    coarse[::2] = weights(_STEPS // 2)
    return np.sin(np.linspace(0, np.pi / 2, _STEPS + 1)) ** 2, weights(_STEPS), coarse


def shares_of(weights: np.ndarray) -> np.ndarray:
    """Over their sum along the last axis, which may overflow."""
    scaled = np.ldexp(weights, -np.frexp(weights.max(axis=-1, keepdims=True))[1])
    return scaled / scaled.sum(axis=-1, keepdims=True)


def unit_for(x: np.ndarray, origin: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Along the last axis, a power of two near the largest part of the standard deviation."""
    sizes = np.where(shares > 0, abs(x / 2 - origin / 2) * np.sqrt(shares), 0.0)
    return np.ldexp(1.0, np.frexp(np.maximum(sizes.max(axis=-1), 1e-308))[1] - 1)


@np.errstate(all="ignore")
def weighted_moments(x: np.ndarray, shares: np.ndarray) -> Moments:
    """Of numbers of any dtype, with a row of shares for each law."""
    origin = x[shares.argmax(axis=-1, keepdims=True)]
    if x.dtype.kind != "f" and not -(2**53) <= x.min() <= x.max() <= 2**53:
        halves = ((x.astype(object) - origin.astype(object)) / 2).astype(float)
    else:
        halves = x.astype(float) / 2 - origin.astype(float) / 2
    infinite = np.where((shares > 0) & np.isinf(x.astype(float)), x, 0).astype(float).sum(axis=-1)
    halves = np.where((shares > 0) & np.isfinite(halves), halves, 0.0)
    unit = unit_for(halves, np.zeros(1), shares)
    y = halves / unit[..., None] * 2
    offset = (shares * y).sum(axis=-1)
    y -= offset[..., None]
    mean = (origin[..., 0].astype(float) / 2 + offset / 2 * unit) * 2
    spread = (shares * y * y).sum(axis=-1) + abs(infinite)
    return Moments(np.where(infinite == 0, mean, infinite), spread, unit)


def log_power_integrals(index: ArrayLike, span: ArrayLike) -> np.ndarray:
    """Return the logarithm of the integral of `x**(k - index - 1)` from 1 to `e**span`.

    There is a row for each order k. The integral itself may overflow. The caller must silence
    NumPy's warnings.
    """
    rates = ORDERS - np.asarray(index)
    logs = np.log(np.where(rates == 0, span, -np.expm1(-abs(rates) * span) / abs(rates)))
    return logs + np.where(rates > 0, rates * span, 0.0)


@np.errstate(all="ignore")
def power_tail(
    start: ArrayLike, mass: ArrayLike, index: ArrayLike, span: ArrayLike = math.inf
) -> np.ndarray:
    """The moments of a tail that falls as the power `-index`, from `start` to `start * e**span`."""
    logs = log_power_integrals(index, span)
    ratios = np.where(np.isfinite(index) & np.greater(span, 0), logs - logs[0], 0.0)
    moments = np.exp(np.log(mass) + np.where(ORDERS > 0, ORDERS * np.log(start), 0.0) + ratios)
    return np.where(np.less_equal(index, ORDERS) & np.isinf(span), math.inf, moments)


def _measured_from(origin: np.ndarray, moments: np.ndarray) -> np.ndarray:
    mass, first, second = moments
    moved = [mass, first - origin * mass, second - origin * (2 * first - origin * mass)]
    return np.where(np.isinf(moments), moments, moved)


def combined(
    median: np.ndarray, below: np.ndarray, above: np.ndarray, unit: np.ndarray | float
) -> Moments:
    """From the moments of the distance to each side of the median, in `unit`s."""
    total = below[0] + above[0]
    offset, square = (above[1] - below[1]) / total, (above[2] + below[2]) / total
    spread = np.where(np.isinf(offset), math.inf, np.maximum(square - offset * offset, 0.0))
    return Moments(median + offset * unit, spread, unit)


@np.errstate(all="ignore")
def integrated(
    quantiles: Quantiles, indices: np.ndarray, ends: np.ndarray, deepest: tuple[float, float]
) -> Moments:
    """Integrates the quantile over the logarithm of each tail, down to `2**-deepest`.

    From there to its end, a tail goes on as a power. `indices` and `ends` have a row for each side.
    """
    count = indices.shape[1]
    every = np.arange(count)
    median = quantiles(every[:, None], np.full((count, 1), 0.5), False)
    depths = [np.append(_DEPTHS[last > _DEPTHS], last) for last in deepest]
    reaches = [
        abs(quantiles(every[:, None], np.tile(2.0 ** -depths[side], (count, 1)), side > 0) - median)
        for side in (0, 1)
    ]
    sizes = np.hstack([reach * 2 ** (-at / 2) for reach, at in zip(reaches, depths, strict=True)])
    unit = np.max(sizes, axis=1, where=np.isfinite(sizes), initial=0.0)
    unit = np.where(unit > 0, unit, 1.0)
    nodes, fine, coarse = clenshaw_curtis()

    def one_side(side: int) -> np.ndarray:
        def rule(laws: np.ndarray, starts: np.ndarray, widths: np.ndarray) -> tuple:
            q = 2.0 ** -(starts + widths * nodes)
            x = quantiles(laws, q, side > 0)
            root, length = np.sqrt(q), widths * math.log(2)
            distance = abs(x - median[laws[:, 0]]) * root / unit[laws]
            noise = 2.0**-51 * abs(x) * root / unit[laws]
            terms = np.array([q, distance * root, distance * distance]) * length
            floors = np.array([q, noise * root, 2 * noise * distance]) * length
            return terms @ fine, abs(terms @ (fine - coarse)) - floors @ fine

        at, reach, sign = depths[side], reaches[side], 2 * side - 1
        is_finite = np.isfinite(reach)
        matters = at[:-1] < 64
        for order in 1, 2:  # a tail whose index is near 1 has its mean and its variance far apart
            most = np.max(reach * 2 ** (-at / order), axis=1, where=is_finite, initial=0.0)
            share = reach[:, 1:] * 2 ** (-at[:-1] / order) / most[:, None]
            matters = matters | (share**order > _NEGLIGIBLE)
        laws, panels = np.nonzero(is_finite[:, 1:] & matters)
        inner = _refined(rule, laws, at[panels], np.diff(at)[panels], count)

        last = np.maximum(is_finite.sum(axis=1) - 1, 0)
        # A power runs from 0, unless the law has been shifted far from there.
        distance, middle = reach[every, last], sign * median[:, 0]
        middle = np.where(abs(middle) < distance, middle, 0.0)
        start = distance + middle
        span = np.log(sign * (ends[side] - median[:, 0]) + middle) - np.log(start)
        tail = power_tail(start / unit, 2 ** -at[last], indices[side], span)
        return inner + _measured_from(middle / unit, tail)

    mean, spread, unit = combined(median[:, 0], one_side(0), one_side(1), unit)
    overflows = np.isinf(median[:, 0])
    return Moments(
        np.where(overflows, median[:, 0], mean), np.where(overflows, math.inf, spread), unit
    )


def _to_unit_stride(strides: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Neville's extrapolation of trapezoid sums in the squared stride, and its last step."""
    squares, before = strides**2, sums[..., 0]
    for gap in range(1, sums.shape[-1]):
        near, far, before = squares[:, :-gap], squares[:, gap:], sums[..., 0]
        sums = sums[..., :-1] + (sums[..., :-1] - sums[..., 1:]) * ((near - 1) / (far - near))
    return sums[..., 0], abs(sums[..., 0] - before)


@np.errstate(all="ignore")
def summed(
    log_masses: LogMasses, median: np.ndarray, ends: np.ndarray, index: np.ndarray
) -> Moments:
    """The moments of laws of counts with one mode.

    A long run of counts is summed as Romberg integrates, but to a stride of 1 in place of 0.
    Where `index` is finite, the tail goes on past the upper end as that power.
    """
    count, steps = len(median), np.arange(_STEPS + 1, dtype=np.uint64)
    edges = np.append(np.uint64(0), np.uint64(1) << np.arange(5, 64, dtype=np.uint64))
    strides = 2 ** np.arange(6)
    trapezoids = np.array([(steps % stride == 0) * float(stride) for stride in strides]).T
    trapezoids[[0, -1]] /= 2

    def one_side(side: int) -> np.ndarray:
        reach = abs(ends[side] - median).astype(np.uint64)

        def rule(laws: np.ndarray, starts: np.ndarray, widths: np.ndarray) -> tuple:
            stride = widths // np.uint64(_STEPS)
            offsets = starts + stride * steps
            k = median[laws] + (2 * side - 1) * np.minimum(offsets, reach[laws]).astype(np.int64)
            masses = np.where(offsets <= reach[laws], np.exp(log_masses(laws, k)), 0.0)
            terms = masses * offsets.astype(float) ** ORDERS[..., None]
            length = stride.astype(float)
            sums, error_estimates = _to_unit_stride(length * strides, terms @ trapezoids * length)
            is_cut = (offsets[:, -1] > reach[laws[:, 0]]) & (stride[:, 0] > 1)
            return sums, np.where(
                is_cut, abs(sums) * _STEPS, error_estimates - 2.0**-44 * abs(sums)
            )

        laws, panels = np.nonzero(edges[:-1] <= reach[:, None])
        return _refined(rule, laws, edges[panels], np.diff(edges)[panels], count)

    below, above = one_side(0), one_side(1)
    if np.isfinite(index).any():
        last = np.exp(log_masses(np.arange(count)[:, None], ends[1][:, None]))[:, 0] * ends[1]
        beyond = _measured_from(median, power_tail(ends[1], last / index, index))
        above += np.where(np.isfinite(index), beyond, 0.0)
    return combined(median, below, above, np.ones(count))


def steady_index(earlier: float, later: float, drift: float, noise: float) -> float:
    """Return a tail's index from two successive estimates, or `inf` if the tail is no power.

    A power gives estimates that agree to the fraction `drift`, while a lighter tail's keep growing.
    An estimate that cannot be told from an integer is rounded to it, because the moment of that
    order diverges at the integer and is finite just above. `noise` is an estimate's least error.
    """
    if not (0 < later < math.inf and abs(later - earlier) < drift * later):
        return math.inf
    is_whole = abs(later - round(later)) <= 2 * abs(later - earlier) + noise
    return float(round(later) if is_whole and later > 0.5 else later)


def tail_index(x: np.ndarray, halvings: float) -> float:
    """The power that a tail falls as, from four quantiles that are each `halvings` further out.

    It is infinite unless they show a steady power, and whole if they cannot tell it from that.
    """
    with np.errstate(all="ignore"):
        earlier, later = halvings / np.diff(np.log2(abs(np.diff(x))))
    if np.isinf(x[-1]):
        return 0.5  # any power that overflows so soon has no mean
    return steady_index(earlier, later, _QUANTILE_DRIFT, _QUANTILE_NOISE)
