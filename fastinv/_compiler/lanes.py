"""`Lanes`, a SIMD vector with Python's operators, and the basic functions on it.

A *traced formula* is a plain Python function of `Lanes`. It runs at compile time, and computes
nothing: `a + b` appends a vector addition to the function being compiled, and returns a handle to
the future result. So one formula serves every width, gives the same bits at each, and does not
depend on LLVM's auto-vectorizer.

    def softsign(x):
        return where(abs(x) < math.inf, x / (1 + abs(x)), clamp(x, -1, 1))

The *width* is the number of lanes. It may exceed that of the CPU's registers, and LLVM then uses
several. *Single lanes* have width 1, and broadcast against wider ones, as Python numbers do. The
*kind* is the type of one lane, such as `F64`. Kinds are never promoted: a Python number takes the
kind of the other operand, and two `Lanes` must have the same. A *mask* has the kind `BOOL`.

Lanes have no value while the formula runs, so use `where` or `control.py` in place of `if`. The
instructions are written through llvmlite's `IRBuilder`, whose methods are named after those in the
LLVM Language Reference.

A *tile* is the elements that a kernel handles at once, and a *pass* is one loop over them (see
`passes.py`).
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
    """Return the kind of lane that holds an element of this dtype."""
    return {"d": F64, "f": F32}.get(dtype.char) or ir.IntType(8 * dtype.itemsize)


class _Emitter:
    """The state of the function being compiled, which formulas add their instructions to.

    numba compiles under a global lock, so one instance is enough.
    """

    # This is numba's target context, which knows its types and its calling convention.
    context: Any = None
    # This is llvmlite's `IRBuilder`, which appends instructions at its current position.
    builder: Any = None
    # This counts the branches and loops of `control.py` around that position.
    depth = 0
    # This is the loop over a tile that is being emitted, if any. See `passes.py`.
    current_pass: Any = None
    # This is the mask of the case of `control.by_cases` that is being emitted, if any.
    wanted: Any = None


emitter = _Emitter()


@contextmanager
def emitting(context: Any, builder: Any) -> Iterator[None]:
    """Send the instructions of formulas in the body of the `with` statement to this builder."""
    outer = emitter.context, emitter.builder, emitter.current_pass, emitter.wanted
    emitter.context, emitter.builder = context, builder
    emitter.current_pass = emitter.wanted = None
    try:
        yield
    finally:
        emitter.context, emitter.builder, emitter.current_pass, emitter.wanted = outer


def _arithmetic(on_floats: str, on_integers: str, *, swap: bool = False) -> Any:
    """Return an operator method, given the builder's methods for floats and for integers.

    An empty name means that the operator does not apply. `swap` makes the reflected operator.
    """

    def operator(self: Lanes, other: Any) -> Lanes:
        a, b = as_lanes(other, self) if swap else as_lanes(self, other)
        emit = getattr(emitter.builder, on_floats if a.is_float else on_integers)
        return Lanes(emit(a.value, b.value))

    return operator


def _comparison(symbol: str) -> Any:
    """Return a comparison method, which is signed for integers and false for any NaN."""

    def operator(self: Lanes, other: Any) -> Lanes:
        a, b = as_lanes(self, other)
        builder = emitter.builder
        compare = builder.fcmp_ordered if a.is_float else builder.icmp_signed
        return Lanes(compare(symbol, a.value, b.value))

    return operator


class Lanes:
    """A vector of floats, wrapping integers or booleans, whose values exist only at run time.

    These operators differ from Python's:

    - On integers, comparisons are signed, but `>>`, `//` and `%` are unsigned.
    - On floats, `%` is C's `fmod`. Every comparison with NaN is false, even `!=`, so test for NaN
      with `~(x == x)`.
    - `/` and `abs` are for floats only.
    """

    # This makes NumPy leave `numpy_scalar * lanes` to `__rmul__`.
    __array_ufunc__ = None
    # This is set on an argument that numba passed as a uint64. Operators ignore it.
    is_unsigned = False

    def __init__(self, value: Any) -> None:
        self._value, self._pass = value, emitter.current_pass
        # A later pass over the tile calls this to get the value. `each_pass` replaces it.
        self.reload = lambda: self._pass.load_spilled(value)
        self.width: int = value.type.count
        self.kind = value.type.element
        self.is_float = self.kind in (F64, F32)

    @property
    def value(self) -> Any:
        """The LLVM value, loaded from a buffer if an earlier pass over the tile computed it.

        Single lanes need no buffer, because those that cross passes must be the same for the whole
        tile.
        """
        is_usable = self._pass in (None, emitter.current_pass) or self.width == 1
        return self._value if is_usable or isinstance(self._value, ir.Constant) else self.reload()

    def spill_pointer(self) -> Any:
        """Return a pointer to these lanes if an earlier pass computed them, and otherwise None."""
        if self._pass not in (None, emitter.current_pass):
            return self._pass.spill_pointer(self._value)
        return None

    @staticmethod
    def of_scalar(value: Any) -> Lanes:
        """Wrap a scalar LLVM value as a single lane."""
        empty = ir.Constant(ir.VectorType(value.type, 1), ir.Undefined)
        return Lanes(emitter.builder.insert_element(empty, value, I32(0)))

    def scalar(self, lane: int = 0) -> Any:
        """Return one lane as a scalar LLVM value, for direct use with the builder."""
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
        # LLVM has no negation of integers. For floats, `0 - x` would lose the sign of -0.0.
        return Lanes(emitter.builder.fneg(self.value)) if self.is_float else 0 - self

    def __invert__(self) -> Lanes:
        return self ^ (1 if self.kind == BOOL else -1)

    def __abs__(self) -> Lanes:
        return llvm_call("fabs", self)

    def below(self, other: Any) -> Lanes:
        """Return `self < other`, with both read as unsigned integers."""
        a, b = as_lanes(self, other)
        return Lanes(emitter.builder.icmp_unsigned("<", a.value, b.value))

    def view(self, kind: Any) -> Lanes:
        """Reinterpret the bits as another kind of the same size."""
        return self._cast("bitcast", kind)

    def to(self, kind: Any) -> Lanes:
        """Convert to another kind, with integers read as signed and masks as 0 or 1.

        A float is truncated toward zero, and the result is undefined if the integer cannot hold it.
        """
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
        """Convert integers, read as unsigned, to a kind of float."""
        return self._cast("uitofp", kind)

    def widen(self, kind: Any) -> Lanes:
        """Convert to a wider kind of integer, filling the new bits with zeros."""
        return self._cast("zext", kind)

    def high_halves(self) -> Lanes:
        """Return the upper 32 bits of 64-bit lanes."""
        if self.width == 1:
            return (self >> 32).to(I32)
        halves = Lanes(emitter.builder.bitcast(self.value, ir.VectorType(I32, 2 * self.width)))
        first_high = 1 if sys.byteorder == "little" else 0
        return shuffle(halves, halves, range(first_high, halves.width, 2))

    def _cast(self, how: str, kind: Any) -> Lanes:
        return Lanes(getattr(emitter.builder, how)(self.value, ir.VectorType(kind, self.width)))

    def broadcast(self, width: int) -> Lanes:
        """Broadcast a single lane to `width` lanes. Lanes of that width stay as they are."""
        if self.width == width:
            return self
        assert self.width == 1
        return shuffle(self, self, [0] * width)

    def mask_bits(self) -> Lanes:
        """Return one integer whose bit `i` is lane `i` of this mask."""
        packed = emitter.builder.bitcast(self.value, ir.IntType(self.width))
        return Lanes.of_scalar(packed).widen(I64)

    def any(self) -> Lanes:
        """Return a single lane that is set if any lane of this mask is."""
        return self if self.width == 1 else self.mask_bits() != 0


def constant(number: Any, kind: Any = None, width: int = 1) -> Lanes:
    """Return lanes that all hold `number`, or that hold the items of a list.

    The kind defaults to `BOOL`, `I64` or `F64`, by the number's Python type.
    """
    numbers = number if isinstance(number, list) else [number] * width
    if kind is None:
        kind = BOOL if type(numbers[0]) is bool else I64 if isinstance(numbers[0], int) else F64
    convert: Callable[[Any], Any] = int if isinstance(kind, ir.IntType) else float
    return Lanes(ir.Constant(ir.VectorType(kind, len(numbers)), [convert(n) for n in numbers]))


def as_lanes(*operands: Any, width: int = 1) -> list[Lanes]:
    """Return the operands as lanes of one width, which is at least `width`.

    Python numbers take the kind of the first operand that is `Lanes`, so a float beside integer
    lanes is truncated.
    """
    lanes = [x for x in operands if isinstance(x, Lanes)]
    kind = lanes[0].kind if lanes else None
    width = max([width] + [x.width for x in lanes])
    return [
        x.broadcast(width) if isinstance(x, Lanes) else constant(x, kind, width) for x in operands
    ]


def shuffle(a: Lanes, b: Lanes, picks: Sequence[int]) -> Lanes:
    """Return the lanes at the indices `picks` in the concatenation of `a` and `b`."""
    return Lanes(emitter.builder.shuffle_vector(a.value, b.value, constant(list(picks), I32).value))


def declared(name: str, result: Any, *arguments: Any, var_arg: bool = False) -> ir.Function:
    """Declare an external function, as a C prototype does, and return it for `builder.call`.

    It may belong to LLVM, to the C library or to CPython. `result` and `arguments` are LLVM types.
    """
    module = emitter.builder.module
    if name not in module.globals:
        ir.Function(module, ir.FunctionType(result, arguments, var_arg), name)
    return module.globals[name]


def llvm_call(name: str, *operands: Any, flags: Sequence[Any] = ()) -> Lanes:
    """Apply the built-in function `llvm.<name>` to each lane. `flags` are its last arguments."""
    lanes = as_lanes(*operands)
    vector = lanes[0].value.type
    arguments = [*(x.value for x in lanes), *flags]
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    function = declared(full_name, vector, *(argument.type for argument in arguments))
    return Lanes(emitter.builder.call(function, arguments))


def fma(a: Any, b: Any, c: Any) -> Lanes:
    """Return `a * b + c` with a single rounding."""
    return llvm_call("fma", a, b, c)


def fp_barrier(x: Lanes) -> Lanes:
    """Return `x` unchanged, but stop LLVM from rearranging arithmetic across this point.

    A user's `fastmath=True` could otherwise merge their arithmetic with ours, and change a draw's
    bits.
    """
    return llvm_call("arithmetic.fence", x) if x.is_float else x


def sqrt(x: Lanes) -> Lanes:
    return llvm_call("sqrt", x)


def floor(x: Lanes) -> Lanes:
    return llvm_call("floor", x)


def ceil(x: Lanes) -> Lanes:
    return llvm_call("ceil", x)


def funnel_shift(high: Lanes | int, low: Lanes, bits: int) -> Lanes:
    """Shift `high` left by `bits`, and fill the gap with the top bits of `low`."""
    return llvm_call("fshl", high, low, bits)


def rotate_left(x: Lanes, bits: int) -> Lanes:
    return funnel_shift(x, x, bits)


def trailing_zeros(x: Lanes) -> Lanes:
    """Count the zero bits below the lowest set bit. For 0 this is the number of bits."""
    is_undefined_at_zero = BOOL(0)
    return llvm_call("cttz", x, flags=[is_undefined_at_zero])


def where(mask: Any, if_true: Any, if_false: Any) -> Any:
    """Select `if_true` in the lanes where the mask is set, and `if_false` in the others.

    It takes NumPy masks too, so that code such as a law's support is written once for both.
    """
    if not isinstance(mask, Lanes):
        return np.where(mask, if_true, if_false)
    a, b = as_lanes(if_true, if_false, width=mask.width)
    if a.width > 1 or a.is_float:
        return Lanes(emitter.builder.select(mask.broadcast(a.width).value, a.value, b.value))
    # On x86, LLVM turns a loop's selection of one integer into a branch, which a bisection
    # mispredicts half of the time. This hint prevents that, but is dropped from a vector.
    chosen = emitter.builder.select(mask.scalar(), a.scalar(), b.scalar())
    chosen.set_metadata("unpredictable", emitter.builder.module.add_metadata([]))
    return Lanes.of_scalar(chosen)


def minimum(a: Any, b: Any) -> Any:
    """Return the smaller, or `b` if either is NaN."""
    return where(a < b, a, b)


def maximum(a: Any, b: Any) -> Any:
    """Return the larger, or `b` if either is NaN."""
    return where(a > b, a, b)


def clamp(x: Any, low: Any, high: Any) -> Any:
    """Limit `x` to [low, high]. NaN becomes `low`."""
    return minimum(maximum(x, low), high)


def wide_product(a: Lanes, b: Any) -> tuple[Lanes, Lanes]:
    """Return the high and the low word of the 128-bit product of two unsigned words."""
    a, b = as_lanes(a, b)
    if a.width == 1:
        # This uses scalars, since the LLVM of numba 0.62 and 0.63 aborts on Philox in vectors of
        # 128-bit integers.
        builder, wide = emitter.builder, I128
        product = builder.mul(builder.zext(a.scalar(), wide), builder.zext(b.scalar(), wide))
        high, low = (builder.trunc(x, I64) for x in (builder.lshr(product, wide(64)), product))
        return Lanes.of_scalar(high), Lanes.of_scalar(low)
    # Vector units multiply only 32 by 32 bits, so this is long multiplication in base 2**32. No sum
    # overflows, since (2**32 - 1)**2 + (2**32 - 1) < 2**64.
    half = 0xFFFFFFFF  # This mask keeps the low 32 bits.
    low = (a & half) * (b & half)
    middle = (a >> 32) * (b & half) + (low >> 32)
    cross = (a & half) * (b >> 32) + (middle & half)
    return (a >> 32) * (b >> 32) + (middle >> 32) + (cross >> 32), (cross << 32) | (low & half)
