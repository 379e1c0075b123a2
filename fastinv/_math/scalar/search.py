"""The search for the least count whose tail reaches a target.

Secant steps on the normal score, which is close to linear in the count, nearly always end it.
Galloping and then bisection take over if they do not, so it ends within `MAX_PROBES`.
"""

import math
from typing import NamedTuple

from ..._compiler.functions import jit
from .tails import Tail, normal_score

LARGEST_COUNT = 2**63 - 1
_SECANT_PROBES = 12
MAX_PROBES = _SECANT_PROBES + 2 * 64
# Smaller tails are compared by their logarithms.
LINEAR_FLOOR = 1e-290


class Search(NamedTuple):
    probe: int  # the count to try next
    low: int  # the answer lies from `low` to `high`, both included
    high: int
    move: int  # from the previous probe to this one
    gap: float  # the target's score less the previous probe's
    target_score: float
    spread: float  # counts for one unit of score


@jit
def _clipped(value: float, low: int, high: int) -> int:
    """The value rounded up and kept from `low` to `high`, without overflow; NaN gives `low`."""
    if value >= high:
        return high
    return max(min(math.ceil(value), high), low) if value > low else low


@jit
def skewed_guess(mean: float, spread: float, skew_shift: float, score: float) -> float:
    """Cornish and Fisher's quantile. `skew_shift` is the third cumulant over the variance."""
    return mean + spread * score + skew_shift * (score * score - 1.0) / 6.0 - 0.5


@jit
def begin(guess: float, spread: float, score: float, high: int) -> Search:
    """A search from 0 to `high`, which is positive and never probed."""
    zero = high - high  # a literal would compile `_clipped` a second time
    return Search(_clipped(guess, zero, high - 1), zero, high, zero, 0.0, score, spread)


@jit
def _reaches(found: Tail, target: Tail) -> bool:
    """Whether F(k) >= tail, or S(k) <= tail for an upper target."""
    is_upper = target[2] and target[0] < 0.5
    if found[2] != is_upper:
        return found[2]
    value, goal = (found[1], target[1]) if target[0] < LINEAR_FLOOR else (found[0], target[0])
    return value <= goal if is_upper else value >= goal


@jit
def narrow(search: Search, found: Tail, target: Tail, probes_done: int) -> Search:
    """The search after finding this tail at its probe. It is over once `low == high`."""
    probe, low, high, move, last_gap, target_score, spread = search
    is_reached = _reaches(found, target)
    if is_reached:
        high = probe
    else:
        low = probe + 1
    if low == high:
        return Search(low, low, high, move, last_gap, target_score, spread)
    gap = target_score - normal_score(found[1], found[2])
    secant = move / (last_gap - gap)
    is_informed = 0.0 < secant < math.inf
    if is_informed:
        spread = secant
    jump = gap * spread
    if probes_done >= _SECANT_PROBES or (move != 0 and not is_informed):
        jump = min(2.0 * abs(move), (high - low) / 2.0)
        jump = -jump if is_reached else jump
    move = _clipped(jump, low - probe, high - 1 - probe)
    return Search(probe + move, low, high, move, gap, target_score, spread)
