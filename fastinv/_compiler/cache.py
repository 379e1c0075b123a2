"""The disk cache: a folder a version, and in it self-checking files that are renamed into place.

numba's own cache misses edits to callees in other files, raises where no folder is writable, and
numbers its files through an index that concurrent processes can cross. Here any failure is a miss.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import time
from pathlib import Path

from .stamp import has_changed_on_disk, source_stamp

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
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    root = chosen or _user_cache()
    if root.startswith("~") and not chosen:  # a user with no home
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
            import shutil

            shutil.rmtree(path, ignore_errors=True)  # which follows no link


def _write(path: Path, content: bytes) -> None:
    # Not through tempfile: where Windows denies a folder, it tries name after name for hours.
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def writable_folder() -> Path:
    """For when filling the cache is the whole point, and a failure must not pass for a miss."""
    if not (folder := _folder()):
        raise OSError("there is no home folder for the cache: set NUMBA_CACHE_DIR")
    probe = folder / os.urandom(8).hex()
    _write(probe, b"")
    probe.unlink()
    return folder


def _seal(payload: bytes) -> bytes:
    return hashlib.sha256(source_stamp().encode() + payload).digest()


def _path(key: str) -> Path | None:
    folder = _folder()
    return folder and folder / hashlib.sha256(key.encode()).hexdigest()[:32]


def read(key: str) -> bytes | None:
    with contextlib.suppress(OSError):
        if path := _path(key):
            stored = path.read_bytes()
            seal, payload = stored[:32], stored[32:]
            if seal == _seal(payload):
                return payload
    return None


def write(key: str, payload: bytes) -> None:
    with contextlib.suppress(OSError):
        if (path := _path(key)) and not has_changed_on_disk():
            _write(path, _seal(payload) + payload)
