"""numba's compiler pipeline without the steps that fastinv's code does not need.

A first call waits for the compiler, so three kinds of work are left out:

- numba optimizes each function, and then its whole module again. Here only the module is optimized.
- numba makes machine code for every function that compiled code calls, although the caller gets a
  copy. Here a callee stays as unoptimized LLVM IR, until its outermost caller is finished.
- numba looks for closures and array expressions, which scalar code (`functions.jit`) cannot have.

A *library* is numba's holder of one function's LLVM module and machine code. docs/private-names.md
lists the internals that are overridden here. `lowering.py` imports this module.
"""

from collections.abc import Callable
from typing import Any, ClassVar

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

_UNNEEDED_PASSES = ("inline_closure_likes", "nopython_rewrites")


class _Library(JITCodeLibrary):
    """A library that is optimized once, as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout


class _CalleeLibrary(_Library):
    """A library that is only ever linked into others."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class Pipeline(compiler.Compiler):
    """The `pipeline_class` for `njit` of a function that does not use numba's runtime."""

    library_class: ClassVar[type[_Library]] = _Library

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        managers: list[Any] = super().define_pipelines()
        for manager in managers:
            manager.passes = [x for x in manager.passes if x[0].name() not in _UNNEEDED_PASSES]
        return managers


class _CalleePipeline(Pipeline):
    library_class = _CalleeLibrary

    def define_pipelines(self) -> list[Any]:
        # Set any earlier, this flag would make numba compile `min` and its kin a second time.
        self.state.flags.no_compile = True
        return super().define_pipelines()


def compile_callee(
    source: Callable[..., Any], argument_types: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """Compile a function to LLVM IR only, with `njit`'s options, and return numba's result."""
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {"nopython": True, **options})
    contexts = cpu_target.typing_context, cpu_target.target_context
    return compiler.compile_extra(
        *contexts, source, argument_types, None, flags, {}, pipeline_class=_CalleePipeline
    )
