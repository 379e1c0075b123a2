"""Look-up tables: how they are built, and how kernels read them.

- `cumulative`: cumulative sums of weights, the guide table that searches them, and bisection.
- `pieces`: one distribution's quantile as polynomial pieces, which a guide table finds.
- `polynomial_grid`: a smooth function of two or three variables, as polynomials on a fixed grid.
- `shape_quantiles`: the gamma, beta and t quantiles, from such grids shipped in `data/`.
- `lazy_rows`: the quantile of a narrow truncation, fitted cell by cell as draws need it.
- `interpolations`: the curves between tabulated points. `segments` has a table of one such curve,
  and `rows` of many.
- `family_table`: the quantile of a user's one-parameter family. `rough_table` has its CDF where
that
  is smoother, and `family_fit` joins the two.

The laws in `_laws` call these modules. A function that takes `Lanes` or `Memory` is a traced
formula: it runs at compile time and emits the instructions that read the table. A *tail* is the
smaller of `u` and `1 - u`, and a *binade* is a range from a power of two to the next.
"""
