"""Draw from and evaluate a distribution inside `@njit`, by the formulas that Python runs.

This registers `rng.draw` and `rng.fill`, then `ppf` and `isf`, and then `cdf`, `sf` and the
densities. Each has a resolver (see `calling.py`) that takes the law from the distribution's numba
type, and chooses between an inlined function for one number and a linked one for an array.
Parameter values are read at run time, from `dist._params`.

A *law* is a distribution's mathematics with no parameter values, and a `Formula` is one use of it,
such as `Quantile`. `@traced` functions run at compile time and emit instructions on `Lanes` (see
`_compiler/lanes.py`). `@jit_inlined` and `@jit_linked` (`functions.py`) compile a function into the
user's code, and only the second may allocate. `data_pointer` gives a bare pointer to an array's
data, and `keep_alive` stops numba from freeing the array before that line. `fp_barrier` stops a
user's `fastmath` from changing a result.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import types

from .._checks import NOT_NAN
from .._compiler.errors import raise_if
from .._compiler.functions import Static, traced
from .._compiler.lanes import F64, Lanes, as_lanes, constant, floor, fp_barrier, where
from .._compiler.passes import TILE
from .._engine import kernels
from .._engine.formula import Formula
from .._engine.law import Inversion, Law, LogDensity, Quantile, Tails, ToFloat32
from .._generator.generator import Generator
from .._laws.base.distribution import Distribution
from .._laws.discrete_laws import CompiledCategoryLaw
from .._math.simd.elementary import exp
from .arguments import NUMBER, as_real, data_pointer, dtype_of, keep_alive, require, within
from .building import as_count
from .calling import Call, RuntimeArg, compiled_method
from .distribution_types import DistributionType
from .functions import jit_inlined, jit_linked
from .generator_type import GeneratorType


def _inversion_of(dist: RuntimeArg) -> Inversion:
    """Return the formula that draws from this distribution by inverse transform."""
    require("dist", dist, DistributionType, "a univariate distribution with scalar parameters")
    return Inversion(dist.typ.type_spec.law)


def _result(formula: Static, *rest: types.Type) -> np.dtype:
    """Return the dtype of the formula's results, as a traced function's result type."""
    return formula.value.dtype


_next_one = traced(_result)(kernels.next_one)
_fill_next = traced()(kernels.fill_next)


@jit_inlined
def _draw(formula: Formula, rng: GeneratorType, dist: DistributionType) -> float:
    return _next_one(formula, data_pointer(rng._stream_state), dist._params)


@compiled_method(GeneratorType, Generator.draw)
def _resolve_draw(rng: RuntimeArg, dist: RuntimeArg) -> Call:
    return _draw, Static(_inversion_of(dist)), rng, dist


@jit_linked
def _fill(formula: Formula, rng: GeneratorType, dist: DistributionType, out: np.ndarray) -> Any:
    """Fill a C-contiguous array with the next draws."""
    _fill_next(formula, data_pointer(rng._stream_state), dist._params, data_pointer(out), out.size)
    return out


@jit_linked
def _fill_strided(
    formula: Formula, rng: GeneratorType, dist: DistributionType, out: np.ndarray
) -> Any:
    """Fill an array of any layout with the next draws in C order, `TILE` at a time."""
    tile, flat = np.empty(TILE, out.dtype), out.flat
    for start in range(0, out.size, TILE):
        count = min(TILE, out.size - start)
        _fill_next(
            formula, data_pointer(rng._stream_state), dist._params, data_pointer(tile), count
        )
        for i in range(count):
            flat[start + i] = tile[i]
    return out


@compiled_method(GeneratorType, Generator.fill)
def _resolve_fill(rng: RuntimeArg, dist: RuntimeArg, out: RuntimeArg) -> Call:
    require("out", out, types.Array, "an array")
    inversion = _inversion_of(dist)
    is_narrow = out.typ.dtype == types.float32 and not inversion.law.integer
    formula = ToFloat32(inversion) if is_narrow else inversion
    if out.typ.dtype != numba.from_dtype(formula.dtype) or not out.typ.mutable:
        raise TypeError(f"out must be a writable array of {formula.dtype}, got {out.typ}")
    return _fill if out.typ.layout == "C" else _fill_strided, Static(formula), rng, dist, out


_Params = tuple[Lanes, ...]
_evaluate = traced()(kernels.evaluate)
_check = traced()(lambda formula, u: formula.refuse_unless_probability(as_real(u)))


@traced(lambda formula, *_: formula.value.dtype)
def _one_quantile(formula: Quantile, u: Lanes, params: _Params) -> Lanes:
    return fp_barrier(formula.single(as_real(u), *params))


@jit_inlined
def _quantile(formula: Quantile, dist: DistributionType, u: float) -> float:
    return _one_quantile(formula, u, dist._params)


@jit_linked
def _quantiles(formula: Quantile, dist: DistributionType, u: np.ndarray) -> np.ndarray:
    """Return the quantile at each element of `u`, by the kernel, from a contiguous float64 copy."""
    # The checks come before the allocations, which an error would leak.
    for value in u.flat:
        _check(formula, value)
    inputs, out = np.empty(u.shape), np.empty(u.shape, dtype_of(formula))
    for index, value in enumerate(u.flat):
        data_pointer(inputs)[index] = value
    _evaluate(formula, data_pointer(inputs), dist._params, data_pointer(out), out.size)
    keep_alive(inputs)
    return out


def _resolve_quantile(from_above: bool, dist: RuntimeArg, **given: RuntimeArg) -> Call:
    """Resolve `ppf`, or `isf` if `from_above`. `given` has the one argument, under its name."""
    ((name, u),) = given.items()
    require(name, u, NUMBER | types.Array, "a number or an array")
    function = _quantiles if isinstance(u.typ, types.Array) else _quantile
    return function, Static(Quantile(dist.typ.type_spec.law, from_above)), dist, u


@dataclass(frozen=True)
class _PointMethod:
    """A method that evaluates the distribution at a point x: a tail probability or a density."""

    name: str
    is_tail: bool = False  # It gives P(X <= x), or P(X > x) if `is_upper`.
    is_upper: bool = False
    is_log: bool = False
    is_mass: bool = False  # It is for distributions with atoms.
    counterpart: str = ""  # An error suggests this method for the other kind of distribution.


_POINT_METHODS = (
    _PointMethod("cdf", is_tail=True),
    _PointMethod("sf", is_tail=True, is_upper=True),
    _PointMethod("pdf", counterpart="pmf"),
    _PointMethod("logpdf", is_log=True, counterpart="logpmf"),
    _PointMethod("pmf", is_mass=True, counterpart="pdf"),
    _PointMethod("logpmf", is_log=True, is_mass=True, counterpart="logpdf"),
)


def _density(method: _PointMethod, law: Law, x: Lanes, log_total: Lanes, params: _Params) -> Lanes:
    """Return the density or mass at the single lane `x`, or its logarithm.

    `log_total` is the logarithm of the law's normalizing constant. A law on the integers has no
    mass at a fraction, or beyond int64.
    """
    is_log, point = method.is_log, as_count(x) if law.integer else as_real(x)
    if isinstance(law, CompiledCategoryLaw):
        found = law.mass(point, is_log, *params)
    else:
        if not law.integer:
            # `point` is there only to make the ends lanes of its kind.
            low, high, _ = as_lanes(*law.support(*params), point)
            message = f"{method.name} is not defined for a constant, which is an atom; use cdf"
            raise_if(low == high, message, error=TypeError)
        found = LogDensity(law).exact(point, *params) - log_total
        found = found if is_log else exp(found)
    if law.integer and (x.is_float or x.is_unsigned):
        # A uint64 from 2**63 up reads as negative, since comparisons are signed.
        is_count = (floor(x) == x) & (abs(x) < 2.0**63) if x.is_float else x >= 0
        return where(is_count, found, -math.inf if is_log else 0.0)
    return found


@traced(float)
def _log_total(method: _PointMethod, law: Law, params: _Params) -> Lanes:
    """Return the logarithm of a density's normalizing constant, which serves for every `x`."""
    return constant(0.0) if method.is_tail else law.log_total(*params)


@traced(float)
def _one_value(
    method: _PointMethod, law: Law, x: Lanes, log_total: Lanes, params: _Params
) -> Lanes:
    """Return the method's value at `x`, and raise `ValueError` if `x` is NaN."""
    real = within("x", x, NOT_NAN)
    if not method.is_tail:
        return fp_barrier(_density(method, law, x, log_total, params))
    point = as_count(x) if law.integer else real.to(F64)
    wants_upper = constant(int(method.is_upper))
    return fp_barrier(Tails(law).exact(point, wants_upper, *params))


@jit_inlined
def _value(method: _PointMethod, law: Law, dist: DistributionType, x: float) -> float:
    return _one_value(method, law, x, _log_total(method, law, dist._params), dist._params)


@jit_linked
def _values(method: _PointMethod, law: Law, dist: DistributionType, x: np.ndarray) -> np.ndarray:
    log_total, out = _log_total(method, law, dist._params), np.empty(x.shape)
    for index, value in enumerate(x.flat):
        data_pointer(out)[index] = _one_value(method, law, value, log_total, dist._params)
    return out


def _resolve_value(method: _PointMethod, dist: RuntimeArg, x: Any) -> Call:
    """Resolve one of `_POINT_METHODS`, if the distribution has it in compiled form."""
    type_spec = dist.typ.type_spec
    require("x", x, NUMBER | types.Array, "a number or an array")
    if not (type_spec.has_cdf if method.is_tail else type_spec.has_density):
        raise TypeError(f"a {type_spec.label} works this out in Python, so call it there")
    has_atoms = type_spec.law.integer or isinstance(type_spec.law, CompiledCategoryLaw)
    if not method.is_tail and method.is_mass != has_atoms:
        raise TypeError(f"it is not defined for a {type_spec.label}; use {method.counterpart}")
    function = _values if isinstance(x.typ, types.Array) else _value
    return function, Static(method), Static(type_spec.law), dist, x


@compiled_method(DistributionType, Distribution.sample)
def _refuse_sample(dist: RuntimeArg, **given: Any) -> Call:
    raise TypeError("it works only in Python, so use rng.draw(dist) or rng.fill(dist, out) here")


for _python in (Distribution.ppf, Distribution.isf):
    compiled_method(DistributionType, _python)(
        partial(_resolve_quantile, _python is Distribution.isf)
    )
for _method in _POINT_METHODS:
    _python = getattr(Distribution, _method.name)
    compiled_method(DistributionType, _python)(partial(_resolve_value, _method))
