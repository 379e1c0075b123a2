"""Functions for numba to compile, declared without importing it.

A type here is `int`, `float`, `bool`, None, a dtype, a `Pointer` class, a `Static` or a tuple of
those. `lowering.py` turns them into numba's.
"""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

from .._lazy import LazyModule, cached_property

if TYPE_CHECKING:
    from . import lowering
else:
    lowering = LazyModule("_compiler.lowering")


class Pointer:
    """Passed from Python as a contiguous array, whose dtype and size the caller has checked."""

    dtype: ClassVar[str]

    if TYPE_CHECKING:

        def __getitem__(self, index: Any) -> Any: ...
        def __setitem__(self, index: Any, value: Any) -> None: ...


class Words(Pointer):
    dtype = "int64"


class HalfWords(Pointer):
    dtype = "int32"


class Floats(Pointer):
    dtype = "float64"


class Flags(Pointer):
    dtype = "int8"


class Static:
    """A Python object that a function is specialized on. Its `repr` must tell it from others."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __repr__(self) -> str:
        return repr(self.value)


class Function:
    """Scalar Python for `@njit`. It is pickled by name, and other compiled code may call it."""

    __qualname__: str

    def __init__(self, source: Callable[..., Any]) -> None:
        self.source = source
        functools.update_wrapper(self, source)

    def __repr__(self) -> str:
        return f"{self.__module__}.{self.__qualname__}"

    def __reduce__(self) -> str:
        return self.__qualname__

    @cached_property
    def returns(self) -> Any:
        annotation = inspect.signature(self.source, eval_str=True).return_annotation
        return getattr(annotation, "__args__", annotation)

    @cached_property
    def dispatcher(self) -> Any:
        return lowering.dispatcher_of(self.source)

    @cached_property
    def _numba_type_(self) -> Any:
        """What numba asks of a global that it does not know."""
        return lowering.types.Dispatcher(self.dispatcher)

    if TYPE_CHECKING:

        def __call__(self, *arguments: Any) -> Any: ...


def jit(source: Callable[..., Any]) -> Any:
    """`@njit` with the project's options, and with nothing imported or compiled until it is run."""
    return Function(source)


class Traced(Function):
    """A formula on lanes. `@jit` code calls it like any function, and formulas call `source`."""

    def __init__(self, source: Callable[..., Any], returns: Any, for_c: bool) -> None:
        super().__init__(source)
        self.returns, self.for_c = returns, for_c

    @cached_property
    def _numba_type_(self) -> Any:
        return lowering.intrinsic_type(self.source, self.returns)


def traced(returns: Any = None, *, for_c: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """`returns` is a type, or a function from numba's types of the arguments to one.

    With `for_c` its address is that of a C function, which gives 0 for an error.
    """
    return lambda source: Traced(source, returns, for_c)
