"""The decorators `jit_inlined` and `jit_linked`, for the functions that users' compiled code calls.

A resolver (see `calling.py`) chooses such a function, and numba copies its code into the user's.
Unlike `@jit` functions they take numba's arrays and our generators and distributions. So they are
cached as numba's own compile results rather than as object files, though in the same folder.
`_compiler/__init__.py` compares all five decorators.

numba's *runtime* (NRT) is the C code that allocates arrays and counts references to them.
"""

import contextlib
import pickle
from collections.abc import Callable
from typing import Any

from .._compiler import cache
from .._compiler.cache import NEVER_CACHED
from .._compiler.functions import Function, lowering
from .._lazy import cached_property


class _Cache:
    """A replacement for a numba dispatcher's disk cache, which stores in `_compiler/cache.py`.

    It relies on numba's internals, so it treats any failure as a miss.
    """

    # `Dispatcher.stats` reads this attribute.
    cache_path = None

    def __init__(self, function: Function) -> None:
        self._function = function

    def _key(self, signature: Any) -> str:
        return f"{self._function!r}{signature} {lowering.code_settings()}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the stored compile result for these argument types, or None."""
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult

            if stored := cache.read(self._key(sig)):
                return CompileResult._rebuild(target_context, *pickle.loads(stored))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store a compile result, unless it holds a user's code or an address in this process."""
        with contextlib.suppress(Exception):
            from numba.core.serialize import dumps

            if NEVER_CACHED not in str(sig) and not data.library.has_dynamic_globals:
                cache.write(self._key(sig), dumps(data._reduce()))


class _Linked(Function):
    """A function that numba links into users' code. `options` are passed to `njit`."""

    def __init__(self, source: Callable[..., Any], **options: bool) -> None:
        super().__init__(source)
        self._options = options
        # Without numba's runtime the result is a borrowed reference, which the caller must count.
        self.borrows = not options.get("_nrt")

    @cached_property
    def dispatcher(self) -> Any:
        dispatcher = lowering.dispatcher_of(self.source, **self._options)
        dispatcher._cache = _Cache(self)
        return dispatcher

    @cached_property
    def _numba_type_(self) -> Any:
        return lowering.types.Dispatcher(self.dispatcher)


def jit_linked(source: Callable[..., Any]) -> Any:
    """Declare a function that may allocate arrays, since it uses numba's runtime."""
    return _Linked(source, _nrt=True)


def jit_inlined(source: Callable[..., Any]) -> Any:
    """Declare a function that is inlined into its caller, for work that is done at every draw.

    It counts no references, which would cost more than a draw, and so it cannot allocate.
    """
    return _Linked(source, forceinline=True)
