"""How the patch reaches a new Python: by a `sitecustomize` in a folder on its `PYTHONPATH`."""

import os
import sys

_FOLDER = os.path.join(os.path.dirname(os.path.abspath(__file__)), "startup")
_NOTICE = "fastinv: numpy.random is patched, so the values drawn differ from NumPy's"


def _paths() -> list[str]:
    given = os.environ.get("PYTHONPATH")
    return given.split(os.pathsep) if given else []


def are_reached() -> bool:
    return _FOLDER in _paths()


def reach() -> None:
    os.environ["PYTHONPATH"] = os.pathsep.join([_FOLDER, *_paths()])


def leave_alone() -> None:
    if others := [path for path in _paths() if path != _FOLDER]:
        os.environ["PYTHONPATH"] = os.pathsep.join(others)
    else:
        os.environ.pop("PYTHONPATH", None)


def give_notice() -> None:
    if sys.stderr:
        print(_NOTICE, file=sys.stderr, flush=True)
