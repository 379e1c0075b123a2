"""A second server for multiprocessing's `forkserver` method, which starts the patched workers.

A server lasts as long as the program, and its workers inherit the environment and the imports that
it started with. So one server cannot give both patched and unpatched workers.
"""

import functools
import importlib
from typing import Any

from .._lazy import when_imported
from . import children

_MODULE = "multiprocessing.forkserver"


def _add_server() -> None:
    module: Any = importlib.import_module(_MODULE)
    plain, patched = module._forkserver, module.ForkServer()

    def current() -> Any:
        if not children.are_reached():
            return plain
        patched.set_forkserver_preload(plain._preload_modules)
        return patched

    module.ensure_running = lambda: current().ensure_running()
    module.connect_to_new_process = lambda fds: current().connect_to_new_process(fds)


@functools.cache
def follow_patch() -> None:
    """From now on, start each worker from the server that matches the patch at that moment."""
    when_imported(_MODULE, _add_server)
