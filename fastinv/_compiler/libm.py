"""Which copy of the C math library compiled code calls.

A Windows process holds several, such as msvcrt.dll's and ucrtbase.dll's, whose last bits differ.
LLVM takes the first that it finds, until numba starts and binds most names to ucrtbase.dll's. A
kernel would then give other bits when it is compiled than when it is loaded without numba.
"""

import functools
import sys

from llvmlite import binding

# These are the functions of C99's math.h whose results are not exactly specified. Kernels call only
# a few, but LLVM may replace one by another, as it does pow(2, x) by exp2(x).
_INEXACT = (
    "acos acosh asin asinh atan atan2 atanh cbrt cos cosh erf erfc exp exp2 expm1 hypot lgamma "
    "log log10 log1p log2 pow sin sinh tan tanh tgamma"
)


@functools.cache
def bind() -> None:
    """On Windows, make LLVM link to the copy that Python and numba use."""
    if sys.platform == "win32":
        import ctypes

        runtime = ctypes.CDLL("ucrtbase")
        for name in _INEXACT.split():
            for symbol in (name, f"{name}f"):
                if function := getattr(runtime, symbol, None):  # Some are only macros there.
                    binding.add_symbol(symbol, ctypes.cast(function, ctypes.c_void_p).value)
