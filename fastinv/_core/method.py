"""What stands behind a NumPy-named method, for Python and for compiled callers alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._checks import Range
from .._engine.plan import Plan
from .._engine.small import NOT_SMALL, SmallCalls


class Rule(NamedTuple):
    """A condition among parameters, in operators that numbers, arrays and lanes all have."""

    text: str
    holds: Callable[..., Any]


class Request(NamedTuple):
    """What a method of `Generator` passed to `serve`."""

    method: Method
    size: Any
    dtype: Any
    out: Any
    algorithm: Any
    params: tuple[Any, ...]


class Method:
    """The `_method` of its owner, a class. Kernels are cached under that name."""

    def __init__(self, owner: type, ranges: dict[str, Range]) -> None:
        self.owner, self.ranges = owner, ranges

    def __repr__(self) -> str:
        return f"{self.owner.__module__}.{self.owner.__qualname__}._method"

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.owner, "_method")

    def rule(self, dtype: np.dtype | None) -> Rule | None:
        raise NotImplementedError

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        """For scalar parameters of any value, so with no table."""
        raise NotImplementedError

    def serve_generally(self, words: np.ndarray, request: Request) -> Any:
        """For any arguments at all. This is where errors are worded."""
        raise NotImplementedError

    @cached_property
    def _small(self) -> SmallCalls:
        return SmallCalls(self.plan(None, None))

    def serve(
        self,
        words: np.ndarray | None,
        size: Any,
        dtype: Any,
        out: Any,
        algorithm: Any,
        *params: Any,
    ) -> Any:
        """The draws. With no `words` it gives the request, from which `_jit` derives its own."""
        request = Request(self, size, dtype, out, algorithm, params)
        if words is None:
            return request
        if dtype is None and algorithm is None:
            pairs, rule = zip(params, self.ranges.values(), strict=True), self.rule(None)
            kinds = {False: (float, int, np.float64), True: (int,)}
            fit = all(type(x) in kinds[r.integer] and r.contains(x) for x, r in pairs)
            if fit and (rule is None or rule.holds(*params)):
                draws = self._small.draw(words, params, size, out)
                if draws is not NOT_SMALL:
                    return draws
        return self.serve_generally(words, request)
