"""The logarithmic series and Zipf's law, which both start at 1."""

import math

import numpy as np

from ..._compiler.functions import jit
from .beta import sloped_beta_tail
from .search import LARGEST_COUNT, MAX_PROBES, begin, narrow
from .tails import Tail, from_lower, mirrored, normal_score

_NEARLY_ZERO = 1e-30
LOG_LARGEST = math.log(2.0**63)
# B(2j) / (2j)!, the coefficients of Euler and Maclaurin's formula.
_BERNOULLI = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000)


@jit
def log_series_tail(k: int, p: float) -> Tail:
    """The smaller tail at `k`. The sum beyond it is the limit of a beta's tail over its shape."""
    if k < 1 or p == 0.0:
        return 0.0, -math.inf, k >= 1
    if p < 1e-17:  # the next term is all
        log_upper = k * math.log(p) - math.log(k + 1.0)
    else:
        shortfall = _NEARLY_ZERO * p - (k + 1.0) * (1.0 - p)
        log_beyond = sloped_beta_tail(1.0 - p, p, _NEARLY_ZERO, k + 1.0, shortfall)[1]
        log_upper = log_beyond - math.log(-_NEARLY_ZERO * math.log1p(-p))
    return mirrored(from_lower(log_upper, 1.0))[:3]


@jit
def log_zipf_sum(k: int, a: float) -> float:
    """The logarithm of the sum of `j**-a` over the `j` above `k` that an int64 holds."""
    first, total, count = k + 1.0, 0.0, 0
    term = 1.0  # in units of the first
    while first + count < 20.0 + 3.0 * a and term > 1e-18 * total:
        total += term
        count += 1
        term = math.exp(-a * math.log1p(count / first))
    start = first + count
    if term > 1e-18 * total:
        rest = 0.5 + start * math.expm1((a - 1.0) * math.log(start * 2.0**-63)) / (1.0 - a)
        factor = a / start
        for j, coefficient in enumerate(_BERNOULLI):
            rest += coefficient * factor
            factor *= (a + 2 * j + 1) / start * ((a + 2 * j + 2) / start)
        total += term * rest
    return math.log(total) - a * math.log(first)


@jit
def zipf_tail(k: int, a: float) -> Tail:
    """The smaller tail at `k`."""
    if k < 1 or k == LARGEST_COUNT:
        return 0.0, -math.inf, k >= 1
    return mirrored(from_lower(log_zipf_sum(k, a) - log_zipf_sum(np.int64(0), a), 1.0))[:3]


@jit
def _least_reaching(target: Tail, guess: float, is_zipf: bool, parameter: float) -> int:
    if target[1] == -math.inf:
        return LARGEST_COUNT if target[2] else 1
    search = begin(guess, 1.0 + guess / 1e3, normal_score(target[1], target[2]), LARGEST_COUNT)
    for probes_done in range(MAX_PROBES):
        k = search.probe
        found = zipf_tail(k, parameter) if is_zipf else log_series_tail(k, parameter)
        search = narrow(search, found, target, probes_done)
        if search.low == search.high:
            break
    return search.high


@jit
def log_series_quantile(tail: float, log_tail: float, is_upper: bool, p: float) -> int:
    """The least count that reaches this tail."""
    upper, log_upper = (tail, log_tail) if is_upper else (1.0 - tail, math.log1p(-tail))
    v = upper * -math.log1p(-p)
    guess = (math.exp(-0.577 - v) if v > 0.5 else -log_upper / 2.0) / -math.log(p)
    return _least_reaching((tail, log_tail, is_upper), guess, np.bool_(False), p) if p else 1


@jit
def zipf_quantile(tail: float, log_tail: float, is_upper: bool, a: float) -> int:
    """The least count that reaches this tail."""
    log_sum = (log_tail if is_upper else math.log1p(-tail)) + log_zipf_sum(np.int64(0), a)
    power = (a - 1.0) * math.exp(log_sum) + math.exp((1.0 - a) * LOG_LARGEST)
    guess = power ** (1.0 / (1.0 - a)) if power > 0.0 else 1.0
    return _least_reaching((tail, log_tail, is_upper), guess, np.bool_(True), a)
