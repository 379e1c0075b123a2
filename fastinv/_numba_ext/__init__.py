"""Make generators and distributions work inside users' `@njit` functions.

Importing this package registers them with numba. That happens as soon as a program has imported
both fastinv and numba, in either order.

An extension of numba is written in these terms:

- *Typing* is the stage that infers each variable's type, and *lowering* then emits LLVM IR.
- A *type* describes a value at compile time, and its *model* lays it out as a C-like struct.
- *Unboxing* converts a Python argument to that struct, and *boxing* converts a result back.
- An *intrinsic* is a function for compiled code that is written as a generator of IR. It gets its
  arguments' types, and returns a signature and a `codegen` function that emits the code.
- numba's runtime (NRT) counts references to memory in a record called a *meminfo*.

This is how `rng.gamma(2.5)` in a user's function comes to draw:

1. When Python calls the user's function, `generator_type.py` tells numba that `rng` has the type
   `GeneratorType`. It will be unboxed to a struct that holds the generator's state array.
2. To type the call, numba finds the method `gamma` that `methods.py` registered through
   `calling.compiled_method`. That binds the arguments by the signature of `Generator.gamma`, and
   passes a stand-in for each to a *resolver*: a Python function that chooses what to call.
3. The resolver, `methods.resolve`, runs the real `Generator.gamma` on the stand-ins with no state.
   It draws nothing, and reveals the family and the order of its parameters. The resolver answers:
   call `methods._draw_one` with gamma's formula, its limits, `rng` and `(2.5, 1.0)`.
4. `calling.py` compiles `_draw_one` for that formula, or reads it from the cache. Its result type,
   float64, becomes that of the call. Lowering emits a call of it, which LLVM inlines.
5. The body of `_draw_one` is a traced formula (see `_compiler`). It emits the range checks and then
   `_engine.kernels.next_one`, which takes the stream's next position and applies the law's fast
   quantile to one lane. If that needs the fallback, the exact search is called by address.

So a single draw runs the kernel's formula inside the user's own loop. With a `size`, step 3 chooses
`methods._draw_array`, which allocates the result and calls the kernel itself, by address, through
`_engine.kernels.fill_next`. Both give the same bits as Python does.

The modules:

- The mechanism: `calling`, `functions` and `arguments`.
- The types: `generator_type`, `distribution_types`, and `numpy_type` for NumPy's generator.
- A generator's methods: `methods`, `items`, `shuffles`, `vectors`, `vector_draws`, `seeding`.
- A distribution's methods: `distribution_methods` and `building`.
- `fastinv.random`: `numpy_random`, `lenient` and `thread_streams`.
- Users' `cache=True`: `stored_types` and `user_caches`.
"""

import sys
from typing import Any

from numba.core import event

from .._compiler.platform import blame_numba
from .._stored_types import keep_old_names
from . import (  # noqa: F401
    building,
    distribution_methods,
    items,
    methods,
    numpy_type,
    seeding,
    shuffles,
    user_caches,
    vectors,
)
from .stored_types import ForeignType


class _Compilations(event.Listener):
    """A listener that applies `blame_numba` to an error from any of numba's compilations.

    Our formulas also run while a user's function compiles, where no `try` of ours surrounds them.
    numba calls `on_end` as the error propagates, so `sys.exception()` has it.
    """

    def __init__(self) -> None:
        # Compilations nest. This stack has the exception, if any, that was already being handled
        # when each one started, and which is therefore not its error.
        self._handled: list[BaseException | None] = []

    def on_start(self, compilation: Any) -> None:
        self._handled.append(sys.exception())

    def on_end(self, compilation: Any) -> None:
        if self._handled and (error := sys.exception()) is not self._handled.pop() and error:
            blame_numba(error)


event.register("numba:compile", _Compilations())
keep_old_names(ForeignType)
