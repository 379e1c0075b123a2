"""`Routine`, the decorator for scalar compiled functions that Python can call.

A routine does work that is not one formula for each element, such as a shuffle. The wrapper that
numba makes for calls from Python needs numba's runtime, so this module has its own:
`_call_from_python`, a traced formula that becomes a built-in function.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). In one, `done.take_if(mask)` jumps to the end of the block
`with done:` if the mask is set, and a Python object is its address (see `cpython.py`).
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .._lazy import cached_property
from . import cpython, errors, linking, loading
from .control import Exit, Variable, branches, when_any
from .cpython import Array, Runtime, type_of
from .functions import Pointer, Static, Words, lowering, traced
from .lanes import I64, Lanes, constant, emitter
from .memory import Memory

# A routine's built-in function is bound to an array with these three fields.
_ADDRESS, _RELEASES_GIL, _ON_FAILURE = range(3)


class Routine(linking.ByAddress):
    """A decorator like `jit`, for a function that Python calls as `function.call(...)`.

    Each parameter must be annotated as `int`, `float` or a `Pointer` class. For a pointer Python
    passes an array, whose dtype, layout and size are not checked. Compiled callers write
    `function(...)` and reach the code by address, so Python and users' code share one compilation.
    """

    # The command line compiles all of these ahead of time.
    every: ClassVar[list["Routine"]] = []

    def __init__(self, source: Callable[..., Any]) -> None:
        super().__init__(source)
        self.every.append(self)

    @cached_property
    def call(self) -> Callable[..., Any]:
        """The built-in function that runs the routine and holds the GIL.

        That makes short work on a generator atomic among Python's threads.
        """
        return self._builtin(releases_gil=False)

    @cached_property
    def call_without_gil(self) -> Callable[..., Any]:
        """The built-in function that releases the GIL while the routine runs."""
        return self._builtin(releases_gil=True)

    def _builtin(self, releases_gil: bool) -> Callable[..., Any]:
        # These are the types of `routine`, `bound`, `objects` and `count`.
        code = loading.address_of(_call_from_python, (Static(self), int, Words, int))
        address = loading.address_of(self, self.kinds)
        return cpython.builtin(
            code, np.array([address, releases_gil, id(_raise_failure)], np.uint64)
        )


def _raise_failure(error: int) -> None:
    """Raise the exception that is described at the address `error`.

    An address of 0 means that the arguments were of the wrong number or type. Our own callers pass
    such arguments only from an object that was not initialized.
    """
    if error:
        errors.raise_from(error)
    raise TypeError("a generator or a distribution was not made by its constructor")


@traced(int, for_c=True)
def _call_from_python(routine: Routine, bound: Lanes, objects: Memory, count: Lanes) -> Lanes:
    """Convert Python's arguments, run the routine, and return its result as a Python object.

    This is the C function behind `Routine.call`. `bound` is the array that `Routine._builtin` made,
    and `objects` points to the `count` arguments. It returns a new reference, or 0 with Python's
    error set.
    """
    python, header, done = Runtime(), Memory.at(Array(bound).data, I64), Exit()
    result, error, thread = Variable(0), Variable(0), Variable(0)  # Each is an address, or 0.

    def unboxed(kind: type, argument: Lanes) -> Lanes | Memory:
        """Return an argument's number or data pointer, or leave `done` if it has the wrong type."""
        if not issubclass(kind, Pointer):
            value = python.call(
                "PyFloat_AsDouble" if kind is float else "PyLong_AsLongLong", argument
            )
            # The C API returns -1 for an error, but -1 is also a valid number.
            with when_any(value == -1):
                done.take_if(python.call("PyErr_Occurred") != 0)
            return value
        with when_any(type_of(argument) != python[np.ndarray]):
            done.take_if(
                python.call("PyType_IsSubtype", type_of(argument), python[np.ndarray]) == 0
            )
        return Memory.at(Array(argument).data, I64)

    with done:
        done.take_if(count != len(routine.kinds))
        arguments = [unboxed(kind, objects.load(i)) for i, kind in enumerate(routine.kinds)]
        with when_any(header.load(_RELEASES_GIL) != 0, likely=None):
            thread.set(python.call("PyEval_SaveThread"))
        status, value = lowering.call_at(
            header.load(_ADDRESS), routine.returns, routine.kinds, *arguments
        )
        with when_any(header.load(_RELEASES_GIL) != 0, likely=None):
            python.call("PyEval_RestoreThread", thread.get())
        with branches(Lanes.of_scalar(status.is_error), likely=False) as (failed, succeeded):
            with failed:
                error.set(Lanes.of_scalar(emitter.builder.ptrtoint(status.excinfoptr, I64)))
            with succeeded:
                result.set(python.boxed(value))
    # If there is no result and Python's error is not set yet, `_raise_failure` sets it.
    with when_any(result.get() == 0), when_any(python.call("PyErr_Occurred") == 0):
        number = Memory.holding(python.boxed(error.get()))
        python.call_object(header.load(_ON_FAILURE), number, count=constant(1))
        python.call("Py_DecRef", number.load(0))
    return result.get()
