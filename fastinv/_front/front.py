"""A front: the built-in function that serves one law, and learns each kind of call once."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types

from .. import _checks as checks
from .._aliases import DType
from .._compiler import cpython
from .._compiler.bridge import WORDS, Pointer, Static, traced
from .._compiler.control import Variable, counting
from .._compiler.functions import jit_internal
from .._compiler.lanes import Lanes
from .._compiler.linking import c_address, code_address
from .._compiler.memory import Memory
from .._engine import kernels, threads
from .._engine.plan import FLOAT64, INT64
from .._engine.tiles import Varying
from . import call
from .records import MOST_OPERANDS, Argument, Box, Header, Variant

_GIL_NANOSECONDS = 20_000  # shorter calls keep the GIL
_MOST_COPIED = 2**18  # elements of each array operand, which may have to be copied whole
_MOST_VARIANTS = 64
_UNDERSTOOD = (float, int, bool, np.generic)


class Offer(NamedTuple):
    """How a kind of call is served."""

    job: kernels.Kernel
    cost: float  # as for `Plan`
    rule: Any = None  # has `holds(*params)`, a lasting `repr`, and can be pickled
    is_unbounded: bool = False


@traced(types.boolean)
def _holds(spec: Any, given: Memory, count: Lanes) -> Lanes:
    rule, kinds = spec
    operands, result = kernels.unpacked(kinds, given), Variable(True)
    with counting(count) as element:
        values = [x.at(element) if isinstance(x, Varying) else x for x in operands]
        result.set(result.get() & rule.holds(*values))
    return result.get()


@jit_internal
def _rule_holds(spec: Any, given: Pointer, count: int) -> bool:
    return _holds(spec, given, count)


def _bits(flags: Sequence[bool]) -> int:
    return sum(flag << index for index, flag in enumerate(flags))


def _is_lasting(spelling: object) -> bool:
    """Whether later calls are likely to pass the very same object."""
    if isinstance(spelling, np.dtype):
        return spelling.isbuiltin == 1 and spelling is np.dtype(spelling.char)
    return spelling is None or isinstance(spelling, type | str)


def _as_understood(operand: object) -> object:
    """A list, a pandas column or their like as a plain array."""
    if type(operand) is np.ndarray or isinstance(operand, _UNDERSTOOD):
        return operand
    array = checks.unrounded_array("", operand)
    return array if array.dtype.kind in "biuf" else operand


class Front:
    """`serve(words, size, dtype, out, algorithm, *operands)` gives the result.

    What compiled code declines goes to `serve_generally`. A front must live for good, since the
    built-in function only borrows from it.
    """

    def __init__(self, ranges: Sequence[checks.Range], *, draws: bool) -> None:
        assert len(ranges) <= MOST_OPERANDS
        self._ranges, self._draws = ranges, draws
        self._variants: dict[tuple[int, int, bool], tuple[object, ...]] = {}
        self._fallback = self._declined
        self._header = self._new_header()
        self.serve: Callable[..., Any] = self._fallback  # until there is something to compile for

    def offer(self, dtype: DType, algorithm: str | None, has_arrays: bool) -> Offer:
        """May raise, for a call that the general path must handle or refuse."""
        raise NotImplementedError

    def serve_generally(self, *arguments: Any) -> Any:
        raise NotImplementedError

    def _new_header(self) -> np.ndarray:
        words = [np.array([0, id(self._fallback), self._draws], INT64)]
        for allowed in self._ranges:
            ends = np.array([allowed.low, allowed.high], INT64 if allowed.integer else FLOAT64)
            words += [np.array([allowed.integer], INT64), ends.view(INT64)]
        return np.concatenate(words)

    def _declined(self, *arguments: Any) -> Any:
        """Try again if converting a list, or compiling a kernel, could make a difference."""
        words, size, dtype, out, algorithm = arguments[: Argument.OPERANDS]
        given, again = arguments[Argument.OPERANDS :], False
        if words is not None or not self._draws:
            with contextlib.suppress(TypeError, ValueError):
                operands = [_as_understood(operand) for operand in given]
                shape = tuple(size) if type(size) is list else size
                again = shape is not size or any(
                    a is not b for a, b in zip(operands, given, strict=True)
                )
                spelled = getattr(out, "dtype", None) if dtype is None else dtype
                again |= self.learn(spelled, algorithm, [type(x) is np.ndarray for x in operands])
        if again:
            return self.serve(words, shape, dtype, out, algorithm, *operands)
        return self.serve_generally(*arguments)

    def learn(self, dtype: DType, algorithm: str | None, arrays: list[bool]) -> bool:
        """Whether this is a new kind of call, which the compiled front now knows."""
        has_arrays = any(arrays[0 if self._draws else 1 :])
        key = id(dtype), id(algorithm), has_arrays
        is_new = key not in self._variants and len(self._variants) < _MOST_VARIANTS
        if not (is_new and _is_lasting(dtype) and _is_lasting(algorithm)):
            return False
        try:
            offer = self.offer(dtype, algorithm, has_arrays)
        except (TypeError, ValueError):
            self._variants[key] = dtype, algorithm
            return False
        job = offer.job
        may_vary = _bits([letter.isupper() for letter in job.kinds])
        most = threads.LEAST_SHARED_NANOSECONDS / offer.cost
        box = {FLOAT64: Box.FLOAT, INT64: Box.INT}.get(job.dtype, Box.NUMPY)
        result = np.dtype(job.dtype.char)
        variant = np.zeros(len(Variant), INT64)
        variant[Variant.DTYPE], variant[Variant.ALGORITHM] = key[:2]
        variant[Variant.MAY_VARY] = may_vary
        variant[Variant.MUST_VARY] = (may_vary if self._draws else may_vary & ~1) * has_arrays
        variant[Variant.KERNEL] = kernels.address_of(job)
        if offer.rule:
            spec = Static((offer.rule, job.kinds))
            variant[Variant.RULE] = code_address(_rule_holds, (spec, *call.RULE.args[1:]))
        variant[Variant.RESULT] = id(result)
        variant[Variant.BOX] = box if self._draws else Box.NUMPY
        variant[Variant.IS_UNBOUNDED] = offer.is_unbounded
        variant[Variant.MOST_WITH_GIL] = max(1, _GIL_NANOSECONDS / offer.cost)
        variant[Variant.MOST] = max(1, min(most, _MOST_COPIED) if may_vary else most)
        address, kept = variant.ctypes.data, (variant, dtype, algorithm, result)
        self.serve = cpython.builtin(
            c_address(call.serve, types.int64, WORDS, types.int64), self._header
        )
        if self._variants.setdefault(key, kept) is kept:  # else another thread was quicker
            variant[Variant.NEXT] = self._header[Header.FIRST_VARIANT]
            self._header[Header.FIRST_VARIANT] = address
        return True
