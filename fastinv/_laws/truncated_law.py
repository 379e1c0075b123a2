"""The law of a truncation: squeeze `u` into the interval's share, from whichever tail is small.

Probabilities are held in units of the larger tail at the bounds, together with the logarithm of
that unit, so they keep their digits where the tail itself underflows.

The integral of a density, or the sum of masses, over an interval with little of its tail.

A difference of two tails has lost digits there. The method is adaptive Simpson quadrature with one
Richardson extrapolation. For counts, the rule's weights are those that sum a cubic exactly.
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
from .._compiler.lanes import F64, I64, Lanes, align, clamp, constant, fma, maximum, minimum, where
from .._compiler.linking import call
from .._compiler.memory import Memory
from .._engine.law import Law, Quantile
from .._math.simd.elementary import SMALLEST_NORMAL, exp, flip_sign, log
from .._math.simd.probability import UNDERFLOWING, Probability, Split, Tail
from .._tables import lazy_rows
from .base.distribution import NO_MASS
from .base.location_scale import Ends, Operand
from .base.wrapper import Params, Wrapper, split_params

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
    with for_range(5) as node:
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
        with for_range(high - end + 1) as index:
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


# With less mass than this, in units of the tail, a difference of two CDF values has fewer digits
# than taking the density as constant does.
_NARROW = 2.0**-26
_FARTHEST_LOG = -1 / _NARROW  # beyond it, the logarithms of neighbouring counts lose as many
# A continuous law's shortcut serves an interval with this probability. It has too few digits for a
# narrower one, and would leave too many of the draws to the search.
WIDE = 2.0**-6
BLURRED = 1e-3  # with less of its tail, summing the density beats a difference of tails
_FAR = 2.0**-30  # an interval in a smaller tail is measured in units of that tail
_TAIL_NOISE = 2.0**-46  # relative, of the exact search


class Fault(IntEnum):
    NONE = 0
    NO_MASS = auto()
    UNRESOLVED = auto()
    TOO_LITTLE = auto()


RULES = {
    Fault.NO_MASS: NO_MASS,
    Fault.UNRESOLVED: f"{NO_MASS} that float64 can resolve",
    Fault.TOO_LITTLE: "low and high must enclose more probability, for a table with this u_error",
}


class Window(NamedTuple):
    """`below`, `mass` and `above` are in units of `unit`. A mass of 0 marks a narrow interval."""

    low: Lanes
    high: Lanes
    below: Lanes
    mass: Lanes
    above: Lanes
    unit: Lanes
    lost_log: Lanes  # the unit's logarithm, where the unit underflows

    @property
    def log_unit(self) -> Lanes:
        return where(self.unit < UNDERFLOWING, self.lost_log, log(self.unit))

    def holds_over(self, share: float) -> Lanes:
        """Whether the interval has more than this share of the tail that it lies in."""
        return self.mass > share * (self.mass + minimum(self.below, self.above))


def clipped(law: Law, low: Operand, high: Operand, params: tuple[Operand, ...]) -> Ends:
    least, most = law.support(*params)
    return maximum(low, least), minimum(high, most)


def probability_at(law: Law, bound: Lanes, is_low: bool, params: Params) -> Probability:
    """Of what is under `low`, or else not over `high`."""
    if is_low and law.integer:
        return law.probability_anywhere(bound - 1, *params)
    if is_low or law.integer:
        return law.probability_anywhere(bound, *params)

    def inside() -> tuple[Lanes, ...]:
        p = law.probability_anywhere(bound, *params)
        return p.tail, p.is_upper

    width = max(x.width for x in (bound, *params))
    tail, is_upper = by_cases(
        bound < math.inf, inside, lambda: (constant(0.0), constant(True)), width
    )
    return Tail(tail, is_upper, lambda: law.probability_anywhere(bound, *params).log_tail)


def signed_tail(p: Probability) -> Lanes:
    """The smaller tail, with its sign bit set if it is the upper one."""
    return where(p.is_upper, -abs(p.tail), abs(p.tail))


def of_signed_tail(tail: Lanes, log_tail: Callable[[], Lanes] | None = None) -> Probability:
    return Tail(abs(tail), tail.view(I64) < 0, log_tail)


def window_of(
    law: Law, low: Lanes, high: Lanes, start: Probability, stop: Probability, has_logs: bool = True
) -> Window:
    is_across = stop.is_upper & ~start.is_upper
    greater = where(start.is_upper, start.tail, where(stop.is_upper, 1.0, stop.tail))
    lesser = where(start.is_upper, stop.tail, start.tail)
    between = where(is_across, 0.5 - start.tail + (0.5 - stop.tail), greater - lesser)
    usual = start.lower, between, stop.upper, 1.0, 0.0, greater
    fields, is_far = [Variable(value, greater.width) for value in usual], greater < _FAR
    with when_any(is_far):
        near, lost_log = Variable(lesser / greater), Variable(0.0, greater.width)
        if has_logs:  # a shortcut has no need of them, since it leaves what underflows
            with when_any(is_lost := is_far & (lesser < UNDERFLOWING)):
                first, last = start.log_tail, stop.log_tail
                lost_log.set(where(start.is_upper, first, last))
                ratio = exp(where(start.is_upper, last - first, first - last))
                near.set(where(is_lost, ratio, near.get()))
        sides = near.get(), (1 - greater) / greater
        below, above = where(start.is_upper, *sides[::-1]), where(start.is_upper, *sides)
        scaled = below, 1 - near.get(), above, greater, lost_log.get(), 1.0
        for field, value in zip(fields, scaled, strict=True):
            field.set(where(is_far, value, field.get()))
    below, mass, above, unit, log_unit, tail = (field.get() for field in fields)
    if law.integer:
        return Window(low, high, below, maximum(mass, 0.0), above, unit, log_unit)
    mass = where((mass >= _NARROW * tail) & (low != high), mass, 0.0)
    return Window(low, high, below, mass, above, unit, log_unit)


def fault_of(law: Law, window: Window, params: Params) -> Lanes:
    low, high, mass = window.low, window.high, window.mass
    unit, lost_log = window.unit, window.lost_log
    least, most, _ = align(*law.support(*params), low)
    has_log = ~(unit < UNDERFLOWING) | (lost_log > -math.inf)
    if law.integer:  # one count needs no mass; it is the constant
        has_mass = low <= high
        has_digits = window.holds_over(2.0**-36) & (
            ~(unit < UNDERFLOWING) | (lost_log > _FARTHEST_LOG)
        )
        is_resolved = (has_digits | ((low == high) & has_log)) & (low < INT64_MAX)
    else:  # next to an end of the support the density is not constant on any scale
        has_mass = (low < high) | ((low == high) & (least == most))
        room = minimum(low - least, most - high)
        is_resolved = (mass > 0) | ((high - low < 1e-5 * room) & has_log) | (low == high)
    fault = where(is_resolved, int(Fault.NONE), int(Fault.UNRESOLVED))
    if (least_kept := law.least_kept(*params)) is not None:
        fault = where(mass * unit < least_kept, int(Fault.TOO_LITTLE), fault)
    return where(has_mass, fault, int(Fault.NO_MASS))


def is_subnormal(window: Window) -> Lanes:
    """Not every continuous law can then work from a logarithm."""
    return (window.unit > 0) & (window.unit < SMALLEST_NORMAL)


@traced(bool)
def _inverts_its_cdf(law: TruncatedLaw, params: Params) -> Lanes:
    holds = Variable(True)
    with for_range(3) as index:
        u = where(index == 0, 0.01, where(index == 1, 0.3, 0.7))
        x = Quantile(law).exact(u, *params)
        with for_range(2) as side:
            sign = (2 * side - 1).to(F64)
            found = law.probability_anywhere(x + sign * 1e-14 * abs(x), *params).lower
            holds.set(holds.get() & (flip_sign(found - u, sign) >= -_NARROW))
    return holds.get()


def measured(law: Law, low: Lanes, high: Lanes, params: Params) -> tuple[Window, Lanes]:
    """On single lanes: the window of these bounds, and its `Fault`."""
    low, high, _ = align(*clipped(law, low, high, params), low)
    ends = probability_at(law, low, True, params), probability_at(law, high, False, params)
    window = window_of(law, low, high, *ends)
    fault = Variable(fault_of(law, window, params))
    if not law.integer:
        with when_any(is_subnormal(window) & (fault.get() == 0)):
            holds = call(_inverts_its_cdf, TruncatedLaw(law), (*window, *params), is_rare=True)
            fault.set(where(holds, int(Fault.NONE), int(Fault.UNRESOLVED)))
    return window, fault.get()


def _in_units(p: Probability, window: Window) -> Lanes:
    is_tiny = (window.unit < UNDERFLOWING) | ((p.tail < UNDERFLOWING) & (window.unit < 1))
    return where(is_tiny, exp(p.log_tail - window.log_unit), p.tail / window.unit)


def _mass_between(start: Probability, stop: Probability, window: Window) -> Lanes:
    first, last = _in_units(start, window), _in_units(stop, window)
    across = (0.5 - start.tail + (0.5 - stop.tail)) / window.unit
    return maximum(
        where(start.is_upper, first - last, where(stop.is_upper, across, last - first)), 0.0
    )


class TruncatedLaw(Wrapper):
    """Its own parameters are a `Window`."""

    own = len(Window._fields)
    is_light = False

    @property
    def cost(self) -> float:  # type: ignore[override]
        return self.inner.cost + 2

    @property
    def own_kinds(self) -> str:
        """A letter for each of its own parameters: "i" for an int64 and "f" for a float64."""
        bound = "i" if self.integer else "f"
        return "".join(bound if name in ("low", "high") else "f" for name in Window._fields)

    def joined(self, window: Window, rows: Any, inner_params: Params) -> Params:
        """Return all the parameters in order. Only `TruncatedSearchedLaw` keeps `rows`."""
        return *window, *inner_params

    def split(self, params: Params, has_logs: bool = True) -> tuple[Window, Params]:
        """Return the window and the inner law's parameters. See `window_of` for `has_logs`."""
        return split_params(Window, params)

    def _squeezed(self, p: Probability, window: Window) -> Probability:
        lower = fma(p.lower, window.mass, window.below)
        upper = fma(p.upper, window.mass, window.above)
        tail = minimum(upper, lower)
        return Tail(
            minimum(tail * window.unit, 0.5), upper < lower, lambda: window.log_unit + log(tail)
        )

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        window, inner_params = self.split(params)
        x = self.inner.quantile(self._squeezed(p, window), *inner_params)
        if not self.integer:
            x = where_rare(
                x, (window.mass == 0).spread(x.width), lambda: p.between(window.low, window.high)
            )
        return clamp(x, window.low, window.high)

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        window, inner_params = self.split(params, has_logs=False)
        x, needs_fallback = self.inner.fast_quantile(self._squeezed(p, window), *inner_params)
        is_sure = window.unit >= UNDERFLOWING if self.integer else window.mass * window.unit >= WIDE
        return clamp(x, window.low, window.high), needs_fallback | ~is_sure

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        window, inner_params = self.split(params)
        low, high, mass = window.low, window.high, window.mass
        start = probability_at(self.inner, low, True, inner_params)
        here, stop = (self.inner.probability_anywhere(end, *inner_params) for end in (x, high))
        lower, upper = _mass_between(start, here, window), _mass_between(here, stop, window)
        if not self.integer:
            lower, upper = where(mass == 0, x - low, lower), where(mass == 0, high - x, upper)
        return Split(lower / (lower + upper), upper / (lower + upper))

    def log_density(self, x: Lanes, *params: Lanes) -> Lanes:
        window, inner_params = self.split(params)
        result = self.inner.log_density(x, *inner_params) - window.log_unit - log(window.mass)
        if self.integer:
            return result
        return where(window.mass == 0, -log(window.high - window.low), result)

    def log_total(self, *params: Lanes) -> Lanes:
        window, inner_params = self.split(params)
        low, high, mass = window.low, window.high, window.mass

        def summed() -> Lanes:
            given = low, high, window.log_unit + log(mass), inner_params
            return call(log_total, self.inner, *given, is_rare=True)

        return where_rare(0.0, ~window.holds_over(BLURRED) & (mass > 0) & (low < high), summed)

    def support(self, *params: Operand) -> Ends:
        low, high, *_ = params
        return low, high


class Bounds(NamedTuple):
    """The bounds as the user gave them, and the inner law's signed tails there."""

    low: Any
    high: Any
    tail_at_low: Any
    tail_at_high: Any


class TruncatedArrayLaw(TruncatedLaw):
    """Its own parameters are the bounds and the signed tails at them: windows take more memory."""

    own = len(Bounds._fields)
    is_light, cost = False, TruncatedLaw.cost

    def split(self, params: Params, has_logs: bool = True) -> tuple[Window, Params]:
        bounds, inner_params = split_params(Bounds, params)
        low, high, _ = align(*self.support(*params), bounds.low)

        def at(bound: Lanes, tail: Lanes, is_low: bool) -> Probability:
            return of_signed_tail(
                tail, lambda: probability_at(self.inner, bound, is_low, inner_params).log_tail
            )

        start, stop = at(low, bounds.tail_at_low, True), at(high, bounds.tail_at_high, False)
        return window_of(self.inner, low, high, start, stop, has_logs), inner_params

    def support(self, *params: Operand) -> Ends:
        bounds, inner_params = split_params(Bounds, params)
        return clipped(self.inner, bounds.low, bounds.high, inner_params)


class TruncatedSearchedLaw(TruncatedLaw):
    """After its window comes the address of `lazy_rows`, for an interval that is not wide, or 0."""

    own = TruncatedLaw.own + 1
    is_light, cost = False, TruncatedLaw.cost

    @property
    def own_kinds(self) -> str:
        return super().own_kinds + "i"

    def joined(self, window: Window, rows: Any, inner_params: Params) -> Params:
        return *window, rows, *inner_params

    def _split_with_rows(self, params: Params) -> tuple[Window, Lanes, Params]:
        window, (rows, *inner_params) = split_params(Window, params)
        return window, rows, tuple(inner_params)

    def split(self, params: Params, has_logs: bool = True) -> tuple[Window, Params]:
        window, _, inner_params = self._split_with_rows(params)
        return window, inner_params

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        window, rows, _ = self._split_with_rows(params)
        squeezed = super().fast_quantile

        def from_rows() -> tuple[Lanes, Lanes]:
            x, needs_fallback = lazy_rows.guess(rows, p)
            return clamp(x, window.low, window.high), needs_fallback

        return by_cases(rows == 0, lambda: squeezed(p, *params), from_rows, p.lower.width)

    def searched(self, p: Probability, *params: Lanes) -> Lanes:
        return super().quantile(p, *params)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        window, rows, _ = self._split_with_rows(params)
        x = Variable(math.nan)
        with when_any((window.mass * window.unit < WIDE) & lazy_rows.covers(p)):
            row = lazy_rows.row_for(rows, p)
            with when_any(lazy_rows.is_empty(row)):
                call(_fit_row, self, params, p.tail, p.is_upper, row, is_rare=True)
            x.set(lazy_rows.value(row, p))
        inside = clamp(x.get(), window.low, window.high)
        return where_rare(
            inside, ~(abs(x.get()) < math.inf), lambda: self.searched(p, *params), likely=None
        )


@traced()
def _fit_row(
    law: TruncatedSearchedLaw, params: Params, tail: Lanes, is_upper: Lanes, row: Memory
) -> None:
    window, _ = law.split(params)
    noise = _TAIL_NOISE * (minimum(window.below, window.above) / window.mass + 1)
    lazy_rows.fit(row, tail, lambda node: law.searched(Tail(node, is_upper), *params), noise)


@functools.cache
def truncated_law(law: Law, for_arrays: bool) -> TruncatedLaw:
    if for_arrays:
        return TruncatedArrayLaw(law)
    return (TruncatedSearchedLaw if law.scalar_only and not law.integer else TruncatedLaw)(law)
