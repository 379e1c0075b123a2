"""The functions of `fastinv.random`, such as `normal` and `seed`, inside `@njit`.

Each is a generator's method, applied to the calling thread's stream (see `thread_streams.py`). So
each reuses that method's resolver (see `calling.py`), with a placeholder for the generator.
`_on_thread_stream` then wraps the resulting call in a function that supplies the real one.

`@jit_inlined` and `@jit_linked` (`functions.py`) compile a function into the user's code, and only
the second may allocate. A `Static` is an argument that is fixed at compile time. `patch` is the
module behind `fastinv.patch()`, which makes `numpy.random` draw from fastinv.
"""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from .._compiler.functions import Function, Static
from .._generator.generator import Generator
from .._numpy_compat import patch
from .._numpy_compat.random.functions import FUNCTIONS
from .._numpy_compat.random.laws import LAWS
from . import items, methods, shuffles, vectors
from .arguments import require
from .calling import Call, RuntimeArg, compiled_function
from .functions import jit_inlined, jit_linked
from .lenient import LENIENT
from .thread_streams import seed_thread, thread_generator

# This is the placeholder for the generator. It is never lowered, so its index is not used.
_THREAD_RNG = RuntimeArg(index=-1, typ=LENIENT)
# `rand` and `randn` take `*args`, but a resolver needs named parameters, so they get this many. The
# number is arbitrary.
_MOST_AXES = 16


@intrinsic
def _apply(typing_context: Any, function: Any, arguments: Any) -> Any:
    """Call a compiled function, which is passed as a `Static`, with a tuple of arguments."""
    callee = function.value._numba_type_
    inner = callee.get_call_type(typing_context, tuple(arguments), {})

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, packed = values
        given = cgutils.unpack_tuple(builder, packed, len(arguments))
        return context.get_function(callee, inner)(builder, given)

    return inner.return_type(function, arguments), codegen


@jit_inlined
def _inlined(function: Function, before: tuple[Any, ...], after: tuple[Any, ...]) -> Any:
    """Call a `@jit_inlined` function with the thread's generator between its other arguments."""
    return _apply(function, (*before, thread_generator(), *after))


@jit_linked
def _linked(function: Function, before: tuple[Any, ...], after: tuple[Any, ...]) -> Any:
    """Call a `@jit_linked` function with the thread's generator between its other arguments."""
    return _apply(function, (*before, thread_generator(), *after))


def _on_thread_stream(resolve: Callable[..., Call], /, **arguments: Any) -> Call:
    """Resolve a function's call by the resolver of a generator's method."""
    function, *given = resolve(_THREAD_RNG, **arguments)
    index = [argument is _THREAD_RNG for argument in given].index(True)
    caller = _inlined if function.borrows else _linked  # Only `@jit_inlined` functions borrow.
    return caller, Static(function), tuple(given[:index]), tuple(given[index + 1 :])


def _resolver_of(name: str) -> Callable[..., Call]:
    """Return the resolver of the method of `Generator` that has this name."""
    return partial(methods.resolve, getattr(Generator, name))


def _of_lengths(name: str, rng: RuntimeArg, **lengths: RuntimeArg | None) -> Call:
    """Resolve `rand` or `randn` as the method `name`, with the given lengths as its size."""
    return _resolver_of(name)(rng, size=tuple(filter(None, lengths.values())) or None)


def _randint(rng: RuntimeArg, low: Any, high: Any, size: Any, dtype: Any) -> Call:
    """Resolve `randint` as `integers`, with the result type that numba's `randint` has.

    For two integer bounds and no dtype, that is as wide as the wider bound. It is signed if either
    bound is, or if the result is an array.
    """
    if dtype is int:
        kinds, dtype = [getattr(bound, "typ", None) for bound in (low, high)], None
        if all(isinstance(kind, types.Integer) for kind in kinds):
            width, is_signed = max(k.bitwidth for k in kinds), any(k.signed for k in kinds)  # type: ignore[union-attr]
            is_signed |= size is not None
            dtype = as_dtype(types.Integer.from_bitwidth(width, is_signed))
    return _resolver_of("integers")(rng, low=low, high=high, size=size, dtype=dtype)


def _seed(seed: RuntimeArg) -> Call:
    require("seed", seed, types.Integer, "an integer")
    return seed_thread, seed, Static(patch.is_applied())


# A generator's methods have these arguments, which NumPy's functions lack.
_NO_DTYPE_OR_OUT: dict[str, Any] = {"dtype": None, "out": None}
_RESOLVERS: dict[str, Callable[..., Call]] = {
    **{name: _resolver_of(name) for name in LAWS},
    "choice": partial(items.resolve_choice, axis=0, **_NO_DTYPE_OR_OUT),
    "dirichlet": partial(vectors.resolve_dirichlet, **_NO_DTYPE_OR_OUT),
    "multinomial": partial(vectors.resolve_multinomial, **_NO_DTYPE_OR_OUT),
    "permutation": partial(shuffles.resolve_permutation, axis=0),
    "randint": _randint,
    **{name: _resolver_of("random") for name in ("random_sample", "ranf", "sample")},
    "shuffle": partial(shuffles.resolve_shuffle, axis=0),
}
for _name, _resolve in _RESOLVERS.items():
    compiled_function(FUNCTIONS[_name])(partial(_on_thread_stream, _resolve))

_LENGTHS = inspect.Signature(
    [
        inspect.Parameter(f"d{axis}", inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None)
        for axis in range(_MOST_AXES)
    ]
)
for _name, _same in (("rand", "random"), ("randn", "standard_normal")):
    _resolve = partial(_of_lengths, _same)
    compiled_function(FUNCTIONS[_name], signature=_LENGTHS)(partial(_on_thread_stream, _resolve))
compiled_function(FUNCTIONS["seed"])(_seed)
