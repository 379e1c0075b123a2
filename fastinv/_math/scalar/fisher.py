"""The tails and quantile of Fisher's F.

`dfnum F / dfden` is the odds `x / (1 - x)` of a beta with shapes `dfnum / 2` and `dfden / 2`. Those
odds can underflow or overflow while `F` is in range. There the tail is a pure power of the odds,
and is extrapolated from its value at an `edge` that is still in range. `near` is the shape that
belongs to that end of the beta, and is the power; `far` is the other shape.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper. Some functions append a *hazard*, which is not
needed here and which `[:3]` drops. `from_lower` makes a tail from log P(X <= x), and `mirrored`
exchanges its sides.
"""

import math

from ..._compiler.functions import jit
from .beta import beta_quantile, beta_tail_with_hazard
from .stirling import SAFELY_NORMAL
from .tails import UNUSED_HAZARD, TailTriple, from_lower, mirrored

# Odds under 1e-290, or over its inverse, are extrapolated. The bound leaves room above underflow.
LOG_LEAST_ODDS = math.log(1e-290)


@jit
def f_tail(f: float, dfnum: float, dfden: float) -> TailTriple:
    """Return the smaller tail at `f`."""
    if f <= 0.0 or f == math.inf:
        return 0.0, -math.inf, f > 0.0
    a, b = dfnum / 2.0, dfden / 2.0
    log_odds = math.log(f) + math.log(a) - math.log(b)
    # This is how far the log odds are out of range. `LOG_LEAST_ODDS` is negative.
    beyond = abs(log_odds) + LOG_LEAST_ODDS
    if beyond <= 0.0:
        odds = f * a / b if SAFELY_NORMAL < f * a < math.inf else math.exp(log_odds)
        y = 1.0 / (1.0 + odds)
        # The last argument is the beta's `shortfall`, a y - b x, in a form that does not cancel.
        return beta_tail_with_hazard(odds * y, y, a, b, a * y * (1.0 - f))[:3]
    near, far = (a, b) if log_odds < 0.0 else (b, a)
    edge = math.exp(LOG_LEAST_ODDS)
    # At the edge, x is the odds and y = 1 - x rounds to 1.
    tail, log_tail, is_upper, _ = beta_tail_with_hazard(edge, 1.0, near, far, near - far * edge)
    found = from_lower((math.log1p(-tail) if is_upper else log_tail) - near * beyond, UNUSED_HAZARD)
    return (found if log_odds < 0.0 else mirrored(found))[:3]


@jit
def f_quantile(tail: float, log_tail: float, is_upper: bool, dfnum: float, dfden: float) -> float:
    """Return the `f` that has this tail."""
    near, far = dfnum / 2.0, dfden / 2.0
    x = beta_quantile(tail, log_tail, is_upper, near, far)
    # Above 1/2 it is 1 - x that has the digits, so the quantile of 1 / F, also an F, is found.
    is_inverse = x > 0.5
    if is_inverse:
        near, far, is_upper = far, near, not is_upper
        x = beta_quantile(tail, log_tail, is_upper, near, far)
    edge = math.exp(LOG_LEAST_ODDS)
    if x >= edge:
        return (1.0 - x) / x * near / far if is_inverse else x / (1.0 - x) * far / near
    # The power law is inverted from the tail at the edge, where y = 1 - x rounds to 1.
    found, log_found, found_upper, _ = beta_tail_with_hazard(
        edge, 1.0, near, far, near - far * edge
    )
    log_lower = math.log1p(-tail) if is_upper else log_tail
    log_edge = math.log1p(-found) if found_upper else log_found
    log_f = LOG_LEAST_ODDS + (log_lower - log_edge) / near + math.log(far) - math.log(near)
    return math.exp(-log_f if is_inverse else log_f)
