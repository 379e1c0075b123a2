"""`from_pdf`, `from_logpdf`, `from_cdf`, `from_pmf` and `from_scipy`: numerical inversion.

Each calls a fitter in `_fitting`, which approximates the quantile by polynomial pieces, and wraps
the resulting table in a `Fitted`. Draws, `ppf` and `cdf` use only the table (`base.piecewise`).

A `Fitted` also keeps the user's function, for three things that the table does less well: the
density, the moments of a heavy tail, and truncation, which fits again. The table answers instead
after pickling, which drops the function, or once the function's results have changed.

The table's `Pieces` (`_tables/pieces.py`) have ends `low` and `high`, a `mass` and a polynomial
each. On a *lattice* the draws are rounded down to integers, or *counts*. An *atom* is a value of
positive probability. The *u-error* is `|F(ppf(u)) - u|`. A *tail* is the probability beyond a
point, its *depth* is `-log2(tail)`, and its *index* is the order from which moments diverge.
"""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self, cast

import numpy as np

from .. import _checks as checks
from .._aliases import DrawT, ItemT
from .._fitting.breakdown import Breakdown, without
from .._fitting.callables import Vectorized
from .._fitting.cdf import fit_cdf
from .._fitting.density import fit_pdf
from .._fitting.log_density import fit_logpdf
from .._fitting.pmf import CostCheck, fit_pmf, is_cheap_at
from .._fitting.result import Fit
from .._lazy import cached_property
from .._stored import State
from .._tables.pieces import Pieces
from .base.distribution import NO_MASS, Distribution, least_kept
from .base.immutable import OwnCopy, call_text
from .base.integration import power_tail, tail_index
from .base.piecewise import TAIL_DEPTHS, Piecewise
from .base.statistics import as_counts
from .heavy_tails import between_counts, integrated_tail
from .intervals import are_atoms

# This is the logarithm of the user's density or masses. It takes points of the support and the
# interval that the table covers, and returns NaN wherever the table must answer instead.
LogFunction = Callable[[np.ndarray, tuple[float, float]], np.ndarray]

_REAL_LINE = (-math.inf, math.inf)

# The constants below are heuristics.
_RECHECKED_QUANTILES = np.linspace(0.001, 0.999, 33)  # `_ChangeDetector` calls the function here.
_MOST_SEEN_POINTS = 2**12  # This limits each of the two kinds of hint that a new fit is given.
_ALWAYS_CHEAP = 2**12  # Below this count, even a mass function with factorials is quick.
# Fitting alone can misplace this much probability, or leave it as spurious atoms or density. It is
# ten times the default tol.
_FITTING_RESIDUE = 1e-9
_LEAST_FAR_COUNT = 32  # Nearer to the median than this, an integral is a poor stand-in for a sum.
# A tail counts as heavy if the table misses more than this fraction of the variance there.
_HEAVY_TAIL_FRACTION = 3e-7


def _where_safe(
    logarithm: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    covered: tuple[float, float],
    is_cheap: CostCheck | None,
) -> np.ndarray:
    """Return `logarithm(x)`, with NaN where it is unsafe to call or to believe.

    Beyond the interval that the table has `covered`, a formula may overflow, or take for ever over
    a factorial. `is_cheap` tells whether a mass function can be called that far out.
    """
    is_far = (x < covered[0]) | (x > covered[1])
    wanted = np.ones(x.shape, bool)
    if is_cheap and is_far.any() and not is_cheap(x[is_far][abs(x[is_far]).argmax()], covered):
        wanted = ~is_far | (abs(x) < _ALWAYS_CHEAP)
    result = np.full(x.shape, math.nan)
    with np.errstate(all="ignore"):
        result[wanted] = logarithm(x[wanted])
    # Beyond the table, +inf is taken for overflow, except near 0, where it may be a pole.
    return np.where(is_far & (result == math.inf) & (abs(x) > 1), math.nan, result)


def _log_function_of(
    function: Vectorized, kind: str, breakdowns: tuple[Breakdown, ...]
) -> LogFunction:
    """Return the `LogFunction` of a user's "pdf", "logpdf" or "pmf", as `kind` says.

    It is NaN in the `breakdowns`, where the fit found that the formula has lost its digits.
    """

    def logarithm(x: np.ndarray) -> np.ndarray:
        values = without(function, breakdowns, fill=math.nan)(x)
        return values if kind == "logpdf" else np.log(values)

    is_cheap = partial(is_cheap_at, function) if kind == "pmf" else None
    return lambda x, covered: _where_safe(logarithm, x, covered, is_cheap)


def _log_function_of_scipy(dist: object) -> LogFunction:
    """Return the `LogFunction` of a SciPy distribution."""
    from .._fitting.from_scipy.objects import source_of

    def log_function(x: np.ndarray, covered: tuple[float, float]) -> np.ndarray:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            source = source_of(dist)  # A `Source` has a time limit, so each call makes its own.
            # The table answers for a law with no density of its own, a list of values, or a shift
            # that is not whole.
            if not source.has_own_density or source.listed is not None or source.shift % 1:
                return np.full(x.shape, math.nan)
            if source.discrete and source.formulas:
                # `is_cheap` needs to know whether a user's formula takes arrays, and this call
                # finds that out.
                source.density(np.full(2, covered[0] - source.shift))
            covered = covered[0] - source.shift, covered[1] - source.shift
            return _where_safe(source.log_density, x - source.shift, covered, source.is_cheap)

    return log_function


class _ChangeDetector:
    """Tells whether a function still gives what it gave: a closure's variables can change."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> None:
        self._function, self._x, self._values = function, x, function(x)

    def agrees(self) -> bool:
        return np.array_equal(self._function(self._x), self._values, equal_nan=True)


class Fitted(OwnCopy, Piecewise[DrawT, ItemT]):
    """A distribution that was fitted to a user's function.

    `_text` is the call that made it, for the repr. `_refit` repeats the fit on a narrower interval,
    and is None once only the table is left. `_within` is the interval that truncations have kept.
    """

    _text: str
    _refit: Callable[..., Any] | None
    _within: tuple[float, float]
    _change_detector: _ChangeDetector | None
    _u_error: float
    _log_function: LogFunction | None = None
    _log_total = 0.0  # Subtracting this normalizes `_log_function`. It is NaN if unknown.

    @classmethod
    def _of_table(
        cls, pieces: Pieces, support: tuple[float, float], u_error: float, lattice: bool, text: str
    ) -> Self:
        """Return a distribution that has only a table, and no function behind it."""
        distribution = cls.__new__(cls)
        distribution._build(pieces, support, lattice, u_error)
        distribution._u_error = float(u_error)
        distribution._text = text
        distribution._refit = None
        distribution._arguments = {}
        return distribution

    @classmethod
    def _of_fit(
        cls,
        fit: Fit,
        refit: Callable[..., Fit],
        text: str,
        within: tuple[float, float] = _REAL_LINE,
    ) -> Self:
        """Return a distribution that can be fitted again. The caller adds its `_log_function`."""
        distribution = cls._of_table(fit.pieces, fit.support, fit.u_error, fit.lattice, text)
        distribution._refit = partial(refit, breakdowns=fit.breakdowns) if fit.breakdowns else refit
        distribution._within = within
        distribution._change_detector = None
        # A total that is deep among the subnormals has too few digits to normalize by. At 1e-310,
        # a heuristic limit, 13 are left.
        log_total = math.log(fit.total) if fit.total > 1e-310 else math.nan
        distribution._log_total = log_total + fit.log_scale
        return distribution

    @property
    def u_error(self) -> float:
        """The largest `abs(F(x) - u)` that set-up measured.

        Examples
        --------
        >>> fi.from_cdf(lambda x: x**2, (0, 1), tol=1e-8).u_error <= 1e-8
        True
        """
        return self._u_error

    def __repr__(self) -> str:
        return self._text

    @cached_property
    def _mass_of_atoms(self) -> float:
        """The probability in true atoms, as opposed to mass that a pole piles on one double."""
        low, high, mass, _ = self._pieces
        is_point = low == high
        fraction = float(mass[is_point].sum() / mass.sum())
        if not _FITTING_RESIDUE < fraction < 1 - _FITTING_RESIDUE:
            return fraction
        # Only a CDF can describe both atoms and a density. A pickle records which function was
        # fitted nowhere but in the text.
        if not self._text.startswith("from_cdf"):
            return 0.0
        return float(mass[is_point][are_atoms(self.cdf, low[is_point])].sum() / mass.sum())

    @property
    def _has_atoms(self) -> bool:
        return self._exact.law.integer or self._mass_of_atoms > _FITTING_RESIDUE

    @property
    def _has_density(self) -> bool:
        return not self._exact.law.integer and self._mass_of_atoms < 1 - _FITTING_RESIDUE

    @property
    def _is_unchanged(self) -> bool:
        """Whether the user's function is still at hand, and gives what it gave when fitted."""
        return bool(self._refit) and (
            self._change_detector is None or self._change_detector.agrees()
        )

    def _table_log_density(self, x: np.ndarray) -> np.ndarray:
        """Return the log-density according to the table.

        A table may stop just short of an end of the support. If the gap is narrower than the
        outermost piece, it gets the density at that piece's edge.
        """
        if self._has_density:
            (least, most), (low, high, *_) = self._ends(), self._pieces
            if low[0] - least < high[0] - low[0]:
                x = np.where(x >= least, np.maximum(x, low[0]), x)
            if most - high[-1] < high[-1] - low[-1]:
                x = np.where(x <= most, np.minimum(x, high[-1]), x)
        return super()._log_density(x)

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        if not (self._log_function and math.isfinite(self._log_total) and self._is_unchanged):
            return self._table_log_density(x)
        low, high = self._ends()
        points, result = x.astype(float), np.full(x.shape, -math.inf)
        inside = (points >= low) & (points <= high) & np.isfinite(points)
        if self._exact.law.integer:
            _, is_whole = as_counts(x)
            inside &= is_whole
        covered = self._pieces.low[0], self._pieces.high[-1]
        result[inside] = self._log_function(points[inside], covered) - self._log_total
        failed = np.isnan(result)
        if failed.any():
            result[failed] = self._table_log_density(x[failed])
        return result

    def _with_tails(
        self, parts: np.ndarray, middle: int, origin: float, unit: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return moments 0, 1 and 2 of the distance below `origin` and above it, in `unit`s.

        `parts` has each piece's moments about `origin`, which is where piece `middle` starts. A
        table ends where the mass is negligible, but a heavy tail's moments may not be. So on each
        side, the pieces beyond the last of `TAIL_DEPTHS` may be replaced:

        - by the integral of the user's function, if that agrees on their mass but not their
          variance;
        - by a power tail, if there is no integral that agrees on their mass, and the quantiles show
          a steady power towards an infinite end.
        """
        sides = list(super()._with_tails(parts, middle, origin, unit))
        ends = cast(tuple[float, float], self.support)
        for side, sign in enumerate((-1, 1)):
            x = self._quantile(2**-TAIL_DEPTHS, from_above=side > 0).astype(float)
            outwards = slice(middle, None) if side else slice(middle - 1, None, -1)
            edges = (self._pieces.low if side else self._pieces.high)[outwards]
            distances = abs(edges - origin)
            kept = min(np.searchsorted(distances, abs(x[-1] - origin)), len(edges) - 1)
            # The sign turns the first moment of `x - origin` into that of the distance.
            by_piece = parts[:, outwards] * np.array([[1], [sign], [1]])
            if kept < 1:
                continue
            mass, to_end = by_piece[0, kept:].sum(), abs(ends[side] - origin)
            beyond = self._tail_from_function(origin, sign, distances[kept], to_end, unit)
            index = tail_index(x, halvings=TAIL_DEPTHS[1] - TAIL_DEPTHS[0])
            if abs(beyond[0] - mass) < _FITTING_RESIDUE + 2 * self._u_error:
                if (
                    abs(beyond[2] - by_piece[2, kept:].sum())
                    < _HEAVY_TAIL_FRACTION * parts[2].sum()
                ):
                    continue
            elif math.isfinite(index) and math.isinf(to_end):
                beyond = power_tail(distances[kept : kept + 1] / unit, mass, index)[:, 0]
            else:
                continue
            sides[side] = by_piece[:, :kept].sum(axis=1) + beyond
        return sides[0], sides[1]

    def _tail_from_function(
        self, origin: float, sign: int, start: float, end: float, unit: float
    ) -> np.ndarray:
        """Return the moments between two distances from `origin`, by the user's function.

        `sign` is -1 for the lower side and 1 for the upper. The result is NaN if the function
        cannot be used, or if the support ends too soon for the tail to be heavy.
        """
        function, covered = self._log_function, (self._pieces.low[0], self._pieces.high[-1])
        is_smooth = start > _LEAST_FAR_COUNT or not self._exact.law.integer
        # The factor of 4, or two octaves of room for a heavy tail, is a heuristic.
        if not (function and is_smooth and 0 < 4 * start < end and self._is_unchanged):
            return np.full(3, math.nan)

        def log_density(distance: np.ndarray) -> np.ndarray:
            return function(origin + sign * np.minimum(distance, end), covered) - self._log_total

        if self._exact.law.integer:
            # Each count stands for the unit interval around it. On the lower side, `start` is a
            # piece's exclusive edge, so the first count is one further out.
            return integrated_tail(between_counts(log_density), start - sign / 2, end + 0.5, unit)
        return integrated_tail(log_density, start, end, unit)

    def _between(self, low: float, high: float) -> Distribution:
        """Return a new fit on the interval or, without the function, that part of the table.

        A new fit meets `tol` again. Part of a table has its u-error magnified by the
        renormalization, so an interval with too little probability is refused.
        """
        text = f"{self._text}.truncate({low=}, {high=})"
        arguments = {"base": self, "low": low, "high": high}
        if self._refit and self._is_unchanged:
            within = max(low, self._within[0]), min(high, self._within[1])
            if within[0] > within[1]:
                raise ValueError(f"{NO_MASS}, got {low=} and {high=}")
            fit = self._refit(within=within, seen=self._points_with_mass())
            truncated = self._of_fit(fit, self._refit, text, within)
            truncated._change_detector = self._change_detector
            # A SciPy law that was fitted by its CDF has no total to go by.
            if truncated._log_total or self._change_detector:
                truncated._log_function = self._log_function
            truncated._arguments = arguments
            return truncated
        pieces, lattice = self._pieces_between(low, high), self._exact.law.integer
        fraction = pieces.mass.sum() / self._pieces.mass.sum()
        # The table's error enters twice: at x, and at the bound from which u is now measured.
        u_error = 2 * self._u_error / fraction
        if fraction < least_kept(self._u_error):
            raise ValueError(
                f"{low=} and {high=} leave a probability of {fraction:.3g}, too little for a table "
                f"with u_error={self._u_error:.3g}; truncate before pickling, and before anything "
                "that the function reads has changed, so that it can be fitted again"
            )
        least, most = cast(tuple[float, float], self.support)
        first, last = pieces.low[0], pieces.high[-1]
        # On a lattice a piece's `high` is exclusive, unless the piece is a single point.
        last = max(last - 1, pieces.low[-1]) if lattice else last
        support = (least if low <= least else first), (most if high >= most else last)
        truncated = self._of_table(pieces, support, u_error, lattice, text)
        truncated._arguments = arguments
        return truncated

    def _points_with_mass(self) -> np.ndarray:
        """Return points that keep a new fit from missing mass that this one found.

        They are the middles of evenly chosen pieces, and of those that follow a gap wider than 1.
        """
        middles = self._pieces.low / 2 + self._pieces.high / 2
        # The stride is rounded up, so that at most `_MOST_SEEN_POINTS` are taken.
        spread = middles[:: -(-middles.size // _MOST_SEEN_POINTS)]
        after_gaps = middles[1:][self._pieces.low[1:] > self._pieces.high[:-1] + 1]
        return np.union1d(spread, after_gaps[:_MOST_SEEN_POINTS])

    def _state(self) -> State:
        return {
            "pieces": self._pieces._asdict(),
            "support": self.support,
            "u_error": self._u_error,
            "lattice": self._exact.law.integer,
            "text": self._text,
        }

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        table: dict[str, Any] = state | {"pieces": Pieces(**state["pieces"])}
        return cls._of_table(**table)


def _fitted_by(fit: Callable[..., Fit], kind: str, **arguments: Any) -> Fitted:
    """Return the distribution that `fit(**arguments)` fits, for the public `from_<kind>`.

    The user's function is `arguments[kind]`, or `arguments["dist"]` if `kind` is "scipy".
    """
    # Lists and arrays are copied, so that the caller's later edits cannot change a new fit.
    kept = {
        k: copy.copy(v) if isinstance(v, list | np.ndarray) else v for k, v in arguments.items()
    }
    refit = partial(fit, **kept)
    first = refit()
    if first.tol and arguments["tol"] is None:
        arguments["tol"] = first.tol
    fitted = Fitted._of_fit(first, refit, call_text(f"from_{kind}", arguments))
    fitted._arguments = {k: _read_only(v) for k, v in arguments.items()}
    if kind == "scipy":  # SciPy's objects do not change, and are normalized.
        fitted._log_function, fitted._log_total = _log_function_of_scipy(arguments["dist"]), 0.0
    else:
        # The masked entries of a masked array that the function returns count as no mass.
        masked = -math.inf if kind == "logpdf" else 0.0
        function = Vectorized(
            arguments[kind], kind, integers=kind == "pmf", is_log=kind == "logpdf", masked=masked
        )
        pieces = fitted._pieces
        picks = np.searchsorted(np.cumsum(pieces.mass), _RECHECKED_QUANTILES * pieces.mass.sum())
        fitted._change_detector = _ChangeDetector(function, pieces.low[picks])
        if kind != "cdf":
            fitted._log_function = _log_function_of(function, kind, first.breakdowns)
    return fitted


def _read_only(value: object) -> object:
    if isinstance(value, np.ndarray):
        return checks.frozen(value)
    return tuple(value) if isinstance(value, list) else value


def from_pdf(
    pdf: Callable[[Any], Any],
    support: tuple[float, float] = _REAL_LINE,
    *,
    center: float | None = None,
    breakpoints: Sequence[float] = (),
    tol: float = 1e-10,
) -> Fitted[float, np.float64]:
    """The distribution with a density proportional to `pdf`, to `abs(F(x) - u) <= tol`.

    `center` (a point with mass) and `breakpoints` (narrow peaks, jumps) are hints for what a
    search of the support might step over.

    Parameters
    ----------
    pdf : callable
        At least 0, with a finite integral.
    support : tuple of float
        The least and the greatest value, which may be infinite.
    center : float, optional
        A point of the support.
    breakpoints : sequence of float
        Points of the support.
    tol : float
        The error allowed in `u`.

    Examples
    --------
    >>> fi.from_pdf(lambda x: 1 + x, (0, 2)).ppf([0.375, 0.9]).round(3)
    array([1.   , 1.864])
    """
    return _fitted_by(
        fit_pdf, "pdf", pdf=pdf, support=support, center=center, breakpoints=breakpoints, tol=tol
    )


def from_cdf(
    cdf: Callable[[Any], Any], support: tuple[float, float] = _REAL_LINE, *, tol: float = 1e-10
) -> Fitted[float, np.float64]:
    """The generalized inverse of `cdf`, which may jump and be flat, to `abs(F(x) - u) <= tol`.

    Parameters
    ----------
    cdf : callable
        Rises from 0 to 1.
    support : tuple of float
        The least and the greatest value, which may be infinite.
    tol : float
        The error allowed in `u`.

    Examples
    --------
    >>> fi.from_cdf(lambda x: x**2, (0, 1)).ppf([0.25, 0.81]).round(3)
    array([0.5, 0.9])
    """
    return _fitted_by(fit_cdf, "cdf", cdf=cdf, support=support, tol=tol)


def from_pmf(
    pmf: Callable[[Any], Any], support: tuple[float, float] = (0, math.inf)
) -> Fitted[int, np.int64]:
    """The distribution on the integers in `support` with probabilities proportional to `pmf`.

    Parameters
    ----------
    pmf : callable
        At least 0, with a finite sum.
    support : tuple of float
        The least and the greatest value, which may be infinite.

    Examples
    --------
    >>> fi.from_pmf(lambda k: k, (1, 4)).ppf([0.05, 0.5, 0.9])
    array([1, 3, 4])
    """
    return _fitted_by(fit_pmf, "pmf", pmf=pmf, support=support)


def from_scipy(dist: object, *, tol: float = 1e-10) -> Fitted:
    """A table for a frozen `scipy.stats` distribution, or one of SciPy's newer objects.

    Parameters
    ----------
    dist : object
        Univariate, with scalar parameters.
    tol : float
        The error allowed in `u`.

    Examples
    --------
    >>> from scipy import stats
    >>> fi.from_scipy(stats.norm(10, 2)).ppf([0.5, 0.9]).round(3)
    array([10.   , 12.563])
    """
    from .._fitting.from_scipy.fit import fit_scipy

    return _fitted_by(fit_scipy, "scipy", dist=dist, tol=tol)


def from_logpdf(
    logpdf: Callable[[Any], Any],
    support: tuple[float, float] = (-math.inf, math.inf),
    *,
    center: float | None = None,
    breakpoints: Sequence[float] = (),
    tol: float | None = None,
) -> Fitted[float, np.float64]:
    """The distribution with a density proportional to `exp(logpdf)`, to `abs(F(x) - u) <= tol`.

    Set-up climbs `logpdf`, so a narrow mode far from 0 needs no hint. `center` (a point with mass)
    and `breakpoints` are for peaks and jumps that no slope leads to.

    Parameters
    ----------
    logpdf : callable
        The log-density plus any constant; `-inf` where there is no mass.
    support : tuple of float
        The least and the greatest value, which may be infinite.
    center : float, optional
        A point of the support.
    breakpoints : sequence of float
        Points of the support.
    tol : float, optional
        The error allowed in `u`. By default it is 1e-10, or as little as the rounding of `logpdf`
        allows, up to 1e-5. See `u_error` for what was reached.

    Examples
    --------
    >>> fi.from_logpdf(lambda x: -5000 - (x - 1234.5) ** 2 / 2e-4).ppf([0.5, 0.9]).round(3)
    array([1234.5  , 1234.513])
    """
    hints = {"center": center, "breakpoints": breakpoints}
    return _fitted_by(fit_logpdf, "logpdf", logpdf=logpdf, support=support, **hints, tol=tol)
