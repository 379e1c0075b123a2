"""The order of a table's values: exact for numbers and times, and as given for labels."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks
from .times import TYPES, Times, times_of, unwrapped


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
            raise ValueError(f"{name} must be one of the values, got {checks.shown(label)}")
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
