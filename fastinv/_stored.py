"""The pickle format: `load(kind, version, state)`, with plain values in the state.

Pickles name this module and function, so neither may move. Classes may: they are found by kind.
"""

from typing import Any, ClassVar

VERSION = 1
_CLASSES: dict[str, Any] = {}


class Stored:
    """A class's kind is its name, which is therefore part of the format."""

    __slots__ = ()
    _kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith("fastinv."):
            cls._kind = cls.__name__
            _CLASSES[cls._kind] = cls

    def _state(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Any:
        return cls(**state)

    def __reduce__(self) -> tuple[Any, ...]:
        return load, (self._kind, VERSION, self._state())


def load(kind: str, version: int, state: dict[str, Any]) -> Any:
    if version != VERSION or kind not in _CLASSES:
        raise ValueError(
            f"this pickle holds a {kind} in format {version}, which only a later fastinv can read"
        )
    return _CLASSES[kind]._from_state(state)
