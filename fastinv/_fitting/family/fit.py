"""Divide the range of a family's parameter into columns, and fit each of them.

`family_from_pdf` calls `fit_family`. The package's docstring has the terms and the error budget.
Columns are fitted from the low end up, and one that is too wide is halved. For each column,
`_Fitter.column` fits the ends of the support (`ends`), integrates the density (`source`), and
interpolates the quantile (`column`) or else the CDF (`rough`).

Here a *value* is one of the parameter, a *column* is an interval of values, and its *nodes* are the
15 values at which it is integrated. `t` runs from -1/2 to 1/2 across a column. A column is *smooth*
if it holds the quantile, and *rough* if it holds the CDF.
"""

import bisect
import itertools
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import short_repr
from ..._tables.family_fit import FamilyFit
from ..._tables.family_table import Columns, end_at
from ..._tables.polynomial_grid import ROW
from ..._tables.rough_table import RoughCells
from .. import arguments
from ..callables import retried_if_array_calls_fail
from ..doubles import Floats, UserFunction
from ..probes import FARTHEST
from .column import POINTS, TooRough, fit_column
from .edges import TINY, Range, first_edges, is_narrow, round_middle
from .ends import Rescaled, closing_ends, fit_ends
from .rough import fit_rough_column
from .source import ByValue, FamilyError, Source

# These heuristic limits turn a hopeless fit into an error, before it exhausts time or memory.
MAX_CELLS = 2**16  # At 64 coefficients a cell, the table then takes 32 MiB.
MAX_COLUMNS_TRIED = 2**12
MAX_POINTS = 2**27  # This counts the evaluations of the density for integrals.
MAX_LISTED = 2**11  # Each listed value starts a column, so this leaves half of those for halving.

_QUIET_SECONDS = 2.0  # A shorter set-up shows no progress bar.
# The constants below are heuristics, which affect only the time to fit and to draw.
# A smooth column is quicker to draw from. So one that fails is halved rather than made rough, if it
# is near passing, or if a column of this fraction of its width passes.
_NEAR_EXCESS, _SMOOTH_TRIAL = 2.0**16, 1 / 16
# After this many halvings, columns of this fraction of the width are tried at these two places. If
# both fail, the range would need more columns than are allowed.
_TRIAL_DEPTH, _LAST_TRIAL, _TRIAL_PLACES = 4, 2.0**-9, (0.382, 0.707)
# This many columns whose widths are within this ratio show a steady need, and one of the first
# columns may be divided into only so many at that rate.
_STEADY_COLUMNS, _STEADY_RATIO, _MOST_STEADY_COLUMNS = 24, 5, 512
# Without a `tol`, a logarithm of this size or less allows the default, and a larger one ten times
# as much for each decade, up to the limit.
_DEFAULT_TOL, _LARGEST_QUIET_LOG, _LOOSEST_DEFAULT_TOL = 1e-10, 4e3, 1e-5
_NO_CELLS = RoughCells._make(
    [*np.zeros((2, 1), np.int64), *np.zeros((2, 0, ROW)), np.zeros((0, ROW, ROW))]
)

# This is given a column's edges, the values that they stand for, and its nodes' t and log totals.
# It raises `TooRough` to have the column halved.
TotalsCheck = Callable[[Floats, Floats, Floats, Floats], None]


class _Column(NamedTuple):
    column: Columns
    rough: RoughCells
    u_error: float


class _Fitter:
    """Fits the columns of one source over its range."""

    def __init__(self, source: Source, values_range: Range, check: TotalsCheck | None) -> None:
        self.source, self.range, self._check = source, values_range, check
        self.columns: list[_Column] = []
        self.cells, self.prefers_rough = 0, False

    def column(self, low: float, high: float, depth: int = 0, is_trial: bool = False) -> _Column:
        """Return the table of the column `[low, high]`, or raise `TooRough`.

        `depth` counts the halvings that led to it.
        """
        terms, margins, values, supports = fit_ends(self.source, self.range, low, high)
        magnitude = abs(supports[np.isfinite(supports)]).max(initial=abs(low / 2 + high / 2))
        # An end that no polynomial follows closely, such as one with a corner, needs a narrower
        # column. The heuristic 1e-10 keeps the ends sharp even if `tol` is loose.
        if margins.max() > min(self.source.tol, 1e-10) * magnitude:
            side = int(margins.argmax())
            raise TooRough(u=side, x=float(supports[0, side]), is_across=True)
        values, t = self.range.values_at(low, high, POINTS)
        nodes, integral_error, log_totals = self.source.nodes(values)
        if self._check and not is_trial:
            edges = np.array([low, high])
            self._check(edges, np.array([*map(self.source.value, edges)]), t, log_totals)
        ends = np.array([end_at(list(own), values, t) for own in terms])
        empty, tol = Columns.of_ends(low, terms), self.source.tol

        def smooth() -> _Column:
            column, error = fit_column(nodes, t, ends, empty, tol)
            return _Column(column, _NO_CELLS, error + integral_error)

        def rough() -> _Column:
            cells, error = fit_rough_column(nodes, t, self._landmarks(values, ends), tol)
            # Newton's method in the kernel leaves a sixteenth of tol.
            return _Column(empty, cells, error + integral_error + tol / 16)

        first, second = (rough, smooth) if self.prefers_rough else (smooth, rough)
        try:
            return first()
        except TooRough as failure:
            if (
                first is smooth
                and failure.is_across
                and (is_trial or self._may_be_smooth(low, high, depth, failure))
            ):
                raise
            try:
                return second()
            except TooRough as other:
                raise (failure if failure.is_across else other) from None

    def _landmarks(self, values: Floats, ends: Floats) -> Floats:
        """Return the finite ends and the breakpoints at each node, in order."""
        points = [*map(self.source.breakpoints, values)]
        if len({own.size for own in points}) > 1:
            raise TooRough(u=0.5, x=float(max(points, key=len)[0]), is_across=True)
        inside = np.clip(points, *ends[..., None])
        return np.sort(np.hstack([ends[np.isfinite(ends[:, 0])].T, inside]))

    def _passes(self, low: float, high: float, place: float, fraction: float) -> bool:
        """Tell whether this fraction of the column passes, from the fraction `place` on."""
        start, stop = low + (high - low) * place, low + (high - low) * (place + fraction)
        with suppress(TooRough):
            return is_narrow(start, stop) or bool(self.column(start, stop, is_trial=True))
        return False

    def _may_be_smooth(self, low: float, high: float, depth: int, failure: TooRough) -> bool:
        if failure.excess < _NEAR_EXCESS and depth < 2:
            return True
        return self._passes(low, high, (1 - _SMOOTH_TRIAL) / 2, _SMOOTH_TRIAL)

    def _is_hopeless(self, low: float, high: float) -> bool:
        """Tell whether even much narrower columns fail, of either kind."""
        preferred, self.prefers_rough = self.prefers_rough, True
        passes = any(self._passes(low, high, place, _LAST_TRIAL) for place in _TRIAL_PLACES)
        self.prefers_rough = preferred
        return not passes

    def _unify(self) -> None:
        """Refit the smooth columns as rough ones where that passes, if most are rough already."""
        smooth = [i for i, own in enumerate(self.columns) if not own.rough.cdfs.size]
        edges = [*(float(own.column.edges[0]) for own in self.columns), self.range.listed[-1]]
        for index in smooth if 2 * len(smooth) <= len(self.columns) else ():
            self.columns[index] = self.column(edges[index], edges[index + 1])

    def _is_crawling(self, low: float, high: float) -> bool:
        """Tell whether rough columns are steadily so narrow that too many would reach `high`.

        Next to a singular value they are narrow too, but there their widths change quickly.
        """
        recent = self.columns[-_STEADY_COLUMNS:]
        if len(recent) < _STEADY_COLUMNS or not all(own.rough.cdfs.size for own in recent):
            return False
        widths = np.diff([*(own.column.edges[0] for own in recent), low])
        is_steady = widths.max() < _STEADY_RATIO * widths.min()
        return bool(is_steady and high - low > _MOST_STEADY_COLUMNS * widths.mean())

    def _too_rough(self, value: float, place: str = "") -> FamilyError:
        source = self.source
        return FamilyError(
            f"{source.name} is too rough to tabulate to tol={source.tol:g} near "
            f"{source.named(float(f'{value:.9g}'))}{place}",
            "list its jumps, corners, poles and narrow lines in breakpoints, list any parameter at "
            "which it jumps in over, or pass a larger tol",
        )

    def _crossing(self, low: float, high: float) -> float | None:
        """Return a value in the column at which breakpoints cross each other or an end, if any."""

        def order(value: float) -> list[int]:
            marks = np.append(
                self.source.supports(np.array([value])), self.source.breakpoints(value)
            )
            return np.argsort(marks, kind="stable").tolist()

        # The margins, a heuristic, leave out crossings at the edges, where marks may be tied.
        start, stop = self.range.values_at(low, high, POINTS)[0][[0, -1]] + np.array(
            [1e-9, -1e-9]
        ) * (high - low)
        if (first := order(start)) == order(stop):
            return None
        while start < (middle := start / 2 + stop / 2) < stop:
            start, stop = (middle, stop) if order(middle) == first else (start, middle)
        return None if is_narrow(low, start) or is_narrow(start, high) else float(start)

    def fit(self, show: Callable[[float], None]) -> None:
        """Fill `columns`, dividing any that is too wide."""
        source, edges = self.source, first_edges(self.range.listed)
        # `stops` is a stack of the upper edges that remain, with the nearest on top.
        low, stops = edges[0], [(edge, 0) for edge in edges[:0:-1]]
        for _ in range(MAX_COLUMNS_TRIED):
            if self.cells > MAX_CELLS or source.points > MAX_POINTS:
                break
            show(float(np.interp(low, edges, np.linspace(0, 1, len(edges)))))
            high, depth = stops.pop()
            if (crossing := self._crossing(low, high)) is not None:
                # A crossing can make the law jump, if the number of breakpoints changes there.
                self.range = self.range._replace(jumps=self.range.jumps | {crossing})
                stops += [(high, depth), (crossing, depth)]
                continue
            try:
                column = self.column(low, high, depth)
            except TooRough as rough:
                if is_narrow(low, high) and (at_end := {low, high} & {edges[0], edges[-1]}):
                    raise FamilyError(
                        f"{source.name} jumps or has no limit at {source.named(min(at_end))}",
                        "let over stop short of that end, or go past it and list it",
                    ) from None
                if (
                    not rough.is_across
                    or is_narrow(low, high)
                    or (depth == _TRIAL_DEPTH and self._is_hopeless(low, high))
                ):
                    raise self._too_rough(
                        low / 2 + high / 2, f", u={rough.u:.6g} and x={rough.x:.6g}"
                    ) from None
                stops += [(high, depth + 1), (round_middle(low, high), depth + 1)]
                continue
            self.columns.append(column)
            low, self.cells = high, self.cells + len(column.column.patches) + len(column.rough.cdfs)
            # Mixing the two kinds in a vector costs the time of both, and rough columns are
            # smaller.
            self.prefers_rough |= bool(column.rough.cdfs.size) or self.cells > MAX_CELLS // 2
            if not stops:
                return self._unify()
            if self._is_crawling(low, edges[bisect.bisect(edges, low)]):
                raise self._too_rough(low)
        raise FamilyError(
            f"{source.name} takes too much work for tol={source.tol:g}: {self.cells} cells and "
            f"{source.points} points reach only {source.named(low)}",
            "pass a larger tol or a narrower range",
        )


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done, and shows a bar if set-up is slow.

    The bar appears only on a terminal.
    """
    began, bar = time.monotonic(), None

    def show(fraction: float) -> None:
        nonlocal bar
        is_long = time.monotonic() - began > _QUIET_SECONDS
        if bar is None and is_long and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            layout = label + ": {percentage:3.0f}%|{bar}| {elapsed}"
            bar = stack.enter_context(tqdm(total=1.0, leave=False, bar_format=layout))
        if bar is not None:
            bar.update(fraction - bar.n)

    with ExitStack() as stack:
        yield show


def checked_values(over: ArrayLike) -> tuple[float, ...]:
    """Return the values of `over`, or raise unless they rise and leave room to be divided."""
    values = _checks.within("over", over, _checks.NOT_NAN).astype(float)
    if values.ndim != 1 or not 2 <= values.size <= MAX_LISTED:
        raise ValueError(
            f"over must be a pair (low, high), or up to {MAX_LISTED} rising values, "
            f"got {short_repr(over)}"
        )
    for index, (low, high) in enumerate(itertools.pairwise(values.tolist())):
        got = (
            short_repr(over)
            if values.size == 2
            else f"{high} after {low}{_checks.at((index + 1,))}"
        )
        if not low < high:
            raise ValueError(f"over must have low < high, got {got}")
        # A relative width of 1e-11 is about 44 times `NARROWEST`, which leaves room to divide it.
        if max(-low, high) > FARTHEST or high - low < max(1e-11 * abs(low), TINY):
            raise ValueError(
                f"over must be finite, with ends that differ within 11 digits, got {got}"
            )
    return tuple(values.tolist())


def _with_jumps(source: Source, values_range: Range) -> Range:
    """Return the range with its jumps. A listed value is moved to the double before its jump."""
    low, *inner, high = values_range.listed
    jumps = set()
    for index, value in enumerate(inner):
        below, above = source.jumps(value)
        inner[index] = math.nextafter(value, low) if below and not above else value
        jumps |= {inner[index]} if below or above else set()
        if below and above:
            raise FamilyError(
                f"{source.name} at {source.named(value)} differs from its limits on both sides",
                "make it agree with one of them",
            )
    return values_range._replace(listed=(low, *inner, high), jumps=frozenset(jumps))


def _default_tol(source: Source, values_range: Range) -> float:
    """Return the least `tol` that the rounding of a log-density allows, as seen at three values."""
    listed = values_range.listed
    values, _ = values_range.values_at(listed[0], listed[-1], np.array([-0.5, 0, 0.5]))
    fits = [source.fit_to(value, tol=None) for value in values.tolist()]
    # A family spends less of its tol on the integrals than one fit does, hence the factor of ten.
    noisy = [10 * fit.tol for fit in fits if fit.tol and fit.tol > _DEFAULT_TOL]
    largest = max(abs(fit.log_scale) for fit in fits) / _LARGEST_QUIET_LOG
    needed = max([_DEFAULT_TOL * max(largest, 1), *noisy])
    return min(float(f"1e{math.ceil(math.log10(needed) - 1e-9)}"), _LOOSEST_DEFAULT_TOL)


def fit_family(
    formula: UserFunction,
    over: ArrayLike,
    support: ByValue,
    breakpoints: ByValue,
    tol: Any,
    *,
    is_log: bool,
    show: Callable[[float], None],
    open_ends: frozenset[float] = frozenset(),
    check: TotalsCheck | None = None,
) -> FamilyFit:
    """Return the table of the densities proportional to `formula(x, value)`, or to its exponential.

    A `tol` of None is chosen from a log-density's rounding. `show` is given the fraction done. The
    density is not evaluated at `open_ends`, and `check` sees the totals of each column.
    """
    checked_tol = _DEFAULT_TOL if tol is None and is_log else arguments.checked_tol(tol)
    source = Source(formula, support, breakpoints, checked_tol, is_log)
    listed = checked_values(over)
    with np.errstate(all="ignore"):
        closed = [source.close_at(listed[0], listed[-1]), source.close_at(listed[-1], listed[0])]
        open_ends |= {
            end for end, closes in zip((listed[0], listed[-1]), closed, strict=True) if closes
        }
        values_range = Range(listed, open_ends=open_ends)
        if tol is None:
            source.tol = _default_tol(source, values_range)
        for end in {listed[-1], listed[0]} - open_ends:  # A bad range usually fails at an end.
            source.fit(end)
        values_range, ends, roots = _with_jumps(source, values_range), None, None
        if any(closed):
            ends = closing_ends(source, values_range)
            roots = np.array([listed[0], listed[-1], *closed]) if ends.ends[..., 2:].any() else None
            source = rescaled = Rescaled(source, roots)
            variable = {
                value: float(rescaled.variable(np.array(value))) for value in values_range.listed
            }
            is_open = frozenset(variable[end] for end in open_ends)
            values_range = _with_jumps(source, Range(tuple(variable.values()), open_ends=is_open))

        def attempt() -> FamilyFit:
            fitter = _Fitter(source, values_range, check)
            fitter.fit(show)
            columns, rough, errors = zip(*fitter.columns, strict=True)
            cells = RoughCells._make(map(np.concatenate, zip(*rough, strict=True)))
            joined = Columns.joined(columns, values_range.listed[-1])
            has_jumps, kept = bool(fitter.range.jumps), cells if cells.counts.any() else None
            return FamilyFit(joined, max(errors), source.tol, has_jumps, kept, ends, roots)

        return retried_if_array_calls_fail(attempt, [source.function])
