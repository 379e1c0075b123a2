"""Fast quantiles of the gamma, beta and t distributions, for shapes that may differ in every lane.

Each quantile is written as a simple approximation and a correction that is smooth and varies
little. The correction is a `PolynomialGrid` that ships with the package, so nothing is solved and
there is no set-up. The laws in `_laws/families` use these functions as their fast quantiles.

Each function also returns a mask `needs_fallback` of the lanes that its tables do not cover: far
tails and extreme shapes. The exact searches of `_math/scalar` redo those lanes.

The quantiles must have a u-error within `1e-10 * min(u, 1 - u)`. `data/errors.txt` gives each
table's measured absolute error, of which the largest is 2.5e-12. After changing an axis or a degree
here, run `tools/shape_tables.py` to fit the tables again, which changes the bits of draws.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A `Probability` `p` offers `u` as `lower`, `1 - u` as `upper`, and the
smaller as `tail`. The *u-error* is `|F(ppf(u)) - u|`. `by_cases` is an if-else on a mask, which
skips a case that no lane takes. A grid's `at(..., alternative=(mask, values))` uses those values
for its later variables in the lanes of the mask.
"""

from .._compiler.control import by_cases
from .._compiler.lanes import Lanes, fma, maximum, minimum, sqrt, where
from .._math.simd.elementary import exp, expm1_regular, log1p_regular, log_regular
from .._math.simd.probability import UNDERFLOWING, Mirrored, Probability
from .polynomial_grid import Binades, Even, PolynomialGrid

# Smaller tails are left to the search, which is one draw in 8,192. Each further halving of that
# rate would add eight cells to the first axis.
_LEAST_TAIL = 2.0**-14
# These limits choose among the beta's tables, for a <= b. No derivation of them is recorded;
# `tests/tables` checks the accuracy that results.
_SMALL_B = 1.5  # under this b, both shapes are small
_LARGE_A = 1000.0  # over this a, the finer table is used
_SEARCHED_A = 2e7  # from this a on, the search is used

# An axis is `Even(low, high, cells)`, or `Binades(low, high)` with 8 cells for each doubling.
# For a >= 1: ((x / a)**(1/3) - 1) * sqrt(a), as a function of the tail and of 1 / sqrt(a). The
# second variable is negated for a lower tail, so that one table holds both.
GAMMA = PolynomialGrid("gamma", (Binades(_LEAST_TAIL, 0.5), Even(-1, 1, cells=14)), degree=9)
# For a < 1: log(x) + v, as a function of v = -log(u) / a and of a. It is taken as constant beyond v
# = 32, where x is about 1e-14 or less.
SMALL_GAMMA = PolynomialGrid("small_gamma", (Binades(2.0**-14, 32), Even(0, 1, cells=8)), degree=7)
# For df >= 1: log(abs(t) / (1 - 2 * tail)), as a function of the tail and of 1 / df.
STUDENT = PolynomialGrid("student", (Binades(_LEAST_TAIL, 0.5), Even(0, 1, cells=12)), degree=9)
# For a <= b: -log(1 - x) / y, as a function of y, a / (a + b) and 1 / (a + b). Here y = g / (b + (a
# - 1) / 2), and g is the same quantile of the gamma of shape a.
BETA = PolynomialGrid(
    "beta", (Even(0, 4.5, cells=9), Even(0, 0.5, cells=8), Even(0, 1 / _SMALL_B, cells=6)), degree=8
)
# The same function on finer cells. A large a makes the distribution narrow, so a given u-error
# needs more digits of x.
LARGE_BETA = PolynomialGrid(
    "large_beta", (Even(0, 0.8, cells=4), Even(0, 0.5, cells=16), Even(0, 1e-3, cells=1)), degree=7
)
# For two small shapes, BETA_HALF is P(X > 1/2) * (a + b) / a, as a function of a and b. SMALL_BETA
# is r / x for x <= 1/2, as a function of r = (u / P(X <= 1/2))**(1 / a), a and b.
_SMALL_SHAPE = Even(0, _SMALL_B, cells=12)
BETA_HALF = PolynomialGrid("beta_half", (Even(0, _SMALL_B, cells=24), _SMALL_SHAPE), degree=9)
SMALL_BETA = PolynomialGrid(
    "small_beta", (Even(0, 1, cells=10), _SMALL_SHAPE, Even(0, _SMALL_B, cells=4)), degree=8
)
# For the Zipf law: zeta(a) - 1 / (a - 1), which has no pole. The second variable is a dummy.
ZETA = PolynomialGrid("zeta", (Even(1, 65, cells=256), Even(0, 1, cells=1)), degree=0)

Guess = tuple[Lanes, Lanes]  # the values, and the mask `needs_fallback`


def small_gamma(v: Lanes, a: Lanes) -> Guess:
    """Return the quantile of the gamma of shape `a < 1`, given `v = -log(u) / a`.

    Near 0 the CDF is about `x**a / Gamma(a + 1)`, so `log(x) + v` tends to a constant as `v` grows.
    """
    is_covered = v > SMALL_GAMMA.axes[0].low
    return exp(SMALL_GAMMA.at(minimum(v, SMALL_GAMMA.axes[0].high), a) - v), ~is_covered


def gamma(p: Probability, a: Lanes) -> Guess:
    """Return the quantile of the gamma of shape `a` and scale 1.

    For `a >= 1`, the cube root of `x / a` is nearly normal (Wilson and Hilferty, 1931). The table
    gives its distance from 1, in units of `1 / sqrt(a)`.
    """

    def of_large_shapes() -> Guess:
        spread, tail = sqrt(a) * (1 / a), p.tail
        # x = a * (1 + excess)**3. Near the mean the cube is expanded, so that its rounding does not
        # swamp a small excess. Far below the mean the expansion cancels, and the plain cube is
        # used. The switch at -0.25 is a heuristic.
        excess = GAMMA.at(tail, spread, alternative=(~p.is_upper, [-spread])) * spread
        root = 1 + excess
        near_mean = fma(a * excess, fma(excess, excess + 3, 3), a)
        return where(excess < -0.25, (a * root) * (root * root), near_mean), ~(tail > _LEAST_TAIL)

    return by_cases(a < 1, lambda: small_gamma(p.log_lower / -a, a), of_large_shapes, p.lower.width)


def student(p: Probability, df: Lanes) -> Guess:
    """Return the quantile of Student's t. Dividing by `2u - 1` removed its zero from the table."""
    tail = p.tail
    is_covered = (tail > _LEAST_TAIL) & (df >= 1)
    return exp(STUDENT.at(tail, 1 / df)) * p.centered, ~is_covered  # `centered` is 2u - 1.


def beta(p: Probability, a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the quantile `x` of the beta, its complement `1 - x`, and `needs_fallback`.

    The distribution is first reflected if need be, so that `a <= b`. Whichever of the two results
    is near 0 keeps its digits, except that `of_large_shapes` finds the complement by subtraction.
    That is of order 0.01 or more where the table covers it, so it loses about two digits at most.
    """
    swapped = a > b
    a, b, p = minimum(a, b), maximum(a, b), Mirrored(p, swapped)

    def of_large_shapes() -> tuple[Lanes, ...]:
        """Use that `-log(1 - x) * (b + (a - 1) / 2)` is nearly a gamma of shape `a`."""
        g, needs_fallback = gamma(p, a)
        y, inverse_sum = g * (1 / fma(a, 0.5, b - 0.5)), 1 / (a + b)
        (ratio,) = by_cases(
            a > _LARGE_A,
            lambda: (LARGE_BETA.at(y, a * inverse_sum, inverse_sum),),
            lambda: (BETA.at(y, a * inverse_sum, inverse_sum),),
            y.width,
        )
        # Subtracting from 0, unlike negating, cannot give -0.0. LARGE_BETA ends at y = 0.8 but
        # needs no test: for b >= a > 1000, the tails that `gamma` covers have y under 0.76.
        x, is_covered = 0 - expm1_regular(-y * ratio), (y < BETA.axes[0].high) & (a < _SEARCHED_A)
        # A y near underflow has lost its digits.
        return x, 1 - x, needs_fallback | ~is_covered | ((y < UNDERFLOWING) & (g > 0))

    def of_small_shapes() -> tuple[Lanes, ...]:
        """Split at x = 1/2, and correct the power law that the CDF follows near either end."""
        above_half = BETA_HALF.at(a, b) * (a / (a + b))
        is_high = p.upper < above_half
        log_half = where(is_high, log_regular(above_half), log1p_regular(-above_half))
        # `log_of_side` is log(1 - u) in the lanes of `is_high`, and log(u) in the others.
        log_r = (p.log_of_side(is_high) - log_half) / where(is_high, b, a)
        # An r near underflow has too few digits, unless it is so small that x is 0: `exp` gives 0
        # below about -745. The limits -600 and 1e-200 are heuristic margins from underflow.
        is_covered = (a >= 1e-200) & (p.tail > _LEAST_TAIL) & ((log_r > -600) | (log_r < -750))
        r = exp(minimum(log_r, 0.0))
        near = r / SMALL_BETA.at(r, a, b, alternative=(is_high, [b, a]))
        return where(is_high, 1 - near, near), where(is_high, near, 1 - near), ~is_covered

    x, complement, needs_fallback = by_cases(
        b < _SMALL_B, of_small_shapes, of_large_shapes, p.lower.width
    )
    return where(swapped, complement, x), where(swapped, x, complement), needs_fallback
