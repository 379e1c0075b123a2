"""The masses, tails and quantile of the hypergeometric distribution.

The count `k` is the number of good items when `taken` are drawn from `good + bad`. No beta or gamma
gives its CDF, so a tail is summed from `k` away from the mean, at a cost that grows with the
standard deviation. Each parameter is under 2e9, so a product of two is exact in an int64.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper. Some functions append a *hazard*, which is not
needed here and which `[:3]` drops. `from_lower` makes a tail from log P(X <= x), and `mirrored`
exchanges its sides. `normal_score` is a tail's rough normal quantile.
"""

import math

from ..._compiler.functions import jit
from .search import MAX_PROBES, begin_search, narrow, skewed_guess
from .stirling import log_poisson
from .tails import UNUSED_HAZARD, TailTriple, from_lower, mirrored, normal_score

# A sum ends at a term of this relative size. It is a hundredth of the unit roundoff, since the
# terms that follow may fall slowly.
_NEGLIGIBLE = 1e-18


@jit
def log_hypergeometric(k: int, good: int, bad: int, taken: int) -> float:
    """Return log P(X = k), for a `k` in the support of a law that is not a single point.

    The four cells of the table (good or bad, taken or left) are independent Poisson counts, given
    their row and column sums. With the means `row * column / total`, each cell is off its mean by
    the same `excess` up to sign, and `log_poisson` avoids the cancellation of nine log factorials.
    Its arguments are a count, a mean, and the mean less the count.
    """
    total = good + bad
    excess = (good * taken - k * total) / total
    result = log_poisson(float(total), float(total), 0.0)
    for row, column, cell, sign in (
        (good, taken, k, 1.0),
        (bad, taken, taken - k, -1.0),
        (good, total - taken, good - k, -1.0),
        (bad, total - taken, bad - taken + k, 1.0),
    ):
        result += log_poisson(float(cell), row * column / total, sign * excess)
    for margin in (good, bad, taken, total - taken):
        result -= log_poisson(float(margin), float(margin), 0.0)
    return result


@jit
def _log_lower(k: int, good: int, bad: int, taken: int) -> float:
    """Return log P(X <= k) for a `k` below the mean, summing down by the ratio of the masses."""
    term = total = 1.0
    count = k
    while term > _NEGLIGIBLE * total:
        term *= count * (bad - taken + count) / ((good - count + 1) * (taken - count + 1))
        total += term
        count -= 1
    return log_hypergeometric(k, good, bad, taken) + math.log(total)


@jit
def hypergeometric_tail(k: int, good: int, bad: int, taken: int) -> TailTriple:
    """Return the smaller tail at `k`."""
    if k < max(0, taken - bad) or k >= min(good, taken):
        return 0.0, -math.inf, k >= min(good, taken)
    if (k + 0.5) * (good + bad) <= good * taken:
        return from_lower(_log_lower(k, good, bad, taken), UNUSED_HAZARD)[:3]
    # More than k good items is the same as at most taken - k - 1 bad ones.
    return mirrored(from_lower(_log_lower(taken - k - 1, bad, good, taken), UNUSED_HAZARD))[:3]


@jit
def hypergeometric_quantile(
    tail: float, log_tail: float, is_upper: bool, good: int, bad: int, taken: int
) -> int:
    """Return the least count whose CDF reaches this probability."""
    least, most, total = max(0, taken - bad), min(good, taken), good + bad
    if least == most or log_tail == -math.inf:
        return most if is_upper else least
    mean, score = good * taken / total, normal_score(log_tail, is_upper)
    spread = math.sqrt(mean * (bad / total) * ((total - taken) / (total - 1)))
    skew_shift = 0.0  # The guess ignores the skew.
    search = begin_search(
        skewed_guess(mean - least, spread, skew_shift, score), spread, score, most - least
    )
    for probes_done in range(MAX_PROBES):
        found = hypergeometric_tail(least + search.probe, good, bad, taken)
        search = narrow(search, found, (tail, log_tail, is_upper), probes_done)
        if search.low == search.high:
            break
    return least + search.high
