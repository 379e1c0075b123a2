"""Python runs this as it starts under `fastinv run`, and in every child of a patched program.

The child may be any Python, with or without fastinv.
"""

import os
import sys
from importlib.machinery import PathFinder

_FOLDER = os.path.dirname(os.path.abspath(__file__))


def _has_this_fastinv() -> bool:
    found = (finder.find_spec("fastinv", None) for finder in sys.meta_path)
    origin = getattr(next(filter(None, found), None), "origin", None) or ""
    package = os.path.dirname(os.path.dirname(_FOLDER))
    return os.path.realpath(os.path.dirname(origin)) == os.path.realpath(package)


sys.path[:] = [path for path in sys.path if os.path.abspath(path) != _FOLDER]
if _has_this_fastinv():
    from fastinv._patch.patch import patch_when_imported

    patch_when_imported()
if PathFinder.find_spec("sitecustomize"):  # the one that this hides
    del sys.modules["sitecustomize"]
    __import__("sitecustomize")
