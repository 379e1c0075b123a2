"""The base class and the law of distributions that are a table of polynomial pieces.

`Histogram` and the distributions fitted to users' functions subclass `Piecewise`. Each makes its
`Pieces` (see `_tables/pieces.py`) and calls `_build`. A *lattice* table describes integers, and its
draws are the table's values rounded down.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A *fast quantile* also returns `needs_fallback`, the mask of lanes that the
exact one must redo. An *atom* is a single value with a positive probability.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as checks
from ..._aliases import DrawT, ItemT
from ..._compiler.lanes import F64, I64, Lanes, clamp, floor, maximum, minimum
from ..._engine.law import BoundLaw, Law, Moments, Quantile
from ..._engine.plan import FLOAT64, ArrayOperand, Plan
from ..._lazy import cached_property, imported
from ..._math.simd.probability import Probability
from ..._tables.pieces import (
    Pieces,
    PieceTable,
    overflowing,
    piece_moments,
    table_parameters,
    truncate_pieces,
)
from .distribution import NO_MASS, Distribution, least_kept
from .integration import combined, probabilities_of, tail_index, unit_for
from .location_scale import Ends, Operand

# A tail's index is read at the tails 2**-depth, which are far out but still above the default tol.
TAIL_DEPTHS = np.arange(20.0, 30, 3)


def _to_count(x: Lanes) -> Lanes:
    """Round down to an int64. Doubles just under 2**63 are 1024 apart, hence the limits."""
    return clamp(floor(x), 1024 - 2.0**63, 2.0**63 - 1024).to(I64)


class _Parameters(NamedTuple):
    """The parameters of `_PiecewiseLaw`: the ends of the support, a limit and the table."""

    low: Any
    high: Any
    least_kept: Any  # See `Law.least_kept`.
    table: PieceTable


def _unpack(low: Any, high: Any, least_kept: Any, *table: Any) -> _Parameters:
    return _Parameters(low, high, least_kept, PieceTable(*table))


@dataclass(frozen=True)
class _PiecewiseLaw(Law):
    """The law of a table of pieces, with `_Parameters`. An `integer` law rounds down."""

    integer: bool = False
    has_fast_quantile = scalar_only = is_table = True

    @property
    def unbounded(self) -> bool:  # type: ignore[override]
        return self.integer

    def fast_quantile(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        given = _unpack(*params)
        x, needs_fallback = given.table.guess(p)
        return minimum(_to_count(x), given.high) if self.integer else x, needs_fallback

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        x, low, high = _unpack(*params).table.quantile(p)
        # A lattice piece ends at one more than its last integer, and that end must not be drawn.
        return _to_count(minimum(x, maximum(high - 1, low))) if self.integer else x

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        table = _unpack(*params).table
        # All that rounds down to x counts, so the table is read just under x + 1: an ulp or two
        # below, or 1e-300 below if x + 1 is 0.
        if self.integer:
            following = x.to(F64) + 1
            return table.probability(following - maximum(abs(following) * 2.0**-52, 1e-300))
        return table.probability(x)

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        # The default would give 0 at the lower end of the support, where the table may have an
        # atom.
        return self.probability(x, *params)

    def probability_below(self, x: Lanes, *params: Lanes) -> Probability:
        if self.integer:
            return super().probability_below(x, *params)
        return _unpack(*params).table.probability(x, strictly=True)

    def least_kept(self, *params: Any) -> Lanes | None:
        return _unpack(*params).least_kept

    def tail_index(self, *params: Any) -> Any:
        """Read the index of each infinite tail from the table's quantiles."""
        indices = [math.inf, math.inf]
        for side, end in enumerate(_unpack(*params)[:2]):
            if abs(end) >= checks.INT64_MAX if self.integer else math.isinf(end):
                x = Plan(Quantile(self, side > 0), params).evaluate(
                    ArrayOperand(2**-TAIL_DEPTHS, FLOAT64)
                )
                indices[side] = tail_index(x.astype(float), TAIL_DEPTHS[1] - TAIL_DEPTHS[0])
        return tuple(indices)

    def log_density(self, x: Lanes, *params: Lanes) -> Lanes:
        return _unpack(*params).table.log_density(x.to(F64) if self.integer else x, self.integer)

    def support(self, *params: Operand) -> Ends:
        low, high, *_table = params
        return low, high


class Piecewise(Distribution[DrawT, ItemT]):
    """A distribution whose quantile, CDF and moments come from a table of pieces."""

    _pieces: Pieces

    def _build(
        self,
        pieces: Pieces,
        support: tuple[float, float],
        lattice: bool = False,
        u_error: float = 0.0,
    ) -> None:
        """Lay the table out and bind the law to it. `support` may reach beyond the pieces."""
        if overflowing(pieces).any():
            extent = f"{pieces.low[0]} to {pieces.high[-1]}"
            raise ValueError(f"support must stay clear of float64's limit, got mass from {extent}")
        convert = (lambda end: int(checks.floor_to_int64(np.asarray(end)))) if lattice else float
        params = (*map(convert, support), float(least_kept(u_error)), *table_parameters(pieces))
        self._pieces = pieces
        self._exact = BoundLaw(_PiecewiseLaw(integer=lattice), params)

    @classmethod
    def _rebuilt(cls, source: Any, params: tuple[float, ...]) -> Distribution:
        """Return the law that compiled code truncated, given the object that it came from."""
        return getattr(source, "_base", source)

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        if low.ndim or high.ndim:
            return imported("_laws.truncated").Truncated(self, low, high)
        return self._between(*scalar_bounds(low, high))

    def _between(self, low: float, high: float) -> Distribution:
        """Return the truncation to scalar bounds, with a table of its own."""
        raise NotImplementedError

    def _scaled_moments(self) -> Moments:
        return self._table_moments

    @cached_property
    @np.errstate(all="ignore")
    def _table_moments(self) -> Moments:
        """The mean and variance, summed over the pieces.

        They are measured from a point near the median, so that a narrow distribution far from 0
        keeps its digits, and in a unit near the spread, so that no square overflows.
        """
        pieces = self._pieces._replace(mass=probabilities_of(self._pieces.mass))
        middle = int(np.searchsorted(np.cumsum(pieces.mass), 0.5))
        origin = pieces.low[middle]
        unit = unit_for(np.r_[pieces.low, pieces.high], origin, np.tile(pieces.mass, 2)).item()
        # The corrections for rounding down are about 1 / unit, and their squares must not overflow.
        unit = max(unit, 1.0) if self._exact.law.integer else unit
        parts = piece_moments(pieces, origin, unit, lattice=self._exact.law.integer)
        return combined(origin, *self._with_tails(parts, middle, origin, unit), unit)

    def _with_tails(
        self, parts: np.ndarray, middle: int, origin: float, unit: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the moments 0, 1 and 2 of the distance below `origin`, and those above it.

        `parts` comes from `piece_moments`, and piece `middle` starts at `origin`. A subclass
        overrides this to add heavy tails that lie beyond the table.
        """
        return abs(parts[:, :middle].sum(axis=1)), parts[:, middle:].sum(axis=1)

    def _pieces_between(self, low: float, high: float) -> Pieces:
        """Return the pieces from `low` to `high`, both included, or raise if they have no mass."""
        if self._exact.law.integer:
            pieces = truncate_pieces(
                self._pieces, np.ceil(low), np.floor(high) + 1, keep_high=False
            )
        else:
            pieces = truncate_pieces(self._pieces, low, high)
        if not pieces.mass.size:
            raise ValueError(f"{NO_MASS}, got {low=} and {high=}")
        return pieces


def scalar_bounds(low: np.ndarray, high: np.ndarray) -> tuple[float, float]:
    """Return the bounds of a truncation as floats, or raise if either is an array or NaN."""
    return checks.scalar("low", low, checks.NOT_NAN), checks.scalar("high", high, checks.NOT_NAN)
