"""The tails and quantile of the gamma distribution with shape `a` and unit scale.

The CDF is the regularized incomplete gamma function P(a, x), which `expansions` evaluates as a
limit of the beta's. The chi-square and the Poisson use it too.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper. Some functions append the *hazard*, the
absolute slope of `log_tail` against log(x), and `[:3]` drops it. `from_lower` makes a tail from log
P(X <= x), and `mirrored` exchanges its sides. `normal_score` is a tail's rough normal quantile.
"""

import math

from ..._compiler.functions import jit
from ..._compiler.linking import ByAddress
from .expansions import SERIES_LIMIT, central_tail, fraction_hazard, is_central, power_series
from .roots import MAX_ROUNDS, advance, scaled_by_exp, start_inside, step_to
from .stirling import deviance, log_factorial, log_peak
from .tails import TailTriple, TailWithHazard, from_lower, mirrored, normal_score


@ByAddress
def _small_shape_tail(x: float, a: float) -> TailWithHazard:
    """Return the smaller tail by the power series at 0, for a < 1 and a small `x`."""
    series = power_series(a, 0.0, x)  # The beta's point goes to 0, and its product with b to x.
    log_lower = a * math.log(x) - log_factorial(a) + math.log1p(series)
    return from_lower(log_lower, a * math.exp(-x) / (1.0 + series))


@jit
def gamma_tail_with_hazard(x: float, a: float, shortfall: float) -> TailWithHazard:
    """Return the smaller tail at a positive finite `x`, given an accurate `shortfall = a - x`.

    The caller gives `shortfall` because a Poisson count past 2^53 is rounded in `a`.
    """
    # In the limit of the beta, its point goes to 0 and `b` to infinity, with the product `x`.
    beta_x, inverse_b, asymmetry, scale = 0.0, 0.0, 1.0, 1.0
    if a < 1.0 and x <= SERIES_LIMIT:
        return _small_shape_tail(x, a)
    dev = deviance(a, scale, x, -shortfall)
    if is_central(a, dev):
        return central_tail(dev, shortfall, a, asymmetry, inverse_b)
    # This is the density of log(x), which over the hazard is the tail.
    log_density = log_peak(a) - dev
    if a >= 1.0 and shortfall > -SERIES_LIMIT:
        hazard = fraction_hazard(1.0 / a, beta_x, x, shortfall)
        return from_lower(log_density - math.log(hazard), hazard)
    # The upper tail is that beta's lower tail at 1 - beta_x, with the shapes exchanged.
    hazard = fraction_hazard(inverse_b, 1.0 - beta_x, a, -shortfall)
    return mirrored(from_lower(log_density - math.log(hazard), hazard))


@jit
def gamma_tail(x: float, a: float) -> TailTriple:
    """Return the smaller tail at `x`. Shape 0 is the constant 0."""
    if x == math.inf or (a == 0.0 and x >= 0.0):
        return 0.0, -math.inf, True
    if x <= 0.0:
        return 0.0, -math.inf, False
    return gamma_tail_with_hazard(x, a, a - x)[:3]


@ByAddress
def gamma_guess(tail: float, log_tail: float, is_upper: bool, a: float) -> float:
    """Return a rough quantile, to start an iteration or a search.

    The bounds between its three approximations are heuristics. In `gamma_quantile` they decide how
    many rounds follow, and not the accuracy.
    """
    score = normal_score(log_tail, is_upper)
    ninth = 1.0 / (9.0 * a)
    root = 1.0 - ninth + score * math.sqrt(ninth)
    # In the middle, the cube root is nearly normal (Wilson and Hilferty, 1931). The result is
    # `a * root**3`, arranged to keep its distance from a huge `a`.
    if a >= 1.0 and 0.6 < root < 2.0:
        return a + a * (score * math.sqrt(ninth) - ninth) * (1.0 + root + root * root)
    log_gamma = math.lgamma(a)
    # The far upper tail is about x^a e^-x / (Gamma(a) (x + 1 - a x / (x + 1))), which two
    # fixed-point steps solve for x.
    if is_upper and -log_tail - log_gamma > 1.0 - a and (a < 1.0 or root > 1.0):
        x = max(-log_tail - log_gamma, 1.0) if a < 1.0 else a * root**3
        for _ in range(2):
            x = a * math.log(x) - math.log(x + 1.0 - a * x / (x + 1.0)) - log_tail - log_gamma
            # The floor, a heuristic, keeps the next logarithm defined.
            x = max(x, 0.5)
        return x
    # Near 0 the CDF is x^a / Gamma(1 + a) times a power series, which is reverted to three terms.
    log_lower = math.log1p(-tail) if is_upper else log_tail
    x = math.exp((log_lower + math.lgamma(1.0 + a)) / a)
    scaled = x / (a + 1.0)
    return x * (1.0 + scaled * (1.0 + scaled * (3.0 * a + 5.0) / (2.0 * a + 4.0)))


@jit
def gamma_quantile(tail: float, log_tail: float, is_upper: bool, a: float) -> float:
    """Return the `x` that has this tail, by the iteration of `roots` in log(x)."""
    if a == 0.0:
        return 0.0
    if log_tail == -math.inf:
        return math.inf if is_upper else 0.0
    low, high = 0.0, math.inf
    x = start_inside(gamma_guess(tail, log_tail, is_upper, a), high)
    for round_number in range(MAX_ROUNDS):
        found = gamma_tail_with_hazard(x, a, a - x)
        # The log density of s = log(x) is a s - e^s, whose derivatives are a - x and -x.
        step, is_above, is_last = step_to((tail, log_tail, is_upper), found, a - x, -x)
        proposal = scaled_by_exp(x, step)
        x, low, high, is_done = advance(x, proposal, is_above, is_last, low, high, round_number)
        if is_done:
            break
    return x
