"""What tells one version of the compiled code from another."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fastinv

NEVER_CACHED = "uncached"  # in a type's name, marks kernels that contain a user's code


def package_folder() -> Any:
    """A `Path`, or its like inside a zip file."""
    folder = Path(__file__).parent.parent
    if folder.is_dir():
        return folder
    from importlib import resources  # which is slow to import

    return resources.files("fastinv")


def _sources(folder: Any) -> Iterator[Any]:
    """Each source file. Every process lists them, and pathlib takes thrice as long."""
    entries: Any = os.scandir(folder) if isinstance(folder, os.PathLike) else folder.iterdir()
    for entry in sorted(entries, key=lambda entry: entry.name):
        if entry.name.endswith((".py", ".pyc")):
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)


def _files() -> list[Any]:
    """The package's sources, and the file with numba's version, since numba is slow to import."""
    numba = getattr(importlib.util.find_spec("numba"), "origin", None)
    return [*([Path(numba).with_name("_version.py")] if numba else []), *_sources(package_folder())]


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
    """A digest of all the package's code, since a kernel inlines from many files.

    If the files are no longer those that were imported, it matches that of no other process.
    """
    digest = hashlib.sha256(f"{sys.version} {np.__version__}".encode())
    if getattr(sys, "frozen", False):  # the code is inside the program
        program = os.stat(sys.executable)
        digest.update(f"{sys.executable} {program.st_size} {program.st_mtime_ns}".encode())
    else:
        files = _files()
        for file in files:
            with contextlib.suppress(OSError):  # such as an editor's lock, a link to nothing
                digest.update(file.name.encode() + _content(file))
        if _any_changed(files):
            digest.update(os.urandom(16))
    return digest.hexdigest()[:16]
