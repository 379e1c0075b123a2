"""Logarithms, exponentials and circular functions on lanes (SIMD vector values).

They use only IEEE operations and explicit FMA, so they vectorize and give the same bits on every
CPU, which libm does not. Each reduces its argument to a short interval and evaluates a fit from
`coefficients.py`, which states that interval and the fit's error. The bounds in ULP below are those
that tests/math/test_elementary.py asserts on a sample of points; they are not proofs.

A function named `*_regular` skips the special cases, and gives garbage outside its stated domain.
The calls of `split_loop` and `long_chain` are hints to the compiler, and change no value.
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
# Doubles of this size are 1 apart. So adding it rounds a number under 2^51 to the nearest integer,
# and leaves that integer in the low bits, in two's complement.
ROUNDER = 1.5 * 2**52
# Up to this |x|, exp(x) is a normal number, so it can be scaled by adding to its exponent bits.
_EXP_REGULAR_LIMIT = 707


def bits_of(number: float) -> int:
    """Return the bit pattern of a double, as a signed integer."""
    return struct.unpack("q", struct.pack("d", number))[0]


def polynomial(x: Lanes, terms: Sequence[Any]) -> Lanes:
    """Evaluate a polynomial by Horner's rule. `terms` has the lowest power first."""
    total = terms[-1]
    for term in reversed(terms[:-1]):
        total = fma(total, x, term)
    return long_chain(total)


def estrin_polynomial(x: Lanes, terms: Sequence[Lanes]) -> Lanes:
    """Evaluate a polynomial by Estrin's scheme. `terms` has the lowest power first.

    It takes a few more operations than Horner's rule, but far fewer of them wait on one another.
    """
    while len(terms) > 1:
        pairs = [fma(high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = [*pairs, *terms[2 * len(pairs) :]], x * x
    return terms[0]


def rational(x: Lanes, numerator: Sequence[float], divisor: Sequence[float]) -> Lanes:
    return polynomial(split_loop_if_long(x), numerator) / polynomial(x, divisor)


def flip_sign(x: Lanes, sign_source: Lanes) -> Lanes:
    """Negate `x` where the top bit of `sign_source` is set."""
    return (x.view(I64) ^ (sign_source.view(I64) & _SIGN)).view(F64)


def _exponent_and_mantissa(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return `(e + 1023, m)` with `x = m * 2**e` and m between sqrt(1/2) and sqrt(2)."""
    sqrt_half = bits_of(math.sqrt(0.5))
    # The offset makes the exponent field step up at sqrt(2) rather than at 2.
    shifted = split_loop_if_long(x).view(I64) + (bits_of(1.0) - sqrt_half)
    return shifted >> 52, ((shifted & MANTISSA) + sqrt_half).view(F64)


def _log_from_parts(biased_exponent: Lanes, f: Lanes) -> Lanes:
    """Return `e ln 2 + log(1 + f)`, given `e + 1023` and a `1 + f` between sqrt(1/2) and sqrt(2).

    With `s = f / (2 + f)` and `z = s^2`, `log(1 + f) = 2 atanh(s) = s (2 + z LOG(z))`. Since
    `2s = f - s f`, that is `f - s (f - z LOG(z))`, where the division's rounding only touches the
    smaller term.
    """
    # Putting the integer in the mantissa of 2^52 converts it, as AVX2 has no instruction to.
    exponent = (biased_exponent | bits_of(2.0**52)).view(F64) - (2.0**52 + 1023)
    s = split_loop(f / (f + 2))
    z = s * s
    return fma(exponent, LN2, fma(-s, fma(-z, polynomial(z, coefficients.LOG), f), f))


def log_regular(x: Lanes) -> Lanes:
    """Return `log(x)` for a positive, finite x that is not subnormal."""
    biased_exponent, mantissa = _exponent_and_mantissa(x)
    return _log_from_parts(biased_exponent, mantissa - 1)


def log(x: Lanes) -> Lanes:
    """Return `log(x)` for any x from 0 to inf, within 1.5 ULP. Subnormals are scaled up first."""
    tiny = x < SMALLEST_NORMAL
    biased_exponent, mantissa = _exponent_and_mantissa(where(tiny, x * 2.0**60, x))
    result = _log_from_parts(biased_exponent, mantissa - 1) - where(tiny, 60 * LN2, 0.0)
    return where(x == 0, -math.inf, where(x == math.inf, x, result))


def log1p_regular(x: Lanes) -> Lanes:
    """Return `log(1 + x)` for -1 < x < 2**1000.

    The rounded `1 + x` only supplies the exponent `e`. The reduced argument `(1 + x) 2^-e - 1`
    comes from `x` itself, by one FMA. If `1 + x` is exact, the bits are those of
    `log_regular(1 + x)`.
    """
    biased_exponent, _ = _exponent_and_mantissa(1 + x)
    scale = ((2046 - biased_exponent) << 52).view(F64)
    return _log_from_parts(biased_exponent, fma(x, scale, scale - 1))


def log1p(x: Lanes) -> Lanes:
    """Return `log(1 + x)` for any x from -1 to inf, within 1.5 ULP."""
    return where_rare(log1p_regular(x), (x == -1) | (x > 2.0**999), lambda: log(1 + x))


def _reduce_for_exp(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return `(k + ROUNDER, r, (e**r - 1 - r) / r**2)`, where `x = k ln 2 + r` for the nearest k.

    ln 2 is subtracted in two parts (Cody and Waite's reduction), so `r` is accurate for a large k.
    """
    rounded = fma(split_loop_if_long(x), 1 / LN2, ROUNDER)
    k = rounded - ROUNDER
    r = fma(k, -_LN2_REST, fma(k, -LN2, x))
    return rounded, r, polynomial(r, coefficients.EXP)


def _times_power_of_two(x: Any, rounded: Lanes) -> Lanes:
    """Return `x * 2**k`, given `rounded = k + ROUNDER`. The result must be a normal number."""
    bits = x.view(I64) if isinstance(x, Lanes) else bits_of(x)
    return (bits + (rounded.view(I64) << 52)).view(F64)


def exp(x: Lanes) -> Lanes:
    """Return `e**x` within 1.5 ULP, as `2**k e**r`. It overflows and underflows as IEEE says."""

    def regular(x: Lanes, offset: Any = None) -> Lanes:
        rounded, r, rest = _reduce_for_exp(x)
        exponent = rounded if offset is None else rounded - offset
        return _times_power_of_two(fma(fma(rest, r, 1), r, 1), exponent)

    def extreme() -> Lanes:
        # A factor of 2^200 is held back, so that a last multiplication overflows or goes subnormal
        # as IEEE says. Beyond 760 the result is already inf or 0.
        up = x > 0
        result = regular(clamp(x, -760.0, 760.0), where(up, 200.0, -200.0))
        return result * where(up, 2.0**200, 2.0**-200)

    return long_chain(
        either(abs(split_loop_if_long(x)) > _EXP_REGULAR_LIMIT, extreme, lambda: regular(x))
    )


def expm1(x: Lanes) -> Lanes:
    """Return `e**x - 1` within 2.5 ULP, as `2**k (e**r - 1) + (2**k - 1)`."""
    # Below -50 the result rounds to -1, so the floor only keeps 2^k in range.
    rounded, r, rest = _reduce_for_exp(maximum(x, -50.0))
    scale = _times_power_of_two(1.0, rounded)
    return where_rare(
        fma(scale, fma(rest, r * r, r), scale - 1), x > _EXP_REGULAR_LIMIT, lambda: exp(x)
    )


def _sincospi_near_zero(r: Lanes) -> tuple[Lanes, Lanes]:
    """Return `sin(pi r)` and `cos(pi r)` for |r| <= 1/4."""
    z = r * r
    return r * polynomial(z, coefficients.SIN), fma(z, polynomial(z, coefficients.COS), 1)


def sincos_turns(turns: Lanes) -> tuple[Lanes, Lanes]:
    """Return the sine and cosine of `2 pi turns`, each within 2 ULP.

    Subtracting the nearest quarter turn is exact, and leaves at most an eighth of a turn.
    """
    rounded = fma(turns, 4, ROUNDER)
    sine, cosine = _sincospi_near_zero(split_loop(fma(rounded - ROUNDER, -0.5, turns + turns)))
    # The count of quarter turns, modulo 4, goes to the top two bits. An odd count exchanges sine
    # and cosine. The sine is negated for counts 2 and 3, and the cosine for 1 and 2.
    quadrant = rounded.view(I64) << 62
    doubled = quadrant + quadrant
    odd = doubled < 0
    return (
        flip_sign(where(odd, cosine, sine), quadrant),
        flip_sign(where(odd, sine, cosine), quadrant ^ doubled),
    )


def cotpi(x: Lanes) -> Lanes:
    """Return `cot(pi x)` for 0 <= x <= 1/2, within 3 ULP. Past 1/4 it is `tan(pi (1/2 - x))`."""
    sine, cosine = _sincospi_near_zero(minimum(x, 0.5 - x))
    near_zero = x < 0.25
    return where(near_zero, cosine, sine) / where(near_zero, sine, cosine)


def acotpi(x: Lanes) -> Lanes:
    """Return `acot(x) / pi`, the inverse of `cotpi`, for x >= 0, within 6 ULP."""
    r = minimum(x, 1 / x)
    angle = r * rational(r * r, coefficients.ATAN, coefficients.ATAN_DIVISOR)
    return where(x > 1, angle, 0.5 - angle)
