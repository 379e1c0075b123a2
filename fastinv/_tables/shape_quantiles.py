"""Quantiles of the gamma, the beta and the t on lanes, for shapes that differ from lane to lane.

Each takes a transform under which the quantile is nearly constant, and looks the rest up. It gives
a mask of the lanes that are off its tables: far tails and extreme shapes, left to `_special`.
"""

from .._compiler.control import by_cases
from .._compiler.lanes import Lanes, fma, maximum, minimum, sqrt, where
from .._math.simd.elementary import exp, expm1, log1p_regular, log_regular
from .._math.simd.probability import Mirrored, Probability
from .polynomial_grid import Binades, Even, PolynomialGrid

_LEAST_TAIL = 2.0**-14
_SMALL_BETA, _LARGE_BETA, _LARGEST_BETA = 1.5, 1000.0, 2e7

# ((x / a)**(1/3) - 1) sqrt(a) for a >= 1, by the tail and 1 / sqrt(a), negated for a lower tail.
GAMMA = PolynomialGrid("gamma", (Binades(_LEAST_TAIL, 0.5), Even(-1, 1, 14)), 9)
# log(x) + v for a < 1, by v = -log(u) / a and a. It is constant beyond the last v.
SMALL_GAMMA = PolynomialGrid("small_gamma", (Binades(2.0**-14, 32), Even(0, 1, 8)), 7)
# log(|t| / (1 - 2 tail)) for df >= 1, by the tail and 1 / df.
STUDENT = PolynomialGrid("student", (Binades(_LEAST_TAIL, 0.5), Even(0, 1, 12)), 9)
# -log(1 - x) / y for a <= b, by y = g / (b + (a - 1) / 2), a / (a + b) and 1 / (a + b), where g is
# the same quantile of the gamma of shape a.
BETA = PolynomialGrid("beta", (Even(0, 4.5, 9), Even(0, 0.5, 8), Even(0, 1 / _SMALL_BETA, 6)), 8)
# The same on finer patches for a large a, whose spread is narrow beside the rounding of x.
LARGE_BETA = PolynomialGrid("large_beta", (Even(0, 0.8, 4), Even(0, 0.5, 16), Even(0, 1e-3, 1)), 7)
# For two small shapes: P(X > 1/2) (a + b) / a by a and b, and r / x for x <= 1/2 by r, a and b,
# where r = (u / P(X <= 1/2))**(1 / a).
_SMALL_SHAPE = Even(0, _SMALL_BETA, 12)
BETA_HALF = PolynomialGrid("beta_half", (Even(0, _SMALL_BETA, 24), _SMALL_SHAPE), 9)
SMALL_BETA = PolynomialGrid(
    "small_beta", (Even(0, 1, 10), _SMALL_SHAPE, Even(0, _SMALL_BETA, 4)), 8
)
# zeta(a) - 1 / (a - 1), which has no pole. It has no use for a second variable.
ZETA = PolynomialGrid("zeta", (Even(1, 65, 256), Even(0, 1, 1)), 0)

Guess = tuple[Lanes, Lanes]  # the values, and a mask of those that are not sure


def small_gamma(v: Lanes, a: Lanes) -> Guess:
    is_sure = v > SMALL_GAMMA.axes[0].low
    return exp(SMALL_GAMMA.at(minimum(v, SMALL_GAMMA.axes[0].high), a) - v), ~is_sure


def gamma(p: Probability, a: Lanes) -> Guess:
    def of_large_shapes() -> Guess:
        spread, tail = sqrt(a) * (1 / a), p.tail
        # The cube root is Wilson and Hilferty's. Near the mean, the second form rounds only once.
        excess = GAMMA.at(tail, spread, but=(~p.is_upper, [-spread])) * spread
        root = 1 + excess
        near = fma(a * excess, fma(excess, excess + 3, 3), a)
        return where(excess < -0.25, (a * root) * (root * root), near), ~(tail > _LEAST_TAIL)

    return by_cases(a < 1, lambda: small_gamma(p.log_lower / -a, a), of_large_shapes, p.lower.width)


def student(p: Probability, df: Lanes) -> Guess:
    tail = p.tail
    is_sure = (tail > _LEAST_TAIL) & (df >= 1)
    return exp(STUDENT.at(tail, 1 / df)) * p.centered, ~is_sure


def beta(p: Probability, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """`x`, `1 - x` and the mask."""
    swapped = a > b
    a, b, p = minimum(a, b), maximum(a, b), Mirrored(p, swapped)

    def of_large_shapes() -> tuple[Lanes, ...]:
        g, unsure = gamma(p, a)
        y, share = g / fma(a, 0.5, b - 0.5), 1 / (a + b)
        (ratio,) = by_cases(
            a > _LARGE_BETA,
            lambda: (LARGE_BETA.at(y, a * share, share),),
            lambda: (BETA.at(y, a * share, share),),
            y.width,
        )
        x, is_sure = 0 - expm1(-y * ratio), (y < BETA.axes[0].high) & (a < _LARGEST_BETA)
        return x, 1 - x, unsure | ~is_sure | ((y < 1e-290) & (g > 0))

    def of_small_shapes() -> tuple[Lanes, ...]:
        above_half = BETA_HALF.at(a, b) * (a / (a + b))
        high = p.upper < above_half
        log_half = where(high, log_regular(above_half), log1p_regular(-above_half))
        log_r = (p.log_of_side(high) - log_half) / where(high, b, a)
        is_sure = (a >= 1e-200) & (p.tail > _LEAST_TAIL) & ((log_r > -600) | (log_r < -750))
        r = exp(minimum(log_r, 0.0))
        near = r / SMALL_BETA.at(r, a, b, but=(high, [b, a]))
        return where(high, 1 - near, near), where(high, near, 1 - near), ~is_sure

    x, rest, unsure = by_cases(b < _SMALL_BETA, of_small_shapes, of_large_shapes, p.lower.width)
    return where(swapped, rest, x), where(swapped, x, rest), unsure
