"""Integrate the moments of a heavy tail from the user's own density.

A fitted table ends where the remaining mass is negligible, but a heavy tail's mean or variance may
lie mostly beyond that. `from_function.Fitted` calls `integrated_tail` for that part. Densities here
are functions of the distance from an origin near the median.

A tail has the *index* `a` if its probability falls as `x**-a`. `steady_index` gives that from two
estimates, or `inf` if they show no steady power. A *panel* is an interval that gets one quadrature
rule. `base/integration.py` has these helpers.
"""

import math
from collections.abc import Callable

import numpy as np

from .base.integration import ORDERS, clenshaw_curtis, log_power_integrals, steady_index

LogDensity = Callable[[np.ndarray], np.ndarray]

_FARTHEST = 1e150  # Formulas often square their argument, which overflows beyond 1e154.
_LEAST_LOG = -690.0  # Below this, about 1e-300, a density is about to lose digits to underflow.
# These heuristic tolerances for `steady_index` are tighter than those for quantiles. A formula is
# more exact than a table, and far out a wide lognormal's slope drifts by only 0.2% in an octave.
_DENSITY_DRIFT, _DENSITY_NOISE = 1e-3, 1e-9


def between_counts(log_mass: LogDensity) -> LogDensity:
    """Return a log-density that interpolates a log-mass function linearly.

    Far out, neighbouring masses are alike, so its integral approximates their sum. It is NaN from
    2**50 on, where doubles soon cannot tell neighbours apart.
    """

    def log_density(x: np.ndarray) -> np.ndarray:
        below = np.floor(x)
        left, right = log_mass(below), log_mass(below + 1)
        return np.where(abs(x) < 2.0**50, left + (right - left) * (x - below), math.nan)

    return log_density


@np.errstate(all="ignore")
def integrated_tail(log_density: LogDensity, start: float, end: float, unit: float) -> np.ndarray:
    """Return moments 0, 1 and 2 of the distance over `[start, end]`, in `unit`s.

    The integral is over the logarithm of the distance, with a Clenshaw-Curtis rule on panels of
    about an octave. It stops where the density underflows or fails, or at about `_FARTHEST`. If the
    density is a steady power there, the rest is added in closed form, and may be infinite. The
    result is NaN if the density is not usable even at `start`.
    """
    from .._fitting.density import OVERFLOW_STARTS

    # A tail that starts near `_FARTHEST` still gets 40 octaves, a heuristic, to show its slope.
    first, last = math.log(start), math.log(min(end, max(_FARTHEST, start * 2**40)))
    edges = np.linspace(first, last, math.ceil((last - first) / math.log(2)) + 1)
    logs = np.empty(0)
    # Far points may be slow, so edges are tried a few at a time. Each is moved slightly inwards, so
    # that rounding cannot put the last one beyond `end`: 2**-44 is the rounding of a logarithm of
    # 512 to 1024. The sizes of the blocks are heuristics.
    for block in np.split(edges, range(4, edges.size, 16)):
        logs = np.append(logs, log_density(np.exp(block) * (1 - 2.0**-44)))
        if not (logs > _LEAST_LOG).all():
            break
    count = int(np.append(logs > _LEAST_LOG, False).argmin())  # the usable edges
    # A drop to 0 is the true end of the mass, unless it is so far out that overflow explains it.
    drops_to_zero = count < logs.size and logs[count] == -math.inf
    stops_early = drops_to_zero and edges[count] < math.log(OVERFLOW_STARTS)
    if count < 1 or edges.size < 2:
        return np.full(len(ORDERS), math.nan)

    step = edges[1] - edges[0]
    if stops_early:
        # Eight searches among 32 parts move the last edge to that end, within 2**-40 of a panel.
        inside = edges[count - 1]
        for _ in range(8):
            t = np.linspace(inside, edges[count], 33)
            first_zero = int(np.append(np.isfinite(log_density(np.exp(t[1:-1]))), False).argmin())
            inside, edges[count] = t[first_zero : first_zero + 2]
    edges = edges[: count + stops_early]
    nodes, weights, _ = clenshaw_curtis()
    # The nodes stay just inside each panel, since the density may jump at the last edge. That edge
    # is known to 2**-40, or 1e-12, of a panel, and the margin is ten times as much.
    t = edges[:-1, None] + np.diff(edges)[:, None] * nodes.clip(1e-11, 1 - 1e-11)
    log_masses = log_density(np.exp(t).ravel()).reshape(t.shape) + t
    terms = np.exp(log_masses + ORDERS[..., None] * (t - math.log(unit)))
    moments = terms @ weights @ np.diff(edges)
    # Nothing is added if the mass has ended, or if too few edges are usable to trust a slope.
    if stops_early or count < 4 or edges[-1] >= math.log(end):
        return moments

    # A tail of index a has a density whose slope is -(a + 1) on logarithmic axes.
    earlier, later = -np.diff(logs[count - 3 : count]) / step - 1
    index = steady_index(earlier, later, _DENSITY_DRIFT, _DENSITY_NOISE)
    if math.isinf(index):
        return moments
    span, log_distance = math.log(end) - edges[-1], edges[-1] - math.log(unit)
    log_factors = logs[count - 1] + edges[-1] + ORDERS * log_distance
    # The rest is each integrand at the last edge, times the integral of its power over `span`.
    return moments + np.exp(log_factors + log_power_integrals(index, span))[:, 0]
