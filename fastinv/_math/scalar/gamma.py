"""The gamma distribution of unit scale."""

import math

from ..._compiler.functions import jit
from .expansions import SERIES_REACH, central_tail, fraction_hazard, is_central, power_series
from .roots import MAX_ROUNDS, advance, scaled_by_exp, start_below, step_to
from .stirling import deviance, log_factorial, log_peak
from .tails import SlopedTail, Tail, from_lower, mirrored, normal_score


@jit
def sloped_gamma_tail(x: float, a: float, shortfall: float) -> SlopedTail:
    """The tail at a positive finite `x`, given an accurate `shortfall = a - x`."""
    if a < 1.0 and x <= SERIES_REACH:
        series = power_series(a, 0.0, x)
        log_lower = a * math.log(x) - log_factorial(a) + math.log1p(series)
        return from_lower(log_lower, a * math.exp(-x) / (1.0 + series))
    drop = deviance(a, 1.0, x, -shortfall)
    if is_central(a, drop):
        return central_tail(drop, shortfall, a, 1.0, 0.0)
    log_density = log_peak(a) - drop
    if a >= 1.0 and shortfall > -SERIES_REACH:
        hazard = fraction_hazard(1.0 / a, 0.0, x, shortfall)
        return from_lower(log_density - math.log(hazard), hazard)
    hazard = fraction_hazard(0.0, 1.0, a, -shortfall)
    return mirrored(from_lower(log_density - math.log(hazard), hazard))


@jit
def gamma_tail(x: float, a: float) -> Tail:
    """The smaller tail at `x`. Shape 0 is the constant 0."""
    if x == math.inf or (a == 0.0 and x >= 0.0):
        return 0.0, -math.inf, True
    if x <= 0.0:
        return 0.0, -math.inf, False
    return sloped_gamma_tail(x, a, a - x)[:3]


@jit
def gamma_guess(tail: float, log_tail: float, is_upper: bool, a: float) -> float:
    """A rough quantile: from the leading term of either tail, or Wilson and Hilferty (1931)."""
    score = normal_score(log_tail, is_upper)
    ninth = 1.0 / (9.0 * a)
    root = 1.0 - ninth + score * math.sqrt(ninth)
    if a >= 1.0 and 0.6 < root < 2.0:
        return a + a * (score * math.sqrt(ninth) - ninth) * (1.0 + root + root * root)
    log_gamma = math.lgamma(a)
    if is_upper and -log_tail - log_gamma > 1.0 - a and (a < 1.0 or root > 1.0):
        x = max(-log_tail - log_gamma, 1.0) if a < 1.0 else a * root**3
        for _ in range(2):
            x = a * math.log(x) - math.log(x + 1.0 - a * x / (x + 1.0)) - log_tail - log_gamma
            x = max(x, 0.5)
        return x
    log_lower = math.log1p(-tail) if is_upper else log_tail
    x = math.exp((log_lower + math.lgamma(1.0 + a)) / a)
    share = x / (a + 1.0)
    return x * (1.0 + share * (1.0 + share * (3.0 * a + 5.0) / (2.0 * a + 4.0)))


@jit
def gamma_quantile(tail: float, log_tail: float, is_upper: bool, a: float) -> float:
    """The `x` that has this tail."""
    if a == 0.0:
        return 0.0
    if log_tail == -math.inf:
        return math.inf if is_upper else 0.0
    low, high = 0.0, math.inf
    x = start_below(gamma_guess(tail, log_tail, is_upper, a), high)
    for round_number in range(MAX_ROUNDS):
        found = sloped_gamma_tail(x, a, a - x)
        step, is_above, is_last = step_to((tail, log_tail, is_upper), found, a - x, -x)
        proposal = scaled_by_exp(x, step)
        x, low, high, is_done = advance(x, proposal, is_above, is_last, low, high, round_number)
        if is_done:
            break
    return x
