"""What stands behind a NumPy-named method, for Python and for compiled callers alike."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._aliases import DType
from .._checks import Range
from .._compiler.lanes import Lanes
from .._engine.formula import Formula
from .._engine.plan import Plan
from .._front.front import Front, Offer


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


class Method(Front):
    """The `_method` of its owner, a class. Kernels are cached under that name.

    With None for the generator's words, `serve` gives the `Request`, from which `_jit` derives its
    own method.
    """

    def __init__(self, owner: type, ranges: dict[str, Range]) -> None:
        super().__init__(list(ranges.values()), draws=True)
        self.owner, self.ranges = owner, ranges

    def __repr__(self) -> str:
        return f"{self.owner.__module__}.{self.owner.__qualname__}._method"

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.owner, "_method")

    def rule(self, dtype: np.dtype | None, algorithm: str | None) -> Rule | None:
        raise NotImplementedError

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        """For any parameters in range, so with no table. Raises if there is no such plan."""
        raise NotImplementedError

    def fulfil(self, words: np.ndarray, request: Request) -> Any:
        """For any arguments at all. This is where errors are worded."""
        raise NotImplementedError

    def offer(self, dtype: DType, algorithm: str | None, has_arrays: bool) -> Offer:
        form = Form(self, None if dtype is None else np.dtype(dtype), algorithm)
        plan = self.plan(form.dtype, algorithm)
        return Offer(plan.job(True, has_arrays), plan.cost, form if form.rule else None)

    def serve_generally(self, words: np.ndarray | None, *arguments: Any) -> Any:  # type: ignore[override]
        size, dtype, out, algorithm, *params = arguments
        request = Request(self, size, dtype, out, algorithm, tuple(params))
        return request if words is None else self.fulfil(words, request)


@dataclass(frozen=True)
class Form:
    """A method with its `dtype` and `method` arguments chosen: all that its code depends on."""

    method: Method
    dtype: np.dtype | None
    algorithm: str | None

    @property
    def formula(self) -> Formula:
        return self.method.plan(self.dtype, self.algorithm).formula

    @property
    def rule(self) -> Rule | None:
        return self.method.rule(self.dtype, self.algorithm)

    def holds(self, *params: Lanes) -> Lanes:
        assert self.rule
        return self.rule.holds(*params)
