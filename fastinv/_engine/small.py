"""The short way from Python to a kernel, for calls so small that overhead is all that counts."""

from functools import cached_property
from typing import Any

import numpy as np

from . import kernels
from .plan import GIL_NANOSECONDS, Plan

NOT_SMALL = object()


class SmallCalls:
    """The kernels of a plan with scalar parameters, ready to take other values for them."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._dtype = plan.dtype
        self._limit = int(GIL_NANOSECONDS / plan.cost)

    @cached_property
    def _one(self) -> Any:
        return self.plan.compiled(kernels.one)

    @cached_property
    def _fill(self) -> Any:
        return self.plan.compiled(kernels.fill)

    def draw(self, words: np.ndarray, params: tuple[Any, ...], size: Any, out: Any = None) -> Any:
        """The draws, or `NOT_SMALL` if the general path must handle or refuse these arguments."""
        if out is not None:
            if size is not None or type(out) is not np.ndarray or out.dtype != self._dtype:
                return NOT_SMALL
            if not out.flags.carray:  # contiguous, aligned and writable
                return NOT_SMALL
        elif size is None:
            return self._one(None, words, params)
        elif type(size) is not tuple and not (type(size) is int and size <= self._limit):
            return NOT_SMALL
        else:
            try:
                out = np.empty(size, self._dtype)
            except (TypeError, ValueError, MemoryError):
                return NOT_SMALL
        count = out.size
        if count > self._limit:
            return NOT_SMALL
        self._fill(None, words, params, out, count)
        return out
