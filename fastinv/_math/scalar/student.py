"""Student's t, by way of `t^2 / (df + t^2)`, which is beta with shapes 1/2 and df/2."""

import math

from ..._compiler.functions import jit
from .beta import log_beta, sloped_beta_tail
from .roots import MAX_ROUNDS, advance, scaled_by_exp, start_below, step_to
from .tails import LOG_HALF, SMALLEST_DOUBLE, SlopedTail, Tail, from_lower, mirrored, normal_score

# Beyond these odds the tail is a pure power, and before long they overflow.
_POWER_LAW_ODDS = 1e200
# A df this many times t^2 gives the normal to all digits; a larger one could underflow the odds.
_NORMAL_DF = 1e30


@jit
def _magnitude_tail(t: float, df: float) -> tuple[SlopedTail, float, float]:
    """The tail of |T| at t > 0, and the log density's slope and bend, against log(t^2)."""
    df = min(df, _NORMAL_DF * max(t * t, 1.0))
    b = max(df / 2.0, SMALLEST_DOUBLE)
    odds = min(max(t / df * t, SMALLEST_DOUBLE), _POWER_LAW_ODDS)
    y = 1.0 / (1.0 + odds)
    x = odds * y
    shortfall = 0.5 * y - b * x
    found = sloped_beta_tail(x, y, 0.5, b, shortfall)
    if odds == _POWER_LAW_ODDS:
        log_outside = found[1] if found[2] else math.log1p(-found[0])
        log_further = 2.0 * math.log(t) - math.log(df) - math.log(_POWER_LAW_ODDS)
        found = mirrored(from_lower(log_outside - b * log_further, b))
    return found, shortfall, -(b + 0.5) * x * y


@jit
def student_tail(x: float, df: float) -> Tail:
    """The smaller tail at `x`."""
    if x == 0.0:
        return 0.5, LOG_HALF, False
    if abs(x) == math.inf:
        return 0.0, -math.inf, x > 0.0
    both, log_both, is_outside, _ = _magnitude_tail(abs(x), df)[0]
    if is_outside:
        return both / 2.0, log_both + LOG_HALF, x > 0.0
    tail = 0.5 - both / 2.0
    return tail, math.log(tail), x > 0.0 and tail < 0.5


@jit
def _magnitude_guess(tail: float, log_tail: float, is_upper: bool, df: float) -> float:
    """A rough |t|: from the power law, from the density at 0, or after Hill (1970)."""
    score = normal_score(log_tail, is_upper)
    is_middle = tail > 0.45
    if df < 1.5 or is_middle or score * score > df:
        log_norm = log_beta(0.5, df / 2.0)
        log_odds = -2.0 * (log_tail + math.log(df) + log_norm) / df
        if log_odds > 1.0:
            correction = 1.0 - math.exp(-log_odds) * (df + 1.0) / (df + 2.0)
            return math.sqrt(df * correction) * math.exp(log_odds / 2.0)
        if df < 1.5 or is_middle:
            return math.sqrt(df) * math.sinh((0.5 - tail) * math.exp(log_norm))
    shape = df - 0.5
    score /= 1.0 + (score * score + 3.0) / (48.0 * shape * shape)
    return math.sqrt(df * math.expm1(score * score / shape))


@jit
def student_quantile(tail: float, log_tail: float, is_upper: bool, df: float) -> float:
    """The `x` that has this tail."""
    if tail == 0.5:
        return 0.0
    if log_tail == -math.inf:
        return math.inf if is_upper else -math.inf
    if tail < 0.25:
        target = 2.0 * tail, log_tail - LOG_HALF, True
    else:
        target = 1.0 - 2.0 * tail, math.log(1.0 - 2.0 * tail), False
    low, high = 0.0, math.inf
    t = start_below(_magnitude_guess(tail, log_tail, is_upper, df), high)
    for round_number in range(MAX_ROUNDS):
        found, slope, bend = _magnitude_tail(t, df)
        step, is_above, is_last = step_to(target, found, slope, bend)
        proposal = scaled_by_exp(t, step / 2.0)
        t, low, high, is_done = advance(t, proposal, is_above, is_last, low, high, round_number)
        if is_done:
            break
    return t if is_upper else -t
