"""The tails and quantiles of the log-series and Zipf laws, whose counts start at 1.

Their masses are proportional to `p^k / k` and `k^-a`. Each upper tail is the remainder of a slowly
converging series, and is computed without summing it all. The quantiles are found by `search`.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper. Some functions append a *hazard*, which is not
needed here and which `[:3]` drops. `from_lower` makes a tail from log P(X <= x), and `mirrored`
exchanges its sides. `normal_score` is a tail's rough normal quantile.
"""

import math

from ..._compiler.functions import jit
from .beta import beta_tail_with_hazard
from .search import LARGEST_COUNT, MAX_PROBES, begin_search, narrow
from .tails import UNUSED_HAZARD, TailTriple, from_lower, mirrored, normal_score

# This beta shape stands in for 0. The relative error that it causes is of its own order.
_VANISHING_SHAPE = 1e-30
# A sum ends at a term of this relative size, a hundredth of the unit roundoff.
_NEGLIGIBLE = 1e-18
LOG_COUNT_LIMIT = math.log(2.0**63)  # Counts stop just short of 2^63, as an int64 does.
# B(2j) / (2j)!, the coefficients of Euler and Maclaurin's formula.
_BERNOULLI = (1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160, -691 / 1307674368000)


@jit
def log_series_tail(k: int, p: float) -> TailTriple:
    """Return the smaller tail at `k`.

    The sum of `p^j / j` over j > k is the integral of `t^k / (1 - t)` from 0 to p. That is the
    limit of `P(Beta(e, k + 1) > 1 - p) / e` as the shape `e` goes to 0.
    """
    if k < 1 or p == 0.0:
        return 0.0, -math.inf, k >= 1
    # With so small a p, the terms after the first are below rounding.
    if p < 1e-17:
        log_upper = k * math.log(p) - math.log(k + 1.0)
    else:
        shortfall = _VANISHING_SHAPE * p - (k + 1.0) * (1.0 - p)
        # Item 1 is `log_tail`. So small a shape makes this side the smaller one.
        log_beyond = beta_tail_with_hazard(1.0 - p, p, _VANISHING_SHAPE, k + 1.0, shortfall)[1]
        log_upper = log_beyond - math.log(-_VANISHING_SHAPE * math.log1p(-p))
    return mirrored(from_lower(log_upper, UNUSED_HAZARD))[:3]


@jit
def log_zipf_sum(k: int, a: float) -> float:
    """Return the logarithm of the sum of `j**-a` over the `j` above `k` that an int64 holds.

    Terms are added one by one up to `20 + 3a`, unless they vanish first, and the Euler-Maclaurin
    formula gives the rest. From there each of its corrections is about
    `((a + 2j) / (2 pi start))^2` times the one before, which is under 1/100, so six are used.

    `k = 0` gives the whole sum.
    """
    first, total, count = k + 1.0, 0.0, 0
    term = 1.0  # in units of the first
    while first + count < 20.0 + 3.0 * a and term > _NEGLIGIBLE * total:
        total += term
        count += 1
        term = math.exp(-a * math.log1p(count / first))
    start = first + count
    if term > _NEGLIGIBLE * total:
        # In units of `term`, this is half the first term plus the integral from `start` to 2^63.
        rest = 0.5 + start * math.expm1((a - 1.0) * math.log(start * 2.0**-63)) / (1.0 - a)
        factor = a / start
        for j, coefficient in enumerate(_BERNOULLI):
            rest += coefficient * factor
            factor *= (a + 2 * j + 1) / start * ((a + 2 * j + 2) / start)
        total += term * rest
    return math.log(total) - a * math.log(first)


@jit
def zipf_tail(k: int, a: float) -> TailTriple:
    """Return the smaller tail at `k`."""
    if k < 1 or k == LARGEST_COUNT:
        return 0.0, -math.inf, k >= 1
    log_upper = log_zipf_sum(k, a) - log_zipf_sum(0, a)
    return mirrored(from_lower(log_upper, UNUSED_HAZARD))[:3]


@jit
def _least_reaching(target: TailTriple, guess: float, is_zipf: bool, parameter: float) -> int:
    """Search Zipf's law with the exponent `parameter`, or the log-series with that `p`."""
    _, log_tail, is_upper = target
    if log_tail == -math.inf:
        return LARGEST_COUNT if is_upper else 1
    # The spread is a heuristic that only sizes the first move. Secants then replace it.
    search = begin_search(guess, 1.0 + guess / 1e3, normal_score(log_tail, is_upper), LARGEST_COUNT)
    for probes_done in range(MAX_PROBES):
        k = search.probe
        found = zipf_tail(k, parameter) if is_zipf else log_series_tail(k, parameter)
        search = narrow(search, found, target, probes_done)
        if search.low == search.high:
            break
    return search.high


@jit
def log_series_quantile(tail: float, log_tail: float, is_upper: bool, p: float) -> int:
    """Return the least count whose CDF reaches this probability."""
    upper, log_upper = (tail, log_tail) if is_upper else (1.0 - tail, math.log1p(-tail))
    # The sum beyond k, `v`, is about the exponential integral E1(z) at z = -k log(p). For a small z
    # that is -log(z) less Euler's constant. For a large z the guess is only of the right order.
    # The switch at v = 0.5 is a heuristic.
    v = upper * -math.log1p(-p)
    guess = (math.exp(-0.577 - v) if v > 0.5 else -log_upper / 2.0) / -math.log(p)
    is_zipf = False
    return _least_reaching((tail, log_tail, is_upper), guess, is_zipf, p) if p else 1


@jit
def zipf_quantile(tail: float, log_tail: float, is_upper: bool, a: float) -> int:
    """Return the least count whose CDF reaches this probability."""
    log_sum = (log_tail if is_upper else math.log1p(-tail)) + log_zipf_sum(0, a)
    # The guess takes the sum beyond k as the integral of x^-a from k to 2^63.
    power = (a - 1.0) * math.exp(log_sum) + math.exp((1.0 - a) * LOG_COUNT_LIMIT)
    guess = power ** (1.0 / (1.0 - a)) if power > 0.0 else 1.0
    is_zipf = True
    return _least_reaching((tail, log_tail, is_upper), guess, is_zipf, a)
