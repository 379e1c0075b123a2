"""The rule for falling back to NumPy, and the NumPy `RandomState` that ours falls back to.

fastinv's methods check their arguments more strictly than NumPy's: they refuse a NaN mean, for
example. A stand-in for NumPy must not, so every drawing method of `RandomState` and of
`LenientGenerator` has this form:

    try:
        return <fastinv's draw>
    except REFUSALS:
        pass
    return self._numpys().<the same call>

`_numpys()` is NumPy's own object on the same stream. A refused call has taken no position, so NumPy
gives its own result or raises its own error. It is called after the `except` block, so that its
error is not chained to ours.

Each method holds these lines itself, because a shared wrapper would add a Python call to every
draw. `laws.py` and `generator.py` generate the methods that only pass their arguments on.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

REFUSALS = (TypeError, ValueError, OverflowError)

# These methods of NumPy's return C longs.
_COUNTS = "binomial geometric hypergeometric logseries multinomial negative_binomial poisson zipf"


def _widened(drawn: Any) -> Any:
    """Return NumPy's int32 results as int64, and anything else as it is."""
    is_numpys = isinstance(drawn, np.ndarray | np.generic)
    return drawn.astype(np.int64) if is_numpys and drawn.dtype == np.int32 else drawn


class Fallback(np.random.RandomState):
    """A `numpy.random.RandomState` whose default integers are int64 on every platform.

    NumPy's are C longs, which have 32 bits on Windows. Widening them keeps a result's dtype the
    same whether fastinv or NumPy drew it.
    """

    def randint(self, low: Any, high: Any = None, size: Any = None, dtype: Any = int) -> Any:  # type: ignore[override]
        drawn = super().randint(low, high, size, np.int64 if dtype is int else dtype)
        return int(drawn) if dtype is int and isinstance(drawn, np.generic) else drawn

    # `choice` and `permutation` widen only indices, since an array's items keep their own dtype.
    def choice(self, a: Any, *arguments: Any) -> Any:  # type: ignore[override]
        drawn = super().choice(a, *arguments)
        return _widened(drawn) if np.ndim(a) == 0 else drawn

    def permutation(self, x: Any) -> Any:  # type: ignore[override]
        drawn = super().permutation(x)
        return _widened(drawn) if isinstance(x, int | np.integer) else drawn


def _widening(method: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, *arguments: _widened(method(self, *arguments))


for _name in _COUNTS.split():
    setattr(Fallback, _name, _widening(getattr(np.random.RandomState, _name)))
