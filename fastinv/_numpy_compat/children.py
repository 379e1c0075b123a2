"""How the patch reaches a new Python: by a `sitecustomize` in a folder on its `PYTHONPATH`.

A second server for multiprocessing's `forkserver` method, which starts the patched workers.

A server lasts as long as the program, and its workers inherit the environment and the imports that
it started with. So one server cannot give both patched and unpatched workers.
"""

import functools
import importlib
import os
import sys
from typing import Any

from .._lazy import when_imported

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


_MODULE = "multiprocessing.forkserver"


def _add_server() -> None:
    module: Any = importlib.import_module(_MODULE)
    plain, patched = module._forkserver, module.ForkServer()

    def current() -> Any:
        if not are_reached():
            return plain
        patched.set_forkserver_preload(plain._preload_modules)
        return patched

    module.ensure_running = lambda: current().ensure_running()
    module.connect_to_new_process = lambda fds: current().connect_to_new_process(fds)


@functools.cache
def follow_patch() -> None:
    """From now on, start each worker from the server that matches the patch at that moment."""
    when_imported(_MODULE, _add_server)
