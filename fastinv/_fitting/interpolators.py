"""The knots and the range of an interpolator, which no search has to guess."""

import contextlib
import functools
import inspect
import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .callables import Vectorized
from .doubles import NOWHERE, Floats, Interval

_DEEPEST = 3  # wrappers round an interpolator


def knots_and_support(function: Vectorized, support: Interval) -> tuple[Floats, Interval]:
    """The knots of the interpolators that `function` is or calls, and the support within them.

    An end is drawn in to the outermost knot if the function has no value beyond that, or if the
    end is infinite and the function is itself an interpolator.
    """
    own = _knots_of(function.function)
    found = [own] if own.size else list(_knots_within(function.function, _DEEPEST))
    knots = np.unique(np.concatenate([NOWHERE, *found]))
    knots = knots[np.isfinite(knots)]
    if knots.size < 2:
        return NOWHERE, support
    ends = list(support)
    for index, side in ((0, -1), (-1, 1)):
        knot = float(knots[index])
        if support[0] < knot < support[1]:
            beyond = knot + side * min(abs(ends[index] - knot) / 2, np.ptp(knots) * 1e-9)
            stops = _has_value(function, knot) and not _has_value(function, beyond)
            if stops or (own.size and np.isinf(ends[index])):
                ends[index] = knot
    return knots, (ends[0], ends[1])


def _has_value(function: Vectorized, x: float) -> bool:
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        return not np.isnan(function.at_number(x))
    with np.errstate(all="ignore"), contextlib.suppress(Exception):
        return not np.isnan(np.asarray(function.function(np.full(2, x)))).any()
    return False


def _knots_of(thing: object) -> Floats:
    scipy = sys.modules.get("scipy.interpolate")  # if it is not loaded, nothing came from it
    if inspect.ismethod(thing) and thing.__name__ == "__call__":
        thing = thing.__self__
    knots: ArrayLike = NOWHERE
    if isinstance(thing, functools.partial) and thing.func is np.interp:
        knots = thing.keywords.get("xp", NOWHERE)
    elif scipy is None:
        pass
    elif isinstance(thing, scipy.BSpline):
        knots = thing.t[thing.k : thing.t.size - thing.k]
    elif isinstance(thing, scipy.UnivariateSpline):
        knots = thing.get_knots()
    elif isinstance(thing, scipy.interp1d | scipy.PPoly | scipy.BPoly):
        knots = thing.x
    elif isinstance(thing, scipy.BarycentricInterpolator | scipy.KroghInterpolator):
        knots = thing.xi
    elif isinstance(thing, scipy.RegularGridInterpolator) and len(thing.grid) == 1:
        knots = thing.grid[0]
    return np.asarray(knots, np.float64).ravel()


def _knots_within(function: object, depth: int) -> Iterator[Floats]:
    """A wrapper may change x, and then these are only more points to try."""
    names, things = _reach(function)
    takes_tables = not names.isdisjoint({"interp", "splev"})
    for thing in things:
        if (knots := _knots_of(thing)).size or (takes_tables and (knots := _rising(thing)).size):
            yield knots
        elif depth and callable(thing):
            yield from _knots_within(thing, depth - 1)


def _rising(thing: object) -> Floats:
    if isinstance(thing, tuple) and len(thing) == 3 and np.ndim(thing[0]):  # from `splrep`
        thing = thing[0]
    if isinstance(thing, np.ndarray | list | tuple):
        with contextlib.suppress(TypeError, ValueError):
            array = np.asarray(thing, np.float64)
            if array.ndim == 1 and (array[1:] >= array[:-1]).all():
                return array
    return NOWHERE


def _reach(function: object) -> tuple[set[str], list[object]]:
    """The names that a function uses, and the objects that it holds or refers to."""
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
    things = list(function.__defaults__ or ())
    for space in function.__globals__, getattr(owner, "__dict__", {}):
        things += [space[name] for name in names if name in space]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            things.append(cell.cell_contents)
    return names, things
