"""How kernels are compiled: one set of options, and a disk cache that is safe to share."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn

import numba
import numpy as np
from numba.core import caching, compiler, serialize

_PACKAGE = Path(__file__).resolve().parent.parent
NEVER_CACHED = "uncached"  # in a type's name, marks kernels that contain a user's code

# numba takes options that are not set from whichever caller compiles a function first.
OWN_OPTIONS = {"fastmath": False, "error_model": "numpy"}


@functools.cache
def source_stamp() -> str:
    """A digest of all the package's source, since a kernel inlines code from many files."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")) or sorted(_PACKAGE.rglob("*.pyc")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _cache_folders() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "fastinv")
        return
    yield _PACKAGE / "__pycache__" / "kernels"
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(home_cache):
        yield Path(home_cache, "fastinv")


class _KernelCache(caching.NullCache):
    """One self-checking file per compiled signature, renamed into place.

    numba's own cache misses edits to callees in other files, raises where no folder is
    writable, and numbers its files through an index that concurrent processes can cross.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _file_name(self, signature: Any, context: Any) -> str:
        # The stamp is inside the file, so that an upgrade overwrites what it outdates.
        key = f"{self._name} {signature} {context.codegen().magic_tuple()} {sys.version}"
        key = f"{key} {numba.config.BOUNDSCHECK} {numba.config.OPT}".replace(source_stamp(), "")
        return hashlib.sha256(key.encode()).hexdigest()[:32]

    @staticmethod
    def _seal(payload: bytes) -> bytes:
        return hashlib.sha256(source_stamp().encode() + payload).digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for folder in _cache_folders():
            with contextlib.suppress(OSError):
                stored = (folder / self._file_name(sig, target_context)).read_bytes()
                seal, payload = stored[:32], stored[32:]
                if seal == self._seal(payload):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.has_dynamic_globals or NEVER_CACHED in str(sig):
            return
        payload = serialize.dumps(data._reduce())
        for folder in _cache_folders():
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    draft = Path(scratch, "kernel")
                    draft.write_bytes(self._seal(payload) + payload)
                    draft.replace(folder / self._file_name(sig, data.target_context))
                return


class _Disabled:
    """Formulas on lanes exist only as machine code."""

    def compile(self, *arguments: Any) -> NoReturn:
        raise RuntimeError("fastinv cannot draw without numba's compiler: unset NUMBA_DISABLE_JIT")

    __call__ = compile


def jit(function: Callable[..., Any], *, nogil: bool = True) -> Any:
    """`@njit` with the project's options. Nothing compiles until the first call."""
    if numba.config.DISABLE_JIT:
        return _Disabled()
    options = OWN_OPTIONS | {"_nrt": True, "forceinline": False, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(function, nogil=nogil, **options)
    dispatcher._cache = _KernelCache(function)
    return dispatcher


def jit_holding_gil(function: Callable[..., Any]) -> Any:
    """For short work on a generator's state, which the GIL makes atomic among Python threads."""
    return jit(function, nogil=False)
