"""What tells one version of the compiled code from another."""

import functools
import hashlib
import sys
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

import numba
import numpy as np

NEVER_CACHED = "uncached"  # in a type's name, marks kernels that contain a user's code


def _sources(folder: Traversable) -> Iterator[Traversable]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith((".py", ".pyc", ".npy")) and entry.is_file():
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)


@functools.cache
def source_stamp() -> str:
    """A digest of all the package's code and tables, since a kernel inlines from many files."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for source in _sources(resources.files("fastinv")):
        digest.update(source.name.encode() + source.read_bytes())
    return digest.hexdigest()[:16]
