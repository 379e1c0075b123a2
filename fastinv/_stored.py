"""The pickle format: `load(kind, version, state)`, with plain values in the state.

Pickles name this module and function, so neither may move. Classes may: they are found by kind.
"""

from collections.abc import Callable
from typing import Any, ClassVar

from . import _MODULES
from ._lazy import imported

VERSION = 1
State = dict[str, Any]  # the keyword arguments of a class, each of its own type
# Where the classes are that `fastinv` does not export.
_PRIVATE_KINDS = {
    "Affine": "_derived.affine",
    "AffineDiscrete": "_derived.affine_values",
    "AffineInverse": "_derived.affine_values",
    "FamilyMember": "_functions.family",
    "Fitted": "_functions.from_function",
    "FittedFamily": "_functions.family",
    "Inverse": "_functions.from_ppf",
    "LenientGenerator": "_numpy_random.generator",
    "RandomState": "_numpy_random.random_state",
    "StreamSeedSequence": "_generator.seed_sequence",
    "Truncated": "_derived.truncation",
}
_CLASSES: dict[str, type["Stored"]] = {}


class Stored:
    """A class's kind, which is its name unless it sets `_kind`, is part of the format."""

    __slots__ = ()
    _kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith("fastinv."):
            cls._kind = vars(cls).get("_kind", cls.__name__)
            _CLASSES[cls._kind] = cls

    def _state(self) -> State:
        raise NotImplementedError

    @classmethod
    def _from_state(cls, state: State) -> "Stored":
        return cls(**state)

    def __reduce__(self) -> tuple[Callable[..., "Stored"], tuple[str, int, State]]:
        return load, (self._kind, VERSION, self._state())


def load(kind: str, version: int, state: State) -> Stored:
    if kind not in _CLASSES and (module := _PRIVATE_KINDS.get(kind) or _MODULES.get(kind)):
        imported(module)
    if version != VERSION or kind not in _CLASSES:
        raise ValueError(
            f"this pickle holds a {kind} in format {version}, which only a later fastinv can read"
        )
    return _CLASSES[kind]._from_state(state)
