"""Parts of the gamma, beta and Poisson densities, in forms where nothing large cancels.

For a large shape, `a log(x) - x - lgamma(a)` is a small difference of huge terms. The saddle-point
form of Loader (2000, "Fast and accurate computation of binomial probabilities") avoids that:

    x^a e^-x / Gamma(a) = exp(log_peak(a) - deviance),    deviance = x - a - a log(x / a).

`log_peak` is the logarithm of the maximum, at x = a, and the *deviance* is the fall from there.
Each has a series of its own. A beta density is made of three peaks and two deviances.
"""

import math

import numpy as np

from ..._compiler.functions import jit

# From this argument up, the first term that `_STIRLING` omits is under 1e-17.
_STIRLING_FROM = 8.0
# Stirling's series for log(Gamma(a)), over 1/a, in powers of 1/a^2, highest first.
_STIRLING = np.array(
    [
        43867 / 244188,
        -3617 / 122400,
        1 / 156,
        -691 / 360360,
        1 / 1188,
        -1 / 1680,
        1 / 1260,
        -1 / 360,
        1 / 12,
    ]
)
# (atanh(v) - v) / v^3 in powers of v^2, highest first. For |v| <= 1/3 it omits less than 2e-17.
_ATANH_SERIES = 1.0 / np.arange(33.0, 2.0, -2.0)
# A product or ratio above this has lost no digits to underflow, which starts at 2.2e-308.
SAFELY_NORMAL = 1e-300


@jit
def log_peak(a: float) -> float:
    """Return log(a^a e^-a / Gamma(a))."""
    if a < _STIRLING_FROM:
        return a * math.log(a) - a - math.lgamma(a)
    inverse_square = 1.0 / (a * a)
    series = 0.0
    for i in range(len(_STIRLING)):
        series = series * inverse_square + _STIRLING[i]
    return 0.5 * math.log(a / math.tau) - series / a


@jit
def deviance(a: float, scale: float, x: float, excess: float) -> float:
    """Return `excess - a log(scale x / a)`, given an accurate `excess = scale x - a`.

    With `r = excess / a` this is `a (r - log(1 + r))`, which cancels for a small r. There, putting
    `v = r / (2 + r)` gives `log(1 + r) = 2 atanh(v)` and `r - 2v = r v`, so the leading terms are
    subtracted exactly. The range of r that takes the series is |v| <= 1/3.
    """
    relative = excess / a
    if -0.5 <= relative <= 1.0:
        v = relative / (2.0 + relative)
        square = v * v
        # Summing even and odd terms apart halves the chain of dependent operations.
        odd = even = 0.0
        for i in range(0, len(_ATANH_SERIES), 2):
            odd = odd * (square * square) + _ATANH_SERIES[i]
            even = even * (square * square) + _ATANH_SERIES[i + 1]
        return a * v * (relative - 2.0 * square * (even + square * odd))
    ratio = scale * x / a
    if scale * x > SAFELY_NORMAL and SAFELY_NORMAL < ratio < math.inf:
        return excess - a * math.log(ratio)
    return excess - a * (math.log(scale) + math.log(x) - math.log(a))


@jit
def log_rising(b: float, a: float, x: float) -> float:
    """Return log(x^a Gamma(b + a) / Gamma(b)) for a <= 1, with an error that shrinks with `a`.

    A difference of two `lgamma`s would lose a tiny `a`. Here the recurrence of Gamma shifts `b` up
    to where Stirling's series holds, and `a` is factored out of every difference. `x` is included
    because log(b) and log(x) cancel where the beta needs this, at x near 1 / b.
    """
    shift_excess = 0.0  # the product of 1 + a/b over the shifts of b, less 1
    for _ in range(int(_STIRLING_FROM)):
        if b >= _STIRLING_FROM:
            break
        shift_excess += a / b * (1.0 + shift_excess)
        b += 1.0
    # Horner's rule also gives the divided difference of Stirling's series from b to b + a.
    near, far = 1.0 / b, 1.0 / (b + a)
    series = slope = 0.0
    for i in range(len(_STIRLING)):
        slope = slope * (near * near) + series
        series = series * (far * far) + _STIRLING[i]
    stirling_change = -a * near * far * (series + near * (near + far) * slope)
    step = a / b
    # Below 1e-17 the ratio, 1 - step / 2, rounds to 1, and `step` may have underflowed to 0.
    log1p_over_step = math.log1p(step) / step if step > 1e-17 else 1.0
    rest = a * ((1.0 + (a - 0.5) * near) * log1p_over_step - 1.0) + stirling_change
    log_power = math.log(b * x) if x > SAFELY_NORMAL else math.log(b) + math.log(x)
    return a * log_power + rest - math.log1p(shift_excess)


@jit
def log_factorial(a: float) -> float:
    """Return log(Gamma(1 + a)), also where 1 + a would round digits of `a` away."""
    # Above 0.2, a heuristic, forming 1 + a loses at most three bits of `a`.
    return math.lgamma(1.0 + a) if a > 0.2 else log_rising(1.0, a, 1.0)


@jit
def log_poisson(k: float, lam: float, excess: float) -> float:
    """Return log(lam^k e^-lam / k!), given an accurate `excess = lam - k`."""
    # The 1 is the `scale` of `deviance`.
    return log_peak(k) - math.log(k) - deviance(k, 1.0, lam, excess) if k > 0.0 else -lam
