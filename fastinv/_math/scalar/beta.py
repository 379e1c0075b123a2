"""The beta distribution. `y` stands for `1 - x` throughout."""

import math

from ..._compiler.functions import jit, traced
from ..._compiler.lanes import fma
from .expansions import SERIES_REACH, central_tail, fraction_hazard, is_central, power_series
from .gamma import gamma_guess
from .roots import MAX_ROUNDS, advance, start_below, step_to
from .stirling import deviance, log_factorial, log_peak, log_rising
from .tails import LOG_HALF, SlopedTail, Tail, from_lower, mirrored, normal_score

_fma = traced(float)(fma)


@jit
def beta_shortfall(x: float, a: float, b: float) -> float:
    """`a - (a + b) x`, with neither the sum nor the product rounded."""
    total = a + b
    lost = min(a, b) - (total - max(a, b))
    return _fma(-total, x, a) - lost * x


@jit
def _small_shape_tail(x: float, y: float, a: float, b: float) -> SlopedTail:
    series = power_series(a, x, b * x)
    log_lower = log_rising(b, a, x) - log_factorial(a) + math.log1p(series)
    log_y = math.log(y) if x > 1e-4 else -x * (1.0 + x * (1 / 2 + x * (1 / 3 + x / 4)))
    return from_lower(log_lower, a * math.exp(b * log_y) / (1.0 + series))


@jit
def _ordered_tail(x: float, y: float, a: float, b: float, shortfall: float) -> SlopedTail:
    """`sloped_beta_tail` for a <= b."""
    if a < 1.0 and x <= 0.5 and b * x <= SERIES_REACH:
        return _small_shape_tail(x, y, a, b)
    if b < 1.0:
        return mirrored(_small_shape_tail(y, x, b, a))
    total = a + b
    asymmetry = (b - a) / total
    drop = deviance(a, total, x, -shortfall) + deviance(b, total, y, shortfall)
    if is_central(a, drop):
        return central_tail(drop, shortfall, a * (b / total), asymmetry, 1.0 / total)
    log_density = log_peak(a) + (log_peak(b) - log_peak(total)) - drop
    # The lower fraction stays the shorter one a little past the mean of a skewed density.
    if a >= 1.0 and shortfall > -SERIES_REACH * asymmetry * y:
        hazard = fraction_hazard(1.0 / a, x, b * x, shortfall)
        return from_lower(log_density - math.log(hazard), hazard)
    hazard = fraction_hazard(1.0 / b, y, a * y, -shortfall)
    return mirrored(from_lower(log_density - math.log(hazard), hazard))


@jit
def sloped_beta_tail(x: float, y: float, a: float, b: float, shortfall: float) -> SlopedTail:
    """The tail for positive `x` and `y`, given an accurate `shortfall = a y - b x`."""
    if a > b:
        return mirrored(_ordered_tail(y, x, b, a, -shortfall))
    found = _ordered_tail(x, y, a, b, shortfall)
    if a == b and shortfall == 0.0 and x == y:
        return 0.5, LOG_HALF, False, found[3]
    return found


@jit
def _summable(a: float, b: float) -> tuple[float, float]:
    """The shapes, halved if their sum overflows: the spread is far below one ULP either way."""
    return (a, b) if a + b < math.inf else (a / 2.0, b / 2.0)


@jit
def beta_tail(x: float, a: float, b: float) -> Tail:
    """The smaller tail at `x`."""
    if x <= 0.0 or x >= 1.0:
        return 0.0, -math.inf, x >= 1.0
    a, b = _summable(a, b)
    return sloped_beta_tail(x, 1.0 - x, a, b, beta_shortfall(x, a, b))[:3]


@jit
def log_beta(a: float, b: float) -> float:
    """log B(a, b), good enough for first guesses."""
    small, large = min(a, b), max(a, b)
    if large > 1e6 * max(small, 1.0):
        return math.lgamma(small) - small * math.log(large + (small - 1.0) / 2.0)
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@jit
def _leading_odds(log_lower: float, a: float, b: float, log_norm: float) -> float:
    """The odds x / y from the first terms of the series at 0, or NaN beyond their reach."""
    x = math.exp((log_lower + math.log(a) + log_norm) / a)
    correction = x * (b - 1.0) / (a + 1.0)
    if not (x < 0.6 and abs(correction) < 0.25):
        return math.nan
    x /= 1.0 - correction
    return x / (1.0 - x)


@jit
def _ordered_odds(tail: float, log_tail: float, is_upper: bool, a: float, b: float) -> float:
    """A rough quantile for a <= b, as the odds x / y."""
    score = normal_score(log_tail, is_upper)
    if a < 1.0 or score * score > a:
        log_norm = log_beta(a, b)
        log_rest = math.log1p(-tail)
        odds = _leading_odds(log_rest if is_upper else log_tail, a, b, log_norm)
        if math.isnan(odds):
            odds = 1.0 / _leading_odds(log_tail if is_upper else log_rest, b, a, log_norm)
        if not math.isnan(odds):
            return odds
        if b < 1.0:
            return 1.0
        if a < 1.0 or (b > 4.0 * a and score * score > 4.0 * a):
            return math.expm1(gamma_guess(tail, log_tail, is_upper, a) / (b + (a - 1.0) / 2.0))
    # Abramowitz and Stegun 26.5.22.
    inverse_a, inverse_b = 0.5 / (a - 0.5), 0.5 / (b - 0.5)
    inverse_mean = (inverse_a + inverse_b) / 2.0
    kurtosis = (score * score - 3.0) / 6.0
    spread = math.sqrt(inverse_mean * (1.0 + kurtosis * inverse_mean))
    skew = (inverse_b - inverse_a) * (kurtosis + 5.0 / 6.0 - 2.0 / 3.0 * inverse_mean)
    return a / b * math.exp(2.0 * (score * spread + skew))


@jit
def _with_scaled_odds(x: float, step: float) -> float:
    """`x` after a step in logit(x), rounded once when the step is small."""
    y = 1.0 - x
    if abs(step) < 0.5:
        growth = x * math.expm1(step)
        return x + y * growth / (1.0 + growth)
    return _from_odds(x / y * math.exp(step))


@jit
def _from_odds(odds: float) -> float:
    return odds / (1.0 + odds) if odds < 1.0 else 1.0 - 1.0 / (1.0 + odds)


@jit
def beta_quantile(tail: float, log_tail: float, is_upper: bool, a: float, b: float) -> float:
    """The `x` that has this tail."""
    if log_tail == -math.inf:
        return 1.0 if is_upper else 0.0
    if a == b and tail == 0.5:
        return 0.5
    a, b = _summable(a, b)
    odds = _ordered_odds(tail, log_tail, is_upper != (a > b), min(a, b), max(a, b))
    low, high = 0.0, 1.0
    x = start_below(_from_odds(1.0 / odds if a > b else odds), high)
    for round_number in range(MAX_ROUNDS):
        y, shortfall = 1.0 - x, beta_shortfall(x, a, b)
        found = sloped_beta_tail(x, y, a, b, shortfall)
        bend = -(a + b) * x * y
        step, is_above, is_last = step_to((tail, log_tail, is_upper), found, shortfall, bend)
        proposal = _with_scaled_odds(x, step)
        x, low, high, is_done = advance(x, proposal, is_above, is_last, low, high, round_number)
        if is_done:
            break
    return x
