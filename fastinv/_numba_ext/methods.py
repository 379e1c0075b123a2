"""The methods of `Generator` that draw from a family, such as `gamma`, inside `@njit`.

No method is written out here. Each Python method is one call of a `Method` object, and if the state
is None, that call draws nothing and returns the object and its arguments. `resolve` uses this at
compile time, so compiled code has Python's signatures, defaults and ranges, and a new method needs
no code here. The package's docstring follows one call through.

In the compiled functions, `formula` and `limits` are compile-time objects, and `given` has the
parameters as the user passed them.

A *stand-in* represents an argument at compile time (see `calling.py`). `@traced` functions emit
instructions on `Lanes` (see `_compiler/lanes.py`). `@jit_inlined` and `@jit_linked`
(`functions.py`) compile a function into the user's code, and only the second may allocate.
`LENIENT` is the type of `fastinv.random`'s generator, which checks less.
"""

from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._compiler.functions import Static, traced
from .._compiler.lanes import Lanes
from .._compiler.memory import Memory
from .._engine import kernels
from .._engine.formula import Formula
from .._generator.closed_forms import ClosedFormMethods
from .._generator.continuous import ContinuousMethods
from .._generator.counts import CountMethods
from .._generator.generator import Generator
from .._generator.integers import INTEGERS
from .._generator.method import Method
from .._generator.raw import RAW_WORDS
from .arguments import NUMBER, Limits, as_shape, data_pointer, dtype_of, require, require_none
from .calling import Call, RuntimeArg, compiled_method
from .functions import jit_inlined, jit_linked
from .generator_type import GeneratorType
from .lenient import LENIENT, as_in_numba

_Params = tuple[Lanes, ...]


@traced(lambda formula, *_: formula.value.dtype)
def _next_one(formula: Formula, limits: Limits, stream_state: Memory, given: _Params) -> Lanes:
    """Check the parameters, and return the stream's next draw."""
    return kernels.next_one(formula, stream_state, limits.checked(given))


@traced()
def _check(limits: Limits, given: _Params) -> None:
    limits.checked(given)


@traced()
def _fill(
    formula: Formula,
    limits: Limits,
    stream_state: Memory,
    given: _Params,
    out: Memory,
    count: Lanes,
) -> None:
    """Check the parameters, and have the kernel write the next `count` draws to `out`."""
    kernels.fill_next(formula, stream_state, limits.checked(given), out, count)


@jit_inlined
def _draw_one(
    formula: Formula, limits: Limits, rng: GeneratorType, given: tuple[float, ...]
) -> float:
    return _next_one(formula, limits, data_pointer(rng._stream_state), given)


@jit_linked
def _draw_array(
    formula: Formula,
    limits: Limits,
    rng: GeneratorType,
    given: tuple[float, ...],
    shape: tuple[int, ...],
) -> np.ndarray:
    """Return a new array of this shape with the next draws."""
    # The check comes before the allocation, which an error would leak.
    _check(limits, given)
    out = np.empty(shape, dtype_of(formula))
    _fill(formula, limits, data_pointer(rng._stream_state), given, data_pointer(out), out.size)
    return out


def resolve(python: Callable[..., Any], rng: RuntimeArg, **arguments: object) -> Call:
    """Return the call that does what the method `python` does with these stand-in arguments."""
    return _call_for(rng, *python(SimpleNamespace(_stream_state=None), **arguments))


def _call_for(
    rng: RuntimeArg, method: Method, size: Any, dtype: Any, out: Any, algorithm: Any, *params: Any
) -> Call:
    """Return the call that draws by a `Method`, given the arguments that `Generator` passes it.

    `algorithm` is the user's argument `method`, and `params` are in the order of `method.ranges`.
    """
    require_none(out=out)
    if isinstance(dtype, RuntimeArg):
        raise TypeError(f"dtype must be a type such as np.float32, got {dtype.typ}")
    for name, param in zip(method.ranges, params, strict=True):
        require(name, param, NUMBER, "a number")
    dtype = None if dtype is None else np.dtype(dtype)
    formula = Static(method.plan(dtype, algorithm).formula)
    strict = Limits(method.ranges, method.rule(dtype, algorithm), wraps=method is INTEGERS)
    limits = Static(as_in_numba(method, strict) if rng.typ == LENIENT else strict)
    if size is None:
        return _draw_one, formula, limits, rng, params
    return _draw_array, formula, limits, rng, params, as_shape(size)


for _mixin in (ClosedFormMethods, ContinuousMethods, CountMethods):
    for _name, _python in vars(_mixin).items():
        if not _name.startswith("_"):
            compiled_method(GeneratorType, _python)(partial(resolve, _python))


@compiled_method(GeneratorType, Generator.random_raw)
def _resolve_raw(rng: RuntimeArg, size: RuntimeArg | None, out: RuntimeArg | None) -> Call:
    return _call_for(rng, RAW_WORDS, size, dtype=None, out=out, algorithm=None)
