"""Three expansions of the regularized incomplete beta function I_x(a, b).

`beta.py` and `gamma.py` choose among them:

- `power_series`, for a shape under 1 and a point near 0;
- `central_tail`, for large shapes and a point near the mean, where the fraction would be long;
- `fraction_hazard`, a continued fraction, everywhere else.

The incomplete gamma function is the limit as `b` grows with `b x` fixed. So the first and last take
`bx = b x` rather than `b`, and `x = 0` gives that limit. `shortfall = a - (a + b) x` is the
distance of `x` below the mean, times `a + b`. The *deviance* is the fall in the logarithm
of the density of logit(x) from its peak, which `stirling.py` computes.

A `TailWithHazard` (see `tails.py`) is the smaller tail, its logarithm, whether it is the upper one,
and the *hazard*, which is the density of logit(x) over that tail.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._compiler.functions import jit
from ..._compiler.linking import ByAddress
from .tails import TailWithHazard

# A sum ends at a term of this relative size, about a quarter of the unit roundoff 2^-53.
_NEGLIGIBLE = 3e-17
# This cap only guarantees an end. Within their regions the sums are meant to converge sooner.
_MAX_TERMS = 200
# The central expansion has powers up to `_CENTRAL_ORDER`, and is asymptotic in the smaller shape,
# so that must be large. A higher order would admit smaller shapes, at a cost that grows as its
# square. The pair is a heuristic, which the tests against mpmath check.
_CENTRAL_ORDER = 28
_CENTRAL_FROM_SHAPE = 30.0
# A deviance within this fraction of the smaller shape keeps w^2 under a tenth of the squared radius
# of convergence, so each pair of terms gains about a digit.
_CENTRAL_DEVIANCE_PER_SHAPE = 0.3
# Ten standard deviations out (a heuristic), the continued fraction is short for any shapes.
_CENTRAL_MAX_DEVIANCE = 50.0
# The alternating power series loses digits as `bx` grows, and the fraction is slow for a small
# one. This bound between them is a heuristic.
SERIES_LIMIT = 2.0


@jit
def power_series(a: float, x: float, bx: float) -> float:
    """Return `a B(a, b) I_x(a, b) / x^a - 1`, for a < 1, x <= 1/2 and bx <= SERIES_LIMIT.

    This is `a` times the sum over n >= 1 of `(1 - b)_n x^n / (n! (a + n))`, from integrating the
    binomial series of `(1 - x)^(b - 1)`. The leading 1 is left out so that `log1p` of the result
    keeps the digits of the upper tail, which is small when `a` is.
    """
    term, total = 1.0, 0.0
    for n in range(1, _MAX_TERMS):
        term *= x - bx / n
        total += term / (a + n)
        if abs(term) < _NEGLIGIBLE * n:
            break
    return a * total


@jit
def fraction_hazard(inverse_a: float, x: float, bx: float, shortfall: float) -> float:
    """Return the lower tail's hazard, `x^a (1 - x)^b / (B(a, b) I_x(a, b))`.

    This is the continued fraction of DiDonato and Morris (1992, ACM TOMS Algorithm 708). Steed's
    method sums it forward, as the changes from one convergent to the next. With
    `inverse_a = 1 / a = 0` and `x = 1` it is Legendre's fraction for the upper tail of a gamma of
    shape b.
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
        # The negated test also ends the loop on a NaN.
        if not abs(change) > _NEGLIGIBLE * total:
            break
        below = above
    return total


def _central_coefficients() -> NDArray[np.float64]:
    """Return the coefficients of `w / u` as a power series in `w`, for `central_tail`.

    Entry (k, j) multiplies `w^k skew^(k - 2j) inverse_total^j`. `u` is the standardized variable
    and `w` the signed root of twice its deviance. Their relation
    `u du = w (1 + skew u - inverse_total u^2) dw` is solved power by power: it gives each term of
    `(u / w)^2` from earlier ones, and a series square root and reciprocal follow.
    """
    width = _CENTRAL_ORDER // 2 + 1

    def product_term(left: NDArray[np.float64], right: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the sum of left[i] * right[-1 - i], each a polynomial in `inverse_total`."""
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


_CENTRAL_COEFFICIENTS = _central_coefficients()


@jit
def is_central(smaller_shape: float, deviance: float) -> bool:
    """Return whether `central_tail` is accurate here. Elsewhere the continued fraction is short."""
    return smaller_shape >= _CENTRAL_FROM_SHAPE and deviance <= min(
        _CENTRAL_DEVIANCE_PER_SHAPE * smaller_shape, _CENTRAL_MAX_DEVIANCE
    )


@ByAddress
def central_tail(
    deviance: float, shortfall: float, variance: float, asymmetry: float, inverse_total: float
) -> TailWithHazard:
    """Return the smaller tail for large shapes, by Temme's (1979) change to a normal variable.

    In `w`, the signed root of twice the deviance, the density is proportional to
    `exp(-w^2 / 2) w / u`, where `u` is the standardized variable. The series of `w / u` is
    integrated term by term, both over the tail (`part`) and over the whole line (`whole`), and
    their ratio needs no gamma function. Integration by parts gives each Gaussian moment from the
    one two orders below, starting from `erfc`.

    With `p = a / (a + b)`, `variance` is `a (1 - p)`, `asymmetry` is `1 - 2p` and `inverse_total`
    is `1 / (a + b)`. For the gamma they are `a`, 1 and 0.
    """
    is_upper = shortfall < 0.0
    spread = math.sqrt(variance)
    skew = (asymmetry if is_upper else -asymmetry) / spread
    w = math.sqrt(2.0 * deviance)
    density = math.exp(-deviance)
    # These are moments of exp(-t^2 / 2) from w up. Those over the whole line are in units of the
    # zeroth, sqrt(2 pi).
    even_moment, odd_moment = math.sqrt(math.pi / 2) * math.erfc(math.sqrt(deviance)), density
    whole_moment = 1.0
    part, whole = even_moment, 1.0
    boundary = density * w
    # The series in w has a radius of at least sqrt(4 pi variance), which sizes its terms.
    shrink = 1.0 / (4.0 * math.pi * variance)
    term_scale, tolerance = 1.0, _NEGLIGIBLE * even_moment
    for half in range(1, _CENTRAL_ORDER // 2 + 1):
        odd, even = _CENTRAL_COEFFICIENTS[2 * half - 1, 0], _CENTRAL_COEFFICIENTS[2 * half, 0]
        power = 1.0
        for j in range(1, half):
            power *= inverse_total
            odd = odd * (skew * skew) + _CENTRAL_COEFFICIENTS[2 * half - 1, j] * power
            even = even * (skew * skew) + _CENTRAL_COEFFICIENTS[2 * half, j] * power
        even = even * (skew * skew) + _CENTRAL_COEFFICIENTS[2 * half, half] * (
            power * inverse_total
        )
        even_moment = boundary + (2 * half - 1) * even_moment
        whole_moment *= 2 * half - 1
        part += odd * skew * odd_moment + even * even_moment
        whole += even * whole_moment
        odd_moment = boundary * w + 2 * half * odd_moment
        boundary *= w * w
        term_scale *= shrink
        if term_scale * even_moment < tolerance:
            break
    whole *= math.sqrt(math.tau)
    tail = part / whole
    # Between the mean and the median, the tail that was integrated is the larger one.
    if tail >= 0.5:
        tail = 1.0 - tail
        is_upper = tail < 0.5 and not is_upper
    return tail, math.log(tail), is_upper, spread * density / (whole * tail)
