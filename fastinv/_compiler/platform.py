"""Deal with the ways in which a machine, or its numba, can differ from what kernels expect.

There are three groups of functions:

- A CPU without fused multiply-add (FMA) gives the same draws, but slowly. `emulates_fma` detects
  that, and `warn_without_fma` says so. `has_avx512` chooses the instructions of `avx512.py`.
- fastinv uses private parts of numba, which docs/private-names.md lists. If a release of numba
  drops one, `blame_numba` turns the obscure error into one that names the releases that work.
- A Windows process holds several C math libraries, whose last bits differ. `bind` makes all
  compiled code call the same one.
"""

import contextlib
import functools
import re
import sys
import warnings
from collections.abc import Iterator
from types import ModuleType

from llvmlite import binding

# numba chooses its instructions by these settings, each of which has a variable NUMBA_<name>.
TARGET_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "DISABLE_JIT")
_TESTED_NUMBA = "numba>=0.61,<0.69"  # A test checks that pyproject.toml has the same range.
# The class of a type or a value depends on the code being compiled. If one lacks an attribute,
# fastinv has taken it for another kind, and numba has dropped nothing.
_TYPES_AND_VALUES = (
    *("numba.core.types", "numba.core.cgutils"),
    *("llvmlite.ir.types", "llvmlite.ir.values", "llvmlite.ir.instructions"),
)
# This is LLVM IR for `probe(x) = fma(x, x, x)`, on eight doubles.
_PROBE = """
declare <8 x double> @llvm.fma.v8f64(<8 x double>, <8 x double>, <8 x double>)
define <8 x double> @probe(<8 x double> %x) {
  %y = call <8 x double> @llvm.fma.v8f64(<8 x double> %x, <8 x double> %x, <8 x double> %x)
  ret <8 x double> %y
}
"""


@functools.cache
def _probe_assembly(target: tuple[str, str, str]) -> str:
    """Return the assembly of `_PROBE` for this (triple, CPU, features), or "" if that fails.

    A CPU's name can imply features that are not listed, so only compiling shows what it has.
    """
    # A failure here only loses a warning or some speed, so it must not stop a draw.
    with contextlib.suppress(Exception):
        triple, cpu, features = target
        machine = binding.Target.from_triple(triple).create_target_machine(cpu, features)
        return str(machine.emit_assembly(binding.parse_assembly(_PROBE)))
    return ""


def emulates_fma(target: tuple[str, str, str]) -> bool:
    """Tell whether code for this (triple, CPU, features) calls the C library for an FMA."""
    # The pattern matches the library's function, and no instruction such as vfmadd.
    return bool(re.search(r"\b_?fma\b", _probe_assembly(target)))


def has_avx512(target: tuple[str, str, str]) -> bool:
    """Tell whether code for this (triple, CPU, features) may use AVX-512's registers."""
    return "zmm" in _probe_assembly(target)


@functools.cache
def warn_without_fma() -> None:
    """Warn, once in a process, that draws will be slow."""
    warnings.warn(
        "numba is compiling for a CPU without FMA (fused multiply-add), so fastinv's draws are "
        "the same but can be 100 times slower. If the CPU has FMA, unset NUMBA_CPU_NAME, "
        "NUMBA_CPU_FEATURES and NUMBA_ENABLE_AVX, or let the virtual machine expose it.",
        RuntimeWarning,
        stacklevel=1,
    )


def is_missing_internal(error: BaseException) -> bool:
    """Tell whether the error is from our code asking numba or llvmlite for a name that it lacks."""
    if isinstance(error, ImportError):
        owner = error.name or ""
    elif isinstance(error, AttributeError):
        holder = error.obj
        if isinstance(holder, ModuleType):
            owner = holder.__name__
        elif isinstance(holder, type):
            owner = holder.__module__
        else:
            # A subclass of ours lacks only what its base in numba lacks.
            modules = (base.__module__ for base in type(holder).__mro__)
            owner = next(name for name in modules if not name.startswith("fastinv."))
            if owner.startswith(_TYPES_AND_VALUES):
                return False
    else:
        return False
    import traceback

    # The innermost frame is the one that asked for the name.
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    asker = frame.f_globals.get("__name__", "")
    return owner.split(".")[0] in ("numba", "llvmlite") and asker.split(".")[0] == "fastinv"


def _is_missing_option(error: BaseException) -> bool:
    """Tell whether numba rejected one of the private options that `lowering.py` passes to `njit`.

    numba's error has no field for the option's name, so this reads its message.
    """
    refused = re.match(r"""["']?Unrecognized options: {(.*?)}""", str(error))
    return bool(refused and re.search("_nrt|forceinline|no_cfunc_wrapper", refused[1]))


def blame_numba(error: BaseException) -> None:
    """Raise an `ImportError` with advice if this error is due to an internal that numba lacks."""
    if is_missing_internal(error) or _is_missing_option(error):
        version = getattr(sys.modules.get("numba"), "__version__", "")
        raise ImportError(
            f"fastinv needs a part of numba that numba {version} lacks ({error}). "
            f"Upgrade fastinv, or run: pip install '{_TESTED_NUMBA}'"
        ) from error


@contextlib.contextmanager
def blaming_numba() -> Iterator[None]:
    """Apply `blame_numba` to an error from the body."""
    try:
        yield
    except (ImportError, AttributeError) as error:
        blame_numba(error)
        raise


# These are the functions of C99's math.h whose results are not exactly specified. Kernels call only
# a few, but LLVM may replace one by another, as it does pow(2, x) by exp2(x).
_INEXACT = (
    "acos acosh asin asinh atan atan2 atanh cbrt cos cosh erf erfc exp exp2 expm1 hypot lgamma "
    "log log10 log1p log2 pow sin sinh tan tanh tgamma"
)


@functools.cache
def bind() -> None:
    """On Windows, make LLVM link math functions to ucrtbase.dll, which Python and numba use.

    LLVM would take the first copy that it finds, such as msvcrt.dll's, until numba starts and binds
    most names to ucrtbase.dll. A kernel would then give different bits when it is compiled and when
    it is loaded without numba.
    """
    if sys.platform == "win32":
        import ctypes

        runtime = ctypes.CDLL("ucrtbase")
        for name in _INEXACT.split():
            for symbol in (name, f"{name}f"):
                if function := getattr(runtime, symbol, None):  # Some are only macros there.
                    binding.add_symbol(symbol, ctypes.cast(function, ctypes.c_void_p).value)
