"""The functions that `fastinv.random` exports, and that the patch puts in NumPy's place.

`FUNCTIONS` has them all by name. As in NumPy, most are bound methods of one global `RandomState`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random._generator import default_rng as numpys_default_rng

from ..._lazy import LazyModule, imported, when_imported
from .global_state import GLOBAL
from .laws import SHARED
from .random_state import RandomState

if TYPE_CHECKING:
    from ..._generator import bit_generator
    from ..._generator import generator as strict
    from . import generator
else:
    bit_generator = LazyModule("_generator.bit_generator")
    strict = LazyModule("_generator.generator")
    generator = LazyModule("_numpy_compat.random.generator")


def default_rng(seed: Any = None) -> np.random.Generator:
    """Make a fastinv generator that accepts and returns what NumPy's does.

    Unlike the generator of `fastinv.default_rng`, it returns NumPy's scalar types. It passes a call
    that fastinv would refuse, such as one with a NaN, to NumPy's own algorithm on the same stream.
    See :doc:`/unchanged-programs`.

    Parameters
    ----------
    seed : None, int, sequence of int, SeedSequence, BitGenerator or Generator, optional
        As in NumPy. By default the seed is fresh entropy. A fastinv bit generator or `RandomState`
        shares its stream with the result.

    Returns
    -------
    numpy.random.Generator
        A `fastinv.Generator`, unless `seed` is one of NumPy's own generators or bit generators,
        which gives NumPy's generator. Any generator is returned as it is.

    Raises
    ------
    ValueError
        If `seed` is or contains a negative integer.
    TypeError
        If `seed` is not a kind of seed that NumPy takes.

    See Also
    --------
    fastinv.default_rng : A generator that checks its arguments more strictly.

    Examples
    --------
    >>> rng = fi.random.default_rng(1)
    >>> rng.integers(10)
    np.int64(2)
    >>> rng.normal(np.nan)
    nan
    """
    if isinstance(seed, RandomState):
        seed = seed._bit_generator
    numpys_types = np.random.Generator | np.random.BitGenerator | np.random.RandomState
    if not isinstance(seed, numpys_types) or isinstance(seed, bit_generator.BitGenerator):
        try:
            rng = generator.LenientGenerator(seed)
        except (TypeError, ValueError):
            pass  # NumPy then takes this seed, or raises its own error.
        else:
            if isinstance(seed, np.random.SeedSequence):
                rng._count_children_on(seed)
            return rng
    return numpys_default_rng(seed)


def get_bit_generator() -> np.random.BitGenerator:
    """Return the bit generator of the global stream.

    Drawing from it, or setting its state, moves the stream that this module's functions use. See
    :doc:`/unchanged-programs`.

    Returns
    -------
    fastinv.BitGenerator
        The bit generator itself, not a copy.

    See Also
    --------
    set_bit_generator : Replace it.
    get_state : Save the state of the stream.

    Examples
    --------
    >>> fi.random.seed(1)
    >>> fi.random.rand(3).round(3)
    array([0.273, 0.797, 0.203])
    >>> fi.random.get_bit_generator().state["state"]["position"]
    3
    """
    return GLOBAL._bit_generator


def set_bit_generator(bitgen: np.random.BitGenerator) -> None:
    """Make a bit generator's stream the global one.

    The previous global stream stays where it was, so it can be put back later. See
    :doc:`/unchanged-programs`.

    Parameters
    ----------
    bitgen : fastinv.BitGenerator or numpy.random.BitGenerator
        A fastinv bit generator is shared, so this module's functions advance it. One of NumPy's is
        used once, to draw the key of a new stream.

    Raises
    ------
    AttributeError
        If `bitgen` is not a bit generator.

    See Also
    --------
    get_bit_generator : The current one.
    seed : Restart the global stream from a seed.

    Examples
    --------
    >>> fi.random.set_bit_generator(fi.BitGenerator(1))
    >>> round(fi.random.random(), 3)
    0.273
    """
    is_ours = isinstance(bitgen, bit_generator.BitGenerator)
    GLOBAL._swap(strict.Generator(bitgen if is_ours else np.random.Generator(bitgen)))


def find_bit_generator(name: str) -> type[np.random.BitGenerator]:
    """Serve as a module's `__getattr__`, for programs that look a state's class up by its name."""
    if name != "fastinv":
        raise AttributeError(f"module 'random' has no attribute {name!r}")
    return bit_generator.BitGenerator


# As in NumPy these three are functions, which a worker unpickles by name. A pickled bound method
# would take a copy of the state along.
def seed(seed: Any = None) -> None:
    GLOBAL.seed(seed)


def sample(size: Any = None) -> Any:
    return GLOBAL.random_sample(size)


def ranf(size: Any = None) -> Any:
    return GLOBAL.random_sample(size)


seed.__doc__ = RandomState.seed.__doc__
sample.__doc__ = ranf.__doc__ = RandomState.random_sample.__doc__
_HAND_WRITTEN = (
    "choice get_state rand randint randn random_integers random_sample set_state shuffle"
)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(GLOBAL, name) for name in [*SHARED, *_HAND_WRITTEN.split()]
}
for _function in (default_rng, get_bit_generator, set_bit_generator, seed, sample, ranf):
    FUNCTIONS[_function.__name__] = _function

# This registers the functions with numba. It waits for our extension and not for numba itself,
# which is often what imports `numpy.random` and so may be half imported.
when_imported("fastinv._numba_ext", lambda: imported("_numba_ext.numpy_random"))
