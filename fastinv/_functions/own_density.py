"""The logarithm of a user's density or masses, with NaN wherever the table must answer."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from .._fitting.breakdown import Breakdown, without
from .._fitting.callables import Vectorized
from .._fitting.lattice import CostCheck
from .._fitting.pmf_cost import is_cheap_at

# From points of the support, and the stretch that the table covers.
LogFunction = Callable[[np.ndarray, tuple[float, float]], np.ndarray]


def _where_safe(
    logarithm: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    reach: tuple[float, float],
    is_cheap: CostCheck | None,
) -> np.ndarray:
    """Far beyond its mass a formula may overflow, or take for ever over a factorial."""
    is_far = (x < reach[0]) | (x > reach[1])
    wanted = np.ones(x.shape, bool)
    if is_cheap and is_far.any() and not is_cheap(x[is_far][abs(x[is_far]).argmax()], reach):
        wanted = ~is_far | (abs(x) < 2**12)
    result = np.full(x.shape, math.nan)
    with np.errstate(all="ignore"):
        result[wanted] = logarithm(x[wanted])
    return np.where(is_far & (result == math.inf) & (abs(x) > 1), math.nan, result)


def logarithm_of(function: Vectorized, kind: str, breakdowns: tuple[Breakdown, ...]) -> LogFunction:
    """`kind` is "pdf", "logpdf" or "pmf"."""

    def logarithm(x: np.ndarray) -> np.ndarray:
        values = without(function, breakdowns, math.nan)(x)
        return values if kind == "logpdf" else np.log(values)

    is_cheap = partial(is_cheap_at, function) if kind == "pmf" else None
    return lambda x, reach: _where_safe(logarithm, x, reach, is_cheap)


def of_scipy(dist: object) -> LogFunction:
    from .._scipy.objects import source_of

    def log_function(x: np.ndarray, reach: tuple[float, float]) -> np.ndarray:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            source = source_of(dist)  # anew, as each has a deadline
            if not source.has_own_density or source.listed is not None or source.shift % 1:
                return np.full(x.shape, math.nan)
            if source.discrete and source.formulas:  # to learn what kind of argument they take
                source.density(np.full(2, reach[0] - source.shift))
            reach = reach[0] - source.shift, reach[1] - source.shift
            return _where_safe(source.log_density, x - source.shift, reach, source.is_cheap)

    return log_function
