"""The generator of `fastinv.random.default_rng`, which has NumPy's leniency and scalar types."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._aliases import DType, Out, Size
from ..._generator.generator import Generator
from .laws import REFUSALS, SHARED

_TAKE_A_DTYPE = ("random", "standard_exponential", "standard_gamma", "standard_normal")


def _by_numpy(rng: Generator, name: str, refusal: Exception, *args: Any, **kwargs: Any) -> Any:
    try:
        return getattr(np.random.Generator(rng.bit_generator), name)(*args, **kwargs)
    except TypeError as error:
        if "unexpected keyword" in str(error):  # one of ours, so our error says more
            raise refusal from None
        raise


def _lenient(name: str) -> Callable[..., Any]:
    strict, gives_float = getattr(Generator, name), name in _TAKE_A_DTYPE

    @functools.wraps(strict)
    def method(self: Generator, *args: Any, **kwargs: Any) -> Any:
        try:
            drawn = strict(self, *args, **kwargs)
        except REFUSALS as error:
            refusal = error
        else:
            return float(drawn) if gives_float and isinstance(drawn, np.generic) else drawn
        return _by_numpy(self, name, refusal, *args, **kwargs)

    return method


_choice = _lenient("choice")


class LenientGenerator(Generator):
    """A `fastinv.Generator` that leaves what it would refuse to NumPy, on the same stream."""

    __slots__ = ()

    @functools.wraps(Generator.integers)
    def integers(
        self,
        low: Any,
        high: Any = None,
        size: Size = None,
        dtype: DType = np.int64,
        endpoint: bool = False,
        *,
        out: Out = None,
    ) -> Any:
        if out is not None:
            chosen = None if dtype is np.int64 else dtype
            return Generator.integers(self, low, high, size, chosen, endpoint, out=out)
        try:
            if dtype is np.int64 or np.dtype(dtype).kind in "biu":
                drawn = Generator.integers(self, low, high, size, dtype, endpoint)
                return bool(drawn) if dtype is bool and type(drawn) is np.bool_ else drawn
        except REFUSALS:
            pass
        numpys: Any = np.random.Generator(self.bit_generator)
        return numpys.integers(low, high, size, dtype, endpoint)

    @functools.wraps(Generator.choice)
    def choice(self, a: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(a, list | tuple):
            a = np.asarray(a)
        drawn = _choice(self, a, *args, **kwargs)
        if type(drawn) in (int, float) and type(a) is not int and (items := np.asarray(a)).ndim:
            return items.dtype.type(drawn)
        return drawn


for _name in [*SHARED, "multivariate_hypergeometric", "permuted"]:
    setattr(LenientGenerator, _name, _lenient(_name))
