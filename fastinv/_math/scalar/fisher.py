"""Fisher's F, by way of `dfnum F / (dfnum F + dfden)`, which is beta with half those shapes."""

import math

from ..._compiler.functions import jit
from .beta import beta_quantile, sloped_beta_tail
from .tails import Tail, from_lower, mirrored

LOG_EDGE = math.log(1e-290)  # beyond these odds, or their inverse, the tail is a pure power


@jit
def f_tail(f: float, dfnum: float, dfden: float) -> Tail:
    """The smaller tail at `f`."""
    if f <= 0.0 or f == math.inf:
        return 0.0, -math.inf, f > 0.0
    a, b = dfnum / 2.0, dfden / 2.0
    log_odds = math.log(f) + math.log(a) - math.log(b)
    beyond = abs(log_odds) + LOG_EDGE
    if beyond <= 0.0:
        odds = f * a / b if 1e-300 < f * a < math.inf else math.exp(log_odds)
        y = 1.0 / (1.0 + odds)
        return sloped_beta_tail(odds * y, y, a, b, a * y * (1.0 - f))[:3]
    own, other, edge = (a, b, math.exp(LOG_EDGE)) if log_odds < 0.0 else (b, a, math.exp(LOG_EDGE))
    tail, log_tail, is_upper, _ = sloped_beta_tail(edge, 1.0, own, other, own - other * edge)
    found = from_lower((math.log1p(-tail) if is_upper else log_tail) - own * beyond, 1.0)
    return (found if log_odds < 0.0 else mirrored(found))[:3]


@jit
def f_quantile(tail: float, log_tail: float, is_upper: bool, dfnum: float, dfden: float) -> float:
    """The `f` that has this tail."""
    own, other = dfnum / 2.0, dfden / 2.0
    x = beta_quantile(tail, log_tail, is_upper, own, other)
    is_inverse = x > 0.5  # then 1 - x has the digits, and 1 / f is an F too
    if is_inverse:
        own, other, is_upper = other, own, not is_upper
        x = beta_quantile(tail, log_tail, is_upper, own, other)
    edge = math.exp(LOG_EDGE)
    if x >= edge:
        return (1.0 - x) / x * own / other if is_inverse else x / (1.0 - x) * other / own
    found, log_found, found_upper, _ = sloped_beta_tail(edge, 1.0, own, other, own - other * edge)
    log_lower = math.log1p(-tail) if is_upper else log_tail
    log_edge = math.log1p(-found) if found_upper else log_found
    log_f = LOG_EDGE + (log_lower - log_edge) / own + math.log(other) - math.log(own)
    return math.exp(-log_f if is_inverse else log_f)
