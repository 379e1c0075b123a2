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
from typing import Any, NamedTuple

from ..._compiler.avx512 import exponent_and_mantissa, look_up_pair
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


def paired_polynomial(x: Lanes, terms: Sequence[float]) -> Lanes:
    """Evaluate a polynomial by Horner's rule in `x**2`, on pairs of terms.

    For one more multiplication, the chain of steps that wait on one another is half as long.
    """
    pairs = [fma(x, odd, even) for even, odd in zip(terms[::2], terms[1::2], strict=False)]
    return polynomial(x * x, [*pairs, *terms[2 * len(pairs) :]])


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


def _log_cell(x: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return `(e, m, c, -log(c))`, where `x = m * 2**e` and `c` is a tabulated number near 1 / m.

    The table's 16 cells are centred on `m = 1 + i / 15`, so `|m c - 1| <= 1 / 30`. The first and
    the last have `c = 1` and `c = 1/2`, so that nothing cancels where x is near 1.
    """
    exponent, mantissa = exponent_and_mantissa(split_loop_if_long(x))
    last = len(coefficients.LOG_TABLE) - 1
    cell = fma(mantissa, last, ROUNDER - last).view(I64)
    inverse, log_center = look_up_pair(cell, coefficients.LOG_TABLE)
    return exponent, mantissa, inverse, log_center


class ReducedLog(NamedTuple):
    """The logarithm `coarse + log(1 + r)` with |r| <= 1/30, as a table leaves it (Tang, 1990)."""

    coarse: Lanes
    r: Lanes

    def evaluate(self) -> Lanes:
        r = self.r
        return self.coarse + fma(r * r, paired_polynomial(r, coefficients.LOG), r)


def reduced_log(x: Lanes, less_exponent: Lanes | float = 0.0) -> ReducedLog:
    """Reduce `log(x / 2**less_exponent)`, for a positive, finite x that is not subnormal."""
    exponent, mantissa, inverse, log_center = _log_cell(x)
    return ReducedLog(fma(exponent - less_exponent, LN2, log_center), fma(mantissa, inverse, -1))


def log_regular(x: Lanes) -> Lanes:
    """Return `log(x)` for a positive, finite x that is not subnormal."""
    return reduced_log(x).evaluate()


def log(x: Lanes) -> Lanes:
    """Return `log(x)` for any x from 0 to inf, within 1.5 ULP. Subnormals are scaled up first."""
    tiny = x < SMALLEST_NORMAL
    result = reduced_log(where(tiny, x * 2.0**60, x), where(tiny, 60.0, 0.0)).evaluate()
    return where(x == 0, -math.inf, where(x == math.inf, x, result))


def log1p_regular(x: Lanes) -> Lanes:
    """Return `log(1 + x)` for -1 < x < 2**1000.

    The rounded `1 + x` only chooses the exponent `e` and the cell. The reduced argument
    `(1 + x) 2^-e c - 1` comes from `x` itself, by one FMA. If `x <= 1` and `1 + x` is exact, the
    bits are those of `log_regular(1 + x)`.
    """
    total = 1 + x
    exponent, _, inverse, log_center = _log_cell(total)
    # This is `c 2^-e`, by subtracting exponent fields.
    scale = (inverse.view(I64) + bits_of(1.0) - (total.view(I64) & ~MANTISSA)).view(F64)
    return ReducedLog(fma(exponent, LN2, log_center), fma(x, scale, scale - 1)).evaluate()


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


def expm1_regular(x: Lanes) -> Lanes:
    """Return `e**x - 1` for |x| <= 707, as `2**k (e**r - 1) + (2**k - 1)`."""
    rounded, r, rest = _reduce_for_exp(x)
    scale = _times_power_of_two(1.0, rounded)
    return fma(scale, fma(rest, r * r, r), scale - 1)


def expm1(x: Lanes) -> Lanes:
    """Return `e**x - 1` within 2.5 ULP."""
    # Below -50 the result rounds to -1, so the floor only keeps 2^k in range.
    return where_rare(expm1_regular(maximum(x, -50.0)), x > _EXP_REGULAR_LIMIT, lambda: exp(x))


def sincos_turns(turns: Lanes, *, split: bool = False) -> tuple[Lanes, Lanes]:
    """Return the sine and cosine of `2 pi turns`, each within 2 ULP.

    Subtracting the nearest quarter turn is exact, and leaves `r` quarter turns with |r| <= 1/2.
    `split` asks for `split_loop` at that point.
    """
    rounded = fma(turns, 4, ROUNDER)
    r = fma(turns, 4, ROUNDER - rounded)
    if split:
        split_loop(r)
    z = r * r
    sine, cosine = r * polynomial(z, coefficients.SIN), fma(z, polynomial(z, coefficients.COS), 1)
    # An odd count of quarter turns exchanges sine and cosine. The count, modulo 4, then goes to the
    # top two bits. The sine is negated for counts 2 and 3, and the cosine for 1 and 2.
    count = rounded.view(I64)
    is_odd, quadrant = (count & 1) != 0, count << 62
    return (
        flip_sign(where(is_odd, cosine, sine), quadrant),
        flip_sign(where(is_odd, sine, cosine), quadrant + 2**62),
    )


def tan_quarter_turns(c: Lanes, one_less_square: Lanes) -> Lanes:
    """Return `tan(pi c / 2)` for |c| <= 1, within 3 ULP, given also `1 - c**2`.

    Dividing by that supplies both poles, so the result near one is as accurate as it is, even if
    `c` has rounded to 1.
    """
    return c * polynomial(c * c, coefficients.TAN) / one_less_square


def acotpi(x: Lanes) -> Lanes:
    """Return `acot(x) / pi` for x >= 0, within 6 ULP."""
    r = minimum(x, 1 / x)
    angle = r * rational(r * r, coefficients.ATAN, coefficients.ATAN_DIVISOR)
    return where(x > 1, angle, 0.5 - angle)
