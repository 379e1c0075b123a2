"""The standard normal law on lanes: Box and Muller's transform, the CDF and the quantile.

The rational fits are in `coefficients.py`, with their intervals and errors. For tails from 1e-299
up, tests/math/test_elementary.py holds the quantile to 3e-15 and the CDF to 2e-15, relative.

*Lanes* are a SIMD vector value, on which these functions emit instructions at compile time (see
`__init__.py`). `log_regular` is a `log` for positive normal doubles only. A `Probability`
(`probability.py`) offers the smaller `tail` of `u` and `1 - u`, and `centered`, which is `2u - 1`.
"""

import math

from ..._compiler import avx512
from ..._compiler.control import either, where_rare
from ..._compiler.lanes import Lanes, fma, minimum, sqrt, where
from ..._compiler.passes import long_chain, split_loop
from . import coefficients as fit
from .elementary import exp, log, log_regular, rational, reduced_log, sincos_turns
from .probability import UNDERFLOWING, Probability, Tail

# These four follow from the intervals of the fits in tools/coefficients.py.
_FAR_TAIL_FROM = 8  # NORMAL_TAIL ends at this x, and NORMAL_FAR begins.
_OUTER_FROM = 8  # NORMAL_CENTER ends at this w, which is a tail of 8.4e-5.
_OUTER_ORIGIN = 2.75  # NORMAL_OUTER's variable is sqrt(w) less this.
_OUTER_TO = 760  # NORMAL_OUTER ends just past this w, where the tail has underflowed to 0.


def box_muller(u1: Lanes, u2: Lanes) -> tuple[Lanes, Lanes]:
    """Return two independent standard normals from two uniforms (Box and Muller, 1958)."""
    # The root is slow, so the last loop holds enough arithmetic to overlap it. Measurement chose
    # the start of that loop: on AVX2 the logarithm's polynomial would crowd its registers.
    is_split_early = avx512.is_usable(u1)
    logarithm = reduced_log(u1)
    if is_split_early:
        split_loop(logarithm.r)
    square = -2 * logarithm.evaluate()
    sine, cosine = sincos_turns(u2, split=not is_split_early)
    radius = sqrt(square)
    return radius * cosine, radius * sine


def _tail_factor(x: Lanes) -> Lanes:
    """Return `P(Z > x) exp(x**2 / 2)` for x >= 0, which is Mills's ratio over sqrt(2 pi)."""
    near = rational(x, fit.NORMAL_TAIL, fit.NORMAL_TAIL_DIVISOR)
    return where_rare(
        near,
        x > _FAR_TAIL_FROM,
        lambda: rational(1 / (x * x), fit.NORMAL_FAR, fit.NORMAL_FAR_DIVISOR) / x,
    )


def normal_probability(z: Lanes) -> Probability:
    """Return `P(Z <= z)`, as a smaller tail whose logarithm holds past underflow."""
    factor = _tail_factor(abs(z))
    # The tail is 0 by 40, and the cap keeps the square finite.
    capped = minimum(abs(z), 40.0)
    square = capped * capped
    # The exponential magnifies the rounding error of the square. An FMA recovers that error, and
    # the second factor corrects for it to first order.
    density = exp(-0.5 * square) * fma(fma(capped, capped, -square), -0.5, 1)
    return Tail(
        minimum(density * factor, 0.5),
        is_upper=z > 0,
        log_tail=lambda: fma(-0.5 * z, z, log(factor)),
    )


def normal_quantile(p: Probability) -> Lanes:
    """Return the standard normal quantile of `p`.

    It is `(2u - 1) g(w)` with `w = -log(4u(1 - u))`, the variable of Giles ("Approximating the
    erfinv function"). `g` is smooth, and one fit covers all but 1.7e-4 of the draws, so a whole
    vector seldom needs the second fit, in sqrt(w).
    """
    if (known := p.known_score) is not None:
        return known
    w = -log_regular(p.scaled_product)

    def past_underflow() -> Lanes:
        """Solve `log_tail = log(_tail_factor(z)) - z**2 / 2` by fixed-point iteration.

        Here `2u - 1` has rounded to 1 or -1, so `z` is itself the factor `g`.
        """
        z = sqrt(-2 * p.log_tail)
        for _ in range(5):  # Each round divides the error by z**2, which is over 1500.
            z = sqrt(2 * (log_regular(_tail_factor(z)) - p.log_tail))
        return where(p.log_tail == -math.inf, math.inf, z)

    def outer() -> Lanes:
        safe_w = where_rare(w, p.tail < UNDERFLOWING, lambda: -math.log(4) - p.log_tail)
        factor = rational(sqrt(safe_w) - _OUTER_ORIGIN, fit.NORMAL_OUTER, fit.NORMAL_OUTER_DIVISOR)
        return where_rare(factor, safe_w > _OUTER_TO, past_underflow)

    def center() -> Lanes:
        return rational(w, fit.NORMAL_CENTER, fit.NORMAL_CENTER_DIVISOR)

    # `split_loop` and `long_chain` are hints for loop fission, and return their argument. `either`
    # runs its first function if any lane is `far`, and otherwise its second.
    far = split_loop(w) > _OUTER_FROM
    return long_chain(either(far, lambda: where(far, outer(), center()), center)) * p.centered
