"""A stand-in for `numpy.random`: the same names, arguments, types and errors, with other values.

The functions draw from one global stream, from Python and inside `@njit`. The bit generators,
`SeedSequence` and `Generator` are NumPy's own.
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
