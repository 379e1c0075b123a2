"""`FamilyFit`, all the tables of a fitted family, and `Member`, which reads them in kernels.

The main table (`family_table.py`) has the *columns*, which divide the range of the parameter. It
carries the others as appendices: the CDF in any rough columns (`rough_table.py`), and the ends of a
support that closes to a point. Such a family's columns describe the *relative position* between
those ends, as `_fitting/family/ends.py` explains.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). `by_cases` is an if-else on a mask, which skips a case that no lane takes.
An `Address` is an array's address as an int, which keeps the array alive.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._compiler.control import by_cases
from .._compiler.lanes import F64, Lanes, clamp, fma
from .._compiler.memory import Address, Memory
from .._math.simd.elementary import log
from .._math.simd.probability import Probability, Tail
from . import family_table, rough_table
from .family_table import Column, Columns, Floats, appendix, opened, support_of
from .rough_table import RoughCells, RoughColumn

_ROUGH, _ENDS, _ROOTS = range(3)  # the appendices


class Parts(NamedTuple):
    """Which optional parts a fit has. Kernels are compiled for only those."""

    is_rough: bool = False
    closes: bool = False
    has_roots: bool = False


class FamilyFit(NamedTuple):
    """A fitted family. The fields are in the pickle format, and older pickles have only two."""

    columns: Columns
    u_error: float
    tol: float = 1e-10
    has_jumps: bool = False  # The law may jump at an edge, which then belongs to the lower column.
    rough: RoughCells | None = None
    # For a support that closes, `columns` describe the relative position between these ends.
    closing_ends: Columns | None = None
    roots: Floats | None = None  # If given, `columns` are over `opened(value, *roots)`.

    @property
    def parts(self) -> Parts:
        return Parts(*(part is not None for part in (self.rough, self.closing_ends, self.roots)))

    @property
    def over(self) -> list[float]:
        """The least and the greatest value of the parameter."""
        return (self.closing_ends or self.columns).edges[[0, -1]].tolist()

    def laid_out(self, least_kept: float) -> tuple[Address, "FamilyFit"]:
        """Return the address of one array with all the tables, and the fit as a view of it."""
        appendices, tags = [np.empty(0)] * 3, np.array(0)
        if self.rough is not None:
            appendices[_ROUGH], tags = rough_table.laid_out(self.rough, self.tol)
        if self.closing_ends is not None:
            ends, _ = family_table.laid_out(self.closing_ends, least_kept, self.has_jumps)
            appendices[_ENDS] = ends.table
        if self.roots is not None:
            appendices[_ROOTS] = self.roots
        table, columns = family_table.laid_out(
            self.columns, least_kept, self.has_jumps, tags, appendices
        )
        return table, self._replace(columns=columns)

    def state(self) -> dict[str, Any]:
        """Return the fields as plain values, for a pickle."""
        fields = self._asdict().items()
        return {name: x._asdict() if isinstance(x, tuple) else x for name, x in fields}  # type: ignore[attr-defined]

    @classmethod
    def of_state(cls, state: dict[str, Any]) -> "FamilyFit":
        tuples = {"columns": Columns, "rough": RoughCells, "closing_ends": Columns}
        return cls(**state | {k: kind(**state[k]) for k, kind in tuples.items() if state.get(k)})


def ends_of(parts: Parts, table: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Return the ends of the support at each value. This is `Member.support` for NumPy arrays."""
    return support_of(appendix(table, _ENDS) if parts.closes else table, value)


class Member:
    """A fitted family at one value of the parameter in each lane, as kernels read it."""

    def __init__(self, parts: Parts, address: Lanes, value: Lanes) -> None:
        self._parts, self._address, self._value = parts, address, value

    def support(self) -> tuple[Lanes, Lanes]:
        table = appendix(self._address, _ENDS) if self._parts.closes else self._address
        return Column(table, self._value).support()

    def _in_column(self, compute: Callable[[Any], tuple[Lanes, ...]], width: int) -> Any:
        """Return what `compute` gives for each lane's `Column`, or for its `RoughColumn`."""
        variable = self._value
        if self._parts.has_roots:
            roots = Memory.at(appendix(self._address, _ROOTS), F64)
            variable = opened(variable, *map(roots.load, range(4)))
        column = Column(self._address, variable)
        if not self._parts.is_rough:
            return compute(column)
        tag, table = column.tag, appendix(self._address, _ROUGH)
        return by_cases(
            tag < 0,
            lambda: compute(column),
            lambda: compute(RoughColumn(table, tag, column.t, column.support)),
            max(width, variable.width),
        )

    def _relative(self, x: Lanes) -> tuple[Lanes, Lanes | None]:
        """Return `x` as the columns take it, and the support's width if that has scaled it."""
        if not self._parts.closes:
            return x, None
        low, high = self.support()
        return clamp((x - low) / (high - low), 0.0, 1.0), high - low

    def quantile(self, p: Probability) -> Lanes:
        (x,) = self._in_column(lambda column: (column.quantile(p),), p.lower.width)
        if not self._parts.closes:
            return x
        low, high = self.support()
        return clamp(fma(x, high - low, low), low, high)

    def probability(self, x: Lanes) -> Probability:
        x, _ = self._relative(x)

        def smaller_tail(column: Any) -> tuple[Lanes, ...]:
            p = column.probability(x)
            return p.tail, p.is_upper

        return Tail(*self._in_column(smaller_tail, x.width))

    def log_density(self, x: Lanes) -> Lanes:
        x, width = self._relative(x)
        (found,) = self._in_column(lambda column: (column.log_density(x),), x.width)
        return found if width is None else found - log(width)
