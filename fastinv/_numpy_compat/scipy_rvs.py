"""A fast replacement for SciPy's generic `rvs`, which `patch()` puts in place.

A subclass of `rv_continuous` with no `_ppf` or `_rvs` solves for each draw by Brent's method, which
takes milliseconds. For a large call this module fits a table by `from_scipy`, and inverts the same
uniforms that SciPy would have. So the values are SciPy's, within `from_scipy`'s tolerance.
"""

import contextlib
import math
from types import SimpleNamespace
from typing import Any

import numpy as np

import fastinv

# Each of seven fits took as long as 160 of SciPy's draws at most, so a call this large repays one.
# A process's first fit also imports the fitter, which a call near this size may not repay.
_LEAST_DRAWS = 500


def _solves_for_each_draw(family: Any, base: type) -> bool:
    """Tell whether the family's quantile function is still SciPy's generic root search."""
    return all(
        getattr(getattr(family, name), "__func__", None) is getattr(base, name)
        for name in ("_ppf", "_ppf_single")
    )


def _fitted(family: Any, shapes: tuple[Any, ...]) -> "fastinv.Distribution | None":
    """Return a table for the family at these shapes, or None if they vary or the fit is refused.

    Nothing is kept between calls, since users change their objects' attributes. For the same reason
    the family is not frozen, which would build a new object from the constructor's arguments.
    """
    firsts = tuple(np.ravel(shape)[0] for shape in shapes)  # SciPy has broadcast them with `loc`.
    if all(np.all(shape == first) for shape, first in zip(shapes, firsts, strict=True)):
        # The fit calls the user's functions at points where SciPy would not, so any error is
        # possible. SciPy then goes on, and raises whatever it would have.
        with contextlib.suppress(Exception):
            return fastinv.from_scipy(SimpleNamespace(dist=family, args=firsts, kwds={}))
    return None


def replacement_for(base: Any) -> Any:
    """Return the `_rvs` method for `base`, which is SciPy's `rv_continuous`."""

    def _rvs(self: Any, *shapes: Any, size: Any = None, random_state: Any = None) -> Any:
        is_large = size is not None and math.prod(np.ravel(size)) >= _LEAST_DRAWS
        table = _fitted(self, shapes) if is_large and _solves_for_each_draw(self, base) else None
        if table is not None:
            return table.ppf(random_state.uniform(size=size))
        return super(base, self)._rvs(*shapes, size=size, random_state=random_state)

    return _rvs
