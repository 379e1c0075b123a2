"""The methods that compiled code can call. They run the formulas that Python's run."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic, overload_attribute, overload_method

from .._engine import kernels
from .._engine.law import Inversion, Quantile, ToFloat32
from .._generator import methods
from .._generator.integers import Integers
from .._simd.bridge import Pointer, call, traced
from .._simd.compiler import OWN_OPTIONS
from .._simd.control import refuse
from .._simd.lanes import F64, I64, Lanes, align, floor, sealed
from .._simd.memory import Memory
from .._simd.passes import TILE
from .._stream import state
from .objects import GENERATOR, STATE, DistributionType, GeneratorType

# Inlined, and without reference counting, a draw is a few instructions in the caller's loop.
_HOT = OWN_OPTIONS | {"forceinline": True, "_nrt": False}
_PYTHON_ONLY = ("size", "dtype")  # kept so that positions mean what they do in Python


@intrinsic
def _data(typing_context: Any, array: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return Pointer(types.int64 if array.dtype == types.uint64 else array.dtype)(array), codegen


@intrinsic
def _generator(typing_context: Any, words: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, STATE, values[0])
        return cgutils.make_anonymous_struct(builder, values)

    return GENERATOR(STATE), codegen


def _real(value: Lanes) -> Lanes:
    return value.unsigned_to(F64) if value.is_unsigned else value.to(F64)


def _whole(name: str, value: Lanes) -> Lanes:
    if value.is_float:
        is_whole = (floor(value) == value) & (abs(value) < 2.0**63)
        refuse(~is_whole, f"{name} must be an integer that an int64 holds", value)
    elif value.is_unsigned:
        refuse(value < 0, f"{name} must be an integer that an int64 holds", _real(value))
    return value.to(I64)


def _method(implementation: Callable[..., Any]) -> None:
    """Make this a method of generators, whose arguments must be real numbers."""
    signature = inspect.signature(implementation)

    @functools.wraps(implementation)
    def choose(rng: Any, *given: Any, **named: Any) -> Any:
        for name, argument in signature.bind(rng, *given, **named).arguments.items():
            if name == "rng" or not isinstance(argument, types.Type):
                continue
            allowed: Any = types.Omitted
            if name not in _PYTHON_ONLY:
                allowed |= types.Integer | types.Float | types.Boolean
            if signature.parameters[name].default is None:
                allowed |= types.NoneType
            if not isinstance(argument, allowed):
                wanted = "None, as a call gives one draw" if name in _PYTHON_ONLY else "a number"
                raise TypingError(f"inside @njit, {name} must be {wanted}, got {argument}")
        return implementation

    overload_method(GeneratorType, implementation.__name__, jit_options=_HOT)(choose)


def _drawer(method: methods.Method) -> Any:
    """A checked draw from the state's words and a tuple of parameters."""

    @traced(lambda *_: method.plan().formula.result)
    def draw(words: Memory, given: Any) -> Lanes:
        params, family = [], method.family
        for name, value, allowed in zip(method.names, given, family._ranges.values(), strict=True):
            params.append(_whole(name, value) if allowed.integer else _real(value))
            refuse(~allowed.contains(params[-1]), f"{name} must be {allowed.text}", params[-1])
        if family._rule:
            refuse(~family._rule.holds(*params), family._rule.text, *params)
        return kernels.draw_single.inline(method.plan().formula, words, params)

    return draw


_random = _drawer(methods.RANDOM)
_uniform = _drawer(methods.UNIFORM)
_exponential = _drawer(methods.EXPONENTIAL)
_weibull = _drawer(methods.WEIBULL)
_triangular = _drawer(methods.TRIANGULAR)
_normal = _drawer(methods.NORMAL)
_lognormal = _drawer(methods.LOGNORMAL)
_poisson = _drawer(methods.POISSON)
_binomial = _drawer(methods.BINOMIAL)


@_method
def random(rng: Any) -> float:
    return _random(_data(rng._words), ())


@_method
def uniform(rng: Any, low: float = 0.0, high: float = 1.0) -> float:
    return _uniform(_data(rng._words), (low, high))


@_method
def exponential(rng: Any, scale: float = 1.0) -> float:
    return _exponential(_data(rng._words), (scale,))


@_method
def weibull(rng: Any, a: float) -> float:
    return _weibull(_data(rng._words), (a, 1.0))


@_method
def triangular(rng: Any, left: float, mode: float, right: float) -> float:
    return _triangular(_data(rng._words), (left, mode, right))


@_method
def normal(rng: Any, loc: float = 0.0, scale: float = 1.0) -> float:
    return _normal(_data(rng._words), (loc, scale))


@_method
def standard_normal(rng: Any) -> float:
    return _normal(_data(rng._words), (0.0, 1.0))


@_method
def lognormal(rng: Any, mean: float = 0.0, sigma: float = 1.0) -> float:
    return _lognormal(_data(rng._words), (mean, sigma))


@_method
def poisson(rng: Any, lam: float = 1.0) -> int:
    return _poisson(_data(rng._words), (lam,))


@_method
def binomial(rng: Any, n: int, p: float) -> int:
    return _binomial(_data(rng._words), (n, p))


@traced(types.int64)
def _integers(words: Memory, first: Lanes, second: Lanes | None, endpoint: Lanes) -> Lanes:
    low, high = (align(0)[0], first) if second is None else (first, second)
    low, high, included = _whole("low", low), _whole("high", high), endpoint.to(F64) != 0
    empty = (low > high) | ((low == high) & ~included)
    refuse(empty, "low must be less than high, or equal to it with endpoint=True", low, high)
    return kernels.draw_single.inline(Integers(), words, (low, high, included.to(I64)))


@_method
def integers(
    rng: Any,
    low: int,
    high: int | None = None,
    size: None = None,
    dtype: None = None,
    endpoint: bool = False,
) -> int:
    return _integers(_data(rng._words), low, high, endpoint)


@traced()
def _start_substream(words: Memory, i: Lanes, child: Memory) -> None:
    i = _whole("i", i)
    refuse(i < 0, "i must be from 0 to 2**63 - 1", i)
    state.start_substream.inline(words, i, child)


@overload_method(GeneratorType, "substream", strict=False)
def _substream(rng: Any, i: Any) -> Any:
    def substream(rng: Any, i: int) -> Any:
        child = np.empty(state.SIZE, np.uint64)
        _start_substream(_data(rng._words), i, _data(child))
        return _generator(child)

    return substream if isinstance(i, types.Integer) else None


@overload_attribute(GeneratorType, "position", strict=False)
def _position(rng: Any) -> Any:
    return lambda rng: rng._words[state.POSITION]


@overload_method(GeneratorType, "draw", strict=False, jit_options=_HOT)
def _draw(rng: Any, dist: Any) -> Any:
    if not isinstance(dist, DistributionType):
        return None
    formula = Inversion(dist.law)
    one = traced(formula.result)(
        lambda words, params: kernels.draw_single.inline(formula, words, params)
    )
    return lambda rng, dist: one(_data(rng._words), dist._params)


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
        call(kernels.fill, formula, words, params, target, count)

    def directly(rng: Any, dist: Any, out: Any) -> Any:
        run(_data(rng._words), dist._params, _data(out), out.size)
        return out

    def through_a_tile(rng: Any, dist: Any, out: Any) -> Any:
        tile, flat = np.empty(TILE, out.dtype), out.flat
        for start in range(0, out.size, TILE):
            count = min(TILE, out.size - start)
            run(_data(rng._words), dist._params, _data(tile), count)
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
        call(kernels.evaluate, formula, inputs, params, target, count)

    def on_an_array(dist: Any, u: Any) -> Any:
        inputs, out = np.empty(u.shape), np.empty(u.shape, dtype)
        inputs[...] = u
        run(_data(inputs), dist._params, _data(out), out.size)
        _keep(inputs)
        return out

    return on_an_array


@intrinsic
def _keep(typing_context: Any, array: Any) -> Any:
    """A use of an array, which stops numba from freeing it while only its pointer is in use."""
    return types.none(array), lambda context, *_: context.get_dummy_value()
