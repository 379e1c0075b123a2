"""The stream's own words, as a method."""

from typing import Any

import numpy as np

from .._aliases import DType, Out, Size
from .._checks import Range
from .._engine import output
from .._engine.plan import Plan
from .._engine.schemes import RawWord
from .method import Method


class _RawMethod(Method):
    ranges: dict[str, Range] = {}

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        plan = Plan(RawWord(), cost=0.5)
        if dtype is not None and dtype != plan.dtype:
            raise TypeError(f"out must have the dtype uint64, got {dtype}")
        return plan

    def draw(
        self, words: np.ndarray, size: Size, dtype: DType, out: Out, algorithm: Any, *params: Any
    ) -> Any:
        plan, shape = self.plan(None, None), output.resolve_shape(size, out)
        array = output.allocate(shape, output.resolve_dtype(plan.dtype, out, plan.dtype), out)
        plan.fill(words, array)
        return output.returned(array, size, out)


RAW_WORDS = _RawMethod("random_raw")


def raw_words(words: np.ndarray, size: Size, out: Out = None) -> Any:
    drawn = RAW_WORDS.serve(words, size, None, out, None)
    return int(drawn) if size is None and out is None else drawn
