"""The pickle format: `load(kind, version, state)`, with plain values in the state.

A pickle of a user's subclass also names that class, and holds the attributes that it added.
Pickles name this module, `load` and `Attributes`, so none may move. Our classes may: they are found
by kind.
"""

import copy
from collections.abc import Collection
from typing import Any, ClassVar

from . import _MODULES
from ._lazy import imported

VERSION = 1
State = dict[str, Any]  # the keyword arguments of a class, each of its own type
# Where the classes are that `fastinv` does not export.
_PRIVATE_KINDS = {
    "Affine": "_laws.affine",
    "AffineDiscrete": "_laws.affine_values",
    "AffineInverse": "_laws.affine_values",
    "FamilyMember": "_laws.user_family",
    "Fitted": "_laws.from_function",
    "FittedFamily": "_laws.family_from_pdf",
    "FittedJoint": "_laws.multivariate.joint_from_pdf",
    "Inverse": "_laws.from_ppf",
    "LenientGenerator": "_numpy_compat.random.generator",
    "RandomState": "_numpy_compat.random.random_state",
    "StreamSeedSequence": "_generator.seed_sequence",
    "TabulatedFamily": "_laws.family_from_table",
    "TabulatedRows": "_laws.tabulated",
    "Truncated": "_laws.truncated",
}
_CLASSES: dict[str, type["Stored"]] = {}


class Attributes(dict[str, Any]):
    """The attributes that a user's subclass added. NumPy's states are dicts too, hence the type."""


def is_ours(cls: type) -> bool:
    """Tell whether the class is fastinv's, rather than a user's subclass."""
    return cls.__module__.startswith("fastinv.")


def _user_defines(cls: type, name: str) -> bool:
    """Tell whether a user's class among these bases defines the attribute."""
    defining = (base.__module__ for base in cls.__mro__ if name in vars(base))
    return any(not module.startswith(("fastinv.", "numpy.", "builtins")) for module in defining)


class Stored:
    """The base of everything that pickles in fastinv's format.

    A pickle names the class by its *kind*, which is its name unless it sets `_kind`. So a class may
    move to another module, but its kind must never change.
    """

    __slots__ = ()
    _kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if is_ours(cls):
            cls._kind = vars(cls).get("_kind", cls.__name__)
            _CLASSES[cls._kind] = cls

    def _state(self) -> State:
        """Return the plain values from which `_from_state` rebuilds this object."""
        raise NotImplementedError

    @classmethod
    def _from_state(cls, state: State) -> "Stored":
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        return cls(**state)

    @classmethod
    def _subclass_from_state(cls, subclass: type["Stored"], state: State) -> "Stored":
        """Return an instance of a user's subclass, without calling its `__init__`."""
        return subclass._from_state(state)

    @classmethod
    def _instance_names(cls, state: State) -> Collection[str]:
        """Return the names of the attributes that loading this state sets."""
        return {name for base in cls.__mro__ for name in getattr(base, "__annotations__", ())}

    def _added_state(self, state: State) -> object:
        """Return what `__getstate__` gives for a user's subclass, without fastinv's own
        attributes.

        A subclass with its own `__setstate__` gets the form that Python would give it. Any other
        gets `Attributes`, which our `__setstate__` sets even on an immutable distribution.
        """
        cls, base = type(self), _CLASSES[self._kind]
        names = base._instance_names(state)

        def added(attributes: dict[str, Any] | None) -> dict[str, Any]:
            return {
                name: value
                for name, value in (attributes or {}).items()
                if not (str(name).startswith("_") and (name in names or hasattr(base, name)))
            }

        found: Any = (cls if _user_defines(cls, "__getstate__") else object).__getstate__(self)
        if _user_defines(cls, "__setstate__"):
            if _user_defines(cls, "__getstate__"):
                return added(found) if isinstance(found, dict) else found
            return tuple(map(added, found)) if isinstance(found, tuple) else added(found)
        in_dict, in_slots = found if isinstance(found, tuple) else (found, None)
        return Attributes(added(in_dict) | added(in_slots))

    def __reduce__(self) -> tuple[Any, ...]:
        if is_ours(type(self)):
            return load, (self._kind, VERSION, self._state())
        # A base with no constructor, such as `Distribution`, has no state.
        state = {} if _CLASSES[self._kind].__init__ is object.__init__ else self._state()
        return load, (self._kind, VERSION, state, type(self)), self._added_state(state)

    def __setstate__(self, state: Any) -> None:
        if not isinstance(state, Attributes):
            super().__setstate__(state)  # type: ignore[misc]
            return
        for name, value in state.items():
            object.__setattr__(self, name, value)


def copy_with_own_stream(stored: Stored, kind: str) -> Any:
    """Return a shallow copy of a generator or the like, whose draws do not move the original."""
    # "link" is what makes generators share a bit generator (`_generator/bit_generator.py`).
    state = {name: copy.copy(value) for name, value in stored._state().items() if name != "link"}
    if is_ours(type(stored)):
        return load(kind, VERSION, state)
    made = load(kind, VERSION, state, type(stored))
    if (added := stored._added_state(state)) is not None:
        made.__setstate__(added)
    return made


def load(kind: str, version: int, state: State, subclass: type[Stored] | None = None) -> Stored:
    """Rebuild a pickled object, importing its class by kind. Pickles call this function by name."""
    if kind not in _CLASSES and (module := _PRIVATE_KINDS.get(kind) or _MODULES.get(kind)):
        imported(module)
    if version != VERSION or kind not in _CLASSES:
        raise ValueError(
            f"this pickle holds a {kind} in format {version}, which only a later fastinv can read"
        )
    if subclass is not None:
        return _CLASSES[kind]._subclass_from_state(subclass, state)
    return _CLASSES[kind]._from_state(state)
