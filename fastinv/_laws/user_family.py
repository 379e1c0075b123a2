"""`UserFamily`, the base of the families that users make, and `FamilyMember`, which they return.

Such a family has one parameter, called the *value*, and owns a table that covers its whole range.
Calling it builds nothing: a member is the family's law, with the table's address and the value as
parameters. `family_from_pdf.py` and `family_from_table.py` have the subclasses.

An `Address` is a table's address as an integer that keeps the table alive.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._compiler.memory import Address
from .._engine.law import BoundLaw, Law, Moments
from .._engine.plan import FLOAT64, ArrayOperand
from .._lazy import cached_property, imported
from .base.distribution import Distribution, Pick, RealValued, as_parameter
from .base.immutable import Immutable, OwnCopy, call_text


class UserFamily(OwnCopy, Immutable):
    """A family with one parameter. A subclass calls `_bind`, and has `_moments`."""

    _jit_type: object = None  # `_numba_ext` caches these two, as it does on a distribution.
    _jit_params: tuple[float, ...]

    def _bind(self, law: Law, table: Address, low: float, high: float) -> None:
        self._law, self._table = law, table
        self._range = checks.Range(low, high, f"between {low!r} and {high!r}")

    def _moments(self, values: np.ndarray) -> Moments:
        """Return the moments at each of the distinct `values`, a 1-D array."""
        raise NotImplementedError

    def __call__(self, value: ArrayLike) -> FamilyMember:
        return FamilyMember(self, value)

    @property
    def over(self) -> tuple[float, float]:
        """The range of the parameter, as ``(least, greatest)``.

        Both ends are included. Calling the family with a parameter outside them raises
        `ValueError`. Any points that were listed between the ends are left out. See
        :doc:`/families`.

        Examples
        --------
        >>> fi.family_from_pdf(lambda x, slope: 1 + slope * x, (0, 1), (0, 2)).over
        (0.0, 1.0)
        """
        return self._range.low, self._range.high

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


class FamilyMember(RealValued):
    """A user's family at a value, or at an array of them."""

    def __init__(self, family: UserFamily, value: ArrayLike) -> None:
        param: float | ArrayOperand
        if isinstance(value, float) and family._range.contains(value):
            param = float(value)
        else:
            array = checks.frozen(family._checked(value), FLOAT64)
            param, self._batch = as_parameter(array), array.shape
        self._family, self._exact = family, BoundLaw(family._law, (family._table, param))
        self._arguments = {"family": family, "value": getattr(param, "array", param)}

    def __repr__(self) -> str:
        return call_text(repr(self._family), {"value": self._arguments["value"]})

    @classmethod
    def _rebuilt(cls, source: Any, params: tuple[float, ...]) -> Distribution:
        """Return the Python object for a member that compiled code has made.

        `source` is the family, or a member of it that may be truncated. `params` are the law's.
        """
        family = (
            source if isinstance(source, UserFamily) else getattr(source, "_base", source)._family
        )
        _table, value = params
        return cls(family, value)

    def _picked(self, pick: Pick) -> Distribution:
        """Return the law for `dist[index]`, where `pick` broadcasts an array and indexes it."""
        return self._family(pick(self._arguments["value"]))

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        return imported("_laws.truncated").Truncated(self, low, high)

    @cached_property
    def _own_moments(self) -> Moments:
        """The moments, computed once for each distinct value."""
        values, inverse = np.unique(self._arguments["value"], return_inverse=True)
        found = np.array(self._family._moments(values))
        return Moments(*found[:, inverse.reshape(self._batch)])

    def _scaled_moments(self) -> Moments:
        return self._own_moments
