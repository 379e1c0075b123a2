"""The iteration that inverts a continuous tail.

It works on `log_tail` against `s`, which is log(x) or logit(x). Every density here is log-concave
in `s`, so both log tails are concave, and close to straight or exponential far out.
"""

import math

import numpy as np

from ..._compiler.functions import jit
from .tails import SlopedTail, Tail

_FREE_ROUNDS = 16
# After the free rounds only bisection is left, which takes one round for each bit.
MAX_ROUNDS = _FREE_ROUNDS + 64
_EPSILON = 2.0**-52


@jit
def step_to(target: Tail, found: SlopedTail, slope: float, bend: float) -> tuple[float, bool, bool]:
    """The step in `s`, whether the root lies above, and whether this step is the last needed.

    `slope` and `bend` are the first two derivatives of the log density of `s`.
    """
    tail, log_tail, is_upper = target
    _, log_found, found_upper, hazard = found
    if is_upper != found_upper:
        log_tail = math.log1p(-tail)
    residual = log_tail - log_found
    rate = -hazard if found_upper else hazard
    step = residual / rate
    is_root_above = (residual > 0.0) != found_upper
    if abs(residual) <= _EPSILON * abs(log_tail):
        return step if abs(step) < 1e-8 else 0.0, is_root_above, True
    if not abs(residual) < 1e6:  # rounding swamps the higher derivatives
        return step, is_root_above, False
    curvature = slope - rate
    second = curvature * step
    third = (bend * step - residual * curvature) * step
    is_last = abs(residual) < 1.0 and step * step + second * second + abs(third) < 1e-8
    if abs(second) + abs(third) < 0.1:
        factor = 1.0 - second / 2.0 + second * second / 3.0 - third / 6.0
    elif second > -0.9 and second != 0.0:
        factor = math.log1p(second) / second  # exact where log_tail is exponential in s
    else:
        factor = 1.0
    return step * factor, is_root_above, is_last


@jit
def scaled_by_exp(x: float, step: float) -> float:
    """`x e^step`, rounded once when the step is small."""
    return x + x * math.expm1(step) if step > -0.5 else x * math.exp(step)


@jit
def _inside(proposal: float, low: float, high: float, is_free: bool) -> float:
    """The proposal or a safer double strictly within the bracket; `low` if there is none."""
    if is_free and low < proposal < high:
        return proposal
    low_bits, high_bits = np.float64(low).view(np.int64), np.float64(high).view(np.int64)
    if is_free and proposal == high:
        bits = high_bits - 1
    elif is_free and proposal == low and low_bits + 1 < high_bits:
        bits = low_bits + 1
    else:
        bits = low_bits + (high_bits - low_bits) // 2
    return float(np.int64(bits).view(np.float64))


@jit
def advance(
    x: float,
    proposal: float,
    is_root_above: bool,
    is_last: bool,
    low: float,
    high: float,
    round_number: int,
) -> tuple[float, float, float, bool]:
    """The next `x`, the narrowed bracket, and whether that `x` is the answer."""
    if is_last:
        return proposal, low, high, True
    if is_root_above:
        low = x
    else:
        high = x
    following = _inside(proposal, low, high, round_number < _FREE_ROUNDS)
    if following > low:
        return following, low, high, False
    return low if proposal <= low else high if proposal >= high else x, low, high, True


@jit
def start_below(guess: float, end: float) -> float:
    """The guess, moved strictly between 0 and the end of the support."""
    return _inside(guess, 0.0, end, not math.isnan(guess))
