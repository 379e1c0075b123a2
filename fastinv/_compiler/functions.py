"""How kernels are compiled: one set of options, and our own disk cache."""

from collections.abc import Callable
from typing import Any, NoReturn

import numba

from .cache import KernelCache

# numba takes options that are not set from whichever caller compiles a function first.
OWN_OPTIONS = {"fastmath": False, "error_model": "numpy"}


class _Disabled:
    """Formulas on lanes exist only as machine code."""

    def compile(self, *arguments: Any) -> NoReturn:
        raise RuntimeError("fastinv cannot draw without numba's compiler: unset NUMBA_DISABLE_JIT")

    __call__ = compile


def jit(function: Callable[..., Any], *, nogil: bool = True, **options: bool) -> Any:
    """`@njit` with the project's options. Nothing compiles until the first call."""
    if numba.config.DISABLE_JIT:
        return _Disabled()
    usual = OWN_OPTIONS | {"_nrt": True, "forceinline": False, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(function, nogil=nogil, **usual | options)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def jit_holding_gil(function: Callable[..., Any]) -> Any:
    """For short work on a generator's state, which the GIL makes atomic among Python threads."""
    return jit(function, nogil=False)


def jit_uncounted(function: Callable[..., Any]) -> Any:
    """Without reference counting, for what compiled callers do at every draw."""
    return jit(function, forceinline=True, _nrt=False, no_cpython_wrapper=True)


def jit_internal(function: Callable[..., Any]) -> Any:
    """For what only compiled code calls: a way in from Python takes time to compile."""
    return jit(function, no_cpython_wrapper=True)


def jit_for_c(function: Callable[..., Any]) -> Any:
    """For what C code calls, at `linking.c_address`. It must not raise."""
    return jit(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=False)
