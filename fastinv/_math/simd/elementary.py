"""log, exp and circular functions on lanes.

They use only IEEE operations and explicit FMA, so they vectorize and give the same bits on every
CPU, which libm does not. tests/math/test_elementary.py holds each to its error bound.
"""

import math
import struct
import sys
from collections.abc import Sequence
from typing import Any

from ..._compiler.control import either, where_rare
from ..._compiler.lanes import F64, I64, Lanes, clamp, fma, maximum, minimum, where
from ..._compiler.passes import long_chain, split_loop, split_loop_if_long
from . import coefficients

SMALLEST_NORMAL = sys.float_info.min
LN2 = math.log(2)
_LN2_REST = 2.3190468138462996e-17  # ln 2 - LN2
MANTISSA = 2**52 - 1
_SIGN = -(2**63)
ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the low bits


def bits_of(number: float) -> int:
    return struct.unpack("q", struct.pack("d", number))[0]


def polynomial(x: Lanes, terms: Sequence[Any]) -> Lanes:
    """Horner's rule, lowest power first."""
    total = terms[-1]
    for term in reversed(terms[:-1]):
        total = fma(total, x, term)
    return long_chain(total)


def shallow_polynomial(x: Lanes, terms: Sequence[Lanes]) -> Lanes:
    """Estrin's scheme: a few more steps than Horner's rule, of which far fewer wait on another."""
    while len(terms) > 1:
        pairs = [fma(high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = [*pairs, *terms[2 * len(pairs) :]], x * x
    return terms[0]


def rational(x: Lanes, numerator: Sequence[float], divisor: Sequence[float]) -> Lanes:
    return polynomial(split_loop_if_long(x), numerator) / polynomial(x, divisor)


def flip_sign(x: Lanes, sign_source: Lanes) -> Lanes:
    """Negate `x` where the top bit of `sign_source` is set."""
    return (x.view(I64) ^ (sign_source.view(I64) & _SIGN)).view(F64)


def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """`(e + 1023, m)` with `x = m * 2**e` and m between sqrt(1/2) and sqrt(2)."""
    least = bits_of(math.sqrt(0.5))
    shifted = split_loop_if_long(x).view(I64) + (bits_of(1.0) - least)
    return shifted >> 52, ((shifted & MANTISSA) + least).view(F64)


def _log_of_split(biased_exponent: Lanes, f: Lanes) -> Lanes:
    """`e ln 2 + log(1 + f)`, arranged so that the division's rounding only touches a small term."""
    exponent = (biased_exponent | bits_of(2.0**52)).view(F64) - (2.0**52 + 1023)
    s = split_loop(f / (f + 2))
    z = s * s
    return fma(exponent, LN2, fma(-s, fma(-z, polynomial(z, coefficients.LOG), f), f))


def log_regular(x: Lanes) -> Lanes:
    """`log` of a positive normal number."""
    biased_exponent, mantissa = _split(x)
    return _log_of_split(biased_exponent, mantissa - 1)


def log(x: Lanes) -> Lanes:
    """`log` of anything from 0 to inf."""
    tiny = x < SMALLEST_NORMAL
    biased_exponent, mantissa = _split(where(tiny, x * 2.0**60, x))
    result = _log_of_split(biased_exponent, mantissa - 1) - where(tiny, 60 * LN2, 0.0)
    return where(x == 0, -math.inf, where(x == math.inf, x, result))


def log1p_regular(x: Lanes) -> Lanes:
    """`log(1 + x)` for -1 < x < 2**1000; the bits of `log_regular(1 + x)` if that sum is exact."""
    biased_exponent, _ = _split(1 + x)
    scale = ((2046 - biased_exponent) << 52).view(F64)
    return _log_of_split(biased_exponent, fma(x, scale, scale - 1))


def log1p(x: Lanes) -> Lanes:
    return where_rare(log1p_regular(x), (x == -1) | (x > 2.0**999), lambda: log(1 + x))


def _reduce(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """`(k + ROUNDER, r, (e**r - 1 - r) / r**2)` with `x = k ln 2 + r`."""
    rounded = fma(split_loop_if_long(x), 1 / LN2, ROUNDER)
    k = rounded - ROUNDER
    r = fma(k, -_LN2_REST, fma(k, -LN2, x))
    return rounded, r, polynomial(r, coefficients.EXP)


def _times_power_of_two(x: Any, rounded: Lanes) -> Lanes:
    bits = x.view(I64) if isinstance(x, Lanes) else bits_of(x)
    return (bits + (rounded.view(I64) << 52)).view(F64)


def exp(x: Lanes) -> Lanes:
    def regular(x: Lanes, offset: Any = None) -> Lanes:
        rounded, r, rest = _reduce(x)
        exponent = rounded if offset is None else rounded - offset
        return _times_power_of_two(fma(fma(rest, r, 1), r, 1), exponent)

    def extreme() -> Lanes:
        # A last multiplication overflows or goes subnormal as IEEE says.
        up = x > 0
        result = regular(clamp(x, -760.0, 760.0), where(up, 200.0, -200.0))
        return result * where(up, 2.0**200, 2.0**-200)

    return long_chain(either(abs(split_loop_if_long(x)) > 707, extreme, lambda: regular(x)))


def expm1(x: Lanes) -> Lanes:
    rounded, r, rest = _reduce(maximum(x, -50.0))
    scale = _times_power_of_two(1.0, rounded)
    return where_rare(fma(scale, fma(rest, r * r, r), scale - 1), x > 707, lambda: exp(x))


def _sincospi_near_zero(r: Lanes) -> tuple[Lanes, Lanes]:
    z = r * r
    return r * polynomial(z, coefficients.SIN), fma(z, polynomial(z, coefficients.COS), 1)


def sincos_turns(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Sine and cosine of `2 pi turns`. The reduction to an eighth of a turn is exact."""
    rounded = fma(turns, 4, ROUNDER)
    sine, cosine = _sincospi_near_zero(split_loop(fma(rounded - ROUNDER, -0.5, turns + turns)))
    quadrant = rounded.view(I64) << 62
    doubled = quadrant + quadrant
    odd = doubled < 0
    return (
        flip_sign(where(odd, cosine, sine), quadrant),
        flip_sign(where(odd, sine, cosine), quadrant ^ doubled),
    )


def cotpi(x: Lanes) -> Lanes:
    """`cot(pi x)` for 0 <= x <= 1/2."""
    sine, cosine = _sincospi_near_zero(minimum(x, 0.5 - x))
    near_zero = x < 0.25
    return where(near_zero, cosine, sine) / where(near_zero, sine, cosine)


def acotpi(x: Lanes) -> Lanes:
    """The inverse of `cotpi`, for x >= 0."""
    r = minimum(x, 1 / x)
    angle = r * rational(r * r, coefficients.ATAN, coefficients.ATAN_DIVISOR)
    return where(x > 1, angle, 0.5 - angle)
