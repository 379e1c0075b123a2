"""Elementary functions, the normal law and probabilities, on lanes.

*Lanes* are a SIMD vector value. The functions here are *traced formulas*: they run at compile time
and emit LLVM instructions (see `_compiler/lanes.py`). So they choose with `where`, which computes
both sides, or with `where_rare` and `either`, which skip a side that no lane needs.

`split_loop`, `split_loop_if_long` and `long_chain` return their argument. They only mark where the
compiler may divide a long formula into several loops, which changes the speed and not the bits.
"""
