"""Python objects as formulas see them, through CPython's stable ABI and NumPy's table of functions.

An object is its address, as an integer. No C compiler is needed.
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
from .lanes import BOOL, F64, I32, I64, Lanes, align, emitter
from .linking import linked
from .memory import Memory

_VOID = ir.VoidType()
_HEADER_WORDS = object.__basicsize__ // 8  # words; the last is the type
_C_ARRAY, _WRITEABLE = 0x101, 0x400  # NumPy's flags; the first is contiguous and aligned
_METH_FASTCALL = 0x80

# The result and the arguments. NumPy's are found by their place in its table, which its ABI fixes.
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
_NUMPY = {
    "PyArray_CopyInto": (50, I32, I64, I64),
    "PyArray_CanCastTo": (53, I32, I64, I64),
    "PyArray_Scalar": (60, I64, I64, I64, I64),
    "PyArray_FromAny": (69, I64, I64, I64, I32, I32, I32, I64),
    "PyArray_NewFromDescr": (94, I64, I64, I64, I32, I64, I64, I64, I32, I64),
}
_OBJECTS = (
    *(None, float, int, bool, tuple, list, Exception),
    *(np.ndarray, np.float64, np.float32, np.integer, np.dtype(np.float64), np.dtype(np.int64)),
)
_NAMES = [*_CPYTHON, *_NUMPY]


@functools.cache
def _cpython(name: str, *arguments: type) -> Callable[..., object]:
    """With a prototype of our bound: setting one on `ctypes.pythonapi` would change it for all."""
    return ctypes.PYFUNCTYPE(*arguments)((name, ctypes.pythonapi))


def capsule_pointer(capsule: object, name: bytes | None) -> int:
    pointer = _cpython("PyCapsule_GetPointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(pointer(capsule, name))  # type: ignore[call-overload]


def new_bytes(length: int) -> tuple[bytes, np.ndarray]:
    """Uninitialized, with a view to fill it through before anything else sees it."""
    make = _cpython(
        "PyBytes_FromStringAndSize", ctypes.py_object, ctypes.c_char_p, ctypes.c_ssize_t
    )
    result = cast(bytes, make(None, length))
    interface = np.frombuffer(result, np.uint8).__array_interface__
    interface["data"] = interface["data"][0], False  # not read-only
    return result, np.asarray(SimpleNamespace(__array_interface__=interface, owner=result))


@cached_forever
def _table() -> np.ndarray:
    from numpy._core._multiarray_umath import _ARRAY_API  # type: ignore[attr-defined]

    numpy = ctypes.cast(capsule_pointer(_ARRAY_API, None), ctypes.POINTER(ctypes.c_void_p))
    functions = [ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value for name in _CPYTHON]
    functions += [numpy[index] for index, *_ in _NUMPY.values()]
    return np.array([*functions, *map(id, _OBJECTS)], np.uint64)


def _table_address() -> int:
    return _table().ctypes.data


@cached_forever
def _definition(code: int) -> ctypes.Array:
    """A `PyMethodDef`, which must outlive every function made of it."""
    name = ctypes.cast(ctypes.c_char_p(b"fastinv_kernel"), ctypes.c_void_p)
    return (ctypes.c_void_p * 4)(name, code, _METH_FASTCALL, None)


def builtin(code: int, bound: object) -> Callable[..., object]:
    """The built-in function that runs `code(bound, arguments, count)`."""
    kinds = ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
    return _cpython("PyCFunction_NewEx", *kinds)(_definition(code), bound, None)  # type: ignore[return-value]


class Runtime:
    """The interpreter, for a formula that holds the GIL."""

    def __init__(self) -> None:
        self._table = Memory.at(linked(_table_address), I64)

    def __getitem__(self, known: object) -> Lanes:
        """The address of one of the objects that compiled code must recognize."""
        return self._table.load(len(_NAMES) + [*map(id, _OBJECTS)].index(id(known)))

    def call(self, name: str, *arguments: Lanes | int) -> Lanes:
        result, *kinds = _CPYTHON.get(name) or _NUMPY[name][1:]
        address, builder = self._table.load(_NAMES.index(name)).scalar(), emitter.builder
        function = builder.inttoptr(address, ir.FunctionType(result, kinds).as_pointer())
        values = [align(x)[0].to(kind).scalar() for x, kind in zip(arguments, kinds, strict=True)]
        value = builder.call(function, values)
        return align(0)[0] if result is _VOID else Lanes.of_scalar(value)

    def boxed(self, value: Lanes | None) -> Lanes:
        """A new reference."""
        if value is None:
            self.call("Py_IncRef", self[None])
            return self[None]
        names = {F64: "PyFloat_FromDouble", I64: "PyLong_FromLongLong", BOOL: "PyBool_FromLong"}
        return self.call(names[value.kind], value)

    def call_object(self, function: Lanes, objects: Memory, count: Lanes) -> Lanes:
        arguments, result = self.call("PyTuple_New", count), Variable(0)
        with when_any(arguments != 0, likely=True):
            with for_range(count) as index:
                self.call("Py_IncRef", objects.load(index))
                self.call("PyTuple_SetItem", arguments, index, objects.load(index))
            result.set(self.call("PyObject_CallObject", function, arguments))
            self.call("Py_DecRef", arguments)
        return result.get()

    def new_array(self, dtype: Lanes, ndim: Lanes, shape: Memory) -> Lanes:
        self.call("Py_IncRef", dtype)  # which NumPy takes over
        kind = self[np.ndarray]
        return self.call("PyArray_NewFromDescr", kind, dtype, ndim, shape.address, 0, 0, 0, 0)


def type_of(python_object: Lanes) -> Lanes:
    return Memory.at(python_object, I64).load(_HEADER_WORDS - 1)


class Array:
    """The fields of an ndarray, which NumPy's ABI fixes."""

    def __init__(self, array: Lanes) -> None:
        fields = Memory.at(array, I64) + _HEADER_WORDS
        self.data, self.dtype = fields.load(0), fields.load(5)
        self.ndim, flags = (Memory((fields + i).pointer, I32).load(0).to(I64) for i in (1, 6))
        self.shape = Memory.at(fields.load(2), I64)
        self.is_plain = (flags & _C_ARRAY) == _C_ARRAY
        self.is_writable = (flags & _WRITEABLE) != 0
