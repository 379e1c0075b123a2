"""Bisection over all int64s or all doubles, for laws whose steps must be found exactly.

Doubles are bisected by *rank*, their position among all doubles. So a search ends on the exact
double within 64 steps, whatever the scale. Mixtures use this for their quantile, and shifted or
scaled laws to undo their map. All of these functions are traced formulas: they run at compile time
on *lanes*, which are SIMD vector values, and emit instructions.
"""

import math
from collections.abc import Callable

from .._checks import INT64_MAX, INT64_MIN
from .._compiler.lanes import F64, I64, Lanes, clamp, floor, where
from .._tables.cumulative import first_true


def _mirror_negatives(bits: Lanes) -> Lanes:
    """Convert between sign-and-magnitude and two's complement, in either direction."""
    return where(bits < 0, INT64_MIN - bits, bits)


def rank_of(x: Lanes) -> Lanes:
    """Return an int64 that rises by 1 from each value to the next. Both zeros have rank 0."""
    return _mirror_negatives(x.view(I64)) if x.is_float else x


def of_rank(rank: Lanes, integer: bool) -> Lanes:
    """Return the int64 or the double that has this rank."""
    return rank if integer else _mirror_negatives(rank).view(F64)


def first_value(holds: Callable[[Lanes], Lanes], low: Lanes, high: Lanes) -> Lanes:
    """Return the least value from `low` to `high` at which `holds` is true, or else `high`.

    `holds` must be false up to some value, and true from there on.
    """
    integer = not low.is_float
    rank = first_true(lambda rank: holds(of_rank(rank, integer)), rank_of(low), rank_of(high))
    return of_rank(rank, integer)


def floor_to_count(x: Lanes) -> Lanes:
    """Round down to an int64, saturating at both limits. NaN gives the least int64."""
    # 2**63 is one past the greatest int64, so the clamp stops at the double before it.
    inside = clamp(floor(x), -(2.0**63), math.nextafter(2.0**63, 0)).to(I64)
    return where(x >= 2.0**63, INT64_MAX, inside)
