"""The forms in which the scalar functions pass probabilities around.

A probability near 1 has no digits left for its complement, so the smaller tail is what is kept. The
*hazard* is the density of `s` over that tail, where `s` is log(x) for the gamma and logit(x) for
the beta. It is the absolute slope of `log_tail` against `s`, which the root finder needs.
"""

import math

from ..._compiler.functions import jit

# (tail, log_tail, is_upper): the smaller of P(X <= x) and P(X > x), its logarithm, and whether it
# is P(X > x). One half counts as a lower tail.
TailTriple = tuple[float, float, bool]
# The same three and then the hazard, so `[:3]` gives the `TailTriple`.
TailWithHazard = tuple[float, float, bool, float]

LOG_HALF = math.log(0.5)
SMALLEST_DOUBLE = 5e-324
UNUSED_HAZARD = 1.0  # This stands in for a hazard that the caller will discard.


@jit
def from_lower(log_lower: float, hazard: float) -> TailWithHazard:
    """Return the smaller tail, given the logarithm and hazard of the lower one."""
    if log_lower <= LOG_HALF:
        return math.exp(log_lower), log_lower, False, hazard
    # `abs` negates without giving -0.0, and covers a `log_lower` that has rounded above 0.
    upper = min(abs(math.expm1(log_lower)), 0.5)
    return upper, math.log(upper), upper < 0.5, hazard * (1.0 - upper) / upper


@jit
def mirrored(found: TailWithHazard) -> TailWithHazard:
    """Return the same tail with the lower and upper sides exchanged."""
    tail, log_tail, is_upper, hazard = found
    return tail, log_tail, tail < 0.5 and not is_upper, hazard


@jit
def normal_score(log_tail: float, is_upper: bool) -> float:
    """Return the normal quantile of a tail to 5e-4, for first guesses.

    The formula is Abramowitz and Stegun's 26.2.23, with the constant term adjusted so that the two
    sides meet at the median.
    """
    score = math.sqrt(2.0) * math.sqrt(-log_tail)
    # The correction is below rounding from about 1e9, and its cubic overflows near 1e104. Any bound
    # between those would do.
    if score < 1e50:
        score -= (2.51551670187915 + score * (0.802853 + score * 0.010328)) / (
            1.0 + score * (1.432788 + score * (0.189269 + score * 0.001308))
        )
    return score if is_upper else -score
