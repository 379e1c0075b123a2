"""A wrapper that makes any user's function take and return arrays of doubles.

Users write functions of one number, functions of arrays, and functions that accept an array but
answer it wrongly, as `np.vectorize` does if its first result is an integer. Array calls are far
quicker, so `Vectorized` tries them, compares a sample of the results with calls on single numbers,
and loops over the points if they differ. The fitters and `_laws/from_ppf.py` wrap their function in
it, and run inside `retried_if_array_calls_fail`.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from .._checks import short_repr
from .doubles import Floats, Function, UserFunction

# `math` has no class for its domain errors, so they are told by how they begin. The wording depends
# on the version of Python.
_DOMAIN_ERRORS = ("math domain error", "expected a ")
# Spot checks on Python's integers stay below this, where even a factorial is quick.
_CHEAP_INTEGERS = 2**12
# One point in this many of an array call is checked, up to `_MOST_CHECKS`. That trades the cost of
# scalar calls against the chance of missing a wrong value.
_POINTS_PER_CHECK = 64
_MOST_CHECKS = 2**7
# The first large array that gives one value everywhere is suspect, and gets this many checks.
_MOST_FLAT_CHECKS = 2**11
# The probes span 600 decades, but most functions have their mass at such sizes (a heuristic).
_EVERYDAY_MAGNITUDES = (0.1, 2000)
# Values that differ by less than this fraction count as equal. It is a heuristic, far above the
# rounding of doubles, since array and scalar code may round differently.
_SAME_VALUE = 1e-9

Argument = float | np.ndarray  # This is one point, in the form that the function takes.
Result = TypeVar("Result")


class Vectorized:
    """A function that is called on whole arrays while that agrees with calls on single numbers.

    Where Python's arithmetic raises and NumPy's would not, the value is NaN.

    - `name` is what errors call the function.
    - `integers` says that it is a function of integers, though the points still come as doubles.
    - `is_log` says that it returns logarithms, whose absolute errors matter.
    - `masked` replaces the masked values of a masked array.
    - `trusted` turns off the comparison with single numbers.
    """

    def __init__(
        self,
        function: UserFunction,
        name: str,
        *,
        integers: bool = False,
        is_log: bool = False,
        masked: float = 0.0,
        trusted: bool = False,
    ) -> None:
        """Wrap `function` without calling it. Its first calls show what arguments it takes."""
        if not callable(function):
            raise TypeError(f"{name} must be a function of one number, got {short_repr(function)}")
        if isinstance(function, np.vectorize) and not (function.otypes or function.signature):
            function = np.vectorize(function.pyfunc, otypes=[np.float64])
        self.function, self.name, self.masked, self.trusted = function, name, masked, trusted
        # These are the dtypes of array that have not failed yet. Doubles come first even for a pmf:
        # on int64, k**2 wraps silently and k**-2 raises.
        self.array_types: tuple[type, ...] = (np.float64, np.int64) if integers else (np.float64,)
        # This is set when array calls prove faulty after some of their values were returned.
        self.gave_wrong_values = False
        # This tells whether it converts arrays to objects, as `np.vectorize` does. None is unknown.
        self.uses_objects: bool | None = False if trusted else None
        self._argument: Callable[[float], Argument] = int if integers else float
        self._may_need_numpy_doubles = is_log
        self._has_answered = self._has_been_flat = False

    def __call__(self, x: Floats) -> Floats:
        """Return the values in the shape of `x`, from one array call if that can be trusted."""
        flat = np.ravel(x)
        if flat.size == 0:
            return np.empty(np.shape(x))
        with np.errstate(all="ignore"):
            values = self._at_once(flat)
            if values is None:
                values = self._one_by_one(flat, self._argument)
                if self._may_need_numpy_doubles and self._is_finer_on_numpy_doubles(flat, values):
                    self._argument, values = np.float64, self._one_by_one(flat, np.float64)
                self._may_need_numpy_doubles = False
        return values.reshape(np.shape(x))

    def _one_by_one(self, x: Floats, argument: Callable[[float], Argument]) -> Floats:
        return np.fromiter(map(self.at_number, map(argument, x.tolist())), np.float64, x.size)

    def _is_finer_on_numpy_doubles(self, x: Floats, values: Floats) -> bool:
        """Return whether the highest values change slightly if `x` is passed as `np.float64`.

        NumPy rounds a Python float to float32 when it meets float32 data, but keeps a `np.float64`.
        """
        # Eight values are compared, which is a heuristic.
        best = np.argsort(-np.where(np.isfinite(values), values, np.nan))[:8]
        try:
            gaps = abs(self._one_by_one(x[best], np.float64) - values[best])
        except Exception:  # The function need not take NumPy's scalars.
            return False
        # These heuristic limits lie well to either side of float32's rounding, 6e-8.
        return bool(1e-12 < np.max(gaps / (1 + abs(values[best]))) < 1e-2)

    def overflows_at(self, x: float) -> bool:
        """Return whether something overflows inside the formula, which may still come out as 0."""
        # Two elements are passed, as in `_at_once`.
        argument = np.full(2, x, self.array_types[0]) if self.array_types else self._argument(x)
        try:
            with np.errstate(all="ignore", over="raise"):
                self.function(np.float64(x) if type(argument) is float else argument)
        except (FloatingPointError, OverflowError):
            return True
        except (ArithmeticError, ValueError):
            pass
        return False

    @property
    def takes_float_arrays(self) -> bool:
        """Whether the calls so far have worked on arrays of doubles, without `np.vectorize`."""
        return np.float64 in self.array_types and not self.uses_objects

    def _at_once(self, x: Floats) -> Floats | None:
        """Return the values from one array call, or None if the points must be passed singly.

        A dtype that the function rejects is not tried again, and after a wrong answer none is.
        """
        # An array of one element would pass for a number in a scalar-only function.
        padded = np.repeat(x, 2) if x.size == 1 else x
        for dtype in self.array_types:
            try:
                values, was_rounded = self._on_array(padded.astype(dtype))
            except ArithmeticError:
                return None
            except Exception:  # A real fault is raised again by the call with a number.
                values, was_rounded = np.empty(0), False
            if values.shape == padded.shape and values.dtype.kind in "biuf":
                values = values[: x.size].astype(np.float64)
                if not was_rounded and (self.trusted or self._agrees(x, values, dtype)):
                    self._has_answered = True
                    return values
                self.array_types, self.gave_wrong_values = (), self._has_answered
                return None
            self.array_types = tuple(kept for kept in self.array_types if kept is not dtype)
        return None

    def _on_array(self, x: np.ndarray) -> tuple[np.ndarray, bool]:
        """Return the values, and whether they were cast to integers with a loss on the way."""
        casts, result = _Casts(), None
        if self.uses_objects is not False:
            with contextlib.suppress(TypeError):  # The function may refuse a subclass.
                result = self.function(casts.watch(x.copy()))
            # A call on one or two points is not taken as proof that the function uses no objects.
            if casts.to_objects or x.size > 2:
                self.uses_objects = bool(self.uses_objects) or casts.to_objects
        if result is None:
            result = self.function(x)
        if isinstance(result, np.ma.MaskedArray) and np.ma.is_masked(result):
            result = np.where(result.mask, self.masked, result.data)
        return np.asarray(result), casts.dropped_fractions

    def _agrees(self, x: Floats, values: Floats, dtype: type) -> bool:
        """Return whether a sample of an array call's `values` matches calls on single points.

        A point is passed as a scalar, or failing that as an array of one element. After a mismatch,
        that form is kept for later calls. If neither form works, the array call is believed.
        """
        count = min(2 + x.size // _POINTS_PER_CHECK, _MOST_CHECKS)
        if x.size > _MOST_CHECKS and not self._has_been_flat and values.min() == values.max():
            count, self._has_been_flat = _MOST_FLAT_CHECKS, True
        chosen = _spot_checks(x, values, count, integers=dtype is np.int64)
        values = values[chosen]
        number = np.float64 if dtype is np.float64 else int
        ways: list[Callable[[float], Argument]] = [number, lambda k: np.full(1, k, dtype)]
        for argument in ways:
            try:
                alone = np.array([self.at_number(argument(k)) for k in x[chosen].tolist()])
            except Exception:  # The function does not take this form of argument.
                continue
            if not _differ(values, alone).any():
                return True
            known = np.isfinite(alone) & np.isfinite(values)
            if _varies(values[known]) and alone[known].all() and not _varies(alone[known]):
                raise ValueError(
                    f"{self.name} must depend on x alone, but gives {float(alone[known][0])!r} for "
                    "any one number: it must not normalize over the array that it is given"
                )
            self._argument = argument
            return False
        return True

    def at_number(self, x: Argument) -> float:
        """Return the value at one point, or NaN after an arithmetic or domain error.

        Any other exception is passed on, with a note that names the point.
        """
        try:
            value = self.function(x)
        except ArithmeticError:
            return math.nan
        except Exception as error:
            if isinstance(error, ValueError) and str(error).startswith(_DOMAIN_ERRORS):
                return math.nan
            error.add_note(f"raised by {self.name}({x!r}), which fastinv called")
            raise
        return float(value) if isinstance(value, float) else self._as_float(value, x)

    def _as_float(self, value: object, x: Argument) -> float:
        """Convert what the function returned at `x` to a float, or raise a `TypeError`."""
        if isinstance(value, np.ndarray) and value.size == 1:
            value = self.masked if np.ma.is_masked(value) else value.item()
        if isinstance(value, complex):  # Python's (-1.0) ** 0.5 is complex.
            return value.real if value.imag == 0 else math.nan
        if isinstance(value, np.ndarray) or not hasattr(value, "__float__"):
            raise TypeError(
                f"{self.name} must return a real number, got {short_repr(value)} at x={x!r}"
            )
        try:
            return float(value)
        except OverflowError:
            return math.nan


def remembering(function: Function, x: Floats, values: Floats) -> Function:
    """Return a function that looks up `values` at the sorted points `x`, and calls for others."""

    def remembered(points: Floats) -> Floats:
        index = np.searchsorted(x, points).clip(max=x.size - 1)
        result = values[index]
        # A single point is always evaluated, since `survey.Checked` tests that its value repeats.
        is_new = (x[index] != points) | (points.size == 1)
        result[is_new] = function(points[is_new])
        return result

    return remembered


def _spot_checks(x: Floats, values: Floats, count: int, integers: bool) -> np.ndarray:
    """Return about `count` indices at which to check an array call.

    A quarter are spread over all the points, half over those of everyday size, and a quarter over
    those with a nonzero value. The largest value, or the first NaN if there is one, is checked too.
    With `integers`, no point beyond `_CHEAP_INTEGERS` is checked, even if it has that value.
    """
    magnitude = np.abs(x)
    allowed = magnitude <= _CHEAP_INTEGERS if integers else np.ones(x.size, bool)
    low, high = _EVERYDAY_MAGNITUDES
    groups = allowed, allowed & (magnitude > low) & (magnitude < high), allowed & (values != 0)
    chosen = []
    for group, divisor in zip(map(np.flatnonzero, groups), (4, 2, 4), strict=True):
        picks = min(-(-count // divisor), group.size)
        chosen.append(group[(2 * np.arange(picks) + 1) * group.size // max(2 * picks, 1)])
    if allowed[largest := np.argmax(values)]:
        chosen.append(np.array([largest]))
    return np.unique(np.concatenate(chosen))


def _varies(values: Floats) -> bool:
    """Return whether the values differ among themselves by more than rounding."""
    return bool(values.size and np.ptp(values) > _SAME_VALUE * np.abs(values).max())


def _differ(values: Floats, alone: Floats) -> np.ndarray:
    """Return where the array call's `values` differ from those found `alone` by more than rounding.

    After cancellation, the rounding error is relative to the typical value and not to the result.
    """
    known = np.isfinite(alone)
    gap = np.abs(values - alone)
    # The 1e-300 forgives values that are about to underflow, and so have lost digits.
    differs = known & ~(gap <= _SAME_VALUE * np.abs(alone) + 1e-300)
    if differs.any():
        typical = np.median(np.abs(alone[known]))
        # The heuristic 1e-14 is about 100 roundings of the typical value. A gap below 1e-20 of it
        # is too small to be such a rounding, and so counts as a real difference in a tail.
        differs &= ~((gap > 1e-20 * typical) & (gap < 1e-14 * typical))
    return differs


def retried_if_array_calls_fail(
    work: Callable[[], Result], functions: Sequence[Vectorized]
) -> Result:
    """Return `work()`, starting again if array calls prove faulty after their values were used.

    That happens at most once for each function, which from then on is called point by point.
    """
    while True:
        try:
            result = work()
        except ValueError:
            if not any(function.gave_wrong_values for function in functions):
                raise
        else:
            if not any(function.gave_wrong_values for function in functions):
                return result
        for function in functions:
            function.gave_wrong_values = False


class _Casts:
    """A record of the casts that a function applies to an array and to those derived from it.

    `np.vectorize` turns its argument into objects, and casts all the results to the type of the
    first. A leading integer `0` thus rounds the others down, which spot checks may miss.
    """

    to_objects = False
    dropped_fractions = False

    def watch(self, x: np.ndarray) -> np.ndarray:
        """Return a view of `x` that reports its casts here."""
        watched = x.view(_WatchedArray)
        watched.casts = self
        return watched


class _WatchedArray(np.ndarray):
    """An array that reports to `casts` whenever NumPy derives another array from it."""

    casts: _Casts | None

    def __array_finalize__(self, source: np.ndarray | None) -> None:
        self.casts = getattr(source, "casts", None)
        if source is None or self.casts is None:
            return
        self.casts.to_objects |= self.dtype == object
        if source.dtype == object and self.dtype.kind in "biu":
            objects = np.asarray(source)
            self.casts.dropped_fractions |= bool((objects.astype(self.dtype) != objects).any())
