"""The engine, which runs a distribution's mathematics over arrays.

Distributions (`_laws`), `Generator`'s methods (`_generator`) and users' compiled code
(`_numba_ext`) call it. It builds on `_compiler` for lanes and on `_stream` for random words. The
modules are best read in this order:

- `formula`: a `Formula` computes one element of a result.
- `law`: a `Law` is a distribution's mathematics, from which come formulas to draw, `ppf` and so on.
- `kernels`: a `Kernel` is the compiled loop that applies a formula to contiguous memory.
- `plan`: a `Plan` is a formula with parameter values, and runs its kernel over any array.
- `threads` shares a large call among threads, and `output` checks `size`, `dtype` and `out`.
- `fast_call` and `fast_call_native` do the same work for small calls with no Python in between.
- `schemes` has the antithetic, stratified and Sobol uniforms.
- `routines` runs draws that are not one formula an element, and `lanewise` runs plain functions.

A call thus has two routes to a kernel. The *fast call* handles the usual arguments. It falls back
to the *general path*, which is Python code that ends in a `Plan`, for everything else, including
every error. Both give the same bits.
"""
