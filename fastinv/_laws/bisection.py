"""Bisection over every int64 or every double, for laws whose steps must be found exactly."""

import math
from collections.abc import Callable

from .._checks import INT64_MAX, INT64_MIN
from .._compiler.lanes import F64, I64, Lanes, clamp, floor, where
from .._tables.cumulative import first_true


def _mirror_negatives(bits: Lanes) -> Lanes:
    return where(bits < 0, INT64_MIN - bits, bits)


def rank_of(x: Lanes) -> Lanes:
    """An integer that rises by 1 from each value to the next."""
    return _mirror_negatives(x.view(I64)) if x.is_float else x


def of_rank(rank: Lanes, integer: bool) -> Lanes:
    return rank if integer else _mirror_negatives(rank).view(F64)


def first_value(holds: Callable[[Lanes], Lanes], low: Lanes, high: Lanes) -> Lanes:
    """The least value from `low` to `high` from which `holds` is true; `high` if there is none."""
    integer = not low.is_float
    rank = first_true(lambda rank: holds(of_rank(rank, integer)), rank_of(low), rank_of(high))
    return of_rank(rank, integer)


def floor_to_count(x: Lanes) -> Lanes:
    """Saturating; NaN gives the least."""
    inside = clamp(floor(x), -(2.0**63), math.nextafter(2.0**63, 0)).to(I64)
    return where(x >= 2.0**63, INT64_MAX, inside)
