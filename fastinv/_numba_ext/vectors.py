"""`dirichlet`, `multinomial` and `multivariate_hypergeometric` inside `@njit`.

These are the resolvers (see `calling.py`). The compiled functions are apart, in `vector_draws.py`,
so that the multivariate laws are imported only when a program uses one.
"""

from typing import Any

from numba import types
from numba.np.numpy_support import as_dtype

from .._checks import one_of
from .._generator.vectors import VectorMethods
from .._lazy import LazyModule
from .arguments import NUMBER, SEQUENCE, as_shape, require, require_none
from .calling import Call, RuntimeArg, compiled_method, type_of
from .generator_type import GeneratorType

compiled_draws = LazyModule("_numba_ext.vector_draws")
splitting = LazyModule("_laws.multivariate.splitting")
python_draws = LazyModule("_generator.vector_draws")


def _require_vector(name: str, argument: RuntimeArg, rest: dict[str, Any]) -> None:
    """Raise `TypeError` unless the argument is a vector, and `rest` has no `dtype` or `out`."""
    require(name, argument, SEQUENCE | types.ListType, "an array, a list or a tuple")
    if getattr(type_of(argument), "ndim", 1) != 1:
        raise TypeError(f"{name} must be one-dimensional, got {type_of(argument)}")
    require_none(dtype=rest["dtype"], out=rest["out"])


@compiled_method(GeneratorType, VectorMethods.dirichlet)
def resolve_dirichlet(
    rng: RuntimeArg, alpha: RuntimeArg, size: RuntimeArg | None, **rest: Any
) -> Call:
    _require_vector("alpha", alpha, rest)
    return compiled_draws.dirichlet_rows, rng, alpha, as_shape(size)


@compiled_method(GeneratorType, VectorMethods.multinomial)
def resolve_multinomial(
    rng: RuntimeArg, n: RuntimeArg, pvals: RuntimeArg, size: RuntimeArg | None, **rest: Any
) -> Call:
    require("n", n, NUMBER, "a number")
    _require_vector("pvals", pvals, rest)
    # This is how far the sum of probabilities of this dtype may exceed 1.
    tolerance = splitting.tolerance_for(as_dtype(pvals.typ.dtype))
    return compiled_draws.multinomial_rows, rng, n, pvals, tolerance, as_shape(size)


@compiled_method(GeneratorType, VectorMethods.multivariate_hypergeometric)
def _resolve_multivariate_hypergeometric(
    rng: RuntimeArg, colors: RuntimeArg, nsample: RuntimeArg, size: RuntimeArg | None, **rest: Any
) -> Call:
    require("nsample", nsample, NUMBER, "a number")
    _require_vector("colors", colors, rest)
    one_of("method", rest["method"], python_draws.HYPERGEOMETRIC_METHODS)
    return compiled_draws.multivariate_hypergeometric_rows, rng, colors, nsample, as_shape(size)
