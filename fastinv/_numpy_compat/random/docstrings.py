"""Deriving the docstrings of `RandomState`'s methods from those of `Generator`'s.

A derived docstring loses the entry of each parameter that `RandomState` lacks, and every paragraph
that names such a parameter in backticks or passes it as a keyword. Its Raises section is replaced,
since the errors are NumPy's. The rest of a docstring of `Generator` must be true for both, and must
give the full name of anything that `fastinv.random` lacks, such as `fastinv.Weibull`.

`fastinv.random` runs this on import. The patch does not, because it would have to import
`Generator` early.
"""

import inspect
import re

from ..._generator.generator import Generator
from .laws import SHARED
from .random_state import RandomState

# Only `Generator` has these parameters.
_OURS_ALONE = {"axis", "dtype", "method", "out", "shuffle"}
# This matches a numpydoc entry, and captures the names of its parameters.
_ENTRY = re.compile(r"^(\S.*?) : .*(?:\n .*)+", re.M)
# The entry of each parameter for which `RandomState` takes fewer values.
_NARROWER = {
    ("choice", "a"): """a : int or array_like
    The items, in one dimension. An integer stands for ``range(a)``.""",
    ("dirichlet", "alpha"): """alpha : array_like
    The k concentrations. One-dimensional, finite and greater than 0.""",
    ("hypergeometric", "nsample"): """nsample : array_like
    The number of items taken. An integer from 1 to ``ngood + nbad``.""",
    ("multinomial", "n"): """n : int
    The number of trials. From 0 to 2**63 - 1.""",
    ("multinomial", "pvals"): """pvals : array_like
    The k probabilities. One-dimensional, each from 0 to 1. As in NumPy, the last is taken to be
    1 minus the sum of the others.""",
}

_USUAL_ERRORS = """ValueError
    If NumPy refuses the value of an argument, or the shapes do not agree.
TypeError
    If NumPy refuses the type of an argument."""
# The Raises entries of the methods for which the usual ones do not fit.
_ERRORS = {
    "bytes": """ValueError
    If NumPy refuses a negative `length`.
TypeError
    If `length` is not a number.""",
    "choice": """ValueError
    If `a` is empty or is neither an integer nor one-dimensional, `p` is not one probability for
    each item with a sum of 1, or `replace` is false and too few items can be drawn.
TypeError
    If `size` is not an integer or a tuple of integers.""",
    "multivariate_normal": """ValueError
    If the shapes do not agree, or `cov` is invalid and `check_valid` is "raise".
TypeError
    If NumPy refuses the type of an argument.""",
    "permutation": """IndexError
    If `x` is a scalar but not an integer.""",
    "shuffle": """TypeError
    If `x` is not an array or a mutable sequence.
ValueError
    If `x` is a read-only array.""",
    "uniform": f"""{_USUAL_ERRORS}
OverflowError
    If ``high - low`` is not finite.""",
}
_FALLBACK = """\
A call whose arguments are not as described above is passed to NumPy's own algorithm on the same
stream, which returns its result or raises its error. See :doc:`/unchanged-programs`."""


def _derived(name: str) -> str:
    """Return the docstring for `RandomState`'s method of this name."""
    paragraphs, lacking = [], []
    for paragraph in inspect.cleandoc(getattr(Generator, name).__doc__ or "").split("\n\n"):
        if paragraph.startswith("Parameters\n"):
            entries = {match[1]: match[0] for match in _ENTRY.finditer(paragraph)}
            lacking = [names for names in entries if names in _OURS_ALONE]
            kept = (_NARROWER.get((name, n), entries[n]) for n in entries if n not in lacking)
            paragraph = "\n".join(["Parameters\n----------", *kept])
        elif paragraph.startswith("Raises\n"):
            paragraph = "Raises\n------\n" + _ERRORS.get(name, _USUAL_ERRORS)
        elif paragraph.startswith("Examples\n"):
            paragraphs.append(_FALLBACK)  # This ends the Notes, which every docstring has.
        elif any(f"`{word}`" in paragraph or f"{word}=" in paragraph for word in lacking):
            continue
        paragraphs.append(paragraph)
    return "\n\n".join(paragraphs).replace("fi.default_rng(", "fi.random.RandomState(")


def describe_methods() -> None:
    """Set the docstring of each method that `RandomState` shares with `Generator`."""
    for name in [*SHARED, "choice", "shuffle"]:
        getattr(RandomState, name).__doc__ = _derived(name)
