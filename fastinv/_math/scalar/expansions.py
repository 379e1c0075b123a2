"""Three expansions of the incomplete beta function. The gamma's are their limits.

They take `bx = b x` rather than `b`, so that `x = 0` gives the limit of large `b`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._compiler.functions import jit
from .tails import SlopedTail

_NEGLIGIBLE = 3e-17
_MAX_TERMS = 200
_CENTRAL_ORDER = 28
_CENTRAL_FROM_SHAPE = 30.0
# The power series loses digits beyond this `bx`, and the fraction is slow before it.
SERIES_REACH = 2.0


@jit
def power_series(a: float, x: float, bx: float) -> float:
    """`a B(a, b) I_x(a, b) / x^a - 1`, for a < 1, x <= 1/2 and bx <= SERIES_REACH."""
    term, total = 1.0, 0.0
    for n in range(1, _MAX_TERMS):
        term *= x - bx / n
        total += term / (a + n)
        if abs(term) < _NEGLIGIBLE * n:
            break
    return a * total


@jit
def fraction_hazard(inverse_a: float, x: float, bx: float, shortfall: float) -> float:
    """`x^a (1 - x)^b / (B(a, b) I_x(a, b))`, given `shortfall = a - (a + b) x`.

    The continued fraction of DiDonato and Morris (1992), summed by Steed's method. With
    `inverse_a = 0` and `x = 1` it is Legendre's fraction for the upper tail of a gamma of shape b.
    """
    # Factors such as a + m are divided by a throughout, so that an infinite a drops out.
    below = 1.0 / (1.0 + inverse_a)
    total = (shortfall + 1.0) * below
    ratio, change = 0.0, 0.0
    for m in range(1, _MAX_TERMS):
        above = 1.0 / (1.0 + (2 * m + 1) * inverse_a)
        remaining = (bx - m * x) * below
        previous = 1.0 + (m - 1) * inverse_a
        numerator_over_m = remaining * previous * ((x * previous + bx * inverse_a) * below)
        denominator = m * (1.0 + remaining * inverse_a) + (1.0 + m * inverse_a) * above * (
            shortfall + 1.0 + m * (2.0 - x)
        )
        carried = numerator_over_m * (m * ratio)
        ratio = 1.0 / (denominator + carried)
        change = numerator_over_m * ratio if m == 1 else -change * (carried * ratio)
        total += change
        if not abs(change) > _NEGLIGIBLE * total:
            break
        below = above
    return total


def _central_coefficients() -> NDArray[np.float64]:
    """Entry (k, j) multiplies `w^k skew^(k - 2j) inverse_total^j` in the series of `w / u`.

    `u` is the standardized variable and `w` the signed root of twice its deviance. Their
    relation `u du = w (1 + skew u - inverse_total u^2) dw` is solved power by power.
    """
    width = _CENTRAL_ORDER // 2 + 1

    def product_term(left: NDArray[np.float64], right: NDArray[np.float64]) -> NDArray[np.float64]:
        """The sum of left[i] * right[-1 - i], each a polynomial in `inverse_total`."""
        degrees = np.add.outer(np.arange(width), np.arange(width))
        products = (left[:, :, None] * right[::-1, None, :]).sum(axis=0)
        return np.bincount(degrees.ravel(), products.ravel())[:width].astype(np.float64)

    u, square, inverse = np.zeros((3, _CENTRAL_ORDER + 1, width))  # u / w, its square, w / u
    u[0, 0] = square[0, 0] = inverse[0, 0] = 1.0
    for k in range(1, _CENTRAL_ORDER + 1):
        square[k] = u[k - 1]
        if k > 1:
            square[k, 1:] -= square[k - 2, :-1]
        square[k] *= 2 / (k + 2)
        u[k] = (square[k] - product_term(u[1:k], u[1:k])) / 2
        inverse[k] = -product_term(u[1 : k + 1], inverse[:k])
    return inverse


_CENTRAL = _central_coefficients()


@jit
def is_central(smaller_shape: float, deviance: float) -> bool:
    """Whether `central_tail` holds. Elsewhere the continued fraction is short."""
    return smaller_shape >= _CENTRAL_FROM_SHAPE and deviance <= min(0.3 * smaller_shape, 50.0)


@jit
def central_tail(
    deviance: float, shortfall: float, variance: float, asymmetry: float, inverse_total: float
) -> SlopedTail:
    """The tail for large shapes: Temme's (1979) change to a normal variable, term by term.

    With `p = a / (a + b)`, `variance` is `a (1 - p)`, `asymmetry` is `1 - 2p` and
    `inverse_total` is `1 / (a + b)`.
    """
    is_upper = shortfall < 0.0
    spread = math.sqrt(variance)
    skew = (asymmetry if is_upper else -asymmetry) / spread
    w = math.sqrt(2.0 * deviance)
    density = math.exp(-deviance)
    # Moments of exp(-t^2 / 2): from w up, and (in units of the zeroth) over the whole line.
    even_moment, odd_moment = math.sqrt(math.pi / 2) * math.erfc(math.sqrt(deviance)), density
    whole_moment = 1.0
    part, whole = even_moment, 1.0
    boundary = density * w
    # The series in w has a radius of at least sqrt(4 pi variance).
    shrink = 1.0 / (4.0 * math.pi * variance)
    size, enough = 1.0, _NEGLIGIBLE * even_moment
    for half in range(1, _CENTRAL_ORDER // 2 + 1):
        odd, even = _CENTRAL[2 * half - 1, 0], _CENTRAL[2 * half, 0]
        power = 1.0
        for j in range(1, half):
            power *= inverse_total
            odd = odd * (skew * skew) + _CENTRAL[2 * half - 1, j] * power
            even = even * (skew * skew) + _CENTRAL[2 * half, j] * power
        even = even * (skew * skew) + _CENTRAL[2 * half, half] * (power * inverse_total)
        even_moment = boundary + (2 * half - 1) * even_moment
        whole_moment *= 2 * half - 1
        part += odd * skew * odd_moment + even * even_moment
        whole += even * whole_moment
        odd_moment = boundary * w + 2 * half * odd_moment
        boundary *= w * w
        size *= shrink
        if size * even_moment < enough:
            break
    whole *= math.sqrt(math.tau)
    tail = part / whole
    if tail >= 0.5:
        tail = 1.0 - tail
        is_upper = tail < 0.5 and not is_upper
    return tail, math.log(tail), is_upper, spread * density / (whole * tail)
