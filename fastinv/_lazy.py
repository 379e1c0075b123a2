"""Putting off imports and other work until a program needs them.

Start-up is part of every user's cost, so `import fastinv` loads almost nothing, and a draw imports
only its own law. Modules that are imported this way are named in strings, which a search for
`imported(`, `LazyModule(` and `when_imported(` finds.
"""

import functools
import importlib
import importlib.util
import sys
import threading
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from ._forks import no_fork, watch_compilations

_P = ParamSpec("_P")
_T = TypeVar("_T")


def imported(name: str) -> Any:
    """Import and return the module `fastinv.<name>`, holding back any fork meanwhile."""
    with no_fork():
        return importlib.import_module(f"fastinv.{name}")


class LazyModule:
    """Stands for `fastinv.<name>`, which is imported when an attribute is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # doctest, pickle and the like probe for these
            raise AttributeError(attribute)
        return vars(self).setdefault(attribute, getattr(imported(self._name), attribute))


class _ImportWatcher:
    """A finder that leaves the finding to the others, and calls back once the module has run."""

    def __init__(self, name: str, callback: Callable[[], object]) -> None:
        self._name, self._callback, self._thread = name, callback, threading.local()

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name != self._name or getattr(self._thread, "is_finding", False):
            return None
        self._thread.is_finding = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._thread.is_finding = False
        if spec and spec.loader:
            spec.loader = _WatchedLoader(spec.loader, self._callback)  # type: ignore[assignment]
        return spec


class _WatchedLoader:
    """A wrapper of a module's loader that calls back after the module has run."""

    def __init__(self, loader: Any, callback: Callable[[], object]) -> None:
        self._loader, self._callback = loader, callback

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        module.__spec__.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        self._callback()


def when_imported(name: str, callback: Callable[[], object]) -> None:
    """Call back now if the module has been imported, and otherwise as soon as it is."""
    if sys.modules.get(name):
        callback()
    else:
        sys.meta_path.insert(0, _ImportWatcher(name, callback))


def cached_forever(make: Callable[_P, _T]) -> Callable[_P, _T]:
    """Cache a function's results for good, so that compiled code may hold their addresses.

    `functools.cache` would not do: of two racing threads, it may return to one a result that it
    then drops.
    """
    kept: dict[object, _T] = {}

    @functools.wraps(make)
    def get(*arguments: _P.args, **named: _P.kwargs) -> _T:
        key = arguments, frozenset(named.items())
        if key not in kept:
            kept.setdefault(key, make(*arguments, **named))
        return kept[key]

    return get


if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Without the lock that all instances share in Python 3.11, which `fork` can leave held."""

        def __get__(self, instance: object, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


when_imported("numba.core.event", watch_compilations)
