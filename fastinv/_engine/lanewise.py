"""Applying a function of `Lanes`, such as `exp` from `_math.simd`, to a NumPy array.

NumPy's own elementary functions give results that differ between CPUs. Python code whose bits must
be the same everywhere uses this instead. `Lanes` are SIMD vector values (see `formula.py`).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiler.lanes import F64, Lanes
from .formula import Formula
from .law import to_float32
from .plan import FLOAT64, ArrayOperand, Plan


@dataclass(frozen=True)
class Lanewise(Formula):
    """The formula `function(x, *params)`, as float64, computed on `lanes` elements at once."""

    function: Callable[..., Lanes]
    lanes: int = 16

    def __repr__(self) -> str:
        return f"Lanewise({self.function.__module__}.{self.function.__qualname__}, {self.lanes})"

    @property
    def width(self) -> int:
        return self.lanes

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        return self.function(x, *params).to(F64)


def lanewise(function: Callable[..., Lanes], x: Any, *params: Any, width: int = 16) -> np.ndarray:
    """Return `function(x, *params)` as a float64 array, with NumPy's broadcasting.

    `function` must be defined in this package, since its kernel is cached under its name.
    """
    given = tuple(ArrayOperand(p, FLOAT64) if isinstance(p, np.ndarray) else p for p in params)
    return Plan(Lanewise(function, width), given).evaluate(
        ArrayOperand(np.asarray(x), FLOAT64), threads=1
    )


def rounded_inside(x: np.ndarray, low: Any, high: Any) -> np.ndarray:
    """Round `x` to float32 values inside `[low, high]`, and return them as float64.

    This gives draws that no kernel computed the same rounding that `dtype=float32` gives in one.
    """
    return lanewise(to_float32, x, low, high)
