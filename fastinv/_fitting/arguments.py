"""Checks of the arguments that the fits share: `tol`, `support`, the hints and a truncation.

The *hints* are the user's `center` and `breakpoints`, near which the search for mass looks closely.
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .doubles import Floats, Interval

# The least `tol` is about a thousand roundings of a probability, which leaves room for its parts.
TOLERANCE = _checks.Range(1e-13, 1e-2, "between 1e-13 and 0.01")
# Each breakpoint gets probes and cells of its own, so their number is limited.
MAX_BREAKPOINTS = 2**15


def checked_tol(tol: float) -> float:
    return _checks.scalar("tol", tol, TOLERANCE)


def checked_interval(name: str, value: ArrayLike, *, may_be_point: bool = False) -> Interval:
    """Return `value` as a pair `low < high`, whose ends may be infinite."""
    ends = _checks.within(name, value, _checks.NOT_NAN)
    if ends.shape != (2,):
        raise ValueError(f"{name} must be a pair (low, high), got {_checks.short_repr(value)}")
    low, high = map(float, ends)
    if not (low < high or (may_be_point and low == high and np.isfinite(low))):
        relation = "<=" if may_be_point else "<"
        raise ValueError(f"{name} must have low {relation} high, got {_checks.short_repr(value)}")
    return low, high


def checked_integer_ends(name: str, value: ArrayLike) -> tuple[Interval, list[int]]:
    """Return a range of integers as doubles, and the exact value of each end that was rounded.

    An end beyond 2**53 may not be a double. It is rounded inwards, and the caller must check that
    this leaves out no mass. An end that rounds to 2**63 or -2**63 is left there, unreported.
    """
    ends = list(checked_interval(name, value, may_be_point=True))
    # With `exact`, integers are not rounded to doubles.
    exact = _checks.real_array(name, value, exact=True).tolist()
    rounded = []
    for index, side in enumerate((-1, 1)):
        end = ends[index]
        if np.isfinite(end) and (exact[index] % 1 or abs(end) > 2.0**63):
            raise ValueError(
                f"{name} must be integers within int64, or inf, got {_checks.short_repr(value)}"
            )
        if end != exact[index] and abs(end) < 2.0**63:  # 2**63 stands for the end of int64.
            rounded.append(int(exact[index]))
            if side * end > side * exact[index]:
                ends[index] = float(np.nextafter(end, -side * np.inf))
    if ends[0] > ends[1]:
        raise ValueError(
            f"{name} must reach below 2**53 in magnitude, got {_checks.short_repr(value)}"
        )
    return (ends[0], ends[1]), rounded


def checked_points(name: str, value: ArrayLike, support: Interval) -> Floats:
    """Return `value` as a flat array of finite points of the support."""
    allowed = _checks.Range(
        max(support[0], -_checks.LARGEST),
        min(support[1], _checks.LARGEST),
        f"finite and inside the support {support}",
    )
    return _checks.within(name, value, allowed).astype(np.float64).ravel()


def checked_hints(
    breakpoints: ArrayLike, center: ArrayLike | None, support: Interval
) -> tuple[Floats, float | None]:
    """Return the breakpoints and the center as one array, and the center by itself."""
    hints = checked_points("breakpoints", breakpoints, support)
    if hints.size > MAX_BREAKPOINTS:
        raise ValueError(f"breakpoints must be at most {MAX_BREAKPOINTS} points, got {hints.size}")
    if center is None:
        return hints, None
    center = _checks.scalar("center", center, _checks.FINITE)
    return np.append(hints, checked_points("center", center, support)), center


def no_mass(bounds: Interval) -> ValueError:
    """Return the error for a truncation that leaves nothing."""
    return ValueError(
        f"the distribution has no mass between low={bounds[0]!r} and high={bounds[1]!r}"
    )


def narrowed(support: Interval, within: ArrayLike, *, lattice: bool = False) -> Interval:
    """Return the part of the support that lies `within` an interval, which may be one point.

    On a `lattice`, the ends are rounded inwards to integers.
    """
    bounds = checked_interval("(low, high)", within, may_be_point=True)
    low, high = max(support[0], bounds[0]), min(support[1], bounds[1])
    if lattice:
        # Adding 0.0 turns -0.0 into 0.0.
        low, high = float(np.ceil(low)) + 0.0, float(np.floor(high))
    if low > high:
        raise no_mass(bounds)
    return low, high
