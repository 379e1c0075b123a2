"""Fit the ends of a support that moves with the parameter, and rescale one that closes to a point.

Near a value at which the support closes, x must keep its digits relative to a vanishing width,
which no polynomial in x could do. So such a family is fitted in the *relative position* `z = (x -
low) / (high - low)`, whose law has a limit there, and its ends get a table of their own. If they
are not lines, they often open as a square root, as at a threshold or the edge of a disc. The law of
z is then fitted over `family_table.opened(value)`, in which such a root is smooth.

A *value* is one of the parameter, a *column* is an interval of values, and `t` runs from -1/2 to
1/2 across a column.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..._tables.family_table import END_TERMS, Columns, end_at, opened
from ..doubles import Floats
from .column import powers_from_series
from .edges import NARROWEST, Range, is_narrow, round_middle
from .source import FamilyError, Source

# The ends of the support are sampled at these t, four for each coefficient, so that a misfit shows.
_END_POINTS = -np.cos(np.linspace(0, np.pi, 4 * END_TERMS)) / 2
# The ends of a closing support may be off by this fraction of its width, which is the least `tol`.
# They may also be off by what this many roundings of the value or of an end would change.
_RELATIVE_ERROR, _NOISE_ULPS = 1e-13, 8
# Within this fraction of the range from a closing value of 0, the support is taken as its point.
_CLOSED_FRACTION = 2.0**-64
_MOST_COLUMNS = 2**12  # This heuristic limit turns hopeless ends into an error.


def _end_terms(values: Floats, t: Floats, end: Floats, inwards: int) -> tuple[Floats, float]:
    """Fit one end of the support over a column, and return its coefficients and a margin.

    `end` is sampled at `values`, whose local coordinates are `t`. The coefficients are those of
    `family_table.end_at`: an intercept and a slope in the value, and then a polynomial in t. A line
    is used if it reproduces every sample exactly, and the margin is then 0. Otherwise a
    least-squares polynomial is moved by the margin in the direction `inwards` (1 or -1), so that
    draws stay inside the true support.
    """
    terms = np.zeros(END_TERMS)
    # Rounding to 9 digits recovers the constants that a user wrote, as in `0.1 * value + 3`.
    slope = 0.0 if end[0] == end[-1] else float(f"{(end[-1] - end[0]) / np.ptp(values):.9g}")
    intercept = end[0] - slope * values[0]
    for terms[0] in (intercept, float(f"{intercept:.9g}")):
        if (terms[0] + slope * values == end).all():
            terms[1] = slope
            return terms, 0.0
    terms[0] = end[end.size // 2]
    # The line takes two of the terms, so the polynomial has the degree `END_TERMS - 3`.
    series = chebyshev.chebfit(2 * t, end - terms[0], deg=END_TERMS - 3)
    terms[2:] = powers_from_series(END_TERMS - 2) @ series
    error = abs(end_at(list(terms[:, None]), values, t) - end).max()
    # The heuristic 1.5 allows for a larger error between the samples.
    margin = 1.5 * error + np.spacing(abs(end).max())
    terms[2] += inwards * margin
    return terms, margin


def fit_ends(
    source: Source, values_range: Range, low: float, high: float, may_close: bool = False
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a column's terms and margins by side, and the values and supports sampled."""
    values, t = values_range.values_at(low, high, _END_POINTS)
    supports = source.supports(values, may_close)
    fits = [
        _end_terms(values, t, end, inwards)
        for end, inwards in zip(supports.T, (1, -1), strict=True)
    ]
    terms, margins = map(np.array, zip(*fits, strict=True))
    return terms, margins, values, supports


def closing_ends(source: Source, values_range: Range) -> Columns:
    """Return a table of the ends alone, accurate relative to the support's width."""
    (low, *stops), columns = values_range.listed, []
    stops.reverse()  # This is a stack of the upper edges that remain.
    closed = values_range._replace(open_ends=frozenset())
    least_width = _CLOSED_FRACTION * (stops[0] - low)
    for _ in range(_MOST_COLUMNS):
        high = stops[-1]
        terms, margins, values, supports = fit_ends(source, closed, low, high, may_close=True)
        widths = np.diff(supports).ravel()
        if widths[-1] == 0 and len(stops) > 1:
            raise FamilyError(
                f"support may be a point only at an end of over, but is at {source.named(high)}"
            )
        # In a narrow column two samples may round to one value, and their quotient is then NaN.
        slope = np.nanmedian(abs(np.diff(supports, axis=0).T / np.diff(values)), axis=1).max()
        noise = slope * np.spacing(abs(values).max()) + np.spacing(abs(supports).max())
        allowed = (_RELATIVE_ERROR * widths.min() + _NOISE_ULPS * noise) * (widths.min() > 0)
        if not margins.max() <= allowed:
            if not (is_narrow(low, high) or high - low < least_width):
                stops.append(round_middle(low, high))
                continue
            if widths.min() == 0:
                terms[:], terms[:, 0] = 0, supports[widths.argmin()]
            elif not margins.max() <= math.sqrt(NARROWEST) * widths.min():
                break
        columns.append(Columns.of_ends(low, terms))
        low = stops.pop()
        if not stops:
            return Columns.joined(columns, low)
    raise FamilyError(
        f"support jumps or loses its digits near {source.named(low)}",
        "list any parameter at which it jumps in over, or rewrite it so that nothing cancels",
    )


class Rescaled(Source):
    """A source whose support closes, in the relative position z and the variable `opened(value)`.

    `roots` are the arguments of `opened` after the value, or None if the variable is the value.
    """

    def __init__(self, inner: Source, roots: Floats | None) -> None:
        self._inner, self._roots = inner, roots
        self._frame = functools.lru_cache(maxsize=2**7)(self._frame_at)
        super().__init__(
            self._relative, (0.0, 1.0), self._relative_breakpoints, inner.tol, inner.is_log
        )

    def variable(self, value: Floats) -> Floats:
        return value if self._roots is None else opened(value, *self._roots)

    def value(self, variable: float) -> float:
        """Undo `variable`."""
        if self._roots is None:
            return variable
        low, high, at_low, at_high = self._roots.tolist()
        # With roots at both ends, their squares sum to the range, and `variable` is their
        # difference.
        total = (
            math.sqrt(max(2 * (high - low) - variable**2, 0))
            if at_low and at_high
            else abs(variable)
        )
        from_low, from_high = (total + variable) / 2, (total - variable) / 2
        is_from_low = at_low and (not at_high or variable < 0)
        return min(low + from_low**2, high) if is_from_low else max(high - from_high**2, low)

    def named(self, value: float) -> str:
        return f"{self._inner.named(self.value(value))}, with x rescaled to run from 0 to 1"

    def _frame_at(self, variable: float) -> tuple[float, float, float]:
        """Return the value, and the ends of the support there."""
        value = self.value(variable)
        low, high = self._inner.supports(np.array([value]))[0].tolist()
        return value, low, high

    def _relative(self, z: Floats | float, variable: float) -> Floats | float:
        value, low, high = self._frame(variable)
        # Rounding must not carry x onto an end, where the formula may fail.
        x = np.clip(low + z * (high - low), math.nextafter(low, high), math.nextafter(high, low))
        found: Any = self._inner.formula(x if np.ndim(z) else float(x), value)
        return found + math.log(high - low) if self.is_log else found * (high - low)

    def _relative_breakpoints(self, variable: float) -> Floats:
        value, low, high = self._frame(variable)
        return (self._inner.breakpoints(value) - low) / (high - low)
