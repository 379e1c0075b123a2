"""Deriving the docstrings of `RandomState`'s methods from those of `Generator`'s.

The entries of parameters that `RandomState` lacks are removed. So a docstring of `Generator` must
mention such a parameter only in that parameter's own entry. `fastinv.random` runs this on import.
The patch does not, because it would have to import `Generator` early.
"""

import re

from ..._generator.generator import Generator
from .laws import SHARED
from .random_state import RandomState

_SIZE = "int or tuple of int, optional", "The shape of the result."
# This matches the numpydoc entries of parameters that only `Generator` has.
_OURS_ALONE = re.compile(r"^( *)(?:method|axis|shuffle) : .*\n(?:\1 +.*\n)+", re.M)
# The type and the description of each parameter for which RandomState takes fewer values.
_NARROWER = {
    "choice": {"a": ("int or array_like", "The items, in one dimension, or how many there are.")},
    "dirichlet": {"alpha": ("array_like", "One-dimensional, finite and greater than 0.")},
    "hypergeometric": {"nsample": ("array_like", "An integer from 1 to `ngood + nbad`.")},
    "multinomial": {
        "n": ("int", "From 0 to 2**63 - 1."),
        "pvals": ("array_like", "One-dimensional. The last probability is what the others leave."),
    },
}


def _with_entry(text: str, old: str, new: str, kind: str, description: str) -> str:
    """Return the docstring with the numpydoc entry for `old` replaced by one for `new`."""
    entry = rf"\1{new} : {kind}\n\1    {description}\n"
    return re.sub(rf"^( *){old} : .*\n(?:\1 +.*\n)+", entry, text, flags=re.M)


def describe_methods() -> None:
    """Set the docstring of each method that `RandomState` shares with `Generator`."""
    for name in [*SHARED, "choice", "shuffle"]:
        text = _OURS_ALONE.sub("", getattr(Generator, name).__doc__ or "")
        text = _with_entry(text, "size, dtype, out", "size", *_SIZE)
        for parameter, entry in _NARROWER.get(name, {}).items():
            text = _with_entry(text, parameter, parameter, *entry)
        getattr(RandomState, name).__doc__ = text.replace("default_rng(", "random.RandomState(")
