"""From whatever a user passes as a seed to a stream's state.

The *key* is the 128 bits that select a stream. `state.py` gives the layout of the state array.
"""

from typing import Any

import numpy as np

from .._checks import short_repr
from .stream import new_state


class HasStream:
    """The base of `Generator` and `BitGenerator`, which is all that distributions need of them."""

    __slots__ = ()  # A slot here would clash with the layout of NumPy's classes.
    _stream_state: np.ndarray


def key_from(seed: Any, name: str = "seed") -> np.ndarray:
    """Return the key, two uint64s, for a seed. `name` is the argument's name in errors.

    One of NumPy's generators gives two of its draws. Anything else is hashed by `SeedSequence`.
    """
    if isinstance(seed, HasStream):
        raise TypeError(
            f"{name} must not be a fastinv stream here (default_rng shares one, and spawn makes "
            f"new ones), got {short_repr(seed)}"
        )
    if isinstance(seed, np.random.RandomState):
        return seed.randint(2**64, size=2, dtype=np.uint64)
    if isinstance(seed, np.random.BitGenerator):
        seed = np.random.Generator(seed)
    if isinstance(seed, np.random.Generator):
        return seed.integers(2**64, size=2, dtype=np.uint64)
    if not isinstance(seed, np.random.SeedSequence):
        try:
            seed = np.random.SeedSequence(seed)
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"{name} must be None, a non-negative integer or a sequence of them, a "
                f"SeedSequence, a BitGenerator or a Generator, got {short_repr(seed)}"
            ) from None
    return seed.generate_state(2, np.uint64)


def state_of(rng: Any) -> np.ndarray:
    """Return the state array for an `rng` argument: a generator's own, or a new one for a seed."""
    if not isinstance(rng, HasStream):
        return new_state(key_from(rng, "rng"))
    if type(stream_state := getattr(rng, "_stream_state", None)) is not np.ndarray:
        raise TypeError(
            f"rng must have a stream, got a {type(rng).__name__} that has none; a subclass must "
            "call super().__init__()"
        )
    return stream_state
