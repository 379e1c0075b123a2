"""Compute means and variances numerically, for laws that have no formula for them.

- `integrated` integrates a quantile function (truncations, `from_ppf` and fitted families).
- `summed` sums a mass function (truncated counts).
- `weighted_moments` takes a finite list of values (`Discrete`).
- `tail_index`, `steady_index` and `power_tail` recognize and integrate a tail that is a power,
  which tells when a moment diverges.

Most of these work on many laws at once. They take each *side* of the median in turn, 0 for the
lower and 1 for the upper, and find moments 0, 1 and 2 of the distance from it, so that little
cancels. `combined` turns those into `Moments`. Distances are divided by a *unit* near the standard
deviation, so that their squares neither overflow nor underflow.

A *tail* q is the probability beyond a point, and its *depth* is `-log2(q)`. A tail has the *index*
a if q falls as `x**-a`; moments of order a and above then diverge. A lighter tail has the index
`inf`. A *panel* is an interval to which one quadrature rule is applied.

`Moments` holds the mean, and the variance as `spread * unit**2`.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..._engine.law import Moments

# These two take a column of laws, each given by its number, and a row of points for each law.
Quantiles = Callable[[np.ndarray, np.ndarray, bool], np.ndarray]  # (laws, tails, is_upper)
LogMasses = Callable[[np.ndarray, np.ndarray], np.ndarray]  # (laws, counts)
# A rule takes columns of the panels' laws, starts and widths. It returns the panels' contributions
# to the moments and their error estimates, both by order and panel.
_Rule = Callable[[np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

ORDERS = np.arange(3)[:, None]
# The first panels have their edges at these depths, from the median to the least normal doubles.
_DEPTHS = np.array([1.0, 2, 4, 8, 16, 32, 64, 128, 256, 384, 512, 640, 768, 896, 1020])
_STEPS = 32  # A panel has this many steps, and so 33 points. `summed` relies on it being 2**5.
# A panel's error may be this fraction of its moment. It is a tenth of the documented 1e-12.
_TOLERANCE = 1e-13
_NEGLIGIBLE_FRACTION = 1e-18  # A deep panel with less of a moment is below rounding, and skipped.
_MOST_ROUNDS = 64  # That many halvings take any panel of int64 counts down to single steps.
# With more panels to split than the first number, plus the second for each law, the cause is taken
# to be noise, and refinement stops. Both are heuristics.
_MOST_PANELS, _MOST_PANELS_PER_LAW = 2**13, 64
# Panels that start at less than this depth are never skipped. It is a heuristic.
_ALWAYS_KEPT_DEPTH = 64
# These heuristic tolerances for `steady_index` allow for quantiles that come from a fitted table,
# or from so shallow a depth that the power is still settling.
_QUANTILE_DRIFT, _QUANTILE_NOISE = 0.02, 1e-6


def _refined(
    rule: _Rule, laws: np.ndarray, starts: np.ndarray, widths: np.ndarray, count: int
) -> np.ndarray:
    """Return moments 0, 1 and 2 of `count` laws, halving panels until each is accurate.

    `laws`, `starts` and `widths` describe the first panels. The result has the shape `(3, count)`.
    If a limit on the work is reached, the estimates so far are returned.
    """
    totals = np.zeros((len(ORDERS), count))

    def by_law(values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(laws, row, count) for row in values])

    for rounds_left in reversed(range(_MOST_ROUNDS)):
        if not laws.size:
            break
        values, error_estimates = rule(laws[:, None], starts[:, None], widths[:, None])
        must_split = (error_estimates > _TOLERANCE * (totals + by_law(values))[:, laws]).any(axis=0)
        most_panels = _MOST_PANELS + _MOST_PANELS_PER_LAW * count
        must_split &= rounds_left > 0 and must_split.sum() < most_panels
        totals += by_law(np.where(must_split, 0.0, values))
        halves = widths[must_split] / 2 if widths.dtype.kind == "f" else widths[must_split] // 2
        starts = np.r_[starts[must_split], starts[must_split] + halves]
        laws, widths = np.tile(laws[must_split], 2), np.tile(halves, 2)
    return totals


@cache
def clenshaw_curtis() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the 33 Clenshaw-Curtis nodes on [0, 1], their weights, and coarse weights.

    The coarse rule uses every other node, so the difference between the two estimates the error at
    no extra cost. See Clenshaw and Curtis, Numerische Mathematik 2 (1960).
    """

    def weights(steps: int) -> np.ndarray:
        # The weights are those that integrate each Chebyshev polynomial exactly.
        degrees = np.arange(steps + 1)
        integrals = np.zeros(steps + 1)
        integrals[::2] = 1 / (1 - degrees[::2] ** 2)
        return np.linalg.solve(np.cos(np.outer(degrees, degrees) * np.pi / steps), integrals)

    coarse = np.zeros(_STEPS + 1)
    coarse[::2] = weights(_STEPS // 2)
    return np.sin(np.linspace(0, np.pi / 2, _STEPS + 1)) ** 2, weights(_STEPS), coarse


def probabilities_of(weights: np.ndarray) -> np.ndarray:
    """Return the weights normalized along the last axis, even if their sum overflows."""
    scaled = np.ldexp(weights, -np.frexp(weights.max(axis=-1, keepdims=True))[1])
    return scaled / scaled.sum(axis=-1, keepdims=True)


def unit_for(x: np.ndarray, origin: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Return a power of two near the largest `abs(x - origin) * sqrt(probability)`.

    The maximum is along the last axis. Its square is the largest term of the second moment.
    """
    magnitudes = np.where(probabilities > 0, abs(x / 2 - origin / 2) * np.sqrt(probabilities), 0.0)
    # The floor, near the least normal double, gives a tiny unit to a law with no spread.
    return np.ldexp(1.0, np.frexp(np.maximum(magnitudes.max(axis=-1), 1e-308))[1] - 1)


@np.errstate(all="ignore")
def weighted_moments(x: np.ndarray, probabilities: np.ndarray) -> Moments:
    """Return the moments of the values `x`, with a row of `probabilities` for each law.

    This is the two-pass algorithm, measured from the likeliest value. Differences are halved so
    that they cannot overflow, and integers beyond 2**53 are subtracted exactly.
    """
    origin = x[probabilities.argmax(axis=-1, keepdims=True)]
    if x.dtype.kind != "f" and not -(2**53) <= x.min() <= x.max() <= 2**53:
        halves = ((x.astype(object) - origin.astype(object)) / 2).astype(float)
    else:
        halves = x.astype(float) / 2 - origin.astype(float) / 2
    infinite = (
        np.where((probabilities > 0) & np.isinf(x.astype(float)), x, 0).astype(float).sum(axis=-1)
    )
    halves = np.where((probabilities > 0) & np.isfinite(halves), halves, 0.0)
    unit = unit_for(halves, origin=np.zeros(1), probabilities=probabilities)
    y = halves / unit[..., None] * 2
    offset = (probabilities * y).sum(axis=-1)
    y -= offset[..., None]
    mean = (origin[..., 0].astype(float) / 2 + offset / 2 * unit) * 2
    spread = (probabilities * y * y).sum(axis=-1) + abs(infinite)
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
    """Return moments 0, 1 and 2 of a power tail that holds `mass`, with a row for each order.

    The density is proportional to `x**-(index + 1)` from `start` to `start * e**span`. An infinite
    `index` or an empty span puts all the mass at `start`.
    """
    logs = log_power_integrals(index, span)
    ratios = np.where(np.isfinite(index) & np.greater(span, 0), logs - logs[0], 0.0)
    moments = np.exp(np.log(mass) + np.where(ORDERS > 0, ORDERS * np.log(start), 0.0) + ratios)
    return np.where(np.less_equal(index, ORDERS) & np.isinf(span), math.inf, moments)


def _measured_from(origin: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Return moments 0, 1 and 2 about `origin`, from those about 0. Infinite ones stay so."""
    mass, first, second = moments
    moved = [mass, first - origin * mass, second - origin * (2 * first - origin * mass)]
    return np.where(np.isinf(moments), moments, moved)


def combined(
    median: np.ndarray, below: np.ndarray, above: np.ndarray, unit: np.ndarray | float
) -> Moments:
    """Return the mean and variance, from moments 0, 1 and 2 of the distance on each side.

    Distances are from `median`, in `unit`s. The masses need not sum to 1.
    """
    total = below[0] + above[0]
    offset, square = (above[1] - below[1]) / total, (above[2] + below[2]) / total
    spread = np.where(np.isinf(offset), math.inf, np.maximum(square - offset * offset, 0.0))
    return Moments(median + offset * unit, spread, unit)


@np.errstate(all="ignore")
def integrated(
    quantiles: Quantiles, indices: np.ndarray, ends: np.ndarray, deepest: tuple[float, float]
) -> Moments:
    """Return the moments of several laws, by adaptive quadrature of their quantiles.

    On each side, moment k is the integral of `abs(x(q) - median)**k` over the tail q. The variable
    of integration is the depth, which removes the singularity at q = 0. The quadrature stops at
    that side's depth in `deepest`, or earlier if the quantile overflows. From there to the end of
    the support, the tail continues as a power.

    `indices` has the tails' indices, and `ends` the ends of the support, both by side and law.
    """
    count = indices.shape[1]
    every = np.arange(count)
    median = quantiles(every[:, None], np.full((count, 1), 0.5), False)  # from below
    depths = [np.append(_DEPTHS[last > _DEPTHS], last) for last in deepest]
    # These are the distances from the median at the panels' edges, by side, law and edge.
    edge_distances = [
        abs(quantiles(every[:, None], np.tile(2.0 ** -depths[side], (count, 1)), side > 0) - median)
        for side in (0, 1)
    ]
    magnitudes = np.hstack(
        [
            distances * 2 ** (-edges / 2)
            for distances, edges in zip(edge_distances, depths, strict=True)
        ]
    )
    unit = np.max(magnitudes, axis=1, where=np.isfinite(magnitudes), initial=0.0)
    unit = np.where(unit > 0, unit, 1.0)
    nodes, fine, coarse = clenshaw_curtis()

    def one_side(side: int) -> np.ndarray:
        """Return moments 0, 1 and 2 of the distance on this side, with its power tail."""

        def rule(laws: np.ndarray, starts: np.ndarray, widths: np.ndarray) -> tuple:
            q = 2.0 ** -(starts + widths * nodes)
            x = quantiles(laws, q, side > 0)
            root, length = np.sqrt(q), widths * math.log(2)
            # Each distance is weighted by sqrt(q) before it is squared, to avoid overflow.
            distance = abs(x - median[laws[:, 0]]) * root / unit[laws]
            # Splitting cannot remove the rounding of x, so that is taken off the error estimate.
            # It is taken as `2**-51` of x, which is two to four ulps.
            noise = 2.0**-51 * abs(x) * root / unit[laws]
            terms = np.array([q, distance * root, distance * distance]) * length
            rounding = np.array([q, noise * root, 2 * noise * distance]) * length
            return terms @ fine, abs(terms @ (fine - coarse)) - rounding @ fine

        edges, distances, sign = depths[side], edge_distances[side], 2 * side - 1
        is_finite = np.isfinite(distances)
        # A very deep panel is kept only if it can add to the mean or the variance. Each is
        # judged separately, since a heavy tail can hold them at very different depths.
        matters = edges[:-1] < _ALWAYS_KEPT_DEPTH
        for order in 1, 2:
            most = np.max(distances * 2 ** (-edges / order), axis=1, where=is_finite, initial=0.0)
            fraction = distances[:, 1:] * 2 ** (-edges[:-1] / order) / most[:, None]
            matters = matters | (fraction**order > _NEGLIGIBLE_FRACTION)
        laws, panels = np.nonzero(is_finite[:, 1:] & matters)
        inner = _refined(rule, laws, edges[panels], np.diff(edges)[panels], count)

        last = np.maximum(is_finite.sum(axis=1) - 1, 0)
        # The power is one of the distance from 0, unless the median is further from 0 than the
        # tail is from the median. Then the law looks shifted, and the median is the origin.
        distance, middle = distances[every, last], sign * median[:, 0]
        middle = np.where(abs(middle) < distance, middle, 0.0)
        start = distance + middle
        span = np.log(sign * (ends[side] - median[:, 0]) + middle) - np.log(start)
        tail = power_tail(start / unit, 2 ** -edges[last], indices[side], span)
        return inner + _measured_from(middle / unit, tail)

    mean, spread, unit = combined(median[:, 0], one_side(0), one_side(1), unit)
    overflows = np.isinf(median[:, 0])
    return Moments(
        np.where(overflows, median[:, 0], mean), np.where(overflows, math.inf, spread), unit
    )


def _to_unit_stride(strides: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Extrapolate trapezoid sums to a stride of 1, and return them with an error estimate.

    By the Euler-Maclaurin formula, a sum's error is a series in its squared stride, so Neville's
    algorithm is applied in that. Strides run along the last axis. The estimate is the last
    correction.
    """
    squares, before = strides**2, sums[..., 0]
    for gap in range(1, sums.shape[-1]):
        near, far, before = squares[:, :-gap], squares[:, gap:], sums[..., 0]
        sums = sums[..., :-1] + (sums[..., :-1] - sums[..., 1:]) * ((near - 1) / (far - near))
    return sums[..., 0], abs(sums[..., 0] - before)


@np.errstate(all="ignore")
def summed(
    log_masses: LogMasses, median: np.ndarray, ends: np.ndarray, index: np.ndarray
) -> Moments:
    """Return the moments of several unimodal laws of counts, by adaptive summation.

    Each side is divided into panels that double in length away from the median. A long panel is
    sampled at 33 counts and summed as in Romberg integration, but extrapolated to a stride of 1
    instead of 0. A panel of 32 steps is summed exactly. The trapezoid rule gives half weight to a
    panel's ends, and the neighbouring panel supplies the other half.

    `ends` is the support by side and law. Where `index` is finite, the upper end is only the limit
    of int64, and the tail continues beyond it as that power.
    """
    count, steps = len(median), np.arange(_STEPS + 1, dtype=np.uint64)
    # The edges are 0, 32, 64, ..., 2**63 counts from the median. A panel's trapezoid sums take
    # every point, every other, and so on up to its two ends alone.
    edges = np.append(np.uint64(0), np.uint64(1) << np.arange(5, 64, dtype=np.uint64))
    strides = 2 ** np.arange(6)
    trapezoids = np.array([(steps % stride == 0) * float(stride) for stride in strides]).T
    trapezoids[[0, -1]] /= 2

    def one_side(side: int) -> np.ndarray:
        """Return moments 0, 1 and 2 of the distance on this side, up to its end."""
        to_end = abs(ends[side] - median).astype(np.uint64)

        def rule(laws: np.ndarray, starts: np.ndarray, widths: np.ndarray) -> tuple:
            stride = widths // np.uint64(_STEPS)
            offsets = starts + stride * steps
            k = median[laws] + (2 * side - 1) * np.minimum(offsets, to_end[laws]).astype(np.int64)
            masses = np.where(offsets <= to_end[laws], np.exp(log_masses(laws, k)), 0.0)
            terms = masses * offsets.astype(float) ** ORDERS[..., None]
            length = stride.astype(float)
            sums, error_estimates = _to_unit_stride(length * strides, terms @ trapezoids * length)
            # The masses jump to 0 at the end of the support, so a panel across it is split until it
            # is exact. Elsewhere, an error within the masses' own noise is forgiven. That noise is
            # taken as `2**-44` of the sum, which is a heuristic.
            straddles_end = (offsets[:, -1] > to_end[laws[:, 0]]) & (stride[:, 0] > 1)
            return sums, np.where(
                straddles_end, abs(sums) * _STEPS, error_estimates - 2.0**-44 * abs(sums)
            )

        laws, panels = np.nonzero(edges[:-1] <= to_end[:, None])
        return _refined(rule, laws, edges[panels], np.diff(edges)[panels], count)

    below, above = one_side(0), one_side(1)
    if np.isfinite(index).any():
        # A power tail beyond k holds about `k * pmf(k) / index`.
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
    # An estimate up to 1/2 would round to 0, which is no index.
    return float(round(later) if is_whole and later > 0.5 else later)


def tail_index(x: np.ndarray, halvings: float) -> float:
    """Return a tail's index from four quantiles, each `halvings` deeper than the one before.

    For a power, successive differences of x grow by the factor `2**(halvings / index)`, whatever
    the law's location. Four quantiles give two such estimates, which `steady_index` judges.
    """
    with np.errstate(all="ignore"):
        earlier, later = halvings / np.diff(np.log2(abs(np.diff(x))))
    if np.isinf(x[-1]):
        return 0.5  # A power that overflows so soon has no mean, and any index below 1 says so.
    return steady_index(earlier, later, _QUANTILE_DRIFT, _QUANTILE_NOISE)
