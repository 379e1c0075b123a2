"""Making a `fork` wait while another thread imports, compiles or loads.

That thread would not exist in the child, and the locks that it held would never be released.

Other libraries' fork hooks take locks that such a busy thread may need, as `logging`'s does, so
our hook runs before theirs. It holds no lock while they run, and every wait has a time limit, so
no order of locks can hang the parent.

A thread is *busy* while it imports, compiles or loads for fastinv, or while numba compiles on it.
"""

import functools
import importlib
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

# Both limits are in seconds, and only a deadlock or a very long compilation should reach them.
_LONGEST_WAIT = 60.0  # of a fork for busy threads; the slowest kernel compiles in about 7 s
_LONGEST_PAUSE = 5.0  # of new work for a fork, which itself takes milliseconds

_changed = threading.Condition()
_busy: list[int] = []  # threads, once for each level of nesting
_forking: set[int] = set()  # threads between our hooks before and after a fork
# For each thread that waits to fork, the `before` hooks that were registered during its wait.
_waiting: dict[int, list[Callable[[], object]]] = {}
_paused_until = 0.0


def _is_quiet_for(thread: int) -> bool:
    """Tell whether no thread but this one is importing, compiling or loading."""
    return set(_busy) <= {thread}


def _pause_new_work() -> None:
    """Keep other threads from starting new work, for a limited time."""
    global _paused_until
    _paused_until = time.monotonic() + _LONGEST_PAUSE


def _start_work() -> None:
    """Mark this thread as busy, after waiting for any fork that is under way."""
    thread = threading.get_ident()
    with _changed:
        if thread not in _busy and thread not in _forking:
            while _forking and (left := _paused_until - time.monotonic()) > 0:
                _changed.wait(left)
        _busy.append(thread)


def _end_work() -> None:
    """Undo one `_start_work`, and wake the forks that waited for it."""
    thread = threading.get_ident()
    with _changed:
        if thread in _busy:  # a compilation may have started before fastinv was imported
            _busy.remove(thread)
        if any(map(_is_quiet_for, list(_waiting))):
            _pause_new_work()  # or this thread could be busy again before the forking one wakes
            _changed.notify_all()


@contextmanager
def no_fork() -> Iterator[None]:
    """Make other threads' forks wait for this block. Any number of threads may be inside."""
    _start_work()
    try:
        yield
    finally:
        _end_work()


def watch_compilations() -> None:
    """Count a thread as busy while numba compiles on it, since our kernels need the same lock."""
    event: Any = importlib.import_module("numba.core.event")

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            _start_work()

        def on_end(self, _: object) -> None:
            _end_work()

    event.register("numba:compiler_lock", Listener())


def _compiler_locks() -> list[Any]:
    """The reentrant locks of numba and llvmlite, as far as those have been imported."""
    numba = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    llvmlite = getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None)
    owners = numba, getattr(llvmlite, "_lock", None)
    return [owner._lock for owner in owners if owner and hasattr(owner, "_lock")]


def _wait_until_quiet(thread: int) -> bool:
    """Wait for the other threads' work, and return whether it ended within the limit."""
    deadline = time.monotonic() + _LONGEST_WAIT
    with _changed:
        _pause_new_work()
        if not _changed.wait_for(lambda: _is_quiet_for(thread), _LONGEST_WAIT):
            return False
    for lock in _compiler_locks():  # finalizers, for one, call LLVM outside any compilation
        if not lock.acquire(timeout=max(deadline - time.monotonic(), 0)):
            return False
        lock.release()
    return True


def _before_fork() -> None:
    """Wait until no other thread is busy, and warn if the time limit passes first."""
    thread = threading.get_ident()
    if thread in _forking:  # this hook is registered many times, and only its first call waits
        return
    _waiting[thread] = []
    _forking.add(thread)
    try:
        is_quiet = _wait_until_quiet(thread)
    finally:
        # Python listed the `before` hooks before the wait, but will run the new `after` hooks too.
        for hook in reversed(_waiting.pop(thread)):
            hook()
    if not is_quiet:
        warnings.warn(
            f"fastinv: a fork waited {_LONGEST_WAIT:g} s for another thread to finish importing or "
            "compiling, and goes ahead. The child may hang if it needs that unfinished work",
            RuntimeWarning,
            stacklevel=2,
        )


def _after_fork_in_parent() -> None:
    with _changed:
        _forking.discard(threading.get_ident())
        _changed.notify_all()


def _after_fork_in_child() -> None:
    """Forget the other threads, which do not exist here, and free the locks that they held."""
    global _changed
    _changed = threading.Condition()
    _busy[:] = [thread for thread in _busy if thread == threading.get_ident()]
    _forking.clear()
    _waiting.clear()
    for lock in _compiler_locks():
        if not lock._is_owned():
            lock._at_fork_reinit()


def _register_first() -> None:
    """Register our hooks, and keep `_before_fork` ahead of any that are registered later.

    Python runs the latest `before` hook first and has no priorities, so `os.register_at_fork` is
    wrapped to register ours again after each new one.
    """
    register = os.register_at_fork

    @functools.wraps(register)
    def register_at_fork(**hooks: Any) -> None:
        register(**hooks)
        if "before" in hooks:
            register(before=_before_fork)
            for missed in list(_waiting.values()):
                missed.append(hooks["before"])

    register(
        before=_before_fork,
        after_in_parent=_after_fork_in_parent,
        after_in_child=_after_fork_in_child,
    )
    os.register_at_fork = register_at_fork


if hasattr(os, "register_at_fork"):
    _register_first()
