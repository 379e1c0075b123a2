"""`family_from_pdf`: a parametric family made from a user's density with one parameter.

`_fitting.family` fits one table of the quantile over the whole range of the parameter, which is
called the *value*. `_tables.family_table` reads that table in kernels. This file wraps it: a
`FittedFamily` owns the table, and calling it returns a `FamilyMember`, the distribution at one
value or an array of them. The user's function is not kept, so the CDF, the density and the moments
all come from the table.

A law's methods are traced: they run at compile time on *lanes*, which are SIMD vector values (see
`_engine/law.py`). An `Address` is a table's address as an integer that keeps the table alive. A
*tail* is the probability beyond a point, its *depth* is `-log2(tail)`, and its *index* is the order
from which moments diverge (see `base/integration.py`).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._compiler.lanes import Lanes
from .._compiler.memory import Address
from .._engine.law import BoundLaw, Law, Moments, Quantile
from .._engine.plan import FLOAT64, ArrayOperand, Plan
from .._lazy import cached_property, imported
from .._math.simd.probability import Probability
from .._stored import State
from .._tables import family_table
from .._tables.family_table import DEPTH, Columns, laid_out, support_of
from .base.distribution import Distribution, Pick, RealValued, as_parameter, least_kept
from .base.immutable import Immutable, OwnCopy, call_text
from .base.integration import integrated, tail_index
from .base.location_scale import Ends

# A tail's index is read at the tails 2**-depth. These are as far out as every table reaches, and
# evenly spaced, as `tail_index` needs.
_TAIL_DEPTHS = DEPTH - np.array([19.0, 13, 7, 1])
_AT_ONCE = 256  # Moments are integrated for this many values together, which bounds the memory.


class _FittedFamilyLaw(Law):
    """The law of every fitted family. Its parameters are the table's address and the value."""

    cost = 8.0

    def quantile(self, p: Probability, table: Lanes, value: Lanes) -> Lanes:
        return family_table.Column(table, value).quantile(p)

    def probability(self, x: Lanes, table: Lanes, value: Lanes) -> Probability:
        return family_table.Column(table, value).probability(x)

    def log_density(self, x: Lanes, table: Lanes, value: Lanes) -> Lanes:
        return family_table.Column(table, value).log_density(x)

    def support(self, table: Any, value: Any) -> Ends:
        # Traced formulas pass lanes, and Python callers pass an `Address` and arrays.
        if isinstance(table, Lanes):
            return family_table.Column(table, value).support()
        return support_of(table.table, np.asarray(value, float))

    def tail_index(self, table: Address, value: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(_tail_indices(table, value.ravel()).reshape(2, *value.shape))

    def least_kept(self, table: Lanes, value: Lanes) -> Lanes:
        return family_table.least_kept(table)


_LAW = _FittedFamilyLaw()


def _quantiles(table: Address, values: np.ndarray, tails: np.ndarray, upper: bool) -> np.ndarray:
    """Return the quantiles at `tails` of the upper or lower side, broadcast against `values`."""
    plan = Plan(Quantile(_LAW, upper), (table, ArrayOperand(values, FLOAT64)), _LAW.cost)
    return plan.evaluate(ArrayOperand(tails, FLOAT64))


def _tail_indices(table: Address, values: np.ndarray) -> np.ndarray:
    """Return the order from which moments diverge, by side and value; `inf` if none does."""
    indices, halvings = np.full((2, values.size), math.inf), _TAIL_DEPTHS[1] - _TAIL_DEPTHS[0]
    for side, end in enumerate(support_of(table.table, values)):
        if np.isinf(end).any():
            x = _quantiles(table, values[:, None], 2**-_TAIL_DEPTHS, upper=side > 0)
            indices[side] = [tail_index(row, halvings) for row in x]
    return indices


def _moments(table: Address, values: np.ndarray) -> Moments:
    """Return the moments at each of `values`, by quadrature of the table's quantile."""

    def quantiles(laws: np.ndarray, tails: np.ndarray, upper: bool) -> np.ndarray:
        return _quantiles(table, values[laws], tails, upper)

    # `values` joins the broadcast only to give each end its shape.
    ends = np.array(np.broadcast_arrays(*support_of(table.table, values), values)[:2])
    return integrated(quantiles, _tail_indices(table, values), ends, deepest=(DEPTH, DEPTH))


class FittedFamily(OwnCopy, Immutable):
    """What `family_from_pdf` returns. Call it with a value, or an array of them.

    Examples
    --------
    >>> family = fi.family_from_pdf(lambda x, slope: 1 + slope * x, (0, 1), (0, 2))
    >>> family([0, 1]).ppf(0.375).round(3)
    array([0.75, 1.  ])
    """

    _jit_type: object = None  # `_numba_ext` caches these two, as it does on a distribution.
    _jit_params: tuple[float, ...]

    def __init__(self, columns: dict[str, np.ndarray], u_error: float, text: str) -> None:
        # The table also records the least probability that a truncation may keep at this u-error.
        self._table, self._columns = laid_out(Columns(**columns), least_kept(u_error))
        low, high = self._columns.edges[[0, -1]].tolist()
        self._range = checks.Range(low, high, f"between {low!r} and {high!r}")
        self._u_error, self._text = float(u_error), text

    def __call__(self, value: ArrayLike) -> FamilyMember:
        return FamilyMember(self, value)

    @property
    def over(self) -> tuple[float, float]:
        """The least and the greatest value that it takes.

        Examples
        --------
        >>> fi.family_from_pdf(lambda x, slope: 1 + slope * x, (0, 1), (0, 2)).over
        (0.0, 1.0)
        """
        return self._range.low, self._range.high

    @property
    def u_error(self) -> float:
        """The largest `abs(F(x) - u)` that set-up measured, at and between the fitted values.

        Examples
        --------
        >>> fi.family_from_pdf(lambda x, slope: 1 + slope * x, (0, 1), (0, 2)).u_error <= 1e-10
        True
        """
        return self._u_error

    def _checked(self, value: ArrayLike) -> np.ndarray:
        """Return the values as an array, or raise if one is out of range.

        An end of the range that float32 or float16 has rounded outward counts as that end.
        """
        array = checks.real_array("value", value)
        if array.dtype.kind != "f" or array.dtype.itemsize >= 8:
            return checks.within("value", array, self._range)
        with np.errstate(over="ignore", under="ignore"):
            rounded = np.array(self.over).astype(array.dtype).astype(float)
        # An end that overflows, or underflows to 0, has no value in that dtype.
        ends = [*self.over, *rounded[np.isfinite(rounded) & (rounded != 0)].tolist()]
        checks.within("value", array, self._range._replace(low=min(ends), high=max(ends)))
        return np.asarray(np.clip(array.astype(float), *self.over))

    def _bound_law(self, value: float | ArrayOperand) -> BoundLaw:
        return BoundLaw(_LAW, (self._table, value))

    def __repr__(self) -> str:
        return self._text

    def _state(self) -> State:
        return {"columns": self._columns._asdict(), "u_error": self._u_error, "text": self._text}


class FamilyMember(RealValued):
    """A fitted family at a value, or at an array of them."""

    def __init__(self, family: FittedFamily, value: ArrayLike) -> None:
        param: float | ArrayOperand
        if isinstance(value, float) and family._range.contains(value):
            param = float(value)
        else:
            array = checks.frozen(family._checked(value), FLOAT64)
            param, self._batch = as_parameter(array), array.shape
        self._family, self._exact = family, family._bound_law(param)
        self._arguments = {"family": family, "value": getattr(param, "array", param)}

    def __repr__(self) -> str:
        return call_text(repr(self._family), {"value": self._arguments["value"]})

    @classmethod
    def _rebuilt(cls, source: Any, params: tuple[float, ...]) -> Distribution:
        """Return the Python object for a member that compiled code has made.

        `source` is the family, or a member of it that may be truncated. `params` are the law's.
        """
        family = (
            source if isinstance(source, FittedFamily) else getattr(source, "_base", source)._family
        )
        _table, value = params
        return cls(family, value)

    def _picked(self, pick: Pick) -> Distribution:
        """Return the law for `dist[index]`, where `pick` broadcasts an array and indexes it."""
        return self._family(pick(self._arguments["value"]))

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        return imported("_laws.truncated").Truncated(self, low, high)

    @cached_property
    def _integrated(self) -> Moments:
        """The moments, integrated once for each distinct value."""
        values, inverse = np.unique(self._arguments["value"], return_inverse=True)
        found = np.empty((len(Moments._fields), values.size))
        for start in range(0, values.size, _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            found[:, part] = _moments(self._family._table, values[part])
        return Moments(*found[:, inverse.reshape(self._batch)])

    def _scaled_moments(self) -> Moments:
        return self._integrated


def family_from_pdf(
    pdf: Callable[[Any, float], Any],
    over: tuple[float, float],
    support: tuple[float, float] | Callable[[float], tuple[float, float]] = (-math.inf, math.inf),
    *,
    tol: float = 1e-10,
) -> FittedFamily:
    """The distributions with densities proportional to `pdf(x, value)`, inverted once for all.

    Call the result with a value, or with an array that has one for each draw. At every value,
    `abs(F(x) - u) <= tol`.

    Parameters
    ----------
    pdf : callable
        At least 0, with a finite integral over `x` that may depend on the value.
    over : tuple of float
        The least and the greatest value.
    support : tuple of float, or callable
        The least and the greatest `x`, which may be infinite, or a function of the value that
        gives them.
    tol : float
        The error allowed in `u`.

    Examples
    --------
    >>> power = fi.family_from_pdf(lambda x, k: x**k, over=(1, 3), support=(0, 1))
    >>> power([1, 2, 3]).ppf(0.5).round(3)
    array([0.707, 0.794, 0.841])
    """
    from .._fitting.family.fit import fit_family

    columns, u_error = fit_family(pdf, over, support, tol)
    arguments = {"pdf": pdf, "over": over, "support": support, "tol": tol}
    return FittedFamily(columns._asdict(), u_error, call_text("family_from_pdf", arguments))
