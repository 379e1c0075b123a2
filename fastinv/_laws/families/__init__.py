"""The named parametric families, one to a file.

Each file has a *law* and a `Family` class. The law (`_engine/law.py`) is the mathematics, with no
parameter values: its methods are traced formulas, which run at compile time and emit instructions
on *lanes* (SIMD vector values). Only `moments` and `tail_index` run on NumPy arrays, and `support`
runs on both. The class is what users construct. It names the law, the `_ranges` of the parameters
in the order that the law takes them, and any `_rule` that relates them.

These conventions hold in every file:

- `p` is a `Probability` (`_math/simd/probability.py`), which offers `u`, `1 - u` and their
  logarithms, each at full precision. So a parameter that users call `p` is `chance` in a law.
- `probability` is the CDF. It returns a `Probability` too, and is only asked inside the support.
- `Moments(mean, spread, unit)` has the variance `spread * unit**2`, so that the standard deviation
  is right even where the variance overflows.
- `cost` is a rough time for a draw in nanoseconds, which guides such choices as the number of
  threads. It need only be of the right order.
- A law with no closed-form quantile has a `fast_quantile`, which also returns the mask
  `needs_fallback`. The law's `exact_*` functions, from `_math/scalar`, redo those lanes.
- `tail_index` is the order from which moments diverge. `Law` explains the flags, such as
  `unbounded`, `exact_steps` and `is_light`.
- `where_rare(value, mask, rare)` is `where(mask, rare(), value)`, and `by_cases` chooses between
  two functions. Both skip a side that no lane needs.
- `log_regular` and `log1p_regular` skip the special cases, such as a result of -inf.
- `base/location_scale.py` has `log_ratio`, `scaled_exp` and other forms that avoid overflow, and
  `half_line(scale)`, the support from 0 up, which is the single point 0 if `scale` is 0.

`exponential.py` is a short example of a closed form, and `poisson.py` of a law of counts.
"""
