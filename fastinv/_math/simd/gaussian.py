"""The standard normal law on lanes."""

import math

from ..._compiler.control import either, where_rare
from ..._compiler.lanes import Lanes, fma, minimum, sqrt, where
from ..._compiler.passes import long_chain, split_loop
from . import coefficients as fit
from .elementary import exp, log, log_regular, rational, sincos_turns
from .probability import UNDERFLOWING, Probability, Tail


def box_muller(u1: Lanes, u2: Lanes) -> tuple[Lanes, Lanes]:
    square = -2 * log_regular(u1)
    sine, cosine = sincos_turns(u2)
    radius = sqrt(square)  # in the polynomials' pass, where the divider is idle
    return radius * cosine, radius * sine


def _tail_factor(x: Lanes) -> Lanes:
    """`P(Z > x) exp(x**2 / 2)` for x >= 0."""
    near = rational(x, fit.NORMAL_TAIL, fit.NORMAL_TAIL_DIVISOR)
    return where_rare(
        near, x > 8, lambda: rational(1 / (x * x), fit.NORMAL_FAR, fit.NORMAL_FAR_DIVISOR) / x
    )


def normal_probability(z: Lanes) -> Probability:
    factor = _tail_factor(abs(z))
    capped = minimum(abs(z), 40.0)
    square = capped * capped
    density = exp(-0.5 * square) * fma(fma(capped, capped, -square), -0.5, 1)
    return Tail(minimum(density * factor, 0.5), z > 0, lambda: fma(-0.5 * z, z, log(factor)))


def normal_quantile(p: Probability) -> Lanes:
    """`(2u - 1) g(w)` with `w = -log(4u(1 - u))`, the variable of Giles's erfinv."""
    if (known := p.known_score) is not None:
        return known
    tail = p.tail
    w = -log_regular(4 * fma(-tail, tail, tail))

    def past_underflow() -> Lanes:
        z = sqrt(-2 * p.log_tail)
        for _ in range(5):  # each pass gains a factor z**2 > 1500
            z = sqrt(2 * (log_regular(_tail_factor(z)) - p.log_tail))
        return where(p.log_tail == -math.inf, math.inf, z)

    def outer() -> Lanes:
        exact_w = where_rare(w, tail < UNDERFLOWING, lambda: -math.log(4) - p.log_tail)
        factor = rational(sqrt(exact_w) - 2.75, fit.NORMAL_OUTER, fit.NORMAL_OUTER_DIVISOR)
        return where_rare(factor, exact_w > 760, past_underflow)

    def center() -> Lanes:
        return rational(w, fit.NORMAL_CENTER, fit.NORMAL_CENTER_DIVISOR)

    far = split_loop(w) > 8
    return long_chain(either(far, lambda: where(far, outer(), center()), center)) * p.centered
