"""What a kernel computes for each element."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiler.control import where_rare
from .._compiler.lanes import Lanes, constant
from .._stream.bits import Domain

INT64, FLOAT64 = np.dtype(np.int64), np.dtype(np.float64)


@dataclass(frozen=True)
class Formula:
    """One element from `x` and the parameters; `x` is a `Slot` when drawing.

    Kernels are specialized on formulas and cached under their `repr`.
    """

    @property
    def width(self) -> int:
        return 16

    @property
    def dtype(self) -> np.dtype:
        return FLOAT64

    @property
    def domains(self) -> tuple[Domain, ...]:
        """Those whose words it reads."""
        return (Domain.INVERSION,)

    @property
    def is_light(self) -> bool:
        """Whether `exact` is a few steps on the word alone, best done as the words are made."""
        return False

    def reads(self, domain: Domain, *params: Any) -> Lanes:
        """Whether it needs that domain's words with these scalar parameters."""
        return constant(True)

    def quick(self, x: Any, *params: Any) -> tuple[Lanes, Lanes | None]:
        """The result on full lanes, and a mask of those (if any) that `exact` must redo."""
        return self.exact(x, *params), None

    def exact(self, x: Any, *params: Any) -> Lanes:
        raise NotImplementedError

    def prefetch(self, x: Any, *params: Any) -> None:
        """Ask for the memory that `exact` is about to read for this one lane."""

    def single(self, x: Any, *params: Any) -> Lanes:
        """The result on one lane."""
        value, needs_fallback = self.quick(x, *params)
        if needs_fallback is None:
            return value
        return where_rare(value, needs_fallback, lambda: self.exact(x, *params))
