"""`draw` and `fill` in compiled code, by the formulas that Python runs."""

from typing import Any

import numba
import numpy as np
from numba import types

from .._compiler.functions import Static, traced
from .._compiler.passes import TILE
from .._engine import kernels
from .._engine.formula import Formula
from .._engine.law import Inversion, ToFloat32
from .._generator.generator import Generator
from .arguments import require
from .arrays import data_of
from .calling import Call, Given, compiled_method
from .distribution_types import DistributionType
from .functions import jit_inlined, jit_linked
from .objects import GeneratorType


def _inversion_of(dist: Given) -> Inversion:
    require("dist", dist, DistributionType, "a univariate distribution with scalar parameters")
    return Inversion(dist.typ.outline.law)


def _result(formula: Static, *rest: types.Type) -> np.dtype:
    return formula.value.dtype


_next_one = traced(_result)(kernels.next_one)
_fill_next = traced()(kernels.fill_next)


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
