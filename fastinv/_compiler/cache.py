"""The disk cache of compiled kernels: a folder a version, safe to share among processes."""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from .platform import warn_without_fma
from .stamp import NEVER_CACHED, source_stamp

_MOST_VERSIONS = 12
_MOST_IDLE_SECONDS = 30 * 24 * 3600
_VERSION_FOLDER = re.compile(r"kernels-[0-9a-f]{16}")


def _user_cache() -> str:
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local")
    chosen = os.environ.get("XDG_CACHE_HOME", "")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return chosen if os.path.isabs(chosen) else os.path.expanduser(usual)


@functools.cache
def _folder() -> Path | None:
    """This version's folder. The first call marks it as used, and prunes the others."""
    root = numba.config.CACHE_DIR or _user_cache()
    if root.startswith("~") and not numba.config.CACHE_DIR:  # a user with no home
        return None
    folder = Path(root, "fastinv", f"kernels-{source_stamp()}").absolute()
    with contextlib.suppress(OSError):
        os.utime(folder)
    with contextlib.suppress(OSError):
        _prune_beside(folder)
    return folder


def _prune_beside(own: Path) -> None:
    others = [
        (path.lstat().st_mtime, path)
        for path in own.parent.iterdir()
        if path != own and _VERSION_FOLDER.fullmatch(path.name)
    ]
    for newer, (last_used, path) in enumerate(sorted(others, reverse=True), start=1):
        if newer >= _MOST_VERSIONS or time.time() - last_used > _MOST_IDLE_SECONDS:
            shutil.rmtree(path, ignore_errors=True)  # which follows no link


def _write(path: Path, content: bytes) -> None:
    # Not through tempfile: where Windows denies a folder, it tries name after name for hours.
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def writable_folder() -> Path:
    """For when filling the cache is the whole point, and a failure must not pass for a miss."""
    if not (folder := _folder()):
        raise OSError("there is no home folder for the cache: set NUMBA_CACHE_DIR")
    probe = folder / uuid.uuid4().hex
    _write(probe, b"")
    probe.unlink()
    return folder


def _seal(payload: bytes) -> bytes:
    return hashlib.sha256(source_stamp().encode() + payload).digest()


class KernelCache:
    """One self-checking file per compiled signature, renamed into place.

    numba's own cache misses edits to callees in other files, raises where no folder is
    writable, and numbers its files through an index that concurrent processes can cross.
    This one rests on numba's internals as well as on the disk, so any failure is a miss.
    """

    cache_path = None  # for `Dispatcher.stats`

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def _path(self, signature: Any, context: Any) -> Path | None:
        key = f"{self._name} {signature} {context.codegen().magic_tuple()}"
        key = f"{key} {numba.config.BOUNDSCHECK} {numba.config.OPT}"
        if NEVER_CACHED in str(signature) or not (folder := _folder()):
            return None
        return folder / hashlib.sha256(key.encode()).hexdigest()[:32]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        warn_without_fma()  # every kernel comes by here, to be loaded or compiled
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult

            target_context.refresh()
            if path := self._path(sig, target_context):
                stored = path.read_bytes()
                seal, payload = stored[:32], stored[32:]
                if seal == _seal(payload):
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core.serialize import dumps

            path = self._path(sig, data.target_context)
            if path and not data.library.has_dynamic_globals:
                payload = dumps(data._reduce())
                _write(path, _seal(payload) + payload)

    def flush(self) -> None:
        """For `Dispatcher.recompile`; a file never outlives its source."""
