"""Finding the knots and the range of an interpolator that a user's function is or calls.

An interpolant has a kink at every knot, may have peaks one knot wide, and often has no value beyond
its data. Reading the knots from the object spares the search from guessing them. Every fitter calls
`knots_and_support` first. It knows `np.interp` and the classes of `scipy.interpolate`, and any
other function simply has no knots.
"""

import contextlib
import functools
import inspect
import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .callables import Vectorized
from .doubles import NOWHERE, Floats, Interval

# An interpolator is looked for through this many further layers of wrapping functions.
_MAX_DEPTH = 3


def knots_and_support(function: Vectorized, support: Interval) -> tuple[Floats, Interval]:
    """Return the knots of the interpolators in `function`, and the support within them.

    An end moves in to the outermost knot if the function has no value beyond that, or if the end is
    infinite and the function is itself an interpolator.
    """
    own = _knots_of(function.function)
    found = [own] if own.size else list(_knots_within(function.function, _MAX_DEPTH))
    knots = np.unique(np.concatenate([NOWHERE, *found]))
    knots = knots[np.isfinite(knots)]
    if knots.size < 2:
        return NOWHERE, support
    ends = list(support)
    for index, side in ((0, -1), (-1, 1)):
        knot = float(knots[index])
        if support[0] < knot < support[1]:
            # The point is just past the knot (by a heuristic 1e-9 of the knots' span) and in the
            # support.
            beyond = knot + side * min(abs(ends[index] - knot) / 2, np.ptp(knots) * 1e-9)
            stops = _has_value(function, knot) and not _has_value(function, beyond)
            if stops or (own.size and np.isinf(ends[index])):
                ends[index] = knot
    return knots, (ends[0], ends[1])


def _has_value(function: Vectorized, x: float) -> bool:
    """Return whether the function gives a number at `x`, called with a scalar or else an array."""
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        return not np.isnan(function.at_number(x))
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        return not np.isnan(np.asarray(function.function(np.full(2, x)))).any()
    return False


def _knots_of(candidate: object) -> Floats:
    """Return the knots of an interpolator, or an empty array for any other object."""
    # If SciPy's module is not loaded, no object came from it, and importing it would be slow.
    scipy = sys.modules.get("scipy.interpolate")
    if inspect.ismethod(candidate) and candidate.__name__ == "__call__":
        candidate = candidate.__self__
    knots: ArrayLike = NOWHERE
    if isinstance(candidate, functools.partial) and candidate.func is np.interp:
        knots = candidate.keywords.get("xp", NOWHERE)
    elif scipy is None:
        pass
    elif isinstance(candidate, scipy.BSpline):
        knots = candidate.t[candidate.k : candidate.t.size - candidate.k]
    elif isinstance(candidate, scipy.UnivariateSpline):
        knots = candidate.get_knots()
    elif isinstance(candidate, scipy.interp1d | scipy.PPoly | scipy.BPoly):
        knots = candidate.x
    elif isinstance(candidate, scipy.BarycentricInterpolator | scipy.KroghInterpolator):
        knots = candidate.xi
    elif isinstance(candidate, scipy.RegularGridInterpolator) and len(candidate.grid) == 1:
        knots = candidate.grid[0]
    return np.asarray(knots, np.float64).ravel()


def _knots_within(function: object, depth: int) -> Iterator[Floats]:
    """Yield the knots of each interpolator or table that `function` refers to.

    A wrapper may transform x first. The knots are then in the wrong places, and only add points to
    try.
    """
    names, candidates = _references(function)
    takes_tables = not names.isdisjoint({"interp", "splev"})
    for candidate in candidates:
        if (knots := _knots_of(candidate)).size or (
            takes_tables and (knots := _as_sorted_array(candidate)).size
        ):
            yield knots
        elif depth and callable(candidate):
            yield from _knots_within(candidate, depth - 1)


def _as_sorted_array(candidate: object) -> Floats:
    """Return the object as an array if it could be a table's x values, or else an empty one."""
    # `splrep` returns the knots, the coefficients and the degree.
    if isinstance(candidate, tuple) and len(candidate) == 3 and np.ndim(candidate[0]):
        candidate = candidate[0]
    if isinstance(candidate, np.ndarray | list | tuple):
        with contextlib.suppress(TypeError, ValueError):
            array = np.asarray(candidate, np.float64)
            if array.ndim == 1 and (array[1:] >= array[:-1]).all():
                return array
    return NOWHERE


def _references(function: object) -> tuple[set[str], list[object]]:
    """Return the names that a function's code uses, and the objects that it can refer to.

    Those are its defaults, globals and closure, and the attributes of its owner. The functions of
    NumPy and SciPy are not looked into.
    """
    if isinstance(function, functools.partial):
        names = {getattr(function.func, "__name__", "")}
        return names, [function.func, *function.args, *function.keywords.values()]
    if isinstance(function, np.vectorize):
        return set(), [function.pyfunc]
    owner = getattr(function, "__self__", function)
    if not inspect.isroutine(function):
        function = inspect.getattr_static(type(function), "__call__", None)
    function = getattr(function, "__func__", function)
    if not inspect.isfunction(function) or str(function.__module__).startswith(("numpy", "scipy")):
        return set(), []
    names = set(function.__code__.co_names)
    candidates = list(function.__defaults__ or ())
    for space in function.__globals__, getattr(owner, "__dict__", {}):
        candidates += [space[name] for name in names if name in space]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # The variable may not be assigned yet.
            candidates.append(cell.cell_contents)
    return names, candidates
