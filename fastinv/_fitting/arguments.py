"""Checks of the arguments that the fits share."""

from typing import Any

import numpy as np

from .. import _checks
from .doubles import Floats, Interval

TOLERANCE = _checks.Range(1e-13, 1e-2, "between 1e-13 and 0.01")


def checked_tol(tol: Any) -> float:
    return _checks.scalar("tol", tol, TOLERANCE)


def checked_interval(name: str, value: Any, *, may_be_point: bool = False) -> Interval:
    ends = _checks.within(name, value, _checks.NOT_NAN)
    if ends.shape != (2,):
        raise ValueError(f"{name} must be a pair (low, high), got {_checks.shown(value)}")
    low, high = map(float, ends)
    if not (low < high or (may_be_point and low == high and np.isfinite(low))):
        relation = "<=" if may_be_point else "<"
        raise ValueError(f"{name} must have low {relation} high, got {_checks.shown(value)}")
    return low, high


def checked_points(name: str, value: Any, support: Interval) -> Floats:
    allowed = _checks.Range(
        max(support[0], -_checks.LARGEST),
        min(support[1], _checks.LARGEST),
        f"finite and inside the support {support}",
    )
    return _checks.within(name, value, allowed).astype(np.float64).ravel()


def no_mass(bounds: Interval) -> ValueError:
    return ValueError(
        f"the distribution has no mass between low={bounds[0]!r} and high={bounds[1]!r}"
    )


def narrowed(support: Interval, within: Any, *, lattice: bool = False) -> Interval:
    """The part of the support that `within` keeps. It may be a single point."""
    bounds = checked_interval("(low, high)", within, may_be_point=True)
    low, high = max(support[0], bounds[0]), min(support[1], bounds[1])
    if lattice:
        low, high = float(np.ceil(low)) + 0.0, float(np.floor(high))
    if low > high:
        raise no_mass(bounds)
    return low, high
