"""A function on lanes, applied to a NumPy array: unlike NumPy's own, the same on every CPU."""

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
    """`function` must be one of this package's, since the kernel is cached under its name."""
    given = tuple(ArrayOperand(p, FLOAT64) if isinstance(p, np.ndarray) else p for p in params)
    return Plan(Lanewise(function, width), given).evaluate(
        ArrayOperand(np.asarray(x), FLOAT64), threads=1
    )


def rounded_inside(x: np.ndarray, low: Any, high: Any) -> np.ndarray:
    """What `dtype=float32` makes of draws that were not computed in a kernel."""
    return lanewise(to_float32, x, low, high)
