"""Helpers for families with a location and a scale, and `LocationScaleLaw`.

The standard variable `z = (x - loc) / scale` may overflow or underflow where `x` itself is an
ordinary number. The functions here apply a scale, or take it out, without forming such a `z`. Most
use the plain formula, and redo the few lanes where it fails. The families in `_laws/families`
call them from their traced formulas, and describe their supports with `half_line` and `whole_line`.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). `where_rare` is a `where` that computes its last argument only if some lane
needs it. `either(mask, general, usual)` runs `general` if any lane is set, and otherwise `usual`.
`Moments` holds the mean, and the variance as `spread * unit**2`.
"""

import math
from typing import ClassVar, TypeAlias

import numpy as np

from ..._checks import FINITE, NON_NEGATIVE
from ..._compiler.control import either, where_rare
from ..._compiler.lanes import Lanes, fma, where
from ..._compiler.passes import long_chain, split_loop_if_long
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import SMALLEST_NORMAL, exp, log
from ..._math.simd.probability import Probability
from ..._stream.bits import StreamUniform


def may_be_tiny(p: Probability) -> bool:
    """Return whether a tail of `p` can be below 2**-53, as that of the stream's uniform cannot.

    The answer is known at compile time, so draws do not pay for tails that they cannot reach.
    """
    return not isinstance(p, StreamUniform)


def scaled_exp(x: Lanes, scale: Lanes) -> Lanes:
    """Return `exp(x) * scale`, even if `exp(x)` alone overflows or underflows.

    Far out, `scale` is multiplied four times by `exp(x / 4)`. The partial products run from `scale`
    to the result, and so are in range whenever both of those are.
    """
    # This and `long_chain` are hints for the compiler's loop fission, and change no value.
    x = split_loop_if_long(x)
    # Near 707 `exp` leaves the normal range. It makes this same test, so LLVM keeps only one.
    is_far = abs(x) > 707

    def by_fourth_roots() -> Lanes:
        root = exp(where(is_far, x / 4, x))
        return where(is_far, root * scale * root * root * root, root * scale)

    return long_chain(either(is_far, by_fourth_roots, lambda: exp(x) * scale))


def log_ratio(x: Lanes, scale: Lanes) -> Lanes:
    """Return `log(x / scale)`, even if the ratio overflows or underflows."""
    ratio = x / scale
    is_far = (ratio < SMALLEST_NORMAL) | (ratio == math.inf)
    return where_rare(log(ratio), is_far, lambda: log(x) - log(scale))


def log_distance(x: Lanes, loc: Lanes, scale: Lanes) -> Lanes:
    """Return `log(abs(x - loc) / scale)`, even if the difference or the ratio overflows."""
    offset = abs(x - loc)
    far = log(abs(x / 2 - loc / 2)) + math.log(2)
    return where(offset == math.inf, far, log(offset)) - log(scale)


def log_power(log_x: Lanes, power: Lanes) -> Lanes:
    """Return `log(x ** power)` from `log(x)`, taking `0 ** 0` as 1."""
    return where(power == 0, 0.0, power * log_x)


def standardized(x: Lanes, loc: Lanes, scale: Lanes) -> Lanes:
    """Return `(x - loc) / scale`, even if the difference overflows."""
    offset = x - loc
    return where_rare(
        offset / scale, abs(offset) == math.inf, lambda: (x / 2 - loc / 2) / scale * 2
    )


# `support` runs on lanes in kernels, and on arrays and numbers in Python.
Operand: TypeAlias = Lanes | np.ndarray | float
Ends: TypeAlias = tuple[Operand, Operand]

LOCATION_AND_SCALE = {"loc": FINITE, "scale": NON_NEGATIVE}


def half_line(scale: Operand) -> Ends:
    """Return the support from 0 to infinity, or the single point 0 if `scale` is 0."""
    return 0.0, where(scale == 0, 0.0, math.inf)


def whole_line(loc: Operand, scale: Operand) -> Ends:
    """Return the whole line as a support, or the single point `loc` if `scale` is 0."""
    return where(scale == 0, loc, -math.inf), where(scale == 0, loc, math.inf)


class LocationScaleLaw(Law):
    """The law of `loc + scale * Z`. A subclass describes the standard Z, on the whole line."""

    standard_moments: ClassVar[tuple[float, float]]  # the mean and the variance

    def standard_log_density(self, z: Lanes) -> Lanes:
        raise NotImplementedError

    def standard_quantile(self, p: Probability) -> Lanes:
        raise NotImplementedError

    def standard_probability(self, z: Lanes) -> Probability:
        raise NotImplementedError

    def quantile(self, p: Probability, loc: Lanes, scale: Lanes) -> Lanes:
        return fma(self.standard_quantile(p), scale, loc)

    def probability(self, x: Lanes, loc: Lanes, scale: Lanes) -> Probability:
        return self.standard_probability(standardized(x, loc, scale))

    def log_density(self, x: Lanes, loc: Lanes, scale: Lanes) -> Lanes:
        return self.standard_log_density(standardized(x, loc, scale)) - log(scale)

    def moments(self, loc: np.ndarray, scale: np.ndarray) -> Moments:
        mean, variance = self.standard_moments
        return Moments(loc + scale * mean, variance, scale)

    def support(self, loc: Operand, scale: Operand) -> Ends:
        return whole_line(loc, scale)
