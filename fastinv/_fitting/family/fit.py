"""Columns of patches from a density with one parameter."""

import functools
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from ..._checks import short_repr
from ..._tables.family_table import END_TERMS, Columns, centers_and_rates, end_at
from ..._tables.pieces import Pieces
from .. import arguments
from ..callables import Vectorized, retried_if_array_calls_fail
from ..density import OVERFLOW_STARTS, fit_pdf
from ..doubles import Floats, Interval, UserFunction
from ..probes import FARTHEST
from .column import PLACES, Rough, fit_column, powers_from_series
from .nodes import Nodes

Support = ArrayLike | Callable[[float], ArrayLike]

MAX_PATCHES = 2**16
MAX_COLUMNS_TRIED = 2**12
MAX_POINTS = 2**27  # at which the density is integrated
_NARROWEST = 2.0**-42  # of a column, relative to its values
_TINY = 1e-280
_FEWEST_COLUMNS, _MOST_BINADES = 4, 64  # to start from
_DOUBT_SHARE = 0.25  # of tol, for the integrals, and again for a tail that overflows
_QUIET_SECONDS = 2.0
_SEED_TAILS = 0.5 ** np.array([57, 47, 38, 30, 23, 17, 12, 8, 5, 3, 2])
_END_PLACES = -np.cos(np.linspace(0, np.pi, 4 * END_TERMS)) / 2


class _Family:
    """The user's functions, and what `from_pdf`'s search and fit have found at single values."""

    def __init__(self, pdf: UserFunction, support: Support, tol: float) -> None:
        if not callable(pdf):
            raise TypeError(f"pdf must be a function of x and a value, got {short_repr(pdf)}")
        if isinstance(pdf, np.vectorize) and not (pdf.otypes or pdf.signature):
            pdf = np.vectorize(pdf.pyfunc, otypes=[np.float64])
        self._pdf, self.tol, self._value = pdf, tol, math.nan
        self._support: Callable[[float], ArrayLike] | Interval = (
            support if callable(support) else arguments.checked_interval("support", support)
        )
        self.function = Vectorized(lambda x: pdf(x, self._value), "pdf")
        self.points = 0
        self.fit = functools.lru_cache(2**7)(self._fit)

    def supports(self, values: Floats) -> Floats:
        if not callable(self._support):
            return np.tile(self._support, (values.size, 1))
        ends = np.array(
            [
                arguments.checked_interval(f"support({v!r})", self._support(v))
                for v in values.tolist()
            ]
        )
        if (changes := (np.isinf(ends) != np.isinf(ends[0])).any(axis=1)).any():
            raise ValueError(
                "an end of support must be finite at every value or at none, but differs between "
                f"value={float(values[0])!r} and value={float(values[changes][0])!r}"
            )
        return ends

    def _density(self, x: Floats, value: float) -> Floats:
        self._value, self.points = float(value), self.points + x.size
        with _naming(self._value):
            result = self.function(x)
        self.function.trusted |= x.size > 100  # until the next column
        return result

    def _fit(self, value: float) -> Pieces:
        (support,) = self.supports(np.array([value]))
        with _naming(value):
            return fit_pdf(lambda x: self._pdf(x, value), support, tol=self.tol).pieces

    def nodes(self, values: Floats) -> tuple[Nodes, float]:
        """With the error of their tails. The fits at both ends show where the mass is."""
        supports, allowed = self.supports(values), _DOUBT_SHARE * self.tol
        outer = {row: self.fit(float(values[row])) for row in (0, values.size - 1)}
        first, last = map(_seeds, outer.values())
        meshes = [_extended(first * (0.5 - place) + last * (0.5 + place)) for place in PLACES]
        for is_quick in (True, False):
            self.function.trusted = False
            nodes = Nodes(self._density, values, supports, meshes, self.tol)
            error_estimate = nodes.error_estimate.copy()
            for row, pieces in outer.items():  # those may be off by tol themselves
                error_estimate[row] += max(_disagreement(nodes, row, pieces) - self.tol / 2, 0)
            if error_estimate.max() <= allowed and not (is_quick and nodes.is_broken):
                reach = max(abs(first).max(), abs(last).max())
                return nodes, error_estimate.max() + allowed * (reach > OVERFLOW_STARTS)
            if is_quick:  # a search at each value finds what was missed, or words the error
                fits = map(self.fit, values.tolist())
                meshes = [_extended(np.append(_seeds(fit), fit.low[::2])) for fit in fits]
        worst = np.nan_to_num(error_estimate, nan=np.inf).argmax()
        raise ValueError(
            f"pdf cannot be integrated to tol={self.tol:g} at value={float(values[worst])!r}, "
            f"where the error is {error_estimate[worst]:.1e}: it may have a pole inside the support, or "
            "lose its digits next to an end. Rewrite it, or pass a larger tol"
        )


@contextmanager
def _naming(value: float) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if hasattr(error, "__notes__"):  # the user's own
            error.add_note(f"at {value=}")
            raise
        raise ValueError(f"at {value=}, as from_pdf finds, {error}") from None


def _seeds(pieces: Pieces) -> Floats:
    """Rough quantiles at fixed tails."""
    x = np.column_stack([pieces.low, pieces.high]).ravel()

    def from_one_end(x: Floats, mass: Floats, tails: Floats) -> Floats:
        return np.interp(tails, np.repeat(np.append(0, np.cumsum(mass)), 2)[1:-1], x)

    lower = from_one_end(x, pieces.mass, np.append(_SEED_TAILS, 0.5))
    return np.append(lower, from_one_end(x[::-1], pieces.mass[::-1], _SEED_TAILS)[::-1])


def _extended(mesh: Floats) -> Floats:
    beyond = (mesh.max() - mesh.min()) * np.array([0.25, 2, 16])
    return np.clip(np.r_[mesh.min() - beyond, mesh, mesh.max() + beyond], -FARTHEST, FARTHEST)


def _disagreement(nodes: Nodes, row: int, pieces: Pieces) -> float:
    found = nodes.tails(np.array([row]), pieces.high[None], np.array(False))
    return float(abs(found - np.cumsum(pieces.mass)).max())


def _end_terms(values: Floats, places: Floats, end: Floats, inwards: int) -> tuple[Floats, float]:
    """A line if that is exact, or else a curve that stays inside, and how far inside."""
    terms = np.zeros(END_TERMS)
    slope = 0.0 if end[0] == end[-1] else float(f"{(end[-1] - end[0]) / np.ptp(values):.9g}")
    intercept = end[0] - slope * values[0]
    for terms[0] in (intercept, float(f"{intercept:.9g}")):
        if (terms[0] + slope * values == end).all():
            terms[1] = slope
            return terms, 0.0
    terms[0] = end[end.size // 2]
    series = chebyshev.chebfit(2 * places, end - terms[0], END_TERMS - 3)
    terms[2:] = powers_from_series(END_TERMS - 2) @ series
    error = abs(end_at(list(terms[:, None]), values, places) - end).max()
    margin = 1.5 * error + np.spacing(abs(end).max())
    terms[2] += inwards * margin
    return terms, margin


def _column(family: _Family, low: float, high: float) -> tuple[Columns, float]:
    (center,), (rate,) = centers_and_rates(np.array([low, high]))

    def spread(places: Floats) -> tuple[Floats, Floats]:
        values = np.r_[low, center + places[1:-1] * (high - low), high]
        return values, (values - center) * rate

    values, places = spread(_END_PLACES)
    supports, terms = family.supports(values), np.empty((2, END_TERMS))
    for side, end in enumerate(supports.T):
        terms[side], margin = _end_terms(values, places, end, 1 - 2 * side)
        size = abs(supports[np.isfinite(supports)]).max(initial=abs(center))
        if margin > min(family.tol, 1e-10) * size:
            raise Rough(side, float(end[0]), is_across=True)
    values, places = spread(PLACES)
    nodes, error_estimate = family.nodes(values)
    ends = np.array([end_at(list(own), values, places) for own in terms])
    column, error = fit_column(nodes, places, ends, terms, family.tol)
    return column, error + error_estimate


def _middle(low: float, high: float) -> float:
    """A round number near it, so that a value's leading bits tell its column."""
    middle, step = low / 2 + high / 2, 2.0 ** math.floor(math.log2(high - low))
    while abs((found := round(middle / step) * step) - middle) > (high - low) / 5:
        step /= 2
    return found


def _is_narrow(low: float, high: float) -> bool:
    return high - low < max(_NARROWEST * max(-low, high), _TINY / 2**10)


def _first_edges(low: float, high: float) -> list[float]:
    """A column for each binade, but for the small ones around 0."""
    top = math.frexp(max(-low, high))[1] - 1
    least = min(top - 1, 0) if low <= 0 <= high else -900
    sizes = [2.0**power for power in range(max(least, top - _MOST_BINADES), top + 1)]
    marks = [*(-size for size in sizes[::-1]), 0.0, *sizes]
    edges = [low, *(x for x in marks if min(x - low, high - x) > max(abs(x) / 8, _TINY)), high]
    while len(edges) <= _FEWEST_COLUMNS:
        widest = int(np.diff(edges).argmax())
        edges.insert(widest + 1, _middle(*edges[widest : widest + 2]))
    return edges


@contextmanager
def _progress() -> Iterator[Callable[[float], None]]:
    """Takes the share that is done, and shows it on a terminal once set-up has been long."""
    began, bar = time.monotonic(), None

    def show(share: float) -> None:
        nonlocal bar
        is_long = time.monotonic() - began > _QUIET_SECONDS
        if bar is None and is_long and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            layout = "family_from_pdf: {percentage:3.0f}%|{bar}| {elapsed}"
            bar = stack.enter_context(tqdm(total=1.0, leave=False, bar_format=layout))
        if bar is not None:
            bar.update(share - bar.n)

    with ExitStack() as stack:
        yield show


def _fit_columns(
    family: _Family, over: Interval, show: Callable[[float], None]
) -> tuple[Columns, float]:
    """From the low end up, halving each column that is too wide."""
    first_edges = _first_edges(*over)
    low, stops = over[0], first_edges[:0:-1]
    columns: list[Columns] = []
    u_error, count = 0.0, 0
    for _ in range(MAX_COLUMNS_TRIED):
        if count > MAX_PATCHES or family.points > MAX_POINTS:
            break
        show(float(np.interp(low, first_edges, np.linspace(0, 1, len(first_edges)))))
        try:
            column, error = _column(family, low, stops[-1])
        except Rough as rough:
            if not rough.is_across or _is_narrow(low, stops[-1]):
                raise ValueError(
                    f"pdf's quantile is too rough to tabulate to tol={family.tol:g} near "
                    f"value={low / 2 + stops[-1] / 2:.9g}, u={rough.u:.6g} and x={rough.x:.6g}, as "
                    "at a gap or a deep valley between modes, a corner or a jump: pass a larger "
                    "tol or a range that stays away from there, or use from_pdf for each value"
                ) from None
            stops.append(_middle(low, stops[-1]))
            continue
        columns.append(column._replace(origins=column.origins + count))
        low, u_error, count = stops.pop(), max(u_error, error), count + len(column.patches)
        if not stops:
            joined = Columns._make(map(np.concatenate, zip(*columns, strict=True)))
            return joined._replace(edges=np.append(joined.edges, over[1])), u_error
    raise ValueError(
        f"pdf takes too much work for tol={family.tol:g} and {over=}: {count} patches and "
        f"{family.points} points reach only value={low!r}. Pass a larger tol or a narrower range"
    )


def fit_family(
    pdf: UserFunction, over: ArrayLike, support: Support, tol: float
) -> tuple[Columns, float]:
    """The table of the laws with densities proportional to `pdf(x, value)`, and its u-error."""
    family = _Family(pdf, support, arguments.checked_tol(tol))
    low, high = arguments.checked_interval("over", over)
    if max(-low, high) > FARTHEST or high - low < max(1e-11 * abs(low), _TINY):
        raise ValueError(
            f"over must be finite, with ends that differ within 11 digits, got {short_repr(over)}"
        )
    with np.errstate(all="ignore"), _progress() as show:
        for end in (high, low):  # where a range most often goes wrong
            family.fit(end)
        return retried_if_array_calls_fail(
            lambda: _fit_columns(family, (low, high), show), [family.function]
        )
