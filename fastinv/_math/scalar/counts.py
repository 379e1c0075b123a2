"""The tails and quantiles of the Poisson, binomial and negative binomial, up to 2^63 - 1.

Each CDF at `k` is a tail of a continuous law, so its cost does not grow with the count:

    Poisson             P(Gamma(k + 1) > lam)
    binomial            P(Beta(k + 1, n - k) > p)
    negative binomial   P(Beta(n, k + 1) <= p)

A count past 2^53 is rounded when it becomes a shape. That is harmless as long as `shortfall`, the
scaled distance of the point below that law's mean, is computed from the exact count. The quantiles
are found by `search`, from a guess.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper. Some functions append a *hazard*, which is not
needed here and which `[:3]` drops. `mirrored` exchanges a tail's sides. `normal_score` is a tail's
rough normal quantile.
"""

import math

from ..._compiler.functions import jit
from ..._compiler.linking import ByAddress
from .beta import beta_shortfall, beta_tail_with_hazard
from .gamma import gamma_guess, gamma_tail_with_hazard
from .search import LARGEST_COUNT, LEAST_LINEAR_TAIL, MAX_PROBES, begin_search, narrow, skewed_guess
from .tails import TailTriple, mirrored, normal_score

# Up to this many trials the tail is summed, so that a fair coin's, a multiple of 2^-n, is exact and
# a `u` on a step gives the right count. With more, it need not fit in a double's 53 bits.
_SUMMED_TRIALS = 53


@jit
def split_count(count: int) -> tuple[float, float]:
    """Return two doubles that add up to the count exactly. The second is 0 below 2^53."""
    # Without its low 10 bits, a count of 63 bits fits a double's 53.
    rest = count & 1023 if count >= 2**53 else 0
    return float(count - rest), float(rest)


@jit
def poisson_tail(k: int, lam: float) -> TailTriple:
    """Return the smaller tail at `k`."""
    if k < 0 or lam == 0.0:
        return 0.0, -math.inf, k >= 0
    bulk, rest = split_count(k)
    # This is k + 1 - lam. From 2^53 up `bulk + 1` would round, so the 1 joins the small part.
    shortfall = (bulk - lam) + (rest + 1.0) if k >= 2**53 else (bulk + 1.0) - lam
    return mirrored(gamma_tail_with_hazard(lam, k + 1.0, shortfall))[:3]


@jit
def poisson_quantile(tail: float, log_tail: float, is_upper: bool, lam: float) -> int:
    """Return the least count whose CDF reaches this probability."""
    if lam == 0.0:
        return 0
    if log_tail == -math.inf:
        return LARGEST_COUNT if is_upper else 0
    score, spread = normal_score(log_tail, is_upper), math.sqrt(lam)
    skew_shift = 1.0  # The third cumulant equals the variance.
    search = begin_search(
        skewed_guess(lam, spread, skew_shift, score), spread, score, LARGEST_COUNT
    )
    for probes_done in range(MAX_PROBES):
        found = poisson_tail(search.probe, lam)
        search = narrow(search, found, (tail, log_tail, is_upper), probes_done)
        if search.low == search.high:
            break
    return search.high


@ByAddress
def _summed_tail(k: int, n: int, p: float, q: float) -> TailTriple:
    """Return the binomial's smaller tail at `k` term by term, where `q = 1 - p`.

    It is exact whenever the terms fit in a double.
    """
    is_upper = k + 1 > (n + 1) * p
    if is_upper:
        k, p, q = n - k - 1, q, p
    # Horner's rule in q sums comb(n, i) p^i q^(k - i), and `ways` is comb(n, i).
    ways, power, total = 1, 1.0, 1.0
    for i in range(1, k + 1):
        ways = ways * (n - i + 1) // i
        power *= p
        total = total * q + ways * power
    total *= q ** (n - k)
    if total >= 0.5:
        total = 1.0 - total
        is_upper = total < 0.5 and not is_upper
    return total, math.log(total), is_upper


@jit
def binomial_tail(k: int, n: int, p: float) -> TailTriple:
    """Return the smaller tail at `k`."""
    if k < 0 or k >= n or p == 0.0 or p == 1.0:
        return 0.0, -math.inf, k >= n or (k >= 0 and p == 0.0)
    q = 1.0 - p
    if n <= _SUMMED_TRIALS:
        summed = _summed_tail(k, n, p, q)
        # A smaller sum may have lost digits to underflow, so the beta gives its logarithm.
        if summed[0] > LEAST_LINEAR_TAIL:
            return summed
    (a, a_rest), (b, b_rest) = split_count(k + 1), split_count(n - k)
    shortfall = beta_shortfall(p, a, b) + (a_rest * q - b_rest * p)
    return mirrored(beta_tail_with_hazard(p, q, a + a_rest, b + b_rest, shortfall))[:3]


@jit
def binomial_quantile(tail: float, log_tail: float, is_upper: bool, n: int, p: float) -> int:
    """Return the least count whose CDF reaches this probability."""
    if n == 0 or p == 0.0:
        return 0
    if p == 1.0 or log_tail == -math.inf:
        return n if is_upper or p == 1.0 else 0
    score, spread = normal_score(log_tail, is_upper), math.sqrt(n * p * (1.0 - p))
    skew_shift = 1.0 - 2.0 * p  # This is the third cumulant over the variance.
    search = begin_search(skewed_guess(n * p, spread, skew_shift, score), spread, score, n)
    for probes_done in range(MAX_PROBES):
        found = binomial_tail(search.probe, n, p)
        search = narrow(search, found, (tail, log_tail, is_upper), probes_done)
        if search.low == search.high:
            break
    return search.high


@jit
def negative_binomial_tail(k: int, n: float, p: float) -> TailTriple:
    """Return the smaller tail at `k` failures before success number `n`."""
    if k < 0 or p == 1.0:
        return 0.0, -math.inf, k >= 0
    q = 1.0 - p
    if n + k <= _SUMMED_TRIALS and n == int(n):
        # The event is that the first n + k trials have at most k failures.
        summed = _summed_tail(k, int(n) + k, q, p)
        # A smaller sum may have lost digits to underflow, so the beta gives its logarithm.
        if summed[0] > LEAST_LINEAR_TAIL:
            return summed
    b, b_rest = split_count(k)
    # The shape is k + 1. From 2^53 up `b + 1` would round, so the 1 joins the small part.
    b, b_rest = (b, b_rest + 1.0) if k >= 2**53 else (b + 1.0, b_rest)
    return beta_tail_with_hazard(p, q, n, b + b_rest, beta_shortfall(p, n, b) - b_rest * p)[:3]


@jit
def negative_binomial_quantile(
    tail: float, log_tail: float, is_upper: bool, n: float, p: float
) -> int:
    """Return the least count whose CDF reaches this probability."""
    if p == 1.0:
        return 0
    if log_tail == -math.inf:
        return LARGEST_COUNT if is_upper else 0
    # The guess is from a shifted gamma with the same first three cumulants.
    q = 1.0 - p
    scale = (1.0 + q) / (2.0 * p)
    shape = n * (4.0 * q / (1.0 + q) ** 2)
    quantile = gamma_guess(tail, log_tail, is_upper, shape)
    guess = scale * quantile - n * q / (1.0 + q) - 0.5
    # This heuristic for the counts in one unit of score only sizes the search's first move.
    spread = scale * math.sqrt(quantile) * min(math.sqrt(quantile / shape), 1.0)
    search = begin_search(guess, spread, normal_score(log_tail, is_upper), LARGEST_COUNT)
    for probes_done in range(MAX_PROBES):
        found = negative_binomial_tail(search.probe, n, p)
        search = narrow(search, found, (tail, log_tail, is_upper), probes_done)
        if search.low == search.high:
            break
    return search.high
