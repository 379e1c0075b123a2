"""Holding a `fork` back while another thread imports, compiles or loads.

That thread would not exist in the child, and the locks that it held would never be released.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_changed = threading.Condition()
_busy: list[int] = []  # threads
_held: list[ExitStack] = []


@contextmanager
def no_fork() -> Iterator[None]:
    """Any number of threads may be inside at once, so this adds no order among other locks."""
    with _changed:
        _busy.append(threading.get_ident())
    try:
        yield
    finally:
        with _changed:
            _busy.remove(threading.get_ident())
            _changed.notify_all()


def _is_quiet() -> bool:
    return set(_busy) <= {threading.get_ident()}


def _before_fork() -> None:
    while True:
        with _changed:
            _changed.wait_for(_is_quiet)
        with ExitStack() as locks:
            # Users' own functions compile under these, and may ask for our kernels as they do.
            if numba := sys.modules.get("numba.core.compiler_lock"):
                locks.enter_context(numba.global_compiler_lock)
            if llvmlite := sys.modules.get("llvmlite.binding.ffi"):
                locks.enter_context(llvmlite.lib._lock)
            locks.enter_context(_changed)
            if _is_quiet():
                _held.append(locks.pop_all())
                return


def _after_fork() -> None:
    if _held:
        _held.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork
    )
