"""A front: the built-in function that serves one law, and learns each kind of call once.

The front of a plan whose parameters are already checked, as a distribution's are.
"""

import contextlib
import functools
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as checks
from .._aliases import DType
from .._compiler import cpython, loading
from .._compiler.control import Variable, for_range
from .._compiler.functions import Static, Words, traced
from .._compiler.lanes import Lanes
from .._compiler.memory import Memory
from .._lazy import cached_forever
from . import fast_call_native, kernels, output, threads
from .fast_call_native import MOST_OPERANDS, Argument, Box, Entry, Header
from .kernels import Kernel, Varying
from .plan import FLOAT64, INT64, ArrayOperand, Plan

_GIL_NANOSECONDS = 20_000  # shorter calls keep the GIL
_UNINTERRUPTED_NANOSECONDS = 6_000_000  # that Ctrl-C may have to wait
_MOST_COPIED = 2**18  # elements of each array operand, which may have to be copied whole
_MOST_REMEMBERED = 64  # kinds of call that are not served
_UNDERSTOOD = (float, int, bool, np.generic)
_NO_OPTIONS = (None,) * Argument.OPERANDS  # for the arguments of `call` before its operands


@traced(bool)
def _rule_holds(rule: checks.Rule, kinds: str, given: Memory, count: Lanes) -> Lanes:
    operands, result = kernels.unpacked(kinds, given), Variable(True)
    with for_range(count) as element:
        values = [x.at(element) if isinstance(x, Varying) else x for x in operands]
        result.set(result.get() & rule.holds(*values))
    return result.get()


def _bits(flags: Sequence[bool]) -> int:
    return sum(flag << index for index, flag in enumerate(flags))


def _canonical(dtype: Any) -> Any:
    """One of a few objects that name this dtype, since compiled code compares by identity."""
    if dtype is None or type(dtype) is str:
        return dtype and sys.intern(dtype)
    if (plain := np.dtype(dtype)).names or not plain.isnative or plain.metadata:
        raise TypeError
    is_type = any(dtype is kind for kind in (plain.type, int, float, bool))
    return dtype if is_type else np.dtype(plain.char)


def _as_understood(operand: object) -> object:
    """A list, a pandas column or their like as a plain array."""
    if type(operand) is np.ndarray or isinstance(operand, _UNDERSTOOD):
        return operand
    array = checks.unrounded_array("", operand)
    return array if array.dtype.kind in "biuf" else operand


class FastCall:
    """`serve(words, size, dtype, out, algorithm, *operands)` gives the result.

    What compiled code declines goes to `serve_generally`. A front must live for good, since the
    built-in function only borrows from it.
    """

    is_unbounded = False  # an end of int64 among the results stands for infinity

    def __init__(self, *, draws: bool) -> None:
        self._draws, self._fallback = draws, self._declined
        self._entries: dict[tuple[int, int, bool], tuple[object, ...]] = {}
        self._unserved: dict[tuple[int, int, bool], tuple[object, ...]] = {}
        self.call: Callable[..., Any] = self._fallback  # until there is something to compile for
        self.evaluate = functools.partial(self.call, *_NO_OPTIONS)

    @property
    def ranges(self) -> dict[str, checks.Range]:
        """Of the operands."""
        raise NotImplementedError

    def kernel(
        self, dtype: np.dtype | None, algorithm: str | None, has_arrays: bool
    ) -> tuple[kernels.Kernel, float]:
        """With its cost. Raises for a call that the general path must handle or refuse."""
        raise NotImplementedError

    def rule(self, dtype: np.dtype | None, algorithm: str | None) -> checks.Rule | None:
        return None

    def serve_generally(self, *arguments: Any) -> Any:
        raise NotImplementedError

    def _new_header(self) -> np.ndarray:
        assert len(self.ranges) <= MOST_OPERANDS
        words = [np.array([0, id(self._fallback), self._draws], INT64)]
        for allowed in self.ranges.values():
            ends = np.array([allowed.low, allowed.high], INT64 if allowed.integer else FLOAT64)
            words += [np.array([allowed.integer], INT64), ends.view(INT64)]
        return np.concatenate(words)

    def _declined(self, *arguments: Any) -> Any:
        """Try again if converting an argument, or compiling a kernel, could make a difference."""
        words, size, dtype, out, algorithm, *given = arguments
        again = False
        if words is not None or not self._draws:
            with contextlib.suppress(TypeError, ValueError):
                operands = [_as_understood(operand) for operand in given]
                size = tuple(size) if type(size) is list else size
                dtype, algorithm = _canonical(dtype), algorithm and sys.intern(algorithm)
                converted = words, size, dtype, out, algorithm, *operands
                spelled = _canonical(getattr(out, "dtype", None)) if dtype is None else dtype
                again = self.learn(spelled, algorithm, [type(x) is np.ndarray for x in operands])
                again |= any(a is not b for a, b in zip(converted, arguments, strict=True))
        return self.call(*converted) if again else self.serve_generally(*arguments)

    def learn(self, dtype: DType, algorithm: str | None, arrays: list[bool]) -> bool:
        """Whether this is a new kind of call, which the compiled front now knows."""
        has_arrays = any(arrays[0 if self._draws else 1 :])
        key = id(dtype), id(algorithm), has_arrays
        if key in self._entries or key in self._unserved:
            return False
        try:
            asked = None if dtype is None else np.dtype(dtype)
            kernel, cost = self.kernel(asked, algorithm, has_arrays)
        except (TypeError, ValueError):
            if len(self._unserved) >= _MOST_REMEMBERED:
                self._unserved.clear()
            self._unserved[key] = dtype, algorithm
            return False
        may_vary = _bits([letter.isupper() for letter in kernel.kinds])
        result = np.dtype((kernel.formula.dtype if asked is None else asked).char)
        entry = np.zeros(len(Entry), INT64)
        entry[Entry.DTYPE], entry[Entry.ALGORITHM] = key[:2]
        entry[Entry.MAY_VARY] = may_vary
        entry[Entry.MUST_VARY] = (may_vary if self._draws else may_vary & ~1) * has_arrays
        entry[Entry.KERNEL] = kernel.address
        if rule := self.rule(asked, algorithm):
            kinds = Static(rule), Static(kernel.kinds), *fast_call_native.RULE_ARGUMENTS
            entry[Entry.RULE] = loading.address_of(_rule_holds, kinds)
        entry[Entry.RESULT], entry[Entry.BOX] = id(result), Box.NUMPY
        if self._draws and output.is_python_scalar(result, dtype):
            entry[Entry.BOX] = Box.FLOAT if result == FLOAT64 else Box.INT
        entry[Entry.IS_UNBOUNDED] = self.is_unbounded
        entry[Entry.MOST_WITH_GIL] = max(1, _GIL_NANOSECONDS / cost)
        for field, most in (
            (Entry.MOST, threads.LEAST_SHARED_NANOSECONDS / cost),
            (Entry.MOST_ALONE, _UNINTERRUPTED_NANOSECONDS / cost),
        ):
            entry[field] = max(1, min(most, _MOST_COPIED) if may_vary else most)
        address, kept = entry.ctypes.data, (entry, dtype, algorithm, result)
        header = vars(self).setdefault("_header", self._new_header())
        self.call = cpython.builtin(
            loading.address_of(fast_call_native.serve, (int, Words, int)), header
        )
        self.evaluate = functools.partial(self.call, *_NO_OPTIONS)
        if self._entries.setdefault(key, kept) is kept:  # else another thread was quicker
            entry[Entry.NEXT] = header[Header.FIRST_ENTRY]
            header[Header.FIRST_ENTRY] = address
        return True


DECLINED = object()


class _KernelFront(FastCall):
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
    def call(self, *arguments: Any) -> object:
        return DECLINED

    evaluate = call


_shared_front = cached_forever(_KernelFront)


class PlanFastCall(NamedTuple):
    """`front.serve(..., *params)` gives the result, or `DECLINED`."""

    front: FastCall | _NoFront
    params: tuple[float | np.ndarray, ...]
    plan: Plan | None  # keeps its tables alive


NO_FRONT = PlanFastCall(_NoFront(), (), None)


def _as_operand(param: float | ArrayOperand) -> float | np.ndarray:
    if isinstance(param, ArrayOperand):
        return param.array
    return int(param) if isinstance(param, int) else param


_fronts_of_numbers: dict[object, FastCall] = {}  # finding one takes longer than a small call


def front_of(plan: Plan, x: checks.Range | None = None, is_unbounded: bool = False) -> PlanFastCall:
    """For drawing or, given the range of `x`, for evaluating."""
    if plan.finish or len(plan.params) >= MOST_OPERANDS:
        return NO_FRONT
    types = tuple(map(type, plan.params))
    key = plan.formula, types, plan.cost, x, is_unbounded
    if front := _fronts_of_numbers.get(key):
        return PlanFastCall(front, plan.params, plan)
    kernel = plan.kernel(x is None, x=INT64 if x and x.integer else np.dtype(float))
    cost = 2.0 ** math.ceil(math.log2(plan.cost))  # so that plans share fronts
    front = _shared_front(kernel, cost, x, is_unbounded)
    if {*types} <= {int, float}:
        _fronts_of_numbers[key] = front
    return PlanFastCall(front, tuple(map(_as_operand, plan.params)), plan)
