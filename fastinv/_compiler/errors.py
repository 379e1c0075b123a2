"""Errors that compiled code raises, and their way to Python.

numba's errors with run-time values need its runtime, and leak. So ours are constants, and their
values wait in a mailbox for the moment until Python words them.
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

_mailbox = np.zeros(8, np.int64)


def _mailbox_address() -> int:
    return _mailbox.ctypes.data


class _ErrorWithValues(ValueError):
    def __new__(cls, error: type, message: str, letters: str) -> Any:
        values = (_mailbox.view(letter)[index].item() for index, letter in enumerate(letters))
        return error(f"{message}, got {', '.join(map(repr, values))}")


def raise_if(mask: Lanes, message: str, *values: Lanes, error: type = ValueError) -> None:
    """Raise if the mask is set. Takes single lanes."""
    convention, builder = emitter.context.call_conv, emitter.builder
    with when_any(mask):
        if not values:
            convention.return_user_exc(builder, error, (message,))
            return
        mailbox = Memory.at(linked(_mailbox_address), I64)
        for index, value in enumerate(values):
            mailbox.store(index, (value if value.is_float else value.to(I64)).view(I64))
        letters = "".join("d" if value.is_float else "q" for value in values)
        convention.return_user_exc(builder, _ErrorWithValues, (error, message, letters))


def refusal(message: str) -> Any:
    """For `@jit` code: a function of a condition and a value, which raises if that holds."""
    return traced()(lambda is_wrong, value: raise_if(is_wrong, message, value))


class _ExceptionInfo(ctypes.Structure):
    """As numba's calling convention has it."""

    _fields_ = (
        ("pickled", ctypes.c_void_p),
        ("length", ctypes.c_int),
        ("values", ctypes.c_void_p),
        ("box_values", ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p)),
        ("has_values", ctypes.c_int),
    )


def raise_from(address: int) -> NoReturn:
    """Raise the error that a compiled function returned."""
    info = _ExceptionInfo.from_address(address)
    pickled = ctypes.string_at(info.pickled, info.length)
    if info.has_values:  # only a user's own function raises these
        from numba.core.serialize import runtime_build_excinfo_struct

        error, arguments, _ = runtime_build_excinfo_struct(pickled, info.box_values(info.values))
    else:
        error, arguments, _ = pickle.loads(pickled)
    raise error(*arguments or ())
