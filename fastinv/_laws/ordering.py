"""Exact ordering and look-up of the values of a `Discrete` or an `Empirical`.

`cdf`, `pmf` and `truncate` must compare an argument with the values. NumPy's own comparisons can be
wrong: a large integer is rounded when it meets a float, and a time wraps or is rounded when it is
cast to another unit. This module compares them exactly. Values are of three sorts:

- `Numbers` are compared as Python objects wherever a common dtype would round them.
- `Times` are compared as Python integers of attoseconds (or of months), which cannot overflow.
- *Labels* are all other values. They keep the order in which they were given.

A *scale* is a `Numbers` or a `Times`. Its *ticks* are an array that sorts as the values do.
The test `x == x` fails only for NaN and for NaT, which is NumPy's "not a time".
"""

import datetime as dt
import math
import re
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks

# These are the kinds of time, worded for error messages. A time with a zone cannot be compared with
# one without, but either can be compared with a datetime64, which is taken to be in UTC.
AWARE, NAIVE, DATETIME64 = "a time with a zone", "a time without a zone", "a date or time"
DURATION, MONTHS, CLOCK = "a duration", "a duration in months or years", "a time of day"

TYPES = dt.date | dt.time | dt.timedelta | np.datetime64 | np.timedelta64
_SECOND = 10**18  # in attoseconds, NumPy's finest unit
# The length of each of NumPy's units, in attoseconds. Months and years have no fixed length, and
# are counted in months.
_UNITS = {
    **{unit: 1000**i for i, unit in enumerate(("as", "fs", "ps", "ns", "us", "ms", "s"))},
    **{unit: n * _SECOND for unit, n in (("m", 60), ("h", 3600), ("D", 86400), ("W", 604800))},
    "M": 1,
    "Y": 12,
    "generic": 1,
}
_INFINITE_TIME = 2**256  # later than any time that NumPy or Python can hold


class Times(NamedTuple):
    """Times of one kind, each `ticks * unit` attoseconds (or months). Dates count from 1970."""

    ticks: np.ndarray
    unit: int
    kind: str

    def count_before(self, name: str, x: Any, inclusive: bool) -> np.ndarray:
        """Return how many of these ascending times are before `x`, or also at it if `inclusive`.

        `name` is the argument's name in error messages.
        """
        # Times are integers, so being before `x` is being at most `x - 1`.
        exact = self._exact(name, x) - (0 if inclusive else 1)
        ticks = np.asarray(exact // self.unit, object)
        if self.ticks.dtype != object:
            ticks = checks.floor_to_int64(ticks)
        return np.asarray(np.searchsorted(self.ticks, ticks, "right"))

    def _exact(self, name: str, x: Any) -> Any:
        """Return the times `x` as an object array of integer attoseconds (or months)."""
        if isinstance(x, list | tuple):  # as one array they would be cast to one unit
            parts = [np.asarray(self._exact(name, part), object) for part in x]
            # This call only raises an error that names the argument if the list is ragged.
            checks.as_array(name, [np.empty(part.shape, bool) for part in parts])
            return np.stack(parts) if parts else np.empty(0, object)
        array = checks.as_array(name, x)
        if array.dtype.kind in "mM" and np.datetime_data(array.dtype)[0] != "generic":
            self._require_comparable(name, x, (times := _of_numpy(array)).kind)
            return times.ticks.astype(object) * times.unit
        exact = [self._exact_one(name, one) for one in array.flat]
        return np.array(exact, object).reshape(array.shape)

    def _exact_one(self, name: str, x: Any) -> int:
        """Return one time as an integer. It may be a string, an infinity or a bare count."""
        if isinstance(x, float | np.floating) and math.isinf(x):
            return _INFINITE_TIME if x > 0 else -_INFINITE_TIME
        if self.kind in (DURATION, MONTHS) and self.ticks.dtype != object and _is_bare_count(x):
            return int(x) * self.unit
        time, fraction = _parsed(name, x, self.kind) if isinstance(x, str | bytes) else (x, 0)
        exact, kind = _of_one(time) if isinstance(time, TYPES) and time == time else (0, "")
        self._require_comparable(name, time, kind)
        return exact + fraction

    def _require_comparable(self, name: str, x: Any, kind: str) -> None:
        """Raise unless `x`, a time of this `kind`, can be compared with these times."""
        if has_nat(np.asarray(x)):
            raise ValueError(f"{name} must not be NaT, got {checks.short_repr(np.asarray(x))}")
        if _common_kind({kind, self.kind}) is None:
            raise TypeError(
                f"{name} must be {self.kind}, as the values are, got {checks.short_repr(x)}"
            )


def has_nat(array: np.ndarray) -> bool:
    """Return whether any element is NaT ("not a time")."""
    if array.dtype == object:
        return any(isinstance(x, TYPES) and x != x for x in array.flat)
    return array.dtype.kind in "mM" and bool(np.isnat(array).any())


def times_of(values: np.ndarray) -> Times | None:
    """Return the values as `Times`, or None unless they are all times that can be compared."""
    if values.dtype.kind in "mM":
        return _of_numpy(values)
    if values.dtype != object or not all(isinstance(x, TYPES) and x == x for x in values):
        return None
    exact, kinds = zip(*map(_of_one, values), strict=True)
    kind = _common_kind(set(kinds))
    return Times(np.array(exact, object), 1, kind) if kind else None


def unwrapped(given: Any, array: np.ndarray) -> np.ndarray:
    """Return `array`, which NumPy made from `given`, unless that changed one of its times.

    NumPy casts a list of times to its finest unit, and a distant time then wraps around. In that
    case the result is an object array of the times as they were given.
    """
    if array.dtype.kind in "mM" and array.ndim == 1 and isinstance(given, list | tuple):
        for time, cast in zip(given, array, strict=True):
            is_cast = isinstance(time, np.datetime64 | np.timedelta64) and time.dtype != cast.dtype
            if (
                is_cast
                and time == time
                and not _is_bare_count(time)
                and _of_one(time) != _of_one(cast)
            ):
                return np.fromiter(given, object)
    return array


def _common_kind(kinds: set[str]) -> str | None:
    """Return the kind as which times of these kinds can all be compared, or None."""
    if kinds in ({DATETIME64, AWARE}, {DATETIME64, NAIVE}):
        kinds = kinds - {DATETIME64}
    return next(iter(kinds)) if len(kinds) == 1 else None


def _is_bare_count(x: object) -> bool:
    """Return whether `x` has no unit, so that NumPy reads it in that of the duration it meets."""
    if isinstance(x, np.timedelta64):
        return np.datetime_data(x.dtype)[0] == "generic" and not np.isnat(x)
    return isinstance(x, int | np.integer)


def _parsed(name: str, text: str | bytes, kind: str) -> tuple[Any, int]:
    """Parse a date, and return its whole seconds as a datetime64 and the rest in attoseconds.

    They are kept apart since a datetime64 with a very fine unit spans too short a time to reach it.
    """
    text = text.decode() if isinstance(text, bytes) else str(text)
    # An attosecond is the 18th decimal place.
    digits = found[1] if (found := re.search(r"\.(\d{1,18})", text)) else ""
    try:
        whole = np.datetime64(text.replace(f".{digits}", "") if digits else text)
    except ValueError:
        raise ValueError(f"{name} must be {kind}, got {checks.short_repr(text)}") from None
    return whole, int(digits.ljust(18, "0"))


def _of_numpy(array: np.ndarray) -> Times:
    """Return a datetime64 or timedelta64 array as `Times`. A month as a date is its first day."""
    unit, count = np.datetime_data(array.dtype)
    is_date, in_months = array.dtype.kind == "M", unit in ("Y", "M")
    if is_date and in_months:
        return _of_numpy(array.astype("M8[D]"))
    kind = DATETIME64 if is_date else MONTHS if in_months else DURATION
    return Times(array.astype(np.int64, copy=False), count * _UNITS[unit], kind)


def _of_one(time: Any) -> tuple[int, str]:
    """Return the attoseconds (or months) and the kind of a NumPy, pandas or Python time."""
    if isinstance(time, np.generic):
        ticks, unit, kind = _of_numpy(np.asarray(time))
        return int(ticks) * unit, kind
    if isinstance(time, dt.timedelta):
        if hasattr(time, "to_timedelta64"):  # pandas keeps nanoseconds
            return _of_one(time.to_timedelta64())
        return time // dt.timedelta(microseconds=1) * _UNITS["us"], DURATION
    if isinstance(time, dt.time):
        exact, kind = _of_one(dt.datetime.combine(dt.date(1970, 1, 1), time))
        return exact, CLOCK if kind == NAIVE else f"{CLOCK} with a zone"
    offset = time.utcoffset() if isinstance(time, dt.datetime) else None
    kind = NAIVE if offset is None else AWARE
    if hasattr(time, "to_datetime64"):
        return _of_one(time.to_datetime64())[0], kind
    if not isinstance(time, dt.datetime):
        time = dt.datetime.combine(time, dt.time())
    since = time.replace(tzinfo=None) - dt.datetime(1970, 1, 1) - (offset or dt.timedelta())
    return _of_one(since)[0], kind


class Numbers(NamedTuple):
    """Real numbers, in a dtype that holds them exactly."""

    ticks: np.ndarray

    def count_before(self, name: str, x: Any, inclusive: bool) -> np.ndarray:
        """Return how many of these ascending numbers are under `x`, or at it if `inclusive`."""
        ticks, x = self.ticks, checks.within(name, x, checks.NOT_NAN, exact=True)
        # The ticks ascend, so the first or the last is the largest in magnitude.
        if np.result_type(ticks, x).kind == "f" and any(map(_would_round, (ticks[[0, -1]], x))):
            ticks, x = ticks.astype(object), x.astype(object)
        return np.asarray(np.searchsorted(ticks, x, "right" if inclusive else "left"))


def _would_round(array: np.ndarray) -> bool:
    """Return whether the array has integers too large for a double to be sure to hold them."""
    if array.dtype.kind not in "iu" or array.size == 0:
        return False
    return max(int(array.max()), -int(array.min())) > checks.WHOLE_FLOATS


def scale_of(values: np.ndarray | None) -> Numbers | Times | None:
    """Return the values as `Numbers` or `Times`, or None if they are labels or absent."""
    if values is None:
        return None
    kind = values.dtype.kind
    if kind in "biuf" or (kind == "O" and all(map(checks.is_number, values))):
        return Numbers(checks.real_array("values", values, exact=True))
    return times_of(values)


def count_labels_before(labels: np.ndarray, name: str, x: Any, inclusive: bool) -> np.ndarray:
    """Return how many labels come before the first `x`, or up to the last if `inclusive`.

    Each `x` must be one of the labels. A float infinity stands for either end, as in `truncate`.
    """
    if isinstance(x, float) and math.isinf(x):
        return np.asarray(len(labels) if x > 0 else 0)

    def rank(label: object) -> int:
        matches = np.flatnonzero(labels == label)
        if matches.size == 0:
            raise ValueError(f"{name} must be one of the values, got {checks.short_repr(label)}")
        return matches[-1] + 1 if inclusive else matches[0]

    return np.vectorize(rank, otypes=[np.int64])(x)


def index_of_labels(labels: np.ndarray, x: Any) -> np.ndarray:
    """Return the index at which each `x` first occurs among the labels, or -1."""

    def index(label: object) -> int:
        boxed = np.empty((), object)  # so that a tuple is one label
        boxed[()] = label
        matches = np.flatnonzero(labels == (boxed if labels.dtype == object else label))
        return matches[0] if matches.size else -1

    if isinstance(x, tuple) and labels.dtype == object and index(x) >= 0:
        return np.asarray(index(x))
    points = x if isinstance(x, np.ndarray) else np.array(x, object)
    return np.vectorize(index, otypes=[np.int64])(points)


def first_matches(labels: np.ndarray) -> np.ndarray:
    """Return for each label the index of the first label that equals it."""
    firsts: dict[object, int] = {}
    try:
        return np.array([firsts.setdefault(label, i) for i, label in enumerate(labels.tolist())])
    except TypeError:  # not all can be hashed
        return index_of_labels(labels, labels)


def exact_values(name: str, given: Any) -> np.ndarray:
    """Return `given` as an array, with no integer or time changed to fit a common dtype."""
    return unwrapped(given, checks.unrounded_array(name, given))


def refuse_nan(name: str, values: np.ndarray, times_too: bool) -> None:
    """Raise if a value is NaN or NaT. A NaT in an object array counts only if `times_too`."""

    def is_nan(x: Any) -> bool:
        return (checks.is_number(x) or (times_too and isinstance(x, TYPES))) and x != x

    if values.dtype.kind in "fmMO":
        found = np.array([*map(is_nan, values)]) if values.dtype == object else np.isnan(values)
        if found.any():
            raise ValueError(f"{name} must not be NaN, got one at index {found.argmax()}")
