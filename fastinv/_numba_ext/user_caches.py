"""Keep numba's caches of users' functions correct across upgrades of fastinv and across `patch()`.

numba decides that a cached function is fresh from that function's own source file alone. It cannot
see that code which it linked in has changed, or that `numpy.random` now means fastinv's.

Importing this module wraps methods of numba's cache classes, for the whole process. Code compiled
after a `patch()` goes to separate files, and code that may mix two versions or two streams is not
saved. `stored_types.py` handles our types in a cache's index.

`patch.is_applied()` tells whether `numpy.random` means fastinv's now, and `patch.history()` is
"patched", "once patched" or empty. The *source stamp* is a digest of fastinv's code.
"""

import copy
from typing import Any

from numba.core import caching
from numba.np.ufunc import wrappers

from .._compiler.cache import has_changed_on_disk, source_stamp
from .._compiler.platform import blaming_numba
from .._numpy_compat import patch

# Compiled code finds numba's stream for `numpy.random` through the first C function, and ours
# through the second (see `thread_streams.py`). So its symbols show which stream it draws from.
_NUMBAS_STREAM = "numba_get_np_random_state"
_OUR_STREAM = "numba_get_internal_random_state"

_numbas_load = caching.Cache.load_overload
_numbas_save = caching.Cache.save_overload
_numbas_flush = caching.Cache.flush
_numbas_wrapper_init = wrappers._GufuncWrapper.__init__


def _cache_in_use(cache: Any) -> Any:
    """Return the cache itself or, once there has been a patch, a copy with files of its own.

    numba unpickles a whole index, so a plain run must not share one with entries that need fastinv.
    """
    if not (history := patch.history()):
        return cache
    separate = copy.copy(cache)
    try:
        separate._cache_file = caching.IndexDataCacheFile(
            cache.cache_path,
            f"{cache._impl.filename_base}.fastinv-{history.replace(' ', '-')}",
            (cache._cache_file._source_stamp, source_stamp()),
        )
    except (AttributeError, TypeError):  # This numba keeps its files in some other way.
        separate.disable()
    return separate


def _draws_from_the_other_stream(compiled: Any) -> bool:
    """Tell whether code draws from numba's stream under a patch, or from ours after one has ended.

    That happens through a callee that was compiled earlier, or a name that was imported earlier.
    Another run need not have the same order of events, so it must not load this code.
    """
    if not patch.history():
        return False
    library = getattr(compiled, "library", compiled)
    try:
        library.get_function(_NUMBAS_STREAM if patch.is_applied() else _OUR_STREAM)
    except NameError:  # The code has no such symbol.
        return False
    return True


def _load_overload(self: Any, sig: Any, target_context: Any) -> Any:
    target_context.refresh()  # This may import `numpy.random`, which applies a pending patch.
    return _numbas_load(_cache_in_use(self), sig, target_context)


@blaming_numba()
def _save_overload(self: Any, sig: Any, data: Any) -> None:
    if not has_changed_on_disk() and not _draws_from_the_other_stream(data):
        _numbas_save(_cache_in_use(self), sig, data)


def _flush(self: Any) -> None:
    _numbas_flush(_cache_in_use(self))


class _WrapperCache:
    """The cache of the loop that `@guvectorize` wraps around a function, keyed by our release.

    The loop holds a copy of the function's code, but not the constants among which
    `_stored_types.RELEASE` makes the function itself compile again after an upgrade.
    """

    def __init__(self, cache: Any, symbol: str) -> None:
        # The loop is looked up by the function's symbol, which can change at each compilation.
        self._cache, self._version = cache, f"fastinv {source_stamp()} {symbol}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        return self._cache.load_overload((sig, self._version), target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        self._cache.save_overload((sig, self._version), data)


@blaming_numba()
def _wrapper_init(self: Any, *arguments: Any, **named: Any) -> None:
    _numbas_wrapper_init(self, *arguments, **named)
    self.cache = _WrapperCache(self.cache, self.fndesc.mangled_name)


caching.Cache.load_overload = _load_overload
caching.Cache.save_overload = _save_overload
caching.Cache.flush = _flush
wrappers._GufuncWrapper.__init__ = _wrapper_init
