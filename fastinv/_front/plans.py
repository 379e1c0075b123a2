"""The front of a plan whose parameters are already checked, as a distribution's are."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks
from .._engine.kernels import Kernel
from .._engine.plan import INT64, Column, Plan
from .._lazy import cached_forever
from .front import Front
from .records import MOST_OPERANDS

DECLINED = object()


class _KernelFront(Front):
    def __init__(
        self, kernel: Kernel, cost: float, x: checks.Range | None, is_unbounded: bool
    ) -> None:
        super().__init__(draws=x is None)
        self._kernel, self._cost, self._x, self.is_unbounded = kernel, cost, x, is_unbounded

    @property
    def ranges(self) -> dict[str, checks.Range]:
        ranges = [checks.INT64 if k in "iI" else checks.NOT_NAN for k in self._kernel.kinds]
        return {str(i): r for i, r in enumerate([self._x, *ranges[1:]] if self._x else ranges)}

    def kernel(
        self, dtype: np.dtype | None, algorithm: str | None, has_arrays: bool
    ) -> tuple[Kernel, float]:
        if dtype is not None and dtype != self._kernel.formula.dtype:
            raise TypeError
        return self._kernel, self._cost

    def serve_generally(self, *arguments: Any) -> object:
        return DECLINED


class _NoFront:
    def serve(self, *arguments: Any) -> object:
        return DECLINED


_shared_front = cached_forever(_KernelFront)


class PlanFront(NamedTuple):
    """`front.serve(..., *params)` gives the result, or `DECLINED`."""

    front: Front | _NoFront
    params: tuple[float | np.ndarray, ...]
    plan: Plan | None  # keeps its tables alive


NO_FRONT = PlanFront(_NoFront(), (), None)


def _as_operand(param: float | Column) -> float | np.ndarray:
    if isinstance(param, Column):
        return param.array
    return int(param) if isinstance(param, int) else param


_fronts_of_numbers: dict[object, Front] = {}  # finding one takes longer than a small call


def front_of(plan: Plan, x: checks.Range | None = None, is_unbounded: bool = False) -> PlanFront:
    """For drawing or, given the range of `x`, for evaluating."""
    if plan.finish or len(plan.params) >= MOST_OPERANDS:
        return NO_FRONT
    types = tuple(map(type, plan.params))
    key = plan.formula, types, plan.cost, x, is_unbounded
    if front := _fronts_of_numbers.get(key):
        return PlanFront(front, plan.params, plan)
    kernel = plan.kernel(x is None, x=INT64 if x and x.integer else np.dtype(float))
    cost = 2.0 ** math.ceil(math.log2(plan.cost))  # so that plans share fronts
    front = _shared_front(kernel, cost, x, is_unbounded)
    if {*types} <= {int, float}:
        _fronts_of_numbers[key] = front
    return PlanFront(front, tuple(map(_as_operand, plan.params)), plan)
