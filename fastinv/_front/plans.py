"""The front of a plan whose parameters are already checked, as a distribution's are."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks
from .._aliases import DType
from .._engine.plan import INT64, Column, Plan
from .front import Front, Offer
from .records import MOST_OPERANDS

DECLINED = object()


class _PlanFront(Front):
    def __init__(self, offer: Offer, x: checks.Range | None) -> None:
        ranges = [checks.INT64 if k in "iI" else checks.NOT_NAN for k in offer.job.kinds]
        super().__init__(ranges if x is None else [x, *ranges[1:]], draws=x is None)
        self._offer = offer

    def offer(self, dtype: DType, algorithm: str | None, has_arrays: bool) -> Offer:
        if dtype is not None and dtype != self._offer.job.dtype:
            raise TypeError
        return self._offer

    def serve_generally(self, *arguments: Any) -> object:
        return DECLINED


class _NoFront:
    def serve(self, *arguments: Any) -> object:
        return DECLINED


_front_of = functools.cache(_PlanFront)


class Bound(NamedTuple):
    """`front.serve(..., *params)` gives the result, or `DECLINED`."""

    front: Front | _NoFront
    params: tuple[float | np.ndarray, ...]
    plan: Plan | None  # keeps its tables alive


UNBOUND = Bound(_NoFront(), (), None)


def _as_operand(param: float | Column) -> float | np.ndarray:
    return (
        param.array
        if isinstance(param, Column)
        else int(param)
        if isinstance(param, int)
        else param
    )


def bind(plan: Plan, x: checks.Range | None = None, is_unbounded: bool = False) -> Bound:
    """For drawing or, given the range of `x`, for evaluating."""
    if plan.finish or len(plan.params) >= MOST_OPERANDS:
        return UNBOUND
    job = plan.job(x is None, x=INT64 if x and x.integer else np.dtype(float))
    cost = 2.0 ** math.ceil(math.log2(plan.cost))  # so that plans share fronts
    params = tuple(map(_as_operand, plan.params))
    return Bound(_front_of(Offer(job, cost, None, is_unbounded), x), params, plan)
