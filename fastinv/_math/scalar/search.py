"""The search for the least count whose CDF reaches a target, which is a discrete law's quantile.

A *probe* is a count whose tail is evaluated, and a *score* is the normal quantile of a tail. Secant
steps on the score, which is close to linear in the count, nearly always end the search. Doubling
steps and then bisection take over if they do not, so it ends within `MAX_PROBES`. The scores only
steer: the bracket moves by comparing the tails themselves.

Each family has its own short loop, which calls `begin_search` and then `narrow` for each probe.

A *tail* is the triple `(tail, log_tail, is_upper)` of `tails.py`: the smaller of P(X <= x) and
P(X > x), its logarithm, and whether it is the upper.
"""

import math
from typing import NamedTuple

from ..._compiler.functions import jit
from .tails import TailTriple, normal_score

LARGEST_COUNT = 2**63 - 1
# Secant steps normally need a few probes, so this limit is a generous heuristic.
_SECANT_PROBES = 12
# Doubling and bisection each take at most one probe for each bit of a count.
MAX_PROBES = _SECANT_PROBES + 2 * 64
# A smaller tail may have lost digits to underflow, so its logarithm is used. The bound leaves a
# heuristic margin above the least normal double, 2.2e-308.
LEAST_LINEAR_TAIL = 1e-290


class Search(NamedTuple):
    """The state of a search between two probes."""

    probe: int  # the count to try next
    low: int  # the answer lies from `low` to `high`, both included
    high: int
    move: int  # from the previous probe to this one
    gap: float  # the target's score less the previous probe's
    target_score: float
    spread: float  # counts for one unit of score


@jit
def _clipped(value: float, low: int, high: int) -> int:
    """Return the value rounded up and kept from `low` to `high`. NaN gives `low`."""
    if value >= high:
        return high
    return max(min(math.ceil(value), high), low) if value > low else low


@jit
def skewed_guess(mean: float, spread: float, skew_shift: float, score: float) -> float:
    """Return a guess at a count: Cornish and Fisher's quantile, with a continuity correction.

    `spread` is the standard deviation, and `skew_shift` is the third cumulant over the variance.
    """
    return mean + spread * score + skew_shift * (score * score - 1.0) / 6.0 - 0.5


@jit
def begin_search(guess: float, spread: float, score: float, high: int) -> Search:
    """Return a search from 0 to `high`, which is positive and never probed.

    `score` is the target's, and `spread` estimates the counts for one unit of score.
    """
    return Search(_clipped(guess, 0, high - 1), 0, high, 0, 0.0, score, spread)


@jit
def _reaches(found: TailTriple, target: TailTriple) -> bool:
    """Return whether the CDF at a probe is at least the target, by comparing the smaller tails."""
    found_tail, log_found, found_upper = found
    tail, log_tail, target_upper = target
    # One half counts as a lower tail.
    is_upper = target_upper and tail < 0.5
    if found_upper != is_upper:
        return found_upper
    value, goal = (log_found, log_tail) if tail < LEAST_LINEAR_TAIL else (found_tail, tail)
    return value <= goal if is_upper else value >= goal


@jit
def narrow(search: Search, found: TailTriple, target: TailTriple, probes_done: int) -> Search:
    """Return the search after finding this tail at its probe. It is over once `low == high`."""
    probe, low, high, move, last_gap, target_score, spread = search
    is_reached = _reaches(found, target)
    if is_reached:
        high = probe
    else:
        low = probe + 1
    if low == high:
        return Search(low, low, high, move, last_gap, target_score, spread)
    _, log_found, found_upper = found
    gap = target_score - normal_score(log_found, found_upper)
    secant = move / (last_gap - gap)
    has_secant = 0.0 < secant < math.inf
    if has_secant:
        spread = secant
    jump = gap * spread
    if probes_done >= _SECANT_PROBES or (move != 0 and not has_secant):
        # The last move is doubled toward the answer, until half the bracket is less than that.
        jump = min(2.0 * abs(move), (high - low) / 2.0)
        jump = -jump if is_reached else jump
    move = _clipped(jump, low - probe, high - 1 - probe)
    return Search(probe + move, low, high, move, gap, target_score, spread)
