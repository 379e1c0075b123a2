"""`Formula`, which says what a kernel computes for each element.

A formula's methods are traced: they run once, at compile time, on `Lanes` (SIMD vector values), and
each operation emits an LLVM instruction. `kernels` puts the loops around them, and `law` has the
formulas that distributions use.

A *domain* is one of a stream's independent sequences of random words (`_stream/bits.py`), and a
*tile* is the 512 elements that a kernel handles at once. `where_rare(value, mask, f)` is `value`,
or `f()` where the mask is set, and runs `f` only if it is needed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiler.control import where_rare
from .._compiler.lanes import Lanes, constant
from .._stream.bits import Domain

INT64, FLOAT64 = np.dtype(np.int64), np.dtype(np.float64)


@dataclass(frozen=True)
class Formula:
    """A rule that computes one element from `x` and the parameters.

    When drawing, `x` is a `Slot`, which holds a position in the stream and that position's random
    words. Otherwise it is a number, such as the `u` of `ppf(u)`.

    A subclass defines `exact`, which is called on any number of lanes. If that is too slow or
    cannot be vectorized, the subclass also defines `quick`, and `exact` then gets one lane at a
    time.

    Kernels are specialized on formulas and cached under their `repr`, so everything that changes
    the compiled code must be a field of the dataclass.
    """

    @property
    def width(self) -> int:
        """The number of lanes that are computed at once; 1 gives a scalar loop.

        The default is a heuristic. It spans several hardware vectors, so that the core has
        independent instructions to overlap. No result depends on it.
        """
        return 16

    @property
    def dtype(self) -> np.dtype:
        """The dtype of the results."""
        return FLOAT64

    @property
    def domains(self) -> tuple[Domain, ...]:
        """The domains that it reads, each an independent sequence of random words."""
        return (Domain.INVERSION,)

    @property
    def is_light(self) -> bool:
        """Whether `exact` is only a few instructions on one domain's word.

        The kernel then applies it to the words as they are generated, and skips the tile's buffer.
        """
        return False

    def reads(self, domain: Domain, *params: Any) -> Lanes:
        """Return whether the domain's words are needed with these scalar parameters."""
        return constant(True)

    def quick(self, x: Any, *params: Any) -> tuple[Lanes, Lanes | None]:
        """Return the result on all lanes, and a mask of those that `exact` must redo, or None."""
        return self.exact(x, *params), None

    def exact(self, x: Any, *params: Any) -> Lanes:
        """Return the result, which must be right for every input."""
        raise NotImplementedError

    def prefetch(self, x: Any, *params: Any) -> None:
        """Prefetch the memory that `exact` is about to read for this one lane."""

    def single(self, x: Any, *params: Any) -> Lanes:
        """Return the result on one lane, from `quick` unless that needs the fallback."""
        value, needs_fallback = self.quick(x, *params)
        if needs_fallback is None:
            return value
        return where_rare(value, needs_fallback, lambda: self.exact(x, *params))
