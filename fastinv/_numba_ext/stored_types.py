"""Pickle our numba types so that they are safe in the caches of users' functions.

For `@njit(cache=True)`, numba keeps an *index* file with the argument types of each compiled
version. It unpickles the whole index before it checks anything, so a type that another release of
fastinv wrote must still load, though its class may be gone.

So a type is pickled as a call of `fastinv._stored_types.load_type`, which never moves, with two
arguments. The *name* ends with the source stamp, a digest of fastinv's code. The *recipe* is a
nested pickle of the class and its arguments, and is opened only if the stamp is this release's.

`NEVER_CACHED` is the mark in the name of a type that holds a user's code. An empty recipe means
that the type cannot be made again.
"""

import pickle
from typing import Any

from numba import types

from .._compiler.cache import NEVER_CACHED, source_stamp
from .._stored_types import load_type

# Types that hold a user's code get no recipe. This finds them by name within this process.
_OF_THIS_PROCESS: dict[str, Any] = {}


class StoredType(types.Type):
    """The base of every type of ours that can appear in the signature of a user's function.

    numba compares types by name, so the stamp also keeps cached code from outliving an upgrade.
    """

    def __init__(self, name: str, *arguments: Any) -> None:
        """Name the type, and keep the `arguments` with which the subclass can be made again."""
        self._arguments = arguments
        super().__init__(f"fastinv.{name}@{source_stamp()}")

    def __reduce__(self) -> tuple[Any, ...]:
        # Such a type was unpickled from an index that was written before `load_type` existed.
        if not self.name.endswith(source_stamp()):
            return load_type, (self.name, b"")
        if NEVER_CACHED in self.name:
            _OF_THIS_PROCESS[self.name] = self
            return load_type, (self.name, b"")
        return load_type, (self.name, pickle.dumps((type(self), self._arguments)))


class ForeignType(types.Type):
    """A placeholder for a type of another release or process, which matches no argument.

    It keeps the recipe, so that the other release can still read the index after we rewrite it.
    """

    def __init__(self, name: str, recipe: bytes) -> None:
        self.recipe = recipe
        super().__init__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return load_type, (self.name, getattr(self, "recipe", b""))


def stored_type(name: str, recipe: bytes) -> Any:
    """Return the type that was pickled with this name and recipe, or a placeholder for it."""
    if NEVER_CACHED in name:
        # All such types of past runs get one placeholder. Their entries in the index then merge,
        # and numba reuses their files instead of adding more at every run.
        return _OF_THIS_PROCESS.get(name) or ForeignType(NEVER_CACHED, b"")
    if not name.endswith(source_stamp()):
        return ForeignType(name, recipe)
    cls, arguments = pickle.loads(recipe)
    return cls(*arguments)
