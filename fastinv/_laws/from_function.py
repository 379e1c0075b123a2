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
        """The largest error in probability, :math:`|F(x) - u|`, that set-up measured.

        It is measured at the points that set-up tried, so it cannot count mass that set-up never
        saw, such as a narrow peak. See :doc:`/your-own-distribution`.

        See Also
        --------
        from_pdf : The meaning of `tol`, and what can fool it.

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
    r"""Return the distribution whose density is proportional to a function of your own.

    For the function :math:`g` on the support :math:`[a, b]`, the density is

    .. math:: f(x) = g(x) / \int_a^b g(t) dt.

    It may have several modes, gaps, jumps, integrable poles and heavy tails.

    Parameters
    ----------
    pdf : callable
        ``pdf(x)`` is the density up to a constant: at least 0, with a finite integral. It may take
        single numbers only, but set-up is faster if it takes arrays.
    support : tuple of float
        The least and the greatest `x`. Either may be infinite.
    center : float, optional
        A point of the support where there is mass. Give it if all the mass is in a narrow peak far
        from 0.
    breakpoints : sequence of float
        Points of the support for set-up to examine: one inside each narrow peak or gap, and any
        poles or jumps.
    tol : float
        The error allowed in probability, from 1e-13 to 0.01. See Notes.

    Returns
    -------
    Distribution
        A distribution of float64 draws, with every method of `Distribution`. Its attribute
        `u_error` is the largest error in probability that set-up measured. It pickles as a table,
        without `pdf`.

    Raises
    ------
    ValueError
        If an argument is out of range, or `pdf` is negative, is not integrable or has no mass that
        set-up can find. Also if `tol` cannot be reached; the message then says where, and what to
        pass.
    TypeError
        If `pdf` is not callable, or does not return real numbers.

    See Also
    --------
    from_logpdf : For a density that overflows or underflows.
    from_cdf : For a known CDF, which needs no hints.
    family_from_pdf : For a density with a parameter that changes from draw to draw.
    Tabulated : For a density that is known at a list of points.

    Notes
    -----
    Set-up searches for the mass, integrates it, and fits the quantile by polynomials of degree 5,
    as in Derflinger, Hörmann and Leydold (2010). Draws use only that table, and never call `pdf`.

    **Accuracy.** Provided that set-up has seen all of the mass, ``x = ppf(u)`` satisfies
    :math:`|F(x) - u| ≤` `tol`, where :math:`F` is the exact CDF. Where one step between doubles
    holds more than `tol`, as beside a pole, that is true to within a double of `x`. The bound is
    absolute, so it says nothing about tails smaller than `tol`. To sample such a tail, truncate to
    it.

    **What can fool it.** Set-up sees `pdf` only at the points that it tries. It can miss a narrow
    peak or gap beside other mass, with no error and no sign in `u_error`. "Narrow" means shorter
    than a tenth of its distance from the nearest of 0, an end of the support or a hint. The search
    is coarser still at distances under 1e-6 or over 1e9, or with many hints. List a point inside
    each such feature in `breakpoints`. If the formula itself loses digits, the table follows the
    computed values. :doc:`/your-own-distribution` lists all such cases.

    Examples
    --------
    This is Planck's spectrum, with no normalizing constant:

    >>> planck = fi.from_pdf(lambda x: x**3 / np.expm1(x), support=(0, np.inf))
    >>> planck.sample(4, rng=1).round(3)
    array([2.451, 5.353, 2.113, 2.344])
    >>> float(planck.mean().round(4)), planck.u_error <= 1e-10
    (3.8322, True)

    A narrow peak far from the rest is missed until `breakpoints` marks it:

    >>> def two_peaks(x):
    ...     return np.exp(-(x**2) / 2) + np.exp(-((x - 12345) ** 2) / 2)
    >>> float(fi.from_pdf(two_peaks).sf(100).round(3))
    0.0
    >>> float(fi.from_pdf(two_peaks, breakpoints=[12345]).sf(100).round(3))
    0.5
    """
    return _fitted_by(
        fit_pdf, "pdf", pdf=pdf, support=support, center=center, breakpoints=breakpoints, tol=tol
    )


def from_cdf(
    cdf: Callable[[Any], Any], support: tuple[float, float] = _REAL_LINE, *, tol: float = 1e-10
) -> Fitted[float, np.float64]:
    r"""Return the distribution that has a cumulative distribution function of your own.

    The function :math:`F` may jump and may be flat. Draws come from its generalized inverse,

    .. math:: F^{-1}(u) = \inf \{x : F(x) ≥ u\}.

    Parameters
    ----------
    cdf : callable
        ``cdf(x)`` is :math:`P(X ≤ x)`. It must rise from 0 to 1 over the support. It may take
        single numbers only, but set-up is faster if it takes arrays.
    support : tuple of float
        The least and the greatest `x`. Either may be infinite.
    tol : float
        The error allowed in probability, from 1e-13 to 0.01. See Notes.

    Returns
    -------
    Distribution
        A distribution of float64 draws, with every method of `Distribution`. Its attribute
        `u_error` is the largest error in probability that set-up measured. It pickles as a table,
        without `cdf`.

    Raises
    ------
    ValueError
        If an argument is out of range, or `cdf` falls, leaves [0, 1] or does not reach 1. Also if
        `tol` cannot be reached; the message then says where, and what to pass.
    TypeError
        If `cdf` is not callable, or does not return real numbers.

    See Also
    --------
    from_pdf : The same from a density.
    from_ppf : For a known quantile function, which needs no fit.
    Mixture : For a weighted sum of existing distributions.

    Notes
    -----
    Set-up locates the jumps and fits the quantile between them by polynomials of degree 5. Draws
    use only that table, and never call `cdf`.

    **Accuracy.** ``x = ppf(u)`` satisfies :math:`|F(x) - u| ≤` `tol`, or at a jump does so to
    within a double of `x`. Set-up measures this at finitely many points, but a CDF cannot hide mass
    between them, so no hints are needed. Here :math:`F` is the function as `cdf` computes it, so if
    the formula loses digits, the table follows its errors. The bound is absolute, so it says
    nothing about tails smaller than `tol`.

    The density is the slope of the table, and has about 7 digits at the default `tol`, or fewer in
    the tails. A distribution with both jumps and slopes has neither `pdf` nor `pmf`. See
    :doc:`/your-own-distribution` and :doc:`/methods`.

    Examples
    --------
    >>> fi.from_cdf(lambda x: x**2, (0, 1)).ppf([0.25, 0.81]).round(3)
    array([0.5, 0.9])

    This loss is 0 with probability 0.3, and otherwise exponential:

    >>> loss = fi.from_cdf(lambda x: 1 - 0.7 * np.exp(-x), (0, np.inf))
    >>> loss.sample(4, rng=1).round(3)
    array([0.  , 1.24, 0.  , 0.  ])
    """
    return _fitted_by(fit_cdf, "cdf", cdf=cdf, support=support, tol=tol)


def from_pmf(
    pmf: Callable[[Any], Any], support: tuple[float, float] = (0, math.inf)
) -> Fitted[int, np.int64]:
    r"""Return the distribution on the integers whose masses are proportional to a function.

    For the function :math:`g` on the integers from :math:`a` to :math:`b`, the mass function is

    .. math:: P(X = k) = g(k) / \sum_{j=a}^b g(j).

    Parameters
    ----------
    pmf : callable
        ``pmf(k)`` is the mass up to a constant: at least 0, with a finite sum. It is called with
        float arrays that hold integers. If that fails, it gets int64 arrays, and then single Python
        ints.
    support : tuple of int or float
        The least and the greatest integer, which are both included. Either may be infinite.

    Returns
    -------
    Distribution
        A distribution of int64 draws, with every method of `Distribution`. Its attribute `u_error`
        is the largest error in probability that set-up measured. It pickles as a table, without
        `pmf`.

    Raises
    ------
    ValueError
        If an end of `support` is neither an integer nor infinite, or `pmf` is negative, is not
        summable or has no mass that set-up can find. Also if a tail is too heavy for int64, as that
        of ``k**-1.1`` is.
    TypeError
        If `pmf` is not callable, or does not return real numbers.

    See Also
    --------
    Discrete : For a finite list of weights.
    from_pdf : The counterpart for a continuous distribution.

    Notes
    -----
    A support of up to :math:`2^{20}` integers is listed in full. Of a wider one, about the
    likeliest :math:`2^{16}` are listed, and the quantile of the rest is fitted by polynomials.
    Draws use only that table, and never call `pmf`.

    **Accuracy.** Provided that set-up has seen all of the mass, the CDF of the draws is within
    1e-10 of the exact one. The bound is absolute, so it says nothing about smaller tails.

    **What can fool it.** On a wide support, set-up can miss a lone spike or hole that is more than
    65,536 from 0 and from both ends. If `pmf` does not take float arrays, it can also miss a second
    mode beyond a stretch of zeros. Neither gives an error or shows in `u_error`. Pass a narrower
    `support`, or use `Discrete`. See :doc:`/your-own-distribution`.

    Examples
    --------
    >>> fi.from_pmf(lambda k: k, (1, 4)).pmf([1, 2, 3, 4]).round(3)
    array([0.1, 0.2, 0.3, 0.4])

    This is a power law with an exponential cutoff:

    >>> degrees = fi.from_pmf(lambda k: k**-1.5 * np.exp(-k / 100), (1, np.inf))
    >>> degrees.sample(8, rng=1)
    array([1, 7, 1, 1, 4, 1, 4, 4])
    """
    return _fitted_by(fit_pmf, "pmf", pmf=pmf, support=support)


def from_scipy(dist: object, *, tol: float = 1e-10) -> Fitted:
    """Return the fastinv counterpart of a univariate distribution from `scipy.stats`.

    Parameters
    ----------
    dist : SciPy distribution
        Continuous or discrete, with scalar parameters. It may be a frozen distribution such as
        ``stats.gamma(2)``, an `rv_histogram`, an ``rv_discrete(values=...)``, or one of the newer
        objects such as ``stats.Normal()``. A subclass of your own needs a density, its logarithm,
        `_cdf` or `_ppf`.
    tol : float
        The error allowed in probability, from 1e-13 to 0.01. See Notes.

    Returns
    -------
    Distribution
        A distribution with every method of `Distribution`. Its draws are float64, or int64 if
        `dist` is a distribution on the integers. Its attribute `u_error` is the largest error in
        probability that set-up measured. It pickles as a table, without `dist`.

    Raises
    ------
    TypeError
        If `dist` is not a univariate SciPy distribution, or still needs its shape parameters.
    ValueError
        If its parameters are arrays or invalid, or `tol` is out of range or cannot be reached. Also
        if a tail is too heavy for doubles, as that of ``stats.t(0.01)`` is, or if SciPy's methods
        take more than 60 seconds.

    See Also
    --------
    from_pdf, from_cdf, from_pmf : The same from a single function.

    Notes
    -----
    Set-up fits the density as `from_pdf` does, and compares the table with SciPy's CDF. If they
    disagree and the mass found does not come to 1, it fits the CDF instead. Draws use only the
    table, and never call SciPy.

    **Accuracy.** Provided that SciPy's formulas are accurate at these parameters, ``x = ppf(u)``
    satisfies :math:`|F(x) - u| ≤` `tol`, or does so to within a double of `x`. The comparison
    guards against a missed peak, but not against an error that SciPy's density and CDF share. Where
    they disagree and the density integrates to 1, the density is taken to be right. The bound is
    absolute, so it says nothing about tails smaller than `tol`; to sample such a tail, truncate to
    it. See :doc:`/your-own-distribution` and :doc:`/from-numpy-and-scipy`.

    Examples
    --------
    >>> from scipy import stats
    >>> skewed = fi.from_scipy(stats.skewnorm(4))
    >>> skewed.sample(4, rng=1).round(3)
    array([0.34 , 1.274, 0.235, 0.307])
    >>> stats.skewnorm(4).cdf(skewed.ppf([0.1, 0.5, 0.9])).round(9)
    array([0.1, 0.5, 0.9])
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
    r"""Return the distribution whose density is proportional to ``exp(logpdf(x))``.

    Use this for a density that overflows or underflows, such as the likelihood of many
    observations. For the function :math:`h` on the support :math:`[a, b]`, the density is

    .. math:: f(x) = e^{h(x)} / \int_a^b e^{h(t)} dt.

    Parameters
    ----------
    logpdf : callable
        ``logpdf(x)`` is the log-density plus any constant, and ``-inf`` where there is no mass. It
        may take single numbers only, but set-up is faster if it takes arrays.
    support : tuple of float
        The least and the greatest `x`. Either may be infinite.
    center : float, optional
        A point of the support where there is mass.
    breakpoints : sequence of float
        Points of the support for set-up to examine, such as peaks and jumps that no slope leads to.
    tol : float, optional
        The error allowed in probability, from 1e-13 to 0.01. By default it is 1e-10. If `logpdf` is
        so large that its rounding prevents that (beyond about ±1e6), the default grows as far as
        needed, up to 1e-5.

    Returns
    -------
    Distribution
        A distribution of float64 draws, with every method of `Distribution`. Its attribute
        `u_error` is the largest error in probability that set-up measured, including the effect of
        rounding in `logpdf`. It pickles as a table, without `logpdf`.

    Raises
    ------
    ValueError
        If an argument is out of range, or the density is not integrable or has no mass that set-up
        can find. Also if `tol` cannot be reached; the message then says what to pass.
    TypeError
        If `logpdf` is not callable, or does not return real numbers.

    See Also
    --------
    from_pdf : The same from the density itself.
    family_from_logpdf : For a log-density with a parameter that changes from draw to draw.

    Notes
    -----
    Set-up climbs every slope that its search meets, so a narrow mode far from 0 needs no hint. It
    subtracts the height of the top, and then fits the quantile as `from_pdf` does.

    **Accuracy.** Provided that set-up has seen all of the mass, ``x = ppf(u)`` satisfies
    :math:`|F(x) - u| ≤` `tol`, where :math:`F` is the exact CDF, or does so to within a double of
    `x`. The bound is absolute, so it says nothing about tails smaller than `tol`.

    **What can fool it.** No slope leads to a narrow peak that rises from under a broader one, or to
    a narrow gap. Set-up can miss these, with no error and no sign in `u_error`, unless
    `breakpoints` has a point inside each. See `from_pdf` for what counts as narrow, and
    :doc:`/your-own-distribution` for the other cases.

    Examples
    --------
    This is the posterior of a mean, given 2,000 observations. Its density underflows everywhere:

    >>> data = np.linspace(1230, 1239, 2000)
    >>> posterior = fi.from_logpdf(lambda mean: -np.sum((data - mean) ** 2) / 8)
    >>> posterior.sample(3, rng=1).round(3)
    array([1234.473, 1234.537, 1234.463])
    >>> posterior.ppf([0.025, 0.5, 0.975]).round(3)
    array([1234.412, 1234.5  , 1234.588])
    """
    hints = {"center": center, "breakpoints": breakpoints}
    return _fitted_by(fit_logpdf, "logpdf", logpdf=logpdf, support=support, **hints, tol=tol)
