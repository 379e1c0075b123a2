"""Let traced formulas read and make Python objects, as a C extension module would.

`routines.py` and the engine's fast call use this to be called from Python as built-in functions,
with no C compiler and no wrapper of numba's. In a formula an object is its address, as an int64
lane, and reference counts are kept by hand as in C.

Addresses differ between processes, so cached code cannot hold them. It reads those of the C
functions and objects that it needs from a table, which each process builds once.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). `linked(f)` gives the address that Python's `f()` returns,
asked for once at run time.
"""

import ctypes
import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import cast

import numpy as np
from llvmlite import ir

from .._lazy import cached_forever
from .control import Variable, for_range, when_any
from .lanes import BOOL, F64, I32, I64, Lanes, as_lanes, emitter
from .linking import linked
from .memory import Memory

_VOID = ir.VoidType()
# Every object starts with a header of this many 64-bit words, the last of which is its type.
_HEADER_WORDS = object.__basicsize__ // 8
# These are the offsets of an ndarray's fields after the header, in words.
_DATA, _NDIM, _SHAPE, _DTYPE, _FLAGS = 0, 1, 2, 5, 6
# These are NumPy's flags NPY_ARRAY_C_CONTIGUOUS | NPY_ARRAY_ALIGNED, and NPY_ARRAY_WRITEABLE.
_C_ARRAY, _WRITEABLE = 0x101, 0x400
# With this flag CPython passes a built-in function a C array of arguments and their count.
_METH_FASTCALL = 0x80

# Each entry has a C function's result type and then its argument types. A pointer is an I64.
_CPYTHON = {
    "Py_IncRef": (_VOID, I64),
    "Py_DecRef": (_VOID, I64),
    "PyBool_FromLong": (I64, I64),
    "PyErr_Clear": (_VOID,),
    "PyErr_ExceptionMatches": (I32, I64),
    "PyErr_Occurred": (I64,),
    "PyEval_RestoreThread": (_VOID, I64),
    "PyEval_SaveThread": (I64,),
    "PyFloat_AsDouble": (F64, I64),
    "PyFloat_FromDouble": (I64, F64),
    "PyLong_AsLongLong": (I64, I64),
    "PyLong_FromLongLong": (I64, I64),
    "PyObject_CallObject": (I64, I64, I64),
    "PyTuple_GetItem": (I64, I64, I64),
    "PyTuple_New": (I64, I64),
    "PyTuple_SetItem": (I32, I64, I64, I64),
    "PyTuple_Size": (I64, I64),
    "PyType_IsSubtype": (I32, I64, I64),
}
# These entries start with the function's index in NumPy's C API table, which its ABI fixes.
_NUMPY = {
    "PyArray_CopyInto": (50, I32, I64, I64),
    "PyArray_CanCastTo": (53, I32, I64, I64),
    "PyArray_Scalar": (60, I64, I64, I64, I64),
    "PyArray_FromAny": (69, I64, I64, I64, I32, I32, I32, I64),
    "PyArray_NewFromDescr": (94, I64, I64, I64, I32, I64, I64, I64, I32, I64),
}
# Compiled code can ask for these objects, as in `Runtime()[float]`.
_OBJECTS = (
    *(None, float, int, bool, tuple, list, Exception),
    *(np.ndarray, np.float64, np.float32, np.integer, np.dtype(np.float64), np.dtype(np.int64)),
)
_NAMES = [*_CPYTHON, *_NUMPY]


@functools.cache
def _cpython(name: str, *arguments: type) -> Callable[..., object]:
    """Return a function of CPython's C API, given its result type and its argument types.

    It gets a prototype of its own, since setting one on `ctypes.pythonapi` would affect other
    libraries.
    """
    return ctypes.PYFUNCTYPE(*arguments)((name, ctypes.pythonapi))


def capsule_pointer(capsule: object, name: bytes | None) -> int:
    """Return the address that a `PyCapsule` with this name holds."""
    pointer = _cpython("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(pointer(capsule, name))  # type: ignore[call-overload]


def new_bytes(length: int) -> tuple[bytes, np.ndarray]:
    """Return an uninitialized `bytes` object, and a writable uint8 view of it.

    The caller must fill the view before anything else sees the bytes.
    """
    make = _cpython(
        "PyBytes_FromStringAndSize", ctypes.py_object, ctypes.c_char_p, ctypes.c_ssize_t
    )
    result = cast(bytes, make(None, length))
    interface = np.frombuffer(result, np.uint8).__array_interface__
    # The second item is the read-only flag.
    interface["data"] = interface["data"][0], False
    return result, np.asarray(SimpleNamespace(__array_interface__=interface, owner=result))


@cached_forever
def _table() -> np.ndarray:
    """Return the addresses of the functions in `_NAMES`, followed by those of `_OBJECTS`."""
    from numpy._core._multiarray_umath import _ARRAY_API  # type: ignore[attr-defined]

    numpy = ctypes.cast(capsule_pointer(_ARRAY_API, None), ctypes.POINTER(ctypes.c_void_p))
    functions = [ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value for name in _CPYTHON]
    functions += [numpy[index] for index, *_ in _NUMPY.values()]
    return np.array([*functions, *map(id, _OBJECTS)], np.uint64)


def _table_address() -> int:
    return _table().ctypes.data


@cached_forever
def _definition(code: int) -> ctypes.Array:
    """Return a `PyMethodDef` for the C function at `code`, and keep it alive for good."""
    name = ctypes.cast(ctypes.c_char_p(b"fastinv_kernel"), ctypes.c_void_p)
    # The fields are the name, the function, the flags and the docstring.
    return (ctypes.c_void_p * 4)(name, code, _METH_FASTCALL, None)


def builtin(code: int, bound: object) -> Callable[..., object]:
    """Return a built-in function that calls the C function at the address `code`.

    The C function gets `(bound, arguments, count)`, where `arguments` points to `count` objects. It
    returns a new reference, or 0 with Python's error set.
    """
    kinds = ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
    # The last argument is the function's module, and it has none.
    return _cpython("PyCFunction_NewEx", *kinds)(_definition(code), bound, None)  # type: ignore[return-value]


class Runtime:
    """The C APIs of CPython and NumPy, for a formula that holds the GIL."""

    def __init__(self) -> None:
        self._table = Memory.at(linked(_table_address), I64)

    def __getitem__(self, known: object) -> Lanes:
        """Return the address of one of `_OBJECTS`, as a borrowed reference."""
        return self._table.load(len(_NAMES) + [*map(id, _OBJECTS)].index(id(known)))

    def call(self, name: str, *arguments: Lanes | int) -> Lanes:
        """Call a function of `_CPYTHON` or `_NUMPY`, and return its result, or 0 if it is void."""
        result, *kinds = _CPYTHON.get(name) or _NUMPY[name][1:]
        address, builder = self._table.load(_NAMES.index(name)).scalar(), emitter.builder
        function = builder.inttoptr(address, ir.FunctionType(result, kinds).as_pointer())
        values = [
            as_lanes(x)[0].to(kind).scalar() for x, kind in zip(arguments, kinds, strict=True)
        ]
        value = builder.call(function, values)
        return as_lanes(0)[0] if result is _VOID else Lanes.of_scalar(value)

    def boxed(self, value: Lanes | None) -> Lanes:
        """Return a new reference to the Python float, int, bool or None for a single lane."""
        if value is None:
            self.call("Py_IncRef", self[None])
            return self[None]
        names = {F64: "PyFloat_FromDouble", I64: "PyLong_FromLongLong", BOOL: "PyBool_FromLong"}
        return self.call(names[value.kind], value)

    def call_object(self, function: Lanes, objects: Memory, count: Lanes) -> Lanes:
        """Call a Python function with `count` objects. Return a new reference, or 0 on error."""
        arguments, result = self.call("PyTuple_New", count), Variable(0)
        with when_any(arguments != 0, likely=True):
            with for_range(count) as index:
                self.call("Py_IncRef", objects.load(index))
                self.call("PyTuple_SetItem", arguments, index, objects.load(index))
            result.set(self.call("PyObject_CallObject", function, arguments))
            self.call("Py_DecRef", arguments)
        return result.get()

    def new_array(self, dtype: Lanes, ndim: Lanes, shape: Memory) -> Lanes:
        """Return a new reference to an uninitialized C-contiguous array, or 0 on error."""
        # PyArray_NewFromDescr steals a reference to the dtype.
        self.call("Py_IncRef", dtype)
        kind = self[np.ndarray]
        # The zeros leave strides, data, flags and prototype to NumPy, which allocates in C order.
        return self.call("PyArray_NewFromDescr", kind, dtype, ndim, shape.address, 0, 0, 0, 0)


def type_of(python_object: Lanes) -> Lanes:
    """Return the address of the object's type, as a borrowed reference."""
    return Memory.at(python_object, I64).load(_HEADER_WORDS - 1)


class Array:
    """The fields of an ndarray, read from its C struct, whose layout NumPy's ABI fixes.

    After the header the struct has one word each for data, ndim, shape, strides, base, dtype and
    flags. `is_plain` means C-contiguous and aligned.
    """

    def __init__(self, array: Lanes) -> None:
        fields = Memory.at(array, I64) + _HEADER_WORDS
        self.data, self.dtype = fields.load(_DATA), fields.load(_DTYPE)
        # These two are C ints, of 32 bits.
        self.ndim, flags = (
            Memory((fields + i).pointer, I32).load(0).to(I64) for i in (_NDIM, _FLAGS)
        )
        self.shape = Memory.at(fields.load(_SHAPE), I64)
        self.is_plain = (flags & _C_ARRAY) == _C_ARRAY
        self.is_writable = (flags & _WRITEABLE) != 0
