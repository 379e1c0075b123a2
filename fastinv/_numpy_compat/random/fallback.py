"""NumPy's own `RandomState`, for the calls that fastinv's methods refuse.

Its integers are C longs, which have 32 bits on Windows. They are widened here, so that a result's
dtype does not depend on which of the two served the call.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

_COUNTS = "binomial geometric hypergeometric logseries multinomial negative_binomial poisson zipf"


def _widened(drawn: Any) -> Any:
    is_numpys = isinstance(drawn, np.ndarray | np.generic)
    return drawn.astype(np.int64) if is_numpys and drawn.dtype == np.int32 else drawn


class Fallback(np.random.RandomState):
    """A `numpy.random.RandomState` whose default integers are int64 on every platform."""

    def randint(self, low: Any, high: Any = None, size: Any = None, dtype: Any = int) -> Any:  # type: ignore[override]
        drawn = super().randint(low, high, size, np.int64 if dtype is int else dtype)
        return int(drawn) if dtype is int and isinstance(drawn, np.generic) else drawn

    # The items of an array keep their own dtype in these two.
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
