"""The forms in which probabilities are passed around."""

import math

from ..._compiler.functions import jit

Tail = tuple[float, float, bool]
# A tail and its hazard: the size of the slope of `log_tail` against log(x), or logit(x).
SlopedTail = tuple[float, float, bool, float]

LOG_HALF = math.log(0.5)
SMALLEST_DOUBLE = 5e-324


@jit
def from_lower(log_lower: float, hazard: float) -> SlopedTail:
    """The smaller tail, given the logarithm and hazard of the lower one."""
    if log_lower <= LOG_HALF:
        return math.exp(log_lower), log_lower, False, hazard
    upper = min(abs(math.expm1(log_lower)), 0.5)
    return upper, math.log(upper), upper < 0.5, hazard * (1.0 - upper) / upper


@jit
def mirrored(sloped: SlopedTail) -> SlopedTail:
    """The same probability with the lower and upper sides exchanged."""
    tail, log_tail, is_upper, hazard = sloped
    return tail, log_tail, tail < 0.5 and not is_upper, hazard


@jit
def normal_score(log_tail: float, is_upper: bool) -> float:
    """The normal quantile to 5e-4, for first guesses (Abramowitz and Stegun 26.2.23).

    The constant term is adjusted so that the two sides meet at the median.
    """
    score = math.sqrt(2.0) * math.sqrt(-log_tail)
    if score < 1e50:
        score -= (2.51551670187915 + score * (0.802853 + score * 0.010328)) / (
            1.0 + score * (1.432788 + score * (0.189269 + score * 0.001308))
        )
    return score if is_upper else -score
