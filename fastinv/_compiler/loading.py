"""Get the address of a function's machine code, from the disk cache or else by compiling it.

Every kernel and routine is reached through `address_of`. The cache holds object files, like those
of a C compiler, and llvmlite links them into the process. With a full cache numba is never
imported, which takes much longer than the loading does.

The cache key has the function's name, the reprs of its argument types, and the *target*: the CPU
and the settings that numba compiles for. The repr of anything that holds a user's code contains
`NEVER_CACHED`. Reprs nest, so the mark reaches the key through any formula or law that wraps it.

`kinds` is a tuple of argument types (see `functions.py`). FMA is the CPU's fused multiply-add.
"""

import contextlib
import functools
import gc
import os
import pickle
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

from llvmlite import binding

from .._forks import no_fork
from . import cache, platform, progress
from .cache import NEVER_CACHED
from .functions import Function, lowering
from .platform import (
    TARGET_SETTINGS,
    blaming_numba,
    emulates_fma,
    is_missing_internal,
    warn_without_fma,
)

_addresses: dict[str, int] = {}
# These objects own the machine code, and would unload it if they were freed.
_owners: list[object] = []
# Each item is the pickled arguments of a call of `address_of` that code compiled or loaded so far
# may make when it runs. `linking.call` adds them, and `load_callees` takes them.
callees: list[bytes] = []


class _ObjectFile(NamedTuple):
    """A function's machine code, with what is needed to load it in another process."""

    code: bytes
    # This is the function's name in the code, and `imports` are the external names that it uses.
    symbol: str
    imports: list[str]
    callees: list[bytes]
    emulates_fma: bool


def _target_of_environment() -> str:
    """Describe, without importing numba, the target that it would choose in this environment.

    The host's CPU counts only where no variable overrides it, so that machines with the same
    variables can share a cache.
    """
    settings = {name: os.environ.get(f"NUMBA_{name}") for name in TARGET_SETTINGS}
    cpu, features = settings["CPU_NAME"], settings["CPU_FEATURES"]
    parts = [binding.get_process_triple(), str(settings)]
    with contextlib.suppress(OSError), open(".numba_config.yaml", errors="replace") as file:
        parts.append(file.read())
    if cpu is None:
        parts.append(binding.get_host_cpu_name())
    if features is None and str(cpu).lower() != "generic":  # numba gives that CPU no features.
        # LLVM cannot list the features on some platforms.
        with contextlib.suppress(RuntimeError):
            parts.append(binding.get_host_cpu_features().flatten())
    return " ".join(parts)


_target = functools.cache(_target_of_environment)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the garbage collector, whose passes over numba's objects cost a tenth of compiling."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compile(function: Function, kinds: tuple[Any, ...]) -> _ObjectFile:
    """Compile the function with numba, and return its object file."""
    with progress.compiling(), _without_collection(), lowering.global_compiler_lock:
        known = len(callees)
        library, symbol = lowering.compiled(function, kinds)
        needed = callees[known:]  # Compiling has appended the callees of this function.
        module = library._final_module
        declared = [
            x.name for x in (*module.functions, *module.global_variables) if x.is_declaration
        ]
        imports = [name for name in declared if not name.startswith("llvm.")]
        code = library._get_compiled_object()
    return _ObjectFile(code, symbol, imports, needed, emulates_fma(lowering.target()))


def _load(file: _ObjectFile) -> int:
    """Link an object file into the process, and return the address of its function.

    Each file gets an LLVM execution engine of its own, since files that different processes
    compiled may use the same symbols.
    """
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    platform.bind()
    # Some code calls helpers in numba's C extension, and only such code has to import numba.
    if not all(map(binding.address_of_symbol, file.imports)):
        lowering.start_runtime()
    engine.add_object_file(binding.ObjectFileRef.from_data(file.code))
    engine.finalize_object()
    _owners.append(engine)
    callees.extend(file.callees)
    if file.emulates_fma:
        warn_without_fma()
    return engine.get_function_address(file.symbol)


def _load_through_cache(function: Function, kinds: tuple[Any, ...], name: str) -> int:
    """Load the function from the cache, compiling and storing it first if it is not there.

    The key from the environment is tried first, since that needs no numba. Code is stored under
    that key only if numba really compiled for that target.
    """
    key = f"{name} {_target()}"
    stored = cache.read(key)
    if not stored and (_target() != _target_of_environment() or not lowering.follows_environment()):
        # This program has changed numba's settings, so its code is kept apart from others'.
        key = f"{name} {lowering.code_settings()}"
        stored = cache.read(key)
    if stored:
        return _load(_ObjectFile(*pickle.loads(stored)))
    file = _compile(function, kinds)
    cache.write(key, pickle.dumps(tuple(file)))
    return _load(file)


def _load_or_compile(function: Function, kinds: tuple[Any, ...], name: str) -> int:
    """Return the function's address, through an object file if possible.

    Otherwise the code stays where numba compiled it. That is so for a user's code, which may need
    objects that numba keeps beside it, and if this numba lacks the internals that give an object
    file.
    """
    if NEVER_CACHED not in name:
        try:
            return _load_through_cache(function, kinds, name)
        except AttributeError as error:
            if not is_missing_internal(error):
                raise
    with blaming_numba():
        library, symbol = lowering.compiled(function, kinds)
        _owners.append(library)
        return library.get_pointer_to_function(symbol)


def address_of(function: Function, kinds: tuple[Any, ...]) -> int:
    """Return the address of the function's machine code for arguments of the types `kinds`.

    The code has numba's calling convention (see `lowering.call_at`), or C's if the function was
    declared `for_c`. It is never unloaded.
    """
    name = f"{function!r}{kinds}"
    if name not in _addresses:
        # A child forked in mid-compilation would inherit locks that no thread of its own holds.
        with no_fork():
            _addresses.setdefault(name, _load_or_compile(function, kinds, name))
    return _addresses[name]


def load_callees(first: int = 0) -> None:
    """Compile or load `callees[first:]`, and their callees, before a draw has to wait for them."""
    while len(callees) > first:
        address_of(*pickle.loads(callees.pop()))


def is_compiling() -> bool:
    """Tell whether this thread holds numba's compiler lock.

    If so it must not wait for worker threads, since one that had to compile would deadlock.
    """
    numba = sys.modules.get("numba.core.compiler_lock")
    return hasattr(numba, "global_compiler_lock") and numba.global_compiler_lock.is_locked()  # type: ignore[union-attr]
