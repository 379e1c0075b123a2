"""The disk cache of machine code, and the digest of the source that tells its versions apart.

The cache has a folder for each digest, and in it one checksummed file for each compiled function. A
file is written under another name and then renamed, so processes may fill the cache at once. Any
failure counts as a miss. `loading.py` decides what is stored.

numba's own cache would not do. It misses edits to callees in other files, raises where no folder is
writable, and numbers its files through an index that concurrent processes can corrupt.

A *kernel* is a compiled loop that draws or evaluates in bulk. The *source stamp* is the digest.
"""

import contextlib
import functools
import hashlib
import importlib.util
import os
import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fastinv

NEVER_CACHED = "uncached"  # in a type's name, marks kernels that contain a user's code

_CHECKSUM_BYTES = 32  # the length of a SHA-256 digest

# No kernel reads these parts of the package, so an edit there keeps the cache. A test checks that.
_NOT_IN_KERNELS = ("_cli", "_fitting", "_pyinstaller", "dask.py", "plot.py")


def package_folder() -> Any:
    """Return the package's folder: a `Path`, or an object like one inside a zip file."""
    folder = Path(__file__).parent.parent
    if folder.is_dir():
        return folder
    from importlib import resources  # It is slow to import.

    return resources.files("fastinv")


def _sources(folder: Any, skipped: tuple[str, ...] = ()) -> Iterator[Any]:
    """Yield the source files that a kernel may read. pathlib would take thrice as long."""
    entries: Any = os.scandir(folder) if isinstance(folder, os.PathLike) else folder.iterdir()
    for entry in sorted(entries, key=lambda entry: entry.name):
        if entry.name in skipped:
            continue
        if entry.name.endswith((".py", ".pyc")):
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)


def _files() -> list[Any]:
    """Return the files in the digest: our sources, and the file with numba's version.

    Reading that file avoids importing numba, which is slow.
    """
    numba = getattr(importlib.util.find_spec("numba"), "origin", None)
    version = [Path(numba).with_name("_version.py")] if numba else []
    return [*version, *_sources(package_folder(), _NOT_IN_KERNELS)]


def _content(file: Any) -> bytes:
    if not isinstance(file, os.PathLike):
        return file.read_bytes()
    descriptor = os.open(file, os.O_RDONLY | getattr(os, "O_BINARY", 0))  # `open` is slower.
    try:
        return os.read(descriptor, file.stat().st_size)  # type: ignore[attr-defined]
    finally:
        os.close(descriptor)


def _any_changed(files: list[Any]) -> bool:
    """Tell whether the package was replaced, or one of these files written, since its import."""
    # `fastinv/__init__.py` records its own mtime, if it has one, and the time of its import.
    if fastinv._MODIFIED_TIME is None:
        return False
    if os.stat(fastinv.__file__).st_mtime != fastinv._MODIFIED_TIME:
        return True
    start, now = fastinv._IMPORT_TIME, time.time()
    for file in files:
        try:
            status = file.stat()
        except OSError:  # An editor's lock is a link to nothing.
            continue
        # Installers may keep a file's old mtime. A time in the future comes of a wrong clock.
        if start < status.st_mtime <= now or start < status.st_ctime <= now:
            return True
    return False


def has_changed_on_disk() -> bool:
    """Tell whether this process may hold parts of two versions, so that it must cache nothing."""
    try:
        return not getattr(sys, "frozen", False) and _any_changed(_files())
    except OSError:  # The package is being removed.
        return True


@functools.cache
def source_stamp() -> str:
    """Return a digest of all the code that kernels are made from, with Python's and NumPy's
    versions.

    A kernel inlines from many files, so one digest serves them all. If the files are no longer
    those that were imported, the digest matches that of no other process.
    """
    digest = hashlib.sha256(f"{sys.version} {np.__version__}".encode())
    if getattr(sys, "frozen", False):  # A frozen program holds the code in its executable.
        program = os.stat(sys.executable)
        digest.update(f"{sys.executable} {program.st_size} {program.st_mtime_ns}".encode())
    else:
        files = _files()
        for file in files:
            with contextlib.suppress(OSError):  # An editor's lock is a link to nothing.
                digest.update(file.name.encode() + _content(file))
        if _any_changed(files):
            digest.update(os.urandom(16))
    # These 64 bits are ample to tell a few versions apart. `_VERSION_FOLDER` has the same length.
    return digest.hexdigest()[:16]


# These limits bound the disk space. They are generous guesses for a user with several environments.
_MOST_VERSIONS = 12
_MOST_IDLE_SECONDS = 30 * 24 * 3600
_VERSION_FOLDER = re.compile(r"kernels-[0-9a-f]{16}")


def _user_cache() -> str:
    """Return the platform's usual folder for a user's caches."""
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local")
    chosen = os.environ.get("XDG_CACHE_HOME", "")
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    return chosen if os.path.isabs(chosen) else os.path.expanduser(usual)


@functools.cache
def _folder() -> Path | None:
    """Return this version's folder, if any. The first call marks it as used and prunes the
    others.
    """
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    root = chosen or _user_cache()
    if root.startswith("~") and not chosen:  # The user has no home folder.
        return None
    folder = Path(root, "fastinv", f"kernels-{source_stamp()}").absolute()
    with contextlib.suppress(OSError):
        os.utime(folder)
    with contextlib.suppress(OSError):
        _prune_beside(folder)
    return folder


def _prune_beside(own: Path) -> None:
    """Delete the folders of other versions that are long unused or too many."""
    others = [
        (path.lstat().st_mtime, path)
        for path in own.parent.iterdir()
        if path != own and _VERSION_FOLDER.fullmatch(path.name)
    ]
    for newer, (last_used, path) in enumerate(sorted(others, reverse=True), start=1):
        if newer >= _MOST_VERSIONS or time.time() - last_used > _MOST_IDLE_SECONDS:
            import shutil

            shutil.rmtree(path, ignore_errors=True)  # This follows no link.


def _write(path: Path, content: bytes) -> None:
    """Write a file so that a reader sees all of it or none."""
    # tempfile is avoided, as it tries name after name for hours where Windows denies a folder.
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(8).hex()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def writable_folder() -> Path:
    """Return the cache's folder, or raise if it cannot be written. `fastinv compile` needs to
    know.
    """
    if not (folder := _folder()):
        raise OSError("there is no home folder for the cache: set NUMBA_CACHE_DIR")
    probe = folder / os.urandom(8).hex()
    _write(probe, b"")
    probe.unlink()
    return folder


def _checksum(payload: bytes) -> bytes:
    """Return the checksum of a payload, which also ties it to this version."""
    return hashlib.sha256(source_stamp().encode() + payload).digest()


def _path(key: str) -> Path | None:
    folder = _folder()
    # The name has 128 bits of the hash, too many for two keys to collide by chance.
    return folder and folder / hashlib.sha256(key.encode()).hexdigest()[:32]


def read(key: str) -> bytes | None:
    """Return the payload stored under this key, or None if it is missing or damaged."""
    with contextlib.suppress(OSError):
        if path := _path(key):
            stored = path.read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(payload):
                return payload
    return None


def write(key: str, payload: bytes) -> None:
    """Store a payload under this key, unless that fails or the package has changed on disk."""
    with contextlib.suppress(OSError):
        if (path := _path(key)) and not has_changed_on_disk():
            _write(path, _checksum(payload) + payload)
