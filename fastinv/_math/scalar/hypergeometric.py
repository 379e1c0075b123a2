"""The hypergeometric distribution, by sums outward from the count."""

import math

from ..._compiler.functions import jit
from .search import MAX_PROBES, begin, narrow, skewed_guess
from .stirling import log_poisson
from .tails import Tail, from_lower, mirrored, normal_score


@jit
def log_hypergeometric(k: int, good: int, bad: int, taken: int) -> float:
    """Four Poisson cells given their sums, for a `k` in the support of a law with a spread."""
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
    term = total = 1.0
    count = k
    while term > 1e-18 * total:
        term *= count * (bad - taken + count) / ((good - count + 1) * (taken - count + 1))
        total += term
        count -= 1
    return log_hypergeometric(k, good, bad, taken) + math.log(total)


@jit
def hypergeometric_tail(k: int, good: int, bad: int, taken: int) -> Tail:
    """The smaller tail at `k`."""
    if k < max(0, taken - bad) or k >= min(good, taken):
        return 0.0, -math.inf, k >= min(good, taken)
    if (k + 0.5) * (good + bad) <= good * taken:
        return from_lower(_log_lower(k, good, bad, taken), 1.0)[:3]
    return mirrored(from_lower(_log_lower(taken - k - 1, bad, good, taken), 1.0))[:3]


@jit
def hypergeometric_quantile(
    tail: float, log_tail: float, is_upper: bool, good: int, bad: int, taken: int
) -> int:
    """The least count that reaches this tail."""
    least, most, total = max(0, taken - bad), min(good, taken), good + bad
    if least == most or log_tail == -math.inf:
        return most if is_upper else least
    mean, score = good * taken / total, normal_score(log_tail, is_upper)
    spread = math.sqrt(mean * (bad / total) * ((total - taken) / (total - 1)))
    search = begin(skewed_guess(mean - least, spread, 0.0, score), spread, score, most - least)
    for probes_done in range(MAX_PROBES):
        found = hypergeometric_tail(least + search.probe, good, bad, taken)
        search = narrow(search, found, (tail, log_tail, is_upper), probes_done)
        if search.low == search.high:
            break
    return least + search.high
