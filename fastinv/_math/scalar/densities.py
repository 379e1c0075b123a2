"""Log densities and log masses of the families whose tails are in this package.

The point must be in the support, and the law must not be a single point: the caller, `LogDensity`
in `_engine/law.py`, handles both cases. The saddle-point forms of `stirling` keep these accurate
for huge shapes and counts. As in `beta.py`, `shortfall` is `a - (a + b) x`, computed without
cancellation. `split_count` gives a count as two doubles, `bulk + rest`, since one may not hold it.
"""

import math

import numpy as np

from ..._compiler.functions import jit
from .beta import beta_shortfall
from .counts import split_count
from .fisher import LOG_LEAST_ODDS
from .hypergeometric import log_hypergeometric
from .series import log_zipf_sum
from .stirling import SAFELY_NORMAL, deviance, log_peak, log_poisson, log_rising


@jit
def _at_zero(a: float, if_shape_is_one: float) -> float:
    """Return the log density at 0 of a law whose density starts as `x ** (a - 1)`."""
    return if_shape_is_one if a == 1.0 else math.copysign(math.inf, 1.0 - a)


@jit
def _log_beta_term(x: float, y: float, a: float, b: float, shortfall: float) -> float:
    """Return log(x^a y^b / B(a, b)) for `y = 1 - x`, given an accurate `shortfall = a y - b x`."""
    total = a + b
    dev = deviance(a, total, x, -shortfall) + deviance(b, total, y, shortfall)
    return log_peak(min(a, b)) + (log_peak(max(a, b)) - log_peak(total)) - dev


@jit
def gamma_log_density(x: float, a: float) -> float:
    if x == 0.0:
        return _at_zero(a, 0.0)
    if x == math.inf:
        return -math.inf
    # A small shape has no large terms to cancel. The bound is a heuristic.
    if a <= 2.0:
        return (a - 1.0) * math.log(x) - x - math.lgamma(a)
    scale = 1.0
    return log_peak(a) - math.log(x) - deviance(a, scale, x, x - a)


@jit
def beta_log_density(x: float, a: float, b: float) -> float:
    if x == 0.0 or x == 1.0:
        return _at_zero(a, math.log(b)) if x == 0.0 else _at_zero(b, math.log(a))
    if a + b < math.inf:
        term = _log_beta_term(x, 1.0 - x, a, b, beta_shortfall(x, a, b))
    else:
        # The sum overflows, so Gamma's duplication formula gives the term from half the shapes.
        a, b = a / 2.0, b / 2.0
        half = _log_beta_term(x, 1.0 - x, a, b, beta_shortfall(x, a, b))
        term = 2.0 * half - 0.5 * math.log(a * (b / (a + b)) / (2.0 * math.tau))
    return term - math.log(x) - math.log1p(-x)


@jit
def f_log_density(f: float, dfnum: float, dfden: float) -> float:
    """Return the log density of Fisher's F, from the beta whose odds are `f dfnum / dfden`.

    Where those odds are out of range, it is extrapolated as a power, as the tail is in `fisher.py`.
    """
    a, b = dfnum / 2.0, dfden / 2.0
    if f == 0.0:
        return _at_zero(a, 0.0)
    log_odds = math.log(f) + math.log(a) - math.log(b)
    # This is how far the log odds are out of range. `LOG_LEAST_ODDS` is negative.
    beyond = abs(log_odds) + LOG_LEAST_ODDS
    if beyond <= 0.0:
        odds = f * a / b if SAFELY_NORMAL < f * a < math.inf else math.exp(log_odds)
        y = 1.0 / (1.0 + odds)
        return _log_beta_term(odds * y, y, a, b, a * y * (1.0 - f)) - math.log(f)
    near, far = (a, b) if log_odds < 0.0 else (b, a)
    # At the edge, x is the odds and y rounds to 1. `near` is the shape at that end of the beta.
    edge = math.exp(LOG_LEAST_ODDS)
    return _log_beta_term(edge, 1.0, near, far, near - far * edge) - near * beyond - math.log(f)


@jit
def student_log_density(t: float, df: float) -> float:
    # `log_height` is log(Gamma((df + 1) / 2) / (Gamma(df / 2) sqrt(df))). The first form avoids
    # 1 / df, which overflows for a tiny df. `log_rising(b, a, x)` is the logarithm of
    # x^a Gamma(b + a) / Gamma(b).
    if df < 1.0:
        log_height = math.lgamma((df + 1.0) / 2.0) - math.lgamma(1.0 + df / 2.0)
        log_height += 0.5 * math.log(df) - math.log(2.0)
    else:
        log_height = log_rising(df / 2.0, 0.5, 1.0 / df)
    odds = t / df * t
    growth = math.log1p(odds) if odds < math.inf else 2.0 * math.log(abs(t)) - math.log(df)
    return log_height - 0.5 * math.log(math.pi) - (df + 1.0) / 2.0 * growth


@jit
def poisson_log_mass(k: int, lam: float) -> float:
    bulk, rest = split_count(k)
    return log_poisson(float(k), lam, (lam - bulk) - rest)


@jit
def binomial_log_mass(k: int, n: int, p: float) -> float:
    if k == 0 or k == n:
        return n * (math.log1p(-p) if k == 0 else math.log(p))
    (a, a_rest), (b, b_rest), q = split_count(k), split_count(n - k), 1.0 - p
    shortfall = beta_shortfall(p, a, b) + (a_rest * q - b_rest * p)
    a, b = a + a_rest, b + b_rest
    return _log_beta_term(p, q, a, b, shortfall) + math.log(1.0 / a + 1.0 / b)


@jit
def negative_binomial_log_mass(k: int, n: float, p: float) -> float:
    if k == 0:
        return n * math.log(p)
    bulk, rest = split_count(k)
    shortfall = beta_shortfall(p, n, bulk) - rest * p
    return _log_beta_term(p, 1.0 - p, n, float(k), shortfall) - math.log(k)


@jit
def hypergeometric_log_mass(k: int, good: int, bad: int, taken: int) -> float:
    # The cap keeps rounding from giving a mass above 1.
    return min(log_hypergeometric(k, good, bad, taken), 0.0)


@jit
def zipf_log_mass(k: int, a: float) -> float:
    # The sum over all counts above 0 normalizes the mass.
    return -a * math.log(k) - log_zipf_sum(np.int64(0), a)
