"""Users' functions, made to take and return arrays of doubles."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import shown
from .doubles import Floats

_DOMAIN_ERRORS = ("math domain error", "expected a ")  # as `math` words them, by Python version
_CHEAP_INTEGERS = 2**12  # even a factorial is quick up to here


class Vectorized:
    """Calls a function on whole arrays if it takes them, and number by number if not.

    Where Python's arithmetic raises and NumPy's would not, the value is NaN.
    """

    def __init__(self, function: Callable[..., Any], name: str, *, integers: bool = False) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a function of one number, got {shown(function)}")
        self.function = function
        self.name = name
        self.integers = integers
        # Doubles come first even for a pmf: on int64, k**2 wraps silently and k**-2 raises.
        self.array_types: tuple[type, ...] = (np.float64, np.int64) if integers else (np.float64,)

    @property
    def takes_float_arrays(self) -> bool:
        return np.float64 in self.array_types

    def __call__(self, x: Floats) -> Floats:
        flat = np.ravel(x)
        if flat.size == 0:
            return np.empty(np.shape(x))
        with np.errstate(all="ignore"):
            values = self._at_once(flat)
            if values is None:
                numbers = map(int, flat.tolist()) if self.integers else flat.tolist()
                values = np.fromiter(map(self._at_number, numbers), np.float64, flat.size)
        return values.reshape(np.shape(x))

    def overflows_at(self, x: float) -> bool:
        """Whether NumPy flags an overflow inside the formula, which may still come out as 0."""
        try:
            with np.errstate(all="ignore", over="raise"):
                self.function(np.full(2, x) if self.array_types else np.float64(x))
        except FloatingPointError:
            return True
        except (ArithmeticError, ValueError):
            pass
        return False

    def _at_once(self, x: Floats) -> Floats | None:
        # An array of one element would pass for a number in a scalar-only function.
        padded = np.repeat(x, 2) if x.size == 1 else x
        for dtype in self.array_types:
            try:
                values = np.asarray(self.function(padded.astype(dtype)))
            except ArithmeticError:
                return None
            except Exception:  # a real fault is raised again by the call with a number
                values = np.empty(0)
            fits = values.shape == padded.shape and values.dtype.kind in "biuf"
            if fits and not (dtype is np.int64 and self._has_wrapped(padded, values)):
                return values[: x.size].astype(np.float64)
            self.array_types = tuple(kept for kept in self.array_types if kept is not dtype)
        return None

    def _has_wrapped(self, k: Floats, values: np.ndarray) -> bool:
        """Whether Python's integers give other values, as they do where int64 overflows."""
        cheap = np.flatnonzero(np.abs(k) <= _CHEAP_INTEGERS)
        for index in cheap[np.geomspace(1, cheap.size, 16).astype(int) - 1] if cheap.size else ():
            try:
                exact = self._at_number(int(k[index]))
            except Exception:  # it takes arrays only
                return False
            if math.isfinite(exact) and not math.isclose(exact, values[index], rel_tol=1e-9):
                return True
        return False

    def _at_number(self, x: float) -> float:
        try:
            value = self.function(x)
        except ArithmeticError:
            return math.nan
        except Exception as error:
            if isinstance(error, ValueError) and str(error).startswith(_DOMAIN_ERRORS):
                return math.nan
            error.add_note(f"raised by {self.name}({x!r}), which fastinv called")
            raise
        return value if type(value) is float else self._as_float(value, x)

    def _as_float(self, value: Any, x: float) -> float:
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if isinstance(value, complex):  # as from (-1.0) ** 0.5
            return value.real if value.imag == 0 else math.nan
        if isinstance(value, np.ndarray) or not hasattr(value, "__float__"):
            raise TypeError(f"{self.name} must return a real number, got {shown(value)} at x={x!r}")
        try:
            return float(value)
        except OverflowError:
            return math.nan
