"""The base of our numba types, which users' `@njit(cache=True)` functions store."""

import pickle
from typing import Any

from numba import types

from .._compiler.cache import NEVER_CACHED, source_stamp
from .._stored_types import load_type

_OF_THIS_PROCESS: dict[str, Any] = {}  # the types that hold a user's code, by name


class StoredType(types.Type):
    """The base of every type of ours that can reach a user's signature."""

    def __init__(self, name: str, *arguments: Any) -> None:
        """`arguments` are those of the subclass."""
        self._arguments = arguments
        super().__init__(f"fastinv.{name}@{source_stamp()}")

    def __reduce__(self) -> tuple[Any, ...]:
        if not self.name.endswith(source_stamp()):  # from an index older than `load_type`
            return load_type, (self.name, b"")
        if NEVER_CACHED in self.name:
            _OF_THIS_PROCESS[self.name] = self
            return load_type, (self.name, b"")
        return load_type, (self.name, pickle.dumps((type(self), self._arguments)))


class ForeignType(types.Type):
    """A type of another release or process, which matches no argument."""

    def __init__(self, name: str, recipe: bytes) -> None:
        self.recipe = recipe
        super().__init__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return load_type, (self.name, getattr(self, "recipe", b""))


def stored_type(name: str, recipe: bytes) -> Any:
    if NEVER_CACHED in name:
        # Those of past runs are all equal, so they fold into one entry and numba reuses the files.
        return _OF_THIS_PROCESS.get(name) or ForeignType(NEVER_CACHED, b"")
    if not name.endswith(source_stamp()):
        return ForeignType(name, recipe)
    cls, arguments = pickle.loads(recipe)
    return cls(*arguments)
