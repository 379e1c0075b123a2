"""Our functions that numba copies into users' code. They may use arrays, and are cached whole."""

import contextlib
import pickle
from collections.abc import Callable
from typing import Any

from .._compiler import cache
from .._compiler.cache import NEVER_CACHED
from .._compiler.functions import Function, lowering
from .._lazy import cached_property


class _Cache:
    """Stands in for a dispatcher's own. It rests on numba's internals, so any failure is a miss."""

    cache_path = None  # for `Dispatcher.stats`

    def __init__(self, function: Function) -> None:
        self._function = function

    def _key(self, signature: Any) -> str:
        return f"{self._function!r}{signature} {lowering.code_settings()}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult

            if stored := cache.read(self._key(sig)):
                return CompileResult._rebuild(target_context, *pickle.loads(stored))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core.serialize import dumps

            if NEVER_CACHED not in str(sig) and not data.library.has_dynamic_globals:
                cache.write(self._key(sig), dumps(data._reduce()))


class _Linked(Function):
    def __init__(self, source: Callable[..., Any], **options: bool) -> None:
        super().__init__(source)
        self._options = options
        self.borrows = not options.get("_nrt")  # so its caller must count the result

    @cached_property
    def dispatcher(self) -> Any:
        dispatcher = lowering.dispatcher_of(self.source, **self._options)
        dispatcher._cache = _Cache(self)
        return dispatcher


def jit_linked(source: Callable[..., Any]) -> Any:
    return _Linked(source, _nrt=True)


def jit_inlined(source: Callable[..., Any]) -> Any:
    """Without reference counting, for what compiled callers do at every draw."""
    return _Linked(source, forceinline=True)
