"""Operations on lanes that AVX-512 has instructions for, and their equivalents elsewhere.

LLVM does not find these instructions by itself, so they are called by name. Other CPUs, and lanes
narrower than a register, take ordinary steps that give the same bits.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). `split_loop` is a hint for loop fission (see `passes.py`).
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from .lanes import F64, I8, I32, I64, Lanes, constant, declared, emitter, shuffle
from .memory import Memory, concatenated
from .passes import split_loop
from .platform import has_avx512

_REGISTER = 8  # the doubles in one register
TABLE_LENGTH = 2 * _REGISTER  # the doubles that one permutation chooses from
# These last arguments of an instruction select every lane, and the current rounding mode.
_UNMASKED = I8(-1), I32(4)
_FROM_1_TO_2 = I32(4)  # This makes `getmant` drop the sign, and return a value in [1, 2).
_EXPONENT_BIAS = 1023


def is_usable(x: Lanes) -> bool:
    """Tell whether the target has AVX-512, and `x` fills whole registers."""
    return x.width % _REGISTER == 0 and has_avx512(emitter.context.codegen().magic_tuple())


def _by_registers(name: str, x: Lanes, arguments: Callable[[Any], Sequence[Any]]) -> Lanes:
    """Apply an instruction to each register of `x`. `arguments` gives its operands for one."""
    results = []
    for first in range(0, x.width, _REGISTER):
        given = arguments(shuffle(x, x, range(first, first + _REGISTER)).value)
        types = ir.VectorType(F64, _REGISTER), *(value.type for value in given)
        instruction = declared(f"llvm.x86.avx512.{name}.pd.512", *types)
        results.append(Lanes(emitter.builder.call(instruction, given)))
    return concatenated(results)


def exponent_and_mantissa(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return floats `e` and `m` with `x = m * 2**e` and `1 <= m < 2`.

    `x` must be positive, finite and not subnormal. Otherwise the results depend on the CPU.
    """
    if is_usable(x):
        return (
            _by_registers("mask.getexp", x, lambda v: (v, v, *_UNMASKED)),
            _by_registers("mask.getmant", x, lambda v: (v, _FROM_1_TO_2, v, *_UNMASKED)),
        )
    bits = x.view(I64)
    # Putting the integer in the mantissa of 2^52 converts it, as AVX2 has no instruction to.
    shifted = ((bits >> 52) | (_EXPONENT_BIAS + 52) << 52).view(F64)
    mantissa = ((bits & (2**52 - 1)) | _EXPONENT_BIAS << 52).view(F64)
    return shifted - (2.0**52 + _EXPONENT_BIAS), mantissa


def permuted(table: Lanes, index: Lanes) -> Lanes:
    """Return `table[index % 16]`, for 16 lanes of doubles. `is_usable(index)` must hold."""
    low, high = (shuffle(table, table, range(i, i + _REGISTER)).value for i in (0, _REGISTER))
    return _by_registers("vpermi2var", index, lambda v: (low, v, high))


def look_up_pair(index: Lanes, table: Sequence[tuple[float, float]]) -> list[Lanes]:
    """Return both numbers of `table[index]`, for a constant table of 16 pairs.

    Only the low 32 bits of the int64 `index` are read, and they must be under 16. On AVX-512 each
    column of the table stays in two registers, and one permutation reads it.
    """
    if is_usable(index):
        return [permuted(constant(list(column)), index) for column in zip(*table, strict=True)]
    pairs = Memory.of_constants("pairs", [number for pair in table for number in pair])
    # The split puts the indices in memory well before the loads need them one by one.
    return pairs.gather_rows(split_loop(index + index), 2, low_halves=True)
