"""Checks and conversions of users' arguments.

Each check takes the parameter's `name`, so that its error can give the name, the bad value and what
is allowed. `within`, `scalar`, `integer` and `one_of` are the usual ones. A `Range` or a `Rule` is
plain data, so the same one is checked here, in a fast call and in users' compiled code.

A conversion is *exact* if it rounds nothing. That matters for counts beyond 2**53, where float64 no
longer holds every integer.

A *fast call* checks its arguments in compiled code (`_engine/fast_call.py`), on `Lanes`, which are
SIMD vector values.
"""

import math
import numbers
import operator
import reprlib
import sys
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsFloat, SupportsIndex, cast, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._compiler.lanes import Lanes
from ._math.simd.scan import all_between
from ._recycling import recycled

if TYPE_CHECKING:
    from fractions import Fraction

LARGEST = sys.float_info.max
INT64_MIN, INT64_MAX = -(2**63), 2**63 - 1
WHOLE_FLOATS = 2**53  # A float64 holds every integer up to here.
_SLICE = 2**16  # Checks examine this many elements at once, which bounds their memory.


class Range(NamedTuple):
    """The closed interval that a parameter must lie in. NaN lies in none.

    `text` completes the message "<name> must be ...". With `integer`, the value must also be whole,
    which `contains` does not test. An open end is written as the nearest float inside it.
    """

    low: float
    high: float
    text: str
    integer: bool = False

    @overload
    def contains(self, value: float) -> bool: ...
    @overload
    def contains(self, value: np.ndarray) -> np.ndarray: ...
    @overload
    def contains(self, value: Lanes) -> Lanes: ...
    def contains(self, value: float | np.ndarray | Lanes) -> bool | np.ndarray | Lanes:
        return (value >= self.low) & (value <= self.high)


class Rule(NamedTuple):
    """A condition that relates several parameters, such as `low <= high`.

    `holds(*params)` may use only the operators that numbers, arrays and lanes all have. `text`
    starts the error message. The compiled check is cached under the rule's `repr`, so no two
    different rules may have the same `text`.
    """

    text: str
    holds: Callable[..., Any]

    def __repr__(self) -> str:
        return f"Rule({self.text!r})"


NOT_NAN = Range(-math.inf, math.inf, "a number other than NaN")
FINITE = Range(-LARGEST, LARGEST, "finite")
NON_NEGATIVE = Range(0.0, LARGEST, "finite and at least 0")
POSITIVE = Range(math.ulp(0), LARGEST, "finite and greater than 0")
INT64 = Range(INT64_MIN, INT64_MAX, "an integer that an int64 holds", integer=True)
PROBABILITY = Range(0.0, 1.0, "between 0 and 1")
POSITIVE_PROBABILITY = Range(math.ulp(0), 1.0, "greater than 0 and at most 1")


def short_repr(value: object) -> str:
    """Return a short `repr` for a message, with NumPy's scalars shown as Python's."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def as_array(name: str, value: object) -> np.ndarray:
    """Return `np.asarray(value)`, but raise for masked entries and for ragged lists.

    A scalar that wraps a number, such as a quantity with units, gives its `float`.
    """
    if isinstance(value, np.ndarray) and getattr(value, "mask", np.False_).any():
        first = tuple(np.argwhere(np.ma.getmaskarray(value))[0].tolist())
        raise ValueError(f"{name} must have no masked entries, got one{at(first)}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array, got {short_repr(value)}") from None
    is_wrapped = array is not value and array.ndim == 0 and array.dtype.kind in "iuf"
    if (
        not is_wrapped
        or isinstance(value, int | float | np.generic)
        or not hasattr(value, "__float__")
    ):
        return array
    try:  # NumPy calls `float` too, which lets a quantity with units convert them or refuse.
        number = float(cast(SupportsFloat, value))
    except TypeError as error:
        raise TypeError(
            f"{name} must be a plain number, got {short_repr(value)}: {error}"
        ) from None
    # The array is kept if the two agree, since it may hold an integer that a float would round.
    return array if number == float(array) else np.asarray(number)


def _can_scan(array: np.ndarray) -> bool:
    """Return whether `all_between` can read the array, which must be contiguous, native float64."""
    return array.ndim > 0 and array.dtype.char == "d" and array.dtype.isnative and array.flags.forc


def unrounded_array(name: str, value: object) -> np.ndarray:
    """Return `as_array(name, value)`, but exactly if NumPy would round a list's large integers.

    NumPy converts a list such as `[0.5, 2**53 + 1]` to float64, which changes the integer.
    """
    array = as_array(name, value)
    if array.dtype.kind == "f" and not hasattr(value, "__array__"):
        # This quick test has a margin, since 2**53 + 1 has been rounded to 2**53 by now.
        if _can_scan(array) and all_between(array, -(2.0**52), 2.0**52):
            return array
        large = np.isfinite(array) & (abs(array) >= np.float64(WHOLE_FLOATS))
        if large.any():
            given = np.array(value, object)
            if any(isinstance(x, int) and x != float(x) for x in map(_unboxed, given[large])):
                return _exact_numbers(given)
    return array


def is_number(value: object) -> bool:
    """Return whether the value is a real scalar. Fractions and Decimals count."""
    is_duration = isinstance(value, np.timedelta64)  # NumPy counts it as an integer.
    # `decimal` is slow to import, and there can be no Decimal unless it has been imported.
    decimal = getattr(sys.modules.get("decimal"), "Decimal", numbers.Real)
    return isinstance(value, (numbers.Real, decimal)) and not is_duration


def _unboxed(number: object) -> object:
    return number.item() if isinstance(number, np.generic | np.ndarray) else number


def _exact_number(boxed: object) -> "float | Fraction":
    """Return the number as an int, a float or a Fraction, which all compare exactly.

    Two kinds are rounded to a float: a Decimal or long double that float64 would overflow or
    underflow, which becomes infinity or 0, and a number with no `as_integer_ratio`.
    """
    number = cast(SupportsFloat, _unboxed(boxed))
    if isinstance(number, numbers.Integral):
        return int(number)
    if isinstance(number, float):
        return number
    from fractions import Fraction  # It is slow to import, and few numbers need it.

    if isinstance(number, Fraction):
        return number
    # The ratio of a Decimal with a vast exponent would take for ever.
    if hasattr(number, "as_integer_ratio") and 0 < abs(float(number)) < math.inf:
        return Fraction(*number.as_integer_ratio())
    return float(number)


def _exact_numbers(objects: np.ndarray) -> np.ndarray:
    """Return the numbers in the first of int64, uint64, float64 and object that changes none.

    Each first goes through `_exact_number`, which states what it rounds.
    """
    exact = [_exact_number(x) for x in objects.flat]
    dtype: type = object
    if all(-math.inf < x < math.inf and x == int(x) for x in exact):
        exact = [int(x) for x in exact]
        least, most = min(exact, default=0), max(exact, default=0)
        fitting = (
            t for t in (np.int64, np.uint64) if np.iinfo(t).min <= least <= most <= np.iinfo(t).max
        )
        dtype = next(fitting, object)
    elif all(isinstance(x, float) or (-LARGEST <= x <= LARGEST and x == float(x)) for x in exact):
        dtype = np.float64
    return np.array(exact, dtype).reshape(objects.shape)


def real_array(name: str, value: object, exact: bool = False) -> np.ndarray:
    """Return `value` as an array of some real dtype, which is a copy only if it has to be.

    With `exact`, nothing is rounded but what `_exact_number` names, so the result is an object
    array of Python's numbers if no other dtype holds them.
    """
    array = unrounded_array(name, value) if exact else as_array(name, value)
    if array.dtype.kind in "biuf":
        return array
    if array.dtype == object and all(map(is_number, array.flat)):
        if exact:
            return _exact_numbers(array)
        try:
            whole = all(isinstance(x, int) and INT64_MIN <= x <= INT64_MAX for x in array.flat)
            return array.astype(np.int64 if whole else np.float64)
        except OverflowError:
            raise ValueError(f"{name} must fit a float64, got {short_repr(value)}") from None
    index: tuple[int, ...] = ()
    if array.dtype == object and array.ndim:
        index, value = next((i, x) for i, x in np.ndenumerate(array) if not is_number(x))
    raise TypeError(
        f"{name} must be a real number or an array of them, got {short_repr(value)}{at(index)}"
    )


def first_failure(holds: Callable[..., np.ndarray], *arrays: ArrayLike) -> tuple[int, ...] | None:
    """Return the first index of the broadcast arrays at which `holds` is false, or None.

    `holds` gets a one-dimensional slice of each array, in which floats are at least float64.
    """
    flags: Any = ["external_loop", "buffered", "zerosize_ok", "refs_ok"]
    dtypes = [np.asarray(array).dtype for array in arrays]
    widest = [np.promote_types(t, np.float64) if t.kind == "f" else None for t in dtypes]
    slices = np.nditer(
        arrays, flags, op_dtypes=widest, order="C", casting="same_kind", buffersize=_SLICE
    )
    done = 0
    with np.errstate(all="ignore"):
        for parts in slices:
            good = holds(*parts) if len(arrays) > 1 else holds(parts)
            if not good.all():
                shape = np.broadcast_shapes(*map(np.shape, arrays))
                return tuple(map(int, np.unravel_index(done + good.argmin(), shape)))
            done += good.size
    return None


def at(index: tuple[int, ...]) -> str:
    """Return " at index ..." for the end of a message, or "" for a scalar's empty index."""
    return f" at index {index[0] if len(index) == 1 else index}" if index else ""


def within(name: str, value: object, allowed: Range, exact: bool = False) -> np.ndarray:
    """Return `value` as an array, or raise unless all its elements are in range.

    `exact` is as for `real_array`, and an integer range implies it. The array keeps its own dtype,
    and may be the caller's.
    """
    is_plain = (type(value) is float and not allowed.integer) or (
        type(value) is int and abs(value) <= WHOLE_FLOATS
    )
    if is_plain and allowed.contains(cast(float, value)):
        return np.array(value)
    array = real_array(name, value, exact or allowed.integer)
    if array.size == 0:
        return array
    is_float = array.dtype.kind == "f"
    number = float if is_float else int
    if array.dtype == object or (allowed.integer and is_float):
        is_good = False  # Only `range_error` can tell, by looking at each element.
    elif _can_scan(array):
        is_good = all_between(array, allowed.low, allowed.high)
    else:
        ends = (array,) if array.ndim == 0 else (array.min(), array.max())
        is_good = all(allowed.contains(number(end)) for end in ends)
    if not is_good and (error := range_error(name, array, allowed)):
        raise error
    return array


def range_error(name: str, array: np.ndarray, allowed: Range) -> ValueError | None:
    """Return, without raising it, the error for the first element out of range, or None."""

    def holds(x: np.ndarray) -> np.ndarray:
        if allowed.integer and x.dtype.kind == "f":
            high = x.dtype.type(allowed.high)  # A bound such as 2**63 - 1 may round up.
            fits = x < high if int(high) > allowed.high else x <= high
            return (x >= allowed.low) & fits & (x == np.floor(x))
        if allowed.integer and x.dtype == object:
            return allowed.contains(x) & (x % 1 == 0)
        return allowed.contains(x)

    index = first_failure(holds, array)
    if index is None:
        return None
    return ValueError(f"{name} must be {allowed.text}, got {short_repr(array[index])}{at(index)}")


def scalar(name: str, value: object, allowed: Range) -> float:
    """Return `value` as a float, or raise unless it is a single number in range."""
    array = within(name, value, allowed)
    if array.ndim:
        raise ValueError(f"{name} must be a single number, got shape {array.shape}")
    return float(array)


def integer(name: str, value: object, low: int, high: int = INT64_MAX) -> int:
    """Return `value` as an int, or raise unless it is an integer from `low` to `high` inclusive.

    Bools and whole floats are refused.
    """
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(cast(SupportsIndex, value))
    except TypeError:
        raise TypeError(f"{name} must be an integer, got {short_repr(value)}") from None
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low} to {high}, got {short_repr(number)}")
    return number


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """Return `value`, or raise unless it is one of the strings in `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = " or ".join(map(repr, choices))
        raise ValueError(f"{name} must be {listed}, got {short_repr(value)}")
    return value


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape that all these broadcast to. The keywords name them in the error."""
    if not any(shapes.values()):
        return ()
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items() if shape)
        raise ValueError(f"shapes must broadcast together, but {listed}") from None


def frozen(array: np.ndarray, dtype: DTypeLike | None = None) -> np.ndarray:
    """Return a read-only copy, which later edits of the caller's array cannot change."""
    copy = recycled(array.shape, array.dtype if dtype is None else np.dtype(dtype))
    copy[...] = array
    copy.flags.writeable = False
    return copy


def floor_to_int64(array: np.ndarray) -> np.ndarray:
    """Round down to int64, exactly even beyond 2**53, and saturate at the ends of int64."""
    return _to_int64(array, math.floor, np.floor)


def ceil_to_int64(array: np.ndarray) -> np.ndarray:
    """Round up to int64, exactly even beyond 2**53, and saturate at the ends of int64."""
    return _to_int64(array, math.ceil, np.ceil)


def _to_int64(
    array: np.ndarray, round_one: Callable[[float], int], round_all: np.ufunc
) -> np.ndarray:
    """Round to int64 and saturate, by `round_one` for objects and by `round_all` for floats."""
    if array.dtype == object:
        rounded = [round_one(min(max(x, INT64_MIN), INT64_MAX)) for x in array.flat]
        return np.array(rounded, np.int64).reshape(array.shape)
    if array.dtype.kind == "u":
        return np.minimum(array, np.uint64(INT64_MAX)).astype(np.int64)
    if array.dtype.kind != "f":
        return array.astype(np.int64)
    whole = round_all(array, dtype=np.promote_types(array.dtype, np.float64))
    # No float64 equals INT64_MAX, so the top is saturated after the cast, and not clipped before.
    beyond = whole >= 2.0**63
    inside = np.where(beyond, 0, np.maximum(whole, -(2.0**63))).astype(np.int64)
    return np.where(beyond, INT64_MAX, inside)


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the innermost calling line outside fastinv."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "fastinv":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
