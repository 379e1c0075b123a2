"""The decorators `jit` and `traced`, which declare compiled functions without importing numba.

The package's docstring says when to use each. A declared function is compiled by
`loading.address_of`, or as part of a function that calls it.

Since numba's types are not available yet, signatures use stand-ins, which `lowering.numba_type`
converts: `int`, `float`, `bool`, None, a dtype, a `Pointer` class, a `Static`, or a tuple of those.
A tuple of argument types is called `kinds`.

A *traced formula* runs at compile time and emits instructions on SIMD *lanes* (see `lanes.py`).
*Scalar code* is ordinary Python that numba compiles.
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
    """The type of a C pointer, which scalar code indexes with no bounds check.

    Python passes a contiguous array for it, and must have checked the dtype and the size. A traced
    formula sees it as a `Memory`.
    """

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
    """A Python object that is passed at compile time, like a template argument in C++.

    The function is compiled once for each value, and a traced formula receives the object itself.
    The value's `repr` is part of the cache key, so it must tell apart values that give different
    code, and be the same in every process.
    """

    def __init__(self, value: Any) -> None:
        self.value = value

    def __repr__(self) -> str:
        return repr(self.value)


class Function:
    """A function declared for compilation, whose Python code is `source`.

    Only compiled code can call it. It is pickled and cached by its qualified name, so it must be
    defined at the top level of a module.
    """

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
        """The result's type, from the annotation. `tuple[float, int]` gives `(float, int)`."""
        annotation = inspect.signature(self.source, eval_str=True).return_annotation
        return getattr(annotation, "__args__", annotation)

    @cached_property
    def dispatcher(self) -> Any:
        """The object that `@njit` would return for the source."""
        return lowering.dispatcher_of(self.source, pipeline_class=lowering.Pipeline)

    @cached_property
    def _numba_type_(self) -> Any:
        """The type that numba gives this object when it meets it as a global in compiled code."""
        return lowering.callee_type(self.source)

    if TYPE_CHECKING:

        def __call__(self, *arguments: Any) -> Any: ...


def jit(source: Callable[..., Any]) -> Any:
    """Declare scalar code: `@njit` without arrays, and with nothing compiled until it is needed.

    Annotate the result's type, which callers by address rely on.
    """
    return Function(source)


class Traced(Function):
    """A traced formula that scalar code can call like any function.

    Its instructions are emitted inline at each such call. Other formulas call `source`.
    """

    def __init__(self, source: Callable[..., Any], returns: Any, for_c: bool) -> None:
        super().__init__(source)
        self.returns, self.for_c = returns, for_c

    @cached_property
    def _numba_type_(self) -> Any:
        return lowering.intrinsic_type(self.source, self.returns)


def traced(returns: Any = None, *, for_c: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that makes a traced formula callable from scalar code.

    The formula receives numbers as single lanes, pointers as `Memory`, and a `Static` as its value.
    `returns` is the result's type, or a function that computes it from numba's types of the
    arguments.

    With `for_c`, `loading.address_of` gives a function with C's calling convention instead of
    numba's. That function returns 0 if the formula raises.
    """
    return lambda source: Traced(source, returns, for_c)
