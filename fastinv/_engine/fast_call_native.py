"""One call, from its Python arguments to its result. Compiled once, it serves every law.

It never raises an error of its own. Whatever is unusual or wrong it declines, with nothing taken
and nothing written, and the general path then handles it or words the error.

The words through which Python tells the compiled front what it serves.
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

MOST_OPERANDS = 32
MOST_AXES = 8


class Argument(IntEnum):
    """Of a call."""

    WORDS = 0
    SIZE = auto()
    DTYPE = auto()
    OUT = auto()
    ALGORITHM = auto()
    OPERANDS = auto()


class Header(IntEnum):
    """Of a front. Each operand then has three words: whether it is an integer, and its range."""

    FIRST_ENTRY = 0
    FALLBACK = auto()
    DRAWS = auto()
    OPERANDS = auto()


class Entry(IntEnum):
    """Of a front's list: a kernel, and the calls that it is for, matched by identity."""

    NEXT = 0
    DTYPE = auto()  # as the caller spells it
    ALGORITHM = auto()
    MAY_VARY = auto()  # a bit for each operand that may be an array
    MUST_VARY = auto()  # one of these must be, if any is set, or a scalar kernel would do better
    KERNEL = auto()
    RULE = auto()
    RESULT = auto()  # the dtype
    BOX = auto()
    IS_UNBOUNDED = auto()  # an end of int64 stands for infinity, and needs the general path
    MOST_WITH_GIL = auto()  # elements
    MOST = auto()
    MOST_ALONE = auto()  # for a generator with one thread


class Box(IntEnum):
    """What a single result becomes."""

    FLOAT = 0
    INT = auto()
    NUMPY = auto()


RULE_ARGUMENTS = (Words, int)  # the operands, and how many elements they have


class _Call:
    def __init__(self, header: Memory, arguments: Memory, count: Lanes) -> None:
        self.python, self.header, self.arguments = Runtime(), header, arguments
        self.objects, self.arity = Memory.on_stack(I64, MOST_OPERANDS), count - Argument.OPERANDS
        self.packer = OperandPacker(MOST_OPERANDS)
        self.owned, self.owned_count = Memory.on_stack(I64, 1 + 2 * MOST_OPERANDS), Variable(0)
        self.lengths = Memory.on_stack(I64, MOST_AXES)  # the shape is the last `ndim` of these
        self.lengths.store(0, constant(1, width=MOST_AXES))
        self.ndim, self.exit = Variable(0), Exit()
        self.size, self.out = arguments.load(Argument.SIZE), arguments.load(Argument.OUT)
        self.has_size, self.has_out = self.size != self.python[None], self.out != self.python[None]

    def fall_back_if(self, condition: Lanes) -> None:
        self.exit.take_if(condition)

    def fall_back_on_error(self, is_suspect: Lanes) -> None:
        with when_any(is_suspect), when_any(self.python.call("PyErr_Occurred") != 0):
            with when_any(self.python.call("PyErr_ExceptionMatches", self.python[Exception]) != 0):
                self.python.call("PyErr_Clear")
            self.fall_back_if(constant(True))

    def limits(self, index: Lanes) -> tuple[Lanes, Lanes, Lanes]:
        """Whether an operand is an integer, and the bits of the ends of its range."""
        own = self.header + (3 * index + Header.OPERANDS)
        return own.load(0) != 0, own.load(1), own.load(2)

    def integer(self, number: Lanes, bool_too: bool) -> Lanes:
        python, kind = self.python, type_of(number)
        with when_any((kind != python[int]) & (kind != python[bool if bool_too else int])):
            self.fall_back_if(python.call("PyType_IsSubtype", kind, python[np.integer]) == 0)
        value = python.call("PyLong_AsLongLong", number)
        self.fall_back_on_error(value == -1)
        return value

    def read_scalar(self, index: Lanes, number: Lanes) -> None:
        python, kind, value = self.python, type_of(number), Variable(0)
        is_integer, low, high = self.limits(index)
        is_float = (kind == python[float]) | (kind == python[np.float64])
        with branches(is_float | (kind == python[np.float32])) as (a_float, another):
            with a_float:
                real = python.call("PyFloat_AsDouble", number)
                value.set(real.view(I64))
                with when_any(is_integer):
                    self.fall_back_if(~((floor(real) == real) & (abs(real) < 2.0**63)))
                    value.set(real.to(I64))
            with another:
                whole = self.integer(number, bool_too=True)
                value.set(where(is_integer, whole, whole.to(F64).view(I64)))
        bits, real = value.get(), value.get().view(F64)
        is_inside = (real >= low.view(F64)) & (real <= high.view(F64))
        self.fall_back_if(~where(is_integer, (bits >= low) & (bits <= high), is_inside))
        self.packer.store(index, bits)

    def unlisted(self, operand: Lanes) -> Lanes:
        python, kind = self.python, type_of(operand)
        is_listed = (kind == python[list]) | (kind == python[tuple])
        return where_rare(
            operand,
            is_listed,
            lambda: self.own(python.call("PyArray_FromAny", operand, 0, 0, 0, 0, 0)),
        )

    def read_operands(self) -> Lanes:
        """Check the scalars, and give a bit for each array."""
        with for_range(self.arity) as index:
            operand = self.unlisted(self.arguments.load(index + Argument.OPERANDS))
            self.objects.store(index, operand)
            with branches(type_of(operand) == self.python[np.ndarray]) as (an_array, a_scalar):
                with an_array:
                    self.packer.mark_as_array(index)
                with a_scalar:
                    self.read_scalar(index, operand)
        return self.packer.array_mask

    @contextmanager
    def each_of(self, arrays: Lanes) -> Iterator[Lanes]:
        stop = where(arrays != 0, self.arity, 0)
        with for_range(stop) as index, when_any((arrays >> index) & 1 != 0, likely=None):
            yield index

    def find_entry(self, arrays: Lanes) -> Memory:
        dtype = Variable(self.arguments.load(Argument.DTYPE))
        with when_any(self.has_out):
            self.fall_back_if(type_of(self.out) != self.python[np.ndarray])
            dtype.set(where(dtype.get() == self.python[None], Array(self.out).dtype, dtype.get()))
        address = Variable(self.header.load(Header.FIRST_ENTRY))

        def is_another() -> Lanes:
            self.fall_back_if(address.get() == 0)
            own = Memory.at(address.get(), I64)
            must = own.load(Entry.MUST_VARY)
            return (
                (own.load(Entry.DTYPE) != dtype.get())
                | (own.load(Entry.ALGORITHM) != self.arguments.load(Argument.ALGORITHM))
                | ((arrays & ~own.load(Entry.MAY_VARY)) != 0)
                | ((must != 0) & ((arrays & must) == 0))
            )

        with while_any(is_another):
            address.set(Memory.at(address.get(), I64).load(Entry.NEXT))
        return Memory.at(address.get(), I64)

    def shape_of(self, ndim: Lanes) -> Memory:
        return self.lengths + (MOST_AXES - ndim)

    def read_size(self) -> None:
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
        is_fixed = self.has_size | self.has_out
        self.fall_back_if(array.ndim > where(is_fixed, self.ndim.get(), MOST_AXES))
        self.ndim.set(maximum(self.ndim.get(), array.ndim))
        with for_range(array.ndim) as axis:
            shape, length = self.shape_of(array.ndim), array.shape.load(axis)
            with when_any((length != 1) & (length != shape.load(axis)), likely=None):
                self.fall_back_if(is_fixed | (shape.load(axis) != 1))
                shape.store(axis, length)

    def own_new_array(self, dtype: Lanes) -> Lanes:
        return self.own(
            self.python.new_array(dtype, self.ndim.get(), self.shape_of(self.ndim.get()))
        )

    def own(self, array: Lanes) -> Lanes:
        """A new reference, which is dropped as the call ends."""
        self.fall_back_on_error(array == 0)
        self.owned.store(self.owned_count.get(), array)
        self.owned_count.set(self.owned_count.get() + 1)
        return array

    def read_array(self, index: Lanes, count: Lanes) -> None:
        """Check it, after NumPy has cast and broadcast it if it is not ready for the kernel."""
        python, source = self.python, self.objects.load(index)
        array, (is_integer, low, high) = Array(source), self.limits(index)
        dtype, data = where(is_integer, python[INT64], python[FLOAT64]), Variable(array.data)
        own_count = _product(array.shape, array.ndim).to(I64)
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

    def generator_words(self) -> Memory:
        own = self.arguments.load(Argument.WORDS)
        self.fall_back_if(type_of(own) != self.python[np.ndarray])
        return Memory.at(Array(own).data, I64)

    def run(self, entry: Memory, target: Memory, count: Lanes) -> None:
        python, draws = self.python, self.header.load(Header.DRAWS) != 0
        words, position, thread = Variable(self.packer.words.address), Variable(0), Variable(0)
        with when_any(draws, likely=True):
            words.set(self.generator_words().address)
            position.set(state.take(Memory.at(words.get(), I64), count, self.fall_back_if))
        shared = Memory.at(words.get(), I64)
        with when_any(count > entry.load(Entry.MOST_WITH_GIL)):
            words.set(state.private_copy(shared).address)
            thread.set(python.call("PyEval_SaveThread"))
        arguments = Memory.at(words.get(), I64), position.get(), self.packer.words, target, 0, count
        failed = run_at(entry.load(Entry.KERNEL), *arguments).is_error
        with when_any(thread.get() != 0):
            python.call("PyEval_RestoreThread", thread.get())
        with when_any(Lanes.of_scalar(failed)):
            with when_any(draws):
                state.undo_take(shared, position.get(), count)
            self.fall_back_if(constant(True))

    def boxed(self, entry: Memory, value: Memory) -> Lanes:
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
        arrays = self.read_operands()
        entry = self.find_entry(arrays)
        with when_any(self.has_size, likely=None):
            self.read_size()
        with when_any(self.has_out):
            self.read_out(entry.load(Entry.RESULT))
        with self.each_of(arrays) as index:
            self.broadcast(Array(self.objects.load(index)))
        elements = _product(self.shape_of(self.ndim.get()), self.ndim.get())
        with when_any(elements > entry.load(Entry.MOST).to(F64)):
            threads = self.generator_words().load(state.THREADS)
            self.fall_back_if((threads != 1) | (elements > entry.load(Entry.MOST_ALONE).to(F64)))
        count = elements.to(I64)
        with self.each_of(arrays) as index:
            self.read_array(index, count)
        with when_any(entry.load(Entry.RULE) != 0, likely=None):
            checked = where(arrays != 0, count, 1)
            rule = entry.load(Entry.RULE)
            self.fall_back_if(
                ~lowering.call_at(rule, bool, RULE_ARGUMENTS, self.packer.words, checked)[1]
            )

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
            finite = constant(True), INT64_MIN + 1, INT64_MAX - 1
            self.fall_back_if(~call(are_inside, target, count, *finite))
        with branches(is_single) as (a_scalar, an_array):
            with a_scalar:
                result.set(self.boxed(entry, single))
            with an_array:
                self.python.call("Py_IncRef", result.get())
        return result.get()


def _product(lengths: Memory, count: Lanes) -> Lanes:
    """As a float, which cannot wrap."""
    total = Variable(1.0)
    with for_range(count) as axis:
        total.set(total.get() * lengths.load(axis).to(F64))
    return total.get()


@traced(bool)
def are_inside(values: Memory, count: Lanes, is_integer: Lanes, low: Lanes, high: Lanes) -> Lanes:
    result = Variable(True)
    with branches(is_integer) as arms:
        for arm, kind in zip(arms, (I64, F64), strict=True):
            with arm:
                ends = low.view(kind), high.view(kind)
                result.set(scan.source(Memory(values.pointer, kind), count, *ends))
    return result.get()


@traced(int, for_c=True)
def serve(own: Lanes, arguments: Memory, count: Lanes) -> Lanes:
    this, result = _Call(Memory.at(Array(own).data, I64), arguments, count), Variable(0)
    with this.exit:
        result.set(this.result())
    with for_range(this.owned_count.get()) as index:
        this.python.call("Py_DecRef", this.owned.load(index))
    # An error is set if memory ran out, or if Ctrl-C came while a kernel was loaded.
    with when_any(result.get() == 0), when_any(this.python.call("PyErr_Occurred") == 0):
        result.set(this.python.call_object(this.header.load(Header.FALLBACK), arguments, count))
    return result.get()
