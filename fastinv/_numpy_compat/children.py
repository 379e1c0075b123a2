"""Carrying the patch into child processes, for `patch()` and for `fastinv run`.

A forked child inherits the patch. A new Python is patched through `PYTHONPATH`: the `startup`
folder goes first on it, and the `sitecustomize.py` there applies the patch.

multiprocessing's `forkserver` method needs more. Its server lasts as long as the program, and
workers inherit the environment and imports that the server started with. One server cannot give
both patched and unpatched workers, so a second one is added for the patched workers.
"""

import functools
import importlib
import os
import sys
from typing import Any

from .._lazy import when_imported

_FOLDER = os.path.join(os.path.dirname(os.path.abspath(__file__)), "startup")
_FORKSERVER = "multiprocessing.forkserver"
_NOTICE = "fastinv: numpy.random is patched, so the values drawn differ from NumPy's"


def _paths() -> list[str]:
    given = os.environ.get("PYTHONPATH")
    return given.split(os.pathsep) if given else []


def will_be_patched() -> bool:
    """Return whether a new Python that is started now would be patched."""
    return _FOLDER in _paths()


def start_patching() -> None:
    """Have each new Python that is started from now on apply the patch."""
    os.environ["PYTHONPATH"] = os.pathsep.join([_FOLDER, *_paths()])


def stop_patching() -> None:
    """Undo `start_patching`, and keep the rest of `PYTHONPATH`."""
    if others := [path for path in _paths() if path != _FOLDER]:
        os.environ["PYTHONPATH"] = os.pathsep.join(others)
    else:
        os.environ.pop("PYTHONPATH", None)


def give_notice() -> None:
    """Say on standard error that the draws differ from NumPy's."""
    if sys.stderr:
        print(_NOTICE, file=sys.stderr, flush=True)


def _add_server() -> None:
    """Add the second fork server, and route each request to the one that matches the patch."""
    module: Any = importlib.import_module(_FORKSERVER)
    plain, patched = module._forkserver, module.ForkServer()

    def current() -> Any:
        if not will_be_patched():
            return plain
        patched.set_forkserver_preload(plain._preload_modules)
        return patched

    module.ensure_running = lambda: current().ensure_running()
    module.connect_to_new_process = lambda fds: current().connect_to_new_process(fds)


@functools.cache
def match_forkserver_to_patch() -> None:
    """From now on, start each worker from the server that matches the patch at that moment."""
    when_imported(_FORKSERVER, _add_server)
