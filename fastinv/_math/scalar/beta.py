"""The tails and quantile of the beta distribution with shapes `a` and `b`.

The CDF is the regularized incomplete beta function I_x(a, b), from `expansions`. The t, the F, the
binomial, the negative binomial and the log-series reduce to it.

`y` stands for `1 - x` throughout, and is passed apart because a caller may know it better. So is
`shortfall = a - (a + b) x = a y - b x`, the distance below the mean times `a + b`. For large shapes
it is a difference that cancels, and the tail depends on all its digits.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper. Some functions append the *hazard*, the
absolute slope of `log_tail` against logit(x), and `[:3]` drops it. `from_lower` makes a tail from
log P(X <= x), and `mirrored` exchanges its sides. `normal_score` is a tail's rough normal quantile.
"""

import math

from ..._compiler.functions import jit, traced
from ..._compiler.lanes import fma
from ..._compiler.linking import ByAddress
from .expansions import SERIES_LIMIT, central_tail, fraction_hazard, is_central, power_series
from .gamma import gamma_guess
from .roots import MAX_ROUNDS, advance, start_inside, step_to
from .stirling import deviance, log_factorial, log_peak, log_rising
from .tails import LOG_HALF, TailTriple, TailWithHazard, from_lower, mirrored, normal_score

# This is the fused multiply-add, in a form that scalar code can call.
_fma = traced(float)(fma)


@jit
def beta_shortfall(x: float, a: float, b: float) -> float:
    """Return `a - (a + b) x`, with neither the sum nor the product rounded."""
    total = a + b
    # This is what `total` rounded away, exactly (Dekker's fast two-sum).
    sum_error = min(a, b) - (total - max(a, b))
    return _fma(-total, x, a) - sum_error * x


@ByAddress
def _small_shape_tail(x: float, y: float, a: float, b: float) -> TailWithHazard:
    """Return the smaller tail by the power series at 0, for a < 1 and a small `x`."""
    series = power_series(a, x, b * x)
    log_lower = log_rising(b, a, x) - log_factorial(a) + math.log1p(series)
    # For a small x, y has rounded its digits away. Up to 1e-4, four terms of log(1 - x) give them
    # all, since the next is x^4 / 5 <= 2e-17 of the sum.
    log_y = math.log(y) if x > 1e-4 else -x * (1.0 + x * (1 / 2 + x * (1 / 3 + x / 4)))
    return from_lower(log_lower, a * math.exp(b * log_y) / (1.0 + series))


@jit
def _ordered_tail(x: float, y: float, a: float, b: float, shortfall: float) -> TailWithHazard:
    """Return the smaller tail for a <= b, by whichever expansion suits the shapes and `x`.

    An upper tail is the lower tail at `y` with the shapes exchanged.
    """
    if a < 1.0 and x <= 0.5 and b * x <= SERIES_LIMIT:
        return _small_shape_tail(x, y, a, b)
    if b < 1.0:
        return mirrored(_small_shape_tail(y, x, b, a))
    total = a + b
    asymmetry = (b - a) / total
    dev = deviance(a, total, x, -shortfall) + deviance(b, total, y, shortfall)
    if is_central(a, dev):
        return central_tail(dev, shortfall, a * (b / total), asymmetry, 1.0 / total)
    # This is x^a y^b / B(a, b), the density of logit(x), which over the hazard is the tail.
    log_density = log_peak(a) + (log_peak(b) - log_peak(total)) - dev
    # The lower fraction stays the shorter one a little past the mean of a skewed density.
    if a >= 1.0 and shortfall > -SERIES_LIMIT * asymmetry * y:
        hazard = fraction_hazard(1.0 / a, x, b * x, shortfall)
        return from_lower(log_density - math.log(hazard), hazard)
    hazard = fraction_hazard(1.0 / b, y, a * y, -shortfall)
    return mirrored(from_lower(log_density - math.log(hazard), hazard))


@jit
def beta_tail_with_hazard(
    x: float, y: float, a: float, b: float, shortfall: float
) -> TailWithHazard:
    """Return the smaller tail for positive `x` and `y`, given an accurate `shortfall`."""
    if a > b:
        return mirrored(_ordered_tail(y, x, b, a, -shortfall))
    found = _ordered_tail(x, y, a, b, shortfall)
    if a == b and shortfall == 0.0 and x == y:
        _, _, _, hazard = found
        return 0.5, LOG_HALF, False, hazard  # The median of a symmetric law is exact.
    return found


@jit
def _summable(a: float, b: float) -> tuple[float, float]:
    """Return the shapes, halved if their sum overflows. The spread is far below an ULP anyway."""
    return (a, b) if a + b < math.inf else (a / 2.0, b / 2.0)


@jit
def beta_tail(x: float, a: float, b: float) -> TailTriple:
    """Return the smaller tail at `x`."""
    if x <= 0.0 or x >= 1.0:
        return 0.0, -math.inf, x >= 1.0
    a, b = _summable(a, b)
    return beta_tail_with_hazard(x, 1.0 - x, a, b, beta_shortfall(x, a, b))[:3]


@jit
def log_beta(a: float, b: float) -> float:
    """Return log B(a, b), accurately enough for first guesses."""
    small, large = min(a, b), max(a, b)
    # The two large `lgamma`s would cancel, so their difference is taken asymptotically. The ratio
    # at which to switch is a heuristic.
    if large > 1e6 * max(small, 1.0):
        return math.lgamma(small) - small * math.log(large + (small - 1.0) / 2.0)
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@jit
def _leading_odds(log_lower: float, a: float, b: float, log_norm: float) -> float:
    """Return the odds x / y from two terms of the CDF's series at 0, or NaN if those are too few.

    The first term is `x^a / (a B(a, b))`, and `log_norm` is log B(a, b).
    """
    x = math.exp((log_lower + math.log(a) + log_norm) / a)
    correction = x * (b - 1.0) / (a + 1.0)
    # The second term divides x by `1 - correction`. The limits on trusting it are heuristics.
    if not (x < 0.6 and abs(correction) < 0.25):
        return math.nan
    x /= 1.0 - correction
    return x / (1.0 - x)


@jit
def _ordered_odds(tail: float, log_tail: float, is_upper: bool, a: float, b: float) -> float:
    """Return a rough quantile for a <= b, as the odds x / y.

    For a small shape or a far tail it tries the series at 0, the series at 1, and the limit of
    large `b`, where `-(b + (a - 1) / 2) log(y)` is a gamma of shape `a`. Otherwise the log odds are
    nearly normal. The bounds between these are heuristics, which decide how many rounds of
    iteration follow, and not the accuracy.
    """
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
    # This is the corrected normal approximation of Abramowitz and Stegun 26.5.22.
    inverse_a, inverse_b = 0.5 / (a - 0.5), 0.5 / (b - 0.5)
    inverse_mean = (inverse_a + inverse_b) / 2.0
    kurtosis = (score * score - 3.0) / 6.0
    spread = math.sqrt(inverse_mean * (1.0 + kurtosis * inverse_mean))
    skew = (inverse_b - inverse_a) * (kurtosis + 5.0 / 6.0 - 2.0 / 3.0 * inverse_mean)
    return a / b * math.exp(2.0 * (score * spread + skew))


@jit
def _with_scaled_odds(x: float, step: float) -> float:
    """Return `x` after a step in logit(x), in a form that keeps the digits of a small step."""
    y = 1.0 - x
    # The bound, a heuristic, keeps `1 + growth` well away from cancelling.
    if abs(step) < 0.5:
        growth = x * math.expm1(step)
        return x + y * growth / (1.0 + growth)
    return _from_odds(x / y * math.exp(step))


@jit
def _from_odds(odds: float) -> float:
    return odds / (1.0 + odds) if odds < 1.0 else 1.0 - 1.0 / (1.0 + odds)


@jit
def beta_quantile(tail: float, log_tail: float, is_upper: bool, a: float, b: float) -> float:
    """Return the `x` that has this tail, by the iteration of `roots` in logit(x)."""
    if log_tail == -math.inf:
        return 1.0 if is_upper else 0.0
    if a == b and tail == 0.5:
        return 0.5
    a, b = _summable(a, b)
    # If a > b, the guess is made for 1 - x, whose shapes and sides are exchanged.
    odds = _ordered_odds(tail, log_tail, is_upper != (a > b), min(a, b), max(a, b))
    low, high = 0.0, 1.0
    x = start_inside(_from_odds(1.0 / odds if a > b else odds), high)
    for round_number in range(MAX_ROUNDS):
        y, shortfall = 1.0 - x, beta_shortfall(x, a, b)
        found = beta_tail_with_hazard(x, y, a, b, shortfall)
        # The log density of logit(x) has the slope `shortfall`, and this is its derivative.
        slope_change = -(a + b) * x * y
        step, is_above, is_last = step_to(
            (tail, log_tail, is_upper), found, shortfall, slope_change
        )
        proposal = _with_scaled_odds(x, step)
        x, low, high, is_done = advance(x, proposal, is_above, is_last, low, high, round_number)
        if is_done:
            break
    return x
