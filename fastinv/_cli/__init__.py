"""The command line: `fastinv run`, `sample`, `plot`, `bits` and `compile`."""

import os
import sys
from collections.abc import Sequence

from .._numpy_compat import children


def _run(arguments: Sequence[str]) -> int:
    """Replace this process by a Python in which `numpy.random` is patched (see `fastinv.patch`).

    The program then runs exactly as under `python`.
    """
    if not children.will_be_patched():
        children.start_patching()
    children.give_notice()
    command = [sys.executable, *arguments]
    if sys.platform == "win32":
        from . import windows

        return windows.run(command)
    os.execv(sys.executable, command)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status.

    `run` goes first, as it must import little.
    """
    arguments = list(sys.argv[1:] if argv is None else argv)
    if len(arguments) > 1 and arguments[0] == "run" and arguments[1] not in ("-h", "--help"):
        return _run(arguments[1:])
    from .parser import execute  # This imports NumPy and every family.

    return execute(arguments)
