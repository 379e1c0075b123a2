"""The line that tells a user at a terminal why a first call is slow."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

NOTICE = "fastinv: compiling kernels for this machine. Later runs load them from a cache."
_PATIENCE_SECONDS = 2.0

_seconds_compiling = 0.0
_has_notified = False


def _notify() -> None:
    global _has_notified
    if not _has_notified:
        _has_notified = True
        print(NOTICE, file=sys.stderr, flush=True)


def _is_terminal() -> bool:
    with suppress(AttributeError, ValueError):  # Standard error may be None, a stand-in or closed.
        return sys.stderr.isatty()
    return False


@contextmanager
def compiling() -> Iterator[None]:
    """Count this block as compiling, and give the notice once the process's total is long.

    A timer gives it, since one compilation may itself take several seconds.
    """
    global _seconds_compiling
    timer = threading.Timer(_PATIENCE_SECONDS - _seconds_compiling, _notify)
    if not _has_notified and _is_terminal():
        with suppress(RuntimeError):  # No thread can start while Python exits.
            timer.start()
    began = time.monotonic()
    try:
        yield
    finally:
        timer.cancel()
        _seconds_compiling += time.monotonic() - began
