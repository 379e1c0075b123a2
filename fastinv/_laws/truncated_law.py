"""The law of a family or a table that is truncated to an interval, as traced formulas.

`truncated.py` builds these laws in Python, and `_numba_ext/building.py` inside `@njit`. Both call
`measured` to get an `Interval`, which then leads the law's parameters.

The quantile at `u` is the inner law's at `P(X < low) + u * P(low <= X <= high)`. This map is called
*squeezing* `u`. It is done from both ends, and the smaller tail is passed on, so either tail keeps
its digits. Two things can still go wrong:

- Underflow. Far out, probabilities are held in units of the larger tail at the bounds, with
  the logarithm of that unit, so they keep their digits where the tail itself underflows.
- Cancellation. The interval's mass is a difference of two tails, and loses digits when it is a
  small fraction of *its tail*, the smaller of `P(X <= high)` and `P(X >= low)`. Below
  `QUADRATURE_FRACTION` the density is normalized by `log_total`. Below `_FLAT_FRACTION` a
  continuous interval is *flat*: it is drawn as uniform, with a u-error of about 1e-8. A
  table's is refused instead, since it may lie in a gap.

An interval that none of this resolves has a `Fault`, which the callers raise as an error.

A traced formula runs at compile time on *lanes*, which are SIMD vector values; `as_lanes` gives its
operands one number of them. A `Probability` `p` gives `u` as `p.lower`, `1 - u` as `p.upper`, and
the smaller as `p.tail`. `p.is_upper` says which that is. *Counts* are the values of an integer law,
and the *u-error* is `|F(ppf(u)) - u|`. A *fast quantile* also returns a mask of the lanes that the
exact one must redo. `where_rare`, `when_any` and `by_cases` are branches on a mask
(`_compiler/control.py`), and `call` calls a `@traced` function that is compiled apart.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from enum import IntEnum, auto
from typing import Any, NamedTuple

from .._checks import INT64_MAX
from .._compiler.control import Variable, by_cases, for_range, when_any, where_rare, while_any
from .._compiler.functions import traced
from .._compiler.lanes import (
    F64,
    I64,
    Lanes,
    as_lanes,
    clamp,
    constant,
    fma,
    maximum,
    minimum,
    where,
)
from .._compiler.linking import call
from .._compiler.memory import Memory
from .._engine.law import Law, Quantile
from .._math.simd.elementary import SMALLEST_NORMAL, exp, flip_sign, log
from .._math.simd.probability import UNDERFLOWING, Probability, Split, Tail
from .._tables import lazy_rows
from .base.distribution import NO_MASS
from .base.location_scale import Ends, Operand
from .base.wrapper import Params, Wrapper, split_params

# An interval with less than this fraction of its tail is flat: its density is taken as constant.
# For a fraction m, that errs by about m and a difference of tails by 2**-52 / m; they cross here.
_FLAT_FRACTION = 2.0**-26
# A flat interval must be shorter than this fraction of its distance from the ends of the support,
# next to which a density may not be constant on any scale. The value is a heuristic.
_FLAT_LENGTH = 1e-5
# Counts have no flat case, and are refused below this fraction of their tail. A difference of
# tails has about 16 bits left there.
_LEAST_COUNT_FRACTION = 2.0**-36
# Counts are also refused where the logarithm of the tail is below this, since its rounding alone
# then costs a probability half of its digits.
_FARTHEST_LOG = -1 / _FLAT_FRACTION
# An interval with this probability or more is wide, and a continuous law's fast quantile is used
# for it. Squeezing divides that quantile's u-error by the probability, so a narrower interval
# would lose too many digits, and would leave too many of its draws to the exact search.
WIDE_PROBABILITY = 2.0**-6
# Below this fraction of its tail, an interval's mass has lost three digits to cancellation, and
# the density is normalized by quadrature, whose tolerance is about as large as that error.
QUADRATURE_FRACTION = 1e-3
# An interval in a smaller tail than this is measured in units of that tail. That takes divisions,
# which ordinary intervals are spared. The value is a heuristic, far from underflow.
_FAR_TAIL = 2.0**-30
# A fitted row allows for this relative error, 64 ulps, in the tail at which the exact search stops.
_TAIL_NOISE = 2.0**-46


class Fault(IntEnum):
    """Why an interval is refused. `FAULT_MESSAGES` has the wording."""

    NONE = 0
    NO_MASS = auto()
    UNRESOLVED = auto()
    TOO_LITTLE = auto()


FAULT_MESSAGES = {
    Fault.NO_MASS: NO_MASS,
    Fault.UNRESOLVED: f"{NO_MASS} that float64 can resolve",
    Fault.TOO_LITTLE: (
        "low and high must enclose more probability, for a table with this u_error "
        "(a smaller tol reaches further)"
    ),
}


class Interval(NamedTuple):
    """The bounds, clipped to the support, and the inner law's probability around them.

    The fields are lanes in a traced formula, and numbers in Python. Pickles store them in order.
    """

    low: Lanes
    high: Lanes
    below: Lanes  # P(X < low) / unit
    mass: Lanes  # P(low <= X <= high) / unit, or 0 for a flat interval
    above: Lanes  # P(X > high) / unit
    unit: Lanes  # 1, or far out the larger of the tails at the bounds
    underflowed_log: Lanes  # log(unit), valid only where `unit` underflows

    @property
    def log_unit(self) -> Lanes:
        return where(self.unit < UNDERFLOWING, self.underflowed_log, log(self.unit))

    def exceeds_fraction(self, fraction: float) -> Lanes:
        """Return whether the interval holds more than this fraction of its tail."""
        return self.mass > fraction * (self.mass + minimum(self.below, self.above))


def clipped(law: Law, low: Operand, high: Operand, params: tuple[Operand, ...]) -> Ends:
    """Return the bounds moved into the law's support."""
    least, most = law.support(*params)
    return maximum(low, least), minimum(high, most)


def probability_at(law: Law, bound: Lanes, is_low: bool, params: Params) -> Probability:
    """Return `P(X < bound)` if `is_low`, and otherwise `P(X <= bound)`."""
    if is_low:
        return law.probability_below(bound, *params)
    if law.integer:
        return law.probability_anywhere(bound, *params)

    # An infinite upper bound is common, and its tail of 0 needs no evaluation.
    def inside() -> tuple[Lanes, ...]:
        p = law.probability_anywhere(bound, *params)
        return p.tail, p.is_upper

    def at_infinity() -> tuple[Lanes, ...]:
        tail, is_upper = constant(0.0), constant(True)
        return tail, is_upper

    width = max(x.width for x in (bound, *params))
    tail, is_upper = by_cases(bound < math.inf, inside, at_infinity, width)
    return Tail(tail, is_upper, lambda: law.probability_anywhere(bound, *params).log_tail)


def signed_tail(p: Probability) -> Lanes:
    """Pack `p` into one float: its smaller tail, with the sign bit set if that is the upper."""
    return where(p.is_upper, -abs(p.tail), abs(p.tail))


def of_signed_tail(tail: Lanes, log_tail: Callable[[], Lanes] | None = None) -> Probability:
    """Undo `signed_tail`. `log_tail` gives the tail's logarithm, for where it underflows."""
    return Tail(abs(tail), tail.view(I64) < 0, log_tail)


def interval_of(
    law: Law, low: Lanes, high: Lanes, start: Probability, stop: Probability, has_logs: bool = True
) -> Interval:
    """Return the `Interval` of clipped bounds, given `P(X < low)` and `P(X <= high)`.

    Those are `start` and `stop`. Without `has_logs` their logarithms are never evaluated, and the
    result is wrong where a tail underflows. A fast quantile asks for that, since a logarithm may
    need a scalar routine and it leaves such far tails to the exact path.
    """
    is_across = stop.is_upper & ~start.is_upper
    # On one side of the median these are the tails at the two bounds. Across it, `greater` is 1.
    greater = where(start.is_upper, start.tail, where(stop.is_upper, 1.0, stop.tail))
    lesser = where(start.is_upper, stop.tail, start.tail)
    # Subtracting each tail from 0.5 is exact near the median, so a narrow interval keeps its
    # digits.
    between = where(is_across, 0.5 - start.tail + (0.5 - stop.tail), greater - lesser)
    # These are `below`, `mass`, `above`, `unit` and `underflowed_log`, and last `greater` in units.
    unscaled = start.lower, between, stop.upper, 1.0, 0.0, greater
    fields, is_far = [Variable(value, greater.width) for value in unscaled], greater < _FAR_TAIL
    with when_any(is_far):
        lesser_in_units, underflowed_log = Variable(lesser / greater), Variable(0.0, greater.width)
        if has_logs and not law.is_table:  # A table is not truncated so far out.
            with when_any(underflows := is_far & (lesser < UNDERFLOWING)):
                first, last = start.log_tail, stop.log_tail
                underflowed_log.set(where(start.is_upper, first, last))
                ratio = exp(where(start.is_upper, last - first, first - last))
                lesser_in_units.set(where(underflows, ratio, lesser_in_units.get()))
        # In these units, they are the probability further out than the interval, and further in.
        sides = lesser_in_units.get(), (1 - greater) / greater
        below, above = where(start.is_upper, *sides[::-1]), where(start.is_upper, *sides)
        scaled = below, 1 - lesser_in_units.get(), above, greater, underflowed_log.get(), 1.0
        for field, value in zip(fields, scaled, strict=True):
            field.set(where(is_far, value, field.get()))
    below, mass, above, unit, underflowed_log_unit, tail = (field.get() for field in fields)
    if law.integer:
        return Interval(low, high, below, maximum(mass, 0.0), above, unit, underflowed_log_unit)
    has_digits = mass >= _FLAT_FRACTION * tail
    mass = where(has_digits if law.is_table else has_digits & (low != high), mass, 0.0)
    return Interval(low, high, below, mass, above, unit, underflowed_log_unit)


def fault_of(law: Law, interval: Interval, params: Params) -> Lanes:
    """Return the interval's `Fault` on each lane, short of the test for subnormal tails."""
    low, high, mass = interval.low, interval.high, interval.mass
    unit, underflowed_log = interval.unit, interval.underflowed_log
    least, most, _ = as_lanes(*law.support(*params), low)
    has_log = ~(unit < UNDERFLOWING) | (underflowed_log > -math.inf)
    if law.integer:  # A single count needs no digits in its mass, as every draw is that count.
        has_mass = low <= high
        has_digits = interval.exceeds_fraction(_LEAST_COUNT_FRACTION) & (
            ~(unit < UNDERFLOWING) | (underflowed_log > _FARTHEST_LOG)
        )
        # A lower bound at the end of int64 stands for infinity, or for a count that does not fit.
        is_resolved = (has_digits | ((low == high) & has_log)) & (low < INT64_MAX)
    elif law.is_table:  # What looks flat may be a gap, and a single point may be an atom.
        has_mass = low <= high
        is_resolved = ((mass > 0) & (unit >= UNDERFLOWING)) | (least == most)
    else:
        has_mass = (low < high) | ((low == high) & (least == most))
        room = minimum(low - least, most - high)
        is_resolved = (mass > 0) | ((high - low < _FLAT_LENGTH * room) & has_log) | (low == high)
    fault = where(is_resolved, int(Fault.NONE), int(Fault.UNRESOLVED))
    # A law that comes from a table limits how little probability a truncation may keep.
    if (least_kept := law.least_kept(*params)) is not None:
        fault = where((mass * unit < least_kept) & (least < most), int(Fault.TOO_LITTLE), fault)
    return where(has_mass, fault, int(Fault.NO_MASS))


def is_subnormal(interval: Interval) -> Lanes:
    """Return whether the interval lies in a tail whose probability is a subnormal number.

    Such a tail has few digits, and not every continuous law can supply a better logarithm, so
    `measured` tests the result.
    """
    return (interval.unit > 0) & (interval.unit < SMALLEST_NORMAL)


@traced(bool)
def _inverts_its_cdf(law: TruncatedLaw, params: Params) -> Lanes:
    """Return whether the CDF undoes the quantile at three sample values of `u`.

    Each `u` must lie between the CDF's values at `1e-14` of `x` to either side, which allows for
    the rounding of `x`, to within the u-error of a flat interval. The three values and that
    margin, 45 ulps or more, are heuristics.
    """
    holds = Variable(True)
    with for_range(3) as index:
        u = where(index == 0, 0.01, where(index == 1, 0.3, 0.7))
        x = Quantile(law).exact(u, *params)
        with for_range(2) as side:
            sign = (2 * side - 1).to(F64)
            found = law.probability_anywhere(x + sign * 1e-14 * abs(x), *params).lower
            holds.set(holds.get() & (flip_sign(found - u, sign) >= -_FLAT_FRACTION))
    return holds.get()


def measured(law: Law, low: Lanes, high: Lanes, params: Params) -> tuple[Interval, Lanes]:
    """Return the `Interval` of these bounds and its `Fault`. It takes one lane at a time."""
    low, high, _ = as_lanes(*clipped(law, low, high, params), low)
    ends = (
        probability_at(law, low, is_low=True, params=params),
        probability_at(law, high, is_low=False, params=params),
    )
    interval = interval_of(law, low, high, *ends)
    fault = Variable(fault_of(law, interval, params))
    if not (law.integer or law.is_table):
        with when_any(is_subnormal(interval) & (fault.get() == 0)):
            holds = call(_inverts_its_cdf, TruncatedLaw(law), (*interval, *params), is_rare=True)
            fault.set(where(holds, int(Fault.NONE), int(Fault.UNRESOLVED)))
    return interval, fault.get()


# The quadrature accepts a panel with this relative error: about ten times that of a log density.
_TOLERANCE = 2.0**-40
# A large logarithm adds rounding error of its own: this much of its size, or eight ulps.
_LOG_ROUNDING = 2.0**-49
# A panel with a smaller fraction of the mass is allowed the error of one with this fraction, so
# that halving gets past a jump in the density. The value is a heuristic.
_LEAST_FRACTION = 2.0**-6
# The quadrature gives up after trying this many panels, since noise would split them for ever.
_MOST_PANELS = 2**12
# The first panel is this fraction of the interval. It is 1 / golden ratio and not a round number,
# because the error estimate misses a kink that lies at a third of a panel.
_FIRST_PANEL = 0.618


def _simpson(left: Lanes, middle: Lanes, right: Lanes, inverse_square: Lanes | float) -> Lanes:
    """Return the mean height over three equally spaced nodes, by Simpson's rule.

    For a density `inverse_square` is 0. For counts it is 1 over the squared spacing of the nodes.
    The weights are then those that sum a cubic exactly over every count in the panel, with half
    weight on the two end counts.
    """
    return middle + (left - 2 * middle + right) * ((2 + inverse_square) / 12)


def _panel(height: Callable[[Lanes], Lanes], start: Lanes, stop: Lanes) -> tuple[Lanes, Lanes]:
    """Return the mean height from `start` to just before `stop`, and an estimate of its error.

    Simpson's rule is applied to the whole panel and to its halves. The difference is the error
    estimate, and gives one step of Richardson extrapolation. For counts, the width is a multiple of
    4; at 4 every count is a node, and the error is 0.
    """
    # The five nodes' values are on the stack, so that one loop emits `height` only once.
    width, heights, offsets = stop - start, Memory.on_stack(F64, 5), Memory.on_stack(F64, 5)
    with for_range(5) as node:
        if width.is_float:
            x = minimum(start + width * (node.to(F64) / 4), stop)
            offsets.store(node, node.to(F64) / 4 - (x - start) / width)
        else:
            x = start + (width >> 2) * node
        heights.store(node, height(x))
    f = [heights.load(node) for node in range(5)]
    inverse_square: Lanes | float = 0.0
    if width.is_float:  # The nodes were rounded, so the heights are moved back along the chord.
        f = [value + offsets.load(node) * (f[4] - f[0]) for node, value in enumerate(f)]
    else:
        inverse_square = 16 / (width.to(F64) * width.to(F64))  # the nodes are width / 4 apart
    fine = (
        _simpson(f[0], f[1], f[2], inverse_square) + _simpson(f[2], f[3], f[4], inverse_square)
    ) / 2
    change = (fine - _simpson(f[0], f[2], f[4], inverse_square / 4)) * (1 - inverse_square)
    # For counts, the rule halves both ends. This gives `start` its full weight and `stop` none.
    ends = 0.0 if width.is_float else (f[0] - f[4]) / (2 * width.to(F64))
    # Halving the spacing cuts Simpson's error by 16, so `fine` is off by 1/15 of the change.
    return fine + change / 15 + ends, abs(change)


@traced(float)
def log_total(
    law: Law, low: Lanes, high: Lanes, log_mass: Lanes, params: tuple[Lanes, ...]
) -> Lanes:
    """Return the logarithm of the probability from `low` to `high`, minus its estimate `log_mass`.

    The method is adaptive Simpson quadrature of the density, or of the masses of counts, which has
    no cancellation. It goes from left to right, doubling the step after an accepted panel and
    halving it after a rejected one, and so needs no stack. Heights are scaled to have a mean near
    1. If the density is too rough to integrate, the result is 0 and the estimate stands.
    """
    length = (high - low).to(F64)
    log_length = log(length)

    def height(x: Lanes) -> Lanes:
        return exp(law.log_density(x, *params) - log_mass + log_length)

    total, end, step = Variable(0.0), high, Variable(_FIRST_PANEL * length)
    if law.integer:  # Panels take counts in fours, so the last one to four are added singly.
        end = high - ((high - low) & 3)
        with for_range(high - end + 1) as index:
            total.set(total.get() + height(end + index) / length)
    start, tries = Variable(low), Variable(0)
    tolerance = _TOLERANCE + _LOG_ROUNDING * abs(log_mass)
    with while_any(lambda: (start.get() < end) & (tries.get() < _MOST_PANELS)):
        here = start.get()
        if law.integer:
            stop = here + minimum(maximum((step.get() / 4).to(I64), 1), (end - here) >> 2) * 4
        else:
            stop = minimum(here + step.get(), end)
        mean, error = _panel(height, here, stop)
        width = (stop - here).to(F64)
        fraction = width / length
        is_good = error * fraction <= tolerance * maximum(mean * fraction, _LEAST_FRACTION)
        total.set(total.get() + where(is_good, mean * fraction, 0.0))
        start.set(where(is_good, stop, here))
        step.set(width * where(is_good, 2.0, 0.5))
        tries.set(tries.get() + 1)
    return where((start.get() == end) & (total.get() > 0), log(total.get()), 0.0)


def _in_units(p: Probability, interval: Interval) -> Lanes:
    """Return the smaller tail of `p` over `interval.unit`, by logarithms if either underflows."""
    is_tiny = (interval.unit < UNDERFLOWING) | ((p.tail < UNDERFLOWING) & (interval.unit < 1))
    return where(is_tiny, exp(p.log_tail - interval.log_unit), p.tail / interval.unit)


def _mass_between(start: Probability, stop: Probability, interval: Interval) -> Lanes:
    """Return the probability between two values of the CDF, in the interval's units."""
    first, last = _in_units(start, interval), _in_units(stop, interval)
    across = (0.5 - start.tail + (0.5 - stop.tail)) / interval.unit
    return maximum(
        where(start.is_upper, first - last, where(stop.is_upper, across, last - first)), 0.0
    )


class TruncatedLaw(Wrapper):
    """`inner` conditioned on an interval. Its own parameters are an `Interval`."""

    own = len(Interval._fields)
    is_light = False  # see `Formula.is_light`

    @property
    def cost(self) -> float:  # type: ignore[override]
        return self.inner.cost + 2  # a rough time for one draw, in nanoseconds

    @property
    def own_kinds(self) -> str:
        """A letter for each of its own parameters: "i" for an int64 and "f" for a float64."""
        bound = "i" if self.integer else "f"
        return "".join(bound if name in ("low", "high") else "f" for name in Interval._fields)

    def joined(self, interval: Interval, rows: Any, inner_params: Params) -> Params:
        """Return all the parameters in order.

        `rows` is the address of a table for `TruncatedSearchedLaw`, and other laws leave it out.
        """
        return *interval, *inner_params

    def split(self, params: Params, has_logs: bool = True) -> tuple[Interval, Params]:
        """Return the interval and the inner law's parameters. `interval_of` explains `has_logs`."""
        return split_params(Interval, params)

    def may_start_with_atom(self) -> bool:
        return self.integer or self.is_table

    def _squeezed(self, p: Probability, interval: Interval) -> Probability:
        """Return the probability at which the inner law has the truncated law's quantile at `p`."""
        lower = fma(p.lower, interval.mass, interval.below)
        upper = fma(p.upper, interval.mass, interval.above)
        tail = minimum(upper, lower)
        return Tail(
            minimum(tail * interval.unit, 0.5), upper < lower, lambda: interval.log_unit + log(tail)
        )

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        interval, inner_params = self.split(params)
        x = self.inner.quantile(self._squeezed(p, interval), *inner_params)
        if not self.integer:
            x = where_rare(
                x,
                (interval.mass == 0).broadcast(x.width),
                lambda: p.between(interval.low, interval.high),
            )
        return clamp(x, interval.low, interval.high)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        interval, inner_params = self.split(params, has_logs=False)
        x, needs_fallback = self.inner.fast_quantile(self._squeezed(p, interval), *inner_params)
        if self.integer or self.is_table:
            has_digits = interval.unit >= UNDERFLOWING
        else:
            has_digits = interval.mass * interval.unit >= WIDE_PROBABILITY
        return clamp(x, interval.low, interval.high), needs_fallback | ~has_digits

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        interval, inner_params = self.split(params)
        low, high, mass = interval.low, interval.high, interval.mass
        start = probability_at(self.inner, low, is_low=True, params=inner_params)
        here, stop = (self.inner.probability_anywhere(end, *inner_params) for end in (x, high))
        lower, upper = _mass_between(start, here, interval), _mass_between(here, stop, interval)
        if not self.integer:
            lower, upper = where(mass == 0, x - low, lower), where(mass == 0, high - x, upper)
        return Split(lower / (lower + upper), upper / (lower + upper))

    def log_density(self, x: Lanes, *params: Lanes) -> Lanes:
        interval, inner_params = self.split(params)
        result = self.inner.log_density(x, *inner_params) - interval.log_unit - log(interval.mass)
        if self.integer:
            return result
        return where(interval.mass == 0, -log(interval.high - interval.low), result)

    def log_total(self, *params: Lanes) -> Lanes:
        """Return the correction to `log_density` for the digits that the mass lost, if any."""
        interval, inner_params = self.split(params)
        low, high, mass = interval.low, interval.high, interval.mass

        def summed() -> Lanes:
            given = low, high, interval.log_unit + log(mass), inner_params
            return call(log_total, self.inner, *given, is_rare=True)

        return where_rare(
            0.0, ~interval.exceeds_fraction(QUADRATURE_FRACTION) & (mass > 0) & (low < high), summed
        )

    def support(self, *params: Operand) -> Ends:
        low, high, *_ = params
        return low, high


class BoundsAndTails(NamedTuple):
    """The bounds, not yet clipped to the support, and the inner law's signed tails there."""

    low: Any
    high: Any
    tail_at_low: Any
    tail_at_high: Any


class TruncatedArrayLaw(TruncatedLaw):
    """A truncation with array parameters. Its own parameters are a `BoundsAndTails`.

    The kernel works out each element's `Interval` anew, since storing them would take seven arrays.
    """

    own = len(BoundsAndTails._fields)
    # `Wrapper` would copy these from the inner law unless each subclass sets them.
    is_light, cost = False, TruncatedLaw.cost

    def split(self, params: Params, has_logs: bool = True) -> tuple[Interval, Params]:
        bounds, inner_params = split_params(BoundsAndTails, params)
        low, high, _ = as_lanes(*self.support(*params), bounds.low)

        def at(bound: Lanes, tail: Lanes, is_low: bool) -> Probability:
            return of_signed_tail(
                tail, lambda: probability_at(self.inner, bound, is_low, inner_params).log_tail
            )

        start, stop = (
            at(low, bounds.tail_at_low, is_low=True),
            at(high, bounds.tail_at_high, is_low=False),
        )
        return interval_of(self.inner, low, high, start, stop, has_logs), inner_params

    def support(self, *params: Operand) -> Ends:
        bounds, inner_params = split_params(BoundsAndTails, params)
        return clipped(self.inner, bounds.low, bounds.high, inner_params)


class TruncatedSearchedLaw(TruncatedLaw):
    """A scalar truncation of a continuous law whose exact quantile is a search, such as a gamma.

    A wide interval uses the inner law's fast quantile. Any other gets polynomials of its own in a
    table of `lazy_rows`, where each row is fitted to the search when a draw first needs it. The
    table's address follows the `Interval` among the parameters. An address of 0 means no table; a
    draw that needs a row then fits a temporary one, and so has the same bits.
    """

    own = TruncatedLaw.own + 1
    # `Wrapper` would copy these from the inner law unless each subclass sets them.
    is_light, cost = False, TruncatedLaw.cost

    @property
    def own_kinds(self) -> str:
        return super().own_kinds + "i"

    def joined(self, interval: Interval, rows: Any, inner_params: Params) -> Params:
        return *interval, rows, *inner_params

    def _split_with_rows(self, params: Params) -> tuple[Interval, Lanes, Params]:
        interval, (rows, *inner_params) = split_params(Interval, params)
        return interval, rows, tuple(inner_params)

    def split(self, params: Params, has_logs: bool = True) -> tuple[Interval, Params]:
        interval, _, inner_params = self._split_with_rows(params)
        return interval, inner_params

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        interval, rows, _ = self._split_with_rows(params)
        squeezed = super().fast_quantile

        def from_rows() -> tuple[Lanes, Lanes]:
            x, needs_fallback = lazy_rows.guess(rows, p)
            return clamp(x, interval.low, interval.high), needs_fallback

        return by_cases(rows == 0, lambda: squeezed(p, *params), from_rows, p.lower.width)

    def searched(self, p: Probability, *params: Lanes) -> Lanes:
        """Return the quantile by the inner law's exact search, with no table."""
        return super().quantile(p, *params)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        """Return the value of the row for `p`, fitted if need be, or else search."""
        interval, rows, _ = self._split_with_rows(params)
        x = Variable(math.nan)
        with when_any((interval.mass * interval.unit < WIDE_PROBABILITY) & lazy_rows.covers(p)):
            row = lazy_rows.row_for(rows, p)
            with when_any(lazy_rows.is_empty(row)):
                call(_fit_row, self, params, p.tail, p.is_upper, row, is_rare=True)
            x.set(lazy_rows.value(row, p))
        # `x` is not finite where no row gave a value. `likely=None` gives the branch no hint.
        inside = clamp(x.get(), interval.low, interval.high)
        return where_rare(
            inside, ~(abs(x.get()) < math.inf), lambda: self.searched(p, *params), likely=None
        )


@traced()
def _fit_row(
    law: TruncatedSearchedLaw, params: Params, tail: Lanes, is_upper: Lanes, row: Memory
) -> None:
    """Fit and store the polynomial for the cell that holds this tail probability."""
    interval, _ = law.split(params)
    # Squeezing magnifies the search's error by the ratio of the tail to the interval's mass.
    noise = _TAIL_NOISE * (minimum(interval.below, interval.above) / interval.mass + 1)
    lazy_rows.fit(row, tail, lambda node: law.searched(Tail(node, is_upper), *params), noise)


@functools.cache
def truncated_law(law: Law, for_arrays: bool) -> TruncatedLaw:
    """Return the truncated form of `law`, `for_arrays` if a bound or parameter is an array."""
    if for_arrays:
        return TruncatedArrayLaw(law)
    is_searched = law.scalar_only and not (law.integer or law.is_table)
    return (TruncatedSearchedLaw if is_searched else TruncatedLaw)(law)
