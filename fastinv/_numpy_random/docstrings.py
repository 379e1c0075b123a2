"""The docstrings of the methods that `RandomState` shares with `Generator`, from the latter's."""

import re

from .._generator.generator import Generator
from .laws import SHARED
from .random_state import RandomState

_SIZE = "size : int or tuple of int, optional\n            The shape of the result."
_OURS_ALONE = re.compile(r"^( +)(?:method|axis|shuffle) : .*\n(?:\1 +.*\n)+", re.M)


def describe_methods() -> None:
    for name in [*SHARED, "choice", "shuffle"]:
        text = _OURS_ALONE.sub("", getattr(Generator, name).__doc__ or "")
        text = re.sub(r"size, dtype, out : .*\n.*", _SIZE, text)
        getattr(RandomState, name).__doc__ = text.replace("default_rng(", "random.RandomState(")
