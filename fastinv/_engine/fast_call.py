"""The Python side of fast calls, which take a small call to its kernel with no Python between.

Checking arguments and allocating in Python takes many times as long as a draw. So each `FastCall`
has a built-in function, compiled from `fast_call_native`, that does all of it. That function is the
same for every law. What differs is data that is built here: a *header* with the operands' ranges,
and a linked list of *entries*, one for each *kind of call* seen so far. A kind is a `dtype`, an
`algorithm`, and whether any parameter is an array.

`FastCall` has two uses. Each method of `Generator` is one (`_generator/method.py`), and checks the
user's parameters. A `Plan` whose parameters are already checked, as a distribution's are, gets one
from `fast_call_of`.

An *operand* is an input of a kernel, and `kinds` has a letter for each, a capital if it may be an
array (`kernels.py`). The *general path* is the Python code that takes any call and raises the
errors.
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

# These five limits are heuristics, and no result depends on them.
# A shorter call keeps the GIL, as releasing it and copying the state would be much of its time.
_GIL_NANOSECONDS = 20_000
# A fast call cannot be interrupted, so this is about the longest that Ctrl-C has to wait.
_UNINTERRUPTED_NANOSECONDS = 6_000_000
# An array operand may have to be copied whole. This many elements bound each copy at 2 MiB.
_MOST_COPIED = 2**18
# Only so many unsupported kinds of call are remembered, so that bad arguments cannot fill memory.
_MOST_REMEMBERED = 64
# From this many elements on, the general path's Python is a small part of a call.
_LARGE = 2**18
_SCALAR_TYPES = (float, int, bool, np.generic)
_NO_OPTIONS = (None,) * Argument.OPERANDS  # for the arguments of `call` before its operands


@traced(bool)
def _rule_holds(rule: checks.Rule, kinds: str, given: Memory, count: Lanes) -> Lanes:
    """Return whether `rule` holds for each of the `count` elements of the packed operands."""
    operands, result = kernels.unpacked(kinds, given), Variable(True)
    with for_range(count) as element:
        values = [x.at(element) if isinstance(x, Varying) else x for x in operands]
        result.set(result.get() & rule.holds(*values))
    return result.get()


def _bit_mask(flags: Sequence[bool]) -> int:
    return sum(flag << index for index, flag in enumerate(flags))


def _is_large(size: object) -> bool:
    """Tell whether `size` is a plain shape with so many elements that a fast call saves little."""
    lengths = size if type(size) is tuple else (size,)
    return all(type(length) is int for length in lengths) and math.prod(lengths) >= _LARGE


def _canonical(dtype: Any) -> Any:
    """Return a long-lived object that names this dtype, since compiled code compares by identity.

    A type such as `float` is kept as it is, because it decides the type of a single draw. Raise
    TypeError for a dtype that no kernel writes: a non-numeric or byte-swapped one, or one with
    metadata.
    """
    if dtype is None or type(dtype) is str:
        return dtype and sys.intern(dtype)
    if (plain := np.dtype(dtype)).kind not in "biuf" or not plain.isnative or plain.metadata:
        raise TypeError
    is_type = any(dtype is kind for kind in (plain.type, int, float, bool))
    return dtype if is_type else np.dtype(plain.char)


def _as_scalar_or_array(operand: object) -> object:
    """Return a numeric array-like, such as a pandas column, as an array, and all else unchanged."""
    if type(operand) is np.ndarray or isinstance(operand, _SCALAR_TYPES):
        return operand
    array = checks.unrounded_array("", operand)
    return array if array.dtype.kind in "biuf" else operand


class FastCall:
    """A built-in function that checks a call's arguments, runs a kernel and returns the result.

    It has two entry points. They are attributes, not methods, so that they add no Python frame:

    - `call(stream_state, size, dtype, out, algorithm, *operands)` takes only positional arguments.
      `algorithm` is what users call `method`.
    - `evaluate(x, *params)` is `call` with None for the first five, for a kernel that does not
      draw.

    Both are replaced as kernels are learned, so look them up at each use. A call that compiled code
    cannot handle falls back to `general_path`. A subclass defines that, `ranges` and `kernel`.

    An instance must live as long as the process, since the built-in function holds addresses of its
    members without owning references to them.
    """

    is_unbounded = False  # If True, a result at an end of int64 stands for infinity.

    def __init__(self, *, draws: bool) -> None:
        self._draws, self._fallback, self._is_new = draws, self._fall_back, True
        # Both are keyed by kind of call. Their values keep alive the objects whose ids are used.
        self._entries: dict[tuple[int, int, bool], tuple[object, ...]] = {}
        self._unsupported: dict[tuple[int, int, bool], tuple[object, ...]] = {}
        self.call: Callable[..., Any] = self._fallback  # `learn` puts the built-in here.
        self.evaluate = functools.partial(self.call, *_NO_OPTIONS)

    @property
    def ranges(self) -> dict[str, checks.Range]:
        """The allowed range of each operand, by name and in order."""
        raise NotImplementedError

    def kernel(
        self, dtype: np.dtype | None, algorithm: str | None, has_arrays: bool
    ) -> tuple[kernels.Kernel, float]:
        """Return the kernel for this kind of call, and its rough cost an element in nanoseconds.

        Raise TypeError or ValueError to leave all calls of this kind to the general path.
        """
        raise NotImplementedError

    def rule(self, dtype: np.dtype | None, algorithm: str | None) -> checks.Rule | None:
        """Return the condition that the operands must meet together, if there is one."""
        return None

    def general_path(self, *arguments: Any) -> Any:
        """Handle a call that has fallen back, given the arguments of `call`."""
        raise NotImplementedError

    def _new_header(self) -> np.ndarray:
        """Return a header with no entries, laid out as `Header` describes."""
        assert len(self.ranges) <= MOST_OPERANDS
        # These are `FIRST_ENTRY`, `FALLBACK` and `DRAWS`. In CPython, `id` is an address.
        words = [np.array([0, id(self._fallback), self._draws], INT64)]
        for allowed in self.ranges.values():
            ends = np.array([allowed.low, allowed.high], INT64 if allowed.integer else FLOAT64)
            words += [np.array([allowed.integer], INT64), ends.view(INT64)]
        return np.concatenate(words)

    def _fall_back(self, *arguments: Any) -> Any:
        """Handle a call that compiled code could not, or the first call of all.

        The fast call is tried again if an argument could be converted to a form that it reads, or
        if this is a new kind of call. Otherwise the call takes the general path. The retries end
        because converting or learning a second time changes nothing.
        """
        stream_state, size, dtype, out, algorithm, *given = arguments
        should_retry = False
        # A script may make one large call and end, so learning waits for a second call.
        is_deferred, self._is_new = self._is_new and _is_large(size), False
        if not is_deferred and (stream_state is not None or not self._draws):
            with contextlib.suppress(TypeError, ValueError):
                operands = [_as_scalar_or_array(operand) for operand in given]
                size = tuple(size) if type(size) is list else size
                dtype, algorithm = _canonical(dtype), algorithm and sys.intern(algorithm)
                converted = stream_state, size, dtype, out, algorithm, *operands
                result_dtype = _canonical(getattr(out, "dtype", None)) if dtype is None else dtype
                arrays = [type(x) is np.ndarray for x in operands]
                should_retry = self.learn(result_dtype, algorithm, arrays)
                should_retry |= any(a is not b for a, b in zip(converted, arguments, strict=True))
        return self.call(*converted) if should_retry else self.general_path(*arguments)

    def learn(self, dtype: DType, algorithm: str | None, arrays: list[bool]) -> bool:
        """Add an entry for this kind of call, loading or compiling its kernel.

        `dtype` and `algorithm` must be the very objects that calls will pass, and `arrays` tells
        which operands are arrays. Return False if the kind is already known, or has no kernel.
        """
        # When evaluating, operand 0 is `x`, and only the parameters after it count.
        has_arrays = any(arrays[0 if self._draws else 1 :])
        key = id(dtype), id(algorithm), has_arrays
        if key in self._entries or key in self._unsupported:
            return False
        try:
            asked = None if dtype is None else np.dtype(dtype)
            kernel, cost = self.kernel(asked, algorithm, has_arrays)
        except (TypeError, ValueError):
            if len(self._unsupported) >= _MOST_REMEMBERED:
                self._unsupported.clear()
            self._unsupported[key] = dtype, algorithm
            return False
        may_vary = _bit_mask([letter.isupper() for letter in kernel.kinds])
        result = np.dtype((kernel.formula.dtype if asked is None else asked).char)
        entry = np.zeros(len(Entry), INT64)
        entry[Entry.DTYPE], entry[Entry.ALGORITHM] = key[:2]
        entry[Entry.MAY_VARY] = may_vary
        # When evaluating, bit 0 is `x`, which every kernel accepts as a scalar or as an array.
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
        # The entry holds bare addresses, so `kept` keeps their objects alive.
        address, kept = entry.ctypes.data, (entry, dtype, algorithm, result)
        header = vars(self).setdefault("_header", self._new_header())
        # The types are those of `call_from_python`'s `own`, `arguments` and `count`.
        self.call = cpython.builtin(
            loading.address_of(fast_call_native.call_from_python, (int, Words, int)), header
        )
        self.evaluate = functools.partial(self.call, *_NO_OPTIONS)
        if self._entries.setdefault(key, kept) is kept:  # Another thread may have added it first.
            entry[Entry.NEXT] = header[Header.FIRST_ENTRY]
            header[Header.FIRST_ENTRY] = address
        return True


# A plan's fast call returns this to send its caller to the general path.
NEEDS_GENERAL_PATH = object()


class _KernelFastCall(FastCall):
    """The fast call of one fixed kernel, which every plan with that kernel and cost shares.

    `x` is the range of the formula's argument, or None for drawing. The parameters are taken to be
    valid already, so their ranges are as wide as their types.
    """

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

    def general_path(self, *arguments: Any) -> object:
        return NEEDS_GENERAL_PATH


class _NoFastCall:
    """A stand-in for a plan that has no fast call, which sends every call to the general path."""

    def call(self, *arguments: Any) -> object:
        return NEEDS_GENERAL_PATH

    evaluate = call


_shared_fast_call = cached_forever(_KernelFastCall)


class PlanFastCall(NamedTuple):
    """A plan's fast call, and the parameters to pass to it.

    Draw with `fast_call.call(stream_state, size, dtype, out, None, *params)`, or evaluate with
    `fast_call.evaluate(x, *params)`. If the result is `NEEDS_GENERAL_PATH`, then no position has
    been taken, and the caller must use the general path. Callers spell this out, since a method
    here would add a Python frame to every single draw.
    """

    fast_call: FastCall | _NoFastCall
    params: tuple[float | np.ndarray, ...]
    plan: Plan | None  # This keeps alive the tables whose addresses are among `params`.


NO_FAST_CALL = PlanFastCall(_NoFastCall(), params=(), plan=None)


def _as_operand(param: float | ArrayOperand) -> float | np.ndarray:
    """Return a plan's parameter as a fast call reads it: a bare array, or a plain float or int."""
    if isinstance(param, ArrayOperand):
        return param.array
    return int(param) if isinstance(param, int) else param


# This caches the fast calls of plans whose parameters are all plain numbers, because working out a
# plan's kernel takes longer than a small call does.
_scalar_fast_calls: dict[object, FastCall] = {}


def fast_call_of(
    plan: Plan, x: checks.Range | None = None, is_unbounded: bool = False
) -> PlanFastCall:
    """Return the plan's fast call: for drawing or, given the range of `x`, for evaluating.

    With `is_unbounded`, a result at an end of int64 stands for infinity, and makes the call fall
    back. A plan with a `finish` step, or with too many parameters, always falls back.
    """
    if plan.finish or len(plan.params) >= MOST_OPERANDS:
        return NO_FAST_CALL
    types = tuple(map(type, plan.params))
    key = plan.formula, types, plan.cost, x, is_unbounded
    if fast_call := _scalar_fast_calls.get(key):
        return PlanFastCall(fast_call, plan.params, plan)
    kernel = plan.kernel(draws=x is None, x=INT64 if x and x.integer else np.dtype(float))
    cost = 2.0 ** math.ceil(math.log2(plan.cost))  # Rounding lets plans share a fast call.
    fast_call = _shared_fast_call(kernel, cost, x, is_unbounded)
    if {*types} <= {int, float}:
        _scalar_fast_calls[key] = fast_call
    return PlanFastCall(fast_call, tuple(map(_as_operand, plan.params)), plan)
