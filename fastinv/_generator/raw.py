"""The stream's own words, as a method."""

from typing import Any, ClassVar

import numpy as np

from .._aliases import Out, Size
from .._core.method import Method, Request
from .._engine import output
from .._engine.plan import Plan
from .._engine.schemes import RawWord


class RawWords(RawWord):
    """For `Generator.random_raw`."""

    _method: ClassVar[Method]


class _RawMethod(Method):
    def rule(self, dtype: np.dtype | None, algorithm: str | None) -> None:
        return None

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        plan = Plan(RawWords(), cost=0.5)
        if dtype is not None and dtype != plan.dtype:
            raise TypeError(f"out must have the dtype uint64, got {dtype}")
        return plan

    def fulfil(self, words: np.ndarray, request: Request) -> Any:
        plan, size, out = self.plan(None, None), request.size, request.out
        dtype = (
            output.resolve_dtype(plan.dtype, out, plan.dtype)
            if isinstance(out, np.ndarray)
            else plan.dtype
        )
        plan.fill(words, array := output.allocate(output.resolve_shape(size, out), dtype, out))
        return output.returned(array, size, out)


RawWords._method = _RawMethod(RawWords, {})


def raw_words(words: np.ndarray, size: Size, out: Out = None) -> Any:
    drawn = RawWords._method.serve(words, size, None, out, None)
    return int(drawn) if size is None and out is None else drawn
