"""A user's family as the fitter sees it: checked values, supports and breakpoints, and integrals.

Searching a density for its mass is costly. So the full search of `from_pdf` normally runs only at a
column's two edges, and the meshes of the nodes between are interpolated from what it finds.

A *value* is one of the parameter, a *column* is an interval of values, and its *nodes* are the 15
values at which it is integrated. A *mesh* is the edges in x from which a node's integration starts.
"""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._checks import short_repr
from ..._tables.pieces import Pieces
from .. import arguments
from ..callables import Vectorized
from ..density import OVERFLOW_STARTS, fit_pdf
from ..doubles import Floats, Interval, UserFunction
from ..log_density import fit_logpdf
from ..probes import FARTHEST
from ..result import Fit
from .column import POINTS
from .nodes import Nodes

ByValue = ArrayLike | Callable[[float], ArrayLike]  # a constant, or a function of the value

# The integrals may use this fraction of tol. As much again is charged for a tail that may overflow.
_INTEGRAL_BUDGET = 0.25
# A first mesh has edges at these tails, from beyond the table's depth in to the quartiles.
_MESH_TAILS = 0.5 ** np.array([57, 47, 38, 30, 23, 17, 12, 8, 5, 3, 2])
# Each breakpoint needs a cell in every column, and a column has room for about four times this.
MAX_BREAKPOINTS = 2**10
_CLOSED_ULPS = 4  # Ends that are within this many doubles of each other are one point.
_CLOSING_ULPS = 8  # A support may close this many doubles from an end of the range (a heuristic).
# A density that changes by more than this fraction from one double of the value to the next jumps.
_LEAST_JUMP = 1e-11
# These turn the advice of `from_pdf` and `from_logpdf` into what a family takes.
_ADVICE = {
    " as center": " in breakpoints",
    "to from_logpdf": "to family_from_logpdf",
    ", or use from_cdf": "",
}


class FamilyError(ValueError):
    """A refusal, with its `advice` apart from its `reason`, for a caller with other arguments."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason}: {advice}" if advice else reason)
        self.reason = reason


def closes(ends: ArrayLike) -> bool:
    """Tell whether a support is a single point, up to rounding."""
    pair = _checks.real_array("support", ends).astype(float)
    is_pair = pair.shape == (2,) and np.isfinite(pair).all()
    return bool(is_pair and abs(pair[1] - pair[0]) <= _CLOSED_ULPS * np.spacing(abs(pair).max()))


class Source:
    """The user's density, or its logarithm if `is_log`, with its support and breakpoints.

    `fit(value)` returns what `from_pdf` fits at one value. It is cached, since neighbouring columns
    share an edge. `points` counts the density's evaluations for integrals.
    """

    def __init__(
        self,
        formula: UserFunction,
        support: ByValue,
        breakpoints: ByValue,
        tol: float,
        is_log: bool,
    ) -> None:
        self.name = "logpdf" if is_log else "pdf"
        if not callable(formula):
            raise TypeError(
                f"{self.name} must be a function of x and a parameter, got {short_repr(formula)}"
            )
        if isinstance(formula, np.vectorize) and not (formula.otypes or formula.signature):
            formula = np.vectorize(formula.pyfunc, otypes=[np.float64])
        self.formula, self.tol, self.is_log, self._value = formula, tol, is_log, math.nan
        self.support: Callable[[float], ArrayLike] | Interval = (
            support if callable(support) else arguments.checked_interval("support", support)
        )
        if not callable(breakpoints):
            inside = (-math.inf, math.inf) if callable(self.support) else self.support
            breakpoints = _checked_breakpoints("breakpoints", breakpoints, inside)
        self._breakpoints = breakpoints
        self.function = Vectorized(
            lambda x: formula(x, self._value),
            self.name,
            is_log=is_log,
            masked=-math.inf if is_log else 0.0,
        )
        self.points = 0
        self.fit = functools.lru_cache(maxsize=2**7)(self._fit)

    def value(self, variable: float) -> float:
        """Return the user's value for one that this source takes. `Rescaled` takes others."""
        return variable

    def named(self, value: float) -> str:
        """Return how a message names this value."""
        return f"parameter={float(value)!r}"

    def close_at(self, end: float, other_end: float) -> bool:
        """Tell whether the support closes at this end of the range, and if so make that exact.

        Rounding can put the closing value a few doubles from the end. The edge of a disc is then
        NaN at the end, or 1e-8 from closed, and is replaced by the point that it tends to.
        """
        if not callable(support := self.support):
            return False
        with suppress(ValueError):  # `math.sqrt` raises where `np.sqrt` gives NaN.
            if closes(support(end)):
                return True
        step = math.copysign(_CLOSING_ULPS * math.ulp(end), other_end - end)
        try:
            near, far = self.supports(end + step * np.array([1, 16]), may_close=True)
        except ValueError:
            return False  # The fit at the end itself reports a bad support.
        (narrow,), (wide,) = np.diff(near), np.diff(far)
        # Sixteen times as far from a closing value, even a square root is about four times as wide.
        if not narrow < wide / 2:
            return False
        point = near[0] - (far[0] - near[0]) * (narrow / (wide - narrow))
        self.support = lambda value: (
            (point, point) if abs(value - end) < abs(step) else support(value)
        )
        return True

    def supports(self, values: Floats, may_close: bool = False) -> Floats:
        """Return the checked support at each value, as a row `(low, high)`."""
        if not callable(support := self.support):
            return np.tile(support, (values.size, 1))

        def checked(value: float) -> Interval:
            ends: Any = support(value)
            if may_close and closes(ends):
                return float(ends[0]), float(ends[0])
            return arguments.checked_interval(f"support({value!r})", ends)

        ends = np.array([*map(checked, values.tolist())])
        if (changes := (np.isinf(ends) != np.isinf(ends[0])).any(axis=1)).any():
            raise FamilyError(
                "an end of support must be finite at every parameter or at none, but differs "
                f"between {self.named(values[0])} and {self.named(values[changes][0])}"
            )
        return ends

    def breakpoints(self, value: float) -> Floats:
        """Return the breakpoints in the user's order. Some may lie outside the support."""
        if not callable(self._breakpoints):
            return np.asarray(self._breakpoints)
        given = self._breakpoints(float(value))
        return _checked_breakpoints(f"breakpoints({float(value)!r})", given, (-math.inf, math.inf))

    def _inner_breakpoints(self, value: float, support: Floats) -> Floats:
        points = self.breakpoints(value)
        return points[(points > support[0]) & (points < support[1])]

    def _evaluate(self, x: Floats, value: float) -> Floats:
        self._value, self.points = float(value), self.points + x.size
        with self._naming(self._value):
            result = self.function(x)
        # Once a large array call has been compared with scalar calls, the comparison is skipped
        # until `nodes` starts again. The size that counts as large is a heuristic.
        self.function.trusted |= x.size > 100
        return result

    def fit_to(self, value: float, tol: Any) -> Fit:
        """Return what `from_pdf` or `from_logpdf` fits at this value and `tol`."""
        (support,) = self.supports(np.array([value]))
        breakpoints = self._inner_breakpoints(value, support)
        fit = fit_logpdf if self.is_log else fit_pdf
        with self._naming(value):
            return fit(lambda x: self.formula(x, value), support, breakpoints=breakpoints, tol=tol)

    def _fit(self, value: float) -> Pieces:
        return self.fit_to(value, self.tol).pieces

    def jumps(self, value: float) -> tuple[bool, bool]:
        """Tell whether the law jumps just below this value, and whether it does just above."""
        pieces = self.fit(value)
        middles = np.searchsorted(np.cumsum(pieces.mass), np.linspace(0.001, 0.999, 128))
        x = np.append(
            pieces.low[middles] / 2 + pieces.high[middles] / 2, pieces.low / 2 + pieces.high / 2
        )
        values = np.nextafter(value, [-np.inf, value, np.inf])
        changes = np.zeros(2, bool)
        for found in np.array([self._evaluate(x, v) for v in values]), self.supports(values):
            # Any bound far beyond the usual values would do to stand for those that are infinite.
            found = np.nan_to_num(found, posinf=FARTHEST, neginf=-FARTHEST)
            typical = np.median(abs(found[1, :128])) + self.is_log
            changes |= (abs(np.diff(found, axis=0)) > _LEAST_JUMP * (typical + abs(found[1]))).any(
                axis=1
            )
        return bool(changes[0]), bool(changes[1])

    def nodes(self, values: Floats) -> tuple[Nodes, float, Floats]:
        """Return the density integrated at `values`, the error of its tails, and its log totals.

        The quick attempt interpolates each node's mesh between the fits at the column's edges. If
        its error is too large or it meets bad values, every node gets a fit of its own to start
        from.
        """
        supports, allowed = self.supports(values), _INTEGRAL_BUDGET * self.tol
        breakpoints = [*map(self._inner_breakpoints, values.tolist(), supports)]
        outer = {row: self.fit(float(values[row])) for row in (0, values.size - 1)}
        first, last = map(_rough_quantiles, outer.values())
        meshes = [_widened(first * (0.5 - t) + last * (0.5 + t)) for t in POINTS]
        offsets = dict.fromkeys(values.tolist(), 0.0)

        def density(x: Floats, value: float) -> Floats:
            found = self._evaluate(x, value)
            return np.exp(found - offsets[value]) if self.is_log else found

        for is_quick in (True, False):
            self.function.trusted = False
            for value, mesh, support in zip(values.tolist(), meshes, supports, strict=True):
                offsets[value] = (
                    self._log_mass(value, np.clip(mesh, *support)) if self.is_log else 0.0
                )
            nodes = Nodes(density, values, supports, meshes, breakpoints, self.tol)
            error_estimate = nodes.error_estimate.copy()
            # The fits have errors of their own, so half of tol in disagreement is not charged.
            for row, pieces in outer.items():
                error_estimate[row] += max(_disagreement(nodes, row, pieces) - self.tol / 2, 0)
            if error_estimate.max() <= allowed and not (is_quick and nodes.has_bad_values):
                may_overflow = max(abs(first).max(), abs(last).max()) > OVERFLOW_STARTS
                log_totals = np.log(nodes.totals) + [offsets[value] for value in values.tolist()]
                return nodes, error_estimate.max() + allowed * may_overflow, log_totals
            if is_quick:  # A full fit finds the mass that was missed, or raises a precise error.
                fits = map(self.fit, values.tolist())
                meshes = [_widened(np.append(_rough_quantiles(fit), fit.low[::2])) for fit in fits]
        worst = np.nan_to_num(error_estimate, nan=np.inf).argmax()
        raise FamilyError(
            f"{self.name} cannot be integrated to tol={self.tol:g} at {self.named(values[worst])}, "
            f"where the error is {error_estimate[worst]:.1e} and {allowed:.1e} is allowed",
            "it may have a pole inside the support, or lose its digits. List any pole in "
            "breakpoints, rewrite it, or pass a larger tol",
        )

    def _log_mass(self, value: float, mesh: Floats) -> float:
        """Return roughly the logarithm of the mass in the heaviest cell of a mesh."""
        mesh = np.unique(mesh)
        logs = self._evaluate(mesh[:-1] / 2 + mesh[1:] / 2, value) + np.log(np.diff(mesh))
        return float(logs[np.isfinite(logs)].max(initial=-FARTHEST))

    @contextmanager
    def _naming(self, value: float) -> Iterator[None]:
        """Add the parameter's value to any `ValueError` that is raised in the block."""
        try:
            yield
        except ValueError as error:
            if hasattr(error, "__notes__"):  # `Vectorized` adds a note to the user's own errors.
                error.add_note(f"at {self.named(value)}")
                raise
            text = functools.reduce(lambda x, pair: x.replace(*pair), _ADVICE.items(), str(error))
            reason, _, advice = text.partition(": ")
            raise FamilyError(f"at {self.named(value)}, {reason}", advice) from None


def _checked_breakpoints(name: str, given: ArrayLike, support: Interval) -> Floats:
    points = arguments.checked_points(name, given, support)
    if points.size > MAX_BREAKPOINTS:
        raise ValueError(f"{name} must be at most {MAX_BREAKPOINTS} points, got {points.size}")
    return points


def _rough_quantiles(pieces: Pieces) -> Floats:
    """Return the quantiles at `_MESH_TAILS` and the median, taking each piece as uniform."""
    x = np.column_stack([pieces.low, pieces.high]).ravel()

    def from_one_end(x: Floats, mass: Floats, tails: Floats) -> Floats:
        return np.interp(tails, np.repeat(np.append(0, np.cumsum(mass)), 2)[1:-1], x)

    lower = from_one_end(x, pieces.mass, np.append(_MESH_TAILS, 0.5))
    return np.append(lower, from_one_end(x[::-1], pieces.mass[::-1], _MESH_TAILS)[::-1])


def _widened(mesh: Floats) -> Floats:
    """Return the mesh with three more edges beyond each end, for mass that lies further out."""
    # The distances, in units of the mesh's span, are heuristics.
    beyond = (mesh.max() - mesh.min()) * np.array([0.25, 2, 16])
    return np.clip(np.r_[mesh.min() - beyond, mesh, mesh.max() + beyond], -FARTHEST, FARTHEST)


def _disagreement(nodes: Nodes, row: int, pieces: Pieces) -> float:
    """Return the largest difference between the CDF of node `row` and that of `pieces`."""
    found = nodes.tails(np.array([row]), pieces.high[None], is_upper=np.array(False))
    return float(abs(found - np.cumsum(pieces.mass)).max())
