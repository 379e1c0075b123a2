"""Lanes: an LLVM vector with Python's operators.

A formula is a plain Python function of `Lanes`. It runs once, while numba lowers a kernel, and
each operator emits one vector instruction. So the same text serves any width, gives the same bits
at each, and does not depend on the auto-vectorizer. Width 1 broadcasts against wider lanes.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir

F64, F32 = ir.DoubleType(), ir.FloatType()
I128, I64, I32, I8, BOOL = map(ir.IntType, (128, 64, 32, 8, 1))


def kind_of(dtype: np.dtype) -> Any:
    return {"d": F64, "f": F32}.get(dtype.char) or ir.IntType(8 * dtype.itemsize)


class _Emitter:
    """Where instructions go. numba lowers under a global lock, so one of these is enough."""

    context: Any = None
    builder: Any = None
    depth = 0  # of branches and loops
    current_pass: Any = None


emitter = _Emitter()


@contextmanager
def emitting(context: Any, builder: Any) -> Iterator[None]:
    outer = emitter.context, emitter.builder, emitter.current_pass
    emitter.context, emitter.builder, emitter.current_pass = context, builder, None
    try:
        yield
    finally:
        emitter.context, emitter.builder, emitter.current_pass = outer


def _arithmetic(on_floats: str, on_integers: str, *, swap: bool = False) -> Any:
    def operator(self: Lanes, other: Any) -> Lanes:
        a, b = align(other, self) if swap else align(self, other)
        emit = getattr(emitter.builder, on_floats if a.is_float else on_integers)
        return Lanes(emit(a.value, b.value))

    return operator


def _comparison(symbol: str) -> Any:
    def operator(self: Lanes, other: Any) -> Lanes:
        a, b = align(self, other)
        builder = emitter.builder
        compare = builder.fcmp_ordered if a.is_float else builder.icmp_signed
        return Lanes(compare(symbol, a.value, b.value))

    return operator


class Lanes:
    """Floats, wrapping integers or masks. `>>` shifts zeros in; comparisons are signed."""

    __array_ufunc__ = None  # so that `numpy_scalar * lanes` comes here
    is_unsigned = False  # as an argument from numba; operators take no notice

    def __init__(self, value: Any) -> None:
        self._value, self._pass = value, emitter.current_pass
        self.reload = lambda: self._pass.load_spilled(value)
        self.width: int = value.type.count
        self.kind = value.type.element
        self.is_float = self.kind in (F64, F32)

    @property
    def value(self) -> Any:
        """The LLVM value. Single lanes within a pass are the same for the whole tile."""
        in_reach = self._pass in (None, emitter.current_pass) or self.width == 1
        return self._value if in_reach or isinstance(self._value, ir.Constant) else self.reload()

    def spill_pointer(self) -> Any:
        """A pointer to these lanes, if an earlier pass computed them."""
        if self._pass not in (None, emitter.current_pass):
            return self._pass.spill_pointer(self._value)
        return None

    @staticmethod
    def of_scalar(value: Any) -> Lanes:
        empty = ir.Constant(ir.VectorType(value.type, 1), ir.Undefined)
        return Lanes(emitter.builder.insert_element(empty, value, I32(0)))

    def scalar(self, lane: int = 0) -> Any:
        return emitter.builder.extract_element(self.value, I32(lane))

    __add__ = __radd__ = _arithmetic("fadd", "add")
    __mul__ = __rmul__ = _arithmetic("fmul", "mul")
    __sub__ = _arithmetic("fsub", "sub")
    __rsub__ = _arithmetic("fsub", "sub", swap=True)
    __truediv__ = _arithmetic("fdiv", "")
    __rtruediv__ = _arithmetic("fdiv", "", swap=True)
    __floordiv__ = _arithmetic("", "udiv")
    __mod__ = _arithmetic("frem", "urem")
    __and__ = __rand__ = _arithmetic("", "and_")
    __or__ = __ror__ = _arithmetic("", "or_")
    __xor__ = __rxor__ = _arithmetic("", "xor")
    __lshift__ = _arithmetic("", "shl")
    __rlshift__ = _arithmetic("", "shl", swap=True)
    __rshift__ = _arithmetic("", "lshr")
    __rrshift__ = _arithmetic("", "lshr", swap=True)
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")
    __eq__, __ne__ = _comparison("=="), _comparison("!=")

    def __bool__(self) -> bool:
        raise TypeError(
            "lanes have no value while a kernel is compiled; use where() or where_rare()"
        )

    def __neg__(self) -> Lanes:
        return Lanes(emitter.builder.fneg(self.value)) if self.is_float else 0 - self

    def __invert__(self) -> Lanes:
        return self ^ (1 if self.kind == BOOL else -1)

    def __abs__(self) -> Lanes:
        return llvm_call("fabs", self)

    def below(self, other: Any) -> Lanes:
        """Unsigned `<`."""
        a, b = align(self, other)
        return Lanes(emitter.builder.icmp_unsigned("<", a.value, b.value))

    def view(self, kind: Any) -> Lanes:
        """The same bits as another kind."""
        return self._cast("bitcast", kind)

    def to(self, kind: Any) -> Lanes:
        """The same number as another kind. A float must fit the integer, and is truncated."""
        if kind == self.kind:
            return self
        if self.is_float:
            return self._cast({F64: "fpext", F32: "fptrunc"}.get(kind, "fptosi"), kind)
        if not isinstance(kind, ir.IntType):
            return self._cast("uitofp" if self.kind == BOOL else "sitofp", kind)
        if kind.width < self.kind.width:
            return self._cast("trunc", kind)
        return self.widen(kind) if self.kind == BOOL else self._cast("sext", kind)

    def unsigned_to(self, kind: Any) -> Lanes:
        return self._cast("uitofp", kind)

    def widen(self, kind: Any) -> Lanes:
        """Extend with zeros."""
        return self._cast("zext", kind)

    def high_halves(self) -> Lanes:
        """The upper 32 bits of 64-bit lanes."""
        if self.width == 1:
            return (self >> 32).to(I32)
        halves = Lanes(emitter.builder.bitcast(self.value, ir.VectorType(I32, 2 * self.width)))
        return shuffle(halves, halves, range(sys.byteorder == "little", halves.width, 2))

    def _cast(self, how: str, kind: Any) -> Lanes:
        return Lanes(getattr(emitter.builder, how)(self.value, ir.VectorType(kind, self.width)))

    def spread(self, width: int) -> Lanes:
        if self.width == width:
            return self
        assert self.width == 1
        return shuffle(self, self, [0] * width)

    def mask_bits(self) -> Lanes:
        """One integer whose bit `i` is lane `i` of this mask."""
        packed = emitter.builder.bitcast(self.value, ir.IntType(self.width))
        return Lanes.of_scalar(packed).widen(I64)

    def any(self) -> Lanes:
        return self if self.width == 1 else self.mask_bits() != 0


def constant(number: Any, kind: Any = None, width: int = 1) -> Lanes:
    """A number, or a list with one number a lane."""
    numbers = number if isinstance(number, list) else [number] * width
    if kind is None:
        kind = BOOL if type(numbers[0]) is bool else I64 if isinstance(numbers[0], int) else F64
    convert: Callable[[Any], Any] = int if isinstance(kind, ir.IntType) else float
    return Lanes(ir.Constant(ir.VectorType(kind, len(numbers)), [convert(n) for n in numbers]))


def align(*operands: Any, width: int = 1) -> list[Lanes]:
    """Bring lanes and Python numbers to one kind and one width."""
    lanes = [x for x in operands if isinstance(x, Lanes)]
    kind = lanes[0].kind if lanes else None
    width = max([width] + [x.width for x in lanes])
    return [x.spread(width) if isinstance(x, Lanes) else constant(x, kind, width) for x in operands]


def shuffle(a: Lanes, b: Lanes, picks: Sequence[int]) -> Lanes:
    """Lanes picked from `a` followed by `b`."""
    return Lanes(emitter.builder.shuffle_vector(a.value, b.value, constant(list(picks), I32).value))


def declared(name: str, result: Any, *arguments: Any, var_arg: bool = False) -> ir.Function:
    """A function of LLVM's, of the C library or of CPython."""
    module = emitter.builder.module
    if name not in module.globals:
        ir.Function(module, ir.FunctionType(result, arguments, var_arg), name)
    return module.globals[name]


def llvm_call(name: str, *operands: Any, flags: Sequence[Any] = ()) -> Lanes:
    lanes = align(*operands)
    vector = lanes[0].value.type
    arguments = [*(x.value for x in lanes), *flags]
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    function = declared(full_name, vector, *(argument.type for argument in arguments))
    return Lanes(emitter.builder.call(function, arguments))


def fma(a: Any, b: Any, c: Any) -> Lanes:
    return llvm_call("fma", a, b, c)


def fp_barrier(x: Lanes) -> Lanes:
    """`x`, which a caller's `fastmath` cannot merge with the steps that made it."""
    return llvm_call("arithmetic.fence", x) if x.is_float else x


def sqrt(x: Lanes) -> Lanes:
    return llvm_call("sqrt", x)


def floor(x: Lanes) -> Lanes:
    return llvm_call("floor", x)


def ceil(x: Lanes) -> Lanes:
    return llvm_call("ceil", x)


def rotate_left(x: Lanes, bits: int) -> Lanes:
    return llvm_call("fshl", x, x, bits)


def trailing_zeros(x: Lanes) -> Lanes:
    return llvm_call("cttz", x, flags=[BOOL(0)])


def where(mask: Any, if_true: Any, if_false: Any) -> Any:
    """Select by lane. Takes NumPy masks too, so that a support is written once for both."""
    if not isinstance(mask, Lanes):
        return np.where(mask, if_true, if_false)
    a, b = align(if_true, if_false, width=mask.width)
    return Lanes(emitter.builder.select(mask.spread(a.width).value, a.value, b.value))


def minimum(a: Any, b: Any) -> Any:
    """The smaller; `b` if either is NaN."""
    return where(a < b, a, b)


def maximum(a: Any, b: Any) -> Any:
    """The larger; `b` if either is NaN."""
    return where(a > b, a, b)


def clamp(x: Any, low: Any, high: Any) -> Any:
    return minimum(maximum(x, low), high)


def wide_product(a: Lanes, b: Any) -> tuple[Lanes, Lanes]:
    """The high and low words of an unsigned 64 by 64 bit product."""
    a, b = align(a, b)
    if a.width == 1:
        # In scalars: the LLVM of numba 0.62 and 0.63 aborts on Philox in vectors of 128-bit words.
        builder, wide = emitter.builder, I128
        product = builder.mul(builder.zext(a.scalar(), wide), builder.zext(b.scalar(), wide))
        high, low = (builder.trunc(x, I64) for x in (builder.lshr(product, wide(64)), product))
        return Lanes.of_scalar(high), Lanes.of_scalar(low)
    # Vector units multiply 32 by 32 bits only.
    half = 0xFFFFFFFF
    low = (a & half) * (b & half)
    middle = (a >> 32) * (b & half) + (low >> 32)
    cross = (a & half) * (b >> 32) + (middle & half)
    return (a >> 32) * (b >> 32) + (middle >> 32) + (cross >> 32), (cross << 32) | (low & half)
