"""A replacement for `numpy.random`, with the same names, arguments, result types and errors.

Write ``from fastinv import random`` and use ``random.`` where a program has ``np.random.``. The
distributions are the same, but the values for a seed differ from NumPy's.

The functions draw from one global stream, both from Python and inside ``@njit``. After ``seed(n)``
it is the stream of ``fastinv.default_rng(n)``. A call that `fastinv.Generator` would refuse, such
as one with a NaN or a fractional count, is passed to NumPy's own algorithm on the same stream,
which returns its result or raises its error.

`RandomState` and `default_rng` give streams of their own. ``Generator``, ``SeedSequence`` and the
bit generators are NumPy's own classes.

`fastinv.patch` puts these functions in `numpy.random` itself, so that libraries use them too. For
new code, prefer `fastinv.default_rng`. See :doc:`/unchanged-programs` for threads, child processes
and the differences from NumPy.

>>> from fastinv import random
>>> random.seed(1)
>>> random.rand(3).round(3)
array([0.273, 0.797, 0.203])
>>> random.randint(1, 7, size=5)
array([2, 5, 2, 5, 5])
"""

from types import SimpleNamespace as _Namespace
from typing import TYPE_CHECKING

import numpy.random as _numpys

from ._numpy_compat.random.docstrings import describe_methods as _describe_methods
from ._numpy_compat.random.functions import FUNCTIONS as _FUNCTIONS
from ._numpy_compat.random.functions import find_bit_generator as __getattr__  # noqa: F401
from ._numpy_compat.random.global_state import GLOBAL as _GLOBAL
from ._numpy_compat.random.random_state import RandomState as _RandomState

if TYPE_CHECKING:  # Each name takes and returns what NumPy's does.
    from numpy.random import *  # noqa: F403
    from numpy.random.mtrand import get_bit_generator as get_bit_generator
    from numpy.random.mtrand import set_bit_generator as set_bit_generator
else:
    __all__ = sorted({*_numpys.__all__, *_FUNCTIONS})

# Every name starts as NumPy's own, and ours then replace those that draw.
globals().update({name: getattr(_numpys, name) for name in (*_numpys.__all__, "bit_generator")})
globals().update(_FUNCTIONS, RandomState=_RandomState)
mtrand = _Namespace(**_FUNCTIONS, RandomState=_RandomState, _rand=_GLOBAL)
_describe_methods()
del TYPE_CHECKING  # The module must have no public name that NumPy's lacks.
