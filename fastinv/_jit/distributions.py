"""Substreams, `draw`, `fill` and `ppf` in compiled code, by the formulas that Python runs."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic, overload_attribute, overload_method

from .._engine import kernels
from .._engine.law import Inversion, Quantile, ToFloat32
from .._simd.arrays import data_of, keep_alive
from .._simd.bridge import traced
from .._simd.compiler import INLINED, OWN_OPTIONS
from .._simd.control import refuse
from .._simd.lanes import F64, Lanes, sealed
from .._simd.memory import Memory
from .._simd.passes import TILE
from .._stream import state
from .arguments import as_whole
from .objects import GENERATOR, STATE, DistributionType, GeneratorType


@intrinsic
def _generator(typing_context: Any, words: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, STATE, values[0])
        return cgutils.make_anonymous_struct(builder, values)

    return GENERATOR(STATE), codegen


@traced()
def _start_substream(words: Memory, i: Lanes, child: Memory) -> None:
    i = as_whole("i", i)
    refuse(i < 0, "i must be from 0 to 2**63 - 1", i)
    state.start_substream.inline(words, i, child)


@overload_method(GeneratorType, "substream", strict=False)
def _substream(rng: Any, i: Any) -> Any:
    def substream(rng: Any, i: int) -> Any:
        child = np.empty(state.SIZE, np.uint64)
        _start_substream(data_of(rng._words), i, data_of(child))
        return _generator(child)

    return substream if isinstance(i, types.Integer) else None


@overload_attribute(GeneratorType, "position", strict=False)
def _position(rng: Any) -> Any:
    return lambda rng: rng._words[state.POSITION]


@overload_method(GeneratorType, "draw", strict=False, jit_options=INLINED)
def _draw(rng: Any, dist: Any) -> Any:
    if not isinstance(dist, DistributionType):
        return None
    formula = Inversion(dist.law)
    one = traced(formula.result)(lambda words, params: kernels.next_one(formula, words, params))
    return lambda rng, dist: one(data_of(rng._words), dist._params)


@overload_method(GeneratorType, "fill", strict=False, jit_options=OWN_OPTIONS)
def _fill(rng: Any, dist: Any, out: Any) -> Any:
    if not isinstance(dist, DistributionType) or not isinstance(out, types.Array):
        return None
    formula: Any = Inversion(dist.law)
    if out.dtype == types.float32 and not dist.law.integer:
        formula = ToFloat32(formula)
    if out.dtype != formula.result or not out.mutable:
        raise TypingError(f"out must be a writable array of {formula.result}, got {out}")

    @traced()
    def run(words: Memory, params: Any, target: Memory, count: Lanes) -> None:
        kernels.fill_next(formula, words, params, target, count)

    def directly(rng: Any, dist: Any, out: Any) -> Any:
        run(data_of(rng._words), dist._params, data_of(out), out.size)
        return out

    def through_a_tile(rng: Any, dist: Any, out: Any) -> Any:
        tile, flat = np.empty(TILE, out.dtype), out.flat
        for start in range(0, out.size, TILE):
            count = min(TILE, out.size - start)
            run(data_of(rng._words), dist._params, data_of(tile), count)
            for i in range(count):
                flat[start + i] = tile[i]
        return out

    return directly if out.layout == "C" else through_a_tile


@overload_method(DistributionType, "ppf", strict=False, jit_options=OWN_OPTIONS)
def _ppf(dist: Any, u: Any) -> Any:
    formula = Quantile(dist.law)
    if isinstance(u, types.Float | types.Integer):
        one = traced(formula.result)(lambda u, params: sealed(formula.single(u.to(F64), *params)))
        return lambda dist, u: one(u, dist._params)
    if not isinstance(u, types.Array):
        return None
    dtype = formula.result

    @traced()
    def run(inputs: Memory, params: Any, target: Memory, count: Lanes) -> None:
        kernels.evaluate(formula, inputs, params, target, count)

    def on_an_array(dist: Any, u: Any) -> Any:
        inputs, out = np.empty(u.shape), np.empty(u.shape, dtype)
        inputs[...] = u
        run(data_of(inputs), dist._params, data_of(out), out.size)
        keep_alive(inputs)
        return out

    return on_an_array
