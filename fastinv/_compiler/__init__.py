"""Turn Python source into machine code, cache that on disk, and load it without importing numba.

Compiled code is written in two styles:

- Scalar code is what a numba user writes: Python that `@njit` translates, with `if` and `for`.
- A *traced formula* is a Python function that runs at compile time. Its arguments are *lanes*
  (`Lanes`), which stand for SIMD vectors whose values are not known yet. Each operator on them
  emits an instruction of LLVM IR, the typed assembly language that numba also translates to. So a
  formula is vectorized by construction, and gives the same bits at any vector width.

There are six decorators. None compiles anything until the function is needed.

- `@jit` (`functions.py`): use it for scalar code that only compiled code calls, such as a series or
  a root search. It takes numbers and pointers, and cannot use arrays.
- `@traced(returns)` (`functions.py`): use it for a formula that scalar code calls, or that needs an
  address of its own. A formula that only other formulas call, such as a method of a `Law`, needs no
  decorator.
- `@ByAddress` (`linking.py`): use it in place of `@jit` for a long branch that many calls never
  take. It is compiled when a run first reaches it, and is not copied into its callers.
- `@Routine` (`routines.py`): use it in place of `@ByAddress` when Python must call the function
too, as   for a shuffle. Python passes arrays, and the function sees pointers.
- `@jit_inlined` (`_numba_ext/functions.py`): use it for the body of a method that users call in
  their own `@njit` code, if it allocates nothing, as for one draw. It is inlined into the user's
  function and counts no references.
- `@jit_linked` (`_numba_ext/functions.py`): use it for such a body if it allocates arrays, or is
  too long to inline. It may use all of numba's runtime.

The first four avoid numba's runtime (the C code that allocates arrays and counts references), so
their cached machine code loads with llvmlite alone. The last two run only where a user has already
imported numba.

Scalar code calls any of the first four like any other function. A formula calls another
formula directly (through `.source`, if it is decorated), and calls any of the four out of line
with `linking.call`.

The modules, in an order for reading:

- To write formulas: `lanes` (arithmetic), `control` (branches and loops), `memory` (loads and
  stores), `passes` (the loop over a tile), `errors` (raising), `cpython` (Python objects) and
  `avx512` (instructions that are called by name).
- To declare and call functions: `functions`, `pointers`, `routines` and `linking`.
- To get machine code: `loading` reads it from `cache`, or has `lowering` compile it with numba,
  through a shortened `pipeline`.
  `platform` and `reloading` guard against what would break it, and `progress` tells of a wait.
"""

import sys

from .reloading import ReloadGuard

sys.meta_path.insert(0, ReloadGuard())
