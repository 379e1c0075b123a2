"""Catching `np.vectorize` as it rounds a function's results, which the values may not show."""

import numpy as np


class Casts:
    """What became of a watched array.

    `np.vectorize` turns its argument into objects, and casts all the results to the type of the
    first, so a leading `0` rounds the others down.
    """

    to_objects = False
    cut_fractions = False

    def watch(self, x: np.ndarray) -> np.ndarray:
        watched = x.view(_WatchedArray)
        watched.casts = self
        return watched


class _WatchedArray(np.ndarray):
    casts: Casts | None

    def __array_finalize__(self, source: np.ndarray | None) -> None:
        self.casts = getattr(source, "casts", None)
        if source is None or self.casts is None:
            return
        self.casts.to_objects |= self.dtype == object
        if source.dtype == object and self.dtype.kind in "biu":
            objects = np.asarray(source)
            self.casts.cut_fractions |= bool((objects.astype(self.dtype) != objects).any())
