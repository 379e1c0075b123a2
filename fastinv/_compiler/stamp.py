"""What tells one version of the compiled code from another."""

import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

NEVER_CACHED = "uncached"  # in a type's name, marks kernels that contain a user's code


def package_folder() -> Any:
    """A `Path`, or its like inside a zip file."""
    folder = Path(__file__).parent.parent
    if folder.is_dir():
        return folder
    from importlib import resources  # which is slow to import

    return resources.files("fastinv")


def _sources(folder: Any) -> Iterator[bytes]:
    """Each file's name and text. Every process does this, and pathlib takes thrice as long."""
    is_on_disk = isinstance(folder, os.PathLike)
    entries: Any = os.scandir(folder) if is_on_disk else folder.iterdir()
    for entry in sorted(entries, key=lambda entry: entry.name):
        if entry.name.endswith((".py", ".pyc")):
            with (
                contextlib.suppress(OSError),  # such as an editor's lock, a link to nothing
                open(entry, "rb", buffering=0) if is_on_disk else entry.open("rb") as file,
            ):
                yield entry.name.encode() + file.read()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)


def _numba_release() -> bytes:
    """Read from its files, since importing it takes longer than most scripts draw for."""
    spec = importlib.util.find_spec("numba")
    with contextlib.suppress(OSError):
        return Path(getattr(spec, "origin", None) or "").with_name("_version.py").read_bytes()
    return b""


@functools.cache
def source_stamp() -> str:
    """A digest of all the package's code, since a kernel inlines from many files."""
    digest = hashlib.sha256(f"{sys.version} {np.__version__}".encode())
    if getattr(sys, "frozen", False):  # the code is inside the program
        program = os.stat(sys.executable)
        digest.update(f"{sys.executable} {program.st_size} {program.st_mtime_ns}".encode())
    else:
        digest.update(_numba_release())
        for source in _sources(package_folder()):
            digest.update(source)
    return digest.hexdigest()[:16]
