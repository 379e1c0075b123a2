"""The tails and quantile of Student's t.

`t^2 / (df + t^2)` is beta with shapes 1/2 and df/2, and its odds are `t^2 / df`. So the work is
done on |T|, whose upper tail is twice that of T, and symmetry gives the sign.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper. Some functions append the *hazard*, the
absolute slope of `log_tail` against log(t^2), and `[:3]` drops it. `from_lower` makes a tail from
log P(X <= x), and `mirrored` exchanges its sides. `normal_score` is a tail's rough normal quantile.
"""

import math

from ..._compiler.functions import jit
from .beta import beta_tail_with_hazard, log_beta
from .roots import MAX_ROUNDS, advance, scaled_by_exp, start_inside, step_to
from .tails import (
    LOG_HALF,
    SMALLEST_DOUBLE,
    TailTriple,
    TailWithHazard,
    from_lower,
    mirrored,
    normal_score,
)

# Beyond these odds the tail is a pure power, and it is extrapolated so that they cannot overflow.
_POWER_LAW_ODDS = 1e200
# A df this many times t^2 gives the normal to all digits; a larger one could underflow the odds.
# Both bounds are heuristics with wide margins.
_NORMAL_DF = 1e30


@jit
def _magnitude_tail(t: float, df: float) -> tuple[TailWithHazard, float, float]:
    """Return the smaller tail of |T| at t > 0, and two derivatives of the log density.

    The hazard and both derivatives are with respect to log(t^2).
    """
    df = min(df, _NORMAL_DF * max(t * t, 1.0))
    b = max(df / 2.0, SMALLEST_DOUBLE)
    odds = min(max(t / df * t, SMALLEST_DOUBLE), _POWER_LAW_ODDS)
    y = 1.0 / (1.0 + odds)
    x = odds * y
    # This is the `shortfall` of `beta.py`, and also the slope of the log density.
    shortfall = 0.5 * y - b * x
    found = beta_tail_with_hazard(x, y, 0.5, b, shortfall)
    if odds == _POWER_LAW_ODDS:
        tail, log_tail, is_upper, _ = found
        log_outside = log_tail if is_upper else math.log1p(-tail)
        log_further = 2.0 * math.log(t) - math.log(df) - math.log(_POWER_LAW_ODDS)
        found = mirrored(from_lower(log_outside - b * log_further, b))
    return found, shortfall, -(b + 0.5) * x * y


@jit
def student_tail(x: float, df: float) -> TailTriple:
    """Return the smaller tail at `x`."""
    if x == 0.0:
        return 0.5, LOG_HALF, False
    if abs(x) == math.inf:
        return 0.0, -math.inf, x > 0.0
    two_sided, log_two_sided, is_outside, _ = _magnitude_tail(abs(x), df)[0]
    if is_outside:
        return two_sided / 2.0, log_two_sided + LOG_HALF, x > 0.0
    tail = 0.5 - two_sided / 2.0
    return tail, math.log(tail), x > 0.0 and tail < 0.5


@jit
def _magnitude_guess(tail: float, log_tail: float, is_upper: bool, df: float) -> float:
    """Return a rough |t| for this tail of T.

    Far out it inverts the power law `tail = odds^(-df/2) / (df B(1/2, df/2))`. Near the median it
    takes the density of `asinh(t / sqrt(df))` as constant. Otherwise it inverts the normal
    approximation of Hill (1970). The bounds between these are heuristics, which decide how many
    rounds of iteration follow, and not the accuracy.
    """
    score = normal_score(log_tail, is_upper)
    is_middle = tail > 0.45
    if df < 1.5 or is_middle or score * score > df:
        log_norm = log_beta(0.5, df / 2.0)
        log_odds = -2.0 * (log_tail + math.log(df) + log_norm) / df
        if log_odds > 1.0:
            # The tail's next term multiplies the power law by `1 - df (df + 1) / (2 (df + 2)
            # odds)`. To first order, this factor on the odds makes up for it.
            correction = 1.0 - math.exp(-log_odds) * (df + 1.0) / (df + 2.0)
            return math.sqrt(df * correction) * math.exp(log_odds / 2.0)
        if df < 1.5 or is_middle:
            return math.sqrt(df) * math.sinh((0.5 - tail) * math.exp(log_norm))
    shape = df - 0.5
    score /= 1.0 + (score * score + 3.0) / (48.0 * shape * shape)
    return math.sqrt(df * math.expm1(score * score / shape))


@jit
def student_quantile(tail: float, log_tail: float, is_upper: bool, df: float) -> float:
    """Return the `x` that has this tail, by the iteration of `roots` in log(t^2)."""
    if tail == 0.5:
        return 0.0
    if log_tail == -math.inf:
        return math.inf if is_upper else -math.inf
    # The target is the smaller of P(|T| > t) = 2 tail and its complement.
    if tail < 0.25:
        target = 2.0 * tail, log_tail - LOG_HALF, True
    else:
        target = 1.0 - 2.0 * tail, math.log(1.0 - 2.0 * tail), False
    low, high = 0.0, math.inf
    t = start_inside(_magnitude_guess(tail, log_tail, is_upper, df), high)
    for round_number in range(MAX_ROUNDS):
        found, slope, slope_change = _magnitude_tail(t, df)
        step, is_above, is_last = step_to(target, found, slope, slope_change)
        # A step in log(t^2) is half as long in log(t).
        proposal = scaled_by_exp(t, step / 2.0)
        t, low, high, is_done = advance(t, proposal, is_above, is_last, low, high, round_number)
        if is_done:
            break
    return t if is_upper else -t
