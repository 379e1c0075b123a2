"""The generator of `fastinv.random.default_rng`, which behaves as NumPy's does.

It takes every argument that NumPy's takes, by the rule in `fallback.py`, and returns NumPy's scalar
types. `integers` and `choice` are written out because they convert their results.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._aliases import DType, Out, Size
from ..._generator.generator import Generator
from .fallback import REFUSALS
from .laws import SHARED

# fastinv adds these keywords to NumPy's methods, except where NumPy has them already.
_ADDED_KEYWORDS = {"dtype", "method", "out"}
_NUMPY_ALSO_TAKES = {
    "multivariate_hypergeometric": {"method"},
    "multivariate_normal": {"method"},
    "permuted": {"out"},
    "random": {"dtype", "out"},
    "standard_exponential": {"dtype", "method", "out"},
    "standard_gamma": {"dtype", "out"},
    "standard_normal": {"dtype", "out"},
}


def _lenient(name: str) -> Callable[..., Any]:
    """Return `Generator`'s method of this name, with the fallback to NumPy."""
    strict, numpys_keywords = getattr(Generator, name), _NUMPY_ALSO_TAKES.get(name, set())
    ours_alone = _ADDED_KEYWORDS - numpys_keywords
    gives_float = "dtype" in numpys_keywords  # NumPy's scalar is a Python float even for float32.

    @functools.wraps(strict)
    def method(self: "LenientGenerator", *args: Any, **kwargs: Any) -> Any:
        try:
            drawn = strict(self, *args, **kwargs)
            return float(drawn) if gives_float and isinstance(drawn, np.generic) else drawn
        except REFUSALS:
            if not ours_alone.isdisjoint(kwargs):  # NumPy could only complain of the keyword.
                raise
        return getattr(self._numpys(), name)(*args, **kwargs)

    return method


_choice = _lenient("choice")


class LenientGenerator(Generator):
    """A `fastinv.Generator` that leaves what it would refuse to NumPy, on the same stream."""

    __slots__ = ()

    def _numpys(self) -> Any:
        """Return NumPy's own generator on this stream."""
        return np.random.Generator(self.bit_generator)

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
        """Draw as NumPy's does. `functools.wraps` shows `Generator`'s docstring instead."""
        if out is not None:  # NumPy has no `out`, and the default dtype must give way to out's.
            chosen = None if dtype is np.int64 else dtype
            return Generator.integers(self, low, high, size, chosen, endpoint, out=out)
        try:
            if dtype is np.int64 or np.dtype(dtype).kind in "biu":
                drawn = Generator.integers(self, low, high, size, dtype, endpoint)
                return bool(drawn) if dtype is bool and type(drawn) is np.bool_ else drawn
        except REFUSALS:
            pass
        return self._numpys().integers(low, high, size, dtype, endpoint)

    @functools.wraps(Generator.choice)
    def choice(self, a: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(a, list | tuple):
            a = np.asarray(a)
        drawn = _choice(self, a, *args, **kwargs)
        # NumPy returns an index as a Python int, but an array's item as a NumPy scalar.
        if type(drawn) in (int, float) and type(a) is not int and (items := np.asarray(a)).ndim:
            return items.dtype.type(drawn)
        return drawn


for _name in [*SHARED, "multivariate_hypergeometric", "permuted"]:
    setattr(LenientGenerator, _name, _lenient(_name))
