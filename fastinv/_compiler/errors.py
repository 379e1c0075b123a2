"""Raise Python exceptions from compiled code, without numba's runtime.

A function compiled by numba raises by returning an error status and a pointer to a pickle of the
exception's class and arguments. Each caller passes those on, until one that Python called unpickles
them. That works without the runtime only for arguments that are known at compile time. numba's way
to include run-time values needs the runtime, and leaks memory.

So `raise_if` raises a constant, and leaves the offending values in `_mailbox`, a global array. They
are read back and put in the message when Python makes the exception. All threads share the array,
so two that raise at the same moment may report each other's values.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). A *mask* is lanes of booleans, and `linked(f)` gives the
address that Python's `f()` returns.
"""

import ctypes
import pickle
from typing import Any, NoReturn

import numpy as np

from .control import when_any
from .functions import traced
from .lanes import I64, Lanes, emitter
from .linking import linked
from .memory import Memory

# An error can report this many values, each as the bits of an int64 or a float64.
_mailbox = np.zeros(8, np.int64)


def _mailbox_address() -> int:
    return _mailbox.ctypes.data


class _ErrorWithValues(ValueError):
    """A factory that numba takes for an exception class.

    Calling it returns an `error` whose message ends with the mailbox's values. `letters` has
    NumPy's type code for each of those.
    """

    def __new__(cls, error: type, message: str, letters: str) -> Any:
        values = (_mailbox.view(letter)[index].item() for index, letter in enumerate(letters))
        return error(f"{message}, got {', '.join(map(repr, values))}")


def raise_if(mask: Lanes, message: str, *values: Lanes, error: type = ValueError) -> None:
    """Make the compiled function raise `error` if the mask is set.

    Any `values`, which must be single lanes and no more than `_mailbox` holds, are added to the
    message as ", got ...". The function returns at once, so arrays or heap memory that it holds are
    not freed.
    """
    assert len(values) <= len(_mailbox)
    convention, builder = emitter.context.call_conv, emitter.builder
    with when_any(mask):
        if not values:
            convention.return_user_exc(builder, error, (message,))
            return
        mailbox = Memory.at(linked(_mailbox_address), I64)
        for index, value in enumerate(values):
            mailbox.store(index, (value if value.is_float else value.to(I64)).view(I64))
        # These are NumPy's codes for float64 and int64.
        letters = "".join("d" if value.is_float else "q" for value in values)
        convention.return_user_exc(builder, _ErrorWithValues, (error, message, letters))


def refusal(message: str) -> Any:
    """Return `raise_if` for scalar code: a function of `(is_wrong, value)` with this message."""
    return traced()(lambda is_wrong, value: raise_if(is_wrong, message, value))


class _ExceptionInfo(ctypes.Structure):
    """The struct that describes an exception in numba's calling convention."""

    _fields_ = (
        ("pickled", ctypes.c_void_p),
        ("length", ctypes.c_int),
        ("values", ctypes.c_void_p),
        ("box_values", ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)),
        ("has_values", ctypes.c_int),
    )


def raise_from(address: int) -> NoReturn:
    """Raise the exception whose `_ExceptionInfo` a compiled function left at this address."""
    info = _ExceptionInfo.from_address(address)
    pickled = ctypes.string_at(info.pickled, info.length)
    # Only a user's own `@njit` function raises with numba's run-time values.
    if info.has_values:
        from numba.core.serialize import runtime_build_excinfo_struct

        error, arguments, _ = runtime_build_excinfo_struct(pickled, info.box_values(info.values))
    else:
        error, arguments, _ = pickle.loads(pickled)
    raise error(*arguments or ())
