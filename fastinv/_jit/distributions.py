"""Substreams, `draw`, `fill` and `ppf` in compiled code, by the formulas that Python runs."""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload_attribute

from .._checks import INT64_MAX, Range
from .._compiler.errors import refusal
from .._compiler.functions import Static, traced
from .._compiler.lanes import Lanes, sealed
from .._compiler.passes import TILE
from .._core.distribution import Distribution
from .._engine import kernels
from .._engine.formula import Formula
from .._engine.law import Inversion, Quantile, ToFloat32
from .._generator.generator import Generator
from .._stream import state
from .arguments import as_real, dtype_of, require, within
from .arrays import data_of, keep_alive
from .calling import Call, Given, compiled_method
from .functions import jit_inlined, jit_linked
from .objects import GENERATOR, STATE, DistributionType, GeneratorType

_INDEX = Range(0, INT64_MAX, "from 0 to 2**63 - 1", integer=True)
_refuse_u = refusal("u must be between 0 and 1")
_Params = tuple[Lanes, ...]


@intrinsic
def _generator(typing_context: Any, words: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, STATE, values[0])
        return cgutils.make_anonymous_struct(builder, [*values, cgutils.voidptr_t(None)])

    return GENERATOR(STATE), codegen


_checked_index = traced(int)(lambda i: within("i", i, _INDEX))


@jit_linked
def _substream(rng: GeneratorType, i: int) -> GeneratorType:
    index, child = _checked_index(i), np.empty(state.SIZE, np.uint64)
    state.start_substream(data_of(rng._words), index, data_of(child))
    return _generator(child)


@compiled_method(GeneratorType, Generator.substream)
def _resolve_substream(rng: Given, i: Given) -> Call:
    require("i", i, types.Integer, "an integer")
    return _substream, rng, i


@overload_attribute(GeneratorType, "position", strict=False)
def _position(rng: Any) -> Any:
    return lambda rng: rng._words[state.POSITION]


def _inversion_of(dist: Given) -> Inversion:
    require("dist", dist, DistributionType, "a univariate distribution")
    return Inversion(dist.typ.law)


def _result(formula: Static, *rest: types.Type) -> np.dtype:
    return formula.value.dtype


_next_one = traced(_result)(kernels.next_one)
_fill_next = traced()(kernels.fill_next)
_evaluate = traced()(kernels.evaluate)


@jit_inlined
def _draw(formula: Formula, rng: GeneratorType, dist: DistributionType) -> float:
    return _next_one(formula, data_of(rng._words), dist._params)


@compiled_method(GeneratorType, Generator.draw)
def _resolve_draw(rng: Given, dist: Given) -> Call:
    return _draw, Static(_inversion_of(dist)), rng, dist


@jit_linked
def _fill(formula: Formula, rng: GeneratorType, dist: DistributionType, out: np.ndarray) -> Any:
    _fill_next(formula, data_of(rng._words), dist._params, data_of(out), out.size)
    return out


@jit_linked
def _fill_strided(
    formula: Formula, rng: GeneratorType, dist: DistributionType, out: np.ndarray
) -> Any:
    tile, flat = np.empty(TILE, out.dtype), out.flat
    for start in range(0, out.size, TILE):
        count = min(TILE, out.size - start)
        _fill_next(formula, data_of(rng._words), dist._params, data_of(tile), count)
        for i in range(count):
            flat[start + i] = tile[i]
    return out


@compiled_method(GeneratorType, Generator.fill)
def _resolve_fill(rng: Given, dist: Given, out: Given) -> Call:
    require("out", out, types.Array, "an array")
    inversion = _inversion_of(dist)
    is_narrow = out.typ.dtype == types.float32 and not inversion.law.integer
    formula = ToFloat32(inversion) if is_narrow else inversion
    if out.typ.dtype != numba.from_dtype(formula.dtype) or not out.typ.mutable:
        raise TypeError(f"out must be a writable array of {formula.dtype}, got {out.typ}")
    return _fill if out.typ.layout == "C" else _fill_strided, Static(formula), rng, dist, out


@traced(_result)
def _evaluate_one(formula: Formula, u: Lanes, params: _Params) -> Lanes:
    return sealed(formula.single(as_real(u), *params))


@jit_inlined
def _quantile(formula: Formula, dist: DistributionType, u: float) -> float:
    return _evaluate_one(formula, u, dist._params)


@jit_linked
def _quantiles(formula: Formula, dist: DistributionType, u: np.ndarray) -> np.ndarray:
    for value in u.flat:  # before there are arrays, which an error would leak
        _refuse_u(not 0 <= value <= 1, value)
    inputs, out = np.empty(u.shape), np.empty(u.shape, dtype_of(formula))
    for index, value in enumerate(u.flat):
        data_of(inputs)[index] = value
    _evaluate(formula, data_of(inputs), dist._params, data_of(out), out.size)
    keep_alive(inputs)
    return out


@compiled_method(DistributionType, Distribution.ppf)
def _resolve_ppf(dist: Given, u: Given) -> Call:
    require("u", u, types.Float | types.Integer | types.Array, "a number or an array")
    function = _quantiles if isinstance(u.typ, types.Array) else _quantile
    return function, Static(Quantile(dist.typ.law)), dist, u
