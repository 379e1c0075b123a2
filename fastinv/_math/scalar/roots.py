"""The safeguarded iteration that inverts a continuous tail, for the gamma, the beta and the t.

It solves for `log_tail` as a function of `s`, which is log(x) or logit(x). Every density here is
log-concave in `s`, so both log tails are concave, and close to straight or exponential far out.

Each family has its own short loop. It starts at `start_inside(guess, end)`, and in each round
evaluates the tail, gets a step in `s` from `step_to`, turns that into a proposed `x`, and lets
`advance` keep the proposal inside a bracket of the root.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper. A `TailWithHazard` appends the absolute slope
of `log_tail` against `s`.
"""

import math

import numpy as np

from ..._compiler.functions import jit
from ..._compiler.linking import ByAddress
from .tails import TailTriple, TailWithHazard

# Steps normally converge in a few rounds, so this limit is a generous heuristic.
_STEPPING_ROUNDS = 16
# After the stepping rounds only bisection is left, which takes one round for each bit of a double.
MAX_ROUNDS = _STEPPING_ROUNDS + 64
_EPSILON = 2.0**-52
# A step is the last if its square is under this, as its fourth-order error is then about 1e-16.
_LAST_STEP_SQUARED = 1e-8
# From a residual within rounding, only a step under this is taken. It is a heuristic.
_LONGEST_NOISY_STEP = 1e-8
# Beyond this residual in `log_tail`, the step is Newton's. It is a heuristic.
_FAR_RESIDUAL = 1e6
# The series for the step is used while its corrections sum to less than this. It is a heuristic.
_SERIES_CORRECTION_LIMIT = 0.1


@jit
def step_to(
    target: TailTriple, found: TailWithHazard, slope: float, slope_change: float
) -> tuple[float, bool, bool]:
    """Return the step in `s`, whether the root lies above, and whether this step is the last.

    `found` is the tail at the current point. `slope` and `slope_change` are the first two
    derivatives there of the log density of `s`. They give the higher derivatives of `g = log_tail`
    for free, since `c = g'' / g' = slope - g'`. With Newton's step `h`, reverting the Taylor series
    of `g` gives a step that converges with order four:

        h (1 - c h / 2 + (c h)^2 / 3 - c' h^2 / 6).

    Below, `rate` is `g'`, `curvature` is `c`, `second` is `c h` and `third` is `c' h^2`.
    """
    tail, log_tail, is_upper = target
    _, log_found, found_upper, hazard = found
    # The target is restated on the side of the median where the current point is.
    if is_upper != found_upper:
        log_tail = math.log1p(-tail)
    residual = log_tail - log_found
    rate = -hazard if found_upper else hazard
    step = residual / rate
    is_root_above = (residual > 0.0) != found_upper
    # A residual within rounding ends the iteration, and a long step from it would be noise.
    if abs(residual) <= _EPSILON * abs(log_tail):
        return step if abs(step) < _LONGEST_NOISY_STEP else 0.0, is_root_above, True
    # This far from the root, rounding swamps the higher derivatives, so Newton's step is taken.
    if not abs(residual) < _FAR_RESIDUAL:
        return step, is_root_above, False
    curvature = slope - rate
    second = curvature * step
    third = (slope_change * step - residual * curvature) * step
    # A step is not trusted as the last while the tail is still off by a factor of e (a heuristic).
    is_last = (
        abs(residual) < 1.0 and step * step + second * second + abs(third) < _LAST_STEP_SQUARED
    )
    if abs(second) + abs(third) < _SERIES_CORRECTION_LIMIT:
        factor = 1.0 - second / 2.0 + second * second / 3.0 - third / 6.0
    elif second > -0.9 and second != 0.0:
        # This factor is exact if `log_tail` is exponential in s, as in the gamma's upper tail.
        # The bound of -0.9, a heuristic, keeps clear of its singularity at -1.
        factor = math.log1p(second) / second
    else:
        factor = 1.0
    return step * factor, is_root_above, is_last


@jit
def scaled_by_exp(x: float, step: float) -> float:
    """Return `x e^step`, in a form that keeps the digits of a small step."""
    # The sum would cancel for a long step down. Where to switch is a heuristic.
    return x + x * math.expm1(step) if step > -0.5 else x * math.exp(step)


@jit
def _inside(proposal: float, low: float, high: float, may_step: bool) -> float:
    """Return the proposal or a safer double strictly within the bracket; `low` if there is none."""
    is_inside = may_step and low < proposal < high
    return proposal if is_inside else _moved_inside(proposal, low, high, may_step)


@ByAddress
def _moved_inside(proposal: float, low: float, high: float, may_step: bool) -> float:
    """Do `_inside` for a proposal that cannot be kept.

    A proposal on an end moves in by one double. Any other that is outside, or any at all unless
    `may_step`, gives way to bisection. That halves the range of bit patterns, which are ordered as
    the non-negative doubles are, so 64 rounds suffice even from 0 to inf.
    """
    low_bits, high_bits = np.float64(low).view(np.int64), np.float64(high).view(np.int64)
    if may_step and proposal == high:
        bits = high_bits - 1
    elif may_step and proposal == low and low_bits + 1 < high_bits:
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
    """Return the next `x`, the narrowed `low` and `high`, and whether that `x` is the answer.

    `proposal` is `x` after the step, and the two flags are those of `step_to`.
    """
    if is_last:
        return proposal, low, high, True
    if is_root_above:
        low = x
    else:
        high = x
    following = _inside(proposal, low, high, round_number < _STEPPING_ROUNDS)
    if following > low:
        return following, low, high, False
    # The bracket has closed to adjacent doubles, so the proposal chooses between them.
    return low if proposal <= low else high if proposal >= high else x, low, high, True


@jit
def start_inside(guess: float, end: float) -> float:
    """Return the guess, even a NaN, moved strictly between 0 and the end of the support."""
    return _inside(guess, 0.0, end, not math.isnan(guess))
