"""From whatever a user passes as a seed to a stream's state."""

from typing import Any

import numpy as np

from .._checks import short_repr
from .stream import new_state


class HasStream:
    """What distributions need of a `Generator` or a `BitGenerator`."""

    __slots__ = ()  # a slot here would clash with the layout of NumPy's classes
    _stream_state: np.ndarray


def key_from(seed: Any, name: str = "seed") -> np.ndarray:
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
    if not isinstance(rng, HasStream):
        return new_state(key_from(rng, "rng"))
    if type(words := getattr(rng, "_stream_state", None)) is not np.ndarray:
        raise TypeError(
            f"rng must have a stream, got a {type(rng).__name__} that has none; a subclass must "
            "call super().__init__()"
        )
    return words
