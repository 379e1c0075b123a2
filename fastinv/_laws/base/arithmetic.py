"""The operators that shift and scale a distribution."""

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
    affine = imported("_laws.affine")
    return affine.transformed(dist, affine.AffineMap(scale, shift, divisor))


def _operand(name: str, given: object) -> float:
    if isinstance(given, Arithmetic):
        raise TypeError(
            "two distributions cannot be combined by arithmetic: the law of the result depends on "
            "how they are related, and has no quantile in closed form; combine their samples, or "
            "use Mixture to draw from one or the other"
        )
    if np.ndim(given):  # type: ignore[arg-type]
        raise TypeError(f"{name} must be a single real number, got {checks.short_repr(given)}")
    number = checks.scalar(name, given, checks.FINITE)
    whole = given[()] if isinstance(given, np.ndarray) else given
    return int(whole) if isinstance(whole, numbers.Integral) and float(whole) == number else number


def _factor(name: str, given: object) -> float:
    if (number := _operand(name, given)) == 0:
        raise ValueError(f"{name} must not be 0, got {checks.short_repr(given)}")
    return number


class Arithmetic:
    """`a * dist + b` and the like, for real and finite `a` and `b`."""

    __array_ufunc__ = None  # so that `numpy_scalar * dist` comes here

    def __add__(self, shift: SupportsFloat) -> Distribution:
        return _transformed(self, shift=_operand("shift", shift))

    def __sub__(self, shift: SupportsFloat) -> Distribution:
        return _transformed(self, shift=-_operand("shift", shift))

    def __rsub__(self, shift: SupportsFloat) -> Distribution:
        return _transformed(self, -1, _operand("shift", shift))

    def __mul__(self, scale: SupportsFloat) -> Distribution:
        return _transformed(self, _factor("scale", scale))

    def __truediv__(self, divisor: SupportsFloat) -> Distribution:
        return _transformed(self, divisor=_factor("divisor", divisor))

    def __neg__(self) -> Distribution:
        return _transformed(self, -1)

    __radd__ = __add__
    __rmul__ = __mul__
