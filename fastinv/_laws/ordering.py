"""The order of a table's values: exact for numbers and times, and as given for labels.

Times of any type and unit as exact integers. NumPy's casts between units wrap or round.
"""

import datetime as dt
import math
import re
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks

# The aware and the naive cannot be compared, but either can with a datetime64, which is in UTC.
AWARE, NAIVE, DATETIME64 = "a time with a zone", "a time without a zone", "a date or time"
DURATION, MONTHS, CLOCK = "a duration", "a duration in months or years", "a time of day"

TYPES = dt.date | dt.time | dt.timedelta | np.datetime64 | np.timedelta64
_SECOND = 10**18  # in attoseconds, NumPy's finest unit
_UNITS = {
    **{unit: 1000**i for i, unit in enumerate(("as", "fs", "ps", "ns", "us", "ms", "s"))},
    **{unit: n * _SECOND for unit, n in (("m", 60), ("h", 3600), ("D", 86400), ("W", 604800))},
    "M": 1,
    "Y": 12,
    "generic": 1,
}
_FOREVER = 2**256


class Times(NamedTuple):
    """`ticks * unit` attoseconds (or months), from 1970 if they are dates."""

    ticks: np.ndarray
    unit: int
    kind: str

    def count_before(self, name: str, x: Any, inclusive: bool) -> np.ndarray:
        """How many of these times, which ascend, come before `x`, or before and at it."""
        exact = self._measure(name, x) - (0 if inclusive else 1)
        ticks = np.asarray(exact // self.unit, object)
        if self.ticks.dtype != object:
            ticks = checks.floor_to_int64(ticks)
        return np.asarray(np.searchsorted(self.ticks, ticks, "right"))

    def _measure(self, name: str, x: Any) -> Any:
        if isinstance(x, list | tuple):  # as one array they would be cast to one unit
            parts = [np.asarray(self._measure(name, part), object) for part in x]
            checks.as_array(name, [np.empty(part.shape, bool) for part in parts])
            return np.stack(parts) if parts else np.empty(0, object)
        array = checks.as_array(name, x)
        if array.dtype.kind in "mM" and np.datetime_data(array.dtype)[0] != "generic":
            self._check(name, x, (times := _of_numpy(array)).kind)
            return times.ticks.astype(object) * times.unit
        measured = [self._measure_one(name, one) for one in array.flat]
        return np.array(measured, object).reshape(array.shape)

    def _measure_one(self, name: str, x: Any) -> int:
        if isinstance(x, float | np.floating) and math.isinf(x):
            return _FOREVER if x > 0 else -_FOREVER
        if self.kind in (DURATION, MONTHS) and self.ticks.dtype != object and _is_bare_count(x):
            return int(x) * self.unit
        time, fraction = _parsed(name, x, self.kind) if isinstance(x, str | bytes) else (x, 0)
        exact, kind = _of_one(time) if isinstance(time, TYPES) and time == time else (0, "")
        self._check(name, time, kind)
        return exact + fraction

    def _check(self, name: str, x: Any, kind: str) -> None:
        if has_nat(np.asarray(x)):
            raise ValueError(f"{name} must not be NaT, got {checks.short_repr(np.asarray(x))}")
        if _common_kind({kind, self.kind}) is None:
            raise TypeError(
                f"{name} must be {self.kind}, as the values are, got {checks.short_repr(x)}"
            )


def has_nat(array: np.ndarray) -> bool:
    if array.dtype == object:
        return any(isinstance(x, TYPES) and x != x for x in array.flat)
    return array.dtype.kind in "mM" and bool(np.isnat(array).any())


def times_of(values: np.ndarray) -> Times | None:
    """None unless they are all times that can be compared."""
    if values.dtype.kind in "mM":
        return _of_numpy(values)
    if values.dtype != object or not all(isinstance(x, TYPES) and x == x for x in values):
        return None
    exact, kinds = zip(*map(_of_one, values), strict=True)
    kind = _common_kind(set(kinds))
    return Times(np.array(exact, object), 1, kind) if kind else None


def unwrapped(given: Any, array: np.ndarray) -> np.ndarray:
    """`array`, or the times of the list `given` as objects if casting to one unit changed any."""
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
    if kinds in ({DATETIME64, AWARE}, {DATETIME64, NAIVE}):
        kinds = kinds - {DATETIME64}
    return next(iter(kinds)) if len(kinds) == 1 else None


def _is_bare_count(x: object) -> bool:
    """NumPy takes it in the unit of the duration that it meets."""
    if isinstance(x, np.timedelta64):
        return np.datetime_data(x.dtype)[0] == "generic" and not np.isnat(x)
    return isinstance(x, int | np.integer)


def _parsed(name: str, text: str | bytes, kind: str) -> tuple[Any, int]:
    """To the second, and the attoseconds after it, whose unit might not reach the year."""
    text = text.decode() if isinstance(text, bytes) else str(text)
    digits = found[1] if (found := re.search(r"\.(\d{1,18})", text)) else ""
    try:
        whole = np.datetime64(text.replace(f".{digits}", "") if digits else text)
    except ValueError:
        raise ValueError(f"{name} must be {kind}, got {checks.short_repr(text)}") from None
    return whole, int(digits.ljust(18, "0"))


def _of_numpy(array: np.ndarray) -> Times:
    unit, count = np.datetime_data(array.dtype)
    is_date, in_months = array.dtype.kind == "M", unit in ("Y", "M")
    if is_date and in_months:
        return _of_numpy(array.astype("M8[D]"))
    kind = DATETIME64 if is_date else MONTHS if in_months else DURATION
    return Times(array.astype(np.int64, copy=False), count * _UNITS[unit], kind)


def _of_one(time: Any) -> tuple[int, str]:
    """Its attoseconds (or months) and its kind."""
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
    ticks: np.ndarray

    def count_before(self, name: str, x: Any, inclusive: bool) -> np.ndarray:
        """How many of these numbers, which ascend, come before `x`, or before and at it."""
        ticks, x = self.ticks, checks.within(name, x, checks.NOT_NAN, exact=True)
        if np.result_type(ticks, x).kind == "f" and any(map(_would_round, (ticks[[0, -1]], x))):
            ticks, x = ticks.astype(object), x.astype(object)
        return np.asarray(np.searchsorted(ticks, x, "right" if inclusive else "left"))


def _would_round(array: np.ndarray) -> bool:
    if array.dtype.kind not in "iu" or array.size == 0:
        return False
    return max(int(array.max()), -int(array.min())) > checks.WHOLE_FLOATS


def scale_of(values: np.ndarray | None) -> Numbers | Times | None:
    """The values as `ticks` that sort exactly; None for labels."""
    if values is None:
        return None
    kind = values.dtype.kind
    if kind in "biuf" or (kind == "O" and all(map(checks.is_number, values))):
        return Numbers(checks.real_array("values", values, exact=True))
    return times_of(values)


def count_labels_before(labels: np.ndarray, name: str, x: Any, inclusive: bool) -> np.ndarray:
    if isinstance(x, float) and math.isinf(x):
        return np.asarray(len(labels) if x > 0 else 0)

    def rank(label: object) -> int:
        matches = np.flatnonzero(labels == label)
        if matches.size == 0:
            raise ValueError(f"{name} must be one of the values, got {checks.short_repr(label)}")
        return matches[-1] + 1 if inclusive else matches[0]

    return np.vectorize(rank, otypes=[np.int64])(x)


def index_of_labels(labels: np.ndarray, x: Any) -> np.ndarray:
    """Where each of `x` first comes among the labels, or -1."""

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
    """For each label, the index of the first that equals it."""
    firsts: dict[object, int] = {}
    try:
        return np.array([firsts.setdefault(label, i) for i, label in enumerate(labels.tolist())])
    except TypeError:  # not all can be hashed
        return index_of_labels(labels, labels)


def exact_values(name: str, given: Any) -> np.ndarray:
    """An array in which no integer or time was changed to share a dtype with the others."""
    return unwrapped(given, checks.unrounded_array(name, given))


def refuse_nan(name: str, values: np.ndarray, times_too: bool) -> None:
    def is_nan(x: Any) -> bool:
        return (checks.is_number(x) or (times_too and isinstance(x, TYPES))) and x != x

    if values.dtype.kind in "fmMO":
        found = np.array([*map(is_nan, values)]) if values.dtype == object else np.isnan(values)
        if found.any():
            raise ValueError(f"{name} must not be NaN, got one at index {found.argmax()}")
