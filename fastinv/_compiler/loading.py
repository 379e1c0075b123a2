"""The one way to machine code: read a function's object file, or else compile it, and load that.

With a full cache this takes llvmlite alone, in a small part of the time that importing numba does.
"""

import contextlib
import functools
import os
import pickle
import sys
from typing import Any, NamedTuple

from llvmlite import binding

from .._forks import no_fork
from . import cache, platform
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
_owners: list[object] = []  # of the machine code, which is never unloaded
# Pickled calls of `address_of` that code compiled or loaded so far may come to make.
callees: list[bytes] = []


class _ObjectFile(NamedTuple):
    code: bytes
    symbol: str
    imports: list[str]
    callees: list[bytes]
    emulates_fma: bool


def _target_of_environment() -> str:
    """Describe what numba would compile for. The host counts only where no variable replaces it."""
    settings = {name: os.environ.get(f"NUMBA_{name}") for name in TARGET_SETTINGS}
    cpu, features = settings["CPU_NAME"], settings["CPU_FEATURES"]
    parts = [binding.get_process_triple(), str(settings)]
    with contextlib.suppress(OSError), open(".numba_config.yaml", errors="replace") as file:
        parts.append(file.read())
    if cpu is None:
        parts.append(binding.get_host_cpu_name())
    if features is None and str(cpu).lower() != "generic":  # numba gives that CPU no features.
        with contextlib.suppress(RuntimeError):  # some platforms list no features
            parts.append(binding.get_host_cpu_features().flatten())
    return " ".join(parts)


_target = functools.cache(_target_of_environment)


def _compile(function: Function, kinds: tuple[Any, ...]) -> _ObjectFile:
    with lowering.global_compiler_lock:
        known = len(callees)
        library, symbol = lowering.compiled(function, kinds)
        needed = callees[known:]
        module = library._final_module
        declared = [
            x.name for x in (*module.functions, *module.global_variables) if x.is_declaration
        ]
        imports = [name for name in declared if not name.startswith("llvm.")]
        code = library._get_compiled_object()
    return _ObjectFile(code, symbol, imports, needed, emulates_fma(lowering.target()))


def _load(file: _ObjectFile) -> int:
    """In an engine of its own, since objects from different processes may use the same names."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    platform.bind()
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
    if NEVER_CACHED not in name:  # a user's code may need what numba keeps beside it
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
    """Of the function for arguments of these types."""
    name = f"{function!r}{kinds}"
    if name not in _addresses:
        with no_fork():
            _addresses.setdefault(name, _load_or_compile(function, kinds, name))
    return _addresses[name]


def load_callees(first: int = 0) -> None:
    """Compile or load now what would otherwise wait until a rare draw reaches it."""
    while len(callees) > first:
        address_of(*pickle.loads(callees.pop()))


def is_compiling() -> bool:
    """Whether numba compiles on this thread, so that another which needed it would wait."""
    numba = sys.modules.get("numba.core.compiler_lock")
    return hasattr(numba, "global_compiler_lock") and numba.global_compiler_lock.is_locked()  # type: ignore[union-attr]
