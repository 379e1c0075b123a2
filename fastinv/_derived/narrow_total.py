"""The integral of a density, or the sum of masses, over an interval with little of its tail.

A difference of two tails has lost digits there. The method is adaptive Simpson quadrature with one
Richardson extrapolation. For counts, the rule's weights are those that sum a cubic exactly.
"""

from collections.abc import Callable

from .._compiler.control import Variable, counting, while_any
from .._compiler.functions import traced
from .._compiler.lanes import F64, I64, Lanes, maximum, minimum, where
from .._compiler.memory import Memory
from .._engine.law import Law
from .._simd.elementary import exp, log

_TOLERANCE = 2.0**-40  # for a panel, relative; about ten times the error of a log density
_ROUNDING = 2.0**-49  # of a logarithm, relative; eight units in its last place
_LEAST_SHARE = 2.0**-6  # a smaller panel has the tolerance of this one, so that jumps are passed
_MOST_PANELS = 2**12  # that are tried, since noise would split them for ever
# This is not a round share, because the error estimate misses a kink at a third of a panel.
_FIRST_PANEL = 0.618


def _simpson(left: Lanes, middle: Lanes, right: Lanes, grain: Lanes | float) -> Lanes:
    """The mean height of a panel. For counts, `grain` is 1 over the squared spacing of the nodes.

    The counts at both ends then have half their weight.
    """
    return middle + (left - 2 * middle + right) * ((2 + grain) / 12)


def _panel(height: Callable[[Lanes], Lanes], start: Lanes, stop: Lanes) -> tuple[Lanes, Lanes]:
    """The mean height from `start` to just before `stop`, and an estimate of its error."""
    width, heights, offsets = stop - start, Memory.on_stack(F64, 5), Memory.on_stack(F64, 5)
    with counting(5) as node:
        if width.is_float:
            x = minimum(start + width * (node.to(F64) / 4), stop)
            offsets.store(node, node.to(F64) / 4 - (x - start) / width)
        else:
            x = start + (width >> 2) * node
        heights.store(node, height(x))
    f = [heights.load(node) for node in range(5)]
    grain: Lanes | float = 0.0
    if width.is_float:  # the nodes were rounded, so the heights are moved back along the chord
        f = [value + offsets.load(node) * (f[4] - f[0]) for node, value in enumerate(f)]
    else:
        grain = 16 / (width.to(F64) * width.to(F64))
    fine = (_simpson(f[0], f[1], f[2], grain) + _simpson(f[2], f[3], f[4], grain)) / 2
    change = (fine - _simpson(f[0], f[2], f[4], grain / 4)) * (1 - grain)
    ends = 0.0 if width.is_float else (f[0] - f[4]) / (2 * width.to(F64))
    return fine + change / 15 + ends, abs(change)


@traced(float)
def log_total(
    law: Law, low: Lanes, high: Lanes, log_mass: Lanes, params: tuple[Lanes, ...]
) -> Lanes:
    """The logarithm of the probability from `low` to `high`, minus its estimate `log_mass`.

    It is 0 if the density is too rough to integrate.
    """
    length = (high - low).to(F64)
    log_length = log(length)

    def height(x: Lanes) -> Lanes:
        return exp(law.log_density(x, *params) - log_mass + log_length)

    total, end, step = Variable(0.0), high, Variable(_FIRST_PANEL * length)
    if law.integer:  # panels take counts in fours, and the last few are added singly
        end = high - ((high - low) & 3)
        with counting(high - end + 1) as index:
            total.set(total.get() + height(end + index) / length)
    start, tries = Variable(low), Variable(0)
    tolerance = _TOLERANCE + _ROUNDING * abs(log_mass)
    with while_any(lambda: (start.get() < end) & (tries.get() < _MOST_PANELS)):
        here = start.get()
        if law.integer:
            stop = here + minimum(maximum((step.get() / 4).to(I64), 1), (end - here) >> 2) * 4
        else:
            stop = minimum(here + step.get(), end)
        mean, error = _panel(height, here, stop)
        width = (stop - here).to(F64)
        share = width / length
        is_good = error * share <= tolerance * maximum(mean * share, _LEAST_SHARE)
        total.set(total.get() + where(is_good, mean * share, 0.0))
        start.set(where(is_good, stop, here))
        step.set(width * where(is_good, 2.0, 0.5))
        tries.set(tries.get() + 1)
    return where((start.get() == end) & (total.get() > 0), log(total.get()), 0.0)
