"""`Immutable`, the base class of all distributions, univariate or not.

It makes their public attributes read-only, prints and pickles them by their constructor's arguments
(through `_stored.Stored`), and adds the hints of `keyword_hints` to their errors.
"""

from abc import ABCMeta
from collections.abc import Collection
from typing import Any, Self

import numpy as np

from ..._stored import State, Stored, is_ours
from .keyword_hints import MissingAttribute, with_keyword_hints


class _HidingMissing(ABCMeta):
    """A metaclass that leaves `rvs`, which exists only to raise a hint, out of `dir(cls)`.

    It derives from `ABCMeta` so that a user's class can inherit from both a distribution and an
    ABC. It keeps the plain `isinstance` and `issubclass` of `type`.
    """

    __instancecheck__, __subclasscheck__ = type.__instancecheck__, type.__subclasscheck__

    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if name != "rvs"]


class Immutable(Stored, metaclass=_HidingMissing):
    """An object on which only private attributes can be set.

    A subclass sets `_arguments` to its constructor's arguments by name. They give its `repr`, and
    by default the state that is pickled.
    """

    _arguments: dict[str, Any]

    rvs = MissingAttribute("use .sample(size, rng=...)")

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        constructor = vars(cls).get("__init__")
        if constructor and is_ours(cls):
            cls.__init__ = with_keyword_hints(constructor)  # type: ignore[method-assign]

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name != "rvs"]

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            self.__delattr__(name)  # This raises the error.
        object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def __repr__(self) -> str:
        return call_text(type(self).__name__, self._arguments)

    def _state(self) -> State:
        return dict(self._arguments)

    @classmethod
    def _subclass_from_state(cls, subclass: type[Stored], state: State) -> Stored:
        """Rebuild an instance of a user's `subclass`, without calling its constructor."""
        # Our own class is built first, since the user's overrides may need attributes not yet set.
        made = object.__new__(subclass)
        vars(made).update(vars(cls._from_state(state)))
        return made

    @classmethod
    def _instance_names(cls, state: State) -> Collection[str]:
        """Return the names of the attributes that this class itself sets for such a state."""
        return vars(cls._from_state(state))


class OwnCopy:
    """A mixin that makes `copy` and `deepcopy` return the object itself.

    It is for fitted objects. A copy made from the pickled state would duplicate the table, and
    would lose the user's function.
    """

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


def value_text(value: object) -> str:
    """Return a value's repr on one line, with an array as a list.

    Arrays of more than 1000 elements, which is NumPy's default threshold, are abbreviated.
    """
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if not isinstance(value, np.ndarray):
        return repr(value)
    if value.size <= 1000 and value.dtype.kind in "mM":
        return " ".join(repr(value).split())
    if value.size <= 1000:
        return repr(value.tolist())
    return np.array2string(value, separator=", ", max_line_width=10**6).replace("\n", "")


def call_text(name: str, arguments: dict[str, Any]) -> str:
    """Return the text `name(key=value, ...)`, on one line, without the arguments that are None."""
    given = (f"{key}={value_text(value)}" for key, value in arguments.items() if value is not None)
    return f"{name}({', '.join(given)})"
