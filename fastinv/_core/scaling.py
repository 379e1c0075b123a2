"""Applying a scale, or taking it out, where the standard variable is beyond a float64."""

import math

from .._compiler.control import either, patch
from .._compiler.lanes import Lanes, where
from .._compiler.passes import cut_if_long, long_chain
from .._simd.elementary import SMALLEST_NORMAL, exp, log
from .._simd.probability import Probability
from .._stream.bits import StreamUniform


def may_be_tiny(p: Probability) -> bool:
    """Known at compile time, so that draws do not pay for tails that they cannot reach."""
    return not isinstance(p, StreamUniform)


def scaled_exp(x: Lanes, scale: Lanes) -> Lanes:
    """`exp(x) * scale`, right wherever the product is in range."""
    x = cut_if_long(x)
    is_far = abs(x) > 707  # the test that `exp` makes, so LLVM keeps only one of the two

    def in_steps() -> Lanes:
        root = exp(where(is_far, x / 4, x))
        return where(is_far, root * scale * root * root * root, root * scale)

    return long_chain(either(is_far, in_steps, lambda: exp(x) * scale))


def log_ratio(x: Lanes, scale: Lanes) -> Lanes:
    """`log(x / scale)`."""
    ratio = x / scale
    is_far = (ratio < SMALLEST_NORMAL) | (ratio == math.inf)
    return patch(log(ratio), is_far, lambda: log(x) - log(scale))


def log_distance(x: Lanes, loc: Lanes, scale: Lanes) -> Lanes:
    """`log(abs(x - loc) / scale)`, even if the difference or the ratio overflows."""
    offset = abs(x - loc)
    far = log(abs(x / 2 - loc / 2)) + math.log(2)
    return where(offset == math.inf, far, log(offset)) - log(scale)


def log_power(log_x: Lanes, power: Lanes) -> Lanes:
    """`log(x ** power)`, where `0 ** 0` is 1."""
    return where(power == 0, 0.0, power * log_x)


def standardized(x: Lanes, loc: Lanes, scale: Lanes) -> Lanes:
    """`(x - loc) / scale`, even if the difference overflows."""
    offset = x - loc
    return patch(offset / scale, abs(offset) == math.inf, lambda: (x / 2 - loc / 2) / scale * 2)
