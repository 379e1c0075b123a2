"""The compiled side of fast calls, from the Python arguments to the returned object.

`call_from_python` is compiled once, and is the built-in function behind every `FastCall`. It uses
the C APIs of CPython and NumPy to read the arguments, check the ranges, broadcast, allocate the
result, take positions in the stream and run a kernel. `fast_call` tells it about each law through
int64 arrays, whose layouts are `Header` and `Entry`.

It raises no error of its own. If anything is unusual or wrong, it *falls back*: it leaves the
generator's position as it was, and passes the same arguments to a Python callable.

All the code here is traced, which means that it runs at compile time and emits instructions. A
Python object is a `Lanes` that holds its address, `when_any` is a run-time `if`, and a `Variable`
is a value that can change at run time. `likely` is only a hint for the branch's layout.
`python[x]` is the address of the Python object `x`, and `Exit.take_if` jumps to the end of that
`Exit`'s `with` block (`_compiler/control.py`).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum, auto

import numpy as np

from .._checks import INT64_MAX, INT64_MIN
from .._compiler.control import Exit, Variable, branches, for_range, when_any, where_rare, while_any
from .._compiler.cpython import Array, Runtime, type_of
from .._compiler.functions import Words, lowering, traced
from .._compiler.lanes import F64, I64, Lanes, constant, floor, maximum, where
from .._compiler.linking import call
from .._compiler.memory import Memory
from .._math.simd.scan import scan
from .._stream import state
from .kernels import OperandPacker, run_at
from .plan import FLOAT64, INT64

# These size buffers on the stack. A call with more operands or axes takes the general path.
MOST_OPERANDS = 32
MOST_AXES = 8


class Argument(IntEnum):
    """The index of each argument of `FastCall.call`. The operands come last."""

    STREAM_STATE = 0
    SIZE = auto()
    DTYPE = auto()
    OUT = auto()
    ALGORITHM = auto()
    OPERANDS = auto()


class Header(IntEnum):
    """The index of each word in a fast call's header.

    From `OPERANDS` on, each operand has three words: whether it is an integer, and the two ends of
    its range, as int64 or as the bits of float64.
    """

    FIRST_ENTRY = 0  # the address of the first entry, or 0
    FALLBACK = auto()  # the Python callable that gets the arguments on falling back
    DRAWS = auto()  # 1 for drawing, and 0 for evaluating
    OPERANDS = auto()


class Entry(IntEnum):
    """The index of each word in an entry, which gives the kernel for one kind of call.

    `MUST_VARY` keeps a call with only scalars away from the kernel for arrays, which is slower.
    """

    NEXT = 0  # the address of the next entry, or 0
    DTYPE = auto()  # the `dtype` argument, which is matched by identity
    ALGORITHM = auto()  # the `algorithm` argument, which is matched by identity
    MAY_VARY = auto()  # a mask of the operands that may be arrays
    MUST_VARY = auto()  # a mask of operands of which at least one must be an array, or 0
    KERNEL = auto()  # the kernel's address
    RULE = auto()  # the address of a compiled `checks.Rule`, or 0
    RESULT = auto()  # the result's dtype
    BOX = auto()  # a `Box`
    IS_UNBOUNDED = auto()  # whether an end of int64 means infinity, which needs the general path
    MOST_WITH_GIL = auto()  # the most elements that are computed with the GIL held
    MOST = auto()  # the most elements in a fast call; more are worth several threads
    MOST_ALONE = auto()  # the same limit for a generator that is set to one thread


class Box(IntEnum):
    """The type in which a single result is returned: Python's float or int, or a NumPy scalar."""

    FLOAT = 0
    INT = auto()
    NUMPY = auto()


RULE_ARGUMENTS = (Words, int)  # the operands, and how many elements they have


class _Call:
    """The state of one call, and the steps that handle it. `result` puts them in order.

    `objects` has the operands as Python objects, and `packer` has them as the kernel reads them.
    `owned` lists the new references, which are dropped at the end: at most two for each operand,
    and the result.
    """

    def __init__(self, header: Memory, arguments: Memory, count: Lanes) -> None:
        self.python, self.header, self.arguments = Runtime(), header, arguments
        self.objects, self.arity = Memory.on_stack(I64, MOST_OPERANDS), count - Argument.OPERANDS
        self.packer = OperandPacker(MOST_OPERANDS)
        self.owned, self.owned_count = Memory.on_stack(I64, 1 + 2 * MOST_OPERANDS), Variable(0)
        self.lengths = Memory.on_stack(I64, MOST_AXES)  # The shape is the last `ndim` of these.
        self.lengths.store(0, constant(1, width=MOST_AXES))
        self.ndim, self.exit = Variable(0), Exit()
        self.size, self.out = arguments.load(Argument.SIZE), arguments.load(Argument.OUT)
        self.has_size, self.has_out = self.size != self.python[None], self.out != self.python[None]

    def fall_back_if(self, condition: Lanes) -> None:
        """Jump to the end of the call, with no result, if `condition` holds."""
        self.exit.take_if(condition)

    def fall_back_on_error(self, may_have_failed: Lanes) -> None:
        """Fall back if a C API call has set an error, which is looked for only if it may have."""
        with when_any(may_have_failed), when_any(self.python.call("PyErr_Occurred") != 0):
            # KeyboardInterrupt and its like stay set, and so reach the caller.
            with when_any(self.python.call("PyErr_ExceptionMatches", self.python[Exception]) != 0):
                self.python.call("PyErr_Clear")
            self.fall_back_if(constant(True))

    def limits(self, index: Lanes) -> tuple[Lanes, Lanes, Lanes]:
        """Return whether an operand is an integer, and the bits of the two ends of its range."""
        words = self.header + (3 * index + Header.OPERANDS)
        return words.load(0) != 0, words.load(1), words.load(2)

    def integer(self, number: Lanes, bool_too: bool) -> Lanes:
        """Return the value of a Python or NumPy integer that fits an int64, or fall back."""
        python, kind = self.python, type_of(number)
        with when_any((kind != python[int]) & (kind != python[bool if bool_too else int])):
            self.fall_back_if(python.call("PyType_IsSubtype", kind, python[np.integer]) == 0)
        value = python.call("PyLong_AsLongLong", number)
        # The C API returns -1 on overflow, but -1 may also be the value.
        self.fall_back_on_error(value == -1)
        return value

    def read_scalar(self, index: Lanes, number: Lanes) -> None:
        """Convert a scalar to the operand's type, check its range and pack it, or fall back."""
        python, kind, value = self.python, type_of(number), Variable(0)
        is_integer, low, high = self.limits(index)
        is_float = (kind == python[float]) | (kind == python[np.float64])
        with branches(is_float | (kind == python[np.float32])) as (a_float, another):
            with a_float:
                real = python.call("PyFloat_AsDouble", number)
                value.set(real.view(I64))
                with when_any(is_integer):
                    # Only a whole float of magnitude below 2**63 is taken as an int64.
                    self.fall_back_if(~((floor(real) == real) & (abs(real) < 2.0**63)))
                    value.set(real.to(I64))
            with another:
                whole = self.integer(number, bool_too=True)
                value.set(where(is_integer, whole, whole.to(F64).view(I64)))
        bits, real = value.get(), value.get().view(F64)
        is_inside = (real >= low.view(F64)) & (real <= high.view(F64))
        self.fall_back_if(~where(is_integer, (bits >= low) & (bits <= high), is_inside))
        self.packer.store(index, bits)

    def list_to_array(self, operand: Lanes) -> Lanes:
        """Return a list or a tuple as a new array, and any other object as it is."""
        python, kind = self.python, type_of(operand)
        is_listed = (kind == python[list]) | (kind == python[tuple])
        # The zeros leave the dtype, the least and greatest ndim, flags and context open.
        return where_rare(
            operand,
            is_listed,
            lambda: self.own(python.call("PyArray_FromAny", operand, 0, 0, 0, 0, 0)),
        )

    def read_operands(self) -> Lanes:
        """Check and pack the scalar operands, and return the mask of those that are arrays."""
        with for_range(self.arity) as index:
            operand = self.list_to_array(self.arguments.load(index + Argument.OPERANDS))
            self.objects.store(index, operand)
            with branches(type_of(operand) == self.python[np.ndarray]) as (an_array, a_scalar):
                with an_array:
                    self.packer.mark_as_array(index)
                with a_scalar:
                    self.read_scalar(index, operand)
        return self.packer.array_mask

    @contextmanager
    def each_array(self, arrays: Lanes) -> Iterator[Lanes]:
        """Emit a loop over the index of each operand whose bit is set in the mask `arrays`."""
        stop = where(arrays != 0, self.arity, 0)
        with for_range(stop) as index, when_any((arrays >> index) & 1 != 0, likely=None):
            yield index

    def find_entry(self, arrays: Lanes) -> Memory:
        """Return the entry for this call's dtype, algorithm and mask of arrays, or fall back.

        If no dtype is given, that of `out` is used.
        """
        dtype = Variable(self.arguments.load(Argument.DTYPE))
        with when_any(self.has_out):
            self.fall_back_if(type_of(self.out) != self.python[np.ndarray])
            dtype.set(where(dtype.get() == self.python[None], Array(self.out).dtype, dtype.get()))
        address = Variable(self.header.load(Header.FIRST_ENTRY))

        def is_mismatch() -> Lanes:
            self.fall_back_if(address.get() == 0)
            entry = Memory.at(address.get(), I64)
            must = entry.load(Entry.MUST_VARY)
            return (
                (entry.load(Entry.DTYPE) != dtype.get())
                | (entry.load(Entry.ALGORITHM) != self.arguments.load(Argument.ALGORITHM))
                | ((arrays & ~entry.load(Entry.MAY_VARY)) != 0)
                | ((must != 0) & ((arrays & must) == 0))
            )

        with while_any(is_mismatch):
            address.set(Memory.at(address.get(), I64).load(Entry.NEXT))
        return Memory.at(address.get(), I64)

    def shape_of(self, ndim: Lanes) -> Memory:
        """Return the last `ndim` lengths. The shape is right-aligned, as broadcasting needs."""
        return self.lengths + (MOST_AXES - ndim)

    def read_size(self) -> None:
        """Set the result's shape from `size`, an integer or a tuple of them, or fall back."""
        is_tuple = type_of(self.size) == self.python[tuple]
        self.ndim.set(1)
        with when_any(is_tuple):
            self.ndim.set(self.python.call("PyTuple_Size", self.size))
            self.fall_back_if(self.ndim.get() > MOST_AXES)
        with for_range(self.ndim.get()) as axis:
            item = Variable(self.size)
            with when_any(is_tuple):
                item.set(self.python.call("PyTuple_GetItem", self.size, axis))
            length = self.integer(item.get(), bool_too=False)
            self.fall_back_if(length < 0)
            self.shape_of(self.ndim.get()).store(axis, length)

    def read_out(self, dtype: Lanes) -> None:
        """Set the result's shape from `out`, or fall back unless the kernel can write to it."""
        out = Array(self.out)
        is_usable = out.is_plain & out.is_writable & (out.dtype == dtype)
        self.fall_back_if(~is_usable | (out.ndim > MOST_AXES))
        self.fall_back_if(self.has_size & (out.ndim != self.ndim.get()))
        self.ndim.set(out.ndim)
        with for_range(out.ndim) as axis:
            shape, length = self.shape_of(out.ndim), out.shape.load(axis)
            self.fall_back_if(self.has_size & (shape.load(axis) != length))
            shape.store(axis, length)

    def broadcast(self, array: Array) -> None:
        """Broadcast the result's shape with an operand's, or fall back.

        A shape that came from `size` or `out` may not grow.
        """
        is_fixed = self.has_size | self.has_out
        self.fall_back_if(array.ndim > where(is_fixed, self.ndim.get(), MOST_AXES))
        self.ndim.set(maximum(self.ndim.get(), array.ndim))
        with for_range(array.ndim) as axis:
            shape, length = self.shape_of(array.ndim), array.shape.load(axis)
            with when_any((length != 1) & (length != shape.load(axis)), likely=None):
                self.fall_back_if(is_fixed | (shape.load(axis) != 1))
                shape.store(axis, length)

    def own_new_array(self, dtype: Lanes) -> Lanes:
        """Return a new array of the result's shape, which `own` has recorded."""
        return self.own(
            self.python.new_array(dtype, self.ndim.get(), self.shape_of(self.ndim.get()))
        )

    def own(self, array: Lanes) -> Lanes:
        """Return a new reference, recorded to be dropped at the end. Fall back if it is NULL."""
        self.fall_back_on_error(array == 0)
        self.owned.store(self.owned_count.get(), array)
        self.owned_count.set(self.owned_count.get() + 1)
        return array

    def read_array(self, index: Lanes, count: Lanes) -> None:
        """Check an array operand's range and pack its address, or fall back.

        The kernel needs `count` contiguous elements of its own dtype. NumPy casts and broadcasts
        any other array into a copy, provided that the cast is safe.
        """
        python, source = self.python, self.objects.load(index)
        array, (is_integer, low, high) = Array(source), self.limits(index)
        dtype, data = where(is_integer, python[INT64], python[FLOAT64]), Variable(array.data)
        own_count = _product(array.shape, array.ndim).to(I64)
        # With `out`, every operand is copied, since it might overlap `out`.
        is_ready = array.is_plain & (array.dtype == dtype) & (own_count == count) & ~self.has_out
        with when_any(~is_ready, likely=None):
            self.fall_back_if(python.call("PyArray_CanCastTo", array.dtype, dtype) == 0)
            self.fall_back_if(own_count > count)
            copy = self.own_new_array(dtype)
            self.fall_back_on_error(python.call("PyArray_CopyInto", copy, source) != 0)
            data.set(Array(copy).data)
        self.fall_back_if(
            ~call(are_inside, Memory.at(data.get(), I64), count, is_integer, low, high)
        )
        self.packer.store(index, data.get())

    def stream_state(self) -> Memory:
        """Return the generator's state array, or fall back if the call has none."""
        array = self.arguments.load(Argument.STREAM_STATE)
        self.fall_back_if(type_of(array) != self.python[np.ndarray])
        return Memory.at(Array(array).data, I64)

    def run(self, entry: Memory, target: Memory, count: Lanes) -> None:
        """Take `count` positions if the call draws, and run the entry's kernel into `target`."""
        python, draws = self.python, self.header.load(Header.DRAWS) != 0
        given, position, thread = self.packer.words, Variable(0), Variable(0)
        stream_state = Variable(given.address)  # A kernel that does not draw never reads this.
        with when_any(draws, likely=True):
            stream_state.set(self.stream_state().address)
            position.set(state.take(Memory.at(stream_state.get(), I64), count, self.fall_back_if))
        shared = Memory.at(stream_state.get(), I64)
        with when_any(count > entry.load(Entry.MOST_WITH_GIL)):
            # Without the GIL, other threads may use the state, so the kernel gets its own copy.
            stream_state.set(state.private_copy(shared).address)
            thread.set(python.call("PyEval_SaveThread"))
        first = 0  # The kernel fills `target` from its start.
        arguments = Memory.at(stream_state.get(), I64), position.get(), given, target, first, count
        failed = run_at(entry.load(Entry.KERNEL), *arguments).is_error
        with when_any(thread.get() != 0):
            python.call("PyEval_RestoreThread", thread.get())
        with when_any(Lanes.of_scalar(failed)):
            # The general path repeats the call from the same position, and raises the error.
            with when_any(draws):
                state.undo_take(shared, position.get(), count)
            self.fall_back_if(constant(True))

    def boxed(self, entry: Memory, value: Memory) -> Lanes:
        """Return the single result that is stored at `value` as a new Python object."""
        python, box, result = self.python, entry.load(Entry.BOX), Variable(0)
        for kind, name, arguments in (
            (Box.FLOAT, "PyFloat_FromDouble", [value.load(0).view(F64)]),
            (Box.INT, "PyLong_FromLongLong", [value.load(0)]),
            (Box.NUMPY, "PyArray_Scalar", [value.address, entry.load(Entry.RESULT), 0]),
        ):
            with when_any(box == kind, likely=None):
                result.set(python.call(name, *arguments))
        return result.get()

    def result(self) -> Lanes:
        """Emit the whole call, and return a new reference to its result.

        Every check of the arguments comes before any position is taken or `out` is written.
        """
        arrays = self.read_operands()
        entry = self.find_entry(arrays)
        with when_any(self.has_size, likely=None):
            self.read_size()
        with when_any(self.has_out):
            self.read_out(entry.load(Entry.RESULT))
        with self.each_array(arrays) as index:
            self.broadcast(Array(self.objects.load(index)))
        elements = _product(self.shape_of(self.ndim.get()), self.ndim.get())
        with when_any(elements > entry.load(Entry.MOST).to(F64)):
            # A call that only evaluates has no stream state, and so falls back on the next line.
            threads = self.stream_state().load(state.THREADS)
            self.fall_back_if((threads != 1) | (elements > entry.load(Entry.MOST_ALONE).to(F64)))
        count = elements.to(I64)
        with self.each_array(arrays) as index:
            self.read_array(index, count)
        with when_any(entry.load(Entry.RULE) != 0, likely=None):
            checked = where(arrays != 0, count, 1)
            rule = entry.load(Entry.RULE)
            _, holds = lowering.call_at(rule, bool, RULE_ARGUMENTS, self.packer.words, checked)
            self.fall_back_if(~holds)

        is_single = (self.ndim.get() == 0) & ~self.has_size & ~self.has_out
        result, single = Variable(self.out), Memory.on_stack(I64, 1)
        with when_any(~is_single & ~self.has_out, likely=None):
            result.set(self.own_new_array(entry.load(Entry.RESULT)))
        data = Variable(single.address)
        with when_any(~is_single, likely=None):
            data.set(Array(result.get()).data)
        target = Memory.at(data.get(), I64)
        with when_any(count > 0, likely=True):
            self.run(entry, target, count)
        with when_any(entry.load(Entry.IS_UNBOUNDED) != 0):
            is_integer, finite = constant(True), (INT64_MIN + 1, INT64_MAX - 1)
            self.fall_back_if(~call(are_inside, target, count, is_integer, *finite))
        with branches(is_single) as (a_scalar, an_array):
            with a_scalar:
                result.set(self.boxed(entry, single))
            with an_array:
                self.python.call("Py_IncRef", result.get())
        return result.get()


def _product(lengths: Memory, count: Lanes) -> Lanes:
    """Return the product of `count` lengths as a float, which cannot wrap as an int64 could."""
    total = Variable(1.0)
    with for_range(count) as axis:
        total.set(total.get() * lengths.load(axis).to(F64))
    return total.get()


@traced(bool)
def are_inside(values: Memory, count: Lanes, is_integer: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Return whether all `count` values lie in `[low, high]`; NaN does not.

    The values and the ends are int64 if `is_integer`, and otherwise the bits of float64.
    """
    result = Variable(True)
    with branches(is_integer) as arms:
        for arm, kind in zip(arms, (I64, F64), strict=True):
            with arm:
                ends = low.view(kind), high.view(kind)
                # `source` is the undecorated formula, so the scan is emitted inline.
                result.set(scan.source(Memory(values.pointer, kind), count, *ends))
    return result.get()


@traced(int, for_c=True)
def call_from_python(header: Lanes, arguments: Memory, count: Lanes) -> Lanes:
    """Handle one call, with CPython's METH_FASTCALL convention, and return its result or NULL.

    `header` is the object that the built-in function is bound to, which is the header's array.
    """
    current, result = _Call(Memory.at(Array(header).data, I64), arguments, count), Variable(0)
    with current.exit:
        result.set(current.result())
    with for_range(current.owned_count.get()) as index:
        current.python.call("Py_DecRef", current.owned.load(index))
    # An error is set if memory ran out, or if Ctrl-C came while a kernel was loaded.
    with when_any(result.get() == 0), when_any(current.python.call("PyErr_Occurred") == 0):
        result.set(
            current.python.call_object(current.header.load(Header.FALLBACK), arguments, count)
        )
    return result.get()
