"""What every distribution is, whatever its dimension."""

from abc import ABCMeta
from collections.abc import Collection
from typing import Any, Self

import numpy as np

from ..._stored import State, Stored, is_ours
from .keyword_hints import MissingAttribute, with_keyword_hints


class _HidingMissing(ABCMeta):
    """Of ABCs' own kind, so that a user's class can inherit from both."""

    __instancecheck__, __subclasscheck__ = type.__instancecheck__, type.__subclasscheck__

    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if name != "rvs"]


class Immutable(Stored, metaclass=_HidingMissing):
    """Only private names can be set. It prints as the call that builds it, from `_arguments`."""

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
            self.__delattr__(name)
        object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one")

    def __repr__(self) -> str:
        return call_text(type(self).__name__, self._arguments)

    def _state(self) -> State:
        return dict(self._arguments)

    @classmethod
    def _subclass_from_state(cls, subclass: type[Stored], state: State) -> Stored:
        # Our own class is built first, since the user's overrides may need attributes not yet set.
        made = object.__new__(subclass)
        vars(made).update(vars(cls._from_state(state)))
        return made

    @classmethod
    def _instance_names(cls, state: State) -> Collection[str]:
        return vars(cls._from_state(state))


class OwnCopy:
    """For a fitted object: a copy from its state would repeat the table and lose the function."""

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


def call_text(name: str, arguments: dict[str, Any]) -> str:
    def text(value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(text, value))}]"
        if not isinstance(value, np.ndarray):
            return repr(value)
        if value.size <= 1000 and value.dtype.kind in "mM":
            return " ".join(repr(value).split())
        if value.size <= 1000:
            return repr(value.tolist())
        return np.array2string(value, separator=", ", max_line_width=10**6).replace("\n", "")

    given = (f"{key}={text(value)}" for key, value in arguments.items() if value is not None)
    return f"{name}({', '.join(given)})"
