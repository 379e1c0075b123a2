"""The moments of a heavy tail from its own density, since a table ends before they converge."""

import math
from collections.abc import Callable

import numpy as np

from .base.integration import ORDERS, clenshaw_curtis, log_power_integrals, steady_index

LogDensity = Callable[[np.ndarray], np.ndarray]

_FARTHEST = 1e150  # users' formulas square their argument
_LEAST_LOG = -690.0  # below it, a density that was not given as a logarithm loses its digits
_DENSITY_DRIFT, _DENSITY_NOISE = 1e-3, 1e-9


def between_counts(log_mass: LogDensity) -> LogDensity:
    """The density whose integral stands for the sum, far out where neighbours are alike."""

    def log_density(x: np.ndarray) -> np.ndarray:
        below = np.floor(x)
        left, right = log_mass(below), log_mass(below + 1)
        return np.where(abs(x) < 2.0**50, left + (right - left) * (x - below), math.nan)

    return log_density


@np.errstate(all="ignore")
def integrated_tail(log_density: LogDensity, start: float, end: float, unit: float) -> np.ndarray:
    """Moments 0, 1 and 2 of a distance from `start` to `end`, in `unit`s; NaN if it cannot tell.

    Where the formula gives out before the end, a steady power goes on as that power.
    """
    from .._fitting.density import OVERFLOW_STARTS

    first, last = math.log(start), math.log(min(end, max(_FARTHEST, start * 2**40)))
    edges = np.linspace(first, last, math.ceil((last - first) / math.log(2)) + 1)
    logs = np.empty(0)
    for block in np.split(edges, range(4, edges.size, 16)):  # far points may be slow
        logs = np.append(logs, log_density(np.exp(block) * (1 - 2.0**-44)))
        if not (logs > _LEAST_LOG).all():
            break
    count = int(np.append(logs > _LEAST_LOG, False).argmin())
    has_ended = count < logs.size and logs[count] == -math.inf
    is_cut = has_ended and edges[count] < math.log(OVERFLOW_STARTS)
    if count < 1 or edges.size < 2:
        return np.full(len(ORDERS), math.nan)

    step = edges[1] - edges[0]
    if is_cut:  # the last panel ends where the mass does
        inside = edges[count - 1]
        for _ in range(8):
            t = np.linspace(inside, edges[count], 33)
            lost = int(np.append(np.isfinite(log_density(np.exp(t[1:-1]))), False).argmin())
            inside, edges[count] = t[lost : lost + 2]
    edges = edges[: count + is_cut]
    nodes, weights, _ = clenshaw_curtis()
    t = edges[:-1, None] + np.diff(edges)[:, None] * nodes.clip(1e-11, 1 - 1e-11)
    log_masses = log_density(np.exp(t).ravel()).reshape(t.shape) + t
    terms = np.exp(log_masses + ORDERS[..., None] * (t - math.log(unit)))
    moments = terms @ weights @ np.diff(edges)
    if is_cut or count < 4 or edges[-1] >= math.log(end):
        return moments

    earlier, later = -np.diff(logs[count - 3 : count]) / step - 1
    index = steady_index(earlier, later, _DENSITY_DRIFT, _DENSITY_NOISE)
    if math.isinf(index):
        return moments
    span, reached = math.log(end) - edges[-1], edges[-1] - math.log(unit)
    log_factors = logs[count - 1] + edges[-1] + ORDERS * reached
    return moments + np.exp(log_factors + log_power_integrals(index, span))[:, 0]
