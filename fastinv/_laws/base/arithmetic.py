"""The operators that shift and scale a distribution, such as `2 * dist + 1`.

`Arithmetic` is a base class of `Distribution`. It checks the number, and leaves the rest to
`_laws/affine.py`, which is imported at first use because it builds on `Distribution`.
"""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, SupportsFloat

import numpy as np

from ... import _checks as checks
from ..._lazy import imported

if TYPE_CHECKING:
    from .distribution import Distribution


def _transformed(
    dist: object, scale: float = 1, shift: float = 0, divisor: float = 1
) -> Distribution:
    """Return the distribution of `(scale * X + shift) / divisor`, where `X` follows `dist`."""
    affine = imported("_laws.affine")
    return affine.transformed(dist, affine.AffineMap(scale, shift, divisor))


def _operand(name: str, given: object) -> float:
    """Return the other operand as a finite number, or raise.

    An integer stays an int, so that shifting or scaling an integer law can give integers.
    """
    if isinstance(given, Arithmetic):
        raise TypeError(
            "two distributions cannot be combined by arithmetic: the law of the result depends on "
            "how they are related, and has no quantile in closed form; combine their samples, or "
            "use Mixture to draw from one or the other"
        )
    if np.ndim(given):  # type: ignore[arg-type]
        raise TypeError(f"{name} must be a single real number, got {checks.short_repr(given)}")
    number = checks.scalar(name, given, checks.FINITE)
    # `number` has rounded an integer beyond 2**53, so that is read again from `given`. It is used
    # only if it agrees with what was checked, as every ordinary integer does.
    whole = given[()] if isinstance(given, np.ndarray) else given
    return int(whole) if isinstance(whole, numbers.Integral) and float(whole) == number else number


def _factor(name: str, given: object) -> float:
    """Return `_operand(name, given)`, or raise if it is 0."""
    if (number := _operand(name, given)) == 0:
        raise ValueError(f"{name} must not be 0, got {checks.short_repr(given)}")
    return number


class Arithmetic:
    """The operators for `a * dist + b` and the like, where `a` and `b` are finite real numbers."""

    __array_ufunc__ = None  # This makes NumPy leave `numpy_scalar * dist` to `__rmul__`.

    def __add__(self, shift: SupportsFloat) -> Distribution:
        return _transformed(self, shift=_operand("shift", shift))

    def __sub__(self, shift: SupportsFloat) -> Distribution:
        return _transformed(self, shift=-_operand("shift", shift))

    def __rsub__(self, shift: SupportsFloat) -> Distribution:
        return _transformed(self, scale=-1, shift=_operand("shift", shift))

    def __mul__(self, scale: SupportsFloat) -> Distribution:
        return _transformed(self, scale=_factor("scale", scale))

    def __truediv__(self, divisor: SupportsFloat) -> Distribution:
        return _transformed(self, divisor=_factor("divisor", divisor))

    def __neg__(self) -> Distribution:
        return _transformed(self, scale=-1)

    __radd__ = __add__
    __rmul__ = __mul__
